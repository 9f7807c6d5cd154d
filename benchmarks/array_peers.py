"""Runs one textbook formula under each array library, so that all peers do the same arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import jax
import numba
import numexpr
import numpy as np

import hxsweep
from timing import OURS, Entrant

jax.config.update("jax_enable_x64", True)
numexpr.set_num_threads(1)

Textbook = Callable[[Any], Callable[..., Any]]
"""Takes a namespace with exp, expm1, log, log1p, sqrt, cos and where; returns a function of the arrays."""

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


def _jax(textbook: Textbook, arrays: Sequence[Any]) -> Callable[[], Any]:
    compiled, resident = jax.jit(textbook(jax.numpy)), [jax.device_put(array) for array in arrays]
    return lambda: compiled(*resident).block_until_ready()


def array_peers(textbook: Textbook, arrays: Sequence[Any]) -> dict[str, Entrant]:
    out = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
    runs = {
        "NumPy": lambda: textbook(np)(*arrays),
        "numexpr": _numexpr(textbook, arrays, out),
        "JAX": _jax(textbook, arrays),
        "Numba @vectorize": _numba(textbook, arrays, out),
    }
    return {name: Entrant(run, out.size) for name, run in runs.items()}


def ours(model: str, output: str, arrays: Mapping[str, Any], **fixed: Any) -> dict[str, Entrant]:
    """`hxsweep.evaluate`, with its range checks and its allocation of the result."""
    points = math.prod(np.broadcast_shapes(*(array.shape for array in arrays.values())))
    return {OURS: Entrant(lambda: hxsweep.evaluate(model, [output], **arrays, **fixed)[output], points)}
