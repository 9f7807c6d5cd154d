"""A heat pump on propane and butane, between a source and a sink whose temperatures change along the way.

Saturated vapour enters the compressor, and saturated liquid the valve. Both exchangers are in counterflow.
"""

from itertools import pairwise
from math import log

from CoolProp.CoolProp import PropsSI
from scipy.optimize import fsolve

T_SOURCE, T_SINK = 293.15, 328.15  # K: the mean of each one's inlet and outlet
EFFICIENCY = 0.7  # the compressor's, isentropic
SECTIONS = 4  # of each change of phase


def differences(states, t_first, t_last):
    """The blend's excess over a stream that goes from `t_first` to `t_last`, at each of its states (h, T)."""
    first, last = states[0][0], states[-1][0]
    return [(h, t - t_first - (t_last - t_first) * (h - first) / (last - first)) for h, t in states]


def dissipation(gaps):
    """Of entransy, for a kilogram of the blend: the area between the two temperatures."""
    return abs(sum((h2 - h1) * (a + b) / 2 for (h1, a), (h2, b) in pairwise(gaps)))


def heat_pump(propane, source_drop, sink_rise=10.0, pinch=3.0):
    """`propane` is its mole fraction. The other inputs are temperature differences, in kelvin."""
    blend = f"HEOS::Propane[{propane}]&Butane[{1 - propane}]"
    source = T_SOURCE - source_drop / 2, T_SOURCE + source_drop / 2
    sink = T_SINK - sink_rise / 2, T_SINK + sink_rise / 2

    def two_phase(p, first):
        qualities = [first + (1 - first) * k / SECTIONS for k in range(SECTIONS + 1)]
        return [(PropsSI("H", "P", p, "Q", q, blend), PropsSI("T", "P", p, "Q", q, blend)) for q in qualities]

    def states(t_dew, t_bubble):
        """Along the evaporator and the condenser, each from its cold end."""
        low, high = PropsSI("P", "T", t_dew, "Q", 1, blend), PropsSI("P", "T", t_bubble, "Q", 0, blend)
        condenser = two_phase(high, 0)
        evaporator = two_phase(low, PropsSI("Q", "P", low, "H", condenser[0][0], blend))
        ideal = PropsSI("H", "P", high, "S", PropsSI("S", "P", low, "Q", 1, blend), blend)
        h_out = evaporator[-1][0] + (ideal - evaporator[-1][0]) / EFFICIENCY
        return evaporator, [*condenser, (h_out, PropsSI("T", "P", high, "H", h_out, blend))]

    def spare(temperatures):
        evaporator, condenser = states(*temperatures)
        return [
            min(-gap for _, gap in differences(evaporator, *source)) - pinch,
            min(gap for _, gap in differences(condenser, *sink)) - pinch,
        ]

    evaporator, condenser = states(*fsolve(spare, [T_SOURCE - pinch, T_SINK + pinch]))
    heat, taken = condenser[-1][0] - condenser[0][0], evaporator[-1][0] - evaporator[0][0]
    mean_source, mean_sink = ((warm - cold) / log(warm / cold) for cold, warm in (source, sink))
    lost = dissipation(differences(evaporator, *source)) + dissipation(differences(condenser, *sink))
    cop = heat / (heat - taken)
    return {
        "cop": cop,
        "exergy_efficiency": cop * (1 - mean_source / mean_sink),
        "entransy_per_heat": lost / heat,
        "evaporator_glide": evaporator[-1][1] - evaporator[0][1],
    }
