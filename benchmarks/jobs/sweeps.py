"""Whole sweeps on all cores, beside the xarray + Dask + Zarr script that a user would write instead."""

from __future__ import annotations

import itertools
import math
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.system
import numpy as np
import xarray as xr
import xyzpy

import hxsweep
from timing import OURS, Entrant, Job

SCRIPT = "xarray + Dask script"
CORES = dask.system.cpu_count()


def config(t_ratios: int, c_ratios: int = 200, ntus: int = 1000, **more: Any) -> dict[str, Any]:
    grid = {
        "t_ratio": {"start": 1.1, "stop": 3, "num": t_ratios},
        "c_ratio": {"start": 0.01, "stop": 0.99, "num": c_ratios},
        "ntu": {"start": 0.1, "stop": 10, "num": ntus},
    }
    fixed = {"arrangement": "counterflow"}
    return {"model": "exchanger", "outputs": ["entropy_number"], "grid": grid, "fixed": fixed} | more


def points(source: dict[str, Any]) -> int:
    return math.prod(axis["num"] for axis in source["grid"].values())


def emptied(path: Path) -> None:
    """No run pays for the writing that another left to the kernel."""
    shutil.rmtree(path, ignore_errors=True)
    os.sync()


def _entropy_number(t_ratio: Any, c_ratio: Any, ntu: Any) -> Any:
    """By broadcasting, each term is computed over its own axes only."""
    gone = -np.expm1(ntu * (c_ratio - 1))
    effectiveness = gone / (1 - c_ratio + c_ratio * gone)
    cold = np.log1p((c_ratio * effectiveness) * (t_ratio - 1)) * (1 / c_ratio)
    return cold + np.log1p(effectiveness * (1 / t_ratio - 1))


def _axes(source: dict[str, Any]) -> dict[str, Any]:
    return {name: np.linspace(*axis.values()) for name, axis in source["grid"].items()}


def _lazy_script(source: dict[str, Any]) -> xr.DataArray:
    axes = [xr.DataArray(values, {name: values}) for name, values in _axes(source).items()]
    # Chunks of 16 MB. The two-dimensional terms are then computed once for all of them.
    return _entropy_number(axes[0].chunk(10), axes[1].chunk(200), axes[2].chunk(-1)).transpose(
        *source["grid"]
    )


def _first_rows(path: Path, name: str = "entropy_number") -> Any:
    return xr.open_zarr(path)[name][0, :20].values.ravel()


def _stored(run: Any, size: int, path: Path, name: str = "entropy_number") -> Entrant:
    return Entrant(run, size, reset=lambda: emptied(path), answer=lambda _: _first_rows(path, name))


def _ours(source: dict[str, Any], path: Path, name: str = "entropy_number") -> Entrant:
    return _stored(lambda: hxsweep.run(source, path, progress=False), points(source), path, name)


def _xyzpy(source: dict[str, Any], path: Path) -> Entrant:
    axes = _axes(source)
    few = {"t_ratio": axes["t_ratio"][:1], "c_ratio": axes["c_ratio"][:20], "ntu": axes["ntu"]}

    def run() -> None:  # one process: sending it single points makes its worker pool slower
        xyzpy.combo_runner_to_ds(_entropy_number, few, "entropy_number", verbosity=0).to_zarr(path)

    return _stored(run, 20 * len(axes["ntu"]), path)


def _raw_write(size: int, path: Path) -> Entrant:
    block = np.random.default_rng(0).random(250_000).tobytes()

    def write(number: int) -> None:
        with (path / str(number)).open("wb", buffering=0) as file:
            for _ in range(4):
                file.write(block)
            os.fsync(file.fileno())

    def run() -> None:
        path.mkdir()
        with ThreadPoolExecutor(2 * CORES) as pool:
            list(pool.map(write, range(size // 1_000_000)))

    return Entrant(run, size, floor=True, reset=lambda: emptied(path))


def _storing(path: Path) -> Iterator[Job]:
    source = config(500)
    size = points(source)
    script = _stored(lambda: _lazy_script(source).to_dataset(name="entropy_number").to_zarr(path), size, path)
    raw = "a raw write and fsync"
    entrants = {
        OURS: _ours(source, path),
        SCRIPT: script,
        "xyzpy": _xyzpy(source, path),
        raw: _raw_write(size, path),
    }
    entrants["ours, uncompressed"] = replace(
        _ours(source | {"store": {"compression": "none"}}, path), floor=True
    )
    targets = {SCRIPT: 3, raw: 1 / 1.25}
    yield Job("1e8 values to a compressed cube, all cores", entrants, targets, rounds=5, limit=raw)


def _reducing(path: Path) -> Job:
    reduce = {"peak": {"op": "argmax", "of": "entropy_number", "over": "ntu"}}
    source = config(1000, 1000, outputs=[], reduce=reduce)
    script = _stored(
        lambda: _lazy_script(source).idxmax("ntu").to_dataset(name="peak").to_zarr(path),
        points(source),
        path,
        "peak",
    )
    entrants = {OURS: _ours(source, path, "peak"), SCRIPT: script}
    return Job("argmax over NTU of 1e9 points, all cores", entrants, {SCRIPT: 12}, rounds=3)


def _orders(path: Path) -> Job:
    source = config(3, 3000, 4000)
    entrants = {}
    for order in itertools.permutations(["c_ratio", "ntu", "t_ratio"]):
        entrant = _ours(source | {"grid": {name: source["grid"][name] for name in order}}, path)
        entrant.answer = lambda cube: cube.entropy_number.isel(t_ratio=1, c_ratio=7).values
        entrant.floor = True
        entrants[f"order {', '.join(order)}" if entrants else OURS] = entrant
    targets = {name: 1 / 1.3 for name in entrants if name != OURS}
    return Job("a last axis of 3 (c_ratio, ntu, t_ratio), all cores", entrants, targets, rounds=7)


def jobs() -> Iterator[Job]:
    warnings.filterwarnings("ignore", "Consolidated metadata")
    with tempfile.TemporaryDirectory(dir=".") as folder:  # the temporary directory may be in memory
        path = Path(folder) / "cube.zarr"
        yield from _storing(path)
        yield _reducing(path)
        yield _orders(path)
