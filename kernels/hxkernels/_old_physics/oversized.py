"""The LMTD factor of an exchanger so large that its smaller end difference underflows.

The log mean needs only the logarithm of that difference, which stays an ordinary number.
"""

from __future__ import annotations

from functools import cache
from math import pi
from typing import Any

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import at_least, at_most, fma, some, sqrt, where
from hxkernels._old_maths.circular import cos_sin
from hxkernels._old_maths.elementary import TINY, decay, log, log1p, mean_decay, power
from hxkernels._old_physics import closed_forms
from hxkernels._old_physics.arrangements import Relation, one_unit
from hxkernels._old_physics.counterflow import counterflow_ntu, lmtd_factor
from hxkernels._old_physics.crossflow import crossflow

_UNDERFLOW = 1e-280
_NODES = 24


@formula
def _crossflow_depth(ntu: float, c_ratio: float) -> float:
    """−ln(1 − ε) of unmixed crossflow. With r = √C and z = 2Nr,

    1 − ε = e^(−N(1 − r)²)·(2/π)·∫ e^(−z(1 − cos θ))·sin²θ/(1 − 2r·cos θ + r²) dθ from 0 to π.
    The poles are far from the path whenever 1 − ε underflows, so the midpoint rule is exact.
    """
    root = sqrt(c_ratio)
    z, rest = 2.0 * ntu * root, (1.0 - c_ratio) / (1.0 + root)
    width = at_most(14.0 / sqrt(z), pi) / _NODES
    total = 0.0
    for node in range(_NODES):
        cosine, sine = cos_sin(0.5 * (node + 0.5) * width)
        versine = 2.0 * sine * sine
        total += (
            decay(z * versine)[0] * 2.0 * versine * cosine * cosine / fma(2.0 * root, versine, rest * rest)
        )
    return ntu * rest * rest - log(at_least(total * width * (2.0 / pi), TINY))


@formula
def _approx_depth(ntu: float, c_ratio: float) -> float:
    return ntu * mean_decay(c_ratio * power(ntu, 0.78))


@formula
def _cmin_mixed_depth(ntu: float, c_ratio: float) -> float:
    return ntu * mean_decay(c_ratio * ntu)


@formula
def _wall_depth(ntu: float, c_ratio: float) -> float:
    """In the other arrangements 1 − ε stays above a power of C, and underflows only as C vanishes."""
    return ntu


_DEPTHS: dict[Relation, Formula[..., float]] = {
    crossflow: _crossflow_depth,
    closed_forms.crossflow_approx: _approx_depth,
    closed_forms.crossflow_cmin_mixed: _cmin_mixed_depth,
}


@cache
def lmtd_factor_at_any_size(relations: tuple[Relation, ...]) -> Formula[..., Any]:
    """The formula for F of `shells` units in series, whose counterflow-equivalent NTUs add."""
    unit = one_unit(relations)
    depth = next((_DEPTHS[each] for each in relations if each in _DEPTHS), _wall_depth)

    @formula
    def factor(
        effectiveness: float, shortfall: float, ntu: float, c_ratio: float, shells: float, side: float
    ) -> float:
        plain = lmtd_factor(effectiveness, shortfall, ntu, c_ratio)
        lost = (shortfall < _UNDERFLOW) & (c_ratio > 0.0) & (c_ratio < 1.0)
        if not some(lost):
            return plain
        each = ntu / shells
        heat, left = unit(each, c_ratio, side)
        deep = (depth(each, c_ratio) + log1p(-c_ratio)) / (1.0 - c_ratio)
        needed = where(left < _UNDERFLOW, deep, counterflow_ntu(heat, left, c_ratio))
        return where(lost, at_most(needed / each, 1.0), plain)

    return factor
