"""`mixture` against CoolProp called directly."""

import subprocess
import sys
from functools import cache

import CoolProp.CoolProp as coolprop
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

from graphs import compiled
from hxkernels._graph import with_slope
from hxsweep import evaluate
from hxsweep._fluids import boiling
from hxsweep._fluids.boiling_tables import saturation_table
from hxsweep._fluids.names import parse
from hxsweep._models.mixture import mixture
from nan_reasons import assert_order_is_irrelevant, reasons
from reference_tables import assert_close

PAPER = {"fluid": "R12&R114", "mole_fraction": 0.5, "t_cold_in": 313.15}
SOURCE = {"glide_ratio": 1.0, "approach": 5.0, "t_ambient": 200.0}

# Our name, CoolProp's, mole fraction, bubble point. CoolProp's own flash fails here and there on the last.
FLUIDS = [
    ("R12&R114", "R12&R114", 0.5, 313.15),
    ("R407C", "R407C.mix", None, 280.0),
    ("CO2&propane", "CO2&Propane", 0.3, 260.0),
    ("methane&propane", "Methane&Propane", 0.3, 200.0),
    ("water&ethanol", "Water&Ethanol", 0.5, 350.0),
]


@cache
def direct(name, fraction, bubble):
    """The pressure, T, h and s from the bubble point on, and T against the fraction of the duty."""
    state = coolprop.AbstractState("HEOS", name)
    if fraction:
        state.set_mole_fractions([fraction, 1 - fraction])
    state.update(coolprop.QT_INPUTS, 0, bubble)
    pressure, rows = state.p(), []
    for quality in np.sin(np.linspace(0, np.pi / 2, 1001)) ** 2:
        try:
            state.update(coolprop.PQ_INPUTS, pressure, quality)
        except ValueError:
            continue
        rows.append((state.T(), state.hmass(), state.smass()))
    rises = np.array(rows) - rows[0]
    return pressure, rises[-1], CubicSpline(rises[:, 1] / rises[-1, 1], bubble + rises[:, 0])


def test_the_papers_mixture():
    out = evaluate("mixture", **PAPER)
    expected = {"pressure": 659.2e3, "glide": 8.259, "enthalpy_rise": 128.72e3, "entropy_rise": 405.79}
    assert out == pytest.approx(expected | {"in_range": True}, rel=6e-5)


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
@pytest.mark.parametrize(("fluid", "name", "fraction", "bubble"), FLUIDS)
def test_the_match_on_the_true_curve(fluid, name, fraction, bubble, basis):
    pressure, (glide, enthalpy, entropy), curve = direct(name, fraction, bubble)
    ratios, approach = [1.0, 0.0, 0.5, 0.97, 1.03, 2.0], 0.5 if basis == "pinch" else 0.4 * glide
    state = {"fluid": fluid, "t_cold_in": bubble} | ({"mole_fraction": fraction} if fraction else {})
    out = evaluate("mixture", basis=basis, glide_ratio=ratios, approach=approach, t_ambient=160.0, **state)
    for output, value in zip(out, (pressure, glide, enthalpy, entropy), strict=False):
        assert_close(out[output], value, 1e-8, output)
    assert_close(out[basis], approach, 0)
    means, everywhere = [], np.linspace(0, 1, 200_001)
    for k, ratio in enumerate(ratios):
        hot_in, hot_out, position = (out[each][k] for each in ("t_hot_in", "t_hot_out", "pinch_position"))

        def difference(f, hot_in=hot_in, hot_out=hot_out):
            return hot_out + (hot_in - hot_out) * f - curve(f)

        assert hot_in - hot_out == pytest.approx(ratio * glide, abs=1e-7)
        assert difference(everywhere).min() == pytest.approx(out["pinch"][k], abs=2e-7)
        assert difference(position) == pytest.approx(out["pinch"][k], abs=2e-7)
        means.append(
            1 / quad(lambda f: 1 / difference(f), 0, 1, points=[position], epsrel=1e-9, limit=200)[0]
        )
        source = hot_out if ratio == 0 else (hot_in - hot_out) / np.log(hot_in / hot_out)
        assert_close(
            out["exergy_efficiency_state"][k], (1 - 160 * entropy / enthalpy) / (1 - 160 / source), 1e-8
        )
    assert_close(out["lmtd"], means, 2e-7)
    assert_close(out["area_ratio"], means[0] / np.array(means), 2e-7)


def test_the_pinch_can_lie_inside():
    out = evaluate("mixture", **PAPER | SOURCE | {"glide_ratio": [0.5, 1.0, 2.0]})
    curve, everywhere = direct(*FLUIDS[0][1:])[2], np.linspace(0, 1, 100_001)
    crest = everywhere[np.argmax(curve(everywhere) - out["glide"][1] * everywhere)]
    assert 0.1 < crest < 0.9
    assert out["pinch_position"] == pytest.approx([1, crest, 0], abs=3e-5)
    assert_close(out["lmtd_ends"][1], out["t_hot_out"][1] - 313.15, 1e-12)


def test_a_very_close_approach():
    curve = direct(*FLUIDS[0][1:])[2]
    out = evaluate("mixture", **PAPER | SOURCE | {"glide_ratio": 2.0, "approach": [1e-4, 1e-12, 0.0]})
    cuts = np.geomspace(1e-6, 0.1, 6)
    inverse = quad(lambda f: 1 / (1e-4 + 2 * out["glide"][0] * f - curve(f) + 313.15), 0, 1, points=cuts)[0]
    assert_close(out["lmtd"], [1 / inverse, np.nan, 0], 1e-6)
    assert "finer than" in reasons(out["lmtd"]).pop()


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
def test_pure_fluids_have_no_glide(basis):
    fluids = {"fluid": ["r134a", "R134a&R32", "R32&R134a"], "mole_fraction": [0.3, 1, 0]}
    out = evaluate("mixture", t_cold_in=300.0, basis=basis, **fluids, **SOURCE)
    assert_close(out["pressure"], coolprop.PropsSI("P", "T", 300, "Q", 0, "R134a"), 1e-12)
    efficiency = (1 - 200 / 300) / (1 - 200 / 305)
    expected = {"glide": 0, "lmtd": 5, "pinch": 5, "t_hot_in": 305, "exergy_efficiency_state": efficiency}
    for name, value in (expected | {"area_ratio": 1, "flow_ratio": np.inf}).items():
        assert_close(out[name], value, 1e-9, name)


def test_any_spelling_of_a_blend_is_the_real_mixture():
    out = evaluate("mixture", ["glide"], fluid=["r407c", "R-407C", " R407C.MIX "], t_cold_in=280.0)
    assert_close(out["glide"], direct(*FLUIDS[1][1:])[1][0], 1e-9)


@pytest.mark.parametrize("fluid", ["R134", "", "R12&R22&R32"])
def test_bad_fluids_are_refused_by_name(fluid):
    with pytest.raises(ValueError, match="fluid '"):
        evaluate("mixture", **PAPER | {"fluid": fluid})


def test_only_a_pair_needs_a_mole_fraction():
    with pytest.raises(ValueError, match="mole_fraction"):
        evaluate("mixture", fluid="R12&R114", t_cold_in=300.0)


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
@pytest.mark.parametrize("fluid", ["R12[0.5]&R114[0.5]", "R134a"])
def test_unsolvable_states_say_so(fluid, basis):
    state = {"fluid": fluid, "t_cold_in": [160.0, 313.15, 600.0]}
    out = evaluate("mixture", basis=basis, **state, **SOURCE)
    assert list(out.pop("in_range")) == [False, True, False]
    for name, values in out.items():
        assert list(np.isnan(values)) == [True, False, True], name
        assert all("no bubble and dew point" in text for text in reasons(values)), name


def test_coolprop_is_not_asked_again_for_more_points(monkeypatch):
    states, create = [], boiling.Flashed.__init__
    monkeypatch.setattr(boiling.Flashed, "__init__", lambda *key: states.append(key) or create(*key))
    grid = {"t_cold_in": np.tile([301.5, 302.5], 500), "glide_ratio": np.linspace(0, 2, 1000)}
    for _ in range(2):
        evaluate("mixture", **PAPER | SOURCE | grid)
    assert len(states) == 4  # for each bubble point, the two ends and the curve


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
def test_points_do_not_depend_on_their_neighbours(basis):
    random = np.random.default_rng(6)
    points = {"glide_ratio": random.uniform(0, 3, 300), "approach": 10 ** random.uniform(-3, 1, 300)}
    points |= {
        "mole_fraction": random.choice([0, 0.1, 0.5], 300),
        "t_cold_in": random.choice([250.0, 380, 600], 300),
    }
    assert_order_is_irrelevant("mixture", points, fluid="R12&R114", basis=basis)


def test_declaring_the_models_imports_nothing_heavy():
    code = (
        "import sys; from hxsweep._models import find_model\n"
        "for name in 'rating', 'thermoacoustic', 'glide', 'mixture': find_model(name)\n"
        "sys.exit(bool({'CoolProp', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
@pytest.mark.parametrize(("fluid", "name", "fraction", "bubble"), FLUIDS[:3])
def test_condensation_runs_down_the_same_curve(fluid, name, fraction, bubble, basis):
    pressure, (glide, enthalpy, entropy), curve = direct(name, fraction, bubble)
    state = {"fluid": fluid, "t_hot_in": bubble + glide} | ({"mole_fraction": fraction} if fraction else {})
    source = {"glide_ratio": [0.5, 1.0, 2.0], "approach": 0.4 * glide, "t_ambient": 160.0, "basis": basis}
    out = evaluate("mixture", process="condensation", **state, **source)
    expected = {"pressure": pressure, "glide": glide, "enthalpy_rise": enthalpy, "t_hot_out": bubble}
    for output, value in expected.items():
        assert_close(out[output], value, 1e-8, output)
    done = np.linspace(0, 1, 200_001)
    for k, (cold_in, cold_out) in enumerate(zip(out["t_cold_in"], out["t_cold_out"], strict=True)):
        difference = curve(1 - done) - (cold_out + (cold_in - cold_out) * done)
        assert cold_out - cold_in == pytest.approx(source["glide_ratio"][k] * glide)
        assert difference.min() == pytest.approx(out["pinch"][k], abs=3e-7)
        assert np.interp(out["pinch_position"][k], done, difference) == pytest.approx(
            difference.min(), abs=3e-7
        )
        assert_close(out["lmtd"][k], 1 / np.trapezoid(1 / difference, done), 2e-7)
        gained = 1 - 160 * np.log(cold_out / cold_in) / (cold_out - cold_in)
        assert_close(out["exergy_efficiency_state"][k], gained / (1 - 160 * entropy / enthalpy), 1e-8)


def test_components_by_mass_are_the_named_blend():
    out = evaluate("mixture", fluid=["R407C", "R32/R125/R134a (23/25/52) by mass"], t_cold_in=280.0, **SOURCE)
    for name in ("pressure", "glide", "lmtd"):
        assert_close(out[name][1], out[name][0], 1e-5, name)


@pytest.mark.parametrize(("blend", "bubble"), [("R410A", 315.0), ("R410A", 316.0), ("R407C", 330.0)])
def test_states_at_which_coolprops_first_guess_fails(blend, bubble):
    state = coolprop.AbstractState("HEOS", f"{blend}.mix")
    state.build_phase_envelope("")
    state.update(coolprop.QT_INPUTS, 0, bubble)
    pressure = state.p()
    state.update(coolprop.PQ_INPUTS, pressure, 1)
    out = evaluate("mixture", fluid=blend, t_cold_in=bubble, **SOURCE)
    assert_close(out["pressure"], pressure, 1e-7)
    assert out["glide"] == pytest.approx(state.T() - bubble, abs=1e-5)
    assert 5 <= out["lmtd"] < 5.2 and out["in_range"]


@pytest.mark.parametrize("process", ["evaporation", "condensation"])
def test_blends_have_no_gaps_and_obey_clapeyron(process):
    listed = coolprop.get_global_param_string("predefined_mixtures").split(",")
    names = sorted(name[:-4] for name in listed if name.endswith(".mix") and name[0] == "R" and name > "R47")
    names.remove("R473A")
    for name in np.random.default_rng(8).choice(names, 4, replace=False):
        temperatures = parse(name, ()).new_state().T_reducing() * np.linspace(0.75, 0.95, 15)
        pressures = np.array([saturation_table(name, process, 0.0, each)[0] for each in temperatures])
        slopes = np.diff(np.log(pressures)) / np.diff(1 / temperatures)
        assert abs(np.diff(slopes) / slopes[1:]).max() < 0.03, name


def test_two_copies_of_one_phase_are_no_dew_point():
    bubble = 327.9264075964244  # CoolProp's flash gives a glide of 0.95 K, where its neighbours have 4 K
    out = evaluate("mixture", ["glide"], fluid="R472B", t_cold_in=[bubble - 0.1, bubble, bubble + 0.1])
    assert out["glide"][0] > out["glide"][1] > out["glide"][2] > 3.9


def test_freezing_and_two_liquids_are_flagged():
    fluids = {"fluid": ["CO2&Methane", "CO2&Methane", "R32&propane", "R32&propane"], "mole_fraction": 0.5}
    out = evaluate("mixture", t_cold_in=[160.0, 220.0, 180.0, 280.0], **fluids)
    assert list(out["in_range"]) == [False, True, False, True]
    assert out["pressure"][0] == pytest.approx(1.47e6, rel=5e-3)


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
@pytest.mark.parametrize(("process", "inlet"), [("evaporation", "t_cold_in"), ("condensation", "t_hot_in")])
@pytest.mark.filterwarnings("ignore:.*looks like Celsius")
def test_the_laws(process, inlet, basis):
    random = np.random.default_rng(9)
    ratio, approach = 10 ** random.uniform(-4, 1.5, (2, 2000)) * (random.random((2, 2000)) > 0.05)
    inputs = {inlet: random.choice([300.0, 370.0], 2000), "mole_fraction": random.choice([0, 0.3, 0.9], 2000)}
    inputs |= {"glide_ratio": ratio, "approach": approach, "t_ambient": random.uniform(100, 600, 2000)}
    out = evaluate("mixture", fluid="R12&R114", process=process, basis=basis, **inputs)
    t = inputs | out
    assert out["in_range"].all() and (out["pinch"] <= out["lmtd"] * (1 + 1e-9)).all()
    assert not ((t["t_hot_out"] > t["t_hot_in"]) | (t["t_hot_out"] < t["t_cold_in"] - 1e-9)).any()
    for name in ("exergy_efficiency", "exergy_efficiency_log", "exergy_efficiency_state"):
        assert np.nanmin(out[name]) >= 0 and np.nanmax(out[name]) <= 1 + 1e-7, name


@pytest.mark.parametrize(("basis", "output"), [("pinch", "lmtd"), ("lmtd", "pinch")])
def test_slopes_along_the_curve(basis, output):
    def value(ratio):
        given = {"t_cold_in": 313.15, "t_hot_in": None, "t_ambient": 200.0, "cp_hot": 1.0}
        return mixture("R12&R114", 0.5, "evaporation", ratio, 3.0, basis, **given)[output]

    values, slopes = compiled(
        lambda ratio: with_slope(value, ratio), np.add.outer([0.5, 0.99, 2], [-1e-4, 0, 1e-4])
    )
    assert_close(slopes[:, 1], (values[:, 2] - values[:, 0]) / 2e-4, 1e-4)
