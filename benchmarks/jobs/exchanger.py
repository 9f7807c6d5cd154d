"""Effectiveness and entropy generation, with each peer's error near the limits."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import ht.numba
import ht.vectorized
import jax
import mpmath
import numba
import numpy as np
from scipy.special import chndtr

import hxkernels
import hxsweep
from array_peers import POINTS, ClosedForm, ours, with_errors
from timing import FASTEST, OURS, Entrant, Job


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
    """ht.numba in a compiled loop. With the subtype as a literal, LLVM can drop the string comparisons."""
    relation = ht.numba.effectiveness_from_NTU

    @numba.njit
    def loop(n: Any, c: Any, name: str, out: Any) -> Any:
        for i in range(out.size):
            out[i] = relation(n[i], c[i], name)
        return out

    @numba.njit
    def inlined(n: Any, c: Any, out: Any) -> Any:
        for i in range(out.size):
            out[i] = relation(n[i], c[i], subtype)
        return out

    out, few = np.empty(min(points, n.size)), min(points // 10, n.size)
    return {
        "ht.numba": Entrant(lambda: loop(n, c, subtype, out), out.size),
        "ht.numba, inlined": Entrant(lambda: inlined(n, c, out), out.size),
        "ht.vectorized": Entrant(
            lambda: ht.vectorized.effectiveness_from_NTU(n[:few], c[:few], subtype), few
        ),
    }


def _crossflow(n: Any, c: Any) -> dict[str, Entrant]:
    def chi_squared() -> Any:
        ratio = c[:50_000]
        a, b = 2 * n[:50_000], 2 * n[:50_000] * ratio
        return chndtr(a, 4, b) + chndtr(b, 2, a) / ratio

    engine = ours("exchanger", "effectiveness", {"ntu": n, "c_ratio": c}, arrangement="crossflow")
    return (
        engine | {"SciPy chndtr": Entrant(chi_squared, min(50_000, n.size))} | _ht("crossflow", n, c, 10_000)
    )


def _exact_crossflow(n: Any, c: Any) -> Any:
    terms = (
        mpmath.gammainc(k, 0, n, regularized=True) * mpmath.gammainc(k, 0, c * n, regularized=True)
        for k in range(1, 90)
    )
    return sum(terms) / (c * n)


def _streamed_maximum() -> Job:
    """JAX fuses a maximum with its formula, so neither entrant writes the 1e8 values."""
    ends = {"t_ratio": (1.1, 3, 100), "c_ratio": (0.01, 0.99, 1000), "ntu": (0.1, 10, 1000)}
    grid = {name: np.linspace(*each) for name, each in ends.items()}
    reduce = {"peak": {"op": "max", "of": "entropy_number", "over": "ntu"}}
    peak = hxsweep.sweep("exchanger", grid, {"arrangement": "counterflow"}, reduce=reduce).peak
    fused = jax.jit(lambda t, c, n: entropy(jax.numpy)(n, c, t).max(axis=-1))
    axes = jax.device_put(np.ix_(*grid.values()))
    entrants = {
        OURS: Entrant(lambda: peak.compute(scheduler="synchronous").values, 10**8),
        "JAX": Entrant(lambda: fused(*axes).block_until_ready(), 10**8),
    }
    return Job("max of `exchanger` entropy_number over NTU", entrants, {"JAX": 1.5}, rounds=5)


def jobs() -> Iterator[Job]:
    warnings.filterwarnings("ignore", "Cannot cache compiled function")  # ht's own
    fixed = {"arrangement": "counterflow"}
    inputs = {
        "ntu": (0.1, 10, [1e-9, 1e-3, 1, 10]),
        "c_ratio": (0.01, 1, [1e-12, 1e-6, 0.5, 1 - 1e-6, 1 - 1e-12, 1]),
    }
    form = ClosedForm("exchanger", "effectiveness", counterflow, inputs, fixed)
    n, c = form.arrays()
    entrants = form.at_random_points(lambda *nc: form.entrants(*nc) | _ht("counterflow", *nc, 200_000))
    ufunc, out = hxkernels.effectiveness.counterflow, np.empty(POINTS)
    entrants["our ufunc, with out="] = Entrant(lambda: ufunc(n, c, out=out), POINTS, floor=True)
    entrants["np.add"] = Entrant(lambda: np.add(n, c), POINTS, floor=True)
    yield Job("counterflow effectiveness, points", entrants, {FASTEST: 2}, rtol=1e-8, rounds=15)
    entrants = with_errors(_crossflow, _exact_crossflow, [n, c], [each[2] for each in inputs.values()])
    yield Job("exact crossflow, points", entrants, {"ht.numba": 400}, rtol=1e-6)
    inputs |= {"t_ratio": (1.1, 3, [1 + 1e-9, 1.001, 2])}
    yield from ClosedForm("exchanger", "entropy_number", entropy, inputs, fixed).jobs()
    yield _streamed_maximum()
