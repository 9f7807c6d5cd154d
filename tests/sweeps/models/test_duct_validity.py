"""The duct models obey the laws or say why not, and have the right slopes."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import hxsweep
from duct_textbook import CORRELATIONS, DEFAULTS, duct, log_uniform, random_ducts, reasons
from hxkernels._compiler.program import Program
from hxkernels._graph import derivative, variable
from hxkernels._graph.traced import Traced
from hxsweep._declaring.functions import given
from hxsweep._models import find_model
from reference_tables import assert_close

WATER = {
    "density_in": 998,
    "cp_in": 4186,
    "viscosity_in": 1e-3,
    "conductivity_in": 0.6,
    "temperature_number": 0.1,
}
WATER_OUTSIDE = {"density_out": 998, "cp_out": 4186, "viscosity_out": 1e-3, "conductivity_out": 0.6}
LAMINAR = WATER | {"correlation": "gnielinski", "reynolds": 2000, "reynolds_ratio": 5}


def from_graph(name, pick, **inputs):
    """Values straight from the model's graph, so that a flag still has its reason."""
    model = given(find_model(name), inputs)
    values = {"reynolds": 2e4, "reynolds_ratio": 1} | model.defaults | inputs
    graph = model.graph(tuple((switch, values[switch]) for switch in model.switches))
    nodes = [each.node for each in pick({output: Traced(node) for output, node in graph.items()})]
    needed = frozenset().union(*(node.inputs for node in nodes))
    program = Program(nodes, {key: np.array(values[key], float, ndmin=1) for key in needed})
    program.run()
    return program.results


def doubt(name, **inputs):
    return reasons(from_graph(name, lambda outputs: [outputs["in_range"]], **inputs)[0])[0]


@pytest.mark.parametrize("name", ["duct", "duct_ode"])
@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"reynolds": 3e5, "reynolds_ratio": 0.1}, "supersonic"),
        ({"reynolds": 1e6, "reynolds_ratio": 0.1}, "supersonic"),
        ({"reynolds": 1e5, "length_ratio": 20}, "inside is above Mach 0.3"),
        ({"reynolds_ratio": 5, "density_out": 0.1}, "cross flow is above Mach 0.3"),
        ({"reynolds": 1e5, "reynolds_ratio": 0.5, "length_ratio": 3000}, "pressure drop"),
        ({"length_ratio": 3000}, "pressure drop"),
        ({"friction_gain": 20}, "pressure drop"),
        ({"sound_speed_in": 100, "length_ratio": 10}, "inside is above Mach 0.3"),
        ({"sound_speed_out": 30}, "cross flow is above Mach 0.3"),
        ({"d_inner": 0.05}, "bore"),
        (LAMINAR | {"length_ratio": 10}, "entry length"),
        (LAMINAR | {"length_ratio": 690}, "entry length"),
        (LAMINAR | {"reynolds": 2400, "length_ratio": 30}, "entry length"),
        (LAMINAR | {"reynolds": 2e4, "length_ratio": 3}, "entry length"),
        (LAMINAR | {"reynolds": 1}, "conduction along"),
        (LAMINAR | {"length_ratio": 0.5, "correlation": "gnielinski_entry"}, "shorter than its bore"),
    ],
)
def test_a_point_that_the_model_cannot_describe_says_why(name, inputs, words):
    assert words in doubt(name, **inputs)


@pytest.mark.parametrize("name", ["duct", "duct_ode"])
@pytest.mark.parametrize(
    "inputs",
    [
        {},
        {"reynolds": 58001, "reynolds_ratio": 0.2},
        {"d_inner": 0.032},
        WATER | WATER_OUTSIDE | {"reynolds": 1.5e5, "length_ratio": 1e4},  # 5.6 m/s, and a loss of 26 bar
        LAMINAR | {"length_ratio": 700},
        LAMINAR | {"reynolds": 2e4, "length_ratio": 10},
        LAMINAR | {"length_ratio": 10, "correlation": "gnielinski_entry"},
    ],
)
def test_ordinary_points_are_in_range(name, inputs):
    assert doubt(name, **inputs) == ""


def test_a_real_fluid_is_judged_by_its_own_speed_of_sound_and_pressure():
    vapour = {"fluid": "R134a", "temperature_number": 0.1, "length_ratio": 10, "reynolds_ratio": 0.1}
    density, viscosity, sound = (PropsSI(key, "T", 322.3, "P", 101325, "R134a") for key in "DVA")
    limit = 0.3 * sound * density * 0.027 / viscosity
    assert doubt("duct_ode", reynolds=0.99 * limit, **vapour) == ""
    assert "Mach 0.3" in doubt("duct_ode", reynolds=1.01 * limit, **vapour)
    assert "pressure drop" in doubt("duct_ode", fluid="Air", length_ratio=3000)
    assert doubt("duct_ode", fluid="Air", length_ratio=3000, pressure=1e6) == ""
    water = {"fluid": "Water", "temperature_number": 0.1, "reynolds": 1e5}
    assert doubt("duct_ode", length_ratio=1000, **water) == ""
    assert "more than the pressure" in doubt("duct_ode", length_ratio=1e4, **water)


def test_an_optimum_says_when_its_winner_is_out_of_range():
    assert doubt("duct_optimum", reynolds_ratio=0.2) == ""
    assert "1e4" in doubt("duct_optimum", reynolds_ratio=4)
    assert "Mach" in doubt("duct_optimum", reynolds_ratio=0.2, temperature_number=4, length_ratio=15)


@pytest.mark.parametrize(
    ("fluid", "ignored"), [("Air", "cp_in"), ("Air", "sound_speed_in"), ("constant", "pressure")]
)
def test_an_ignored_input_is_named(fluid, ignored):
    with pytest.warns(hxsweep.InputWarning, match=f"{ignored} has no effect"):
        hxsweep.evaluate("duct_ode", ["duty"], fluid=fluid, reynolds=2e4, reynolds_ratio=1, **{ignored: 5000})


def assert_lawful(results, tubes, reynolds, cp_is_constant=True):
    kept = results.pop("in_range")
    assert kept.sum() > 100
    r, p = ({name: values[kept] for name, values in each.items()} for each in (results, tubes))
    assert all(np.isfinite(values).all() for values in r.values())
    for name in ("entropy_heat", "entropy_friction", "entropy_drag", "stanton", "pressure_drop", "bejan"):
        assert (r[name] >= 0).all(), name
    assert (r["bejan"] <= 1).all()
    number, theta = p["temperature_number"], r["t_out"] / p["t_ambient"] - 1
    slack = 1e-15 * (1 + abs(number))
    assert ((theta >= np.minimum(number, 0) - slack) & (theta <= np.maximum(number, 0) + slack)).all()
    assert (r["duty"] * number >= 0).all()
    if cp_is_constant:
        capacity_rate = np.pi / 4 * reynolds[kept] * p["viscosity_in"] * p["d_inner"] * p["cp_in"]
        given_up = r["duty"] / (capacity_rate * p["t_ambient"])
        assert (abs(given_up - (number - theta)) <= 1e-9 * abs(given_up) + slack).all()
        gained = given_up + np.log(r["t_out"] / (p["t_ambient"] * (1 + number)))
        assert (abs(r["entropy_heat"] - gained) <= 1e-8 * (abs(given_up) + abs(gained)) + slack).all()


@pytest.mark.filterwarnings("ignore:t_ambient is below")
@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize("name", ["duct", "duct_ode", "duct_optimum"])
def test_a_point_obeys_the_laws_or_is_flagged(name, correlation):
    random, count = np.random.default_rng(3), 20_000
    tubes = random_ducts(random, count) | {"reynolds": log_uniform(random, 1, 1e7, count)}
    for key, values in tubes.items():  # one value in twenty is from far outside any practice
        wild = log_uniform(random, 1e-15, 1e15, count) - (key == "temperature_number")
        tubes[key] = np.where(random.random(count) < 0.05, wild, values)
    inputs = {key: values for key, values in tubes.items() if key in find_model(name).input}
    results = hxsweep.evaluate(name, correlation=correlation, **inputs)
    assert_lawful(results, tubes, results.get("reynolds_opt", tubes["reynolds"]))


def test_a_real_fluid_obeys_the_laws_or_is_flagged():
    random, count = np.random.default_rng(4), 3000
    tubes = {
        "reynolds": log_uniform(random, 1e3, 1e7, count),
        "reynolds_ratio": log_uniform(random, 1e-3, 10, count),
        "length_ratio": log_uniform(random, 1, 1e5, count),
        "temperature_number": log_uniform(random, 0.3, 5, count) - 1,
        "t_ambient": random.uniform(200, 600, count),
        "pressure": random.choice([101325, 8e6], count),
    }
    assert_lawful(hxsweep.evaluate("duct_ode", fluid="CO2", **tubes), tubes, None, cp_is_constant=False)


SLOPES = ("reynolds", "reynolds_ratio", "length_ratio", "temperature_number")


def slopes(name, output, keys, **inputs):
    return from_graph(
        name, lambda outputs: [derivative(outputs[output], variable(k)) for k in keys], **inputs
    )


@pytest.mark.parametrize(("name", "rtol"), [("duct", 1e-10), ("duct_ode", 1e-7)])
def test_slopes_against_a_complex_step(name, rtol):
    tubes = {
        "reynolds": np.array([500, 5e3, 2e4, 2e4, 2e4, 2e4]),
        "reynolds_ratio": np.full(6, 0.7),
        "length_ratio": np.array([74, 74, 74, 0, 2e3, 74]),
        "temperature_number": np.array([1, -0.9, 0, 1, 0.2, 500]),
    }
    found = slopes(name, "entropy_number", SLOPES, correlation="gnielinski", **tubes)
    for key, actual in zip(SLOPES, found, strict=True):
        with np.errstate(invalid="ignore"):  # of the Bejan number at no length
            nudged = duct(np, "gnielinski", **tubes | {key: tubes[key] + 1e-30j})["entropy_number"]
        np.testing.assert_allclose(actual, nudged.imag / 1e-30, rtol=rtol, atol=1e-15, err_msg=key)


def test_the_slope_of_a_ratio_in_no_length_is_not_a_wrong_number():
    assert "1e-6" in reasons(slopes("duct", "bejan", ["length_ratio"], length_ratio=0)[0])[0]


@pytest.mark.parametrize(
    ("name", "output", "inputs"),
    [
        ("duct_optimum", "reynolds_opt", {"correlation": "gnielinski", "reynolds_ratio": [0.2, 4]}),
        ("duct_ode", "entropy_number", {"fluid": "Air"}),
    ],
)
def test_slopes_through_a_search_and_a_table_against_differences(name, output, inputs):
    number = DEFAULTS["temperature_number"]
    low, high = (
        hxsweep.evaluate(
            name,
            [output],
            **{"reynolds_ratio": 1} | inputs,
            temperature_number=number + step,
            **{"reynolds": 2e4} if name == "duct_ode" else {},
        )[output]
        for step in (-1e-3, 1e-3)
    )
    assert_close(slopes(name, output, ["temperature_number"], **inputs)[0], (high - low) / 2e-3, 1e-5)
