"""A box of a sweep as Dask arrays."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.blockwise import blockwise
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArraySliceDep

from hxsweep._config.sweep import Sweep
from hxsweep._cubes import selections
from hxsweep._cubes.selections import Results
from hxsweep._engine.blocks import Places, lengths, positions
from hxsweep._engine.layout import Lengths
from hxsweep._engine.reduction import Partial, pass_of

_Slices = tuple[slice, ...]


def dask_arrays(sweep: Sweep, names: Sequence[str], places: Places, identity: str = "") -> dict[str, Any]:
    """Outputs of the same dimensions, or reductions that one pass computes. `identity` is the sweep's."""
    shape = lengths(places)
    chunk = selections.block_of(sweep, names, shape)
    identity = identity or tokenize(
        json.dumps(sweep.describe(), default=repr), sweep.model.calls_python and sweep.model.token
    )
    label = f"hxsweep-{tokenize(identity, names, list(places.items()))}"
    reused = {name: _reused(sweep, name, places, chunk, identity) for name in sorted(sweep.uses(*names))}
    task = _Task(sweep, names, places, tuple(reused))
    if names[0] in sweep.reductions:
        shape, chunk = {**shape, "": selections.count_parts(sweep, names[0])}, {**chunk, "": 1}
        parts = _map_with(label, task.part, shape, chunk, reused.values())
        meta = np.empty((0,) * len(places), object)
        blocks = da.blockwise(
            task.joined, list(places), parts, list(shape), name=f"joined-{label}", meta=meta
        )
    else:
        blocks = _map_with(label, task.outputs, shape, chunk, reused.values())
    metas = {name: np.empty((0,) * blocks.ndim, selections.dtype_of(sweep, name)) for name in names}
    return {name: blocks.map_blocks(_item, name, name=f"{name}-{label}", meta=metas[name]) for name in names}


def _places_of(sweep: Sweep, name: str, places: Places) -> Places:
    """Where a reduction is needed for a result at these places: all along any axis that they lack."""
    return {dim: places.get(dim, range(sweep.length(dim))) for dim in sweep.dims(name)}


def _reused(
    sweep: Sweep, name: str, places: Places, chunk: Lengths, identity: str
) -> tuple[Any, tuple[str, ...]]:
    """A reduction's Dask array, cut as its user is, and its dimensions. It shares the cube's own tasks."""
    together = [each for each in sweep.reductions if pass_of(sweep, each) == pass_of(sweep, name)]
    array, dims = (
        dask_arrays(sweep, together, _places_of(sweep, name, places), identity)[name],
        sweep.dims(name),
    )
    return array.rechunk({axis: chunk[dim] for axis, dim in enumerate(dims) if dim in chunk}), dims


def _map_with(
    label: str,
    function: Callable[..., Any],
    shape: Lengths,
    chunk: Lengths,
    arrays: Collection[tuple[Any, Any]],
) -> Any:
    """Call `function` on each block's slices, and on its piece of each of the arrays."""
    if not arrays:
        return _map_blocks(label, function, shape, chunk)
    slices = _map_blocks(f"slices-{label}", tuple, shape, chunk)
    others, meta = [each for pair in arrays for each in pair], np.empty((0,) * len(shape), object)
    options: dict[str, Any] = {"name": label, "meta": meta, "concatenate": True, "align_arrays": False}
    return da.blockwise(function, tuple(shape), slices, tuple(shape), *others, **options)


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


class _Pieces(NamedTuple):
    """The pieces of finished reductions that a task was handed, each with its places."""

    arrays: Mapping[str, tuple[Places, Any]]

    def in_box(self, name: str, places: Places) -> Any:
        return self.at_points(name, dict(zip(places, np.ix_(*map(positions, places.values())), strict=True)))

    def at_points(self, name: str, points: Mapping[str, Any]) -> Any:
        places, values = self.arrays[name]
        index = []
        for dim, along in places.items():
            order = np.argsort(held := positions(along))
            index.append(order[np.searchsorted(held, points[dim], sorter=order)])
        return np.asarray(values)[tuple(index)]


@dataclass(frozen=True, eq=False)
class _Task:
    sweep: Sweep
    names: Sequence[str]
    places: Places
    reused: tuple[str, ...]

    def _block(self, slices: _Slices, pieces: Sequence[Any]) -> tuple[Places, _Pieces]:
        inner = {dim: along[each] for (dim, along), each in zip(self.places.items(), slices, strict=False)}
        named = zip(self.reused, pieces, strict=True)
        return inner, _Pieces({name: (_places_of(self.sweep, name, inner), each) for name, each in named})

    def outputs(self, slices: _Slices, *pieces: Any) -> Results:
        inner, held = self._block(slices, pieces)
        return selections.outputs_in(self.sweep.reading(held), self.names, inner)

    def part(self, slices: _Slices, *pieces: Any) -> tuple[Partial, Places, _Pieces]:
        inner, held = self._block(slices, pieces)
        return (
            selections.reduced_part(self.sweep.reading(held), self.names, inner, slices[-1].start),
            inner,
            held,
        )

    def joined(self, parts: list[tuple[Partial, Places, _Pieces]]) -> Results:
        _, inner, held = parts[0]
        return selections.reductions_from(
            self.sweep.reading(held), self.names, inner, [each[0] for each in parts]
        )


def _item(results: Results, name: str) -> Any:  # Dask would take `operator.getitem` for a slice
    return results[name]
