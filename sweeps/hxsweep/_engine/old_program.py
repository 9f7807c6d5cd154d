"""A model's steps bound to arrays, each computed only over the dimensions that it depends on."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from hxkernels._dialect.tiles import Array, Bounds, Pipeline, aligned
from hxsweep._declaring.steps import Step, Table
from hxsweep._engine.schedule import schedule


class Program:
    """Runs `steps` on `inputs`, which are C-contiguous and broadcast against each other.

    Steps of one shape form a stage, whose intermediates never leave the cache. A stage of a smaller
    shape runs first and is stored, which hoists it out of the larger ones. The program may be run
    again after the inputs have been changed in place; `values` then holds the new outputs.
    Inputs of the whole shape may have `bounds`; `run` then raises OutOfBoundsError if one is broken.
    """

    def __init__(
        self,
        steps: tuple[Step | Table, ...],
        inputs: Mapping[str, Array],
        outputs: tuple[str, ...],
        ndim: int,
        bounds: Bounds | None = None,
    ) -> None:
        constants = (need for step in steps for need in step.needs if not isinstance(need, str))
        self.values = dict(inputs) | {str(each): np.full((1,) * ndim, float(each)) for each in constants}
        stages = schedule(steps, tuple((name, array.shape) for name, array in self.values.items()), outputs)
        self._stages: list[Callable[[], None]] = []
        first = None
        if bounds:
            whole = inputs[next(iter(bounds))].shape
            first = next((stage for stage in stages if stage.shape == whole), None)
            if first is None or first.table:  # no pipeline is the first to see those inputs
                self._stages.append(Pipeline((), whole, self.values, bounds).run)
        for stage in stages:
            self.values |= {name: aligned(stage.shape) for name in stage.stored}
            if stage.table:
                self._stages.append(_Tables(stage.table, self.values).fill)
            else:
                guarded = bounds if bounds and stage is first else {}
                self._stages.append(Pipeline(stage.calls, stage.shape, self.values, guarded).run)

        self.results = [self.values[name] for name in outputs]

    def run(self) -> None:
        for stage in self._stages:
            stage()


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
