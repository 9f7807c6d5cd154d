"""A recompression Brayton cycle of supercritical CO2.

The defaults and the pressure losses are those of Penkuhn and Tsatsaronis, "Exergoeconomic analyses of
different sCO2 cycle configurations", 6th International Supercritical CO2 Power Cycles Symposium, 2018.
"""

from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

COMPRESSOR, TURBINE = 0.85, 0.9  # isentropic efficiencies


def enthalpy(p, t):
    return PropsSI("H", "P", p, "T", t, "CO2")


def temperature(p, h):
    return PropsSI("T", "P", p, "H", h, "CO2")


def ideal_change(p_in, h_in, p_out):
    return PropsSI("H", "P", p_out, "S", PropsSI("S", "P", p_in, "H", h_in, "CO2"), "CO2") - h_in


def recompression(split, p_low=75e5, p_high=258.4e5, t_cooled=308.15, t_turbine=873.15, approach=5.0):
    """`split` is the share of the flow that is compressed again without being cooled.

    Each recuperator is large enough to come within the `approach` at one of its ends.
    """
    p_mixed, p_turbine = p_high * 257.51 / 258.4, p_high * 250 / 258.4
    p_exhaust, p_between, p_split = p_low * 77.95 / 75, p_low * 76.94 / 75, p_low * 75.15 / 75

    h_cooled, h_turbine = enthalpy(p_low, t_cooled), enthalpy(p_turbine, t_turbine)
    h_compressed = h_cooled + ideal_change(p_low, h_cooled, p_high) / COMPRESSOR
    h_exhaust = h_turbine + ideal_change(p_turbine, h_turbine, p_exhaust) * TURBINE
    t_compressed, t_exhaust = temperature(p_high, h_compressed), temperature(p_exhaust, h_exhaust)
    h_coldest = enthalpy(p_split, t_compressed + approach)

    def cold_end(t_between):
        """From the hot stream's temperature between the two recuperators."""
        h_between = enthalpy(p_between, t_between)
        heat = min(
            h_between - h_coldest, (1 - split) * (enthalpy(p_mixed, t_between - approach) - h_compressed)
        )
        h_split = h_between - heat
        h_recompressed = h_split + ideal_change(p_split, h_split, p_mixed) / COMPRESSOR
        return h_between, h_split, h_recompressed, (1 - split) * h_compressed + heat + split * h_recompressed

    t_between = brentq(
        lambda t: t - approach - temperature(p_mixed, cold_end(t)[3]), t_compressed + approach, t_exhaust
    )
    h_between, h_split, h_recompressed, h_mixed = cold_end(t_between)
    h_heater = h_mixed + h_exhaust - h_between
    work = (
        h_turbine - h_exhaust - (1 - split) * (h_compressed - h_cooled) - split * (h_recompressed - h_split)
    )
    return {
        "efficiency": work / (h_turbine - h_heater),
        "work": work,
        "t_compressed": t_compressed,
        "t_recompressed": temperature(p_mixed, h_recompressed),
        "t_heater": temperature(p_high * 257 / 258.4, h_heater),
        "t_exhaust": t_exhaust,
        "t_between": t_between,
        "t_split": temperature(p_split, h_split),
    }
