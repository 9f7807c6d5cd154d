"""The variables of one call, and a function that was defined while following."""

from __future__ import annotations

import builtins
import inspect
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from hxsweep._python.flow import FLOW, Flow
from hxsweep._python.shipping import is_users
from hxsweep._python.source import Definition
from hxsweep._python.values import UNBOUND, Several, any_of


class Scope:
    """`function` is the real one in whose source this code stands."""

    def __init__(self, flow: Flow, function: FunctionType, parent: Scope | None, variables: dict[str, Any]):
        self.flow, self.function, self.parent = flow, function, parent
        self.variables = flow.heap.born(variables)
        self.is_users: bool = parent.is_users if parent else is_users(function.__code__.co_filename)
        self.declared: dict[str, str] = {}  # "global" or "nonlocal"
        self.handling: list[BaseException] = []
        self.is_captured = False

    def load(self, name: str) -> Any:
        holder = self._holder(name)
        value = self._outside(name)[1] if holder is None else holder[name]
        if (
            found := bound(self.flow, value, NameError(f"name '{name}' is not defined"))
        ) is not value and holder:
            self.flow.heap.will_change(holder)
            holder[name] = found
        return found

    def store(self, name: str, value: Any) -> None:
        holder = self._holder(name) if name in self.declared else self.variables
        if holder is None:
            key, old = self._outside(name)
            holder = self.flow.shadows[key] = {name: old}
        self.flow.heap.will_change(holder)
        holder[name] = value

    def close(self) -> None:
        if not self.is_captured:
            self.flow.heap.forget(self.variables)

    def _holder(self, name: str) -> dict[str, Any] | None:
        scope: Scope | None = self
        while scope and scope.declared.get(name) != "global":
            if name in scope.variables:
                return scope.variables
            scope = scope.parent
        return self.flow.shadows.get(self._outside(name)[0]) if self.flow.shadows else None

    def _outside(self, name: str) -> tuple[tuple[int, str], Any]:
        """A variable of the real function's closure or module: its identity, and its value."""
        free, module = self.function.__code__.co_freevars, self.function.__globals__
        if name not in free:
            return (id(module), name), module.get(name, getattr(builtins, name, UNBOUND))
        cell = (self.function.__closure__ or ())[free.index(name)]
        try:
            return (id(cell), name), cell.cell_contents
        except ValueError:
            return (id(cell), name), UNBOUND


def bound(flow: Flow, value: Any, error: Exception) -> Any:
    """The value, with the error raised at the points where it was never set."""
    if value is UNBOUND:
        flow.throw(error)
    if not isinstance(value, Several):
        return value
    if missing := [condition for condition, each in value.options if each is UNBOUND]:
        flow.raise_where(any_of(*missing), type(error), str(error))
    left = [each for each in value.options if each[1] is not UNBOUND and flow.decided(each[0]) is not False]
    if not left:
        flow.throw(error)
    return value if len(left) == len(value.options) else Several(left) if len(left) > 1 else left[0][1]


@dataclass
class Closure:
    """Libraries can call it too, as long as the trace lasts."""

    definition: Definition
    scope: Scope
    signature: inspect.Signature = field(compare=False)
    defaults: list[int]  # their ids

    __hash__ = object.__hash__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return FLOW.get().call(self, *args, **kwargs)

    def __get__(self, instance: Any, owner: Any = None) -> Closure:
        return self

    def __getattr__(self, name: str) -> Any:
        if name in ("__name__", "__qualname__"):
            return getattr(self.definition, "name", "<lambda>")
        return self.signature if name == "__signature__" else object.__getattribute__(self, name)
