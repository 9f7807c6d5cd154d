"""A model's graph from its function, checked against that function."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from hxkernels._graph.nodes import TraceError, walk
from hxkernels._graph.traced import MOST_NODES, Traced, limited, too_large, variable
from hxkernels._maths.trust import both, in_range
from hxsweep._declaring.doubts import OWN_DOUBT, borrowing
from hxsweep._declaring.model import IN_RANGE, Graph, Labels, Model
from hxsweep._declaring.results import Outputs, named_results, outputs_of, single_numbers
from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._python.blame import blaming
from hxsweep._python.checking import Mismatch, first_mismatch
from hxsweep._python.pointwise import callers_in, run_in_python
from hxsweep._python.trial import Trial, trying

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
            return outputs_of(model, self._results(model, values, _plainly))
        numbers = [name for name, value in values.items() if isinstance(value, Traced)]
        trial = Trial(self.function, {name: model.trial[name] for name in numbers if name in model.trial})
        file, line = place = _place(self.function)
        with blaming(f"{file}, line {line} ({model.name})"), trying(trial), np.errstate(all="ignore"):
            graph = self._traced(model, values, _plainly)
            if len(trial.points) < len(numbers) or not (
                mismatch := self._checked(model, values, graph, trial)
            ):
                return graph
            if mismatch.erratic:
                raise TraceError(
                    f"{mismatch}, and another value at the next call. A model must give one answer at each "
                    "point: make a random number an input, and draw it with `samples` in the grid"
                )
            if mismatch.with_arrays:
                graph.notices.append(
                    f"{file}, line {line}: {mismatch}, but {mismatch.traced:.9g} with arrays. "
                    "The latter is used"
                )
                return graph
            cause = f"{mismatch}, but {mismatch.traced:.9g} when it is traced"
            return self._traced(model, values, partial(run_in_python, cause=cause, place=place))

    def _results(self, model: Model, values: Mapping[str, Any], run: Run) -> dict[str, Any]:
        keywords = {name: value for name, value in values.items() if name not in self.positional}
        result = run(self.function, [values[name] for name in self.positional], keywords)
        return named_results(self.function, model.name, result)

    def _traced(self, model: Model, values: Mapping[str, Any], run: Run) -> Outputs:
        with limited(), borrowing() as doubts:
            graph = outputs_of(model, self._results(model, values, run))
            if doubts:  # the function's own come first
                own = [Traced(graph[IN_RANGE])] if IN_RANGE in graph else []
                graph[IN_RANGE] = reduce(
                    both, [in_range((each != 1, OWN_DOUBT)) for each in own] + doubts
                ).node
            if len(walk(graph.numbers.values())) > MOST_NODES:
                raise too_large()
        graph.notices += [caller.notice for caller in callers_in(graph.values()) if caller.notice]
        return graph

    def _checked(
        self, model: Model, values: Mapping[str, Any], graph: Outputs, trial: Trial
    ) -> Mismatch | None:
        """A graph is checked once, however often the function is traced again to see if it has changed."""
        key, verdicts = tuple(graph.numbers.items()), model.verdicts
        if key not in verdicts and len(verdicts) < _MOST_CHECKED:
            verdicts[key] = first_mismatch(
                graph.numbers,
                lambda point: single_numbers(self._results(model, {**values, **point}, _plainly)),
                trial,
            )
        return verdicts.get(key)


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
