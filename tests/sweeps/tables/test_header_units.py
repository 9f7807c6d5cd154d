"""Units as process engineers type them, in values, in headers and in netCDF."""

import sys
from pathlib import Path

import cf_units
import openpyxl
import pytest
import xarray as xr

import hxsweep
from hxsweep._declaring.variable import Variable
from hxsweep._units import converting
from hxsweep._units.converting import convert
from hxsweep._units.showing import _US, shown_in, units_in_system

BTU, POUND, FOOT, GALLON = 1055.056, 0.45359237, 0.3048, 231 * 0.0254**3
OWN = """
import hxsweep

@hxsweep.model(inputs={"p": "Pa", "v": "m^3/s", "t": "K"})
def declared(p=1.0, v=1.0, t=256.0):
    return {"y": p * v * t / 256}

def plain(x):
    return {"y": x, "rise": x}

def heater(t_in, dt, metal):
    return {"t_out": t_in + dt * {"steel": 1, "copper": 2}[metal]}
"""


@pytest.fixture
def read(cases):
    Path("own.py").write_text(OWN)

    def call(header, name, *words):
        model = "own.py:plain" if name == "x" else "own.py:declared"
        return cases(f'run,"{header}"\n1,250\n', model, "--column", f"{name}=#2", *words)

    return call


@pytest.mark.parametrize(
    ("unit", "si", "size"),
    [
        ("bbl/d", "m^3/s", 42 * GALLON / 86400),
        ("KBBL/D", "m^3/s", 42e3 * GALLON / 86400),
        ("MGD", "m^3/s", 1e6 * GALLON / 86400),
        ("ML/MIN", "m^3/s", 1e-6 / 60),
        ("am3/h", "m^3/s", 1 / 3600),
        ("M3/H", "m^3/s", 1 / 3600),
        ("m3 s-1", "m^3/s", 1),
        ("lbm/hr", "kg/s", POUND / 3600),
        ("kt/h", "kg/s", 1e6 / 3600),
        ("T/H", "kg/s", 1 / 3.6),
        ("lbmol/h", "mol/s", 1000 * POUND / 3600),
        ("kg/cm2a", "Pa", 98066.5),
        ("kPa(a)", "Pa", 1000),
        ("mb", "Pa", 100),
        ("in. w.c.", "Pa", 0.0254 * 9806.65),
        ("cp", "Pa*s", 1e-3),
        ("mPas", "Pa*s", 1e-3),
        ("W/m2K", "W/(m^2*K)", 1),
        ("kcal/hm2C", "W/(m^2*K)", 4184 / 3600),
        ("Btu/lb-F", "J/(kg*K)", BTU / POUND * 1.8),
        ("MM Btu/hr", "W", 1e6 * BTU / 3600),
        ("MWth", "W", 1e6),
        ("MM", "m", 1e-3),
        ("mils", "m", 2.54e-5),
    ],
)
def test_a_trade_unit_is_the_same_whether_or_not_the_input_declares_its_own(unit, si, size):
    for declared in (si, ""):
        assert convert(Variable("x", "", unit=declared), 1.0, unit) == pytest.approx(size, rel=1e-12)
    assert convert(Variable("x", "", unit=unit), size, si) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(
    "unit",
    [
        "Mlb/h",
        "MBPD",
        "mt/h",
        "nm3/h",
        "kNm3/h",
        "m3(n)/h",
        "km3/h",
        "Mm3/d",
        "gr/s",
        "kg/cm2g",
        "barü",
        "TON",
    ],
)
def test_a_trade_unit_with_two_meanings_is_refused(unit):
    with pytest.raises(hxsweep.InputError, match=r"ambiguous|standard conditions|gauge"):
        convert(Variable("x", "", unit=""), 1.0, unit)


@pytest.mark.parametrize(
    ("header", "name", "cause"),
    [
        *((header, name, "gauge") for header in ("p in psig", "p / psig", "steam_psig") for name in "px"),
        ("p in barg", "p", "gauge"),
        ("p (barg) mean", "p", "gauge"),
        ("V in m3/uur", "v", "unknown unit"),
        ("V in m3/uur", "x", "unknown unit"),
        ("V Nm3/h", "v", "standard conditions"),
        ("V in kg/h", "v", "wrong dimension"),
        ("p in kW", "p", "wrong dimension"),
    ],
)
def test_a_chosen_headers_unit_is_not_dropped(read, header, name, cause):
    status, out, err = read(header, name)
    assert (status, out, cause in err) == (2, "", True), err


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("steam_bar", "p", 250e5),
        ("steam kPa", "p", 250e3),
        ("p (bar) mean", "p", 250e5),
        ("flow_m3_h", "v", 250 / 3600),
        ("flow_lpm", "v", 0.25 / 60),
        ("T_K", "t", 250 / 256),
        ("T hot in", "t", 250 / 256),
        ("T_min", "t", 250 / 256),
        ("p in bar", "x", 250e5),
    ],
)
def test_a_chosen_headers_unit_is_read(read, header, name, value):
    result = read(header, name)
    assert (result.column("y", float), result.err) == ([pytest.approx(value)], "")


@pytest.mark.parametrize(("header", "name"), [("T_F", "t"), ("V in kuub", "v"), ("steam_bar", "x")])
def test_a_word_that_may_be_a_unit_is_named(read, header, name):
    result = read(header, name)
    assert (result.column(name, float), f"--unit {name}=UNIT" in result.err) == ([250], True)


def test_undeclared_columns_are_what_the_function_makes_of_them(read, cases):
    result = cases("t_in [degC],dt [degF],metal\n20,9,steel\n20,9,copper\n", "own.py:heater")
    assert (result.column("t_out", float), result.err) == (pytest.approx([298.15, 303.15]), "")


def test_an_undeclared_output_is_a_difference_by_its_name_or_the_user_is_told(read):
    result = read("a", "x", "--unit", "rise=degC", "y=degC")
    assert result.column("rise [degC]", float) == [250]
    assert "y is taken for a temperature" in result.err


@pytest.mark.parametrize(("cells", "read_as"), [([700, "1.800"], None), ([0.5, "1.800"], None),
                                                (["0.5", "1.800"], 1.8), ([700, 1.812], 1.812)])  # fmt: skip
def test_text_in_a_workbook_is_as_doubtful_as_in_a_csv(read, cases, cells, read_as):
    book = openpyxl.Workbook()
    for cell in ["x", *cells]:
        book.active.append([cell])
    book.save("book.xlsx")
    result = cases(Path("book.xlsx").read_bytes(), "own.py:plain")
    assert result.column("y", float)[1] == read_as if read_as else "'1.800' is ambiguous" in result.err


@pytest.mark.parametrize(
    ("si", "unit"),
    [
        *((si, us) for si, us in _US.items()),
        ("W/(m^2*K)", "W/m2C"),
        ("W/(m^2*K)", "kcal/h-m2-C"),
        ("m^3/s", "bbl/d"),
        ("m^3/s", "l/min"),
        ("kg/s", "t/h"),
        ("Pa", "mbar"),
        ("Pa*s", "cP"),
        ("J", "kWh"),
        ("s", "year"),
        ("1", "%"),
        ("K", "°C"),
    ],
)
def test_udunits_reads_what_is_written_to_netcdf(si, unit):
    shown = shown_in(Variable("x", "", unit=si), unit)
    written = cf_units.Unit(shown.attributes()["units"])
    assert written.convert(float(shown.from_si(300)), si) == pytest.approx(300, rel=2e-7)  # two Btu's differ


def test_netcdf_spells_a_declared_unit_for_udunits(cli):
    Path("own.py").write_text(
        'import hxsweep\n@hxsweep.model(outputs={"u": "W/m2C"})\ndef f(x):\n    return {"u": x}\n'
    )
    Path("own.toml").write_text('model = "own.py:f"\ngrid.x = [1, 2]\n')
    assert cli("export", "own.toml", "own.nc").status == 0
    with xr.open_dataset("own.nc") as cube:
        assert cf_units.Unit(cube.u.units) == cf_units.Unit("W m-2 K-1")
        assert "units" not in cube.x.attrs


def test_a_derived_difference_is_exported_without_an_offset(cli):
    Path("rise.toml").write_text(
        'model = "rating"\noutputs = ["rise"]\nderived.rise = "t_cold_out - t_cold_in"\ngrid.ua = [1000]\n'
        'fixed = { arrangement = "counterflow", c_hot = 1000, c_cold = 1e3, t_hot_in=360, t_cold_in=300 }\n'
    )
    assert cli("run", "rise.toml").status == 0
    for source in ("rise.toml", "rise.zarr"):
        assert cli("export", source, "--unit", "rise=degC").out == "ua,rise [degC]\n1000,30\n"
        assert cli("export", source, "--units", "US").out.endswith(",54\n")


def test_every_quantity_has_a_us_unit():
    own = {"a": "kW", "b": "m^2", "c": "kg/m^3", "d": "1/K", "e": "Hz", "f": "1", "g": "W/(K*m^2)"}
    us = {"a": "Btu/h", "b": "ft^2", "c": "lb/ft^3", "d": "1/degF", "e": "Hz", "g": "Btu/(h*ft^2*degF)"}
    assert units_in_system("us", own) == us
    with pytest.warns(hxsweep.InputWarning, match="no unit is declared for duty"):
        assert units_in_system("US", {"duty": ""}) == {}


def test_a_failed_import_of_pint_is_no_unknown_unit(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pint", None)
    monkeypatch.setattr(converting, "_registry", converting._registry.__wrapped__)
    status, _, err = cli("eval", "cost", "p_hot_in=2 decibar")
    assert (status, "pint, which cannot be imported" in err) == (1, True)
