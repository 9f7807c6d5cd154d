"""Runs every family of jobs, each in its own process, and writes the table and the chart in docs/."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hxkernels._compiler.native import target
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
    "sweeps",
    "scaling",
    "processes",
]

# Holds hxsweep, Numba, JAX and NumPy alike to what a laptop without AVX-512 has.
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+sse4.2",
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


def _measure(family: str, settings: dict[str, str]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.json"
        subprocess.run(
            [sys.executable, HERE / "one_family.py", family, results], env=os.environ | settings, check=True
        )
        return json.loads(results.read_text())


def main() -> None:
    results = [job for family in FAMILIES for job in _measure(family, {})]
    if "+avx512f" in target()[2]:
        results += [job | {"job": f"{job['job']}, AVX2 only"} for job in _measure("exchanger", AVX2)]
    write_report(results, HERE.parent / "docs")


if __name__ == "__main__":
    main()
