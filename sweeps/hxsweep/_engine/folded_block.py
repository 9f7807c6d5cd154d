"""One block of a reduction: the model's loop with the folds inside it, so that no value goes to memory."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from hxsweep._config.draws import Samples
from hxsweep._config.terms import term
from hxsweep._declaring.model import BINDS, Labels
from hxsweep._engine import fronts
from hxsweep._engine.blocks import Inputs, Places
from hxsweep._engine.counts import BINDING, EXCLUDED, count_nans, doubts_in, marked
from hxsweep._engine.folds import FOLDS, Point
from hxsweep._engine.kernels import (
    Array,
    Node,
    Program,
    Traced,
    nodes_for,
    number,
    substitute,
    variable,
    where,
)
from hxsweep._engine.layout import Lengths
from hxsweep._engine.reduction import Reducer

_PROBE, _OFFERED = "<probe>", "<offered>"


def to_minimise(values: Sequence[Any], senses: Sequence[str]) -> list[Any]:
    return [-each if sense == "max" else each for each, sense in zip(values, senses, strict=True)]


class _Index(NamedTuple):
    """An axis's share of the flat index of a point."""

    stride: int

    def take(self, indices: Any) -> Any:
        return indices * self.stride


class _Code(NamedTuple):
    program: Program
    starts: dict[str, float]
    doubts: Array | None
    second_look: Callable[[], Program]


class FoldedBlock:
    """Blocks of exactly one shape, since a point that was repeated would count twice."""

    def __init__(
        self, reducer: Reducer, shape: Lengths, folds: list[str], sieve: fronts.Sieve | None
    ) -> None:
        self.reducer, self.shape, self.folds, self.sieve = reducer, shape, folds, sieve
        self.inputs, self.points = Inputs(reducer.sweep, shape), math.prod(shape.values())
        self.inputs.reuse(reducer.uses)
        sizes = list(reducer.reduced.values())
        for place, dim in enumerate(reducer.reduced):
            self.inputs.add(f"<index {dim}>", dim, _Index(math.prod(sizes[place + 1 :])))
        axis = reducer.sweep.axes[reducer.entry.over[0]]
        self._second = (
            axis.second_columns if reducer.entry.op == "sobol" and isinstance(axis, Samples) else {}
        )
        for name, draws in self._second.items():
            self.inputs.add(f"<second {name}>", reducer.entry.over[0], draws)
        self.inputs.arrays |= sieve.inputs(len(shape)) if sieve else {}
        self._labels: Labels | None = None

    def run(self, places: Places) -> Counter[str]:
        self.inputs.load(places)
        if self._labels != self.inputs.labels:
            self._code, self._labels = self._bind(), self.inputs.labels
        program, starts, doubts, second_look = self._code
        for name, start in starts.items():
            program.folded[name].fill(start)
        program.run()
        excluded = {text: int(program.folded[f"<not {k}>"].sum()) for k, text in self._conditions()}
        binding = {
            name.removeprefix(BINDS): int(each.sum())
            for name, each in program.folded.items()
            if name.startswith(BINDS)
        }
        counts = marked(EXCLUDED, excluded) + marked(BINDING, binding) + doubts_in(doubts, self.points)
        if np.isnan(program.folded[_PROBE].max()):
            second_look().run()
            counts += count_nans(second_look().results[0], self.points)
        return counts

    def states(self) -> Iterator[tuple[str, Array]]:
        """Of the last run, with the cells in one dimension."""
        folded = self._code.program.folded
        for fold in self.folds:
            own = [each for name, each in folded.items() if name.startswith(f"<{fold} ")]
            lanes = np.array([each.reshape(-1, each.shape[-1]).T for each in own])
            with np.errstate(all="ignore"):
                while half := lanes.shape[1] // 2:
                    lanes = FOLDS[fold].join(lanes[:, :half], lanes[:, half:])
            yield fold, lanes[:, 0]

    def rows(self) -> Array:
        """The values of the last run, with a row for each cell. A point that does not count is NaN."""
        dims, order = list(self.shape), self.reducer.order
        values = np.broadcast_to(self._code.program.results[0], tuple(self.shape.values()))
        values = np.moveaxis(values, [dims.index(dim) for dim in order], range(len(order)))
        return values.reshape(math.prod(values.shape[: len(order)]), -1)

    def offered(self) -> tuple[Array, list[Array]]:
        """The flat indices and the objectives of the last run's points that passed the sieve."""
        program, shape = self._code.program, tuple(self.shape.values())
        objectives = [np.broadcast_to(each, shape) for each in program.results[: len(self.reducer.entry.of)]]
        first = objectives[0] if program.folded[_OFFERED].any() else np.empty(0)
        at = np.unravel_index(np.flatnonzero(first == first), shape)
        indices = (
            np.broadcast_to(self.inputs.arrays[f"<index {dim}>"], shape) for dim in self.reducer.reduced
        )
        return reduce(np.add, (each[at] for each in indices)), [each[at] for each in objectives]

    def _conditions(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.reducer.entry.conditions)

    def _terms(self) -> tuple[list[Any], list[Any], Any]:
        """The values, the conditions, and whether all conditions hold.

        Sobol indices take the value at the draw, at a second draw, and with each input alone from the second.
        """
        sweep, entry = self.reducer.sweep, self.reducer.entry
        names = list(map(term, (*entry.of, *entry.conditions)))
        copies = [self._read_back(nodes_for(sweep.asked, self.inputs.labels, names, self.inputs.fixed))]
        second = {variable(name).node: variable(f"<second {name}>").node for name in self._second}
        for swapped in [second, *({old: new} for old, new in second.items())] if second else ():
            copies.append(tuple(substitute(copies[0], swapped)))
        values = [number(Traced(node)) for nodes in copies for node in nodes[: len(entry.of)]]
        tests = [[Traced(node) for node in nodes[len(entry.of) :]] for nodes in copies]
        return (
            values,
            tests[0],
            reduce(np.logical_and, (test for each in tests for test in each), number(0) == 0),
        )

    def _weight(self) -> Any:
        if (text := self.reducer.entry.weights) is None:
            return None
        (node,) = nodes_for(self.reducer.sweep.asked, self.inputs.labels, [term(text)], self.inputs.fixed)
        return number(Traced(*self._read_back([node])))

    def _read_back(self, nodes: Sequence[Node]) -> tuple[Node, ...]:
        """The nodes, with stored outputs as inputs where computing those would call Python."""
        sweep, names = self.reducer.sweep, sorted(self.reducer.uses & self.reducer.sweep.read_back)
        outputs = zip(
            names, nodes_for(sweep.model, self.inputs.labels, names, self.inputs.fixed), strict=True
        )
        stored = {node: variable(name).node for name, node in outputs if node.calls_python}
        return tuple(substitute(nodes, stored) if stored else nodes)

    def _bind(self) -> _Code:
        reducer, inputs = self.reducer, self.inputs
        values, tests, feasible = self._terms()
        starts, updates, outputs = {}, {}, []

        def carry(name: str, start: float, update: Any) -> None:
            starts[name], updates[name] = start, number(update).node

        def total(name: str, addend: Any) -> None:
            carry(name, 0.0, variable(name) + addend)

        weight = self._weight()
        numbers = values if weight is None else [*values, weight]
        total(_PROBE, reduce(np.add, numbers) if numbers else 0.0)  # it is NaN if any of them is
        source = reduce(lambda a, b: where(a == a, b, a), numbers or [number(0)])
        for k, _ in self._conditions():
            total(f"<not {k}>", where(tests[k], 0.0, 1.0))
        for text, node in inputs.binding(self.shape).items():
            total(BINDS + text, where(Traced(node), 1.0, 0.0))
        taken = reduce(np.logical_and, (each == each for each in numbers), feasible)
        if reducer.entry.op == "share":
            values, taken = [number(feasible)], number(0) == 0 if weight is None else weight == weight
        walked = [dim for dim in self.shape if dim in reducer.reduced]
        index = reduce(np.add, (variable(f"<index {dim}>") for dim in walked))
        long = [dim for dim in walked if self.shape[dim] > 1]
        point = Point(
            values, weight, feasible, taken, index, long == [dim for dim in reducer.reduced if dim in long]
        )
        for fold in self.folds:
            empty = {f"<{fold} {k}>": start for k, start in enumerate(FOLDS[fold].empty(len(values)))}
            for name, update in zip(
                empty, FOLDS[fold].update(list(map(variable, empty)), point), strict=True
            ):
                carry(name, empty[name], update)
        if reducer.entry.op == "quantile":
            outputs = [where(feasible, values[0], np.nan).node]
        if self.sieve:
            values = to_minimise(values, reducer.entry.senses)
            passed = taken & ~self.sieve.traced(values)
            outputs = [where(passed, values[0], np.nan).node, *(each.node for each in values[1:])]
            total(_OFFERED, where(passed, 1.0, 0.0))
        doubts = inputs.doubts(self.shape)
        over = [place for place, dim in enumerate(self.shape) if dim in reducer.reduced]
        program = Program(
            [*outputs, *filter(None, [doubts])], inputs.arrays, folds=updates, over=over, split=reducer.split
        )
        second_look = lru_cache(lambda: Program([source.node], inputs.arrays))
        return _Code(program, starts, program.results[-1] if doubts else None, second_look)
