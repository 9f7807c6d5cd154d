"""Entropy generation of a fluid with constant properties in a tube in a cross flow.

θ = (T − T_∞)/T_∞ falls from N_T at the inlet to N_T·e^−x, with x = 4·St·N_L. Entropy is counted over
the capacity rate inside. A *rate* is entropy per unit of N_L; that of friction is for a fluid at T_∞.
"""

from __future__ import annotations

from functools import cache
from math import pi
from typing import Any

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import at_least, at_most, fma, some, where
from hxkernels._old_maths.elementary import decay, log_and_gap
from hxkernels._old_maths.inverse_roots import inverse_24th_root, inverse_fifth_root
from hxkernels._old_physics.duct_correlations import (
    Correlation,
    crossflow_factor,
    cylinder,
    cylinder_in_range,
    two_thirds_power,
)

SHORTEST = 1e-100
"""Stands in for N_L = 0, where ratios of entropies have a limit and every entropy is linear in N_L."""


@formula
def prandtl_groups(cp: float, viscosity: float, conductivity: float) -> tuple[float, float, float]:
    """Pr, Pr^⅔, and Churchill and Bernstein's factor."""
    prandtl = viscosity * cp / conductivity
    return prandtl, two_thirds_power(prandtl), crossflow_factor(prandtl)


@formula
def outside_scale(
    cp_in: float, viscosity_in: float, conductivity_out: float, nusselt_gain_out: float
) -> float:
    """Pr·k_in/k_out, which turns Re/Nu_out into a lag. The paper misprints k_in/k_out as N_L."""
    return viscosity_in * cp_in / (conductivity_out * nusselt_gain_out)


@formula
def friction_scale(
    t_ambient: float,
    d_inner: float,
    density_in: float,
    cp_in: float,
    viscosity_in: float,
    friction_gain: float,
) -> float:
    """1/(2·B_in), which turns f·Re² into a rate. The paper prints twice this, though its f is Darcy's."""
    speed = viscosity_in / (density_in * d_inner)
    return 0.5 * friction_gain * speed * speed / (t_ambient * cp_in)


@formula
def drag_scale(
    t_ambient: float,
    d_outer: float,
    density_out: float,
    viscosity_out: float,
    cp_in: float,
    viscosity_in: float,
    drag_gain: float,
) -> float:
    """N_C/((π/2)·B_out), which turns C_D·a·Re_out² into a rate. The outer c_p cancels."""
    speed = viscosity_out / (density_out * d_outer)
    return (2.0 / pi) * drag_gain * speed * speed * viscosity_out / (t_ambient * viscosity_in * cp_in)


@formula
def by_direction(temperature_number: float, cooled: float, heated: float) -> float:
    return where(temperature_number >= 0.0, cooled, heated)


@cache
def inside(correlation: Correlation) -> Formula[..., Any]:
    film = correlation.film

    @formula
    def inner_film(
        reynolds: float, prandtl_in: float, prandtl_23: float, friction_scale: float
    ) -> tuple[float, float, float]:
        """The inner film's lag, still to be weighted; f; and the friction's rate."""
        lag, _, friction, _ = film(reynolds, inverse_fifth_root(reynolds), prandtl_in, prandtl_23, 0.0)
        return lag, friction, friction_scale * friction * reynolds * reynolds

    return inner_film


@formula
def outside_with_slopes(
    reynolds: float,
    reynolds_ratio: float,
    root: float,
    crossflow_factor: float,
    outside_scale: float,
    drag_scale: float,
) -> tuple[float, float, float, float]:
    """The outer film's lag and the drag's rate, each followed by its slope. `root` is Re_out^(−1/24)."""
    nusselt, nusselt_slope, drag, drag_slope = cylinder(reynolds * reynolds_ratio, root, crossflow_factor)
    per_nusselt, scale = 1.0 / nusselt, drag_scale * reynolds_ratio
    lag = reynolds * outside_scale * per_nusselt
    return lag, lag * fma(-nusselt_slope, per_nusselt, 1.0), scale * drag, scale * drag_slope


@formula
def outside(
    reynolds: float, reynolds_ratio: float, crossflow_factor: float, outside_scale: float, drag_scale: float
) -> tuple[float, float]:
    """The outer film's lag and the drag's rate."""
    root = inverse_24th_root(reynolds * reynolds_ratio)
    lag, _, drag, _ = outside_with_slopes(
        reynolds, reynolds_ratio, root, crossflow_factor, outside_scale, drag_scale
    )
    return lag, drag


@formula
def stanton(inside_lag: float, inside_weight: float, outside_lag: float) -> float:
    """St of the two films in series."""
    return 1.0 / fma(inside_lag, inside_weight, outside_lag)


@formula
def inlet_inverse(temperature_number: float) -> float:
    """T_∞/T_in."""
    return 1.0 / (1.0 + temperature_number)


@formula
def temperature_ratio(temperature_number: float, remaining: float, lost: float) -> float:
    """T/T_∞ = 1 + N_T·e^−x, from e^−x and 1 − e^−x. Both terms of the form picked are positive."""
    heated = temperature_number < 0.0
    return fma(
        abs(temperature_number), where(heated, lost, remaining), 1.0 + at_most(temperature_number, 0.0)
    )


@formula
def integrals(x: float, temperature_number: float, inlet_inverse: float) -> tuple[float, float, float, float]:
    """∫θ²/(1 + θ) dx = N_T(1 − e^−x) + Λ and ∫dx/(1 + θ) = Λ + x; then θ and 1 + θ at the outlet."""
    remaining, lost = decay(x)
    outlet = temperature_ratio(temperature_number, remaining, lost)
    drop = temperature_number * lost
    relative_drop = drop * inlet_inverse
    logarithm, gap = log_and_gap(-relative_drop, outlet * inlet_inverse)
    # Near N_T = 0 the two terms cancel to first order, so Λ's linear term is taken out by hand.
    heat = where(
        abs(temperature_number) < 0.5, fma(temperature_number, relative_drop, -gap), drop + logarithm
    )
    coldness = logarithm + x
    # While the fluid stays far above T_∞, Λ is nearly −x. Their sum is ln(1 + (e^x − 1)/(1 + N_T)).
    scorching = temperature_number * remaining > 100.0
    if some(scorching):
        growth = lost * inlet_inverse / remaining
        coldness = where(scorching, log_and_gap(growth, 1.0 + growth)[0], coldness)
    return heat, coldness, temperature_number * remaining, outlet


@formula
def balance(
    inside_lag: float,
    inside_weight: float,
    outside_lag: float,
    friction_rate: float,
    drag_rate: float,
    length_ratio: float,
    temperature_number: float,
    inlet_inverse: float,
) -> tuple[float, float, float, float, float, float]:
    """Entropy from heat, friction and drag, their sum, the Bejan number, and the sum's mean rate."""
    length = at_least(length_ratio, SHORTEST)
    lag = fma(inside_lag, inside_weight, outside_lag)
    heat, coldness, _, _ = integrals(4.0 * length / lag, temperature_number, inlet_inverse)
    friction = 0.25 * friction_rate * lag * coldness
    drag = drag_rate * length
    total = heat + friction + drag
    share = where(length_ratio < SHORTEST, length_ratio * (1.0 / SHORTEST), 1.0)
    return heat * share, friction * share, drag * share, total * share, heat / total, total / length


@formula
def capacity_rate(reynolds: float, d_inner: float, viscosity_in: float, cp_in: float) -> float:
    return 0.25 * pi * reynolds * viscosity_in * d_inner * cp_in


@formula
def outlet(
    stanton: float, length_ratio: float, temperature_number: float, t_ambient: float
) -> tuple[float, float]:
    """T_out and T_in − T_out."""
    remaining, lost = decay(4.0 * stanton * length_ratio)
    return t_ambient * temperature_ratio(
        temperature_number, remaining, lost
    ), t_ambient * temperature_number * lost


@formula
def pressure_drop(
    reynolds: float,
    friction_factor: float,
    friction_gain: float,
    length_ratio: float,
    d_inner: float,
    density_in: float,
    viscosity_in: float,
) -> float:
    """f·N_L·ρu²/2."""
    mass_flux = reynolds * viscosity_in / d_inner
    return 0.5 * friction_gain * friction_factor * length_ratio * mass_flux * mass_flux / density_in


@cache
def range_check(correlation: Correlation) -> Formula[..., Any]:
    inside_in_range = correlation.in_range

    @formula
    def in_range(
        reynolds: float, reynolds_out: float, length_ratio: float, prandtl_in: float, prandtl_out: float
    ) -> float:
        inside = inside_in_range(reynolds, prandtl_in, length_ratio)
        return where(inside & cylinder_in_range(reynolds_out, prandtl_out), 1.0, 0.0)

    return in_range
