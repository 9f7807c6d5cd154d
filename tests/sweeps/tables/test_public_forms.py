"""Weather files, historians' exports and workbooks of several sheets, in `eval` and in a config alike."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import hxsweep
from hxsweep._config import cases as case_axes

# In balanced counterflow at NTU 1, the duty is 500 W for each kelvin between the inlets.
FIXED = {"arrangement": "counterflow", "ua": 1000, "c_hot": 1000, "c_cold": 1000, "t_hot_in": "40 degC"}
WORDS = ("rating", "--outputs", "duty", *(f"{name}={value}" for name, value in FIXED.items()))
NAN = np.nan
EPW = (
    "LOCATION,Testville,-,XYZ,invented,1,48.0,9.0,1.0,300\nDESIGN CONDITIONS,1,none,,Heating"
    + ",-5.5" * 30
    + "\nTYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
    + 'COMMENTS 1,"a, b"\nCOMMENTS 2,\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n'
    + "".join(
        f"1999,12,31,{hour},0,?9?9,{t},-4.0,70,98000{',0' * 25}\n"
        for hour, t in [(22, 2), (23, 99.9), (24, -1.125)]
    )
)
LEGEND = (
    "Height: 3 m\nwhen,Ta,WS\n20240301:0010,6.0,2\n20240301:0110,8.0,3\n"
    "\nTa: air (degC)\nWS: wind, on the mast, in knots, as a mean\nA service\n"
)
CLOCK = "time,t_cold_in [degC]\n2024-10-27 02:00,4\n2024-10-27 02:00,6\n2024-10-27 03:00,\n"


def book(*rows):
    workbook = openpyxl.Workbook()
    workbook.active.title = "2023"
    for title, own in {"2023": [[0]], "2024": rows}.items():
        sheet = workbook[title] if title in workbook else workbook.create_sheet(title)
        for row in (["t_cold_in [degC]"], *own):
            sheet.append(row)
    workbook.save("book.xlsx")
    return Path("book.xlsx").read_bytes()


def swept(table, **keys):
    return hxsweep.sweep("rating", {"hour": {"cases": table, **keys}}, FIXED, ["duty"]).compute()


@pytest.mark.filterwarnings("ignore::hxsweep.InputWarning")
@pytest.mark.parametrize(
    ("content", "keys", "duties"),
    [
        (EPW, {"columns": {"t_cold_in": "#7"}}, [19000, NAN, 20562.5]),
        (EPW, {"columns": {"t_cold_in": "dry_bulb"}, "units": {"t_cold_in": "degC"}}, [19000, NAN, 20562.5]),
        (EPW, {"columns": {"t_cold_in": "Dew Point Temperature"}}, [22000] * 3),
        (LEGEND, {"columns": {"t_cold_in": "Ta"}, "units": {"t_cold_in": "degC"}}, [17000, 16000]),
        ("n;t_cold_in (°C)\n1;No\xa0Data\n2;2,5\n3;off\n", {"missing": ["no data", "Off"]},
         [NAN, 18750, NAN]),
        ("n;t_cold_in (°C)\n1;−99,90\n2;2\n3;-400\n", {"missing": [-99.9, 999]}, [NAN, 19000, NAN]),
        (lambda: book([20], [30], [], ["Source: the site's logger"]), {"sheet": "2024"}, [10000, 5000]),
        (lambda: book([20], [9999]), {"sheet": "#2", "missing": [9999]}, [10000, NAN]),
    ],
    ids=range(8),
)  # fmt: skip
def test_eval_and_a_config_read_the_same(cases, content, keys, duties):
    flags = [
        f"--{key[:-1]}={name}={value}"
        for key in ("columns", "units")
        for name, value in keys.get(key, {}).items()
    ]
    flags += [f"--sheet={keys['sheet']}"] if "sheet" in keys else []
    flags += ["--missing", *keys["missing"]] if "missing" in keys else []
    result = cases(content() if callable(content) else content, *WORDS, *flags)
    np.testing.assert_allclose(result.column("duty", float), duties, err_msg=result.err)
    np.testing.assert_allclose(swept("cases.csv", **keys).duty, duties)


def test_a_refusal_says_how_to_declare_the_words(cases):
    table = "n,t_cold_in\n1,300\n2,Comm Fail\n3,Off\n"
    assert "write --missing 'Comm Fail' --missing Off" in cases(table, *WORDS).err
    with pytest.raises(hxsweep.InputError, match=r'row 3.*write missing = \["Comm Fail", "Off"\]'):
        swept("cases.csv")


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        ([5, 7, 9999], True),
        ([5, -99.9, 6], True),
        ([5, 99.9, 5], True),
        ([95, 98, 99.9], False),
        ([5, 7, 800], False),
    ],
)
def test_a_code_far_from_its_column_draws_a_warning(cases, cells, named):
    result = cases("t_cold_in [degC]\n" + "\n".join(map(str, cells)), *WORDS)
    assert ("for a code that marks a gap, write --missing" in result.err) == named


@pytest.mark.parametrize(
    ("content", "words", "cause"),
    [
        (lambda: book([1]), ["--sheet", "2025"], "Its sheets are #1 '2023', #2 '2024'"),
        (lambda: CLOCK, ["--sheet", "a"], "not a workbook"),
        (lambda: CLOCK, ["--missing", "99,9"], "one number or two"),
        (lambda: EPW + "the end\n", ["--column", "t_cold_in=#7"], "row 12: a row of an EPW file"),
    ],
)
def test_bad_input(cases, content, words, cause):
    status, out, err = cases(content(), *WORDS, *words)
    assert (status, out, err.count("\n"), cause in err) == (2, "", 1, True), err


@pytest.mark.parametrize("dim", ["hour", "time"])
@pytest.mark.parametrize("most_spelled_out", [2, 100])
def test_a_cube_keeps_time_stamps_and_gaps(cli, monkeypatch, dim, most_spelled_out):
    monkeypatch.setattr(case_axes, "_MOST_SPELLED_OUT", most_spelled_out)
    monkeypatch.setattr("hxsweep._config.axes._MOST_SPELLED_OUT", most_spelled_out)
    Path("clock.csv").write_text(CLOCK)
    config = {"model": "rating", "outputs": ["duty"], "grid": {dim: {"cases": "clock.csv"}}, "fixed": FIXED}
    with pytest.warns(hxsweep.InputWarning, match="row 4: t_cold_in is empty"):
        cube = hxsweep.run(config, "clock.zarr").compute()
        xr.testing.assert_equal(hxsweep.sweep(**config), cube)
        xr.testing.assert_identical(hxsweep.run(config, "clock.zarr"), cube)
    assert cube.time.values.tolist() == ["2024-10-27 02:00", "2024-10-27 02:00", "2024-10-27 03:00"]
    np.testing.assert_allclose(cube.duty, [18000, 17000, NAN])
    assert cube.attrs["nan_counts"] == {"duty": {"t_cold_in is empty": 1}}
    Path("clock.csv").unlink(), shutil.rmtree("clock.zarr/duty/c")
    assert cli("verify", "clock.zarr", "--repair").status == 0
    xr.testing.assert_identical(hxsweep.open("clock.zarr"), cube)
    assert "2024-10-27 02:00,17000" in cli("export", "clock.zarr").out.replace(",279.15", "")


def test_a_reduction_reports_the_time_of_its_winner(cli):
    Path("clock.csv").write_text(CLOCK.removesuffix("\n") + "-3\n")
    reduce = {"peak": {"op": "max", "of": "duty", "over": "hour", "report": "time"}}
    config = {"model": "rating", "grid": {"hour": {"cases": "clock.csv"}}, "fixed": FIXED, "reduce": reduce}
    assert hxsweep.run(config, "peak.zarr").peak_time.values.item() == "2024-10-27 03:00"
    assert hxsweep.open("peak.zarr").duty.chunks == ((3,),) and cli("verify", "peak.zarr").status == 0


def test_a_cube_that_was_made_without_the_time_stamps_continues(cli):
    config = {"model": "rating", "outputs": ["duty"], "fixed": FIXED}
    table = {"t_cold_in": [280.0, 290.0]}
    hxsweep.run(config | {"grid": {"hour": {"cases": table}}}, "old.zarr")
    table["time"] = ["2024-01-01", "2024-01-02"]
    cube = hxsweep.run(config | {"grid": {"hour": {"cases": table}}, "outputs": ["duty", "lmtd"]}, "old.zarr")
    assert ("time" in cube.coords, cube.lmtd.size, cli("verify", "old.zarr").status) == (False, 2, 0)


def test_a_weather_files_hours_are_stamped_at_their_start(cli):
    Path("site.epw").write_text(EPW.replace("99.9", "3"))
    with warnings.catch_warnings(action="error"):
        cube = swept("site.epw", columns={"t_cold_in": "Dry Bulb"})
    assert cube.time.values.tolist() == [f"1999-12-31 {hour}:00" for hour in (21, 22, 23)]
    assert cube.hour.values.tolist() == [0, 1, 2]


def test_a_data_frame_and_a_dict_of_arrays():
    times = pd.date_range("2024-10-27 00:00", periods=2, freq="h", tz="UTC").tz_convert("Europe/Berlin")
    cube = swept(
        pd.DataFrame({"air": [4, 6]}, times), columns={"t_cold_in": "air"}, units={"t_cold_in": "degC"}
    )
    assert cube.time.values.tolist() == ["2024-10-27 02:00:00+02:00", "2024-10-27 02:00:00+01:00"]
    for table in (
        {"t_cold_in": ["4 degC", "6 degC"]},
        {"t_cold_in": xr.DataArray([4, 6], attrs={"units": "degC"})},
    ):
        np.testing.assert_allclose([cube.duty, swept(table).duty], [[18000, 17000]] * 2)


@pytest.mark.filterwarnings("ignore::hxsweep.InputWarning")
def test_a_gap_of_any_kind_costs_only_the_outputs_that_need_it(cli):
    table = pd.DataFrame(
        {
            "arrangement": ["counterflow", None, "counterflow", "counterflow"],
            "shells": [1, 1, None, 1],
            "air_side": ["cold", "hot", "cold", None],
            "t_cold_in": 293.15,
        }
    )
    fixed = {name: value for name, value in FIXED.items() if name != "arrangement"}
    config = {
        "model": "rating",
        "outputs": ["duty", "ntu"],
        "grid": {"case": {"cases": table}},
        "fixed": fixed,
    }
    cube = hxsweep.run(config, "gaps.zarr")
    np.testing.assert_allclose(cube.duty[:2], [10000, NAN])
    assert cube.ntu.values == 1 and cli("verify", "gaps.zarr").status == 0

    def switch(x):
        return {"y": 1.0 if x > 0 else 2.0}

    np.testing.assert_array_equal(
        hxsweep.sweep(switch, {"case": {"cases": {"x": [1, NAN, -1]}}}).y, [1, NAN, 2]
    )


def test_columns_of_numbers_that_no_input_takes_are_named():
    table = {"site": ["a", "b"], "t_cold_in": [280, 290], "operating hours": [4000, 8000]}
    with pytest.warns(hxsweep.InputWarning, match="numbers under 'operating hours'. To use"):
        swept(table)
    with warnings.catch_warnings(action="error"):
        swept(table, ignore=["operating hours"])


def test_an_undeclared_column_keeps_its_unit_for_the_expressions():
    fixed = {name: value for name, value in FIXED.items() if name != "t_hot_in"} | {"t_cold_in": 300}
    grid = {"case": {"cases": {"lift [degC]": [10, 20]}}}
    cube = hxsweep.sweep("rating", grid, fixed, ["duty"], derived={"t_hot_in": "t_cold_in + lift"})
    np.testing.assert_allclose(cube.duty, [5000, 10000])


def test_the_limit_of_cases():
    assert swept({"t_cold_in": np.full(10**6, 293.15)}).duty.values[-1] == pytest.approx(10000)
    with pytest.raises(hxsweep.InputError, match="1 to 1,000,000"):
        swept({"t_cold_in": np.full(10**6 + 1, 293.15)})
