"""Numba's code generator, from LLVM's text to an object file.

The graph has no types to infer, so Numba's front end, where nearly all of its time goes, is not needed.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock

_LARGE = 30_000  # instructions


class _Library(codegen.AOTCodeLibrary):
    """A graph comes merged, hoisted and in vectors. The optimiser would only take time."""

    optimise = large = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self.optimise:
            passes = llvm.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.run(self._final_module, self._codegen._pass_builder())

    def emit_native_object(self) -> Any:
        """In source order the registers of a vector alternate. LLVM's scheduler would undo that.

        In a large loop, moving instructions between blocks only makes registers slow to allocate.
        """
        switches = ["-enable-misched={on}"]
        switches += ["-disable-machine-licm={off}", "-disable-machine-sink={off}"] * self.large
        with global_compiler_lock:
            for switch in switches:
                llvm.set_option("hxsweep", switch.format(on=0, off=1))
            try:
                return super().emit_native_object()
            finally:
                for switch in switches:  # they hold for users' code too
                    llvm.set_option("hxsweep", switch.format(on=1, off=0))


@cache
def _generator(cpu: str, features: str) -> Any:
    class Generator(codegen.AOTCPUCodegen):
        _library_class = _Library

        def _customize_tm_options(self, options: dict[str, Any]) -> None:
            # The same code whatever NUMBA_OPT says, since the cache outlives that setting.
            options.update(cpu=cpu, features=features, opt=2, reloc="pic", codemodel="small")

    return Generator("hxkernels")


def compiled(text: str, cpu: str, features: str, optimise: bool = False) -> Any:
    """A finished Numba library of this module."""
    with global_compiler_lock:
        library = _generator(cpu, features).create_library("kernel")
        library.optimise, library.large = optimise, text.count("\n") > _LARGE
        module = llvm.parse_assembly(text)
        module.triple = llvm.get_process_triple()
        library.add_llvm_module(module)
        library.finalize()
        return library
