"""Workbooks from `eval` and `export`, read back with another library, and US customary units."""

import runpy
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray as xr

import hxsweep

# Balanced counterflow at NTU 1 from 80 and 20 °C: 30 kW, both outlets at 50 °C, and 30 K all along.
POINT = ("rating", "arrangement=counterflow", "ua=1000", "c_hot=1000", "c_cold=1000", "t_cold_in=20degC")
OUTPUTS = ("--outputs", "duty,t_hot_out,lmtd,effectiveness")
BTU_AN_HOUR = 1055.056 / 3600
US = {"duty [Btu/h]": 30000 / BTU_AN_HOUR, "t_hot_out [degF]": 122, "lmtd [degF]": 54}
CONFIG = """
model = "rating"
grid = { t_hot_in = ["80 degC", "40 degC"], arrangement = ["counterflow"] }
fixed = { ua = 1000, c_hot = 1000, c_cold = 1000, t_cold_in = "20 degC" }
derived.twice = "2 * duty"
"""


def sheets(path="out.xlsx"):
    results, second = openpyxl.load_workbook(path)
    header, *rows = results.values
    return [dict(zip(header, row, strict=True)) for row in rows], {row[0]: row[1:3] for row in second.values}


@pytest.fixture
def config(cli):
    Path("sweep.toml").write_text(CONFIG)
    return "sweep.toml"


def test_export(cli, config):
    assert cli("export", config, *OUTPUTS, "--unit", "duty=kW", "out.xlsx") == (0, "", "")
    rows, about = sheets()
    assert rows[0] == {
        "t_hot_in [K]": 353.15,
        "arrangement": "counterflow",
        "duty [kW]": 30,
        "t_hot_out [K]": 323.15,
        "lmtd [K]": pytest.approx(30),
        "effectiveness [-]": 0.5,
    }
    assert (about["model"][0], about["ua"], about["twice"][0]) == ("rating", (1000, "W/K"), "2 * duty")


@pytest.mark.parametrize("command", ["export", "point", "cases"])
def test_us_units_convert_everything(cli, config, command):
    Path("cases.csv").write_text("t_hot_in [degC]\n80\n")
    words = {
        "export": ("export", config),
        "point": ("eval", *POINT, "t_hot_in=80degC"),
        "cases": ("eval", *POINT, "--cases", "cases.csv"),
    }[command] + (*OUTPUTS, "--units", "US")
    assert cli(*words, "-o", "out.xlsx") == (0, "", "")
    rows, about = sheets()
    assert {name: rows[0][name] for name in US} == pytest.approx(US)
    assert rows[0].get("t_hot_in [degF]") == (None if command == "point" else 176)
    assert about["ua"] == (pytest.approx(1000 / 1.8 / BTU_AN_HOUR), "Btu/(h*degF)")
    assert "duty [kW],t_hot_out [degF],lmtd [degF],effectiveness" in cli(*words, "--unit", "duty=kW").out


def test_us_units_in_netcdf_and_in_a_picture(cli, config):
    assert cli("export", config, "out.nc", "--units", "US") == (0, "", "")
    with xr.open_dataset("out.nc") as cube:
        assert (cube.t_cold_in.item(), cube.t_cold_in.units, cube.duty.units) == (68, "degF", "Btu/h")
    (line,) = hxsweep.plot(config, "t_hot_out", kind="curves", x="t_hot_in", units="US").axes[0].lines
    assert sorted(line.get_xydata().tolist()) == [[104, 86], [176, 122]]
    assert cli("plot", config, "duty", "--units", "US")[::2] == (0, "")


def test_text_stays_text(cases):
    texts = ["=1+1", "007", "+A1", "<r><t>x</t></r>", "https://example.org", "1e5", "TRUE"]
    table = "=tag,run,t_hot_in\n" + "".join(
        f"{text},{at},{'353.15' * bool(at)}\n" for at, text in enumerate(texts)
    )
    assert cases(table, *POINT, *OUTPUTS, "-o", "out.xlsx").status == 0
    cells = openpyxl.load_workbook("out.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=tag", *texts]]
    first, second, *_ = sheets()[0]
    assert (first["duty [W]"], first["reason"]) == (None, "t_hot_in is empty")
    assert (second["run"], second["t_hot_in [K]"], second["duty [W]"]) == (1, 353.15, 30000)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("export", "long.toml"), "2,000,000 rows, and a sheet holds 1,048,575"),
        (("export", "sweep.toml", "--units", "imperial"), "unknown system of units"),
        (("eval", *POINT, "--cases", "wordy.csv"), "32,767 characters"),
    ],
)
def test_bad_input_writes_nothing(cli, config, words, cause):
    Path("long.toml").write_text(
        CONFIG.replace('["80 degC", "40 degC"]', "{start=300, stop=400, num=2000000}")
    )
    Path("wordy.csv").write_text(f"note,t_hot_in\n{'x' * 40000},350\n")
    status, _, err = cli(*words, "-o", "out.xlsx")
    assert (status, err.count("\n"), cause in err, list(Path().glob("*.xlsx"))) == (2, 1, True, []), err


def test_the_best_of_a_years_heat_recovery_designs_reaches_a_workbook(cli):
    configs = Path(__file__).parents[3] / "configs"
    assert cli("run", configs / "heat_recovery.toml")[::2] == (0, "")
    assert cli("export", "heat_recovery.zarr", "-o", "out.xlsx", "--unit", "recovered=kWh") == (0, "", "")
    rows, _ = sheets()
    best = max(rows, key=lambda row: row["saving [-]"])
    design = best["area [m^2]"], best["velocity [m/s]"]
    assert (len(rows), design) == (200, (best["best_area [m^2]"], best["best_velocity [m/s]"]))
    script = runpy.run_path(str(configs / "heat_recovery/air_handler.py"))["air_handler"]
    year = np.loadtxt(configs / "heat_recovery/year.csv", delimiter=",", skiprows=2, usecols=(1, 2))
    heat = [script(t + 273.15, flow, *design)["heat"] for t, flow in year.tolist()]
    assert (len(heat), best["recovered [kWh]"]) == (8760, pytest.approx(sum(heat) / 1000, rel=1e-12))
