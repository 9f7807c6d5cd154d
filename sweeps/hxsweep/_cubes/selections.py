"""A sweep's values at chosen places on its axes, computed there and nowhere else."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.axes import Listed, all_values
from hxsweep._config.sweep import Sweep
from hxsweep._declaring.values import Coded
from hxsweep._engine import layout
from hxsweep._engine.blocks import Blocks, forget_reasons, has_nans
from hxsweep._engine.layout import Lengths
from hxsweep._engine.points import evaluate_points
from hxsweep._engine.reduction import Partial, Reducer, fold_of

Places: TypeAlias = Mapping[str, range | NDArray[np.intp]]
"""A box: for each dimension of a variable, in the cube's order, some positions along it."""

Results: TypeAlias = dict[str, NDArray[Any]]


def positions(along: range | NDArray[np.intp]) -> NDArray[np.intp]:
    return np.arange(along.start, along.stop, along.step) if isinstance(along, range) else along


def lengths(places: Places) -> dict[str, int]:
    return {dim: len(along) for dim, along in places.items()}


def dtype_of(sweep: Sweep, name: str) -> np.dtype[Any]:
    dtype = layout.dtype_of(sweep, name)
    return np.dtype(object if dtype == "str" else dtype)


def block_of(sweep: Sweep, names: Sequence[str], shape: Lengths, least: float = 0) -> dict[str, int]:
    """How much to compute at a time of variables that one pass gives."""
    if reduction := sweep.reductions.get(names[0]):
        chunk = Reducer(sweep, reduction.of, reduction.over).chunk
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
    inputs: dict[str, Any] = {}
    for key, value in sweep.fixed.items():
        inputs[key] = Coded((value,), np.array(0)) if isinstance(value, str) else np.array(value, float)
    for dim, axis in sweep.axes.items():
        where = points.get(dim, np.array(0))
        if sweep.variable(dim).is_text:
            inputs[dim] = Coded(tuple(all_values(axis)), where)
        else:
            inputs[dim] = np.asarray(axis.take(where), float)
    return _finished(sweep, name, evaluate_points(sweep.model, inputs, [name])[name])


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
    results = Blocks(_narrowed(sweep, places), shape).compute(dict.fromkeys(shape, 0), tuple(names))
    axes = [order.index(dim) for dim in places]
    return {
        name: _finished(sweep, name, values).reshape(tuple(shape.values())).transpose(axes)
        for name, values in results.items()
    }


def count_parts(sweep: Sweep, name: str) -> int:
    reduction = sweep.reductions[name]
    return Reducer(sweep, reduction.of, reduction.over).parts


def reduced_part(sweep: Sweep, names: Sequence[str], places: Places, part: int) -> Partial:
    reducer = _reducer(sweep, names[0], places)
    folds = {fold_of(sweep.reductions[name]) for name in names}
    return reducer.compute(Blocks(reducer.sweep, reducer.block), dict.fromkeys(places, 0), part, folds)


def reductions_from(sweep: Sweep, names: Sequence[str], places: Places, parts: list[Partial]) -> Results:
    reducer, whole = _reducer(sweep, names[0], places), Partial.merged(parts)
    axes = [reducer.order.index(dim) for dim in places]
    return {
        name: _cast(sweep, name, reducer.finish(whole, sweep.reductions[name])).transpose(axes)
        for name in names
    }


def _reducer(sweep: Sweep, name: str, places: Places) -> Reducer:
    """It cuts the reduced axes as the whole grid's does, so that a mean has the same bits in any slice."""
    reduction, shape = sweep.reductions[name], lengths(places)
    reducer = Reducer(sweep, reduction.of, reduction.over)
    reducer.sweep, reducer.kept, reducer.chunk = _narrowed(sweep, places), shape, shape
    reducer.block = {dim: min(length, shape.get(dim, length)) for dim, length in reducer.block.items()}
    return reducer


def _narrowed(sweep: Sweep, places: Places) -> Sweep:
    """A sweep whose axes begin with these places."""
    axes = dict(sweep.axes)
    for dim, along in places.items():
        # A switch keeps all its labels as well, since they decide which axes an output has.
        rest = np.arange(len(axes[dim]) if dim in sweep.model.switches else 0)
        axes[dim] = Listed(axes[dim].take(np.concatenate([positions(along), rest])))
    return replace(sweep, axes=axes)


def _finished(sweep: Sweep, name: str, values: NDArray[Any]) -> NDArray[Any]:
    if values.size and has_nans(values):
        forget_reasons(values)
    return _cast(sweep, name, values)


def _cast(sweep: Sweep, name: str, values: NDArray[Any]) -> NDArray[Any]:
    dtype = dtype_of(sweep, name)
    with np.errstate(over="ignore"):
        return np.asarray(values == 1) if dtype.kind == "b" else values.astype(dtype, copy=False)
