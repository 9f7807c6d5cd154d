"""The command line as a whole process: its start-up, and its time and memory as the sweep grows."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from timing import OURS, Entrant, Job

WARM = "the warm run"
SMALLER = "a point of 1e8"

LARGE = """model = "exchanger"
outputs = ["entropy_number"]
[grid]
t_ratio = {{ start = 1.1, stop = 3, num = {} }}
c_ratio = {{ start = 0, stop = 1, num = 200 }}
ntu = {{ start = 0.1, stop = 10, num = 1000 }}
[fixed]
arrangement = "counterflow"
"""


def _process(words: list[Any], points: int, clear: list[Path], **environment: Path) -> Entrant:
    def run() -> None:
        command = [sys.executable, *map(str, words)]
        settings = os.environ | {name: str(value) for name, value in environment.items()}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)  # imports that compile their source would flatter us
        silent: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, env=settings, **silent) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        entrant.megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)

    def reset() -> None:
        for path in clear:
            shutil.rmtree(path, ignore_errors=True)
        os.sync()

    entrant = Entrant(run, points, floor=True, reset=reset)
    return entrant


def jobs() -> Iterator[Job]:
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        store, cache = folder / "cube.zarr", folder / "cache"

        def command(text: str, config: str) -> list[Any]:
            (folder / config).write_text(text)
            return ["-m", "hxsweep", "run", folder / config, "--store", store]

        starter = subprocess.check_output([sys.executable, "-m", "hxsweep", "init", "exchanger"], text=True)
        small = command(starter, "small.toml")
        entrants = {
            OURS: _process(small, 1, [store, cache], HXSWEEP_CACHE_DIR=cache),
            WARM: _process(small, 1, [store], HXSWEEP_CACHE_DIR=cache),
        }
        name = "a first run: 3 arrangements, 11 outputs, empty cache"
        yield Job(name, entrants, {WARM: 1 / 2.5}, rounds=5, limit=WARM)
        entrants = {
            OURS: _process(command(LARGE.format(5000), "larger.toml"), 10**9, [store]),
            SMALLER: _process(command(LARGE.format(500), "smaller.toml"), 10**8, [store]),
        }
        yield Job(
            "1e9 points to a cube, whole process", entrants, {SMALLER: 1 / 1.1}, rounds=3, limit=SMALLER
        )
