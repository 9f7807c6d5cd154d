import math
import subprocess
import sys
import warnings

import numpy as np
import pint
import pytest

import hxsweep
from hxsweep._config.config import read_config
from hxsweep._declaring.values import read_number
from hxsweep._declaring.variable import Variable
from hxsweep._models import MODELS, find_model
from hxsweep._units.converting import convert
from hxsweep._units.showing import shown_in

BTU, POUND, FOOT = 1055.056, 0.45359237, 0.3048
RATED = {"arrangement": "counterflow", "ua": 1000, "c_hot": 1000, "c_cold": 1000, "t_cold_in": 300}


@pytest.fixture(scope="module")
def registry():
    own = pint.UnitRegistry()
    own.define("boiler = 250 * watt")
    return own


def read(model, name, raw):
    return read_number(find_model(model).input[name], raw)


def axis(model, name, spec):
    example = find_model(model).example
    fixed = {k: v for k, v in example.items() if k != name and not isinstance(v, list | dict)}
    grid = {k: v for k, v in example.items() if k != name and k not in fixed}
    return hxsweep.sweep(model, grid | {name: spec}, fixed)[name].values.tolist()


@pytest.mark.parametrize(
    "text",
    ["67 degC", "67degC", "67 °C", "67° C", "67 ºC", "67 ℃", "67 deg C", "67 DEGC", "67 C", "67 oC",
     "67 Celsius", "67\xa0°c", "152.6 degF", "152.6 °F", "152.6 F", "612.27 degR", "340.15 K", "340.15 k"],
)  # fmt: skip
def test_a_temperature_is_the_double_that_its_kelvin_would_be(text):
    assert read("rating", "t_hot_in", text) == 340.15


@pytest.mark.parametrize("text", ["5 degC", "5 K", "9 degF", "5 delta_degC", "9 °F"])
def test_a_difference_has_no_offset(text):
    assert read("glide", "approach", text) == 5


@pytest.mark.parametrize(
    ("model", "name", "text", "expected"),
    [
        ("cost", "flow_cold", "5000 kg/h", 5000 / 3600),
        ("cost", "flow_cold", "5 t/h", 5000 / 3600),
        ("cost", "flow_cold", "5000 KG/H", 5000 / 3600),
        ("cost", "flow_cold", "3600 lb/hr", POUND),
        ("rating", "ua", "2.5 kW/K", 2500),
        ("rating", "ua", "2.5 kW/°C", 2500),
        ("rating", "ua", "2.5 kw/k", 2500),
        ("rating", "c_hot", "inf kW/K", math.inf),
        ("terminals", "duty", "2 MW", 2e6),
        ("terminals", "duty", "2 mW", 2e-3),
        ("terminals", "duty", "3.6 MMBtu/h", 1000 * BTU),
        ("cost", "u", "800 W/(m2 K)", 800),
        ("cost", "u", "800 W/m2K", 800),
        ("cost", "u", "800 W/m²K", 800),
        ("cost", "u", "800 W/m^2/K", 800),
        ("cost", "u", "800 W/(m²·°C)", 800),
        ("cost", "u", "800 W/m2.K", 800),
        ("cost", "u", "800 W m-2 K-1", 800),
        ("cost", "u", "800 W·m⁻²·K⁻¹", 800),
        ("cost", "u", "0.8 kW/(m**2*K)", 800),
        ("cost", "u", "1 Btu/h-ft2-F", BTU / 3600 / FOOT**2 * 1.8),
        ("cost", "u", "1 Btu/(h ft2 degF)", BTU / 3600 / FOOT**2 * 1.8),
        ("cost", "cp_hot", "4.186 kJ/kgK", 4186),
        ("cost", "cp_hot", "4.186 kJ/kg K", 4186),
        ("duct", "conductivity_in", "0.6 W/mK", 0.6),
        ("duct", "viscosity_in", "1 mPa.s", 1e-3),
        ("duct", "viscosity_in", "30 µPa s", 3e-5),
        ("duct", "d_inner", "1 in", 0.0254),
        ("cost", "p_hot_in", "2 bar", 2e5),
        ("cost", "p_hot_in", "2 bar(a)", 2e5),
        ("cost", "p_hot_in", "1 psia", POUND * 9.80665 / 0.0254**2),
        ("cost", "exergy_price", "0.25 1/kWh", 0.25 / 3.6e6),
        ("cost", "exergy_price", "0.25/kWh", 0.25 / 3.6e6),
        ("cost", "interest_rate", "15 %", 0.15),
        ("cost", "interest_rate", "15 %/year", 0.15),
        ("cost", "payback_years", "10 years", 10),
        ("cost", "payback_years", "18 month", 1.5),
        ("cost", "hours_per_year", "7200 h", 7200),
        ("cost", "hours_per_year", "7200 h/year", 7200),
        ("cost", "hours_per_year", "300 day", 7200),
        ("exchanger", "c_ratio", "30%", 0.3),
        ("exchanger", "ntu", "2 -", 2),
        ("thermoacoustic", "phase", "90 deg", math.pi / 2),
        ("thermoacoustic", "phase", "90°", math.pi / 2),
        ("thermoacoustic", "frequency", "0.3 kHz", 300),
        ("thermoacoustic", "frequency", "300 1/s", 300),
        ("thermoacoustic", "frequency", "3000 rpm", 50),
        ("thermoacoustic", "frequency", "100 rad/s", 100 / (2 * math.pi)),
        ("thermoacoustic", "time", "2 ms", 0.002),
    ],
)
def test_units_as_engineers_write_them(model, name, text, expected):
    assert read(model, name, text) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("model", "name", "text", "cause"),
    [
        ("rating", "ua", "5 kW", "wrong dimension"),
        ("rating", "ua", "5 W/mK", "wrong dimension"),
        ("rating", "t_hot_in", "5 bar", "wrong dimension"),
        ("rating", "t_hot_in", "67 delta_degC", "difference"),
        ("exchanger", "ntu", "30 deg", "wrong dimension"),
        ("exchanger", "ntu", "3 K", "wrong dimension"),
        ("thermoacoustic", "phase", "5 %", "wrong dimension"),
        ("cost", "payback_years", "5 %", "wrong dimension"),
        ("cost", "p_hot_in", "2 barg", "gauge"),
        ("cost", "flow_cold", "5 ton/h", "ambiguous"),
        ("cost", "exergy_price", "0.25 $/kWh", "currency"),
        ("terminals", "duty", "2 MBtu/h", "ambiguous"),
        ("terminals", "duty", "2 mw", "letter case"),
        ("terminals", "duty", "2 furlongz", "unknown unit"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_by_name(model, name, text, cause):
    with pytest.raises(hxsweep.InputError, match=f"{name}.*{cause}"):
        read(model, name, text)


@pytest.mark.parametrize(
    "text",
    ["2*3", "1/3", "2 + 2", "2 pi", "1 W**9**9**9", "1 (W^9)^9^9", "1 10*W", "1 __import__('os')",
     "1 W" + "*m/m" * 99, "1 " + "(" * 70, "1 W;", "1 ()", "1 nan"],
)  # fmt: skip
@pytest.mark.parametrize(("model", "name"), [("terminals", "duty"), ("exchanger", "ntu")])
def test_nothing_is_evaluated(model, name, text):
    with pytest.raises(hxsweep.InputError, match=name):
        read(model, name, text)


@pytest.mark.parametrize("model", MODELS)
def test_every_declared_unit_can_be_read(model):
    declared = find_model(model)
    for variable in (*declared.inputs, *declared.outputs):
        if variable.unit != "1":
            assert convert(variable, 2.0, f"({variable.unit})") == 2


def test_evaluate_takes_text_and_quantities_from_any_registry(registry):
    # Balanced counterflow at NTU 1 transfers half of C·ΔT.
    for inlet in (["126.85 degC", "500 K"], registry.Quantity(np.array([126.85, 226.85]), "degC")):
        inputs = RATED | {"t_hot_in": inlet, "ua": registry.Quantity(4, "boiler/K"), "c_hot": "1 kW/K"}
        assert hxsweep.evaluate("rating", ["duty"], **inputs)["duty"] == pytest.approx([5e4, 1e5], rel=1e-14)


def test_quantities_follow_the_same_rules_as_text(registry):
    assert read("glide", "approach", registry.Quantity(5, "degC")) == 5
    assert read("thermoacoustic", "frequency", 3000 * registry.rpm) == 50
    assert read("exchanger", "ntu", registry.Quantity(2)) == 2
    with pytest.raises(hxsweep.InputError, match=r"t_hot_in.*wrong dimension"):
        hxsweep.evaluate("rating", t_hot_in=np.ones(2) * registry.meter, **RATED)


def test_grid_axes_take_units(registry):
    kelvin = [333.15, 343.15, 353.15]
    for spec in (
        {"start": "60 degC", "stop": "80 degC", "step": "10 degC"},
        {"start": "140 degF", "stop": "176 degF", "step": "18 degF"},
        {"start": registry.Quantity(60, "degC"), "stop": "353.15 K", "num": 3},
        ["60 degC", 343.15, "176 degF"],
        registry.Quantity(np.array([140, 158, 176]), "degF"),
    ):
        assert axis("rating", "t_hot_in", spec) == kelvin
    assert axis("glide", "approach", {"start": "1 degC", "stop": "3 degC", "step": "1 degC"}) == [1, 2, 3]


def test_a_config_holds_si_values():
    config = {"model": "rating", "grid": {"ua": ["1 kW/K"]}, "fixed": RATED | {"t_hot_in": "67 degC"}}
    del config["fixed"]["ua"]
    described = read_config(config).sweep.describe()
    assert (described["grid"]["ua"], described["fixed"]["t_hot_in"]) == ([1000], 340.15)


def test_only_a_bare_low_temperature_is_taken_for_celsius(registry):
    with pytest.warns(hxsweep.InputWarning, match="t_hot_in.*Celsius"):
        hxsweep.evaluate("rating", ["duty"], **RATED | {"t_hot_in": [90, 400]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read("rating", "t_cold_in", "77 K") == read("rating", "t_cold_in", 77 * registry.K) == 77
        assert read("glide", "approach", 5) == 5


def test_pint_is_imported_only_for_a_unit_that_needs_it():
    script = (
        "import sys, hxsweep\n"
        f"hxsweep.evaluate('rating', ['ntu'], t_hot_in='400 K', **{RATED})\n"
        "print('pint' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


TEMPERATURE, GAP = Variable("t", "", unit="K"), Variable("gap", "", unit="K", difference=True)


@pytest.mark.parametrize(
    ("variable", "unit", "si", "expected"),
    [
        (TEMPERATURE, "degC", [340.15, 273.16, 273.15], [67, 0.01, 0]),
        (TEMPERATURE, "°F", [340.15, 233.15], [152.6, -40]),
        (TEMPERATURE, "K", [340.15], [340.15]),
        (GAP, "degC", [5], [5]),
        (GAP, "degF", [5], [9]),
        (Variable("share", ""), "%", [0.07, 1], [7, 100]),
        (Variable("duty", "", unit="W"), "kW", [2500, math.inf], [2.5, math.inf]),
        (Variable("flow", "", unit="m^3/s"), "L/min", [0.001], [60]),
        (Variable("frequency", "", unit="Hz"), "rpm", [50], [3000]),
    ],
)
def test_values_are_shown_in_a_unit_and_read_back(variable, unit, si, expected):
    shown = shown_in(variable, unit)
    assert (shown.unit, shown.from_si(si).tolist(), shown.to_si(expected).tolist()) == (unit, expected, si)


def test_showing_costs_no_more_than_rounding_and_keeps_a_nans_reason():
    kelvin = np.random.default_rng(1).uniform(1, 2000, 10_000)
    shown = shown_in(TEMPERATURE, "degF")
    assert shown.from_si(kelvin) == pytest.approx(kelvin * 1.8 - 459.67, rel=0, abs=5e-12)
    marked = np.array([0x7FF8_0000_0000_0005], np.uint64)
    assert shown.from_si(marked.view(float)).view(np.uint64) == marked


@pytest.mark.parametrize(
    ("variable", "unit", "cause"),
    [
        (TEMPERATURE, "kW", "wrong dimension"),
        (TEMPERATURE, "%", "wrong dimension"),
        (TEMPERATURE, "delta_degC", "difference"),
        (TEMPERATURE, "", "unknown unit"),
        (TEMPERATURE, 5, "must be text"),
        (Variable("gain", ""), "dB", "logarithmic"),
        (Variable("side", "", labels=("hot", "cold")), "K", "no unit"),
        (Variable("valid", "", dtype="bool"), "%", "no unit"),
        (Variable("price", "", unit="EUR"), "kW", "no other unit"),
    ],
)
def test_a_unit_that_cannot_show_a_variable_is_refused_by_name(variable, unit, cause):
    with pytest.raises(hxsweep.InputError, match=f"^{variable.name}.*{cause}"):
        shown_in(variable, unit)
