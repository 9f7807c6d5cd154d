"""The LMTD factor, also of an exchanger so large that its smaller end difference underflows.

The log mean needs only the logarithm of that difference: the depth −ln(1 − ε), an ordinary number.
"""

from __future__ import annotations

from collections.abc import Callable
from math import pi

import numpy as np

from hxkernels._graph import Real, iterate, rarely, reason, tied, where
from hxkernels._maths.smooth import TINY, mean_decay
from hxkernels._physics.criteria.entransy import lmtd_factor
from hxkernels._physics.effectiveness import Arrangement, closed_forms
from hxkernels._physics.effectiveness.arrangements import Relation
from hxkernels._physics.effectiveness.crossflow import crossflow

TOO_CLOSE = reason("an outlet is closer to the other inlet than floating point can tell")

_UNDERFLOW = 1e-280
_NODES = 24


def _crossflow_depth(ntu: Real, c_ratio: Real) -> Real:
    """With r = √C and z = 2Nr,

    1 − ε = e^(−N(1 − r)²)·(2/π)·∫ e^(−z(1 − cos θ))·sin²θ/(1 − 2r·cos θ + r²) dθ from 0 to π.
    The poles are far from the path whenever 1 − ε underflows, so the midpoint rule is exact.
    """
    root = np.sqrt(c_ratio)
    z, rest = 2 * ntu * root, (1 - c_ratio) / (1 + root)
    width = np.minimum(14 / np.sqrt(z), pi) / _NODES

    def add(total: Real, node: Real) -> tuple[Real, Real]:
        versine = 2 * np.sin(0.5 * (node + 0.5) * width) ** 2  # 1 − cos θ
        return total + np.exp(-z * versine) * versine * (2 - versine) / (2 * root * versine + rest**2), True

    return ntu * rest**2 - np.log(np.maximum(iterate(add, 0.0, _NODES) * width * (2 / pi), TINY))


def _wall_depth(ntu: Real, c_ratio: Real) -> Real:
    """Elsewhere 1 − ε stays above a power of C, and underflows only beside an isothermal stream."""
    return where(c_ratio < 1e-30, ntu, TOO_CLOSE)


_DEPTHS: dict[Relation, Callable[[Real, Real], Real]] = {
    crossflow: _crossflow_depth,
    closed_forms.crossflow_approx: lambda ntu, c_ratio: ntu * mean_decay(c_ratio * ntu**0.78),
    closed_forms.crossflow_cmin_mixed: lambda ntu, c_ratio: ntu * mean_decay(c_ratio * ntu),
}


def unit_lmtd_factor(flow: Arrangement, ntu: Real, c_ratio: Real, side: Real) -> Real:
    """F of one unit. It is also that of several in series, whose counterflow-equivalent NTUs add."""
    heat, left = flow.unit(ntu, c_ratio, side)
    depth = where(side == 0, *(_DEPTHS.get(flow.relations[k], _wall_depth)(ntu, c_ratio) for k in (0, -1)))
    deep = np.minimum((depth + np.log1p(-c_ratio)) / ((1 - c_ratio) * ntu), 1)
    lost = rarely((left < _UNDERFLOW) & (c_ratio > 0) & (c_ratio < 1))
    return tied(where(lost, deep, lmtd_factor(heat, left, ntu, c_ratio)), side)
