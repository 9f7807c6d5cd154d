"""Recomputes the files of a cube that are missing or damaged, from the config that it holds."""

from __future__ import annotations

from hxsweep._config.cluster import Cluster
from hxsweep._config.config import Config
from hxsweep._messages.errors import RunError
from hxsweep._run.running import execute
from hxsweep._store import lifecycle, staging
from hxsweep._store.checking.survey import formulas_differ
from hxsweep._store.digests import gather_digests, list_key
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.root import KEY, Root
from hxsweep._store.verifying import Report
from hxsweep._store.writing import CubeWriter


def repair(files: Files, report: Report, workers: int | None, show_progress: bool) -> None:
    if report.changed:
        raise RunError(f"cannot repair, since {formulas_differ(files, report.root, None, report.changed)}")
    if report.sweep is not None:
        lifecycle.mend_root(files, report.root, report.sweep)
    # Without a sweep only a result that cannot be read is known to be worthless.
    faults = [
        each for each in report.faults if report.sweep or each.key.partition("/")[0] in report.root.results
    ]
    for kind, key, _ in faults:
        if key.startswith(STAGING):
            staging.discard(files, key)
        elif kind == "damaged" and key != KEY and (report.sweep or not key.endswith(KEY)):
            files.remove(key)
    # A lost list of digests is made from the files, once those are known to be sound.
    keys = {fault.key for fault in faults}
    lost = [name for name in report.root.results if list_key(name) in keys]
    if report.sweep is None and len(lost) == len(report.faults) and report.root.attributes["complete"]:
        return _restore_lists(files, report.root, lost)
    if report.sweep is None:
        raise RunError(
            f"cannot repair {files.url}: {report.obstacle}. Running its config now completes the cube"
        )
    config = Config(report.sweep.model.name, report.sweep, files.url, Cluster(), ())
    execute(config, workers=workers, show_progress=show_progress, checked=True)
    return _restore_lists(files, report.root, lost)


def _restore_lists(files: Files, root: Root, names: list[str]) -> None:
    gather_digests(CubeWriter(files, root.identity), root, names)
    files.prune(STAGING)
