"""Stand-ins for NumPy's functions of small arrays. Those that only add and multiply need none."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from hxkernels._graph import number, solve_linear
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import TRACED, Traced
from hxsweep._python.flow import FLOW, raise_where
from hxsweep._python.following.access import element
from hxsweep._python.following.loops import Range
from hxsweep._python.following.native import Reach, natively
from hxsweep._python.following.operators import elementwise
from hxsweep._python.following.stand_ins import refuse_options, stands_in_for
from hxsweep._python.stand_ins.built_ins import in_order, places_before, summary
from hxsweep._python.values import (
    Lost,
    Selected,
    Summary,
    all_of,
    chosen,
    is_number,
    is_ragged,
    is_truth,
    negated,
)


def _each(function: Callable[..., Any], *values: Any) -> Any:
    return elementwise(FLOW.get(), function, *values)


@stands_in_for("numpy.array", "numpy.copy", "numpy.fromiter")
def array(values: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0) -> Any:
    boxed = natively(FLOW.get(), np.array, values, object, ndmin=ndmin)
    if not all(map(is_number, boxed.flat)):
        raise TraceError("an array holds something other than numbers")
    dtype = dtype or (bool if all(map(is_truth, boxed.flat)) else float)
    return _each(lambda x: TRACED[np.astype](x, dtype) if isinstance(x, Traced) else x.astype(dtype), boxed)


@stands_in_for("numpy.asarray", "numpy.asanyarray", "numpy.ascontiguousarray")
def _asarray(a: Any, dtype: Any = None) -> Any:
    return a if isinstance(a, np.ndarray) and np.dtype(dtype) == float else array(a, dtype)


stands_in_for("numpy.astype")(lambda x, dtype, copy=True: array(x, dtype))
stands_in_for("numpy.atleast_1d")(lambda x: _asarray(x if np.ndim(x) else [x]))
stands_in_for("numpy.full")(
    lambda shape, fill_value, dtype=None: array(_each(np.multiply, np.ones(shape), fill_value), dtype)
)
stands_in_for("numpy.full_like")(
    lambda a, fill_value, dtype=None: array(_each(np.multiply, np.ones(_shape(a)), fill_value), dtype)
)
stands_in_for("numpy.zeros_like", "numpy.empty_like")(
    lambda a, dtype=float: FLOW.get().call(np.zeros, _shape(a), dtype) if _shape(a) else np.float64(0)
)
stands_in_for("numpy.ones_like")(
    lambda a, dtype=float: FLOW.get().call(np.ones, _shape(a), dtype) if _shape(a) else np.float64(1)
)
stands_in_for("numpy.interp")(
    lambda x, *table, **ends: _each(lambda each: TRACED[np.interp](each, *table, **ends), x)
)
stands_in_for("numpy.polyval")(lambda p, x: _each(lambda each: TRACED[np.polyval](p, number(each)), x))


def _shape(values: Any) -> tuple[int, ...]:
    return natively(FLOW.get(), np.array, values, object).shape


def _over_arrays(function: Any, *args: Any, **options: Any) -> Any:
    """An elementwise function that is no ufunc."""

    def one(*each: Any) -> Any:
        given = each[: len(args)], dict(zip(options, each[len(args) :], strict=True))
        return TRACED[function](*given[0], **given[1])

    return _each(one, *(_each(number, args[0]), *args[1:]), *options.values())


for _name in ("clip", "round", "around", "isclose", "nan_to_num", "sinc", "real", "fix"):
    stands_in_for(f"numpy.{_name}")(partial(_over_arrays, getattr(np, _name)))


@stands_in_for("numpy.linspace")
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, retstep: bool = False) -> Any:
    parts = operator.index(num) - endpoint
    step = _each(np.divide, _each(np.subtract, stop, start), max(parts, 1))
    points = array([stop if k == parts > 0 else k * step + start for k in range(num)])
    return (points, step) if retstep else points


_OF_A_SUMMARY = {"sum": "total", "mean": "total", "min": "least", "max": "greatest"}


def _of_some(name: str, whole: Summary) -> Any:
    """For an array whose length differs from point to point."""
    value = getattr(whole, _OF_A_SUMMARY[name])
    if isinstance(value, Lost):
        return value
    raise_where(name in ("min", "max") and whole.length == 0, ValueError, f"{name} of an empty array")
    return element(number(value) / whole.length if name == "mean" else value)


@stands_in_for("numpy.flatnonzero")
def _places_of_true(a: Any) -> Selected:
    if len(_shape(a)) != 1:
        raise TraceError("the places of a mask are compiled for one dimension")
    return Selected(range(len(a)), a)


@stands_in_for("numpy.where", "numpy.nonzero")
def _where(condition: Any, *sides: Any) -> Any:
    return _each(np.where, condition, *sides) if sides else (_places_of_true(condition),)


@stands_in_for("numpy.ufunc.accumulate")
def _accumulate(function: np.ufunc, a: Any) -> Any:
    """Unlike `np.add` of two conditions, this counts them."""
    if len(_shape(a)) != 1 or function not in TRACED:
        raise TraceError(f"this use of np.{function.__name__} cannot be compiled")
    values = array(a, float if function is np.add else None)
    FLOW.get().was_needed |= function is np.add and any(map(is_truth, a))
    return array(list(itertools.accumulate(values, partial(_each, function))))


stands_in_for("numpy.ufunc.reduce")(lambda function, a: element(_accumulate(function, a)[-1]))


def _list_reduction(names: str, function: Callable[[list[Any]], Any]) -> None:
    def stand_in(a: Any, axis: int | None = None, **options: Any) -> Any:
        refuse_options(names.split()[0], **options)
        if (isinstance(a, Selected) or is_ragged(a)) and names.split()[0] in _OF_A_SUMMARY:
            return _of_some(names.split()[0], summary(a))
        boxed = np.array(array(a), object)
        if axis is None or boxed.ndim == 1:
            return element(function(list(map(element, boxed.flat))))
        rows = np.moveaxis(boxed, axis, -1)
        return array([function(list(row)) for row in rows.reshape(-1, rows.shape[-1])]).reshape(
            rows.shape[:-1]
        )

    stands_in_for(*(f"numpy.{name}" for name in names.split()))(stand_in)


def _sum(values: list[Any]) -> Any:
    return reduce(operator.add, map(number, values or [0.0]))


def _variance(values: list[Any]) -> Any:
    mean = _sum(values) / len(values)
    return _sum([(each - mean) * (each - mean) for each in values]) / len(values)


def _place_of_best(beats: Callable[..., Any], values: list[Any]) -> Any:
    place, best = 0, number(values[0])
    for k, each in enumerate(map(number, values[1:]), 1):
        wins = beats(each, best) | (each != each) & (best == best)
        place, best = chosen(wins, k, place), chosen(wins, each, best)
    return place


def _median(values: list[Any]) -> Any:
    ordered = in_order(values)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


_list_reduction("sum", _sum)
_list_reduction("mean", lambda values: _sum(values) / len(values))
_list_reduction("var", _variance)
_list_reduction("std", lambda values: np.sqrt(_variance(values)))
_list_reduction("median", _median)
_list_reduction("min amin", partial(reduce, np.minimum))
_list_reduction("max amax", partial(reduce, np.maximum))
_list_reduction("nanmin", partial(reduce, np.fmin))
_list_reduction("nanmax", partial(reduce, np.fmax))
_list_reduction("ptp", lambda values: reduce(np.maximum, values) - reduce(np.minimum, values))
_list_reduction("argmin", partial(_place_of_best, operator.lt))
_list_reduction("argmax", partial(_place_of_best, operator.gt))
_list_reduction("all", lambda values: all_of(*values))
_list_reduction("any", lambda values: negated(all_of(*map(negated, values))))
_list_reduction("count_nonzero", lambda values: _sum([all_of(each) for each in values]))


@stands_in_for("numpy.allclose")
def _allclose(*args: Any, **options: Any) -> Any:
    return all_of(*np.array(_over_arrays(np.isclose, *args, **options), object).flat)


@stands_in_for("numpy.sort")
def _sort(a: Any) -> Any:
    if len(_shape(a)) != 1:
        raise TraceError("only an array of one dimension can be sorted")
    return array(in_order(a))


@stands_in_for("numpy.searchsorted")
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    return _each(partial(places_before, operator.gt if side == "left" else operator.ge, a), v)


@stands_in_for("numpy.digitize")
def _digitize(x: Any, bins: Any, right: bool = False) -> Any:
    if not Reach(bins).is_plain or np.any(np.diff(bins) < 0):
        raise TraceError("np.digitize is compiled for constant, rising bins")
    return _searchsorted(bins, x, "left" if right else "right")


@stands_in_for("numpy.arange")
def _arange(start: Any, stop: Any = None, step: Any = 1) -> Range:
    """With a traced end it can only be looped over."""
    return Range(0, start, step) if stop is None else Range(start, stop, step)


@stands_in_for("numpy.average")
def _average(a: Any, weights: Any = None) -> Any:
    weights = np.ones(_shape(a)) if weights is None else weights
    weighted, total = _sum(list(_each(np.multiply, a, weights).flat)), _sum(list(array(weights).flat))
    raise_where(total == 0, ZeroDivisionError, "the weights sum to zero")
    return element(weighted / total)


stands_in_for("numpy.poly1d.__call__")(
    lambda self, val: FLOW.get().call(np.polyval, self.coeffs, val),
)


@stands_in_for("numpy.linalg.norm", "scipy.linalg.norm")
def _norm(x: Any, ord: Any = None) -> Any:
    sizes = [abs(number(each)) for each in np.array(array(x), object).flat]
    if ord is not None and (len(_shape(x)) > 1 or ord not in (1, 2, np.inf)):
        raise TraceError(f"the norm {ord} cannot be compiled")
    return element(
        _sum(sizes)
        if ord == 1
        else reduce(np.maximum, sizes)
        if ord == np.inf
        else np.sqrt(_sum([each * each for each in sizes]))
    )


@stands_in_for("numpy.linalg.solve", "scipy.linalg.solve")
def _solve(a: Any, b: Any) -> Any:
    a, b = array(a), array(b)
    if a.shape != (len(b), len(b)):
        FLOW.get().throw(np.linalg.LinAlgError("the matrix is not square, or does not fit the right side"))
    matrix = [[None if Reach(each).is_plain and each == 0 else number(each) for each in row] for row in a]
    columns = [solve_linear(matrix, list(map(number, each))) for each in b.reshape(len(b), -1).T]
    size = _sum([abs(each) for column in columns for each in column])
    raise_where(
        ~(size < np.inf) & np.isfinite(_sum([*a.flat, *b.flat])), np.linalg.LinAlgError, "Singular matrix"
    )
    return array([list(row) for row in zip(*columns, strict=True)] if b.ndim > 1 else columns[0])


stands_in_for("numpy.linalg.inv", "scipy.linalg.inv")(lambda a: _solve(a, np.eye(len(a))))
