"""Compiles a formula into a loop over whole vectors of points.

The loop is `loop(places, slots, count)`. Operand k has its address in `places[2·slots[k]]` and a
mask for its offsets after that: all ones for an array, and zero for a single, repeated vector.
Strides and ragged ends are left to `drivers.py`, so the loop has no branch of its own.
"""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hxkernels._dialect.formula import NUMBA_OPTIONS, Formula
from hxkernels._dialect.instructions import DOUBLE, INT32, INT64
from hxkernels._dialect.lanes import Lanes
from hxkernels._dialect.tiles import TILE

WORDS = types.CPointer(types.int64)


def _vector_at(builder: Any, width: int, located: Any, operand: int, offset: Any, writing: bool) -> Any:
    base, mask = (builder.extract_value(located, 2 * operand + half) for half in (0, 1))
    address = builder.add(base, offset if writing else builder.and_(offset, mask))
    # Asking for the next tile now lets the wait for memory overlap this tile's arithmetic.
    byte = ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [byte, INT32, INT32, INT32])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for line in range(0, 8 * width, 64):
        ahead = builder.inttoptr(builder.add(address, INT64(8 * TILE + line)), byte)
        builder.call(prefetch, [ahead, INT32(int(writing)), INT32(3), INT32(1)])
    return builder.inttoptr(address, ir.VectorType(DOUBLE, width).as_pointer())


def build_loop(formula: Formula[..., Any], kept: tuple[int, ...], width: int) -> Any:
    """A C callback that stores the results numbered `kept`. LLVM drops the work for the others."""
    inputs, lanes = len(formula.parameters), Lanes(width)
    operands = inputs + len(kept)

    @intrinsic
    def locate(context: Any, places: Any, slots: Any) -> Any:
        def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            words = []
            for operand in range(operands):
                first = builder.shl(builder.load(builder.gep(args[1], [INT64(operand)])), INT64(1))
                words += [builder.load(builder.gep(args[0], [builder.add(first, INT64(k))])) for k in (0, 1)]
            return context.make_tuple(builder, sig.return_type, words)

        return types.UniTuple(types.int64, 2 * operands)(WORDS, WORDS), lower

    @intrinsic
    def load(context: Any, located: Any, offset: Any) -> Any:
        def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            pointers = [_vector_at(builder, width, args[0], k, args[1], False) for k in range(inputs)]
            return context.make_tuple(builder, sig.return_type, [builder.load(p, align=8) for p in pointers])

        return types.UniTuple(lanes, inputs)(located, types.int64), lower

    @intrinsic
    def store(context: Any, located: Any, offset: Any, results: Any) -> Any:
        several = isinstance(results, types.BaseTuple)

        def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
            for operand, index in enumerate(kept, inputs):
                value = builder.extract_value(args[2], index) if several else args[2]
                value = context.cast(builder, value, results[index] if several else results, lanes)
                builder.store(value, _vector_at(builder, width, args[0], operand, args[1], True), align=8)

        return types.void(located, types.int64, results), lower

    def loop(places: Any, slots: Any, count: int) -> None:
        located, offset = locate(places, slots), 0
        while offset < 8 * count:
            store(located, offset, formula(*load(located, offset)))
            offset += 8 * width

    return numba.cfunc(types.void(WORDS, WORDS, types.int64), **NUMBA_OPTIONS)(loop)
