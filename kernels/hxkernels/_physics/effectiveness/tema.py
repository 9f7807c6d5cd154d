"""TEMA shells, from their P-NTU relations.

A shell's formula takes the shell stream's NTU n and R = C_shell/C_tube. It returns that stream's
effectiveness P, its shortfall 1 − P (meaningful for R ≤ 1) and the tube stream's, 1 − RP. The
published forms, quoted in the docstrings, divide by zero at particular R and overflow at large n.
Here they are regrouped into decaying exponentials and, as far as possible, terms of one sign.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hxkernels._graph import Real, polynomial, rarely, where
from hxkernels._maths.smooth import decay

Shell = Callable[[Real, Real], tuple[Real, Real, Real]]
Relation = Callable[[Real, Real], tuple[Real, Real]]

_LEAST_RATIO = 1e-30  # below it the C_max stream's temperature changes in no digit


def sides(shell: Shell) -> tuple[Relation, Relation]:
    """A shell's (ε, 1 − ε) of N and C, with the shell stream as C_min and as C_max."""

    def shell_is_cmin(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        heat, left, _ = shell(ntu, c_ratio)
        return _with_limits(heat, left, ntu, c_ratio)

    def shell_is_cmax(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        share = np.maximum(c_ratio, _LEAST_RATIO)
        ratio = 1 / share
        heat, _, left = shell(ntu * share, ratio)
        return _with_limits(heat * ratio, left, ntu, c_ratio)

    shell_is_cmin.__doc__ = shell.__doc__
    shell_is_cmax.__doc__ = "There n and R are the shell stream's, and ε is P or RP."
    return shell_is_cmin, shell_is_cmax


def _with_limits(heat: Real, left: Real, ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """Every arrangement gives 1 − e^−N as C or N vanishes. Near 1, ε from its shortfall cannot exceed 1."""
    plain = rarely((c_ratio < _LEAST_RATIO) | (ntu < 1e-30))
    remaining, gone = decay(ntu)
    heat, left = where(plain, gone, heat), where(plain, remaining, left)
    return where(left < 0.25, 1 - left, heat), left


def _growth(n: Real, rate: Real) -> tuple[Real, Real, Real]:
    """(m, u, v) with (1 − e^(−n·rate))/rate = m/v and e^(−n·rate) = u/v, bounded for either sign."""
    x = n * abs(rate)
    remaining, gone = decay(x)
    grows = rate < 0
    return where(x < 1e-17, n, gone / abs(rate)), where(grows, 1, remaining), where(grows, remaining, 1)


def _counter(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """P, 1 − P and 1 − RP of a counterflow section."""
    m, u, v = _growth(n, 1 - ratio)
    scale = 1 / (m + u)
    return m * scale, u * scale, v * scale


def _parallel(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """P, 1 − P and 1 − RP of a parallel-flow section."""
    remaining, gone = decay(n * (1 + ratio))
    scale = 1 / (1 + ratio)
    return gone * scale, (ratio + remaining) * scale, (1 + ratio * remaining) * scale


def _from_odds(heat: Real, shell: Real, tube: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """P, 1 − P and 1 − RP from three numbers in that proportion."""
    scale = 1 / where(ratio > 1, tube + ratio * heat, shell + heat)
    return heat * scale, shell * scale, tube * scale


def _coth_less_tanh(n: Real, r: Real, root: Real) -> Real:
    """λz(1 + f) − r·f(1 − z), with λ = √(1 + r²), z = e^−λn and f = e^−rn, which meet at large r."""
    f, z = decay(r * n)[0], decay(root * n)[0]
    lead = 1 / (root + r)  # λ − r
    return z * (lead + (root + r) * f) - r * f * decay(lead * n)[1]


def e3(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA E, three tube passes, two of them in counterflow: 1 − RP = C/(AC + B²).

    A, B and C are sums of x_i = e^(λ_i·n/3), with λ₁,₂ = −3/2 ± √(9/4 + R(R − 1)) and λ₃ = R. In
    AC + B² all squares cancel, and what is left has the factors R and 1 − R that A divides by.
    """
    third, imbalance = n / 3, 1 - ratio
    delta = np.sqrt((2 * ratio - 1) * (2 * ratio - 1) + 8)  # λ₁ − λ₂
    fast = 0.5 * (3 + delta)  # −λ₂
    m, u, v = _growth(third, ratio * imbalance / fast)  # u/v = x₁
    g, g_gone = decay(delta * third)  # x₂/x₁
    j, j_gone = decay(8 * ratio / (2 * ratio + 3 + delta) * third)  # x₁/x₃
    kappa = 8 / (3 - imbalance / fast)
    weight = 8 * ratio / kappa  # 3R + λ₁
    heat = delta * (1 + j * g) * m * ratio / fast + kappa * u * g_gone * (1 + decay(ratio * third)[0])
    shell = u * (g * (delta * j + kappa * imbalance) + weight)
    tube = v * (delta * j_gone + j * (12 / (delta + 2 * ratio - 1) + weight * g))
    return _from_odds(heat, shell, tube, ratio)


def e4(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA E, four tube passes: 2/P = 1 + R + r·tanh(rn/2) + λ·coth(λn/2), r = R/2, λ = √(1 + r²)."""
    r = 0.5 * ratio
    root = np.sqrt(1 + r * r)
    z, z_gone = decay(root * n)
    f, f_gone = decay(r * n)
    shell = z_gone * (ratio + r * f_gone / (1 + f) + r * r / (1 + root)) + 2 * root * z
    tube = z_gone * (1 + 1 / (root + r)) + 2 * _coth_less_tanh(n, r, root) / (1 + f)
    return _from_odds(2 * z_gone, shell, tube, ratio)


def g1(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
    """TEMA G, one tube pass: ε = A + B − AB(1 + C) + CAB², whichever stream is in the shell.

    A and B are the effectiveness of parallel flow and of counterflow at N/2.
    """
    a, a_left, _ = _parallel(0.5 * ntu, c_ratio)
    b, b_left, b_tube = _counter(0.5 * ntu, c_ratio)
    return _with_limits(b + a * b_left * b_tube, b_left * (a_left + c_ratio * a * b), ntu, c_ratio)


def g2(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA G, two tube passes, overall counterflow: P = (B − α²)/(A + 2 + RB).

    A = −2R(1 − α)²/(2 + R), B = (4 − β(2 + R))/(2 − R), α = e^(−n(2 + R)/4), β = e^(−n(2 − R)/2).
    """
    plus, minus = 2 + ratio, 2 - ratio
    alpha, gone = decay(0.25 * n * plus)
    m, beta, v = _growth(0.5 * n, minus)
    shared = alpha * (1 + gone) * 2 * ratio / plus
    heat = v * gone * (1 + alpha) + plus * m
    shell = shared + alpha * alpha + (4 * ratio * ratio / plus + (1 - ratio) * plus * beta) / minus
    tube = v * (shared + ratio * alpha * alpha + 4 / plus)
    return _from_odds(heat, shell, tube, ratio)


def h1(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA H, one tube pass: P = E(1 + (1 − rB)(1 − rA + 2rAB)) − AB(1 − rB), E = (A + B − rAB)/2.

    A and B are the P of parallel flow and of counterflow at n/2 and r = R/2.
    """
    r = 0.5 * ratio
    a, a_left, a_tube = _parallel(0.5 * n, r)
    b, b_left, b_tube = _counter(0.5 * n, r)
    both = r * a * b
    split = b + a * b_left * b_tube  # the P of a G shell
    heat = split * (1 - 0.5 * r * split) + 0.5 * both * a * b * b_tube * b_tube
    spread = (b * (a_left + both) + a * b_tube * b_left) * (b + a * b_tube)
    shell = b_left * (a_left + both) + 0.5 * r * spread
    return heat, shell, b_tube * b_tube * a_tube * (a_tube + 2 * both)


def _h2_shell(r: Real, a: Real, y: Real) -> Real:
    """(1 − P)/P of `h2`, times its `heat`, multiplied out in a = e^−α and y = e^−β so that ones cancel."""
    up, down = 1 + r, 1 - r
    in_y = y * (2 * down * (1 + r * up) + r * up * up * y * (r * y - 2)) + 4 * r * up
    in_both = 2 * r * down * a * (down * y + a * (r * y - up))
    in_a = down * down * r * a * (polynomial(r, (2, -6, 8)) + r * (1 - 3 * r) * a)
    in_a = a * (in_a + polynomial(r, (2, -6, 16, -46, 18, -8)))
    in_a = down * a * (in_a + r * down * polynomial(r, (12, -4, 16)))
    total = (1 - 4 * r) * up * up * y * (in_y + in_both) + in_a + r * r * polynomial(r, (24, 8, 16))
    return total / (up * (up * down) * (up * down) * (up * down))


def h2(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA H, two tube passes, overall counterflow: 1 − RP = (1 − D)⁴/((1 + H)(1 + E)² − 4G/R).

    G = (1 − D)²(D² + E²) + D²(1 + E)², D = (1 − e^−α)/(4/R + 1), E = (1 − e^−β)/(4/R − 1),
    H = (1 − e^−2β)/(4/R − 1), α = n(4 + R)/8, β = n(4 − R)/8.
    """
    r = 0.25 * ratio
    d, _, rest = _parallel(0.5 * n, r)  # D/r and 1 − D
    m, u, v = _growth(0.5 * n, 1 - r)  # m/v = E/r
    w, square = v + r * m, rest * rest  # w/v = 1 + E
    in_d = d * ((1 + rest) * (1 + square) - square * d)
    heat = w * w * (m * (u + v) - d * d * v * v) + v * v * (m * (v + w - square * m) + v * v * in_d)
    tube = 4 * (square * v * v) * (square * v * v)
    return _from_odds(heat, _h2_shell(r, decay(0.5 * n * (1 + r))[0], u), tube, ratio)


def j1(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA J, one tube pass: 1 − RP = (2 − R)(2A + RB)/((2 + R)(2A − R/B)), A = e^n, B = e^(−nR/2).

    That is half of the shell stream in parallel flow with the tube, and half in counterflow.
    """
    r = 0.5 * ratio
    a, a_left, a_tube = _parallel(n, r)
    b, b_left, b_tube = _counter(n, r)
    return 0.5 * (a + a_tube * b), 0.5 * (a_left + b_left + r * a * b), a_tube * b_tube


def _divided_flow(n: Real, r: Real) -> tuple[Real, Real, Real, Real, Real]:
    """What `j2` and `j4` share, with λ = √(1 + r²), μ = λ − 1 and z = e^−λn.

    Returns a denominator; over it, the odds (1 − P)/P of `j2`, and its (1 − RP)/P less 2λμz²; λ; μ.
    """
    root = np.sqrt(1 + r * r)
    mu = r * r / (1 + root)
    z, z_gone = decay(root * n)
    w, w_gone = decay(0.5 * mu * n)
    heat = z_gone * (2 + mu * (1 + z))
    shell = r * heat + root * (2 * (w_gone + w * z) + mu * (1 + z * z))
    tube = heat * (1 + 1 / (root + r)) + 2 * root * (z - w * z_gone)
    return heat, shell, tube, root, mu


def j2(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA J, two tube passes: 1/P = 1 + R/2 + λ·coth(λn/2) − 2λCD, with λ = √(1 + R²/4).

    C = A^((1 + λ)/2)/(λ − 1 + (1 + λ)A^λ), D = 1 + λA^((λ − 1)/2)/(A^λ − 1), A = e^n.
    """
    heat, shell, tube, root, mu = _divided_flow(n, 0.5 * ratio)
    z = decay(root * n)[0]
    return _from_odds(heat, shell, tube + 2 * root * mu * z * z, ratio)


def j4(n: Real, ratio: Real) -> tuple[Real, Real, Real]:
    """TEMA J, four tube passes: 1/P = 1 + r(2 + tanh(rn)) + λ·coth(λn/2) − 2λCD.

    Here r = R/4 and λ = √(1 + r²); C and D are as for two passes.
    """
    r = 0.25 * ratio
    heat, shell, tube, root, mu = _divided_flow(n, r)
    f = decay(2 * r * n)[0]
    scale = 2 / (1 + f)
    passes = mu * _coth_less_tanh(2 * n, r, root) - 2 * r * f * decay(root * n)[1]
    return _from_odds(heat, shell + r * heat * scale, tube + passes * scale, ratio)
