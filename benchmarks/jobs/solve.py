"""`[solve]` beside SciPy's vectorised solvers, on the same NumPy functions and the same brackets."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import elementwise

import hxsweep
from timing import OURS, Entrant, Job

SCIPY_ROWS = 20  # of 1000 points. Its arrays then stay in the cache, where it is fastest


def outlet(ua: Any, c_hot: Any, t_hot_in: Any) -> Any:
    """The cold outlet of a counterflow exchanger that heats 2000 W/K from 290 K."""
    ratio = 2000 / c_hot
    decayed = np.exp(ua / 2000 * (ratio - 1))
    return 290 + (1 - decayed) / (1 - ratio * decayed) * (t_hot_in - 290)


def colebrook(friction: Any, reynolds: Any, roughness: Any) -> Any:
    root = np.sqrt(friction)
    return 1 / root + 2 * np.log10(roughness / 3.7 + 2.51 / (reynolds * root))


def _job(
    function: Callable[..., Any], unknown: str, target: float, between: list[float], grid: dict[str, Any]
) -> Job:
    name = function.__name__
    solve = {unknown: {"equation": f"{name} == {target}", "between": between}}
    cube = hxsweep.sweep(function, grid, outputs=[unknown], solve=solve)[unknown]
    outer, inner = grid.values()
    args = tuple(each.ravel() for each in np.meshgrid(outer[:SCIPY_ROWS], inner, indexing="ij"))

    def scipy() -> Any:
        return elementwise.find_root(
            lambda *x: function(*x) - target, between, args=args, tolerances={"xrtol": 1e-10}
        ).x

    entrants = {
        OURS: Entrant(lambda: cube.compute(scheduler="synchronous").values.ravel(), cube.size),
        "SciPy find_root": Entrant(scipy, args[0].size),
    }
    return Job(f"`[solve]`, {name}", entrants, {"SciPy find_root": 20})


def jobs() -> Iterator[Job]:
    streams = {"c_hot": np.linspace(2500, 9000, 1000), "t_hot_in": np.linspace(335, 450, 1000)}
    yield _job(outlet, "ua", 330.0, [10, 1e6], streams)
    pipes = {"reynolds": np.geomspace(4e3, 1e7, 1000), "roughness": np.geomspace(1e-6, 0.05, 1000)}
    yield _job(colebrook, "friction", 0.0, [1e-3, 1], pipes)
