"""NumPy's functions on traced numbers. Those that are no operation of the graph are made of some."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from hxkernels._graph.nodes import SIGNATURES, TraceError
from hxkernels._graph.tables import Table
from hxkernels._graph.traced import TRACED, Traced, apply, node_of

_FEW_KNOTS = 6  # up to here, comparing with each beats a search


def _traces(*functions: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(stand_in: Callable[..., Any]) -> Callable[..., Any]:
        TRACED.update(dict.fromkeys(functions, stand_in))
        return stand_in

    return register


def number(value: Any) -> Any:
    """A traced number, from a plain one or a truth value if need be."""
    return Traced(node_of(value, "f"))


def _truths(*values: Any) -> bool:
    return all(node_of(value).kind == "b" for value in values)


def _logic(op: str, *values: Any) -> Any:
    if not _truths(*values):
        raise TraceError("&, |, ^ and ~ need conditions; put each comparison in brackets: (a < b) & (b < c)")
    return apply(op, *values)


@_traces(np.where)
def where(condition: Any, then: Any, otherwise: Any) -> Any:
    if _truths(then, otherwise):
        return apply("or", apply("and", condition, then), apply("and", apply("not", condition), otherwise))
    return apply("where", condition, then, otherwise)


def _extreme(beats: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """A NaN on either side wins. Against a constant that takes one instruction."""
    a, b = number(a), number(b)
    if b.node.value is not None:
        a, b = b, a
    known = a.node.value is not None and not math.isnan(a.node.value)
    return where(beats(a, b) if known else beats(a, b) | (a != a), a, b)


@_traces(np.clip)
def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = a_min if min is None else min, a_max if max is None else max
    x = x if low is None else _extreme(np.greater, low, x)
    return x if high is None else _extreme(np.less, high, x)


@_traces(np.divmod)
def _divmod(a: Any, b: Any) -> tuple[Any, Any]:
    """Python's, in which the remainder has the divisor's sign."""
    a, b = number(a), number(b)
    rest = np.fmod(a, b)
    wraps = (rest != 0) & ((b < 0) != (rest < 0))
    quotient = (a - rest) / b - wraps
    whole = np.floor(quotient) + (quotient - np.floor(quotient) > 0.5)
    return (
        where(b == 0, a / b, where(quotient == 0, np.copysign(0.0, a / b), whole)),
        where(wraps, rest + b, where(rest == 0, np.copysign(0.0, b), rest)),
    )


@_traces(np.round, np.around)
def _round(x: Any, decimals: Any = 0) -> Any:
    decimals = node_of(decimals).value
    if decimals not in range(-308, 309):
        raise TraceError("round needs a fixed, whole number of decimals, up to 308")
    scale = 10.0 ** abs(decimals)
    return np.rint(x * scale) / scale if decimals >= 0 else np.rint(x / scale) * scale


def _log_sum(power: Any, scale: float, a: Any, b: Any) -> Any:
    a, b = number(a), number(b)
    gap = where(a > b, b - a, a - b)
    return where(a > b, a, b) + scale * np.log1p(power(where((a == b) & np.isinf(a), 0.0, gap)))


@_traces(np.select)
def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    pairs = list(zip(condlist, choicelist, strict=True))
    return reduce(lambda rest, pair: where(*pair, rest), reversed(pairs), default)


@_traces(np.piecewise)
def _piecewise(x: Any, condlist: Any, funclist: Sequence[Any]) -> Any:
    conditions = [condlist] if isinstance(condlist, Traced) else list(condlist)
    values = [each(x) if callable(each) else each for each in funclist]
    return _select(conditions[::-1], values[: len(conditions)][::-1], *values[len(conditions) :])


@_traces(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    return reduce(lambda total, coefficient: total * x + coefficient, list(p), 0.0)


@_traces(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x = number(x)
    knots, values = ([each if isinstance(each, Traced) else float(each) for each in row] for row in (xp, fp))
    if not knots or len(knots) != len(values):
        raise TraceError("np.interp needs as many values as knots, and at least one")
    traced = any(isinstance(each, Traced) for each in knots + values)
    if not any(isinstance(each, Traced) for each in knots) and not (np.diff(knots) >= 0).all():
        raise TraceError("the knots of np.interp must be in rising order; reverse both lists if they fall")
    with np.errstate(all="ignore"):
        slopes = [
            np.divide(values[k + 1] - values[k], knots[k + 1] - knots[k]) for k in range(len(knots) - 1)
        ]
    pieces = list(zip(knots, values, [*slopes, 0.0], strict=True))
    if traced or len(knots) <= _FEW_KNOTS:
        start, value, slope = pieces[0]
        for piece in pieces[1:-1]:
            start, value, slope = map(partial(where, x >= piece[0]), piece, (start, value, slope))
    else:
        place, search = 0.0, Table(knots)
        for power in reversed(range(len(knots).bit_length())):
            place = where(x >= search[place + 2**power], place + 2**power, place)
        start, value, slope = Table(pieces[:-1]).row(3 * place, 3)
    inside = slope * (x - start) + value
    if traced or not np.isfinite([*knots, *slopes]).all():  # a gap in the table does not spoil its neighbours
        inside = where(np.isnan(inside) & ((x == start) | (slope == 0) & (x == x)), value, inside)
    inside = where(x >= knots[-1], values[-1], inside)
    inside = inside if right is None else where(x > knots[-1], right, inside)
    return where(x < knots[0], values[0] if left is None else left, inside)


@_traces(np.nan_to_num)
def _nan_to_num(x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    most = np.finfo(float).max
    ends = [most if posinf is None else posinf, -most if neginf is None else neginf]
    return _select([x != x, x == np.inf, x == -np.inf], [nan, *ends], x)


@_traces(np.isclose)
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8, equal_nan: bool = False) -> Any:
    close = (abs(a - b) <= atol + rtol * abs(b)) & (abs(b) < np.inf) | (a == b)
    return close | (a != a) & (b != b) if equal_nan else close


@_traces(np.sinc)
def _sinc(x: Any) -> Any:
    angle = np.pi * x
    series = _polyval([(-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1)], angle * angle)
    return where(abs(x) < 0.1, series, np.sin(angle) / angle)


@_traces(np.astype)
def _astype(x: Any, dtype: Any, **options: Any) -> Any:
    kind = np.dtype(dtype).kind
    if kind not in "biu" and np.dtype(dtype) != float:
        raise TraceError(f"a model computes in float64, so leave out {np.dtype(dtype)}")
    return Traced(node_of(x, "b")) if kind == "b" else np.trunc(number(x)) if kind in "iu" else number(x)


@_traces(np.full_like)
def _full_like(x: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _astype(fill_value, dtype or (bool if _truths(x) else float))


TRACED |= {getattr(np, op): partial(apply, op) for op in SIGNATURES if isinstance(vars(np).get(op), np.ufunc)}
TRACED |= {
    np.add: lambda a, b: apply("or" if _truths(a, b) else "add", a, b),
    np.multiply: lambda a, b: apply("and" if _truths(a, b) else "multiply", a, b),
    np.greater: lambda a, b: apply("less", b, a),
    np.greater_equal: lambda a, b: apply("less_equal", b, a),
    np.not_equal: lambda a, b: apply("xor" if _truths(a, b) else "not_equal", a, b),
    np.logical_and: partial(apply, "and"),
    np.logical_or: partial(apply, "or"),
    np.logical_xor: partial(apply, "xor"),
    np.logical_not: partial(apply, "not"),
    np.bitwise_and: partial(_logic, "and"),
    np.bitwise_or: partial(_logic, "or"),
    np.bitwise_xor: partial(_logic, "xor"),
    np.invert: partial(_logic, "not"),
    np.float_power: partial(apply, "power"),
    np.fabs: partial(apply, "absolute"),
    np.square: lambda x: number(x) * x,
    np.reciprocal: lambda x: 1.0 / x,
    np.ceil: lambda x: -np.floor(-x),
    np.sign: lambda x: _select([x > 0, x < 0, x == 0], [1.0, -1.0, 0.0], x),
    np.signbit: lambda x: np.copysign(1.0, x) < 0,
    np.heaviside: lambda x, half: _select([x > 0, x < 0, x == 0], [1.0, 0.0, half], x),
    np.floor_divide: lambda a, b: _divmod(a, b)[0],
    np.remainder: lambda a, b: _divmod(a, b)[1],
    np.minimum: partial(_extreme, np.less),
    np.maximum: partial(_extreme, np.greater),
    np.fmin: lambda a, b: where((a < b) | (b != b), a, b),
    np.fmax: lambda a, b: where((a > b) | (b != b), a, b),
    np.logaddexp: partial(_log_sum, np.exp, 1.0),
    np.logaddexp2: partial(_log_sum, np.exp2, 1.4426950408889634),
    np.isnan: lambda x: x != x,
    np.isinf: lambda x: abs(x) == np.inf,
    np.isposinf: lambda x: x == np.inf,
    np.isneginf: lambda x: x == -np.inf,
    np.isfinite: lambda x: abs(x) < np.inf,
    np.zeros_like: lambda x, dtype=None: _full_like(x, 0.0, dtype),
    np.ones_like: lambda x, dtype=None: _full_like(x, 1.0, dtype),
    np.broadcast_arrays: lambda *values: values,
    np.shape: lambda x: (),
    np.ndim: lambda x: 0,
}
_traces(np.trunc, np.fix)(lambda x: np.copysign(np.floor(abs(x)), x))
_traces(np.deg2rad, np.radians)(lambda x: x * (np.pi / 180))
_traces(np.rad2deg, np.degrees)(lambda x: x * (180 / np.pi))
_traces(np.positive, np.real, np.copy, np.atleast_1d)(lambda x: x)
