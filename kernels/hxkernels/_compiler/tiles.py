"""Runs a chain of formulas over broadcast arrays, a cache-sized tile at a time."""

from __future__ import annotations

import ctypes
import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxkernels._compiler.native import driver_address, vector_width

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]

TILE = 256
"""Points per tile: a dozen intermediates of this length fit the L1 cache."""

MOST_UFUNC_OPERANDS = 64  # NumPy's own limit

_DRIVER = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)  # ctypes releases the GIL


Bounds: TypeAlias = Mapping[str, tuple[float, float]]


class OutOfBoundsError(Exception):
    """A guarded array has a value outside its bounds. No formula has seen that value."""


class Call(NamedTuple):
    """A compiled loop and the names of its operands."""

    address: int
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


def address_of(array: NDArray[Any]) -> int:
    return int(array.__array_interface__["data"][0])


def aligned(shape: Shape) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    skip = -address_of(spare) % 64 // 8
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
        self.address = address_of(self._memory)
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
        self, calls: Sequence[Call], shape: Shape, arrays: Mapping[str, Array], bounds: Bounds
    ) -> None:
        made = [name for call in calls for name in call.outputs]
        read = dict.fromkeys([*bounds, *(name for call in calls for name in call.inputs if name not in made)])
        self._held = held = {name: arrays[name] for name in (*read, *made) if name in arrays}
        local = [name for name in made if name not in arrays]
        split = _split(shape, [array.shape for array in held.values()], len(calls))
        columns = math.prod(shape[split:])
        self._widenings: list[tuple[Array, Array]] = []
        for name, array in held.items():
            if math.prod(array.shape[split:]) not in (1, columns):
                held[name] = aligned(array.shape[:split] + shape[split:])
                self._widenings.append((held[name], array))

        self._scratch = aligned((len(local) * TILE + len(held) * vector_width(),))
        tiles = address_of(self._scratch)
        places = [0, 0] * len(held) + [word for k in range(len(local)) for word in (tiles + 8 * TILE * k, -1)]
        rows = [dim for dim in reversed(range(split)) if shape[dim] > 1]
        self._table = Words(call_table(calls, [*held, *local], len(read), len(held), bounds))
        self._grid = Words(
            [
                columns,
                len(rows),
                places,
                tiles + 8 * TILE * len(local),
                [shape[dim] for dim in rows],
                [0] * len(rows),
                list(map(address_of, held.values())),
                [0] * len(held),
                [8 if math.prod(array.shape[split:]) == columns else 0 for array in held.values()],
                [
                    _jump(array, rows[:wheel], dim)
                    for wheel, dim in enumerate(rows)
                    for array in held.values()
                ],
            ]
        )
        self._drive = _DRIVER(driver_address("grid"))

    def run(self) -> None:
        for wide, narrow in self._widenings:
            wide[...] = narrow
        if not self._drive(self._table.address, self._grid.address):
            raise OutOfBoundsError


def _rank(value: float) -> int:
    """An integer that sorts as the double does, with −0 below 0 and NaN beyond the infinities."""
    (bits,) = struct.unpack("q", struct.pack("d", value))
    return int(bits ^ ((bits >> 63) & (2**63 - 1)))


def _jump(array: Array, inner: Sequence[int], dim: int) -> int:
    """The bytes from the last row of the `inner` dimensions to their first, one step on along `dim`."""
    forward = array.strides[dim] if array.shape[dim] > 1 else 0
    return forward - sum(array.strides[each] * (array.shape[each] - 1) for each in inner)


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
