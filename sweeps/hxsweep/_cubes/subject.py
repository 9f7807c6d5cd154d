"""What a picture or a report is about: a cube, the name that its files take, and its own plots."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._config.axes import Listed, Spaced
from hxsweep._config.grid import names_files
from hxsweep._config.modelling import base_model, read_model
from hxsweep._config.plots import PlotSpec
from hxsweep._config.sweep import Sweep
from hxsweep._cubes.lazy import indexed_cube
from hxsweep._cubes.loading import load_cube
from hxsweep._declaring.model import Model
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._models import MODELS, find_model

FEW = 12
"""A list of no more numbers than this is taken for a set of choices, with nothing between them."""


@dataclass(frozen=True, eq=False)
class Subject:
    """`sweep` is there if the cube is computed from a config, and not read from a store."""

    name: str
    cube: xr.Dataset
    plots: tuple[PlotSpec, ...] = ()
    sweep: Sweep | None = None

    @cached_property
    def model(self) -> Model | None:
        """The config's, or the one that a store records. None if that needs code which is not here."""
        if self.sweep:
            return self.sweep.model
        config = self.cube.attrs.get("config")
        if not isinstance(config, Mapping) or not isinstance(config.get("model"), str) or names_files(config):
            return None
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # the run has given them
                return read_model(config, base_model(config))
        except InputError:
            return None

    def is_continuous(self, dim: str, names: Collection[str]) -> bool:
        """Whether these variables can be computed anywhere between the ends of an axis."""
        if self.sweep is None or self.cube[dim].dtype.kind != "f":
            return False
        reductions = {*names, *(self.sweep.reused if self.sweep.uses(*names) else ())}
        entries = [entry for name, entry in self.sweep.reductions.items() if name in reductions]
        if any(each.op == "pareto" or dim in each.over for each in entries):
            return False  # a reduction must stay over the grid's own values
        axis = self.sweep.axes.get(dim)
        is_long_list = isinstance(axis, Listed) and len(axis) > FEW and np.isfinite(axis.values).all()
        return isinstance(axis, Spaced) or bool(is_long_list)

    def on_axes(self, axes: Mapping[str, Listed | Spaced]) -> xr.Dataset:
        """The cube with other values on some continuous axes, and without its Pareto fronts."""
        if not axes or self.sweep is None:
            return self.cube
        kept = {name: entry for name, entry in self.sweep.reduce.items() if entry.op != "pareto"}
        sweep = replace(self.sweep, axes={**self.sweep.axes, **axes}, reduce=kept)
        return indexed_cube(sweep, most_listed=10_000)


def read_subject(source: Any, partial: bool = False) -> Subject:
    """From a config, a store or a Dataset. With `partial`, a store may be unfinished."""
    cube, config = load_cube(source, partial)
    if empty := [dim for dim, length in cube.sizes.items() if not length]:
        raise InputError(f"the axis {empty[0]} is empty, so the cube has no values")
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
