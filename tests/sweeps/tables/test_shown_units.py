import sys
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._cli import main
from hxsweep._cubes.loading import declaration
from hxsweep._models import find_model
from hxsweep._tables.converting import evaluate_in_units

# Balanced counterflow at NTU 1 from 80 and 20 °C: 30 kW, both outlets at 50 °C, and 30 K all along.
FIXED = {"arrangement": "counterflow", "ua": 1000, "c_hot": 1000, "c_cold": 1000, "t_cold_in": 293.15}
POINT = ("rating", *(f"{name}={value}" for name, value in FIXED.items()))
UNITS = {"t_hot_in": "degC", "duty": "kW", "t_hot_out": "degF", "lmtd": "degF", "effectiveness": "%"}
FLAGS = ("--outputs", "duty,t_hot_out,lmtd,effectiveness", "--unit", *(f"{k}={v}" for k, v in UNITS.items()))
HEADER, ROW = "duty [kW],t_hot_out [degF],lmtd [degF],effectiveness [%]", [30, 122, 54, 50]
CONFIG = """
model = "rating"
outputs = ["duty", "t_hot_out", "lmtd", "effectiveness"]
grid = { t_hot_in = ["80 degC", "40 degC"] }
fixed = { arrangement = "counterflow", ua = 1000, c_hot = 1000, c_cold = 1000, t_cold_in = "20 degC" }
reduce.widest = { op = "max", of = "lmtd", over = "t_hot_in" }
reduce.inlet = { op = "argmax", of = "lmtd", over = "t_hot_in" }
"""


@pytest.fixture
def config(cli):
    Path("sweep.toml").write_text(CONFIG)
    return "sweep.toml"


def numbers(line):
    return pytest.approx([float(cell) for cell in line.split(",") if cell], rel=1e-13)


def test_a_point(cli):
    status, out, err = cli("eval", *POINT, *FLAGS, "t_hot_in=80")
    assert (status, err, out.splitlines()[0], ROW) == (0, "", HEADER, numbers(out.splitlines()[1]))
    assert cli("eval", *POINT, "t_hot_in=353.15 K", *FLAGS).out == out


def test_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["eval", *POINT, "t_hot_in=353.15", "--outputs", "duty", "--unit", "duty=kW"]) == 0
    assert capsys.readouterr().out.split()[:3] == ["duty", "30", "kW"]


def test_a_table(cases):
    header, row = cases("t_hot_in,duty [kW]\n80,\n", *POINT, *FLAGS).out.splitlines()
    assert (header, [80, *ROW]) == (f"t_hot_in [degC],given_duty [kW],{HEADER},reason", numbers(row))


def test_a_unit_with_no_effect_is_named(cli):
    assert (
        "the unit of t_ambient has no effect"
        in cli("eval", *POINT, "t_hot_in=80", *FLAGS, "t_ambient=degC").err
    )


def test_export_as_csv(cli, config):
    header, row, _ = cli("export", config, *FLAGS).out.splitlines()
    assert (header, [80, *ROW]) == (f"t_hot_in [degC],{HEADER}", numbers(row))


@pytest.mark.parametrize("stored", [False, True])
def test_export_as_netcdf(cli, config, stored):
    source = str(Path(config).with_suffix(".zarr")) if stored and not cli("run", config).status else config
    units = ("widest=degF", "inlet=C", "t_hot_in=degC", "ua=kw/k", "duty=kW")
    assert cli("export", source, "--unit", *units, "cube.nc") == (0, "", "")
    with xr.open_dataset("cube.nc") as cube:
        assert cube.t_hot_in.values.tolist() == [80, 40]
        assert [cube.widest, cube.inlet, cube.ua, cube.duty[0], cube.lmtd[0]] == pytest.approx(
            [54, 80, 1, 30, 30]
        )
        assert [cube[name].units for name in ("widest", "inlet", "ua", "duty")] == [
            "degF",
            "degC",
            "kW/K",
            "kW",
        ]
        assert cube.widest.units_metadata == "temperature: difference"


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        ("duty=degC", "duty: the unit"),
        ("dutty=kW", "did you mean 'duty'"),
        ("arrangement=K", "takes no unit"),
    ],
)
def test_a_unit_that_does_not_fit_writes_nothing(cli, config, pair, cause):
    status, _, err = cli("export", config, "-o", "a.csv", "--unit", pair)
    assert (status, cause in err, Path("a.csv").exists()) == (2, True, False)


def test_attributes_declare_a_variable_of_any_model():
    cube = xr.Dataset(
        {
            "Gap": ((), 5.0, {"units": "K", "units_metadata": "temperature: difference"}),
            "T": ((), 5.0, {"units": "K"}),
        }
    )
    assert [declaration(cube, cube[name]).difference for name in ("Gap", "T")] == [True, False]


@pytest.mark.parametrize(
    "inlet",
    [
        [80],
        np.array([80.0]),
        ["353.15 K"],
        ["80"],
        da.from_array([80.0]),
        xr.DataArray([80], dims="run"),
        xr.DataArray([176], dims="run", attrs={"units": "degF"}).chunk(),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("error")
def test_in_python(inlet):
    outputs = list(UNITS)[1:]
    evaluate = partial(hxsweep.evaluate, "rating", outputs)
    results = evaluate_in_units(evaluate, find_model("rating"), FIXED | {"t_hot_in": inlet}, UNITS)
    assert [float(results[name][0]) for name in outputs] == pytest.approx(ROW, rel=1e-13)
    assert isinstance(results["duty"], da.Array) == isinstance(inlet, da.Array)
    assert not isinstance(inlet, xr.DataArray) or results["duty"].units == "kW"


@pytest.mark.parametrize(
    "words",
    [
        ("--sel", "ua=1000", "t-hot-in=80degC", "c_hot = 1000", "out.csv"),
        ("--sel=t_hot_in=80degC", "out.csv"),
        ("out.csv", "--sel", "ua=1000", "--sel", "T hot in=80degC"),
        ("--sel", "out.csv", "--sel", "t_hot_in=80degC"),
    ],
)
def test_every_way_to_write_a_selection(cli, config, words):
    assert cli("export", config, "--outputs", "duty", *words) == (0, "", "")
    assert numbers(Path("out.csv").read_text().splitlines()[1]) == [353.15, 30000]


def test_an_array_that_was_written_into_holds_the_converted_values():
    out = {"duty": np.array([30000.0])}
    results = evaluate_in_units(lambda: dict(out), find_model("rating"), {}, {"duty": "kW"}, out)
    assert results["duty"] is out["duty"]
    assert out["duty"].tolist() == [30]
