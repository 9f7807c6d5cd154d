"""The public ufuncs of rating, thermoacoustic and glide against the reference tables."""

import ht
import numba
import numpy as np
import pytest

from hxkernels import cost, criteria, duct, glide, rating, thermoacoustic
from reference_tables import assert_close, read_table


def columns(table):
    inputs, expected = read_table(table)
    return inputs | {name: values.data for name, values in expected.items()}


def arguments(ufunc):
    return ufunc.__doc__.split("Arguments: ")[1].split(".")[0].split(", ")


def call(ufunc, known):
    """Pass the arguments that the ufunc's own docstring names."""
    return ufunc(*(known[name] for name in arguments(ufunc)))


@pytest.mark.parametrize(
    "name",
    [
        "duty",
        "lmtd",
        "arithmetic_difference",
        "entransy_dissipation",
        "entropy_generation",
        "thermal_resistance",
    ],
)
def test_rating(name):
    known = columns("rating")
    known["first_end"] = known["t_hot_in"] - known["t_cold_out"]
    known["second_end"] = known["t_hot_out"] - known["t_cold_in"]
    known["arithmetic_difference"] = known["entransy_dissipation"] / known["duty"]
    most = np.minimum(known["c_hot"], known["c_cold"]) * (known["t_hot_in"] - known["t_cold_in"])
    known["effectiveness"] = known["duty"] / most
    assert_close(call(getattr(rating, name), known), known[name], 1e-12)


def test_lmtd_limits_and_use_in_njit():
    assert_close(rating.lmtd([5, 0, 7, 0, -1], [5, 7, 0, 0, 3]), [5, 0, 0, 0, np.nan], 0)
    assert_close(numba.njit(lambda a, b: rating.lmtd(a, b))(20, 50.0), ht.LMTD(100, 80, 30, 80), 1e-15)


def test_mean_coefficient():
    known = columns("variable_u")
    counter = known["arrangement"] == "counterflow"
    known["direction"] = np.where(counter, -1.0, 1.0)
    duty, hot, cold = known["duty"], known["t_hot_in"], known["t_cold_in"]
    ends = zip(hot, hot - duty / known["c_hot"], cold, cold + duty / known["c_cold"], counter, strict=True)
    expected = duty / known["area"] / [ht.LMTD(*each) for each in ends]
    assert_close(call(rating.mean_coefficient, known), expected, 1e-11)


def test_thermoacoustic():
    known = columns("thermoacoustic")
    known["min_stream"] = 1.0 * (known["min_stream"] == "cold")
    known["t_ratio"] = 2 + np.cos(2 * np.pi * known["frequency"] * known["time"]) / 6
    cycle = known | {"time": np.arange(64)[:, None] / 64 / known["frequency"]}
    known["effectiveness_mean"] = call(thermoacoustic.effectiveness, cycle).mean(axis=0)
    for name in thermoacoustic.__all__:
        assert_close(call(getattr(thermoacoustic, name), known), known[name], 1e-13, name)


def test_glide():
    known = columns("glide") | {"enthalpy_rise": 1e5, "cp_hot": 4180.0, "u": 1e3, "exergy_price": 1e-7}
    known["area_cost_rate"] = 1e-4 * known["t_ambient"] / 121  # k = 1/11
    known["approach_opt"] = (known["t_cold_in"] + known["glide"] / 2) / 10
    known["area_ratio"] = known["pinch"] / known["lmtd"]
    known["entropy_rise"] = 1e5 * np.log1p(known["glide"] / known["t_cold_in"]) / known["glide"]
    known["exergy_efficiency_state"] = known["exergy_efficiency_log"]
    with np.errstate(divide="ignore"):
        known["flow_ratio"] = 1e5 / 4180 / (known["t_hot_in"] - known["t_hot_out"])
    for name in glide.__all__:
        assert_close(call(getattr(glide, name), known), known[name], 1e-12, name)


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


def test_exergy_loss_beside_a_stream_that_changes_phase():
    condensing, boiling = np.log(350 / 300) - 50 / 400, np.log(350 / 400) + 50 / 300
    loss = cost.exergy_loss_heat(0.5, [np.inf, 7], [7, np.inf], 400, 300, 290)
    assert_close(loss, [290 * 7 * condensing, 290 * 7 * boiling], 1e-13)


def test_entropy_of_an_almost_reversible_exchanger():
    heat = 1 - 1e-12
    number = np.log1p(heat * (1 - heat) / 2)  # ln((1 + ε)(1 − ε/2)), at C = 1 and T = 2
    assert_close(criteria.entropy_number(heat, 1, 2, [0, 1]), number, 1e-13)
    assert_close(criteria.entropy_per_heat(heat, 1, 2, [0, 1]), number / heat, 1e-13)
    assert_close(cost.exergy_loss_heat(heat, 7, 7, 600, 300, 290), 290 * 7 * number, 1e-13)
