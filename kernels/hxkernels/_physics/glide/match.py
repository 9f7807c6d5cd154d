"""A mixture that evaporates or condenses in counterflow against a sensible stream, its partner.

Condensation is evaporation mirrored about the mixture's inlet temperature, so one sign tells them apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, polynomial, rarely, reason, where
from hxkernels._maths.smooth import TINY, decay, log_ratio, mean_decay
from hxkernels._physics.criteria.entropy import STRADDLES_AMBIENT
from hxkernels._physics.publishing import public

EVAPORATION, CONDENSATION = 1, -1

BELOW_ZERO = reason("a stream would be at or below absolute zero")
STATES_DISAGREE = reason("enthalpy_rise over entropy_rise makes the mixture warmer than its source")
STATES_BELOW_SINK = reason("enthalpy_rise over entropy_rise makes the mixture colder than its sink")


def straight_overshoot(glide: Real, glide_ratio: Real) -> Real:
    """How far the difference at the mixture's inlet exceeds the pinch, if both T–h lines are straight."""
    return glide * np.maximum(1 - glide_ratio, 0)


def _spread_over(difference: Real, glide: Real, glide_ratio: Real) -> Real:
    """The larger end difference less the smaller, over `difference`."""
    return np.minimum(glide * abs(1 - glide_ratio) / np.maximum(difference, TINY), 1e300)


@public("glide", example=([10, 2, 5], 0.54931))
def area_ratio(glide: Real, glide_ratio: Real, pinch: Real) -> Real:
    """The area over that of the best match with the same duty and pinch: pinch/LMTD."""
    spread = _spread_over(pinch, glide, glide_ratio)
    return where((pinch == 0) & (spread > 0), 0.0, log_ratio(spread))


@public("glide", example=([10, 2, 5], 9.1024))
def lmtd(glide: Real, glide_ratio: Real, pinch: Real) -> Real:
    """The log mean of the end differences: s/ln(1 + s/pinch), with s = glide·|glide_ratio − 1|."""
    return pinch / log_ratio(_spread_over(pinch, glide, glide_ratio))


@public("glide", example=([10, 2, 10], 5.8198))
def pinch(glide: Real, glide_ratio: Real, lmtd: Real) -> Real:
    """The smaller end difference that gives this LMTD: s/(e^(s/LMTD) − 1), s = glide·|glide_ratio − 1|."""
    spread = _spread_over(lmtd, glide, glide_ratio)
    return lmtd * decay(spread)[0] / mean_decay(spread)


@public("glide", example=([129660, 4180, 9.765, 1], 3.1766))
def flow_ratio(enthalpy_rise: Real, cp_hot: Real, glide: Real, glide_ratio: Real) -> Real:
    """Source flow per unit of mixture flow: Δh/(c_p·glide_ratio·glide)."""
    return enthalpy_rise / (cp_hot * glide_ratio * glide)


class _Carnot(NamedTuple):
    """1 − T_0/(mean temperature), a stream's exergy change per unit of heat, as a fraction."""

    above: Real
    over: Real


class _Stream(NamedTuple):
    """Its temperature runs from `base` + `offset` by `change`. Kept apart, they lose no digits."""

    base: Real
    offset: Real
    change: Real

    @property
    def start(self) -> Real:
        return self.base + self.offset

    @property
    def end(self) -> Real:
        return self.start + self.change

    def carnot(self, t_ambient: Real) -> _Carnot:
        """At the arithmetic mean temperature."""
        to_mean = self.offset + 0.5 * self.change
        return _Carnot((self.base - t_ambient) + to_mean, self.base + to_mean)

    def carnot_log(self, t_ambient: Real) -> _Carnot:
        """At the log mean temperature, which is the arithmetic one over artanh(s)/s = 1 + excess."""
        above, mean = self.carnot(t_ambient)
        s = 0.5 * self.change / mean
        series = s**2 * polynomial(s**2, [1 / odd for odd in range(3, 19, 2)])
        excess = where(rarely(abs(s) > 0.1), np.log1p(self.change / self.start) / (2 * s) - 1, series)
        return _Carnot(above - t_ambient * excess, mean)


class Match(NamedTuple):
    """The two streams. `inlet_difference` is the one between them where the mixture enters, at `t_in`."""

    sign: int
    t_in: Real
    glide: Real
    glide_ratio: Real
    inlet_difference: Real

    @property
    def _mixture(self) -> _Stream:
        return _Stream(self.t_in, 0.0, self._signed(self.glide))

    @property
    def partner(self) -> _Stream:
        """From its outlet to its inlet."""
        partner = _Stream(
            self.t_in, *map(self._signed, (self.inlet_difference, self.glide_ratio * self.glide))
        )
        if self.sign == EVAPORATION:
            return partner
        impossible = (partner.end <= 0) | (self._mixture.end <= 0)
        return partner._replace(offset=where(impossible, BELOW_ZERO, partner.offset))

    def _signed(self, difference: Real) -> Real:
        return difference if self.sign == EVAPORATION else -difference

    @property
    def outlet(self) -> Real:
        """The mixture's."""
        return where(self._mixture.end <= 0, BELOW_ZERO, self._mixture.end)

    def exergy_efficiency(self, t_ambient: Real) -> Real:
        return self._gained_over_given(self._mixture.carnot(t_ambient), self.partner.carnot(t_ambient))

    def exergy_efficiency_log(self, t_ambient: Real) -> Real:
        return self._gained_over_given(
            self._mixture.carnot_log(t_ambient), self.partner.carnot_log(t_ambient)
        )

    def exergy_efficiency_state(self, t_ambient: Real, enthalpy_rise: Real, entropy_rise: Real) -> Real:
        mixture = _Carnot(enthalpy_rise - t_ambient * entropy_rise, enthalpy_rise)
        partner = self.partner.carnot_log(t_ambient)
        (cold, hot), ratio = (mixture, partner)[:: self.sign], self._gained_over_given(mixture, partner)
        disagree = STATES_DISAGREE if self.sign == EVAPORATION else STATES_BELOW_SINK
        return where((hot.above < 0) & (cold.above >= 0), disagree, ratio)

    def entropy_generation(self, enthalpy_rise: Real, entropy_rise: Real) -> Real:
        """Per unit of the mixture's mass."""
        start, change = self.partner.start, self.partner.change
        return self._signed(entropy_rise - enthalpy_rise * log_ratio(change / start) / start)

    def _gained_over_given(self, mixture: _Carnot, partner: _Carnot) -> Real:
        """The ratio of the Carnot factors. Below ambient the cold stream is the one that gives exergy."""
        cold, hot = (mixture.above * partner.over, partner.above * mixture.over)[:: self.sign]
        below = cold < 0
        ratio = where((cold == 0) & (hot == 0), 1.0, where(below, hot, cold) / where(below, cold, hot))
        return where(below & (hot > 0), STRADDLES_AMBIENT, abs(ratio))
