"""`for` and `while`: written out round by round if that is short, and otherwise rolled into `iterate`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import reason, repeat, try_iterate
from hxkernels._graph.loops import put_in
from hxkernels._graph.nodes import Node, TraceError, make, unused_level
from hxkernels._graph.traced import TooLarge, Traced, node_of, operations_so_far
from hxsweep._python.flow import Exit, Failure, Flow, Moment, unless_failed
from hxsweep._python.following.access import element, picked
from hxsweep._python.following.native import directly
from hxsweep._python.following.operators import operate
from hxsweep._python.heap import World, each_item, is_container
from hxsweep._python.merging import Merger
from hxsweep._python.values import (
    UNBOUND,
    Lost,
    Sometimes,
    all_of,
    is_number,
    is_ragged,
    is_same,
    is_truth,
    known,
    like,
    presence_of,
)

MOST_ROUNDS = 100_000
ENDLESS = reason(f"a loop had not ended after {MOST_ROUNDS:,} rounds")

_SHORT, _FITS = 300, 12_000  # operations: of a loop that is always written out, and of one that can be
_MOST_ITEMS = 1_000_000


class Unroll(BaseException):
    """The loop in `args` has to be written out after all."""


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
    if isinstance(iterable, Range) or (isinstance(iterable, dict) and is_ragged(iterable)):
        raise TraceError("the length of a range or a dict depends on a traced number")
    items = directly(flow, lambda: list(itertools.islice(1.0 if is_number(iterable) else iterable, _MOST_ITEMS)))  # type: ignore[call-overload]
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
            try:
                _Roll(flow, rounds, one_round, can_unroll, flow.python_calls > python_calls).run(start)
            except Unroll as request:
                if request.args[0] is not rounds.key or not can_unroll:
                    raise
            except TooLarge:
                raise
            except TraceError as error:
                failed = error
            flow.go_back(now)


class _Roll:
    """Follows one round with placeholders for all that changes, until no more is found to change."""

    def __init__(
        self, flow: Flow, rounds: Rounds, one_round: Callable[[Any], None], can_unroll: bool, calls_python: bool
    ) -> None:
        self.flow, self.rounds, self.one_round, self.calls_python = flow, rounds, one_round, calls_python
        self.level = unused_level()
        self.count = Traced(make("state", param=(self.level, -1, "f")))
        self.unroll = Unroll(rounds.key) if can_unroll else None
        self.gap = Lost(self.unroll or "a list that grows in a long loop is used")
        self.starts: dict[Node, Any] = {}
        self.updates: dict[Node, Any] = {}
        self.outcome = flow.heap.born(dict.fromkeys(("kind", "return", "raise"), UNBOUND))
        self.copies: set[int] = set()

    def run(self, start: Moment) -> None:
        flow = self.flow
        before = start.world | {id(self.outcome): dict(self.outcome)}
        template = before
        flow.go_back(start)
        for _ in range(12):
            end, again, failures = self._followed_once(template)
            widening = _Widening(self, template, end)
            self.updates.clear()
            wider = widening.merge_containers()
            if not widening.has_widened:
                flow.heap.copies -= self.copies - {start for start, end in widening.pairs if end in template}
                return self._finish(before, template, again, failures, widening.aliases())
            template = {key: each for key, each in wider.items() if key in template or key not in end}
            self.copies |= template.keys() - before.keys()
            flow.heap.copies |= self.copies
        raise TraceError("the variables of a loop do not keep their form from round to round")

    def _followed_once(self, template: World) -> tuple[World, Any, list[Failure]]:
        flow, python_calls = self.flow, self.flow.python_calls
        flow.short_loops |= {self.level: self.unroll} if self.unroll else {}
        try:
            with flow.enclosed() as failures:
                going = flow.run_from(Exit("", (), template), partial(self.one_round, self.count))
                left = flow.take(0, lambda each: True) or [Exit("break", (node_of(False),), template)]
                flow.join([self._noted(each, left) for each in left + going])
                end = flow.heap.capture()
        finally:
            flow.short_loops.pop(self.level, None)
        if self.unroll and flow.python_calls > python_calls and not self.calls_python:
            raise self.unroll
        return end, bool(going) and all_of(*map(Traced, going[0].path)), failures

    def _noted(self, end: Exit, left: list[Exit]) -> Exit:
        """With how it left in its world. What does not apply to it is as for another, to spare an option."""
        outcome = {"kind": end.kind or left[0].kind}
        for kind in ("return", "raise"):
            outcome[kind] = next((each.value for each in (end, *left) if each.kind == kind), UNBOUND)
        return end._replace(value=None, world=end.world | {id(self.outcome): outcome})

    def _finish(self, before: World, template: World, again: Any, failures: list[Failure], aliases: dict[int, Any]) -> None:
        flow, length = self.flow, self.rounds.length
        places = [Traced(each) for each in self.updates]
        failure = unless_failed(0.0, failures)
        ahead = [*(self.updates[each.node] for each in places), failure]
        kinds = [each.node.kind for each in places] + ["f"]
        ahead = [Traced(node_of(each, kind)) for each, kind in zip(ahead, kinds, strict=True)]
        firsts = [Traced(node_of(self.starts[each.node], each.node.kind)) for each in places] + [0.0]
        again = all_of(again, failure == 0)

        def step(state: list[Any], count: Any) -> tuple[list[Any], Any]:
            *values, more = put_in([*ahead, again], [*places, self.count], [*state[:-1], count])
            return values, more

        live = flow.is_wanted(map(node_of, [*ahead, *firsts, again]))
        (*results, failure), finished = try_iterate(step, firsts, length or MOST_ROUNDS, live)
        final = {
            place.node: update if self.level not in update.node.levels else result  # it ran at least once
            for place, update, result in zip(places, ahead, results, strict=False)
        }

        def filled(value: Any) -> Any:
            if not isinstance(value, Traced) or value.node not in final:
                return aliases.get(id(value), value)
            node = final[value.node].node
            return known(node) if node.kind == "b" else like(node, value)

        changed = {key: each for key, each in template.items() if each is not before.get(key)}
        flow.heap.restore(template | {key: each_item(each, filled) for key, each in changed.items()})
        if failures:
            is_stated = any(each.is_stated for each in failures)
            flow.failures.append(Failure(all_of(flow.here, failure != 0), failure, is_stated))
        if length is None:
            flow.failures.append(Failure(all_of(flow.here, ~finished), ENDLESS, False))
        flow.heap.forget(self.outcome)
        flow.spread(partial(_leave, flow, dict(self.outcome)), self.outcome["kind"])


def _leave(flow: Flow, outcome: dict[str, Any], kind: str) -> None:
    if kind == "raise":
        flow.spread(flow.throw, outcome[kind])
    flow.leave(kind, outcome.get(kind))


class _Widening(Merger):
    """Merges the world before a round with the one after it. A number that differs gets a placeholder."""

    def __init__(self, roll: _Roll, before: World, after: World) -> None:
        super().__init__(roll.flow.heap, None, before, after, copies=True)
        self.roll, self.has_widened = roll, False

    def aliases(self) -> dict[int, Any]:
        """Names that are bound to one container at the end of a round stay so after the loop."""
        firsts: dict[int, Any] = {}
        return {start: firsts.setdefault(end, each) for (start, end), each in self.pairs.items()}

    def number(self, a: Any, b: Any) -> Any:
        roll = self.roll
        is_place = isinstance(a, Traced) and a.node in roll.starts
        if is_place and (is_truth(b) or not is_truth(a)) and is_same(roll.updates.setdefault(a.node, b), b):
            return a
        return a if is_same(a, b) else self._placeholder(roll.starts[a.node] if is_place else a, b)

    def _placeholder(self, start: Any, update: Any) -> Any:
        kind = "b" if is_truth(start) and is_truth(update) else "f"
        node = make("state", param=(self.roll.level, len(self.roll.starts), kind))
        self.roll.starts[node], self.has_widened = start, True
        return like(node, start, update)

    def lost(self, a: Any, b: Any) -> Any:
        self.has_widened |= not isinstance(a, Lost)
        return super().lost(a, b)

    def only_second(self, value: Any) -> Any:
        """Something that the first round makes. It starts with no numbers of its own."""

        def blank(part: Any) -> Any:
            if isinstance(part, Traced):
                return self._placeholder(False if is_truth(part) else math.nan, part)
            is_label = part is UNBOUND or isinstance(part, str | None | BaseException | Lost) or callable(part)
            return part if is_label or is_number(part) else Lost("an object that a loop makes is used later")

        self.has_widened = True
        if is_container(value) and (id(value) in self.first or id(value) not in self.second):
            return value
        return self.heap.rebuilt(value, blank, self.second, self.world)

    def alike(self, a: Any, b: Any) -> Any:
        self.has_widened |= a is not b and is_container(a) and id(a) not in self.roll.copies
        if a is not b and id(a) in self.roll.copies and (id(a), id(b)) not in self.pairs:
            if all(start != id(a) for start, _ in self.pairs):
                self.pairs[id(a), id(b)] = a
                self.world[id(a)] = self.contents(a, self.first[id(a)], self.heap.contents(b, self.second))
            else:
                self.has_widened = True
        return super().alike(a, b)

    def items(self, a: list[Any], b: list[Any]) -> list[Any]:
        """Of a list that grows, only the last item is kept."""
        has_gap = bool(a) and presence_of(a[0])[0] is self.roll.gap
        if not has_gap and len(a) == len(b) and not (is_ragged(a) or is_ragged(b)):
            return list(map(self.value, a, b))
        has_last = bool(a and b) and not (isinstance(a[-1], Sometimes) or isinstance(b[-1], Sometimes))
        items = [Sometimes(self.roll.gap, self.roll.gap), *([self.value(a[-1], b[-1])] if has_last else [])]
        self.has_widened |= not has_gap or len(items) != len(a)
        return items
