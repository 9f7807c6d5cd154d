"""The length of a double-pipe oil cooler, as a plain script. It needs `pip install ht`."""

import math

from fluids import Prandtl, Reynolds, friction_factor
from ht import effectiveness_from_NTU, turbulent_Gnielinski
from scipy.optimize import brentq

WALL, STEEL = 1.5e-3, 16.0  # m, W/(m K)


def oil(t):
    """Density, heat capacity, conductivity and viscosity of a made-up light oil at t kelvin."""
    return 1060 - 0.62 * t, 750 + 3.7 * t, 0.135, 2.2e-6 * math.exp(2650 / t)


def water(t):
    return 997.0, 4180.0, 0.61, 2.414e-5 * 10 ** (247.8 / (t - 140))


def side(fluid, t, flow, bore, area, length):
    """The film coefficient, the heat capacity rate and the pressure drop of one stream."""
    density, cp, k, viscosity = fluid(t)
    speed = flow / (density * area)
    re, pr = Reynolds(V=speed, D=bore, rho=density, mu=viscosity), Prandtl(Cp=cp, k=k, mu=viscosity)
    graetz = re * pr * bore / length
    nusselt = 3.66 + 0.0668 * graetz / (1 + 0.04 * graetz ** (2 / 3))  # Hausen
    friction = friction_factor(re, eD=2e-6 / bore)
    if re > 2300:
        nusselt = max(nusselt, turbulent_Gnielinski(re, pr, friction))
    return nusselt * k / bore, flow * cp, friction * length / bore * density * speed**2 / 2


def cooler(oil_flow, water_flow, t_oil_in=360.0, t_oil_out=330.0, t_water_in=293.0, bore=0.02, shell=0.04):
    outside = bore + 2 * WALL
    if shell <= outside:
        raise ValueError("the tube does not fit into the shell")
    annulus, t_oil = math.pi / 4 * (shell**2 - outside**2), (t_oil_in + t_oil_out) / 2
    duty = oil_flow * oil(t_oil)[1] * (t_oil_in - t_oil_out)

    def rate(length):
        h_oil, c_oil, drop = side(oil, t_oil, oil_flow, bore, math.pi / 4 * bore**2, length)
        t_water, change = t_water_in, 1.0
        while abs(change) > 1e-6:  # the water's properties are those at its mean temperature
            h_water, c_water, _ = side(water, t_water, water_flow, shell - outside, annulus, length)
            resistance = 1 / (h_oil * bore) + math.log(outside / bore) / (2 * STEEL) + 1 / (h_water * outside)
            c_min, c_max = sorted([c_oil, c_water])
            effectiveness = effectiveness_from_NTU(math.pi * length / resistance / c_min, c_min / c_max)
            heat = effectiveness * c_min * (t_oil_in - t_water_in)
            change = t_water_in + heat / c_water / 2 - t_water
            t_water += change
        return heat, drop

    length = brentq(lambda length: rate(length)[0] - duty, 0.1, 1000)
    return {"length": length, "oil_drop": rate(length)[1], "duty": duty}


if __name__ == "__main__":
    print(cooler(oil_flow=0.3, water_flow=0.5))
