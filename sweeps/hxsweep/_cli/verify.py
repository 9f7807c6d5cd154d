"""`hxsweep verify`."""

from __future__ import annotations

import argparse
import sys

from hxsweep._declaring.values import read_count
from hxsweep._messages.errors import RunError, count_text
from hxsweep._run.repairing import repair
from hxsweep._store.checking.survey import formulas_differ
from hxsweep._store.files import open_files
from hxsweep._store.interface import Files
from hxsweep._store.inventory import DamagedRootError
from hxsweep._store.switching import current_cube, switch
from hxsweep._store.verifying import Report, examine

_MOST_LISTED = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", help="a cube's path or URL")
    parser.add_argument("--repair", action="store_true", help="recompute what is missing or damaged")
    parser.add_argument("--workers", type=int, metavar="N", help="threads for the repair")


def main(args: argparse.Namespace) -> int:
    workers = None if args.workers is None else read_count("workers", args.workers)
    files = open_files(args.store)
    try:
        if args.repair:
            switch(files)
        files, root = current_cube(files)
        root.refuse_copy(files)
        report = examine(files, root, args.repair)
    except DamagedRootError as error:
        raise RunError(str(error)) from None
    except OSError as error:
        raise RunError(f"cannot read {files.url}: {error.strerror or error}") from error
    faults = report.faults
    for fault in faults[:_MOST_LISTED]:
        print(f"{fault.kind}: {fault.key} {fault.region}".rstrip())
    if len(faults) > _MOST_LISTED:
        print(f"and {len(faults) - _MOST_LISTED:,} more")
    if not faults and root.attributes["complete"]:
        print(_verdict(files, report))
        return 0
    if args.repair:
        repair(files, report, workers, show_progress=True)
        print(f"Recomputed {count_text(len(faults), 'file')}; {files.url} is complete")
        return 0
    state = "has" if root.attributes["complete"] else "is unfinished, and has"
    remedy = (
        f"--repair cannot recompute them: {report.obstacle}"
        if report.obstacle
        else "--repair recomputes them"
    )
    if report.changed:
        remedy = f"--repair cannot help, since {formulas_differ(files, root, None, report.changed)}"
    kinds = " or ".join(sorted({fault.kind for fault in faults}, reverse=True)) or "missing"
    print(f"{files.url} {state} {count_text(len(faults), 'file')} {kinds}; {remedy}", file=sys.stderr)
    return 1


def _verdict(files: Files, report: Report) -> str:
    count = sum(layout.file_count for layout in report.root.layouts.values())
    start = f"{files.url} is complete, and all {count:,} chunk files"
    if report.changed:
        return (
            f"{start} match their checksums, but {formulas_differ(files, report.root, None, report.changed)}"
        )
    if report.obstacle:
        return f"{start} match their checksums. Their values could not be recomputed: {report.obstacle}"
    if report.unconfirmed:
        costly = ", ".join(report.unconfirmed)
        return (
            f"{start} match their checksums. Some values of {costly} are unconfirmed: too costly to recompute"
        )
    return f"{start} are intact"
