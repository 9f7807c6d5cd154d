"""Scripts and expressions that call CoolProp, against CoolProp itself."""

import warnings

import CoolProp
import CoolProp.CoolProp as CP
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

import hxsweep
from nan_reasons import reasons

pytestmark = pytest.mark.filterwarnings("error::hxsweep.InputWarning")

CHILLER = """
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq


def chiller(t_evap, t_air, ua, fluid="R134a"):
    low = PropsSI("P", "T", t_evap, "Q", 1, fluid)
    h1, s1 = PropsSI("H", "P", low, "Q", 1, fluid), PropsSI("S", "P", low, "Q", 1, fluid)

    def states(t_cond):
        high = PropsSI("P", "T", t_cond, "Q", 0, fluid)
        efficiency = 0.75 if high / low < 4 else 0.75 - 0.02 * (high / low - 4)
        h2 = h1 + (PropsSI("H", "P", high, "S", s1, fluid) - h1) / efficiency
        return h2, PropsSI("H", "P", high, "Q", 0, fluid)

    def excess(t_cond):
        h2, h3 = states(t_cond)
        return 0.05 * (h2 - h3) - ua * (t_cond - t_air)

    h2, h3 = states(brentq(excess, t_air, 360))
    return {"cop": (h1 - h3) / (h2 - h1)}
"""
CONFIG = """
model = "chiller.py:chiller"
[grid]
fluid = ["R134a", "Propane"]
t_evap = [265, 280]
t_air = [295, 310]
ua = [800, 1500, 3000]
[store]
chunks = { fluid = 1, t_evap = 1 }
"""


def assert_like_python(function, rtol=1e-7, **columns):
    found = hxsweep.evaluate(function, **columns)
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    expected = [function(**row) for row in rows]
    for name in expected[0]:
        np.testing.assert_allclose(found[name], [each[name] for each in expected], rtol=rtol, err_msg=name)
    return found


def test_a_chiller_runs_on_workers_and_resumes(cli, tmp_path):
    (tmp_path / "chiller.py").write_text(CHILLER)
    (tmp_path / "chiller.toml").write_text(CONFIG + '[cluster]\nkind = "local"\nworkers = 1\n')
    finished = cli("run", "chiller.toml")
    assert finished.status == 0 and "Python" not in finished.err, finished.err
    (tmp_path / "chiller.toml").write_text(CONFIG)
    (tmp_path / "chiller.zarr/cop/c/1/0/0/0").unlink()
    assert cli("verify", "chiller.zarr", "--repair").status == 0  # from the stored graph alone
    assert cli("run", "chiller.toml").status == 0
    exec(CHILLER, script := {})
    for labels, cop in hxsweep.open(tmp_path / "chiller.zarr").cop.to_series().items():
        assert cop == pytest.approx(script["chiller"](*labels[1:], labels[0])["cop"], rel=1e-7)


def test_aliases_molar_values_and_arrays():
    def properties(p, t):
        names = [
            "HMASS",
            "Hmolar",
            "Smolar",
            "DMOLAR",
            "U",
            "G",
            "C",
            "Cvmolar",
            "A",
            "viscosity",
            "L",
            "PRANDTL",
            "M",
            "Tcrit",
            "Q",
        ]
        found = {f"x{k}": CP.PropsSI(name, "T", t, "P", p, "HEOS::R134a") for k, name in enumerate(names)}
        found["sigma"] = PropsSI("I", "Q", 0.5, "P", p, "R134a")
        found["back"] = PropsSI("T", "Smolar", found["x2"], "P", p, "R134a")
        found["both"] = np.sum(PropsSI("D", "P", p, "T", np.array([t, t + 1]), "R134a"))
        found["dew"] = PropsSI("D", "P", p, "T|gas", PropsSI("T", "P", p, "Q", 1, "R134a"), "R134a")
        return found

    assert_like_python(properties, 2e-6, p=[2e5, 1e6], t=[300.0, 280.0])


STATE = CoolProp.AbstractState("HEOS", "R134a")
BRINE = CoolProp.AbstractState("INCOMP", "MEG")
BRINE.set_mass_fractions([0.3])


def test_abstract_states():
    def enthalpy(p, t):
        STATE.update(CoolProp.PT_INPUTS, p, t)
        return STATE.hmass()

    def compressor(p, t):
        if t > 290:
            STATE.update(CP.PT_INPUTS, 2e5, t)
        else:
            STATE.update(CP.QT_INPUTS, 1, 270)
        STATE.update(CP.PSmass_INPUTS, p, STATE.smass())
        h, ratio = STATE.hmass(), STATE.T() / STATE.T_critical()
        again = brentq(lambda t: enthalpy(p, t) - h, 315, 400)
        BRINE.update(CP.PT_INPUTS, p, t)
        own = CP.AbstractState("HEOS", "Propane")
        own.update(*CP.generate_update_pair(CP.iP, p, CP.iHmass, 4e5))
        return {"ratio": ratio, "again": again, "mu": BRINE.viscosity(), "q": own.keyed_output(CP.iQ)}

    assert_like_python(compressor, 1e-6, p=[1e6, 1.05e6], t=[300.0, 280.0])


def test_a_composition_is_an_axis():
    def blends(x, t):
        state = CP.AbstractState("HEOS", "Propane&Butane")
        state.set_mole_fractions([min(x, 0.25), 0.75])
        state.update(CP.QT_INPUTS, 0, t)
        return {
            "bubble": state.p(),
            "h": PropsSI("H", "T", t, "Q", 1, f"HEOS::Propane[{x}]&Butane[{1 - x}]"),
            "percent": PropsSI("D", "T", t, "P", 2e5, "INCOMP::MEG-%d%%" % (50 * x)),  # noqa: UP031
            "bracket": PropsSI("D", "T", t, "P", 2e5, "INCOMP::MPG[{:.1f}]".format(x / 2)),  # noqa: UP032
            "joined": PropsSI("D", "T", t, "P", 2e5, "INCOMP::MEG[" + str(x / 2) + "]"),
        }

    assert_like_python(blends, x=[0.25, 1.0], t=[280.0, 290.0])


def test_derivatives_are_those_of_the_equation_of_state():
    slopes = {"dh_dp": "d(H)/d(P)|T", "dh_dt": "d(H)/d(T)|P", "dd_dp": "d(D)/d(P)|T"}
    derived = {"h": "PropsSI('H', 'P', p, 'T', t, 'R134a')", "d": "PropsSI('D', 'P', p, 'T', t, 'R134a')"}
    derived |= {name: f"diff({name[1]}, {name[-1]})" for name in slopes}
    p, t = np.array([1e5, 1e6, 5e6]), np.array([240.0, 300.0, 390.0])
    cube = hxsweep.sweep(lambda p, t: p * t, {"p": p, "t": t}, derived=derived)
    for name, key in slopes.items():
        expected = [PropsSI(key, "P", each, "T", t, "R134a") for each in p]
        np.testing.assert_allclose(cube[name], expected, rtol=1e-5, err_msg=name)


def test_expressions_carry_units_and_take_a_fluid_from_the_grid():
    derived = {"c_hot": "0.5 * cp", "cp": "PropsSI('C', 'T', t_hot_in, 'P', '3 bar', liquid)"}
    derived["boils"] = "propssi('T', 'P', '1 atm', 'Q', 0, 'water')"
    derived["rho"] = "PropsSI('D', 'T', '20 degC', 'P', 1e5, 'Water') + 0 * PropsSI('rhocrit', 'Water')"
    fixed = {"arrangement": "counterflow", "ua": 1e3, "c_cold": 2e3, "t_hot_in": 350.0, "t_cold_in": 290.0}
    liquids = ["Water", "INCOMP::MEG-30%"]
    cube = hxsweep.sweep("rating", {"liquid": liquids}, fixed=fixed, derived=derived)
    np.testing.assert_allclose(
        cube.cp, [PropsSI("C", "T", 350, "P", 3e5, each) for each in liquids], rtol=1e-6
    )
    assert (cube.cp.units, cube.boils.units) == ("J/(kg*K)", "K")
    assert [float(cube.boils), float(cube.rho)] == pytest.approx([373.1243, 998.2065], abs=1e-4)


def test_a_state_outside_the_range_says_why_and_can_be_caught():
    def enthalpy(p, t):
        return {"h": PropsSI("H", "P", p, "T", t, "R134a")}

    for p, t, cause in (1e6, 160, "frozen"), (1e6, 460, "hotter than"), (1e8, 300, "pressure is outside"):
        assert cause in reasons(hxsweep.evaluate(enthalpy, p=[p, 1e6], t=[t, 300.0])["h"]).pop()

    def boiling(p):
        try:
            return {"t": PropsSI("T", "P", p, "Q", 0, "R134a")}
        except ValueError:
            return {"t": 0.0}

    assert_like_python(boiling, p=[1e6, 5e6])


def test_doubtful_states_are_flagged():
    def density(p, t, fluid):
        return {"d": PropsSI("D", "P", p, "T", t, fluid)}

    near = hxsweep.evaluate(density, p=7.3773e6, t=[304.1282, 305.0], fluid="CO2")
    brine = hxsweep.evaluate(density, p=2e4, t=[369.0, 320.0], fluid="INCOMP::MEG-10%")
    assert near["in_range"].tolist() == brine["in_range"].tolist() == [False, True]


def test_a_doubt_in_any_round_of_a_loop_counts():
    def warmed(t):
        while t < 350:
            t += 1e4 / PropsSI("C", "P", 2e4, "T", t, "INCOMP::MEG-10%") if t < 320 or t > 345 else 30
        return {"t_out": t}

    assert hxsweep.evaluate(warmed, t=[290.0, 346.0, 360.0])["in_range"].tolist() == [True, False, True]


def test_any_other_call_runs_in_python():
    def pressure(t):
        return {"p": PropsSI("P", "T", t, "D", 10, "R134a")}

    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_like_python(pressure, t=[300.0, 320.0])
    assert ["runs in Python" in str(each.message) for each in caught] == [True]


def test_the_reference_state_is_honoured():
    def state(t):
        h, s = (PropsSI(name, "T", t, "Q", 1, "Propane") for name in "HS")
        mixed = PropsSI("H", "T", t, "P", 1e5, "Propane[0.25]&Butane[0.75]")
        return {"h": h, "s": s, "mixed": mixed, "hot": PropsSI("T", "P", 2e6, "S", s, "Propane")}

    before = assert_like_python(state, t=[280.0, 290.0])
    CP.set_reference_state("Propane", "ASHRAE")
    try:
        assert abs(assert_like_python(state, t=[280.0, 290.0])["h"] - before["h"]).min() > 1e4
    finally:
        CP.set_reference_state("Propane", "DEF")


def test_changed_mixing_data_get_tables_of_their_own():
    pair = [CP.get_fluid_param_string(name, "CAS") for name in ("Butane", "Propane")]
    inputs = {"arrangement": "parallel", "ua": 0.0, "flow_hot": 1.0, "flow_cold": 1.0, "t_hot_in": 350.0}
    inputs |= {"fluid_hot": "R134a", "pressure_hot": 1e6, "pressure_cold": 3e5, "quality_cold_in": 0.0}
    fluid, stock = "Propane[0.25]&Butane[0.75]", float(CP.get_mixture_binary_pair_data(*pair, "gammaT"))
    try:
        for gamma in stock, 1.03 * stock, stock:
            CP.set_mixture_binary_pair_data(*pair, "gammaT", gamma)
            bubble = hxsweep.evaluate("fluid_rating", ["t_cold_out"], fluid_cold=fluid, **inputs)[
                "t_cold_out"
            ]
            assert bubble == pytest.approx(PropsSI("T", "P", 3e5, "Q", 0, fluid), abs=1e-5)
    finally:
        CP.set_mixture_binary_pair_data(*pair, "gammaT", stock)
