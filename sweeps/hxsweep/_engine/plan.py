"""The plan of a sweep: plain data, worked out before anything is compiled or written."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hxsweep._config.sweep import Sweep
from hxsweep._config.terms import term
from hxsweep._engine.kernels import bytes_needed, nodes_for
from hxsweep._engine.layout import Layout, Lengths, coordinate_layout, output_layouts, unravel
from hxsweep._engine.quantiles import MOST_SORTED
from hxsweep._engine.reduction import Reducer, pass_of


@dataclass(frozen=True)
class Job:
    """Arrays that are computed in one pass. The first is the largest, and the others follow its cuts.

    A job falls into numbered units of work: one for each file of the first array and each part.
    """

    arrays: Mapping[str, Layout]
    reducer: Reducer | None = None
    stage: int = 0  # it may begin once the reductions of earlier stages are finished

    @cached_property
    def largest(self) -> Layout:
        return next(iter(self.arrays.values()))

    @property
    def parts(self) -> int:
        return self.reducer.parts if self.reducer else 1

    @property
    def folds(self) -> set[str]:
        return {self.reducer.sweep.reductions[name].fold for name in self.arrays} if self.reducer else set()

    @property
    def units(self) -> int:
        return self.largest.file_count * self.parts

    @property
    def points(self) -> int:
        """How many points of the grid the job evaluates."""
        return math.prod(
            (self.reducer.kept | self.reducer.reduced if self.reducer else self.largest.shape).values()
        )

    @property
    def block(self) -> Lengths:
        return (
            self.reducer.block
            if self.reducer
            else {dim: self.largest.chunk[dim] for dim in self.largest.order}
        )

    @cached_property
    def counts(self) -> dict[str, int]:
        """Files along each dimension, in the order of the units: labels change least often."""
        return {dim: self.largest.files[dim] for dim in self.largest.order}

    def locate(self, unit: int) -> tuple[dict[str, int], int]:
        """A unit's file index along each dimension, and its part."""
        number, part = divmod(unit, self.parts)
        return unravel(number, self.counts), part


@dataclass(frozen=True, eq=False)
class Plan:
    sweep: Sweep
    arrays: Mapping[str, Layout]  # the data variables
    coordinates: Mapping[str, Layout]

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        return tuple(sorted((*self._output_jobs(), *self._reduction_jobs()), key=lambda job: job.stage))

    def _output_jobs(self) -> Iterator[Job]:
        left = {name: each for name, each in self.arrays.items() if name not in self.sweep.reductions}
        while left:
            first = max(left, key=lambda name: (left[name].points, len(left[name].shape)))
            largest, stage = left.pop(first), self.sweep.stages[first]
            others = [
                name for name in left if left[name].follows(largest) and self.sweep.stages[name] == stage
            ]
            yield Job({first: largest} | {name: left.pop(name) for name in others}, stage=stage)

    def _reduction_jobs(self) -> Iterator[Job]:
        groups: dict[Any, list[str]] = {}
        for name in self.sweep.reductions:
            groups.setdefault((pass_of(self.sweep, name), *self.arrays[name].chunk.items()), []).append(name)
        for names in groups.values():
            arrays = {name: self.arrays[name] for name in names}
            yield Job(arrays, Reducer(self.sweep, names[0]), self.sweep.stages[names[0]])

    @property
    def bytes(self) -> int:
        """The size of the cube before compression."""
        return sum(each.bytes for each in (*self.arrays.values(), *self.coordinates.values()))

    @property
    def memory(self) -> int:
        """An upper bound on the bytes that one worker thread holds in arrays."""
        return max(map(self._memory, self.jobs))

    def _memory(self, job: Job) -> int:
        sweep, points = self.sweep, math.prod(job.block.values())
        outputs = tuple(map(term, job.reducer.entry.of) if job.reducer else job.arrays)
        labels = tuple((name, each[0]) for name, each in sweep.labels.items())
        shapes = {
            name: tuple(n if dim in sweep.dims(name) else 1 for dim, n in job.block.items()) or (1,)
            for name in (*sweep.columns, *sweep.fixed, *sweep.uses(*job.arrays))
        }
        held = bytes_needed(
            nodes_for(sweep.asked if job.reducer else sweep.model, labels, outputs, {}), shapes
        )
        running = 6 * len(job.arrays) * math.prod(job.largest.chunk.values()) if job.reducer else 0
        if job.reducer and job.reducer.entry.op == "quantile":
            running += 3 * min(math.prod(job.reducer.reduced.values()), MOST_SORTED)
        return held + 8 * (8 * points + running)  # encoding and scans take the rest


def make_plan(sweep: Sweep, stored: Mapping[str, Layout] | None = None) -> Plan:
    """Arrays that a cube has already keep their `stored` layouts."""
    layouts = output_layouts(sweep, [name for name in sweep.results if name not in sweep.reductions])
    layouts |= {name: Reducer(sweep, name).layout(name) for name in sweep.reductions}
    coordinates = {name: coordinate_layout(sweep, name) for name in (*sweep.coordinates, *sweep.fixed)}
    kept = stored or {}
    return Plan(
        sweep,
        {name: kept.get(name, layouts[name]) for name in sweep.results},
        {name: kept.get(name, each) for name, each in coordinates.items()},
    )
