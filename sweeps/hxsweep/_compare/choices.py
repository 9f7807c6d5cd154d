"""The design that each criterion would choose in each case, and what the other criteria make of it."""

from __future__ import annotations

import functools
import threading
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._compare.blocks import Array, Block
from hxsweep._compare.study import Study
from hxsweep._compare.tally import CRITERION, OTHER, labelled, share
from hxsweep._cubes.ties import lowered


class Search:
    """The best designs so far in one column's cases. Only a design that every criterion can judge counts."""

    def __init__(self, study: Study, column: tuple[range, ...]) -> None:
        count, cases = len(study.criteria), tuple(map(len, column[1:]))
        self.tolerance = study.tolerance
        self.best = np.full((count, *cases), np.nan)
        self.merit = np.full((count, count, *cases), np.nan)  # of each criterion's choice, by each criterion
        self.arrangement, self.design = np.full((2, count, *cases), -1)

    def add(self, block: Block) -> None:
        judged, shape = functools.reduce(np.logical_and, block.answered), tuple(map(len, block.region))
        cases = np.indices(shape[1:-1], sparse=True)
        for k, merit in enumerate(block.merit):
            merit = merit if judged.all() else np.where(judged, merit, np.nan)
            top = np.fmax.reduce(merit, axis=(0, -1))
            # Of the designs that tie, the smallest wins, and then the first arrangement.
            near = merit >= lowered(top, self.tolerance)[..., None]
            design = near.any(axis=0).argmax(axis=-1)
            arrangement = np.take_along_axis(near, design[None, ..., None], axis=-1)[..., 0].argmax(axis=0)
            self.best[k] = np.fmax(self.best[k], top)
            is_better = ~np.isnan(top) & ~(self.merit[k, k] >= lowered(self.best[k], self.tolerance))
            np.copyto(self.design[k], design + block.region[-1].start, where=is_better)
            np.copyto(self.arrangement[k], arrangement, where=is_better)
            for m, other in enumerate(block.merit):
                np.copyto(
                    self.merit[k, m],
                    np.broadcast_to(other, shape)[arrangement, *cases, design],
                    where=is_better,
                )

    def regret(self) -> Array:
        """The gap to each criterion's best, over the larger of the two sizes: 0 to 1."""
        with np.errstate(invalid="ignore", divide="ignore"):
            gap = (self.best - self.merit) / np.maximum(abs(self.best), abs(self.merit))
        loses = lowered(self.best, self.tolerance) > self.merit
        return np.where(loses, np.fmin(gap, 1), np.where(np.isnan(self.merit), np.nan, 0))


class Choices:
    def __init__(self, study: Study) -> None:
        self.study = study
        count, cases = len(study.criteria), study.kept_shape[1:-1]
        self.arrangement, self.design = np.full((2, count, *cases), -1)
        self.merit, self.regret = np.full((2, count, count, *cases), np.nan)
        self.regret_sum, self.worst = np.zeros((count, count)), np.full((count, count), np.nan)
        self.cases = np.zeros((), np.int64)
        self._lock = threading.Lock()

    def add(self, search: Search, block: Block) -> None:
        """Take in a finished search, whose last block this is."""
        regret, axes = search.regret(), range(1, len(block.region) - 1)
        strides = self.study.strides
        source: Any = (..., *(slice(-block.region[a].start % strides[a], None, strides[a]) for a in axes))
        target: Any = (..., *map(block.place, axes))
        self.arrangement[target], self.design[target] = search.arrangement[source], search.design[source]
        self.merit[target], self.regret[target] = search.merit[source], regret[source]
        flat = regret.reshape(*self.worst.shape, -1)
        with self._lock:
            self.cases += np.count_nonzero(search.design[0] >= 0)
            self.regret_sum += np.nansum(flat, axis=2)
            self.worst = np.fmax(self.worst, np.fmax.reduce(flat, axis=2))

    def results(self) -> dict[str, xr.Variable]:
        study = self.study
        cases, pairs = study.dims[1:-1], (CRITERION, OTHER)
        values = self.merit * np.reshape(study.signs, (-1, *[1] * len(cases)))
        results = {
            "chosen_value": labelled(values, (*pairs, *cases), "the other criterion at the chosen design"),
            "regret": labelled(self.regret, (*pairs, *cases), "relative gap to the other criterion's best"),
            "mean_regret": labelled(share(self.regret_sum, self.cases), pairs, "mean regret over all cases"),
            "worst_regret": labelled(self.worst, pairs, "greatest regret in any case"),
        }
        del results["chosen_value"].attrs["units"]  # each criterion has its own
        if study.design:
            axis = study.cube[study.design]
            chosen = np.where(self.design < 0, np.nan, axis.values[self.design])
            carried = {key: axis.attrs[key] for key in ("units", "symbol", "scale") if key in axis.attrs}
            results["chosen_design"] = labelled(chosen, (CRITERION, *cases), "chosen design", **carried)
        if study.arrangement:
            names = np.array([*study.cube[study.arrangement].values.tolist(), ""], object)
            results["chosen_arrangement"] = labelled(
                names[self.arrangement], (CRITERION, *cases), "chosen arrangement"
            )
        return results
