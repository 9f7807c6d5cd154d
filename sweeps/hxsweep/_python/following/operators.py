"""Python's operators on whatever a followed variable holds, with the errors that Python would raise."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from hxkernels._graph import number
from hxkernels._graph.nodes import Node, TraceError, walk
from hxkernels._graph.traced import MOST_NODES, TRACED, Traced, node_of, too_large
from hxsweep._python.flow import Flow
from hxsweep._python.following.native import LONGEST_ARRAY, Reach, directly, natively
from hxsweep._python.values import (
    UNBOUND,
    Blurred,
    Lost,
    NumpyFloat,
    Selected,
    Sometimes,
    all_of,
    any_of,
    has_gap,
    is_number,
    is_ragged,
    is_truth,
    known,
    like,
    negated,
    options_of,
    presence_of,
    summary_of,
)

_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod, divmod)
_ARITHMETIC = (
    operator.add,
    operator.sub,
    operator.mul,
    operator.pow,
    operator.neg,
    operator.pos,
    *_DIVISIONS,
)
_ORDERINGS = (operator.lt, operator.le, operator.gt, operator.ge)
_COMPLEX = "a negative number to a fractional power is complex"


def truth(flow: Flow, value: Any) -> Any:
    """True, False or a traced condition."""
    if isinstance(value, bool):
        return value
    if isinstance(value, Traced):
        return known(node_of(value, "b"))
    if isinstance(value, np.ndarray) and value.size == 1:
        return truth(flow, value.flat[0])
    if has_gap(value):
        return truth(flow, summary_of(value, value[0]).length)
    if isinstance(value, list) and is_ragged(value):
        conditions = [presence_of(each)[0] for each in value]
        return any(each is True for each in conditions) or any_of(*conditions)
    if len(options := options_of(value)) > 1:
        return any_of(*(all_of(condition, truth(flow, each)) for condition, each in options))
    return directly(flow, bool, value)


def operate(flow: Flow, function: Callable[..., Any], *values: Any) -> Any:
    """`function` is one of the `operator` module."""
    if all(map(is_number, values)):
        if any(isinstance(each, Traced) for each in values):
            return _on_numbers(flow, function, *values)
        try:
            return function(*values)
        except (ArithmeticError, TypeError, ValueError) as error:
            flow.throw(error)
    return flow.spread(partial(_on_things, flow, function), *values)


def _on_numbers(flow: Flow, function: Callable[..., Any], *values: Any) -> Any:
    flow.operations += not flow.depth  # a rolled loop's body is followed several times, and counts once
    if flow.operations > 2 * MOST_NODES:
        raise too_large()
    is_pythons = not any(isinstance(each, NumpyFloat | np.generic) for each in values)
    if is_pythons and function in _ARITHMETIC:
        values = tuple(number(each) if is_truth(each) else each for each in values)
    if function in (operator.lshift, operator.rshift):
        return np.floor(values[0] * np.exp2(values[1] if function is operator.lshift else -values[1]))
    if function is operator.and_ and type(values[1]) is int and values[1] == 1:
        return values[0] % 2
    try:
        result = function(*values)
    except TypeError:
        raise TraceError(f"{function.__name__} needs plain ints") from None
    if is_pythons and function in _DIVISIONS:
        flow.raise_where(number(values[1]) == 0, ZeroDivisionError, "division by zero")
    if is_pythons and function is operator.pow:
        base, exponent = map(number, values)
        flow.raise_where(all_of(base == 0, exponent < 0), ZeroDivisionError, "zero to a negative power")
        if exponent.node.value is None or exponent.node.value % 1:
            flow.may_be_complex[result.node] = True
        if (
            exponent.node.value is None
            or abs(exponent.node.value) > 16
            or issubclass(OverflowError, flow.catching)
        ):
            flow.raise_where(np.isinf(result) & np.isfinite(base), OverflowError, "result too large")
    if is_pythons and function in _ORDERINGS:
        unordered = [each != each for each in values if _may_be_complex(flow, node_of(each))]
        flow.raise_where(any_of(*unordered), TypeError, _COMPLEX)
    return tuple(like(x.node, *values) for x in result) if function is divmod else like(result.node, *values)


def _may_be_complex(flow: Flow, number: Node) -> bool:
    """Whether it comes from a fractional power. Where that is complex, the graph has NaN."""
    found = flow.may_be_complex
    for node in walk([number], lambda node: () if node in found else node.args):
        found.setdefault(node, node.kind == "f" and any(found.get(arg) for arg in node.args))
    return found[number]


def _on_things(flow: Flow, function: Callable[..., Any], *values: Any) -> Any:
    if all(map(is_number, values)):
        return operate(flow, function, *values)
    first, last = values[0], values[-1]
    for each in values:
        if isinstance(each, Lost):
            return each
    if any(isinstance(each, Selected) for each in values):
        return elementwise(flow, function, *values)
    if isinstance(first, str) and function in (operator.mod, operator.add) and Reach(*values).has_traced:
        if function is operator.mod:
            return Blurred.filled(first, last if isinstance(last, tuple) else [last])
        return Blurred.of(first + last, values) if isinstance(last, str) else Blurred(first)
    if isinstance(first, list | tuple) and function is operator.add and type(last) is type(first):
        return directly(flow, function, *values)
    if function in (operator.eq, operator.ne) and not any(isinstance(x, np.ndarray) for x in values):
        equal = _are_equal(flow, first, last)
        return equal if function is operator.eq else negated(truth(flow, equal))
    if Reach(*values).is_plain or function is operator.matmul:
        return natively(flow, function, *values)
    if function in _ORDERINGS and isinstance(first, tuple) and isinstance(last, tuple):
        return _in_order(flow, function, first, last)
    if any(isinstance(each, np.ndarray | NumpyFloat) for each in values) and function is not divmod:
        return elementwise(flow, function, *values)
    if any(each is None or isinstance(each, str | complex) for each in values):
        if any(isinstance(each, complex | str) for each in values):
            raise TraceError("a traced number meets text or a complex number")
        return directly(flow, function, *(1.0 if isinstance(each, Traced) else each for each in values))
    special = getattr(type(first), f"__{function.__name__.strip('_')}__", None)
    if hasattr(special, "__code__") and not isinstance(first, Traced):
        return flow.call(special, *values)
    if any(isinstance(each, Traced) for each in values) and any(isinstance(x, list | tuple) for x in values):
        raise TraceError("the length of a list depends on a traced number")
    return natively(flow, function, *values)


def _are_equal(flow: Flow, a: Any, b: Any) -> Any:
    if isinstance(a, list | tuple) and type(a) is type(b) and not (is_ragged(a) or is_ragged(b)):
        return len(a) == len(b) and all_of(*map(partial(operate, flow, operator.eq), a, b))
    if isinstance(a, Traced) or isinstance(b, Traced):
        if isinstance(a, complex) or isinstance(b, complex):
            raise TraceError("a traced number meets a complex one")
        return False
    return natively(flow, operator.eq, a, b)


def _in_order(flow: Flow, function: Callable[..., Any], a: tuple[Any, ...], b: tuple[Any, ...]) -> Any:
    """Tuples compare by their first items that differ."""
    if not (a and b):
        return function(len(a), len(b))
    is_tied = truth(flow, operate(flow, operator.eq, a[0], b[0]))
    rest = partial(_in_order, flow, function, a[1:], b[1:])
    return flow.branch(is_tied, rest, partial(operate, flow, function, a[0], b[0]))


def elementwise(flow: Flow, function: Callable[..., Any], *values: Any) -> Any:
    """As NumPy broadcasts it, over arrays or lists that hold traced numbers."""

    def one(*numbers: Any) -> Any:
        for each in numbers:
            if isinstance(each, Lost | Sometimes):
                each.refuse()
        if not any(isinstance(each, Traced) for each in numbers):
            return np.asarray(function(*map(np.array, numbers)))[()]
        result = TRACED.get(function, function)(*numbers)
        return NumpyFloat(result.node) if isinstance(result, Traced) else result

    if masks := [each.mask for each in values if isinstance(each, Selected)]:
        if not all(is_number(x) or (isinstance(x, Selected) and x.has_mask(masks[0])) for x in values):
            raise TraceError("the elements that a mask picks meet an array of another length")
        return Selected(elementwise(flow, function, *(getattr(x, "values", x) for x in values)), masks[0])
    boxed = [np.array(each, object) for each in values]
    try:
        shape = np.broadcast_shapes(*(each.shape for each in boxed))
    except ValueError as error:
        flow.throw(error)
    if math.prod(shape) > LONGEST_ARRAY:
        raise TraceError(f"a traced number meets an array of more than {LONGEST_ARRAY:,} elements")
    return natively(flow, lambda *arrays: np.frompyfunc(one, len(arrays), 1)(*arrays), *boxed)


def is_identical(flow: Flow, a: Any, b: Any) -> Any:
    def test(a: Any, b: Any) -> Any:
        if isinstance(a, Lost) or isinstance(b, Lost):
            return a if isinstance(a, Lost) else b
        return operate(flow, operator.eq, a, b) if is_truth(a) and is_truth(b) else a is b

    return flow.spread(test, a, b)


def is_in(flow: Flow, item: Any, collection: Any) -> Any:
    def test(item: Any, collection: Any) -> Any:
        if isinstance(collection, dict) and Reach(item).is_plain:
            options = options_of(directly(flow, collection.get, item, UNBOUND))
            return negated(any_of(*(condition for condition, each in options if each is UNBOUND)))
        if (
            not isinstance(collection, Iterable)
            or isinstance(collection, str)
            or Reach(item, collection).is_plain
        ):
            return natively(flow, operator.contains, collection, item)
        pairs = map(presence_of, collection.flat if isinstance(collection, np.ndarray) else collection)
        return any_of(*(all_of(there, operate(flow, operator.eq, item, each)) for there, each in pairs))

    return flow.spread(test, item, collection)
