"""`glide` and `glide_optimum` against mpmath, SciPy and the paper's table."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from graphs import compiled
from hxkernels._graph import with_slope
from hxsweep import evaluate
from hxsweep._messages.errors import InputWarning
from hxsweep._models.glide import glide as glide_model
from nan_reasons import reasons
from reference_tables import assert_close, assert_matches_table

PAPER = {
    "t_cold_in": 313.15,
    "glide": 9.765,
    "t_ambient": 273.15,
    "enthalpy_rise": 129660.0,
    "entropy_rise": 402.0,
}
PRICES = {"u": 1000.0, "exergy_price": 6.94e-8, "t_ambient": 273.15, "t_cold_in": 313.15, "glide": 9.765}


def log_mean(a, b):
    return a if abs(a - b) <= a * mp.mpf(10) ** -60 else (a - b) / mp.log(a / b)


def exact(basis, t_in, glide, ratio, approach, ambient, process="evaporation"):
    t_in, glide, ratio, approach, ambient = map(mp.mpf, (t_in, glide, ratio, approach, ambient))
    spread = abs(ratio - 1) * glide
    pinch = spread / mp.expm1(spread / approach) if basis == "lmtd" and spread else approach
    lmtd, at_inlet = log_mean(pinch + spread, pinch), pinch + (spread if ratio < 1 else 0)
    if process == "evaporation":
        cold_in, cold_out, hot_out = t_in, t_in + glide, t_in + at_inlet
        hot_in = hot_out + ratio * glide
        temperatures = {"t_hot_in": hot_in, "t_hot_out": hot_out}
    else:
        hot_in, hot_out, cold_out = t_in, t_in - glide, t_in - at_inlet
        cold_in = cold_out - ratio * glide
        temperatures = {"t_cold_in": cold_in, "t_cold_out": cold_out, "t_hot_out": hot_out}
    return temperatures | {
        "pinch": pinch,
        "lmtd": lmtd,
        "area_ratio": approach / lmtd,
        "exergy_efficiency": (1 - 2 * ambient / (cold_in + cold_out))
        / (1 - 2 * ambient / (hot_in + hot_out)),
        "exergy_efficiency_log": (1 - ambient / log_mean(cold_out, cold_in))
        / (1 - ambient / log_mean(hot_in, hot_out)),
    }


def test_reference_table():
    assert_matches_table("glide")


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
def test_at_and_beside_the_limits(basis):
    ratios = [0, 1e-12, 0.5, 1 - 1e-12, 1, 1 + 1e-12, 30]
    points = list(itertools.product([300], [0, 1e-12, 10, 200], ratios, [1e-12, 0.1, 5, 300], [273.15, 300]))
    names = ["t_cold_in", "glide", "glide_ratio", "approach", "t_ambient"]
    out = evaluate("glide", basis=basis, **dict(zip(names, np.array(points).T, strict=True)))
    with mp.workdps(100):
        expected = [exact(basis, *point) for point in points]
    for name in expected[0]:
        assert_close(out[name], [float(each[name]) for each in expected], 1e-12, name)


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
def test_no_approach(basis):
    out = evaluate("glide", basis=basis, approach=0.0, glide_ratio=[0, 1, 2], **PAPER)
    assert_close(out["lmtd"], 0, 0)
    assert_close(out["pinch"], 0, 0)
    assert_close(out["area_ratio"], [0, 1, 0] if basis == "pinch" else 1, 0)
    assert_close(out["exergy_efficiency_log"][1], 1, 1e-15)
    assert out["flow_ratio"][0] == np.inf and np.isfinite(out["exergy_efficiency_state"]).all()


def test_the_papers_table():
    held = {
        "glide_ratio": [25 / 9.765, 1, 1],
        "approach": [5, 5, 10.898],
        "basis": ["pinch", "pinch", "lmtd"],
    }
    out = evaluate("glide", **held, **PAPER)
    assert out["t_hot_in"] - 273.15 == pytest.approx([70, 54.765, 60.663])
    assert out["t_hot_out"] - 273.15 == pytest.approx([45, 45, 50.898])
    assert out["lmtd"] == pytest.approx([10.898, 5, 10.898], abs=1e-3)
    assert out["flow_ratio"] == pytest.approx([1.241, 3.177, 3.177], abs=5e-4)
    assert out["exergy_efficiency_state"] == pytest.approx([0.88251, 0.99201, 0.90326], abs=5e-6)
    assert out["exergy_efficiency"] == pytest.approx([0.81153, 0.91391, 0.83220], abs=5e-6)
    assert 1 / out["area_ratio"][0] == pytest.approx(2.179, abs=1e-3)


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
def test_the_best_match_is_the_most_efficient(basis):
    cold, glide, approach = np.random.default_rng(5).uniform([[280], [1], [1]], [[400], [30], [15]], (3, 200))
    ratios = np.arange(301)[:, None] / 100
    state = {"t_cold_in": cold, "glide": glide, "approach": approach, "t_ambient": 273.15}
    out = evaluate("glide", basis=basis, glide_ratio=ratios, **state)
    assert (out["exergy_efficiency"].argmax(axis=0) == 100).all()


def test_log_means_move_the_peak_above_one():
    ratios = np.linspace(1, 1.1, 1001)
    out = evaluate("glide", basis="lmtd", approach=10.898, glide_ratio=ratios, **PAPER)
    assert ratios[out["exergy_efficiency_log"].argmax()] == pytest.approx(1.034, abs=1e-3)


def test_below_and_across_ambient():
    out = evaluate(
        "glide", t_cold_in=[250.0, 290.0], glide=6.0, glide_ratio=1.0, approach=10.0, t_ambient=300.0
    )
    assert_close(out["exergy_efficiency"][0], (300 / 263 - 1) / (300 / 253 - 1), 1e-13)
    for name in ("exergy_efficiency", "exergy_efficiency_log"):
        assert "straddle" in reasons(out[name][1]).pop()


@pytest.mark.parametrize("area_cost_rate", [1e-8, 1e-5, 1e-2])
def test_the_optimum_is_the_least_cost(area_cost_rate):
    mean = 313.15 + 9.765 / 2

    def cost(log_approach):
        approach = np.exp(log_approach)
        return area_cost_rate / (1000 * approach) + 6.94e-8 * 273.15 * approach / (mean * (mean + approach))

    best = minimize_scalar(cost, bounds=(-5, 8), method="bounded", options={"xatol": 1e-9})
    out = evaluate("glide_optimum", area_cost_rate=area_cost_rate, **PRICES)
    k = np.sqrt(area_cost_rate / (1000 * 6.94e-8 * 273.15))
    assert_close(out["approach_opt"], np.exp(best.x), 1e-6)
    assert_close(out["approach_opt"], mean * k / (1 - k), 1e-14)
    assert_close(out["unit_cost"], best.fun, 1e-12)
    assert_close(out["t_hot_in"], 313.15 + 9.765 + out["approach_opt"], 1e-15)
    assert_close(out["exergy_efficiency"], (1 - 273.15 / mean) / (1 - 273.15 * (1 - k) / mean), 1e-13)


def test_free_area_and_dear_area():
    out = evaluate(
        "glide_optimum", **PRICES | {"area_cost_rate": [0, 1, 1e-5], "exergy_price": [1e-8, 1e-8, 0]}
    )
    assert out["approach_opt"][0] == 0 and out["exergy_efficiency"][0] == 1
    assert list(out.pop("in_range")) == [True, False, False]
    for values in out.values():
        assert np.isnan(values[1:]).all() and all("so dear" in text for text in reasons(values))


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
def test_condensation(basis):
    ratios = [0, 1e-12, 0.5, 1 - 1e-12, 1, 1 + 1e-12, 2]
    points = list(itertools.product([500], [0, 1e-12, 10, 100], ratios, [1e-12, 0.1, 5, 50], [200]))
    names = ["t_hot_in", "glide", "glide_ratio", "approach", "t_ambient"]
    inputs = dict(zip(names, np.array(points).T, strict=True))
    out = evaluate("glide", process="condensation", basis=basis, **inputs)
    with mp.workdps(100):
        expected = [exact(basis, *point, "condensation") for point in points]
    for name in expected[0]:
        assert_close(out[name], [float(each[name]) for each in expected], 1e-12, name)


def test_a_condensers_sink():
    state = {"t_hot_in": 330.0, "glide": 10.0, "enthalpy_rise": 1.3e5, "entropy_rise": 400.0, "approach": 5.0}
    with pytest.warns(InputWarning, match="cp_hot has no effect"):
        out = evaluate("glide", process="condensation", glide_ratio=[2, 40], cp_cold=1e3, cp_hot=1, **state)
    assert_close(out["flow_ratio"][0], 6.5, 1e-15)
    gained = 6.5e3 * (20 - 298.15 * np.log(325 / 305))
    assert_close(out["exergy_efficiency_state"][0], gained / (1.3e5 - 298.15 * 400), 1e-13)
    for name in ("t_cold_in", "t_cold_out", "exergy_efficiency", "exergy_efficiency_state"):
        assert "absolute zero" in reasons(out[name][1]).pop()
    with pytest.raises(ValueError, match="missing input 't_hot_in'"):
        evaluate("glide", ["t_cold_in"], process="condensation", glide=1, glide_ratio=1, approach=1)


def test_both_processes_at_once():
    inlets = {"process": ["evaporation", "condensation"], "t_cold_in": 280.0, "t_hot_in": 330.0}
    out = evaluate("glide", ["t_hot_out", "t_cold_out"], glide=10, glide_ratio=2, approach=5, **inlets)
    assert (list(out["t_hot_out"]), list(out["t_cold_out"])) == ([285, 320], [290, 325])


def test_the_cheapest_condenser():
    def cost(approach):
        return 1e-5 / (1000 * approach) + 6.94e-8 * 273.15 * (1 / (325 - approach) - 1 / 325)

    best = minimize_scalar(cost, bounds=(1, 100), method="bounded", options={"xatol": 1e-9})
    prices = {"u": 1000, "exergy_price": [6.94e-8, 0], "t_ambient": 273.15, "area_cost_rate": 1e-5}
    out = evaluate("glide_optimum", process="condensation", t_hot_in=330, glide=10, **prices)
    assert_close(out["approach_opt"], [best.x, np.nan], 1e-6)
    assert_close(out["unit_cost"][0], best.fun, 1e-12)
    assert_close(out["t_cold_in"][0], 320 - out["approach_opt"][0], 1e-15)
    assert "absolute zero" in reasons(out["unit_cost"]).pop()


def test_states_that_do_not_fit_the_temperatures_are_flagged():
    held = {"glide_ratio": 1, "approach": 5, "t_cold_in": [313.15, 290, 340]}
    out = evaluate("glide", **PAPER | held)
    assert list(out["in_range"]) == [True, False, False]
    assert out["exergy_efficiency_state"][1] == pytest.approx(1.72, abs=5e-3)
    rows = {"glide_ratio": [25 / 9.765, 1], "approach": [5, 10.898], "basis": ["pinch", "lmtd"]}
    assert evaluate("glide", **PAPER, **rows)["in_range"].all()


def test_an_absurd_optimum_is_flagged():
    out = evaluate("glide_optimum", area_cost_rate=[1e-4, 0.02], **PRICES | {"t_ambient": 298.15})
    assert list(out["in_range"]) == [True, False]
    assert out["t_hot_in"][1] == pytest.approx(18874, abs=1)


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
@pytest.mark.parametrize(("process", "inlet"), [("evaporation", "t_cold_in"), ("condensation", "t_hot_in")])
@pytest.mark.filterwarnings("ignore:.*looks like Celsius")
def test_the_laws(process, inlet, basis):
    random = np.random.default_rng(7)
    t_in, ambient, enthalpy = 10 ** random.uniform([[0], [0], [2]], [[4], [4], [7]], (3, 20_000))
    glide, ratio, approach = 10 ** random.uniform(-6, 3, (3, 20_000)) * (random.random((3, 20_000)) > 0.05)
    sign = 1 if process == "evaporation" else -1
    entropy = enthalpy / abs(t_in + sign * glide * random.uniform(-1, 2, 20_000))
    inputs = {inlet: t_in, "t_ambient": ambient, "enthalpy_rise": enthalpy, "entropy_rise": entropy}
    inputs |= {"glide": glide, "glide_ratio": ratio, "approach": approach}
    out = evaluate("glide", process=process, basis=basis, **inputs)
    t = {inlet: t_in, "t_cold_out": t_in + glide} | out
    slack = 1e-14 * t["t_hot_in"]
    for outlet in (t["t_hot_out"], t["t_cold_out"]):
        assert not (
            (outlet > t["t_hot_in"] + slack) | (outlet < t["t_cold_in"] - slack) | (outlet <= 0)
        ).any()
    assert (out["pinch"] <= out["lmtd"] * (1 + 1e-14)).all() and 0.3 < out["in_range"].mean() < 0.99
    for name in ("exergy_efficiency", "exergy_efficiency_log", "exergy_efficiency_state"):
        values = out[name][out["in_range"]] if "state" in name else out[name]
        assert np.nanmin(values) >= 0 and np.nanmax(values) <= 1 + 1e-10, name
        assert not any("undefined" in text for text in reasons(values)), name
    change = t["t_hot_in"] - t["t_hot_out"] if sign > 0 else t["t_cold_out"] - t["t_cold_in"]
    plain = change > 1e-6 * t["t_hot_in"]
    assert_close((out["flow_ratio"][plain] * 4180 * change[plain]), enthalpy[plain], 1e-9)


@pytest.mark.parametrize("basis", ["pinch", "lmtd"])
@pytest.mark.parametrize("place", [1, 2, 3])
def test_slopes_at_the_limits_too(basis, place):
    points = [(300, 10, 0.5, 5, 273), (300, 0, 2, 5, 273), (300, 10, 0, 5, 273), (300, 200, 1.5, 1, 273)]
    points += [(300, 10, 1, 0, 273)] * (place == 3)
    names = "exergy_efficiency", "exergy_efficiency_log", "lmtd", "pinch"

    def slopes(*columns):
        def outputs(x):
            t_in, glide, ratio, approach, ambient = *columns[:place], x, *columns[place + 1 :]
            given = {"t_cold_in": t_in, "t_hot_in": None, "t_ambient": ambient, "cp_hot": 1.0}
            results = glide_model("evaporation", glide, ratio, approach, basis, **given)
            return tuple(results[name] for name in names)

        return with_slope(outputs, columns[place])[1]

    with mp.workdps(100):
        step = mp.mpf(10) ** -25
        pairs = [
            [exact(basis, *p[:place], p[place] + k * step, *p[place + 1 :]) for k in (1, 2)] for p in points
        ]
        expected = [[float((b[name] - a[name]) / step) for a, b in pairs] for name in names]
    np.testing.assert_allclose(compiled(slopes, *np.array(points, float).T), expected, 1e-9, 1e-15)
