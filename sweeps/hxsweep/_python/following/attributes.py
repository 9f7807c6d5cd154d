"""Reads and sets attributes. A module or a class is left as it is: a shadow takes the new value."""

from __future__ import annotations

import functools
import inspect
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced
from hxsweep._python.flow import Flow
from hxsweep._python.following.access import set_item
from hxsweep._python.following.native import Reach, directly, natively
from hxsweep._python.following.scopes import bound
from hxsweep._python.heap import attributes_of, is_container
from hxsweep._python.values import (
    UNBOUND,
    Lost,
    Selected,
)


def get_attribute(flow: Flow, owner: Any, name: str) -> Any:
    return flow.spread(lambda owner: _get_attribute(flow, owner, name), owner)


def _get_attribute(flow: Flow, owner: Any, name: str) -> Any:
    if flow.shadows and name not in (() if isinstance(owner, type | ModuleType) else attributes_of(owner)):
        for holder in getattr(owner, "__mro__", None) or (owner, *type(owner).__mro__):
            if shadow := flow.shadows.get(_shadow_key(holder, name)):
                return bound(flow, shadow[name], AttributeError(name))
    if isinstance(owner, ModuleType):
        return directly(flow, getattr, owner, name)
    if isinstance(owner, Lost):
        owner.refuse()
    if isinstance(owner, Selected):
        return flow.call(len, owner) if name == "size" else partial(getattr(np, name), owner)
    if isinstance(owner, Traced):
        own = {
            "real": owner,
            "imag": 0.0,
            "item": lambda: owner,
            "is_integer": lambda: np.floor(owner) == owner,
        }
        if name not in own and not hasattr(np.float64, name):
            return directly(flow, getattr, 1.0, name)
        return own[name] if name in own else natively(flow, getattr, owner, name)
    if isinstance(owner, np.ndarray) and owner.dtype == object and name == "dtype":
        return np.dtype(float)
    described = None if isinstance(owner, type | super) else inspect.getattr_static(type(owner), name, None)
    if isinstance(described, property) and described.fget:
        return flow.call(described.fget, owner)
    if isinstance(described, functools.cached_property) and name not in vars(owner):
        set_attribute(flow, owner, name, flow.call(described.func, owner))
    missing = AttributeError(f"'{type(owner).__name__}' object has no attribute '{name}'")
    return bound(flow, directly(flow, getattr, owner, name), missing)


def _shadow_key(owner: Any, name: str) -> tuple[int, str]:
    """A module's attribute is its functions' global."""
    return id(vars(owner) if isinstance(owner, ModuleType) else owner), name


def set_attribute(flow: Flow, owner: Any, name: str, value: Any) -> None:
    def assign(owner: Any) -> None:
        described = inspect.getattr_static(type(owner), name, None)
        if isinstance(described, property) and described.fset:
            return flow.call(described.fset, owner, value)
        if isinstance(owner, ModuleType | type):  # the real one is left as it is
            shadow = flow.shadows.setdefault(_shadow_key(owner, name), {name: getattr(owner, name, UNBOUND)})
            return set_item(flow, shadow, name, value)
        if is_container(owner):
            flow.heap.will_change(owner)
        elif not isinstance(owner, BaseException) and (flow.is_forked or not Reach(value).is_plain):
            raise TraceError(f"the attribute {name} of a function or a library's object is set")
        return directly(flow, setattr, owner, name, value)

    flow.spread(assign, owner)
