"""The ufuncs of `hxkernels.criteria` against the reference table, and at the limits."""

import mpmath
import numpy as np
import pytest

from hxkernels import cost, criteria
from reference_tables import assert_close, call, read_table


@pytest.mark.parametrize("name", sorted(set(criteria.__all__) - {"resistance_cmax"}))
def test_criteria_match_the_reference(name):
    inputs, expected = read_table("exchanger")
    inputs |= {"effectiveness": expected["effectiveness"].data, "min_stream": inputs["min_stream"] == "cold"}
    ufunc = getattr(criteria, name)
    checked = ~np.ma.getmaskarray(expected[name])
    assert_close(call(ufunc, inputs)[checked], expected[name].data[checked], 1e-10)


def test_resistance_cmax():
    assert criteria.resistance_cmax(0.5, 0.5) == (2 - 0.75) / 0.5


def test_entropy_of_an_almost_reversible_exchanger():
    heat = 1 - 1e-12
    number = np.log1p(heat * (1 - heat) / 2)  # ln((1 + ε)(1 − ε/2)), at C = 1 and T = 2
    assert_close(criteria.entropy_number(heat, 1, 2, [0, 1]), number, 1e-13)
    assert_close(criteria.entropy_per_heat(heat, 1, 2, [0, 1]), number / heat, 1e-13)
    assert_close(cost.exergy_loss_heat(heat, 7, 7, 600, 300, 290), 290 * 7 * number, 1e-13)


def test_entropy_is_the_sum_of_both_streams_logarithms():
    """From a tiny exchanger to a whole one, on both sides of T = 4, where the form changes."""
    random = np.random.default_rng(0)
    heat, c_ratio = 10 ** random.uniform(-3, 0, (2, 200))
    heat[:20], t_ratio = 1e-300, 1 + 10 ** random.uniform(-3, 3, 200)
    heat[20:60], c_ratio[20:60] = 1 - 10 ** random.uniform(-9, -4, (2, 40))  # almost reversible
    with mpmath.workdps(400):
        points = (map(mpmath.mpf, each) for each in zip(heat, c_ratio, t_ratio, strict=True))
        exact = [float(mpmath.log(1 + e * c * (t - 1)) / c + mpmath.log(1 - e + e / t)) for e, c, t in points]
    assert_close(criteria.entropy_number(heat, c_ratio, t_ratio, 0), exact, 1e-12)


def test_an_impossible_exchanger_is_not_clamped_into_the_second_law():
    assert_close(criteria.entropy_number(1.2, 1, 2, 0), np.log(2.2 * 0.4), 1e-12)
    assert criteria.exergy_efficiency(1.1, 1, 2, 0, 1) > 1
