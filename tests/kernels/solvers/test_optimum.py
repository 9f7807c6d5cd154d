"""The optimiser, against the optima that Hock and Schittkowski published (1981), and against closed forms."""

from math import inf, pi, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from graphs import compiled
from hxkernels._graph import with_slope
from hxkernels._graph.reasons import why
from hxkernels._solvers.optimum import constrained_minimum
from hxkernels._solvers.spans import Span

FREE, UP = (-inf, inf), (0.0, inf)


def rosenbrock(a, b):
    return 100 * (b - a * a) ** 2 + (1 - a) ** 2


def hs100(a, b, c, d, e, f, g):
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2 + g**4
    return [
        cost - 4 * f * g - 10 * f - 8 * g,
        127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
        282 - 7 * a - 3 * b - 10 * c**2 - d + e,
        196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
        -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g,
    ]


def hs106(a, b, c, d, e, f, g, h):
    """Three heat exchangers in series."""
    return [
        a + b + c,
        1 - 0.0025 * (d + f),
        1 - 0.0025 * (e + g - d),
        1 - 0.01 * (h - e),
        a * f - 833.33252 * d - 100 * a + 83333.333,
        b * g - 1250 * e - b * d + 1250 * d,
        c * h - 1250000 - c * e + 2500 * e,
    ]


# The objective and the constraints, how many of the last are equalities, the bounds, the start, the optimum.
PROBLEMS = {
    1: (lambda a, b: [rosenbrock(a, b)], 0, [FREE, (-1.5, inf)], [-2, 1], 0),
    3: (lambda a, b: [b + 1e-5 * (b - a) ** 2], 0, [FREE, UP], [10, 1], 0),
    4: (lambda a, b: [(a + 1) ** 3 / 3 + b], 0, [(1.0, inf), UP], [1.125, 0.125], 8 / 3),
    5: (
        lambda a, b: [np.sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1],
        0,
        [(-1.5, 4.0), (-3.0, 3.0)],
        [0, 0],
        -sqrt(3) / 2 - pi / 3,
    ),
    6: (lambda a, b: [(1 - a) ** 2, 10 * (b - a * a)], 1, [FREE] * 2, [-1.2, 1], 0),
    7: (lambda a, b: [np.log(1 + a * a) - b, (1 + a * a) ** 2 + b * b - 4], 1, [FREE] * 2, [2, 2], -sqrt(3)),
    10: (lambda a, b: [a - b, -3 * a * a + 2 * a * b - b * b + 1], 0, [FREE] * 2, [-10, 10], -1),
    11: (lambda a, b: [(a - 5) ** 2 + b * b - 25, b - a * a], 0, [FREE] * 2, [4.9, 0.1], -8.498464223),
    12: (
        lambda a, b: [a * a / 2 + b * b - a * b - 7 * a - 7 * b, 25 - 4 * a * a - b * b],
        0,
        [FREE] * 2,
        [0, 0],
        -30,
    ),
    14: (
        lambda a, b: [(a - 2) ** 2 + (b - 1) ** 2, 1 - a * a / 4 - b * b, a - 2 * b + 1],
        1,
        [FREE] * 2,
        [2, 2],
        9 - 2.875 * sqrt(7),
    ),
    15: (lambda a, b: [rosenbrock(a, b), a * b - 1, a + b * b], 0, [(-inf, 0.5), FREE], [-2, 1], 306.5),
    18: (
        lambda a, b: [a * a / 100 + b * b, a * b - 25, a * a + b * b - 25],
        0,
        [(2.0, 50.0), (0.0, 50.0)],
        [2, 2],
        5,
    ),
    19: (
        lambda a, b: [
            (a - 10) ** 3 + (b - 20) ** 3,
            (a - 5) ** 2 + (b - 5) ** 2 - 100,
            82.81 - (b - 5) ** 2 - (a - 6) ** 2,
        ],
        0,
        [(13.0, 100.0), (0.0, 100.0)],
        [20.1, 5.84],
        -6961.81381,
    ),
    21: (
        lambda a, b: [a * a / 100 + b * b - 100, 10 * a - b - 10],
        0,
        [(2.0, 50.0), (-50.0, 50.0)],
        [-1, -1],
        -99.96,
    ),
    26: (
        lambda a, b, c: [(a - b) ** 2 + (b - c) ** 4, (1 + b * b) * a + c**4 - 3],
        1,
        [FREE] * 3,
        [-2.6, 2, 2],
        0,
    ),
    29: (
        lambda a, b, c: [-a * b * c, 48 - a * a - 2 * b * b - 4 * c * c],
        0,
        [FREE] * 3,
        [1, 1, 1],
        -16 * sqrt(2),
    ),
    37: (
        lambda a, b, c: [-a * b * c, 72 - a - 2 * b - 2 * c, a + 2 * b + 2 * c],
        0,
        [(0.0, 42.0)] * 3,
        [10] * 3,
        -3456,
    ),
    39: (lambda a, b, c, d: [-a, b - a**3 - c * c, a * a - b - d * d], 2, [FREE] * 4, [2] * 4, -1),
    40: (
        lambda a, b, c, d: [-a * b * c * d, a**3 + b * b - 1, a * a * d - c, d * d - b],
        3,
        [FREE] * 4,
        [0.8] * 4,
        -0.25,
    ),
    64: (
        lambda a, b, c: [
            5 * a + 5e4 / a + 20 * b + 72e3 / b + 10 * c + 144e3 / c,
            1 - 4 / a - 32 / b - 120 / c,
        ],
        0,
        [(1e-5, 1e4)] * 3,
        [1, 1, 1],
        6299.842428,
    ),
    71: (
        lambda a, b, c, d: [a * d * (a + b + c) + c, a * b * c * d - 25, a * a + b * b + c * c + d * d - 40],
        1,
        [(1.0, 5.0)] * 4,
        [1, 5, 5, 1],
        17.0140173,
    ),
    100: (hs100, 0, [FREE] * 7, [1, 2, 0, 4, 0, 1, 1], 680.6300573),
    # The book's 7049.330923 has since been bettered.
    106: (
        hs106,
        0,
        [(100.0, 1e4), (1e3, 1e4), (1e3, 1e4), *[(10.0, 1e3)] * 5],
        [5e3, 5e3, 5e3, 200, 350, 150, 225, 425],
        7049.24802,
    ),
}


@pytest.mark.parametrize("number", PROBLEMS)
def test_published_optima(number):
    problem, equalities, box, start, optimum = PROBLEMS[number]
    count = len(problem(*map(float, np.abs(start) + 1))) - 1
    kinds = [place >= count - equalities for place in range(count)]

    def solved(scale):
        def scaled(x):
            objective, *constraints = problem(*x)
            return [scale * objective, *constraints]

        spans = [Span(*ends, float(guess)) for ends, guess in zip(box, start, strict=True)]
        return tuple(constrained_minimum(scaled, spans, kinds, starts=4 if number == 15 else 1).x)

    objective, *constraints = problem(*compiled(solved, [1.0, 1e-9, 1e9]))
    assert_allclose(objective, optimum, rtol=2e-8, atol=1e-12)
    for values, is_equality in zip(constraints, kinds, strict=True):
        assert (abs(values) < 1e-9).all() if is_equality else (values >= 0).all()


def minimum_of(problem, box, kinds=(), starts=8):
    def solved(a):
        spans = [Span(float(low), float(high)) for low, high in box]
        return tuple(constrained_minimum(lambda x: problem(a, *x), spans, kinds, starts=starts).x)

    return solved


def test_an_optimum_on_a_curved_jump_and_its_slope():
    """Inside the circle of radius a the cost is lower by 100, so the best point is on its rim."""

    def problem(a, x, y):
        return [(x - 3) ** 2 + (y - 4) ** 2 + np.where(x * x + y * y < a * a, 0.0, 100.0)]

    a = np.linspace(0.5, 4.5, 9)
    x, y, slope, _ = compiled(lambda a: sum(with_slope(minimum_of(problem, [(-5, 5)] * 2), a), ()), a)
    assert_allclose([x, y], [0.6 * a, 0.8 * a], rtol=1e-7)
    assert (x * x + y * y < a * a).all()
    assert_allclose(slope, 0.6, rtol=1e-6)


def test_an_optimum_where_two_kinks_meet():
    def problem(a, x, y, z):
        return [5 * abs(x - a * y) + 5 * np.maximum(y - z * z, z * z - y) + (z - 1.5) ** 2]

    a = np.linspace(0.2, 1.2, 7)
    assert_allclose(
        compiled(minimum_of(problem, [(0, 3)] * 3, starts=1), a),
        [2.25 * a, 2.25 + 0 * a, 1.5 + 0 * a],
        rtol=1e-7,
    )


def test_a_whole_number_is_the_best_of_thousands():
    def problem(a, x, y):
        return [np.floor(x) * np.sqrt(y) + a / y + 0.001 * x, np.floor(x) * y - 2000]

    a, n = np.array([[300.0], [1000.0], [9000.0]]), np.arange(20, 3000)
    best = np.clip((2 * a / n) ** (2 / 3), 2000 / n, 100)
    x, y = compiled(minimum_of(problem, [(1, 3000), (0.1, 100)], [False], starts=2), a)
    assert_allclose(problem(a, x, y)[0].ravel(), problem(a, n, best)[0].min(axis=1), rtol=1e-9)


def test_a_bound_at_which_the_slope_is_infinite():
    x, y = compiled(minimum_of(lambda a, x, y: [1 + x**0.6 + (y - a) ** 2], [(0, 5)] * 2, starts=1), [1, 2])
    assert_array_equal(x, 0)
    assert_allclose(y, [1, 2], rtol=1e-7)


def test_a_pole_is_no_optimum():
    x, _ = compiled(minimum_of(lambda a, x, y: [-1 / ((x - a) ** 2 + (y - 1) ** 2)], [(-9, 9)] * 2), [1, 2])
    assert all("did not converge" in why(each) for each in x)


def test_most_of_the_box_may_have_no_values():
    def problem(a, x, y):
        return [-np.log(0.04 - (x - a) ** 2 - (y - 0.8) ** 2)]

    a = np.linspace(0.1, 0.9, 9)
    assert_allclose(compiled(minimum_of(problem, [(0, 1)] * 2, starts=1), a), [a, 0.8 + 0 * a], rtol=1e-7)


def test_nothing_feasible_is_a_reason_and_a_bound_is_exact():
    x, y = compiled(
        minimum_of(lambda a, x, y: [x + 2 * y, x * y - a], [(0.1, 3)] * 2, [False]), [0.001, 6, 9.1]
    )
    assert_array_equal([x[0], y[0], x[1]], [0.1, 0.1, 3])
    assert y[1] == pytest.approx(2, rel=1e-10)
    assert "meets every limit" in why(x[2])


def test_a_point_does_not_depend_on_its_neighbours():
    solved = minimum_of(
        lambda a, x, y: [rosenbrock(x, y), a - x * x - y * y], [(-2, 2)] * 2, [False], starts=2
    )
    a = np.random.default_rng(0).uniform(-0.2, 3, 3000)
    assert_array_equal(np.array(compiled(solved, a))[:, ::-7], compiled(solved, a[::-7]))
