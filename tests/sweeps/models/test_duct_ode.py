"""`duct_ode` against the closed form, and against SciPy calling CoolProp directly."""

import sys

import numpy as np
import pytest
from CoolProp import CoolProp
from scipy.integrate import solve_ivp

import hxsweep
from duct_textbook import (
    CORRELATIONS,
    DEFAULTS,
    assert_order_does_not_matter,
    inside,
    log_uniform,
    outside,
    random_ducts,
    reasons,
)
from graphs import compiled
from hxkernels._graph import Table
from hxkernels._physics.duct.isobar import Isobar
from hxsweep._fluids.coolprop import load_coolprop
from hxsweep._fluids.duct_tables import duct_table
from reference_tables import assert_close, assert_matches_table


def tube(fluid, pressure, t_in, t_ambient, reynolds=2e4, **more):
    temperatures = {"t_ambient": t_ambient, "temperature_number": np.divide(t_in, t_ambient) - 1}
    return (
        {"fluid": fluid, "pressure": pressure, "reynolds": reynolds, "reynolds_ratio": 1.0}
        | temperatures
        | more
    )


def by_scipy(fluid, pressure, reynolds, reynolds_ratio, correlation="dittus_boelter", **inputs):
    """The dimensional balances in T along the tube. The duty comes from the enthalpies."""
    p, state = DEFAULTS | inputs, CoolProp.AbstractState("HEOS", fluid)
    d, ambient = p["d_inner"], p["t_ambient"]
    t_in, length = ambient * (1 + p["temperature_number"]), p["length_ratio"] * d

    def properties(t):
        state.update(CoolProp.PT_INPUTS, pressure, t)
        return state.rhomass(), state.cpmass(), state.viscosity(), state.conductivity(), state.hmass()

    _, cp_in, viscosity_in, _, enthalpy_in = properties(t_in)
    flux = reynolds * viscosity_in / d
    flow = flux * np.pi * d * d / 4
    nusselt_out, _ = outside(
        reynolds * reynolds_ratio, p["viscosity_out"] * p["cp_out"] / p["conductivity_out"]
    )
    outer_film = p["nusselt_gain_out"] * nusselt_out * p["conductivity_out"] / p["d_outer"]

    def rates(_, y):
        t = np.clip(y[0], *sorted([t_in, ambient]))
        density, cp, viscosity, conductivity, _ = properties(t)
        nusselt, f = inside(
            np, correlation, flux * d / viscosity, viscosity * cp / conductivity, t_in >= ambient, length / d
        )
        k = 1 / (d / (p["nusselt_gain_in"] * nusselt * conductivity) + d / (p["d_outer"] * outer_film))
        heat, gradient = k * np.pi * d * (t - ambient), p["friction_gain"] * f * flux**2 / (2 * density * d)
        return -heat / (flow * cp), heat * (1 / ambient - 1 / t), flow * gradient / (density * t), gradient, k

    options = {"rtol": 1e-12, "atol": 1e-20, "max_step": length / 50, "first_step": length / 1000}
    t_out, heat, friction, drop, k = solve_ivp(rates, (0, length), [t_in, 0, 0, 0, 0], **options).y[:, -1]
    return {
        "t_out": t_out,
        "entropy_heat": heat / (flow * cp_in),
        "entropy_friction": friction / (flow * cp_in),
        "pressure_drop": drop,
        "stanton": k / (length * flux * cp_in),
        "duty": flow * (enthalpy_in - properties(t_out)[4]),
    }


def test_reference_table():
    assert_matches_table("duct_ode", "duct", rtol=1e-8)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_constant_properties_give_the_closed_form_anywhere_along_the_tube(correlation):
    random, count = np.random.default_rng(0), 20_000
    tubes = random_ducts(random, count) | {"reynolds": log_uniform(random, 1, 1e7, count)}
    tubes["temperature_number"][::2] = log_uniform(random, 1e-12, 1e6, count // 2) - 1
    tubes["temperature_number"][:50] = 0
    position = random.choice([0, 1e-9, 0.3, 1], count)
    actual = hxsweep.evaluate("duct_ode", correlation=correlation, position=position, **tubes)
    tubes["length_ratio"] *= position
    expected = hxsweep.evaluate("duct", correlation=correlation, **tubes)
    for name in expected:
        assert_close(actual[name], expected[name], 1e-9, name)


@pytest.mark.parametrize(
    "inputs",
    [
        tube("Air", 101325, 573, 293),
        tube("Air", 5e5, 160, 400, nusselt_gain_in=2, friction_gain=3, nusselt_gain_out=1.5),
        tube("Air", 101325, 1200, 293, 1500, correlation="gnielinski", length_ratio=300),
        tube("Water", 101325, 368, 280, 12e3, correlation="gnielinski", length_ratio=2e4),
        tube("Water", 5e5, 280, 420, 3e3, length_ratio=3e3),
        tube("Water", 101325, 700, 380),
        tube("Water", 101325, 350, 290, 1500, correlation="gnielinski_entry", length_ratio=40),
        tube("CO2", 8e6, 350, 293, length_ratio=2e3),
        tube("CO2", 7.4e6, 290, 330, 1e5, correlation="gnielinski", length_ratio=2e4),
        tube("CO2", 101325, 600, 250),
    ],
    ids=lambda inputs: f"{inputs['fluid']}-{inputs['pressure']:g}-{inputs['t_ambient']}",
)
def test_real_fluids_against_scipy_and_coolprop(inputs):
    actual = hxsweep.evaluate("duct_ode", **inputs)
    for name, expected in by_scipy(**inputs).items():
        assert_close(actual[name], expected, 1e-8, name)


@pytest.mark.parametrize(
    ("fluid", "pressure", "low", "high"),
    [
        ("Air", 101325.0, 82, 2000),
        ("Water", 101325.0, 273.2, 1200),
        ("CarbonDioxide", 8e6, 220, 600),
        ("CarbonDioxide", 8e6, 305, 311),
    ],
)
def test_the_table_has_its_stated_accuracy(fluid, pressure, low, high):
    def state(pressure, t):
        return tuple(Isobar.around(Table.made_by(duct_table, fluid, 0.0, pressure), t).entering(t))

    t = np.random.default_rng(0).uniform(low, high, 500)
    *balanced, sound_speed, modulus = compiled(state, pressure, t)
    for values, key in zip(balanced, "DCVL", strict=True):
        assert_close(values, CoolProp.PropsSI(key, "T", t, "P", pressure, fluid), 1e-8, key)
    for values, key in [(sound_speed, "speed_of_sound"), (1 / modulus, "isothermal_compressibility")]:
        assert_close(values, CoolProp.PropsSI(key, "T", t, "P", pressure, fluid), 1e-6, key)


def test_a_profile_is_the_outlet_of_each_shorter_tube():
    inputs, position = tube("Air", 101325, 573, 293), np.linspace(0, 1, 5)
    profile = hxsweep.evaluate("duct_ode", position=position, length_ratio=200, **inputs)
    assert_close(profile["t_out"][0], 573, 1e-15)
    assert profile["entropy_number"][0] == profile["duty"][0] == 0
    assert_close(profile["t_out"][2], by_scipy(length_ratio=100, **inputs)["t_out"], 1e-9)


def test_a_fluid_at_ambient_is_the_duct_with_its_properties():
    keys = {"density_in": "D", "cp_in": "C", "viscosity_in": "V", "conductivity_in": "L"}
    water = {name: CoolProp.PropsSI(key, "T", 293, "P", 101325, "Water") for name, key in keys.items()}
    inputs = {"reynolds": 2e4, "reynolds_ratio": 1, "temperature_number": 0, "friction_gain": 2}
    actual = hxsweep.evaluate("duct_ode", fluid="water", **inputs)
    for name, expected in hxsweep.evaluate("duct", **water, **inputs).items():
        assert_close(actual[name], expected, 1e-8, name)


def test_in_range_looks_at_both_ends():
    cooling_water = tube("Water", 101325, 368, 280, 15e3, length_ratio=2e4)  # Re falls below 1e4
    flags = hxsweep.evaluate("duct_ode", position=[0.01, 1], **cooling_water)["in_range"]
    assert flags.tolist() == [True, False]


@pytest.mark.parametrize(
    ("fluid", "pressure", "t_in", "t_ambient", "words"),
    [
        ("Water", 101325, 350, 500, "boil"),
        ("Water", 101325, 450, 293, "condense"),
        ("Water", 101325, 300, 250, "freeze"),
        ("Water", 101325, 260, 300, "freeze"),
        ("Air", 101325, 2500, 293, "hotter"),
        ("Air", 101325, 300, 2500, "hotter"),
        ("Air", 101325, 80, 293, "bubble and dew"),
        ("Water", 1e12, 400, 293, "cannot be computed"),
        ("Neon", 101325, 400, 293, "cannot be computed"),  # it has no viscosity model
    ],
)
def test_a_point_without_an_answer_says_why(fluid, pressure, t_in, t_ambient, words):
    results = hxsweep.evaluate("duct_ode", length_ratio=1e6, **tube(fluid, pressure, t_in, t_ambient))
    assert not results.pop("in_range")
    for name, values in results.items():
        assert words in reasons(values)[0], name


def test_a_profile_ends_where_the_water_boils():
    inputs = tube("Water", 101325, 350, 500, length_ratio=3e3, position=np.linspace(0, 1, 2001))
    t = hxsweep.evaluate("duct_ode", **inputs)["t_out"]
    last = np.isfinite(t).sum() - 1
    assert np.isnan(t[last + 1 :]).all()
    assert t[last] < CoolProp.PropsSI("T", "P", 101325, "Q", 0, "Water") < t[last] + (t[last] - t[last - 1])


@pytest.mark.filterwarnings("ignore:pressure has no effect")
def test_fluids_and_pressures_broadcast():
    fluids, pressures = ["constant", "AIR", "co2"], [101325, 5e5]
    inputs = {"reynolds": 2e4, "reynolds_ratio": 1}
    together = hxsweep.evaluate("duct_ode", fluid=np.array(fluids)[:, None], pressure=pressures, **inputs)
    apart = [
        [hxsweep.evaluate("duct_ode", fluid=f, pressure=p, **inputs)["duty"] for p in pressures]
        for f in fluids
    ]
    np.testing.assert_array_equal(together["duty"], apart)
    assert len(set(together["duty"].ravel())) == 5


@pytest.mark.filterwarnings("ignore:pressure has no effect")
@pytest.mark.parametrize("fluid", ["constant", "CO2"])
def test_a_point_does_not_depend_on_its_neighbours(fluid):
    random = np.random.default_rng(0)
    arrays = {
        "reynolds": log_uniform(random, 1e3, 1e6, 300),
        "length_ratio": log_uniform(random, 1, 1e5, 300),
        "temperature_number": random.uniform(-0.4, 1, 300),
        "pressure": random.choice([101325, 8e6], 300),
    }
    assert_order_does_not_matter("duct_ode", "entropy_number", arrays, fluid=fluid, reynolds_ratio=1)


def test_an_unknown_fluid_is_refused_with_the_nearest_name():
    with pytest.raises(hxsweep.InputError, match=r"unknown fluid 'watter'.*'Water'"):
        hxsweep.evaluate("duct_ode", fluid="watter", reynolds=1e4, reynolds_ratio=1)


def test_without_coolprop_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "CoolProp.CoolProp", None)
    with pytest.raises(hxsweep.InputError, match="pip install CoolProp"):
        load_coolprop()
    assert np.isfinite(hxsweep.evaluate("duct_ode", reynolds=1e4, reynolds_ratio=1)["entropy_number"])
