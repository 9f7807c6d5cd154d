"""The public ufuncs of rating, thermoacoustic and glide against the reference tables."""

import ht
import numba
import numpy as np
import pytest

from hxkernels import glide, rating, thermoacoustic
from reference_tables import assert_close, read_table


def columns(table):
    inputs, expected = read_table(table)
    return inputs | {name: values.data for name, values in expected.items()}


def call(ufunc, known):
    """Pass the arguments that the ufunc's own docstring names."""
    names = ufunc.__doc__.split("Arguments: ")[1].split(".")[0].split(", ")
    return ufunc(*(known[name] for name in names))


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
