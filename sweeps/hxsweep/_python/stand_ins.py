"""The table of stand-ins: what takes the place of a library's function when it meets traced numbers.

A stand-in has its function's signature. It raises TraceError for a call that it cannot take, such as one
with an option that it does not support, and that call then runs in Python.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_WAITING: dict[str, Callable[..., Any]] = {}  # by dotted name, until the user's code imports the library
_FOUND: dict[int, tuple[Any, Callable[..., Any]]] = {}  # holds each function, so that its id stays its own


def stands_in_for(*names: str) -> Callable[[Function], Function]:
    """Lists the decorated function under names such as "scipy.optimize.brentq". Nothing is imported."""

    def register(stand_in: Function) -> Function:
        _WAITING.update(dict.fromkeys(names, stand_in))
        return stand_in

    return register


def stand_in_for(function: Any) -> Callable[..., Any] | None:
    """The function is known by its identity, so it does not matter how it was imported."""
    if id(function) not in _FOUND:
        for name, stand_in in list(_WAITING.items()):
            if (original := _imported(name)) is not None:
                _FOUND[id(original)] = original, stand_in
                _WAITING.pop(name, None)
    return _FOUND.get(id(function), (None, None))[1]


def _imported(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    if module in sys.modules:
        return getattr(sys.modules[module], attribute, None)
    owner = _imported(module) if "." in module else None  # a method's class
    return getattr(owner, attribute, None) if isinstance(owner, type) else None
