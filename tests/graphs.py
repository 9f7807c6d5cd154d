"""Runs a function through the tracer and the compiler."""

import numpy as np

from hxkernels._compiler.program import Program
from hxkernels._graph.traced import node_of, variable

TINY, HUGE = 5e-324, np.finfo(float).max
SPECIAL = np.array([0, TINY, 3e-310, 0.5, 1, 2, 2.5, 3, 710, 746, 1e17, 1e300, HUGE, np.inf])
SPECIAL = np.r_[SPECIAL, -SPECIAL, np.nan]


def compiled(function, *arrays):
    """`function(*arrays)` with broadcasting: an array, or a tuple of them."""
    shape = np.broadcast_shapes((1,), *map(np.shape, arrays))
    inputs = {f"x{k}": np.array(each, float, order="C", ndmin=len(shape)) for k, each in enumerate(arrays)}
    result = function(*map(variable, inputs))
    program = Program([node_of(each) for each in (result if isinstance(result, tuple) else [result])], inputs)
    program.run()
    results = tuple(np.broadcast_to(each, shape) for each in program.results)
    return results if isinstance(result, tuple) else results[0]


def assert_like_numpy(function, *arrays, ulp, signed_zeros=True):
    with np.errstate(all="ignore"):
        expected = np.array(function(*arrays), float)
        actual = np.array(compiled(function, *arrays))
        close = abs(actual - expected) <= ulp * np.spacing(np.minimum(abs(expected), 1e308))
    good = close | (actual == expected) | np.isnan(actual) & np.isnan(expected)
    if signed_zeros:
        good &= (expected != 0) | (np.signbit(actual) == np.signbit(expected))
    points = [np.broadcast_to(each, good.shape)[~good][:5] for each in arrays]
    assert good.all(), f"at {points}: {actual[~good][:5]}, not {expected[~good][:5]}"
