"""The benchmark's table and chart."""

from __future__ import annotations

import math
import os
import platform
import re
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hxkernels._compiler.native import target
from timing import OURS

PACKAGES = ("numpy", "numba", "jax", "numexpr", "scipy", "ht", "xarray", "dask", "zarr", "xyzpy")


def write_report(results: list[dict[str, Any]], docs: Path) -> None:
    page = docs / "benchmarks.md"
    block = "\n".join(["<!-- results -->", _machine(), "", *_table(results), "<!-- end -->"])
    page.write_text(re.sub(r"<!-- results -->.*?<!-- end -->", lambda _: block, page.read_text(), flags=re.S))
    _chart(results).savefig(docs / "images" / "benchmarks.png", dpi=110)
    print(f"Wrote {page}")


def _machine() -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    vectors = "with" if "+avx512f" in target()[2] else "without"
    return (
        f"Measured on {os.cpu_count()} cores of {target()[1]} {vectors} AVX-512, {platform.system()}, "
        f"Python {platform.python_version()}; {versions}."
    )


def _three_digits(value: float) -> str:
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value)))}f}"


def _time(nanoseconds: float) -> str:
    unit, size = next(
        pair for pair in [("s", 1e9), ("ms", 1e6), ("µs", 1e3), ("ns", 1)] if pair[1] <= max(nanoseconds, 1)
    )
    return f"{_three_digits(nanoseconds / size)} {unit}"


def _table(results: list[dict[str, Any]]) -> Iterator[str]:
    yield "| Job | Entrant | Time | Spread | Ratio | Target | Worst error | Peak memory |"
    yield "|---|---|--:|--:|--:|---|--:|--:|"
    for job in results:
        for name, row in job["rows"].items():
            verdict = "" if not row["target"] else "met" if row["ratio"] >= row["target"] else "**missed**"
            cells = [
                job["job"] if name == OURS else "",
                f"**{name}**" if name == OURS else name,
                _time(row["ns"]),
                f"±{row['spread']:.0%}",
                "" if name == OURS else _three_digits(row["ratio"]),
                verdict and f"{round(row['target'], 2):g} {verdict}",
                "" if row["error"] is None else f"{row['error']:.0e}".replace("inf", "NaN or inf"),
                "" if row["megabytes"] is None else f"{row['megabytes']:.0f} MB",
            ]
            yield f"| {' | '.join(cells)} |"


def _chart(results: list[dict[str, Any]]) -> Figure:
    """For each job that has peers, how many times faster hxsweep is than the fastest of them."""
    bars = []
    for job in results:
        if peers := {name: row["ratio"] for name, row in job["rows"].items() if row["peer"]}:
            bars.append((job["job"].replace("`", ""), *min(peers.items(), key=lambda peer: peer[1])))
    figure = Figure(figsize=(10, 1 + 0.28 * len(bars)), layout="constrained")
    axes = figure.subplots()
    jobs, names, ratios = zip(*reversed(bars), strict=True)
    axes.barh(
        jobs,
        [ratio - 1 for ratio in ratios],
        left=1,
        color=["#0072B2" if r >= 1 else "#D55E00" for r in ratios],
    )
    for place, (name, ratio) in enumerate(zip(names, ratios, strict=True)):
        axes.text(max(ratio, 1) * 1.05, place, f"{ratio:.3g}× {name}", va="center", fontsize=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(
        xscale="log",
        xlim=(min(0.8, *ratios), 12 * max(ratios)),
        xlabel="speed of hxsweep over that of the fastest peer",
    )
    axes.margins(y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
