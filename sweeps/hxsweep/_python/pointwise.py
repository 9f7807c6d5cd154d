"""A call that stays in Python, as a node of the graph: by choice, or because it cannot be followed."""

from __future__ import annotations

import functools
import numbers
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from hxkernels._graph import where
from hxkernels._graph.nodes import Node, TraceError, walk
from hxkernels._graph.tables import Routine, call
from hxkernels._graph.traced import Traced
from hxsweep._messages.errors import InputError, shown
from hxsweep._python.blame import blame
from hxsweep._python.calling import Caller, name_of
from hxsweep._python.fingerprints import Identity, identity_of
from hxsweep._python.flow import FLOW
from hxsweep._python.nests import Nest, Slot, leaves, mapped
from hxsweep._python.trial import current_trial

MOST_RESULTS = 4096

CHECKED_CALLERS: ContextVar[Sequence[Caller]] = ContextVar("callers of the graph in check", default=())
"""While a graph is checked, a `pointwise` function gives the answers that these remember."""

_TRIAL_SECONDS = 3.0
_LOCK = threading.RLock()
_ROUTINES: OrderedDict[Identity, Routine] = OrderedDict()
_MOST_ROUTINES = 256


def pointwise(function: Callable[..., Any], returns: int = 1) -> Callable[..., Any]:
    """Mark a function of plain floats, so that a model calls it in Python and draws no warning.

    It is called once for each combination of the axes that its arguments depend on. Where it raises a
    ValueError or an ArithmeticError, the point is NaN.

    Parameters
    ----------
    function : callable
        Any function of numbers. Text and other arguments are passed on as they are.
    returns : int, default 1
        The length of the tuple that it gives, if it gives one.

    Returns
    -------
    callable
        The same function, which also takes traced numbers, and broadcasts over arrays.

    Examples
    --------
    >>> import math, numpy as np
    >>> pointwise(math.hypot)(np.array([3.0, 5.0]), np.array([4.0, 12.0]))
    array([ 5., 13.])
    """
    if not callable(function) or isinstance(returns, bool) or returns not in range(1, 257):
        raise InputError("pointwise takes a function, and how many numbers it returns (1 to 256)")

    @functools.wraps(function)
    def wrapper(*args: Any, **keywords: Any) -> Any:
        if traced := leaves((args, keywords), _is_traced):
            arguments = Nest(mapped((args, keywords), _is_traced, lambda _: Slot()))
            returned = Nest(Slot() if returns == 1 else (Slot(),) * returns)
            routine = _routine(function, arguments, returns, lambda: Caller(function, arguments, returned))
            return returned.filled(call(routine, *traced))
        given: dict[Any, Any] = dict(enumerate(args)) | keywords
        if any(isinstance(each, np.ndarray) or hasattr(each, "dims") for each in given.values()):
            others = {key for key, each in given.items() if not hasattr(each, "__array__")}
            return np.vectorize(function, [float] * returns, excluded=others)(*args, **keywords)
        for caller in CHECKED_CALLERS.get():
            if caller.function is function and (known := caller.remembered((args, keywords))):
                return caller.returned.filled(known)
        return function(*args, **keywords)

    return wrapper


def run_in_python(
    function: Callable[..., Any],
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
    cause: str,
    place: tuple[str, int],
) -> Any:
    """The result of a call that cannot be followed, with traced numbers in it.

    A TraceError says that this call cannot run in Python alone, so that the one around it has to.
    """
    given = tuple(args), dict(kwargs)
    if (catching := getattr(FLOW.get(None), "catching", ())) and not issubclass(Exception, catching):
        raise TraceError(cause)  # only Python can tell which exception it is
    traced = leaves(given, _is_traced)
    arguments = Nest(mapped(given, _is_traced, lambda each: Slot(each.node.kind == "b")))

    def new_caller() -> Caller:
        returned, seconds = _tried(function, arguments, [each.node for each in traced], cause)
        caller = Caller(function, arguments, returned, reports_failure=True)
        caller.notice = (
            f"{place[0]}, line {place[1]}: {caller.name} runs in Python, at about {_time_text(seconds)} "
            f"a point, because {cause}"
        )
        return caller

    routine: Any = _routine(function, arguments, "unfollowed", new_caller)
    if (flow := FLOW.get(None)) is None:
        return routine.function.returned.filled(call(routine, *traced)[:-1])
    flow.python_calls += 1
    for unfit in ("a complex number", "a result of another length or kind"):  # but its caller may use one
        flow.raised.setdefault(f"{routine.name} returned {unfit}", place)
    if traced:  # with a NaN among its arguments, the function is not called
        traced[0] = where(flow.is_wanted(each.node for each in traced), traced[0], np.nan)
    *results, failure = call(routine, *traced)
    flow.raise_where(failure != 0, ValueError, failure)
    return routine.function.returned.filled(results)


def _is_traced(value: Any) -> bool:
    return isinstance(value, Traced)


def _routine(function: Any, arguments: Nest, detail: Any, new_caller: Callable[[], Caller]) -> Routine:
    """The same call of the same code is the same routine, so that it is computed once."""
    identity = identity_of(function, arguments.form, detail)
    if identity.reaches_traced:
        raise TraceError(f"{name_of(function)} reaches a traced number other than through its arguments")
    with _LOCK:
        routine = _ROUTINES.get(identity)
    if routine is None:
        caller = new_caller()
        routine = Routine(caller.name, identity.fingerprint, caller, caller.results)
    with _LOCK:
        routine = _ROUTINES.setdefault(identity, routine)
        if len(_ROUTINES) > _MOST_ROUTINES:
            _ROUTINES.popitem(last=False)
    routine.function.forget()  # type: ignore[union-attr]  # a file that it reads may have changed
    return routine


def _tried(function: Any, arguments: Nest, nodes: Sequence[Node], cause: str) -> tuple[Nest, float]:
    """The form of the result, and the time of a call, from the first trial point with an answer."""
    trial, name = current_trial(), name_of(function)
    points, began = trial.values_of(nodes).T.tolist(), time.perf_counter()
    failures: list[BaseException] = []
    for point in dict.fromkeys(map(tuple, points)):
        if time.perf_counter() - began > _TRIAL_SECONDS and failures:
            break
        if np.isnan(point).any():
            continue
        args, kwargs = given = arguments.filled(point)
        before = leaves(given, _is_number)
        try:
            result = function(*args, **kwargs)
        except (Exception, SystemExit) as error:
            failures.append(error)
            continue
        if leaves(given, _is_number) != before and function is not trial.function:
            raise TraceError(f"{cause}, and {name} changes its arguments")
        if result is None and function is trial.function:
            continue
        if function is not trial.function and any(map(np.iscomplexobj, leaves(result, _is_number))):
            raise TraceError(f"{cause}, and {name} returns a complex number")
        returned = Nest(mapped(result, _is_number, lambda each: Slot(isinstance(each, bool | np.bool_))))
        if not 0 < returned.size <= MOST_RESULTS or not (returned.is_whole or function is trial.function):
            raise TraceError(f"{cause}, and {name} returns {shown(result)}, which is not made of numbers")
        began = time.perf_counter()  # the first call may have loaded a library
        function(*args, **kwargs)
        return returned, time.perf_counter() - began
    if function is not trial.function and all(isinstance(e, ValueError | ArithmeticError) for e in failures):
        return Nest(Slot()), (time.perf_counter() - began) / max(len(failures), 1)  # it may be a rare branch
    if not failures:
        raise TraceError(f"{cause}, and {name} returns nothing")
    if function is not trial.function:
        raise TraceError(cause)
    raise InputError(
        f"{blame(name, failures[0])}; it has no answer at any point that was tried"
    ) from failures[0]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Complex | np.bool_) or (isinstance(value, np.ndarray) and not value.ndim)


def _time_text(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"


def callers_in(nodes: Iterable[Node]) -> list[Caller]:
    routines = dict.fromkeys(node.param for node in walk(nodes) if node.op == "call")
    return [each.function for each in routines if isinstance(each.function, Caller)]
