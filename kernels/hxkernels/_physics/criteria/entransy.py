"""The criteria that follow from entransy dissipation and from mean temperature differences."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, differentiated_as, where
from hxkernels._physics.effectiveness.counterflow import counterflow_ntu

NO_SIZE = 1e-100
"""Of N: below it ε/N is 1 to every digit."""


def _as_factor(bounded: Real, quotient: Real, ntu: Real) -> Real:
    """A ratio to an ideal exchanger, which is held on one side of 1, with the slope of its `quotient`.

    That is 1 + O(N²), so at a tiny N its slope would be all rounding. Where a fit is held at 1 it has none.
    """
    return differentiated_as(bounded, where((ntu < 1e-8) | (abs(quotient - bounded) > 1e-9), 1.0, quotient))


def entransy_criteria(effectiveness: Real, shortfall: Real, ntu: Real, c_ratio: Real) -> dict[str, Real]:
    # Entransy dissipation over Q·(T_hot,in − T_cold,in): 1 − ε(1 + C)/2.
    entransy_number = shortfall + effectiveness * ((1 - c_ratio) / 2)
    resistance = entransy_number / effectiveness
    factor = np.maximum(where(ntu < NO_SIZE, entransy_number, ntu * resistance), 1)
    factor = _as_factor(factor, ntu * resistance, ntu)
    return {
        "entransy_number": entransy_number,
        "resistance": resistance,
        "conductance": effectiveness / entransy_number,
        "resistance_factor": factor,
        "efficiency": 1 / factor,
        "resistance_cmax": resistance / c_ratio,
    }


def lmtd_factor(effectiveness: Real, shortfall: Real, ntu: Real, c_ratio: Real) -> Real:
    """F: the N that counterflow needs for this ε, over the actual N."""
    quotient = counterflow_ntu(effectiveness, shortfall, c_ratio) / ntu
    factor = where((ntu < NO_SIZE) | (c_ratio == 0), one_where_known(effectiveness), np.minimum(quotient, 1))
    return _as_factor(factor, quotient, ntu)


def one_where_known(x: Real) -> Real:
    """1 for a finite x, and a NaN's own reason."""
    return 0 * x + 1
