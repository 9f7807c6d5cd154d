"""A checked sweep: all that determines the values and the form of a cube."""

from __future__ import annotations

import copy
import graphlib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from hxsweep._config.axes import Listed, all_values, plain
from hxsweep._config.cases import Cases, as_text
from hxsweep._config.chaining import Reduced, expressions_in, not_a_number
from hxsweep._config.draws import Samples
from hxsweep._config.grid import Axis, Coordinate, allowing_gaps, columns_of, read_grid, with_files_read
from hxsweep._config.modelling import base_model, read_model
from hxsweep._config.reductions import MOST_ON_A_FRONT, Reduction, Setting, read_reductions
from hxsweep._config.terms import term, with_terms
from hxsweep._declaring.dependence import axes_of, choose_outputs, inputs_of, warn_of_ignored
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import check_range, named, read_count, read_label, read_number
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, match_name, spelt

MOST_POINTS, MOST_AXES = 10**14, 32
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


def read_sweep(sections: Mapping[str, Any], store: Mapping[str, Any], folder: Path = Path()) -> Sweep:
    """Check the sections of a config. A file that they name is looked for in `folder`."""
    if "optimize" in sections:
        if "optimise" in sections:
            raise InputError("optimise and optimize are the same section; keep one")
        sections = {"optimise" if key == "optimize" else key: each for key, each in sections.items()}
    base = base_model(sections, folder)
    sections = with_files_read(sections, base, folder)
    declared, outputs = read_model(sections, base), sections.get("outputs")
    grid, fixed, reduce = (sections.get(key, {}) for key in ("grid", "fixed", "reduce"))
    axes = read_grid(grid, declared)
    declared = allowing_gaps(declared, axes)
    swept, held = columns_of(axes), named(fixed, declared.input, f"{declared.name} input", "fixed")
    whole = [name for name in declared.elements if name not in swept and name not in held]
    axes |= {name: Listed(np.arange(float(declared.elements[name]))) for name in whole}
    swept = columns_of(axes)
    if len(axes) > MOST_AXES:
        raise InputError(
            f"the grid has {len(axes)} axes; the limit is {MOST_AXES}. Put some inputs in fixed, or in cases"
        )
    if both := [name for name in swept if name in held]:
        raise InputError(f"'{both[0]}' is in both grid and fixed; keep one")
    values = declared.defaults | {name: _read_fixed(declared.input[name], raw) for name, raw in held.items()}
    dtype = store.get("dtype", "float64")
    dtype = dtype.__name__ if isinstance(dtype, type) else str(dtype)
    sweep = Sweep(
        declared,
        axes,
        {name: values[name] for name in declared.input if name in values and name not in swept},
        dtype=match_name(dtype, ("float64", "float32"), "dtype"),
        compression=match_name(store.get("compression", "lz4"), ("lz4", "zstd", "none"), "compression"),
        chunks={
            n: read_count(f"chunks.{n}", v)
            for n, v in named(store.get("chunks", {}), axes, "grid axis", "chunks").items()
        },
    )
    if sweep.points > MOST_POINTS:
        raise InputError(f"the grid has {sweep.points:,} points; the limit is {MOST_POINTS:,}")
    given = {*swept, *values, *sweep.reused}
    chosen = choose_outputs(declared, outputs, given, sweep.labels)
    setting = Setting(declared, sweep.labels, given, axes)
    sweep = replace(sweep, outputs=chosen, reduce=read_reductions(reduce, setting))
    _check_reductions(sweep)
    if not sweep.results:
        raise InputError("outputs names nothing to compute; leave it out to get every output")
    asked = {spelt(name, declared.input) for each in expressions_in(sections) for name in each.names}
    named_inputs = [*swept, *(name for name in held if values[name] != declared.defaults.get(name))]
    warn_of_ignored(declared, sweep.labels, [name for name in named_inputs if name not in asked], sweep.fixed)
    return sweep


def _read_fixed(variable: Variable, raw: Any) -> float | str:
    if isinstance(raw, list | tuple | Mapping) or getattr(raw, "ndim", 0) > 0:
        raise InputError(f"fixed '{variable.name}' must be one value; to sweep it, move it to grid")
    if variable.is_text:
        return read_label(variable, raw)
    value = float(check_range(variable, np.asarray(read_number(variable, raw))))
    return {"int": int, "bool": bool, "float": float}[variable.dtype](value)


def _check_reductions(sweep: Sweep) -> None:
    entries, model = sweep.reduce.values(), sweep.model
    names = [
        name for each in entries for name in [*each.arrays(), *[each.name] * each.operation.has_dimension]
    ]
    if len(set(names)) < len(names):
        raise InputError("reduce: two entries would be stored under one name; rename one")
    if clashes := set(names) & {*model.input.keys() - sweep.reused, *model.output, *sweep.axes}:
        what = "an axis" if min(clashes) in sweep.axes.keys() - model.input else f"a variable of {model.name}"
        raise InputError(f"reduce: '{min(clashes)}' is the name of {what}; pick another")
    if lacking := sweep.reused - sweep.reductions.keys():
        raise InputError(f"reduce: no entry gives '{min(lacking)}'")
    for name in sweep.stages:  # which refuses a cycle
        if name in sweep.reused and sweep.variable(name).is_text:
            raise not_a_number(name)
    for entry in entries:
        if entry.op == "sobol":
            _check_sobol(sweep, entry)
        if idle := set(entry.over) - sweep.spanned(entry):
            what = "where" if entry.op == "share" else " or ".join(entry.of)
            raise InputError(
                f"reduce.{entry.name}: {what} does not depend on '{min(idle)}', "
                "so it cannot be reduced over it"
            )


def _check_sobol(sweep: Sweep, entry: Reduction) -> None:
    if len(entry.over) > 1 or not isinstance(sweep.axes[entry.over[0]], Samples):
        raise InputError(f"reduce.{entry.name}: sobol goes over one sample axis, and no other")
    if getattr(sweep.axes[entry.over[0]], "correlated", None):
        raise InputError(
            f"reduce.{entry.name}: the inputs of grid.{entry.over[0]} are correlated, and Sobol indices "
            "divide the variance only among independent inputs; use std or quantile for the spread"
        )
    for name in sorted(sweep.uses(*entry.arrays())):
        if entry.over[0] in sweep.dims(name):
            raise InputError(
                f"reduce.{entry.name}: sobol computes its value again at other draws, "
                f"and the reduction {name} is known only at those of '{entry.over[0]}'"
            )
