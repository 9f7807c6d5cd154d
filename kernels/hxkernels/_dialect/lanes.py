"""Numba types for a vector of points and for a dual number, and the operators on them.

LLVM's loop vectoriser gives up on long bodies, on broadcast arguments and on any inner loop. With
explicit vector types a scalar formula is vector code by construction, series and root finders
included, and LLVM only has to split each vector into the registers that the CPU has.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.core.typing import signature
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    overload,
    register_model,
    type_callable,
)

from hxkernels._dialect import primitives
from hxkernels._dialect.formula import NUMBA_OPTIONS, Formula
from hxkernels._dialect.instructions import DOUBLE, Emitter, Number
from hxkernels._dialect.primitives import dual, slope_of, value_of


class Lanes(types.Type):
    """`width` float64 values, each with its derivative if `dual`. Width 0 is a scalar dual."""

    def __init__(self, width: int, dual: bool = False) -> None:
        self.width, self.dual = width, dual
        super().__init__(f"{'dual' if dual else 'lanes'}{width}")

    def unify(self, context: Any, other: Any) -> Any:
        return _common([self, other])

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if _common([self, other]) == self else None


class Masks(types.Type):
    """`width` truth values."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"masks{width}")

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Boolean) else None


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        vector = Emitter(None, kind.width).shaped(DOUBLE)
        super().__init__(manager, kind, ir.LiteralStructType([vector, vector]) if kind.dual else vector)


@register_model(Masks)
class _MasksModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Masks) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), kind.width))


def _width(kinds: Sequence[Any]) -> int:
    nested = types.BaseTuple
    return max(_width(kind) if isinstance(kind, nested) else getattr(kind, "width", 0) for kind in kinds)


def _real(width: int, is_dual: bool = False) -> Any:
    return Lanes(width, is_dual) if width or is_dual else types.float64


def _truth(width: int) -> Any:
    return Masks(width) if width else types.boolean


def _common(kinds: Sequence[Any]) -> Any:
    """The type that can hold each of these numbers, or None if one is not a number."""
    if not all(isinstance(kind, Lanes | types.Float | types.Integer) for kind in kinds):
        return None
    return _real(_width(kinds), any(getattr(kind, "dual", False) for kind in kinds))


def _unpack(context: Any, emit: Emitter, kind: Any, value: Any) -> list[Any]:
    builder = emit.builder
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return [number for item in items for number in _unpack(context, emit, *item)]
    if isinstance(kind, Masks | types.Boolean):
        return [emit.spread(value)]
    if not isinstance(kind, Lanes):
        return [Number(emit.spread(context.cast(builder, value, kind, types.float64)))]
    parts = [builder.extract_value(value, i) for i in (0, 1)] if kind.dual else [value]
    return [Number(*map(emit.spread, parts))]


def _pack(context: Any, emit: Emitter, kind: Any, result: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        items = [_pack(context, emit, *item) for item in zip(kind, result, strict=True)]
        return context.make_tuple(emit.builder, kind, items)
    if not isinstance(result, Number):
        return result
    if getattr(kind, "dual", False):
        return cgutils.make_anonymous_struct(emit.builder, [result.value, emit.slope_of(result).value])
    return result.value


@lower_cast(types.Number, Lanes)
@lower_cast(Lanes, Lanes)
@lower_cast(types.Boolean, Masks)
def _widen(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    emit = Emitter(builder, target.width)
    return _pack(context, emit, target, _unpack(context, emit, source, value)[0])


def _define(key: Any, arity: int, result: Callable[..., Any], write: Callable[..., Any]) -> None:
    """Teach Numba `key`: `result` types it from its arguments' types, and `write` emits it."""
    builtin = not isinstance(key, primitives.Primitive)

    def typer(*kinds: Any) -> Any:
        kinds = tuple(map(types.unliteral, kinds))
        if builtin and not any(isinstance(kind, Lanes | Masks) for kind in kinds):
            return None
        returned = result(*kinds)
        return returned and signature(returned, *kinds)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        emit = Emitter(builder, _width(sig.args))
        values = [v for pair in zip(sig.args, args, strict=True) for v in _unpack(context, emit, *pair)]
        return _pack(context, emit, sig.return_type, write(emit, *values))

    typers = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    type_callable(key)(lambda context: typers[arity - 1])
    if not builtin:
        lower_builtin(key, types.VarArg(types.Any))(lower)
        return
    for ours in (Lanes, Masks):
        plain = types.Number if ours is Lanes else types.Boolean
        for kinds in [(ours,)] if arity == 1 else [(ours, ours), (ours, plain), (plain, ours)]:
            lower_builtin(key, *kinds)(lower)


def _same(*kinds: Any) -> Any:
    return _common(kinds)


def _plain(*kinds: Any) -> Any:
    return _common(kinds) and _real(_width(kinds))


def _compared(*kinds: Any) -> Any:
    return _common(kinds) and _truth(_width(kinds))


def _logical(*kinds: Any) -> Any:
    return _truth(_width(kinds)) if all(isinstance(k, Masks | types.Boolean) for k in kinds) else None


def _picked(condition: Any, *kinds: Any) -> Any:
    return _logical(condition) and _common([_real(_width([condition])), *kinds])


def _some(emit: Emitter, mask: Any) -> Any:
    if not emit.width:
        return mask
    bits = ir.IntType(emit.width)
    return emit.builder.icmp_unsigned("!=", emit.builder.bitcast(mask, bits), bits(0))


@type_callable(primitives.lookup_row)
def _type_lookup_row(context: Any) -> Any:
    def typer(table: Any, index: Any, length: Any) -> Any:
        known = isinstance(length, types.IntegerLiteral)
        return types.UniTuple(_plain(table, index), length.literal_value) if known else None

    return typer


@lower_builtin(primitives.lookup_row, types.VarArg(types.Any))
def _lower_lookup_row(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    emit = Emitter(builder, _width(sig.args))
    (table,), (index,) = (_unpack(context, emit, sig.args[k], args[k]) for k in (0, 1))
    return _pack(context, emit, sig.return_type, emit.lookup_row(table, index, len(sig.return_type)))


def _define_all() -> None:
    for name in ("add", "sub", "mul", "truediv"):
        for key in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(key, 2, _same, getattr(Emitter, name))
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _define(getattr(operator, name), 2, _compared, lambda e, a, b, s=symbol: e.compare(s, a, b))
    for key in (operator.and_, operator.iand):
        _define(key, 2, _logical, lambda e, a, b: e.builder.and_(a, b))
    for key in (operator.or_, operator.ior):
        _define(key, 2, _logical, lambda e, a, b: e.builder.or_(a, b))
    _define(operator.xor, 2, _logical, lambda e, a, b: e.builder.xor(a, b))
    _define(operator.invert, 1, _logical, lambda e, a: e.builder.xor(a, e.constant(1, ir.IntType(1))))
    _define(operator.neg, 1, _same, Emitter.neg)
    _define(abs, 1, _same, Emitter.abs)
    _define(primitives.some, 1, lambda mask: _logical(mask) and types.boolean, _some)
    typed: dict[str, tuple[int, Callable[..., Any]]] = {
        "where": (3, _picked),
        "fma": (3, _same),
        "polynomial": (2, lambda x, coefficients: _same(x, *coefficients)),
        "sqrt": (1, _same),
        "at_least": (2, _same),
        "at_most": (2, _same),
        "floor": (1, _plain),
        "power_of_two": (1, _plain),
        "split_binary": (1, lambda x: types.Tuple([_same(x), _plain(x)])),
        "lookup": (2, _plain),
        "dual": (2, lambda *kinds: Lanes(_width(kinds), True)),
        "value_of": (1, _plain),
        "slope_of": (1, _plain),
    }
    for name, (arity, result) in typed.items():
        _define(getattr(primitives, name), arity, result, getattr(Emitter, name))


_define_all()
cpu_target.typing_context.refresh()  # this module may be imported in the middle of a compilation
cpu_target.target_context.refresh()
_KEPT: list[Any] = []  # Numba's types refer to their functions weakly


def function_type(formula: Formula[..., Any]) -> Any:
    """The Numba type by which other compiled code calls `formula`."""
    options = {**NUMBA_OPTIONS, "forceinline": formula.inline}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    rule = formula.rule
    if rule is None:
        _KEPT.append(numba.njit(**options)(formula.function))
        return numba.typeof(_KEPT[-1])

    def with_slope(x: Any) -> Any:
        value = either(value_of(x))
        return dual(value, rule(value_of(x), value) * slope_of(x))

    def with_two_slopes(x: Any) -> Any:
        values = either(value_of(x))
        first, second = rule(value_of(x), values)
        return dual(values[0], first * slope_of(x)), dual(values[1], second * slope_of(x))

    def either(x: Any) -> Any:
        raise NotImplementedError

    @overload(either, jit_options=options, strict=False)
    def choose(x: Any) -> Any:
        if not getattr(x, "dual", False):
            return formula.function
        return with_slope if formula.results == 1 else with_two_slopes

    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(either)
