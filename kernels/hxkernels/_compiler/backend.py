"""From LLVM's text to an object file, by the code generator that Numba's `njit` uses.

The graph has no types to infer, and comes merged, hoisted and in vectors. So Numba's front end and its
optimiser, where nearly all of its time goes, are not needed.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding as llvm

_LARGE = 30_000  # instructions


@cache
def _generator(cpu: str, features: str) -> tuple[Any, Any]:
    """The target machine, and the lock that guards LLVM.

    This is the one place that uses Numba's private names. If a release changes them, the same machine is
    set up through the public interface of llvmlite, which is Numba's binding of LLVM.
    """
    # The same code whatever NUMBA_OPT says, since the cache outlives that setting.
    options = {"cpu": cpu, "features": features, "opt": 2, "reloc": "pic", "codemodel": "small", "jit": False}
    try:
        from numba.core.codegen import JITCPUCodegen
        from numba.core.compiler_lock import global_compiler_lock

        class Generator(JITCPUCodegen):
            chosen = False

            def _customize_tm_options(self, defaults: dict[str, Any]) -> None:
                defaults.update(options)
                self.chosen = True

        generator = _KEPT[cpu, features] = Generator("hxkernels")
        if generator.chosen:
            return generator._tm, global_compiler_lock
    except (ImportError, AttributeError, TypeError):
        pass
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(**options)
    return machine, threading.RLock()


_KEPT: dict[tuple[str, str], Any] = {}  # a generator owns its machine


def object_code(text: str, cpu: str, features: str, optimise: bool = False) -> bytes:
    """`optimise` is for code that keeps its variables on the stack."""
    machine, lock = _generator(cpu, features)
    with lock:
        module = llvm.parse_assembly(text)
        module.triple, module.data_layout = llvm.get_process_triple(), str(machine.target_data)
        if optimise:
            passes = llvm.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        module.verify()
        with _in_source_order(large=text.count("\n") > _LARGE):
            return bytes(machine.emit_object(module))


@contextmanager
def _in_source_order(large: bool) -> Iterator[None]:
    """In source order the registers of a vector alternate. LLVM's scheduler would undo that.

    In a large loop, moving instructions between blocks only makes registers slow to allocate.
    """
    switches = ["-enable-misched={on}"]
    switches += ["-disable-machine-licm={off}", "-disable-machine-sink={off}"] * large
    for switch in switches:
        llvm.set_option("hxsweep", switch.format(on=0, off=1))
    try:
        yield
    finally:
        for switch in switches:  # they hold for users' code too
            llvm.set_option("hxsweep", switch.format(on=1, off=0))
