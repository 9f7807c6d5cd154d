"""The quotients that are 0/0 at a limit, against mpmath."""

import mpmath
import numpy as np
import pytest

from graphs import compiled
from hxkernels._graph import derivative, reason
from hxkernels._graph.reasons import why
from hxkernels._maths import smooth

RANDOM = np.random.default_rng(1)
SMALL, NEAR, WIDE = (
    10 ** RANDOM.uniform(-320, 0, 200),
    RANDOM.uniform(-1, 1, 500),
    RANDOM.uniform(0, 700, 300),
)
CASES = {
    "mean_decay": (lambda x: -mpmath.expm1(-x) / x, np.r_[SMALL, abs(NEAR), WIDE], 3, -1 / 2),
    "log_ratio": (lambda x: mpmath.log1p(x) / x, np.r_[SMALL, NEAR, WIDE], 3, -1 / 2),
    "decay_excess": (lambda x: (mpmath.expm1(-x) + x) / x**2, np.r_[SMALL, abs(3 * NEAR)], 12, -1 / 6),
}


@pytest.mark.parametrize("name", CASES)
def test_values_slopes_and_reasons(name):
    (exact, points, most, slope_at_zero), function = CASES[name], getattr(smooth, name)
    near = np.geomspace(1e-20, 5, 40)
    with mpmath.workdps(700 if name == "decay_excess" else 60):
        expected = np.array([exact(mpmath.mpf(x)) for x in points], float)
        slopes = [slope_at_zero, *(float(mpmath.diff(exact, mpmath.mpf(x))) for x in near)]
    assert (abs(compiled(function, points) - expected) <= most * np.spacing(expected)).all()
    np.testing.assert_allclose(
        compiled(lambda x: derivative(function(x), x), np.r_[0, near]), slopes, rtol=1e-12
    )
    assert why(compiled(function, [reason("made up for a test")])[0]) == "made up for a test"
