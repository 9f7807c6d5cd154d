"""Reads every file of a cube, and finds those that are not what they should be."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from hxsweep._config.sweep import Sweep
from hxsweep._engine.plan import make_plan
from hxsweep._messages.errors import InputError
from hxsweep._store.checking.survey import Survey, read_every_file
from hxsweep._store.chunks import file_key
from hxsweep._store.coordinates import wrong_files
from hxsweep._store.copies import agree, own_copy, reconciled
from hxsweep._store.digests import has_lost_list, list_key
from hxsweep._store.interface import Files
from hxsweep._store.inventory import describe_region
from hxsweep._store.migration import outdated
from hxsweep._store.root import KEY, Root
from hxsweep._store.staging import damaged_records
from hxsweep._store.stored_sweep import stored_sweep


class Fault(NamedTuple):
    kind: str  # "missing" or "damaged"
    key: str
    region: str = ""


@dataclass
class Report:
    root: Root  # with its own errors put right
    sweep: Sweep | None = None
    obstacle: str = ""  # why there is no sweep
    faults: list[Fault] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)  # results that today's formulas do not give
    unconfirmed: list[str] = field(default_factory=list)  # reductions without digests, too costly to check


def examine(files: Files, root: Root, repairing: bool) -> Report:
    report = Report(root)
    try:
        report.sweep = stored_sweep(files, root)
    except InputError as error:
        report.obstacle = str(error)
    else:
        report.root = reconciled(files, root, make_plan(report.sweep))
    findings = read_every_file(files, report.root)
    if report.sweep:
        names = [name for name in root.results if not (repairing and name in outdated(root))]
        Survey(files, report.root, report.sweep, names, findings).run()
    report.changed = findings.changed
    report.unconfirmed = sorted({file.name for file in findings.without_digest} & set(findings.unconfirmed))

    faults, layouts, results = report.faults, report.root.layouts, root.results
    if report.root.arrays != root.arrays:
        faults.append(Fault("damaged", KEY))

    def add(key: str, region: str = "") -> None:
        faults.append(Fault("damaged" if files.exists(key) else "missing", key, region))

    for name, layout in layouts.items():
        if not agree(own_copy(files, name), report.root.arrays[name]):
            add(f"{name}/{KEY}")
        if name in results:
            faults += [Fault("damaged", key) for key in damaged_records(files, name)]
            if has_lost_list(files, root, name):
                add(list_key(name))
        else:
            for index, _ in wrong_files(files, root.attributes["config"], name, layout):
                add(file_key(name, layout, index), describe_region(layout, index))
    for kind, found in (("missing", findings.missing), ("damaged", findings.damaged)):
        for name, at in found:
            index = dict(zip(layouts[name].shape, at, strict=True))
            faults.append(
                Fault(kind, file_key(name, layouts[name], index), describe_region(layouts[name], index))
            )
    faults.sort()
    return report
