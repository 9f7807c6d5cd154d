"""Machine code: compiled on first use, then kept on disk.

The key is the graph itself, so the cache cannot go stale. An entry is a self-contained object file
that llvmlite alone can load, so a warm run never imports Numba.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import threading
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

ENTRY = "kernel"
_LOCK = threading.RLock()
_LOADED: dict[str, Any] = {}


@cache
def target() -> tuple[str, str, str]:
    """The architecture, the CPU's name and its features. `NUMBA_CPU_NAME` and `NUMBA_CPU_FEATURES` count."""
    from llvmlite import binding as llvm

    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


@cache
def register_lanes() -> int:
    """The doubles in the CPU's widest register."""
    triple, name, features = target()
    if features or not triple.startswith("x86"):
        return 8 if "+avx512f" in features.split(",") else 4 if "+avx" in features.split(",") else 2
    return 2 if name in ("generic", "x86-64") else 4  # LLVM splits a register that is too wide


def cache_directory() -> Path:
    if chosen := os.environ.get("HXSWEEP_CACHE_DIR"):
        return Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen) / "hxsweep"
    return Path(os.path.expanduser("~/.cache/hxsweep"))  # noqa: PTH111  (pathlib raises without a home)


def cached(name: str, build: Callable[[], bytes]) -> bytes:
    """The content of this name in the cache, built if it is absent or damaged. The cache is optional."""
    path = cache_directory() / f"{hashlib.sha256(name.encode()).hexdigest()[:32]}.bin"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    content, draft = build(), path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)  # so that racing processes see a whole file or none
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
    return content


def address(identity: str, text: Callable[[], str], function: str = ENTRY) -> int:
    """The address of a function of the LLVM module that `text` writes, and that `identity` stands for."""

    def build() -> bytes:
        from hxkernels._compiler.backend import object_code

        return object_code(text(), *target()[1:], optimise=function != ENTRY)

    with _LOCK:
        if identity not in _LOADED:
            _LOADED[identity] = _link(cached(identity + _toolchain(), build))
        return int(_LOADED[identity].get_function_address(function))


@cache
def _toolchain() -> str:
    import llvmlite

    sources = sorted(Path(__file__).parent.glob("*.py"))
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return f"{code}{llvmlite.__version__}{target()}"


def _link(code: bytes) -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(target()[0]).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context=llvm.create_context()), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine
