"""Walks arrays tile by tile and calls the vector loops, for the engine and for the ufuncs.

Both read tables of 64-bit words that `tiles.py` lays out. Whatever is not whole, contiguous
vectors is copied through a buffer, so every point passes through the very same instructions.
"""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hxkernels._dialect.formula import NUMBA_OPTIONS
from hxkernels._dialect.instructions import INT64
from hxkernels._dialect.loops import WORDS
from hxkernels._dialect.tiles import MOST_UFUNC_OPERANDS, TILE

_inline = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **NUMBA_OPTIONS)


@intrinsic
def _words(context: Any, address: Any) -> Any:
    return WORDS(types.int64), lambda _, builder, sig, args: builder.inttoptr(args[0], INT64.as_pointer())


@intrinsic(prefer_literal=True)
def _stack(context: Any, words: Any) -> Any:
    """The address of that many words on the stack."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        with builder.goto_entry_block():
            space = builder.alloca(INT64, words.literal_value)
        space.align = 64
        return builder.ptrtoint(space, INT64)

    return types.int64(words), lower


@intrinsic
def _call(context: Any, address: Any, arguments: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        callee = ir.FunctionType(ir.VoidType(), [INT64] * len(arguments))
        builder.call(builder.inttoptr(args[0], callee.as_pointer()), cgutils.unpack_tuple(builder, args[1]))

    return types.void(types.int64, arguments), lower


@_inline
def _within(bits: Any, count: int, low: int, high: int) -> bool:
    """Whether each double's rank, as in `tiles._rank`, lies between two ranks."""
    if low >= 0:  # the usual case: a rank is then the bits themselves, and AVX2 has no 64-bit maximum
        signs = numba.uint64(0)
        for k in range(count):
            word = numba.uint64(bits[k])  # unsigned, so that a negative number may wrap round
            signs |= (word - numba.uint64(low)) | (numba.uint64(high) - word)
        return numba.int64(signs) >= 0
    least, greatest = low, high
    for k in range(count):
        rank = bits[k] ^ ((bits[k] >> 63) & 0x7FFF_FFFF_FFFF_FFFF)
        least = rank if rank < least else least
        greatest = rank if rank > greatest else greatest
    return least == low and greatest == high


@_inline
def _copy(target: int, target_stride: int, source: int, source_stride: int, count: int) -> None:
    if target_stride == 8 and source_stride == 8:
        for k in range(count):
            _words(target)[k] = _words(source)[k]
    elif target_stride == 8 and source_stride == 0:
        word = _words(source)[0]
        for k in range(count):
            _words(target)[k] = word
    else:
        for k in range(count):
            _words(target + k * target_stride)[0] = _words(source + k * source_stride)[0]


@_inline
def _run_row(table: Any, starts: Any, strides: Any, length: int, places: int, buffers: int) -> bool:
    """Run the calls over one row of the arrays. False if a value is out of bounds."""
    width, arrays, inputs, guards, calls = table[0], table[1], table[2], table[3], table[4]
    bounds, routines, place = _words(table[5]), _words(table[6]), _words(places)
    dense = True
    for k in range(arrays):
        repeated = k < inputs and strides[k] == 0
        dense = dense and (repeated or strides[k] == 8)
        place[2 * k], place[2 * k + 1] = buffers + 8 * width * k, 0 if repeated else -1
        if repeated:
            _copy(place[2 * k], 8, starts[k], 0, width)
    done = 0
    while done < length:
        left = length - done
        direct = dense and left >= width
        count = (TILE if left > TILE else left & -width) if direct else (width if left > width else left)
        for k in range(arrays):
            if place[2 * k + 1]:
                address = starts[k] + done * strides[k]
                place[2 * k] = address if direct else buffers + 8 * width * k
                if not direct and k < inputs:
                    # Spare lanes repeat the last point, so they converge when it does.
                    _copy(place[2 * k], 8, address + (count - 1) * strides[k], 0, width)
                    _copy(place[2 * k], 8, address, strides[k], count)
        for k in range(guards):
            if not _within(_words(place[2 * k]), count, bounds[2 * k], bounds[2 * k + 1]):
                return False
        for k in range(calls):
            _call(routines[2 * k], (places, routines[2 * k + 1], count))
        if not direct:
            for k in range(inputs, arrays):
                _copy(starts[k] + done * strides[k], strides[k], place[2 * k], 8, count)
        done += count
    return True


def _drive_grid(table: Any, grid: Any, workspace: int) -> bool:
    """Run every row of a broadcast grid, counting through the outer dimensions like an odometer."""
    arrays, columns, dims, local = table[1], grid[0], grid[1], grid[2]
    shape, strides, jumps = _words(grid[3]), _words(grid[4]), _words(grid[5])
    origins, starts, index = (
        _words(workspace),
        _words(workspace + 8 * arrays),
        _words(workspace + 16 * arrays),
    )
    places = workspace + 16 * arrays + 8 * dims
    tiles = (places + 16 * (arrays + local) + 63) & -64
    buffers = tiles + 8 * TILE * local
    for k in range(local):
        _words(places)[2 * (arrays + k)], _words(places)[2 * (arrays + k) + 1] = tiles + 8 * TILE * k, -1
    for k in range(arrays):
        starts[k] = origins[k]
    for dim in range(dims):
        index[dim] = 0
    while _run_row(table, starts, strides, columns, places, buffers):
        dim = 0
        while dim < dims and index[dim] + 1 == shape[dim]:
            index[dim] = 0
            dim += 1
        if dim == dims:
            return True
        index[dim] += 1
        for k in range(arrays):
            starts[k] += jumps[dim * arrays + k]
    return False


_PLACE_WORDS, _BUFFER_WORDS = 2 * MOST_UFUNC_OPERANDS, 32 * MOST_UFUNC_OPERANDS


def _drive_ufunc(starts: Any, length: Any, strides: Any, table: Any) -> None:
    """A NumPy inner loop. Many threads may be in it at once, so its working space is on the stack."""
    _run_row(table, starts, strides, length[0], _stack(_PLACE_WORDS), _stack(_BUFFER_WORDS))
    _call(table[7], ())


def build_driver(name: str) -> Any:
    if name == "grid":
        return numba.cfunc(types.int64(WORDS, WORDS, types.int64), **NUMBA_OPTIONS)(_drive_grid)
    return numba.cfunc(types.void(WORDS, WORDS, WORDS, WORDS), **NUMBA_OPTIONS)(_drive_ufunc)
