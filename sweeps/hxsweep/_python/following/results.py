"""Follows a whole function, or a solver's callback, to results that are numbers at every point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hxkernels._graph import reason
from hxkernels._graph.loops import placeholders, put_in
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced, node_of
from hxsweep._python.flow import FLOW, Flow, unless_failed
from hxsweep._python.heap import is_container
from hxsweep._python.merging import Merger
from hxsweep._python.values import UNBOUND, Lost, Selected, Several, Sometimes, chosen, is_number

NO_VALUE = "the function returns no number here"


def settled(flow: Flow, value: Any) -> Any:
    """A copy of the value in which what is a number at some points is NaN at the others."""
    world = flow.heap.capture()

    def numbers(part: Any, change: Callable[[Any], Any]) -> Any:
        return flow.heap.rebuilt(part, lambda each: change(each) if is_number(each) else each, world, world)

    def one(part: Any) -> Any:
        if isinstance(part, Sometimes):
            return numbers(whole(part.item), lambda each: chosen(part.condition, each, reason(NO_VALUE)))
        if not isinstance(part, Several):
            return whole(part)
        options = [(condition, whole(each)) for condition, each in part.options]
        kept = [each for each in options if not isinstance(each[1], str | None) and each[1] is not UNBOUND]
        if not kept:
            return "text"
        rest = kept.pop()[1] if len(kept) == len(options) else numbers(kept[0][1], lambda _: reason(NO_VALUE))
        for condition, each in kept:
            merger = Merger(flow.heap, condition, world, world, copies=True)
            merger.world = world
            if not merger.are_alike(each, rest):
                raise TraceError(f"it returns a {type(each).__name__} at some points, and not at others")
            rest = whole(merger.value(each, rest))
        return rest

    def whole(part: Any) -> Any:
        if isinstance(part, Lost | Selected):
            part.refuse()
        if isinstance(part, Several | Sometimes):
            return one(part)
        if isinstance(part, tuple):
            return tuple.__new__(type(part), map(whole, part))
        if not is_container(part):
            return part
        contents = flow.heap.contents(part, world)
        if isinstance(contents, dict):
            return flow.heap.copy(part, {key: whole(each) for key, each in contents.items()}, world)
        return flow.heap.copy(part, list(map(whole, contents)), world)

    result = whole(value)
    flow.heap.restore(world)
    return result


class Callback:
    """A user's function of some numbers, followed once, which a solver can then call as often as it likes.

    `function` takes a list, and gives a number or an array. Where it raises, each result is NaN.
    """

    def __init__(self, function: Callable[[list[Any]], Any], count: int) -> None:
        flow, self._function, self._places = FLOW.get(), function, placeholders(count)
        flow.was_needed = True
        before, catching, flow.catching = flow.heap.capture(), flow.catching, ()
        flow.searches += 1
        try:
            with flow.enclosed() as failures:
                ends = flow.ending(lambda: settled(flow, function(list(self._places))))
        finally:
            flow.catching, flow.searches = catching, flow.searches - 1
        if not ends:
            raise TraceError("the function that it is given always raises")
        results = np.array(ends[0].value, object).ravel()
        self.results = [Traced(node_of(unless_failed(each, failures), "f")) for each in results]
        forgetting = _Forgetting(flow.heap, None, before, ends[0].world)
        flow.heap.restore(
            {
                key: each
                for key, each in forgetting.merge_containers().items()
                if key in before or key in flow.heap.originals
            }
        )
        self._has_effects = forgetting.has_changed

    def __call__(self, values: Sequence[Any]) -> list[Any]:
        return put_in(self.results, self._places, values)

    def is_wanted(self, *others: Any) -> Any:
        return FLOW.get().is_wanted(map(node_of, [*self.results, *others]))

    def call_last_at(self, solution: Sequence[Any]) -> None:
        """Scripts rely on what a residual has stored, since a solver's last call is at the solution."""
        if self._has_effects:
            self._function(list(solution))


class _Forgetting(Merger):
    """What a callback changes depends on the solver's own steps, which are not SciPy's."""

    has_changed = False
    _LOST = Lost("something is used that depends on the steps that a solver takes")

    def value(self, a: Any, b: Any) -> Any:
        self.has_changed |= a is not b
        return a if a is b else self._LOST

    def items(self, a: list[Any], b: list[Any]) -> list[Any]:
        self.has_changed |= len(a) != len(b)
        return list(map(self.value, a, b)) if len(a) == len(b) else [Sometimes(self._LOST, self._LOST)]
