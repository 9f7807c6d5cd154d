"""Variables, lists, dicts, arrays and objects, kept so that each path through a function has its own."""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Callable, Iterable
from enum import Enum
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced
from hxsweep._python.values import UNBOUND, Lost, Selected, Several, Sometimes

Container = TypeVar("Container")
Contents = list[Any] | dict[Any, Any]
World = dict[int, Contents]
"""The contents of the containers at one moment, by their ids. Contents are never changed in place."""


class Heap:
    """Code changes the real objects. The heap copies their contents at a fork, and can put those back."""

    def __init__(self) -> None:
        self.containers: dict[int, Any] = {}
        self.originals: World = {}  # of those that are older than the trace
        self.copies: set[int] = set()  # a change to one of these would be missed under another name
        self.assigned: set[int] = set()  # all that have ever been changed
        self._world: World = {}
        self._changed: set[int] = set()

    def born(self, container: Container) -> Container:
        """It is new, so the paths that have been left do not have it."""
        key = id(owner := owner_of(container))
        self.containers[key] = owner
        self._changed.add(key)
        return container

    def will_change(self, container: Any) -> None:
        key = id(owner := owner_of(container))
        if key in self.copies:
            raise TraceError("a list, an array or an object is changed that a loop knows by two names")
        if key not in self.containers:
            self.containers[key], self.originals[key] = owner, _read(owner)
        self._changed.add(key)
        self.assigned.add(key)

    def may_change(self, containers: Iterable[Any]) -> None:
        self._changed.update(self.containers.keys() & map(id, map(owner_of, containers)))

    def forget(self, container: Any) -> None:
        self._changed.discard(id(container))
        self._world.pop(id(container), None)

    def capture(self) -> World:
        for key in self._changed:
            new, old = _read(self.containers[key]), self._world.get(key)
            if old is None or not _is_unchanged(old, new):
                self._world[key] = new
        self._changed.clear()
        return self._world.copy()

    def restore(self, world: World) -> None:
        wanted, self._world = self.originals | world, self.capture()
        for key, contents in wanted.items():
            if self._world.get(key) is not contents:
                self._changed.add(key)  # in case it fails half way
                _write(self.containers[key], contents)
        self._world = wanted
        self._changed.clear()

    def contents(self, container: Any, world: World) -> Contents:
        key = id(owner := owner_of(container))
        contents = (
            world[key] if key in world else self.originals[key] if key in self.originals else _read(owner)
        )
        if not isinstance(container, np.ndarray):
            return contents
        start = (container.ctypes.data - owner.ctypes.data) // owner.itemsize
        steps = [stride // owner.itemsize for stride in container.strides]
        return [contents[start + sum(map(operator.mul, at, steps))] for at in np.ndindex(container.shape)]

    def copy(self, model: Any, contents: Contents, world: World) -> Any:
        """A new container of the model's kind, which has these contents in that world."""
        if isinstance(model, np.ndarray):
            new: Any = np.empty(model.shape, object)
        else:
            kind: Any = type(model)
            new = model.copy() if kind.__module__ == "collections" else kind.__new__(kind)
        self.containers[id(new)], world[id(new)] = new, contents
        return new

    def rebuilt(self, value: Any, change: Callable[[Any], Any], old: World, new: World) -> Any:
        """A copy in the `new` world, with `change` applied to all that it holds in the `old` one."""
        made: dict[int, Any] = {}

        def inner(part: Any) -> Any:
            if not is_container(part):
                return change(part)
            if id(part) not in made:
                made[id(part)] = Lost("an object holds itself")
                made[id(part)] = self.copy(part, each_item(self.contents(part, old), inner), new)
            return made[id(part)]

        return within(value, inner)


def each_item(contents: Contents, change: Callable[[Any], Any]) -> Contents:
    if isinstance(contents, dict):
        return {key: within(item, change) for key, item in contents.items()}
    return [within(item, change) for item in contents]


def within(value: Any, change: Callable[[Any], Any]) -> Any:
    """`change` applied to the value, or to its parts if it is made of some and cannot itself be changed."""
    if isinstance(value, tuple):
        return tuple_like(value, [within(each, change) for each in value])
    if isinstance(value, Several):
        options = [(change(condition), within(each, change)) for condition, each in value.options]
        options = [each for each in options if each[0] is not False]
        return Several(options) if len(options) > 1 else options[0][1]
    if isinstance(value, Sometimes):
        return Sometimes(change(value.condition), within(value.item, change))
    return change(value)


def tuple_like(model: tuple[Any, ...], items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple.__new__(type(model), items)


def is_container(value: Any) -> bool:
    if isinstance(value, list | dict | deque | set | np.ndarray):
        return True
    others = type | ModuleType | Enum | BaseException | tuple | str | Traced
    if (
        isinstance(value, others | Several | Sometimes | Selected | Lost)
        or value is UNBOUND
        or hasattr(type(value), "__get__")
    ):
        return False
    is_made_in_python = type(value).__new__ is object.__new__ or type(value).__name__ == "SimpleNamespace"
    return is_made_in_python and (hasattr(value, "__dict__") or bool(_slots(value)))


def owner_of(container: Any) -> Any:
    """A slice of an array shares that array's memory."""
    is_view = isinstance(container, np.ndarray) and isinstance(container.base, np.ndarray)
    return container.base if is_view else container


def attributes_of(instance: Any) -> dict[str, Any]:
    slots = {name: getattr(instance, name) for name in _slots(instance) if hasattr(instance, name)}
    return getattr(instance, "__dict__", {}) | slots


def _slots(instance: Any) -> list[str]:
    owners = (vars(each) for each in type(instance).__mro__ if "__slots__" in vars(each))
    return [name for each in owners for name in each if type(each[name]).__name__ == "member_descriptor"]


def _read(container: Any) -> Contents:
    if isinstance(container, np.ndarray):
        return list(container.ravel("K"))
    if isinstance(container, list | deque | set):
        return list(container)
    return dict(container) if isinstance(container, dict) else attributes_of(container)


def _write(container: Any, contents: Any) -> None:
    if isinstance(container, np.ndarray):
        if container.dtype != object and any(isinstance(each, Traced) for each in contents):
            raise TraceError(f"an array of {container.dtype} has to hold a traced number")
        container.ravel("K")[:] = np.fromiter(contents, container.dtype, len(contents))
    elif isinstance(container, list | deque | set | dict):
        container.clear()
        (container.update if isinstance(container, dict | set) else container.extend)(contents)
    else:
        for name in attributes_of(container).keys() - contents.keys():
            object.__delattr__(container, name)
        for name, value in contents.items():
            object.__setattr__(container, name, value)


def _is_unchanged(old: Contents, new: Contents) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(map(operator.is_, old.values(), new.values()))
    return len(old) == len(new) and all(map(operator.is_, old, new))
