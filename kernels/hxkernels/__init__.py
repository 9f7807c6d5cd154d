"""Heat exchanger relations as NumPy ufuncs.

Each module names a quantity and each function a relation: `effectiveness.counterflow(ntu, c_ratio)`.
The ufuncs broadcast, take `out=`, work on xarray and Dask arrays, and can be called from `@njit`
code and from a model of your own. They take SI floats and do not check ranges; `hxsweep.evaluate` does.
"""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

__all__ = ["cost", "criteria", "duct", "effectiveness", "glide", "ntu", "rating", "thermoacoustic"]


class _Quantity(ModuleType):
    """The public functions of one module of `_physics`. Each is compiled when it is first asked for."""

    def _source(self) -> tuple[ModuleType, dict[str, Any]]:
        from hxkernels._physics.publishing import PUBLIC

        quantity = self.__name__.rpartition(".")[2]
        return importlib.import_module(f"hxkernels._physics.{quantity}"), PUBLIC[quantity]

    @property
    def __doc__(self) -> str | None:  # type: ignore[override]
        return self._source()[0].__doc__

    def __dir__(self) -> list[str]:
        return sorted(self._source()[1])

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return self.__dir__()
        if name.startswith("_") or name not in self._source()[1]:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        from hxkernels._compiler.jitted import teach_numba
        from hxkernels._compiler.ufuncs import as_ufunc, kernel_of
        from hxkernels._physics.publishing import docstring

        function = self._source()[1][name]
        ufunc = as_ufunc(function, name, docstring(self.__name__.rpartition(".")[2], name))
        ufunc.__module__, ufunc.__qualname__ = self.__name__, name  # pickled by name, as for Dask's workers
        teach_numba(ufunc, kernel_of(function))
        setattr(self, name, ufunc)
        return ufunc


for _name in __all__:
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _Quantity(f"{__name__}.{_name}")
    globals()[_name].__spec__ = ModuleSpec(f"{__name__}.{_name}", None)


def __dir__() -> list[str]:
    return __all__
