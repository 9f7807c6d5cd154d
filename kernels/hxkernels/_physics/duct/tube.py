"""The tube with its two fluids, and what it does at a Reynolds number if their properties are constant."""

from __future__ import annotations

from collections.abc import Mapping
from math import pi
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, differentiated_as, reason, tied, where
from hxkernels._maths.powers import by_roots
from hxkernels._maths.smooth import decay
from hxkernels._physics.duct import entropy
from hxkernels._physics.duct.correlations import (
    CORRELATIONS,
    Correlation,
    Doubts,
    Flow,
    cylinder_doubts,
    drag_coefficient,
    nusselt_churchill_bernstein,
)

_LEAST, _GAMMA = 1e-100, 1.4


def _never_zero(x: Real) -> Real:
    """At N_L = 0 and a = 0 the formulas are 0/0 or 0·∞, but have limits."""
    return differentiated_as(np.maximum(x, _LEAST), x)


class Fluid(NamedTuple):
    """`bulk_modulus` is ρ·∂p/∂ρ at constant temperature, which for an ideal gas is its pressure."""

    density: Real
    cp: Real
    viscosity: Real
    conductivity: Real
    sound_speed: Real
    bulk_modulus: Real

    @property
    def prandtl(self) -> Real:
        return self.viscosity * self.cp / self.conductivity

    def speed(self, reynolds: Real, diameter: Real) -> Real:
        return reynolds * (self.viscosity / (self.density * diameter))


def constant_fluid(
    density: Real, cp: Real, viscosity: Real, conductivity: Real, sound_speed: Real | None, temperature: Real
) -> Fluid:
    """As compressible as an ideal gas with γ = 1.4. A liquid then seems somewhat softer than it is."""
    if sound_speed is None:
        sound_speed = np.sqrt((_GAMMA - 1) * cp * temperature)
    return Fluid(density, cp, viscosity, conductivity, sound_speed, sound_speed**2 * (density / _GAMMA))


class Transfer(NamedTuple):
    """1/St, Darcy's f, and the entropy that friction in a fluid at T_∞ and drag generate per unit of N_L."""

    inverse_stanton: Real
    friction_factor: Real
    friction_rate: Real
    drag_rate: Real


class Tube(NamedTuple):
    """All but the Reynolds number. `inside` is the fluid at the inlet."""

    correlation: Correlation
    reynolds_ratio: Real
    length_ratio: Real
    temperature_number: Real
    t_ambient: Real
    d_inner: Real
    d_outer: Real
    inside: Fluid
    outside: Fluid
    nusselt_gain_in: Real = 1.0
    friction_gain: Real = 1.0
    nusselt_gain_out: Real = 1.0
    drag_gain: Real = 1.0

    @classmethod
    def of(cls, correlation: str, given: Mapping[str, Real]) -> Tube:
        """From the inputs of the model `duct`."""

        def fluid(side: str, temperature: Real) -> Fluid:
            own = {name: given[f"{name}_{side}"] for name in ("density", "cp", "viscosity", "conductivity")}
            return constant_fluid(
                **own, sound_speed=given.get(f"sound_speed_{side}"), temperature=temperature
            )

        t_in = given["t_ambient"] * (1 + given["temperature_number"])
        parts = {
            "correlation": CORRELATIONS[correlation],
            "inside": fluid("in", t_in),
            "outside": fluid("out", given["t_ambient"]),
        }
        return cls(*({**given, **parts}[name] for name in cls._fields))

    @property
    def plain(self) -> Tube:
        return self._replace(**self._field_defaults)

    @property
    def length(self) -> Real:
        return _never_zero(self.length_ratio)

    def ratio(self, value: Real) -> Real:
        """For a ratio of values that grow with N_L, whose slope in N_L cancels to nothing in a short tube."""
        too_short = reason(
            "the slope of a ratio of entropies in length_ratio needs a length_ratio of 1e-6 or more"
        )
        return differentiated_as(
            value, value + where(self.length_ratio < 1e-6, too_short, 0.0) * self.length_ratio
        )

    def flow(self, reynolds: Real, prandtl: Real) -> Flow:
        return Flow(reynolds, prandtl, self.length, self.temperature_number, reynolds)

    def nusselt_out(self, reynolds: Real) -> Real:
        return self.nusselt_gain_out * nusselt_churchill_bernstein(
            self._outer(reynolds), self.outside.prandtl
        )

    def _outer(self, reynolds: Real) -> Real:
        return reynolds * _never_zero(self.reynolds_ratio)

    def _dissipation_group(self, fluid: Fluid, diameter: Real) -> Real:
        return self.t_ambient * fluid.cp * (fluid.density * diameter / fluid.viscosity) ** 2

    def transfer(self, reynolds: Real, regime: Real | None = None) -> Transfer:
        inside, outside = self.inside, self.outside
        flow = self.flow(reynolds, inside.prandtl)._replace(regime=reynolds if regime is None else regime)
        nusselt_in = self.nusselt_gain_in * self.correlation.nusselt(flow)
        friction_factor = self.friction_gain * self.correlation.friction(flow)
        conductivity_ratio = inside.conductivity / outside.conductivity
        property_ratio = outside.viscosity * outside.cp / (inside.viscosity * inside.cp)
        b_in, b_out = (
            self._dissipation_group(inside, self.d_inner),
            self._dissipation_group(outside, self.d_outer),
        )
        drag = self.drag_gain * drag_coefficient(self._outer(reynolds))
        return Transfer(
            entropy.inverse_stanton(
                reynolds, inside.prandtl, nusselt_in, self.nusselt_out(reynolds), conductivity_ratio
            ),
            friction_factor,
            friction_factor * reynolds**2 * (0.5 / b_in),
            entropy.entropy_drag(reynolds, self.reynolds_ratio, 1.0, drag, property_ratio, b_out),
        )

    def pressure_drop(self, reynolds: Real, friction_factor: Real) -> Real:
        """f·N_L·ρu²/2."""
        dynamic_pressure = self.inside.density / 2 * self.inside.speed(reynolds, self.d_inner) ** 2
        return friction_factor * dynamic_pressure * self.length_ratio

    def doubts(self, reynolds: Real, fluid: Fluid, pressure_drop: Real) -> Doubts:
        """Why the model may fail where the fluid that entered at `reynolds` has become `fluid`."""
        local = reynolds if fluid is self.inside else reynolds * (self.inside.viscosity / fluid.viscosity)
        speed, outer = fluid.speed(local, self.d_inner), reynolds * self.reynolds_ratio
        return [
            (self.d_inner > self.d_outer, "the tube's bore, d_inner, is larger than its outside, d_outer"),
            (speed > fluid.sound_speed, "the flow inside would be supersonic, above Mach 1"),
            (
                pressure_drop > 0.1 * fluid.bulk_modulus,
                "the pressure drop would change the density by over a tenth, which the balances leave out",
            ),
            (speed > 0.3 * fluid.sound_speed, "the flow inside is above Mach 0.3, and so compressible"),
            (
                self.outside.speed(outer, self.d_outer) > 0.3 * self.outside.sound_speed,
                "the cross flow is above Mach 0.3, and so compressible",
            ),
            *self.correlation.doubts(self.flow(local, fluid.prandtl)),
            *cylinder_doubts(outer, self.outside.prandtl),
        ]

    def totals(
        self, reynolds: Real, heat: Real, friction: Real, drag: Real, theta_drop: Real
    ) -> dict[str, Real]:
        """The outputs that grow with the length, from their values over `length`; `total` is for ratios."""
        total = heat + friction + drag
        capacity_rate = reynolds * (pi / 4 * self.d_inner * self.inside.viscosity * self.inside.cp)
        growing = {
            "entropy_heat": heat,
            "entropy_friction": friction,
            "entropy_drag": drag,
            "entropy_number": total,
            "duty": capacity_rate * self.t_ambient * theta_drop,
        }
        share = np.minimum(self.length_ratio * (1 / _LEAST), 1.0)
        scaled = {name: differentiated_as(each * share, each) for name, each in growing.items()}
        return scaled | {"bejan": self.ratio(heat / total), "total": self.ratio(total)}


def closed_form(tube: Tube, reynolds: Real) -> dict[str, Real]:
    inverse_stanton, friction_factor, friction_rate, drag_rate = by_roots(tube.transfer, reynolds)
    stanton, number = 1 / inverse_stanton, tube.temperature_number
    ntu = stanton * (4 * tube.length)
    results = tube.totals(
        reynolds,
        heat=entropy.entropy_heat(ntu, number),
        friction=friction_rate * inverse_stanton / 4 * entropy.friction_integral(ntu, number),
        drag=drag_rate * tube.length,
        theta_drop=number * decay(ntu)[1],
    )
    results["t_out"] = tube.t_ambient * entropy.outlet_ratio(ntu, number)
    return {name: tied(each, results["total"]) for name, each in results.items()} | {
        "stanton": tied(stanton, friction_rate, drag_rate),
        "pressure_drop": tied(
            tube.pressure_drop(reynolds, friction_factor), friction_rate, tube.inside.prandtl
        ),
    }
