"""`fluid_rating` against its reference table, dense sections, its limits and the laws."""

import csv
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import hxsweep
from fluid_sections import Isobar, Sections
from graphs import compiled
from hxkernels._graph import derivative
from hxsweep._models import find_model
from hxsweep._models.fluid_rating import fluid_rating
from nan_reasons import assert_order_is_irrelevant, reasons

pytestmark = pytest.mark.filterwarnings("ignore::hxsweep.InputWarning")
ARRANGEMENTS = ("counterflow", "parallel")
BOILER = {"fluid_hot": "Water", "pressure_hot": 3e5, "flow_hot": 0.1, "t_hot_in": 360.0}
BOILER |= {"fluid_cold": "R134a", "pressure_cold": 1e6, "flow_cold": 0.1, "t_cold_in": 290.0}


def rate(arrangement="counterflow", **changes):
    """Every number is an array of one shape, so that the tests share their compiled code."""
    inputs = {name: value for name, value in (BOILER | changes).items() if value is not None}
    numbers = {name: value for name, value in inputs.items() if not isinstance(value, str)}
    arrays = np.broadcast_arrays(*numbers.values(), np.empty((2, 1)))
    results = hxsweep.evaluate(
        "fluid_rating", arrangement=arrangement, **inputs | dict(zip(numbers, arrays, strict=False))
    )
    return {name: values[0] for name, values in results.items()}


def test_the_reference_table():
    with (Path(__file__).parents[2] / "reference" / "fluid_rating.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        cells = {
            key: cell if cell[:1].isalpha() else float(cell) if cell else None for key, cell in row.items()
        }
        results = rate(**{key: cell for key, cell in cells.items() if not key.startswith("expected_")})
        for name in results.keys() & {key.removeprefix("expected_") for key in cells if "expected" in key}:
            tolerance = {"abs": 1e-3} if name == "pinch" else {"rel": 1e-5}
            assert results[name][0] == pytest.approx(cells[f"expected_{name}"], **tolerance), (name, row)


PAIRS = {  # each stream's fluid, pressure, flow, and inlet temperature or quality
    "near critical": (("CO2", 7.45e6, 0.1, 380, None), ("Water", 3e5, 0.12, 288, None)),
    "both change phase": (("Water", 2e5, 0.1, 430, None), ("R245fa", 1.2e6, 0.8, 305, None)),
    "two blends": (("R407C.mix", 1.8e6, 0.1, 345, None), ("R410A.mix", 1.2e6, 0.1, None, 0.2)),
    "saturated vapour": (("R134a", 1.3e6, 0.1, None, 1), ("INCOMP::MEG-30%", 2e5, 0.2, 270, None)),
    "balanced": (("Water", 3e5, 1, 370, None), ("Water", 3e5, 1, 276, None)),
    "oil": (("INCOMP::T66", 3e5, 1, 600, None), ("Water", 5e6, 0.3, 400, None)),
}


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_ua_pinch_and_duty_agree_with_each_other_and_with_dense_sections(pair, arrangement):
    inputs = {}
    for side, stream in zip(("hot", "cold"), pair, strict=True):
        names = f"fluid_{side} pressure_{side} flow_{side} t_{side}_in quality_{side}_in".split()
        inputs |= dict(zip(names, stream, strict=True))
    idle = rate(arrangement, **inputs, ua=0)
    low, high = idle["t_cold_out"][0], idle["t_hot_out"][0]
    inputs["flow_cold"] *= np.array([1, 0.4, 1.003, 2.5])
    pinch = (high - low) * np.array([1e-4, 0.01, 0.2, 0.7])
    pinched = rate(arrangement, **inputs, pinch=pinch)
    all_three = pinched, *(rate(arrangement, **inputs, **{name: pinched[name]}) for name in ("ua", "duty"))

    hot, cold = (Isobar(*stream[:2], low - 0.01, high + 0.01) for stream in pair)
    for k, duty in enumerate(pinched["duty"]):
        sections = Sections(
            (hot, inputs["flow_hot"], hot.enthalpy(*pair[0][3:])),
            (cold, inputs["flow_cold"][k], cold.enthalpy(*pair[1][3:])),
            arrangement == "counterflow",
        )
        expected = sections.results(duty) | {
            "duty": duty,
            "effectiveness": duty / sections.largest_duty(duty),
        }
        for results in all_three:
            for name, value in expected.items():
                tolerance = {"abs": 1e-3} if name == "pinch" else {"rel": 1e-5}
                assert results[name][k] == pytest.approx(value, **tolerance), (name, k)
            there = sections.gap(results["pinch_position"][k] * duty, duty)
            assert there == pytest.approx(pinch[k], abs=1e-3)


def test_the_quality_of_a_blend_is_by_mass():
    results = rate(fluid_hot="R407C", pressure_hot=1.8e6, t_hot_in=345, flow_cold=1, duty=1e4)
    blend = Isobar("R407C.mix", 1.8e6, 290, 346)
    outlet = blend.enthalpy(quality=results["quality_hot_out"][0])
    assert blend.enthalpy(345) - outlet == pytest.approx(1e5, rel=1e-6)
    assert reasons(results["quality_cold_out"]) == {
        "the cold stream leaves as one phase, which has no quality"
    }


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_tiny_and_huge_exchangers(arrangement):
    tiny = rate(arrangement, ua=[0, 1e-300, 1e-9])
    np.testing.assert_allclose(tiny["duty"], [0, 7e-299, 7e-8], rtol=1e-9)
    np.testing.assert_allclose(tiny["entropy_generation"], tiny["duty"] * (1 / 290 - 1 / 360), rtol=1e-6)
    huge, closed = rate(arrangement, ua=[1e5, 1e300, np.inf]), rate(arrangement, pinch=[0, 1e-9, 1e-6])
    np.testing.assert_allclose([huge["duty"], closed["duty"]], closed["duty"][0], rtol=1e-7)
    np.testing.assert_allclose([huge["effectiveness"], 1 - huge["pinch"]], 1, atol=1e-6)
    assert closed["ua"][0] > closed["ua"][1] > closed["ua"][2] > 0
    assert closed["ua"][0] == rate(arrangement, duty=closed["duty"][0])["ua"][0] == np.inf


def test_close_inlets_give_the_closed_form():
    c_hot, c_cold = (0.1 * PropsSI("C", "T", 290, "P", *each) for each in ((3e5, "Water"), (1e6, "R134a")))
    decay = np.exp(400 / c_hot - 400 / c_cold)
    difference = (290 + np.array([0, 1e-6, 1e-4])) - 290
    expected = difference * c_cold * (1 - decay) / (1 - decay * c_cold / c_hot)
    np.testing.assert_allclose(rate(ua=400, t_hot_in=290 + difference)["duty"], expected, rtol=1e-5)


def test_steam_heats_its_own_condensate_only_to_the_boiling_point():
    results = rate(ua=1e9, t_hot_in=None, quality_hot_in=1, fluid_cold="Water", pressure_cold=3e5)
    rise = PropsSI("H", "P", 3e5, "Q", 0, "Water") - PropsSI("H", "P", 3e5, "T", 290, "Water")
    assert results["duty"][0] == pytest.approx(0.1 * rise, rel=1e-7)


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_streams_that_boil_at_one_temperature_pass_no_heat_between_their_domes(arrangement):
    steam = {"fluid_cold": "Water", "pressure_cold": 3e5, "t_hot_in": 450, "t_cold_in": 380}
    results = rate(arrangement, **steam, flow_cold=np.linspace(0.05, 0.2, 20), ua=1e9)
    rise = PropsSI("H", "P", 3e5, "Q", 0, "Water") - PropsSI("H", "P", 3e5, "T", 380, "Water")
    drop = PropsSI("H", "P", 3e5, "T", 450, "Water") - PropsSI("H", "P", 3e5, "Q", 1, "Water")
    combine = np.add if arrangement == "counterflow" else np.maximum
    np.testing.assert_allclose(
        results["duty"], combine(np.linspace(0.05, 0.2, 20) * rise, 0.1 * drop), rtol=1e-6
    )


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_the_duty_is_found_where_ua_leaps(arrangement):
    rng = np.random.default_rng(3)
    inputs = {"fluid_hot": "CO2", "pressure_hot": 7.38e6, "fluid_cold": "CO2", "pressure_cold": 7.3773e6}
    inputs |= {"t_hot_in": rng.uniform(305, 380, 1000), "t_cold_in": rng.uniform(275, 304, 1000)}
    inputs |= {"flow_cold": 10 ** rng.normal(-1, 0.3, 1000)}
    ua = 10 ** rng.uniform(3, 6, 1000)
    duty = rate(arrangement, **inputs, ua=ua)["duty"]
    less, more = (rate(arrangement, **inputs, duty=duty * factor)["ua"] for factor in (1 - 3e-6, 1 + 3e-6))
    assert not ((less > ua) | (more < ua) | np.isnan(less)).any()


@pytest.mark.parametrize("size", [{"ua": 100}, {"pinch": 5}, {"duty": 0}])
def test_an_idle_exchanger_passes_no_heat(size):
    results = rate(flow_hot=[0, 0.1, 0], flow_cold=[0.1, 0, 0], **size)
    assert results["duty"].tolist() == results["entropy_generation"].tolist() == [0, 0, 0]
    np.testing.assert_allclose(
        [results["t_cold_out"][::2] / 290, results["t_hot_out"][1:] / 360], 1, rtol=1e-14
    )


def test_a_vast_flow_is_a_stream_at_one_temperature():
    results = rate(pinch=20, flow_hot=[1e9, 1e18, 1e200])
    rise = np.diff(PropsSI("H", "T", [290, 340], "P", 1e6, "R134a"))
    np.testing.assert_allclose(results["duty"], 0.1 * rise[0], rtol=1e-7)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pinch": 71}, "the pinch is larger"),
        ({"duty": 23200}, "would cross"),
        ({"duty": 1, "flow_cold": 0}, "would cross"),
        ({"ua": 1, "t_hot_in": 280}, "enters colder"),
        ({"ua": 1e4, "t_cold_in": 250, "flow_cold": 1}, "the hot stream is frozen"),
        ({"ua": 1e4, "t_hot_in": 500}, "the cold stream is hotter than"),
        ({"ua": 1, "fluid_hot": "INCOMP::Water", "t_hot_in": 420}, "the hot stream is hotter than"),
        ({"ua": 1, "pressure_hot": 1e12}, "no state of the hot stream"),
        ({"ua": 1, "pressure_hot": 3e7, "t_hot_in": None, "quality_hot_in": 1}, "has no quality"),
    ],
)
def test_a_point_without_an_answer_says_why(changes, cause):
    results = rate(**changes)
    (found,) = reasons([values for name, values in results.items() if name not in (*changes, "in_range")])
    assert cause in found


def test_a_limit_that_a_stream_never_reaches_costs_only_the_effectiveness():
    results = rate(ua=100, t_cold_in=250, flow_cold=1)
    sections = Sections(
        (hot := Isobar("Water", 3e5, 280, 361), 0.1, hot.enthalpy(360)),
        (cold := Isobar("R134a", 1e6, 249, 300), 1, cold.enthalpy(250)),
        counterflow=True,
    )
    assert sections.results(results["duty"][0])["ua"] == pytest.approx(100, rel=1e-5)
    assert "would leave its fluid's range" in reasons(results["effectiveness"]).pop()


def test_doubts():
    assert rate(duty=rate(pinch=[1e-4, 1e-2])["duty"])["in_range"].tolist() == [False, True]
    assert rate(ua=1, fluid_cold="R410A", t_cold_in=[165, 180])["in_range"].tolist() == [False, True]


@pytest.mark.parametrize(
    "changes", [{"ua": 1, "pinch": 1}, {"ua": 1, "quality_hot_in": 1}, {"ua": 1, "u": 1}]
)
def test_inputs_that_conflict_are_refused(changes):
    with pytest.raises(hxsweep.InputError, match=" and ".join(name for name in changes if name != "ua")):
        rate(**changes)


def test_crossflow_is_called_unsupported_and_not_misspelt():
    with pytest.raises(hxsweep.InputError, match="does not support the arrangement 'crossflow'"):
        rate("crossflow", ua=1)
    with pytest.raises(hxsweep.InputError, match="did you mean 'counterflow'"):
        rate("counterflw", ua=1)


def random_points(count, size):
    rng = np.random.default_rng(list(map(ord, size)))
    points = {
        f"pressure_{side}": rng.choice([2e3, 1e5, 4e6, 7.38e6, 2.3e7], count) for side in ("hot", "cold")
    }
    points |= {f"flow_{side}": 10 ** rng.uniform(-4, 2, count) for side in ("hot", "cold")}
    points["t_cold_in"] = rng.uniform(200, 500, count)
    points["t_hot_in"] = points["t_cold_in"] + 10 ** rng.uniform(-3, 3, count)
    return points | {
        size: 10 ** rng.uniform(*{"ua": (-3, 9), "pinch": (-6, 2), "duty": (-4, 6)}[size], count)
    }


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
@pytest.mark.parametrize("size", ["ua", "pinch", "duty"])
def test_the_laws(arrangement, size):
    points = random_points(1000, size)
    results = rate(arrangement, fluid_hot="CO2", fluid_cold="Water", **points)
    assert not any("undefined" in each for name in results for each in reasons(results[name].astype(float)))
    answered = np.isfinite(results["t_hot_out"])
    assert answered.sum() > 300
    at = {name: values[answered] for name, values in (points | results).items()}
    for outlet in "t_hot_out", "t_cold_out":
        assert ((at["t_cold_in"] <= at[outlet]) & (at[outlet] <= at["t_hot_in"])).all()
    assert all((at[name] >= 0).all() for name in ("duty", "ua", "pinch", "entropy_generation"))
    assert not (at["effectiveness"] > 1).any()
    # The pinch ≤ the harmonic mean of ΔT ≤ its arithmetic mean.
    assert (at["pinch"] <= at["duty"] / at["ua"] * (1 + 1e-5) + 1e-6)[at["duty"] > 0].all()
    assert (at["duty"] ** 2 / at["ua"] <= at["entransy_dissipation"] * (1 + 1e-5))[at["duty"] > 0].all()
    for side, fluid, sign in ("hot", "CO2", -1), ("cold", "Water", 1):
        some = np.flatnonzero(np.isnan(at[f"quality_{side}_out"]))[:50]
        pressure = at[f"pressure_{side}"][some]
        entering = PropsSI("H", "T", at[f"t_{side}_in"][some], "P", pressure, fluid)
        leaving = entering + sign * (at["duty"] / at[f"flow_{side}"])[some]
        np.testing.assert_allclose(
            at[f"t_{side}_out"][some], PropsSI("T", "H", leaving, "P", pressure, fluid), atol=1e-4
        )


def test_no_point_depends_on_its_neighbours():
    fixed = {"arrangement": "counterflow", "fluid_hot": "CO2", "fluid_cold": "Water"}
    assert_order_is_irrelevant("fluid_rating", random_points(200, "ua"), **fixed)


@pytest.mark.parametrize(("size", "output", "by"), [("ua", "duty", "flow_cold"), ("pinch", "ua", "t_hot_in")])
def test_derivatives_are_those_of_the_results(size, output, by):
    cooler = BOILER | {"fluid_hot": "CO2", "pressure_hot": 9e6, "fluid_cold": "Water"}
    cooler |= {"arrangement": "counterflow", size: {"ua": 1500, "pinch": 5}[size]}
    values = cooler[by] * np.array([0.9998, 1, 1.0002])

    def rated(x):
        result = fluid_rating(
            **dict.fromkeys(find_model("fluid_rating").input)
            | cooler
            | {by: x, "t_ambient": 298, "pressure_drop_hot": 0.0, "pressure_drop_cold": 0.0}
        )
        return result[output], derivative(result[output], x)

    results, slopes = compiled(rated, values)
    assert slopes[1] == pytest.approx(np.gradient(results, values)[1], rel=1e-3)
