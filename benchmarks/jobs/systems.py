"""A system of four equations, and a constrained optimum in four variables, at every point of a grid."""

from __future__ import annotations

import runpy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optimistix
from scipy.optimize import fsolve, minimize

import hxsweep
from timing import OURS, Entrant, Job

jax.config.update("jax_enable_x64", True)

GUESS = [700.0, 600.0, 450.0, 350.0]
BOUNDS = {"width": (0.1, 1.2), "length": (0.3, 2.5), "gap": (1.5e-3, 5e-3), "angle": (25.0, 70.0)}


def furnace(a: Any, b: Any, c: Any, d: Any, h: Any, t_gas: Any) -> dict[str, Any]:
    """The heat balances of the four faces of two walls with a radiating gap between them."""
    first, gap, second = 40 * (a - b), 3e-8 * (b**4 - c**4) + 4 * (b - c), 25 * (c - d)
    loss = 10 * (d - 293) + 4.5e-8 * (d**4 - 293.0**4)
    return {"ra": h * (t_gas - a) - first, "rb": first - gap, "rc": gap - second, "rd": second - loss}


def _ours(cube: Any) -> Entrant:
    return Entrant(lambda: cube.compute(scheduler="synchronous").values.ravel(), cube.size)


def _points(grid: dict[str, Any]) -> Any:
    return np.array([each.ravel() for each in np.meshgrid(*grid.values(), indexing="ij")])


def _system() -> Job:
    grid = {"h": np.linspace(20, 200, 1000), "t_gas": np.linspace(600, 1200, 1000)}
    solve = {
        name: {"equation": f"r{name} == 0", "between": [250, 1500], "guess": guess}
        for name, guess in zip("abcd", GUESS, strict=True)
    }
    points, solver = _points(grid), optimistix.Newton(rtol=1e-9, atol=1e-6)
    few, many = points[:, :1000].T.tolist(), jnp.array(points[:, :20_000].T)

    def balances(t: Any, given: Any) -> Any:
        return jnp.array(list(furnace(*t, *given).values()))

    def plain(t: Any, *given: float) -> list[float]:
        return list(furnace(*t.tolist(), *given).values())

    mapped = jax.jit(
        jax.vmap(lambda given: optimistix.root_find(balances, solver, jnp.array(GUESS), given).value[3])
    )
    entrants = {
        OURS: _ours(hxsweep.sweep(furnace, grid, outputs=["d"], solve=solve).d),
        "SciPy fsolve": Entrant(lambda: [fsolve(plain, GUESS, tuple(each))[3] for each in few], len(few)),
        "Optimistix": Entrant(lambda: mapped(many).block_until_ready(), len(many)),
    }
    return Job(
        "`[solve]`, four equations", entrants, {"SciPy fsolve": 200, "Optimistix": 4}, rtol=1e-7, rounds=5
    )


def _optimum(starts: int | None, target: float) -> Job:
    plates = runpy.run_path(str(Path(__file__).parents[2] / "configs/own/plates.py"))["plates"]
    grid = {"allowed": np.linspace(3e4, 8e4, 100), "duty": np.linspace(1e5, 2e5, 50)}
    asked = {"minimise": "cost", "over": BOUNDS, "where": "drop <= allowed and approach <= 4"}
    cube = hxsweep.sweep(
        plates, grid, outputs=["cost"], optimise=asked | ({"starts": starts} if starts else {})
    )
    low, high = np.array(list(BOUNDS.values())).T

    def cheapest(allowed: float, duty: float) -> float:
        def design(u: Any) -> Any:
            return plates(duty, *(low + u * (high - low)).tolist())

        def margins(u: Any) -> list[float]:
            found = design(u)
            return [1 - found["drop"] / allowed, 1 - found["approach"] / 4]

        limits = {"type": "ineq", "fun": margins}
        found = minimize(
            lambda u: design(u)["cost"] / 1e3, [0.5] * 4, bounds=[(0, 1)] * 4, constraints=limits, tol=1e-9
        )
        return found.fun * 1e3

    few = _points(grid)[:, :50].T.tolist()
    entrants = {OURS: _ours(cube.cost), "SciPy SLSQP": Entrant(lambda: [cheapest(*x) for x in few], len(few))}
    name = f"`[optimise]`, four variables, {'one start' if starts else 'default starts'}"
    return Job(name, entrants, {"SciPy SLSQP": target}, rtol=1e-5, rounds=3)


def jobs() -> Iterator[Job]:
    yield _system()
    yield _optimum(1, 100)
    yield _optimum(None, 20)
