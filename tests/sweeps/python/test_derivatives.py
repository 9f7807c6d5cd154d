"""`diff` through a script's loops and solvers, one inside another, against differences of the script."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize

import hxsweep


def iterated(f, x):
    t, change = 1.0, 1.0
    while abs(change) > 1e-13:
        h = f(x) + math.sqrt(t) + 0.1 * f(t)
        change = h / 2 - t
        t += change
    return h


def bracketed(f, x):
    return optimize.brentq(lambda z: f(z * x) + 9 * z - 20 - x, 0.6, 3, xtol=1e-14)


def system(f, x):
    return optimize.fsolve(lambda v: [f(v[0]) + v[0] - 4 * v[1] - x, v[1] * x - 2], [3, 2], xtol=1e-12)[0]


def integrated(f, x):
    return integrate.quad(lambda z: f(z * x), 0.5, 1 + x / 2, epsabs=1e-12, epsrel=1e-12)[0]


def stepped(f, x):
    return integrate.solve_ivp(lambda t, y: [0.1 * f(y[0])], (0, x), [x], rtol=1e-12, atol=1e-12).y[0, -1]


def curve(z):
    return math.sqrt(1 + z) if z < 50 else math.log(z)


WAYS = [iterated, bracketed, system, integrated, stepped]
PAIRS = list(itertools.product(WAYS, WAYS))
QUICK = [(bracketed, iterated), (iterated, bracketed), (system, iterated), (integrated, bracketed)]


@pytest.mark.parametrize(
    ("outer", "inner"),
    [pytest.param(*pair, marks=() if pair in QUICK else pytest.mark.exhaustive) for pair in PAIRS],
)
@pytest.mark.filterwarnings("error::hxsweep.InputWarning", "ignore::RuntimeWarning")
def test_first_and_second_derivatives(outer, inner):
    def y(x):
        return outer(lambda z: inner(curve, abs(z)), x)

    cube = hxsweep.sweep(y, {"x": [1.2]}, derived={"slope": "diff(y, x)", "bend": "diff(slope, x)"})
    left, middle, right = map(y, (1.198, 1.2, 1.202))
    np.testing.assert_allclose(cube.slope, (right - left) / 0.004, 1e-4)
    np.testing.assert_allclose(cube.bend, (right - 2 * middle + left) / 0.002**2, 1e-3, 1e-4)
