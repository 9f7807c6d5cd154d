"""Heat transfer, friction and drag correlations for a tube in a cross flow.

A film's *lag* is its 1/St = Re·Pr/Nu, so that films in series add. A *slope* is a derivative with
respect to ln Re; only the search for the optimum reads slopes, and the compiler drops them elsewhere.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import Mask, at_least, at_most, fma, sqrt, where
from hxkernels._old_maths.elementary import exp, log_positive
from hxkernels._old_maths.inverse_roots import fourth_power, inverse_fifth_root

LAMINAR_END, TURBULENT_START = 2300.0, 1e4
_LAMINAR_NUSSELT = 3.66
_PER_TRANSITION = 1.0 / (TURBULENT_START - LAMINAR_END)
_ROOT_8 = math.sqrt(8.0)
_WAKE_SCALE = 1.0 / (math.sqrt(282000.0) * math.sqrt(math.sqrt(math.sqrt(282000.0))))  # 282000^(−5/8)


@formula
def two_thirds_power(prandtl: float) -> float:
    return exp(log_positive(prandtl) * (2.0 / 3.0))


@formula
def dittus_boelter_weight(prandtl: float, temperature_number: float) -> float:
    """Pr^(1 − n), with n = 0.3 for a fluid that is cooled and 0.4 for one that is heated."""
    return exp(where(temperature_number >= 0.0, 0.7, 0.6) * log_positive(prandtl))


@formula
def dittus_boelter(
    reynolds: float, root: float, prandtl: float, prandtl_23: float, regime: float
) -> tuple[float, float, float, float]:
    """Nu = 0.023·Re^0.8·Pr^n and f = 0.184·Re^−0.2. The Prandtl number is left to the weight."""
    lag, friction = reynolds * fourth_power(root) * (1.0 / 0.023), 0.184 * root
    return lag, 0.2 * lag, friction, -0.2 * friction


@formula
def gnielinski(
    reynolds: float, root: float, prandtl: float, prandtl_23: float, regime: float
) -> tuple[float, float, float, float]:
    """Laminar flow up to Re = 2300, Gnielinski's Nu with Petukhov's f from 1e4, and linear between."""
    turbulent = at_least(reynolds, TURBULENT_START)
    # With s = √(8/f), Gnielinski's form is Nu = (Re − 1000)·Pr/(s·(s + 12.7(Pr^⅔ − 1))).
    s = fma(log_positive(turbulent), 0.790 * _ROOT_8, -1.64 * _ROOT_8)
    shifted = fma(12.7, prandtl_23 - 1.0, s)
    inverse = 1.0 / (s * s * shifted)
    turbulent_nusselt = (turbulent - 1000.0) * prandtl * s * inverse
    turbulent_friction = 8.0 * shifted * inverse
    laminar_friction = 64.0 / at_most(reynolds, LAMINAR_END)

    passed = at_least(at_most(reynolds, TURBULENT_START) - LAMINAR_END, 0.0) * _PER_TRANSITION
    ahead = at_least(TURBULENT_START - at_least(reynolds, LAMINAR_END), 0.0) * _PER_TRANSITION
    per_nusselt = 1.0 / fma(passed, turbulent_nusselt, ahead * _LAMINAR_NUSSELT)
    friction = fma(passed, turbulent_friction, ahead * laminar_friction)
    lag = reynolds * prandtl * per_nusselt

    is_turbulent, is_laminar = regime >= TURBULENT_START, regime < LAMINAR_END
    s_slope, passed_slope = 0.790 * _ROOT_8 * s * inverse, reynolds * _PER_TRANSITION
    lag_exponent = where(
        is_turbulent,
        s_slope * (s + shifted) - 1000.0 / (turbulent - 1000.0),
        fma(passed_slope * per_nusselt, _LAMINAR_NUSSELT - turbulent_nusselt, 1.0),
    )
    friction_slope = where(
        is_turbulent,
        -2.0 * friction * s_slope * shifted,
        passed_slope * (turbulent_friction - laminar_friction),
    )
    return (
        lag,
        lag * where(is_laminar, 1.0, lag_exponent),
        friction,
        where(is_laminar, -friction, friction_slope),
    )


@formula
def crossflow_factor(prandtl: float) -> float:
    """Churchill and Bernstein's 0.62·Pr^⅓/(1 + (0.4/Pr)^⅔)^¼."""
    return 0.62 * sqrt(two_thirds_power(prandtl) / sqrt(1.0 + two_thirds_power(0.4 / prandtl)))


@formula
def cylinder(reynolds: float, root: float, factor: float) -> tuple[float, float, float, float]:
    """Churchill and Bernstein's Nu and its slope, then C_D·Re² and its slope.

    Nu = 0.3 + factor·Re^½·(1 + (Re/282000)^⅝)^⅘ and C_D = 1 + 10·Re^−⅔. All three powers
    of Re come from `root` = Re^(−1/24).
    """
    sixth = fourth_power(root)
    third = sixth * sixth
    two_thirds = reynolds * third
    wake = two_thirds * root * _WAKE_SCALE
    layer = factor * two_thirds * sixth * inverse_fifth_root(1.0 + wake)
    form, skin = reynolds * reynolds, 10.0 * two_thirds * two_thirds
    return fma(layer, 1.0 + wake, 0.3), layer * (0.5 + wake), form + skin, fma(4.0 / 3.0, skin, 2.0 * form)


@formula
def cylinder_in_range(reynolds: float, prandtl: float) -> Mask:
    return (reynolds * prandtl >= 0.2) & (reynolds >= 1.0) & (reynolds <= 2e5)


@formula
def _dittus_boelter_in_range(reynolds: float, prandtl: float, length_ratio: float) -> Mask:
    return (reynolds >= 1e4) & (prandtl >= 0.6) & (prandtl <= 160.0) & (length_ratio >= 10.0)


@formula
def _gnielinski_in_range(reynolds: float, prandtl: float, length_ratio: float) -> Mask:
    return (reynolds <= LAMINAR_END) | ((reynolds <= 5e6) & (prandtl >= 0.5) & (prandtl <= 2000.0))


@formula
def _no_kink(reynolds: float) -> float:
    return 0.0


@formula
def _gnielinski_kink(reynolds: float) -> float:
    return where(reynolds > TURBULENT_START, TURBULENT_START, where(reynolds > LAMINAR_END, LAMINAR_END, 0.0))


@formula
def unit_weight(prandtl: float, temperature_number: float) -> float:
    return 1.0


class Correlation(NamedTuple):
    """The relations for the flow inside the tube.

    `film(reynolds, root, prandtl, prandtl_23, regime)` gives the lag, its slope, Darcy's f and its slope;
    `root` is Re^(−1/5). The slopes are those of the smooth piece just above the Reynolds number `regime`.
    The lag is still to be multiplied by `weight(prandtl, temperature_number)`, which is kept apart so that
    a grid can hoist the film out of its N_T axis. `kink_below(reynolds)` is the next kink down, or 0.
    """

    film: Formula[..., Any]
    weight: Formula[..., Any]
    kink_below: Formula[..., Any]
    in_range: Formula[..., Any]


DITTUS_BOELTER = Correlation(dittus_boelter, dittus_boelter_weight, _no_kink, _dittus_boelter_in_range)
GNIELINSKI = Correlation(gnielinski, unit_weight, _gnielinski_kink, _gnielinski_in_range)
