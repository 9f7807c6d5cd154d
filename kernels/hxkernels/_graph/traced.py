"""A number that is not known yet: whatever is done with it becomes a graph."""

from __future__ import annotations

import numbers
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

import numpy as np

from hxkernels._graph.nodes import SIGNATURES, Node, TraceError, constant, make

MOST_NODES = 20_000
"""In one traced function. A larger graph would take minutes to compile."""

TRACED: dict[Any, Callable[..., Any]] = {}
"""For each NumPy function and each ufunc of ours, the function that stands in for it."""


class TooLarge(TraceError):
    """The graph is past its limit."""


class _Trace(threading.local):
    operations = 0  # so far, on this thread
    limit = float("inf")
    refusal: TraceError | None = None


_TRACE = _Trace()


@contextmanager
def limited(operations: float = 4 * MOST_NODES) -> Iterator[None]:
    """Stop a trace that runs away, such as a Python loop of a million rounds, or that caught a refusal.

    An `except` that was meant for a few points would otherwise give its fallback at all of them.
    """
    outer = _TRACE.limit, _TRACE.refusal
    _TRACE.limit, _TRACE.refusal = min(_TRACE.limit, _TRACE.operations + operations), None
    try:
        yield
        if _TRACE.refusal:
            raise _TRACE.refusal
    finally:
        _TRACE.limit, _TRACE.refusal = outer


def operations_so_far() -> int:
    """A clock by which to measure how much a piece of code adds to a graph."""
    return _TRACE.operations


def _refusal(message: str, kind: type[TraceError] = TraceError) -> TraceError:
    error = kind(message)
    if _TRACE.limit < float("inf"):
        _TRACE.refusal = error
    return error


def too_large() -> TraceError:
    return _refusal(
        f"the function has more than {MOST_NODES:,} operations, which is the limit; "
        "shorten it, or wrap a part of it in hxsweep.pointwise",
        TooLarge,
    )


def node_of(value: Any, kind: str = "") -> Node:
    """The node of a traced or a plain value, as a number (f) or a truth (b) if `kind` says so."""
    if isinstance(value, Traced):
        node = value.node
    elif type(value) is float:
        node = constant(value)
    elif isinstance(value, float | int | np.bool_ | numbers.Real):
        node = constant(value if isinstance(value, bool | np.bool_) else float(value))
    elif isinstance(value, np.ndarray) and value.size == 1:
        return node_of(value.item(), kind)
    else:
        what = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else type(value).__name__
        raise TraceError(f"a number is needed at each point, not {what}")
    if kind == "f" and node.kind == "b":
        return make("where", node, constant(1.0), constant(0.0))
    return make("not_equal", node, constant(0.0)) if kind == "b" and node.kind == "f" else node


def apply(op: str, *values: Any) -> Any:
    """One of the operations of `SIGNATURES`."""
    _TRACE.operations += 1
    if _TRACE.operations > _TRACE.limit:
        raise too_large()
    return Traced(make(op, *map(node_of, values, SIGNATURES[op])))


def variable(name: str) -> Any:
    """The input of this name."""
    return Traced(make("input", param=name))


def _call(function: Any, *args: Any) -> Any:
    """Arrays of constants, such as coefficients, give arrays of traced numbers."""
    for arg in args:
        if (
            type(arg) not in (Traced, float, int)
            and isinstance(arg, np.ndarray | list | tuple)
            and np.ndim(arg)
        ):
            boxed = [np.array(each, object) for each in args]
            return np.frompyfunc(TRACED[function], len(args), function.nout)(*boxed)
    return TRACED[function](*args)


def _operator(ufunc: np.ufunc) -> tuple[Callable[..., Any], Callable[..., Any]]:
    return lambda *args: _call(ufunc, *args), lambda right, left: _call(ufunc, left, right)


def _unsupported(name: str) -> TraceError:
    return _refusal(f"{name} cannot be compiled")


class Traced:
    """Stands for a float64, or a truth value, at every point."""

    __slots__ = ("node",)
    shape, ndim, size = (), 0, 1

    def __init__(self, node: Node) -> None:
        self.node = node

    def __add__(self, other: Any) -> Any:
        """Of two conditions it is `or`, as in NumPy. But np.sum of a list, which comes here too, counts."""
        counts = self.node.kind == "b" and sys._getframe(1).f_globals.get("__package__") == "numpy._core"
        return _call(np.add, Traced(node_of(self, "f")) if counts else self, other)

    __radd__ = _operator(np.add)[1]
    __sub__, __rsub__ = _operator(np.subtract)
    __mul__, __rmul__ = _operator(np.multiply)
    __truediv__, __rtruediv__ = _operator(np.divide)
    __floordiv__, __rfloordiv__ = _operator(np.floor_divide)
    __mod__, __rmod__ = _operator(np.remainder)
    __divmod__, __rdivmod__ = _operator(np.divmod)
    __pow__, __rpow__ = _operator(np.power)
    __and__, __rand__ = _operator(np.bitwise_and)
    __or__, __ror__ = _operator(np.bitwise_or)
    __xor__, __rxor__ = _operator(np.bitwise_xor)
    __lt__, __gt__ = _operator(np.less)
    __le__, __ge__ = _operator(np.less_equal)
    __eq__, __ne__ = _operator(np.equal)[0], _operator(np.not_equal)[0]
    __neg__, __pos__ = _operator(np.negative)[0], _operator(np.positive)[0]
    __abs__, __invert__ = _operator(np.absolute)[0], _operator(np.invert)[0]

    def __round__(self, decimals: int = 0) -> Any:
        return TRACED[np.round](self, decimals)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if ufunc not in TRACED or method != "__call__":
            raise _unsupported(ufunc.__name__ + f".{method}" * (method != "__call__"))
        if others := options.keys() - {"dtype"}:
            raise _refusal(f"{ufunc.__name__} takes no {min(others)}= here; assign, or pick with np.where")
        if np.dtype(options.get("dtype") or bool).kind != "b":
            args = tuple(TRACED[np.astype](arg, options["dtype"]) for arg in args)
        return _call(ufunc, *args)

    def __array_function__(self, function: Any, kinds: Any, args: Any, options: Any) -> Any:
        if function not in TRACED:
            raise _unsupported(f"np.{function.__name__}")
        return TRACED[function](*args, **options)

    def __getattr__(self, name: str) -> Any:
        """An array's elementwise methods, and those that NumPy calls on the items of an object array."""
        function = vars(np).get(name) if not name.startswith("_") else None
        if callable(function) and function in TRACED:
            return partial(TRACED[function], self)
        if name.startswith("_") or name == "dtype" or not hasattr(np.ndarray, name):  # np.mean asks for it
            raise AttributeError(f"a traced number has no attribute {name!r}")
        raise _unsupported(f"the array's .{name}")

    def __bool__(self) -> NoReturn:
        raise _refusal(f"a condition on {self._sources()} is needed as a plain true or false")

    def __float__(self) -> NoReturn:
        raise _refusal(f"a value that depends on {self._sources()} is needed as a plain float")

    def __index__(self) -> NoReturn:
        raise _refusal(f"a value that depends on {self._sources()} is needed as a plain int")

    def __hash__(self) -> NoReturn:
        raise _refusal(f"a value that depends on {self._sources()} is needed as a key")

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise _refusal("a number cannot be assigned into; write x = np.where(mask, value, x)")

    def __deepcopy__(self, memo: Any = None) -> Traced:
        return self

    __copy__ = __deepcopy__

    def _sources(self) -> str:
        return ", ".join(sorted(self.node.inputs)) or "a traced number"

    def __format__(self, style: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return f"<traced from {self._sources()}>"
