"""`hxsweep.view`."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hxsweep._messages.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def view(source: str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset) -> Any:
    """The explorer of a config, a store or a Dataset, as a Panel layout: end a notebook's cell with it."""
    require_panel()
    import panel as pn

    from hxsweep._cubes.subject import read_subject
    from hxsweep._view.explorer import Explorer

    page = Explorer(source, read_subject(source)).page
    if "ipykernel" in sys.modules:
        pn.extension(inline=True)
    return page


def require_panel() -> None:
    if importlib.util.find_spec("panel") is None:
        raise InputError(
            "the explorer needs Panel, which is not installed: install the `view` extra "
            '(`pip install ".[view]"` in a clone of hxsweep), or run `pip install panel`'
        )
