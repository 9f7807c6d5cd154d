"""`hxsweep.compare`: one pass over a cube, on all cores."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

import xarray as xr
from dask.system import cpu_count
from tqdm import tqdm

from hxsweep._compare.choices import Choices, Search
from hxsweep._compare.ranks import Ranks
from hxsweep._compare.reading import Reader
from hxsweep._compare.study import Criteria, Study, plan_study
from hxsweep._compare.tally import CRITERION, OTHER, Tally, labelled
from hxsweep._compare.trends import Trends
from hxsweep._cubes.loading import replacing
from hxsweep._cubes.subject import read_subject
from hxsweep._messages.errors import InputError, explaining_damage

_MOST_THREADS = 8  # each holds a block, and reading one holds the GIL for a while


def compare(
    source: str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset,
    criteria: Criteria = None,
    *,
    along: str | None = None,
    over: str | None = None,
    sel: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Compare the criteria of merit in a config, a store or a Dataset, block by block.

    Parameters
    ----------
    source : path, dict or xarray.Dataset
        A config, a stored cube, or a cube in memory.
    criteria : list of str or dict, optional
        Two or more outputs, or a dict from each to "min" or "max". By default, the cube's own criteria.
    along : str, optional
        The axis that makes the exchanger bigger, in place of the model's design axis.
    over : str, optional
        The axis of labels that are ranked, in place of ``arrangement``.
    sel : dict, optional
        Compares only this slice, as in ``{"c_ratio": 1}``.
    output : path, optional
        An .html file for the report. Without it, nothing is written.

    Returns
    -------
    xarray.Dataset
        Shares of steps and of points, ranks, and chosen designs. docs/compare.md lists its variables.

    Examples
    --------
    >>> import hxsweep
    >>> grid = {"arrangement": ["counterflow", "parallel"], "ntu": [0.5, 1, 2]}
    >>> config = {"model": "exchanger", "grid": grid, "fixed": {"c_ratio": 1}}
    >>> result = hxsweep.compare(config, ["effectiveness", "resistance"])
    >>> float(result.wins.sel(criterion="resistance", arrangement="counterflow"))
    1.0
    """
    subject = read_subject(source)
    study = plan_study(subject.cube, criteria, along, sel, over)
    return measure(study) if output is None else publish(study, subject.name, output)


def publish(study: Study, name: str, output: str | os.PathLike[str], progress: bool = False) -> xr.Dataset:
    from hxsweep._compare.report import report

    if not isinstance(output, str | os.PathLike) or not os.fspath(output).lower().endswith((".html", ".htm")):
        raise InputError(f"output: the report's name must end in .html, not {str(output)!r}")
    with replacing(output) as draft:  # first, so that a bad path is refused before the work
        result = measure(study, progress)
        draft.write_text(report(study, result, name), encoding="utf-8", errors="replace")
    return result


@explaining_damage()
def measure(study: Study, progress: bool = False) -> xr.Dataset:
    reader, choices = Reader(study), Choices(study)
    answers = Tally(study, (len(study.criteria),), study.shape[0], mapped=False)
    parts: list[Trends | Ranks] = [Trends(study)] if study.design else []
    parts += [Ranks(study)] if study.arrangement else []
    columns, lock, stop = reader.columns(), threading.Lock(), threading.Event()
    points = math.prod(study.shape)
    bar = tqdm(total=points, unit=" points", unit_scale=True, leave=False, disable=None if progress else True)

    def work() -> None:
        while True:
            with lock:
                column = next(columns, None)
            if column is None:
                return
            searches: dict[tuple[range, ...], Search] = {}
            for block in reader.blocks(column):
                if stop.is_set():
                    return
                cases = block.region[:-1]
                search = searches.pop(cases, None) or Search(study, cases)
                for part in (search, *parts):
                    part.add(block)
                for k, answered in enumerate(block.answered):
                    answers.add(block, k, answered)
                if block.region[-1].stop == study.shape[-1]:
                    choices.add(search, block)
                else:
                    searches[cases] = search
                bar.update(math.prod(map(len, block.region)))
                del block  # before the next is made

    threads = min(int(cpu_count()), _MOST_THREADS, reader.column_count)
    with bar, ThreadPoolExecutor(threads) as pool:
        try:
            for finished in as_completed([pool.submit(work) for _ in range(threads)]):
                finished.result()
        finally:
            stop.set()
    variables = {
        "answered": labelled(answers.total.sum(axis=1) / points, [CRITERION], "share with an answer")
    }
    for each in (*parts, choices):
        variables |= each.results()
    return xr.Dataset(variables, _coordinates(study), {"points": points, "tolerance": study.tolerance})


def _coordinates(study: Study) -> dict[str, Any]:
    cube, names = study.cube, list(study.criteria)
    axes = {
        dim: cube[dim].variable[::stride]
        for dim, stride in zip(study.dims, study.strides, strict=True)
        if dim
    }
    # Much of xarray fails on the variable-length strings that `open_zarr` gives labels as.
    axes = {dim: axis.astype(object) if axis.dtype.kind == "T" else axis for dim, axis in axes.items()}
    better = (CRITERION, [cube[name].attrs["better"] for name in names])
    return {CRITERION: names, OTHER: names, "better": better, **axes}
