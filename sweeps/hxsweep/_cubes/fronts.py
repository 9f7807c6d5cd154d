"""The Pareto fronts of a config. They are computed at once, since a cube has to know their length."""

from __future__ import annotations

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxsweep._config.sweep import Sweep
from hxsweep._cubes.selections import dtype_of, reductions_from, self_contained
from hxsweep._engine.folding import Folding
from hxsweep._engine.layout import corners
from hxsweep._engine.reduction import FRONT, Reducer
from hxsweep._python.processes import usable_cores


def front_arrays(sweep: Sweep, dim: str) -> dict[str, NDArray[Any]]:
    names = list(sweep.reduce[dim].arrays())
    reducer, mine = Reducer(self_contained(sweep), names[0]), threading.local()
    starts = corners(dict.fromkeys(reducer.kept, 0), reducer.kept, reducer.chunk, reducer.kept)
    boxes = [reducer.box(start, reducer.chunk) for start in starts]

    def compute(unit: tuple[Any, int]) -> Any:
        if not hasattr(mine, "folding"):
            mine.folding = Folding(reducer, [FRONT])
        return mine.folding.compute(*unit)

    pool = ThreadPoolExecutor(usable_cores())
    try:
        parts = pool.map(compute, itertools.product(boxes, range(reducer.parts)))
        found = [
            reductions_from(sweep, names, box, list(itertools.islice(parts, reducer.parts))) for box in boxes
        ]
    finally:
        pool.shutdown(cancel_futures=True)
    shape = (*reducer.kept.values(), max(each[names[0]].shape[-1] for each in found))
    arrays = {}
    for name in names:
        dtype = dtype_of(sweep, name)
        arrays[name] = np.full(shape, "" if dtype.kind == "O" else np.nan, dtype)
        for box, each in zip(boxes, found, strict=True):
            arrays[name][*(slice(at.start, at.stop) for at in box.values()), : each[name].shape[-1]] = each[
                name
            ]
    return arrays
