"""`for` and `while`: written out round by round if that is short, and otherwise rolled into `iterate`."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import TooLarge, Traced, operations_so_far
from hxsweep._python.flow import Flow, Moment
from hxsweep._python.following.access import element, picked
from hxsweep._python.following.native import directly
from hxsweep._python.following.rolling import Roll, Unroll
from hxsweep._python.values import (
    Lost,
    Selected,
    is_number,
    is_ragged,
    presence_of,
)

# Sizes of a loop, in operations.
_SHORT = 300  # it is always written out
_QUICK = 2500  # it is written out if it fills a list or an array
_FITS = 12_000  # it can be written out
_MOST_ITEMS = 1_000_000


class Range(NamedTuple):
    """As Python's, but its ends may be traced or infinite."""

    start: Any
    stop: Any
    step: Any


class Rounds(NamedTuple):
    """Each function takes the number of the round, from 0. `length` is None if it is not known."""

    key: Any
    takes_place: Callable[[Any], Any]
    body: Callable[[Any], None]
    length: int | None = None


def items_of(flow: Flow, iterable: Any) -> list[Any]:
    """Some may be there only `Sometimes`."""
    if isinstance(iterable, Lost):
        iterable.refuse()
    if isinstance(iterable, Selected):
        return iterable.as_list()
    if isinstance(iterable, Range) or (isinstance(iterable, dict) and is_ragged(iterable)):
        raise TraceError("the length of a range or a dict depends on a traced number")
    source: Any = 1.0 if is_number(iterable) else iterable  # so that Python raises its own TypeError
    items = directly(flow, lambda: list(itertools.islice(source, _MOST_ITEMS)))
    flow.heap.forget(items)
    if len(items) == _MOST_ITEMS:
        raise TraceError("an iterator does not end")
    return list(map(element, items)) if isinstance(iterable, np.ndarray) else list(items)


def for_rounds(flow: Flow, key: Any, iterable: Any, body: Callable[[Any], None]) -> Rounds:
    if isinstance(iterable, range | Range):
        start, stop, step = iterable.start, iterable.stop, iterable.step

        def at(count: Any) -> Any:
            return start + step * count

        if isinstance(iterable, range):
            return Rounds(key, lambda count: count < len(iterable), lambda k: body(at(k)), len(iterable))
        return Rounds(key, lambda count: (stop - at(count)) * step > 0, lambda k: body(at(k)))
    items = items_of(flow, iterable)

    def one(count: Any) -> None:
        there, item = presence_of(picked(flow, items, count) if isinstance(count, Traced) else items[count])
        flow.branch(there, partial(body, item), lambda: None)

    flow.unrolled |= {key} if is_ragged(items) else set()
    return Rounds(key, lambda count: count < len(items), one, len(items))


def run_loop(flow: Flow, rounds: Rounds, otherwise: Callable[[], None] | None = None) -> None:
    """`otherwise` is the loop's `else`."""
    first, ending = len(flow.exits), "done" if otherwise else "break"

    def check(count: Any) -> None:
        flow.branch(rounds.takes_place(count), lambda: None, partial(flow.leave, ending))

    def one_round(count: Any) -> None:
        flow.gather("continue", partial(rounds.body, count))
        check(count + 1)

    def every_round() -> None:
        check(0)
        _run_rounds(flow, rounds, one_round)

    flow.ending(every_round)
    broken, done = (flow.take(first, lambda each, kind=kind: each.kind == kind) for kind in ("break", "done"))  # type: ignore[misc]
    flow.join(broken + (flow.ending(lambda: (flow.join(done), otherwise())[0]) if otherwise else []))


def _run_rounds(flow: Flow, rounds: Rounds, one_round: Callable[[Any], None]) -> None:
    """Never returns, since every point leaves a loop by some exit."""
    start, began, python_calls = flow.moment(), operations_so_far(), flow.python_calls
    length, is_tried, failed = rounds.length, rounds.key in flow.unrolled, None
    for count in itertools.count():
        one_round(count)
        spent = operations_so_far() - began
        size = spent * length / (count + 1) if length else spent
        is_open = len(flow.exits) > len(start.exits)  # some points have left, and others go on
        if size > _FITS and failed:
            raise failed
        is_long = (is_open or size > _SHORT or (spent and count > _SHORT)) and (length is None or length > 4)
        if size > _FITS or (is_long and not is_tried):
            now, is_tried = flow.moment(), True
            can_unroll = size <= _FITS and not (length is None and is_open)
            unroll = Unroll(rounds.key) if can_unroll else None
            roll = partial(Roll, flow, one_round, length, unroll, flow.python_calls > python_calls)
            try:
                _roll(roll, start, fills=size > _QUICK and length is not None)
            except Unroll as request:
                if request.args[0] is not rounds.key or not can_unroll:
                    raise
            except TooLarge:
                raise
            except TraceError as error:
                if not can_unroll:
                    raise
                failed = error
            flow.go_back(now)


def _roll(roll: Callable[[bool], Roll], start: Moment, fills: bool) -> None:
    """If an array cannot be filled through a window, all of it becomes the loop's state."""
    first = roll(fills)
    try:
        first.run(start)
    except TraceError as error:
        if isinstance(error, TooLarge) or not first.march.windows:
            raise
        roll(False).run(start)
