"""`hxsweep plan`."""

from __future__ import annotations

import argparse

from hxsweep._config.axes import Listed, Spaced
from hxsweep._config.cases import Cases
from hxsweep._config.config import read_config
from hxsweep._config.grid import Axis
from hxsweep._engine.plan import make_plan
from hxsweep._engine.timing import is_costly, seconds_of
from hxsweep._messages.columns import columns, lengths_text
from hxsweep._messages.errors import count_text, size_text
from hxsweep._run.progress import duration_text
from hxsweep._store.files import open_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a TOML file")


def main(args: argparse.Namespace) -> None:
    config = read_config(args.config)
    sweep, plan = config.sweep, make_plan(config.sweep)
    print(f"{sweep.model.name} on {count_text(sweep.points, 'point')}")
    if sweep.axes:
        print(columns((name, f"{len(axis):,}", _values(axis)) for name, axis in sweep.axes.items()))
    rows = [("variable", "dtype", "shape", "chunk", "files", "size")]
    for name, each in plan.arrays.items():
        chunk = " x ".join(map(str, each.chunk.values())) or "1"
        rows.append(
            (name, each.dtype, lengths_text(each.shape), chunk, f"{each.file_count:,}", size_text(each.bytes))
        )
    print(f"\n{columns(rows)}\n")
    for name in (name for name, each in sweep.reduce.items() if each.op == "pareto"):
        print(f"The length of {name} is the most that it may have; it is cut to its longest front")
    free = None if "://" in config.store else open_files(config.store).free_bytes()
    room = "" if free is None else f"; {'only ' * (free < plan.bytes)}{size_text(free)} is free"
    print(f"Size: {size_text(plan.bytes)} before compression ({sweep.compression}){room}")
    print(f"Memory: up to {size_text(plan.memory)} for each worker thread, besides Python's own")
    print(f"Work: {count_text(sum(job.units for job in plan.jobs), 'unit')} to share among workers or shards")
    if is_costly(sweep):
        seconds = sum(seconds_of(sweep, job) for job in plan.jobs)
        print(f"Time: about {duration_text(seconds)} on one core, besides compiling; from a few points")


def _values(axis: Axis) -> str:
    if isinstance(axis, Spaced):
        return f"{axis.start:g} to {axis.stop:g}, {axis.scale}"
    if not isinstance(axis, Listed):
        return f"{'cases' if isinstance(axis, Cases) else 'draws'} of {', '.join(axis.columns)}"
    return ", ".join(map(str, axis.values[:6])) + (", ..." if len(axis) > 6 else "")
