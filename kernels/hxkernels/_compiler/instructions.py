"""LLVM's instructions for each operation, as text.

A vector is several registers. They are written one after the other, so that the CPU overlaps their
chains of dependent operations. A truth value is a 64-bit mask: LLVM would pack narrower ones.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from hxkernels._graph.tables import TERMS

_SQRT_HALF = struct.unpack("q", struct.pack("d", 0.5**0.5))[0]
# Moving √½ to 1 makes the exponent field roll over at √2 and not at 2.
_MOVED = f"bitcast F #0 to I; add I $0, splat (i64 {(1023 << 52) - _SQRT_HALF})"
_FRACTION = f"splat (i64 {(1 << 52) - 1})"
COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq", "not_equal": "une"}

# F, I and B are a register of doubles, of integers and of bits; #k is an argument, $k an earlier line.
_LINES = {
    "add": "fadd F #0, #1",
    "subtract": "fsub F #0, #1",
    "multiply": "fmul F #0, #1",
    "divide": "fdiv F #0, #1",
    "negative": "fneg F #0",
    "absolute": "call F @llvm.fabs.V(F #0)",
    "sqrt": "call F @llvm.sqrt.V(F #0)",
    "floor": "call F @llvm.floor.V(F #0)",
    "rint": "call F @llvm.rint.V(F #0)",
    "copysign": "call F @llvm.copysign.V(F #0, F #1)",
    "fma": "call F @llvm.fma.V(F #0, F #1, F #2)",
    "and": "and I #0, #1",
    "or": "or I #0, #1",
    "xor": "xor I #0, #1",
    "not": "xor I #0, splat (i64 -1)",
    "where": "icmp slt I #0, zeroinitializer; select B $0, F #1, F #2",
    "where of truths": "icmp slt I #0, zeroinitializer; select B $0, I #1, I #2",
    "power_of_two": "bitcast F #0 to I; add I $0, splat (i64 1023); shl I $1, splat (i64 52); "
    "bitcast I $2 to F",
    "mantissa": f"{_MOVED}; and I $1, {_FRACTION}; add I $2, splat (i64 {_SQRT_HALF}); bitcast I $3 to F",
    # AVX2 cannot convert 64-bit integers, so a whole number is planted in the mantissa of 2^52.
    "exponent": f"{_MOVED}; lshr I $1, splat (i64 52); or I $2, splat (i64 {1075 << 52}); bitcast I $3 to F; "
    "fsub F $4, splat (double 0x43300000000003FF)",
    "address": f"fadd F #0, splat (double 0x4330000000000000); bitcast F $0 to I; and I $1, {_FRACTION}",
}
for _op, _test in COMPARISONS.items():
    _LINES[_op] = f"fcmp {_test} F #0, #1; sext B $0 to I"
    _LINES[f"where {_op}"] = f"fcmp {_test} F #0, #1; select B $0, F #2, F #3"  # may become one min or max
SUBROUTINE_COPIES = 2  # registers. With more, its long body would keep spilling them
_AHEAD = 256  # points
_INTRINSICS = {"fabs": 1, "sqrt": 1, "floor": 1, "rint": 1, "copysign": 2, "fma": 3}


class Vector(NamedTuple):
    """The names of its registers, and of a single number if that is what every lane holds."""

    registers: tuple[str, ...]
    single: str | None = None


def register_type(kind: str, lanes: int) -> str:
    return f"<{lanes} x {'i64' if kind == 'b' else 'double'}>"


@cache
def _formats(op: str, lanes: int) -> tuple[str, ...]:
    names = {"F": register_type("f", lanes), "I": register_type("b", lanes), "B": f"<{lanes} x i1>"}
    text = re.sub(r"\b[FIBV]\b", lambda found: names.get(found[0], f"v{lanes}f64"), _LINES[op])
    return tuple(re.sub(r"\$(\d)", r"{1[\1]}", re.sub(r"#(\d)", r"{0[\1]}", text)).split("; "))


def declarations(lanes: int) -> set[str]:
    return {"declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"} | {
        f"declare {kind} @llvm.{name}.v{count}f64({', '.join([kind] * arity)})"
        for count in (1, lanes, TERMS)
        for kind in [register_type("f", count)]
        for name, arity in _INTRINSICS.items()
    }


class Writer:
    """Collects the lines of one function, whose vectors are `copies` registers of `lanes` points."""

    def __init__(self, lanes: int, copies: int) -> None:
        self.lanes, self.copies = lanes, copies
        self.lines: list[str] = ["entry:"]
        self.stack: list[str] = []  # the lines that reserve memory, which belong in the first block
        self.block = "%entry"
        self._names = self._block_start = 0

    def type(self, kind: str) -> str:
        return register_type(kind, self.lanes)

    def name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def let(self, instruction: str) -> str:
        name = self.name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def begin(self, block: str) -> None:
        self.block, self._block_start = block, self._names
        self.do(f"{block[1:]}:")

    @property
    def block_length(self) -> int:
        return self._names - self._block_start

    def cut_block(self, zero: str) -> None:
        """Go on in a new block, by a test that LLVM cannot foresee of the byte at `zero`."""
        onward, never = self.name(), self.name()
        test = self.let(f"icmp eq i8 {self.let(f'load volatile i8, ptr {zero}')}, 0")
        self.do(f"br i1 {test}, label {onward}, label {never}")
        self.lines += [f"{never[1:]}:", f"br label {never}"]
        self.begin(onward)

    def constant(self, value: float | bool) -> Vector:
        bits = f"i64 {-value}" if isinstance(value, bool) else f"double 0x{struct.pack('>d', value).hex()}"
        return Vector((f"splat ({bits})",) * self.copies, f"splat ({bits})")

    def spread(self, single: str, kind: str = "f") -> Vector:
        one = register_type(kind, 1)
        register = self.let(
            f"shufflevector {one} {single}, {one} poison, <{self.lanes} x i32> zeroinitializer"
        )
        return Vector((register,) * self.copies, single)

    def apply(self, op: str, args: Sequence[Vector], kind: str = "f") -> Vector:
        """What is the same in every lane is computed once."""
        if all(arg.single for arg in args):
            return self.spread(self._once(op, [arg.single for arg in args], 1), kind)
        return Vector(tuple(self._once(op, each, self.lanes) for each in zip(*(a.registers for a in args))))  # noqa: B905

    def _once(self, op: str, args: Sequence[str | None], lanes: int) -> str:
        earlier: list[str] = []
        for line in _formats(op, lanes):
            earlier.append(self.let(line.format(args, earlier)))
        return earlier[-1]

    def any(self, mask: Vector) -> str:
        lanes, (joined, *rest) = (1, [mask.single]) if mask.single else (self.lanes, mask.registers)
        for register in rest:
            joined = self._once("or", [joined, register], lanes)
        bits = self.let(f"icmp slt <{lanes} x i64> {joined}, zeroinitializer")
        return self.let(f"icmp ne i{lanes} {self.let(f'bitcast <{lanes} x i1> {bits} to i{lanes}')}, 0")

    def merge(self, kind: str, *sources: tuple[Vector, str], into: Vector | None = None) -> Vector:
        """The vector that came from whichever block led here."""
        merged = into or self.unknown()
        for copy, name in enumerate(merged.registers):
            listed = ", ".join(f"[{vector.registers[copy]}, {block}]" for vector, block in sources)
            self.do(f"{name} = phi {self.type(kind)} {listed}")
        return merged

    def unknown(self) -> Vector:
        return Vector(tuple(self.name() for _ in range(self.copies)))

    def _places(self, pointer: str) -> list[str]:
        return [
            self.let(f"getelementptr double, ptr {pointer}, i64 {k * self.lanes}") for k in range(self.copies)
        ]

    def load(self, pointer: str) -> Vector:
        return Vector(
            tuple(self.let(f"load {self.type('f')}, ptr {at}, align 8") for at in self._places(pointer))
        )

    def prefetch(self, pointer: str, writing: bool) -> None:
        """With many arrays the CPU's own prefetching falls behind."""
        for line in range(0, self.lanes * self.copies, 8):
            ahead = self.let(f"getelementptr double, ptr {pointer}, i64 {_AHEAD + line}")
            self.do(f"call void @llvm.prefetch.p0(ptr {ahead}, i32 {int(writing)}, i32 3, i32 1)")

    def store(self, vector: Vector, pointer: str) -> None:
        for register, place in zip(vector.registers, self._places(pointer), strict=True):
            self.do(f"store {self.type('f')} {register}, ptr {place}, align 8")

    def call_back(self, address: Vector, rows: Sequence[Vector], results: int) -> list[Vector]:
        """Passes the rows on the stack, and reads the results from behind them."""
        width, block = self.lanes * self.copies, self.name()
        self.stack.append(f"{block} = alloca [{(len(rows) + results) * width} x double], align 8")
        places = [
            self.let(f"getelementptr double, ptr {block}, i64 {row * width}")
            for row in range(len(rows) + results)
        ]
        for row, place in zip(rows, places, strict=False):
            self.store(row, place)
        word = self.let(f"extractelement {self.type('b')} {address.registers[0]}, i32 0")
        function = self.let(f"inttoptr i64 {word} to ptr")
        self.do(f"call void {function}(ptr {block}, i64 {len(rows) - 1}, i64 {width})")
        return [self.load(place) for place in places[len(rows) :]]

    def call_kernel(self, address: Vector, rows: Sequence[Vector], results: int) -> list[Vector]:
        """Its operands lie on the stack. A vector that is narrower than the kernel's is repeated."""
        width, count = self.lanes * max(self.copies, SUBROUTINE_COPIES), len(rows) + results
        places, pointers = [self.name() for _ in range(count)], self.name()
        self.stack.append(f"{pointers} = alloca [{count} x ptr], align 8")
        for k, place in enumerate(places):
            word = self.name()
            self.stack.append(f"{place} = alloca [{width} x double], align 64")
            self.stack.append(f"{word} = getelementptr ptr, ptr {pointers}, i64 {k}")
            self.stack.append(f"store ptr {place}, ptr {word}")
        for row, place in zip(rows, places, strict=False):
            for start in range(0, width, self.lanes * self.copies):
                self.store(row, self.let(f"getelementptr double, ptr {place}, i64 {start}"))
        word = self.let(f"extractelement {self.type('b')} {address.registers[0]}, i32 0")
        self.do(f"call void {self.let(f'inttoptr i64 {word} to ptr')}(ptr {pointers}, i64 {width})")
        return [self.load(place) for place in places[len(rows) :]]

    def gather(self, addresses: Vector, length: int) -> list[Vector]:
        """That many doubles from each lane's address on."""
        if addresses.single:
            return [self.spread(single) for single in self._gather(addresses.single, 1, length)]
        rows = [self._gather(register, self.lanes, length) for register in addresses.registers]
        return [Vector(column) for column in zip(*rows, strict=True)]

    def _gather(self, addresses: str, lanes: int, length: int) -> list[str]:
        """Loads two neighbours at a time for each lane, and unzips them. A CPU's own gather is slower."""
        words = [self.let(f"extractelement <{lanes} x i64> {addresses}, i32 {lane}") for lane in range(lanes)]
        pointers = [self.let(f"inttoptr i64 {word} to ptr") for word in words]
        columns = []
        for start in range(0, length, 2):
            size = min(length - start, 2)
            places = [self.let(f"getelementptr double, ptr {each}, i64 {start}") for each in pointers]
            pieces = [self.let(f"load <{size} x double>, ptr {each}, align 8") for each in places]
            if lanes == 1:
                columns += [self.shuffled(pieces[0], pieces[0], size, [k]) for k in range(size)]
            elif size == 1:
                columns.append(self.joined(pieces, 1))
            else:
                even, odd = self.joined(pieces[::2], 2), self.joined(pieces[1::2], 2)
                for k in (0, 1):
                    order = [lane + k + side for lane in range(0, lanes, 2) for side in (0, lanes)]
                    columns.append(self.shuffled(even, odd, lanes, order))
        return columns

    def joined(self, pieces: Sequence[str], size: int) -> str:
        if len(pieces) == 1:
            return pieces[0]
        half = len(pieces) // 2
        first, second = self.joined(pieces[:half], size), self.joined(pieces[half:], size)
        return self.shuffled(first, second, half * size, range(2 * half * size))

    def shuffled(self, a: str, b: str, size: int, order: Sequence[int]) -> str:
        kind, listed = register_type("f", size), ", ".join(f"i32 {place}" for place in order)
        return self.let(f"shufflevector {kind} {a}, {kind} {b}, <{len(order)} x i32> <{listed}>")


class History:
    """Memory for one state of a loop, after each of its first `most` rounds."""

    def __init__(self, writer: Writer, most: int) -> None:
        self.writer, self.most = writer, most
        self.row = f"[{writer.lanes * writer.copies} x double]"
        self.rows, self.rounds = writer.name(), writer.name()
        writer.stack += [f"{self.rows} = alloca [{most + 2} x {self.row}], align 64"]
        writer.stack += [f"{self.rounds} = alloca i64", f"store i64 0, ptr {self.rounds}"]

    def write(self, rounds: str, state: Vector) -> None:
        self.writer.do(f"store i64 {rounds}, ptr {self.rounds}")
        self.writer.store(state, self._row(rounds, self.most + 1))  # the later ones share a spare row

    def read(self, rounds: int) -> Vector:
        """If the loop ended sooner, this is its last state."""
        return self.writer.load(self._row(self.writer.let(f"load i64, ptr {self.rounds}"), rounds))

    def _row(self, rounds: str, most: int) -> str:
        let = self.writer.let
        place = let(f"select i1 {let(f'icmp ult i64 {rounds}, {most}')}, i64 {rounds}, i64 {most}")
        return let(f"getelementptr {self.row}, ptr {self.rows}, i64 {place}")
