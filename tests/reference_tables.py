"""Reads the tables in `reference/` and holds a model to them."""

import csv
from pathlib import Path

import numpy as np

import hxsweep


def read_table(name):
    """The input columns and the expected columns. A cell that is not checked is masked."""
    with (Path(__file__).parent / "reference" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    inputs, expected = {}, {}
    for key in rows[0]:
        cells = [row[key] for row in rows]
        if key.startswith("expected_"):
            values = [float(cell or "nan") for cell in cells]
            expected[key.removeprefix("expected_")] = np.ma.array(values, mask=[not cell for cell in cells])
        else:
            try:
                inputs[key] = np.array(cells, float)
            except ValueError:
                inputs[key] = np.array(cells)
    return inputs, expected


def assert_close(actual, expected, rtol, name=""):
    """Relative agreement, except that a zero is met to 1e-15. NaN must match NaN."""
    actual, expected = np.broadcast_arrays(np.asarray(actual, float), np.asarray(expected, float))
    zero = expected == 0
    np.testing.assert_allclose(actual[~zero], expected[~zero], rtol=rtol, atol=0, err_msg=name)
    np.testing.assert_allclose(actual[zero], 0, atol=1e-15, err_msg=name)


def assert_matches_table(model, table=None, rtol=1e-10, **tolerances):
    inputs, expected = read_table(table or model)
    results = hxsweep.evaluate(model, outputs=list(expected), **inputs)
    for name, values in expected.items():
        checked = ~np.ma.getmaskarray(values)
        assert_close(results[name][checked], values.data[checked], tolerances.get(name, rtol), name)


def columns(table):
    """The inputs and the expected values together."""
    inputs, expected = read_table(table)
    return inputs | {name: values.data for name, values in expected.items()}


def arguments(ufunc):
    return ufunc.__doc__.split("Arguments: ")[1].split(".")[0].split(", ")


def call(ufunc, known):
    """Pass the arguments that the ufunc's own docstring names."""
    return ufunc(*(known[name] for name in arguments(ufunc)))
