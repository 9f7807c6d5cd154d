"""Machine code for formulas: compiled on first use, then kept on disk.

Numba's own cache does not notice a change to an inlined function in another file, and reading it
means importing and initialising all of Numba. Here the key covers everything that a formula
reaches, and a cached loop is a self-contained object file that llvmlite alone can load.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import threading
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from hxkernels._dialect.formula import Formula

_ENTRY = "hx_entry"
_LOCK = threading.RLock()
_LOADED: dict[str, tuple[int, object]] = {}


def loop_address(formula: Formula[..., Any], kept: tuple[int, ...] | None = None) -> int:
    """The address of `formula`'s vector loop, storing the results numbered `kept` (by default all)."""
    results = tuple(range(formula.results)) if kept is None else kept
    return _address(formula.name, f"{formula.digest}{results}", lambda: _loop_module(formula, results))


def driver_address(name: str) -> int:
    """The address of the "grid" or the "ufunc" driver, which run loops tile by tile."""

    def build() -> Any:
        from hxkernels._dialect.drivers import build_driver

        return _standalone(build_driver(name))

    return _address(name, name, build)


def assembly(formula: Formula[..., Any]) -> str:
    """The assembly of `formula`'s loop, to see which instructions it uses."""
    with _LOCK:
        return str(_machine().emit_assembly(_loop_module(formula, tuple(range(formula.results)))))


@cache
def target() -> tuple[str, str]:
    """The CPU's name and features; `NUMBA_CPU_NAME` and `NUMBA_CPU_FEATURES` override them."""
    from llvmlite import binding as llvm

    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


@cache
def vector_width() -> int:
    """Points per vector: several registers' worth, so that the chains of dependent operations overlap."""
    features = target()[1].split(",")
    return 32 if "+avx512f" in features else 16 if "+avx" in features else 8


def cache_directory() -> Path:
    if chosen := os.environ.get("HXSWEEP_CACHE_DIR"):
        return Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen) / "hxsweep"
    return Path(os.path.expanduser("~/.cache/hxsweep"))  # noqa: PTH111  (pathlib raises without a home)


def _loop_module(formula: Formula[..., Any], kept: tuple[int, ...]) -> Any:
    from hxkernels._dialect.loops import build_loop

    return _standalone(build_loop(formula, kept, vector_width()))


def _machine() -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = target()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True
    )


def _standalone(callback: Any) -> Any:
    """The LLVM module of a Numba C callback, less all that the callback does not reach."""
    from llvmlite import binding as llvm

    text = callback.inspect_llvm()
    if "+avx" in target()[1]:
        # Left alone, LLVM spills wide registers to a stack that is aligned to 16 bytes only.
        text = re.sub(r"^(define .*) (#\d+)", r"\1 alignstack(64) \2", text, flags=re.M)
    module = llvm.parse_assembly(text, context=llvm.create_context())
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.name == callback.native_name:
            symbol.name = _ENTRY
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_ipsccp_pass()  # finds that no function returns Numba's error status
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(_machine(), llvm.create_pipeline_tuning_options()))
    foreign = [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]
    if foreign:
        raise TypeError(f"a formula may not raise, allocate or call a library, but this one uses {foreign}")
    return module


def _object_code(module: Any) -> bytes:
    """A vector is several registers, and in source order their independent instructions alternate.

    LLVM's scheduler would regroup them into dependent chains, which runs about a tenth slower.
    """
    from llvmlite import binding as llvm

    llvm.set_option("hxsweep", "-enable-misched=false")
    try:
        return bytes(_machine().emit_object(module))
    finally:
        llvm.set_option("hxsweep", "-enable-misched=true")  # the option holds for the user's Numba code too


@cache
def _toolchain() -> str:
    import llvmlite

    sources = sorted(Path(__file__).parent.glob("*.py"))
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return f"{code}{llvmlite.__version__}{target()}{os.uname().sysname if os.name == 'posix' else os.name}"


def _address(name: str, identity: str, build: Callable[[], Any]) -> int:
    if identity not in _LOADED:
        with _LOCK:
            if identity not in _LOADED:
                key = hashlib.sha256(f"{identity}{_toolchain()}".encode()).hexdigest()
                path = cache_directory() / f"{name}-{key[:32]}.bin"
                _LOADED[identity] = _link(_read(path) or _write(path, _object_code(build())))
    return _LOADED[identity][0]


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:32], content[32:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _write(path: Path, code: bytes) -> bytes:
    """Publish by renaming, so that racing processes see a whole file or none. The cache is optional."""
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
    return code


def _link(code: bytes) -> tuple[int, object]:
    from llvmlite import binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context=llvm.create_context()), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(_ENTRY), engine
