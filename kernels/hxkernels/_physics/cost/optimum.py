"""The NTU at which a joule of heat costs least.

Per second, an exchanger of N transfer units costs k·N_s(ε) + a + W(N). W is what grows with size:
area, and friction. The unit cost is that over ε, so its slope has the sign of

    (ε·W′ − ε′·W) − ε′·(a + k·(N_s − ε·dN_s/dε)),

in which both terms, the rising and the falling one, are positive. The logarithm of their ratio is nearly
linear in ln N.
"""

from __future__ import annotations

from math import inf, nan

import numpy as np

from hxkernels._graph import Real, fma, iterate, reason, where, with_slope, zero_of
from hxkernels._maths.smooth import TINY, log_and_gap
from hxkernels._physics.cost.plant import NO_HEAT, Plant
from hxkernels._physics.effectiveness.counterflow import counterflow
from hxkernels._solvers.roots import newton_root, rising_root

STILL_FALLING = reason("the cost still falls at the largest feasible NTU")
SMALLEST_IS_BEST = reason("the cost still falls as NTU shrinks to zero")

_LOWEST = -21.0  # ln N. The two terms differ by about N, so their difference is still well resolved
_LARGEST = 1e12  # N, where no pressure drop sets a limit
_TYPICAL_EFFECTIVENESS = 0.84  # of an optimum. It is only for the start, and affects only the speed
_STRIDE = 0.2  # of the scan, in ln N
_MOST_STRIDES, _NEWTON_STEPS = 1000, 7


class _Costs:
    """The terms above, as functions of N and ε."""

    def __init__(self, plant: Plant) -> None:
        self.plant, share = plant, plant.cold_share
        self.k = plant.exergy_price * plant.t_ambient * plant.c_cold * share
        self.a = plant.spending(0, 0, plant.fixed_cost, 0)
        self.area = plant.spending(0, 0, 0, plant.c_cold / plant.u) * share
        # Of each stream: whether it is a gas, the worth of its flow work, and ΔP/P_in per unit of N.
        work_price = plant.exergy_price * plant.work_factor
        self.streams = [
            (each.is_gas, work_price * each.flow_work(plant.t_ambient), each.loss * share)
            for each in (plant.hot, plant.cold)
        ]

    def size(self, ntu: Real) -> tuple[Real, Real]:
        """W and W′."""
        slope = sum((where(gas, 0.0, work * drop) for gas, work, drop in self.streams), self.area)
        cost = slope * ntu
        for gas, work, drop in self.streams:
            pressure_ratio = fma(-drop, ntu, 1)
            cost = where(gas, cost - work * log_and_gap(-drop * ntu, pressure_ratio)[0], cost)
            slope = where(gas, slope + work * drop / pressure_ratio, slope)
        return cost, slope

    def entropy(self, effectiveness: Real) -> tuple[Real, Real, Real]:
        """N_s, well enough to compare minima; its tangent's intercept N_s − ε·dN_s/dε; and its slope.

        Where a stream's temperature changes by the share z, it adds (ln(1 + z) − z/(1 + z))·C/C_min to that.
        """
        ratio, t_excess = self.plant.ratio, self.plant.t_excess
        t_inverse = 1 / (1 + t_excess)
        cooled = effectiveness * (np.minimum(ratio, 1) * (t_excess * t_inverse))
        warmed = effectiveness * (self.plant.cold_share * t_excess)
        hot, cold = np.maximum(1 - cooled, t_inverse), 1 + warmed
        over_hot, over_cold = cold * (1 / (hot * cold)), hot * (1 / (hot * cold))
        hot_log, hot_gap = log_and_gap(cooled * over_hot, over_hot)
        cold_log, cold_gap = log_and_gap(-warmed * over_cold, over_cold)
        hot_weight, cold_weight = np.maximum(1 / ratio, 1), np.maximum(ratio, 1)
        return (
            -(hot_weight * hot_log + cold_weight * cold_log),
            hot_weight * hot_gap + cold_weight * cold_gap,
            t_excess * (t_inverse * cooled * over_hot**2 + warmed * over_cold**2),
        )

    def effectiveness(self, ntu: Real) -> tuple[Real, Real, Real]:
        """ε, ε′ and ε″."""
        if self.plant.arrangement.relations == (counterflow,):
            (effectiveness, shortfall), c_ratio = self.plant.effectiveness(ntu), self.plant.c_ratio
            slope = shortfall * (shortfall + (1 - c_ratio) * effectiveness)
            return effectiveness, slope, slope * (2 * c_ratio * effectiveness - (1 + c_ratio))

        def with_its_slope(ntu: Real) -> tuple[Real, Real]:
            (effectiveness, _), (slope, shortfall_slope) = with_slope(self.plant.effectiveness, ntu)
            # The smaller of ε and 1 − ε has the digits.
            return effectiveness, where(effectiveness < 0.5, slope, -shortfall_slope)

        if not self.plant.arrangement.one_optimum:  # only Newton's method needs ε″, which is slow to trace
            return *with_its_slope(ntu), nan
        return *with_its_slope(ntu), with_slope(with_its_slope, ntu)[1][1]

    def unit_cost(self, log_ntu: Real) -> Real:
        """But for a constant factor."""
        ntu = np.exp(log_ntu)
        effectiveness = self.effectiveness(ntu)[0]
        return (self.k * self.entropy(effectiveness)[0] + self.a + self.size(ntu)[0]) / effectiveness

    def terms(self, ntu: Real) -> tuple[Real, Real, Real, Real]:
        """The rising and the falling term of the cost's slope, and their own slopes."""
        effectiveness, slope, curvature = self.effectiveness(ntu)
        (size, growth), (_, size_curvature) = with_slope(self.size, ntu)
        _, intercept, intercept_slope = self.entropy(effectiveness)
        fixed = self.a + self.k * intercept
        return (
            fma(effectiveness, growth, -slope * size),
            slope * fixed,
            effectiveness * size_curvature - curvature * size,
            curvature * fixed + self.k * intercept_slope * slope**2,
        )

    def trend(self, log_ntu: Real) -> Real:
        """A number with the sign of the cost's slope."""
        slope, (rising, falling, *_) = self.effectiveness(np.exp(log_ntu))[1], self.terms(np.exp(log_ntu))
        trend = where(rising > 0, np.log(np.clip(rising / falling, TINY, 1e300)), -inf)
        return where((slope < 0) | (rising > 0) & (falling <= 0), inf, trend)

    def correction(self, ntu: Real) -> Real:
        """Newton's, for the trend. Its logarithm is taken as the terms' difference over their mean."""
        rising, falling, rising_slope, falling_slope = self.terms(ntu)
        steepness = (rising + falling) * (rising_slope * falling - falling_slope * rising)
        return where(
            (steepness > 0) & (rising * falling > 0),
            2 * (rising - falling) * (rising * falling) / steepness,
            nan,
        )


def _only_minimum(costs: _Costs, low: Real, high: Real, largest: Real, live: Real) -> Real:
    """By Newton's method, and where that fails by a safeguarded search.

    With W taken as N·W′, the optimum has ε/ε′ − N = (a + k·intercept)/W′. The left side is (1 + C)N²/2 for
    a small N, and about e^y/rate² for a large one, where y = rate·N and ε′ falls like e^−y. The start joins
    the solutions of those two limits. Near T = 1 the intercept is ε²(1 + C)(T − 1)²/(2T).
    """
    c_ratio, t_excess = costs.plant.c_ratio, costs.plant.t_excess
    rate = np.maximum(1 - c_ratio, 0.01) if costs.plant.arrangement.tends_to_one else 1.0
    intercept = 0.5 * _TYPICAL_EFFECTIVENESS**2 * (1 + c_ratio) * t_excess * (t_excess * (1 / (1 + t_excess)))
    growth = sum((work * drop for _, work, drop in costs.streams), costs.area)
    size_ratio = rate * rate * np.minimum((costs.a + costs.k * intercept) / np.maximum(growth, TINY), 1e30)
    exponent = np.log(1 + size_ratio + np.sqrt(2 * size_ratio / (1 + c_ratio)))
    start = np.maximum(exponent / rate, 1e-6)
    slope = np.sqrt(4 + exponent**2)  # of the left side's logarithm in ln N: 2 at first, and then y
    ntu = newton_root(costs.correction, start, 3e-6, _NEWTON_STEPS, live)
    safely = np.exp(rising_root(costs.trend, np.log(start), slope, low, high, live))
    return where((ntu > 1e-6) & (ntu < largest), ntu, safely)


def _lowest_minimum(costs: _Costs, low: Real, high: Real, live: Real) -> Real:
    """A scan brackets each minimum for `rising_root`. The general `lowest_minimum` takes 1.6 times as long.

    The cost exceeds both a/N and a + W, since ε is below N and 1. So any sample of it bounds the scan.
    """
    sample = costs.unit_cost(np.minimum(high - 1, 0.5))
    first = np.maximum(np.log(np.maximum(costs.a / np.maximum(sample, TINY), TINY)) - _STRIDE, low)

    def next_minimum(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
        answer, least, x, now = state

        def stride(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
            x = np.minimum(state[0] + _STRIDE, high)
            now, floor = costs.trend(x), costs.a + costs.size(np.exp(x))[0]
            onward, turned = (x < high) & (floor <= np.minimum(least, sample)), (state[1] < 0) & (now >= 0)
            return (x, now, *state[:2], costs.unit_cost(x), turned, onward), onward & ~turned

        start = x, now, x, now, inf, False, True
        x, now, last, before, edge, turned, onward = iterate(stride, start, _MOST_STRIDES)
        slope = np.minimum((now - before) / _STRIDE, 50)
        found = np.clip(rising_root(costs.trend, (last + x) / 2, slope, last, x, turned), last, x)
        better = turned & (costs.unit_cost(found) < least)
        answer, least = where(better, found, answer), where(better, costs.unit_cost(found), least)
        # Rounding can ripple a cost that has levelled out, so a minimum must be clearly below the edge.
        return (where((x >= high) & (edge <= least * (1 + 1e-14)), inf, answer), least, x, now), onward

    found = iterate(next_minimum, (-inf, inf, first - _STRIDE, -inf), _MOST_STRIDES, live)[0]
    return where(found < low, 0.0, np.exp(found))


def optimum(plant: Plant) -> Real:
    """The `ntu_cold` of least unit cost."""
    costs, t_excess = _Costs(plant), plant.t_excess
    steepest = np.maximum(plant.hot.loss, plant.cold.loss) * plant.cold_share
    largest = (1 - 1e-12) / np.maximum(steepest, 1 / _LARGEST)
    limits = np.minimum(np.log(largest) - 10, _LOWEST), np.log(largest)
    if plant.arrangement.one_optimum:
        ntu = _only_minimum(costs, *limits, largest, t_excess > 0)
    else:
        ntu = _lowest_minimum(costs, *limits, t_excess > 0)
    ntu_cold = plant.cold_share * zero_of(lambda ntu: np.subtract(*costs.terms(ntu)[:2]), ntu)
    ntu_cold = where(ntu == inf, STILL_FALLING, where(ntu == 0, SMALLEST_IS_BEST, ntu_cold))
    return where(t_excess > 0, ntu_cold, where(t_excess == 0, NO_HEAT, t_excess))
