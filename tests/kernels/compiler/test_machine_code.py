"""The hot loops are vector code on every target, with the same bits, and their cache is safe."""

import dataclasses
import os
import platform
import re
import subprocess
import sys
import textwrap

import pytest

X86 = platform.machine() in ("x86_64", "AMD64")
HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+sse4.2"}


def start(code, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(code)],
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        text=True,
    )


def output(process):
    printed = process.communicate()[0]
    assert process.returncode == 0
    return printed


def runs_avx2():
    from llvmlite import binding

    return X86 and binding.get_host_cpu_features().get("avx2", False)


EVERY_OPERATION = """
import numpy as np
from hxkernels._compiler.lowering import FUNCTIONS
from hxkernels._compiler.ufuncs import kernel_of
from hxkernels._graph.nodes import SIGNATURES
from hxkernels._graph.traced import apply

def everything(x, y):
    values = [apply(op, *(x, y)[: len(SIGNATURES[op]) - 2]) for op in FUNCTIONS]
    values += [x**0.8, np.interp(x, range(9), range(9))]
    return sum(values) + np.floor(x) * np.rint(y) * ((x < y) ^ (y != 1))
"""


@pytest.mark.parametrize(
    ("triple", "cpu", "lanes", "packed", "scalar"),
    [
        ("x86_64-linux-gnu", "haswell", 4, r"vfmadd\d+pd.*%ymm", r"v?(fn?m(add|sub)\d+|mul|div)sd\b|zmm"),
        ("x86_64-linux-gnu", "skylake-avx512", 8, r"vfmadd\d+pd.*%zmm", r"v?(fn?m(add|sub)\d+|mul|div)sd\b"),
        ("aarch64-linux-gnu", "neoverse-n1", 2, r"fmla\s+v\d+\.2d", r"\bf(n?madd|n?msub|mul|div)\s+d\d"),
    ],
    ids=["avx2", "avx512", "neon"],
)
def test_every_operation_is_vector_code(triple, cpu, lanes, packed, scalar):
    from llvmlite import binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine(cpu=cpu)
    except RuntimeError:
        pytest.skip(f"this llvmlite has no back end for {triple}")
    exec(EVERY_OPERATION, scope := {})
    kernel = dataclasses.replace(scope["kernel_of"](scope["everything"]), width=lanes)
    module = llvm.parse_assembly(kernel.text("kernel", lanes))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    listing = machine.emit_assembly(module)
    assert len(re.findall(packed, listing)) > 100
    assert len(re.findall(scalar, listing)) == 1  # the address at which the search of the knots starts
    assert not re.search(r"\b(callq?|bl)\s", listing)


@pytest.mark.skipif(not runs_avx2(), reason="needs a CPU that runs AVX2")
def test_another_cpu_gives_the_same_bits():
    code = """
        import hashlib, numpy as np, hxsweep
        n, c, t = np.random.default_rng(0).random((3, 10_001))
        inputs = dict(arrangement="crossflow", ntu=40 * n, c_ratio=c, t_ratio=1 + 3 * t)
        out = hxsweep.evaluate("exchanger", ["entropy_number"], **inputs)
        out |= hxsweep.evaluate(lambda x, y: np.tan(x) * x**y, x=n, y=9 * c)
        print([hashlib.sha256(values).hexdigest() for values in out.values()])
    """
    assert (
        output(start(code)) == output(start(code, **HASWELL)) == output(start(code, NUMBA_CPU_NAME="generic"))
    )


def call(gain=2, **environment):
    value = f"hxsweep.evaluate(lambda x: {gain} * x + 1, x=10)['result']"
    return start(f"import sys, hxsweep; print({value}, 'numba' in sys.modules)", **environment)


def test_the_cache_is_reused_for_the_same_graph_only(tmp_path):
    runs = [output(call(gain, HXSWEEP_CACHE_DIR=tmp_path)).split() for gain in (2, 2, 3)]
    assert runs == [["21.0", "True"], ["21.0", "False"], ["31.0", "True"]]


def test_the_cache_survives_racing_writers_and_damage(tmp_path):
    racers = [call(HXSWEEP_CACHE_DIR=tmp_path) for _ in range(3)]
    assert [output(racer).split()[0] for racer in racers] == ["21.0"] * 3
    entries = list(tmp_path.iterdir())
    assert [entry.suffix for entry in entries] == [".bin"] * 2  # the loop and its driver
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:200])
    assert output(call(HXSWEEP_CACHE_DIR=tmp_path)).split() == ["21.0", "True"]


@pytest.mark.parametrize("setting", [{}, {"NUMBA_DISABLE_JIT": 1}, {"NUMBA_OPT": 0}], ids=str)
def test_it_compiles_under_numbas_settings_and_with_no_cache(setting):
    code = "import hxkernels; print(hxkernels.effectiveness.counterflow(3, 1))"
    assert output(start(code, HXSWEEP_CACHE_DIR=f"{os.devnull}/cache", **setting)) == "0.75\n"


def test_two_architectures_never_share_an_entry(monkeypatch):
    from llvmlite import binding as llvm

    from hxkernels._compiler import native

    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setattr(native, "target", native.target.__wrapped__)
    keys = set()
    for triple in "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu":
        monkeypatch.setattr(llvm, "get_process_triple", lambda triple=triple: triple)
        keys.add(native._toolchain.__wrapped__())
    assert len(keys) == 2
