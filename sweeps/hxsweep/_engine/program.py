"""A model's steps bound to arrays, each computed only over the dimensions that it depends on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from hxkernels._compiler.native import loop_address
from hxkernels._compiler.tiles import Array, Call, Pipeline, Shape, aligned
from hxsweep._models.declaration import Step, Table


class Program:
    """Runs `steps` on `inputs`, which are C-contiguous and broadcast against each other.

    Steps of one shape form a stage, whose intermediates never leave the cache. A stage of a smaller
    shape runs first and is stored, which hoists it out of the larger ones. The program may be run
    again after the inputs have been changed in place; `values` then holds the new outputs.
    """

    def __init__(
        self, steps: Sequence[Step | Table], inputs: Mapping[str, Array], outputs: Collection[str], ndim: int
    ) -> None:
        self.values = dict(inputs)
        for step in steps:
            for need in step.needs:
                if not isinstance(need, str):
                    self.values[str(need)] = np.full((1,) * ndim, float(need))
        stages = _stages(steps, {name: array.shape for name, array in self.values.items()})
        readers = defaultdict(set)
        for number, (_, members) in enumerate(stages):
            for step in members:
                for need in step.needs:
                    readers[need].add(number)

        self._stages: list[Callable[[], None]] = []
        for number, (shape, members) in enumerate(stages):
            calls = []
            for step in members:
                kept = [
                    name for name in step.gives if name not in inputs and (readers[name] or name in outputs)
                ]
                for name in kept:
                    if name in outputs or readers[name] != {number}:
                        self.values[name] = aligned(shape)
                if isinstance(step, Table):
                    self._stages.append(_Tables(step, self.values).fill)
                else:
                    address = loop_address(step.formula, tuple(map(step.gives.index, kept)))
                    calls.append(Call(address, (*map(str, step.needs), *kept)))
            if calls:
                self._stages.append(Pipeline(calls, shape, self.values).run)

    def run(self) -> None:
        for stage in self._stages:
            stage()


def _stages(
    steps: Sequence[Step | Table], shapes: dict[str, Shape]
) -> list[tuple[Shape, list[Step | Table]]]:
    """Group steps by shape, smallest first. A table runs in Python, so it cuts its stage in two."""
    phases = dict.fromkeys(shapes, 0)
    stages = defaultdict(list)
    for step in steps:
        needs = list(map(str, step.needs))
        shape = tuple(map(max, zip(*(shapes[need] for need in needs), strict=True)))
        phase = max(phases[need] for need in needs) + isinstance(step, Table)
        stages[sum(length > 1 for length in shape), shape, phase].append(step)
        for name in step.gives:
            shapes.setdefault(name, shape)
            phases.setdefault(name, phase + isinstance(step, Table))
    return [(key[1], stages[key]) for key in sorted(stages)]


class _Tables:
    """Fills an array with the addresses of a `Table`'s arrays, and keeps those alive."""

    def __init__(self, table: Table, values: Mapping[str, Array]) -> None:
        self.function = table.function
        self.arguments = [values[str(need)] for need in table.needs]
        self.addresses = values[table.gives[0]]
        self.alive: list[Array] = []

    def fill(self) -> None:
        points = np.stack(np.broadcast_arrays(*self.arguments), axis=-1).reshape(self.addresses.size, -1)
        distinct, places = np.unique(points, axis=0, return_inverse=True)
        self.alive = [np.ascontiguousarray(self.function(*row), np.float64) for row in distinct.tolist()]
        addresses = np.array([table.ctypes.data for table in self.alive], np.float64)
        self.addresses[...] = addresses[places].reshape(self.addresses.shape)
