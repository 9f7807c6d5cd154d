"""`fit` beside lmfit, on the same NumPy functions, rows and first guesses. Both give standard errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import lmfit
import numpy as np

import hxsweep
from timing import OURS, Entrant, Job

ROWS = 100_000


def nusselt(reynolds: Any, prandtl: Any, c: Any, m: Any, n: Any) -> Any:
    return c * reynolds**m * prandtl**n


def outlet(hot: Any, cold: Any, t_hot_in: Any, a: Any, b: Any, m: Any, wall: Any) -> Any:
    """The cold outlet of a counterflow exchanger with two film coefficients, as in a Wilson plot."""
    ua = 1 / (1 / (a * hot**m) + wall + 1 / (b * cold**m))
    ratio = cold / hot
    decayed = np.exp(ua / (4180 * cold) * (ratio - 1))
    return 290 + (1 - decayed) / (1 - ratio * decayed) * (t_hot_in - 290)


def _job(
    function: Callable[..., Any], inputs: dict[str, Any], truth: dict[str, float], start: dict[str, float]
) -> Job:
    name, exact = function.__name__, function(**inputs, **truth)
    measured = exact + np.random.default_rng(1).normal(0, 0.01 * exact.std(), ROWS)
    # Of lmfit's two ways in, `minimize` is the quicker: a Model also keeps the fit's components.
    guesses = lmfit.create_params(**start)

    def peer() -> Any:
        found = lmfit.minimize(lambda each: function(**inputs, **each.valuesdict()) - measured, guesses)
        return [
            [each.value for each in found.params.values()],
            [each.stderr for each in found.params.values()],
        ]

    def ours() -> Any:
        found = hxsweep.fit(function, {**inputs, name: measured}, start)
        return [found.estimate.values, found.std_error.values]

    entrants = {OURS: Entrant(ours, ROWS), "lmfit": Entrant(peer, ROWS)}
    return Job(f"`fit`, {name}", entrants, {"lmfit": 5}, rtol=1e-4)


def jobs() -> Iterator[Job]:
    uniform = np.random.default_rng(0).uniform
    numbers = {"reynolds": 10 ** uniform(3, 5, ROWS), "prandtl": uniform(2, 9, ROWS)}
    yield _job(nusselt, numbers, {"c": 0.27, "m": 0.65, "n": 0.36}, {"c": 0.2, "m": 0.7, "n": 0.33})
    rig = {"hot": uniform(1, 3, ROWS), "cold": uniform(0.1, 0.9, ROWS), "t_hot_in": uniform(320, 360, ROWS)}
    truth, start = {"a": 3e3, "b": 5e3, "m": 0.7, "wall": 1e-4}, {"a": 2e3, "b": 4e3, "m": 0.8, "wall": 2e-4}
    yield _job(outlet, rig, truth, start)
