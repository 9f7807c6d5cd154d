"""A whole config: the sweep, and where and how to run and draw it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from hxsweep._config.cluster import Cluster, read_cluster
from hxsweep._config.plots import PlotSpec, read_plots
from hxsweep._config.sections import read_sweep
from hxsweep._config.sweep import Sweep
from hxsweep._config.toml_file import read_toml
from hxsweep._declaring.values import named
from hxsweep._messages.errors import InputError, shown

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_SECTIONS = (
    "model",
    "graph",
    "outputs",
    "grid",
    "fixed",
    "derived",
    "inputs",
    "solve",
    "optimise",
    "optimize",
    "store",
    "cluster",
    "reduce",
    "plot",
)


@dataclass(frozen=True)
class Config:
    name: str
    sweep: Sweep
    store: str
    cluster: Cluster
    plots: tuple[PlotSpec, ...]


def read_config(source: Source) -> Config:
    """Read and check a config file, or the same as a dict."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a config is a path or a dict, not {shown(source)}")
    sections = named(source if isinstance(source, Mapping) else read_toml(Path(source)), _SECTIONS, "key")
    _refuse_misplaced(sections)
    if "model" not in sections:
        raise InputError("missing key 'model'; `hxsweep models` lists them")
    store = named(sections.get("store", {}), ("path", "dtype", "compression", "chunks"), "store key", "store")
    sweep = read_sweep(sections, store, Path() if isinstance(source, Mapping) else Path(source).parent)
    name = sweep.model.name if isinstance(source, Mapping) else Path(source).stem
    path = store.get("path", f"{name}.zarr")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"store.path must be text, not {shown(path)}")
    cluster, plots = read_cluster(sections.get("cluster", {})), read_plots(sections.get("plot", []), sweep)
    return Config(name, sweep, os.fspath(path), cluster, plots)


def _refuse_misplaced(sections: Mapping[str, Any]) -> None:
    """In TOML a key that is added at the end of the file falls into the last section."""
    misplaced = ["outputs"] if "model" in sections else ["outputs", "model"]  # an input may be named model
    for section in ("grid", "fixed", "derived", "solve", "optimise", "optimize", "store", "cluster"):
        entries = sections.get(section)
        for key in entries if isinstance(entries, Mapping) else ():
            if str(key).lower() in misplaced:
                raise InputError(f"'{key}' is under [{section}]; move it above the first section")
