"""Stand-ins for `scipy.interpolate`, for curves and surfaces through constant data.

SciPy fits them as usual. Only their evaluation is compiled, from SciPy's own knots and coefficients.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hxkernels._graph import Table, number, polynomial, where
from hxkernels._graph.nodes import TraceError
from hxsweep._python.flow import FLOW, raise_where
from hxsweep._python.following.native import Reach, plain_array
from hxsweep._python.following.operators import elementwise
from hxsweep._python.following.stand_ins import refuse_options, stands_in_for
from hxsweep._python.stand_ins.arrays import array
from hxsweep._python.stand_ins.built_ins import places_before

_OUTSIDE = "a value is outside the interpolation range"


def _each(function: Callable[..., Any], *values: Any) -> Any:
    return elementwise(FLOW.get(), lambda *x: function(*map(number, x)), *values)


def _constant(values: Any) -> Any:
    if not Reach(values).is_plain:
        raise TraceError("a spline is compiled for constant data only")
    return np.asarray(plain_array(values), float)


def _piece(breaks: Any, x: Any) -> Any:
    """The end pieces go on for ever."""
    return places_before(operator.ge, breaks[1:-1], x)


def _pieces(breaks: Any, coefficients: Any, x: Any) -> Any:
    """`coefficients` has a row for each power of the distance from a piece's start, the highest first."""
    rows = np.column_stack([breaks[:-1], coefficients[::-1].T])
    start, *powers = Table(rows).row(_piece(breaks, x) * rows.shape[1], rows.shape[1])
    return polynomial(x - start, powers) + 0 * x


def _spline(knots: Sequence[Any], degrees: Sequence[int], coefficients: Any, point: Sequence[Any]) -> Any:
    """A B-spline in any number of dimensions, by the recurrence of Cox and de Boor."""
    shape = [len(t) - k - 1 for t, k in zip(knots, degrees, strict=True)]
    table, first, weights = Table(_constant(coefficients).ravel()[: math.prod(shape)]), 0.0, []
    for t, k, size, x in zip(map(_constant, knots), degrees, shape, point, strict=True):
        piece = _piece(t[k : size + 1], x)
        near, basis = Table(t).row(piece + 1, max(2 * k, 1)), [number(1.0)]
        for order in range(1, k + 1):
            shares = [each / (near[k + j] - near[k + j - order]) for j, each in enumerate(basis)]
            falling = [share * (near[k + j] - x) for j, share in enumerate(shares)]
            rising = [share * (x - near[k + j - order]) for j, share in enumerate(shares)]
            basis = [a + b for a, b in zip([*falling, 0.0], [0.0, *rising], strict=True)]
        first = first * size + piece
        weights.append(basis)
    total = 0 * sum(point)
    for corner in itertools.product(*(range(k + 1) for k in degrees[:-1])):
        row = table.row(first + int(np.ravel_multi_index((*corner, 0), shape)), degrees[-1] + 1)
        weight = math.prod(each[j] for each, j in zip(weights, corner, strict=False))
        total = total + weight * sum(a * b for a, b in zip(row, weights[-1], strict=True))
    return total


def _within(x: Any, low: float, high: float, extrapolate: Any, curve: Callable[[Any], Any]) -> Any:
    if extrapolate == "periodic":
        return _each(lambda x: curve(low + (x - low) % (high - low)), x)
    return _each(curve if extrapolate else lambda x: where((x < low) | (x > high), math.nan, curve(x)), x)


@stands_in_for("scipy.interpolate.PPoly.__call__")
def _piecewise_polynomial(self: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    if self.c.ndim > 2 or self.x[0] > self.x[-1] or "BPoly" in type(self).__name__:
        raise TraceError(f"this {type(self).__name__} cannot be compiled")
    curve = self.derivative(nu)
    beyond = self.extrapolate if extrapolate is None else extrapolate
    return _within(x, self.x[0], self.x[-1], beyond, lambda x: _pieces(curve.x, curve.c, x))


@stands_in_for("scipy.interpolate.BSpline.__call__")
def _b_spline(self: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    curve = self.derivative(nu) if nu else self
    if curve.c.size != len(curve.c):
        raise TraceError("a spline is compiled for one value at a time")
    beyond = self.extrapolate if extrapolate is None else extrapolate
    return _within(
        x, self.t[self.k], self.t[-self.k - 1], beyond, lambda x: _spline([curve.t], [curve.k], curve.c, [x])
    )


@stands_in_for("scipy.interpolate.splev")
def _splev(x: Any, tck: Any, der: int = 0, ext: int = 0) -> Any:
    from scipy.interpolate import BSpline

    curve = tck if isinstance(tck, BSpline) else BSpline(_constant(tck[0]), _constant(tck[1]), tck[2])
    low, high = curve.t[curve.k], curve.t[-curve.k - 1]

    def one(x: Any) -> Any:
        outside, value = (
            (x < low) | (x > high),
            _b_spline(curve, np.clip(x, low, high) if ext == 3 else x, der, True),
        )
        raise_where(ext == 2 and outside, ValueError, _OUTSIDE)
        return where(outside, 0.0, value) if ext == 1 else value

    return _each(one, x)


@stands_in_for("scipy.interpolate.UnivariateSpline.__call__")
def _univariate(self: Any, x: Any, nu: int = 0, ext: Any = None) -> Any:
    inner, coefficients = self.get_knots(), self.get_coeffs()
    degree = len(coefficients) - len(inner) + 1
    ext = (
        self.ext
        if ext is None
        else ["extrapolate", "zeros", "raise", "const"].index(ext)
        if isinstance(ext, str)
        else ext
    )
    return _splev(x, (np.pad(inner, degree, "edge"), np.pad(coefficients, (0, degree + 1)), degree), nu, ext)


@stands_in_for("scipy.interpolate.bisplev")
def _bisplev(x: Any, y: Any, tck: Any, dx: int = 0, dy: int = 0) -> Any:
    refuse_options("bisplev", dx=bool(dx), dy=bool(dy))
    knots, degrees = tck[:2], tck[3:]
    point = [
        np.clip(number(each), t[k], t[-k - 1]) for each, t, k in zip((x, y), knots, degrees, strict=True)
    ]
    return _each(number, _spline(knots, degrees, tck[2], point))


@stands_in_for("scipy.interpolate.RectBivariateSpline.__call__")
def _bivariate(self: Any, x: Any, y: Any, dx: int = 0, dy: int = 0, grid: bool = True) -> Any:
    if grid:
        x, y = np.array(x, object).reshape(-1, 1), np.array(y, object).reshape(1, -1)
    return _each(lambda x, y: _bisplev(x, y, (*self.tck, *self.degrees), dx, dy), x, y)


@stands_in_for("scipy.interpolate.RectBivariateSpline.ev")
def _bivariate_at_points(self: Any, xi: Any, yi: Any, dx: int = 0, dy: int = 0) -> Any:
    return _bivariate(self, xi, yi, dx, dy, grid=False)


@stands_in_for("scipy.interpolate.interp1d.__call__")
def _interp1d(self: Any, x: Any) -> Any:
    from scipy.interpolate import interp1d

    if not isinstance(self, interp1d) or self.y.ndim > 1:
        raise TraceError(f"this {type(self).__name__} cannot be compiled")
    knots, kind, fill = self.x, self._kind, self.fill_value
    extrapolates = isinstance(fill, str)

    def one(x: Any) -> Any:
        if kind == "linear":
            value = _pieces(knots, np.array([np.diff(self.y) / np.diff(knots), self.y[:-1]]), x)
        elif kind == "spline":
            value = _b_spline(self._spline, x, 0, True)
        else:
            jumps = {"previous": knots[1:], "next": knots[:-1]}.get(kind, (knots[1:] + knots[:-1]) / 2)
            value = Table(self.y)[
                places_before(operator.gt if kind in ("next", "nearest") else operator.ge, jumps, x)
            ]
            value = where(
                x < knots[0] if kind == "previous" else (kind == "next") & (x > knots[-1]), math.nan, value
            )
        if extrapolates:
            return value
        raise_where(self.bounds_error and (x < knots[0]) | (x > knots[-1]), ValueError, _OUTSIDE)
        below, above = fill if isinstance(fill, tuple) else (fill, fill)
        return where(x < knots[0], below, where(x > knots[-1], above, value))

    return _each(one, x)


@stands_in_for("scipy.interpolate.interp1d")
def _line_through(x: Any, y: Any, kind: str = "linear", **options: Any) -> Any:
    raise TraceError("interp1d is compiled for constant data only; np.interp takes any")


@stands_in_for("scipy.interpolate.RegularGridInterpolator.__call__")
def _on_grid(self: Any, xi: Any, method: Any = None) -> Any:
    axes, fitted = self.grid, getattr(self, "_spline", None)
    if np.ndim(self.values) != len(axes) or method not in (None, self.method):
        raise TraceError("this RegularGridInterpolator cannot be compiled")

    def one(*point: Any) -> Any:
        if self.method == "linear":
            value = _spline([np.pad(each, 1, "edge") for each in axes], [1] * len(axes), self.values, point)
        elif self.method == "nearest":
            places = [
                places_before(operator.gt, (a[1:] + a[:-1]) / 2, x) for a, x in zip(axes, point, strict=True)
            ]
            strides = [math.prod(self.values.shape[k + 1 :]) for k in range(len(axes))]
            value = Table(self.values)[sum(map(operator.mul, places, strides))] + 0 * sum(point)
        elif hasattr(fitted, "t"):
            value = _spline(fitted.t, fitted.k, fitted.c, point)  # type: ignore[union-attr]
        else:
            raise TraceError(f"the method {self.method} of RegularGridInterpolator cannot be compiled")
        outside = sum(number((x < a[0]) | (x > a[-1])) for a, x in zip(axes, point, strict=True)) > 0
        raise_where(self.bounds_error and outside, ValueError, _OUTSIDE)
        return value if self.fill_value is None else where(outside, self.fill_value, value)

    if isinstance(xi, tuple) and len(xi) == len(axes) > 1:
        return _each(one, *xi)
    points = array(xi, ndmin=1)
    return _each(one, *np.moveaxis(points.reshape(-1, len(axes)) if points.ndim == 1 else points, -1, 0))


@stands_in_for("scipy.interpolate.interpn")
def _interpn(points: Any, values: Any, xi: Any, method: str = "linear", **options: Any) -> Any:
    from scipy.interpolate import RegularGridInterpolator

    found = _on_grid(
        RegularGridInterpolator(list(map(_constant, points)), _constant(values), method, **options), xi
    )
    return array(found, ndmin=1)
