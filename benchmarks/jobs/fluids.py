"""Scripts that call CoolProp, with their tables made. Run as a program, it times them with an empty cache."""

from __future__ import annotations

import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from CoolProp import CoolProp
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

import hxsweep
from timing import OURS, Entrant, Job

ROOT = Path(__file__).parents[2]
LOOP, STATE, TESPY = "its own loop", "`AbstractState` with HEOS", "TESPy, each point from the last"


def temperature(p: float, h: float, fluid: str) -> float:
    return PropsSI("T", "P", p, "H", h, fluid)


def heat_pump(t_evap: float, t_sink: float, ua: float) -> dict[str, float]:
    low = PropsSI("P", "T", t_evap, "Q", 1, "R134a")
    h1, s1 = PropsSI("H", "P", low, "Q", 1, "R134a"), PropsSI("S", "P", low, "Q", 1, "R134a")

    def states(t_cond: float) -> tuple[float, float]:
        high = PropsSI("P", "T", t_cond, "Q", 0, "R134a")
        h2 = h1 + (PropsSI("H", "P", high, "S", s1, "R134a") - h1) / 0.75
        return h2, PropsSI("H", "P", high, "Q", 0, "R134a")

    def excess(t_cond: float) -> float:
        h2, h3 = states(t_cond)
        return 0.05 * (h2 - h3) - ua * (t_cond - t_sink)

    h2, h3 = states(brentq(excess, t_sink, 360))
    return {"cop": (h2 - h3) / (h2 - h1)}


def _ready(name: str) -> Any:
    return runpy.run_path(str(ROOT / f"configs/own/{name}.py"))[name]


def _drawn(count: int, **ranges: tuple[float, float]) -> dict[str, Any]:
    random = np.random.default_rng(0)
    return {name: random.uniform(*ends, count) for name, ends in ranges.items()}


def _state(fluid: str, pressures: tuple[float, float], temperatures: tuple[float, float]) -> Job:
    """Liquid, vapour and the dome between them."""
    points = _drawn(10**6, p=pressures, h=PropsSI("H", "P", pressures[1], "T", list(temperatures), fluid))
    state, rows = (
        CoolProp.AbstractState("HEOS", fluid),
        np.transpose([points["h"], points["p"]])[:2000].tolist(),
    )

    def flashes() -> list[float]:
        return [state.update(CoolProp.HmassP_INPUTS, h, p) or state.T() for h, p in rows]

    def ours() -> Any:
        return hxsweep.evaluate(temperature, ["temperature"], **points, fluid=fluid)["temperature"]

    entrants = {OURS: Entrant(ours, 10**6), STATE: Entrant(flashes, len(rows))}
    return Job(f"T from (p, h), {fluid}", entrants, {STATE: 300}, rtol=1e-7, rounds=5)


def _cycle(name: str, function: Callable[..., Any], points: dict[str, Any], few: int) -> Job:
    columns = np.broadcast_arrays(*points.values())
    rows = np.transpose([each[:few] for each in columns]).tolist()
    entrants = {
        OURS: Entrant(lambda: hxsweep.evaluate(function, ["cop"], **points)["cop"], len(columns[0])),
        LOOP: Entrant(lambda: [function(*row)["cop"] for row in rows], few),
    }
    return Job(name, entrants, {LOOP: 2000}, rtol=1e-6, rounds=3)


def _recompression() -> Job:
    """TESPy solves for the split at which both flows meet at one temperature. The script is given it."""
    script, network = (
        _ready("recompression"),
        runpy.run_path(str(ROOT / "tests/tespy_cycles.py"))["Recompression"](),
    )
    points = _drawn(100_000, split=(0.2, 0.35), t_cooled=(306, 320), t_turbine=(800, 950))
    rows = np.transpose([points["t_cooled"], points["t_turbine"]])[:5].tolist()
    points["split"][:5] = [network(*row)[0] for row in rows]
    entrants = {
        OURS: Entrant(lambda: hxsweep.evaluate(script, **points)["efficiency"], 100_000),
        TESPY: Entrant(lambda: [network(*row)[1] for row in rows], len(rows)),
    }
    return Job("the recompression cycle", entrants, {TESPY: 5000}, rtol=1e-5, rounds=3)


JOBS: list[Callable[[], Job]] = [
    lambda: _state("Propane", (1e5, 4e6), (240, 400)),
    lambda: _state("CO2", (3e6, 3e7), (260, 800)),
    lambda: _cycle(
        "a heat pump on R134a",
        heat_pump,
        _drawn(10**5, t_evap=(255, 285), t_sink=(295, 325), ua=(800, 3000)),
        20,
    ),
    lambda: _cycle(
        "the heat pump on a blend",
        _ready("heat_pump"),
        {"propane": 0.5} | _drawn(20_000, source_drop=(1, 20), sink_rise=(5, 15)),
        2,
    ),
    _recompression,
]


def jobs() -> Iterator[Job]:
    return (make() for make in JOBS)


if __name__ == "__main__":
    if sys.argv[1:]:
        job, began = JOBS[int(sys.argv[1])](), time.process_time()
        job.entrants[OURS].run()
        print(f"{job.name}: {time.process_time() - began:.1f} s with an empty cache")
    for place in () if sys.argv[1:] else range(len(JOBS)):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "jobs.fluids", str(place)]
            subprocess.run(command, env=os.environ | {"HXSWEEP_CACHE_DIR": folder}, check=True)
