"""A checked sweep: all that determines the values and the form of a cube."""

from __future__ import annotations

import copy
import graphlib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from hxsweep._config.axes import Listed, all_values, plain
from hxsweep._config.cases import Cases, as_text
from hxsweep._config.chaining import Reduced
from hxsweep._config.grid import Axis, Coordinate, columns_of
from hxsweep._config.reductions import MOST_ON_A_FRONT, Reduction
from hxsweep._config.terms import term, with_terms
from hxsweep._declaring.dependence import axes_of, inputs_of
from hxsweep._declaring.model import Model
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError

_MOST_ON_ALL_FRONTS, _ROOM_ON_ANY_FRONT = 10**8, 1000


class Finished(Protocol):
    """The values of finished reductions. Places are positions on each of the array's axes."""

    def in_box(self, name: str, places: Mapping[str, Any]) -> Any:
        """At every combination of the places."""

    def at_points(self, name: str, points: Mapping[str, Any]) -> Any:
        """At places that broadcast against each other."""


@dataclass(frozen=True, eq=False)
class Sweep:
    model: Model
    axes: Mapping[str, Axis]
    fixed: Mapping[str, float | str]  # defaults included
    outputs: tuple[str, ...] = ()
    reduce: Mapping[str, Reduction] = field(default_factory=dict)
    dtype: str = "float64"
    compression: str = "lz4"
    chunks: Mapping[str, int] = field(default_factory=dict)
    finished: Finished | None = None  # needed to compute whatever `uses` a reduction
    read_back: frozenset[str] = frozenset()  # outputs that the reductions read, and do not compute again

    def reading(self, finished: Finished) -> Sweep:
        """The same sweep, which takes the reductions that it uses from there."""
        other = copy.copy(self)  # unlike `replace`, this keeps what has been worked out
        object.__setattr__(other, "finished", finished)
        return other

    @property
    def points(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def columns(self) -> dict[str, Coordinate]:
        """The inputs that vary."""
        return columns_of(self.axes)

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        """All but the fixed inputs. Sobol indices are labelled by the inputs of their sample axis."""
        found = {dim: Coordinate(dim, axis) for dim, axis in self.axes.items()} | self.columns
        for dim, axis in self.axes.items():
            found |= {name: Coordinate(dim, each) for name, each in getattr(axis, "stamps", {}).items()}
        for name, entry in self.reduce.items():
            if entry.op == "sobol":
                found[name] = Coordinate(name, Listed(np.array(self.inputs_along(entry.over), object)))
        return found

    def inputs_along(self, dims: Collection[str]) -> list[str]:
        return [name for name, column in self.columns.items() if column.dim in dims]

    def length(self, dim: str) -> int:
        """Of a front, the room that it has."""
        if dim in self.coordinates:
            return len(self.coordinates[dim].values)
        entry = self.reduce[dim]
        depth, cells = (math.prod(map(self.length, dims)) for dims in (entry.over, self.kept(entry)))
        return min(depth, MOST_ON_A_FRONT, max(_MOST_ON_ALL_FRONTS // cells, _ROOM_ON_ANY_FRONT))

    @cached_property
    def labels(self) -> dict[str, list[Any]]:
        """The labels that each given switch input takes."""
        return {
            name: list(dict.fromkeys(all_values(self.columns[name].values).tolist()))
            if name in self.columns
            else [self.fixed[name]]
            for name in self.model.switches
            if self.is_given(name)
        }

    @cached_property
    def reductions(self) -> dict[str, Reduction]:
        """By stored name."""
        return {name: each for entry in self.reduce.values() for name, each in entry.arrays().items()}

    @property
    def asked(self) -> Model:
        """The model, with a `term` for each value and condition of the reductions."""
        texts = [text for each in self.reduce.values() for text in each.texts]
        texts += [name for each in self.reduce.values() for name in self._computed(each.report)]
        return with_terms(self.model, tuple(dict.fromkeys(texts))) if texts else self.model

    def _computed(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name not in self.coordinates and name not in self.fixed]

    @property
    def results(self) -> list[str]:
        """The cube's data variables. An output that is also an input is there already, as a coordinate."""
        return [name for name in self.outputs if not self.is_given(name)] + list(self.reductions)

    def is_given(self, name: str) -> bool:
        return name in self.columns or name in self.fixed

    def dims(self, name: str) -> tuple[str, ...]:
        """The dimensions of an output, a term, a coordinate or a reduction."""
        if reduction := self.reductions.get(name):
            return self.kept(reduction) + (reduction.name,) * reduction.operation.has_dimension
        if name in self.coordinates or name in self.fixed:
            return (self.coordinates[name].dim,) if name in self.coordinates else ()
        if name not in self._dims:
            model = self.model if name in self.model.output else self.asked
            used = {self.columns[each].dim for each in axes_of(model, self.labels, name, self.columns)}
            used = used.union(*map(self.dims, self.uses(name)))
            self._dims[name] = tuple(dim for dim in self.axes if dim in used)
        return self._dims[name]

    @cached_property
    def reused(self) -> frozenset[str]:
        """The arrays of reductions that an expression or another reduction uses."""
        return frozenset(each.name for each in self.model.inputs if isinstance(each, Reduced))

    def uses(self, *names: str) -> frozenset[str]:
        """The finished arrays that go directly into these outputs, terms or reductions."""
        found: set[str] = set()
        for name in names if self.reused or self.read_back else ():
            if entry := self.reductions.get(name):
                found |= self.uses(*map(term, (*entry.texts, *self._computed(entry.report))))
                readable = self.read_back if entry.op != "sobol" else ()  # which needs other draws as well
                found |= {each for each in readable if self.spanned(entry).issuperset(self.dims(each))}
            else:
                model = self.model if name in self.model.output else self.asked
                found |= inputs_of(model, self.labels, name) & self.reused
        return frozenset(found)

    @cached_property
    def stages(self) -> dict[str, int]:
        """For each result, the longest chain of reductions that must be finished before it."""
        order = graphlib.TopologicalSorter({name: self.uses(name) for name in self.results})
        stages: dict[str, int] = {}
        try:
            for name in order.static_order():
                stages[name] = max((stages[each] + 1 for each in self.uses(name)), default=0)
        except graphlib.CycleError as error:
            cycle = " -> ".join(reversed(error.args[1]))
            raise InputError(f"reduce: these are computed from each other in a cycle: {cycle}") from None
        return stages

    def spanned(self, reduction: Reduction) -> set[str]:
        """The axes on which a reduction's values, its weights or its conditions depend."""
        names = *reduction.of, *map(term, reduction.texts[len(reduction.of) :])
        return {dim for name in names for dim in self.dims(name)}

    def kept(self, reduction: Reduction) -> tuple[str, ...]:
        used = self.spanned(reduction).union(*map(self.dims, reduction.report))
        return tuple(dim for dim in self.axes if dim in used and dim not in reduction.over)

    @cached_property
    def _dims(self) -> dict[str, tuple[str, ...]]:
        return {}

    def variable(self, name: str) -> Variable:
        """The declaration of an input, an output, a reduction or a dimension."""
        if reduction := self.reductions.get(name):
            source = self.variable(reduction.of[0]) if reduction.of else None
            at = self.variable(reduction.at) if reduction.at else None
            return reduction.variable(name, source, at, self.model)
        if self.is_given(name):
            return self.model.input[name]
        if name in self.reduce:
            return Variable(name, "input", canonical=str if name in self.coordinates else None)
        if (axis := self.axes.get(name)) is not None:
            named_cases = isinstance(axis, Cases) and axis.names
            return Variable(name, name, canonical=str) if named_cases else Variable(name, name, dtype="int")
        return as_text(name) if name in self.coordinates else self.model.output[name]

    def describe(self) -> dict[str, Any]:
        """The sweep as a config in SI units with the defaults filled in, fit for JSON."""
        return {
            "model": self.model.name,
            **self.model.record,
            "outputs": list(self.outputs),
            "grid": {name: axis.describe() for name, axis in self.axes.items()},
            "fixed": {name: plain(value) for name, value in self.fixed.items()},
            "reduce": {name: entry.describe() for name, entry in self.reduce.items()},
            "store": {"dtype": self.dtype, "compression": self.compression, "chunks": dict(self.chunks)},
        }
