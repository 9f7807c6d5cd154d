"""A subroutine gives the values and the derivatives of its function."""

import json

import numpy as np
import pytest

from graphs import compiled
from hxkernels._graph import Table, derivative, iterate, records, subroutine, variable, where


@subroutine(arguments=2, results=2)
def wave(kind, x, y):
    return getattr(np, kind)(x) * y**2, Table([5.0, 6.0, 7.0])[y]


@subroutine(arguments=1, results=1)
def two_waves(_, x):
    return (wave("sin", x, 2.0)[0] + wave("cos", x, 1.0)[0],)


@pytest.mark.parametrize("count", [3, 5000])
def test_values_and_derivatives(count):
    def function(x, y):
        value, entry = wave("sin", x, y)
        slope = derivative(value, x)
        return value, entry, slope, derivative(slope, y), where(x > 1, two_waves("", x)[0], 0.0)

    x, y = np.linspace(0, 2, count), np.linspace(0.5, 2.5, count)
    expected = np.sin(x) * y**2, 5 + np.floor(y), np.cos(x) * y**2, np.cos(x) * 2 * y
    expected += (np.where(x > 1, 4 * np.sin(x) + np.cos(x), 0),)
    np.testing.assert_allclose(compiled(function, x, y), expected, rtol=1e-14)


def test_inside_a_loop():
    def fixed_point(start):
        return iterate(lambda x, _: (new := wave("cos", x, 1.0)[0], abs(new - x) > 1e-14), start, 200)

    np.testing.assert_allclose(compiled(fixed_point, np.linspace(0, 1, 7)), 0.7390851332151607)


def test_a_stored_graph_names_its_subroutines():
    node = derivative(wave("sin", variable("x"), 2.0)[0], variable("x")).node
    text = json.dumps(records.write([node]))
    assert records.read(*json.loads(text)) == [node]
    with pytest.raises(ValueError, match="subroutine is malformed"):
        records.read(*json.loads(text.replace("wave", "other")))
