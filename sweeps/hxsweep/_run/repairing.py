"""Recomputes the files of a cube that are missing or damaged, from the config that it holds."""

from __future__ import annotations

from hxsweep._config.cluster import Cluster
from hxsweep._config.config import Config
from hxsweep._messages.errors import RunError
from hxsweep._run.running import Outcome, execute
from hxsweep._store import lifecycle, staging
from hxsweep._store.checking.survey import formulas_differ
from hxsweep._store.interface import STAGING, Files
from hxsweep._store.root import KEY
from hxsweep._store.verifying import Report


def repair(files: Files, report: Report, workers: int | None, show_progress: bool) -> Outcome:
    if report.changed:
        raise RunError(f"cannot repair, since {formulas_differ(files, report.root, report.changed)}")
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
    if report.sweep is None:
        raise RunError(
            f"cannot repair {files.url}: {report.obstacle}. Running its config now completes the cube"
        )
    config = Config(report.sweep.model.name, report.sweep, files.url, Cluster(), ())
    return execute(config, workers=workers, show_progress=show_progress, checked=True)
