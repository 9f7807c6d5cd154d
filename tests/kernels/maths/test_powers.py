"""Fractional powers from one root, against mpmath."""

import mpmath
import numpy as np
import pytest

from duct_textbook import log_uniform
from graphs import compiled
from hxkernels._maths.powers import by_roots
from reference_tables import assert_close


@pytest.mark.parametrize(
    ("fractions", "rtol"),
    [
        ([(-1, 5), (4, 5), (-6, 5)], 2e-15),
        ([(1, 2), (-2, 3), (-5, 3), (5, 8), (-3, 8)], 1e-14),
        ([(1, 5), (1, 7)], 1e-14),  # no root is of so high an order
    ],
)
def test_powers_by_roots_against_mpmath(fractions, rtol):
    x = log_uniform(np.random.default_rng(0), 1e-150, 1e150, 500)
    powers = compiled(lambda x: by_roots(lambda y: tuple(y ** (p / q) for p, q in fractions), x), x)
    with mpmath.workdps(30):
        for actual, (p, q) in zip(powers, fractions, strict=True):
            assert_close(actual, [float(mpmath.root(each, q) ** p) for each in x], rtol)
