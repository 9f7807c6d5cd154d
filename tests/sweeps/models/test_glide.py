"""`glide` and `glide_optimum` against mpmath, SciPy and the paper's table."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from hxsweep import evaluate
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


def exact(basis, cold, glide, ratio, approach, ambient):
    cold, glide, ratio, approach, ambient = map(mp.mpf, (cold, glide, ratio, approach, ambient))
    spread = abs(ratio - 1) * glide
    pinch = spread / mp.expm1(spread / approach) if basis == "lmtd" and spread else approach
    hot_out = cold + pinch + (spread if ratio < 1 else 0)
    hot_in, lmtd = hot_out + ratio * glide, log_mean(pinch + spread, pinch)
    return {
        "t_hot_in": hot_in,
        "t_hot_out": hot_out,
        "pinch": pinch,
        "lmtd": lmtd,
        "area_ratio": approach / lmtd,
        "exergy_efficiency": (1 - ambient / (cold + glide / 2)) / (1 - 2 * ambient / (hot_in + hot_out)),
        "exergy_efficiency_log": (1 - ambient / log_mean(cold + glide, cold))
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
