"""Tabulates a fluid's evaporation at constant pressure, once for each state."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Array
from hxkernels._graph.reasons import reason
from hxsweep._fluids.blends import new_state
from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop

NO_SATURATION = reason(
    "CoolProp finds no bubble and dew point: the fluid is frozen, or near or past critical"
)
NO_CURVE = reason("CoolProp cannot trace a smooth boiling curve between the bubble and the dew point")

# Kelvin by which a piece may miss CoolProp at its middle, where a cubic errs most. The second figure
# is for states where CoolProp's own results scatter by more than the first.
_TOLERANCES = (1e-7, 1e-5)
_NO_GLIDE = 1e-9  # kelvin; less is the noise of CoolProp's iterations
_FIRST_PIECES, _MOST_PIECES, _NARROWEST = 4, 2048, 2.0**-24
_REMEMBERED = 1 << 15  # states; a curve takes about 1 kB
_FAILURES = (ValueError, RuntimeError, ZeroDivisionError)
_FLAT_PIECE = (0.0, 1.0, 0.0, 0.0, 0.0, 0.0)


class _Point(NamedTuple):
    pressure: float
    temperature: float
    enthalpy: float
    entropy: float


def saturation_table(fluid: str, process: str, t_bubble: float, mole_fraction: float = 1.0) -> Array:
    """The pressure, glide, enthalpy rise and entropy rise from the bubble to the dew point."""
    with COOLPROP_LOCK:  # outside the cache, so that two threads never solve the same state
        return _saturation(fluid, process, t_bubble, mole_fraction)


def curve_table(fluid: str, process: str, t_bubble: float, mole_fraction: float = 1.0) -> Array:
    """The T–h line, laid out as `hxkernels._physics.glide.curve` reads it."""
    with COOLPROP_LOCK:
        return _curve(fluid, process, t_bubble, mole_fraction)


class _Isobar:
    """The states at the bubble point's pressure, by vapour quality. Failure raises one of `_FAILURES`."""

    def __init__(self, fluid: str, process: str, t_bubble: float, mole_fraction: float) -> None:
        self._coolprop, self._state = load_coolprop(), new_state(fluid, mole_fraction)
        if t_bubble < self._state.Tmin():
            raise ValueError("below the triple point")
        self._solved = {0.0: self._flash(self._coolprop.QT_INPUTS, 0.0, t_bubble)}
        self._pressure = self._solved[0.0].pressure

    def __call__(self, quality: float) -> _Point:
        if quality not in self._solved:
            try:
                self._solved[quality] = self._flash(self._coolprop.PQ_INPUTS, self._pressure, quality)
            except _FAILURES:
                self._solved[quality] = self._by_temperature(quality)
        return self._solved[quality]

    def _flash(self, inputs: int, first: float, second: float) -> _Point:
        state, density = self._state, self._coolprop.iDmass
        state.update(inputs, first, second)
        point = _Point(state.p(), state.T(), state.hmass(), state.smass())
        liquid, vapour = (
            state.saturated_liquid_keyed_output(density),
            state.saturated_vapor_keyed_output(density),
        )
        # Near the critical point the iteration can settle on two copies of one phase.
        if not (math.isfinite(sum(point)) and point.pressure > 0 and liquid > 1.001 * vapour):
            raise ValueError("not two phases")
        return point

    def _by_temperature(self, quality: float) -> _Point:
        """Secant steps from a solved neighbour: CoolProp's own first guess fails at some ordinary states."""
        temperature = self._solved[min(self._solved, key=lambda known: abs(known - quality))].temperature
        step, before = 0.0, 0.0
        for _ in range(30):
            point = self._flash(self._coolprop.QT_INPUTS, quality, temperature)
            excess = point.pressure / self._pressure - 1
            if abs(excess) < 1e-9:
                return point
            # The first step takes d ln p/d ln T as 10, after Trouton's rule.
            step = step * excess / (before - excess) if step else -0.1 * temperature * excess
            temperature, before = temperature + step, excess
        raise ValueError("no temperature gives the pressure")


@lru_cache(maxsize=_REMEMBERED)
def _saturation(fluid: str, process: str, t_bubble: float, mole_fraction: float) -> Array:
    try:
        bubble, dew = map(_Isobar(fluid, process, t_bubble, mole_fraction), (0.0, 1.0))
    except _FAILURES:
        return np.full(5, NO_SATURATION)
    _, glide, enthalpy, entropy = (end - start for start, end in zip(bubble, dew, strict=True))
    # As dh = T·ds, Δh/Δs lies between the two temperatures, unless one of the points is spurious.
    margin = 1e-5 * t_bubble
    if not (entropy > 0 and t_bubble - margin < enthalpy / entropy < dew.temperature + margin):
        return np.full(5, NO_SATURATION)
    return np.array([bubble.pressure, 0.0 if glide < _NO_GLIDE else glide, enthalpy, entropy, 0.0])


@lru_cache(maxsize=_REMEMBERED)
def _curve(fluid: str, process: str, t_bubble: float, mole_fraction: float) -> Array:
    glide = _saturation(fluid, process, t_bubble, mole_fraction)[1]
    if not glide > 0:
        return np.array([1.0 if glide == 0 else NO_SATURATION, *_FLAT_PIECE])
    isobar = _Isobar(fluid, process, t_bubble, mole_fraction)
    for tolerance in _TOLERANCES:
        with suppress(*_FAILURES):
            pieces = _pieces(isobar, tolerance)
            return np.append(len(pieces), pieces)
    return np.array([NO_CURVE, *_FLAT_PIECE])


def _pieces(at: _Isobar, tolerance: float) -> list[tuple[float, ...]]:
    """Halve ranges of quality until a cubic through four of five even points also meets the middle one."""
    bubble, rise = at(0.0), at(1.0).enthalpy - at(0.0).enthalpy
    waiting = [(k / _FIRST_PIECES, 1 / _FIRST_PIECES) for k in reversed(range(_FIRST_PIECES))]
    pieces: list[tuple[float, ...]] = []
    while waiting:
        quality, extent = waiting.pop()
        points = [at(quality + extent * k / 4) for k in range(5)]
        duty = [(point.enthalpy - bubble.enthalpy) / rise for point in points]
        if extent < _NARROWEST or len(pieces) >= _MOST_PIECES or duty != sorted(set(duty)):
            raise ValueError("the curve jumps")
        x = [(each - duty[0]) / (duty[4] - duty[0]) for each in duty]
        y = [point.temperature - bubble.temperature for point in points]
        c0, c1, c2, c3 = _cubic(x[1], x[3], y[0], y[1], y[3], y[4])
        if abs(c0 + x[2] * (c1 + x[2] * (c2 + x[2] * c3)) - y[2]) <= tolerance:
            pieces.append((duty[0], duty[4] - duty[0], c0, c1, c2, c3))
        else:
            waiting += [(quality + extent / 2, extent / 2), (quality, extent / 2)]
    return pieces


def _cubic(a: float, b: float, at_0: float, at_a: float, at_b: float, at_1: float) -> tuple[float, ...]:
    """The coefficients of the cubic with these values at 0, a, b and 1: its chord plus x(1 − x)(p + qx)."""
    chord = at_1 - at_0
    bulge_a = (at_a - at_0 - chord * a) / (a * (1 - a))
    bulge_b = (at_b - at_0 - chord * b) / (b * (1 - b))
    q = (bulge_b - bulge_a) / (b - a)
    p = bulge_a - q * a
    return at_0, chord + p, q - p, -q
