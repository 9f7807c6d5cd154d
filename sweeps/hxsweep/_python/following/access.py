"""Reads and sets items, also by an index that is a traced number."""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from hxkernels._graph import Table, number
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced
from hxsweep._python.flow import Flow
from hxsweep._python.following.marching import cell_of
from hxsweep._python.following.native import Reach, directly, natively, plain_array
from hxsweep._python.following.operators import elementwise, operate
from hxsweep._python.following.scopes import bound
from hxsweep._python.heap import is_container, tuple_like
from hxsweep._python.merging import Merger
from hxsweep._python.values import (
    UNBOUND,
    Blurred,
    Lost,
    NumpyFloat,
    Selected,
    Several,
    chosen,
    has_gap,
    is_number,
    is_ragged,
    is_truth,
    negated,
    presence_of,
    summary_of,
)

_FEW = 4  # up to here, choosing among numbers beats reading a table


def get_item(flow: Flow, collection: Any, key: Any) -> Any:
    return flow.spread(partial(_get_item, flow), collection, key)


def _get_item(flow: Flow, collection: Any, key: Any) -> Any:
    if isinstance(collection, Lost) or isinstance(key, Lost):
        return collection if isinstance(collection, Lost) else key
    if hasattr(getattr(type(collection), "__getitem__", None), "__code__"):
        return flow.call(type(collection).__getitem__, collection, key)
    if isinstance(collection, Blurred):
        Reach(collection).unknown.refuse()
    if isinstance(collection, Traced):
        raise TraceError("a number is indexed as if it were an array")
    if isinstance(collection, Selected):
        return element(_from_ragged(flow, collection.as_list(), key))
    if isinstance(collection, list) and is_ragged(collection):
        return _from_ragged(flow, collection, key)
    if not Reach(key).is_plain:
        return _at_traced(flow, collection, key)
    if isinstance(collection, dict):
        if hasattr(collection, "__missing__"):
            flow.heap.will_change(collection)
            if is_ragged(collection) and key in collection:
                return flow.spread(partial(_or_default, flow, collection, key), collection[key])
        return bound(flow, directly(flow, operator.getitem, collection, key), KeyError(key))
    item = directly(flow, operator.getitem, collection, key)
    return element(item) if isinstance(collection, np.ndarray) else item


def _or_default(flow: Flow, table: Any, key: Any, value: Any) -> Any:
    """For a defaultdict that has the key at some points only."""
    if value is UNBOUND:
        flow.heap.will_change(table)
        del table[key]
    return directly(flow, operator.getitem, table, key) if value is UNBOUND else value


def element(item: Any) -> Any:
    """An item as it comes out of an array."""
    return (
        NumpyFloat(item.node)
        if isinstance(item, Traced)
        else np.float64(item)
        if type(item) is float
        else item
    )


def _at_traced(flow: Flow, collection: Any, key: Any) -> Any:
    if isinstance(collection, dict):
        cases = [
            (operate(flow, operator.eq, key, k), partial(get_item, flow, collection, k)) for k in collection
        ]
        return flow.among([*cases, (True, partial(flow.throw, KeyError("a traced key")))])
    if _is_mask(key, collection):
        return Selected(map(element, collection.flat), key.flat)
    collection, key = _along_one_axis(collection, key)
    if isinstance(collection, np.ndarray) and isinstance(key, tuple):
        axis = next((k for k, each in enumerate(key) if isinstance(each, Traced)), None)
        if axis is not None and not any(each is None or each is ... for each in key):
            rest = key[:axis] + key[axis + 1 :]
            part = get_item(flow, np.moveaxis(collection, axis, 0), key[axis])
            return get_item(flow, part, rest) if rest else part
    if not isinstance(key, Traced) or not isinstance(collection, Sequence | np.ndarray):
        raise TraceError("a slice or a mask depends on a traced number")
    place, is_array = _place(flow, key, len(collection)), isinstance(collection, np.ndarray)
    if found := cell_of(flow, collection, key):
        cells, offset = found
        return element(cells[offset]) if is_array else cells[offset]
    return picked(flow, list(map(element, collection) if is_array else collection), place)


def _is_mask(key: Any, collection: Any) -> bool:
    are_arrays = isinstance(key, np.ndarray) and isinstance(collection, np.ndarray)
    return are_arrays and key.shape == collection.shape and all(map(is_truth, key.flat))


def _along_one_axis(collection: Any, key: Any) -> tuple[Any, Any]:
    """`table[2, i]` as `table[2, :][i]`."""
    if isinstance(collection, np.ndarray) and isinstance(key, tuple) and len(key) == collection.ndim:
        others = [each for each in key if not isinstance(each, int | np.integer)]
        if len(others) == 1 and isinstance(others[0], Traced):
            return collection[tuple(slice(None) if each is others[0] else each for each in key)], others[0]
    return collection, key


def _place(flow: Flow, index: Any, length: int) -> Any:
    index = number(index)
    flow.raise_where(np.floor(index) != index, TypeError, "an index must be a whole number")
    flow.raise_where(negated((index >= -length) & (index < length)), IndexError, "index out of range")
    return chosen(index < 0, index + length, index)


def picked(flow: Flow, items: list[Any], place: Traced) -> Any:
    """The item at each point's place, which counts from 0."""
    first = items[0]
    if all(type(x) is int and x == first + k for k, x in enumerate(items)):  # as from enumerate
        return place + first
    if len(items) > _FEW and all(isinstance(x, float | int | np.integer) and not is_truth(x) for x in items):
        return (NumpyFloat if isinstance(first, np.generic) else Traced)(Table(items)[place].node)
    if isinstance(first, tuple | np.ndarray) and all(
        type(x) is type(first) and len(x) == len(first) for x in items
    ):
        parts = [picked(flow, list(column), place) for column in zip(*items, strict=True)]
        if isinstance(first, tuple):
            return tuple_like(first, parts)
        flow.heap.copies.add(id(row := np.array(parts, object)))
        return flow.heap.born(row)
    _prefer_unrolled(flow, place)
    world = flow.heap.capture()

    def among(low: int, high: int) -> Any:
        if high - low == 1:
            return items[low]
        middle = (low + high) // 2
        sides = among(low, middle), among(middle, high)
        merger = Merger(flow.heap, place < middle, world, world, copies=len(items) > 2 * _FEW)
        merger.world = world
        item = merger.value(*sides)
        flow.heap.copies.update(map(id, merger.pairs.values()))
        return item

    item = among(0, len(items))
    flow.heap.restore(world)
    return item


def _prefer_unrolled(flow: Flow, index: Traced) -> None:
    """A loop that runs along a list of traced numbers is far faster if it is written out."""
    for level in sorted(index.node.levels & flow.short_loops.keys()):
        raise flow.short_loops[level]


def _from_ragged(flow: Flow, items: list[Any], key: Any) -> Any:
    """Counts the items that are there, from the end that the index counts from."""
    if isinstance(key, Traced) and has_gap(items) and not has_gap(items[1:]):
        return _near_the_end(flow, items, key)
    if not isinstance(key, int | np.integer):
        (Reach(items).unknown if is_ragged(items) else Several(())).refuse()
    cases, before = [], 0
    for there, item in map(presence_of, items if key >= 0 else reversed(items)):
        is_it = operate(flow, operator.and_, there, operate(flow, operator.eq, before, max(key, -1 - key)))
        cases.append((is_it, lambda item=item: item))
        if is_it is True:
            return flow.among(cases)
        before = operate(flow, operator.add, before, there)
    return flow.among([*cases, (True, partial(flow.throw, IndexError("list index out of range")))])


def _near_the_end(flow: Flow, items: list[Any], index: Traced) -> Any:
    """`t[i]` in a loop that appends to t."""
    gap, last = items[0].condition, items[1:]
    length = summary_of(items, gap).length
    if isinstance(length, Lost) or not last or is_ragged(last):
        gap.refuse()
    place = chosen(index < 0, index, index - length) + len(last)
    flow.raise_where(place >= len(last), IndexError, "list index out of range")
    flow.cannot_hold(place < 0, "a long loop reads an early item of a list that it fills")
    return flow.among((place == k, lambda item=item: item) for k, item in enumerate(last))


def set_item(flow: Flow, collection: Any, key: Any, value: Any) -> None:
    flow.spread(lambda collection, key: _set_item(flow, collection, key, value), collection, key)


def _set_item(flow: Flow, collection: Any, key: Any, value: Any) -> None:
    if hasattr(getattr(type(collection), "__setitem__", None), "__code__") and not isinstance(
        collection, Traced
    ):
        return flow.call(type(collection).__setitem__, collection, key, value)
    if not is_container(collection) or (isinstance(collection, list) and is_ragged(collection)):
        return natively(flow, operator.setitem, collection, key, value)
    flow.heap.will_change(collection)
    if isinstance(collection, np.ndarray):
        if collection.dtype != object and not Reach(key, value).is_plain:
            raise TraceError(f"a traced number goes into a large, global or {collection.dtype} array")
        if isinstance(value, Selected) and _is_mask(key, collection) and value.has_mask(key.flat):
            collection[...] = elementwise(
                flow, np.where, key, np.reshape(value.values, key.shape), collection
            )
            return None
        value = (
            flow.spread(partial(_as_floats, flow), value)
            if collection.dtype == object
            else plain_array(value)
        )
    if Reach(key).is_plain:
        return directly(flow, operator.setitem, collection, key, value)
    collection, key = _along_one_axis(collection, key)
    if isinstance(key, Traced) and (cell := cell_of(flow, collection, key, is_written=True)):
        _place(flow, key, len(collection))
        return _set_item(flow, cell[0], cell[1], value)
    if _is_mask(key, collection):
        if is_number(value):
            collection[...] = elementwise(flow, np.where, key, value, collection)
            return None
    elif isinstance(collection, list | deque | np.ndarray):
        keys = key if isinstance(key, tuple) and isinstance(collection, np.ndarray) else (key,)
        for axis, index in enumerate(keys):
            if isinstance(index, Traced) and not any(each is None or each is ... for each in keys):
                _prefer_unrolled(flow, index)
                length = collection.shape[axis] if isinstance(collection, np.ndarray) else len(collection)
                place = _place(flow, index, length)
                for k in range(length):
                    at = (*keys[:axis], k, *keys[axis + 1 :]) if keys is key else k
                    flow.branch(place == k, partial(_set_item, flow, collection, at, value), lambda: None)
                return None
    raise TraceError("a key, a slice or a mask that is set depends on a traced number")


def _as_floats(flow: Flow, value: Any) -> Any:
    """As an array of floats would store it."""
    return value if value is None or isinstance(value, str) else elementwise(flow, np.multiply, 1.0, value)
