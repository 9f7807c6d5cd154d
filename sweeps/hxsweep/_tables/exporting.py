"""Writes a slice of a cube as CSV, a workbook or netCDF, a block at a time."""

from __future__ import annotations

import itertools
import json
import math
import shutil
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pyarrow as pa
import xarray as xr
from dask.system import cpu_count

from hxsweep._cubes.loading import replacing
from hxsweep._messages.errors import InputError, RunError, explaining_damage, size_text
from hxsweep._store.described import coordinates_in
from hxsweep._tables.converting import Units, in_units, titled, variables_in, warn_of_idle_units
from hxsweep._tables.workbooks import about, check_rows, write_workbook
from hxsweep._tables.writing import csv_blocks, write_csv
from hxsweep._units.showing import Shown

MOST_CSV_ROWS = 100_000_000
MOST_NETCDF_BYTES = 100_000_000_000
_BLOCK_CELLS = 8_000_000
_NARROW = "narrow it with --sel or --outputs"


@explaining_damage()
def write_rows(cube: xr.Dataset, path: str | None, chosen: Units) -> None:
    """One row for each point, the last axis changing fastest."""
    swept = [
        name for name, (dim, _) in coordinates_in(cube.attrs["config"]).items() if dim and name in cube.coords
    ]
    sizes = {str(axis): cube.sizes[axis] for axis in (*swept, *cube.dims) if axis in cube.dims}
    rows = math.prod(sizes.values())
    if chosen.for_workbook:
        check_rows(rows, f"{_NARROW}, or write CSV or netCDF")
    if rows > MOST_CSV_ROWS:
        raise InputError(
            f"the slice has {rows:,} rows, and the limit for CSV is {MOST_CSV_ROWS:,}; "
            f"{_NARROW}, or write netCDF"
        )
    names = [*swept, *map(str, cube.data_vars)]
    config = cube.attrs["config"]
    held = [name for name in config["fixed"] if name in cube.coords and chosen.for_workbook]
    warn_of_idle_units(chosen.chosen, [*names, *held])
    units = chosen.of(variables_in(cube, [*names, *held]))
    fixed = [(each, cube[each.name].values.item()) for each in variables_in(cube, held)]
    headers = [titled(name, units) for name in names]
    cube = in_units(cube, units).drop_vars([name for name in cube.coords if name not in names])
    blocks = _blocks(sizes, _BLOCK_CELLS // len(names))
    parts = (_columns(cube.isel(block).compute(), names, list(sizes)) for block in blocks)
    if path is None:
        write_csv(None, headers, parts)
    elif chosen.for_workbook:
        write_workbook(path, headers, parts, about(config["model"], fixed, units, config))
    else:
        with replacing(path) as draft, draft.open("wb") as file:
            _require_room(draft, 2 * rows * len(names))
            file.writelines(csv_blocks(headers, parts))


def _blocks(sizes: Mapping[str, int], most: int) -> Iterator[dict[str, slice]]:
    """Runs of at most `most` consecutive rows."""
    steps = {}
    for axis in reversed(list(sizes)):
        steps[axis] = max(min(sizes[axis], most), 1)
        most //= sizes[axis]
    for starts in itertools.product(*(range(0, sizes[axis], steps[axis]) for axis in sizes)):
        yield {axis: slice(start, start + steps[axis]) for axis, start in zip(sizes, starts, strict=True)}


def _columns(block: xr.Dataset, names: Sequence[str], dims: list[str]) -> list[pa.Array]:
    sizes = {dim: block.sizes[dim] for dim in dims}
    columns = []
    for name in names:
        variable = block[name].variable
        values = variable.values.ravel()
        own = pa.array(values if values.dtype.kind in "fiub" else values.tolist())
        places = variable.to_base_variable().copy(
            data=np.arange(len(own), dtype="i4").reshape(variable.shape)
        )
        indices = pa.array(places.set_dims(sizes).values.ravel())
        # The values of a short axis are then printed once, not once in every row.
        columns.append(
            pa.DictionaryArray.from_arrays(indices, own) if len(own) <= 4096 else own.take(indices)
        )
    return columns


@explaining_damage()
def write_netcdf(cube: xr.Dataset, path: str, chosen: Units) -> None:
    if cube.nbytes > MOST_NETCDF_BYTES:
        raise InputError(
            f"the slice holds {size_text(cube.nbytes)}, and the limit for netCDF is "
            f"{size_text(MOST_NETCDF_BYTES)}; {_NARROW}"
        )
    variables = variables_in(cube, cube.variables)
    own = {each.name: Shown(each, each.unit) for each in variables if each.unit}  # to spell them for UDUNITS
    cube = in_units(cube, own | chosen.of(variables)).drop_encoding()
    for each in cube.variables.values():
        each.attrs = {key: value for key, value in each.attrs.items() if key != "units" or value}
    cube.attrs = {
        key: _attribute(bool(value) if key == "complete" else value) for key, value in cube.attrs.items()
    }
    for name, variable in list(cube.variables.items()):
        if variable.dtype.kind in "OT":
            cube[name] = _as_text(variable.to_base_variable())
    # Dask's own threads would outlive a failure, and write the draft again after its removal.
    with replacing(path) as draft, ThreadPoolExecutor(cpu_count()) as pool, dask.config.set(scheduler=pool):
        _require_room(draft, cube.nbytes)
        try:
            cube.to_netcdf(draft, engine="netcdf4")
        except RuntimeError as error:  # how the netCDF library reports a full disk
            raise RunError(f"cannot write {path}: {error}") from None


def _as_text(variable: xr.Variable) -> xr.Variable:
    """xarray would load a lazy array of objects whole, to find out what they are."""
    text = variable.astype(object)
    if text.chunks is None or not text.ndim:
        return text.copy(data=np.asarray(text.values, object))
    lengths = text.data.map_blocks(np.vectorize(len, otypes=[int]), meta=np.empty((0,) * text.ndim, int))
    longest = lengths.max().compute()
    return text.astype(f"U{max(longest, 1)}")


def _attribute(value: Any) -> Any:
    """netCDF has no tables and no booleans, so these become JSON text."""
    return json.dumps(value) if isinstance(value, Mapping | list | bool) or value is None else value


def _require_room(draft: Path, size: int) -> None:
    if size > (free := shutil.disk_usage(draft.parent).free):
        raise InputError(
            f"the slice needs at least {size_text(size)}, and {draft.parent} has {size_text(free)} free; "
            f"{_NARROW}"
        )
