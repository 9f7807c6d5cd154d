"""Counts that blocks add to from any thread, and the shares that are made of them."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._compare.blocks import Array, Block
from hxsweep._compare.study import Study

CRITERION, OTHER = "criterion", "other"


class Tally:
    """For each of `rows` and each place on a mask's first axis: a count over the cube, and a map of it."""

    def __init__(self, study: Study, rows: tuple[int, ...], depth: int, mapped: bool = True) -> None:
        self.total = np.zeros((*rows, depth), np.int64)
        cells = (study.kept_shape[1], study.kept_shape[-1]) if mapped else (0, 0)
        self.map = np.zeros((*rows, depth, *cells), np.int64)
        self._lock = threading.Lock()

    def add(self, block: Block, row: Any, mask: Array) -> None:
        total = block.count(mask)
        if total.any():
            cells = block.onto_map(mask) if self.map.size else 0
            with self._lock:
                self.total[row] += total
                self.map[row][:, block.place(1), block.place(-1)] += cells


def share(part: Array, whole: Array) -> Array:
    """NaN where there is nothing to have a share of."""
    with np.errstate(invalid="ignore"):
        return part / whole


def labelled(values: Array, dims: Sequence[Hashable | None], long_name: str, **attrs: Any) -> xr.Variable:
    """Without the axes that the study does not have."""
    present = values[tuple(slice(None) if dim else 0 for dim in dims)]
    return xr.Variable([dim for dim in dims if dim], present, {"long_name": long_name, "units": "1", **attrs})
