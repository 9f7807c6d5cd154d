"""What a picture or a report is about: a cube, the name that its files take, and its own plots."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, NamedTuple

import xarray as xr

from hxsweep._config.config import read_config
from hxsweep._config.plots import PlotSpec
from hxsweep._cubes import _is_store, load_cube
from hxsweep._errors import InputError, RunError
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
    cube = load_cube(source)
    unnumbered = {dim: range(length) for dim, length in cube.sizes.items() if dim not in cube.coords}
    name = PurePath(source).stem.strip(".") if is_path else ""
    return Subject(name or "cube", cube.assign_coords(unnumbered))


@contextmanager
def explaining_damage() -> Iterator[None]:
    """Zarr reports a bad checksum as a plain ValueError, with no word on what to do."""
    try:
        yield
    except ValueError as error:
        if isinstance(error, InputError) or "checksum" not in str(error):
            raise
        raise RunError("a chunk of the cube is damaged; `hxsweep verify --repair` recomputes it") from error
