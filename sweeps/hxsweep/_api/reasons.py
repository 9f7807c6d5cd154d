"""`hxsweep.reasons`: why points have no answer, or lie outside what their model describes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from hxkernels._graph.reasons import UNEXPLAINED
from hxsweep._api.arrays import read_defaults, read_input
from hxsweep._api.evaluate import evaluate
from hxsweep._api.sweep import sweep_behind
from hxsweep._cubes.recomputing import doubts_at, recompute, reductions_in
from hxsweep._cubes.subject import Subject
from hxsweep._declaring.functions import given
from hxsweep._declaring.model import IN_RANGE
from hxsweep._declaring.values import named, split_unit
from hxsweep._engine.counts import count_nans
from hxsweep._engine.points import count_doubts
from hxsweep._messages.errors import InputError
from hxsweep._models import find_model
from hxsweep._view.reasons import lacks_answer, reasons_for

_AT_ONCE = 2**21  # points


def reasons(
    source: xr.Dataset | str | Callable[..., Any], /, outputs: Iterable[str] | None = None, **inputs: Any
) -> dict[str, dict[str, int]]:
    """Say why points have no answer or are doubtful, in the words that `hxsweep run` prints.

    The points are computed again, so select a part of a large cube first.

    Parameters
    ----------
    source : xarray.Dataset, str or callable
        A cube from `sweep`, `run` or `open`, or any selection of one. Or a model, as for `evaluate`.
    outputs : list of str, optional
        By default all.
    **inputs
        With a model: its inputs, as for `evaluate`.

    Returns
    -------
    dict
        For each output that is NaN somewhere, the number of points for each reason. Under "in_range" are
        the reasons why points lie outside the model's range.

    Examples
    --------
    >>> reasons("sizing", ["ntu"], arrangement="parallel", effectiveness=[0.4, 0.6, 0.7], c_ratio=1)
    {'ntu': {'no finite exchanger of this arrangement reaches the effectiveness': 2}}
    """
    if isinstance(source, xr.DataArray):
        raise InputError(f"reasons needs a Dataset, which records its model; write cube[['{source.name}']]")
    if not isinstance(source, xr.Dataset):
        counts = _of_model(source, outputs, inputs)
    elif inputs:
        raise InputError(f"a cube has its own inputs; select with cube.sel({min(inputs)}=...)")
    else:
        wanted = dict.fromkeys([outputs] if isinstance(outputs, str) else outputs or source.data_vars)
        counts = _of_cube(source, list(named(wanted, list(map(str, source.data_vars)), "output")))
    return {name: dict(each.most_common()) for name, each in counts.items() if each.total()}


def _of_model(model: Any, outputs: Any, inputs: Mapping[str, Any]) -> dict[str, Counter[str]]:
    results = evaluate(model, outputs, **inputs)
    counts = {str(name): count_nans(np.atleast_1d(np.asarray(each, float))) for name, each in results.items()}
    declared = given(find_model(model), inputs)
    values = named(inputs, declared.input, f"{declared.name} input")
    labelled = {name: each for name, each in values.items() if isinstance(each, xr.DataArray)}
    values |= dict(zip(labelled, xr.broadcast(*labelled.values()), strict=True))
    checked = {name: read_input(declared, name, *split_unit(each)) for name, each in values.items()}
    return counts | {IN_RANGE: count_doubts(declared, read_defaults(declared) | checked)}


def _of_cube(cube: xr.Dataset, names: list[str]) -> dict[str, Counter[str]]:
    subject = Subject("cube", cube, sweep=sweep_behind(cube))
    counts: dict[str, Counter[str]] = {name: Counter() for name in [*names, IN_RANGE]}
    for name in (each for each in names if cube[each].dtype != bool):
        for part in _parts(cube[[name]]):
            if (values := recompute(subject.model, part, [name]).get(name)) is not None:
                counts[name] += count_nans(np.atleast_1d(values.values))
            elif gaps := int(lacks_answer(part[name]).sum()):
                counts[name][", or ".join(reasons_for(subject, part, name, True)) or UNEXPLAINED] += gaps
    for part in _parts(cube[[name for name in names if name not in reductions_in(cube)]]):
        if (doubts := doubts_at(subject.model, part)) is not None:
            counts[IN_RANGE] += count_nans(np.atleast_1d(doubts.values))
    return counts


def _parts(cube: xr.Dataset) -> Iterator[xr.Dataset]:
    if math.prod(cube.sizes.values()) <= _AT_ONCE:
        yield cube
        return
    longest = max(cube.sizes, key=cube.sizes.__getitem__)
    for half in (slice(cube.sizes[longest] // 2), slice(cube.sizes[longest] // 2, None)):
        yield from _parts(cube.isel({longest: half}))
