"""A release of Numba or NumPy that drops a private name costs time, and not the run."""

import os
import subprocess
import sys

WITHOUT_PRIVATE_NAMES = """
import pickle, warnings
import numba, numpy as np
from numba.core import codegen
numba.njit(lambda x: x)(1.0)  # Numba has set itself up, under whatever names it then has
del codegen.AOTCPUCodegen, codegen.AOTCodeLibrary, codegen.JITCPUCodegen
del np._core._multiarray_umath._UFUNC_API
warnings.simplefilter("error")

import hxkernels, hxsweep
counterflow = hxkernels.effectiveness.counterflow
print(isinstance(counterflow, np.ufunc), pickle.loads(pickle.dumps(counterflow)) is counterflow)
print(*counterflow(np.array([1.0, 3.0]), 1), numba.njit(lambda n: counterflow(n, 1.0))(3.0))
print(hxsweep.evaluate(lambda n: 2 * counterflow(n, 1.0), n=3)["result"])
"""


def test_a_cold_compile_needs_no_private_name(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_PRIVATE_NAMES],
        env=os.environ | {"HXSWEEP_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["True", "True", "0.5", "0.75", "0.75", "1.5"], done.stderr
