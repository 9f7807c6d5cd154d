"""An exchanger whose hot gas oscillates. `min_stream` is 0 for hot and 1 for cold.

The criteria at an instant follow from `effectiveness` and `t_ratio` through `hxkernels.criteria`.
"""

from __future__ import annotations

import inspect
from math import pi, tau
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, fma, reason, where
from hxkernels._maths.smooth import log_and_gap
from hxkernels._maths.waves import Wave, angle_of
from hxkernels._physics.criteria.entropy import entropy_number
from hxkernels._physics.publishing import public
from hxkernels._solvers.integrals import integral

INLET_TOO_COLD = reason("the hot gas enters no warmer than the cold stream at this instant")
OUT_OF_RANGE = reason("the effectiveness lies outside 0 to 1 at this instant")
INLET_DIPS = reason("the hot gas enters no warmer than the cold stream during part of the cycle")
LEAVES_RANGE = reason("the effectiveness leaves 0 to 1 during part of the cycle")
BELOW_ZERO = reason("the amplitude takes the hot inlet below absolute zero")

_LEAST_RATIO = 1e-40  # stands in for C = 0, where ln(1 + Cx)/C is x to every digit
_ALMOST_REVERSIBLE = 1e-3  # of (1 − ε) + (1 − C). Below it the closed mean of N_s loses its digits


class Cycle(NamedTuple):
    """Each instant is a steady exchanger, and each temperature difference a wave in θ = ωt:

    the span S = T_in − T_cold,in, the drop D = T_in − T_out, and the slack L = kS − D.
    With k = C_min/C_hot, ε = D/(kS) and 1 − ε = L/(kS).
    """

    t_hot_in: Real
    t_hot_out: Real
    t_cold_in: Real
    amplitude_in: Real
    amplitude_out: Real
    phase: Real
    c_ratio: Real
    min_stream: Real

    @property
    def k(self) -> Real:
        return where(self.min_stream == 0, 1.0, self.c_ratio)

    def waves(self) -> tuple[Wave, Wave, Wave]:
        """S, D and L."""
        chord = 2 * self.amplitude_out * np.sin(self.phase / 2)  # the half angle keeps 1 − cos φ accurate
        a, b = chord * np.sin(self.phase / 2), chord * np.cos(self.phase / 2)
        span = Wave(self.t_hot_in - self.t_cold_in, self.amplitude_in)
        drop = Wave(self.t_hot_in - self.t_hot_out, (self.amplitude_in - self.amplitude_out) + a, b)
        # Near k = 1, L is taken from the outlet, (T_out − T_cold,in) − (1 − k)S, so that it may be tiny.
        outlet = self.t_hot_out - self.t_cold_in, self.amplitude_out - a
        mean, swing = (
            where(self.k > 0.5, fma(self.k - 1, span[i], outlet[i]), fma(self.k, span[i], -drop[i]))
            for i in (0, 1)
        )
        return span, drop, Wave(mean, swing, -b)

    def at(self, angle: Real) -> tuple[Real, Real, Real]:
        """ε, 1 − ε and T_in/T_cold,in − 1."""
        span, drop, slack = (wave.at(angle) for wave in self.waves())
        inside = (drop >= 0) & (slack >= 0) & (drop + slack > 0)
        most = where(span > 0, where(inside, drop + slack, OUT_OF_RANGE), INLET_TOO_COLD)
        return drop / most, slack / most, where(most > 0, span * (1 / self.t_cold_in), most)

    def entropy_number(self, angle: Real) -> Real:
        effectiveness, shortfall, t_excess = self.at(angle)
        return entropy_number(effectiveness, shortfall, self.c_ratio, t_excess, self.min_stream)

    def means(self) -> dict[str, Real]:
        span, drop, slack = self.waves()
        # ε stays in 0 to 1 if neither D nor L swings by more than its mean. With k = 1, L is the outlet.
        slack_swing = where(self.k == 1, self.amplitude_out, np.sqrt(slack.square))
        inside = (drop.mean >= np.sqrt(drop.square)) & (slack.mean >= slack_swing) & (self.k > 0)
        delicate = slack.mean < (_ALMOST_REVERSIBLE - (1 - self.c_ratio)) * span.mean
        means = {
            "effectiveness_mean": drop.over(span) / self.k,
            "resistance_mean": slack.over(drop) + (1 - self.c_ratio) / 2,
            "entropy_number_mean": where(delicate, self._integrated_entropy(), self._mean_entropy() / self.k),
        }
        warm = span.mean > self.amplitude_in
        return {name: where(warm, where(inside, means[name], LEAVES_RANGE), INLET_DIPS) for name in means}

    def _mean_entropy(self) -> Real:
        """⟨S_gen⟩/C_hot. The mean of ln T is the log of T's geometric mean, so this is a steady balance."""
        span, drop, _ = self.waves()
        ratio = where(self.min_stream == 0, np.maximum(self.c_ratio, _LEAST_RATIO), 1 / self.c_ratio)
        inlet, outlet = Wave(self.t_hot_in, self.amplitude_in), Wave(self.t_hot_out, self.amplitude_out)
        sag_cold = Wave(self.t_cold_in + ratio * drop.mean, ratio * drop.a, ratio * drop.b).sag / ratio
        # inlet.sag − outlet.sag, in a form that keeps its digits when the drop is small.
        squares = (inlet.a - outlet.a) * (inlet.a + outlet.a) / 2
        sag_hot = (squares - drop.mean * (inlet.sag + outlet.sag)) / (
            inlet.harmonic_mean + outlet.harmonic_mean
        )

        t_in, difference = inlet.mean - inlet.sag, span.mean - inlet.sag
        fall, gain = (drop.mean - sag_hot) / t_in, ratio * (drop.mean - sag_cold) / self.t_cold_in
        hot_log, hot_gap = log_and_gap(-fall, (outlet.mean - outlet.sag) / t_in)
        cold_log, cold_gap = log_and_gap(gain, 1 + gain)
        # Near T = 1 the two logarithms cancel to first order. Their linear terms are summed by hand.
        expanded = (fall * difference + (sag_hot - sag_cold)) / self.t_cold_in - hot_gap - cold_gap / ratio
        return where(difference < self.t_cold_in, expanded, hot_log + cold_log / ratio)

    def _integrated_entropy(self) -> Real:
        """⟨N_s⟩ by quadrature."""
        return integral(self.entropy_number, -pi, pi, rtol=1e-9).value / tau


@public("thermoacoustic")
def t_ratio(time: Real, frequency: Real, t_hot_in: Real, t_cold_in: Real, amplitude_in: Real) -> Real:
    """(t_hot_in + amplitude_in·cos ωt)/t_cold_in."""
    inlet = Wave(t_hot_in, amplitude_in).at(angle_of(frequency, time))
    return where(inlet > 0, inlet / t_cold_in, BELOW_ZERO)


def _publish(name: str, doc: str, *timing: str) -> None:
    """A ufunc of `timing` and then a cycle's fields."""

    def relation(*values: Real) -> Real:
        cycle = Cycle(*values[len(timing) :])
        return cycle.at(angle_of(values[1], values[0]))[0] if timing else cycle.means()[name]

    names = [inspect.Parameter(each, inspect.Parameter.POSITIONAL_ONLY) for each in timing + Cycle._fields]
    vars(relation)["__signature__"], relation.__doc__ = inspect.Signature(names), doc
    public("thermoacoustic", name)(relation)


_publish(
    "effectiveness",
    "(T_in − T_out)/(T_in − T_cold,in), over C if the cold stream is C_min. NaN outside 0 to 1.",
    "time",
    "frequency",
)
for _name, _symbol in {"effectiveness": "ε", "resistance": "R*", "entropy_number": "N_s"}.items():
    _publish(f"{_name}_mean", f"The mean of {_symbol} over a cycle. NaN if ε leaves 0 to 1 at any instant.")
