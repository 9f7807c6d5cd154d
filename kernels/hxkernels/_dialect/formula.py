"""The `@formula` decorator: a scalar function that Numba compiles for numbers, vectors or duals.

Defining a formula imports nothing heavy. Numba is loaded when a formula is first compiled.
"""

from __future__ import annotations

import dis
import hashlib
import inspect
import struct
import typing
from collections.abc import Callable
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# No fastmath, not even contraction: each operation rounds as IEEE 754 says, and a fused
# multiply-add happens only where a formula spells it. That keeps the bits the same on every CPU.
NUMBA_OPTIONS = {"error_model": "numpy"}


class Primitive(Generic[P, R]):
    """An operation that `lanes.py` lowers straight to LLVM. It can be called only in a formula."""

    def __init__(self, stub: Callable[P, R]) -> None:
        self.name = stub.__name__
        self.__doc__ = stub.__doc__

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        raise TypeError(f"{self.name} can be called only inside a formula")


class Formula(Generic[P, R]):
    """A pure function of floats. Called from Python, it acts as a ufunc."""

    def __init__(self, function: Callable[P, R], inline: bool = True) -> None:
        assert isinstance(function, FunctionType)
        self.function = function
        self.inline = inline
        self.name = function.__name__
        self.__doc__ = function.__doc__
        self.rule: Formula[..., Any] | None = None

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.function).parameters)

    @cached_property
    def results(self) -> int:
        """How many values the formula returns, read from its return annotation."""
        return len(typing.get_args(inspect.get_annotations(self.function, eval_str=True)["return"])) or 1

    def _reached(self) -> tuple[Any, ...]:
        """The globals, closure variables and module attributes that the code may use."""
        names = self.function.__code__.co_names
        found = [self.function.__globals__.get(name) for name in names]
        found += [cell.cell_contents for cell in self.function.__closure__ or ()]
        return (
            *found,
            *(vars(each).get(name) for each in found if isinstance(each, ModuleType) for name in names),
        )

    @cached_property
    def digest(self) -> str:
        """A hash of the code and of all that it reaches, so that no cache outlives a helper's edit."""
        parts = (self.name, self.inline, self.rule, self.function.__code__, *self._reached())
        return hashlib.sha256(_describe(parts).encode()).hexdigest()

    @cached_property
    def iterates(self) -> bool:
        """Whether there is a loop in it or in what it calls."""
        operations = [each.opname for each in dis.get_instructions(self.function)]
        inner = [each for each in self._reached() if isinstance(each, Formula)]
        return any("BACKWARD" in name for name in operations) or any(each.iterates for each in inner)

    def slope(self, rule: F) -> F:
        """Give a formula of one argument its derivative, as `rule(x, value)`, in place of the chain rule."""
        self.rule = Formula(rule)
        return rule

    @cached_property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it meets the formula in another function."""
        from hxkernels._dialect.lanes import function_type

        return function_type(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        from hxkernels._dialect.ufuncs import as_ufunc

        return as_ufunc(self)(*args, **kwargs)

    def __repr__(self) -> str:
        return f"<formula {self.name}>"


def formula(function: Callable[P, R]) -> Formula[P, R]:
    """Mark a function as a formula, to be inlined into its callers."""
    return Formula(function)


def subroutine(function: Callable[P, R]) -> Formula[P, R]:
    """Mark a long formula that is called from several places, to be compiled once and not inlined."""
    return Formula(function, inline=False)


def _describe(value: object) -> str:
    if isinstance(value, Formula):
        return value.digest
    if isinstance(value, Primitive):
        return value.name
    if isinstance(value, CodeType):
        return _describe((value.co_code, value.co_argcount, value.co_consts, value.co_names))
    if isinstance(value, tuple):
        return f"({','.join(map(_describe, value))})"
    if isinstance(value, float):
        return struct.pack("d", value).hex()  # NaNs differ by their payload
    if isinstance(value, ModuleType | FunctionType):
        return value.__name__
    if hasattr(value, "tobytes"):
        return repr(value.tobytes())
    return repr(value)
