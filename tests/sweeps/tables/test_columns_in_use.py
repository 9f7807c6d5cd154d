"""Columns of flags, counts, durations and time stamps, through a run, a reduction, an extension and a fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hxsweep

pytestmark = pytest.mark.filterwarnings("error::hxsweep.InputWarning")
# In balanced counterflow at NTU 1, these inlets give 15, 10 and 5 kW.
FIXED = {"arrangement": "counterflow", "ua": 1000, "c_hot": 1000, "c_cold": 1000, "t_hot_in": 310}
INLETS = {"t_cold_in": [280, 290, 300]}
HEATER = "def heater(x, on):\n    return {'y': 2 * x if on else x, 'profile': [x, 3 * x]}\n"


def rating(cases, **more):
    return {"model": "rating", "outputs": ["duty"], "fixed": FIXED, "grid": {"hour": {"cases": cases}}} | more


def total(cases, **keys):
    return hxsweep.sweep(**rating(cases, reduce={"s": {"op": "sum", "of": "duty", "over": "hour", **keys}})).s


def test_false_in_a_file_is_false_to_a_script_and_an_array_is_not_dropped_in_silence(cli):
    Path("heater.py").write_text(HEATER)
    Path("on.csv").write_text("x,on\n1,TRUE\n1,FALSE\n3,true\n")
    cube = hxsweep.run({"model": "heater.py:heater", "grid": {"case": {"cases": "on.csv"}}}, "on.zarr")
    assert cube.y.values.tolist() == [2, 1, 6]
    result = cli("eval", "heater.py:heater", "--cases", "on.csv")
    assert [line.split(",")[2] for line in result.out.split()] == ["y", "2", "1", "6"]
    assert "element=0" in result.err


def test_a_script_may_compare_with_the_word_in_a_file(cli):
    Path("on.csv").write_text("x,on\n1,TRUE\n1,FALSE\n")
    config = {"model": lambda x, on: x * (2 if on == "TRUE" else 3), "grid": {"case": {"cases": "on.csv"}}}
    assert hxsweep.run(config, "on.zarr").result.values.tolist() == [2, 3]


def test_cases_may_repeat_a_count(cli):
    def stack(x, plates: int):
        return {"y": sum(x for _ in range(plates))}

    cases = pd.DataFrame({"x": [1, 2, 4], "plates": [3, 2, 3]})
    cube = hxsweep.run({"model": stack, "grid": {"case": {"cases": cases}}}, "stack.zarr")
    assert cube.y.values.tolist() == [3, 4, 12]


def test_a_column_of_flags_is_a_condition():
    assert total(pd.DataFrame(INLETS | {"on": [True, False, True]}), where="on") == pytest.approx(20e3)


@pytest.mark.parametrize("spans", [pd.to_timedelta([60, 30, 120], "min"), ["1 h", "30 min", "2 h"]])
def test_durations_weight_a_sum_and_give_it_its_unit(spans):
    heat = total(pd.DataFrame(INLETS | {"span": spans}), weights="span")
    assert (float(heat), heat.units) == (pytest.approx(30e3 * 3600), "J")


def test_a_column_of_unlike_units_is_refused():
    with pytest.raises(hxsweep.InputError, match="'h' and 'kg', which do not measure the same thing"):
        total(INLETS | {"span": ["1 h", "3 kg", "2 h"]}, weights="span")


@pytest.mark.parametrize("step", ["12h", "500ms"])
def test_new_rows_extend_a_cube_whose_stamps_were_written_more_briefly(cli, step):
    table = pd.DataFrame(INLETS, pd.date_range("2024-01-01", periods=3, freq=step))
    hxsweep.run(rating(table[::2]), "year.zarr")
    cube = hxsweep.run(rating(table), "year.zarr", extend=True)
    np.testing.assert_allclose(cube.duty, [15e3, 10e3, 5e3])


def test_a_workbooks_stamps_have_one_form_at_midnight_too(cli):
    times = pd.date_range("2024-01-01", periods=3, freq="12h")
    pd.DataFrame(INLETS | {"time": times}).to_excel("log.xlsx", index=False)
    assert list(pd.to_datetime(hxsweep.sweep(**rating("log.xlsx")).time.values)) == list(times)


def test_a_gap_spoils_only_its_own_optimum(cli):
    def valley(x, centre):
        return {"cost": (x - centre) ** 2}

    config = {"model": valley, "optimise": {"minimise": "cost", "over": {"x": [0, 5]}}}
    with pytest.warns(hxsweep.InputWarning, match="centre is empty"):
        cube = hxsweep.run(config | {"grid": {"case": {"cases": {"centre": [2, np.nan, 7]}}}}, "best.zarr")
    np.testing.assert_allclose(cube.x, [2, np.nan, 5], rtol=1e-6)


def inlet_error(readings, **keys):
    """The duty falls by 500 W for each kelvin of the inlet, and there are four readings."""
    return hxsweep.fit("rating", readings, {"t_cold_in": 285}, fixed=FIXED, **keys).std_error.item()


@pytest.mark.parametrize(
    "sigma", [{"sigma_duty [W]": 100}, {"sigma_duty [kW]": 0.1}, {"sigma_duty": "100 W"}, {"sigma_duty": 0.1}]
)
def test_a_column_of_sigmas_is_converted_once(sigma):
    readings = pd.DataFrame({"duty": [10, 10.1, 9.9, 10], **sigma})
    assert inlet_error(readings, units={"duty": "kW"}) == pytest.approx(100 / 500 / 2)


def test_a_bare_sigma_of_a_temperature_is_in_the_unit_given_for_the_readings():
    readings = pd.DataFrame({"t_hot_out": [80, 80.1, 79.9, 80], "sigma_t_hot_out": 0.18})
    assert inlet_error(readings, units={"t_hot_out": "degF"}) == pytest.approx(0.1 / 0.5 / 2)


@pytest.mark.parametrize(("sigma", "words"), [(0.1, "read in K and not in degF"), ("1 %", "in kelvin")])
def test_a_sigma_that_may_have_been_meant_in_the_headers_unit_is_named(sigma, words):
    with pytest.warns(hxsweep.InputWarning, match=words):
        inlet_error({"t_hot_out [degF]": [80, 80.1, 79.9, 80]}, sigma=sigma)


def test_a_measured_profile_is_fitted_element_by_element():
    def wall(t, step):
        return {"profile": [t, t + step, t + 2 * step]}

    readings = {"t": [0, 0, 5, 5], "element": [0, 2, 1, 2], "profile": [0, 6, 8, 11.9]}
    assert hxsweep.fit(wall, readings, {"step": 1}).estimate.item() == pytest.approx(28.8 / 9)


@pytest.mark.parametrize(
    ("unit", "system", "shown", "value"),
    [
        ("L/min", "SI", "m^3/s", 1e-3),
        ("kJ/kmol", "SI", "J/mol", 60),
        ("kJ/kmol", "US", "Btu/lbmol", 60 / 2.326),
    ],
)
def test_a_system_of_units_has_the_trades_own_names(cli, unit, system, shown, value):
    declaration = f"@hxsweep.model(outputs={{'y': '{unit}'}})"
    Path("same.py").write_text(f"import hxsweep\n{declaration}\ndef same(x):\n    return {{'y': x}}\n")
    header, row = cli("eval", "same.py:same", "x=60", "--units", system).out.splitlines()
    assert (header, float(row)) == (f"y [{shown}]", pytest.approx(value, rel=1e-6))
