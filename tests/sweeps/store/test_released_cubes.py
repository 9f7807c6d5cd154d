"""Cubes that earlier releases wrote open, verify and finish. They are never made again."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hxsweep
from live_runs import chunk_files

FIXTURES = Path(__file__).parents[2] / "cubes"
STUDY = runpy.run_path(str(FIXTURES / "study.py"))


def copied(name, cube):
    shutil.copytree(FIXTURES / f"{name}.zarr", cube)
    return json.loads((cube / "zarr.json").read_text())["attributes"]["config"]


@pytest.mark.parametrize(
    ("name", "way", "rtol"),
    [
        ("format_2_fluids", "config", 2e-5),
        ("format_2_parts", "repair", 1e-12),
        ("format_2_solved", "function", 2e-8),
        ("format_2_solved", "repair", 2e-8),
        ("format_2_pointwise", "function", 1e-13),
        ("format_3_unfinished", "repair", 2e-8),
    ],
)
def test_an_unfinished_cube_finishes_and_keeps_its_files(name, way, rtol, cli, cube, tmp_path):
    config = copied(name, cube)
    kept, found = chunk_files(cube), cli("verify", cube)
    assert "unfinished" in found.err and "damaged" not in found.out and "formulas" not in found.err
    if config.pop("graph", None):
        config["model"] = STUDY[config["model"]]
    if way == "repair":
        assert cli("verify", cube, "--repair").status == 0
    else:
        hxsweep.run(config, cube)
    assert kept.items() <= chunk_files(cube).items()
    found = cli("verify", cube)
    assert found.status == 0 and "formulas" not in found.out
    old, fresh = hxsweep.open(cube), hxsweep.run(config, tmp_path / "fresh.zarr")
    assert old.attrs["nan_counts"] == fresh.attrs["nan_counts"]
    for name in old.data_vars:
        np.testing.assert_allclose(old[name], fresh[name], rtol=rtol, atol=2e-3 * (name == "pinch"))


def test_format_3_opens_verifies_and_finds_a_swap(cli, cube):
    copied("format_3", cube)
    stored = hxsweep.open(cube)
    effectiveness = -np.expm1(-stored.ntu * (1 + stored.c_ratio)) / (1 + stored.c_ratio)
    np.testing.assert_allclose(stored.gain, effectiveness / effectiveness.sum("ntu"), rtol=1e-14)
    assert cli("verify", cube).out.endswith("are intact\n")
    shutil.copyfile(cube / "gain/c/0/0", cube / "gain/c/1/0")
    assert cli("verify", cube).out.startswith("damaged: gain/c/1/0")
    assert cli("verify", cube, "--repair").status == 0


def test_a_stored_graph_that_calls_coolprop_opens_verifies_and_repairs(cli, cube):
    graph = json.dumps(copied("format_3_fluids", cube)["graph"])
    assert all(name in graph for name in ("fluid_state", "fluid_property", "saturation_pressure"))
    stored = hxsweep.open(cube).load()
    expected = [STUDY["throttle"](t)["quality"] for t in stored.t_condenser.values]
    np.testing.assert_allclose(stored.quality, expected, rtol=1e-6)
    assert cli("verify", cube).out.endswith("are intact\n")
    (cube / "quality/c/1").write_bytes(b"damaged")
    assert cli("verify", cube).out.startswith("damaged: quality/c/1")
    assert cli("verify", cube, "--repair").status == 0
    assert cli("verify", cube).out.endswith("are intact\n")
    np.testing.assert_allclose(hxsweep.open(cube).quality, expected, rtol=1e-6)


@pytest.mark.parametrize(("name", "dim"), [("format_1", "ntu"), ("format_2", "area"), ("format_3", "ntu")])
def test_a_cube_of_any_format_can_be_extended(name, dim, cli, cube, tmp_path):
    config = copied(name, cube)
    config["grid"][dim] = [*hxsweep.open(cube)[dim].values, 77]
    grown = hxsweep.run(config, cube, extend=True)
    xr.testing.assert_allclose(grown, hxsweep.run(config, tmp_path / "fresh.zarr"), rtol=1e-13)
    assert cli("verify", cube).out.endswith("are intact\n")
