"""LLVM instructions for each primitive, on scalars and vectors alike, with their derivatives."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from llvmlite import ir

DOUBLE, INT64, INT32 = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_SQRT_HALF_BITS = struct.unpack("q", struct.pack("d", 0.5**0.5))[0]


class Number(NamedTuple):
    """An LLVM value and, for a dual, its derivative. `None` stands for a derivative of zero."""

    value: Any
    slope: Any = None


class Emitter:
    """Writes instructions for `width` points at a time; a width of 0 means plain scalars."""

    def __init__(self, builder: Any, width: int) -> None:
        self.builder = builder
        self.width = width

    def shaped(self, element: Any) -> Any:
        return ir.VectorType(element, self.width) if self.width else element

    def constant(self, value: float, element: Any = DOUBLE) -> Any:
        return self.spread(element(value))

    def spread(self, value: Any) -> Any:
        """Repeat a scalar in every lane."""
        if not self.width or isinstance(value.type, ir.VectorType):
            return value
        empty = self.shaped(value.type)(ir.Undefined)
        first = self.builder.insert_element(empty, value, INT32(0))
        return self.builder.shuffle_vector(first, empty, self.shaped(INT32)(None))

    def call(self, name: str, *args: Any) -> Any:
        name = f"llvm.{name}.{f'v{self.width}' if self.width else ''}f64"
        module, real = self.builder.module, self.shaped(DOUBLE)
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(real, [real] * len(args)), name
        )
        return self.builder.call(function, args)

    def _plus(self, a: Any, b: Any) -> Any:
        return b if a is None else a if b is None else self.builder.fadd(a, b)

    def _times(self, slope: Any, factor: Any) -> Any:
        return None if slope is None else self.builder.fmul(slope, factor)

    def _accumulate(self, slope: Any, factor: Any, total: Any) -> Any:
        if slope is None or total is None:
            return self._plus(self._times(slope, factor), total)
        return self.call("fma", slope, factor, total)

    def neg(self, x: Number) -> Number:
        return Number(*(None if part is None else self.builder.fneg(part) for part in x))

    def add(self, a: Number, b: Number) -> Number:
        return Number(self.builder.fadd(a.value, b.value), self._plus(a.slope, b.slope))

    def sub(self, a: Number, b: Number) -> Number:
        return Number(self.builder.fsub(a.value, b.value), self._plus(a.slope, self.neg(b).slope))

    def mul(self, a: Number, b: Number) -> Number:
        slope = self._accumulate(a.slope, b.value, self._times(b.slope, a.value))
        return Number(self.builder.fmul(a.value, b.value), slope)

    def fma(self, a: Number, b: Number, c: Number) -> Number:
        slope = self._accumulate(a.slope, b.value, self._accumulate(b.slope, a.value, c.slope))
        return Number(self.call("fma", a.value, b.value, c.value), slope)

    def truediv(self, a: Number, b: Number) -> Number:
        quotient = self.builder.fdiv(a.value, b.value)
        slope = self._accumulate(b.slope, self.builder.fneg(quotient), a.slope)
        return Number(quotient, None if slope is None else self.builder.fdiv(slope, b.value))

    def sqrt(self, x: Number) -> Number:
        root = self.call("sqrt", x.value)
        if x.slope is None:
            return Number(root)
        return Number(root, self.builder.fdiv(x.slope, self.builder.fadd(root, root)))

    def abs(self, x: Number) -> Number:
        signed = self.where(self.compare("<", x, Number(self.constant(0.0))), self.neg(x), x)
        return Number(self.call("fabs", x.value), signed.slope)

    def floor(self, x: Number) -> Number:
        return Number(self.call("floor", x.value))

    def compare(self, symbol: str, a: Number, b: Number) -> Any:
        compare = self.builder.fcmp_unordered if symbol == "!=" else self.builder.fcmp_ordered
        return compare(symbol, a.value, b.value)

    def where(self, condition: Any, a: Number, b: Number) -> Number:
        value = self.builder.select(condition, a.value, b.value)
        if a.slope is None and b.slope is None:
            return Number(value)
        return Number(value, self.builder.select(condition, self.slope_of(a).value, self.slope_of(b).value))

    def at_least(self, x: Number, bound: Number) -> Number:
        return self.where(self.compare(">", bound, x), bound, x)

    def at_most(self, x: Number, bound: Number) -> Number:
        return self.where(self.compare("<", bound, x), bound, x)

    def polynomial(self, x: Number, *coefficients: Number) -> Number:
        total = coefficients[-1]
        for coefficient in reversed(coefficients[:-1]):
            total = self.fma(total, x, coefficient)
        return total

    def power_of_two(self, shifted: Number) -> Number:
        bits = self.builder.bitcast(shifted.value, self.shaped(INT64))
        bits = self.builder.shl(self.builder.add(bits, self.constant(1023, INT64)), self.constant(52, INT64))
        return Number(self.builder.bitcast(bits, self.shaped(DOUBLE)))

    def split_binary(self, x: Number) -> tuple[Number, Number]:
        builder, real = self.builder, self.shaped(DOUBLE)
        bits = builder.bitcast(x.value, self.shaped(INT64))
        # Moving √½ to 1 makes the exponent field roll over at √2 and not at 2.
        moved = builder.add(bits, self.constant((1023 << 52) - _SQRT_HALF_BITS, INT64))
        fraction = builder.and_(moved, self.constant((1 << 52) - 1, INT64))
        mantissa = builder.bitcast(builder.add(fraction, self.constant(_SQRT_HALF_BITS, INT64)), real)
        # AVX2 cannot convert 64-bit integers, so the field is planted in the mantissa of 2^52.
        planted = builder.or_(builder.lshr(moved, self.constant(52, INT64)), self.constant(1075 << 52, INT64))
        exponent = builder.fsub(builder.bitcast(planted, real), self.constant(2.0**52 + 1023))
        slope = None if x.slope is None else builder.fmul(x.slope, builder.fdiv(mantissa, x.value))
        return Number(mantissa, slope), Number(exponent)

    def _pointers(self, table: Number, index: Number) -> list[Any]:
        builder = self.builder
        offset = builder.fmul(self.call("floor", index.value), self.constant(8.0))
        # Addresses are below 2^52, so they stand in the mantissa of their sum with 2^52.
        planted = builder.fadd(builder.fadd(table.value, offset), self.constant(2.0**52))
        addresses = builder.and_(
            builder.bitcast(planted, self.shaped(INT64)), self.constant((1 << 52) - 1, INT64)
        )
        each = [builder.extract_element(addresses, INT32(lane)) for lane in range(self.width)] or [addresses]
        return [builder.inttoptr(address, DOUBLE.as_pointer()) for address in each]

    def lookup(self, table: Number, index: Number) -> Number:
        elements = [self.builder.load(pointer) for pointer in self._pointers(table, index)]
        result = self.shaped(DOUBLE)(ir.Undefined) if self.width else elements[0]
        for lane in range(self.width):
            result = self.builder.insert_element(result, elements[lane], INT32(lane))
        return Number(result)

    def lookup_row(self, table: Number, index: Number, length: int) -> list[Number]:
        """Loads two neighbours at a time for each lane, and unzips them."""
        builder, pointers, pair = self.builder, self._pointers(table, index), ir.VectorType(DOUBLE, 2)
        if not self.width:
            return [Number(builder.load(builder.gep(pointers[0], [INT32(k)]))) for k in range(length)]
        row = []
        for k in range(0, length, 2):
            places = [
                builder.bitcast(builder.gep(pointer, [INT32(k)]), pair.as_pointer()) for pointer in pointers
            ]
            pairs = [builder.load(place, align=8) for place in places]
            even, odd = self._joined(pairs[::2]), self._joined(pairs[1::2])
            for half in (0, 1):
                order = [lane + half + side for lane in range(0, self.width, 2) for side in (0, self.width)]
                row.append(Number(self._shuffled(even, odd, order)))
        return row

    def _shuffled(self, a: Any, b: Any, order: Sequence[int]) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(INT32, len(order))(list(order)))

    def _joined(self, vectors: Sequence[Any]) -> Any:
        if len(vectors) == 1:
            return vectors[0]
        a, b = self._joined(vectors[: len(vectors) // 2]), self._joined(vectors[len(vectors) // 2 :])
        return self._shuffled(a, b, range(2 * a.type.count))

    def dual(self, value: Number, slope: Number) -> Number:
        return Number(value.value, slope.value)

    def value_of(self, x: Number) -> Number:
        return Number(x.value)

    def slope_of(self, x: Number) -> Number:
        return Number(self.constant(0.0) if x.slope is None else x.slope)
