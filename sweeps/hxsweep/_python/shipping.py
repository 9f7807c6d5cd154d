"""Sends a model to workers that do not have the user's files."""

from __future__ import annotations

import os
import pickle
import sys
import sysconfig
import threading
import zlib
from functools import lru_cache
from typing import Any

from hxsweep._messages.errors import InputError

_LOCK = threading.RLock()  # cloudpickle's list of modules is global
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def is_users(file: object) -> bool:
    """Whether this source file is the user's own: neither an installed library nor one of ours."""
    ours = [f"{sys.modules[name].__path__[0]}{os.sep}" for name in ("hxsweep", "hxkernels")]
    return (
        isinstance(file, str)
        and not file.startswith((*_INSTALLED, *ours, "<frozen"))
        and "-packages" not in file
    )


def place_of(module: object) -> Any:
    """Its file, or the folder of a package that has none; None for a module that is built in."""
    own = getattr(module, "__dict__", {})
    return own.get("__file__") or next(iter(own.get("__path__") or ()), None)


def pack(build: Any, *arguments: Any) -> bytes:
    """`build(*arguments)` for `unpack` to call. The user's own modules travel with it."""
    import cloudpickle

    with _LOCK:
        listed = cloudpickle.list_registry_pickle_by_value()
        modules = [
            module
            for name, module in list(sys.modules.items())
            if name not in listed and getattr(module, "__dict__", {}).get("__name__") == name
            if is_users(file := vars(module).get("__file__")) and str(file).endswith(".py")
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return zlib.compress(cloudpickle.dumps((build, arguments)), 1)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"the model's Python code cannot be sent to other processes: {error}. "
                "Create that object inside the function, or run on threads"
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=16)
def unpack(packed: bytes) -> Any:
    build, arguments = pickle.loads(zlib.decompress(packed))
    return build(*arguments)
