"""The user's functions that made some of these cubes."""

import math

from CoolProp.CoolProp import PropsSI

import hxkernels
import hxsweep


def heater(area, flow):
    capacity = 4186 * flow
    effectiveness = hxkernels.effectiveness.crossflow(800 * area / capacity, 0.6)
    needed = hxsweep.evaluate(
        "sizing", effectiveness=0.9 * effectiveness, c_ratio=0.6, arrangement="crossflow"
    )
    return {"duty": 50 * capacity * effectiveness, "spare": area - needed["ntu"] * capacity / 800}


def film(flow):
    return 700 * math.sqrt(flow)


def cooler(area, flow):
    return {
        "effectiveness": hxkernels.effectiveness.parallel(hxsweep.pointwise(film)(flow) * area / 4e3, 0.5)
    }


def throttle(t_condenser):
    h = PropsSI("H", "T", t_condenser, "Q", 0, "R134a")
    return {"quality": PropsSI("Q", "P", 2e5, "H", h, "R134a")}
