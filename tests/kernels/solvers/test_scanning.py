"""The general searches, on functions whose roots and minima are known."""

import numpy as np
import pytest

from graphs import compiled
from hxkernels._graph import derivative
from hxkernels._graph.reasons import reason, why
from hxkernels._solvers.scanning import Bracket, Failures, lowest_minimum, smallest_root

FAILURES = Failures(*map(reason, Failures._fields))


def root(function, low, high, *arrays):
    def found(*given):
        def equation(x):
            left, right = function(x, *given)
            return left - right, abs(left) + abs(right)

        return smallest_root(equation, Bracket(low, high, 32), FAILURES)

    return compiled(found, *arrays or [0.0] * (function.__code__.co_argcount - 1))


def minimum(function, low, high, *arrays):
    return compiled(
        lambda *given: lowest_minimum(lambda x: function(x, *given), Bracket(low, high, 512), FAILURES),
        *arrays,
    )


def check(found, expected, rtol):
    for value, wanted in zip(found, expected, strict=True):
        if isinstance(wanted, str):
            assert np.isnan(value)
            assert why(value) == wanted
        else:
            assert value == pytest.approx(wanted, rel=rtol, abs=1e-25)


def uniform(low, high, seed=0, count=2000):
    return np.random.default_rng(seed).uniform(low, high, count)


ROOTS = {
    "on an end": (
        lambda x, a: (x * x, a),
        0.1,
        0.3,
        [0.01, 0.09, 0.0901, 0.0099],
        [0.1, 0.3, "absent", "absent"],
    ),
    "on an end that rounds": (lambda x, a: (np.sin(x), a), 1, np.pi, [0, 1], [np.pi, np.pi / 2]),
    "on a flat end": (lambda x, a: (-np.expm1(-x), a), 0, 20, [0, -np.expm1(-20), 1.1], [0, 20, "absent"]),
    "at and beside zero": (lambda x, a: (np.sinh(x), a), -3, 7, [0, 1e-18, -1e-9], [0, 1e-18, -1e-9]),
    "a pole": (lambda x, a: (1 / (x - 2), a), 1, 3, [0, 4, 1e7, -2], ["broken", 2.25, 2 + 1e-7, 1.5]),
    "a pole on an end": (lambda x, a: (np.tan(x), a), 0.1, np.pi / 2, [0, 1], ["broken", np.pi / 4]),
    "beside a pole": (lambda x, a: (1 / (x - np.e), a), 1, 9, [1e7, -1e7], [np.e + 1e-7, np.e - 1e-7]),
    "an asymptote": (lambda x, a: (3 * (np.tanh(x) - a), 0), 1, 99, [1 + 3e-16], ["absent"]),
    "an even pole": (lambda x, a: ((x - 2) ** -2, a), 1.9, 3, [0, 1e6], ["absent", 1.999]),
    "a jump": (
        lambda x, a: (np.where(x < 2, x, x + 1), a),
        0,
        9,
        [2.5, 2 + 1e-7, 3, 4],
        ["broken", "broken", 2, 3],
    ),
    "a saw": (lambda x, a: (x % 3, a), 1, 9, [0.5, 2.999, 3.1], [3.5, 2.999, "absent"]),
    "a plateau": (lambda x, a: (np.minimum(np.floor(x), 5), a), 0.5, 9, [3, 5, 3.5], [3, 5, "broken"]),
    "a gap": (
        lambda x, a: (x + np.sqrt((x - 2) * (x - 3)) * 0, a),
        1,
        9,
        [1.9999999, 2.5, 3, 3.0000001],
        [1.9999999, "absent", 3, 3.0000001],
    ),
    "a steep edge": (lambda x, a: (np.log(x - 1), a), 0, 9, [-20, 0], [1 + np.exp(-20), 2]),
    "a vertical tangent": (lambda x, a: (np.cbrt(x - a), 0), 1, 9, [2, np.e], [2, np.e]),
    "a touch": (lambda x, a: ((x - np.e) ** 2, a), 1, 9, [0, -1e-9], [np.e, "absent"]),
    "a triple root": (lambda x, a: ((x - a) ** 3, 0), -9, -1, [-np.e], [-np.e]),
}


@pytest.mark.parametrize("name", ROOTS)
def test_awkward_roots(name):
    *problem, expected = ROOTS[name]
    check(root(*problem), expected, 1e-8 if "rounds" in name else 1e-10)  # sin x = 1 is flat to rounding


def test_a_function_without_values_gives_its_own_reason():
    check(root(lambda x, a: (x + reason("its own"), a), 1, 2, [0]), ["its own"], 0)
    check(minimum(lambda x, a: x + a + reason("its own"), 1, 2, [0]), ["its own"], 0)


@pytest.mark.parametrize("bracket", [(1e-200, 1e200), (0, 1e12), (-1e12, 1e12)])
def test_a_root_in_any_decade(bracket):
    exact = 10 ** uniform(-12, 12)
    found = root(lambda x, a: (np.arcsinh(x / a), np.arcsinh(1)), *bracket, exact)
    np.testing.assert_allclose(found, exact, rtol=1e-12)


def test_the_first_of_three_roots_however_close():
    first = uniform(1, 50)
    second = first * (1 + 10 ** uniform(-9, -0.5, 1))
    third = second * (1 + 10 ** uniform(-5, 0.5, 2))
    found = root(lambda x, a, b, c: ((x - a) * (x - b) * (x - c), 0), 0.5, 100, first, second, third)
    np.testing.assert_allclose(found, first, rtol=1e-10)


def test_the_first_root_of_a_wave_and_of_a_tangent():
    rate, level = uniform(0.3, 9), uniform(0.05, 0.9999, 1)
    found = root(lambda x, k, a: (np.cos(k * x), -a), 0, 12, rate, level)
    np.testing.assert_allclose(found, np.arccos(-level) / rate, rtol=1e-10)
    found = root(lambda x, k, a: (np.tan(k * x), -1 / a), 0, 12, rate / 3 + 0.2, level)
    np.testing.assert_allclose(found, (np.pi - np.arctan(1 / level)) / (rate / 3 + 0.2), rtol=1e-10)


MINIMA = {
    "by an end": (
        lambda x, a: 5 + (x - a) ** 2,
        *(
            1,
            2,
            [0.5, 1, 1 + 1e-5, 2 - 1e-5, 2, 3],
            ["absent", "absent", 1 + 1e-5, 2 - 1e-5, "absent", "absent"],
        ),
    ),
    "cancelling": (lambda x, a: x * x - 2 * a * x + a * a, -9, 9, [0, 1, -np.e, 1e-9], [0, 1, -np.e, 1e-9]),
    "an end is lower": (lambda x, a: np.cos(x) - a * x, 0, 7, [0.5, 0], ["absent", np.pi]),
    "a tie with an end": (lambda x, a: -np.cos(x + a), 0, 7, [0], [2 * np.pi]),
    "a corner and a cusp": (lambda x, a: abs(x - np.e) ** a, 1, 9, [1, 0.5, 4], [np.e] * 3),
    "a jump": (lambda x, a: 1 / x + np.where(x < 3, 0, a), 1, 9, [1, 0.1], [3, "absent"]),
    "a price break": (lambda x, a: x - np.where(x < 3, 0, a), 1, 9, [5, 1], [3, "absent"]),
    "a pole": (lambda x, a: (x - np.e) ** a * -1, 1, 9, [-1, -2], ["broken"] * 2),
    "a logarithm": (lambda x, a: np.log(abs(x - a)), 1, 9, [np.e, 2], ["broken"] * 2),
    "a gap": (lambda x, a: (x - a) ** 2 + 0 * np.sqrt(x - 3), 1, 9, [2, 3.0001], ["undefined", 3.0001]),
    "levelling out": (
        lambda x, a: a + (1 + np.exp(-x)) / (1 + np.exp(-2 * x)),
        2,
        2000,
        [-1, 0, 7],
        ["absent"] * 3,
    ),
    "no slope": (lambda x, a: x + 4 / x + np.sqrt(a * x), 1, 9, [0], [2]),
    "constant": (lambda x, a: a + 0 * x, 1, 9, [0, 2], ["absent"] * 2),
}


@pytest.mark.parametrize("name", MINIMA)
def test_awkward_minima(name):
    *problem, expected = MINIMA[name]
    check(minimum(*problem), expected, 1e-10)


@pytest.mark.parametrize("bracket", [(1e-100, 1e100), (0, 1e12)])
def test_a_minimum_in_any_decade(bracket):
    exact = 10 ** uniform(-9, 11, count=200)
    np.testing.assert_allclose(minimum(lambda x, a: x / a + a / x, *bracket, exact), exact, rtol=1e-12)


def test_a_narrow_well_beats_a_broad_one():
    """Its deviation is a thousandth of the bracket."""
    place = uniform(0.5, 9.5, count=500)
    found = minimum(lambda x, a: ((x - 5) / 9) ** 2 - np.exp(-(((x - a) / 0.01) ** 2) / 2), 0, 10, place)
    exact = place
    for _ in range(9):
        exact = place - 2e-4 * (exact - 5) / 81 * np.exp(((exact - place) / 0.01) ** 2 / 2)
    np.testing.assert_allclose(found, exact, rtol=1e-12)


def test_a_bell_a_sixth_of_a_cell_wide_is_seen():
    place, tilt, deviation = uniform(0.5, 9.5), uniform(-0.05, 0, 1), 10 / 32 / 6
    found = root(
        lambda x, a, b: (2 * np.exp(-(((x - a) / deviation) ** 2) / 2) + b * x, 1), 0, 10, place, tilt
    )
    exact = place - deviation * np.sqrt(-2 * np.log((1 - tilt * found) / 2))
    np.testing.assert_allclose(found, exact, rtol=1e-10, equal_nan=False)


def test_an_optimum_has_a_derivative_unless_it_is_a_corner():
    def slope(a, weight):
        found = lowest_minimum(lambda x: x + a / x + weight * abs(x - a), Bracket(0.1, 9, 256), FAILURES)
        return derivative(found, a)

    np.testing.assert_allclose(compiled(slope, [4, 4], [0, 3]), [0.25, np.nan], rtol=1e-12)
