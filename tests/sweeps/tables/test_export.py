import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hxsweep
from hxsweep._cubes.loading import load_cube, replacing, select

CONFIG = """
model = "exchanger"
outputs = ["effectiveness", "entropy_number"]
[grid]
arrangement = ["counterflow", "parallel"]
ntu = { start = 0, stop = 3, step = 0.1 }
t_ratio = [1.5, 2, 3]
[fixed]
c_ratio = 1
[reduce]
best = { op = "argmax", of = "effectiveness", over = "arrangement" }
"""
HUGE = CONFIG.replace("step = 0.1", "num = 300001").replace(
    "[1.5, 2, 3]", "{ start = 1, stop = 2, num = 100001 }"
)


@pytest.fixture(autouse=True)
def config(cli):
    Path("sweep.toml").write_text(CONFIG)


def table(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize("block", [10**6, 250, 12])
def test_csv_has_every_point_in_order_whatever_the_block(cli, monkeypatch, block):
    monkeypatch.setattr("hxsweep._tables.exporting._BLOCK_CELLS", block)
    ntu = "0,0.3,1" if block < 100 else ",".join(str(n / 10) for n in range(31))
    frame = table(cli("export", "sweep.toml", "--sel", f"ntu={ntu}").out)
    points = [
        (a, float(n), t) for a in ("counterflow", "parallel") for n in ntu.split(",") for t in (1.5, 2, 3)
    ]
    assert list(frame) == ["arrangement", "ntu", "t_ratio", "effectiveness", "entropy_number", "best"]
    assert list(frame.iloc[:, :3].itertuples(index=False, name=None)) == points
    textbook = np.where(
        frame.arrangement == "parallel", -np.expm1(-2 * frame.ntu) / 2, frame.ntu / (1 + frame.ntu)
    )
    np.testing.assert_allclose(frame.effectiveness, textbook, rtol=1e-14)
    assert set(frame.best) == {"counterflow"}


def test_a_slice_of_a_store_to_a_file(cli):
    hxsweep.run("sweep.toml")
    words = ("--sel", "Arrangement=COUNTERFLOW", "--sel", "ntu=3,1", "--outputs", "effectiveness")
    expected = "arrangement,ntu,effectiveness\ncounterflow,3,0.75\ncounterflow,1,0.5\n"
    assert cli("export", "sweep.zarr", "-o", "a.csv", *words) == (0, "", "")
    assert cli("export", "sweep.zarr", *words, "b.csv") == (0, "", "")
    assert cli("export", "sweep.zarr", *words[4:], *words[:4], "c.csv") == (0, "", "")
    assert {Path(f"{name}.csv").read_text() for name in "abc"} == {expected}


def test_a_config_and_its_store_give_the_same_slice(cli):
    more = '[grid]\nshells = [1, 2, 3]\nmin_stream = ["hot", "cold"]'
    Path("sweep.toml").write_text(CONFIG.replace("[grid]", more).replace("c_ratio = 1", "c_ratio = 0.5"))
    hxsweep.run("sweep.toml")
    words = ("--sel", "shells=3,2", "min_stream=cold", "ntu=2", "arrangement=parallel")
    from_config = cli("export", "sweep.toml", *words)
    assert from_config == cli("export", "sweep.zarr", *words)
    assert table(from_config.out).shells.tolist() == [3, 3, 3, 2, 2, 2]
    assert set(table(from_config.out).best) == {"counterflow"}


def test_a_point_of_a_vast_config_is_computed_alone(cli):
    Path("huge.toml").write_text(HUGE)
    words = ("--sel", "arrangement=counterflow", "ntu=1", "t_ratio=2", "--outputs", "entropy_number")
    assert table(cli("export", "huge.toml", *words).out).entropy_number.tolist() == pytest.approx(
        [np.log(9 / 8)]
    )


@pytest.mark.parametrize("source", ["sweep.toml", "sweep.zarr"])
@pytest.mark.parametrize("chosen", [{"t_ratio": 2}, {"arrangement": "parallel", "ntu": 1}])
def test_netcdf_keeps_values_labels_and_attributes(cli, source, chosen):
    expected = hxsweep.run("sweep.toml").sel(chosen)
    assert cli("export", source, "cube.nc", "--sel", *(f"{k}={v}" for k, v in chosen.items())) == (0, "", "")
    with xr.open_dataset("cube.nc") as saved:
        assert set(saved.coords) == set(expected.coords)
        for name, variable in expected.variables.items():
            assert saved[name].values.tolist() == variable.values.tolist()
            assert saved[name].attrs == variable.attrs
        assert json.loads(saved.attrs["config"])["grid"]["t_ratio"] == [1.5, 2, 3]
        assert source == "sweep.toml" or json.loads(saved.attrs["complete"]) is True


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("sweep.toml", "-o", "a.csv", "--sel", "ntu=1.23"), "the nearest values are 1.2 and 1.3"),
        (("sweep.toml", "--sel", "arrangement=crossflow"), "which has counterflow, parallel"),
        (("sweep.toml", "--sel", "c_ratio=0.5"), "c_ratio is fixed at 1"),
        (("sweep.toml", "--sel", "nut=1"), "did you mean 'ntu'"),
        (("sweep.toml", "--sel", "ntu"), "name=value"),
        (("sweep.toml", "--outputs", "resistance"), "unknown output"),
        (("sweep.toml", "a.ods"), ".csv, .xlsx or .nc"),
        (("sweep.toml", "a.csv", "-o", "b.csv"), "two output files"),
        (("sweep.toml", "absent/a.nc"), "the folder absent does not exist"),
        (("sweep.toml", "folder.csv"), "is a directory"),
        (("huge.toml", "a.csv"), "the limit for CSV is 100,000,000"),
        (("huge.toml", "a.nc"), "the limit for netCDF is 100 GB"),
        (("absent.zarr", "a.nc"), "absent.zarr"),
    ],
)
def test_bad_input_writes_nothing(cli, words, cause):
    Path("huge.toml").write_text(HUGE)
    Path("folder.csv").mkdir()
    status, out, err = cli("export", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert {path.name for path in Path().iterdir()} == {"sweep.toml", "huge.toml", "folder.csv"}


def test_a_failed_write_keeps_the_old_file():
    Path("a.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing("a.csv") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert Path("a.csv").read_text() == "old"
    assert {path.name for path in Path().iterdir()} == {"sweep.toml", "a.csv"}


def test_selection_by_quantity_knows_a_difference_from_a_temperature():
    grid = {"t_cold_in": [303.15, 313.15], "approach": [5, 10, 278.15]}
    cube, _ = load_cube({"model": "glide", "grid": grid, "fixed": {"glide": 5, "glide_ratio": 1}})
    chosen = select(cube, {"t_cold_in": "40 degC", "approach": ["5 degC", "18 degF"]})
    assert (chosen.t_cold_in.item(), chosen.approach.values.tolist()) == (313.15, [5, 10])
    assert load_cube(cube)[0] is cube


def test_a_selection_matches_exactly_before_it_does_in_any_case():
    coords = {"t": [1, 2], "T": [1, 2], "Gas": ["Co", "CO"]}
    cube = xr.Dataset({"v": (list(coords), np.arange(8).reshape(2, 2, 2))}, coords)
    assert select(cube, {"T": 2, "t": 1, "gas": "CO"}).v == 3
