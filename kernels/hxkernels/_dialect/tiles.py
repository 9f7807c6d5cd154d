"""Runs a chain of formulas over broadcast arrays, a cache-sized tile at a time."""

from __future__ import annotations

import ctypes
import math
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxkernels._dialect.native import driver_address, vector_width

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]

TILE = 256
"""Points per tile: a dozen intermediates of this length fit the L1 cache."""

MOST_UFUNC_OPERANDS = 64  # NumPy's own limit

_DRIVER = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3)  # ctypes releases the GIL

Bounds: TypeAlias = Mapping[str, tuple[float, float]]


class OutOfBoundsError(Exception):
    """A guarded array has a value outside its bounds. No formula has seen that value."""


class Call(NamedTuple):
    """A compiled loop and the names of its operands."""

    address: int
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


def aligned(shape: Shape) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)


class Words:
    """Lists of 64-bit words for a driver, in one block of memory.

    An entry that is itself a list is laid out further on, and stands as its address.
    """

    def __init__(self, entries: list[Any]) -> None:
        words, links = list(entries), []
        for place, word in enumerate(words):  # which grows as nested lists are met
            if isinstance(word, list):
                words[place] = 8 * len(words)
                links.append(place)
                words += word
        self._memory = np.array(words, np.int64)
        self.address = self._memory.ctypes.data
        self._memory[links] += self.address


def call_table(
    calls: Sequence[Call], slots: Sequence[str], inputs: int, arrays: int, bounds: Bounds
) -> list[Any]:
    """What a driver runs on each tile. `slots` names the guarded inputs, the other inputs, the arrays
    that are written, and then what lives only in the tile."""
    ranks = [_rank(end) for ends in bounds.values() for end in ends]
    routines = [
        word for call in calls for word in (call.address, list(map(slots.index, call.inputs + call.outputs)))
    ]
    return [vector_width(), arrays, inputs, len(bounds), len(calls), ranks, routines]


class Pipeline:
    """`calls` bound to their memory, ready to be run many times.

    Each of `arrays` is C-contiguous with as many dimensions as `shape`; those written to have that
    very shape. Any other operand lives only for one tile. Arrays of the whole shape may have
    `bounds`, which are checked tile by tile to spare them a pass through memory of their own.
    """

    def __init__(
        self, calls: tuple[Call, ...], shape: Shape, arrays: Mapping[str, Array], bounds: Bounds
    ) -> None:
        names = dict.fromkeys([*bounds, *(name for call in calls for name in call.inputs + call.outputs)])
        shapes = tuple((name, arrays[name].shape) for name in names if name in arrays)
        self._walk = walk = _walk(calls, shape, shapes, tuple(bounds.items()))
        self._held = [
            arrays[name] if arrays[name].shape == wanted else aligned(wanted)
            for name, wanted in walk.shapes.items()
        ]
        pairs = zip(self._held, map(arrays.__getitem__, walk.shapes), strict=True)
        self._widenings = [(wide, narrow) for wide, narrow in pairs if wide is not narrow]
        self._workspace = (ctypes.c_int64 * walk.workspace)(*(array.ctypes.data for array in self._held))

    def run(self) -> None:
        for wide, narrow in self._widenings:
            wide[...] = narrow
        if not self._walk.drive(self._walk.table.address, self._walk.grid.address, self._workspace):
            raise OutOfBoundsError


class _Walk(NamedTuple):
    """What follows from the shapes alone. Working it out takes longer than most small evaluations."""

    shapes: dict[str, Shape]  # of the arrays as the driver needs them, in its order
    table: Words
    grid: Words
    workspace: int  # words, which begin with the arrays' addresses
    drive: Any


@lru_cache(maxsize=1024)
def _walk(
    calls: tuple[Call, ...],
    shape: Shape,
    arrays: tuple[tuple[str, Shape], ...],
    bounds: tuple[tuple[str, tuple[float, float]], ...],
) -> _Walk:
    given, made = dict(arrays), [name for call in calls for name in call.outputs]
    read, local = [name for name in given if name not in made], [name for name in made if name not in given]
    split = _split(shape, list(given.values()), len(calls))
    columns, rows = math.prod(shape[split:]), [dim for dim in reversed(range(split)) if shape[dim] > 1]
    shapes = {name: given[name] for name in (*read, *made) if name in given}
    for name, own in shapes.items():
        if math.prod(own[split:]) not in (1, columns):
            shapes[name] = own[:split] + shape[split:]
    strides = [8 if math.prod(own[split:]) == columns else 0 for own in shapes.values()]
    jumps = [_jump(own, rows[:wheel], dim) for wheel, dim in enumerate(rows) for own in shapes.values()]
    return _Walk(
        shapes,
        Words(call_table(calls, [*shapes, *local], len(read), len(shapes), dict(bounds))),
        Words([columns, len(rows), len(local), [shape[dim] for dim in rows], strides, jumps]),
        len(shapes) * (4 + vector_width()) + len(local) * (2 + TILE) + len(rows) + 8,
        _DRIVER(driver_address("grid")),
    )


def _rank(value: float) -> int:
    """An integer that sorts as the double does, with −0 below 0 and NaN beyond the infinities."""
    (bits,) = struct.unpack("q", struct.pack("d", value))
    return int(bits ^ ((bits >> 63) & (2**63 - 1)))


def _jump(shape: Shape, inner: Sequence[int], dim: int) -> int:
    """The bytes from the last row of the `inner` dimensions to their first, one step on along `dim`."""
    strides = [8 * math.prod(shape[each + 1 :]) if shape[each] > 1 else 0 for each in range(len(shape))]
    return strides[dim] - sum(strides[each] * (shape[each] - 1) for each in inner)


def _split(shape: Shape, operands: Sequence[Shape], calls: int) -> int:
    """How many leading dimensions to walk as rows; the rest are flattened into one run of columns.

    Short rows waste lanes and pay for their ragged end. Long rows need a widened copy of each
    operand that varies along only some of their dimensions. Costs are in points' worth of time.
    """
    if len(shape) < 2:
        return 0
    width = vector_width()

    def cost(split: int) -> float:
        columns = math.prod(shape[split:])
        row = (-(-columns // width) * width + 16) * calls + (30 if columns % width else 10) * len(operands)
        mixed = [operand for operand in operands if math.prod(operand[split:]) not in (1, columns)]
        return math.prod(shape[:split]) * row + sum(math.prod(m[:split]) * columns for m in mixed)

    return min(range(len(shape)), key=cost)
