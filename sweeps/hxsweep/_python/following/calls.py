"""Decides how each call is made: by a stand-in, by following its source, by Python now, or at each point."""

from __future__ import annotations

import ast
import dataclasses
import inspect
import operator
import sys
from collections import deque
from collections.abc import Hashable
from functools import lru_cache, partial
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import TRACED, TooLarge, Traced
from hxsweep._messages.errors import InputError
from hxsweep._python.calling import name_of
from hxsweep._python.flow import Flow
from hxsweep._python.following.access import element
from hxsweep._python.following.expressions import Generated, value_of
from hxsweep._python.following.loops import items_of
from hxsweep._python.following.native import Reach, directly, is_numeric, natively, package_of
from hxsweep._python.following.operators import elementwise
from hxsweep._python.following.scopes import Closure, Scope
from hxsweep._python.following.stand_ins import stand_in_for
from hxsweep._python.following.statements import run_block
from hxsweep._python.pointwise import run_in_python
from hxsweep._python.shipping import is_users
from hxsweep._python.source import Definition, definition_of
from hxsweep._python.values import Blurred, Lost, is_ragged

_NOT_FOLLOWED = {
    "numpy",
    "scipy",
    "pandas",
    "xarray",
    "CoolProp",
    "hxsweep",
    "hxkernels",
    *sys.stdlib_module_names,
}
_MOVERS = (list, tuple, dict, zip, enumerate, reversed, deque, slice, super, SimpleNamespace, partial, iter)
_CHANGING = {
    "append",
    "extend",
    "insert",
    "pop",
    "clear",
    "reverse",
    "update",
    "setdefault",
    "add",
    "popleft",
}
_CHANGING |= {"appendleft", "rotate", "remove", "discard", "popitem", "sort", "fill", "__setattr__"}
_KEEPING_OBJECTS = {"fill", "reshape", "ravel", "copy", "flatten", "tolist", "item", "transpose", "squeeze"}
_DEEPEST, _DEEPEST_FORKED = 40, 4


class _Recursion(TraceError):
    """Only the outermost call of the code in `code` can help, by running in Python."""

    code: Any


def call(flow: Flow, function: Any, /, *args: Any, **kwargs: Any) -> Any:
    if not callable(function):
        return function.refuse() if isinstance(function, Lost) else directly(flow, operator.call, function)
    function, args, kwargs = _unwrapped(flow, function, args, kwargs)
    owner = function.__self__ if isinstance(function, BuiltinMethodType) else None
    if not isinstance(owner, ModuleType | type | None):
        return _method(flow, owner, function.__name__, args, kwargs)
    reach = Reach(function, *args, *kwargs.values())
    stand_in = stand_in_for(function, reach.is_plain)
    is_followed = not stand_in and _is_followed(flow, function, reach)
    if reach.is_plain and not (stand_in or is_followed):
        return (directly if _only_moves(function) else natively)(flow, function, *args, **kwargs)
    before, place = flow.moment(), flow.place
    try:
        if is_followed:
            return _follow(flow, function, args, kwargs)
        way = partial(_by_stand_in, stand_in, function) if stand_in else partial(_by_library, flow, function)
        return flow.spread(
            lambda *given: way(*given[: len(args)], **dict(zip(kwargs, given[len(args) :], strict=True))),
            *args,
            *kwargs.values(),
        )
    except TooLarge:
        raise
    except (TraceError, RecursionError) as problem:
        error: Any = problem if isinstance(problem, TraceError) else TraceError("its calls go too deep")
        vars(error).setdefault("place", flow.place)
        flow.go_back(before)
        is_inner = isinstance(error, _Recursion) and any(code is error.code for code, _ in flow.calls)
        if is_inner or reach.has_closure or reach.unknown is not None or (reach.is_plain and flow.calls):
            raise error from None
        try:
            return run_in_python(function, args, kwargs, str(error), error.place)
        except TraceError:
            raise error from None
    finally:
        flow.place = place if sys.exc_info()[0] is None else flow.place


def _unwrapped(
    flow: Flow, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[Any, Any, Any]:
    """The Python function inside a method, a partial, a callable object, a cache or Numba's wrappers."""
    while not stand_in_for(function, False):
        kind = type(function)
        if isinstance(function, MethodType) or kind.__name__ == "nb_bound_method":  # as CoolProp's are
            function, args = function.__func__, (function.__self__, *args)
        elif kind is partial:
            function, args, kwargs = function.func, (*function.args, *args), function.keywords | kwargs
        elif kind.__module__.startswith("numba") or kind.__name__ == "_lru_cache_wrapper":
            inner = getattr(getattr(function, "_dispatcher", function), "py_func", None)
            inner = inner or getattr(function, "__wrapped__", None)
            if inner is None or function in TRACED or Reach(*args, *kwargs.values()).is_plain:
                break
            function = inner
            flow.has_met_numba |= kind.__module__.startswith("numba")
        elif kind is np.vectorize and all(np.ndim(each) == 0 for each in args):
            function = function.pyfunc
        elif isinstance(inspect.getattr_static(kind, "__call__", None), FunctionType) and kind is not Closure:
            if isinstance(function, type) or (
                package_of(kind) in _NOT_FOLLOWED and not stand_in_for(kind.__call__, False)
            ):
                break
            function, args = kind.__call__, (function, *args)
        else:
            break
    return function, args, kwargs


def _is_followed(flow: Flow, function: Any, reach: Reach) -> bool:
    if isinstance(function, Closure):
        return True
    if isinstance(function, type):
        is_ours = function.__new__ is object.__new__ and type(function).__call__ is type.__call__
        return is_ours and _is_followed(flow, function.__init__, reach)  # type: ignore[misc]
    if not isinstance(function, FunctionType):
        return False
    is_own = is_users(function.__code__.co_filename)
    if package_of(function) in _NOT_FOLLOWED and (not is_own or package_of(function) == "dataclasses"):
        return False
    if not reach.is_plain:
        return True
    # With plain arguments it may still read a traced global, or change a list on one side of an `if`.
    if is_own:
        return (
            bool(flow.is_forked or flow.shadows or flow.heap.originals)
            and definition_of(function) is not None
        )
    return flow.is_forked and any(
        id(each) in flow.heap.containers and not isinstance(each, np.ndarray) for each in reach.containers
    )


def _follow(flow: Flow, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    if isinstance(function, type):
        instance: Any = flow.heap.born(object.__new__(function))
        _follow(flow, function.__init__, (instance, *args), kwargs)  # type: ignore[misc]
        return instance
    if isinstance(function, Closure):
        parent, definition, signature = function.scope, function.definition, function.signature
    else:
        parent, definition = None, definition_of(function)  # type: ignore[assignment]
        signature = inspect.signature(function, follow_wrapped=False)
    try:
        given = signature.bind(*args, **kwargs)
    except TypeError as error:
        flow.throw(TypeError(f"{function.__name__}(): {error}"))
    given.apply_defaults()
    if definition is None:
        if function.__name__ == "__init__" and dataclasses.is_dataclass(args[0]):
            return _fill_dataclass(flow, args[0], given.arguments)
        try:
            return natively(flow, function, *args, **kwargs)
        except TooLarge:
            raise
        except TraceError as error:
            raise TraceError(
                f"{error}, and the source of {function.__name__} is missing or has changed"
            ) from None
    variables = dict(given.arguments)
    if definition.args.kwarg:
        flow.heap.born(variables[definition.args.kwarg.arg])
    return _run(Scope(flow, parent.function if parent else function, parent, variables), definition)


def _run(scope: Scope, definition: Definition) -> Any:
    flow = scope.flow
    depths = {depth for code, depth in flow.calls if code is definition}
    if len(depths) > _DEEPEST_FORKED or len(flow.calls) > _DEEPEST:
        error = _Recursion(f"{getattr(definition, 'name', 'a lambda')} calls itself too many times")
        error.code = definition
        raise error
    flow.calls.append((definition, len(flow.path)))
    try:
        if isinstance(definition, ast.Lambda):
            result = value_of(scope, definition.body)
        else:
            if _is_generator(definition):
                scope.store("<yielded>", flow.heap.born(Generated()))
            result = flow.gather("return", partial(run_block, scope, definition.body))
            result = scope.variables.get("<yielded>", result)
    finally:
        flow.calls.pop()
    scope.close()
    return result


@lru_cache(maxsize=2048)
def _is_generator(node: ast.AST) -> bool:
    parts = [
        each for each in ast.iter_child_nodes(node) if not isinstance(each, ast.FunctionDef | ast.Lambda)
    ]
    return any(
        isinstance(each, ast.Yield | ast.YieldFrom) or _is_generator.__wrapped__(each) for each in parts
    )


def _fill_dataclass(flow: Flow, instance: Any, given: dict[str, Any]) -> None:
    """Python writes this `__init__` itself, so it has no source."""
    flow.heap.will_change(instance)
    given = dict(list(given.items())[1:])
    for each in dataclasses.fields(instance):
        value = given.pop(each.name, each.default)
        if each.default_factory is not dataclasses.MISSING and (not each.init or repr(value) == "<factory>"):
            value = flow.call(each.default_factory)
        if value is not dataclasses.MISSING:
            object.__setattr__(instance, each.name, value)
    if hasattr(instance, "__post_init__"):
        flow.call(instance.__post_init__, *given.values())


def _by_stand_in(stand_in: Any, function: Any, /, *args: Any, **kwargs: Any) -> Any:
    """Its exceptions are never the user's own: with plain numbers, the call may well succeed."""
    try:
        return stand_in(*args, **kwargs)
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
        if isinstance(error, InputError):
            raise
        raise TraceError(f"this call of {name_of(function)} cannot be compiled ({error})") from error


def _only_moves(function: Any) -> bool:
    is_record = isinstance(function, type) and issubclass(function, tuple | BaseException)
    return is_record or any(function is each for each in _MOVERS)


def _by_library(flow: Flow, function: Any, /, *args: Any, **kwargs: Any) -> Any:
    """A function that is not followed, with traced numbers. NumPy's and ours take them as they are."""
    if _only_moves(function):
        if function is not list and any(map(is_ragged, args)):
            Reach(*args).unknown.refuse()
        if function in (list, tuple, zip, enumerate, reversed):
            args = tuple(items_of(flow, each) if isinstance(each, np.ndarray) else each for each in args)
        result = directly(flow, function, *args, **kwargs)
        return (
            flow.heap.born(Generated(result))
            if function in (zip, enumerate, reversed, iter) and _ends(args)
            else result
        )
    if not is_numeric(function):
        return natively(flow, function, *args, **kwargs)
    if isinstance(function, np.ufunc) and function in TRACED and function.nout == 1 and not kwargs:
        return elementwise(flow, function, *args)
    if isinstance(function, Hashable) and function not in TRACED and package_of(function) == "numpy":
        args = tuple(np.array(each, object) if isinstance(each, Traced) else each for each in args)
    return element(natively(flow, function, *args, **kwargs))


def _ends(iterables: tuple[Any, ...]) -> bool:
    return any(hasattr(each, "__len__") for each in iterables)


def _method(flow: Flow, owner: Any, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """One that is written in C, such as a list's or an array's."""
    method, is_plain = getattr(owner, name), Reach(owner, *args, *kwargs.values()).is_plain
    if isinstance(owner, str) and name == "format" and not is_plain:
        return Blurred.filled(owner, args, kwargs)
    if isinstance(owner, str) and name == "join" and isinstance(args[0], list | tuple) and not is_plain:
        return Blurred.of(
            "…",
            [each for text in args[0] for each in (owner, text)][1:] if not is_ragged(args[0]) else [None],
        )
    if stand_in := stand_in_for(getattr(type(owner), name, None), is_plain):
        return flow.spread(partial(_by_stand_in, stand_in, method, owner, **kwargs), *args)
    if name in _CHANGING and isinstance(owner, list | dict | set | deque | np.ndarray):
        flow.heap.will_change(owner)
    if isinstance(owner, np.ndarray) and owner.dtype == object and name not in _KEEPING_OBJECTS:
        if is_plain or not hasattr(np, name):
            return natively(flow, getattr(np.ndarray, name), owner, *args, **kwargs)
        result = flow.call(getattr(np, name), owner, *args, **kwargs)
        return directly(flow, owner.__setitem__, ..., result) if name == "sort" else result
    if isinstance(owner, list | dict | deque | np.ndarray) and name in ("append", "extend", "copy"):
        return directly(flow, method, *args, **kwargs)
    is_moving = isinstance(owner, list | dict | deque | np.ndarray) and not is_ragged(owner)
    return (
        directly if is_moving and (not isinstance(owner, np.ndarray) or owner.dtype == object) else natively
    )(flow, method, *args, **kwargs)
