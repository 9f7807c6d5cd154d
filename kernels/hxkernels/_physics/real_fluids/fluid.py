"""A real fluid at one pressure, read from tables."""

from __future__ import annotations

import numpy as np

from hxkernels._graph import Real, Table, reason, where
from hxkernels._maths.piecewise import Piecewise
from hxkernels._maths.trust import in_range

_ROUNDING = 1e-9  # of the heat of evaporation, and in kelvin


class Fluid:
    """The curves t(h), h(t) and v(t) go on beyond the fluid's range, where only `known` stops them.

    `limits` holds the lowest and the highest temperature, those between which CoolProp fails, that below
    which a component may freeze out, the enthalpies between which x(h) and h(x) hold, and x at the first.
    `entropy_excess(h)` is s − ∫dh/T.
    """

    def __init__(self, subject: str, pressure: Real, *tables: Table) -> None:
        self.subject, self.pressure = subject, pressure
        curves = map(Piecewise, tables[:-1])
        self.t_of_h, self.h_of_t, self._v_of_t, self._x_of_h, self._h_of_x, self.entropy_excess = curves
        self._lowest, self._highest, self._gap_low, self._gap_high = tables[-1].row(0, 4)
        self.freezes, self._bubble, self._dew, self._least_quality = tables[-1].row(4, 4)

    def known(self, cold: Real, hot: Real) -> Real:
        """1 if the fluid's states are known at all temperatures from `cold` to `hot`, or else the reason."""
        verdict = in_range(
            (cold < self._lowest - _ROUNDING, f"{self.subject} is frozen, or colder than CoolProp's data go"),
            (
                hot > self._highest + _ROUNDING,
                f"{self.subject} is hotter than CoolProp's data go: it decomposes, or a liquid boils",
            ),
            (
                (hot > self._gap_low) & (cold < self._gap_high),
                f"CoolProp finds no state of {self.subject}: its pressure is out of range, "
                "or it is a mixture near its critical point",
            ),
        )
        return where(np.isnan(self.pressure), self.pressure, verdict)

    def enthalpy(self, t: Real) -> Real:
        return self.known(t, t) * self.h_of_t(t)

    def density(self, t: Real) -> Real:
        return self.known(t, t) / self._v_of_t(t)

    def saturated(self, quality: Real) -> Real:
        """The enthalpy with this share of vapour by mass."""
        no_dome = reason(f"{self.subject} has no bubble and dew point at its pressure, so it has no quality")
        return where(
            quality < self._least_quality, no_dome, where(np.isnan(self._dew), no_dome, self._h_of_x(quality))
        )

    def quality(self, h: Real) -> Real:
        slack = _ROUNDING * (self._dew - self._bubble)
        inside = (h >= self._bubble - slack) & (h <= self._dew + slack)
        one_phase = reason(f"{self.subject} leaves as one phase, which has no quality")
        return where(inside, np.clip(self._x_of_h(h), 0.0, 1.0), one_phase)
