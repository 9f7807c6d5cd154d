"""Calls that Python makes itself, while we watch what they change, make and raise."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Callable, ItemsView, ValuesView
from functools import partial
from types import BuiltinMethodType, FunctionType, MethodType
from typing import Any

import numpy as np

from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced, limited
from hxsweep._messages.errors import InputError
from hxsweep._python.calling import name_of
from hxsweep._python.flow import Flow
from hxsweep._python.following.scopes import Closure
from hxsweep._python.heap import attributes_of, is_container
from hxsweep._python.values import Blurred, Lost, Selected, Several, Sometimes, is_ragged

LONGEST_ARRAY = 4096
"""That can take traced numbers."""

_SIMPLE = frozenset({float, int, str, bool, type(None), np.float64})


class Reach:
    """What a call can reach through these values."""

    def __init__(self, *values: Any) -> None:
        self.containers: list[Any] = []
        self.has_traced = self.has_closure = False
        self.unknown: Any = None  # something that only followed code can take
        waiting, seen = list(values), {}  # holds each value, so that its id stays its own
        while waiting:
            each = waiting.pop()
            if type(each) not in _SIMPLE and id(each) not in seen:
                seen[id(each)] = each
                waiting += self._parts(each)

    @property
    def is_plain(self) -> bool:
        return not (self.has_traced or self.has_closure)

    def _parts(self, value: Any) -> Any:
        self.has_closure |= isinstance(value, Closure)
        self.has_traced |= isinstance(value, Traced | Several | Sometimes | Selected | Lost | Blurred)
        if isinstance(value, Blurred):
            self.unknown = Lost("a traced number is written into text")
        elif isinstance(value, Selected):
            self.unknown = value
        elif isinstance(value, Sometimes):
            self.unknown = value.condition if isinstance(value.condition, Lost) else value
        elif isinstance(value, Lost) or (isinstance(value, dict) and is_ragged(value)):
            self.unknown = value if isinstance(value, Lost) else Several(())
        if isinstance(value, tuple | ValuesView | ItemsView):
            return value
        if isinstance(value, partial):
            return value.func, *value.args, *value.keywords.values()
        if isinstance(value, MethodType | BuiltinMethodType):
            return [value.__self__]
        if isinstance(value, FunctionType):
            return [each.cell_contents for each in value.__closure__ or () if " empty>" not in repr(each)]
        if not is_container(value):
            return ()
        self.containers.append(value)
        if isinstance(value, np.ndarray):
            return value.flat if value.dtype == object else ()
        if isinstance(value, list | deque | set):
            return value
        return (value if isinstance(value, dict) else attributes_of(value)).values()


def natively(flow: Flow, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """For a function that computes with what it is given."""
    reach = Reach(function, *args, *kwargs.values())
    if reach.unknown is not None:
        reach.unknown.refuse()
    flow.heap.may_change(reach.containers)
    if not reach.is_plain:
        return _watched(flow, partial(function, *args, **kwargs), name_of(function))
    floats: dict[int, tuple[Any, Any]] = {}

    def plain(value: Any) -> Any:
        if type(value) in (list, tuple) and np.ndarray in map(type, value) and is_numeric(function):
            return type(value)(map(plain, value))
        return floats.setdefault(id(value), (value, plain_array(value)))[1]

    result = _watched(flow, partial(function, *map(plain, args), **{k: plain(v) for k, v in kwargs.items()}))
    for boxed, array in floats.values():
        if array is not boxed:
            if not np.array_equal(array, plain_array(boxed), equal_nan=True):
                flow.heap.will_change(boxed)
                boxed[...] = object_array(array)
            result = boxed if result is array else result
    return result


def is_numeric(function: Any) -> bool:
    return isinstance(function, np.ufunc) or package_of(function) in ("numpy", "scipy")


def package_of(function: Any) -> str:
    module = getattr(function, "__globals__", {}).get("__name__") or getattr(function, "__module__", None)
    return str(module or type(function).__module__).partition(".")[0]


def directly(flow: Flow, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """For a function that only moves things about, so that an exception is the same with plain numbers."""
    return _watched(flow, partial(function, *args, **kwargs))


def _watched(flow: Flow, action: Callable[[], Any], name: str = "") -> Any:
    """With the `name` of a function that was given traced numbers, an exception may be their fault."""
    try:
        with limited(float("inf")):
            result = [action()]
    except (TraceError, InputError, RecursionError):
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error.__cause__, TraceError):
            raise error.__cause__ from None
        if name or "Traced" in str(error) or "NumpyFloat" in str(error):
            raise TraceError(f"{name or 'a call'} has no compiled form") from None
        flow.throw(error)
    if type(result[0]) in _SIMPLE or _references(result) > _ALONE or not is_container(result[0]):
        return result[0]
    if isinstance(result[0], np.ndarray) and result[0].base is not None:
        if _references([result[0].base]) > _ALONE + 1:
            return result[0]  # a view of an array that is known by another name
        result[0] = result[0].copy()
    return flow.heap.born(object_array(result[0]))


def _references(box: list[Any]) -> int:
    return sys.getrefcount(box[0])


_ALONE = _references([[]])


def object_array(value: Any) -> Any:
    """A small array of floats as one of objects, so that a traced number can be put into it."""
    if type(value) is np.ndarray and value.dtype == float and value.ndim and value.size <= LONGEST_ARRAY:
        boxed = np.empty(value.shape, object)
        boxed.ravel()[:] = list(value.flat)
        return boxed
    return value


def plain_array(value: Any) -> Any:
    """The way back, if the array holds plain numbers alone."""
    is_boxed = isinstance(value, np.ndarray) and value.dtype == object
    return value.astype(float) if is_boxed and all(isinstance(x, float | int) for x in value.flat) else value
