"""`hxsweep.run`: from a config to a complete, stored cube."""

from __future__ import annotations

import contextlib
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hxsweep._config.config import Config, Source, read_config
from hxsweep._config.sweep import Sweep
from hxsweep._declaring.values import read_count
from hxsweep._engine.plan import Plan, make_plan
from hxsweep._messages.errors import InputError, InputWarning, RunError, size_text
from hxsweep._messages.version import __version__
from hxsweep._run.backlog import Shard, backlogs, read_shard
from hxsweep._run.pools import Pool, open_pool
from hxsweep._run.stages import compute_stages
from hxsweep._run.trial import try_python
from hxsweep._store import lifecycle, reading
from hxsweep._store.changes import differences
from hxsweep._store.checking.survey import require_same_formulas
from hxsweep._store.coordinates import is_mislabelled
from hxsweep._store.copies import reconciled
from hxsweep._store.files import open_files
from hxsweep._store.growth import Growth, find_growth
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.migration import migrate, outdated
from hxsweep._store.root import Root
from hxsweep._store.staging import staged_key
from hxsweep._store.switching import discard_extended, extended_files, switch
from hxsweep._store.tallies import doubts_of

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    url: str
    root: Root
    points: float  # computed by this run
    seconds: float
    kept: int = 0  # points of the cube that was extended


def run(
    config: Source,
    store: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    extend: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    shard: str | tuple[int, int] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Compute a config's cube, or what is missing of it, store it, and open it.

    Parameters
    ----------
    config : str, path or dict
        A TOML file, or the same as a dict.
    store : str or path, optional
        A path or a URL for the cube, in place of the config's.
    overwrite : bool
        Replace the hxsweep cube that is there.
    extend : bool
        Grow the cube that is there to the config's larger grid, and keep its points.
    workers : int, optional
        Compute on this machine, on that many cores.
    scheduler : str or distributed.Client, optional
        A Dask scheduler's address or file, or a client. With neither this nor `workers`, the config's
        `[cluster]` decides, or else an active client is used if there is one.
    shard : str or tuple, optional
        "I/N" computes only share I of N. The cube that comes back may then be unfinished.
    progress : bool, optional
        By default progress is shown on a terminal only.

    Returns
    -------
    xarray.Dataset
        The stored cube, opened lazily.

    Examples
    --------
    >>> config = {"model": "exchanger", "grid": {"ntu": [1, 3]}, "outputs": ["effectiveness"]}
    >>> config["fixed"] = {"arrangement": "counterflow", "c_ratio": 1}
    >>> run(config, "map.zarr").effectiveness.values  # doctest: +SKIP
    array([0.5 , 0.75])
    """
    shown = sys.stderr.isatty() if progress is None else progress
    outcome = execute(read_config(config), store, overwrite, workers, scheduler, shard, shown, extend=extend)
    if lines := list(doubts_of(outcome.root.attributes, outcome.plan.arrays)):
        warnings.warn("\n".join(lines), InputWarning, stacklevel=2)
    return reading.open(outcome.url, partial=True)  # `execute` has just taken stock


def execute(
    config: Config,
    store: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    shard: object = None,
    show_progress: bool = False,
    checked: bool = False,
    extend: bool = False,
) -> Outcome:
    """`checked` says that the caller has just compared the stored values with today's."""
    share = Shard() if shard is None else read_shard(shard)
    if overwrite and share.total > 1:
        raise InputError("overwrite cannot go with shard: each shard would erase the work of the others")
    if overwrite and extend:
        raise InputError("overwrite cannot go with extend: one erases the stored points, and one keeps them")
    workers = None if workers is None else read_count("workers", workers)
    if workers and scheduler is not None:
        raise InputError("workers cannot go with scheduler, which has its own workers")
    files = open_files(config.store if store is None else store)
    try_python(config.sweep)
    way = _Way(partial(open_pool, config.cluster, workers, scheduler), share, show_progress)
    with _store_errors(files):
        if not overwrite:
            switch(files)  # if a run was stopped while it put an extended cube in place
        root = Root.read(files) if extend else None
        if root and root.identity and root.is_sound() and any(differences(root.attributes, config.sweep)):
            try:
                return _extend(files, root, config.sweep, way)
            except (InputError, RunError, OSError):
                if (now := Root.read(files)) is None or now.identity == root.identity:
                    raise
                switch(files)  # another run has got there first, and has cleared this one's files away
        return _fill(files, config.sweep, way, overwrite, checked)


class _Way(NamedTuple):
    """How a run is to compute, whatever it computes."""

    open_pool: Callable[[], contextlib.AbstractContextManager[Pool]]
    share: Shard
    show_progress: bool


def _fill(
    files: Files,
    sweep: Sweep,
    way: _Way,
    overwrite: bool = False,
    checked: bool = False,
    growth: Growth | None = None,
) -> Outcome:
    plan, found = lifecycle.inspect(files, sweep, overwrite)
    if found:
        found = reconciled(files, found, make_plan(sweep))
        plan = found.plan(sweep)
    work = list(backlogs(plan, files if found else None, way.share))
    _check_room(files, sum(backlog.bytes for backlog in work), overwrite)
    if found:
        if not checked:
            _check_stored_values(files, found, sweep, is_adding=bool(work) or found.is_recovered)
        if work:
            _warn_of_other_version(files, found)
        lifecycle.mend_root(files, found, sweep)
        if work and outdated(found):
            migrate(files, sweep)
    with contextlib.ExitStack() as stack:
        # A run that fails must leave no folders in a cube that has replaced its own and is finished.
        stack.callback(files.prune, STAGING)
        may_get_more = way.share.total > 1 and any(sweep.stages.values())  # the later stages of other shards
        pool = stack.enter_context(way.open_pool()) if work or may_get_more else None
        began = time.perf_counter()
        plan, writer = lifecycle.prepare(files, sweep, overwrite)
        for name, counts in growth.counts.items() if growth else ():
            if counts:
                writer.put_record(staged_key("nans", f"{name}/kept"), counts)
        points = compute_stages(plan, writer, pool, way.share, growth, way.show_progress)
        root = lifecycle.complete(writer, plan)
        seconds = time.perf_counter() - began
    if way.share.total == 1 and not root.attributes["complete"] and set(root.results) <= set(plan.arrays):
        raise RunError(f"chunks went missing from {files.url} during the run; run it again to compute them")
    return Outcome(plan, files.url, root, points, seconds)


def _extend(files: Files, root: Root, sweep: Sweep, way: _Way) -> Outcome:
    """Make the larger cube beside the old one, and then switch to it."""
    root.refuse_copy(files)
    staged = extended_files(files)
    begun = Root.read(staged)
    is_resumed = bool(begun and begun.is_sound() and not any(differences(begun.attributes, sweep)))
    growth = find_growth(files, root, sweep, is_resumed)
    _warn_of_other_version(files, root)
    if begun and not is_resumed:  # it was for yet another grid
        discard_extended(files)
    if sweep.model.calls_python and sweep.dtype == "float64":  # reading is then far quicker than computing
        numbers = [
            name for name in growth.layouts if name in sweep.outputs and sweep.variable(name).dtype == "float"
        ]
        sweep = replace(sweep, read_back=frozenset(name for name in numbers if not sweep.uses(name)))
    outcome = _fill(staged, sweep, way, growth=growth)
    # Two shards may end together, and an object store has no lock to keep the second from switching too.
    if not outcome.root.attributes["complete"] or (way.share.total > 1 and "://" in files.url):
        return outcome
    switch(files, root.identity)
    return replace(outcome, url=files.url, kept=growth.points)


def _check_stored_values(files: Files, root: Root, sweep: Sweep, is_adding: bool) -> None:
    """Recompute a few stored points: code can change in ways that no record of it shows.

    A finished cube of a built-in model is still what its config asked for, so that only draws a warning.
    """
    try:
        findings = require_same_formulas(
            files, root, sweep, [n for n in root.results if n not in outdated(root)]
        )
    except InputError as error:
        if is_adding or not sweep.model.built_in or is_mislabelled(files, root):
            raise
        warnings.warn(str(error), InputWarning, stacklevel=2)
    else:
        if findings.unconfirmed and sweep.model.calls_python:
            message = (
                f"{', '.join(findings.unconfirmed)} in {files.url} would take too long to check against "
                f"today's {sweep.model.name}; if you have edited any code that it calls, use --overwrite"
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def _warn_of_other_version(files: Files, root: Root) -> None:
    if (version := root.attributes["hxsweep_version"]) != __version__:
        message = (
            f"{files.url} was begun by hxsweep {version}, and this is {__version__}: "
            "their values agree within the documented accuracy, but may differ in the last bits"
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _check_room(files: Files, needed: float, overwrite: bool) -> None:
    free = files.free_bytes()
    if free is not None and needed > free and overwrite:
        free += sum(Path(files.url, key).stat().st_size for key in files.walk("."))
    if free is not None and needed > free:
        raise InputError(
            f"the cube needs up to {size_text(needed)}, "
            f"but the disk of {files.url} has {size_text(free)} free. "
            'Choose another store, fewer outputs, dtype = "float32", or keep only reductions'
        )


@contextlib.contextmanager
def _store_errors(files: Files) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot use the store {files.url}: {error.strerror or error}. "
            "What was stored is kept, and the same command continues from there"
        ) from error
