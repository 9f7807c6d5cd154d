"""Walks arrays and hands a kernel whole, contiguous vectors of them.

`row` has the form of a NumPy inner loop. What is strided or ragged goes through a buffer, so every
point passes through the very same instructions. `grid` calls it for each row of a broadcast grid.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any

import numpy as np

from hxkernels._compiler import native
from hxkernels._compiler.kernel import CARRIED, READ, SINGLE, Kernel

_BUFFER = 64  # points; no vector is wider


def words(*values: int) -> Any:
    return (ctypes.c_int64 * len(values))(*values)


def kernel_table(kernel: Kernel, afterwards: int = 0, repeatable: bool = False) -> Any:
    """What `row` needs to know of a kernel. `afterwards` is the address of a function to call last.

    If it is `repeatable`, nothing that it writes is read, so a row's last vector may overlap the one before.
    """
    return words(kernel.address, kernel.width, afterwards, len(kernel.roles), repeatable, *kernel.roles)


def row_address() -> int:
    return native.address("driver", _text, "row")


@cache
def _grid() -> Any:
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)  # ctypes releases the GIL
    return prototype(native.address("driver", _text, "grid"))


def walk_table(columns: int, steps: list[int], rows: list[tuple[int, list[int]]]) -> Any:
    """A walk along `columns` points by `steps` bytes, for each row. `rows` has a length and the operands'
    strides for each outer dimension, the fastest first."""
    wheels, back = [], np.zeros(len(steps), np.int64)
    for length, strides in rows:
        wheels += [length, *(strides - back).tolist()]
        back += np.multiply(strides, length - 1)
    return words(columns, len(rows), *steps, *wheels)


def run_grid(addresses: Any, walk: Any, table: Any) -> None:
    _grid()(addresses, walk, table)


def _text() -> str:
    from llvmlite import ir

    module = ir.Module()
    _write_grid(_Code(module, "grid", 3), _write_row(_Code(module, "row", 4)))
    return str(module)


class _Code:
    """A function of 64-bit words, which stand for numbers and addresses alike."""

    def __init__(self, module: Any, name: str, arguments: int) -> None:
        from llvmlite import ir
        from numba.core import cgutils

        self.ir, self.loops, self.word = ir, cgutils, ir.IntType(64)
        self.function = ir.Function(module, self._signature(arguments), name)
        self.function.attributes.add("nounwind")
        self.builder = ir.IRBuilder(self.function.append_basic_block())

    def _signature(self, arguments: int) -> Any:
        return self.ir.FunctionType(self.ir.VoidType(), [self.word] * arguments)

    def __getattr__(self, name: str) -> Any:
        """The builder's instructions, taking Python's integers too."""
        instruction = getattr(self.builder, name)
        return lambda *args: instruction(*(self.word(each) if type(each) is int else each for each in args))

    def at(self, address: Any, index: Any, step: Any = 8) -> Any:
        return self.add(address, self.mul(index, step))

    def get(self, address: Any, index: Any = 0, step: Any = 8) -> Any:
        return self.load(self.inttoptr(self.at(address, index, step), self.word.as_pointer()))

    def put(self, value: Any, address: Any, index: Any = 0, step: Any = 8) -> None:
        self.store(value, self.inttoptr(self.at(address, index, step), self.word.as_pointer()))

    def least(self, a: Any, b: Any) -> Any:
        return self.select(self.icmp_signed("<", a, b), a, b)

    def stack(self, count: Any) -> Any:
        space = self.alloca(self.word, count)
        space.align = 64
        return self.ptrtoint(space, self.word)

    def each(self, count: Any) -> Any:
        return self.loops.for_range(self.builder, count)

    def call_at(self, address: Any, *args: Any) -> None:
        self.call(self.inttoptr(address, self._signature(len(args)).as_pointer()), args)


def _write_row(code: _Code) -> Any:
    starts, length, steps, table = code.function.args
    kernel, width, afterwards, operands, repeatable = (code.get(table, k) for k in range(5))
    roles, length = code.at(table, 5), code.get(length)
    places, buffers = code.stack(operands), code.stack(code.mul(operands, _BUFFER))
    longest, progress = (code.loops.alloca_once_value(code.builder, each) for each in (length, code.word(0)))

    def operand(k: Any, done: Any) -> tuple[Any, Any, Any, Any]:
        """Its role, its address now, the bytes between its lanes, and its buffer."""
        role, step = code.get(roles, k), code.get(steps, k)
        fixed = code.or_(code.icmp_signed("==", role, SINGLE), code.icmp_signed("==", role, CARRIED))
        address = code.at(code.get(starts, k), done, step)
        return role, address, code.select(fixed, 8, step), code.at(buffers, k, 8 * _BUFFER)

    with code.each(operands) as k, code.if_then(code.icmp_signed("!=", operand(k.index, 0)[2], 8)):
        code.store(_BUFFER, longest)
    with code.each(length) as spans:
        done = code.load(progress)
        left = code.least(code.sub(length, done), code.load(longest))
        with code.if_then(code.icmp_signed("==", left, 0)):
            spans.do_break()
        short = code.and_(code.icmp_signed("<", left, width), code.icmp_signed(">", done, 0))
        overlap = code.and_(short, code.icmp_signed("!=", repeatable, 0))
        done, left = code.select(overlap, code.sub(length, width), done), code.select(overlap, width, left)
        ragged = code.icmp_signed("<", left, width)
        count = code.select(ragged, left, code.sub(left, code.urem(left, width)))
        padded = code.select(ragged, width, count)
        with code.each(operands) as k:
            role, address, step, buffer = operand(k.index, done)
            direct = code.and_(code.icmp_signed("==", step, 8), code.not_(ragged))
            direct = code.or_(direct, code.icmp_signed("==", role, SINGLE))
            code.put(code.select(direct, address, buffer), places, k.index)
            filled = code.and_(code.icmp_signed("==", step, 0), code.icmp_signed(">", done, 0))
            wanted = code.and_(
                code.icmp_signed("!=", code.and_(role, READ), 0), code.not_(code.or_(direct, filled))
            )
            with code.if_then(wanted), code.each(padded) as lane:
                # Spare lanes repeat the last point, so they converge when it does.
                code.put(
                    code.get(address, code.least(lane.index, code.sub(count, 1)), step), buffer, lane.index
                )
        code.call_at(kernel, places, padded)
        with code.each(operands) as k:
            role, address, step, buffer = operand(k.index, done)
            buffered = code.icmp_signed("==", code.get(places, k.index), buffer)
            with (
                code.if_then(code.and_(buffered, code.icmp_signed(">", role, READ))),
                code.each(count) as lane,
            ):
                code.put(code.get(buffer, lane.index), address, lane.index, step)
        code.store(code.add(done, count), progress)
    with code.if_then(code.icmp_signed("!=", afterwards, 0)):
        code.call_at(afterwards)
    code.ret_void()
    return code.function


def _write_grid(code: _Code, row: Any) -> None:
    """Counts through the outer dimensions like an odometer."""
    origins, walk, table = code.function.args
    operands, dims, steps = code.get(table, 3), code.get(walk, 1), code.at(walk, 2)
    starts, index = code.stack(operands), code.stack(dims)
    with code.each(operands) as k:
        code.put(code.get(origins, k.index), starts, k.index)
    with code.each(dims) as dim:
        code.put(0, index, dim.index)
    next_row = code.function.append_basic_block()
    code.branch(next_row)
    code.position_at_end(next_row)
    code.call(row, [starts, walk, steps, table])
    with code.each(dims) as dim:
        wheel = code.at(code.at(steps, operands), code.mul(dim.index, code.add(operands, 1)))
        turned = code.add(code.get(index, dim.index), 1)
        with code.if_then(code.icmp_signed("<", turned, code.get(wheel))):
            code.put(turned, index, dim.index)
            with code.each(operands) as k:
                jump = code.get(code.at(wheel, 1), k.index)
                code.put(code.add(code.get(starts, k.index), jump), starts, k.index)
            code.branch(next_row)
        code.put(0, index, dim.index)
    code.ret_void()
