"""Python as engineers write it: correlations that branch, and scripts that iterate or call SciPy."""

from __future__ import annotations

import cmath
import inspect
import math
import runpy
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ht
import ht.numba
import numba
import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import fsolve

import hxsweep
from timing import OURS, Entrant, Job

POINTS = 1_000_000
FLOW, PRANDTL = (10, 1e6), (0.7, 200)
CORRELATIONS = {
    "Nu_cylinder_Zukauskas": (FLOW, PRANDTL),
    "Nu_horizontal_cylinder_Morgan": (PRANDTL, (1e-3, 1e9)),
    "Nu_horizontal_plate_laminar_Baehr": (FLOW, (0.001, 200)),
    "Nu_external_horizontal_plate": ((1e3, 1e7), PRANDTL),
    "Nu_horizontal_plate_McAdams": (PRANDTL, (1e3, 1e9)),
    "Nu_horizontal_plate_VDI": (PRANDTL, (1e3, 1e9)),
    "Nu_vertical_cylinder_Griffiths_Davis_Morgan": (PRANDTL, (1e6, 1e11)),
    "Nu_Nusselt_Rayleigh_Hollands": (PRANDTL, (1e2, 1e8)),
    "Nu_plate_Martin": ((200, 1e4), PRANDTL, (20, 70)),
    "effectiveness_from_NTU": ((0.05, 8), (0.05, 1)),
}


def pipe(reynolds: float, roughness: float) -> float:
    if reynolds < 2300:
        return 64 / reynolds
    friction, change = 0.02, 1.0
    while abs(change) > 1e-12:
        change = (2 * math.log10(roughness / 3.7 + 2.51 / (reynolds * math.sqrt(friction)))) ** -2 - friction
        friction += change
    return friction


def radiating_wall(h: float, t_gas: float) -> float:
    def balances(t: Any) -> list[float]:
        through = 40 * (t[0] - t[1])
        return [h * (t_gas - t[0]) - through, through - 10 * (t[1] - 293) - 4.5e-8 * (t[1] ** 4 - 293.0**4)]

    return fsolve(balances, [t_gas, 400])[1]


def variable_u(slope: float, t_out: float) -> float:
    return quad(lambda t: (1800 + 3 * t) / ((300 + slope * t) * (t - 290)), t_out, 420)[0]


def cooling_tank(ua: float, t_start: float) -> float:
    def rates(time: float, t: Any) -> list[float]:
        return [-(ua * abs(t[0] - 293) ** 1.25 + 1e-7 * (t[0] ** 4 - 293.0**4)) / 4e5]

    return solve_ivp(rates, (0, 7200), [t_start], rtol=1e-6, atol=1e-6).y[0, -1]


def wave(depth: float, frequency: float) -> float:
    """Complex numbers cannot be compiled. A call takes about a microsecond."""
    root = cmath.sqrt(1j * frequency)
    return abs(cmath.exp(-depth * root) / (1 + root) + cmath.tanh(root) / root)


def _in_python() -> Job:
    columns = _columns(wave, ((0.1, 3), (0.1, 10)), 200_000)
    rows = [each.tolist() for each in columns.values()]
    warnings.filterwarnings("ignore", ".*wave runs in Python")
    entrants = {
        OURS: _ours(wave, columns),
        "a plain loop": Entrant(
            lambda: [wave(a, b) for a, b in zip(*rows, strict=True)], 200_000, floor=True
        ),
    }
    return Job("a call that runs in Python", entrants, rounds=5, limit="a plain loop")


def _columns(function: Callable[..., Any], ranges: Any, count: int) -> dict[str, Any]:
    random, names = np.random.default_rng(1), inspect.signature(function).parameters
    return {
        name: np.exp(random.uniform(*np.log(ends), count)) for name, ends in zip(names, ranges, strict=False)
    }


def _ours(function: Callable[..., Any], columns: dict[str, Any]) -> Entrant:
    name = next(iter(hxsweep.evaluate(function, **columns)))
    out = {name: np.empty(count := len(next(iter(columns.values()))))}
    return Entrant(lambda: hxsweep.evaluate(function, [name], out=out, **columns)[name], count)


def _correlation(name: str, ranges: Any) -> Job:
    columns, compiled, out = (
        _columns(getattr(ht, name), ranges, POINTS),
        getattr(ht.numba, name),
        np.empty(POINTS),
    )

    @numba.njit
    def of_two(a: Any, b: Any, out: Any) -> Any:
        for k in range(len(out)):
            out[k] = compiled(a[k], b[k])
        return out

    @numba.njit
    def of_three(a: Any, b: Any, c: Any, out: Any) -> Any:
        for k in range(len(out)):
            out[k] = compiled(a[k], b[k], c[k])
        return out

    loop: Any = of_two if len(ranges) == 2 else of_three
    entrants = {
        OURS: _ours(getattr(ht, name), columns),
        "ht.numba": Entrant(lambda: loop(*columns.values(), out), POINTS),
    }
    return Job(name, entrants, {"ht.numba": 3}, rounds=5, group="ten branching correlations of `ht`")


def _script(function: Callable[..., Any], *ranges: Any) -> Job:
    columns = _columns(function, ranges, 100_000)
    rows = np.array(list(columns.values())).T[:300].tolist()
    entrants = {
        OURS: _ours(function, columns),
        "its own loop": Entrant(
            lambda: [function(*row) for row in rows],
            len(rows),
            answer=lambda found: [each["length"] if isinstance(each, dict) else each for each in found],
        ),
    }
    group = "five scripts that iterate or call SciPy"
    return Job(function.__name__, entrants, {"its own loop": 200}, rtol=1e-5, rounds=5, group=group)


def jobs() -> Iterator[Job]:
    for name, ranges in CORRELATIONS.items():
        yield _correlation(name, ranges)
    cooler = runpy.run_path(str(Path(__file__).parents[2] / "configs/own/double_pipe.py"))["cooler"]
    yield _script(cooler, (0.05, 1), (0.2, 2))
    yield _script(pipe, (1e3, 1e7), (1e-6, 0.05))
    yield _script(radiating_wall, (10, 200), (500, 1200))
    yield _script(variable_u, (0.5, 5), (300, 380))
    yield _script(cooling_tank, (5, 50), (330, 370))
    yield _in_python()
