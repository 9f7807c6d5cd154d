"""Reads a cube in parts of bounded size, and each chunk only once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.local import get_sync

from hxsweep._compare.blocks import Array, Block, Region, make_block
from hxsweep._compare.study import Study

BLOCK_VALUES = 2**22
"""The most numbers that a thread works on at a time, all criteria together."""

_BLOCKS_IN_SLAB = 8  # how much more a thread may hold, to avoid reading a large chunk again
_SMALL = 2**20  # a criterion with no more points is read once and kept


class Reader:
    """A column is a set of cases with all their designs. It is read in slabs, which are cut into blocks."""

    def __init__(self, study: Study) -> None:
        self.study = study
        variables = [study.cube[name].variable.to_base_variable() for name in study.criteria]
        self.slab = self._slab_lengths(max(variables, key=lambda variable: variable.size))
        self.block = self._cut(self.slab, BLOCK_VALUES)
        self.variables = [each.compute() if each.size <= _SMALL else each for each in variables]
        self._graph = HighLevelGraph.merge(*(each.data.dask for each in self.variables if each.chunks))

    @property
    def column_count(self) -> int:
        return math.prod(-(-n // step) for n, step in zip(self.study.shape[:-1], self.slab, strict=False))

    def columns(self) -> Iterator[Region]:
        return _pieces(tuple(map(range, self.study.shape[:-1])), self.slab[:-1])

    def blocks(self, column: Region) -> Iterator[Block]:
        """The blocks of one set of cases come in the order of the design axis."""
        carried: dict[Region, list[Any]] = {}
        for slab in _pieces((*column, range(self.study.shape[-1])), self.slab):
            arrays = self._read(slab)
            for region in _pieces(slab, self.block):
                values = [array[_within(region, slab, array.shape)] for array in arrays]
                first = carried.get(region[:-1], [np.nan] * len(arrays))
                carried[region[:-1]] = [v[..., -1] * s for v, s in zip(values, self.study.signs, strict=True)]
                yield make_block(self.study, region, values, first)
            del arrays, values

    def _read(self, region: Region) -> list[Array]:
        """Each criterion over the study's dims, with length 1 on those that it does not have.

        Slicing a Dask array and computing the slice would walk the whole cube's graph each time.
        Culling for the chunks' keys does not, and lets a lazy cube's criteria share their work.
        """
        dims = self.study.dims
        spans: dict[Any, range] = dict(zip(dims, region, strict=True))
        overlaps = [list(_overlaps(each, spans)) if each.chunks else [] for each in self.variables]
        keys = [key for own in overlaps for key, _, _ in own]
        chunks = (
            dict(zip(keys, get_sync(dict(self._graph.cull(set(keys))), keys), strict=True)) if keys else {}
        )
        arrays = []
        for variable, own in zip(self.variables, overlaps, strict=True):
            order = [variable.dims.index(dim) for dim in dims if dim in variable.dims]
            if variable.chunks:
                array = np.empty([len(spans[dim]) for dim in dims if dim in variable.dims])
                for key, source, target in own:
                    array[tuple(target[axis] for axis in order)] = chunks[key][source].transpose(order)
            else:
                where = tuple(slice(spans[dim].start, spans[dim].stop) for dim in variable.dims)
                array = variable[where].values.transpose(order)
            arrays.append(array[tuple(slice(None) if dim in variable.dims else None for dim in dims)])
        return arrays

    def _slab_lengths(self, largest: xr.Variable) -> list[int]:
        """Whole chunks, and several if they are small."""
        shape, chunks = self.study.shape, largest.chunksizes
        lengths = [max(chunks.get(dim, [n])) for dim, n in zip(self.study.dims, shape, strict=True)]
        lengths[0] = shape[0]
        for axis in range(len(lengths) - 1, 0, -1):
            while lengths[axis] < shape[axis] and self._values(lengths) <= BLOCK_VALUES // 2:
                lengths[axis] = min(2 * lengths[axis], shape[axis])
        return self._cut(lengths, BLOCK_VALUES * (_BLOCKS_IN_SLAB if chunks else 1))

    def _cut(self, lengths: Sequence[int], most: int) -> list[int]:
        """A long row of designs is what keeps NumPy's loops quick, so it is cut last."""
        cut = list(lengths)
        while self._values(cut) > most and max(cut[1:]) > 1:
            longest = max(range(1, len(cut)), key=lambda a: (cut[a] > 1, a < len(cut) - 1, cut[a]))
            cut[longest] = -(-cut[longest] // 2)
        return cut

    def _values(self, lengths: Sequence[int]) -> int:
        arrangements, *cases, designs = lengths
        count = len(self.study.criteria)
        pairs = arrangements * arrangements // 16  # a byte or two for each pair of arrangements
        return math.prod(cases) * count * ((arrangements + pairs) * (designs + 1) + 3 * count)


def _pieces(region: Region, lengths: Sequence[int]) -> Iterator[Region]:
    spans = [
        [span[n : n + step] for n in range(0, len(span), step)]
        for span, step in zip(region, lengths, strict=True)
    ]
    return itertools.product(*spans)


def _within(region: Region, slab: Region, shape: Sequence[int]) -> tuple[slice, ...]:
    return tuple(
        slice(part.start - whole.start, part.stop - whole.start) if length > 1 else slice(None)
        for part, whole, length in zip(region, slab, shape, strict=True)
    )


def _overlaps(variable: xr.Variable, spans: dict[Any, range]) -> Iterator[tuple[Any, Any, Any]]:
    """Each Dask chunk that a region touches: its key, the part that is wanted, and where that goes."""
    along = []
    for dim, lengths in variable.chunksizes.items():
        span, borders = spans[dim], np.cumsum((0, *lengths))
        touched = range(
            np.searchsorted(borders, span.start, "right") - 1, np.searchsorted(borders, span.stop)
        )
        parts = [(n, max(span.start, borders[n]), min(span.stop, borders[n + 1])) for n in touched]
        along.append(
            [
                (n, slice(a - borders[n], b - borders[n]), slice(a - span.start, b - span.start))
                for n, a, b in parts
            ]
        )
    for each in itertools.product(*along):
        index, source, target = zip(*each, strict=True)
        yield (variable.data.name, *index), source, target
