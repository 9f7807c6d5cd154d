"""What a picture or a report is about: a cube, the name that its files take, and its own plots."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import xarray as xr

from hxsweep._config.plots import PlotSpec
from hxsweep._config.sweep import Sweep
from hxsweep._cubes.loading import load_cube
from hxsweep._declaring.model import Model
from hxsweep._models import MODELS, find_model


class Subject(NamedTuple):
    name: str
    cube: xr.Dataset
    plots: tuple[PlotSpec, ...] = ()
    sweep: Sweep | None = None  # if the cube is computed from a config


def read_subject(source: Any, partial: bool = False) -> Subject:
    cube, config = load_cube(source, partial)
    cube = cube.assign_coords({dim: range(n) for dim, n in cube.sizes.items() if dim not in cube.coords})
    if config is not None:
        plots = tuple(_with_styles_beside(source, spec) for spec in config.plots)
        return Subject(config.name, cube, plots, config.sweep)
    name = PurePath(source).stem.strip(".") if isinstance(source, str | os.PathLike) else ""
    return Subject(name or "cube", cube)


def design_axis(cube: xr.Dataset) -> str | None:
    """Older cubes do not state it, but name their model."""
    if isinstance(stated := cube.attrs.get("design_axis"), str):
        return stated
    return model.design_axis if (model := built_in_model(cube)) else None


def built_in_model(cube: xr.Dataset) -> Model | None:
    config = cube.attrs.get("config")
    model = config.get("model") if isinstance(config, Mapping) else None
    return find_model(model) if isinstance(model, str) and model in MODELS else None


def _with_styles_beside(source: Any, spec: PlotSpec) -> PlotSpec:
    """A style sheet that a config names is looked for beside the config first."""
    if isinstance(source, Mapping):
        return spec
    paths = {name: Path(source).parent / name for name in spec.style}
    found = (str(path) if os.path.isfile(path) else name for name, path in paths.items())  # noqa: PTH113
    return replace(spec, style=tuple(found))
