"""An exchanger of any size between two given streams, and what a joule of its heat costs."""

from __future__ import annotations

from collections.abc import Mapping
from math import nan
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, differentiated_as, rarely, reason, where
from hxkernels._physics.cost import terms
from hxkernels._physics.criteria.entropy import entropy_number
from hxkernels._physics.effectiveness.arrangements import Arrangement

NO_HEAT = reason("the inlets are equally warm, so there is no heat to put a cost on")


class Stream(NamedTuple):
    flow: Real
    is_gas: Real
    p_in: Real
    density: Real
    gas_constant: Real
    loss: Real  # ΔP/P_in per unit of ntu_cold

    def exergy_loss(self, ntu_cold: Real, t_ambient: Real) -> Real:
        gas = terms.exergy_loss_gas(self.loss * ntu_cold, self.flow, self.gas_constant, t_ambient)
        liquid = terms.exergy_loss_liquid(self.loss * ntu_cold, self.flow, self.p_in, self.density)
        return where(self.is_gas, gas, liquid)

    def flow_work(self, t_ambient: Real) -> Real:
        """The exergy lost per unit of a small ΔP/P_in."""
        return self.flow * where(self.is_gas, t_ambient * self.gas_constant, self.p_in / self.density)


class Plant(NamedTuple):
    """Everything counts from the cold stream, with `ratio` = R = C_cold/C_hot."""

    arrangement: Arrangement
    shells: Real
    sides: dict[str, Real]
    hot: Stream
    cold: Stream
    c_cold: Real
    ratio: Real
    t_hot_in: Real
    t_cold_in: Real
    t_ambient: Real
    u: Real
    exergy_price: Real
    work_factor: Real
    fixed_cost: Real
    area_cost: Real
    annual_charge: Real
    hours_per_year: Real

    @classmethod
    def of(cls, arrangement: Arrangement, given: Mapping[str, Real]) -> Plant:
        """From the inputs of the model `cost`. A phase is 0 for a liquid."""
        c_cold, ratio = given["flow_cold"] * given["cp_cold"], given["cold_hot_ratio"]
        flows = {"hot": c_cold / given["cp_hot"] * (1 / ratio), "cold": given["flow_cold"]}
        own = ("p_{}_in", "density_{}", "gas_constant_{}", "loss_{}")
        rates = (given[name] for name in ("payback_years", "interest_rate", "tax_rate", "upkeep_rate"))
        return cls(
            arrangement,
            sides={name: given[name] for name in ("shell_side", "air_side") if name in given},
            c_cold=c_cold,
            ratio=ratio,
            annual_charge=terms.annual_charge(*rates),
            **{
                side: Stream(flow, given[f"phase_{side}"] != 0, *(given[name.format(side)] for name in own))
                for side, flow in flows.items()
            },
            **{name: given[name] for name in cls._fields if name in given},
        )

    @property
    def c_ratio(self) -> Real:
        return np.minimum(self.ratio, 1 / self.ratio)

    @property
    def min_stream(self) -> Real:
        return where(self.ratio < 1, 1.0, 0.0)

    @property
    def cold_share(self) -> Real:
        """C_min/C_cold."""
        return np.minimum(1 / self.ratio, 1)

    @property
    def t_excess(self) -> Real:
        """T_hot,in/T_cold,in − 1."""
        return terms.inlet_difference(self.t_hot_in, self.t_cold_in) * (1 / self.t_cold_in)

    def effectiveness(self, ntu: Real) -> tuple[Real, Real]:
        """(ε, 1 − ε). Like N, they count from C_min."""
        side = self.arrangement.side(self.min_stream, **self.sides)
        return self.arrangement.whole(ntu, self.c_ratio, self.shells, side)

    def spending(self, heat_loss: Real, pressure_loss: Real, fixed_cost: Real, area: Real) -> Real:
        """Money per second."""
        investment = terms.annual_investment(area, fixed_cost, self.area_cost, self.annual_charge)
        return terms.unit_cost(
            1, heat_loss, pressure_loss, investment, self.exergy_price, self.work_factor, self.hours_per_year
        )

    def at(self, ntu_cold: Real) -> dict[str, Real]:
        ntu, c_min = ntu_cold * np.maximum(self.ratio, 1), self.c_cold * self.cold_share
        effectiveness, shortfall = self.effectiveness(ntu)
        difference = terms.inlet_difference(self.t_hot_in, self.t_cold_in)
        duty, area = effectiveness * (c_min * difference), ntu_cold * (self.c_cold / self.u)
        entropy = entropy_number(effectiveness, shortfall, self.c_ratio, self.t_excess, self.min_stream)
        heat_loss = entropy * (c_min * self.t_ambient)
        hot, cold = (each.exergy_loss(ntu_cold, self.t_ambient) for each in (self.hot, self.cold))
        spent = self.spending(heat_loss, hot + cold, self.fixed_cost, area)
        # The limit knows nothing of the cost's slope in NTU.
        limit = differentiated_as(self._cost_at_no_size(), self._cost_at_no_size() + nan * ntu_cold)
        return {
            "unit_cost": where(rarely((duty == 0) & (spent == 0)), limit, spent / duty),
            "duty": duty,
            "area": area,
            "exergy_loss_heat": heat_loss,
            "exergy_loss_pressure": hot + cold,
            "annual_investment": terms.annual_investment(
                area, self.fixed_cost, self.area_cost, self.annual_charge
            ),
            "effectiveness_cold": effectiveness * self.cold_share,
            "ntu": ntu,
            "c_ratio": self.c_ratio,
        }

    def _cost_at_no_size(self) -> Real:
        """With no fixed cost, spending and duty vanish together: the limit is the ratio of their slopes."""
        duty = self.c_cold * self.t_cold_in * self.t_excess
        heat_loss = self.c_cold * self.t_ambient * self.t_excess**2 / (1 + self.t_excess)
        hot, cold = (each.flow_work(self.t_ambient) * each.loss for each in (self.hot, self.cold))
        spent = self.spending(heat_loss, hot + cold, 0, self.c_cold / self.u)
        return where((duty == 0) & (spent == 0), NO_HEAT, spent / duty)
