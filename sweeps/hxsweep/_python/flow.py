"""The paths through a function that is being followed: where they fork, leave and join."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, reduce
from typing import Any, NamedTuple, NoReturn

from hxkernels._graph import number, reason, where
from hxkernels._graph.nodes import Node, make
from hxkernels._graph.traced import Traced
from hxkernels._maths.trust import both
from hxsweep._python.heap import Heap, World
from hxsweep._python.merging import Merger
from hxsweep._python.values import Several, all_of, any_of, chosen, condition_node

Path = tuple[Node, ...]
"""The conditions that all hold at the points which come this way."""


class Ended(BaseException):
    """No point goes on along this path."""


class Exit(NamedTuple):
    """Points that wait at a `return`, `break`, `continue` or `raise` for the others to catch up."""

    kind: str
    path: Path
    world: World
    value: Any = None


class Failure(NamedTuple):
    """Points at which the function raises, and nothing catches it. `why` is a NaN with the reason."""

    condition: Any
    why: Any
    is_stated: bool  # by a `raise` or an `assert`, and not by arithmetic or a solver


class Moment(NamedTuple):
    path: Path
    world: World
    exits: tuple[Exit, ...]
    failures: tuple[Failure, ...]


class Flow:
    """`call(function, *args, **kwargs)` follows a call."""

    def __init__(self, call: Callable[..., Any]) -> None:
        self.call, self.heap = partial(call, self), Heap()
        self.path: Path = ()
        self.exits: list[Exit] = []
        self.failures: list[Failure] = []
        self.catching: tuple[type[BaseException], ...] = ()  # by the `try` statements around here
        self.depth = 0  # of the rolled loops and the solvers around here
        self.searches = 0  # the solvers among them
        self.carried: dict[str, Any] = {"in_range": 1.0}
        self.calls: list[tuple[Any, int]] = []  # the code of each call in progress, and its path's length
        self.place = ("", 0)  # the user's line that is being followed
        self.statements = self.operations = self.python_calls = 0
        self.shadows: dict[tuple[int, str], dict[str, Any]] = {}  # take the place of globals that are set
        self.beside: dict[
            int, tuple[Any, dict[str, Any]]
        ] = {}  # a library's object, and what stands in for its contents
        self.unrolled: set[Any] = set()  # loops that must not be rolled
        self.short_loops: dict[int, BaseException] = {}  # by level: what to raise to have each unrolled
        self.marches: dict[int, Any] = {}  # by level: the arrays that each long loop fills
        self.raised: dict[str, tuple[str, int]] = {}  # each reason that the function itself would raise
        self.may_be_complex: dict[Node, bool] = {}
        self.has_asked_type = False
        self.has_met_numba = False  # whose ufuncs lose a `raise` when one calls another
        self.was_needed = False  # simply calling the function would fail, or miss an `except`

    @property
    def is_forked(self) -> bool:
        return bool(self.path or self.depth)

    @property
    def here(self) -> Any:
        return all_of(*map(Traced, self.path))

    def moment(self) -> Moment:
        return Moment(self.path, self.heap.capture(), tuple(self.exits), tuple(self.failures))

    def go_back(self, moment: Moment) -> None:
        self.path, self.exits, self.failures = moment.path, list(moment.exits), list(moment.failures)
        self.heap.restore(moment.world)

    def decided(self, condition: Any) -> Any:
        """True or False if the path leaves no choice, or else the condition."""
        if isinstance(condition, bool):
            return condition
        facts: dict[Node, bool] = {}
        waiting = [(each, True) for each in self.path]
        while waiting:
            node, holds = waiting.pop()
            if node not in facts and node.op in ("not", "and" if holds else "or"):
                waiting += [(arg, holds != (node.op == "not")) for arg in node.args]
            facts[node] = holds
        node = condition_node(condition)
        answer = _implied(node, facts)
        return Traced(node) if answer is None else answer

    def branch(self, condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """The value of `then()` where the condition holds, and of `otherwise()` elsewhere."""
        condition = self.decided(condition)
        if isinstance(condition, bool):
            return then() if condition else otherwise()
        path, world, ends = self.path, self.heap.capture(), []
        for node, side in ((condition.node, then), (make("not", condition.node), otherwise)):
            ends += self.run_from(Exit("", (*path, node), world), side)
        return self.join(ends)

    def run_from(self, start: Exit, action: Callable[[], Any]) -> list[Exit]:
        self.path = start.path
        self.heap.restore(start.world)
        return self.ending(action)

    def ending(self, action: Callable[[], Any]) -> list[Exit]:
        """The points that come to the end of the action, if there are any."""
        try:
            value = action()
        except Ended:
            return []
        return [Exit("", self.path, self.heap.capture(), value)]

    def spread(self, action: Callable[..., Any], *values: Any) -> Any:
        """`action(*values)`, for each option of those that are one of several things."""
        for place, value in enumerate(values):
            if isinstance(value, Several):
                return self.among(
                    (condition, partial(self.spread, action, *values[:place], each, *values[place + 1 :]))
                    for condition, each in value.options
                )
        return action(*values)

    def among(self, cases: Iterable[tuple[Any, Callable[[], Any]]]) -> Any:
        """The first action whose condition holds, or else the last."""
        possible = [
            (condition, action) for condition, action in cases if self.decided(condition) is not False
        ]
        rest, ends = Exit("", self.path, self.heap.capture()), []
        for condition, action in possible[:-1]:
            node = condition_node(condition)
            ends += self.run_from(rest._replace(path=(*rest.path, node)), action)
            rest = rest._replace(path=(*rest.path, make("not", node)))
        return self.join(ends + self.run_from(rest, possible[-1][1]) if possible else [])

    def leave(self, kind: str, value: Any = None) -> NoReturn:
        self.exits.append(Exit(kind, self.path, self.heap.capture(), value))
        raise Ended

    def take(self, first: int, wanted: Callable[[Exit], bool]) -> list[Exit]:
        """Removes the wanted exits, from that place in the list on."""
        later = self.exits[first:]
        self.exits[first:] = [each for each in later if not wanted(each)]
        return [each for each in later if wanted(each)]

    def gather(self, kind: str, action: Callable[[], Any]) -> Any:
        """The action, after which the points that left it by this kind of exit join the others again."""
        first = len(self.exits)
        try:
            value = action()
        except Ended:
            return self.join(self.take(first, lambda each: each.kind == kind))
        left = self.take(first, lambda each: each.kind == kind)
        return self.join([*left, *self.ending(lambda: value)]) if left else value

    def join(self, ends: Sequence[Exit]) -> Any:
        if not ends:
            raise Ended
        end = reduce(lambda later, earlier: self._merged(earlier, later), reversed(ends))
        self.path = end.path
        self.heap.restore(end.world)
        return end.value

    def _merged(self, a: Exit, b: Exit) -> Exit:
        pairs = enumerate(zip(a.path, b.path, strict=False))
        fork = next((place for place, (x, y) in pairs if x is not y), min(len(a.path), len(b.path)))
        rests = a.path[fork:], b.path[fork:]
        in_a, in_b = (all_of(*map(Traced, rest)) for rest in rests)
        are_opposite = all(rests) and make("not", rests[0][0]) is rests[1][0]
        merger = Merger(self.heap, Traced(rests[0][0]) if are_opposite else in_a, a.world, b.world)
        world, value = merger.merge_containers(), merger.value(a.value, b.value)
        either = True if are_opposite and len(rests[0]) == len(rests[1]) == 1 else any_of(in_a, in_b)
        return Exit(
            a.kind, a.path[:fork] + (() if either is True else (condition_node(either),)), world, value
        )

    def throw(self, error: BaseException) -> NoReturn:
        """Raises at the points of this path."""
        if isinstance(error, self.catching):
            self.was_needed |= bool(self.path)
            self.leave("raise", error)
        self.failures.append(Failure(self.here, self.reason_for(error), not hasattr(error, "why")))
        raise Ended

    def reason_for(self, error: BaseException) -> Any:
        if hasattr(error, "why"):
            return error.why
        text = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}".rstrip(": ")
        self.raised.setdefault(text, self.place)
        return reason(text)

    def raise_where(self, condition: Any, kind: type[Exception], why: Any) -> None:
        """Python or a library would raise at these points. `why` is its message, or a NaN with a reason."""
        if (condition := self.decided(condition)) is False:
            return
        error: Any = kind(why if isinstance(why, str) else "no answer")
        error.why = self.reason_for(error) if isinstance(why, str) else why
        if condition is True or issubclass(kind, self.catching):
            self.branch(condition, lambda: self.throw(error), lambda: None)
        else:  # the points go on with whatever they have, which spares a fork
            self.failures.append(Failure(all_of(self.here, condition), error.why, False))

    def cannot_hold(self, condition: Any, text: str) -> None:
        """Python has an answer here and the graph has none. If the check meets such a point, Python runs."""
        if (condition := self.decided(condition)) is not False:
            self.raised.setdefault(text, self.place)
            self.failures.append(Failure(all_of(self.here, condition), reason(text), False))

    def is_wanted(self, nodes: Iterable[Node]) -> Any:
        """False where work on these nodes is sure to be in vain, as far as their own inputs can tell."""
        inputs = frozenset().union(*(each.inputs for each in nodes))
        failed = (make("not", condition_node(each.condition)) for each in self.failures)
        return all_of(*(Traced(each) for each in (*self.path, *failed) if each.inputs <= inputs))

    @contextmanager
    def enclosed(self) -> Iterator[list[Failure]]:
        """For the inside of a loop or a solver, which has a path and failures of its own."""
        outer = self.path, self.exits, self.failures
        self.path, self.exits, self.failures, self.depth = (), [], [], self.depth + 1
        own: list[Failure] = []
        try:
            yield own
        finally:
            own += self.failures
            (self.path, self.exits, self.failures), self.depth = outer, self.depth - 1


def _implied(node: Node, facts: dict[Node, bool], depth: int = 6) -> bool | None:
    if node.op == "truth" or node in facts:
        return facts.get(node, node.param)
    if not depth or node.op not in ("not", "and", "or"):
        return None
    answers = [_implied(arg, facts, depth - 1) for arg in node.args]
    deciding = node.op != "and"
    if node.op == "not":
        return None if answers[0] is None else not answers[0]
    return deciding if deciding in answers else None if None in answers else not deciding


def unless_failed(value: Any, failures: Sequence[Failure]) -> Any:
    """The number, or else the reason of the first failure."""
    if not failures:
        return value
    why = reduce(
        lambda rest, each: chosen(each.condition, each.why, rest), failures[-2::-1], failures[-1].why
    )
    return where(
        Traced(make("rarely", condition_node(any_of(*(each.condition for each in failures))))), why, value
    )


FLOW: ContextVar[Flow] = ContextVar("the flow that is being followed")
RANGES: ContextVar[list[Any]] = ContextVar("the in_range of each part of the function that is being traced")


def raise_where(condition: Any, kind: type[Exception], why: Any) -> None:
    FLOW.get().raise_where(condition, kind, why)


def report_range(in_range: Any) -> None:
    """1, or a NaN with the reason to doubt the points of this path. It goes into the model's `in_range`."""
    flow = FLOW.get(None)
    if flow is None or not flow.depth:
        RANGES.get([]).append(in_range if flow is None else chosen(flow.here, in_range, 1.0))
    elif not flow.searches:  # a state on a solver's way does not count, but a loop carries its doubts along
        flow.heap.will_change(flow.carried)
        flow.carried["in_range"] = both(number(flow.carried["in_range"]), in_range)
