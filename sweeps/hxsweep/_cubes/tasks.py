"""A box of a sweep as Dask arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.blockwise import blockwise
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArraySliceDep

from hxsweep._config.sweep import Sweep
from hxsweep._cubes import selections
from hxsweep._cubes.selections import Results
from hxsweep._engine.blocks import Places, lengths
from hxsweep._engine.layout import Lengths
from hxsweep._engine.reduction import Partial

_Slices = tuple[slice, ...]


def dask_arrays(sweep: Sweep, names: Sequence[str], places: Places) -> dict[str, Any]:
    """Outputs of the same dimensions, or reductions of one output over the same axes."""
    shape = lengths(places)
    chunk = selections.block_of(sweep, names, shape)
    identity = sweep.describe(), sweep.model.calls_python and sweep.model.token
    label = f"hxsweep-{tokenize(identity, names, list(places.items()))}"
    if names[0] in sweep.reductions:
        shape, chunk = {**shape, "": selections.count_parts(sweep, names[0])}, {**chunk, "": 1}
        parts = _map_blocks(label, partial(_part, sweep, names, places), shape, chunk)
        join, meta = partial(_joined, sweep, names), np.empty((0,) * len(places), object)
        blocks = da.blockwise(join, list(places), parts, list(shape), name=f"joined-{label}", meta=meta)
    else:
        blocks = _map_blocks(label, partial(_outputs, sweep, names, places), shape, chunk)
    metas = {name: np.empty((0,) * blocks.ndim, selections.dtype_of(sweep, name)) for name in names}
    return {name: blocks.map_blocks(_item, name, name=f"{name}-{label}", meta=metas[name]) for name in names}


def _map_blocks(label: str, function: Callable[[_Slices], Any], shape: Lengths, chunk: Lengths) -> Any:
    """Call `function` on each block's slices.

    The layer depends on no other, so Dask builds only the tasks that are read. Given arrays of
    indices instead, it would first build them all.
    """
    dims, meta = tuple(shape), np.empty((0,) * len(shape), object)
    chunks = da.core.normalize_chunks([chunk[dim] for dim in dims], tuple(shape.values()))
    layer: Any = {(label,): (function, ())}
    if dims:
        layer = blockwise(function, label, dims, ArraySliceDep(chunks), dims, numblocks={})
    return da.Array(HighLevelGraph.from_collections(label, layer), label, chunks, meta=meta)


def _inner(places: Places, slices: _Slices) -> Places:
    return {dim: along[each] for (dim, along), each in zip(places.items(), slices, strict=True)}


def _outputs(sweep: Sweep, names: Sequence[str], places: Places, slices: _Slices) -> Results:
    return selections.outputs_in(sweep, names, _inner(places, slices))


def _part(sweep: Sweep, names: Sequence[str], places: Places, slices: _Slices) -> tuple[Partial, Places]:
    inner = _inner(places, slices[:-1])
    return selections.reduced_part(sweep, names, inner, slices[-1].start), inner


def _joined(sweep: Sweep, names: Sequence[str], parts: list[tuple[Partial, Places]]) -> Results:
    return selections.reductions_from(sweep, names, parts[0][1], [each for each, _ in parts])


def _item(results: Results, name: str) -> Any:  # Dask would take `operator.getitem` for a slice
    return results[name]
