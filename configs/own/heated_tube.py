"""A fluid in a smooth tube whose wall has one temperature, with its properties at its mean temperature."""

from math import exp, log, pi, sqrt

from CoolProp.CoolProp import PropsSI


def nusselt(reynolds, prandtl):
    """Fully developed: the laminar value, Gnielinski's from 10,000 on, and a straight line between."""
    turbulent = max(reynolds, 1e4)
    friction = (0.79 * log(turbulent) - 1.64) ** -2 / 8
    high = friction * (turbulent - 1000) * prandtl / (1 + 12.7 * sqrt(friction) * (prandtl ** (2 / 3) - 1))
    return 3.66 + (high - 3.66) * min(max((reynolds - 2300) / 7700, 0), 1)


def heated_tube(flow, t_wall, fluid="Water", t_in=293.15, pressure=5e5, diameter=0.02, length=5.0):
    t_out, change = t_in, 1.0
    while abs(change) > 1e-9:
        t_mean = (t_in + t_out) / 2
        cp, viscosity, conductivity = (PropsSI(name, "T", t_mean, "P", pressure, fluid) for name in "CVL")
        reynolds = 4 * flow / (pi * diameter * viscosity)
        ua = nusselt(reynolds, cp * viscosity / conductivity) * conductivity * pi * length
        change = t_wall - (t_wall - t_in) * exp(-ua / (flow * cp)) - t_out
        t_out += change
    return {"t_out": t_out, "duty": flow * cp * (t_out - t_in), "reynolds": reynolds}
