"""Runs one textbook formula under each array library, so that all peers do the same arithmetic."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import jax
import mpmath
import numba
import numexpr
import numpy as np

import hxsweep
from timing import FASTEST, MEMORY, OURS, Entrant, Job

jax.config.update("jax_enable_x64", True)
numexpr.set_num_threads(1)

Textbook = Callable[[Any], Callable[..., Any]]
"""Takes a namespace with exp, expm1, log, log1p, sqrt, cos and where; returns a function of the arrays."""

POINTS = 1_000_000

_FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt", "cos")


def _namespace(source: Callable[[str], Any], where: Any) -> ModuleType:
    namespace = ModuleType("xp")
    vars(namespace).update({name: source(name) for name in _FUNCTIONS}, where=where)
    return namespace


def _numexpr(textbook: Textbook, arrays: Sequence[Any], out: Any) -> Callable[[], Any]:
    functions = numexpr.expressions.functions
    names = [f"x{i}" for i in range(len(arrays))]
    tree = textbook(_namespace(functions.get, functions["where"]))(
        *(numexpr.expressions.VariableNode(name, kind="double") for name in names)
    )
    program = numexpr.NumExpr(tree, [(name, np.double) for name in names])
    return lambda: program(*arrays, out=out, ex_uses_vml=False)


def _numba(textbook: Textbook, arrays: Sequence[Any], out: Any) -> Callable[[], Any]:
    where = numba.njit(lambda condition, then, otherwise: then if condition else otherwise)
    ufunc = numba.vectorize(textbook(_namespace(vars(math).get, where)))
    return lambda: ufunc(*arrays, out=out)


def jax_peer(textbook: Textbook, arrays: Sequence[Any]) -> Callable[[], Any]:
    compiled, resident = jax.jit(textbook(jax.numpy)), [jax.device_put(array) for array in arrays]
    return lambda: compiled(*resident).block_until_ready()


def array_peers(textbook: Textbook, arrays: Sequence[Any]) -> dict[str, Entrant]:
    out = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
    runs = {
        "NumPy": lambda: textbook(np)(*arrays),
        "numexpr": _numexpr(textbook, arrays, out),
        "JAX": jax_peer(textbook, arrays),
        "Numba @vectorize": _numba(textbook, arrays, out),
    }
    floor = Entrant(_moving(out, [array for array in arrays if array.size == out.size]), out.size, floor=True)
    return {name: Entrant(run, out.size) for name, run in runs.items()} | {MEMORY: floor}


def _moving(out: Any, arrays: Sequence[Any]) -> Callable[[], Any]:
    """One vector loop that reads each array and writes their sum."""
    names = [f"x{k}" for k in range(len(arrays))]
    source = f"def loop({', '.join(['out', *names])}):\n for i in range(out.size):\n  out[i] = 1.0"
    scope: dict[str, Any] = {}
    exec(source + "".join(f" + {name}[i]" for name in names), scope)
    loop, flat = numba.njit(scope["loop"]), [each.reshape(-1) for each in (out, *arrays)]
    return lambda: loop(*flat) or out


def ours(model: str, output: str, arrays: Mapping[str, Any], **fixed: Any) -> dict[str, Entrant]:
    """`hxsweep.evaluate`, with its range checks, into a reused array as numexpr and Numba write."""
    out = {output: np.empty(np.broadcast_shapes(*(array.shape for array in arrays.values())))}
    return {
        OURS: Entrant(lambda: hxsweep.evaluate(model, out=out, **arrays, **fixed)[output], out[output].size)
    }


def with_errors(
    build: Callable[..., dict[str, Entrant]],
    exact: Callable[..., Any],
    arrays: Sequence[Any],
    edges: Sequence[Sequence[float]],
) -> dict[str, Entrant]:
    """The entrants that `build` makes of `arrays`, each with its worst error on the grid of `edges`."""
    points = list(itertools.product(*edges))
    with mpmath.workdps(150):
        # A textbook formula is 0/0 on a limit, so it is taken a hair's breadth away.
        nudges = [1 - mpmath.mpf(10) ** -50 * (k + 1) for k in range(len(edges))]
        expected = np.array([float(exact(*map(mpmath.fmul, point, nudges))) for point in points])
    entrants = build(*arrays)
    with np.errstate(all="ignore"):
        for name, entrant in build(*np.array(points, float).T.copy()).items():
            if not entrant.floor:
                errors = np.abs(np.asarray(entrant.run()) / expected - 1)
                entrants[name].error = float(np.where(np.isnan(errors), np.inf, errors).max())
    return entrants


@dataclass
class ClosedForm:
    """One output of a model beside its textbook formula.

    `inputs` has, for each argument of the formula, the range to draw from and values at or near the limits.
    """

    model: str
    output: str
    textbook: Textbook
    inputs: Mapping[str, tuple[float, float, Sequence[float]]]
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def entrants(self, *arrays: Any) -> dict[str, Entrant]:
        named = dict(zip(self.inputs, arrays, strict=True))
        return ours(self.model, self.output, named, **self.fixed) | array_peers(self.textbook, arrays)

    def arrays(self) -> list[Any]:
        random = np.random.default_rng(0)
        return [random.uniform(low, high, POINTS) for low, high, _ in self.inputs.values()]

    def at_random_points(self, build: Callable[..., dict[str, Entrant]] | None = None) -> dict[str, Entrant]:
        exact = self.textbook(_namespace(vars(mpmath).get, lambda condition, a, b: a if condition else b))
        return with_errors(
            build or self.entrants, exact, self.arrays(), [each[2] for each in self.inputs.values()]
        )

    def jobs(self) -> Iterator[Job]:
        """At scattered points, and on a grid whose first input is the innermost axis."""
        name = f"`{self.model}` {self.output}"
        yield Job(f"{name}, points", self.at_random_points(), {FASTEST: 2}, rtol=1e-7)
        inner, *outer = self.arrays()
        length = round(1000 ** (1 / len(outer)))
        axes = np.ix_(*(np.sort(array[:length]) for array in reversed(outer)), np.sort(inner[:1000]))
        yield Job(f"{name}, grid", self.entrants(*reversed(axes)), {FASTEST: 2}, rtol=1e-7)
