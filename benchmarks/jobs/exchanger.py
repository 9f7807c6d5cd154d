"""Effectiveness and entropy generation, with each peer's error near the limits."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import ht.numba
import ht.vectorized
import mpmath
import numba
import numpy as np
from scipy.special import chndtr

from array_peers import array_peers, ours
from timing import FASTEST, Entrant, Job

POINTS = 1_000_000


def counterflow(xp: Any) -> Callable[..., Any]:
    def effectiveness(n: Any, c: Any) -> Any:
        e = xp.exp(n * (c - 1.0))
        return xp.where(c < 1.0, (1.0 - e) / (1.0 - c * e), n / (1.0 + n))

    return effectiveness


def entropy(xp: Any) -> Callable[..., Any]:
    def entropy_number(n: Any, c: Any, t: Any) -> Any:
        e = xp.exp(n * (c - 1.0))
        heat = xp.where(c < 1.0, (1.0 - e) / (1.0 - c * e), n / (1.0 + n)) * (t - 1.0)
        return xp.log1p(c * heat) / c + xp.log1p(-heat / t)

    return entropy_number


def _ht(subtype: str, n: Any, c: Any, points: int) -> dict[str, Entrant]:
    relation = ht.numba.effectiveness_from_NTU

    @numba.njit
    def loop(n: Any, c: Any, out: Any) -> Any:
        for i in range(out.size):
            out[i] = relation(n[i], c[i], subtype)
        return out

    out, few = np.empty(min(points, n.size)), min(points // 10, n.size)
    return {
        "ht.numba": Entrant(lambda: loop(n, c, out), out.size),
        "ht.vectorized": Entrant(
            lambda: ht.vectorized.effectiveness_from_NTU(n[:few], c[:few], subtype), few
        ),
    }


def _counterflow(n: Any, c: Any) -> dict[str, Entrant]:
    engine = ours("exchanger", "effectiveness", {"ntu": n, "c_ratio": c}, arrangement="counterflow")
    return engine | array_peers(counterflow, [n, c]) | _ht("counterflow", n, c, 200_000)


def _crossflow(n: Any, c: Any) -> dict[str, Entrant]:
    def chi_squared() -> Any:
        ratio = c[:50_000]
        a, b = 2 * n[:50_000], 2 * n[:50_000] * ratio
        return chndtr(a, 4, b) + chndtr(b, 2, a) / ratio

    engine = ours("exchanger", "effectiveness", {"ntu": n, "c_ratio": c}, arrangement="crossflow")
    return (
        engine | {"SciPy chndtr": Entrant(chi_squared, min(50_000, n.size))} | _ht("crossflow", n, c, 10_000)
    )


def _entropy(n: Any, c: Any, t: Any) -> dict[str, Entrant]:
    arrays = {"ntu": n, "c_ratio": c, "t_ratio": t}
    return ours("exchanger", "entropy_number", arrays, arrangement="counterflow") | array_peers(
        entropy, [n, c, t]
    )


def _exact_counterflow(n: Any, c: Any) -> Any:
    e = mpmath.exp(n * (c - 1))
    return (1 - e) / (1 - c * e) if c < 1 else n / (1 + n)


def _exact_crossflow(n: Any, c: Any) -> Any:
    terms = (
        mpmath.gammainc(k, 0, n, regularized=True) * mpmath.gammainc(k, 0, c * n, regularized=True)
        for k in range(1, 90)
    )
    return sum(terms) / (c * n)


def _exact_entropy(n: Any, c: Any, t: Any) -> Any:
    heat = _exact_counterflow(n, c) * (t - 1)
    return mpmath.log1p(c * heat) / c + mpmath.log1p(-heat / t)


def _with_errors(
    build: Callable[..., dict[str, Entrant]], exact: Callable[..., Any], *arrays: Any
) -> dict[str, Entrant]:
    """The entrants for `arrays`, each with its worst error at and beside the limits."""
    edges = [[1e-9, 1e-3, 1.0, 10.0], [1e-12, 1e-6, 0.5, 1 - 1e-6, 1 - 1e-12, 1.0], [1 + 1e-9, 1.001, 2.0]]
    points = list(itertools.product(*edges[: len(arrays)]))
    with mpmath.workdps(60):
        expected = np.array([float(exact(*map(mpmath.mpf, point))) for point in points])
    entrants = build(*arrays)
    with np.errstate(all="ignore"):
        for name, entrant in build(*np.array(points).T.copy()).items():
            entrants[name].error = float(
                np.nan_to_num(np.abs(entrant.run() / expected - 1), nan=np.inf).max()
            )
    return entrants


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    n, c, t = (random.uniform(low, high, POINTS) for low, high in [(0.1, 10), (0.01, 1), (1.1, 3)])
    floor = {"np.add": Entrant(lambda: np.add(n, c), POINTS, floor=True)}
    yield Job(
        "counterflow effectiveness",
        _with_errors(_counterflow, _exact_counterflow, n, c) | floor,
        {FASTEST: 3, "NumPy": 5, "ht.numba": 60, "np.add": 1 / 2},
        rtol=1e-8,
    )
    yield Job(
        "exact crossflow", _with_errors(_crossflow, _exact_crossflow, n, c), {"ht.numba": 250}, rtol=1e-6
    )
    yield Job(
        "`exchanger`: entropy number",
        _with_errors(_entropy, _exact_entropy, n, c, t),
        {FASTEST: 3},
        rtol=1e-8,
    )
