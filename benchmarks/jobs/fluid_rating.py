"""The duty of a CO2 gas cooler from its UA, on maps of 1e6 points. The tables are made beforehand."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

import hxsweep
from timing import OURS, Entrant, Job

FLOW_HOT, T_HOT_IN, PRESSURE_COLD, T_COLD_IN = 0.1, 390.0, 3e5, 290.0
SCIPY, TESPY = "SciPy: tables and brentq", "TESPy: sectioned exchanger"
ONE_PRESSURE = "the same at one pressure"
FIXED = {"fluid_hot": "CO2", "flow_hot": FLOW_HOT, "t_hot_in": T_HOT_IN, "arrangement": "counterflow"}
FIXED |= {"fluid_cold": "Water", "pressure_cold": PRESSURE_COLD, "t_cold_in": T_COLD_IN}
ROWS, SECTIONS = 2000, 2000  # of the script, which then meets 1e-5


@cache
def _table(fluid: str, pressure: float) -> tuple[np.ndarray, np.ndarray]:
    temperatures = np.linspace(T_COLD_IN, T_HOT_IN, ROWS)
    return PropsSI("H", "T", temperatures, "P", pressure, fluid), temperatures


def with_scipy(pressure: float, flow_cold: float, ua: float) -> float:
    """Its tables are made beforehand, and are not timed."""
    (h_hot, t_hot), (h_cold, t_cold) = _table("CO2", pressure), _table("Water", PRESSURE_COLD)
    shares = (np.arange(SECTIONS) + 0.5) / SECTIONS

    def excess(duty: float) -> float:
        hot = np.interp(h_hot[-1] - duty * shares / FLOW_HOT, h_hot, t_hot)
        gap = hot - np.interp(h_cold[0] + duty * (1 - shares) / flow_cold, h_cold, t_cold)
        return duty - ua / np.mean(1 / gap) if gap.min() > 0 else duty

    most = min(FLOW_HOT * np.ptp(h_hot), flow_cold * np.ptp(h_cold))
    return brentq(excess, 0, most, rtol=1e-7)


def with_tespy(pressure: float, flow_cold: float, ua: float) -> float:
    """With its default of 50 sections, which meets about 1e-3. A first solution gives it a start."""
    from tespy.components import SectionedHeatExchanger, Sink, Source
    from tespy.connections import Connection
    from tespy.networks import Network

    network, cooler = Network(iterinfo=False), SectionedHeatExchanger("cooler")
    inlets = [Connection(Source(f"source {k}"), "out1", cooler, f"in{k}") for k in (1, 2)]
    network.add_conns(*inlets, *(Connection(cooler, f"out{k}", Sink(f"sink {k}"), "in1") for k in (1, 2)))
    inlets[0].set_attr(fluid={"CO2": 1}, p=pressure, m=FLOW_HOT, T=T_HOT_IN)
    inlets[1].set_attr(fluid={"Water": 1}, p=PRESSURE_COLD, m=flow_cold, T=T_COLD_IN)
    cooler.set_attr(dp1=0, dp2=0, Q=-1e4)
    network.solve("design")
    cooler.set_attr(Q=None, UA=ua)
    network.solve("design")
    return -cooler.Q.val_SI


def _job(pressures: int, flows: int, sizes: int) -> Job:
    axes = np.ix_(
        np.linspace(9e6, 13e6, pressures), np.linspace(0.08, 0.2, flows), np.linspace(500, 3000, sizes)
    )
    points = np.stack(np.broadcast_arrays(*axes), axis=-1).reshape(-1, 3)
    sample = np.random.default_rng(0).integers(len(points) // pressures * 3, size=100)

    def ours() -> np.ndarray:
        swept = dict(zip(("pressure_hot", "flow_cold", "ua"), axes, strict=True))
        return hxsweep.evaluate("fluid_rating", **FIXED, **swept)["duty"]

    entrants = {
        OURS: Entrant(ours, len(points), answer=lambda duty: duty.ravel()[sample]),
        SCIPY: Entrant(lambda: [with_scipy(*point) for point in points[sample]], len(sample)),
        TESPY: Entrant(lambda: [with_tespy(*point) for point in points[sample[:2]].tolist()], 2),
    }
    name = f"`fluid_rating`, every output, {pressures:,} pressures"
    return Job(name, entrants, {SCIPY: 100, TESPY: 10_000}, rtol=1e-3, rounds=3)


def _scattered() -> Job:
    """The same random points with one pressure, and with a pressure for each."""
    pressure, flow, ua = (
        np.random.default_rng(0).uniform([9e6, 0.08, 500], [13e6, 0.2, 3000], (10**6, 3)).T.copy()
    )

    def at(pressure: Any) -> Callable[[], np.ndarray]:
        return lambda: hxsweep.evaluate(
            "fluid_rating", **FIXED, pressure_hot=pressure, flow_cold=flow, ua=ua
        )["duty"]

    entrants = {OURS: Entrant(at(pressure), len(ua)), ONE_PRESSURE: Entrant(at(11e6), len(ua), floor=True)}
    name = "`fluid_rating`, a pressure for each point"
    return Job(name, entrants, {ONE_PRESSURE: 1 / 3}, rounds=2, limit=ONE_PRESSURE)


def jobs() -> Iterator[Job]:
    yield _job(100, 100, 100)
    yield _scattered()
