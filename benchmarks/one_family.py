"""Measures the jobs of one module in `jobs/` in this process: `one_family.py FAMILY [JSON_FILE]`."""

from __future__ import annotations

import importlib
import json
import os
import sys
from pathlib import Path

ALL_CORES = {"sweeps", "scaling", "processes", "questions"}


def main(family: str, results_file: str | None = None) -> None:
    if family not in ALL_CORES and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # before any peer sizes its thread pool
    from timing import measure

    results = []
    for job in importlib.import_module(f"jobs.{family}").jobs():
        results.append(measure(job))
        print(job.name)
        for name, row in results[-1]["rows"].items():
            target = f"  target {row['target']:.3g}" if row["target"] else ""
            error = "" if row["error"] is None else f"  worst error {row['error']:.0e}"
            memory = "" if row["megabytes"] is None else f"  {row['megabytes']:.0f} MB"
            times = f"{row['ns']:14.2f} ns ±{row['spread']:4.0%}{row['ratio']:10.2f} x"
            print(f"  {name:36}{times}{target}{error}{memory}", flush=True)
    if results_file:
        Path(results_file).write_text(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
