"""Systems of equations from Moré, Garbow and Hillstrom (1981), from their starts and from far beyond them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from graphs import compiled
from hxkernels._graph import with_slope
from hxkernels._graph.reasons import why
from hxkernels._solvers.spans import Span
from hxkernels._solvers.systems import solve_system


def helical_valley(x):
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + np.where(x[0] < 0, 0.5, 0.0)
    return [10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def wood(x):
    a, b, c, d = x
    return [
        -200 * a * (b - a * a) - (1 - a),
        200 * (b - a * a) + 20.2 * (b - 1) + 19.8 * (d - 1),
        -180 * c * (d - c * c) - (1 - c),
        180 * (d - c * c) + 20.2 * (d - 1) + 19.8 * (b - 1),
    ]


def brown(x):
    return [each + sum(x) - (len(x) + 1) for each in x[:-1]] + [np.prod(x, axis=0) - 1]


def boundary_value(x):
    h, padded = 1 / (len(x) + 1), [0, *x, 0]
    return [
        2 * v - padded[k] - padded[k + 2] + h * h * (v + (k + 1) * h + 1) ** 3 / 2 for k, v in enumerate(x)
    ]


def tridiagonal(x):
    padded = [0, *x, 0]
    return [(3 - 2 * v) * v - padded[k] - 2 * padded[k + 2] + 1 for k, v in enumerate(x)]


def trigonometric(x):
    return [len(x) - sum(map(np.cos, x)) + (k + 1) * (1 - np.cos(v)) - np.sin(v) for k, v in enumerate(x)]


def chebyquad(x):
    rows = [[1.0] * len(x), [2 * v - 1 for v in x]]
    for _ in x[1:]:
        rows.append([2 * t * a - b for t, a, b in zip(rows[1], rows[-1], rows[-2], strict=True)])
    return [sum(row) / len(x) + (0 if k % 2 else 1 / (k * k - 1)) for k, row in enumerate(rows) if k]


SYSTEMS = {
    "Rosenbrock": (lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1], [1, 1]),
    "Freudenstein and Roth": (
        lambda x: [x[0] - 13 + ((5 - x[1]) * x[1] - 2) * x[1], x[0] - 29 + ((x[1] + 1) * x[1] - 14) * x[1]],
        [0.5, -2],
        [5, 4],
    ),
    "Powell badly scaled": (
        lambda x: [1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001],
        [0, 1],
        None,
    ),
    "Powell singular": (
        lambda x: [x[0] + 10 * x[1], x[2] - x[3], (x[1] - 2 * x[2]) ** 2, (x[0] - x[3]) ** 2],
        [3, -1, 0, 1],
        [0, 0, 0, 0],
    ),
    "Wood": (wood, [-3, -1, -3, -1], None),
    "helical valley": (helical_valley, [-1, 0, 0], [1, 0, 0]),
    "Brown almost linear": (brown, [0.5] * 10, None),
    "boundary value": (boundary_value, [k / 11 * (k / 11 - 1) for k in range(1, 11)], None),
    "trigonometric": (trigonometric, [0.2] * 5, None),
    "Chebyquad": (chebyquad, [k / 6 for k in range(1, 6)], None),
    "Broyden tridiagonal": (tridiagonal, [-1] * 30, None),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_published_systems(name):
    residuals, start, root = SYSTEMS[name]
    found = compiled(
        lambda far: tuple(solve_system(residuals, [Span(guess=far * x) for x in start])), [1, 10]
    )
    assert_allclose(residuals(np.array(found)), 0, atol=1e-11)
    if root:
        assert_allclose(np.transpose(found), [root] * 2, atol=1e-8)


def test_the_box_picks_the_root_and_a_failure_has_its_reason():
    def solved(a):
        def residuals(x):
            return [x[0] ** 2 + x[1] ** 2 - a, 1e6 * (x[1] + x[0])]

        return tuple(solve_system(residuals, [Span(-3.0, 0.0, -3.0), Span(-3.0, 3.0, -2.0)]))

    x, _, slope, _ = compiled(lambda a: sum(with_slope(solved, a), ()), [2, 8, 18, 19, -1])
    assert_allclose(x[:3], [-1, -2, -3], rtol=1e-14)
    assert_allclose(slope[:3], [-1 / 4, -1 / 8, -1 / 12], rtol=1e-12)
    assert all("did not converge" in why(each) for each in x[3:])
    same = compiled(lambda a: solve_system(lambda x: [x[0] + x[1] - a] * 2, [Span(0.0, 1.0)] * 2)[0], [1.0])
    assert "singular" in why(same[0])


@pytest.mark.parametrize(
    ("residual", "guess"),
    [(lambda x: np.tan(x) ** 2 + 1, np.pi / 2), (lambda x: np.sqrt(abs(x - 1)) + 0.01, 3.0)],
    ids=["pole", "cusp"],
)
def test_a_short_step_is_no_proof_of_a_root(residual, guess):
    found = compiled(lambda a: solve_system(lambda x: [a * residual(x[0])], [Span(-9.0, 9.0, guess)])[0], [1])
    assert "did not converge" in why(found[0])


def test_a_root_far_smaller_than_its_guess_keeps_its_digits():
    found = compiled(lambda a: solve_system(lambda x: [x[0] ** 2 - a], [Span(0.0, 1e9, 1e8)])[0], [1e-12, 4])
    assert_allclose(found, [1e-6, 2], rtol=1e-12)


def test_the_traces_in_a_flame_from_no_guess():
    """Methane's products dissociate. At 900 K some amounts are 1e-12 of the others."""

    def balances(t, co2, co, o2, h2o, h2, oh):
        total = co2 + co + o2 + h2o + h2 + oh
        return [
            co2 + co - 1,
            2 * h2o + 2 * h2 + oh - 4,
            2 * co2 + co + 2 * o2 + h2o + oh - 4.2,
            co * np.sqrt(o2 / total) - np.exp(10.4 - 33900 / t) * co2,
            h2 * np.sqrt(o2 / total) - np.exp(6.9 - 30000 / t) * h2o,
            oh * np.sqrt(h2 / total) - np.exp(8.8 - 34400 / t) * h2o,
        ]

    t = np.linspace(900, 3500, 40)
    found = compiled(lambda t: tuple(solve_system(lambda x: balances(t, *x), [Span(0.0, 5.0)] * 6)), t)
    assert_allclose(balances(t, *found)[:3], 0, atol=1e-14)
    assert_allclose(balances(t, *found)[3] / found[1], 0, atol=1e-12)


def test_a_point_does_not_depend_on_its_neighbours():
    """Some of these need several starts, and some have no solution."""

    def solved(a):
        def residuals(x):
            return [np.sin(3 * x[0]) + x[0] * x[1] - a, x[0] ** 2 + x[1] ** 2 - 2]

        return tuple(solve_system(residuals, [Span(-2.0, 2.0, 0.1)] * 2))

    a = np.random.default_rng(0).uniform(-2.5, 2.5, 3000)
    found = np.array(compiled(solved, a))
    assert 0.1 < np.isnan(found).mean() < 0.5
    np.testing.assert_array_equal(found[:, ::-7], compiled(solved, a[::-7]))
