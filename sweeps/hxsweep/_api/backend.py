"""`xarray.open_dataset(..., engine="hxsweep")`. xarray imports this whatever it opens, so it is light."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from xarray.backends import BackendEntrypoint

if TYPE_CHECKING:
    import xarray as xr


class Backend(BackendEntrypoint):
    description = "Open an hxsweep config as a cube that is computed where it is read, or a stored cube"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        partial: bool = False,
    ) -> xr.Dataset:
        from hxsweep._cubes.lazy import indexed_cube
        from hxsweep._cubes.loading import config_of
        from hxsweep._store.reading import read_cube

        config = config_of(filename_or_obj)
        cube = read_cube(filename_or_obj, partial, None) if config is None else indexed_cube(config.sweep)
        return cube.drop_vars(drop_variables, errors="ignore") if drop_variables else cube

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).lower().endswith(".toml")
