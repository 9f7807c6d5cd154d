"""Which edits change the formulas of a model that calls Python, and which do not."""

import os
import subprocess
import sys

import pytest

from hxsweep import evaluate, pointwise, sweep

# In each, the first 2 or the first "Water" is edited.
SOURCES = {
    "class attribute": "class A:\n k = 2\ndef f(x): return A.k * x",
    "base class": "class A:\n def g(self): return 2\nclass B(A): ...\ndef f(x): return B().g() * x",
    "static method": "class A:\n @staticmethod\n def g(): return 2\ndef f(x): return A.g() * x",
    "property": "class A:\n @property\n def k(self): return 2\ndef f(x, a=A()): return a.k * x",
    "slots": "import dataclasses as d\n@d.dataclass(slots=True)\nclass A:\n k: int\n"
    "a = A(2)\ndef f(x): return a.k",
    "named tuple": "import typing\nclass A(typing.NamedTuple):\n k: int\n def g(s): return 2\nf = A(1).g",
    "enum": "import enum\nclass A(enum.Enum):\n K = 2\ndef f(x): return A.K.value * x",
    "function attribute": "def f(x): return f.k * x\nf.k = 2",
    "bound built-in": "get = {1.0: 2}.get\ndef f(x): return get(x)",
    "fraction": "import fractions\nk = fractions.Fraction(2, 7)\ndef f(x): return k * x",
    "array shape": "import numpy\nk = numpy.arange(6).reshape(2, -1)\ndef f(x): return k[1, 0]",
    "data frame": "import pandas\nk = pandas.DataFrame({'a': [2.0]})\ndef f(x): return k.a[0]",
    "partial": "import functools\nf = functools.partial(pow, exp=2)",
    "memoised": "import functools\n@functools.cache\ndef f(x): return 2 * x",
    "logger": "import logging\nlog = logging.getLogger('a')\ndef f(x): log.debug(x); return 2",
    "set": "k = {'a', 'b', 'c', 'd', 2}\ndef f(x): return x in k",
    "hidden state": "import hashlib\nk = hashlib.md5(b'Water')\ndef f(x): return k.digest()[0]",
    "inner package": "import own.inner\ndef f(x): return own.inner.g(x)",
    "module as a default": "from own import inner\ndef f(x, m=inner): return m.g(x)",
    "import inside": "import own.inner\ndef f(x):\n from own.inner import g\n return g(x)",
}


def formulas(folder, source, edit=lambda text: text):
    (folder / "own").mkdir(exist_ok=True)
    (folder / "own/inner.py").write_text(edit("def g(x): return 2 * x") if "own" in source else "")
    (folder / "study.py").write_text(
        f"{edit(source)}\nimport hxsweep\ndef m(x): return hxsweep.pointwise(f)(x)"
    )
    return sweep(f"{folder}/study.py:m", {"x": [1]}).attrs["config"]["graph"]["nodes"]


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_an_edit_counts_and_a_comment_does_not(tmp_path, source):
    first = formulas(tmp_path, source)
    assert formulas(tmp_path, source, lambda text: text.replace("2", "3").replace("Water", "Steam")) != first
    assert formulas(tmp_path, source, lambda text: f'"""A study."""\n# of nothing\n\n{text}') == first


def test_a_docstring_does_not_count_and_the_order_of_parameters_does(tmp_path):
    source = "def g(a, b):\n return a - b if a else None\ndef f(x): return g(a=x, b=1)"
    first = formulas(tmp_path, source)
    assert formulas(tmp_path, source.replace(":\n", ":\n 'Words.'\n")) == first
    assert formulas(tmp_path, source.replace("a, b", "b, a").replace("a - b if a", "b - a if b")) != first


def test_another_process_finds_the_same(tmp_path):
    code = (
        f"import pathlib, runpy; t, folder = runpy.run_path({__file__!r}), pathlib.Path({str(tmp_path)!r})\n"
        "print([t['formulas'](folder, each) for each in t['SOURCES'].values()])"
    )
    env = os.environ | {"PYTHONHASHSEED": "7"}
    here = [formulas(tmp_path, each) for each in SOURCES.values()]
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == f"{here}\n"


def test_each_study_gets_its_own_neighbours_as_they_are_on_disk(tmp_path):
    for folder, gain in [("a", 2), ("b", 3), ("b", 4)]:
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "own_gain.py").write_text(f"GAIN = {gain}")
        (tmp_path / folder / "study.py").write_text("from own_gain import GAIN\ndef f(x): return GAIN * x")
        assert evaluate(f"{tmp_path / folder}/study.py:f", x=1)["f"] == gain


def test_answers_outlive_no_sweep_and_zeros_keep_their_signs(tmp_path):
    def read(x):
        return float((tmp_path / "gain").read_text()) * x

    for gain in 2, 3:
        (tmp_path / "gain").write_text(str(gain))
        assert sweep(lambda x: pointwise(read)(x), {"x": [1]}).result.values.tolist() == [gain]
    signs = evaluate(lambda x: 1 / pointwise(float)(x), x=[0.0, -0.0])["result"]
    assert signs.tolist() == [float("inf"), -float("inf")]
