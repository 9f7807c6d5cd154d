"""The hot loops are vector code on every target, with the same bits, and their cache is safe."""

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


@pytest.mark.parametrize("environment", [{}, HASWELL], ids=["host", "avx2"])
def test_hot_loops_do_their_arithmetic_in_vectors(environment):
    if environment and not X86:
        pytest.skip("AVX2 is an x86 target")
    listings = output(
        start(
            """
            from hxkernels._dialect.native import assembly
            from hxkernels._old_physics import counterflow, crossflow, entropy
            for formula in counterflow.counterflow, crossflow.crossflow, entropy.entropy_balance:
                print(assembly(formula), "=====")
            """,
            **environment,
        )
    ).split("=====")[:-1]
    assert len(listings) == 3
    for listing in listings:
        if X86:
            packed = re.findall(r"\bv(?:fn?m(?:add|sub)\d+|mul|div)pd\b.*%[yz]mm", listing)
            scalar = re.findall(r"\bv?(?:fn?m(?:add|sub)\d+|mul|div)sd\b", listing)
        else:
            packed = re.findall(r"\bf(?:mla|mls|mul|div)\b.*\.2d", listing)
            scalar = re.findall(r"\bf(?:n?madd|n?msub|mul|div)\s+d\d", listing)
        assert len(packed) > 50
        assert len(scalar) < len(packed) / 20  # the series' 1/k is the same for every lane
        assert not re.search(r"\b_?(exp|log|pow|fma)@|\b(callq?|bl)\s+_?(exp|log|pow|fma)\b", listing)
        assert not (environment and "zmm" in listing)


def test_formulas_lower_to_neon():
    from llvmlite import binding as llvm

    from hxkernels._dialect.loops import build_loop
    from hxkernels._old_physics.counterflow import counterflow

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine(
            cpu="neoverse-n1"
        )
    except RuntimeError:
        pytest.skip("this llvmlite has no AArch64 back end")
    module = llvm.parse_assembly(build_loop(counterflow, (0,), 8).inspect_llvm())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    assert len(re.findall(r"fmla\s+v\d+\.2d", machine.emit_assembly(module))) > 20


@pytest.mark.skipif(not runs_avx2(), reason="needs a CPU that runs AVX2")
def test_another_cpu_gives_the_same_bits():
    code = """
        import hashlib, numpy as np, hxsweep
        n, c, t = np.random.default_rng(0).random((3, 10_001))
        inputs = dict(arrangement="crossflow", ntu=40 * n, c_ratio=c, t_ratio=1 + 3 * t)
        out = hxsweep.evaluate("exchanger", ["entropy_number"], **inputs)
        print(hashlib.sha256(out["entropy_number"]).hexdigest())
    """
    assert output(start(code)) == output(start(code, **HASWELL))


@pytest.fixture
def two_files(tmp_path):
    """A formula that inlines a helper from another file, and the settings to run it with an empty cache."""
    header = "from hxkernels._dialect.formula import formula\n"
    (tmp_path / "inner.py").write_text(
        f"{header}GAIN = 2.0\n@formula\ndef f(x: float) -> float: return GAIN * x\n"
    )
    (tmp_path / "outer.py").write_text(
        f"{header}import inner\n@formula\ndef g(x: float) -> float: return inner.f(x) + 1\n"
    )
    return {"PYTHONPATH": tmp_path, "HXSWEEP_CACHE_DIR": tmp_path / "cache", "PYTHONDONTWRITEBYTECODE": 1}


CALL = "import sys, outer; print(outer.g(10.0), 'numba' in sys.modules)"


def test_the_cache_is_reused_until_an_inlined_helper_changes(two_files, tmp_path):
    assert output(start(CALL, **two_files)).split() == ["21.0", "True"]
    assert output(start(CALL, **two_files)).split() == ["21.0", "False"]
    helper = tmp_path / "inner.py"
    for old, new, expected in [("2.0", "3.0", "31.0"), ("GAIN * x", "GAIN + x", "14.0")]:
        helper.write_text(helper.read_text().replace(old, new))
        assert output(start(CALL, **two_files)).split() == [expected, "True"]


def test_the_cache_survives_racing_writers_and_damage(two_files, tmp_path):
    racers = [start(CALL, **two_files) for _ in range(3)]
    assert [output(racer).split()[0] for racer in racers] == ["21.0"] * 3
    entries = list((tmp_path / "cache").iterdir())
    assert [entry.suffix for entry in entries] == [".bin"] * 2  # the loop and its driver
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:200])
    assert output(start(CALL, **two_files)).split() == ["21.0", "True"]


def test_it_runs_where_no_cache_can_be_written(two_files, tmp_path):
    blocked = two_files | {"HXSWEEP_CACHE_DIR": tmp_path / "inner.py" / "cache"}
    assert output(start(CALL, **blocked)).split()[0] == "21.0"
