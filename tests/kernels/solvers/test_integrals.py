"""The adaptive integral and the ODE stepper, against closed forms."""

from math import inf, pi

import numpy as np
import pytest
from numpy.testing import assert_allclose

from graphs import compiled
from hxkernels._graph import with_slope
from hxkernels._graph.reasons import why
from hxkernels._solvers.integrals import integral
from hxkernels._solvers.runge_kutta import integrate

A = np.random.default_rng(0).uniform(0.05, 0.95, 200)


@pytest.mark.parametrize(
    ("function", "low", "high", "expected"),
    [
        (lambda x, a: np.exp(a * x), 3, -1, (np.exp(-A) - np.exp(3 * A)) / A),
        (lambda x, a: np.cos(50 * a * x) + 2, 0, 1, np.sin(50 * A) / (50 * A) + 2),
        (lambda x, a: abs(x - a), 0, 1, (A**2 + (1 - A) ** 2) / 2),
        (lambda x, a: np.where(x < a, 1.0, 3.0), 0, 1, 3 - 2 * A),
        (lambda x, a: a * np.log(x), 0, 1, -A),
        (lambda x, a: x ** (-0.8 * a), 0, 1, 1 / (1 - 0.8 * A)),
        (lambda x, a: a / np.sqrt(-x), -4, 0, 4 * A),
        (lambda x, a: np.exp(-a * x), 2, inf, np.exp(-2 * A) / A),
        (lambda x, a: np.exp(a * x), -inf, 1, np.exp(A) / A),
        (lambda x, a: 1 / (a * a + x * x), -inf, inf, pi / A),
        (lambda x, a: a * x, 2, 2, 0 * A),
    ],
)
def test_integrals(function, low, high, expected):
    assert_allclose(
        compiled(lambda a: integral(lambda x: function(x, a), low, high).value, A), expected, rtol=1e-10
    )


def test_a_divergent_integral_has_no_value_and_a_limit_has_its_slope():
    assert "divergent" in why(compiled(lambda a: integral(lambda x: a / x, 0, 1).value, [1.0])[0])
    b = np.array([-1, 0, 0.5, 2])
    _, slope = compiled(lambda b: with_slope(lambda b: integral(np.cos, 0, b).value, b), b)
    assert_allclose(slope, np.cos(b), rtol=1e-12)


def test_an_ode_may_start_at_zero_and_stay_there():
    def solved(start):
        return integrate(lambda y: [-y[0]], [start], 0.1, rtol=1e-10, atol=[1e-12])[0]

    assert_allclose(compiled(solved, [0, 1, -2]), np.array([0, 1, -2]) / np.e, rtol=1e-10)
