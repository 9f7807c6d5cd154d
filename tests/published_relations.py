"""The published P-NTU relations of shells, plates and air coolers, in mpmath."""

from functools import partial
from itertools import accumulate
from math import comb, factorial

import mpmath
from mpmath import coth, exp, mpf, sqrt


def _counter(n, r):
    d = exp(-n * (1 - r))
    return (1 - d) / (1 - r * d)


def _parallel(n, r):
    return (1 - exp(-n * (1 + r))) / (1 + r)


def _e2(n, r):
    s = sqrt(1 + r**2)
    return 2 / (1 + r + s * coth(s * n / 2))


def _e3(n, r):
    half = sqrt(mpf(9) / 4 + r * (r - 1))
    one, two, delta = half - 1.5, -half - 1.5, 2 * half
    x1, x2, x3 = (exp(rate * n / 3) / (2 * delta) for rate in (one, two, r))
    a = x1 * (r + one) * (r - two) / (2 * one) - x2 * (r + two) * (r - one) / (2 * two)
    a += 1 / (1 - r) - x3 * delta
    b = x1 * (r - two) - x2 * (r - one) + x3 * delta
    c = x2 * (3 * r + one) - x1 * (3 * r + two) + x3 * delta
    return (1 - c / (a * c + b**2)) / r


def _e3_parallel(n, r):
    """The printed form is wrong. This is `_e3` with the tube stream turned round."""
    return 1 / (r + 1 / _e3(n, -r))


def _even(passes, n, r):
    n, r, k = n * r, 1 / r, passes // 2
    s = sqrt(1 + (k * r) ** 2)
    return 2 * r / (1 + r + coth(n / 2) - coth(n / (2 * k)) / k + s * coth(n * s / (2 * k)) / k)


def _g1(n, r):
    a, b = _parallel(n / 2, r), _counter(n / 2, r)
    return a + b - a * b * (1 + r) + r * a * b**2


def _g2(n, r):
    alpha, beta = exp(-n * (2 + r) / 4), exp(-n * (2 - r) / 2)
    b = (4 - beta * (2 + r)) / (2 - r)
    return (b - alpha**2) / (2 + r * b - 2 * r * (1 - alpha) ** 2 / (2 + r))


def _h1(n, r):
    a, b = _parallel(n / 2, r / 2), _counter(n / 2, r / 2)
    rest = 1 - b * r / 2
    return (a + b - a * b * r / 2) / 2 * (1 + rest * (1 - a * r / 2 + a * b * r)) - a * b * rest


def _h2(n, r):
    d = (1 - exp(-n * (4 + r) / 8)) / (4 / r + 1)
    e, h = ((1 - exp(-k * n * (4 - r) / 8)) / (4 / r - 1) for k in (1, 2))
    g = (1 - d) ** 2 * (d**2 + e**2) + d**2 * (1 + e) ** 2
    return (1 - (1 - d) ** 4 / ((1 + h) * (1 + e) ** 2 - 4 * g / r)) / r


def _j1(n, r):
    a, b = exp(n), exp(-n * r / 2)
    return (1 - (2 - r) * (2 * a + r * b) / ((2 + r) * (2 * a - r / b))) / r


def _divided(n, root):
    a = exp(n)
    c = a ** ((1 + root) / 2) / (root - 1 + (1 + root) * a**root)
    d = 1 + root * a ** ((root - 1) / 2) / (a**root - 1)
    return root * coth(root * n / 2) - 2 * root * c * d


def _j2(n, r):
    return 1 / (1 + r / 2 + _divided(n, sqrt(1 + r**2 / 4)))


def _j4(n, r):
    e = exp(r * n / 2)
    return 1 / (1 + r / 4 * (1 + 3 * e) / (1 + e) + _divided(n, sqrt(1 + r**2 / 16)))


def _g2_parallel(n, r):
    n, r = n * r, 1 / r
    alpha, beta = exp(-n * (2 * r - 1) / 4), exp(-n * (2 * r + 1) / 2)
    b = (4 * r - beta * (2 * r - 1)) / (2 * r + 1)
    return (b - alpha**2) / ((1 - alpha) ** 2 / (r - 0.5) - alpha**2 / r + 2)


def _h2_parallel(n, r):
    n, r = n * r, 1 / r
    d = (1 - exp(-n * (4 * r - 1) / 8)) / (1 - 4 * r)
    e, h = ((exp(-k * n * (4 * r + 1) / 8) - 1) / (4 * r + 1) for k in (1, 2))
    g = (1 - d) ** 2 * (d**2 + e**2) + d**2 * (1 + e) ** 2
    return (1 - ((1 + h) * (1 + e) ** 2 + 4 * g * r) / (1 - d) ** 4) * r


def _one_three(ends, middle, n, r):
    a, b = middle(n, r / 3), ends(n, r / 3)
    return (a + b * (1 - r * a / 3) * (2 - r * b / 3)) / 3


def _one_four(n, r):
    return (1 - ((1 - _parallel(n, r / 4) * r / 4) * (1 - _counter(n, r / 4) * r / 4)) ** 2) / r


def _twice(half, counterflow, n, r):
    d = half(n / 2, r)
    return (2 * d - (1 + r) * d**2) / (1 - r * d**2 if counterflow else 1)


def _two_three(n, r):
    e, f = (3 / (2 * r * section(n / 2, 2 * r / 3)) for section in (_counter, _parallel))
    a = (2 * r * e * f**2 - 2 * e * f + f - f**2) / (2 * r * (e * f) ** 2 - (e + f) ** 2 + e + f)
    b, c = a * (e - 1) / f, (1 - a) / e
    return (a + b / 2 + r * e**2 * c - r * e + r) / r


def _two_three_parallel(n, r):
    d = 2 * r / 3
    a, b = _parallel(n / 2, d), _counter(n / 2, d)
    p = a + b - (2 + 3 * d) / 9 * (a**2 + b**2) - (5 + 12 * d) / 9 * a * b
    return p + d * (1 + d) * a * b * (a + b) / 3 - (d * a * b) ** 2 / 9


def _mirrored(relation, n, r):
    return relation(n * r, 1 / r) / r


def _one_pass(rows, n, r):
    passing = exp(-n / rows)
    k = 1 - passing
    sums = accumulate((rows * k * r) ** m / factorial(m) for m in range(rows))
    powers = [passing**i for i in range(rows)]
    total = sum(
        k**j * each * mpmath.fdot((comb(i, j), powers[i - j]) for i in range(j, rows))
        for j, each in enumerate(sums)
    )
    return (1 - total / (rows * exp(rows * k * r))) / r


def _passes(rows, passes, n, r):
    """Four rows in four passes are corrected, as the cell-by-cell model demands."""
    k = 1 - exp(-n / rows)
    h, e = 1 - k / 2, exp(k * r)
    if passes < rows:
        xi = r * k**3 * (4 - k + 2 * r * k**2) / 2 + e**4 + k * (h + k**2 / 8) * (1 - e**4)
        xi /= (1 + r * k**2) ** 2
    elif rows == 2:
        xi = k / 2 + h * e**2
    elif rows == 3:
        xi = k * (1 - k / 4 - r * k * h) * e + h**2 * e**3
    elif rows == 4:
        xi = k / 2 * (h + k**2 / 4) + k * h * (1 - 2 * r * k * h) * e**2 + h**3 * e**4
    else:
        xi = k * (1 - 3 * k / 4 + k**2 / 2 - k**3 / 8) * e + h**4 * e**5
        xi -= r * k**2 * (1 - k + 3 * k**2 / 4 - k**3 / 4 - r * (k * h) ** 2 / 2) * e
        xi += (k * (1 - 3 * k / 4 + k**3 / 16) - 3 * r * k**2 * h**3) * e**3
    return (1 - 1 / xi) / r


SHELLS = {
    "tema_e1": _counter,
    "tema_e2": _e2,
    "tema_e3": _e3,
    "tema_e3_parallel": _e3_parallel,
    **{f"tema_e{passes}": partial(_even, passes) for passes in range(4, 13, 2)},
    "tema_g1": _g1,
    "tema_g2": _g2,
    "tema_g2_parallel": _g2_parallel,
    "tema_h1": _h1,
    "tema_h2": _h2,
    "tema_h2_parallel": _h2_parallel,
    "tema_j1": _j1,
    "tema_j2": _j2,
    "tema_j4": _j4,
}
_PACKS = {
    (1, 1, ""): _counter,
    (1, 1, "_parallel"): _parallel,
    (1, 2, ""): _j1,
    (1, 3, ""): partial(_one_three, _counter, _parallel),
    (1, 3, "_parallel"): partial(_one_three, _parallel, _counter),
    (1, 4, ""): _one_four,
    (2, 2, ""): _counter,
    (2, 2, "_parallel"): _parallel,
    (2, 2, "_crossed"): partial(_twice, _parallel, True),
    (2, 2, "_parallel_crossed"): partial(_twice, _counter, False),
    (2, 3, ""): _two_three,
    (2, 3, "_parallel"): _two_three_parallel,
    (2, 4, ""): partial(_twice, _j1, True),
    (2, 4, "_parallel"): partial(_twice, _j1, False),
}
PLATES = {f"plate_{b}_{a}{form}": partial(_mirrored, each) for (a, b, form), each in _PACKS.items()}
PLATES |= {f"plate_{a}_{b}{form}": each for (a, b, form), each in _PACKS.items()}
AIR_COOLERS = {f"air_{rows}_1": partial(_one_pass, rows) for rows in range(1, 13)}
AIR_COOLERS |= {f"air_{a}_{b}": partial(_passes, a, b) for a, b in [(2, 2), (3, 3), (4, 4), (5, 5), (4, 2)]}
RELATIONS = SHELLS | PLATES | AIR_COOLERS
"""P of the shell stream, the hot stream or the air, from its NTU and its R."""


def _effectiveness(label, n, c, side):
    """C is moved off the singular points by far less than a double can tell."""
    c = c * (1 - mpf("1e-50")) + mpf("1e-60")
    return _mirrored(RELATIONS[label], n, c) if side else RELATIONS[label](n, c)


def _digits(label, ntu):
    """The three-pass forms cancel e^(2N/3) against itself."""
    return mpmath.workdps(200 + (int(0.3 * ntu) if label.startswith("tema_e3") else 0))


def exact(label, ntu, c_ratio, side):
    """(ε, 1 − ε). `side` is 1 where the relation's own stream is C_max."""
    with _digits(label, ntu):
        heat = _effectiveness(label, mpf(ntu), mpf(c_ratio), side)
        return float(heat), float(1 - heat)


def exact_slopes(label, ntu, c_ratio, side):
    """(dε/dN, dε/dC)."""
    with _digits(label, ntu):
        n, c, step = mpf(ntu) + mpf("1e-60"), mpf(c_ratio), mpf("1e-40")
        here, *there = (_effectiveness(label, n + a, c + b, side) for a, b in [(0, 0), (step, 0), (0, step)])
        return [float((each - here) / step) for each in there]
