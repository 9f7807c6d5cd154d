"""The unit cost of heat, its optimum, and the pressure loss, around the cost paper's example."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from array_peers import POINTS, ClosedForm, ours
from timing import Entrant, Job

SCIPY_POINTS = 20_000  # its arrays then stay in the cache, where it is fastest

# The defaults, folded into constants as one would by hand. Rates are per second and per W/K of C_cold.
T_COLD, C_COLD = 288.15, 5000 / 3600 * 4186
CHARGE = (0.5 * 0.17 * 11 + 1 + 0.7) / 10 / (3600 * 7200)
ENTROPY, FIXED = 6.94e-8 * T_COLD, 1000 * CHARGE / C_COLD
HOT_FRICTION = 6.94e-8 * 4 * 0.01 * 2e5 / 1000 / 4186
PER_NTU = 700 / 1000 * CHARGE + 0.75 * HOT_FRICTION


def counterflow_cost(xp: Any) -> Callable[..., Any]:
    def unit_cost(n: Any, r: Any, t_hot: Any) -> Any:
        e = xp.exp(n * (r - 1.0))
        rise = xp.where(r != 1.0, (1.0 - e) / (1.0 - r * e), n / (1.0 + n)) * (t_hot - T_COLD)
        entropy = xp.log1p(-r * rise / t_hot) / r + xp.log1p(rise * (1.0 / T_COLD))
        return (ENTROPY * entropy + FIXED + n * (PER_NTU + HOT_FRICTION / r)) / rise

    return unit_cost


def pressure_loss(xp: Any) -> Callable[..., Any]:
    def loss(friction: Any, euler: Any, stanton: Any) -> Any:
        return (friction + 1.5 / 150) / (8 * 1.25 * euler * stanton)

    return loss


def _slope(n: Any, r: Any, t_hot: Any) -> Any:
    """The unit cost's derivative, times a positive factor."""
    e = np.exp(n * (r - 1.0))
    p = (1.0 - e) / (1.0 - r * e)
    cooled, warmed = p * r * (1.0 - T_COLD / t_hot), p * (t_hot / T_COLD - 1.0)
    relief = (np.log1p(-cooled) + cooled / (1.0 - cooled)) / r + np.log1p(warmed) - warmed / (1.0 + warmed)
    growth = PER_NTU + HOT_FRICTION / r
    return p * growth - (1.0 - p) * (1.0 - r * p) * (ENTROPY * relief + FIXED + growth * n)


def _optimum(r: Any, t_hot: Any) -> Job:
    """Minimising the flat cost leaves NTU short of 1e-8. For that SciPy needs the derivative, by hand."""
    given = {"args": (r[:SCIPY_POINTS], t_hot[:SCIPY_POINTS]), "tolerances": {"xrtol": 1e-8}}
    solvers = {
        "SciPy find_minimum": lambda: elementwise.find_minimum(counterflow_cost(np), (0.2, 4, 99), **given).x,
        "SciPy find_root, hand derivative": lambda: elementwise.find_root(_slope, (0.5, 30), **given).x,
    }
    arrays = {"cold_hot_ratio": r[: POINTS // 5], "t_hot_in": t_hot[: POINTS // 5]}
    entrants = ours("cost_optimum", "ntu_opt", arrays, arrangement="counterflow")
    entrants |= {name: Entrant(solve, SCIPY_POINTS) for name, solve in solvers.items()}
    return Job("`cost_optimum`", entrants, dict.fromkeys(solvers, 60), rtol=1e-4)


def jobs() -> Iterator[Job]:
    plant = {
        "ntu_cold": (0.1, 10, [1e-9, 1, 50]),
        "cold_hot_ratio": (0.2, 2, [1e-6, 1 - 1e-12, 1, 1 + 1e-12]),
        "t_hot_in": (320, 420, [T_COLD + 1e-6, 340]),
    }
    cost = ClosedForm("cost", "unit_cost", counterflow_cost, plant, {"arrangement": "counterflow"})
    yield from cost.jobs()
    yield _optimum(*cost.arrays()[1:])
    flow = {
        "friction_factor": (0.01, 0.05, [0, 0.03]),
        "euler": (50, 500, [100]),
        "stanton": (1e-4, 1e-3, [1e-9]),
    }
    tube = {"minor_loss": 1.5, "length_ratio": 150, "diameter_ratio": 1.25}
    yield from ClosedForm("pressure_loss", "loss", pressure_loss, flow, tube).jobs()
