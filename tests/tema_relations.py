"""The published P-NTU relations of the TEMA shells, as printed, in mpmath."""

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


def _e4(n, r):
    tube, s = n * r, sqrt(1 + 4 / r**2)
    return 2 / (1 + 1 / r + coth(tube / 2) - coth(tube / 4) / 2 + s * coth(tube * s / 4) / 2) / r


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


SHELLS = {
    "tema_e1": _counter,
    "tema_e2": _e2,
    "tema_e3": _e3,
    "tema_e4": _e4,
    "tema_g1": _g1,
    "tema_g2": _g2,
    "tema_h1": _h1,
    "tema_h2": _h2,
    "tema_j1": _j1,
    "tema_j2": _j2,
    "tema_j4": _j4,
}


def exact(label, ntu, c_ratio, shell_is_cmax):
    """(ε, 1 − ε). C is moved off the singular points by far less than a double can tell."""
    # The three-pass form cancels e^(2N/3) against itself.
    with mpmath.workdps(200 + (int(0.3 * ntu) if label == "tema_e3" else 0)):
        n, c = mpf(ntu), mpf(c_ratio) * (1 - mpf("1e-50")) + mpf("1e-60")
        heat = SHELLS[label](n * c, 1 / c) / c if shell_is_cmax else SHELLS[label](n, c)
        return float(heat), float(1 - heat)
