"""Runs a chain of formulas over broadcast arrays, a cache-sized tile at a time."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxkernels._compiler.native import driver_address, vector_width

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]

TILE = 256
"""Points per tile: a dozen intermediates of this length fit the L1 cache."""

_DRIVER = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)  # ctypes releases the GIL


class Call(NamedTuple):
    """A compiled loop and the names of its operands, inputs first."""

    address: int
    operands: tuple[str, ...]


def aligned(shape: Shape) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)


class Pipeline:
    """`calls` bound to their memory, ready to be run many times.

    Each of `arrays` is C-contiguous with as many dimensions as `shape`; those written to have that
    very shape. Any other operand lives only for one tile, in `scratch`.
    """

    def __init__(self, calls: Sequence[Call], shape: Shape, arrays: Mapping[str, Array]) -> None:
        names = [name for call in calls for name in call.operands]
        held = {name: arrays[name] for name in names if name in arrays}
        split = _split(shape, [array.shape for array in held.values()], len(calls))
        columns = math.prod(shape[split:])
        self._widenings: list[tuple[Array, Array]] = []
        for name, array in held.items():
            if math.prod(array.shape[split:]) not in (1, columns):
                held[name] = aligned(array.shape[:split] + shape[split:])
                self._widenings.append((held[name], array))
        local = list(dict.fromkeys(name for name in names if name not in held))
        self.scratch = dict(zip(local, aligned((len(local), TILE)), strict=True))
        self._held = held

        rows = [dim for dim in reversed(range(split)) if shape[dim] > 1]
        layouts = {name: _layout(array, shape, split, rows) for name, array in held.items()}
        for name, tile in self.scratch.items():
            layouts[name] = [tile.ctypes.data, 0, 8, 0] + [0] * len(rows)
        table = [0, len(calls), len(names), len(rows), columns, TILE]
        first = 0
        for call in calls:
            table += [call.address, first]
            first += len(call.operands)
        table += [shape[dim] for dim in rows] + [0] * len(rows)
        for field in zip(*(layouts[name] for name in names), strict=True):
            table += field
        self._fresh = np.array(table, np.int64)
        self._table = self._fresh.copy()
        self._address = self._table.ctypes.data
        self._drive = _DRIVER(driver_address())

    def run(self) -> None:
        for wide, narrow in self._widenings:
            wide[...] = narrow
        self._table[:] = self._fresh  # the driver moves its pointers in place
        self._drive(self._address, self._address)


def _layout(array: Array, shape: Shape, split: int, rows: Sequence[int]) -> list[int]:
    """Row address, tile address, stride within a tile and between tiles, and each odometer wheel's jump."""
    stride = 8 if math.prod(array.shape[split:]) > 1 else 0
    layout, travelled = [array.ctypes.data, 0, stride, stride], 0
    for dim in rows:
        step = array.strides[dim] if array.shape[dim] > 1 else 0
        layout.append(step - travelled)
        travelled += step * (shape[dim] - 1)
    return layout


def _split(shape: Shape, operands: Sequence[Shape], calls: int) -> int:
    """How many leading dimensions to walk as rows; the rest are flattened into one run of columns.

    Short rows waste lanes and pay for their ragged end. Long rows need a widened copy of each
    operand that varies along only some of their dimensions. Costs are in points' worth of time.
    """
    width = vector_width()

    def cost(split: int) -> float:
        columns = math.prod(shape[split:])
        row = -(-columns // width) * width + (160 if columns % width else 16)
        mixed = [operand for operand in operands if math.prod(operand[split:]) not in (1, columns)]
        return math.prod(shape[:split]) * row * calls + sum(math.prod(m[:split]) * columns for m in mixed)

    return min(range(max(len(shape), 1)), key=cost)
