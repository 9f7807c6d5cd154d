"""Tabulates a CoolProp fluid along an isobar, in the layout of `hxkernels._physics.duct.isobar`."""

from __future__ import annotations

import contextlib
import difflib
from collections import deque
from functools import cache, lru_cache
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import Array
from hxkernels._physics.duct import isobar as layout
from hxkernels._physics.duct.isobar import BRANCHES, CELL, HEADER, TERMS, TOP_CELLS, UNSOLVED
from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop
from hxsweep._messages.errors import InputError, shown

CONSTANT = "constant"
ACCURACY = 1e-9
"""The relative error that a cell may have at its check points."""

# A cell narrower than this may miss by more, in inverse proportion to its width, since it then adds no
# more to any integral. That bounds the work at CoolProp's cusps, jumps and noise near the critical point.
_NARROW, _NARROWEST = 0.01, 1e-8
_NARROWEST_GAP = 1e-4  # kelvin: how closely the edge of a range that CoolProp cannot solve is found
_MOST_CELLS = 8000

# Chebyshev's extrema include both ends, so neighbouring cells agree. The checks lie between them.
_NODES = -0.5 * np.cos(np.pi * np.arange(2 * TERMS - 1) / (2 * TERMS - 2))
_FIT = np.linalg.inv(np.vander(_NODES[::2], increasing=True))
_CHECK = np.vander(_NODES[1::2], TERMS, increasing=True)


@cache
def _fluids() -> dict[str, str]:
    """CoolProp's name for each of its names and aliases, in lower case."""
    coolprop = load_coolprop()
    with COOLPROP_LOCK:
        names = coolprop.get_global_param_string("FluidsList").split(",")
        aliases = {alias.lower(): name for name in names for alias in coolprop.get_aliases(name)}
    return aliases | {name.lower(): name for name in names} | {CONSTANT: CONSTANT}


def fluid_name(text: str) -> str:
    """The standard spelling of a pure or pseudo-pure fluid, or of `constant`."""
    typed = text.lower()
    if typed == CONSTANT:
        return CONSTANT
    if typed in _fluids():
        return _fluids()[typed]
    nearest = difflib.get_close_matches(typed[:100], _fluids(), 1, 0.6)
    hint = f"did you mean '{_fluids()[nearest[0]]}'?" if nearest else "such as 'Air', 'Water' or 'CO2'"
    raise InputError(f"unknown fluid {shown(text)}; give '{CONSTANT}' or a pure fluid of CoolProp, {hint}")


class _Phase(NamedTuple):
    """A range of temperature, the reasons beyond its ends, and the phase to impose on CoolProp."""

    lowest: float
    highest: float
    below: float
    above: float
    imposed: Any = None


def _phases(coolprop: Any, state: Any, pressure: float) -> list[_Phase]:
    """The liquid and the gas, or the one phase that there is at this pressure."""
    lowest, highest = state.Tmin(), state.Tmax()
    if state.has_melting_line():
        with contextlib.suppress(ValueError):  # the line does not reach every pressure
            lowest = max(lowest, state.melting_line(coolprop.iT, coolprop.iP, pressure))
    whole = _Phase(lowest, highest, layout.TOO_COLD, layout.TOO_HOT)
    if pressure >= state.p_critical():
        return [whole]
    if pressure < state.trivial_keyed_output(coolprop.iP_triple):
        return [whole._replace(imposed=coolprop.iphase_gas)]
    state.update(coolprop.PQ_INPUTS, pressure, 0.0)
    bubble = state.T()
    state.update(coolprop.PQ_INPUTS, pressure, 1.0)
    gas = whole._replace(lowest=max(state.T(), bubble), below=layout.CONDENSES, imposed=coolprop.iphase_gas)
    liquid = whole._replace(highest=bubble, above=layout.BOILS, imposed=coolprop.iphase_liquid)
    return [each for each in (liquid, gas) if each.lowest < each.highest]


def _sample(coolprop: Any, state: Any, phase: _Phase, pressure: float, temperature: float) -> list[float]:
    """The `Properties`, or NaNs."""
    for imposed in dict.fromkeys([phase.imposed, None]):
        with contextlib.suppress(ValueError, RuntimeError, ZeroDivisionError):
            state.specify_phase(coolprop.iphase_not_imposed if imposed is None else imposed)
            state.update(coolprop.PT_INPUTS, pressure, temperature)
            # CoolProp's density is good to about 1e-9, too noisy to fit. A Newton step polishes it.
            state.specify_phase(coolprop.iphase_gas)  # any single phase skips the saturation check
            state.update(coolprop.DmassT_INPUTS, state.rhomass(), temperature)
            stiffness = state.first_partial_deriv(coolprop.iP, coolprop.iDmass, coolprop.iT)
            density = state.rhomass() - (state.p() - pressure) / stiffness
            state.update(coolprop.DmassT_INPUTS, density, temperature)
            cp, viscosity = state.cpmass(), state.viscosity()
            values = [1 / density, 1 / cp, 1 / viscosity, viscosity * cp / state.conductivity()]
            if all(0 < value < inf for value in values):
                return [*values, state.speed_sound(), density * stiffness]
    return [np.nan] * len(layout.Properties._fields)


def _cells_per_root(phase: _Phase) -> float:
    return TOP_CELLS / (sqrt(phase.highest) - sqrt(phase.lowest))


def _cells(coolprop: Any, state: Any, phase: _Phase, pressure: float, first: int) -> list[Array]:
    """The cells of one phase, each divided until its polynomials meet CoolProp between their nodes."""
    step = 1 / _cells_per_root(phase)
    waiting = deque((sqrt(phase.lowest) + i * step, step) for i in range(TOP_CELLS))
    cells: list[Array] = []
    while waiting:
        start, step = waiting.popleft()
        temperatures = np.clip((start + step * (_NODES + 0.5)) ** 2, phase.lowest, phase.highest).tolist()
        width = 2 * start * step  # in kelvin
        values = np.array([_sample(coolprop, state, phase, pressure, each) for each in temperatures])
        cell, solved = np.full(CELL, UNSOLVED), ~np.isnan(values[:, 0])
        cell[0] = 0
        coefficients = _FIT @ values[::2]
        miss = np.abs(_CHECK @ coefficients / values[1::2] - 1)[:, :4].max()  # the rest only decide in_range
        planned = len(cells) + 1 + len(waiting)
        if miss <= ACCURACY * max(1, _NARROW / width):
            cell[1:] = coefficients.T.ravel()
        elif solved.all() and width < _NARROWEST:  # a jump, about which a polynomial would swing
            cell[1:] = 0
            cell[1::TERMS] = values[TERMS - 1]
        elif solved.any() and (solved.all() or width > _NARROWEST_GAP) and planned < _MOST_CELLS:
            cell[0] = first + planned * CELL
            waiting.extend((start + i * step / BRANCHES, step / BRANCHES) for i in range(BRANCHES))
        cells.append(cell)
    return cells


def _without_properties() -> Array:
    header = [0.0, inf, 0.0, 2 * HEADER, UNSOLVED, UNSOLVED]
    return np.array(header + header + [0.0] + [UNSOLVED] * (CELL - 1))


@lru_cache(maxsize=1024)
def _tabulate(fluid: str, pressure: float) -> Array:
    coolprop = load_coolprop()
    state = coolprop.AbstractState("HEOS", fluid)
    try:
        phases = _phases(coolprop, state, pressure) if pressure <= state.pmax() else []
    except (ValueError, RuntimeError):
        phases = []
    if not phases:
        return _without_properties()
    headers, cells = [], list[Array]()
    for phase in phases:
        first = 2 * HEADER + len(cells) * CELL
        headers.append([phase.lowest, phase.highest, _cells_per_root(phase), first, phase.below, phase.above])
        cells += _cells(coolprop, state, phase, pressure, first)
    return np.concatenate([headers[0], headers[-1], *cells])


def fluid_table(fluid: str, pressure: float) -> Array:
    """The table of `fluid` at `pressure`. Threads that want the same one wait for the first to make it."""
    with COOLPROP_LOCK:
        return _tabulate(fluid, pressure)
