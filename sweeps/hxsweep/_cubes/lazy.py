"""A sweep as a cube that is computed only when, and where, it is read."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hxsweep._config.axes import Spaced, all_values
from hxsweep._config.draws import Samples
from hxsweep._config.sweep import Sweep
from hxsweep._cubes import selections
from hxsweep._cubes.fronts import front_arrays
from hxsweep._cubes.indexing import Lazy, Unmade, dropping, lazy_array_of
from hxsweep._cubes.long_axes import MOST_LISTED, LongIndex
from hxsweep._cubes.selections import dtype_of
from hxsweep._engine.blocks import Places, positions
from hxsweep._engine.layout import shape_of
from hxsweep._engine.reduction import pass_of
from hxsweep._store.datasets import usable
from hxsweep._store.metadata import cube_attributes, variable_attributes


class Computed(Unmade):
    """An output or a reduction."""

    def __init__(self, sweep: Sweep, name: str) -> None:
        super().__init__(shape_of(sweep, sweep.dims(name)), dtype_of(sweep, name))
        self.sweep, self.name = sweep, name

    def in_box(self, places: Places) -> NDArray[Any]:
        return selections.in_box(self.sweep, self.name, places)

    def at_points(self, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
        return selections.at_points(self.sweep, self.name, points)


class _Column(Unmade):
    """An input along a case axis or a sample axis."""

    def __init__(self, column: Any, dim: str, dtype: np.dtype[Any]) -> None:
        super().__init__({dim: len(column)}, dtype)
        self.column = column

    def in_box(self, places: Places) -> NDArray[Any]:
        return self.at_points({dim: positions(along) for dim, along in places.items()})

    def at_points(self, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
        return np.asarray(self.column.take(points[self.dims[0]]), self.dtype)


def indexed_cube(sweep: Sweep, most_listed: float = MOST_LISTED) -> xr.Dataset:
    """Indexing it computes nothing. Reading a variable computes what is left of it, on the calling thread.

    Only Pareto fronts are computed beforehand.
    """
    variables = {}
    fronts = [front_arrays(sweep, dim) for dim, entry in sweep.reduce.items() if entry.op == "pareto"]
    for name in sweep.results:
        if found := [arrays[name] for arrays in fronts if name in arrays]:
            variables[name] = xr.Variable(sweep.dims(name), found[0], variable_attributes(sweep, name))
            continue
        array = Computed(sweep, name)
        # Dask lists every chunk's key to compute any one, so the chunks of a vast cube grow.
        least = min(array.size / 2**17, 2**25)
        encoding = {
            "preferred_chunks": selections.block_of(sweep, [name], shape_of(sweep, array.dims), least)
        }
        variables[name] = xr.Variable(array.dims, Lazy(array), variable_attributes(sweep, name), encoding)
    return usable(xr.Dataset(variables, _coordinates(sweep, most_listed), cube_attributes(sweep)))


def chunked_cube(sweep: Sweep) -> xr.Dataset:
    """Backed by Dask, with an ordinary index on every axis."""
    cube = chunked(indexed_cube(sweep, math.inf))
    for name, variable in cube.data_vars.items():
        if chunks := variable.encoding.get("preferred_chunks"):  # `chunked` could not see into it
            cube[name] = variable.chunk(chunks, token=sweep.model.token + repr(sweep.describe()))
    return cube


def chunked(cube: xr.Dataset) -> xr.Dataset:
    """A slice of an indexed cube as Dask arrays, whose blocks hold the slice's own points and no others.

    Variables that one pass can compute share their tasks. Those of any other cube stay as they are.
    """
    from hxsweep._cubes.tasks import dask_arrays

    groups: dict[Any, dict[Any, Lazy]] = {}
    for name, variable in cube.data_vars.variables.items():
        if (lazy := _uncomputed(variable)) is not None and variable.size:
            sweep = lazy.array.sweep
            reduction = lazy.array.name in sweep.reductions and pass_of(sweep, lazy.array.name)
            key = [each.tobytes() if isinstance(each, np.ndarray) else repr(each) for each in lazy.key.tuple]
            work = (sweep, lazy.array.dims, reduction, sweep.uses(lazy.array.name), *key)
            groups.setdefault(work, {})[name] = lazy
    cube = cube.copy()
    for group in groups.values():
        first = next(iter(group.values()))
        names = list(dict.fromkeys(lazy.array.name for lazy in group.values()))
        arrays = dask_arrays(first.array.sweep, names, first.array.places(first.key))
        for name, lazy in group.items():
            cube.variables[name].data = arrays[lazy.array.name][dropping(first.key)]
            cube.variables[name].encoding = {}
    return cube


def _uncomputed(variable: xr.Variable) -> Any:
    lazy = lazy_array_of(variable)
    return lazy if lazy is not None and isinstance(lazy.array, Computed) else None


def _coordinates(sweep: Sweep, most_listed: float) -> xr.Coordinates:
    variables: dict[Any, xr.Variable] = {}
    indexes: dict[Any, Any] = {}
    for name, (dim, axis) in sweep.coordinates.items():
        dtype = dtype_of(sweep, name)
        if name != dim:
            variables[name] = xr.Variable((dim,), Lazy(_Column(axis, dim, dtype)))
            continue
        if isinstance(axis, Spaced) and len(axis) > most_listed:
            indexes[name] = LongIndex(axis, range(len(axis)), dtype, name, name)
        elif isinstance(axis, Samples):
            indexes[name] = xr.indexes.PandasIndex(pd.RangeIndex(len(axis)), name, dtype)
        else:
            indexes[name] = xr.indexes.PandasIndex(all_values(axis).astype(dtype), name, dtype)
        variables |= indexes[name].create_variables()
    for name, value in sweep.fixed.items():
        variables[name] = xr.Variable((), np.array(value, dtype_of(sweep, name)))
    for name, variable in variables.items():
        variable.attrs = variable_attributes(sweep, name)
    return xr.Coordinates(variables, indexes)
