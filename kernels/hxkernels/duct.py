"""A tube in a cross flow: its correlations, and its entropy generation over the capacity rate inside.

`ntu` is 4·St·N_L, and `temperature_number` is N_T = (T_in − T_∞)/T_∞. A `dissipation_group` is
B = T_∞·ρ²·c_p·d²/μ², with that side's fluid and diameter.
"""

from __future__ import annotations

from math import pi

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import where
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_maths.inverse_roots import inverse_24th_root, inverse_fifth_root
from hxkernels._old_physics import duct_correlations as _correlations
from hxkernels._old_physics import duct_entropy as _entropy


@formula
def _nusselt_dittus_boelter(reynolds: float, prandtl: float, temperature_number: float) -> float:
    """0.023·Re^0.8·Pr^n, with n = 0.3 for N_T ≥ 0 (a fluid that is cooled), else 0.4. For Re ≥ 1e4."""
    lag = _correlations.dittus_boelter(reynolds, inverse_fifth_root(reynolds), prandtl, 1.0, 0.0)[0]
    nusselt = reynolds * prandtl / (lag * _correlations.dittus_boelter_weight(prandtl, temperature_number))
    return where(temperature_number != temperature_number, temperature_number, nusselt)


@formula
def _friction_dittus_boelter(reynolds: float) -> float:
    """Darcy's f = 0.184·Re^−0.2, the power law that goes with Dittus and Boelter's Nu."""
    return _correlations.dittus_boelter(reynolds, inverse_fifth_root(reynolds), 1.0, 1.0, 0.0)[2]


@formula
def _nusselt_gnielinski(reynolds: float, prandtl: float) -> float:
    """3.66 up to Re = 2300, Gnielinski's Nu from 1e4, and linear in Re between."""
    lag = _correlations.gnielinski(reynolds, 0.0, prandtl, _correlations.two_thirds_power(prandtl), 0.0)[0]
    return reynolds * prandtl / lag


@formula
def _friction_gnielinski(reynolds: float) -> float:
    """Darcy's f: 64/Re up to Re = 2300, (0.790·ln Re − 1.64)^−2 from 1e4, and linear in Re between."""
    return _correlations.gnielinski(reynolds, 0.0, 1.0, 1.0, 0.0)[2]


@formula
def _nusselt_churchill_bernstein(reynolds: float, prandtl: float) -> float:
    """The mean Nu of a cylinder in a cross flow. For Re·Pr ≥ 0.2."""
    return _correlations.cylinder(
        reynolds, inverse_24th_root(reynolds), _correlations.crossflow_factor(prandtl)
    )[0]


@formula
def _drag_coefficient(reynolds: float) -> float:
    """C_D = 1 + 10·Re^−⅔ of a cylinder in a cross flow. For Re from 1 to 2e5."""
    return _correlations.cylinder(reynolds, inverse_24th_root(reynolds), 1.0)[2] / reynolds / reynolds


@formula
def _stanton(
    reynolds: float, prandtl: float, nusselt_in: float, nusselt_out: float, conductivity_ratio: float
) -> float:
    """1/(Re·Pr·(1/Nu_in + (k_in/k_out)/Nu_out)), the Stanton number of both films in series."""
    return _entropy.stanton(1.0 / nusselt_in, 1.0, conductivity_ratio / nusselt_out) / (reynolds * prandtl)


@formula
def _outlet_ratio(ntu: float, temperature_number: float) -> float:
    """T_out/T_∞ = 1 + N_T·e^−NTU."""
    return _entropy.outlet(0.25, ntu, temperature_number, 1.0)[0]


@formula
def _entropy_heat(ntu: float, temperature_number: float) -> float:
    """N_T(1 − e^−NTU) + Λ, with Λ = ln(T_out/T_in)."""
    return _entropy.integrals(ntu, temperature_number, _entropy.inlet_inverse(temperature_number))[0]


@formula
def _entropy_friction(
    ntu: float,
    temperature_number: float,
    reynolds: float,
    friction_factor: float,
    stanton: float,
    dissipation_group: float,
) -> float:
    """f·Re²·(Λ + NTU)/(8·St·B_in), with Darcy's f."""
    coldness = _entropy.integrals(ntu, temperature_number, _entropy.inlet_inverse(temperature_number))[1]
    return friction_factor * reynolds * reynolds * coldness / (8.0 * stanton * dissipation_group)


@formula
def _entropy_drag(
    reynolds: float,
    reynolds_ratio: float,
    length_ratio: float,
    drag_coefficient: float,
    property_ratio: float,
    dissipation_group: float,
) -> float:
    """C_D·N_L·N_C·(a·Re)³/((π/2)·Re·B_out); `property_ratio` is N_C = (μ·c_p)_out/(μ·c_p)_in."""
    outer = reynolds * reynolds_ratio
    drag = drag_coefficient * outer * outer * reynolds_ratio
    return drag * length_ratio * property_ratio / (0.5 * pi * dissipation_group)


__getattr__ = publish(
    __name__,
    {
        "drag_coefficient": _drag_coefficient,
        "entropy_drag": _entropy_drag,
        "entropy_friction": _entropy_friction,
        "entropy_heat": _entropy_heat,
        "friction_dittus_boelter": _friction_dittus_boelter,
        "friction_gnielinski": _friction_gnielinski,
        "nusselt_churchill_bernstein": _nusselt_churchill_bernstein,
        "nusselt_dittus_boelter": _nusselt_dittus_boelter,
        "nusselt_gnielinski": _nusselt_gnielinski,
        "outlet_ratio": _outlet_ratio,
        "stanton": _stanton,
    },
)
