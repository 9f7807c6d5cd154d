"""Two streams of real fluids: their temperatures along the exchanger, and the heat that they can pass."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, choose, differentiated_as, iterate, number, where, zero_of
from hxkernels._maths.trust import both
from hxkernels._physics.real_fluids.fluid import Fluid
from hxkernels._physics.real_fluids.profiles import Profile, least_gap, stream_temperature
from hxkernels._solvers.roots import bracketed_root

_TRICKLE = 1e-150  # kg/s. An idle stream is the limit of a small flow


class Stream(NamedTuple):
    """A `heat` is what it has taken up since its inlet."""

    inlet: Fluid
    outlet: Fluid
    drop: Real
    flow: Real
    t_in: Real
    h_in: Real

    @classmethod
    def entering(
        cls, inlet: Fluid, flow: Real, t_in: Real | None, quality: Real | None, drop: Real
    ) -> Stream:
        h_in = inlet.saturated(quality) if t_in is None else inlet.enthalpy(t_in)
        t_in = stream_temperature("", inlet.place, inlet.pressure, h_in)[0] if t_in is None else t_in
        # At a drop of 0 only the first derivative by it is known. This power has no second one there.
        h_in = differentiated_as(h_in, h_in + where(drop == 0, drop**1.5, 0.0))
        outlet = Fluid(inlet.subject, inlet.place, inlet.pressure - drop)
        return cls(inlet, outlet, drop, np.maximum(flow, _TRICKLE), t_in, h_in)

    def enthalpy(self, heat: Real) -> Real:
        return self.h_in + heat / self.flow

    def profile(self, heat: Real, from_outlet: bool) -> Profile:
        """The table is shifted by its error at the inlet, so that small differences keep their digits."""
        place, pressure = self.inlet.place, self.inlet.pressure
        shift = differentiated_as(self.t_in - stream_temperature("", place, pressure, self.h_in)[0], 0.0)
        if from_outlet:
            return Profile(
                place, self.outlet.pressure, self.drop, self.enthalpy(heat), -heat / self.flow, shift
            )
        return Profile(place, pressure, -self.drop, self.h_in, heat / self.flow, shift)

    def t_out(self, heat: Real) -> Real:
        return self.profile(heat, from_outlet=True).at(0.0)

    def heat_to(self, t: Real, side: float) -> Real:
        """At which its outlet first reaches t, from above (+1) or from below (−1)."""
        return self.flow * (self.outlet.reaching(t, side) - self.h_in)

    def reaches(self, heat: Real) -> Real:
        """1, or the reason why it cannot get to this outlet."""
        h_out = self.enthalpy(heat)
        return both(self.inlet.known(self.h_in, h_out), self.outlet.known(h_out, self.h_in))

    def excess_entropy(self, heat: Real, mean_inverse_t: Real) -> Real:
        """What it gains beyond ∫dq/T, where `mean_inverse_t` is the mean of 1/T.

        That is what friction generates. In CoolProp's mixtures s also drifts from ∫dh/T, by some 1e-6 of its
        change. Less than the tables' own error does not count.
        """
        gain = self.outlet.read("Smass", self.enthalpy(heat)) - self.inlet.read("Smass", self.h_in)
        excess, constants = gain - heat / self.flow * mean_inverse_t, self.inlet.constants
        counts = (self.drop > 0) | (abs(excess) > 3e-8 * constants.h_scale / constants.t_scale)
        return differentiated_as(where(counts, self.flow * excess, 0.0), self.flow * excess)

    def doubts(self, t_out: Real) -> list[tuple[Real, str]]:
        subject = self.inlet.subject
        return [
            (
                np.minimum(self.t_in, t_out) < self.inlet.constants.freezes,
                f"a component of {subject} is below its triple point, and may freeze",
            ),
            (
                (self.t_in > self.inlet.boiling) | (t_out > self.outlet.boiling),
                f"{subject} is above the boiling point of the water in it, and may boil",
            ),
        ]


class Streams(NamedTuple):
    hot: Stream
    cold: Stream
    arrangement: str

    @property
    def has_drop(self) -> Real:
        return (number(self.hot.drop) > 0) | (self.cold.drop > 0)

    @property
    def driving(self) -> Real:
        """The least temperature difference if no heat passes."""
        return where(self.has_drop, self.pinch(0.0)[0], self.hot.t_in - self.cold.t_in)

    def profiles(self, duty: Real) -> tuple[Profile, Profile]:
        """Both temperatures, from the hot outlet (s = 0) to the hot inlet (s = 1)."""
        return self.hot.profile(-duty, True), self.cold.profile(duty, self.arrangement == "parallel")

    def pinch(self, duty: Real, walked: Sequence[Real] = ()) -> tuple[Real, Real]:
        """The least temperature difference, and the share of the duty between the hot inlet and there.

        `walked` is the result of `least_gap`, if another walk has found that on its way.
        """
        least, s = walked or least_gap(self.arrangement, *chain(*self.profiles(duty)))
        if self.arrangement == "parallel":
            at_outlets = self.hot.t_out(-duty) - self.cold.t_out(duty), 0.0
            least, s = choose(self.has_drop, (least, s), at_outlets)
        return least, 1 - s

    def duty_at(self, pinch: Real) -> Real:
        """The duty at which the least temperature difference has fallen to `pinch`."""
        hot, cold, live = self.hot, self.cold, self.driving > pinch
        is_counterflow = self.arrangement == "counterflow"
        t_hot, t_cold = (hot.t_in, cold.t_in) if is_counterflow else (hot.t_out(0.0), cold.t_out(0.0))
        most = np.maximum(np.minimum(-hot.heat_to(t_cold + pinch, +1), cold.heat_to(t_hot - pinch, -1)), 0.0)

        def spare(share: Real) -> Real:
            """A hair short, so that the root is the start of a stretch where ΔT stays at the pinch."""
            return self.pinch(share * most)[0] - pinch - 1e-8 * np.minimum(self.driving - pinch, 3.0)

        meets = live & (spare(1.0) < 0)
        share = bracketed_root(spare, 0.0, self.driving - pinch, 1.0, spare(1.0), 1e-13, meets)
        duty = most * where(meets, share, 1.0)
        return where(
            live,
            where(self.has_drop, duty, self._pinched_inside(most, pinch)) if is_counterflow else duty,
            0.0,
        )

    def _pinched_inside(self, most: Real, pinch: Real) -> Real:
        """In counterflow at constant pressures, from the duty that has this pinch at an end.

        A pinch at the cold temperature t needs the heat that warms the cold stream to t, and that which cools
        the hot one to t + pinch. The least such sum is the answer. Taking t where the streams are closest
        converges as Newton's method does, and at once if that is a bubble or a dew point.
        """

        def step(duty: Real, _: Real) -> tuple[Real, Real]:
            least, before = self.pinch(duty)
            t_hot, t_cold = (profile.at(1 - before) for profile in self.profiles(duty))
            by_cold = (1 - before) * duty - np.minimum(self.hot.heat_to(t_cold + pinch, +1), 0.0)
            by_hot = before * duty + np.maximum(self.cold.heat_to(t_hot - pinch, -1), 0.0)
            is_inside = (least < pinch + 1e-9) & (before > 1e-9) & (before < 1 - 1e-9)
            less = where(is_inside, np.minimum(np.minimum(by_cold, by_hot), duty), duty)
            return less, less < duty * (1 - 1e-6)

        found = iterate(step, most, 100, most > 0)
        return where(found < most, zero_of(lambda duty: self.pinch(duty)[0] - pinch, found), most)
