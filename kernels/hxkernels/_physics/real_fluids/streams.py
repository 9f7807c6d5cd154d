"""Two streams of real fluids: their temperatures along the exchanger, and the heat that they can pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._maths.piecewise import Path, least_difference
from hxkernels._physics.real_fluids.fluid import Fluid
from hxkernels._solvers.roots import bracketed_root

_TRICKLE = 1e-150  # kg/s. An idle stream is the limit of a small flow
_SIDE = 1e-9  # kelvin, to tell from which side a boiling point is reached
_MARGIN = 1e-6  # kelvin. Closer to its inlet, a large flow's error could outweigh a small flow's heat


class Stream(NamedTuple):
    fluid: Fluid
    flow: Real
    t_in: Real
    h_in: Real

    @classmethod
    def entering(cls, fluid: Fluid, flow: Real, t_in: Real | None, quality: Real | None) -> Stream:
        h_in = fluid.saturated(quality) if t_in is None else fluid.enthalpy(t_in)
        return cls(fluid, np.maximum(flow, _TRICKLE), fluid.t_of_h(h_in) if t_in is None else t_in, h_in)

    def enthalpy(self, heat: Real) -> Real:
        """After it has taken up this much."""
        return self.h_in + heat / self.flow

    def temperatures(self, first_heat: Real, last_heat: Real, rising: bool = True) -> Path:
        """The table is shifted by its error at the inlet, so that small differences keep their digits."""
        t_of_h = self.fluid.t_of_h
        shift = self.t_in - t_of_h(self.h_in)
        return Path(t_of_h, self.enthalpy(first_heat), self.enthalpy(last_heat), shift, rising=rising)

    def temperature(self, heat: Real) -> Real:
        return self.temperatures(heat, heat).at(0.0)

    def excess_entropy(self, heat: Real) -> Real:
        """What it has gained beyond ∫dq/T, where CoolProp's h and s do not quite agree."""
        return self.flow * (
            self.fluid.entropy_excess(self.enthalpy(heat)) - self.fluid.entropy_excess(self.h_in)
        )

    def heats(self, first_t: Real, last_t: Real) -> Path:
        """What it has taken up at each temperature."""
        return Path(self.fluid.h_of_t, first_t, last_t, -self.flow * self.h_in, self.flow)

    def heat_to(self, t: Real, side: float) -> Real:
        """What it has taken up when it first reaches t, from above (+1) or from below (−1)."""
        return self.flow * (self.fluid.h_of_t(t, near=t + side * _SIDE) - self.h_in)


class Streams(NamedTuple):
    hot: Stream
    cold: Stream
    counterflow: bool

    @property
    def driving(self) -> Real:
        return self.hot.t_in - self.cold.t_in

    def profiles(self, duty: Real) -> tuple[Path, Path]:
        """Both temperatures, from the hot outlet (s = 0) to the hot inlet (s = 1)."""
        first, last = (0.0, duty) if self.counterflow else (duty, 0.0)
        return self.hot.temperatures(-duty, 0.0), self.cold.temperatures(first, last, self.counterflow)

    def pinch(self, duty: Real) -> tuple[Real, Real]:
        """The least temperature difference, and the share of the duty between the hot inlet and there."""
        if not self.counterflow:
            return self.hot.temperature(-duty) - self.cold.temperature(duty), 1.0
        least, s = least_difference(*self.profiles(duty))
        return least, 1 - s

    def duty_at(self, pinch: Real) -> Real:
        """The duty at which the least temperature difference has fallen to `pinch`."""
        hot, cold, live = self.hot, self.cold, self.driving > pinch
        coldest, hottest = cold.t_in + pinch, hot.t_in - pinch
        duty = np.minimum(-hot.heat_to(coldest, +1), cold.heat_to(hottest, -1))
        if self.counterflow:
            # A pinch at the cold temperature t needs the heat that warms the cold stream to t, and that
            # which cools the hot one to t + pinch. The least such sum is reached first.
            margin = np.minimum(_MARGIN, 1e-3 * (self.driving - pinch))
            warmed = cold.heats(cold.t_in + margin, hottest - margin)
            # If both boil at one temperature, the hot stream's dew point meets the cold one's bubble point.
            cooled = hot.heats(coldest + 1.0001 * margin, hot.t_in - 0.9999 * margin)
            inside = least_difference(warmed, cooled, live)[0]
            return where(live, np.clip(inside, 0.0, np.maximum(duty, 0.0)), 0.0)

        def spare(share: Real) -> Real:
            """A hair short, so that the root is the start of a stretch where ΔT stays at the pinch."""
            return self.pinch(share * duty)[0] - pinch - 1e-7 * np.minimum(self.driving - pinch, 3.0)

        meet = live & (spare(1.0) < 0)
        share = bracketed_root(spare, 0.0, self.driving - pinch, 1.0, spare(1.0), 1e-13, meet)
        return where(live, np.maximum(duty, 0.0) * where(meet, share, 1.0), 0.0)
