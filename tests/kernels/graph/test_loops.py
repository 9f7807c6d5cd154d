"""Loops that run out of steps, and derivatives through loops, solutions and overflow."""

import json

import numpy as np
import pytest

from graphs import compiled
from hxkernels._graph import (
    derivative,
    iterate,
    reason,
    records,
    repeat,
    solve_linear,
    try_iterate,
    variable,
    where,
    zero_of,
)
from nan_reasons import reasons


def halve(x, count):
    return x / 2, x / 2 > 1


def test_running_out_of_steps_is_never_an_answer():
    def loops(x):
        last, finished = try_iterate(halve, x, 3)
        return iterate(halve, x, 3), iterate(halve, x, 3, x > 9, reason("too large")), last, finished

    plain, named, last, finished = compiled(loops, [8, 16])
    assert plain[0] == 1
    assert named[0] == 8
    assert reasons(plain) == {"an iteration did not converge within its limit of steps"}
    assert reasons(named) == {"too large"}
    assert (last.tolist(), finished.tolist()) == ([1, 2], [1, 0])


def ends_last(update, start):
    return iterate(lambda x, _: (update(x), abs(update(x) - x) > 1e-6), start, 200)


def ends_first(update, start):
    def step(x, _):
        return update(x), abs(update(update(x)) - update(x)) > 1e-6

    return iterate(step, start, 200, abs(update(start) - start) > 1e-6)


def with_a_break(update, start):
    def step(state, count):
        x, result = state
        done = abs(update(x) - x) < 1e-6
        return (where(done, x, update(x)), where(done, update(x), result)), ~done & (count < 99)

    return iterate(step, (start, 0.0), 200)[1]


@pytest.mark.parametrize("loop", [ends_last, ends_first, with_a_break])
def test_a_converging_loop_has_the_slopes_of_its_limit(loop):
    def slopes(a, start):
        x = loop(lambda x: x / 2 + a * a, start)
        return derivative(x, a), derivative(derivative(x, a), a), derivative(x, start)

    by_a, twice, by_start = compiled(slopes, [1, 1, 0, 3], [2, 50, 0, 18 + 1e-7])
    np.testing.assert_allclose(by_a, [4, 4, 0, 12], rtol=1e-10)
    np.testing.assert_allclose(twice, 4, rtol=1e-9)
    np.testing.assert_allclose(by_start, 0, atol=1e-10)


def test_any_other_loop_has_the_slope_of_its_steps():
    def slopes(x):
        stepped = repeat(lambda y, _: y + 0.1 * (2 - y), x, 5)
        cooled = iterate(lambda y, _: (y - 0.5 * (y - 1), y - 0.5 * (y - 1) > 1.004), x, 99)
        stopped = iterate(lambda y, k: (y / 2 + 1, (abs(y / 2 - 1) > 1e-9) & (k < 1)), x + 0.01, 9)
        return tuple(derivative(y, x) for y in (stepped, iterate(halve, x, 99), cooled, stopped))

    np.testing.assert_allclose(np.ravel(compiled(slopes, [2])), [0.9**5, 0.5, 0.5**8, 0.25], rtol=1e-14)


def circle_and_line(a):
    """x² + y² = a and y = 2x. What was found carries no slope of its own."""
    x = np.floor(np.sqrt(a / 5) * 2**50) / 2**50
    return zero_of(lambda u: [u[1] - 2 * u[0], u[0] ** 2 + u[1] ** 2 - a], [x, 2 * x])


def test_a_system_has_exact_derivatives_of_any_order():
    def slopes(a):
        x, y = circle_and_line(a)
        return derivative(x, a), derivative(y, a), derivative(derivative(y, a), a)

    np.testing.assert_allclose(np.ravel(compiled(slopes, [5])), [0.1, 0.2, -0.02], rtol=1e-14)


def test_a_stored_system_reads_back():
    nodes = [each.node for each in circle_and_line(variable("a"))]
    assert records.read(*json.loads(json.dumps(records.write(nodes)))) == nodes


@pytest.mark.parametrize(("size", "share"), [(3, 1), (12, 0.15), (11, 1)])
def test_linear_systems_that_need_pivots_and_scaling(size, share):
    draw = np.random.default_rng(size)
    pattern = (draw.random((size, size)) < share) | np.roll(np.eye(size, dtype=bool), 1, 0)
    a, b = draw.normal(size=(2, size, size)) * pattern * 10.0 ** draw.integers(-9, 9, (size, 1))
    x, t = draw.normal(size=size), np.linspace(-1, 1, 9)

    def solved(t):
        entries = np.array(
            [[p + q * t for p, q in zip(*rows, strict=True)] for rows in zip(a, b, strict=True)]
        )
        return tuple(solve_linear(np.where(pattern, entries, None).tolist(), list(entries @ x)))

    np.testing.assert_allclose(compiled(solved, t), np.tile(x[:, None], 9), rtol=1e-10)


def test_a_slope_past_an_overflow_is_zero():
    def slopes(x):
        levelled = (
            1 / (1 + np.exp(-x)),
            (1 + np.exp(-2 * x)) ** -0.5,
            np.exp(-np.exp(-x)),
            np.tanh(np.cosh(x)),
        )
        return tuple(derivative(each, x) for each in levelled)

    assert not np.any(compiled(slopes, [-800]))
    assert compiled(slopes, [0])[0] == 0.25
