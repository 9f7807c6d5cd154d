"""The duct's energy, entropy and pressure balances, integrated along the tube with error control.

The energy balance is solved for s = ln(N_T/θ), the transfer units passed so far. In s it is not stiff
however long the tube is, and N_T = 0 is an ordinary point. The independent variable runs from 0 at the
inlet to 1 at `position`, so that the integrals are means and keep their digits in the shortest tube.
Local values are over the inlet's: St is K/(mass flux·c_p,in), and v is 1/ρ over 1/ρ_in.
"""

from __future__ import annotations

from functools import cache
from math import inf
from typing import Any

from hxkernels._dialect.formula import Formula, formula, subroutine
from hxkernels._dialect.primitives import at_least, at_most, fma, some, sqrt, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import decay
from hxkernels._old_maths.runge_kutta import State, stepper
from hxkernels._old_physics.duct_correlations import Correlation, two_thirds_power
from hxkernels._old_physics.duct_entropy import inside, temperature_ratio
from hxkernels._old_physics.fluid_properties import phase_at, properties

NOT_CONVERGED = reason("the integration along the tube could not reach its tolerance")

TOLERANCE = 1e-10
"""The estimated relative error that one step may add to each integral."""

_MOST_STEPS = 2000


def _integrator(local: Formula[..., Any], inline: bool) -> Formula[..., Any]:
    """Integrates with `local(T/T_∞, fluid)`, which gives St, c_p,in/c_p, f and v."""

    def rates(passed: float, args: tuple[Any, ...]) -> State:
        """The rates of s/(4·N_L), of St, and of the heat, its entropy, the pressure and its entropy."""
        units, temperature_number, fluid = args
        remaining, lost = decay(at_least(units * passed, 0.0))
        temperature = temperature_ratio(temperature_number, remaining, lost)
        stanton, per_cp, friction, volume = local(temperature, fluid)
        coldness, flux, gradient = 1.0 / temperature, stanton * remaining, friction * volume
        return (
            stanton * per_cp,
            stanton,
            flux,
            flux * remaining * coldness,
            gradient,
            gradient * volume * coldness,
        )

    advance = stepper(formula(rates) if inline else subroutine(rates))

    @formula
    def integrate(
        units: float,
        temperature_number: float,
        start: float,
        ends: tuple[float, ...],
        fluid: tuple[float, ...],
    ) -> State:
        """`units` is 4·N_L·position and `start` the inlet's St. `ends` bounds T/T_∞, with two reasons."""
        lowest, highest, below, above = ends
        live = start == start
        zero = where(live, 0.0, start)  # a reason from the inlet, which every result then carries
        y = (zero, zero, zero, zero, zero, zero)
        left, failure = 1.0 + zero, zero
        h = at_most(0.5 / (units * start), 1.0)
        for _ in range(_MOST_STEPS):
            if not some(live):
                break
            h = at_most(h, left)
            ahead, error = advance(y, h, (units, temperature_number, fluid))
            taken = live & (error <= TOLERANCE)
            y = (
                where(taken, ahead[0], y[0]),
                where(taken, ahead[1], y[1]),
                where(taken, ahead[2], y[2]),
                where(taken, ahead[3], y[3]),
                where(taken, ahead[4], y[4]),
                where(taken, ahead[5], y[5]),
            )
            left = where(taken, left - h, left)

            remaining, lost = decay(units * y[0])
            temperature = temperature_ratio(temperature_number, remaining, lost)
            # A trial step may stray where there are no properties. Only a tiny one proves that T does.
            stuck = (error != error) & (h * at_least(units * start, 1.0) < 1e-10)
            fault = where(temperature < lowest, below, where(temperature > highest, above, 0.0))
            failure = where(live, where(stuck, ahead[0], fault), failure)
            live = live & (left > 0.0) & (failure == 0.0)

            growth = 0.8 * sqrt(sqrt(sqrt(TOLERANCE / error)))
            h *= where(growth > 0.2, at_most(growth, 4.0), 0.2)
        failure = where(live, NOT_CONVERGED, failure)
        return y[0] + failure, y[1] + failure, y[2] + failure, y[3] + failure, y[4] + failure, y[5] + failure

    return integrate


@formula
def _constant(temperature: float, fluid: tuple[float, ...]) -> tuple[float, float, float, float]:
    stanton, friction_factor = fluid
    return stanton, 1.0, friction_factor, 1.0


_integrate_constant = _integrator(_constant, inline=True)


@formula
def constant_fluid(
    length: float, temperature_number: float, inlet_stanton: float, friction_factor: float
) -> tuple[float, float, float, float, float, float]:
    """The six means, for constant properties."""
    ends, fluid = (0.0, inf, 0.0, 0.0), (inlet_stanton, friction_factor)
    return _integrate_constant(4.0 * length, temperature_number, inlet_stanton, ends, fluid)


@cache
def real_fluid(correlation: Correlation) -> Formula[..., Any]:
    """The formula for the six means, with properties that follow the temperature."""
    film, weight = inside(correlation), correlation.weight

    @formula
    def local(temperature: float, fluid: tuple[float, ...]) -> tuple[float, float, float, float]:
        table, lowest, cells_per_kelvin, first_cell, t_ambient, temperature_number = fluid[:6]
        flow, density_in, cp_in, per_gain, outside_lag = fluid[6:]
        volume, per_cp, fluidity, prandtl = properties(
            table, lowest, cells_per_kelvin, first_cell, t_ambient * temperature
        )
        lag, friction, _ = film(flow * fluidity, prandtl, two_thirds_power(prandtl), 0.0)
        inside_lag = lag * weight(prandtl, temperature_number) * per_gain * (cp_in * per_cp)
        return 1.0 / (inside_lag + outside_lag), cp_in * per_cp, friction, density_in * volume

    integrate = _integrator(local, inline=False)

    @formula
    def along_tube(
        length: float,
        temperature_number: float,
        inlet_stanton: float,
        fluid_table: float,
        t_ambient: float,
        reynolds: float,
        density_in: float,
        cp_in: float,
        viscosity_in: float,
        nusselt_gain_in: float,
        outside_lag: float,
    ) -> tuple[float, float, float, float, float, float]:
        t_in = inlet_temperature(t_ambient, temperature_number)
        lowest, highest, cells_per_kelvin, first_cell, below, above = phase_at(fluid_table, t_in)
        fluid = (
            fluid_table,
            lowest,
            cells_per_kelvin,
            first_cell,
            t_ambient,
            temperature_number,
            reynolds * viscosity_in,
            density_in,
            cp_in,
            1.0 / nusselt_gain_in,
            outside_lag,
        )
        ends = (lowest / t_ambient, highest / t_ambient, below, above)
        return integrate(4.0 * length, temperature_number, inlet_stanton, ends, fluid)

    return along_tube


@formula
def inlet_temperature(t_ambient: float, temperature_number: float) -> float:
    return fma(t_ambient, temperature_number, t_ambient)


@formula
def balance(
    mean_passed: float,
    mean_stanton: float,
    mean_flux: float,
    mean_heat: float,
    mean_gradient: float,
    mean_friction: float,
    length: float,
    reynolds: float,
    temperature_number: float,
    t_ambient: float,
    friction_scale: float,
    drag_rate: float,
) -> tuple[float, float, float, float, float, float, float, float, float, float]:
    """The entropies as in `duct_entropy.balance`; then the mean St, T, the duty over G·c_p,in, and f·v.

    It takes all six means, so that the long integrator is compiled once whichever outputs are wanted.
    """
    heat = 4.0 * temperature_number * temperature_number * mean_heat
    friction = friction_scale * reynolds * reynolds * mean_friction
    drag = fma(mean_heat, 0.0, drag_rate)  # a point without an answer has none for any output
    total = heat + friction + drag
    remaining, lost = decay(4.0 * length * mean_passed)
    return (
        heat * length,
        friction * length,
        drag * length,
        total * length,
        heat / total,
        total,
        mean_stanton,
        t_ambient * temperature_ratio(temperature_number, remaining, lost),
        4.0 * length * t_ambient * temperature_number * mean_flux,
        mean_gradient,
    )


@formula
def local_groups(
    reynolds: float, viscosity_in: float, cp: float, viscosity: float, conductivity: float
) -> tuple[float, float]:
    """Re and Pr downstream, where the mass flux is still the inlet's."""
    return reynolds * (viscosity_in / viscosity), viscosity * cp / conductivity
