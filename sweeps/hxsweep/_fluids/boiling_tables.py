"""Tabulates a fluid's evaporation or condensation at constant pressure, once for each state."""

from __future__ import annotations

import itertools
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Array
from hxkernels._graph.reasons import reason
from hxsweep._fluids.boiling import Flashed, Followed, Inlet, liquid_splits
from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop
from hxsweep._fluids.equilibrium import FAILURES

NO_SATURATION = reason(
    "CoolProp finds no bubble and dew point: the fluid is frozen, or near or past critical"
)
NO_CURVE = reason("CoolProp cannot trace a smooth boiling curve between the bubble and the dew point")
MAY_FREEZE = reason("a component is below its triple point, where its data end, and may freeze out")
TWO_LIQUIDS = reason("the liquid is unstable and would split in two, which the model does not describe")

# Kelvin by which a piece may miss at its middle, where a cubic errs most. The second figure is for
# states that only CoolProp's flash solves, and with more scatter than the first.
_TOLERANCES = (1e-7, 1e-5)
_LOOSE = 100.0  # pascal; below it that flash stops early, up to 0.001 K from the solution
_NO_GLIDE = 1e-9  # kelvin; less is the noise of the iterations
_FIRST_PIECES, _MOST_PIECES, _NARROWEST = 4, 2048, 2.0**-24
_REMEMBERED = 1 << 15  # states; a curve takes about 1 kB
_FLAT_PIECE = (0.0, 1.0, 0.0, 0.0, 0.0, 0.0)
_ISOBARS: tuple[type[Flashed | Followed], ...] = (Flashed, Followed)
_INLET_VAPOUR = {"evaporation": 0.0, "condensation": 1.0}


def saturation_table(fluid: str, process: str, t_in: float, mole_fraction: float = 1.0) -> Array:
    """The pressure; the glide, enthalpy rise and entropy rise from bubble to dew point; and `in_range`."""
    with COOLPROP_LOCK:  # outside the cache, so that two threads never solve the same state
        return _saturation(Inlet(fluid, mole_fraction, _INLET_VAPOUR[process], t_in))


def curve_table(fluid: str, process: str, t_in: float, mole_fraction: float = 1.0) -> Array:
    """The T–h line from the inlet on, laid out as `hxkernels._physics.glide.curve` reads it."""
    with COOLPROP_LOCK:
        return _curve(Inlet(fluid, mole_fraction, _INLET_VAPOUR[process], t_in))


class _Ends(NamedTuple):
    table: Array
    sound: bool  # if not, a second way of solving may do better


@lru_cache(maxsize=_REMEMBERED)
@np.errstate(all="raise", under="ignore")
def _saturation(inlet: Inlet) -> Array:
    found = []
    for isobar in _ISOBARS:
        with suppress(*FAILURES):
            found.append(_ends(isobar(inlet)))
            if found[-1].sound:
                return found[-1].table
    return found[0].table if found else np.full(5, NO_SATURATION)


def _ends(at: Flashed | Followed) -> _Ends:
    bubble, dew, state = at(0.0), at(1.0), at.state
    glide, enthalpy, entropy = np.subtract(dew[:3], bubble[:3])
    # As dh = T·ds, Δh/Δs lies between the two temperatures, unless one of the points is spurious.
    if not (entropy > 0 and 0.99999 * bubble.temperature < enthalpy / entropy < 1.00001 * dew.temperature):
        raise ValueError("not one isobar")
    if bubble.temperature < state.Tmin() - _NO_GLIDE:  # for a mixture, only the mean of the triple points
        return _Ends(np.full(5, NO_SATURATION), True)
    values = at.pressure, 0.0 if glide < _NO_GLIDE else glide, enthalpy, entropy
    if len(dew.liquid) == 1:
        return _Ends(np.array([*values, 1.0]), True)
    triple_point = max(state.get_fluid_constant(k, load_coolprop().iT_triple) for k in range(len(dew.liquid)))
    splits = liquid_splits(state, bubble) or liquid_splits(state, dew)
    in_range = MAY_FREEZE if bubble.temperature < triple_point - _NO_GLIDE else TWO_LIQUIDS if splits else 1.0
    return _Ends(
        np.array([*values, in_range]), not splits and (at.pressure > _LOOSE or isinstance(at, Followed))
    )


@lru_cache(maxsize=_REMEMBERED)
@np.errstate(all="raise", under="ignore")
def _curve(inlet: Inlet) -> Array:
    glide = _saturation(inlet)[1]
    if not glide > 0:
        return np.array([1.0 if glide == 0 else NO_SATURATION, *_FLAT_PIECE])
    for tolerance, isobar in itertools.product(_TOLERANCES, _ISOBARS):
        with suppress(*FAILURES):
            pieces = _pieces(isobar(inlet), inlet.vapour, glide, tolerance)
            return np.append(len(pieces), pieces)
    return np.array([NO_CURVE, *_FLAT_PIECE])


def _pieces(at: Flashed | Followed, vapour: float, glide: float, tolerance: float) -> list[tuple[float, ...]]:
    """Halve ranges of quality until a cubic through four of five even points also meets the middle one."""
    inlet, outlet, sign = at(vapour), at(1 - vapour), 1 - 2 * vapour
    if abs(sign * (outlet.temperature - inlet.temperature) - glide) > 10 * tolerance:
        raise ValueError("another isobar than that of the two ends")
    heat = outlet.enthalpy - inlet.enthalpy
    waiting = [(k / _FIRST_PIECES, 1 / _FIRST_PIECES) for k in reversed(range(_FIRST_PIECES))]
    pieces: list[tuple[float, ...]] = []
    while waiting:
        done, extent = waiting.pop()
        points = [at(vapour + sign * (done + extent * k / 4)) for k in range(5)]
        duty = [(point.enthalpy - inlet.enthalpy) / heat for point in points]
        if extent < _NARROWEST or len(pieces) >= _MOST_PIECES or duty != sorted(set(duty)):
            raise ValueError("the curve jumps")
        x = [(each - duty[0]) / (duty[4] - duty[0]) for each in duty]
        y = [sign * (point.temperature - inlet.temperature) for point in points]
        c0, c1, c2, c3 = _cubic(x[1], x[3], y[0], y[1], y[3], y[4])
        if abs(c0 + x[2] * (c1 + x[2] * (c2 + x[2] * c3)) - y[2]) <= tolerance:
            pieces.append((duty[0], duty[4] - duty[0], c0, c1, c2, c3))
        else:
            waiting += [(done + extent / 2, extent / 2), (done, extent / 2)]
    return pieces


def _cubic(a: float, b: float, at_0: float, at_a: float, at_b: float, at_1: float) -> tuple[float, ...]:
    """The coefficients of the cubic with these values at 0, a, b and 1: its chord plus x(1 − x)(p + qx)."""
    chord = at_1 - at_0
    bulge_a = (at_a - at_0 - chord * a) / (a * (1 - a))
    bulge_b = (at_b - at_0 - chord * b) / (b * (1 - b))
    q = (bulge_b - bulge_a) / (b - a)
    p = bulge_a - q * a
    return at_0, chord + p, q - p, -q
