"""A model's graph from its function, checked against that function."""

from __future__ import annotations

import inspect
import linecache
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from hxkernels._graph.nodes import TraceError, walk
from hxkernels._graph.reasons import why
from hxkernels._graph.traced import MOST_NODES, TooLarge, Traced, limited, node_of, too_large, variable
from hxkernels._maths.trust import both, in_range
from hxsweep._declaring.doubts import OWN_DOUBT
from hxsweep._declaring.model import IN_RANGE, Graph, Labels, Model
from hxsweep._declaring.results import Outputs, named_results, outputs_of, single_numbers
from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._python.blame import blaming
from hxsweep._python.checking import Mismatch, first_mismatch
from hxsweep._python.flow import RANGES, Failure, Flow, unless_failed
from hxsweep._python.pointwise import callers_in, run_in_python
from hxsweep._python.trial import Trial, trying
from hxsweep._python.values import all_of, any_of, negated
from hxsweep._python.whole import follow

Run = Callable[[Callable[..., Any], list[Any], dict[str, Any]], Any]

_MOST_CHECKED = 64  # graphs of one model, since each has to be compiled for it


@dataclass(frozen=True)
class Tracer:
    function: Callable[..., Any]
    positional: tuple[str, ...]

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        if missing := [name for name in model.switches if name not in labels]:
            raise InputError(f"missing input '{missing[0]}', which {model.name} needs")
        values = {name: variable(name) for name in model.input if name not in model.elements}
        values |= dict.fromkeys(model.absent) | dict(labels)
        if model.built_in:
            return outputs_of(model, self.results(model, values, _plainly))
        numbers = [name for name, value in values.items() if isinstance(value, Traced)]
        trial = Trial(self.function, {name: model.trial[name] for name in numbers if name in model.trial})
        file, line = place = _place(self.function)
        with blaming(f"{file}, line {line} ({model.name})"), trying(trial), np.errstate(all="ignore"):
            return _Attempts(self, model, values, trial, place).best_graph()

    def results(self, model: Model, values: Mapping[str, Any], run: Run) -> dict[str, Any]:
        keywords = {name: value for name, value in values.items() if name not in self.positional}
        result = run(self.function, [values[name] for name in self.positional], keywords)
        return named_results(self.function, model.name, result)


@dataclass(frozen=True)
class _Attempts:
    """Three ways to a graph, each checked against the function.

    Simply calling it with traced numbers serves for plain NumPy, and keeps NumPy's inf and NaN. Following its
    statements takes branches, loops and libraries too. What is left runs in Python at each point.
    """

    tracer: Tracer
    model: Model
    values: Mapping[str, Any]
    trial: Trial
    place: tuple[str, int]

    def best_graph(self) -> Outputs:
        verdicts = self.model.verdicts
        if (
            "called" in verdicts
            and (known := self._called())
            and ("called", *known.numbers.items()) in verdicts
        ):
            return known
        flow, problem = None, None
        try:
            followed, flow = self._followed()
        except TraceError as error:
            problem = error
        if not (flow and flow.was_needed) and (called := self._called()):
            if not (mismatch := self._mismatch(called)):
                verdicts["called"] = verdicts["called", *called.numbers.items()] = True
                return called
            if mismatch.with_arrays and not (flow and flow.has_asked_type):  # True + True is True in NumPy
                used = f"{mismatch.traced:.9g} with arrays. The latter is used"
                called.notices.append(f"{_at(self.place)}: {mismatch}, but {used}")
                return called
        if flow and not (mismatch := self._mismatch(followed, flow)):
            self._require_an_answer(flow)
            return followed
        place = getattr(problem, "place", self.place)
        if isinstance(problem, TooLarge | _BadResult):
            raise InputError(f"{_at(place)}: {problem}") from problem
        cause = str(problem or f"{mismatch}, but {mismatch.traced:.9g} when it is traced")  # type: ignore[union-attr]
        return self._traced(partial(run_in_python, cause=cause, place=place))

    def _called(self) -> Outputs | None:
        try:
            return self._traced(_plainly)
        except (Exception, SystemExit):
            return None

    def _traced(self, run: Run, failures: Sequence[Failure] = ()) -> Outputs:
        """`failures` may be filled in while `run` runs."""
        ranges: list[Any] = []
        token = RANGES.set(ranges)
        try:
            with limited(4 * MOST_NODES if run is _plainly else 20 * MOST_NODES):
                graph = outputs_of(self.model, self.tracer.results(self.model, self.values, run))
                if ranges:  # the function's own doubts come first
                    own = [Traced(graph[IN_RANGE])] if IN_RANGE in graph else []
                    graph[IN_RANGE] = reduce(both, [in_range((x != 1, OWN_DOUBT)) for x in own] + ranges).node
                if failures:
                    _apply(failures, graph, self.values.keys())
                if len(walk(graph.numbers.values())) > MOST_NODES:
                    raise too_large()
        finally:
            RANGES.reset(token)
        graph.notices += [caller.notice for caller in callers_in(graph.values()) if caller.notice]
        return graph

    def _followed(self) -> tuple[Outputs, Flow]:
        flows, failures = [], []

        def run(function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
            result, flow = follow(function, args, kwargs, self.place)
            flows.append(flow)
            failures.extend(flow.failures)
            return result

        try:
            return self._traced(run, failures), flows[0]
        except TraceError as error:
            if flows and not isinstance(error, TooLarge):
                raise _BadResult(str(error)) from None
            raise

    def _mismatch(self, graph: Outputs, flow: Flow | None = None) -> Mismatch | None:
        """A graph is checked once, however often the function is traced again to see if it has changed."""
        key, verdicts = tuple(graph.numbers.items()), self.model.verdicts
        if not self._has_points:
            return None
        if key not in verdicts and len(verdicts) < _MOST_CHECKED:
            verdicts[key] = first_mismatch(
                graph.numbers,
                lambda point: single_numbers(
                    self.tracer.results(self.model, {**self.values, **point}, _plainly)
                ),
                self.trial,
                flow.raised if flow and not flow.has_met_numba else (),
            )
        if (mismatch := verdicts.get(key)) and mismatch.erratic:
            raise _BadResult(
                f"{mismatch}, and another value at the next call. A model must give one answer at each "
                "point: make a random number an input, and draw it with `samples` in the grid"
            )
        return mismatch

    @property
    def _has_points(self) -> bool:
        return all(
            name in self.trial.points for name, each in self.values.items() if isinstance(each, Traced)
        )

    def _require_an_answer(self, flow: Flow) -> None:
        """A function that raises at every one of several points has a fault that the user must see."""
        varies = any(np.ptp(each) > 0 for each in self.trial.points.values())
        if not (flow.raised and varies and self._has_points):
            return
        failure = node_of(unless_failed(0.0, flow.failures))
        if ("fails", failure) not in self.model.verdicts and not failure.calls_python:
            (values,) = self.trial.values_of([failure])
            self.model.verdicts["fails", failure] = np.isnan(values).all() and why(values[0])
        if (text := self.model.verdicts.get(("fails", failure))) in flow.raised:
            raise InputError(
                f"{_at(flow.raised[text])}: {text}; it has no answer at any point that was tried"
            ) from TraceError()


class _BadResult(TraceError):
    """The function ran, but what it gave cannot be a model's outputs."""


def _apply(failures: Sequence[Failure], graph: Outputs, inputs: Collection[str]) -> None:
    """A `raise` spoils every output. An error of arithmetic or of a solver spoils those that have all the
    axes that it depends on, so that it gives none a new dimension; if there is no such output, it spoils all.
    """
    needs = [node_of(each.condition).inputs for each in failures]
    everywhere = frozenset().union(
        *(
            need
            for each, need in zip(failures, needs, strict=True)
            if each.is_stated or not any(need <= output.inputs for output in graph.values())
        )
    )
    for outputs in (graph, graph.numbers):
        for name in outputs.keys() - inputs:
            output = Traced(outputs[name])
            axes = output.node.inputs | everywhere
            own = [each for each, need in zip(failures, needs, strict=True) if need <= axes]
            if output.node.kind == "b":
                outputs[name] = node_of(all_of(output, negated(any_of(*(each.condition for each in own)))))
            else:
                outputs[name] = node_of(unless_failed(output, own))


def _at(place: tuple[str, int]) -> str:
    text = linecache.getline(*place).strip()
    return f"{place[0]}, line {place[1]}" + f" (`{text[:120]}`)" * bool(text)


def _plainly(function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
    return function(*args, **kwargs)


def _place(function: Any) -> tuple[str, int]:
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else (shown(function), 1)


def warn_of_notices(model: Model, chosen: Iterable[Labels]) -> None:
    """One warning, with all that the traces have to say: above all, what runs in Python."""
    if not model.built_in:
        notices = [text for labels in chosen for text in getattr(model.graph(labels), "notices", ())]
        by_place = {text.partition(", at about ")[0]: text for text in notices}
        if by_place:
            warnings.warn("\n".join(list(by_place.values())[:5]), InputWarning, stacklevel=4)
