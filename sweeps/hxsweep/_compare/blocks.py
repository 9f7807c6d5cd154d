"""A part of a cube with every arrangement, in the form that comparisons need."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._compare.study import Study
from hxsweep._cubes.ties import lowered

Array = NDArray[Any]
Region = tuple[range, ...]


@dataclass(frozen=True)
class Block:
    """Arrays over the study's dims, with length 1 on a case axis that a criterion does not depend on.

    Each list has one array for each criterion. More `merit` is better. `before` is the merit one
    step back along the design axis, and `low` the least merit that ties.
    """

    study: Study
    region: Region
    merit: list[Array]
    low: list[Array]
    before: list[Array]
    low_before: list[Array]
    answered: list[Array]
    stepped: list[Array]  # answered here and one step back

    def count(self, mask: Array) -> Array:
        """How many points of the block a mask covers, for each place on its first axis."""
        repeats = math.prod(map(len, self.region[1:])) // math.prod(mask.shape[1:])
        return np.array([np.count_nonzero(each) for each in mask]) * repeats

    def kept(self, values: Array, axes: Sequence[int]) -> Array:
        """Just the places on these axes that results are kept for."""
        index = [slice(None)] * values.ndim
        for axis in axes:
            if values.shape[axis] == len(self.region[axis]):
                stride = self.study.strides[axis]
                index[axis] = slice(-self.region[axis].start % stride, None, stride)
        return values[tuple(index)]

    def place(self, axis: int) -> slice:
        """Where those places lie in a result."""
        span, stride = self.region[axis], self.study.strides[axis]
        return slice(-(-span.start // stride), -(-span.stop // stride))

    def onto_map(self, mask: Array) -> Array:
        """A mask's count over the case axes that a map leaves out."""
        repeats = math.prod(map(len, self.region[2:-1])) // math.prod(mask.shape[2:-1])
        counts = self.kept(mask, (1, -1)).sum(axis=tuple(range(2, mask.ndim - 1)), dtype=np.int32)
        return counts * repeats


def make_block(study: Study, region: Region, values: Sequence[Array], carried: Sequence[Any]) -> Block:
    """`carried` is each merit at the design just before the region, or NaN."""
    merits = []
    for own, sign, first in zip(values, study.signs, carried, strict=True):
        merit = np.empty((len(region[0]), *own.shape[1:-1], len(region[-1]) + 1))
        merit[..., 0] = first
        np.multiply(own, sign, out=merit[..., 1:])
        merits.append(merit)
    lows = [lowered(merit, study.tolerance) for merit in merits]
    known = [~np.isnan(merit) for merit in merits]
    return Block(
        study,
        region,
        merit=[merit[..., 1:] for merit in merits],
        low=[low[..., 1:] for low in lows],
        before=[merit[..., :-1] for merit in merits],
        low_before=[low[..., :-1] for low in lows],
        answered=[_compact(each[..., 1:]) for each in known],
        stepped=[_compact(each[..., 1:] & each[..., :-1]) for each in known],
    )


def _compact(mask: Array) -> Array:
    """Most cubes have an answer everywhere, and then one value for each arrangement says so."""
    return mask[(slice(None), *[slice(1)] * (mask.ndim - 1))].copy() if mask.all() else mask
