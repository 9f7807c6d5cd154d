"""NTU from the effectiveness, in closed form and by root."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import elementwise
from scipy.special import chndtr

from array_peers import POINTS, ClosedForm, ours
from timing import Entrant, Job

SCIPY = "SciPy find_root"
SCIPY_POINTS = 20_000  # its arrays then stay in the cache, where it is fastest


def shell_and_tube(xp: Any) -> Callable[..., Any]:
    def ntu(e: Any, c: Any) -> Any:
        s = xp.sqrt(1.0 + c * c)
        middle = 2.0 - e * (1.0 + c)
        return xp.log((middle + e * s) / (middle - e * s)) / s

    return ntu


def _exact(n: Any, c: Any) -> Any:
    return chndtr(2 * n, 4, 2 * n * c) + chndtr(2 * n * c, 2, 2 * n) / c


def _fit(n: Any, c: Any) -> Any:
    inner = n**0.78
    return -np.expm1(n / inner * np.expm1(-c * inner) / c)


def _by_root(label: str, relation: Callable[..., Any], e: Any, c: Any) -> Job:
    def find_root() -> Any:
        wanted, ratio = e[:SCIPY_POINTS], c[:SCIPY_POINTS]
        # At these points either arrangement needs from 0.95 to 4 times the NTU of counterflow.
        least = np.log((1 - ratio * wanted) / (1 - wanted)) / (1 - ratio)
        return elementwise.find_root(
            lambda n, wanted, ratio: relation(n, ratio) - wanted,
            (0.95 * least, 4 * least),
            args=(wanted, ratio),
            tolerances={"xrtol": 1e-8},
        ).x

    few = POINTS // 5
    engine = ours("sizing", "ntu", {"effectiveness": e[:few], "c_ratio": c[:few]}, arrangement=label)
    entrants = engine | {SCIPY: Entrant(find_root, SCIPY_POINTS)}
    return Job(f"`sizing` by root: {label}", entrants, {SCIPY: 60}, rtol=2e-8)


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    e, c = random.uniform(0.05, 0.85, POINTS), random.uniform(0.01, 0.99, POINTS)
    yield _by_root("crossflow", _exact, e, c)
    yield _by_root("crossflow_approx", _fit, e, c)
    inputs = {"effectiveness": (0.03, 0.58, [1e-9, 0.58]), "c_ratio": (0.01, 0.99, [1e-12, 1])}
    yield from ClosedForm("sizing", "ntu", shell_and_tube, inputs, {"arrangement": "shell_and_tube"}).jobs()
