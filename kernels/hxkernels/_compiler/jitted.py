"""Lets users' `@njit` code call our ufuncs, through the same graph compiled for one point."""

from __future__ import annotations

import contextlib
import ctypes.util
from dataclasses import replace
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from hxkernels._compiler.kernel import READ, Kernel


def teach_numba(ufunc: Any, kernel: Kernel) -> None:
    scope: dict[str, Any] = {"point": _at_one_point(replace(kernel, width=1)), "__name__": __name__}
    # Numba needs a function with named parameters, which only source text can give for any arity.
    names = "".join(f"x{place}, " for place in range(ufunc.nin))
    exec(f"def scalar({names}): return point(({names}))\ndef arrays({names}): return each({names})", scope)

    @overload(ufunc, strict=False)
    def choose(*kinds: Any) -> Any:
        if all(isinstance(kind, types.Number | types.Boolean) for kind in kinds):
            return scope["scalar"]
        scope.setdefault("each", numba.vectorize(scope["scalar"]))
        return scope["arrays"]

    # The first access may come in the middle of a compilation. Without this private call, that one
    # compilation would not know the ufunc yet.
    with contextlib.suppress(ImportError, AttributeError):
        from numba.core.registry import cpu_target

        if "typing_context" in vars(cpu_target) or "_toplevel_typing_context" in vars(cpu_target):
            cpu_target.typing_context.refresh()


def ufunc_by_numba(kernel: Kernel, name: str, doc: str) -> Any:
    """The same bits through Numba's public decorators, one point at a time and so several times slower."""
    clear_flags = ctypes.CDLL(ctypes.util.find_library("m") or "ucrtbase").feclearexcept
    clear_flags.argtypes = [ctypes.c_int]
    scope: dict[str, Any] = {"point": _at_one_point(replace(kernel, width=1)), "clear_flags": clear_flags}
    inputs = [f"x{place}" for place in range(kernel.roles.count(READ))]
    outputs = [f"y{place}" for place in range(len(kernel.roots))]
    targets = ", ".join(f"{each}[0]" for each in outputs)
    body = f"{targets} = point(({', '.join(inputs)},)); clear_flags(-1)"
    exec(f"def {name}({', '.join(inputs + outputs)}): {body}", scope)
    scope[name].__doc__ = doc
    signature = [types.float64] * len(inputs) + [types.float64[:]] * len(outputs)
    layout = "->".join(",".join(["()"] * len(each)) for each in (inputs, outputs))
    return numba.guvectorize([types.void(*signature)], layout)(scope[name]).ufunc


def _at_one_point(kernel: Kernel) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name, double, word = f"hxkernels_{kernel.digest}", ir.DoubleType(), ir.IntType(64)
        library = context.codegen().create_library(name)
        module = llvm.parse_assembly(kernel.text(name, 1))
        module.triple = builder.module.triple
        library.add_llvm_module(module)
        context.add_linking_libs([library])
        pairs = zip(cgutils.unpack_tuple(builder, args[0]), signature.args[0], strict=True)
        places = [
            cgutils.alloca_once_value(builder, context.cast(builder, *pair, types.float64)) for pair in pairs
        ]
        results = [cgutils.alloca_once(builder, double) for _ in kernel.roots]
        addresses = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, places + results))
        callee = ir.FunctionType(ir.VoidType(), [addresses.type, word])
        builder.call(cgutils.get_or_insert_function(builder.module, callee, name), [addresses, word(1)])
        values = [builder.load(result) for result in results]
        return context.make_tuple(builder, signature.return_type, values) if len(values) > 1 else values[0]

    @intrinsic
    def point(context: Any, arguments: Any) -> Any:
        count = len(kernel.roots)
        return (types.UniTuple(types.float64, count) if count > 1 else types.float64)(arguments), lower

    return point
