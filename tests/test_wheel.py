"""The built wheel is whole: it runs outside the checkout, with nothing of the source on the path."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_source_file_and_runs(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = set(wheel.namelist())
    for root in (ROOT / "kernels", ROOT / "sweeps"):
        sources = {p for p in root.rglob("*") if p.is_file() and "__pycache__" not in p.parts}
        assert {path.relative_to(root).as_posix() for path in sources} <= packed
    code = (
        "import hxkernels, hxsweep; print(hxkernels.__file__, hxsweep.__file__);"
        "from hxsweep._cli import main;"
        "main('eval exchanger arrangement=counterflow ntu=3 c_ratio=1 --outputs effectiveness'.split())"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert printed.count(str(tmp_path / "site")) == 2
    assert "0.75" in printed
