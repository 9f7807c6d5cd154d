"""What a picture or a report is about: a cube, the name that its files take, and its own plots."""

from __future__ import annotations

import os
from pathlib import PurePath
from typing import Any, NamedTuple

import xarray as xr

from hxsweep._config.plots import PlotSpec
from hxsweep._config.sweep import Sweep
from hxsweep._cubes.loading import load_cube


class Subject(NamedTuple):
    name: str
    cube: xr.Dataset
    plots: tuple[PlotSpec, ...] = ()
    sweep: Sweep | None = None  # if the cube is computed from a config


def read_subject(source: Any) -> Subject:
    cube, config = load_cube(source)
    if config is not None:
        return Subject(config.name, cube, config.plots, config.sweep)
    unnumbered = {dim: range(length) for dim, length in cube.sizes.items() if dim not in cube.coords}
    name = PurePath(source).stem.strip(".") if isinstance(source, str | os.PathLike) else ""
    return Subject(name or "cube", cube.assign_coords(unnumbered))
