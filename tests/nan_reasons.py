"""Reads the reasons out of NaNs, and checks that they and all other bits ignore the order of points."""

import numpy as np

import hxsweep
from hxkernels._graph.reasons import reason_codes, reason_text


def reasons(values):
    """The distinct reasons that the NaNs among `values` carry."""
    values = np.ravel(values)
    return {reason_text(code) for code in reason_codes(values[np.isnan(values)])}


def assert_order_is_irrelevant(model, arrays, **fixed):
    order = np.random.default_rng(0).permutation(len(next(iter(arrays.values()))))
    straight = hxsweep.evaluate(model, **arrays, **fixed)
    shuffled = hxsweep.evaluate(model, **{name: values[order] for name, values in arrays.items()}, **fixed)
    for name, values in straight.items():
        np.testing.assert_array_equal(values[order].view(np.uint8), shuffled[name].view(np.uint8), name)
