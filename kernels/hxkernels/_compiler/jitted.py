"""Lets users' `@njit` code call our ufuncs, through the same graph compiled for one point."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload

from hxkernels._compiler.kernel import Kernel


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

    if "typing_context" in vars(cpu_target) or "_toplevel_typing_context" in vars(cpu_target):
        cpu_target.typing_context.refresh()  # the first access may come in the middle of a compilation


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
