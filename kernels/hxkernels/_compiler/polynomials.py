"""The code of `Table.polynomials`. Each point has its own coefficients, so its registers lie across them."""

from __future__ import annotations

import math

from hxkernels._compiler.instructions import Vector, Writer, register_type
from hxkernels._graph.tables import TERMS

_ROW = register_type("f", TERMS)


def polynomials(writer: Writer, function: str, addresses: Vector, x: Vector) -> list[Vector]:
    """Calls the `function` that `definition` wrote. Its operands and results lie on the stack."""
    width, block = writer.lanes * writer.copies, writer.name()
    writer.stack.append(f"{block} = alloca [{(2 + TERMS) * width} x double], align 64")
    rows = [writer.let(f"getelementptr double, ptr {block}, i64 {k * width}") for k in range(2 + TERMS)]
    words = [
        writer.let(f"bitcast {writer.type('b')} {each} to {writer.type('f')}") for each in addresses.registers
    ]
    writer.store(Vector(tuple(words)), rows[0])
    writer.store(x, rows[1])
    writer.do(f"call fastcc void {function}(ptr {block})")
    return [writer.load(row) for row in rows[2:]]


def definition(lanes: int, copies: int, order: int) -> str:
    """For the derivatives of this order. As a loop it stays in the CPU's cache of decoded instructions."""
    writer, width = Writer(lanes, 1), lanes * copies
    writer.lines += ["br label %loop", "loop:", "%done = phi i64 [0, %entry], [%next, %loop]"]
    first = writer.let("getelementptr double, ptr %block, i64 %done")

    def at(place: int) -> str:
        return writer.let(f"getelementptr double, ptr {first}, i64 {place}")

    rows = [_horner(writer, at(lane), at(width + lane), order) for lane in range(lanes)]
    for k, column in enumerate(_transposed(writer, rows)):
        writer.store(Vector((column,)), at((2 + k) * width))
    writer.do(f"%next = add i64 %done, {lanes}")
    writer.do(f"br i1 {writer.let(f'icmp slt i64 %next, {width}')}, label %loop, label %end")
    head = "define internal fastcc void @(ptr %block) noinline #0 {"
    return "\n".join([head, *writer.lines, "end:", "ret void", "}"])


def _horner(writer: Writer, address_at: str, x_at: str, order: int) -> str:
    pointer, x = (
        writer.let(f"load ptr, ptr {address_at}"),
        writer.let(f"load <1 x double>, ptr {x_at}, align 8"),
    )
    spread = writer.shuffled(x, x, 1, [0] * TERMS)
    total = None
    for power in reversed(range(order, TERMS)):
        place = writer.let(f"getelementptr double, ptr {pointer}, i64 {power * TERMS}")
        row = writer.let(f"load {_ROW}, ptr {place}, align 8")
        if order:
            row = writer.let(f"fmul {_ROW} {row}, splat (double {math.perm(power, order)}.0)")
        operands = ", ".join(f"{_ROW} {each}" for each in (total, spread, row))
        total = writer.let(f"call {_ROW} @llvm.fma.v{TERMS}f64({operands})") if total else row
    return total or "zeroinitializer"


def _transposed(writer: Writer, rows: list[str]) -> list[str]:
    """From a row for each lane to a register for each polynomial, by swapping ever larger blocks."""
    lanes, columns = len(rows), []
    for first in range(0, TERMS, lanes):
        square = [writer.shuffled(row, row, TERMS, range(first, first + lanes)) for row in rows]
        for size in (2**k for k in range(lanes.bit_length() - 1)):
            low = [k - size + lanes if k & size else k for k in range(lanes)]
            orders = low, [k + size for k in low]
            square = [
                writer.shuffled(square[k & ~size], square[k | size], lanes, orders[bool(k & size)])
                for k in range(lanes)
            ]
        columns += square
    return columns
