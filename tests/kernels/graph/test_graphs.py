"""Seeded random graphs, loops, folds, and the stored form of a graph."""

import copy
import json
import operator
import random

import mpmath
import numpy as np
import pytest

from graphs import SPECIAL, assert_like_numpy, compiled
from hxkernels._compiler.program import Program
from hxkernels._graph import (
    Table,
    derivative,
    differentiated_as,
    iterate,
    reason,
    records,
    with_slope,
    zero_of,
)
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import limited, variable

EXACT = [
    *(operator.add, operator.sub, operator.mul, operator.truediv, np.fmod),
    lambda a, b: np.sqrt(a) - abs(b),
    lambda a, b: np.floor(a) * b**2,
    lambda a, b: np.where(a < b, a / b / b / (a + b) / (a - b) / 3, b),
    lambda a, b: np.where((a > 0) & ~(b >= 1), np.sqrt(np.sqrt(np.sqrt(np.sqrt(b)))), np.fmod(a, b)),
]
SMOOTH = [
    lambda m, a, b: a * b - a / (2 + b * b),
    lambda m, a, b: m.exp(m.sin(a)) + m.cos(b),
    lambda m, a, b: m.log(1 + a * a) * m.tanh(b),
    lambda m, a, b: (1.5 + m.sin(a)) ** m.cos(b),
    lambda m, a, b: m.hypot(a, 1 + b * b) - m.sqrt(1 + a * a) ** 0.8,
    lambda m, a, b: m.atan2(a, 3 + m.sin(b)) + abs(a - 0.1),
]


def random_function(seed, operations, size):
    draw = random.Random(seed)
    steps = [(draw.choice(operations), draw.randrange(3 + k), draw.randrange(k, 3 + k)) for k in range(size)]

    def function(*values, first=()):
        values = list(values)
        for operation, a, b in steps:
            values.append(operation(*first, values[a], values[b]))
        return tuple(values[-3:])

    return function


@pytest.mark.parametrize("seed", range(12))
def test_exact_operations_give_numpys_bits(seed):
    draw = np.random.default_rng(seed)
    points = draw.choice(np.r_[SPECIAL, draw.normal(size=90)], (3, 3001))
    function = random_function(seed, EXACT, 14)
    assert_like_numpy(function, *points, ulp=0)


@pytest.mark.parametrize("seed", range(6))
def test_values_and_derivatives_match_mpmath(seed):
    function, points = random_function(seed, SMOOTH, 7), np.random.default_rng(seed).normal(size=(3, 6))

    def with_slopes(*inputs):
        value = function(*inputs, first=[np])[-1]
        return value, *(derivative(value, each) for each in inputs)

    for order, actual in zip(np.eye(4, 3, -1, int).tolist(), compiled(with_slopes, *points), strict=True):
        with mpmath.workdps(40):
            exact = [
                mpmath.diff(lambda *x: function(*x, first=[mpmath])[-1], list(at), order) for at in points.T
            ]
        np.testing.assert_allclose(actual, np.array(exact, float), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_hoisting_changes_no_bit(seed):
    function, draw = random_function(seed, SMOOTH, 6), np.random.default_rng(seed)
    axes = [draw.normal(size=length) for length in (3, 19, 101)]
    flat = [each.ravel() for each in np.meshgrid(*axes, indexing="ij")]
    expected = np.reshape(compiled(lambda *x: function(*x, first=[np]), *flat), (3, 3, 19, 101))
    for order in [(0, 1, 2), (2, 0, 1)]:
        shaped = [each.transpose(order) for each in np.meshgrid(*axes, indexing="ij", sparse=True)]
        for actual, wanted in zip(
            compiled(lambda *x: function(*x, first=[np]), *shaped), expected, strict=True
        ):
            np.testing.assert_array_equal(actual, wanted.transpose(order))


@pytest.mark.parametrize("seed", range(8))
def test_choices_that_cross_on_shared_conditions(seed):
    def function(x, y):
        draw, values, conditions = random.Random(seed), [x, y], [x > 0, y > 0, x < y]
        for _ in range(30):
            a, b = draw.choice(values), draw.choice(values[-4:])
            costly = np.sqrt(np.sqrt(abs(a)) + np.sqrt(abs(b))) / (1 + b * b) - 0.5
            values.append(np.where(draw.choice(conditions), *draw.sample([a, b, costly], 2)))
        return tuple(values[-4:])

    assert_like_numpy(function, np.linspace(-2, 2, 67), np.linspace(-2, 2, 41)[:, None], ulp=0)


def test_a_slope_is_zero_where_a_root_of_something_constant_is_taken():
    def slopes(x, k):
        rectified = np.maximum(x, 0)
        roots = np.sqrt(rectified) + x, (3 * rectified) ** 0.5, np.sqrt(k * x), np.arcsin(np.clip(x, -1, 1))
        return tuple(derivative(each, x) for each in (*roots, np.cbrt(x * x * x)))

    found = np.array(compiled(slopes, [-2, 4, 0], [0, 1, 0]))
    np.testing.assert_allclose(found[:4, :2], [[1, 1.25], [0, 3**0.5 / 4], [0, 0.25], [0, 0]], rtol=1e-15)
    assert np.isnan(found[4, 2])  # the rules cannot find this 1, and must not say 0


def collatz_steps(start):
    def step(state, count):
        n = np.where(state[0] % 2 == 0, state[0] / 2, 3 * state[0] + 1)
        return (n, count + 1), n != 1

    return iterate(step, (start, 0.0), max_steps=100, live=start != 1)[1]


def test_each_point_takes_its_own_number_of_steps():
    assert compiled(collatz_steps, [1, 2, 3, 6, 7, 9]).tolist() == [0, 1, 7, 8, 16, 19]


def heron(x):
    return iterate(lambda r, count: ((r + x / r) / 2, count < 40), x + 1, max_steps=99)


def nested(x, y):
    """Σ √(x + k·y) for k from 0 to 3, through a table and an inner loop."""
    return iterate(lambda total, k: (total + heron(x + Table([0, 1, 2, 3])[k] * y), k < 3), 0.0, max_steps=9)


def test_nested_loops_and_their_derivatives():
    x, y, k = np.linspace(1, 9, 3000), np.array([[0.5], [2]]), np.arange(4)[:, None, None]
    value, slope, bend = compiled(
        lambda x, y: (nested(x, y), first := derivative(nested(x, y), y), derivative(first, x)), x, y
    )
    np.testing.assert_allclose(value, np.sqrt(x + k * y).sum(0), rtol=1e-15)
    np.testing.assert_allclose(slope, (k / 2 / np.sqrt(x + k * y)).sum(0), rtol=1e-14)
    np.testing.assert_allclose(bend, (-k / 4 / (x + k * y) ** 1.5).sum(0), rtol=1e-13)


def test_a_slope_inside_a_loop():
    def newton(a):
        def step(x, count):
            value, slope = with_slope(lambda x: heron(x) * x - a, x)
            return x - value / slope, abs(value) > 1e-13

        return iterate(step, a, max_steps=50)

    np.testing.assert_allclose(compiled(newton, [1, 8, 27]), [1, 4, 9], rtol=1e-15)


def test_a_root_and_a_limit_have_exact_derivatives():
    def slopes(a):
        root = zero_of(lambda x: x * x - a, np.floor(np.sqrt(a) * 2**50) / 2**50)
        limit = differentiated_as(np.where(a == 4, 1.0, np.expm1(a - 4) / (a - 4)), 1 + (a - 4) / 2)
        return derivative(root, a), derivative(derivative(root, a), a), derivative(limit, a)

    assert np.ravel(compiled(slopes, [4])).tolist() == [1 / 4, -1 / 32, 0.5]


def test_no_index_leaves_its_table():
    index = np.resize([-np.inf, -1, np.nan, 0.9, 1, 7.5, 8, 1e300], 4000)
    rows = compiled(lambda k: Table(np.arange(10.0)).row(k, 3), index)
    np.testing.assert_array_equal(rows, np.resize([0, 0, 0, 0, 1, 7, 7, 7], 4000) + np.arange(3)[:, None])


def test_tables_from_python():
    def ramp(kind, length):
        return np.arange(length) * {"double": 2}[kind]

    assert compiled(lambda n, k: Table.made_by(ramp, "double", n)[k] + n, [[3], [5]], [1, 2]).tolist() == [
        [5, 7],
        [7, 9],
    ]


@pytest.mark.parametrize("over", [(0,), (1,), (0, 1)])
def test_folds_count_each_point_once(over):
    x, y = np.arange(7.0).reshape(7, 1), np.arange(37.0).reshape(1, 37)
    total = variable("total") + (variable("x") + 1) * variable("y")
    program = Program([], {"x": x, "y": y}, folds={"total": total.node}, over=over)
    program.folded["total"][...] = 0
    program.run()
    np.testing.assert_array_equal(program.folded["total"].sum(-1), ((x + 1) * y).sum(over, keepdims=True))


def test_a_large_graph_compiles_and_an_endless_one_is_refused():
    def rounds(x, count=150):
        for k in range(count):
            x = np.log(2 + np.sin(x + k)) + np.exp(-x * x) * (1.5 + np.cos(x)) ** 0.3
        return x

    assert_like_numpy(rounds, np.linspace(-2, 2, 3000), ulp=1e4)
    with pytest.raises(TraceError, match="20,000 operations"), limited():
        rounds(variable("x"), 10**9)


def test_a_long_chain_of_choices_and_a_long_block():
    def chain(x, y):
        larger = x > y
        for k in range(300):
            x = np.where(larger, np.sqrt(x + k), x / y)
        for k in range(400):
            x = x * 0.99 + y / (x + k)
        return x

    assert_like_numpy(chain, np.linspace(1, 2, 3000), np.linspace(2, 1, 3000), ulp=0)


def stored():
    x, y = variable("x"), variable("y")
    value = np.where(x > 0, nested(x, y) + np.interp(y, range(9), range(9)), reason("x is not positive"))
    return value.node, *json.loads(json.dumps(records.write([value.node]), allow_nan=False))


def test_a_stored_graph_reads_back_as_the_same_nodes():
    node, written, roots = stored()
    assert records.read(written, roots) == [node]
    assert ["constant", "nan: x is not positive"] in written


def test_a_damaged_graph_is_refused_or_runs_safely():
    draw, (_, written, roots) = random.Random(0), stored()
    junk = [
        None,
        -1,
        0,
        1,
        2,
        7,
        10**9,
        1.5,
        True,
        "x",
        "row",
        "loop",
        "state",
        "result",
        [],
        [1, 0, "b"],
        [1, 9],
        {},
    ]
    refused = 0
    for _ in range(250):
        damaged = copy.deepcopy(written)
        record = draw.choice(damaged)
        record[draw.randrange(len(record))] = draw.choice(junk + list(range(len(written))))
        try:
            nodes = records.read(damaged, roots)
        except ValueError:
            refused += 1
            continue
        program = Program(nodes, {name: np.array([1.0, np.nan, -3]) for name in nodes[0].inputs})
        program.run()
        assert program.results[0].size in (1, 3)
    assert 100 < refused < 250
