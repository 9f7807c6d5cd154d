"""Turns plain NumPy code into a graph of operations. It needs NumPy only.

The names here are all that physics may use beside NumPy's own functions.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxkernels._graph.derivatives import (
    derivative,
    differentiated_as,
    jacobian,
    with_jacobian,
    with_slope,
    zero_of,
)
from hxkernels._graph.linear import solve_linear
from hxkernels._graph.loops import choose, iterate, repeat, try_iterate
from hxkernels._graph.numpy_functions import number, where
from hxkernels._graph.primitives import fma, polynomial, rarely, tied
from hxkernels._graph.reasons import reason
from hxkernels._graph.subroutines import subroutine
from hxkernels._graph.tables import Table
from hxkernels._graph.traced import variable

__all__ = [
    "Array",
    "Real",
    "Table",
    "choose",
    "derivative",
    "differentiated_as",
    "fma",
    "iterate",
    "jacobian",
    "number",
    "polynomial",
    "rarely",
    "reason",
    "repeat",
    "solve_linear",
    "subroutine",
    "tied",
    "try_iterate",
    "variable",
    "where",
    "with_jacobian",
    "with_slope",
    "zero_of",
]

Array: TypeAlias = NDArray[np.float64]

Real: TypeAlias = Any
"""A number or a truth value at each point: a traced one, or a plain one that is the same at all."""
