"""A sweep's values at chosen places on its axes, computed there and nowhere else."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._engine import layout
from hxsweep._engine.blocks import Blocks, Places, lengths, positions
from hxsweep._engine.counts import forget_reasons, has_nans
from hxsweep._engine.folding import Folding
from hxsweep._engine.layout import Lengths
from hxsweep._engine.places import values_at
from hxsweep._engine.reduction import Partial, Reducer

Results: TypeAlias = dict[str, NDArray[Any]]


class Recomputed:
    """Reductions that are not stored anywhere, and so are computed for whatever uses them."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep

    def in_box(self, name: str, places: Places) -> NDArray[Any]:
        return in_box(self.sweep, name, places)

    def at_points(self, name: str, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
        return at_points(self.sweep, name, points) if points else in_box(self.sweep, name, {})


def self_contained(sweep: Sweep) -> Sweep:
    """The sweep, able to compute what uses a reduction."""
    return sweep.reading(Recomputed(sweep)) if sweep.reused and sweep.finished is None else sweep


def dtype_of(sweep: Sweep, name: str) -> np.dtype[Any]:
    dtype = layout.dtype_of(sweep, name)
    return np.dtype(object if dtype == "str" else dtype)


def block_of(sweep: Sweep, names: Sequence[str], shape: Lengths, least: float = 0) -> dict[str, int]:
    """How much to compute at a time of variables that one pass gives."""
    if names[0] in sweep.reductions:
        chunk = Reducer(sweep, names[0]).layout(names[0]).chunk
        return {dim: min(chunk[dim], length) for dim, length in shape.items()}
    order, held = layout.memory_order(sweep, list(shape)), {**sweep.chunks, **layout.one_label_each(sweep)}
    return layout.cut(shape, order, max(8 * layout.BLOCK_POINTS // min(len(names), 4), least), held)


def in_box(sweep: Sweep, name: str, places: Places) -> NDArray[Any]:
    """One variable at every combination of the places."""
    shape = lengths(places)
    values = np.empty(tuple(shape.values()), dtype_of(sweep, name))
    if not values.size:
        return values
    block = block_of(sweep, [name], shape)
    for corner in layout.corners(dict.fromkeys(shape, 0), shape, block, shape):
        slices = {dim: slice(start, start + block[dim]) for dim, start in corner.items()}
        inner = {dim: places[dim][each] for dim, each in slices.items()}
        if name in sweep.reductions:
            parts = [reduced_part(sweep, [name], inner, part) for part in range(count_parts(sweep, name))]
            results = reductions_from(sweep, [name], inner, parts)
        else:
            results = outputs_in(sweep, [name], inner)
        region: Any = (*slices.values(), ...)
        values[region] = results[name]
    return values


def at_points(sweep: Sweep, name: str, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
    """One variable at positions that broadcast against each other."""
    if name in sweep.reductions:
        return _reduced_at(sweep, name, points)
    return _finished(sweep, name, values_at(self_contained(sweep), [name], points)[name])


def _reduced_at(sweep: Sweep, name: str, points: Mapping[str, NDArray[np.intp]]) -> NDArray[Any]:
    """Row by row: the points that differ only along the most varied dimension make a box."""
    *others, last = sorted(points, key=lambda dim: len(np.unique(points[dim])))
    spread = dict(zip(points, np.broadcast_arrays(*points.values()), strict=True))
    shape = spread[last].shape
    rows: dict[tuple[int, ...], list[int]] = {}
    for number in range(spread[last].size):
        rows.setdefault(tuple(spread[dim].flat[number] for dim in others), []).append(number)
    values = np.empty(spread[last].size, dtype_of(sweep, name))
    for row in rows.values():
        places = {dim: along.flat[row if dim == last else row[:1]] for dim, along in spread.items()}
        values[row] = in_box(sweep, name, places).ravel()
    return values.reshape(shape)


def outputs_in(sweep: Sweep, names: Sequence[str], places: Places) -> Results:
    """Outputs of the same dimensions over one block, which has one label of each switch."""
    order = layout.memory_order(sweep, list(places))
    shape = {dim: len(places[dim]) for dim in order}
    results = Blocks(self_contained(sweep), shape, places).compute(dict.fromkeys(shape, 0), tuple(names))
    axes = [order.index(dim) for dim in places]
    return {
        name: _finished(sweep, name, values).reshape(tuple(shape.values())).transpose(axes)
        for name, values in results.items()
    }


def count_parts(sweep: Sweep, name: str) -> int:
    return Reducer(sweep, name).parts


def reduced_part(sweep: Sweep, names: Sequence[str], places: Places, part: int) -> Partial:
    folds = {sweep.reductions[name].fold for name in names}
    partial = Folding(Reducer(self_contained(sweep), names[0]), folds).compute(places, part)
    assert partial is not None
    return partial


def reductions_from(sweep: Sweep, names: Sequence[str], places: Places, parts: list[Partial]) -> Results:
    """A dimension of the reduction's own comes whole, unless it has `places`."""
    reducer, whole, results = Reducer(self_contained(sweep), names[0]), Partial.merged(parts), {}
    order = [*reducer.order, *reducer.own]
    for name in names:
        values = _cast(sweep, name, reducer.finish(name, whole, places)[0])
        values = values.transpose([order.index(dim) for dim in sweep.dims(name)])
        results[name] = values[..., positions(places[order[-1]])] if places.keys() & reducer.own else values
    return results


def _finished(sweep: Sweep, name: str, values: NDArray[Any]) -> NDArray[Any]:
    if values.size and has_nans(values):
        forget_reasons(values)
    return _cast(sweep, name, values)


def _cast(sweep: Sweep, name: str, values: NDArray[Any]) -> NDArray[Any]:
    dtype = dtype_of(sweep, name)
    with np.errstate(over="ignore"):
        return np.asarray(values == 1) if dtype.kind == "b" else values.astype(dtype, copy=False)
