"""The cost of a joule of transferred heat: lost exergy and investment, over the duty.

Everything counts from the cold stream, with R = C_cold/C_hot. A phase is 0 for liquid, 1 for gas.
"""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import at_least, at_most, fma, some, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import log1p

REVERSED_INLETS = reason("the hot inlet is colder than the cold inlet")
NO_PRESSURE_LEFT = reason("a stream would lose all of its pressure")
NO_HEAT = reason("the inlets are equally warm, so there is no heat to put a cost on")


@formula
def streams(cold_hot_ratio: float) -> tuple[float, float, float, float, float, float, float]:
    """C, which stream is C_min, 1/R, then C_min over C_hot and over C_cold and the reciprocals of both."""
    inverse = 1.0 / cold_hot_ratio
    return (
        at_most(cold_hot_ratio, inverse),
        where(cold_hot_ratio < 1.0, 1.0, 0.0),
        inverse,
        at_most(cold_hot_ratio, 1.0),
        at_most(inverse, 1.0),
        at_least(inverse, 1.0),
        at_least(cold_hot_ratio, 1.0),
    )


@formula
def inlets(t_hot_in: float, t_cold_in: float) -> tuple[float, float, float, float]:
    """The inlet difference, then T − 1, 1/T and 1 − 1/T with T = T_hot,in/T_cold,in."""
    difference = where(t_hot_in < t_cold_in, REVERSED_INLETS, t_hot_in - t_cold_in)
    scale = 1.0 / (t_hot_in * t_cold_in)
    over_hot = t_cold_in * scale
    return difference, difference * (t_hot_in * scale), t_cold_in * over_hot, difference * over_hot


@formula
def ambient_excess(t_ambient: float, t_cold_in: float) -> float:
    return (t_ambient - t_cold_in) / t_cold_in


@formula
def duty(effectiveness: float, c_cold: float, cold_share: float, t_difference: float) -> float:
    """Q = C_cold·P·(T_hot,in − T_cold,in)."""
    return effectiveness * (c_cold * cold_share * t_difference)


@formula
def exergy_loss_heat(entropy_number: float, c_cold: float, cold_share: float, t_ambient: float) -> float:
    """T_0·S_gen."""
    return entropy_number * (c_cold * cold_share * t_ambient)


@formula
def flow_work(
    c_cold: float, cp: float, phase: float, p_in: float, density: float, gas_constant: float, t_ambient: float
) -> float:
    """Exergy lost per unit of a small ΔP/P_in, at the capacity rate C_cold: G·p_in/ρ, or T_0·G·R_gas."""
    return c_cold / cp * where(phase == 0.0, p_in / density, t_ambient * gas_constant)


@formula
def lost_share(drop: float, phase: float) -> float:
    """y for a liquid and −ln(1 − y) for a gas, where y = ΔP/P_in. The paper's eq. 18 lacks the minus."""
    share = drop
    if some(phase != 0.0):
        share = where(phase != 0.0, -log1p(-drop), drop)
    return where(drop >= 1.0, NO_PRESSURE_LEFT, share)


@formula
def exergy_loss_pressure(
    ntu_cold: float,
    hot_cold_ratio: float,
    work_hot: float,
    work_cold: float,
    loss_hot: float,
    loss_cold: float,
    phase_hot: float,
    phase_cold: float,
) -> float:
    """The exergy that friction takes from both streams."""
    hot = lost_share(loss_hot * ntu_cold, phase_hot)
    return fma(work_hot * hot_cold_ratio, hot, work_cold * lost_share(loss_cold * ntu_cold, phase_cold))


@formula
def annual_charge(payback_years: float, interest_rate: float, tax_rate: float, upkeep_rate: float) -> float:
    """The share of an investment that is due each year: (½(i + j)(Y + 1) + 1 + upkeep·Y)/Y."""
    return (0.5 * (interest_rate + tax_rate) * (payback_years + 1.0) + 1.0) / payback_years + upkeep_rate


@formula
def annual_investment(area: float, fixed_cost: float, area_cost: float, annual_charge: float) -> float:
    """(fixed_cost + area_cost·A) times the `annual_charge`."""
    return fma(area_cost, area, fixed_cost) * annual_charge


@formula
def investment_rates(
    fixed_cost: float, area_cost: float, area_per_ntu: float, annual_charge: float, hours_per_year: float
) -> tuple[float, float]:
    """Investment per second of operation: the fixed part, and the part per unit of `ntu_cold`."""
    per_second = annual_charge / (3600.0 * hours_per_year)
    return fixed_cost * per_second, area_cost * area_per_ntu * per_second


@formula
def friction_at_start(
    work_hot: float, work_cold: float, loss_hot: float, loss_cold: float
) -> tuple[float, float]:
    """Each stream's `flow_work` per unit of a small `ntu_cold`."""
    return work_hot * loss_hot, work_cold * loss_cold


@formula
def spending(
    heat_loss: float, pressure_loss: float, investment: float, price: float, work_factor: float
) -> float:
    """Money per second. Friction is paid for in work, which is worth `work_factor` times as much."""
    return fma(price, fma(work_factor, pressure_loss, heat_loss), investment)


@formula
def unit_cost(
    ntu_cold: float,
    effectiveness: float,
    entropy_number: float,
    exergy_loss_pressure: float,
    c_cold: float,
    cold_share: float,
    hot_cold_ratio: float,
    t_difference: float,
    t_excess: float,
    t_drop: float,
    t_ambient: float,
    exergy_price: float,
    work_factor: float,
    fixed_rate: float,
    area_rate: float,
    friction_hot: float,
    friction_cold: float,
) -> float:
    """(price·(heat loss + n·pressure loss) + investment per second)/duty. Infinite without duty."""
    heat_loss = exergy_loss_heat(entropy_number, c_cold, cold_share, t_ambient)
    investment = fma(area_rate, ntu_cold, fixed_rate)
    spent = spending(heat_loss, exergy_loss_pressure, investment, exergy_price, work_factor)
    heat = duty(effectiveness, c_cold, cold_share, t_difference)
    if some(heat == 0.0):
        # With no fixed cost, spending and duty vanish together at NTU 0: the limit is that of their slopes.
        friction = fma(friction_hot, hot_cold_ratio, friction_cold)
        heat_loss = c_cold * t_ambient * t_excess * t_drop
        vanishing = (heat == 0.0) & (spent == 0.0)
        spent = where(vanishing, spending(heat_loss, friction, area_rate, exergy_price, work_factor), spent)
        heat = where(vanishing, c_cold * t_difference, heat)
        spent = where((heat == 0.0) & (spent == 0.0), NO_HEAT, spent)
    return spent / heat


@formula
def pressure_loss(
    friction_factor: float,
    minor_loss: float,
    length_ratio: float,
    diameter_ratio: float,
    euler: float,
    stanton: float,
    equivalent_diameter_ratio: float,
) -> float:
    """ΔP/P_in per unit of the stream's own NTU: (f·d_i/d_e + ξ·d/L)/(8β·Eu·St)."""
    drag = fma(friction_factor, length_ratio, minor_loss * equivalent_diameter_ratio)
    return drag / (8.0 * diameter_ratio * euler * stanton * length_ratio * equivalent_diameter_ratio)
