"""Reads the sections of a config into a sweep, and checks them against each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hxsweep._config.axes import Listed
from hxsweep._config.chaining import expressions_in, not_a_number
from hxsweep._config.draws import Samples
from hxsweep._config.grid import allowing_gaps, columns_of, read_grid, with_files_read
from hxsweep._config.modelling import base_model, read_model
from hxsweep._config.reduce_section import Setting, read_reductions
from hxsweep._config.reductions import Reduction
from hxsweep._config.sweep import Sweep
from hxsweep._declaring.dependence import choose_outputs, warn_of_ignored
from hxsweep._declaring.values import check_range, named, read_count, read_label, read_number
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, match_name, spelt

MOST_POINTS, MOST_AXES = 10**14, 32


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
