"""A cube that is computed only when, and where, it is read."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.blockwise import blockwise
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArraySliceDep
from numpy.typing import NDArray

from hxsweep._config.axes import all_values
from hxsweep._config.sweep import Sweep
from hxsweep._engine import layout
from hxsweep._engine.blocks import Blocks, forget_reasons, has_nans
from hxsweep._engine.layout import Lengths
from hxsweep._engine.reduction import Partial, Reducer, fold_of, reduction_groups
from hxsweep._store.metadata import cube_attributes, variable_attributes

_Slices = tuple[slice, ...]


def lazy_cube(sweep: Sweep) -> xr.Dataset:
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in sweep.results:
        if name not in sweep.reductions:
            groups.setdefault(sweep.dims(name), []).append(name)
    arrays: dict[str, Any] = {}
    for dims, names in groups.items():
        shape, order = layout.shape_of(sweep, dims), layout.memory_order(sweep, dims)
        held = {**sweep.chunks, **layout.one_label_each(sweep)}
        chunk = layout.cut(shape, order, 8 * layout.BLOCK_POINTS // min(len(names), 4), held)
        blocks = _map_blocks(sweep, names, partial(_outputs, sweep, tuple(names), order, dims), shape, chunk)
        arrays |= {name: _pick(sweep, blocks, name) for name in names}
    for of, over, names in reduction_groups(sweep):
        arrays |= _reductions(Reducer(sweep, of, over), names)

    values: dict[str, Any] = {name: ((name,), all_values(axis)) for name, axis in sweep.axes.items()}
    values |= {name: ((), np.array(value, object)) for name, value in sweep.fixed.items()}
    coordinates = {
        name: (dims, data.astype(_dtype(sweep, name)), variable_attributes(sweep, name))
        for name, (dims, data) in values.items()
    }
    variables = {
        name: (sweep.dims(name), arrays[name], variable_attributes(sweep, name)) for name in sweep.results
    }
    return xr.Dataset(variables, coordinates, cube_attributes(sweep))


def _dtype(sweep: Sweep, name: str) -> np.dtype[Any]:
    dtype = layout.dtype_of(sweep, name)
    return np.dtype(object if dtype == "str" else dtype)


def _map_blocks(sweep: Sweep, names: list[str], function: Any, shape: Lengths, chunk: Lengths) -> Any:
    """Call `function` on each block's slices.

    The layer depends on no other, so Dask builds only the tasks that are read. Given arrays of
    indices instead, it would first build them all.
    """
    token = hashlib.sha256(json.dumps([sweep.describe(), names, shape, chunk]).encode()).hexdigest()
    name, dims, meta = f"hxsweep-{token}", tuple(shape), np.empty((0,) * len(shape), object)
    chunks = da.core.normalize_chunks([chunk[dim] for dim in dims], tuple(shape.values()))
    layer: Any = {(name,): (function, ())}
    if dims:
        layer = blockwise(function, name, dims, ArraySliceDep(chunks), dims, numblocks={})
    return da.Array(HighLevelGraph.from_collections(name, layer), name, chunks, meta=meta)


def _pick(sweep: Sweep, blocks: Any, name: str) -> Any:
    dtype = _dtype(sweep, name)
    meta = np.empty((0,) * blocks.ndim, dtype)
    return blocks.map_blocks(_item, name, dtype, name=f"{name}-{blocks.name}", meta=meta)


def _item(results: Mapping[str, NDArray[Any]], name: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        return (
            np.asarray(results[name] == 1) if dtype.kind == "b" else results[name].astype(dtype, copy=False)
        )


def _outputs(
    sweep: Sweep, names: tuple[str, ...], order: tuple[str, ...], dims: tuple[str, ...], slices: _Slices
) -> dict[str, NDArray[Any]]:
    places = dict(zip(dims, slices, strict=True))
    shape = {dim: places[dim].stop - places[dim].start for dim in order}
    results = Blocks(sweep, shape).compute({dim: places[dim].start for dim in dims}, names)
    for values in filter(has_nans, results.values()):
        forget_reasons(values)
    axes = [order.index(dim) for dim in dims]
    return {name: values.reshape(tuple(shape.values())).transpose(axes) for name, values in results.items()}


def _reductions(reducer: Reducer, names: list[str]) -> dict[str, Any]:
    sweep, kept = reducer.sweep, list(reducer.kept)
    shape, chunk = {**reducer.kept, "part": reducer.parts}, {**reducer.chunk, "part": 1}
    parts = _map_blocks(sweep, names, partial(_part, reducer, names), shape, chunk)
    meta = np.empty((0,) * len(kept), object)
    joined = da.blockwise(
        partial(_joined, reducer, names), kept, parts, list(shape), name=f"joined-{parts.name}", meta=meta
    )
    return {name: _pick(sweep, joined, name) for name in names}


def _part(reducer: Reducer, names: list[str], slices: _Slices) -> tuple[Partial, list[int]]:
    *kept, part = slices
    start = {dim: each.start for dim, each in zip(reducer.kept, kept, strict=True)}
    folds = {fold_of(reducer.sweep.reductions[name]) for name in names}
    result = reducer.compute(Blocks(reducer.sweep, reducer.block), start, part.start, folds)
    return result, [each.stop - each.start for each in kept]


def _joined(reducer: Reducer, names: list[str], parts: list[tuple[Partial, list[int]]]) -> dict[str, Any]:
    whole = Partial.merged([each for each, _ in parts])
    axes = [reducer.order.index(dim) for dim in reducer.kept]
    inside: Any = (*map(slice, parts[0][1]), ...)
    return {
        name: reducer.finish(whole, reducer.sweep.reductions[name]).transpose(axes)[inside] for name in names
    }


chunked_cube = lazy_cube
