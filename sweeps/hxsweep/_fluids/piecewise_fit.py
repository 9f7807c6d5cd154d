"""Fits piecewise polynomials to an error bound, in the layout that `hxkernels._maths.piecewise` reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from hxkernels._graph import Array
from hxkernels._maths.piecewise import MOST_PIECES, TERMS

# Chebyshev's extrema. A piece meets both ends, so that neighbours agree, and has three nodes to spare.
_NODES = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, TERMS + 3))).tolist()
_MOST_PARTS = 5


class Curve(NamedTuple):
    """Column y of the samples against column x. `allowed(x, y)` is the error for each piece's row."""

    x: int
    y: int
    allowed: Callable[[Array, Array], Array | float]


class Piece(NamedTuple):
    """The samples at both ends, and for each curve the coefficients in x scaled from 0 to 1."""

    first: Array
    last: Array
    terms: Array


def straight(first: Array, last: Array, curves: Sequence[Curve]) -> Piece:
    terms = np.zeros((len(curves), TERMS))
    terms[:, :2] = [(first[curve.y], last[curve.y] - first[curve.y]) for curve in curves]
    return Piece(first, last, terms)


def fitted(
    sample: Callable[[float], Sequence[float]],
    breaks: Sequence[float],
    curves: Sequence[Curve],
    narrowest: float,
) -> list[Piece]:
    """Pieces from the first break to the last, each divided until all its curves are within their bounds.

    A piece as short as `narrowest` is straight. Where the samples are NaN there is none.
    """
    sample, found = cache(sample), dict[float, Piece]()
    waiting = list(pairwise(breaks))
    while waiting and len(found) + len(waiting) < MOST_PIECES // 4:
        samples = np.array([[sample(u) for u in _between(*ends, _NODES)] for ends in waiting])
        terms, excesses = _fit(samples, curves)
        solved, ranges, waiting = ~np.isnan(samples).any(axis=2), waiting, []
        for k, (low, high) in enumerate(ranges):
            if excesses[k] <= 1:
                found[low] = Piece(samples[k, 0], samples[k, -1], terms[k])
            elif high - low > narrowest and solved[k].any():
                # The error falls with the width to the power of TERMS.
                parts = int(np.fmin(1 + 1.05 * excesses[k] ** (1 / TERMS), _MOST_PARTS))
                waiting += pairwise(_between(low, high, [part / parts for part in range(parts + 1)]))
            elif solved[k].all():
                found[low] = straight(samples[k, 0], samples[k, -1], curves)
    return [found[low] for low in sorted(found)]


def _between(low: float, high: float, shares: Sequence[float]) -> list[float]:
    return [low + share * (high - low) for share in shares[:-1]] + [high]


@cache
def _bulges() -> Array:
    """Well-conditioned polynomials that are 0 at t = 0 and 1, as columns of coefficients."""
    arch = Polynomial([0, 4, -4])
    bulges = [arch * Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial) for k in range(TERMS - 2)]
    return np.array([np.pad(each.coef, (0, TERMS - len(each.coef))) for each in bulges]).T


@np.errstate(all="ignore")
def _fit(samples: Array, curves: Sequence[Curve]) -> tuple[Array, Array]:
    """For each piece its curves' coefficients, and its largest error over what is allowed."""
    x, y = (samples[:, :, list(columns)].swapaxes(1, 2) for columns in list(zip(*curves, strict=True))[:2])
    t, rise = (x - x[..., :1]) / (x[..., -1:] - x[..., :1]), y[..., -1:] - y[..., :1]
    usable = (t[..., 1:] > t[..., :-1]).all(axis=2, keepdims=True)
    basis = np.polynomial.polynomial.polyvander(np.where(usable, t, _NODES), TERMS - 1) @ _bulges()
    above_chord = (y - y[..., :1] - rise * t)[..., None]
    normal = basis.swapaxes(2, 3) @ basis + 1e-14 * np.eye(TERMS - 2)
    weights = np.linalg.solve(normal, basis.swapaxes(2, 3) @ above_chord)
    errors = np.abs(basis @ weights - above_chord).max(axis=(2, 3))
    terms = (_bulges() @ weights)[..., 0]
    terms[..., :2] += np.concatenate([y[..., :1], rise], axis=2)
    excesses = [errors[:, k] / curve.allowed(x[:, k], y[:, k]) for k, curve in enumerate(curves)]
    return terms, np.where(np.all(usable, axis=(1, 2)), np.max(excesses, axis=0), np.inf)


def tables(pieces: Sequence[Piece], curves: Sequence[Curve]) -> list[Array]:
    """One for each curve. A piece that has no width in a curve's x is a jump there."""
    first, last, terms = map(np.array, zip(*pieces, strict=True))
    made = []
    for k, curve in enumerate(curves):
        wide = last[:, curve.x] > first[:, curve.x]
        starts, widths = first[wide, curve.x], (last - first)[wide, curve.x]
        starts = np.maximum.accumulate(starts)
        rows = [starts, np.append(starts[1:], np.inf), terms[wide, k] / widths[:, None] ** np.arange(TERMS)]
        made.append(np.append(len(starts), np.column_stack(rows)))
    return made
