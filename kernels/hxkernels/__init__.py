"""Heat exchanger relations as NumPy ufuncs.

Each module names a quantity and each function a relation: `effectiveness.counterflow(ntu, c_ratio)`.
The ufuncs broadcast, take `out=`, work on xarray and Dask arrays, and can be called from `@njit`
code. They take SI floats and do not check ranges; `hxsweep.evaluate` does.
"""

from __future__ import annotations

import importlib
import pkgutil
from types import ModuleType

__all__ = sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module 'hxkernels' has no attribute {name!r}")
    return importlib.import_module(f"hxkernels.{name}")


def __dir__() -> list[str]:
    return __all__
