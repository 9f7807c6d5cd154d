"""The branch-free elementary functions against mpmath."""

import mpmath
import numpy as np
import pytest

import hxkernels
from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import dual, slope_of
from hxkernels._graph.reasons import reason, reason_codes, reason_text
from hxkernels._old_maths import elementary

RANDOM = np.random.default_rng(1)
SMALL = 10 ** RANDOM.uniform(-320, 0, 500)
NEAR = RANDOM.uniform(-1, 1, 1500)
WIDE = RANDOM.uniform(-745, 709.78, 1500)
POSITIVE = np.concatenate([10 ** RANDOM.uniform(-323, 308, 1500), 1 + NEAR / 2, 1 + NEAR * 1e-9])

CASES = {
    "exp": (mpmath.exp, np.concatenate([SMALL, -SMALL, NEAR, WIDE, [709.782, -708.4, -745.1]]), 1.5),
    "expm1": (mpmath.expm1, np.concatenate([SMALL, -SMALL, NEAR, 3 * NEAR, WIDE, [709.782]]), 2.5),
    "log": (mpmath.log, np.concatenate([POSITIVE, [5e-324, 1.7e308]]), 2),
    "log1p": (
        mpmath.log1p,
        np.concatenate([POSITIVE, -SMALL, NEAR, 1e-15 * POSITIVE[1500:] - 1, [1.7e308]]),
        2,
    ),
    "mean_decay": (lambda x: -mpmath.expm1(-x) / x, np.concatenate([SMALL, abs(NEAR), abs(WIDE)]), 3),
    "log_ratio": (lambda x: mpmath.log1p(x) / x, np.concatenate([SMALL, NEAR, abs(WIDE)]), 3),
    "decay_excess": (lambda x: (mpmath.expm1(-x) + x) / x**2, np.concatenate([SMALL, abs(3 * NEAR)]), 12),
}


@pytest.mark.parametrize("name", CASES)
def test_within_a_few_ulp(name):
    exact, points, most = CASES[name]
    with mpmath.workdps(700 if name == "decay_excess" else 40):
        expected = [exact(mpmath.mpf(x)) for x in points]
        errors = [
            abs(mpmath.mpf(got) - want) / np.spacing(abs(float(want)))
            for got, want in zip(getattr(elementary, name)(points), expected, strict=True)
        ]
    assert max(errors) <= most


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_special_values_match_numpy(name):
    points = np.array([np.inf, -np.inf, np.nan, 0.0, -0.0, -1.0, -2.0, 1.0, 5e-324, 710, 1e300, -746, -1e300])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(points)
    actual = getattr(elementary, name)(points)
    np.testing.assert_allclose(actual, expected, rtol=3e-16)
    assert (np.signbit(actual) == np.signbit(expected))[expected == 0].all()


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "log_positive", "mean_decay", "log_ratio"])
def test_a_nan_keeps_its_reason(name):
    result = getattr(elementary, name)(np.array([reason("made up for a test")]))
    assert reason_text(reason_codes(result)[0]) == "made up for a test"


@pytest.mark.parametrize("t_ratio", [1.1, 3.0])
def test_entropy_of_an_exchanger_without_an_answer_is_nan(t_ratio):
    assert np.isnan(elementary.log_and_gap(np.nan, np.nan)).all()
    assert np.isnan(hxkernels.criteria.entropy_number([np.nan, 0.5], [0.5, np.nan], t_ratio, 0)).all()


def test_duals_carry_the_derivative():
    @formula
    def slopes(x: float) -> tuple[float, float]:
        y = dual(x, 1.0)
        factor = elementary.exp(y) / elementary.decay(y)[1]
        by_rule, by_chain = elementary.log1p(y), elementary.log_and_gap(y, 1.0 + y)[0]
        return slope_of(factor * by_rule), slope_of(factor * by_chain)

    points = [0.01, 0.7, 5.0]
    with mpmath.workdps(40):
        exact = [
            mpmath.diff(lambda x: mpmath.exp(x) * mpmath.log1p(x) / -mpmath.expm1(-x), x) for x in points
        ]
    for slope in slopes(points):
        np.testing.assert_allclose(slope, np.array(exact, float), rtol=1e-13)
