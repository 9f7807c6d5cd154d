"""The table of stand-ins: what takes the place of a library's function when it meets traced numbers.

A stand-in has its function's signature. It raises TraceError for a call that it cannot take, such as one
with an option that it does not support, and that call then runs in Python.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from hxkernels._graph.nodes import TraceError

Function = TypeVar("Function", bound=Callable[..., Any])

_Entry = tuple[Callable[..., Any], bool]
_WAITING: dict[str, _Entry] = {}  # by dotted name, until the user's code imports the library
_FOUND: dict[int, tuple[Any, _Entry]] = {}  # holds each function, so that its id stays its own
_LOCK = threading.RLock()
_modules_seen = 0


def stands_in_for(*names: str, always: bool = False) -> Callable[[Function], Function]:
    """Lists the decorated function under names such as "scipy.optimize.brentq". Nothing is imported.

    With `always`, it also takes the calls that have no traced number in them. A name that ends in ".*"
    means every method of a class, and the stand-in first gets the method's name.
    """

    def register(stand_in: Function) -> Function:
        _WAITING.update(dict.fromkeys(names, (stand_in, always)))
        return stand_in

    return register


def stand_in_for(function: Any, is_plain_call: bool) -> Callable[..., Any] | None:
    """The function is known by its identity, so it does not matter how it was imported."""
    global _modules_seen
    if _modules_seen != len(sys.modules):
        with _LOCK:
            for name in list(_WAITING):
                if name.endswith(".*") and (owner := _imported(name[:-2])) is not None:
                    shared, always = _WAITING.pop(name)
                    methods = {key: each for key, each in vars(owner).items() if key[0] != "_"}
                    _FOUND.update({id(x): (x, (partial(shared, key), always)) for key, x in methods.items()})
                elif (original := _imported(name)) is not None:
                    _FOUND[id(original)] = original, _WAITING.pop(name)
            _modules_seen = len(sys.modules)
    stand_in, always = _FOUND.get(id(function), (None, (None, False)))[1]
    return stand_in if always or not is_plain_call else None


def refuse_options(name: str, **options: Any) -> None:
    """Each is one that the stand-in cannot honour, and must be left at None, False or empty."""
    for option, value in options.items():
        if (
            value is not None
            and value is not False
            and not (isinstance(value, tuple | list | dict) and not value)
        ):
            raise TraceError(f"the option {option} of {name} cannot be compiled")


def _imported(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    if module in sys.modules:
        return vars(sys.modules[module]).get(attribute)  # getattr would import SciPy's lazy parts
    owner = _imported(module) if "." in module else None  # a method's class
    return getattr(owner, attribute, None) if isinstance(owner, type) else None
