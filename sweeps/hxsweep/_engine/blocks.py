"""Computes outputs over one block of the grid at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.model import Labels
from hxsweep._engine.kernels import Array, Program, aligned, nodes_for, reason_codes, reason_text
from hxsweep._engine.layout import Lengths


class Blocks:
    """Blocks of one shape, with its dimensions in memory order. The buffers are reused between calls.

    A block that overhangs the grid repeats each axis's last value, which is cheaper than a second
    set of buffers and fills a Zarr chunk to its full shape.
    """

    def __init__(self, sweep: Sweep, shape: Lengths) -> None:
        self.sweep, self.shape = sweep, shape
        self._loaded: dict[str, int] = {}
        self._labels = {name: labels[0] for name, labels in sweep.labels.items()}
        self._inputs = {name: aligned(self._shape_over([name])) for name in shape}
        for name, value in sweep.fixed.items():
            self._inputs[name] = np.full(self._shape_over([]), self._number(name, value))
        self._program: tuple[tuple[Labels, tuple[str, ...]], Program, dict[str, Array]] | None = None

    def compute(self, start: Lengths, outputs: tuple[str, ...]) -> dict[str, Array]:
        """Each output over the block at `start`, with length 1 along the axes that it does not depend on."""
        for dim in self.shape:
            if self._loaded.get(dim) != start[dim]:
                self._load(dim, start[dim])
        key = (tuple(self._labels.items()), outputs)
        if self._program is None or self._program[0] != key:
            self._program = None  # free the old buffers first
            self._program = (key, *self._bind(*key))
        _, program, results = self._program
        program.run()
        for values, computed in zip(results.values(), program.results, strict=True):
            if values is not computed:
                values[...] = computed[tuple(map(slice, values.shape))]
        return results

    def inside(self, start: Lengths, values: Array) -> Array:
        """The part of a block's values that lies inside the grid."""
        return values[tuple(slice(len(self.sweep.axes[dim]) - start[dim]) for dim in self.shape)]

    def _shape_over(self, dims: Sequence[str]) -> tuple[int, ...]:
        return tuple(length if dim in dims else 1 for dim, length in self.shape.items()) or (1,)

    def _number(self, name: str, value: float | str) -> float:
        labels = self.sweep.model.input[name].labels
        return (
            float(labels.index(value) if value in labels else 0) if isinstance(value, str) else float(value)
        )

    def _load(self, dim: str, start: int) -> None:
        axis = self.sweep.axes[dim]
        values = axis.take(np.minimum(np.arange(start, start + self.shape[dim]), len(axis) - 1))
        if dim in self._labels:
            self._labels[dim] = values[0]
        numbers = [self._number(dim, label) for label in values] if values.dtype == object else values
        self._inputs[dim].reshape(-1)[:] = numbers
        self._loaded[dim] = start

    def _bind(self, labels: Labels, outputs: tuple[str, ...]) -> tuple[Program, dict[str, Array]]:
        model, fixed = self.sweep.model, {name: self._inputs[name] for name in self.sweep.fixed}
        program = Program(nodes_for(model, labels, outputs, fixed), self._inputs)
        results, taken = {}, set(map(id, self._inputs.values()))  # callers change a result in place
        for name, computed in zip(outputs, program.results, strict=True):
            # Under this label an output may depend on fewer axes than it does under another.
            shape = self._shape_over(self.sweep.dims(name))
            results[name] = (
                computed if computed.shape == shape and id(computed) not in taken else aligned(shape)
            )
            taken.add(id(computed))
        return program, results


def has_nans(values: Array) -> bool:
    return bool(np.isnan(values.max()))


def count_nans(values: Array) -> Counter[str]:
    """How many of the values are NaN, by reason."""
    codes = reason_codes(values[np.isnan(values)])
    counts: Counter[str] = Counter()
    while codes.size:  # there are only ever a few reasons, so this beats sorting
        others = codes[codes != codes[0]]
        counts[reason_text(codes[0])] += codes.size - others.size
        codes = others
    return counts


def forget_reasons(values: Array) -> None:
    """Make every NaN the plain one. CPUs differ in the sign that they give a NaN."""
    np.copyto(values, np.nan, where=np.isnan(values))
