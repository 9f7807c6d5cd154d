"""A tube in a cross flow: its correlations, and its entropy generation over the capacity rate inside.

`ntu` is 4·St·N_L, and `temperature_number` is N_T = (T_in − T_∞)/T_∞. A `dissipation_group` is
B = T_∞·ρ²·c_p·d²/μ², with that side's fluid and diameter.
"""

from __future__ import annotations

from functools import partial

from hxkernels._graph import Real
from hxkernels._physics.duct import correlations, entropy
from hxkernels._physics.duct.balances import along
from hxkernels._physics.duct.optimum import best_reynolds
from hxkernels._physics.duct.tube import Tube
from hxkernels._physics.publishing import public, with_parameters

__all__ = ["correlations", "entropy"]

# The inputs that the duct's models share, in their order, with the paper's flue-gas tube.
_TUBE = {"reynolds_ratio": 1, "length_ratio": 2 / 0.027, "temperature_number": 280 / 293, "t_ambient": 293}
_TUBE |= {"d_inner": 0.027, "d_outer": 0.032}
_TUBE |= {"density_in": 0.61581, "cp_in": 1045.08, "viscosity_in": 2.98052e-5, "conductivity_in": 0.044409}
_TUBE |= {
    "density_out": 1.20519,
    "cp_out": 1006.14,
    "viscosity_out": 1.81984e-5,
    "conductivity_out": 0.025863,
}
_TUBE |= dict.fromkeys(["nusselt_gain_in", "friction_gain", "nusselt_gain_out", "drag_gain"], 1)

_OPTIMUM = """The Reynolds number at which a tube with the `{}` correlations generates the least entropy.

It is the global minimum of `entropy_heat` + `entropy_friction` + `entropy_drag`, to 1e-8, as in the model
`duct_optimum`. It is NaN where that lies at an end of the range.
"""
_ODE = """{} at a position along a tube with the `{}` correlations.

It integrates −G·c_p·dT = K·(T − T_∞)·π·d_i·dz with the entropy balance, to 1e-8, as the model `duct_ode` does
with constant properties.
"""


def _publish(correlation: str, reynolds_opt: float, entropy_number: float, t_out: float) -> None:
    """The numbers are the examples' results."""

    def optimum(given: dict[str, Real]) -> Real:
        return best_reynolds(Tube.of(correlation, given), given["reynolds_min"], given["reynolds_max"])

    def integrated(output: str, given: dict[str, Real]) -> Real:
        tube = Tube.of(correlation, given | {"length_ratio": given["length_ratio"] * given["position"]})
        return along(tube, given["reynolds"], None)[output]

    search, profile = (
        _TUBE | {"reynolds_min": 1e3, "reynolds_max": 1e6},
        {"reynolds": 2e4, **_TUBE, "position": 1},
    )
    for name, example, result, doc, function in (
        ("reynolds_opt", search, reynolds_opt, _OPTIMUM.format(correlation), optimum),
        (
            "entropy_number_ode",
            profile,
            entropy_number,
            _ODE.format("N_s", correlation),
            partial(integrated, "entropy_number"),
        ),
        (
            "t_out_ode",
            profile,
            t_out,
            _ODE.format("The temperature", correlation),
            partial(integrated, "t_out"),
        ),
    ):
        ufunc = with_parameters(list(example), doc, function)
        public("duct", (list(example.values()), result), name=f"{name}_{correlation}")(ufunc)


_publish("dittus_boelter", 25616, 0.18125, 456.36)
_publish("gnielinski", 2300, 0.17618, 460.53)
_publish("gnielinski_entry", 25967, 0.17894, 458.3)
