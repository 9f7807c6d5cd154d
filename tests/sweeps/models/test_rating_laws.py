"""The laws that `rating`, `variable_u`, `terminals` and `sizing` obey everywhere, and their slopes."""

from math import inf

import numpy as np
import pytest

from graphs import compiled
from hxkernels._graph import with_slope
from hxkernels._graph.reasons import UNEXPLAINED
from hxsweep import evaluate
from nan_reasons import reasons

COUNT = 3000
FRACTIONS = ("effectiveness", "efficiency", "lmtd_factor", "exergy_efficiency", "entransy_number")
LOSSES = ("entropy_generation", "entropy_number", "exergy_destruction", "entransy_dissipation")


def drawn(random, low, high, *edges):
    """Log-uniform between two powers of ten, with a fifth of the points on the edges."""
    values = 10 ** random.uniform(low, high, COUNT)
    return np.where(random.random(COUNT) < 0.2, random.choice(edges, COUNT), values) if edges else values


def assert_lawful(out):
    """Every value is possible, or is a NaN that says why."""
    for name, values in out.items():
        assert UNEXPLAINED not in reasons(np.array(values, float)), name
        assert name not in FRACTIONS + LOSSES or not (values < 0).any(), name
        assert name not in FRACTIONS or not (values > 1 + 1e-15).any(), name


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        ("rating", {"arrangement": "counterflow"}),
        ("rating", {"arrangement": "crossflow", "shells": 3}),
        ("rating", {"arrangement": "tema_g2", "shell_side": "cold"}),
        ("variable_u", {"arrangement": "counterflow"}),
        ("variable_u", {"arrangement": "parallel"}),
    ],
)
def test_rating_keeps_both_laws(model, fixed):
    random = np.random.default_rng(5)
    rates = {name: drawn(random, -6, 12, 0, 1e3, inf) for name in ("c_hot", "c_cold")}
    cold = drawn(random, 2.2, 3.5)
    hot = cold * (1 + drawn(random, -12, 2, 0))
    size = {"ua" if model == "rating" else "area": drawn(random, -9, 12, 0, 1e30)}
    if model == "variable_u":
        size |= {name: drawn(random, -3, 6, 100) for name in ("u_hot_inlet", "u_hot_outlet")}
    out = evaluate(model, t_hot_in=hot, t_cold_in=cold, **rates, **size, **fixed)
    assert_lawful(out)
    assert np.isfinite([out[name] for name in ("duty", "lmtd", "entropy_generation")]).all()
    for name, change in (("hot", hot - out["t_hot_out"]), ("cold", out["t_cold_out"] - cold)):
        assert ((change >= 0) & (change <= hot - cold)).all()
        flows = rates[f"c_{name}"] > 0
        assert (
            abs(change[flows] - out["duty"][flows] / rates[f"c_{name}"][flows]) <= 1e-15 * hot[flows]
        ).all()
    assert (out["lmtd"] <= out["arithmetic_difference"] * (1 + 1e-9)).all()


@pytest.mark.parametrize("arrangement", ["counterflow", "parallel", "crossflow_mixed"])
def test_any_terminals_are_lawful_and_rate_back_to_their_duty(arrangement):
    random = np.random.default_rng(6)
    names = ("t_hot_in", "t_hot_out", "t_cold_out", "t_cold_in")
    ends = np.array([drawn(random, 2.2, 3.5, 300, 400) for _ in names])
    ends[:, 500:] = -np.sort(-ends[:, 500:], axis=0)
    ends[1:3, 2000:] = ends[2:0:-1, 2000:]
    ends, duty = dict(zip(names, ends, strict=True)), drawn(random, -6, 9, 0)
    out = evaluate("terminals", arrangement=arrangement, duty=duty, **ends)
    assert_lawful(out)
    sized = out["ua"] > 0
    known = {name: (out | ends)[name][sized] for name in ("ua", "c_hot", "c_cold", "t_hot_in", "t_cold_in")}
    assert sized.sum() > COUNT / 3
    np.testing.assert_allclose(
        evaluate("rating", ["duty"], arrangement=arrangement, **known)["duty"], duty[sized], 1e-9
    )


@pytest.mark.parametrize("arrangement", ["shell_and_tube", "crossflow_approx", "crossflow_mixed"])
def test_sizing_is_lawful_and_never_beats_counterflow_unflagged(arrangement):
    random = np.random.default_rng(7)
    given = {"effectiveness": 1 - drawn(random, -3, 0, 0, 1), "c_ratio": drawn(random, -3, 0, 0, 1)}
    streams = {"t_ratio": 1 + drawn(random, -9, 2, 0), "min_stream": random.choice(["hot", "cold"], COUNT)}
    out = evaluate("sizing", arrangement=arrangement, **given, **streams)
    assert_lawful(out)
    least = evaluate("sizing", ["ntu"], arrangement="counterflow", **given)["ntu"]
    assert not ((out["ntu"] < least * (1 - 1e-9)) & out.get("in_range", True)).any()


STREAMS = {"c_hot": 1e3, "c_cold": 1e3, "t_hot_in": 400.0, "t_cold_in": 300.0}
ENDS = {"t_hot_in": 400.0, "t_hot_out": 350.0, "t_cold_in": 300.0, "duty": 1e3}
VARYING = {"area": 2.0, "u_hot_inlet": 500.0, "u_hot_outlet": 500.0, **STREAMS}


@pytest.mark.parametrize(
    ("model", "arrangement", "output", "by", "at", "fixed"),
    [
        ("sizing", "crossflow", "ntu", "effectiveness", [0, 0.3, 0.9], {"c_ratio": 0.5}),
        ("sizing", "crossflow", "ntu", "c_ratio", [0, 0.3], {"effectiveness": 0.6, "shells": 2}),
        ("sizing", "crossflow_approx", "ntu", "c_ratio", [0, 0.3], {"effectiveness": 0.6}),
        ("sizing", "crossflow_cmax_mixed", "ntu", "c_ratio", [0, 0.3], {"effectiveness": 0.6}),
        ("sizing", "crossflow_mixed", "effectiveness_max", "c_ratio", [0.3, 0.9], {}),
        ("rating", "counterflow", "t_hot_out", "c_cold", [500, 1e3], {"ua": 1e3, **STREAMS}),
        ("rating", "parallel", "duty", "ua", [0, 1e3], STREAMS),
        ("rating", "parallel", "lmtd", "ua", [0, 1e3], STREAMS),
        ("rating", "parallel", "duty", "c_hot", [0, 1e3], {"ua": 1e3, **STREAMS}),
        ("terminals", "counterflow", "ua", "t_cold_out", [300, 320, 350], ENDS),
        ("terminals", "shell_and_tube", "ua", "t_cold_out", [300, 320, 350], ENDS),
        ("variable_u", "counterflow", "duty", "u_hot_outlet", [100, 500], VARYING),
        ("variable_u", "counterflow", "duty", "c_hot", [500, 1e3], VARYING | {"u_hot_outlet": 100.0}),
    ],
)
def test_slopes_hold_at_the_limits_too(model, arrangement, output, by, at, fixed):
    def value(x):
        return evaluate(model, [output], arrangement=arrangement, **fixed | {by: x})[output]

    step = 1e-6 * max(at)
    ahead = value(np.add.outer(step * np.arange(3), at))
    expected = np.array([-1.5, 2, -0.5]) @ ahead / step
    np.testing.assert_allclose(compiled(lambda x: with_slope(value, x)[1], at), expected, 1e-6)
