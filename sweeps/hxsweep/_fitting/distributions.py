"""Chooses the distribution from which each fitted parameter is best drawn.

In c·Reᵐ a change of m is made up for by a factor on c, so the good fits lie along a curve. Normal draws of c
would leave that curve and widen the band, where lognormal draws follow it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hxkernels._graph import Array

_LEAST_SHARE = 0.02  # of an estimate: with a smaller error the two distributions are alike
_REACH = 2.0  # standard errors


def choose_lognormal(
    chi_squared: Callable[[Array], float], estimate: Array, covariance: Array
) -> tuple[NDArray[np.bool_], float]:
    """The parameters that are to be lognormal, and by what factor chi-squared then outgrows a parabola.

    `chi_squared` is measured from its minimum. It is tried to either side of each parameter, while the others
    move as the covariance says they would.
    """
    errors, is_log = np.sqrt(covariance.diagonal()), np.zeros(len(estimate), bool)

    def excess(at: int, is_log: NDArray[np.bool_]) -> float:
        moves = [side * covariance[at] / errors[at] for side in (-_REACH, _REACH)]
        points = [np.where(is_log, estimate * np.exp(move / estimate), estimate + move) for move in moves]
        return float(np.nan_to_num(np.mean(list(map(chi_squared, points))) / _REACH**2, nan=np.inf))

    is_vague = (errors > _LEAST_SHARE * np.abs(estimate)) & np.isfinite(covariance).all()
    worst = {}
    for at in sorted(np.flatnonzero(is_vague).tolist(), key=lambda at: abs(estimate[at]) / errors[at]):
        worst[at] = excess(at, is_log)
        trial = is_log | (np.arange(len(estimate)) == at)
        if worst[at] > 1.1 and errors[at] < estimate[at] and (found := excess(at, trial)) < 0.9 * worst[at]:
            is_log, worst[at] = trial, found
    return is_log, max((excess(at, is_log) for at in worst if worst[at] > 1.1), default=1.0)
