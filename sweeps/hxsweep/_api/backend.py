"""`xarray.open_dataset(..., engine="hxsweep")`. xarray imports this for every file that it opens."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from xarray.backends import BackendEntrypoint

if TYPE_CHECKING:
    import xarray as xr


class Backend(BackendEntrypoint):
    description = "Open an hxsweep config as a cube that is computed where it is read, or a stored cube"

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        from hxsweep._cubes.loading import load_cube

        return load_cube(filename_or_obj)[0].drop_vars(drop_variables or (), errors="ignore")
