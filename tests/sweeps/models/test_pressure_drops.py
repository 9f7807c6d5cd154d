"""`fluid_rating` with pressure drops against CoolProp's flashes, and with an unknown pressure."""

import numpy as np
import pytest
from CoolProp import CoolProp
from CoolProp.CoolProp import PropsSI

import hxsweep
from nan_reasons import reasons

pytestmark = pytest.mark.filterwarnings("ignore::hxsweep.InputWarning")
EVAPORATOR = {"fluid_hot": "Water", "pressure_hot": 2e5, "flow_hot": 1.0, "t_hot_in": 285.15}
EVAPORATOR |= {"fluid_cold": "R134a", "pressure_cold": 3.5e5, "flow_cold": 0.2, "quality_cold_in": 0.2}
CASCADE = {"fluid_hot": "R134a", "pressure_hot": 1.3e6, "flow_hot": 0.1, "t_hot_in": 350.0}
CASCADE |= {"fluid_cold": "R134a", "pressure_cold": 7e5, "flow_cold": 0.08, "t_cold_in": 285.0}
COOLER = {"fluid_hot": "CO2", "pressure_hot": 9e6, "flow_hot": 0.1, "t_hot_in": 390.0}
COOLER |= {"fluid_cold": "Water", "pressure_cold": 3e5, "flow_cold": 0.08, "t_cold_in": 290.0}


def rate(arrangement="counterflow", **inputs):
    """Every number is an array of one shape, so that the tests share their compiled code."""
    numbers = {name: value for name, value in inputs.items() if not isinstance(value, str)}
    arrays = dict(zip(numbers, np.broadcast_arrays(*numbers.values(), np.empty((2, 1))), strict=False))
    results = hxsweep.evaluate("fluid_rating", arrangement=arrangement, **inputs | arrays)
    return {name: values[0] for name, values in results.items()}


def test_an_evaporator_gains_from_its_falling_pressure():
    duty = rate(**EVAPORATOR, ua=3000, pressure_drop_cold=[0, 4e4])["duty"]
    np.testing.assert_allclose(duty, [14940, 17381], atol=0.5)


def sections(inputs, arrangement, duty, count=1500):
    """By the trapezoidal rule, with the heat counted from each stream's own inlet."""
    share, ends = np.linspace(0, 1, count), {}
    for side, sign in ("hot", -1), ("cold", 1):
        state, flow = CoolProp.AbstractState("HEOS", inputs[f"fluid_{side}"]), inputs[f"flow_{side}"]
        state.update(CoolProp.PT_INPUTS, inputs[f"pressure_{side}"], inputs[f"t_{side}_in"])
        h_in, s_in, t = state.hmass(), state.smass(), []
        for each in share:
            pressure = inputs[f"pressure_{side}"] - each * inputs[f"pressure_drop_{side}"]
            state.update(CoolProp.HmassP_INPUTS, h_in + sign * each * duty / flow, pressure)
            t.append(state.T())
        ends[side] = np.array(t), flow * (state.smass() - s_in)
    (hot, lost), (cold, gained) = ends.values()
    gap = hot - (cold[::-1] if arrangement == "counterflow" else cold)
    found = {
        "ua": duty * np.trapezoid(1 / gap, share),
        "entransy_dissipation": duty * np.trapezoid(gap, share),
    }
    return found | {
        "t_hot_out": hot[-1],
        "t_cold_out": cold[-1],
        "entropy_generation": lost + gained,
    }, gap.min()


@pytest.mark.parametrize(
    ("inputs", "arrangement"), [(CASCADE, "counterflow"), (CASCADE, "parallel"), (COOLER, "counterflow")]
)
def test_ua_pinch_and_duty_agree_with_sections(inputs, arrangement):
    inputs = inputs | {"pressure_drop_hot": 2e5, "pressure_drop_cold": 1e5}
    pinched = rate(arrangement, **inputs, pinch=6.0)
    expected, least = sections(inputs, arrangement, pinched["duty"][0])
    assert -1e-5 < least - 6 < 0.03  # a kink lies between two sections
    for results in (
        pinched,
        *(rate(arrangement, **inputs, **{size: pinched[size]}) for size in ("ua", "duty")),
    ):
        assert results["pinch"][0] == pytest.approx(6, abs=1e-4)
        for name, value in expected.items():
            assert results[name][0] == pytest.approx(value, rel=1e-5), name


def test_a_vanishing_drop_gives_the_result_without_one():
    for name, values in rate(**CASCADE, ua=800, pressure_drop_hot=[0, 1e-3], pressure_drop_cold=0).items():
        np.testing.assert_allclose(values[1], values[0], rtol=1e-6, err_msg=name)


def test_without_a_surface_the_streams_are_only_throttled():
    results = rate(**CASCADE, ua=0, pressure_drop_hot=5e5, pressure_drop_cold=0)
    h, s = PropsSI(["H", "S"], "P", 1.3e6, "T", 350, "R134a")
    t_out, s_out = PropsSI(["T", "S"], "P", 8e5, "H", h, "R134a")
    found = [results[name][0] for name in ("duty", "t_hot_out", "entropy_generation")]
    assert found == pytest.approx([0, t_out, 0.1 * (s_out - s)], rel=1e-6)


@pytest.mark.parametrize(
    ("drop", "cause"), [(1.3e6, "as large as the pressure"), (1e6, "temperatures cross")]
)
def test_a_drop_that_leaves_no_answer_says_why(drop, cause):
    inputs = CASCADE | {"t_hot_in": 320.0, "pressure_drop_hot": drop, "pressure_drop_cold": 0}
    assert cause in reasons(rate(**inputs, ua=800)["duty"]).pop()


def test_a_pressure_is_an_unknown_with_an_exact_derivative():
    fixed = {name: value for name, value in EVAPORATOR.items() if name != "pressure_cold"}
    cube = hxsweep.sweep(
        "fluid_rating",
        {"pressure_drop_cold": [0, 4e4]},
        fixed=fixed | {"arrangement": "counterflow", "ua": 3000},
        solve={"pressure_cold": {"equation": "duty == 16000", "between": [3e5, 4e5], "guess": 3.5e5}},
        derived={"slope": "diff(duty, pressure_cold)"},
        outputs=["pressure_cold", "slope"],
    )
    inputs = EVAPORATOR | {"ua": 3000, "pressure_drop_cold": np.array([0, 4e4])}
    less, more = (
        rate(**inputs | {"pressure_cold": cube.pressure_cold.values + k})["duty"] for k in (-50, 50)
    )
    np.testing.assert_allclose((less + more) / 2, 16000, rtol=1e-6)
    np.testing.assert_allclose(cube.slope, (more - less) / 100, rtol=1e-4)


@pytest.mark.parametrize("drop", ["pressure_drop_hot", "pressure_drop_cold"])
def test_the_slope_by_a_drop_holds_down_to_none(drop):
    """Both streams change phase, and the pinch is at a kink."""
    names = ["duty", "pinch", "entropy_generation"]
    derived = {f"{name}_slope": f"diff({name}, {drop})" for name in names}
    fixed = CASCADE | {"arrangement": "counterflow", "ua": 800}
    cube = hxsweep.sweep("fluid_rating", {drop: [0, 100, 200]}, fixed=fixed, derived=derived)
    for name in names:
        expected = np.gradient(cube[name].values, 100, edge_order=2)
        np.testing.assert_allclose(cube[f"{name}_slope"], expected, rtol=1e-4, err_msg=name)
