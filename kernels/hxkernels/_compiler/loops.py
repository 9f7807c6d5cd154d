"""Compiles a formula into a loop with the signature of a NumPy inner loop.

`loop(pointers, count, strides, data)` serves both the engine's tiles and the public ufuncs. Every
point, those of a ragged tail too, passes through the same vector instructions.
"""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hxkernels._compiler.formula import NUMBA_OPTIONS, Formula
from hxkernels._compiler.instructions import DOUBLE, INT64, Emitter
from hxkernels._compiler.lanes import Lanes

WORDS = types.CPointer(types.int64)
_SIGNATURE = types.void(WORDS, WORDS, WORDS, types.int64)


class _Operands:
    """Moves one vector of points between memory and registers, whatever the stride."""

    def __init__(self, builder: Any, width: int, pointers: Any, strides: Any, start: Any, left: Any) -> None:
        self.builder, self.emit = builder, Emitter(builder, width)
        self.pointers, self.strides, self.start, self.left = pointers, strides, start, left
        self.vector = self.emit.shaped(DOUBLE)
        self.whole = builder.icmp_signed(">=", left, INT64(width))
        self.spill = cgutils.alloca_once(builder, self.vector)
        self.spill.align = 64

    def _locate(self, operand: int) -> tuple[Any, Any, Any]:
        builder = self.builder
        base, stride = (builder.load(builder.gep(a, [INT64(operand)])) for a in (self.pointers, self.strides))
        dense = builder.and_(self.whole, builder.icmp_signed("==", stride, INT64(8)))
        return builder.add(base, builder.mul(self.start, stride)), stride, dense

    def _each_lane(self, address: Any, stride: Any, loading: bool) -> None:
        """Copy point by point. Lanes past the end repeat the last point, so they converge with it."""
        builder = self.builder
        lanes = builder.bitcast(self.spill, DOUBLE.as_pointer())
        last = builder.sub(self.left, INT64(1))
        before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        lane = builder.phi(INT64)
        point = builder.select(builder.icmp_signed("<", lane, last), lane, last)
        memory = builder.inttoptr(builder.add(address, builder.mul(point, stride)), DOUBLE.as_pointer())
        register = builder.gep(lanes, [lane])
        source, target = (memory, register) if loading else (register, memory)
        builder.store(builder.load(source), target)
        following = builder.add(lane, INT64(1))
        lane.add_incoming(INT64(0), before)
        lane.add_incoming(following, body)
        # A bound that LLVM cannot see through keeps it from unrolling this rare path.
        bound = builder.add(builder.ashr(self.start, INT64(62)), INT64(self.emit.width))
        builder.cbranch(builder.icmp_signed("<", following, bound), body, after)
        builder.position_at_end(after)

    def load(self, operand: int) -> Any:
        builder = self.builder
        address, stride, dense = self._locate(operand)
        result = cgutils.alloca_once(builder, self.vector)
        with builder.if_else(dense) as (contiguous, other):
            with contiguous:
                builder.store(
                    builder.load(builder.inttoptr(address, self.vector.as_pointer()), align=8), result
                )
            with other, builder.if_else(builder.icmp_signed("==", stride, INT64(0)), True) as (same, ragged):
                with same:
                    scalar = builder.load(builder.inttoptr(address, DOUBLE.as_pointer()))
                    builder.store(self.emit.spread(scalar), result)
                with ragged:
                    self._each_lane(address, stride, loading=True)
                    builder.store(builder.load(self.spill, align=64), result)
        return builder.load(result)

    def store(self, operand: int, value: Any) -> None:
        builder = self.builder
        address, stride, dense = self._locate(operand)
        with builder.if_else(dense, likely=True) as (contiguous, ragged):
            with contiguous:
                builder.store(value, builder.inttoptr(address, self.vector.as_pointer()), align=8)
            with ragged:
                builder.store(value, self.spill, align=64)
                self._each_lane(address, stride, loading=False)


@intrinsic
def _call_back(context: Any, address: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        builder.call(builder.inttoptr(args[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])

    return types.void(address), lower


def build_loop(formula: Formula[..., Any], kept: tuple[int, ...], width: int) -> Any:
    """A C callback that stores the results numbered `kept`. LLVM drops the work for the others."""
    inputs, lanes = len(formula.parameters), Lanes(width)

    @intrinsic
    def load(context: Any, pointers: Any, strides: Any, start: Any, left: Any) -> Any:
        def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            operands = _Operands(builder, width, *args)
            return context.make_tuple(builder, sig.return_type, [operands.load(i) for i in range(inputs)])

        return types.UniTuple(lanes, inputs)(WORDS, WORDS, types.int64, types.int64), lower

    @intrinsic
    def store(context: Any, pointers: Any, strides: Any, start: Any, left: Any, results: Any) -> Any:
        several = isinstance(results, types.BaseTuple)

        def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
            operands = _Operands(builder, width, *args[:4])
            for place, index in enumerate(kept):
                value = builder.extract_value(args[4], index) if several else args[4]
                value = context.cast(builder, value, results[index] if several else results, lanes)
                operands.store(inputs + place, value)

        return types.void(WORDS, WORDS, types.int64, types.int64, results), lower

    def loop(pointers: Any, count: Any, strides: Any, when_done: Any) -> None:
        start, end = 0, count[0]
        while start < end:
            results = formula(*load(pointers, strides, start, end - start))
            store(pointers, strides, start, end - start, results)
            start += width
        if when_done:
            _call_back(when_done)

    return numba.cfunc(_SIGNATURE, **NUMBA_OPTIONS)(loop)


@intrinsic
def _call_loop(context: Any, address: Any, pointers: Any, count: Any, strides: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        callee = ir.FunctionType(ir.VoidType(), [INT64.as_pointer()] * 3 + [INT64])
        arrays = [builder.inttoptr(arg, INT64.as_pointer()) for arg in args[1:]]
        builder.call(builder.inttoptr(args[0], callee.as_pointer()), [*arrays, INT64(0)])

    return types.void(types.int64, types.int64, types.int64, types.int64), lower


def build_driver() -> Any:
    """A C callback that runs several loops tile by tile. `tiles.Pipeline` lays out its table."""

    def drive(table: Any, address: Any) -> None:
        loops, operands, dims, columns, tile = table[1], table[2], table[3], table[4], table[5]
        calls = 6
        shape = calls + 2 * loops
        index = shape + dims
        row = index + dims
        pointers = row + operands
        strides = pointers + operands
        advances = strides + operands
        carries = advances + operands
        more = True
        while more:
            start = 0
            while start < columns:
                table[0] = tile if tile < columns - start else columns - start
                for k in range(operands):
                    table[pointers + k] = table[row + k] + start * table[advances + k]
                for k in range(loops):
                    first = address + 8 * table[calls + 2 * k + 1]
                    _call_loop(table[calls + 2 * k], first + 8 * pointers, address, first + 8 * strides)
                start += tile
            more = False
            for dim in range(dims):  # an odometer over the rows, innermost dimension first
                table[index + dim] += 1
                if table[index + dim] < table[shape + dim]:
                    for k in range(operands):
                        table[row + k] += table[carries + dim * operands + k]
                    more = True
                    break
                table[index + dim] = 0

    return numba.cfunc(types.void(WORDS, types.int64), **NUMBA_OPTIONS)(drive)
