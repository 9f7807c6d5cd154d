"""A fluid's state from a pair of its properties, and its other properties from that state.

Every pair is turned into a pressure and an enthalpy by inverting the very tables that give the outputs.
So the pairs agree with one another to the last digits. Variants have CoolProp's names for the properties.
"""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, iterate, rarely, reason, subroutine, where, with_slope, zero_of
from hxkernels._maths.patches import Patch
from hxkernels._maths.trust import both, in_range
from hxkernels._physics.real_fluids.isobar import (
    BAD_PRESSURE,
    ENTROPY,
    GAS,
    INCOMPRESSIBLE,
    LIQUID,
    MIDDLE,
    MIXTURE,
    NO_STATE,
    PURE,
    QUALITY,
    QUALITY_BY_MASS,
    TEMPERATURE,
    VOLUME,
    Isobar,
    phase_of,
    root_of,
)

TOO_COLD = reason("the fluid is frozen, or colder than CoolProp's data go")
TOO_HOT = reason("the fluid is hotter than CoolProp's data go: it decomposes, or a liquid boils")
NO_DOME = reason("the fluid has no bubble and dew point here, so it has no quality")
BAD_QUALITY = reason("a quality must be from 0 to 1")
TWO_PHASES = reason("this property is not defined for two phases together; ask for it at a quality of 0 or 1")
ONE_PHASE = reason("this property is defined only where a liquid and its vapour are together")

_OUTPUTS = {"T": TEMPERATURE, "Smass": ENTROPY, "Dmass": VOLUME, "Q": QUALITY, "Qmass": QUALITY_BY_MASS}
_ON_THE_EDGE = 1e-9  # of the dome's width, as in CoolProp
_SATURATED = 1e-6  # of it. So close to an edge, a state has the viscosity and the like of that phase
_NEAR_CRITICAL = 1e-3, 0.1  # in ln p, and in h over R·T_c


@subroutine(arguments=3, results=3)
def fluid_state(given: str, fluid: Real, pressure: Real, value: Real) -> tuple[Real, ...]:
    """The enthalpy; its share of the dome; and 1, or the reason if the state is hotter than the data go.

    As in CoolProp, a state up to half as hot again still has values, so that a search may pass through it.
    """
    line = Isobar(fluid, pressure)
    edges = line.edges
    if given in ("Q", "Qmass"):
        (h, share), is_too_hot = _at_quality(line, _OUTPUTS[given], value), False
    elif given == "Hmass":
        slack = 1e-9 * line.constants.h_scale
        is_unknown = (value > edges.bubble.h + slack) & (value < edges.wet.h - slack)
        h = where(value > edges.farthest.h + slack, TOO_HOT, where(is_unknown, NO_STATE, value))
        h = where(value < edges.coldest.h - slack, TOO_COLD, where(np.isnan(edges.dew.h), edges.dew.h, h))
        share, is_too_hot = line.share(value, _ON_THE_EDGE), value > edges.hottest.h + slack
    else:
        h, share = _inverted(line, _OUTPUTS[given], -np.log(value) if given == "Dmass" else value)
        is_too_hot = h > edges.hottest.h + 1e-7 * line.constants.h_scale
    h = where(
        line.is_known, where(np.isnan(value), value, h), where(np.isnan(pressure), pressure, BAD_PRESSURE)
    )
    return h, where(np.isnan(h), h, share), where(is_too_hot, TOO_HOT, 1.0)


def _inverted(line: Isobar, output: int, value: Real) -> tuple[Real, Real]:
    """The enthalpy and the share at a temperature, an entropy or a ln v."""
    edges, kind = line.edges, line.constants.kind
    coldest, bubble, wet, dew, _, farthest = (edge[output] for edge in edges[:6])
    phase = where(kind == INCOMPRESSIBLE, MIDDLE, where(value < wet, LIQUID, where(value > dew, GAS, MIDDLE)))
    # A pure fluid at its very boiling point counts as a liquid, and so does one without a dome.
    phase = where((phase == MIDDLE) & ~(dew > wet) & (kind != INCOMPRESSIBLE), LIQUID, phase)
    is_liquid, is_middle = phase == LIQUID, phase == MIDDLE
    plain = np.exp if output == VOLUME else lambda x: x
    straight = (plain(value) - plain(wet)) / (plain(dew) - plain(wet))

    near_h, far_h = (
        where(is_liquid, edges.bubble.h, edges.dew.h),
        where(is_liquid, edges.coldest.h, edges.farthest.h),
    )
    near, far = where(is_liquid, bubble, dew), where(is_liquid, coldest, farthest)
    if output == ENTROPY:
        guess = near_h + where(is_liquid, edges.bubble.t, edges.dew.t) * (value - near)
    else:
        guess = near_h + where(far == near, 0.0, (far_h - near_h) * (value - near) / (far - near))
    bracket = (
        where(is_middle, 0.0, where(is_liquid, far_h, near_h)),
        where(is_middle, straight, guess),
        where(is_middle, 1.0, where(is_liquid, near_h, far_h)),
    )

    slack = 1e-9 * (line.constants.h_scale / edges.dew.t if output == ENTROPY else 1.0)
    is_too_cold = value < coldest - (1e-2 if output == VOLUME else slack)  # water is densest at 4 °C
    fault = where(is_liquid & (value > bubble + slack), NO_STATE, where(np.isnan(dew), dew, 0.0))
    fault = where(is_too_cold, TOO_COLD, where(value > farthest + slack, TOO_HOT, fault))
    is_straight = is_middle & (kind == PURE)
    live = (fault == 0) & ~is_straight & (value == value) & line.is_known
    found, miss = line.reach(output, where(is_middle, plain(value), value), phase, bracket, live)
    if output == VOLUME:
        fault = where((phase != GAS) & (miss > 1e-7 * where(is_middle, plain(value), 1.0)), TOO_COLD, fault)

    share = where(
        is_middle, np.clip(where(is_straight, straight, found), 0.0, 1.0), where(is_liquid, -1.0, 2.0)
    )
    h = where(fault == 0, where(is_middle, line.enthalpy_at(share), found), fault)
    # The edge of the dome is one state, whichever property leads to it.
    is_on_edge = line.has_dome & (output != TEMPERATURE) & ~is_middle
    return h, where(is_on_edge, line.share(h, _ON_THE_EDGE), share)


def _at_quality(line: Isobar, output: int, quality: Real) -> tuple[Real, Real]:
    is_sound = (quality >= 0) & (quality <= 1)
    is_curved = (line.constants.kind == MIXTURE) & line.has_dome & is_sound
    found, miss = line.reach(output, quality, MIDDLE, (0.0, quality, 1.0), is_curved)
    share = where(is_curved, np.clip(found, 0.0, 1.0), quality)
    is_reached = line.has_dome & ~(abs(miss) > 1e-7) & (line.edges.dew.h >= line.edges.coldest.h)
    return where(is_sound, where(is_reached, line.enthalpy_at(share), NO_DOME), BAD_QUALITY), share


@subroutine(arguments=3, results=1)
def saturation_pressure(given: str, fluid: Real, temperature: Real, quality: Real) -> tuple[Real, ...]:
    """By Newton's method on 1/T against ln p, which is nearly straight."""
    constants = Isobar(fluid, 1.0).constants
    low, high = constants.log_triple, constants.log_critical - 1e-13
    is_inside = (constants.kind == MIXTURE) & (quality > 0) & (quality < 1)

    def excess(log_pressure: Real) -> Real:
        line = Isobar(fluid, np.exp(log_pressure), log_pressure)
        curved = line.value(TEMPERATURE, 0.0, _at_quality(line, _OUTPUTS[given], quality)[1])
        straight = line.edges.bubble.t + quality * (line.edges.dew.t - line.edges.bubble.t)
        return 1 - temperature / where(is_inside & line.has_dome, curved, straight)

    def step(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
        x, _, below, above = state
        miss, slope = with_slope(excess, x)
        below, above = where(miss < 0, x, below), where(miss < 0, above, x)
        ahead = np.clip(x - miss / slope, low, high)
        is_trusted = (ahead >= below) & (ahead <= above) & (slope > 0)
        ahead = where(is_trusted, ahead, 0.5 * (below + above))
        # Newton's last step leaves about a hundredth of its square.
        is_last = is_trusted & (ahead > low) & (ahead < high) & (abs(ahead - x) < 1e-5)
        return (ahead, where(is_last, 0.0, miss), below, above), ~is_last & (abs(ahead - x) > 1e-12)

    # A straight line through the critical point, with the slope that most fluids have.
    guess = np.clip(high + 7 * (1 - constants.t_scale / temperature), low, high - 1e-3)
    is_sound = (quality >= 0) & (quality <= 1)
    found, miss, *_ = iterate(step, (guess, 1.0, low, high), 100, is_sound & (temperature > 0))
    is_reached = abs(miss) < where((found > low) & (found < high), 1e-7, 1e-10)
    pressure = where(is_reached, np.exp(zero_of(excess, np.maximum(found, low + 1e-14))), NO_DOME)
    given_nan = temperature + quality
    return (where(np.isnan(given_nan), given_nan, where(is_sound, pressure, BAD_QUALITY)),)


@subroutine(arguments=4, results=1)
def fluid_property(name: str, fluid: Real, pressure: Real, h: Real, share: Real) -> tuple[Real, ...]:
    """At a state that `fluid_state` has given. "in_range" gives 1, or the reason to doubt that state."""
    line, phase = Isobar(fluid, pressure), phase_of(share)
    kind = line.constants.kind
    if name == "in_range":
        return (_doubts(line, h, share),)
    if name in ("Q", "Qmass"):
        inside = np.clip(line.value(_OUTPUTS[name], h, share), 0.0, 1.0)
        inside = where((share == 0) & (inside < 1e-7) | (share == 1), share, inside)
        value = where(
            (phase == MIDDLE) & (kind != INCOMPRESSIBLE), inside, -1.0 if name == "Q" else ONE_PHASE
        )
    elif name in _OUTPUTS:
        value = line.value(_OUTPUTS[name], h, share)
        value = 1 / value if name == "Dmass" else value
    elif name == "surface_tension":
        patch = Patch.find(
            root_of(fluid, name, MIDDLE), line.value(TEMPERATURE, h, share), live=phase == MIDDLE
        )
        value = where(phase == MIDDLE, np.exp(patch.value()), ONE_PHASE)
    else:
        side = where(share < _SATURATED, LIQUID, where(share > 1 - _SATURATED, GAS, MIDDLE))
        side = where(kind == INCOMPRESSIBLE, MIDDLE, side)
        is_defined = (side != MIDDLE) | (kind == INCOMPRESSIBLE)
        patch = line.patch(name, side, where(side == MIDDLE, share, h), is_defined)
        value = where(is_defined, np.exp(patch.value()), TWO_PHASES)
    return (where(np.isnan(share), share, value),)


def _doubts(line: Isobar, h: Real, share: Real) -> Real:
    constants = line.constants
    is_critical = abs(line.log_pressure - constants.log_critical) < _NEAR_CRITICAL[0]
    is_critical &= abs(h - constants.h_critical) < _NEAR_CRITICAL[1] * constants.h_scale
    is_mixed, t = rarely(constants.kind != PURE), line.value(TEMPERATURE, h, share)
    doubts = in_range(
        (t < constants.freezes, "a component of the fluid is below its triple point, and may freeze"),
        (t > line.edges.boiling, "the fluid is above the boiling point of the water in it, and may boil"),
    )
    own = in_range(
        (is_critical, "the fluid is so near its critical point that its properties are uncertain"),
        (
            (line.pressure < 0.1) & (share <= 1),
            "below 0.1 Pa, CoolProp's boiling point disagrees with its own phases",
        ),
    )
    return both(own, where(is_mixed, doubts, 1.0))
