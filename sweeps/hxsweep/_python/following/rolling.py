"""Rolls a loop: one round is followed, with placeholders for all that changes, and becomes `iterate`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from hxkernels._graph import reason, try_iterate
from hxkernels._graph.loops import put_in
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced, node_of
from hxsweep._python.flow import Exit, Failure, Flow, Moment, unless_failed
from hxsweep._python.following.access import picked
from hxsweep._python.following.history import MOST_KEPT, History
from hxsweep._python.following.marching import March
from hxsweep._python.following.widening import LoopState, Widening
from hxsweep._python.heap import World, each_item
from hxsweep._python.values import (
    UNBOUND,
    Lost,
    all_of,
    known,
    like,
)

MOST_ROUNDS = 100_000
ENDLESS = reason(f"a loop had not ended after {MOST_ROUNDS:,} rounds")


class Unroll(BaseException):
    """The loop in `args` has to be written out after all."""


class Roll:
    """`unroll` is given if the loop is short enough to be written out instead.

    If it `fills`, the lists and arrays that it fills round by round are whole when it ends.
    """

    def __init__(
        self,
        flow: Flow,
        one_round: Callable[[Any], None],
        length: int | None,
        unroll: Unroll | None,
        calls_python: bool,
        fills: bool,
    ) -> None:
        self.flow, self.one_round, self.length = flow, one_round, length
        self.unroll, self.calls_python = unroll, calls_python
        self.outcome = flow.heap.born(dict.fromkeys(("kind", "return", "raise"), UNBOUND))
        self.state = LoopState(flow.heap, Lost(unroll or "a list that grows in a long loop is used"))
        self.fills = fills and length is not None and length <= MOST_KEPT

    def run(self, start: Moment) -> None:
        """Follows the round again and again, until no more is found to change."""
        flow = self.flow
        self.march = March(flow, self.state.count, self.length or 0, start.world)
        template = before = self._opened(start)
        for _ in range(16):
            end, again, failures = self._followed_once(template)
            if self.march.has_grown:
                template = before = self._opened(start)
                continue
            widening = Widening(self.state, template, end)
            wider = widening.wider_world()
            if not widening.has_widened:
                widening.guard_shared_containers(before)
                return self._finish(before, widening, again, failures)
            template = wider
        raise TraceError("the variables of a loop do not keep their form from round to round")

    def _opened(self, start: Moment) -> World:
        """The world before the first round."""
        self.flow.go_back(start)
        self.march.has_grown = False
        for window in self.march.windows.values():
            window.open()
        return self.flow.heap.capture() | {id(self.outcome): dict.fromkeys(self.outcome, UNBOUND)}

    def _round(self) -> None:
        for window in self.march.windows.values():
            window.move(self.state.count, picked)
        self.one_round(self.state.count)

    def _followed_once(self, template: World) -> tuple[World, Any, list[Failure]]:
        flow, python_calls, level = self.flow, self.flow.python_calls, self.state.level
        if self.fills:
            flow.marches[level] = self.march
        elif self.unroll:
            flow.short_loops[level] = self.unroll
        try:
            with flow.enclosed() as failures:
                going = flow.run_from(Exit("", (), template), self._round)
                left = flow.take(0, lambda each: True) or [Exit("break", (node_of(False),), template)]
                self.ends_early = len(left) > 1
                flow.join([self._noted(each, left) for each in left + going])
                end = flow.heap.capture()
        finally:
            flow.short_loops.pop(level, None)
            flow.marches.pop(level, None)
        if self.unroll and flow.python_calls > python_calls and not self.calls_python:
            raise self.unroll
        return end, bool(going) and all_of(*map(Traced, going[0].path)), failures

    def _noted(self, end: Exit, left: list[Exit]) -> Exit:
        """With how it left in its world. What does not apply to it is as for another, to spare an option."""
        outcome = {"kind": end.kind or left[0].kind}
        for kind in ("return", "raise"):
            outcome[kind] = next((each.value for each in (end, *left) if each.kind == kind), UNBOUND)
        return end._replace(value=None, world=end.world | {id(self.outcome): outcome})

    def _finish(self, before: World, last: Widening, again: Any, failures: list[Failure]) -> None:
        flow, length, template, aliases = self.flow, self.length, last.first, last.aliases()
        windows = self.march.windows.values()
        if windows and self.ends_early:
            raise TraceError("a long loop that fills an array may end early")
        history = History(last, before, windows) if self.fills and not self.ends_early else None
        places = [Traced(each) for each in self.state.starts]
        failure = unless_failed(0.0, failures)
        ahead = [*(last.updates.get(each.node, each) for each in places), failure]
        kinds = [each.node.kind for each in places] + ["f"]
        ahead = [Traced(node_of(each, kind)) for each, kind in zip(ahead, kinds, strict=True)]
        firsts = [Traced(node_of(self.state.starts[each.node], each.node.kind)) for each in places] + [0.0]
        again = all_of(again, failure == 0)

        def step(state: list[Any], count: Any) -> tuple[list[Any], Any]:
            *values, more = put_in([*ahead, again], [*places, self.state.count], [*state[:-1], count])
            return values, more

        live = flow.is_wanted(map(node_of, [*ahead, *firsts, again]))
        (*results, failure), finished = try_iterate(step, firsts, length or MOST_ROUNDS, live)
        final = {
            place.node: update
            if self.state.level not in update.node.levels
            else result  # it ran at least once
            for place, update, result in zip(places, ahead, results, strict=False)
        }

        def filled(value: Any) -> Any:
            if not isinstance(value, Traced) or value.node not in final:
                return aliases.get(id(value), value)
            node = node_of(final[value.node])
            return known(node) if node.kind == "b" else like(node, value)

        changed = {key: each for key, each in template.items() if each is not before.get(key)}
        flow.heap.restore(template | {key: each_item(each, filled) for key, each in changed.items()})
        if history:
            history.fill(dict(zip(self.state.starts, results, strict=True)), length or 0)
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
