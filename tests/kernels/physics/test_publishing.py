"""Every ufunc's docstring is whole, and its example gives what it says."""

import doctest

import numpy as np
import pytest

import hxkernels
from hxkernels import cost, duct, rating
from hxkernels._physics.publishing import docstring
from reference_tables import arguments, call

NAMES = [(quantity, name) for quantity in hxkernels.__all__ for name in dir(getattr(hxkernels, quantity))]
# Each member of these families takes a while to compile, and all have one docstring but for their equation.
FAMILIES = (
    "tema_",
    "plate_",
    "air_",
    "ntu_opt_crossflow",
    "reynolds_opt_gn",
    "t_out_ode_gn",
    "entropy_number_ode_gn",
)
SAMPLED = ("tema_j1", "plate_1_2", "air_1_1")


def test_each_has_its_parameters_source_and_example():
    for quantity, name in NAMES:
        summary, _, rest = docstring(quantity, name).partition("Arguments: ")
        assert len(summary) > 20
        assert "None" not in summary
        assert rest.count(" : array_like") == rest.partition(".")[0].count(",") + 1
        assert all(f"\n{title}\n---" in rest for title in ("Parameters", "References", "Examples"))


@pytest.mark.parametrize(
    ("quantity", "name"),
    [
        pytest.param(
            quantity,
            name,
            marks=[pytest.mark.exhaustive] * (name.startswith(FAMILIES) and name not in SAMPLED),
        )
        for quantity, name in NAMES
    ],
)
def test_the_example_runs(quantity, name):
    text = getattr(getattr(hxkernels, quantity), name).__doc__
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    )
    assert (failed, attempted) == (0, 3)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        *((rating, name) for name in rating.__all__),
        (cost, "exergy_loss_heat"),
        (duct, "nusselt_dittus_boelter"),
    ],
)
def test_a_missing_value_is_never_answered_with_a_number(module, name):
    ufunc = getattr(module, name)
    known = {"t_hot_in": 400, "t_hot_out": 350, "t_cold_in": 300, "t_cold_out": 320, "u_hot_outlet": 2}
    known = dict.fromkeys(arguments(ufunc), 0.5) | known
    assert np.isfinite(call(ufunc, known))
    for missing in arguments(ufunc):
        assert np.isnan(call(ufunc, known | {missing: np.nan})), missing
