"""`init`, `models`, `plan` and `run`, as a new user meets them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hxsweep
from hxkernels._graph.reasons import UNEXPLAINED
from hxsweep._models import MODELS, find_model

CONFIGS = Path(__file__).parents[3] / "configs"


@pytest.mark.parametrize("model", MODELS)
def test_init_prints_a_config_that_runs_and_matches_evaluate(cli, tmp_path, model):
    (tmp_path / "mine.toml").write_text(cli("init", model).out)
    status, out, err = cli("run", "mine.toml")
    assert (status, err) == (0, "")
    assert f"hxsweep.open({str(tmp_path / 'mine.zarr')!r})" in out
    assert UNEXPLAINED not in out
    cube = hxsweep.open("mine.zarr").load()
    points = hxsweep.evaluate(model, list(cube), **{name: cube[name] for name in cube.coords})
    for name, stored in cube.items():
        assert np.isfinite(stored).any() or name.startswith("quality"), name  # a gas cooler has no vapour
        assert stored.variable.broadcast_equals(points[name].variable), name
        assert sum(cube.attrs["nan_counts"][name].values()) == stored.isnull().sum() or stored.dtype == bool
        assert {"units", "long_name"} <= stored.attrs.keys()


def test_models_lists_every_model_and_every_variable(cli):
    assert [line.split()[0] for line in cli("models").out.splitlines()] == list(MODELS)
    for name in MODELS:
        described, model = cli("models", name).out, find_model(name)
        assert all(f"  {variable.name} " in described for variable in model.inputs + model.outputs)


@pytest.mark.parametrize("config", sorted(CONFIGS.rglob("*.toml")), ids=lambda path: path.name)
def test_every_shipped_config_plans(cli, tmp_path, config):
    status, out, err = cli("plan", config)
    assert (status, err) == (0, "")
    assert "Memory" in out
    assert not list(tmp_path.iterdir())


def test_the_demo_has_1e8_points(cli):
    assert int(cli("plan", CONFIGS / "demo.toml").out.split()[2].replace(",", "")) >= 1e8


def test_version(cli):
    assert cli("--version").out == f"hxsweep {hxsweep.__version__}\n"


def test_light_commands_import_nothing_heavy():
    code = f"""
import contextlib, sys
from hxsweep._cli import COMMANDS, main
plan = ["plan", {str(CONFIGS / "demo.toml")!r}]
for words in ["--help"], ["models"], ["init", "mixture"], plan, ["run", "--help"]:
    with contextlib.suppress(SystemExit):
        main(words)
print(set("numba llvmlite xarray dask pint CoolProp matplotlib pandas".split()) & set(sys.modules))
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines()[-1] == "set()"
