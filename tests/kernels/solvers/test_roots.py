"""The root finders, against roots and slopes known in closed form."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from graphs import compiled
from hxkernels._graph import with_slope
from hxkernels._solvers.roots import bracketed_root, rising_root

TARGETS = np.exp(np.random.default_rng(0).uniform(-25, 25, 500))


def test_both_finders_invert_the_exponential_with_its_slope():
    def logarithms(y):
        def residual(x):
            return np.exp(x) / y - 1

        return bracketed_root(residual, -30.0, residual(-30 + 0 * y), 30.0, np.inf, 1e-10), rising_root(
            residual, 0.0, 1.0, -30.0, 30.0
        )

    results = compiled(lambda y: sum(with_slope(logarithms, y), ()), TARGETS)
    assert_allclose(results[:2], [np.log(TARGETS)] * 2, rtol=0, atol=1e-10)
    assert_allclose(results[2:], [1 / TARGETS] * 2, rtol=1e-9)


def test_a_rising_root_beyond_the_limits_is_infinite():
    roots = compiled(
        lambda y: rising_root(lambda x: x - y, 0.0, 1.0, -1.0, 1.0), [-5, -1, 0.25, 1, 5, np.nan]
    )
    assert_array_equal(roots, [-np.inf, -1, 0.25, 1, np.inf, np.nan])


def test_a_jump_is_found_by_bisection():
    def jumps(y):
        def residual(x):
            return np.where(x < y, -1.0, 1.0)

        return bracketed_root(residual, 0.0, -1.0, 1.0, 1.0, 1e-12), rising_root(residual, 0.5, 1.0, 0.0, 1.0)

    at = np.random.default_rng(1).uniform(0.01, 0.99, 100)
    assert_allclose(compiled(jumps, at), [at, at], atol=1e-11)
