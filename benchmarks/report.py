"""The benchmark's short table and its chart."""

from __future__ import annotations

import math
import os
import platform
import re
from collections import defaultdict
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from hxkernels._compiler.native import register_lanes, target
from timing import OURS

PACKAGES = ("numpy", "numba", "jax", "numexpr", "scipy", "ht", "xarray", "dask", "zarr")


class Line(NamedTuple):
    """`ratio` is the best peer's time over ours, and `over_limit` ours over that of the job's limit."""

    job: str
    nanoseconds: float
    peer: str | None
    ratio: float | None
    limit: str | None
    over_limit: float | None


def write_report(results: list[dict[str, Any]], docs: Path) -> None:
    page, lines = docs / "benchmarks.md", list(_lines(results))
    block = "\n".join(["<!-- results -->", *_table(lines), "", _machine(), "<!-- end -->"])
    page.write_text(re.sub(r"<!-- results -->.*?<!-- end -->", lambda _: block, page.read_text(), flags=re.S))
    _chart([line for line in lines if line.peer]).savefig(docs / "images" / "benchmarks.png", dpi=110)
    print(f"Wrote {page}")


def _lines(results: list[dict[str, Any]]) -> Iterator[Line]:
    """One for each job with a peer or a limit. A group of jobs stands as its geometric mean."""
    groups = defaultdict(list)
    for job in results:
        groups[job["group"] or job["job"]].append(job)
    for name, jobs in groups.items():
        rows, limit = jobs[0]["rows"], jobs[0]["limit"]
        ns = {entrant: geometric_mean(job["rows"][entrant]["ns"] for job in jobs) for entrant in rows}
        peer = min((each for each in rows if rows[each]["peer"]), key=ns.__getitem__, default=None)
        if peer or limit:
            yield Line(
                name, ns[OURS], peer, peer and ns[peer] / ns[OURS], limit, limit and ns[OURS] / ns[limit]
            )


def _machine() -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        f"Measured on {os.cpu_count()} cores of {target()[1]} with {64 * register_lanes()}-bit vectors, "
        f"{platform.system()}, Python {platform.python_version()}; {versions}."
    )


def _short(value: float) -> str:
    digits = 1 - math.floor(math.log10(value))
    return f"{round(value, digits):,.{max(digits, 0)}f}"


def _time(nanoseconds: float) -> str:
    units = [("s", 1e9), ("ms", 1e6), ("µs", 1e3), ("ns", 1)]
    unit, size = next(pair for pair in units if pair[1] <= max(nanoseconds, 1))
    return f"{_short(nanoseconds / size)} {unit}"


def _table(lines: list[Line]) -> Iterator[str]:
    """A job at scattered points and on a grid takes one row."""
    rows = defaultdict(list)
    for line in lines:
        rows[re.sub(r", (points|grid)$", "", line.job)].append(line)
    yield "| Job | Our time | Best peer | Times faster | Our time over the limit |"
    yield "|---|--:|---|--:|---|"
    for name, alike in rows.items():
        ratios = [_short(each.ratio).join(["**" * (each.ratio < 1)] * 2) for each in alike if each.ratio]
        limits = " / ".join(_short(each.over_limit) for each in alike if each.over_limit)
        cells = [
            name if len(alike) > 1 else alike[0].job,
            " / ".join(_time(each.nanoseconds) for each in alike),
            " / ".join(dict.fromkeys(each.peer for each in alike if each.peer)),
            " / ".join(ratios),
            limits and f"{limits} × {alike[0].limit}",
        ]
        yield f"| {' | '.join(cells)} |"


def _chart(lines: list[Line]) -> Figure:
    figure = Figure(figsize=(10, 1 + 0.24 * len(lines)), layout="constrained")
    axes, ratios = figure.subplots(), [line.ratio for line in reversed(lines)]
    axes.barh(
        [line.job.replace("`", "") for line in reversed(lines)],
        [ratio - 1 for ratio in ratios],
        left=1,
        color=["#0072B2" if ratio >= 1 else "#D55E00" for ratio in ratios],
    )
    for place, line in enumerate(reversed(lines)):
        axes.text(
            max(line.ratio, 1) * 1.05, place, f"{_short(line.ratio)}× {line.peer}", va="center", fontsize=8
        )
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(
        xscale="log", xlim=(min(0.8, *ratios), 20 * max(ratios)), xlabel="times faster than the best peer"
    )
    axes.margins(y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
