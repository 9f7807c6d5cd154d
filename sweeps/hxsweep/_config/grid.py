"""The `[grid]` section. Each axis is a dimension, along which one input varies, or several together."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from hxsweep._config.axes import Listed, Spaced, read_axis
from hxsweep._config.cases import Cases, Columns, is_gap, read_cases
from hxsweep._config.chaining import new_names
from hxsweep._config.draws import LAWS, SETTINGS, Draws, Samples, read_samples
from hxsweep._config.gaps import with_gaps
from hxsweep._config.reductions import check_own_name
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import named
from hxsweep._formulas.derived import read_derived
from hxsweep._messages.errors import InputError, spelt
from hxsweep._python.files import names_a_file
from hxsweep._sheets.headers import known_outputs

Axis: TypeAlias = Listed | Spaced | Cases | Samples


class Coordinate(NamedTuple):
    dim: str
    values: Axis | Draws


def _entry(axis: object, key: str) -> Any:
    found = (value for k, value in axis.items() if spelt(k, [key])) if isinstance(axis, Mapping) else iter(())
    return next(found, None)


def _is_joint(axis: object) -> bool:
    return _entry(axis, "cases") is not None or _entry(axis, "samples") is not None


def _is_file(axis: object) -> bool:
    return isinstance(_entry(axis, "cases"), str | os.PathLike)


def _is_table(axis: object) -> bool:
    """Whether the cases are yet to be read from a file, a DataFrame or a dict of arrays."""
    cases = _entry(axis, "cases")
    return _is_file(axis) or (hasattr(cases, "items") and not isinstance(cases, Columns))


def _table(sections: Mapping[str, Any], key: str) -> Mapping[Any, Any]:
    return table if isinstance(table := sections.get(key), Mapping) else {}


def fits_in(sections: Mapping[str, Any]) -> dict[Any, Any]:
    """The `fit` of each sample axis that has one. An input of that name has a distribution instead."""
    axes = {
        dim: axis for dim, axis in _table(sections, "grid").items() if _entry(axis, "samples") is not None
    }
    fits = {dim: _entry(axis, "fit") for dim, axis in axes.items()}
    return {
        dim: fit
        for dim, fit in fits.items()
        if fit is not None and all(_entry(fit, law) is None for law in LAWS)
    }


def names_files(config: Mapping[str, Any]) -> bool:
    """A cube's config never does, and whoever read one that did would open or run the file."""
    has_tables = any(map(_is_file, _table(config, "grid").values())) or bool(fits_in(config))
    return names_a_file(config.get("model")) or has_tables


@contextmanager
def _blaming(dim: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"grid.{dim}: {error}") from None


def sampled(sections: Mapping[str, Any]) -> list[Any]:
    """The inputs of the sample axes, as they are typed."""
    axes = [axis for axis in _table(sections, "grid").values() if _entry(axis, "samples") is not None]
    return [key for axis in axes for key in axis if not spelt(key, SETTINGS)]


def raw_values(sections: Mapping[str, Any]) -> dict[Any, Any]:
    """What the config gives each input, unchecked. It tells which inputs there are, and of what kind."""
    values: dict[Any, Any] = dict.fromkeys(sampled(sections), 1.0)
    for dim, axis in _table(sections, "grid").items():
        if not _is_joint(axis):
            values[dim] = axis
            continue
        cases, columns = _entry(axis, "cases"), {}
        if isinstance(cases, Columns):
            columns = {
                key: each.tolist() if getattr(each, "dtype", 0) == "O" else each
                for key, each in cases.items()
            }
        elif isinstance(cases, list | tuple):
            for key, cell in (item for row in cases if isinstance(row, Mapping) for item in row.items()):
                columns.setdefault(key, []).append(cell)
        stamps = _entry(axis, "stamps")
        others = [str(each) for each in (dim, *(stamps if isinstance(stamps, list | tuple) else ()))]
        values |= {key: _without_gaps(cells) for key, cells in columns.items() if not spelt(key, others)}
    return values | dict(_table(sections, "fixed"))


def _without_gaps(cells: Any) -> Any:
    """Of labels, each once."""
    if not isinstance(cells, list):
        return cells
    present = [cell for cell in cells if not (isinstance(cell, str) and cell in ("", "nan"))]
    return list(dict.fromkeys(present)) if all(type(cell) is str for cell in present) else present


def with_files_read(sections: Mapping[str, Any], model: Model, folder: Path) -> Mapping[str, Any]:
    grid = dict(_table(sections, "grid"))
    for dim in fits_in(sections):
        from hxsweep._config.fitted import with_fit_spelled_out

        with _blaming(dim):
            grid[dim] = with_fit_spelled_out(grid[dim], model, folder)
        sections = {**sections, "grid": grid}
    if not any(map(_is_table, grid.values())):
        return sections
    from hxsweep._config.case_tables import cases_in_table  # PyArrow is slow to import

    model = replace(model, declared=tuple(known_outputs(model).values()), closed=True)
    derived = read_derived(sections.get("derived", {}), model)
    known = [*model.input, *model.output, *derived]
    more = new_names(sections, derived, model, known)
    given = [spelt(key, [*model.input, *more]) or "" for key in raw_values(sections)]
    for dim, axis in grid.items():
        if _is_table(axis):
            with _blaming(dim):
                grid[dim] = cases_in_table(check_own_name(dim), axis, folder, model, more, given)
    return {**sections, "grid": grid}


def read_grid(raw: Any, model: Model) -> dict[str, Axis]:
    what = f"{model.name} input"
    joint = [key for key, axis in raw.items() if _is_joint(axis)] if isinstance(raw, Mapping) else []
    for key, axis in raw.items() if isinstance(raw, Mapping) else ():
        is_unknown = isinstance(axis, Mapping) and key not in joint and not spelt(key, model.input)
        if is_unknown and (_entry(axis, "fit") is not None or "std_error" in axis):
            raise InputError(f"grid.{key}: a fit is drawn from with {{ samples = 1024, fit = ... }}")
        if is_unknown and any(spelt(each, model.input) for each in axis):
            raise InputError(f"grid.{key}: an axis of several inputs needs `samples` or `cases`")
    axes: dict[str, Axis] = {}
    for dim, axis in named(raw, [*model.input, *map(str, joint)], what, "grid").items():
        if not _is_joint(axis):
            axes[dim] = read_axis(model.input[dim], axis)
            continue
        with _blaming(dim):
            if spelt(check_own_name(dim), [*model.input, *model.output]):
                raise InputError(
                    f"this is a variable of {model.name}; an axis of cases or samples needs a name of its own"
                )
            read = read_samples if _entry(axis, "cases") is None else read_cases
            axes[dim] = read(dim, axis, model.input, what)
    columns_of(axes)
    return axes


def allowing_gaps(model: Model, axes: Mapping[str, Axis]) -> Model:
    gappy = {
        name: list(dict.fromkeys(values[~is_gap(values)].tolist())) if name in model.switches else []
        for axis in axes.values()
        if isinstance(axis, Cases)
        for name, values in ((name, axis.columns[name].values) for name in axis.gappy)
    }
    return with_gaps(model, gappy) if gappy else model


def columns_of(axes: Mapping[str, Axis]) -> dict[str, Coordinate]:
    """Each input that varies."""
    columns: dict[str, Coordinate] = {}
    for dim, axis in axes.items():
        own: Mapping[str, Any] = axis.columns if isinstance(axis, Cases | Samples) else {dim: axis}
        for name, values in own.items():
            if name in columns:
                raise InputError(f"'{name}' is in both grid.{columns[name].dim} and grid.{dim}; keep one")
            columns[name] = Coordinate(dim, values)
    return columns
