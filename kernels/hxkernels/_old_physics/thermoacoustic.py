"""An exchanger whose hot gas oscillates, treated as steady at each instant.

Every temperature difference is a wave, mean + a·cos θ + b·sin θ with θ = ωt:
the span S = T_in − T_cold,in, the drop D = T_in − T_out, and the slack L = kS − D.
With k = 1 if the hot stream is C_min and k = C if not, ε = D/(kS) and 1 − ε = L/(kS).
"""

from __future__ import annotations

from typing import TypeAlias

from hxkernels._dialect.formula import formula
from hxkernels._dialect.primitives import Mask, at_least, fma, some, sqrt, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.circular import cos_sin, cos_sin_turns
from hxkernels._old_maths.elementary import log_and_gap
from hxkernels._old_physics.reversible import ALMOST_REVERSIBLE, split_entropy

INLET_TOO_COLD = reason("the hot gas enters no warmer than the cold stream at this instant")
OUT_OF_RANGE = reason("the effectiveness lies outside 0 to 1 at this instant")
INLET_DIPS = reason("the hot gas enters no warmer than the cold stream during part of the cycle")
LEAVES_RANGE = reason("the effectiveness leaves 0 to 1 during part of the cycle")
BELOW_ZERO = reason("the amplitude takes the hot inlet below absolute zero")
UNRESOLVED = reason("the cycle mean did not converge")

Wave: TypeAlias = tuple[float, float, float]

_LEAST_RATIO = 1e-40  # stands in for C = 0, where ln(1 + Cx)/C is x to every digit
_MOST_NODES = 65536.0


@formula
def phase_shift(amplitude_out: float, phase: float) -> tuple[float, float]:
    """What the phase adds to the cosine and sine parts of D. The half angle keeps 1 − cos φ accurate."""
    cosine, sine = cos_sin(0.5 * phase)
    chord = 2.0 * amplitude_out * sine
    return chord * sine, chord * cosine


@formula
def _at(wave: Wave, cosine: float, sine: float) -> float:
    return fma(wave[1], cosine, fma(wave[2], sine, wave[0]))


@formula
def _waves(
    t_hot_in: float,
    t_hot_out: float,
    t_cold_in: float,
    amplitude_in: float,
    amplitude_out: float,
    shift_cos: float,
    shift_sin: float,
    share: float,
) -> tuple[Wave, Wave, Wave]:
    """S, D and L."""
    span, drop = t_hot_in - t_cold_in, t_hot_in - t_hot_out
    drop_cos = (amplitude_in - amplitude_out) + shift_cos
    # Near k = 1, L is taken from the outlet, (T_out − T_cold,in) − (1 − k)S, so that it may be tiny.
    near_one = share > 0.5
    slack = where(near_one, fma(share - 1.0, span, t_hot_out - t_cold_in), fma(share, span, -drop))
    slack_cos = where(
        near_one,
        fma(share - 1.0, amplitude_in, amplitude_out - shift_cos),
        fma(share, amplitude_in, -drop_cos),
    )
    return (span, amplitude_in, 0.0), (drop, drop_cos, shift_sin), (slack, slack_cos, -shift_sin)


@formula
def hot_share(c_ratio: float, min_stream: float) -> float:
    """k = C_min/C_hot."""
    return where(min_stream == 0.0, 1.0, c_ratio)


@formula
def instant(
    t_hot_in: float,
    t_hot_out: float,
    t_cold_in: float,
    amplitude_in: float,
    amplitude_out: float,
    shift_cos: float,
    shift_sin: float,
    share: float,
    cosine: float,
    sine: float,
) -> tuple[float, float, float]:
    """ε, 1 − ε and T − 1 at the instant whose cos ωt and sin ωt are given."""
    waves = _waves(t_hot_in, t_hot_out, t_cold_in, amplitude_in, amplitude_out, shift_cos, shift_sin, share)
    span = fma(amplitude_in, cosine, waves[0][0])
    drop, slack = _at(waves[1], cosine, sine), _at(waves[2], cosine, sine)
    most = drop + slack
    inside = (drop >= 0.0) & (slack >= 0.0) & (most > 0.0)
    most = where(span > 0.0, where(inside, most, OUT_OF_RANGE), INLET_TOO_COLD)
    return drop / most, slack / most, where(most > 0.0, span / t_cold_in, most)


@formula
def t_ratio(t_hot_in: float, t_cold_in: float, amplitude_in: float, cosine: float) -> float:
    inlet = fma(amplitude_in, cosine, t_hot_in)
    return where(inlet > 0.0, inlet / t_cold_in, BELOW_ZERO)


@formula
def _amplitude(wave: Wave) -> float:
    return sqrt(fma(wave[1], wave[1], wave[2] * wave[2]))


@formula
def _harmonic_mean(mean: float, amplitude: float) -> float:
    """1/⟨1/wave⟩ = √(mean² − amplitude²)."""
    return sqrt((mean - amplitude) * (mean + amplitude))


@formula
def _mean_ratio(top: Wave, bottom: Wave) -> float:
    """⟨top/bottom⟩ over a cycle, for waves that are nowhere negative."""
    harmonic = _harmonic_mean(bottom[0], _amplitude(bottom))
    overlap = fma(top[1], bottom[1], top[2] * bottom[2])
    lag = where(overlap == 0.0, 0.0, overlap / (bottom[0] + harmonic))
    return at_least(top[0] - lag, 0.0) / harmonic


@formula
def _sag(mean: float, amplitude: float) -> tuple[float, float]:
    """A wave's mean less its geometric mean, which lies midway to the harmonic mean; then the latter."""
    harmonic = _harmonic_mean(mean, amplitude)
    return 0.5 * amplitude * amplitude / (mean + harmonic), harmonic


@formula
def _mean_entropy(
    t_hot_in: float,
    t_hot_out: float,
    t_cold_in: float,
    amplitude_in: float,
    amplitude_out: float,
    drop: Wave,
    hot_over_cold: float,
) -> float:
    """⟨S_gen⟩/C_hot. The mean of ln T is the log of T's geometric mean, so this is a steady balance."""
    sag_in, harmonic_in = _sag(t_hot_in, amplitude_in)
    sag_out, harmonic_out = _sag(t_hot_out, amplitude_out)
    sag_cold = (
        _sag(fma(hot_over_cold, drop[0], t_cold_in), hot_over_cold * _amplitude(drop))[0] / hot_over_cold
    )
    # sag_in − sag_out, in a form that keeps its digits when the drop is small.
    squares = 0.5 * (amplitude_in - amplitude_out) * (amplitude_in + amplitude_out)
    sag_hot = fma(-drop[0], sag_in + sag_out, squares) / (harmonic_in + harmonic_out)

    inlet, span = t_hot_in - sag_in, (t_hot_in - t_cold_in) - sag_in
    fall, gain = (drop[0] - sag_hot) / inlet, hot_over_cold * (drop[0] - sag_cold) / t_cold_in
    hot_log, hot_gap = log_and_gap(-fall, (t_hot_out - sag_out) / inlet)
    cold_log, cold_gap = log_and_gap(gain, 1.0 + gain)
    # Near T = 1 the two logarithms cancel to first order. Their linear terms are summed by hand.
    linear = fma(fall, span, sag_hot - sag_cold) / t_cold_in
    expanded = linear - hot_gap - cold_gap / hot_over_cold
    return at_least(where(span < t_cold_in, expanded, hot_log + cold_log / hot_over_cold), 0.0)


@formula
def _sampled_entropy(
    span: Wave, drop: Wave, slack: Wave, t_cold_in: float, c_ratio: float, min_stream: float, live: Mask
) -> float:
    """⟨N_s⟩ by the trapezoidal rule, with nodes doubled until it settles. It converges geometrically."""
    total, mean, answer = 0.0, 0.0, UNRESOLVED
    nodes, offset = 8.0, 0.0
    while some(live) and nodes <= _MOST_NODES:
        for node in range(int(nodes)):
            cosine, sine = cos_sin_turns(node + offset, 1.0 / nodes)
            heat, left = _at(drop, cosine, sine), _at(slack, cosine, sine)
            excess = _at(span, cosine, sine) / t_cold_in
            total += split_entropy(heat / (heat + left), left / (heat + left), c_ratio, excess, min_stream)
        if offset:
            nodes *= 2.0
        previous, mean, offset = mean, total / nodes, 0.5
        settled = live & (abs(mean - previous) <= 1e-11 * mean)
        answer, live = where(settled, mean, answer), live & ~settled
    return answer


@formula
def cycle_means(
    t_hot_in: float,
    t_hot_out: float,
    t_cold_in: float,
    amplitude_in: float,
    amplitude_out: float,
    shift_cos: float,
    shift_sin: float,
    c_ratio: float,
    min_stream: float,
) -> tuple[float, float, float]:
    """The means of ε, R* and N_s over one cycle."""
    share = hot_share(c_ratio, min_stream)
    span, drop, slack = _waves(
        t_hot_in, t_hot_out, t_cold_in, amplitude_in, amplitude_out, shift_cos, shift_sin, share
    )
    # ε stays in 0 to 1 exactly if neither D nor L swings by more than its mean. With k = 1, L is the outlet.
    slack_swing = where(share == 1.0, amplitude_out, _amplitude(slack))
    inside = (drop[0] >= _amplitude(drop)) & (slack[0] >= slack_swing) & (share > 0.0)
    fault = where(span[0] > amplitude_in, where(inside, 0.0, LEAVES_RANGE), INLET_DIPS)
    valid = fault == 0.0

    effectiveness = _mean_ratio(drop, span) / share
    resistance = _mean_ratio(slack, drop) + 0.5 * (1.0 - c_ratio)
    hot_over_cold = where(min_stream == 0.0, at_least(c_ratio, _LEAST_RATIO), 1.0 / c_ratio)
    entropy = _mean_entropy(t_hot_in, t_hot_out, t_cold_in, amplitude_in, amplitude_out, drop, hot_over_cold)
    entropy = entropy / share
    delicate = valid & (slack[0] < (ALMOST_REVERSIBLE - (1.0 - c_ratio)) * span[0])
    if some(delicate):
        sampled = _sampled_entropy(span, drop, slack, t_cold_in, c_ratio, min_stream, delicate)
        entropy = where(delicate, sampled, entropy)
    return where(valid, effectiveness, fault), where(valid, resistance, fault), where(valid, entropy, fault)
