"""The terms of the cost of transferred heat, in SI units. Money is a pure number."""

from __future__ import annotations

from hxkernels._dialect.formula import formula
from hxkernels._dialect.ufuncs import publish
from hxkernels._old_physics import cost as _cost
from hxkernels._old_physics import rating as _rating
from hxkernels._old_physics import reversible as _reversible


@formula
def _exergy_loss_heat(
    effectiveness: float, c_hot: float, c_cold: float, t_hot_in: float, t_cold_in: float, t_ambient: float
) -> float:
    """T_0·S_gen of the heat transfer, in W. The effectiveness is that of the C_min stream."""
    c_min, c_ratio, min_stream = _rating.capacities(c_hot, c_cold)
    excess = _cost.inlets(t_hot_in, t_cold_in)[1]
    number = _reversible.entropy_number(effectiveness, 1.0 - effectiveness, c_ratio, excess, min_stream)
    return _cost.exergy_loss_heat(number, c_min, 1.0, t_ambient)


@formula
def _exergy_loss_liquid(relative_drop: float, flow: float, p_in: float, density: float) -> float:
    """G·p_in·y/ρ in W, for a liquid that loses the share y of its pressure. NaN from y = 1."""
    return _cost.flow_work(flow, 1.0, 0.0, p_in, density, 0.0, 0.0) * _cost.lost_share(relative_drop, 0.0)


@formula
def _exergy_loss_gas(relative_drop: float, flow: float, gas_constant: float, t_ambient: float) -> float:
    """−T_0·G·R_gas·ln(1 − y) in W, for a gas that loses the share y of its pressure. NaN from y = 1."""
    work = _cost.flow_work(flow, 1.0, 1.0, 0.0, 1.0, gas_constant, t_ambient)
    return work * _cost.lost_share(relative_drop, 1.0)


@formula
def _unit_cost(
    duty: float,
    exergy_loss_heat: float,
    exergy_loss_pressure: float,
    annual_investment: float,
    exergy_price: float,
    work_factor: float,
    hours_per_year: float,
) -> float:
    """(price·(heat loss + n·pressure loss) + annual investment/(3600·hours))/duty, per joule."""
    investment = annual_investment / (3600.0 * hours_per_year)
    return (
        _cost.spending(exergy_loss_heat, exergy_loss_pressure, investment, exergy_price, work_factor) / duty
    )


__getattr__ = publish(
    __name__,
    {
        "annual_charge": _cost.annual_charge,
        "annual_investment": _cost.annual_investment,
        "exergy_loss_gas": _exergy_loss_gas,
        "exergy_loss_heat": _exergy_loss_heat,
        "exergy_loss_liquid": _exergy_loss_liquid,
        "pressure_loss": _cost.pressure_loss,
        "unit_cost": _unit_cost,
    },
)
