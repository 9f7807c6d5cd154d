"""Fills a block of an extended cube: with the old cube's values where it has them, and new ones elsewhere."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hxsweep._engine.blocks import Places, positions
from hxsweep._store.files import open_files
from hxsweep._store.finished import StoredArrays, crossing
from hxsweep._store.growth import NEW, Growth

Computed: TypeAlias = dict[str, tuple[NDArray[Any], Counter[str]]]
"""For each array, its values in a box, and what was counted among those that were computed."""


class Keeper:
    def __init__(self, growth: Growth) -> None:
        self.growth, self.old = growth, StoredArrays(open_files(growth.url), growth.layouts)

    def has_all_of(self, box: Places) -> bool:
        return all((at != NEW).all() for at in self._sources(box).values())

    def fill(self, names: Sequence[str], box: Places, compute: Callable[[Places], Computed]) -> Computed:
        """For arrays of the same dimensions. The values have those in the order of the box."""
        sources, filled = self._sources(box), Computed()
        kept = {dim: np.flatnonzero(at != NEW) for dim, at in sources.items()}
        for name in names:
            stored = self.old.in_box(name, {dim: sources[dim][at] for dim, at in kept.items()})
            order = [list(self.growth.layouts[name].shape).index(dim) for dim in box]
            values = np.empty(tuple(map(len, box.values())), object if stored.dtype == object else float)
            values[crossing(list(kept.values()))] = stored.transpose(order)
            filled[name] = values, Counter()
        for part in _new_boxes(sources):
            for name, (values, counts) in compute(
                {d: positions(box[d])[at] for d, at in part.items()}
            ).items():
                filled[name][0][crossing(list(part.values()))] = values
                filled[name][1].update(counts)
        return filled

    def _sources(self, box: Places) -> dict[str, NDArray[Any]]:
        changed = self.growth.sources
        return {
            dim: changed[dim][positions(at)] if dim in changed else positions(at) for dim, at in box.items()
        }


def _new_boxes(sources: Mapping[str, NDArray[Any]]) -> Iterator[dict[str, NDArray[np.intp]]]:
    """Boxes that hold each new point once: new along one axis, and old along all axes before that one."""
    box = {dim: np.arange(len(at)) for dim, at in sources.items()}
    if any((at == NEW).all() for at in sources.values()):
        yield box
        return
    for dim, at in sources.items():
        if (at == NEW).any():
            yield box | {dim: np.flatnonzero(at == NEW)}
            box[dim] = np.flatnonzero(at != NEW)
