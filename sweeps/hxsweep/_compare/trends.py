"""How each criterion moves with each step along the design axis, and where effectiveness moves against it."""

from __future__ import annotations

import threading

import numpy as np
import xarray as xr

from hxsweep._compare.blocks import Array, Block
from hxsweep._compare.study import Study
from hxsweep._compare.tally import CRITERION, Tally, labelled, share


class Trends:
    def __init__(self, study: Study) -> None:
        self.study = study
        rows, arrangements = (len(study.criteria),), study.shape[0]
        self.steps, self.improves, self.worsens, self.compared, self.contradicts = (
            Tally(study, rows, arrangements) for _ in range(5)
        )
        self.low, self.high = np.full((2, *rows, arrangements, study.kept_shape[1]), np.nan)
        self._lock = threading.Lock()

    def add(self, block: Block) -> None:
        ups = [low > before for low, before in zip(block.low, block.before, strict=True)]
        downs = [before > merit for before, merit in zip(block.low_before, block.merit, strict=True)]
        for k, (up, down) in enumerate(zip(ups, downs, strict=True)):
            self.steps.add(block, k, block.stepped[k])
            self.improves.add(block, k, up)
            self.worsens.add(block, k, down)
        if (ref := self.study.reference) is None:
            return
        lower_end = np.minimum(block.merit[ref], block.before[ref])
        for k, (up, down) in enumerate(zip(ups, downs, strict=True)):
            self.compared.add(block, k, block.stepped[k] & block.stepped[ref])
            if (against := (up & downs[ref]) | (down & ups[ref])).any():
                self.contradicts.add(block, k, against)
                self._widen(block, k, against, lower_end)

    def _widen(self, block: Block, k: int, against: Array, lower_end: Array) -> None:
        """Extend the range of effectiveness in which criterion k has been seen to contradict it."""
        idle = tuple(axis for axis in range(2, lower_end.ndim - 1) if lower_end.shape[axis] == 1)
        found = block.kept(np.where(against.any(axis=idle, keepdims=True), lower_end, np.nan), [1])
        for extreme, seen in ((np.fmin, self.low), (np.fmax, self.high)):
            here = extreme.reduce(found, axis=tuple(range(2, found.ndim)))
            with self._lock:
                part = seen[k, :, block.place(1)]
                extreme(part, here, out=part)

    def results(self) -> dict[str, xr.Variable]:
        study = self.study
        rows = (CRITERION, study.arrangement)
        cells = (*rows, study.across, study.design)
        unmoved = self.steps.total - self.improves.total - self.worsens.total
        results = {"flat": labelled(share(unmoved, self.steps.total), rows, "share of steps with no change")}
        kinds = {
            "improves": (self.improves, self.steps, "improve the criterion"),
            "worsens": (self.worsens, self.steps, "worsen the criterion"),
        }
        if study.reference is not None:
            kinds["contradicts"] = (self.contradicts, self.compared, "contradict effectiveness")
        for name, (part, whole, words) in kinds.items():
            results[name] = labelled(share(part.total, whole.total), rows, f"share of steps that {words}")
            results[f"{name}_map"] = labelled(
                share(part.map, whole.map), cells, f"share of steps that {words}"
            )
        if study.reference is not None:
            overall = share(self.contradicts.total.sum(axis=1), self.compared.total.sum(axis=1))
            results["contradicts_overall"] = labelled(
                overall, [CRITERION], "share of all steps that contradict"
            )
            for end, seen, word in (("low", self.low, "least"), ("high", self.high, "greatest")):
                long_name = f"{word} effectiveness at the lower end of a contradicting step"
                results[f"contradiction_{end}"] = labelled(seen, (*rows, study.across), long_name)
        return results
