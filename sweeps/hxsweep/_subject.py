"""What a picture or a report is about: a cube, the name that its files take, and its own plots."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import xarray as xr

from hxsweep._config.config import read_config
from hxsweep._config.plots import PlotSpec
from hxsweep._cubes import _is_store, load_cube
from hxsweep._lazy import lazy_cube


class Subject(NamedTuple):
    name: str
    cube: xr.Dataset
    plots: tuple[PlotSpec, ...] = ()


def read_subject(source: Any) -> Subject:
    is_path = isinstance(source, str | os.PathLike)
    # A Dataset is a Mapping too.
    is_dict = isinstance(source, Mapping) and not isinstance(source, xr.Dataset)
    if is_dict or (is_path and not _is_store(os.fspath(source))):
        config = read_config(source)
        return Subject(config.name, lazy_cube(config.sweep), config.plots)
    return Subject((PurePath(source).stem if is_path else "").strip(".") or "cube", load_cube(source))
