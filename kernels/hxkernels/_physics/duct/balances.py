"""The duct's energy, entropy and pressure balances, integrated along the tube with error control.

The energy balance is solved for s = ln(N_T/θ), the transfer units passed so far. In s it is not stiff
however long the tube is, and N_T = 0 is an ordinary point. The independent variable runs from 0 at the
inlet to 1 at the outlet, so that the integrals are means and keep their digits in the shortest tube.
Local values are over the inlet's: St is K/(mass flux·c_p,in), and v is 1/ρ over 1/ρ_in.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._maths.powers import by_roots
from hxkernels._physics.duct.entropy import outlet_ratio
from hxkernels._physics.duct.isobar import Isobar
from hxkernels._physics.duct.tube import Tube
from hxkernels._solvers.runge_kutta import integrate

TOLERANCE = 1e-10
"""The estimated relative error that one step may add to each integral."""


class _Means(NamedTuple):
    """Of ds/(4·dN_L), St, the heat flux and its entropy, and the pressure gradient and its entropy."""

    passed: Real
    stanton: Real
    flux: Real
    heat: Real
    gradient: Real
    friction: Real


def _local(tube: Tube, reynolds: Real, isobar: Isobar, temperature: Real) -> tuple[Real, ...]:
    """St, c_p,in/c_p, f and v, with Re and Pr at this temperature. The mass flux stays the inlet's."""
    inlet, here = tube.inside, isobar.at(temperature)
    flow = tube.flow(reynolds * inlet.viscosity * here.fluidity, here.prandtl)
    nusselt = tube.correlation.nusselt(flow)
    per_cp = inlet.cp * here.per_cp
    # The films' resistances, as 1/St. The inner one is still to be divided by its Nu.
    inner = flow.reynolds * flow.prandtl * per_cp * (1 / tube.nusselt_gain_in)
    outer = reynolds * (inlet.viscosity * inlet.cp / tube.outside.conductivity) / tube.nusselt_out(reynolds)
    friction_factor = tube.friction_gain * tube.correlation.friction(flow)
    return nusselt / (inner + outer * nusselt), per_cp, friction_factor, inlet.density * here.volume


def along(tube: Tube, reynolds: Real, isobar: Isobar | None) -> dict[str, Real]:
    """The outputs of `closed_form`. Without an isobar the properties are constant."""
    inlet, units, number = by_roots(tube.transfer, reynolds), 4 * tube.length, tube.temperature_number

    def ntu(means: _Means) -> Real:
        return np.maximum(units * means.passed, 0.0)

    def temperature(means: _Means) -> Real:
        return tube.t_ambient * outlet_ratio(ntu(means), number)

    def rates(means: _Means) -> _Means:
        stanton, per_cp, friction, volume = (
            by_roots(partial(_local, tube, reynolds, isobar), temperature(means))
            if isobar
            else (1 / inlet.inverse_stanton, 1.0, inlet.friction_factor, 1.0)
        )
        theta_ratio = np.exp(-ntu(means))  # θ/N_T
        ambient_over_local = 1 / outlet_ratio(ntu(means), number)
        flux, gradient = stanton * theta_ratio, friction * volume
        return _Means(
            stanton * per_cp,
            stanton,
            flux,
            flux * theta_ratio * ambient_over_local,
            gradient,
            gradient * volume * ambient_over_local,
        )

    def fault(means: _Means) -> Real:
        return isobar.phase.fault(temperature(means)) if isobar else 0.0

    start, first_step = _Means(*[0.0] * len(_Means._fields)), 0.2 * inlet.inverse_stanton / units
    tolerance = TOLERANCE / 2 if isobar else TOLERANCE  # a kink in a property makes the estimate too low
    means = integrate(rates, start, first_step, rtol=tolerance, fault=fault, unrolled=not isobar)
    return tube.totals(
        reynolds,
        heat=number**2 * units * means.heat,
        friction=inlet.friction_rate / inlet.friction_factor * tube.length * means.friction,
        drag=where(np.isnan(means.heat), means.heat, inlet.drag_rate * tube.length),
        theta_drop=number * units * means.flux,
    ) | {
        "stanton": means.stanton,
        "t_out": temperature(means),
        "pressure_drop": tube.pressure_drop(reynolds, means.gradient),
    }
