"""`hxsweep.pointwise`: a Python function that cannot be traced, called once for each distinct point."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
import threading
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from hxkernels._graph import reason
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.tables import Routine, call
from hxkernels._graph.traced import Traced
from hxsweep._declaring.blame import blame
from hxsweep._declaring.shipping import is_users
from hxsweep._messages.errors import InputError, shown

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
        results = call(_routine(caller), *traced.values())
        return results if returns > 1 else results[0]

    return wrapper


class _Caller:
    """The function of its traced arguments alone. Two are equal if their code and other arguments are."""

    def __init__(self, function: Any, arguments: dict[Any, Any], traced: list[Any], returns: int) -> None:
        self.function, self.arguments, self.traced, self.returns = function, arguments, traced, returns
        self.name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        self.fingerprint = hashlib.sha256(
            _described([function, arguments, returns], []).encode()
        ).hexdigest()[:32]
        self.answers: dict[tuple[float, ...], Any] = {}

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
        with _LOCK:
            if point not in self.answers:
                if len(self.answers) >= _REMEMBERED:
                    self.answers.clear()
                self.answers[point] = self._answer(point)
            return self.answers[point]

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
    return getattr(caller, "failure", None)


def _described(value: Any, within: list[int]) -> str:
    """Text that changes with the user's code and with all that it reaches, but not with comments or the
    names of locals. A library stands as its name and version."""
    if id(value) in within:
        return "..."
    inner = partial(_described, within=[*within, id(value)])
    if isinstance(value, CodeType):
        return inner([value.co_code, value.co_names, value.co_consts])
    if isinstance(value, Mapping):
        return inner([[key, each] for key, each in value.items()])
    if isinstance(value, list | tuple | set | frozenset):
        items = list(map(inner, value))
        return f"[{','.join(items if isinstance(value, list | tuple) else sorted(items))}]"
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([value.__func__, value.__self__])
    if inspect.isfunction(value) and is_users(value.__code__.co_filename):
        return inner(_reached(value))
    if isinstance(value, str | bytes | int | float | complex | np.generic | None):
        return repr(value)
    if isinstance(value, ModuleType) or hasattr(value, "__qualname__"):
        home = value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", ""))
        version = getattr(sys.modules.get(home.partition(".")[0]), "__version__", "")
        own = (
            [each for each in vars(value).values() if inspect.isfunction(each)]
            if inspect.isclass(value)
            else []
        )
        own = [each for each in own if is_users(each.__code__.co_filename)]
        return inner(
            [getattr(value, "__qualname__", home), str(version), getattr(value, "__wrapped__", None), own]
        )
    return inner([type(value), getattr(value, "__dict__", None) if len(within) < 24 else None])


def _reached(function: Any) -> list[Any]:
    code, names, codes = function.__code__, [], [function.__code__]
    for each in codes:
        names += each.co_names
        codes += [constant for constant in each.co_consts if isinstance(constant, CodeType)]
    found = [function.__globals__.get(name) for name in names]
    modules = [
        each for each in found if isinstance(each, ModuleType) and is_users(getattr(each, "__file__", None))
    ]
    constants = [each for each in code.co_consts if each is not function.__doc__]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    attributes = [vars(module).get(name) for module in modules for name in names]
    return [
        code.co_code,
        names,
        constants,
        function.__defaults__,
        function.__kwdefaults__,
        cells,
        found,
        attributes,
    ]
