"""Tabulates a pure fluid along one isobar for `duct_ode`, as `hxkernels._physics.duct.isobar` reads it.

The integrator needs 1e-9, and reads four properties at each of its stages. A table in the temperature alone
gives that ten times sooner than one in the pressure and the enthalpy.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from hxkernels._graph import Array
from hxkernels._maths.fitting import MEMORY, Fit, Side
from hxkernels._physics.duct.isobar import BOILS, CONDENSES, TOO_COLD, TOO_HOT, UNSOLVED, Phase, Properties
from hxsweep._fluids.coolprop import COOLPROP_LOCK, FAILURES
from hxsweep._fluids.march import State
from hxsweep._fluids.names import parse
from hxsweep._fluids.pure import Pure

_ALLOWED = np.array([5e-10] * 4 + [1e-7] * 2)  # relative. The last two properties only decide in_range
_CELLS = 64
_NARROW = 0.01  # kelvin. A narrower patch may miss by more, since it then adds no more to any integral


def duct_table(fluid: str, data: float, pressure: float) -> Array:
    """`data` is the fluid's `signature_number`."""
    with COOLPROP_LOCK:
        return _phases(fluid, data, pressure)


@lru_cache(maxsize=64)
def _substance(fluid: str, data: float) -> Pure:
    return Pure(parse(fluid))


@lru_cache(maxsize=1 << 16)
def _phases(fluid: str, data: float, pressure: float) -> Array:
    """The liquid and the gas, or twice the one phase that there is at this pressure."""
    substance = _substance(fluid, data)
    whole = Phase(substance.lowest(pressure), substance.state.Tmax(), 0.0, TOO_COLD, TOO_HOT)
    parts: list[tuple[Phase, State | None]] = []
    with suppress(*FAILURES):
        if pressure <= substance.state.pmax():
            liquid, gas, *_ = substance.dome(math.log(pressure))
            parts = [(whole, gas)]
            if liquid and liquid is not gas:
                below = whole._replace(highest=liquid.t, above=BOILS), liquid
                parts = [below, (whole._replace(lowest=max(gas.t, liquid.t), below=CONDENSES), gas)]
    parts = [(phase, start) for phase, start in parts if phase.lowest < phase.highest]
    phases = []
    for phase, start in parts or [(Phase(0.0, 1e9, 0.0, UNSOLVED, UNSOLVED), None)]:
        side = Side(phase.lowest, phase.highest, _CELLS)
        strict = (side.high - side.low) / _CELLS / _NARROW
        fit = Fit(
            partial(_sample, substance, pressure, start), [side], _allowed, strict, math.inf, failure=UNSOLVED
        )
        phases.append(phase._replace(root=MEMORY.add(fit.root())))
    return np.array([*phases[0], *phases[-1]])


def _allowed(samples: Array) -> Array:
    return _ALLOWED * samples.min(axis=(0, 1))


def _sample(substance: Pure, pressure: float, start: State | None, temperatures: Array) -> Array:
    found, phase = np.full((len(temperatures), len(Properties._fields)), np.nan), substance.phase
    for row, t in zip(found, temperatures.tolist(), strict=True) if start else ():
        with suppress(*FAILURES):
            here = phase.at(t, phase.with_temperature(start, pressure, t).density)  # type: ignore[arg-type]
            cp, viscosity = phase.state.cpmass(), phase.state.viscosity()
            values = [1 / here.density, 1 / cp, 1 / viscosity, viscosity * cp / phase.state.conductivity()]
            if min(values) > 0:
                row[:] = [*values, phase.state.speed_sound(), here.density * here.slopes[1]]
    return found
