"""An input that a coded label, such as a phase, leaves without effect is named."""

import warnings

import pytest

import hxsweep

PLANT = {"arrangement": "counterflow", "ntu_cold": 1}


def test_an_input_of_the_other_phase_is_named(cli):
    with pytest.warns(
        hxsweep.InputWarning, match="density_hot has no effect on cost with phase_hot = 'gas'$"
    ):
        hxsweep.evaluate("cost", ["area"], phase_hot="gas", density_hot=1.2, **PLANT)
    with pytest.warns(hxsweep.InputWarning, match="gas_constant_cold has no .* phase_cold = 'liquid'$"):
        hxsweep.sweep("cost", {"gas_constant_cold": [189, 297]}, PLANT)
    words = "eval cost arrangement=parallel ntu_cold=1 phase_hot=gas p_hot_in=5e5 --outputs area"
    assert "p_hot_in has no effect" in cli(*words.split())[2]


def test_it_is_not_named_if_some_point_uses_it():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        hxsweep.evaluate("cost", ["area"], phase_hot=["gas", "liquid"], density_hot=800, **PLANT)
        hxsweep.sweep("cost", {"phase_hot": ["gas", "liquid"]}, PLANT | {"gas_constant_hot": 189})
