"""A cube of a user's function: what continues it, and that nothing in it is ever run."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hxsweep

STUDY = """import math, pathlib
import numpy as np
import hxsweep
pathlib.Path("ran").touch()
GAIN = 2
def film(flow):
    root = math.sqrt(flow)
    return GAIN * root
def plant(area, flow, layout="a"):
    ntu = 3 * area / {}
    return {{"duty": np.tanh(ntu) * len(layout), "price": area**0.8}}
"""
CONFIG = """model = "study.py:plant"
[grid]
layout = ["a", "bb"]
flow = [1, 4, 9]
area = { start = 0.1, stop = 2, num = 20 }
[store]
chunks = { area = 5 }
"""
PLAIN, POINTWISE = STUDY.format("(2 * np.sqrt(flow))"), STUDY.format("hxsweep.pointwise(film)(flow)")


@pytest.fixture
def study(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/map.toml").write_text(CONFIG)
    return tmp_path / "own/study.py"


def assert_right(store):
    cube = hxsweep.open(store)
    expected = np.tanh(1.5 * cube.area / np.sqrt(cube.flow)) * xr.DataArray([1, 2], dims="layout")
    np.testing.assert_allclose(cube.duty, expected.transpose(*cube.duty.dims), rtol=1e-15)


@pytest.mark.parametrize("source", [PLAIN, POINTWISE], ids=["plain", "pointwise"])
def test_a_comment_continues_a_cube_and_an_edit_does_not(cli, study, source):
    study.write_text(source)
    assert cli("run", "own/map.toml", "--shard", "0/2").status == 0
    for old, new in [
        ("3 * area", "3.000001 * area"),
        ("0.8", "0.7"),
        ("GAIN = 2", "GAIN = 3"),
        ("math.sqrt", "math.cbrt"),
    ]:
        if source is POINTWISE or old in ("3 * area", "0.8"):
            study.write_text(source.replace(old, new))
            refused = cli("run", "own/map.toml")
            assert (refused.status, "the formulas of plant differ" in refused.err) == (2, True)
    study.write_text("# Fouling is neglected.\n\n" + source.replace("ntu", "units").replace("root", "r"))
    assert cli("run", "own/map.toml", "--shard", "1/2").status == 0
    assert_right("map.zarr")


def test_a_cube_needs_no_file_and_runs_none(cli, study):
    study.write_text(PLAIN)
    assert cli("run", "own/map.toml").status == 0
    Path("ran").unlink()
    Path("map.zarr/duty/c/0/0/0").write_bytes(Path("map.zarr/duty/c/0/0/1").read_bytes())
    assert "damaged: duty/c/0/0/0" in cli("verify", "map.zarr").out
    for command in ["verify --repair", "plot", "export -o map.csv", "compare --criteria duty=max,price=min"]:
        assert cli(*command.split(), "map.zarr").status == 0, command
    hxsweep.run(hxsweep.open("map.zarr").attrs["config"], "again.zarr")
    for store in "map.zarr", "again.zarr":
        assert_right(store)

    root = json.loads(Path("map.zarr/zarr.json").read_text())
    config = root["attributes"]["config"]
    config["model"], _ = "own/study.py:plant", config.pop("graph")
    Path("map.zarr/zarr.json").write_text(json.dumps(root))
    for command in ["verify --repair", "plot", "export -o map.csv", "compare"]:
        assert cli(*command.split(), "map.zarr").status != 0, command
    assert not Path("ran").exists()


def test_a_pointwise_cube_is_repaired_by_its_config(cli, study):
    study.write_text(POINTWISE)
    cli("run", "own/map.toml")
    assert "calls the Python function 'film'" in cli("verify", "map.zarr").out
    Path("map.zarr/duty/c/0/0/0").write_bytes(b"rubbish")
    assert "Running its config" in cli("verify", "--repair", "map.zarr").err
    assert cli("run", "own/map.toml").status == 0
    assert_right("map.zarr")


@pytest.mark.parametrize("outputs", ['["duty"]', "[]"], ids=["stored", "reduced"])
def test_an_edit_that_no_fingerprint_shows_is_found_in_the_values(cli, study, outputs):
    study.write_text(POINTWISE.replace("GAIN * root", 'float(pathlib.Path("gain").read_text()) * root'))
    reduce = '[reduce]\nusual = { op = "mean", of = "duty", over = "area" }'
    study.with_name("map.toml").write_text(f"outputs = {outputs}\n{CONFIG}{reduce}")
    Path("gain").write_text("2")
    assert cli("run", "own/map.toml").status == 0
    assert "Nothing to compute" in cli("run", "own/map.toml").out
    Path("gain").write_text("2.001")
    refused = cli("run", "own/map.toml")
    assert (refused.status, "formulas differ" in refused.err) == (2, True)


def test_an_unchanged_study_goes_on_under_another_python(cli, study, monkeypatch):
    study.write_text(POINTWISE)
    with monkeypatch.context() as patch:
        patch.setattr("hxsweep._python.fingerprints._PYTHON", "python3.99")
        patch.setattr("hxsweep._python.fingerprints._code_parts", lambda code: ["other bytecode"])
        assert cli("run", "own/map.toml", "--shard", "0/2").status == 0
    assert cli("run", "own/map.toml").status == 0
    assert_right("map.zarr")


def test_an_edited_unit_is_refused_by_name(tmp_path):
    def run(unit, shown):
        model = hxsweep.model(lambda area: {"duty": 3 * area}, outputs={"duty": unit})
        derived = {"half": {"expression": "duty / 2", "unit": shown}}
        return hxsweep.run(
            {"model": model, "grid": {"area": [1, 2]}, "derived": derived}, tmp_path / "a.zarr"
        )

    run("W", "W")
    with pytest.raises(hxsweep.InputError, match="the unit of duty was 'W' and is now 'kW'"):
        run("kW", "W")
    with pytest.raises(hxsweep.InputError, match="the unit of half was 'W' and is now 'kW'"):
        run("W", "kW")
    assert run("W", "W").duty.units == "W"


def test_an_expression_may_be_added_but_not_changed(cli, study):
    study.write_text(PLAIN)
    config = study.with_name("map.toml")
    cli("run", config)
    for derived, status in [
        ('a = "2*duty"', 0),
        ('a = "2 * duty"\nb = "a / price"', 0),
        ('a = "3*duty"\nb = "a / price"', 2),
    ]:
        config.write_text(f"{CONFIG}[derived]\n{derived}")
        assert cli("run", config).status == status
    assert cli("verify", "map.zarr").out.endswith("are intact\n")
    cube = hxsweep.open("map.zarr")
    np.testing.assert_array_equal(cube.b, 2 * cube.duty / cube.price)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "cannot read own/study.py"),
        ("def plants(area): ...", "did you mean 'plants'"),
        ("def plant(:", "study.py, line 1"),
        ("import nothing_of_the_kind", "line 1 (`import nothing_of_the_kind`): ModuleNotFoundError"),
        (STUDY.format("flow.missing"), "study.py, line 10"),
        (POINTWISE.replace("GAIN * root", "GAN * root"), "line 8 (`return GAN * root`): NameError"),
        (POINTWISE.replace("sqrt(flow)", "sqrt(-flow)"), "no answer at any point"),
    ],
)
def test_bad_code_gets_one_message_and_writes_nothing(cli, study, source, message):
    if source:
        study.write_text(source)
    refused = cli("run", "own/map.toml")
    assert (refused.status, refused.err.count("\n"), Path("map.zarr").exists()) == (2, 1, False)
    assert message in refused.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_init_models_and_eval_take_a_file(cli, tmp_path, encoding):
    (tmp_path / "study.py").write_text(PLAIN, encoding, newline="\r\n")
    (tmp_path / "a.toml").write_text(cli("init", "study.py:plant").out)
    assert cli("run", "a.toml").status == 0
    assert "price" in cli("models", "study.py:plant").out
    assert cli("eval", "study.py:plant", "area=32", "--outputs", "price").out.split() == [
        "price",
        f"{32**0.8}",
    ]
    (tmp_path / "cases.csv").write_text("Area;flow;layout\n0;1;a\n1e9;4;bb\n")
    rows = cli("eval", "study.py:plant", "--cases", "cases.csv", "--outputs", "duty").out.splitlines()
    assert [float(row.split(",")[3]) for row in rows[1:]] == [0, 2]


def test_format_2_opens_verifies_and_is_repaired(cli, tmp_path):
    store = shutil.copytree(Path(__file__).parents[2] / "cubes/format_2.zarr", tmp_path / "old.zarr")
    (store / "duty/c/0/0/0").unlink()
    assert cli("verify", store, "--repair").status == 0
    assert cli("verify", store).out.endswith("are intact\n")
    assert_right(store)
