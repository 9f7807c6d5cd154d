"""Real NumPy ufuncs whose inner loop is a formula's vector loop."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Mapping
from ctypes import c_char_p, c_int, c_void_p, py_object
from functools import cache
from typing import Any

import numpy as np

from hxkernels._dialect.formula import NUMBA_OPTIONS, Formula
from hxkernels._dialect.native import driver_address, loop_address
from hxkernels._dialect.tiles import Call, Words, call_table

# Slots in NumPy's table of ufunc C functions, which is part of its stable ABI.
_FROM_FUNC_AND_DATA, _CLEAR_FP_ERRORS = 1, 27
_NO_IDENTITY = -1
_BORROWED: list[object] = []  # NumPy keeps pointers into these


@cache
def _numpy_api() -> Any:
    open_capsule = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    capsule = sys.modules["numpy._core._multiarray_umath"]._UFUNC_API
    return ctypes.cast(open_capsule(capsule, None), ctypes.POINTER(c_void_p))


@cache
def as_ufunc(formula: Formula[..., Any], name: str | None = None) -> Any:
    """A float64 ufunc of `formula`."""
    inputs, outputs = len(formula.parameters), formula.results
    call = Call(loop_address(formula), formula.parameters, tuple(map(str, range(outputs))))
    # Both sides of a `where` are computed, and the side not taken raises floating-point flags that
    # mean nothing. The driver clears them on its way out, so that NumPy does not warn of them.
    clear_flags = _numpy_api()[_CLEAR_FP_ERRORS]
    table = Words(
        [*call_table([call], call.inputs + call.outputs, inputs, inputs + outputs, {}), clear_flags]
    )
    loops, data = (c_void_p * 1)(driver_address("ufunc")), (c_void_p * 1)(table.address)
    dtypes = bytes([np.dtype(np.float64).num] * (inputs + outputs))
    label = (name or formula.name).encode()
    doc = f"Arguments: {', '.join(formula.parameters)}.\n\n{formula.__doc__ or ''}".encode()
    _BORROWED.append((table, loops, data, dtypes, label, doc))
    prototype = ctypes.PYFUNCTYPE(
        py_object, c_void_p, c_void_p, c_char_p, c_int, c_int, c_int, c_int, c_char_p, c_char_p, c_int
    )
    create = prototype(_numpy_api()[_FROM_FUNC_AND_DATA])
    return create(loops, data, dtypes, 1, inputs, outputs, _NO_IDENTITY, label, doc, 0)


def publish(module: str, formulas: Mapping[str, Formula[..., Any]]) -> Callable[[str], Any]:
    """Make `formulas` a module's public names. Returns its `__getattr__`, which compiles on first access."""
    vars(sys.modules[module]).update(__all__=sorted(formulas), __dir__=lambda: sorted(formulas))

    def find(name: str) -> Any:
        if name not in formulas:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        ufunc = as_ufunc(formulas[name], name)
        ufunc.__module__, ufunc.__qualname__ = module, name  # pickled by name, as for Dask's workers
        _teach_numba(ufunc, formulas[name])
        setattr(sys.modules[module], name, ufunc)
        return ufunc

    return find


def _teach_numba(ufunc: Any, formula: Formula[..., Any]) -> None:
    """Let `@njit` code call `ufunc`, through the formula compiled for scalars."""
    import numba
    from numba.core.registry import cpu_target
    from numba.extending import overload

    # Numba needs a function with named parameters, which only source text can give for any arity.
    names = ", ".join(formula.parameters)
    floats = ", ".join(f"{name} * 1.0" for name in formula.parameters)
    scope: dict[str, Any] = {"formula": formula, "__name__": __name__}
    exec(f"def scalar({names}): return formula({floats})\ndef arrays({names}): return each({names})", scope)

    @overload(ufunc, jit_options=NUMBA_OPTIONS, strict=False)
    def choose(*kinds: Any) -> Any:
        if all(isinstance(kind, numba.types.Number) for kind in kinds):
            return scope["scalar"]
        scope.setdefault("each", numba.vectorize(scope["scalar"]))
        return scope["arrays"]

    cpu_target.typing_context.refresh()  # the first access may come in the middle of a compilation
