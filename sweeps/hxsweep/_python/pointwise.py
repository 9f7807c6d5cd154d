"""`hxsweep.pointwise`: a Python function that cannot be traced, called once for each distinct point."""

from __future__ import annotations

import functools
import struct
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from hxkernels._graph import reason
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.tables import Routine, call
from hxkernels._graph.traced import Traced
from hxsweep._messages.errors import InputError, shown
from hxsweep._python.blame import blame
from hxsweep._python.fingerprints import fingerprint

_REMEMBERED = 2**20  # points of one function; about 200 MB
_LOCK = threading.RLock()  # such a function, CoolProp's for one, is rarely safe on threads
_TRACED = "<traced>"


def pointwise(function: Callable[..., Any], returns: int = 1) -> Callable[..., Any]:
    """Let a model call a function of plain floats, such as a correlation of `ht` or CoolProp's `PropsSI`.

    It is called once for each combination of the axes that its arguments depend on. Text and other
    arguments are passed on as they are. Where it raises a ValueError or an ArithmeticError, the point
    is NaN. A function that gives a tuple says its length in `returns`. With arrays, it broadcasts.
    """
    if not callable(function) or isinstance(returns, bool) or returns not in range(1, 257):
        raise InputError("pointwise takes a function, and how many numbers it returns (1 to 256)")

    @functools.wraps(function)
    def wrapper(*args: Any, **keywords: Any) -> Any:
        arguments: dict[Any, Any] = dict(enumerate(args)) | keywords
        traced = {key: each for key, each in arguments.items() if isinstance(each, Traced)}
        if not traced:
            if not any(isinstance(each, np.ndarray) or hasattr(each, "dims") for each in arguments.values()):
                return function(*args, **keywords)
            others = {key for key, each in arguments.items() if not hasattr(each, "__array__")}
            return np.vectorize(function, [float] * returns, excluded=others)(*args, **keywords)
        if any(each.node.levels for each in traced.values()):
            raise TraceError("a pointwise function cannot be called inside an iteration")
        caller = _Caller(function, arguments | dict.fromkeys(traced, _TRACED), list(traced), returns)
        routine: Any = _routine(caller)
        routine.function.forget()  # a file that it reads may have changed since the last sweep
        results = call(routine, *traced.values())
        return results if returns > 1 else results[0]

    return wrapper


class _Caller:
    """The function of its traced arguments alone. Two are equal if their code and other arguments are."""

    def __init__(self, function: Any, arguments: dict[Any, Any], traced: list[Any], returns: int) -> None:
        self.function, self.arguments, self.traced, self.returns = function, arguments, traced, returns
        self.name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        self.fingerprint = fingerprint([function, arguments, returns])
        self.forget()

    def forget(self) -> None:
        with _LOCK:
            self.answers: dict[bytes, Any] = {}
            self.failure: str | None = None

    def __eq__(self, other: Any) -> bool:
        return bool(self.fingerprint == other.fingerprint and self.function is other.function)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"answers": {}}

    def __call__(self, *point: float) -> Any:
        for value in point:
            if value != value:
                return [value] * self.returns
        key = struct.pack(f"{len(point)}d", *point)  # in which −0 is not 0
        with _LOCK:
            if key not in self.answers:
                if len(self.answers) >= _REMEMBERED:
                    self.answers.clear()
                self.answers[key] = self._answer(point)
            return self.answers[key]

    def _answer(self, point: tuple[float, ...]) -> tuple[float, ...]:
        arguments = self.arguments | dict(zip(self.traced, point, strict=True))
        positional = [arguments.pop(key) for key in list(arguments) if isinstance(key, int)]
        try:
            result = self.function(*positional, **arguments)
        except (ValueError, ArithmeticError) as error:
            self.failure = self._failure(point, error)
            return (reason(f"{self.name} raised {type(error).__name__}"),) * self.returns
        except Exception as error:
            raise InputError(self._failure(point, error)) from error
        try:
            values = tuple(result) if self.returns > 1 else (result,)
            if len(values) == self.returns and not any(isinstance(each, str) for each in values):
                return tuple(np.nan if isinstance(each, complex) else float(each) for each in values)
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{self.name} returned {shown(result)}, not {self.returns} number{'s' * (self.returns > 1)}; "
            "give pointwise the length of a tuple as `returns`"
        )

    def _failure(self, point: tuple[float, ...], error: Exception) -> str:
        return f"{blame(self.name, error)} (in {self.name} at {', '.join(f'{each:.6g}' for each in point)})"


@lru_cache(maxsize=64)
def _routine(caller: _Caller) -> Routine:
    return Routine(caller.name, caller.fingerprint, caller, caller.returns)


def only_failures(routine: Routine) -> str | None:
    """The last exception of a function that has raised one at every point so far."""
    caller = routine.function
    if not isinstance(caller, _Caller) or any(each[0] == each[0] for each in list(caller.answers.values())):
        return None
    return caller.failure
