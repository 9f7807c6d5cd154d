"""A hot stream is split between two heaters. Some of the first one's cold outlet returns to its inlet."""

import math

import hxsweep

T_HOT, T_COLD_A, T_COLD_B = 420.0, 290.0, 320.0  # K
C_HOT, C_COLD_A, C_COLD_B = 5000.0, 3000.0, 2500.0  # W/K


def heat(ua, c_hot, c_cold, difference):
    """In counterflow."""
    c_min, c_max = min(c_hot, c_cold), max(c_hot, c_cold)
    ntu, gap = ua / c_min, 1 - c_min / c_max
    gain = math.expm1(ntu * gap) / gap if gap > 1e-12 else ntu
    return gain / (1 + gain) * c_min * difference


@hxsweep.model(
    inputs={"ua": "W/K", "t_mixed": "K"},
    outputs={
        "duty": {"unit": "W", "better": "more"},
        "entropy_generation": {"unit": "W/K", "better": "less"},
        "entransy_dissipation": {"unit": "W K", "better": "less"},
        "t_returned": "K",
    },
    design_axis="area_share",
)
def network(ua, area_share, recycle, split, t_mixed):
    """`recycle` is the returned flow over the fresh one, and `t_mixed` the temperature of their mixture."""
    first = heat(ua * area_share, C_HOT * split, C_COLD_A * (1 + recycle), T_HOT - t_mixed)
    second = heat(ua * (1 - area_share), C_HOT * (1 - split), C_COLD_B, T_HOT - T_COLD_B)
    t_a = t_mixed + first / (C_COLD_A * (1 + recycle))
    streams = [
        (C_HOT, T_HOT, T_HOT - (first + second) / C_HOT),
        (C_COLD_A, T_COLD_A, t_a),
        (C_COLD_B, T_COLD_B, T_COLD_B + second / C_COLD_B),
    ]
    return {
        "duty": first + second,
        "entropy_generation": sum(c * math.log(t_out / t_in) for c, t_in, t_out in streams),
        "entransy_dissipation": sum(c * (t_in**2 - t_out**2) / 2 for c, t_in, t_out in streams),
        "t_returned": (T_COLD_A + recycle * t_a) / (1 + recycle),
        "mismatch": first / split - second / (1 - split),
    }
