"""Stand-ins for Python's built-in functions, and for a few of its standard library."""

from __future__ import annotations

import copy
import dataclasses
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hxkernels._graph import Table, fma, number, where
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced
from hxkernels._maths.trust import in_range
from hxsweep._python.flow import FLOW, raise_where, report_range
from hxsweep._python.following.access import get_item
from hxsweep._python.following.attributes import get_attribute, set_attribute
from hxsweep._python.following.expressions import Generated
from hxsweep._python.following.loops import Range, items_of
from hxsweep._python.following.native import Reach, directly, natively
from hxsweep._python.following.operators import is_in, operate, truth
from hxsweep._python.following.stand_ins import stands_in_for
from hxsweep._python.stand_ins.maths import as_float
from hxsweep._python.values import (
    UNBOUND,
    Blurred,
    Lost,
    NumpyFloat,
    Selected,
    Sometimes,
    Summary,
    all_of,
    any_of,
    has_gap,
    is_ragged,
    is_truth,
    like,
    negated,
    presence_of,
    summary_of,
)


def _either(condition: Any, then: Any, otherwise: Any) -> Any:
    return FLOW.get().branch(condition, lambda: then, lambda: otherwise)


def _fold(step: Callable[[Any, Any], Any], items: Any, start: Any) -> Any:
    """As `reduce`, over the items that are there."""
    flow = FLOW.get()
    for there, item in map(presence_of, items_of(flow, items)):
        start = flow.branch(there, partial(flow.spread, step, start, item), lambda kept=start: kept)  # type: ignore[misc]
    return start


def summary(items: Any) -> Summary:
    return summary_of(items_of(FLOW.get(), items), Lost("a list holds something other than numbers"))


def _extreme(beats: Callable[..., Any], *args: Any, key: Any = None, default: Any = UNBOUND) -> Any:
    """As Python's: the first item stays unless a later one beats it, so a NaN wins only if it comes first."""
    flow = FLOW.get()
    if len(args) == 1 and key is None and has_gap(args[0]):
        return summary(args[0]).least if beats is operator.lt else summary(args[0]).greatest

    def better(best: Any, item: Any) -> Any:
        ranked = (item if key is None else flow.call(key, item)), item
        return (
            ranked
            if best is None
            else _either(truth(flow, operate(flow, beats, ranked[0], best[0])), ranked, best)
        )

    def winner(best: Any) -> Any:
        if best is None and default is UNBOUND:
            flow.throw(ValueError("min() or max() of nothing"))
        return default if best is None else best[1]

    return flow.spread(winner, _fold(better, args if len(args) > 1 else args[0], None))


stands_in_for("builtins.min")(partial(_extreme, operator.lt))
stands_in_for("builtins.max")(partial(_extreme, operator.gt))
stands_in_for("builtins.float", "numpy.float64")(as_float)
stands_in_for("builtins.abs")(lambda x: operate(FLOW.get(), operator.abs, x))
stands_in_for("builtins.pow")(lambda base, exp: operate(FLOW.get(), operator.pow, base, exp))
stands_in_for("builtins.divmod")(lambda a, b: operate(FLOW.get(), divmod, a, b))
stands_in_for("builtins.bool")(lambda x: truth(FLOW.get(), x))
stands_in_for("builtins.range")(
    lambda *ends: Range(*((0, *ends) if len(ends) == 1 else ends), *[1] * (len(ends) < 3))
)
stands_in_for("itertools.count", always=True)(lambda start=0, step=1: Range(start, math.inf * step, step))
stands_in_for("builtins.str", "builtins.repr", "builtins.format")(
    lambda value, spec="": Blurred.field("…", value, f"{{:{spec}}}")
)
stands_in_for("builtins.setattr", always=True)(lambda *args: set_attribute(FLOW.get(), *args))
stands_in_for("builtins.callable")(callable)
stands_in_for("copy.copy")(lambda value: directly(FLOW.get(), copy.copy, value))


@stands_in_for("builtins.sum")
def total(items: Any, start: Any = 0) -> Any:
    add = partial(operate, FLOW.get(), operator.add)
    return add(start, summary(items).total) if has_gap(items) else _fold(add, items, start)


@stands_in_for("functools.reduce")
def _reduce(function: Any, items: Any, *start: Any) -> Any:
    first, *rest = *start, *items_of(FLOW.get(), items)
    return _fold(partial(FLOW.get().call, function), rest, first)


@stands_in_for("builtins.any")
def _any(items: Any) -> Any:
    pairs = map(presence_of, items_of(FLOW.get(), items))
    return any_of(*(all_of(there, truth(FLOW.get(), item)) for there, item in pairs))


@stands_in_for("builtins.all")
def _all(items: Any) -> Any:
    pairs = map(presence_of, items_of(FLOW.get(), items))
    return all_of(*(any_of(negated(there), truth(FLOW.get(), item)) for there, item in pairs))


@stands_in_for("builtins.len")
def _len(items: Any) -> Any:
    if isinstance(items, Selected) or (isinstance(items, list) and is_ragged(items)):
        return summary(items).length
    if isinstance(items, Lost | Range | Blurred) or is_ragged(items):
        return items if isinstance(items, Lost) else Lost("the length of a range, a dict or a text is needed")
    return directly(FLOW.get(), len, _example(items))


@stands_in_for("builtins.int", "numpy.int64", "operator.index")
def _int(x: Any) -> Any:
    x = as_float(x)
    raise_where(~np.isfinite(x), ValueError, "NaN or infinity cannot become an integer")
    return np.trunc(x) + 0.0


@stands_in_for("builtins.round")
def _round(number: Any, ndigits: Any = None) -> Any:
    """Python rounds the exact value, so a tie that only the scaling has made is no tie."""
    x = as_float(number)
    if ndigits is None or isinstance(number, NumpyFloat):
        return _int(np.rint(x)) if ndigits is None else like(np.round(x, ndigits).node, number)
    if isinstance(ndigits, Traced) or not 0 <= ndigits <= 22:
        return (
            np.rint(x * (scale := 10.0**ndigits)) / scale
            if isinstance(ndigits, Traced)
            else np.round(x, ndigits)
        )
    scaled = x * 10.0**ndigits
    lost = fma(x, 10.0**ndigits, -scaled)
    whole = where(
        (scaled - np.floor(scaled) == 0.5) & (lost != 0), np.floor(scaled) + (lost > 0), np.rint(scaled)
    )
    return where(abs(scaled) < 2.0**52, whole / 10.0**ndigits, x)


def _example(value: Any) -> Any:
    """A plain value of the type that this one stands for."""
    if isinstance(value, Lost):
        value.refuse()
    if not isinstance(value, Traced):
        return value
    FLOW.get().has_asked_type = True
    plain = True if is_truth(value) else 1.0
    return np.array(plain)[()] if isinstance(value, NumpyFloat) else plain


stands_in_for("builtins.isinstance")(lambda value, kinds: isinstance(_example(value), kinds))
stands_in_for("builtins.type")(lambda value: type(_example(value)))
stands_in_for("numpy.isscalar")(lambda value: np.isscalar(_example(value)))
stands_in_for("numpy.iterable")(lambda value: np.iterable(_example(value)))


@stands_in_for("builtins.hasattr")
def _hasattr(owner: Any, name: str) -> Any:
    value = getattr(owner, "__dict__", {}).get(name, UNBOUND)
    return hasattr(_example(owner), name) if value is UNBOUND else is_in(FLOW.get(), name, {name: value})


@stands_in_for("builtins.getattr")
def _getattr(owner: Any, name: str, *default: Any) -> Any:
    present = _hasattr(owner, name) if default else True
    return FLOW.get().branch(present, partial(get_attribute, FLOW.get(), owner, name), lambda: default[0])


@stands_in_for("builtins.dict.get")
def _get(table: Any, key: Any, default: Any = None) -> Any:
    flow = FLOW.get()
    return flow.branch(is_in(flow, key, table), partial(get_item, flow, table, key), lambda: default)


@stands_in_for("builtins.list.index", "builtins.tuple.index")
def _index(items: Any, wanted: Any) -> Any:
    flow = FLOW.get()
    cases = [(operate(flow, operator.eq, each, wanted), partial(int, k)) for k, each in enumerate(items)]
    return flow.among([*cases, (True, partial(flow.throw, ValueError("the value is not in the list")))])


@stands_in_for("builtins.list.count", "builtins.tuple.count")
def _count(items: Any, wanted: Any) -> Any:
    return total([operate(FLOW.get(), operator.eq, each, wanted) for each in items])


@stands_in_for("builtins.sorted")
def in_order(items: Any, *, key: Any = None, reverse: bool = False) -> Any:
    """Neighbours change places, so equal items keep their order."""
    flow = FLOW.get()
    ranked = [(each if key is None else flow.call(key, each), each) for each in items_of(flow, items)]
    for sweep in range(len(ranked)):
        for k in range(sweep % 2, len(ranked) - 1, 2):
            a, b = ranked[k : k + 2]
            swap = truth(flow, operate(flow, operator.gt if reverse else operator.lt, b[0], a[0]))
            ranked[k : k + 2] = _either(swap, (b, a), (a, b))
    return flow.heap.born([each for _, each in ranked])


@stands_in_for("builtins.list.sort")
def _sort(items: list[Any], **options: Any) -> None:
    ordered = in_order(items, **options)
    FLOW.get().heap.will_change(items)
    items[:] = ordered


def places_before(goes_after: Callable[..., Any], knots: Any, x: Any) -> Any:
    """How many of the sorted knots x goes after."""
    if len(knots) < 8 or not Reach(knots).is_plain:
        return sum((number(goes_after(number(x), each)) for each in knots), number(0.0))
    place, table = 0.0, Table(np.array(knots, float))
    for power in reversed(range(len(knots).bit_length())):
        ahead = np.minimum(number(place) + 2**power, len(knots))
        place = where(goes_after(x, table[ahead - 1]), ahead, place)
    return place


@stands_in_for("bisect.bisect_left")
def _bisect_left(a: Any, x: Any, lo: int = 0, hi: int | None = None) -> Any:
    return lo + places_before(operator.gt, a[lo:hi], x)


@stands_in_for("bisect.bisect_right")
def _bisect_right(a: Any, x: Any, lo: int = 0, hi: int | None = None) -> Any:
    return lo + places_before(lambda x, knot: ~(x < knot), a[lo:hi], x)


@stands_in_for("builtins.next", always=True)
def _next(items: Any, *default: Any) -> Any:
    flow = FLOW.get()
    if not isinstance(items, Generated):
        if flow.is_forked:
            raise TraceError("an iterator moves on at some points only")
        return natively(flow, next, items, *default)
    cases = [(there, lambda item=item: item) for there, item in map(presence_of, items)]
    used = Lost("a generator is used again after `next`")
    flow.heap.will_change(items)
    items[:] = [Sometimes(used, used)] if is_ragged(items) else items[1:]
    return flow.among([*cases, (True, lambda: default[0] if default else flow.throw(StopIteration()))])


@stands_in_for("builtins.map")
def _map(function: Any, *iterables: Any) -> Any:
    flow = FLOW.get()
    columns = [items_of(flow, each) for each in iterables]
    if len(columns) > 1 and any(map(is_ragged, columns)):
        Reach(columns).unknown.refuse()

    def one(first: Any, *others: Any) -> Any:
        there, item = presence_of(first)
        value = flow.branch(there, partial(flow.call, function, item, *others), lambda: 0.0)
        return value if there is True else Sometimes(there, value)

    return flow.heap.born(Generated(map(one, *columns)))


@stands_in_for("builtins.filter")
def _filter(function: Any, items: Any) -> Any:
    flow = FLOW.get()
    pairs = [(truth(flow, flow.call(function or bool, each)), each) for each in items_of(flow, items)]
    return flow.heap.born(
        Generated(x if kept is True else Sometimes(kept, x) for kept, x in pairs if kept is not False)
    )


@stands_in_for("dataclasses.replace")
def _replace(record: Any, /, **changes: Any) -> Any:
    kept = {each.name: getattr(record, each.name) for each in dataclasses.fields(record) if each.init}
    return FLOW.get().call(type(record), **kept | changes)


@stands_in_for("statistics.mean", "statistics.fmean")
def _mean(items: Any) -> Any:
    return operate(FLOW.get(), operator.truediv, total(items), _len(items))


@stands_in_for("warnings.warn", always=True)
def _warn(message: Any, *args: Any, **options: Any) -> None:
    """A warning at some points is a doubt about them."""
    if FLOW.get().path:
        report_range(in_range((True, " ".join(str(message).split())[:200])))


_LOGGING = [
    f"logging{owner}.{level}" for owner in ("", ".Logger") for level in ("debug", "info", "warning", "error")
]


@stands_in_for("builtins.print", *_LOGGING, always=True)
def _say_nothing(*args: Any, **options: Any) -> Any:
    return None


@stands_in_for("builtins.exit", "builtins.quit", always=True)
def _exit(code: Any = None) -> None:
    FLOW.get().throw(SystemExit(code))


@stands_in_for("builtins.eval", "builtins.exec", always=True)
def _needs_a_frame(*args: Any) -> None:
    raise TraceError("it uses eval or exec")
