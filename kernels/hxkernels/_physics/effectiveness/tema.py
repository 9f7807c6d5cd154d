"""TEMA shells.

G, H and one-pass J shells are networks of sections. In the others the shell stream meets several tube
passes at once, and the published relations are used. Those give the shell stream's P from its NTU n
and R = C_shell/C_tube; they divide by zero at particular R and overflow at large n.

Here they take N, u = C_min/C_shell and v = C_min/C_tube, so that n = Nu, R = v/u and P = uε, and are
regrouped into decaying exponentials and, as far as possible, terms of one sign.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, polynomial
from hxkernels._maths.smooth import decay, mean_decay
from hxkernels._physics.effectiveness.counterflow import Relation, decay_integral, from_odds
from hxkernels._physics.effectiveness.sections import (
    Leg,
    Route,
    Series,
    Split,
    backwards,
    either_way,
    signed_decay,
)


class Odds(NamedTuple):
    """Three numbers in the proportion ε : 1 − uε : 1 − vε. Only the C_min stream's need be accurate."""

    heat: Real
    shell: Real
    tube: Real


Shell = Callable[[Real, Real, Real], Odds]


def sides(shell: Shell) -> tuple[Relation, Relation]:
    """A shell's relations with the shell stream as C_min and as C_max."""

    def shell_is_cmin(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        odds = shell(ntu, 1.0, c_ratio)
        return from_odds(odds.heat, odds.shell)

    def shell_is_cmax(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        odds = shell(ntu, c_ratio, 1.0)
        return from_odds(odds.heat, odds.tube)

    shell_is_cmin.__doc__ = shell.__doc__
    shell_is_cmax.__doc__ = "n = Nu, R = v/u and P = uε, with u = C_min/C_shell and v = C_min/C_tube."
    return shell_is_cmin, shell_is_cmax


def split_flow(inlets: int, passes: int, parallel: bool = False) -> tuple[Relation, Relation]:
    """G (one inlet) and H (two) shells, with one or two tube passes.

    From each inlet the shell stream runs both ways above a baffle, and comes back beneath it.
    """
    places = range(2 * inlets)
    shell = Split(Series([Leg(("above", k), -((-1) ** k)), Leg(("below", k), (-1) ** k)]) for k in places)
    above, below = (Series(Leg((level, k), 1) for k in places) for level in ("above", "below"))
    tubes: Route = Split([above, below]) if passes == 1 else Series([below, backwards(above)])
    order = f"two tube passes in overall {'parallel ' if parallel else 'counter'}flow"
    doc = f"TEMA {'GH'[inlets - 1]}, {'one tube pass' if passes == 1 else order}."
    return either_way(shell, backwards(tubes) if parallel else tubes, doc)


J1 = either_way(
    Split([Leg(0, -1), Leg(1, 1)]),
    Series([Leg(0, 1), Leg(1, 1)]),
    "TEMA J, one tube pass: half of the shell stream runs against the tubes, and half with them.",
)


def e3(ntu: Real, u: Real, v: Real) -> Odds:
    """TEMA E, three tube passes, two of them in counterflow: 1 − RP = C/(AC + B²).

    A, B and C are sums of x_i = e^(λ_i·n/3), with λ₁,₂ = −3/2 ± √(9/4 + R(R − 1)) and λ₃ = R.
    """
    # In AC + B² all squares cancel, and what is left has the factors R and 1 − R that A divides by.
    third = ntu / 3
    delta = np.sqrt((2 * v - u) ** 2 + 8 * u**2)  # u(λ₁ − λ₂)
    second_root = (3 * u + delta) / 2  # −uλ₂
    kappa = 8 / (3 - (u - v) / second_root)
    weight = 8 * v / kappa  # u(3R + λ₁)
    integral, x1, one = signed_decay(third, v * (u - v) / second_root)
    x21, one_minus_x21 = decay(third * delta)  # x₂/x₁
    x13, one_minus_x13 = decay(third * (8 * u * v / (2 * v + 3 * u + delta)))  # x₁/x₃
    return Odds(
        (delta * v / second_root) * (1 + x13 * x21) * integral
        + kappa * x1 * one_minus_x21 * (1 + np.exp(-(third * v))),
        x1 * (x21 * (delta * x13 + kappa * (u - v)) + weight),
        one * (delta * one_minus_x13 + x13 * (12 * u**2 / (delta + 2 * v - u) + weight * x21)),
    )


def e3_parallel(ntu: Real, u: Real, v: Real) -> Odds:
    """TEMA E, three tube passes, two of them in parallel flow: 1/P = R + 1/P₃(n, −R).

    P₃ is that of two passes in counterflow: a stream that is turned round has a negative capacity rate.
    """
    third = ntu / 3
    delta = np.sqrt((2 * v + u) ** 2 + 8 * u**2)
    second_root = (3 * u + delta) / 2
    lead = 4 * u**2 / (delta + u + 2 * v)  # second_root − 2u − v
    kappa = 8 / (3 - (u + v) / second_root)
    x3, one_minus_x1 = np.exp(-(third * v)), decay(third * (v * (u + v) / second_root))[1]
    x21, one_minus_x21 = decay(third * delta)
    x23, one_minus_x23 = decay(third * (2 * u + lead))
    heat = kappa * one_minus_x21 * (1 + x3) - delta / (u + v) * x3 * (1 + x23) * one_minus_x1
    return Odds(
        heat,
        v * heat + x3 * (kappa * (u + v) * x21 + delta * x23 - 8 * v / kappa),
        u * heat + x3 * (kappa * (u + v) * x21 - delta * one_minus_x23 + 3 * lead),
    )


def even_passes(passes: int) -> Shell:
    k = passes // 2

    def shell(ntu: Real, u: Real, v: Real) -> Odds:
        # With B(x) = x/(e^Nx − 1), 1/ε = v + (u + s − r)/2 + B(v) − B(r) + B(s).
        r = v / k
        s = np.sqrt(u**2 + r**2)
        lead = u**2 / (s + r)  # s − r
        heat, z = decay_integral(ntu, s), np.exp(-(ntu * r))
        # B(r) − B(v) and B(r) − B(s), which are 0/0 or cancel as C falls; the second is times `heat`.
        powers = polynomial(z, [1.0] * k)
        to_v = r * polynomial(z, range(k)) / powers
        to_s = z * (lead / s) * (mean_decay(ntu * lead) / mean_decay(ntu * r) - np.exp(-(ntu * lead)))
        return Odds(
            heat,
            heat * (v - r / 2 + r**2 / (2 * (s + u)) - to_v) + np.exp(-(ntu * s)),
            heat * ((u + lead) / 2) - to_s + z**k * mean_decay(ntu * s) / (mean_decay(ntu * r) * powers / k),
        )

    shell.__doc__ = (
        f"TEMA E, {passes} tube passes: 2/ε = u + v + v·coth(Nv/2) − r·coth(Nr/2) + s·coth(Ns/2), "
        f"with r = v/{k} and s = √(u² + r²)."
    )
    return shell


def j2(ntu: Real, u: Real, v: Real) -> Odds:
    """TEMA J, two tube passes: 1/P = 1 + R/2 + λ·coth(λn/2) − 2λCD, with λ = √(1 + R²/4).

    C = A^((1 + λ)/2)/(λ − 1 + (1 + λ)A^λ), D = 1 + λA^((λ − 1)/2)/(A^λ − 1), A = e^n.
    """
    return _divided_flow(ntu, u, v / 2, four_passes=False)


def j4(ntu: Real, u: Real, v: Real) -> Odds:
    """TEMA J, four tube passes: 1/P = 1 + R(2 + tanh(nR/4))/4 + λ·coth(λn/2) − 2λCD.

    Here λ = √(1 + R²/16); C and D are as for two passes.
    """
    return _divided_flow(ntu, u, v / 4, four_passes=True)


def _divided_flow(ntu: Real, u: Real, r: Real, four_passes: bool) -> Odds:
    s = np.sqrt(u**2 + r**2)  # uλ
    s_minus_u, s_minus_r = r**2 / (s + u), u**2 / (s + r)
    z, one_minus_z = decay(ntu * s)
    w, one_minus_w = decay(ntu * (s_minus_u / 2))
    heat = one_minus_z * (2 * u + s_minus_u * (1 + z))
    shell = r * heat + s * (2 * u * (one_minus_w + w * z) + s_minus_u * (1 + z**2))
    tube = (u + s_minus_r) * heat + 2 * s * u * (z - w * one_minus_z)
    if not four_passes:
        return Odds(heat, shell, tube + 2 * s * s_minus_u * z**2)
    f = np.exp(-(ntu * (2 * r)))
    turns = 2 / (1 + f)  # 1 + tanh(Nr)
    # s·z²(1 + f) − r·f(1 − z²), whose terms meet as u falls.
    coth_less_tanh = z**2 * (s_minus_r + (s + r) * f) - r * f * decay(ntu * (2 * s_minus_r))[1]
    return Odds(
        heat,
        shell + r * heat * turns,
        tube + (s_minus_u * coth_less_tanh - 2 * r * u * f * one_minus_z) * turns,
    )
