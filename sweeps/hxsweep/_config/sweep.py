"""A checked sweep: all that determines the values and the form of a cube."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hxsweep._config.axes import Axis, all_values, plain, read_axis
from hxsweep._config.modelling import read_model
from hxsweep._declaring.dependence import axes_of, choose_outputs, warn_of_ignored
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import check_range, named, read_count, read_label, read_number
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, match_name, shown

MOST_POINTS = 10**14
OPERATIONS = ("min", "max", "argmin", "argmax", "mean")


@dataclass(frozen=True)
class Reduction:
    """One stored result of a `[reduce]` entry. An argmin or argmax gives the coordinate on `axis`."""

    op: str
    of: str
    over: tuple[str, ...]
    axis: str | None = None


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

    @property
    def points(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def labels(self) -> dict[str, list[Any]]:
        """The labels that each given switch input takes."""
        return {
            name: all_values(self.axes[name]).tolist() if name in self.axes else [self.fixed[name]]
            for name in self.model.switches
            if name in self.axes or name in self.fixed
        }

    @cached_property
    def reductions(self) -> dict[str, Reduction]:
        """By stored name. An argmin or argmax over several axes is stored as `<name>_<axis>` for each."""
        results: dict[str, Reduction] = {}
        for name, entry in self.reduce.items():
            if entry.op.startswith("arg"):
                several = len(entry.over) > 1
                results |= {
                    f"{name}_{axis}" if several else name: replace(entry, axis=axis) for axis in entry.over
                }
            else:
                results[name] = entry
        return results

    @property
    def results(self) -> list[str]:
        """The cube's data variables. An output that is also an input is there already, as a coordinate."""
        return [name for name in self.outputs if not self.is_given(name)] + list(self.reductions)

    def is_given(self, name: str) -> bool:
        return name in self.axes or name in self.fixed

    def dims(self, name: str) -> tuple[str, ...]:
        """The axes that an output or a reduction depends on."""
        if reduction := self.reductions.get(name):
            return tuple(dim for dim in self.dims(reduction.of) if dim not in reduction.over)
        if name not in self._dims:
            self._dims[name] = axes_of(self.model, self.labels, name, self.axes)
        return self._dims[name]

    @cached_property
    def _dims(self) -> dict[str, tuple[str, ...]]:
        return {}

    def variable(self, name: str) -> Variable:
        """The declaration of an input, an output or a reduction."""
        if (reduction := self.reductions.get(name)) is None:
            return self.model.input[name] if self.is_given(name) else self.model.output[name]
        source = self.variable(reduction.of)
        extreme = {"min": "least", "max": "greatest", "mean": "mean"}[reduction.op.removeprefix("arg")]
        if reduction.axis:
            axis = self.model.input[reduction.axis]
            return replace(
                axis, name=name, dtype="float", long_name=f"{axis.name} of {extreme} {source.long_name}"
            )
        long_name = f"{extreme} {source.long_name} over {', '.join(reduction.over)}"
        return replace(source, name=name, dtype="float", long_name=long_name, better=None)

    def describe(self) -> dict[str, Any]:
        """The sweep as a config in SI units with the defaults filled in, fit for JSON."""
        return {
            "model": self.model.name,
            **self.model.record,
            "outputs": list(self.outputs),
            "grid": {name: axis.describe() for name, axis in self.axes.items()},
            "fixed": {name: plain(value) for name, value in self.fixed.items()},
            "reduce": {n: {"op": r.op, "of": r.of, "over": list(r.over)} for n, r in self.reduce.items()},
            "store": {"dtype": self.dtype, "compression": self.compression, "chunks": dict(self.chunks)},
        }


def read_sweep(sections: Mapping[str, Any], store: Mapping[str, Any], folder: Path = Path()) -> Sweep:
    """Check the sections of a config. A file that they name is looked for in `folder`."""
    declared, outputs = read_model(sections, folder), sections.get("outputs")
    grid, fixed, reduce = (sections.get(key, {}) for key in ("grid", "fixed", "reduce"))
    what = f"{declared.name} input"
    swept, held = named(grid, declared.input, what, "grid"), named(fixed, declared.input, what, "fixed")
    if both := [name for name in swept if name in held]:
        raise InputError(f"'{both[0]}' is in both grid and fixed; keep one")
    axes = {name: read_axis(declared.input[name], raw) for name, raw in swept.items()}
    values = declared.defaults | {name: _read_fixed(declared.input[name], raw) for name, raw in held.items()}
    dtype = store.get("dtype", "float64")
    dtype = dtype.__name__ if isinstance(dtype, type) else str(dtype)
    sweep = Sweep(
        declared,
        axes,
        {name: values[name] for name in declared.input if name in values and name not in axes},
        dtype=match_name(dtype, ("float64", "float32"), "dtype"),
        compression=match_name(store.get("compression", "lz4"), ("lz4", "zstd", "none"), "compression"),
        chunks={
            n: read_count(f"chunks.{n}", v)
            for n, v in named(store.get("chunks", {}), axes, "grid axis", "chunks").items()
        },
    )
    if sweep.points > MOST_POINTS:
        raise InputError(f"the grid has {sweep.points:.3g} points; the limit is {MOST_POINTS:.0e}")
    chosen = choose_outputs(declared, outputs, {*axes, *values}, sweep.labels)
    sweep = replace(sweep, outputs=chosen, reduce=_read_reductions(sweep, reduce))
    if len(sweep.reductions) < sum(
        len(r.over) if r.op.startswith("arg") else 1 for r in sweep.reduce.values()
    ):
        raise InputError("reduce: two entries would be stored under one name; rename one")
    if clashes := sweep.reductions.keys() & {*declared.input, *declared.output}:
        raise InputError(
            f"reduce: '{min(clashes)}' is the name of a variable of {declared.name}; pick another"
        )
    if not sweep.results:
        raise InputError("outputs names nothing to compute; leave it out to get every output")
    warn_of_ignored(
        declared,
        sweep.labels,
        [*axes, *(n for n in held if values[n] != declared.defaults.get(n))],
        sweep.fixed,
    )
    return sweep


def _read_fixed(variable: Variable, raw: Any) -> float | str:
    if isinstance(raw, list | tuple | Mapping) or getattr(raw, "ndim", 0) > 0:
        raise InputError(f"fixed '{variable.name}' must be one value; to sweep it, move it to grid")
    if variable.is_text:
        return read_label(variable, raw)
    value = float(check_range(variable, np.asarray(read_number(variable, raw))))
    return {"int": int, "bool": bool, "float": float}[variable.dtype](value)


def _read_reductions(sweep: Sweep, raw: object) -> dict[str, Reduction]:
    if not isinstance(raw, Mapping):
        raise InputError(f"reduce must be a table, not {shown(raw)}")
    if len({str(name).lower() for name in raw}) < len(raw):
        raise InputError("reduce: two names differ only in letter case")
    reductions = {}
    for name, entry in raw.items():
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII)):
            raise InputError(f"reduce: the name {shown(name)} must be a letter, then letters, digits or _")
        if not isinstance(entry, Mapping):
            raise InputError(
                f"reduce.{name}: each entry is a table with a name of your own, "
                'as in best = { op = "max", of = "effectiveness", over = "ntu" }'
            )
        try:
            reductions[name] = _read_reduction(sweep, named(entry, ("op", "of", "over"), "key"))
        except InputError as error:
            raise InputError(f"reduce.{name}: {error}") from None
    return reductions


def _read_reduction(sweep: Sweep, entry: dict[str, Any]) -> Reduction:
    if missing := [key for key in ("op", "of", "over") if key not in entry or entry[key] in ([], ())]:
        raise InputError(f"missing '{missing[0]}'")
    op = match_name(entry["op"], OPERATIONS, "op")
    (of,) = choose_outputs(sweep.model, [entry["of"]], {*sweep.axes, *sweep.fixed}, sweep.labels)
    axes = entry["over"] if isinstance(entry["over"], list | tuple) else [entry["over"]]
    over = {match_name(axis, sweep.axes, "grid axis") for axis in axes}
    if idle := over - set(sweep.dims(of)):
        raise InputError(f"{of} does not depend on '{min(idle)}', so it cannot be reduced over it")
    return Reduction(op, of, tuple(dim for dim in sweep.axes if dim in over))
