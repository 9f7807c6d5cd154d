"""The one place where a cube's own record becomes a sweep again."""

from __future__ import annotations

import warnings
from typing import Any

from hxsweep._config.cases import Columns
from hxsweep._config.config import read_config
from hxsweep._config.grid import Axis, read_grid
from hxsweep._config.sweep import Sweep
from hxsweep._declaring.model import Model
from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._models import MODELS
from hxsweep._store.coordinates import long_list
from hxsweep._store.interface import Files
from hxsweep._store.root import Root


def stored_sweep(files: Files, root: Root) -> Sweep:
    """Raises InputError if the cube's values cannot be recomputed here."""
    config = root.attributes["config"]
    if "graph" not in config and config["model"] not in tuple(MODELS):  # it could name a Python file
        raise InputError(f"this hxsweep has no model {shown(config['model'])}")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the cube's own run has given them
        return read_config(config | {"grid": _stored_grid(files, root)}).sweep


def stored_axes(files: Files, root: Root, model: Model) -> dict[str, Axis]:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_grid(_stored_grid(files, root), model)


def _stored_grid(files: Files, root: Root) -> dict[str, Any]:
    """A long list, of which the config has only the digest, is taken from its coordinate."""
    config = root.attributes["config"]

    def restored(name: str, digest: dict[str, Any]) -> Any:
        if (values := long_list(files, name, root.layouts[name], digest["sha256"])) is None:
            raise InputError(
                f"the values of {name} are lost, and only the config has them: run the config again"
            )
        return values

    grid = dict(config["grid"])
    for dim, axis in config["grid"].items():
        if isinstance(axis, dict) and "sha256" in axis:
            grid[dim] = restored(dim, axis)
        elif isinstance(axis, dict) and isinstance(axis.get("cases"), dict):
            columns = Columns({name: restored(name, digest) for name, digest in axis["cases"].items()})
            grid[dim] = axis | {"cases": columns}
    return grid
