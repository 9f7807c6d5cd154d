"""Computes outputs over one block of the grid at a time."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.model import BINDS, IN_RANGE, Labels
from hxsweep._engine.counts import BINDING, count_nans, doubts_in, forget_reasons, has_nans, marked
from hxsweep._engine.kernels import DOUBTS, Array, Node, Program, aligned, binding_limits, nodes_for, reason
from hxsweep._engine.layout import Lengths

Along: TypeAlias = range | NDArray[np.intp]

Places: TypeAlias = Mapping[str, Along]
"""A box: for each of its dimensions, some positions along it."""


def positions(along: Along) -> NDArray[np.intp]:
    return np.arange(along.start, along.stop, along.step) if isinstance(along, range) else along


def lengths(places: Places) -> dict[str, int]:
    return {dim: len(along) for dim, along in places.items()}


def with_reason(name: str, values: Any) -> Array:
    """A finished reduction's values as an input. A stored NaN no longer says why it is one."""
    return np.where(np.isnan(values), reason(f"{name} has no answer"), np.asarray(values, float))


class Inputs:
    """A sweep's inputs over a block of one shape. A block has one label of each switch."""

    def __init__(self, sweep: Sweep, shape: Lengths) -> None:
        self.sweep, self.shape = sweep, shape
        self._labels = {name: labels[0] for name, labels in sweep.labels.items()}
        self.fixed = {
            name: np.full(self.shape_over([]), self._number(name, value))
            for name, value in sweep.fixed.items()
        }
        self.arrays = dict(self.fixed)
        self._along: dict[str, list[tuple[str, Any]]] = {dim: [] for dim in shape}
        self._loaded: dict[str, Along] = {}
        self.reused: list[str] = []
        for name in sweep.inputs_along(shape):
            self.add(name, *sweep.columns[name])

    @property
    def labels(self) -> Labels:
        return tuple(self._labels.items())

    def add(self, name: str, dim: str, column: Any) -> None:
        self.arrays[name] = aligned(self.shape_over([dim]))
        self._along[dim].append((name, column))

    def reuse(self, names: Collection[str]) -> None:
        """From now on, load these finished reductions too."""
        for name in sorted(set(names).difference(self.reused)):
            self.arrays[name] = aligned(self.shape_over(self.sweep.dims(name)))
            self.reused.append(name)
            self._loaded.clear()

    def shape_over(self, dims: Collection[str]) -> tuple[int, ...]:
        return tuple(length if dim in dims else 1 for dim, length in self.shape.items()) or (1,)

    def load(self, box: Places) -> None:
        """If the places are too few, the last is repeated."""
        moved, is_first = {}, not self._loaded
        for dim, length in self.shape.items():
            along, before = box[dim], self._loaded.get(dim)
            if isinstance(along, range) and isinstance(before, range) and along == before:
                continue
            at = positions(along) if len(along) == length else np.pad(along, (0, length - len(along)), "edge")
            for name, column in self._along[dim]:
                values = column.take(at)
                if name in self._labels:
                    self._labels[name] = values[0]
                numbers = [self._number(name, each) for each in values] if values.dtype == object else values
                self.arrays[name].reshape(-1)[:] = numbers
            self._loaded[dim] = moved[dim] = along
        for name in self.reused:
            if is_first or not moved.keys().isdisjoint(self.sweep.dims(name)):
                self._load_reduction(name, box)

    def _load_reduction(self, name: str, box: Places) -> None:
        assert self.sweep.finished is not None
        dims = self.sweep.dims(name)
        values = with_reason(name, self.sweep.finished.in_box(name, {dim: box[dim] for dim in dims}))
        if dims:
            values = np.pad(values, [(0, self.shape[dim] - len(box[dim])) for dim in dims], "edge")
        values = values.transpose([dims.index(dim) for dim in self.shape if dim in dims])
        self.arrays[name][...] = values.reshape(self.arrays[name].shape)

    def _within(self, dims: Collection[str]) -> list[str]:
        """The inputs that vary along these axes and no others."""
        reused = [name for name in self.reused if set(self.sweep.dims(name)) <= set(dims)]
        return self.sweep.inputs_along(dims) + reused

    def doubts(self, dims: Collection[str]) -> Node | None:
        """As far as the inputs along these axes can tell."""
        (node,) = nodes_for(self.sweep.model, self.labels, [DOUBTS], self.fixed, self._within(dims))
        return None if node.value == 1 else node

    def binding(self, dims: Collection[str]) -> dict[str, Node]:
        """Whether each limit of the optimum binds, if these axes are all that the optimum has."""
        names, known = binding_limits(self.sweep.model, self.labels), {*self.fixed, *self._within(dims)}
        nodes = nodes_for(self.sweep.model, self.labels, names, self.fixed) if names else ()
        return {
            name.removeprefix(BINDS): node
            for name, node in zip(names, nodes, strict=True)
            if node.inputs <= known
        }

    def _number(self, name: str, value: float | str) -> float:
        labels = self.sweep.model.input[name].labels
        return (
            float(labels.index(value) if value in labels else 0) if isinstance(value, str) else float(value)
        )


class Blocks:
    """Blocks of one shape, with its dimensions in memory order. The buffers are reused between calls.

    A block that overhangs the grid repeats each axis's last value, which is cheaper than a second
    set of buffers and fills a Zarr chunk to its full shape. Blocks of a slice of the grid start at
    an offset into its `places`, and are `counting` only if that is asked for.
    """

    def __init__(
        self, sweep: Sweep, shape: Lengths, places: Places | None = None, counting: bool = False
    ) -> None:
        self.sweep, self.shape, self.inputs = sweep, shape, Inputs(sweep, shape)
        self._counting = counting or places is None
        self._places = {dim: range(sweep.length(dim)) for dim in shape} if places is None else places
        self._bound: tuple[Labels, tuple[str, ...]] | None = None
        self._program: Program | None = None
        self._results: dict[str, Array] = {}
        self._doubts: dict[str, Array | None] = {}

    def compute(self, start: Lengths, outputs: tuple[str, ...]) -> dict[str, Array]:
        """Each output over the block at `start`, with length 1 along the axes that it does not depend on."""
        self._box = {dim: self._places[dim][start[dim] : start[dim] + n] for dim, n in self.shape.items()}
        self.inputs.reuse(self.sweep.uses(*outputs))
        self.inputs.load(self._box)
        if self._program is None or self._bound != (self.inputs.labels, outputs):
            self._program = self._bind(outputs)
        self._program.run()
        for values, computed in zip(self._results.values(), self._program.results, strict=False):
            if values is not computed:
                values[...] = computed[tuple(map(slice, values.shape))]
        return self._results

    def counts(self, name: str, dims: Collection[str], nans: Array | None) -> Counter[str]:
        """The doubts and the `nans` of the last block, for an output that is stored with these dimensions."""
        inside = {dim: len(along) if dim in dims else 1 for dim, along in self._box.items()}
        part, points, doubts = (
            tuple(map(slice, inside.values())),
            math.prod(inside.values()),
            self._doubts[name],
        )
        counts = doubts_in(None if doubts is None else doubts[part], points)
        binding = self._binding[name].items()
        counts += marked(
            BINDING, {text: int(each[part].sum()) * (points // each[part].size) for text, each in binding}
        )
        return counts if nans is None else counts + count_nans(nans[part], points)

    def finish(self, name: str, dims: Collection[str]) -> tuple[Array, Counter[str]]:
        """An output of the last block as it is stored with these dimensions, and its counts."""
        values = self._results[name]
        gaps = name != IN_RANGE and has_nans(values)
        counts = self.counts(name, dims, values if gaps else None)
        if gaps:
            forget_reasons(values)
        return values, counts

    def _bind(self, outputs: Sequence[str]) -> Program:
        sweep, inputs = self.sweep, self.inputs
        self._bound, self._program, self._results, self._doubts = None, None, {}, {}  # free the old buffers
        doubts = {name: inputs.doubts(sweep.dims(name)) if self._counting else None for name in outputs}
        binding = {name: inputs.binding(sweep.dims(name)) if self._counting else {} for name in outputs}
        nodes = [
            *nodes_for(sweep.model, inputs.labels, outputs, inputs.fixed),
            *filter(None, doubts.values()),
            *(node for each in binding.values() for node in each.values()),
        ]
        program = Program(nodes, inputs.arrays)
        made = dict(zip(nodes, program.results, strict=True))
        self._doubts = {name: made[node] if node else None for name, node in doubts.items()}
        self._binding = {name: {text: made[n] for text, n in each.items()} for name, each in binding.items()}
        taken = set(map(id, [*inputs.arrays.values(), *self._doubts.values()]))  # callers change a result
        for name, computed in zip(outputs, program.results, strict=False):
            # Under this label an output may depend on fewer axes than it does under another.
            shape = inputs.shape_over(sweep.dims(name))
            is_ours = computed.shape == shape and id(computed) not in taken
            self._results[name] = computed if is_ours else aligned(shape)
            taken.add(id(computed))
        self._bound = inputs.labels, tuple(outputs)
        return program
