"""Tables that are made as they are read."""

import numpy as np

from graphs import compiled
from hxkernels._graph import derivative
from hxkernels._maths.fitting import MEMORY, Fit, Side
from hxkernels._maths.patches import Patch
from nan_reasons import reasons


def function(x, y):
    return np.cos(5 * x) * np.exp(y) + np.sqrt(abs(x - 1.1))


def table(sampled):
    def sample(xs, ys):
        sampled.append(xs)
        return np.where(ys < 1.7, function(xs[:, None], ys), np.nan)[..., None]

    return MEMORY.add(Fit(sample, [Side(0, 3, 2), Side(-1, 2, 4)], lambda _: 1e-9, loosest=1).root())


def read(root, x, y):
    def value_and_slope(root, x, y):
        value = Patch.find(root, x, y).value()
        return value, derivative(value, y)

    return compiled(value_and_slope, root + 0 * x, x, y)


def test_a_table_meets_its_bound_whatever_the_order_of_the_points():
    x, y = np.random.default_rng(0).uniform([0, -1], [3, 1.69], (3000, 2)).T
    value, slope = read(table([]), x, y)
    np.testing.assert_allclose(value, function(x, y), rtol=0, atol=4e-9)
    np.testing.assert_allclose(slope, np.cos(5 * x) * np.exp(y), rtol=0, atol=1e-6)
    np.testing.assert_array_equal(read(table([]), x[::-1], y[::-1])[0], value[::-1])


def test_only_the_patches_that_are_read_are_made_and_only_once():
    root = table(sampled := [])
    read(root, np.array([2.9]), np.array([0.0]))
    assert min(map(min, sampled)) >= 1.5 and (count := len(sampled)) < 6
    read(root, np.array([2.9]), np.array([0.0]))
    assert len(sampled) == count


def test_where_the_function_has_no_value_neither_has_the_table():
    values = read(table([]), np.array([2.0, 2.0]), np.array([1.6999, 1.7001]))[0]
    assert np.isfinite(values[0]) and "cannot be computed" in reasons(values).pop()
