"""Water is heated in a tube by steam that condenses on its outside."""

import math

import hxsweep

CP, VISCOSITY, CONDUCTIVITY = 4180.0, 8.0e-4, 0.615  # of water at 30 degC, in SI


@hxsweep.model(
    inputs={"flow": "kg/s", "t_in": "K", "t_steam": "K", "length": "m", "bore": "m", "r_outer": "m^2*K/W"}
    | {"c": "1", "m": "1"},
    outputs={"t_out": "K", "ua": "W/K", "duty": "W"},
)
def tube(flow, t_in, t_steam, c, m, r_outer, length=2.0, bore=0.016):
    """Wilson's model: Nu = c Re^m Pr^0.4 inside, and a constant resistance of the wall and the steam."""
    reynolds = 4 * flow / (math.pi * bore * VISCOSITY)
    prandtl = CP * VISCOSITY / CONDUCTIVITY
    h_inner = c * reynolds**m * prandtl**0.4 * CONDUCTIVITY / bore
    ua = math.pi * bore * length / (1 / h_inner + r_outer)
    t_out = t_steam - (t_steam - t_in) * math.exp(-ua / (flow * CP))
    return {"t_out": t_out, "ua": ua, "duty": flow * CP * (t_out - t_in)}
