"""Runs every family of jobs, each in its own process, and writes the table and the chart in docs/."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from report import write_report

HERE = Path(__file__).parent
FAMILIES = [
    "exchanger",
    "sizing",
    "rating",
    "thermoacoustic",
    "cost",
    "duct",
    "glide",
    "fluid_rating",
    "fluids",
    "functions",
    "scripts",
    "solve",
    "systems",
    "questions",
    "fit",
    "sweeps",
    "scaling",
    "processes",
]


def _measure(family: str) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.json"
        subprocess.run([sys.executable, HERE / "one_family.py", family, results], check=True)
        return json.loads(results.read_text())


def main() -> None:
    write_report([job for family in FAMILIES for job in _measure(family)], HERE.parent / "docs")


if __name__ == "__main__":
    main()
