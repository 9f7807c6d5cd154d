"""Least squares by SciPy, on a problem that has first been shrunk to the size of its parameters."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from hxkernels._graph import Array

_MOST_STEPS = 2000
_MANY = 2000  # residuals
_CONVERGED = 3e-8  # the share of the residuals that a step could still remove; rounding hides any less
_SINGULAR = 1e-11  # the least singular value that counts, once every column has length 1


class Solution(NamedTuple):
    """`triangle` is R of the QR factors of [Jacobian, residuals] at the `estimate`."""

    estimate: Array
    triangle: Array
    on_bound: NDArray[np.bool_]
    converged: bool

    @property
    def sum_of_squares(self) -> float:
        return float(self.triangle[:, -1] @ self.triangle[:, -1])


class _ConvergedError(Exception):
    """Stops SciPy, whose own tests would take one more pass over the rows."""


def triangle_of(lines: Array) -> Array:
    """R has the same sums of squares and products as the lines, so it poses the same least-squares problem.

    The optimiser's own work then does not grow with the rows.
    """
    if lines.shape[1] > _MANY:  # the normal equations are quicker, and as good while well conditioned
        products = lines @ lines.T
        if not np.isfinite(products).all():
            return np.full(products.shape, np.inf)
        norms = np.sqrt(products.diagonal())
        with contextlib.suppress(np.linalg.LinAlgError):
            factor = np.linalg.cholesky(products / np.outer(norms, norms), upper=True)
            if (factor.diagonal()[:-1] > 1e-3).all():
                return np.asarray(factor * norms)
    triangle = np.zeros((len(lines), len(lines)))
    triangle[: lines.shape[1]] = np.linalg.qr(lines.T, mode="r")
    return triangle


def solve(
    residuals: Callable[[Array], Array], start: Array, bounds: tuple[Array, Array], size: float
) -> Solution:
    """`size` is the norm of the weighted measurements, against which a residual may be mere rounding."""
    known: dict[bytes, Array] = {}

    def triangle(x: Array) -> Array:
        if (key := x.tobytes()) not in known:
            known[key] = (
                triangle_of(residuals(x)) if np.isfinite(x).all() else np.full((len(x) + 1,) * 2, np.inf)
            )
        return known[key]

    def values(x: Array) -> Array:
        return triangle(x)[:, -1] / unit if np.isfinite(triangle(x)).all() else np.full(len(x) + 1, np.inf)

    def jacobian(x: Array) -> Array:
        if np.linalg.norm(triangle(x)[:-1, -1]) <= _CONVERGED * abs(triangle(x)[-1, -1]):
            raise _ConvergedError(x)
        return triangle(x)[:, :-1] / unit

    if not np.isfinite(triangle(start)).all():
        return Solution(start, triangle(start), np.zeros(len(start), bool), False)
    unit, found = np.linalg.norm(triangle(start)[:, -1]) or 1.0, []
    # Steps in proportion to the first guess are the safer way, and those scaled by the Jacobian the second.
    for scale in (np.abs(start) if start.all() else "jac", "jac" if start.all() else 1.0):
        try:
            x = least_squares(
                values,
                start,
                jacobian,
                bounds,
                ftol=1e-15,
                xtol=1e-14,
                gtol=None,
                x_scale=scale,
                max_nfev=_MOST_STEPS,
            ).x
        except _ConvergedError as stop:
            x = stop.args[0]
        found.append(_judged(x, triangle(x), bounds, size))
        if found[-1].converged and not inverse_of(found[-1].triangle)[1]:
            break
    return min(found, key=lambda each: each.sum_of_squares * (1 if each.converged else 1 + 1e-9))


def _judged(x: Array, triangle: Array, bounds: tuple[Array, Array], size: float) -> Solution:
    """It has converged if a Gauss-Newton step in the free parameters would gain next to nothing."""
    slopes, residuals = triangle[:, :-1], triangle[:, -1]
    norms, length = np.linalg.norm(slopes, axis=0), np.linalg.norm(residuals)
    downhill = np.where(slopes.T @ residuals > 0, *bounds)
    on_bound = (np.abs(downhill - x) * norms <= 1e-6 * length) & (norms > 0)
    free = ~on_bound & (norms > 0)
    scaled = slopes[:, free] / norms[free]
    gain = np.linalg.norm(scaled @ np.linalg.lstsq(scaled, residuals, _SINGULAR)[0])
    return Solution(x, triangle, on_bound, bool(gain <= 1e-5 * length + 1e-10 * size))


def inverse_of(triangle: Array) -> tuple[Array, list[NDArray[np.intp]], int]:
    """(JᵀJ)⁻¹ as far as it exists, the groups of parameters that can change with no effect, and the rank."""
    norms = np.linalg.norm(triangle[:, :-1], axis=0)
    norms[norms == 0] = 1
    _, singular, directions = np.linalg.svd(triangle[:, :-1] / norms, full_matrices=False)
    kept = singular > _SINGULAR * singular[0]
    factor = directions[kept] / singular[kept, None] / norms
    linked = np.abs(directions[~kept].T @ directions[~kept]) > 1e-9
    groups = dict.fromkeys(tuple(np.flatnonzero(row)) for row in linked if row.any())
    return factor.T @ factor, [np.array(each) for each in groups], len(factor)
