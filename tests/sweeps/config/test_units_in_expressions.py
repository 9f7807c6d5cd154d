"""A quantity means the same wherever it stands, in whatever unit, and whichever parts have names."""

import math
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hxsweep
from hxsweep import InputError, InputWarning, evaluate, sweep
from hxsweep._config.config import read_config

pytestmark = pytest.mark.filterwarnings("error::hxsweep.InputWarning")

UA = np.array([1e3, 5e3, 2e4, 1e5])
STREAMS = {"arrangement": "counterflow", "c_hot": 3000, "c_cold": 2000, "t_cold_in": "15 degC"}
FIXED = STREAMS | {"t_hot_in": "80 degC"}
DUTY = 2000 * 65 * (1 - np.exp(-UA / 6000)) / (1 - np.exp(-UA / 6000) * 2 / 3)


def rated(**derived):
    return sweep("rating", {"ua": UA}, FIXED, derived=derived)


def test_a_named_difference_is_one_in_a_condition():
    least = {"op": "min", "of": "ua", "over": "ua", "where": "approach < limit"}
    derived = {"approach": "t_hot_in - t_cold_out", "limit": "'5 degC'"}
    assert sweep("rating", {"ua": UA}, FIXED, derived=derived, reduce={"least": least}).least == 2e4


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("duty / ua > '5 degC'", DUTY / UA > 5),
        ("2 * lmtd > '9 degF'", 2 * DUTY / UA > 5),
        ("(t_hot_in + t_cold_out) / 2 > '70 degC'", 47.5 + DUTY / 4000 > 70),
        ("(c_hot * t_hot_in + c_cold * t_cold_out) / (c_hot + c_cold) > '75 degC'", 54 + DUTY / 5000 > 75),
        ("t_hot_in - '5 degC' > t_cold_out", DUTY / 2000 < 60),
        ("t_cold_out - '20 degC' > lmtd", DUTY / 2000 - 5 > DUTY / UA),
        ("interp(t_cold_out, ['15 degC', '80 degC'], [0, 1])", DUTY / 130000),
    ],
)
def test_temperatures_and_differences(text, expected):
    assert_allclose(rated(y=text).y, expected)


def test_a_new_input_is_a_difference_where_its_use_shows_it():
    cube = sweep(
        "rating", {"lift": ["10 degC"]}, STREAMS | {"ua": 1}, derived={"t_hot_in": "t_cold_in + lift"}
    )
    assert (cube.t_hot_in.values[0], cube.lift.item(), cube.lift.units) == (298.15, 10, "K")
    assert read_config(dict(cube.attrs["config"])).sweep.variable("lift").difference
    solve = {"ua": {"equation": "t_hot_in - t_cold_out == gap", "between": [1, 1e6]}}
    assert_allclose(sweep("rating", {"gap": ["3 degC"]}, FIXED, solve=solve).t_cold_out, 350.15)


@hxsweep.model(inputs={"flow": "kg/s"}, outputs={"duty": "kW", "pump": "W", "t_out": "degC"})
def heater(flow):
    return {"duty": 100 * flow, "pump": 500 * flow, "t_out": 20 * flow}


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("0.9 * duty <= '190 kW'", [1, 1, 0]),
        ("1000 * duty <= '250 kW'", [1, 1, 0]),
        ("duty <= 250", [1, 1, 0]),
        ("duty + pump", [100.5, 201, 301.5]),
        ("duty + pump / 1000", [100.5, 201, 301.5]),
        ("duty / '200 kW'", [0.5, 1, 1.5]),
        ("t_out >= '104 degF'", [0, 1, 1]),
        ("'293.15 K' / t_out", 293.15 / np.array([293.15, 313.15, 333.15])),
        ("t_out - '2 K'", [18, 38, 58]),
        ("t_out - '283.15 K'", [10, 30, 50]),
        ("t_out > '77 K'", [1, 1, 1]),
        ("pump / t_out", [500 / 293.15, 1000 / 313.15, 1500 / 333.15]),
        ("duty / '10 kW/K' + t_out", [30, 60, 90]),
        ({"expression": "pump", "unit": "kW"}, [0.5, 1, 1.5]),
        ({"expression": "pump / 1000", "unit": "kW"}, [0.5, 1, 1.5]),
        ({"expression": "0.5 * pump", "unit": "kW"}, [0.25, 0.5, 0.75]),
        ({"expression": "t_out", "unit": "K"}, [293.15, 313.15, 333.15]),
        ({"expression": "t_out + 273.15", "unit": "K"}, [293.15, 313.15, 333.15]),
    ],
)
def test_declared_scales(entry, expected):
    assert_allclose(sweep(heater, {"flow": [1, 2, 3]}, derived={"y": entry}).y, expected)


@pytest.mark.parametrize(("k", "expected"), [("2 K", 18), ("283.15 K", 10)])
def test_a_few_kelvin_are_a_difference_beside_degrees_celsius(k, expected):
    assert_allclose(sweep(heater, {"flow": [1]}, {"k": k}, derived={"y": "t_out - k"}).y, expected)


def test_a_difference_or_a_step_has_no_offset_in_a_declared_degc():
    @hxsweep.model(inputs={"t": "degC", "rise": {"unit": "degC", "difference": True}})
    def warmed(t, rise):
        return t + rise

    cube = sweep(warmed, {"t": {"start": "283.15 K", "stop": 20, "step": "5 K"}, "rise": ["2 K", "9 degF"]})
    assert_allclose(cube.warmed, [[12, 15], [17, 20], [22, 25]])


def test_a_derived_name_gets_its_unit():
    cube = rated(rise="t_cold_out - t_cold_in", again="duty / rise", cost="900 * ua**0.8", kw="duty / 1000")
    assert [cube[name].units for name in ("rise", "again", "cost", "kw")] == ["K", "W/K", "", ""]
    assert cube.rise.units_metadata == "temperature: difference"
    assert sweep(heater, {"flow": [1]}, derived={"y": "duty / flow"}).y.units == "kJ/kg"
    assert rated(y="0.09 * duty - 4 * ua - 2 / c_cold").y.units == ""
    shown = rated(
        rise={"expression": "t_cold_out - t_cold_in", "unit": "degF"},
        out={"expression": "t_cold_out", "unit": "degC"},
    )
    assert_allclose([shown.rise, shown.out], [1.8 * DUTY / 2000, 15 + DUTY / 2000])


def test_what_cannot_be_worked_out_is_said():
    with pytest.warns(InputWarning, match="adds 'duty' in W and 'lmtd' in K"):
        rated(y="duty + lmtd")
    with pytest.warns(InputWarning, match="leave out either the factor or the unit"):
        rated(y="duty / 1000 > '100 kW'")
    with pytest.raises(InputError, match="temperature or a difference"):
        rated(y="t_hot_in - '5 degC'")
    with pytest.warns(InputWarning, match="dt in degF is read as a difference"):
        assert evaluate(lambda dt: 9 * dt, dt="10 degF")["result"] == pytest.approx(50)
    with pytest.warns(InputWarning, match="angle in deg is converted to radians"):
        evaluate(lambda angle: angle**0.3, angle="60 deg")


def test_a_functions_graph_shows_how_to_read_its_inputs():
    assert evaluate(lambda t_in, x: t_in + x, t_in="60 degC", x="9 degF")["result"] == pytest.approx(338.15)
    assert evaluate(lambda t_in: 2 * t_in, t_in="60 C")["result"] == 666.3
    assert evaluate(lambda x: x + 273.15, x="60 degC")["result"] == 333.15
    for function in (
        lambda angle: np.cos(angle),
        lambda angle: np.cos(np.radians(angle)),
        lambda angle: np.cos(angle * math.pi / 180),
    ):
        assert evaluate(function, angle="60 deg")["result"] == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(12))
def test_units_and_names_do_not_change_a_random_expression(seed):
    rng, values, named = random.Random(seed), {"t_cold_out": 288.15 + DUTY / 2000, "lmtd": DUTY / UA}, {}

    def leaf(is_level):
        kelvin = rng.uniform(280, 360) if is_level else rng.uniform(1, 30)
        if rng.random() < 0.5:
            return ("t_cold_out" if is_level else "lmtd",) * 2
        typed = rng.choice(
            [f"{kelvin - 273.15 * is_level!r} degC", f"{1.8 * kelvin - 459.67 * is_level!r} degF"]
        )
        return repr(kelvin), f"'{typed}'"

    def tree(is_level, depth):
        """A text in kelvin, and the same in other units and with names. Its left end is always a variable."""
        if not depth:
            return ("t_cold_out" if is_level else "lmtd",) * 2
        forms = [("{} + {}", is_level, False), ("maximum({}, {})", is_level, is_level)]
        forms += (
            [("({} + {}) / 2", True, True)]
            if is_level
            else [("{} - {}", True, True), ("2 * {} + {}", False, False)]
        )
        form, left, right = rng.choice(forms)
        parts = tree(left, depth - 1), leaf(right) if rng.random() < 0.6 else tree(right, depth - 1)
        plain, typed = (f"({form.format(*each)})" for each in zip(*parts, strict=True))
        if rng.random() < 0.5:
            named[name := f"part{len(named)}"] = typed
            return plain, name
        return plain, typed

    plain, typed = tree(False, 4)
    cube = rated(**named, y=f"minimum({typed}, 1000 * lmtd)")
    assert_allclose(
        cube.y, np.minimum(eval(plain, {"maximum": np.maximum}, values), 1000 * values["lmtd"]), rtol=1e-9
    )
