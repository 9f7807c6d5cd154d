"""An exchanger whose hot gas oscillates. `min_stream` is 0 for hot and 1 for cold.

The criteria at an instant follow from `effectiveness` and `t_ratio` through `hxkernels.criteria`.
"""

from __future__ import annotations

from math import pi, tau
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, fma, reason, where
from hxkernels._maths.smooth import log_and_gap
from hxkernels._maths.waves import Wave, angle_of
from hxkernels._physics.criteria.entropy import entropy_number
from hxkernels._physics.publishing import public, with_parameters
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

    the span S = T_in − T_cold,in, the drop D = T_in − T_out, and the margin L = kS − D.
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
        mean, amplitude = (
            where(self.k > 0.5, fma(self.k - 1, span[i], outlet[i]), fma(self.k, span[i], -drop[i]))
            for i in (0, 1)
        )
        return span, drop, Wave(mean, amplitude, -b)

    def at(self, angle: Real) -> tuple[Real, Real, Real]:
        """ε, 1 − ε and T_in/T_cold,in − 1."""
        span, drop, margin = (wave.at(angle) for wave in self.waves())
        inside = (drop >= 0) & (margin >= 0) & (drop + margin > 0)
        most = where(span > 0, where(inside, drop + margin, OUT_OF_RANGE), INLET_TOO_COLD)
        return drop / most, margin / most, where(most > 0, span * (1 / self.t_cold_in), most)

    def entropy_number(self, angle: Real) -> Real:
        effectiveness, shortfall, t_excess = self.at(angle)
        return entropy_number(effectiveness, shortfall, self.c_ratio, t_excess, self.min_stream)

    def means(self) -> dict[str, Real]:
        span, drop, margin = self.waves()
        # ε stays in 0 to 1 if neither D's nor L's amplitude exceeds its mean. With k = 1, L is the outlet.
        margin_amplitude = where(self.k == 1, self.amplitude_out, np.sqrt(margin.square))
        inside = (drop.mean >= np.sqrt(drop.square)) & (margin.mean >= margin_amplitude) & (self.k > 0)
        almost_reversible = margin.mean < (_ALMOST_REVERSIBLE - (1 - self.c_ratio)) * span.mean
        means = {
            "effectiveness_mean": drop.over(span) / self.k,
            "resistance_mean": margin.over(drop) + (1 - self.c_ratio) / 2,
            "entropy_number_mean": where(
                almost_reversible, self._integrated_entropy(), self._mean_entropy() / self.k
            ),
        }
        warm = span.mean > self.amplitude_in
        return {name: where(warm, where(inside, means[name], LEAVES_RANGE), INLET_DIPS) for name in means}

    def _mean_entropy(self) -> Real:
        """⟨S_gen⟩/C_hot. The mean of ln T is the log of T's geometric mean, so this is a steady balance."""
        span, drop, _ = self.waves()
        ratio = where(self.min_stream == 0, np.maximum(self.c_ratio, _LEAST_RATIO), 1 / self.c_ratio)
        inlet, outlet = Wave(self.t_hot_in, self.amplitude_in), Wave(self.t_hot_out, self.amplitude_out)
        deficit_cold = (
            Wave(self.t_cold_in + ratio * drop.mean, ratio * drop.a, ratio * drop.b).geometric_deficit / ratio
        )
        # The inlet's deficit less the outlet's, in a form that keeps its digits when the drop is small.
        squares = (inlet.a - outlet.a) * (inlet.a + outlet.a) / 2
        deficit_hot = (squares - drop.mean * (inlet.geometric_deficit + outlet.geometric_deficit)) / (
            inlet.harmonic_mean + outlet.harmonic_mean
        )

        t_in, difference = inlet.mean - inlet.geometric_deficit, span.mean - inlet.geometric_deficit
        fall, gain = (drop.mean - deficit_hot) / t_in, ratio * (drop.mean - deficit_cold) / self.t_cold_in
        hot_log, hot_gap = log_and_gap(-fall, (outlet.mean - outlet.geometric_deficit) / t_in)
        cold_log, cold_gap = log_and_gap(gain, 1 + gain)
        # Near T = 1 the two logarithms cancel to first order. Their linear terms are summed by hand.
        expanded = (
            (fall * difference + (deficit_hot - deficit_cold)) / self.t_cold_in - hot_gap - cold_gap / ratio
        )
        return where(difference < self.t_cold_in, expanded, hot_log + cold_log / ratio)

    def _integrated_entropy(self) -> Real:
        """⟨N_s⟩ by quadrature."""
        return integral(self.entropy_number, -pi, pi, rtol=1e-9).value / tau


@public("thermoacoustic", example=([0, 300, 600, 300, 50], 2.1667))
def t_ratio(time: Real, frequency: Real, t_hot_in: Real, t_cold_in: Real, amplitude_in: Real) -> Real:
    """T_in/T_cold,in at an instant: (t_hot_in + amplitude_in·cos ωt)/t_cold_in."""
    inlet = Wave(t_hot_in, amplitude_in).at(angle_of(frequency, time))
    return where(inlet > 0, inlet / t_cold_in, BELOW_ZERO)


_EXAMPLE = [600, 500, 300, 50, 50, 0, 0.5, 0]


def _at_an_instant(given: dict[str, Real]) -> Real:
    angle = angle_of(given.pop("frequency"), given.pop("time"))
    return Cycle(**given).at(angle)[0]


def _publish_mean(name: str, in_the_example: float, what: str) -> None:
    doc = f"The mean over a cycle of {what}.\n\nIt is NaN if ε leaves 0 to 1 at any instant."
    mean = with_parameters(Cycle._fields, doc, lambda given: Cycle(**given).means()[name])
    public("thermoacoustic", (_EXAMPLE, in_the_example), name=name)(mean)


public("thermoacoustic", ([0, 300, *_EXAMPLE], 0.28571), name="effectiveness")(
    with_parameters(
        ["time", "frequency", *Cycle._fields],
        "ε = (T_in − T_out)/(T_in − T_cold,in), over C if the cold stream is C_min. NaN outside 0 to 1.",
        _at_an_instant,
    )
)
_publish_mean("effectiveness_mean", 0.33806, "the `effectiveness` ε")
_publish_mean("resistance_mean", 2.25, "R* = 1/ε − (1 + C)/2")
_publish_mean("entropy_number_mean", 0.12521, "N_s = Σ (C_stream/C_min)·ln(T_out/T_in)")
