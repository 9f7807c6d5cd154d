"""`hxsweep run`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator

from hxsweep._config.config import read_config
from hxsweep._messages.columns import columns, lengths_text
from hxsweep._messages.errors import count_text
from hxsweep._run.running import Outcome, execute
from hxsweep._store.switching import EXTENDED
from hxsweep._store.tallies import binding_lines, doubts_of, exclusion_lines, nan_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="a TOML file; `hxsweep init MODEL` prints one")
    parser.add_argument(
        "--store", metavar="PATH", help="a path or URL for the cube, in place of the config's"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the hxsweep cube that is there")
    parser.add_argument(
        "--extend",
        action="store_true",
        help="grow the stored cube to the config's larger grid, keeping its points",
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="compute on this machine, on N cores; default: all that it may use",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler's address or scheduler file")
    parser.add_argument("--shard", metavar="I/N", help="compute only share I of N; I counts from 0")


def main(args: argparse.Namespace) -> None:
    config = read_config(args.config)
    options = args.overwrite, args.workers, args.scheduler, args.shard
    outcome = execute(config, args.store, *options, show_progress=True, extend=args.extend)
    if not outcome.root.attributes["complete"]:
        rest = "the last shard to end completes it" if args.shard else "another run is adding outputs to it"
        print(f"{_rate(outcome)}\n{outcome.url} is unfinished; {rest}", file=sys.stderr)
        return
    if outcome.url.endswith(EXTENDED):
        print(
            "Every shard has ended; run once more with --extend and no --shard, to switch cubes",
            file=sys.stderr,
        )
        return
    print("\n".join(_summary(outcome)))


def _rate(outcome: Outcome) -> str:
    if outcome.kept:
        kept = count_text(outcome.kept, "stored point")
        return f"Kept the {kept}, and extended the cube in {outcome.seconds:.3g} s"
    if not outcome.points:
        return "Nothing to compute: every chunk was there already"
    rate = outcome.points / outcome.seconds
    return f"Computed {outcome.points:.3g} points in {outcome.seconds:.3g} s: {rate:.3g} points/s"


def _summary(outcome: Outcome) -> Iterator[str]:
    sweep = outcome.plan.sweep
    yield f"{outcome.url} is complete: {sweep.model.name} on {count_text(sweep.points, 'point')}"
    fronts = outcome.root.fronts
    yield columns(
        (name, each.dtype, lengths_text({dim: fronts.get(dim, n) for dim, n in each.shape.items()}))
        for name, each in outcome.plan.arrays.items()
    )
    yield from nan_lines(outcome.root.attributes)
    yield from exclusion_lines(outcome.root.attributes, sweep)
    yield from binding_lines(outcome.root.attributes, sweep)
    yield from doubts_of(outcome.root.attributes, outcome.plan.arrays)
    yield _rate(outcome)
    yield f"Open it with: import hxsweep; cube = hxsweep.open({outcome.url!r})"
