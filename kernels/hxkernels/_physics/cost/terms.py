"""The terms of the cost of transferred heat, in SI units. Money is a pure number."""

from __future__ import annotations

from math import inf

import numpy as np

from hxkernels._graph import Real, reason, where
from hxkernels._physics.criteria.entropy import entropy_number
from hxkernels._physics.publishing import public

REVERSED_INLETS = reason("the hot inlet is colder than the cold inlet")
NO_PRESSURE_LEFT = reason("a stream would lose all of its pressure")


def inlet_difference(t_hot_in: Real, t_cold_in: Real) -> Real:
    return where(t_hot_in < t_cold_in, REVERSED_INLETS, t_hot_in - t_cold_in)


@public("cost", example=([0.5, 2000, 3000, 400, 300, 290], 14215))
def exergy_loss_heat(
    effectiveness: Real, c_hot: Real, c_cold: Real, t_hot_in: Real, t_cold_in: Real, t_ambient: Real
) -> Real:
    """T_0·ΣC·ln(T_out/T_in), the exergy that heat transfer destroys, in W.

    The effectiveness is that of the C_min stream.
    """
    c_min, c_max = np.minimum(c_hot, c_cold), np.maximum(c_hot, c_cold)
    c_ratio, min_stream = where(c_max == inf, 0.0, c_min / c_max), where(c_cold < c_hot, 1.0, 0.0)
    t_excess = inlet_difference(t_hot_in, t_cold_in) / t_cold_in
    return t_ambient * c_min * entropy_number(effectiveness, 1 - effectiveness, c_ratio, t_excess, min_stream)


@public("cost", example=([0.02, 1.5, 2e5, 1000], 6))
def exergy_loss_liquid(relative_drop: Real, flow: Real, p_in: Real, density: Real) -> Real:
    """G·p_in·y/ρ in W, for a liquid that loses the share y of its pressure. NaN from y = 1."""
    return where(relative_drop >= 1, NO_PRESSURE_LEFT, flow * (p_in / density) * relative_drop)


@public("cost", example=([0.02, 1.5, 287.05, 290], 2522.6))
def exergy_loss_gas(relative_drop: Real, flow: Real, gas_constant: Real, t_ambient: Real) -> Real:
    """−T_0·G·R_gas·ln(1 − y) in W, for a gas that loses the share y of its pressure. NaN from y = 1."""
    loss = flow * (t_ambient * gas_constant) * -np.log1p(-relative_drop)  # the paper's eq. 18 lacks the minus
    return where(relative_drop >= 1, NO_PRESSURE_LEFT, loss)


@public("cost", example=([10, 0.15, 0.02, 0.07], 0.2635))
def annual_charge(payback_years: Real, interest_rate: Real, tax_rate: Real, upkeep_rate: Real) -> Real:
    """The share of an investment that is due each year: (½(i + j)(Y + 1) + 1 + upkeep·Y)/Y."""
    return ((interest_rate + tax_rate) * (payback_years + 1) / 2 + 1) / payback_years + upkeep_rate


@public("cost", example=([20, 1000, 700, 0.25], 3750))
def annual_investment(area: Real, fixed_cost: Real, area_cost: Real, annual_charge: Real) -> Real:
    """(fixed_cost + area_cost·A) times the `annual_charge`."""
    return (fixed_cost + area_cost * area) * annual_charge


@public("cost", example=([2e5, 1e4, 50, 3750, 7e-8, 4, 7200], 4.2934e-09))
def unit_cost(
    duty: Real,
    exergy_loss_heat: Real,
    exergy_loss_pressure: Real,
    annual_investment: Real,
    exergy_price: Real,
    work_factor: Real,
    hours_per_year: Real,
) -> Real:
    """(price·(heat loss + n·pressure loss) + annual investment/(3600·hours))/duty, per joule."""
    running = exergy_price * (exergy_loss_heat + work_factor * exergy_loss_pressure)
    return (running + annual_investment * (1 / (3600 * hours_per_year))) / duty


@public("cost", example=([0.03, 1.5, 150, 1.25, 200, 2e-4, 1], 0.1))
def pressure_loss(
    friction_factor: Real,
    minor_loss: Real,
    length_ratio: Real,
    diameter_ratio: Real,
    euler: Real,
    stanton: Real,
    equivalent_diameter_ratio: Real,
) -> Real:
    """ΔP/P_in per unit of the stream's own NTU: (f·d_i/d_e + ξ·d/L)/(8β·Eu·St)."""
    drag = friction_factor * length_ratio + minor_loss * equivalent_diameter_ratio
    return drag * (1 / (8 * diameter_ratio * length_ratio * equivalent_diameter_ratio * euler * stanton))
