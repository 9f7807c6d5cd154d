"""How long a sweep takes, estimated from a few of its points. Models differ a millionfold."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._config.terms import term
from hxsweep._engine.layout import Lengths, cut
from hxsweep._engine.places import values_at
from hxsweep._engine.plan import Job

FEW_POINTS = 2048
"""Up to here, one compiled loop serves points in any arrangement."""


def random_box(shape: Lengths, points: float, seed: int = 0) -> dict[str, Any]:
    """Some positions along each axis, which cross at about that many points."""
    counts, chance = (
        cut(shape, sorted(shape, key=shape.__getitem__), points, {}, 1),
        np.random.default_rng(seed),
    )
    return {dim: np.sort(chance.choice(shape[dim], count, replace=False)) for dim, count in counts.items()}


def crossed(places: Mapping[str, Any]) -> dict[str, Any]:
    """Every combination of one place from each axis."""
    return dict(zip(places, np.ix_(*places.values()), strict=True))


def seconds_a_point(sweep: Sweep, names: Sequence[str], seconds: float) -> float:
    """Of these outputs or terms, from ever larger trials that end at about `seconds`.

    It errs on the long side for a quick model, which gains most from the large blocks of a real run.
    """
    shape = {dim: sweep.length(dim) for name in names for dim in sweep.dims(name)}
    least, points = math.inf, 1  # the least, since a trial may include compiling
    while True:
        box, began = random_box(shape, points), time.perf_counter()
        values_at(sweep, names, crossed(box))
        spent = time.perf_counter() - began
        least = min(least, spent / math.prod(map(len, box.values())))
        if points > 1 and (
            4 * least * points > seconds or points >= min(FEW_POINTS / 2, math.prod(shape.values()))
        ):
            return least
        points *= 4


def is_costly(sweep: Sweep) -> bool:
    """Whether a point may take microseconds or more, since it has a solver or runs in Python."""
    record = sweep.model.record
    steps = {node[0] for node in record.get("graph", {}).get("nodes", ())}
    return bool(record.keys() & {"solve", "optimise"} or steps & {"call", "loop"})


def seconds_of(sweep: Sweep, job: Job, seconds: float = 0.5) -> float:
    """For one core to do the whole job. One that uses a reduction cannot be tried, and counts as nothing."""
    names = list(map(term, job.reducer.entry.texts)) if job.reducer else list(job.arrays)
    return 0.0 if job.stage else job.points * seconds_a_point(sweep, names, seconds)
