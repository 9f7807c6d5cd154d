"""Real NumPy ufuncs whose inner loop is a traced function's vector loop."""

from __future__ import annotations

import ctypes
import inspect
import sys
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_void_p, py_object
from functools import cache
from typing import Any

import numpy as np

from hxkernels._compiler import driver
from hxkernels._compiler.kernel import READ, WRITTEN, Kernel
from hxkernels._compiler.stages import full_width, lowered, variable_at
from hxkernels._graph import number
from hxkernels._graph.traced import TRACED, Traced, node_of

# Slots in NumPy's table of ufunc C functions, which is part of its stable ABI.
_FROM_FUNC_AND_DATA, _CLEAR_FP_ERRORS = 1, 27
_NO_IDENTITY = -1
_KEPT: list[object] = []  # NumPy keeps pointers into these


@cache
def _numpy_api() -> Any:
    """NumPy's table of ufunc C functions. None if a release has moved it from its private place."""
    open_capsule = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    try:
        capsule = sys.modules["numpy._core._multiarray_umath"]._UFUNC_API
        return ctypes.cast(open_capsule(capsule, None), ctypes.POINTER(c_void_p))
    except (KeyError, AttributeError, ValueError):
        return None


@cache
def kernel_of(function: Callable[..., Any]) -> Kernel:
    """The loop of a function of numbers that returns one, or a tuple of them."""
    count = len(inspect.signature(function).parameters)
    result = function(*(Traced(variable_at(place)) for place in range(count)))
    roots = lowered(tuple(map(node_of, result if isinstance(result, tuple) else [result])))[0]
    return Kernel(roots, (READ,) * count + (WRITTEN,) * len(roots), full_width(roots))


@cache
def as_ufunc(function: Callable[..., Any], name: str, doc: str) -> Any:
    """A float64 ufunc of the function. On traced numbers it is the function again."""
    kernel = kernel_of(function)
    if _numpy_api() is None:
        from hxkernels._compiler.jitted import ufunc_by_numba

        ufunc = ufunc_by_numba(kernel, name, doc)
    else:
        ufunc = _around_vector_loop(kernel, name.encode(), doc.encode())
    TRACED[ufunc] = lambda *args: function(*map(number, args))
    return ufunc


def _around_vector_loop(kernel: Kernel, name: bytes, doc: bytes) -> Any:
    # The side of a `where` that is not taken raises floating-point flags that mean nothing. The driver
    # clears them on its way out, so that NumPy does not warn of them.
    table = driver.kernel_table(kernel, _numpy_api()[_CLEAR_FP_ERRORS])
    loops, data = (c_void_p * 1)(driver.row_address()), (c_void_p * 1)(ctypes.addressof(table))
    dtypes = bytes([np.dtype(np.float64).num] * len(kernel.roles))
    _KEPT.append((table, loops, data, dtypes, name, doc))
    prototype = ctypes.PYFUNCTYPE(
        py_object, c_void_p, c_void_p, c_char_p, c_int, c_int, c_int, c_int, c_char_p, c_char_p, c_int
    )
    create = prototype(_numpy_api()[_FROM_FUNC_AND_DATA])
    return create(
        loops, data, dtypes, 1, kernel.roles.count(READ), len(kernel.roots), _NO_IDENTITY, name, doc, 0
    )
