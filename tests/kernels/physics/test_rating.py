"""The ufuncs of `hxkernels.rating` against the reference tables and ht."""

import ht
import numba
import numpy as np
import pytest

from hxkernels import rating
from reference_tables import assert_close, call, columns


@pytest.mark.parametrize(
    "name",
    [
        "lmtd",
        "entransy_dissipation",
        "entropy_generation",
        "thermal_resistance",
    ],
)
def test_rating(name):
    known = columns("rating")
    known["first_end"] = known["t_hot_in"] - known["t_cold_out"]
    known["second_end"] = known["t_hot_out"] - known["t_cold_in"]
    assert_close(call(getattr(rating, name), known), known[name], 1e-12)


def test_the_duty_of_hts_effectiveness():
    known = columns("rating")
    rates = np.sort([known["c_hot"], known["c_cold"]], axis=0)
    rows = (known["arrangement"] == "counterflow") & np.isfinite(rates[1]) & (known["ua"] > 0)
    known = {name: values[rows] for name, values in known.items()}
    sizes = zip(known["ua"], *rates[:, rows], strict=True)
    known["effectiveness"] = [
        ht.effectiveness_from_NTU(ua / c_min, c_min / c_max) for ua, c_min, c_max in sizes
    ]
    assert rows.any()
    assert_close(call(rating.duty, known), known["duty"], 1e-10)


def test_the_arithmetic_difference():
    assert rating.arithmetic_difference(400, 350, 300, 320) == 375 - 310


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
