"""Calls of Python from inside a compiled iteration, such as a solver's.

Any other call is made between the loops, for all points at once. Here the loop hands over one vector of
points at a time: a row of flags for the points that are still iterating, a row for each argument, and
room for a row of each result.
"""

from __future__ import annotations

import ctypes
import threading
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from hxkernels._graph.nodes import Node, make
from hxkernels._graph.tables import Routine

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
_ADDRESSES: WeakKeyDictionary[Routine, Routine] = WeakKeyDictionary()


class _Failure(threading.local):
    error: BaseException | None = None  # it cannot pass through compiled code, so it waits here


_FAILURE = _Failure()


def callback(routine: Routine, arguments: list[Node]) -> Node:
    """Compiled code is cached, so it gets the callback's address as one more argument."""
    if routine not in _ADDRESSES:
        entry = _CALLBACK(partial(_serve, routine.function, routine.results))
        _ADDRESSES.setdefault(routine, Routine(routine.name, routine.fingerprint, partial(_address, entry)))
    address = make("result", make("call", param=_ADDRESSES[routine]), param=0)
    return make("callback", address, *arguments, param=routine.results)


def _address(entry: Any, points: Any) -> Any:
    return np.full((1, 1), ctypes.cast(entry, ctypes.c_void_p).value, float)


def _serve(function: Any, results: int, address: int, arguments: int, width: int) -> None:
    try:
        rows = 1 + arguments + results
        block = np.frombuffer(memoryview((ctypes.c_double * (rows * width)).from_address(address)))
        block = block.reshape(rows, width)
        block[-results:] = np.nan
        if _FAILURE.error is None:
            (active,) = block[0].nonzero()
            block[-results:, active] = function(block[1:-results, active])
    except BaseException as error:
        _FAILURE.error = error


def raise_failure() -> None:
    """After a loop, raise what a callback of this thread met."""
    error, _FAILURE.error = _FAILURE.error, None
    if error is not None:
        raise error
