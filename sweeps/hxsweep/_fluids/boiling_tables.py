"""Tabulates a fluid's evaporation or condensation at constant pressure, once for each state."""

from __future__ import annotations

import itertools
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Array
from hxkernels._graph.reasons import reason
from hxkernels._maths.fitting import MEMORY, Fit, Side
from hxsweep._fluids.boiling import Flashed, Followed, Inlet, liquid_splits
from hxsweep._fluids.coolprop import COOLPROP_LOCK, FAILURES, load_coolprop
from hxsweep._fluids.names import parse

NO_SATURATION = reason(
    "CoolProp finds no bubble and dew point: the fluid is frozen, or near or past critical"
)
NO_CURVE = reason("CoolProp cannot trace a smooth boiling curve between the bubble and the dew point")
MAY_FREEZE = reason("a component is below its triple point, where its data end, and may freeze out")
TWO_LIQUIDS = reason("the liquid is unstable and would split in two, which the model does not describe")

# Kelvin by which the table may miss. The second figure is for states that only CoolProp's flash solves,
# and with more scatter than the first.
_TOLERANCES = (1e-7, 1e-5)
_LOOSE = 100.0  # pascal; below it that flash stops early, up to 0.001 K from the solution
_NO_GLIDE = 1e-9  # kelvin; less is the noise of the iterations
_MOST_PATCHES = 200
_REMEMBERED = 1 << 15  # states; a curve takes about 1 kB
_ISOBARS: tuple[type[Flashed | Followed], ...] = (Flashed, Followed)
_INLET_VAPOUR = {"evaporation": 0.0, "condensation": 1.0}


def saturation_table(fluid: str, process: str, data: float, t_in: float, mole_fraction: float = 1.0) -> Array:
    """The pressure; the glide, enthalpy rise and entropy rise from bubble to dew point; and `in_range`."""
    with COOLPROP_LOCK:  # outside the cache, so that two threads never solve the same state
        return _saturation(Inlet(parse(fluid, ()).at(mole_fraction), data, _INLET_VAPOUR[process], t_in))


def curve_table(fluid: str, process: str, data: float, t_in: float, mole_fraction: float = 1.0) -> Array:
    """The root of the table of the T–h line, as `hxkernels._physics.glide.curve` reads it."""
    with COOLPROP_LOCK:
        return _curve(Inlet(parse(fluid, ()).at(mole_fraction), data, _INLET_VAPOUR[process], t_in))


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
        return np.array([_flat() if glide == 0 else NO_SATURATION])
    for tolerance, isobar in itertools.product(_TOLERANCES, _ISOBARS):
        with suppress(*FAILURES):
            return np.array([_tabulated(isobar(inlet), inlet.vapour, glide, tolerance)], float)
    return np.array([NO_CURVE])


@cache
def _flat() -> float:
    line = Fit(lambda done: np.column_stack([done, 0 * done]), [Side(0.0, 1.0)], lambda _: 1.0, lazy=False)
    return float(MEMORY.add(line.root()))


def _tabulated(at: Flashed | Followed, vapour: float, glide: float, tolerance: float) -> int:
    inlet, outlet, sign = at(vapour), at(1 - vapour), 1 - 2 * vapour
    if abs(sign * (outlet.temperature - inlet.temperature) - glide) > 10 * tolerance:
        raise ValueError("another isobar than that of the two ends")
    heat, rise, patches = (
        outlet.enthalpy - inlet.enthalpy,
        outlet.temperature - inlet.temperature,
        itertools.count(),
    )

    def sample(done: Array) -> Array:
        points = [at(vapour + sign * each) for each in np.clip(done, 0.0, 1.0).tolist()]
        duty = [(point.enthalpy - inlet.enthalpy) / heat for point in points]
        if next(patches) > _MOST_PATCHES or duty != sorted(set(duty)):
            raise ValueError("the curve jumps")
        return np.column_stack(
            [duty, [(point.temperature - inlet.temperature) / rise * glide for point in points]]
        )

    def allowed(samples: Array) -> list[float]:
        """An error in the duty counts as the temperature changes over it."""
        duty, change = np.ptp(samples, axis=(0, 1))
        return [0.2 * tolerance / max(change / duty, glide, 1.0), 0.2 * tolerance]

    return MEMORY.add(Fit(sample, [Side(0.0, 1.0)], allowed, loosest=1.0, finest=np.inf, lazy=False).root())
