"""Why some points have no answer, in words."""

from __future__ import annotations

import numpy as np
import xarray as xr

from hxsweep._cubes.recomputing import recompute, reductions_in
from hxsweep._cubes.subject import Subject
from hxsweep._engine.counts import NANS, count_nans
from hxsweep._plot.layout import Layout

_MOST_RECOMPUTED = 200


def lacks_answer(array: xr.DataArray) -> xr.DataArray:
    return array.isnull() | (array == "") if array.dtype.kind in "OU" else array.isnull()


def reasons_for(subject: Subject, points: xr.Dataset, name: str, is_whole: bool) -> list[str]:
    """`name` has no answer at any of these points. A store that is not whole may only lack them."""
    unfinished = [] if is_whole else ["not computed yet"]
    if (values := recompute(subject.model, points, [name]).get(name)) is not None:
        return [*count_nans(np.atleast_1d(values.values)), *unfinished * bool(values.notnull().any())]
    known = list(subject.cube.attrs.get(NANS, {}).get(name, ()))  # those of the whole cube
    if not known and (entry := reductions_in(subject.cube).get(name)):
        met = f" and meets `{entry['where']}`" if "where" in entry else ""
        known = [f"no point along {', '.join(entry['over'])} has an answer{met}"]
    return [", or ".join(unfinished + known)] if unfinished or known else []


def reasons_in_picture(subject: Subject, layout: Layout, is_whole: bool) -> list[str]:
    """A sentence for each variable that has gaps. The reasons are those of a sample of them."""
    sentences = []
    for name in layout.variables if layout.kind not in ("front", "profile") else ():
        gaps = lacks_answer(layout.stored[name])
        if places := np.flatnonzero(gaps.values).tolist():
            chosen = np.unravel_index(places[:: len(places) // _MOST_RECOMPUTED + 1], gaps.shape)
            at = {dim: xr.Variable("<gap>", each) for dim, each in zip(gaps.dims, chosen, strict=True)}
            reasons = reasons_for(subject, layout.stored[[name]].isel(at), name, is_whole)
            cause = f": {'; '.join(reasons)}" if reasons else ""
            sentences.append(f"{name} has no answer at {len(places):,} of {gaps.size:,} points{cause}.")
    return sentences
