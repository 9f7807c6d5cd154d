"""The trigonometric functions and their inverses as vector instructions, good to a few ulp at any angle."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from math import inf, pi

import numpy as np

from hxkernels._graph import Real, Table, fma, polynomial, rarely, where
from hxkernels._graph.primitives import SHIFTER, power_of_two, split_binary

_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
_BITS = 1400  # of π: the largest double's 1024, and those that are kept

# Chebyshev fits in the square: (sin r/r − 1)/r² and (cos r − 1)/r² to π/4, (atan t/t − 1)/t² to tan(π/8).
# fmt: off
_SINE = (
    -0.16666666666666666, 0.008333333333330925, -0.00019841269836722437, 2.755731608382574e-06,
    -2.505112794596564e-08, 1.591784866512194e-10,
)
_COSINE = (
    -0.5, 0.04166666666666664, -0.0013888888888880693, 2.4801587293630223e-05, -2.755731554439884e-07,
    2.087588326349003e-09, -1.1367794041138375e-11,
)
_ARCTANGENT = (
    -0.3333333333333333, 0.1999999999999548, -0.14285714284657894, 0.11111111014561013,
    -0.09090904549884611, 0.07692182535116648, -0.06664502215671447, 0.058580687568615106,
    -0.05085030492810941, 0.03921955253255129, -0.019162068915902577,
)
# fmt: on


@cache
def _quarter_turns() -> list[float]:
    """For e = −32, 0, 32, ...: 2^e·2/π less any multiple of 4, as the sum of four doubles."""

    def inverse_tangent(n: int) -> int:
        return sum((-1) ** k * ((1 << _BITS) // ((2 * k + 1) * n ** (2 * k + 1))) for k in range(_BITS // 4))

    per_radian = Fraction(2 << _BITS, 16 * inverse_tangent(5) - 4 * inverse_tangent(239))  # Machin's π
    parts = []
    for power in range(-32, 1000, 32):
        rest = per_radian * Fraction(2) ** power % 4
        for _ in range(4):
            parts.append(float(rest))
            rest -= Fraction(parts[-1])
    return parts


def _far_quadrant(x: Real) -> tuple[Real, Real]:
    """Payne and Hanek's reduction: x is a whole number times 2^e, so whole turns of 2^e do not count."""
    # Lowering does not bound an index of its own making, and a small x may share a vector with a far one.
    group = np.maximum(np.floor((split_binary(abs(x))[1] - 21) / 32), 0.0)
    whole = x * power_of_two(fma(group, -32.0, SHIFTER + 32))
    quadrant = head = tail = 0.0
    for part in Table(_quarter_turns()).row(4 * group, 4):
        product = whole * part
        for term in (product, fma(whole, part, -product)):
            term = fma(np.rint(0.25 * term), -4.0, term)
            total = head + term
            kept = total - head
            tail = tail + ((head - (total - kept)) + (term - kept))
            quadrant, head = quadrant + np.rint(total), total - np.rint(total)
    return quadrant, fma(head, _HALF_PI[0], fma(tail, _HALF_PI[0], head * _HALF_PI[1]))


def _octant(x: Real) -> tuple[Real, Real, Real]:
    """(q, sin r, cos r) with x = q·π/2 + r, give or take whole turns, and q from −2 to 2."""
    quadrant, r = fma(x, 2 / pi, SHIFTER) - SHIFTER, x
    for part in _HALF_PI:
        r = fma(quadrant, -part, r)
    far = rarely(abs(x) > 2.0**30)
    far_quadrant, far_r = _far_quadrant(x)
    quadrant, r = where(far, far_quadrant, quadrant), where(far, far_r, r)
    square = r * r
    sine = where(x == 0, x, fma(r * square, polynomial(square, _SINE), r))
    return fma(np.rint(0.25 * quadrant), -4.0, quadrant), sine, fma(square, polynomial(square, _COSINE), 1.0)


def sin(x: Real) -> Real:
    quadrant, sine, cosine = _octant(x)
    return where(abs(quadrant) == 1, cosine * quadrant, sine * (1 - abs(quadrant)))


def cos(x: Real) -> Real:
    quadrant, sine, cosine = _octant(x)
    return where(abs(quadrant) == 1, -sine * quadrant, cosine * (1 - abs(quadrant)))


def tan(x: Real) -> Real:
    quadrant, sine, cosine = _octant(x)
    odd = abs(quadrant) == 1
    return where(odd, -cosine, sine) / where(odd, sine, cosine)


def _first_quadrant(rise: Real, run: Real) -> Real:
    """The angle of a point with no negative coordinate, from the nearest of 0, π/4 and π/2."""
    flat, steep = rise <= 0.41421356237309503 * run, run < 0.41421356237309503 * rise
    t = where(flat, rise, where(steep, -run, rise - run)) / where(flat, run, where(steep, rise, rise + run))
    eighths = where(flat, 0.0, where(steep, 1.0, 0.5))
    rest = fma(t * (t * t), polynomial(t * t, _ARCTANGENT), eighths * _HALF_PI[1])
    return fma(eighths, _HALF_PI[0], t + rest)


def arctan(x: Real) -> Real:
    return np.copysign(_first_quadrant(abs(x), 1.0), x)


def arctan2(y: Real, x: Real) -> Real:
    total = abs(y) + abs(x)
    unusual = rarely((total == inf) | (total < 1e-290))
    scale, both = where(total == inf, 0.25, 2.0**100), np.isinf(y) & np.isinf(x)
    rise = where(unusual, where(both, 1.0, abs(y) * scale), abs(y))
    run = where(unusual, where(both | (total == 0), 1.0, abs(x) * scale), abs(x))
    return np.copysign(_mirrored(_first_quadrant(rise, run), x), y)


def _mirrored(angle: Real, x: Real) -> Real:
    return where(np.signbit(x), pi - (angle - 2 * _HALF_PI[1]), angle)


def arcsin(x: Real) -> Real:
    return np.copysign(_first_quadrant(abs(x), np.sqrt(fma(-x, x, 1.0))), x)


def arccos(x: Real) -> Real:
    return _mirrored(_first_quadrant(np.sqrt(fma(-x, x, 1.0)), abs(x)), x)
