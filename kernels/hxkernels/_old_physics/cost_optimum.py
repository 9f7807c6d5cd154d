"""The NTU at which a joule of heat costs least.

Per second, an exchanger of N transfer units costs k·N_s(ε) + a + W(N). W is what grows with size:
area, and friction. The unit cost is that over ε, so its slope has the sign of

    (ε·W′ − ε′·W) − ε′·(a + k·(N_s − ε·dN_s/dε)),

in which both brackets are positive. The logarithm of their ratio is nearly linear in ln N.
"""

from __future__ import annotations

from functools import cache
from math import inf

from hxkernels._dialect.formula import Formula, formula, subroutine
from hxkernels._dialect.primitives import (
    Mask,
    at_least,
    at_most,
    dual,
    fma,
    slope_of,
    some,
    sqrt,
    value_of,
    where,
)
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import TINY, exp, log_and_gap, log_positive
from hxkernels._old_maths.roots import rising_root
from hxkernels._old_physics.arrangements import Arrangement, exchanger
from hxkernels._old_physics.cost import NO_HEAT

STILL_FALLING = reason("the cost still falls at the largest feasible NTU")
SMALLEST_IS_BEST = reason("the cost still falls as NTU shrinks to zero")

_LOWEST = -21.0  # ln N. The two brackets differ by about N, so their difference is still well resolved
_LARGEST = 1e12  # N, where no pressure drop sets a limit
_STRIDE = 0.2  # of the scan, in ln N

Plant = tuple[float, ...]
"""C, shells, side; k, a, the linear part of W per N; for each stream a gas's weight in W and its ΔP/P_in
per N; for each stream the relative change of its temperature per ε, and C_stream/C_min; 1/T."""


@formula
def running_rates(
    c_cold: float,
    cold_share: float,
    hot_cold_ratio: float,
    t_ambient: float,
    exergy_price: float,
    work_factor: float,
    area_rate: float,
    work_hot: float,
    work_cold: float,
    loss_hot: float,
    loss_cold: float,
    phase_hot: float,
    phase_cold: float,
) -> tuple[float, float, float, float, float, float, float]:
    """k, the linear part of W per N, each gas's weight, each ΔP/P_in per N, and ln of the largest N."""
    price = exergy_price * work_factor
    hot, cold = price * work_hot * hot_cold_ratio, price * work_cold
    drop_hot, drop_cold = loss_hot * cold_share, loss_cold * cold_share
    liquids = where(phase_hot == 0.0, hot * drop_hot, 0.0) + where(phase_cold == 0.0, cold * drop_cold, 0.0)
    return (
        exergy_price * t_ambient * c_cold * cold_share,
        fma(area_rate, cold_share, liquids),
        where(phase_hot == 0.0, 0.0, hot),
        where(phase_cold == 0.0, 0.0, cold),
        drop_hot,
        drop_cold,
        -1e-12 - log_positive(at_least(at_least(drop_hot, drop_cold), 1.0 / _LARGEST)),
    )


@formula
def _size_cost(ntu: float, plant: Plant) -> tuple[float, float]:
    """W and W′."""
    linear, gas_hot, gas_cold, drop_hot, drop_cold = plant[5], plant[6], plant[7], plant[8], plant[9]
    cost, slope = linear * ntu, linear
    if some(gas_hot != 0.0):
        left = fma(-drop_hot, ntu, 1.0)
        cost, slope = (
            cost - gas_hot * log_and_gap(-drop_hot * ntu, left)[0],
            slope + gas_hot * drop_hot / left,
        )
    if some(gas_cold != 0.0):
        left = fma(-drop_cold, ntu, 1.0)
        cost = cost - gas_cold * log_and_gap(-drop_cold * ntu, left)[0]
        slope = slope + gas_cold * drop_cold / left
    return cost, slope


@formula
def _entropy(effectiveness: float, plant: Plant) -> tuple[float, float]:
    """N_s, good enough to compare minima, and N_s − ε·dN_s/dε, which is Σ (ln(1 + z) − z/(1 + z))·C/C_min."""
    hot_weight, cold_weight = plant[12], plant[13]
    cooled, warmed = effectiveness * plant[10], effectiveness * plant[11]
    hot, cold = at_least(1.0 - cooled, plant[14]), 1.0 + warmed
    scale = 1.0 / (hot * cold)
    hot_inverse, cold_inverse = cold * scale, hot * scale
    hot_log, hot_gap = log_and_gap(cooled * hot_inverse, hot_inverse)
    cold_log, cold_gap = log_and_gap(-warmed * cold_inverse, cold_inverse)
    return -fma(hot_weight, hot_log, cold_weight * cold_log), fma(hot_weight, hot_gap, cold_weight * cold_gap)


@cache
def _survey(arrangement: Arrangement) -> Formula[..., tuple[float, float, float]]:
    """The formula (ln N, plant) → a number with the sign of the cost's slope, the cost, and a + W."""
    whole = exchanger(arrangement.relations)

    @formula
    def survey(log_ntu: float, plant: Plant) -> tuple[float, float, float]:
        ntu = exp(log_ntu)
        heat, left = whole(dual(ntu, 1.0), plant[0], plant[1], plant[2])
        effectiveness = value_of(heat)
        gain = where(effectiveness < 0.5, slope_of(heat), -slope_of(left))  # the smaller has the digits
        size, growth = _size_cost(ntu, plant)
        entropy, relief = _entropy(effectiveness, plant)
        rising = fma(effectiveness, growth, -gain * size)
        falling = gain * fma(plant[3], relief, plant[4])
        trend = log_positive(at_most(at_least(rising / falling, TINY), 1e300))
        trend = where((gain < 0.0) | (rising > 0.0) & (falling <= 0.0), inf, where(rising > 0.0, trend, -inf))
        return trend, fma(plant[3], entropy, plant[4] + size) / effectiveness, plant[4] + size

    return survey


def _by_one_root(arrangement: Arrangement) -> Formula[..., float]:
    """The formula (low, high, live, plant) → ln N of the only minimum; ∓inf at an edge."""
    survey, unlimited = _survey(arrangement), arrangement.tends_to_one

    @formula
    def trend(log_ntu: float, plant: Plant) -> float:
        return survey(log_ntu, plant)[0]

    root = rising_root(trend)

    @formula
    def search(low: float, high: float, live: Mask, plant: Plant) -> float:
        # A start from ε/ε′ − N, which is (1 + C)N²/2 at first and then grows like e^(rate·N).
        c_ratio = plant[0]
        rate = at_least(1.0 - c_ratio, 0.01) if unlimited else 1.0
        relief = 0.35 * (1.0 + c_ratio) * (plant[10] * plant[12]) * (plant[11] * plant[13])
        growth = fma(plant[6], plant[8], fma(plant[7], plant[9], plant[5]))
        worth = rate * rate * at_most(fma(plant[3], relief, plant[4]) / at_least(growth, TINY), 1e30)
        exponent = log_positive(1.0 + worth + sqrt(2.0 * worth / (1.0 + c_ratio)))
        start = log_positive(at_least(exponent / rate, 1e-6))
        return root(start, 1.8 + exponent * (1.0 + exponent) / (4.0 + exponent), low, high, live, plant)

    return search


def _by_scan(arrangement: Arrangement) -> Formula[..., float]:
    """The formula (low, high, live, plant) → ln N of the lowest of all minima; ∓inf at an edge."""
    inlined = _survey(arrangement)

    @subroutine
    def survey(log_ntu: float, plant: Plant) -> tuple[float, float, float]:
        return inlined(log_ntu, plant)

    @formula
    def trend(log_ntu: float, plant: Plant) -> float:
        return survey(log_ntu, plant)[0]

    root = rising_root(trend)

    @formula
    def search(low: float, high: float, live: Mask, plant: Plant) -> float:
        # The cost exceeds both a/N and a + W, since ε is below N and 1. Any sample so bounds the scan.
        sample = survey(at_most(high - 1.0, 0.5), plant)[1]
        x = at_least(log_positive(at_least(plant[4] / at_least(sample, TINY), TINY)) - _STRIDE, low)
        now, cost, _ = survey(x, plant)
        answer, least = -inf, where(now >= 0.0, cost, inf)
        while some(live):
            moving, before, last = live, now, x
            turned = live & ~live
            while some(moving):
                before, last = where(moving, now, before), where(moving, x, last)
                x = where(moving, at_most(x + _STRIDE, high), x)
                now, cost, floor = survey(x, plant)
                turned = turned | moving & (before < 0.0) & (now >= 0.0)
                live = live & (x < high) & (floor <= at_most(least, sample))
                moving = moving & live & ~turned
            found = root(0.5 * (last + x), at_most((now - before) / _STRIDE, 50.0), last, x, turned, plant)
            found = at_most(at_least(found, last), x)
            minimum = survey(found, plant)[1]
            better = turned & (minimum < least)
            answer, least = where(better, found, answer), where(better, minimum, least)
        # Rounding can ripple a cost that has levelled out, so a minimum must be clearly below the edge.
        return where((x >= high) & (cost <= least * (1.0 + 1e-14)), inf, answer)

    return search


@cache
def optimum(arrangement: Arrangement) -> Formula[..., float]:
    """The formula for the `ntu_cold` of least unit cost."""
    search = _by_one_root(arrangement) if arrangement.one_optimum else _by_scan(arrangement)

    @formula
    def ntu_opt(
        c_ratio: float,
        shells: float,
        side: float,
        entropy_rate: float,
        fixed_rate: float,
        linear_rate: float,
        gas_hot: float,
        gas_cold: float,
        drop_hot: float,
        drop_cold: float,
        log_ntu_limit: float,
        hot_share: float,
        cold_share: float,
        hot_weight: float,
        cold_weight: float,
        t_excess: float,
        t_inverse: float,
        t_drop: float,
    ) -> float:
        rates = (entropy_rate, fixed_rate, linear_rate, gas_hot, gas_cold, drop_hot, drop_cold)
        changes = (hot_share * t_drop, cold_share * t_excess, hot_weight, cold_weight, t_inverse)
        plant = (c_ratio, shells, side) + rates + changes  # noqa: RUF005  (Numba cannot unpack here)
        found = search(at_most(log_ntu_limit - 10.0, _LOWEST), log_ntu_limit, t_excess > 0.0, plant)
        ntu = where(
            found == inf, STILL_FALLING, where(found == -inf, SMALLEST_IS_BEST, cold_share * exp(found))
        )
        return where(t_excess > 0.0, ntu, where(t_excess == 0.0, NO_HEAT, t_excess))

    return ntu_opt
