"""`duct_optimum` finds the global minimum, or says why there is none."""

import mpmath
import numpy as np
import pytest

import hxsweep
from duct_textbook import (
    CORRELATIONS,
    PRECISE,
    assert_order_does_not_matter,
    duct,
    log_uniform,
    random_ducts,
    reasons,
)
from reference_tables import assert_close, assert_matches_table


def optimum(**inputs):
    return hxsweep.evaluate("duct_optimum", ["reynolds_opt"], **inputs)["reynolds_opt"]


def entropy(**inputs):
    return hxsweep.evaluate("duct", ["entropy_number"], **inputs)["entropy_number"]


def random_ranges(random, count):
    low = log_uniform(random, 1, 3e4, count)
    return {"reynolds_min": low, "reynolds_max": low * log_uniform(random, 1.1, 1e6, count)}


def test_reference_table():
    assert_matches_table("duct_optimum", reynolds_opt=1e-8)


def test_the_optimum_falls_as_the_cross_flow_quickens():
    assert optimum(reynolds_ratio=[0.2, 0.5, 1, 2, 4]).round().tolist() == [58001, 48333, 25616, 9217, 2527]
    assert (np.diff(optimum(reynolds_ratio=np.linspace(0.2, 4, 100))) < 0).all()


def test_a_long_tube_has_no_optimum():
    tube = {"reynolds_ratio": 1.3, "length_ratio": 282, "temperature_number": 0.73}
    assert (np.diff(entropy(reynolds=np.geomspace(1e3, 1e6, 500), **tube)) > 0).all()
    assert "least at reynolds_min" in reasons(optimum(**tube))[0]


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_no_point_of_a_dense_scan_is_lower(correlation):
    random, count = np.random.default_rng(0), 8000
    tubes, limits = random_ducts(random, count), random_ranges(random, count)
    low, high = limits.values()
    low[::2], high[::2] = 1e3, 1e6
    found = optimum(correlation=correlation, **tubes, **limits)
    why = reasons(found)
    at_low, at_high = (np.char.find(why, f"least at reynolds_{end}") >= 0 for end in ("min", "max"))
    inside = (low < found) & (found < high)
    assert (at_low | at_high | inside).all()
    assert min(at_low.mean(), at_high.mean(), inside.mean()) > 0.02

    scan = np.vstack([np.geomspace(low, high, 400), np.clip([[2300], [1e4]], low, high)])
    least = entropy(correlation=correlation, reynolds=scan, **tubes).min(axis=0)
    claimed = np.select([at_low, at_high], [low, high], found)
    assert (entropy(correlation=correlation, reynolds=claimed, **tubes) <= least * (1 + 1e-12)).all()


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_the_minimum_is_placed_to_nine_digits(correlation):
    random = np.random.default_rng(1)
    tubes = random_ducts(random, 500)
    found = optimum(correlation=correlation, **tubes, **random_ranges(random, 500))
    assert np.isfinite(found).sum() > 100
    with mpmath.workdps(60):
        for i in np.flatnonzero(np.isfinite(found)):
            tube = {name: mpmath.mpf(values[i]) for name, values in tubes.items()}
            left, middle, right = (
                duct(PRECISE, correlation, reynolds=mpmath.mpf(found[i] * factor), **tube)["entropy_number"]
                for factor in (1 - 4e-9, 1, 1 + 4e-9)
            )
            assert left > middle < right


def test_the_lower_of_two_minima_wins_and_a_kink_is_exact():
    tubes = {"correlation": "gnielinski", "reynolds_ratio": np.geomspace(0.2, 4, 60)}
    scan = np.sort(np.r_[np.geomspace(1e3, 1e6, 3000), 2300])
    values = entropy(reynolds=scan[:, None], **tubes)
    dips = ((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])).sum(axis=0)
    found = optimum(**tubes)
    assert_close(found, scan[values.argmin(axis=0)], 3e-3)
    assert (found[dips > 1] == 2300).any()
    assert (found[dips > 1] > 1e4).any()


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_every_output_carries_the_reason(correlation):
    results = hxsweep.evaluate(
        "duct_optimum",
        correlation=correlation,
        reynolds_ratio=0.2,
        temperature_number=[0, 1, 1, 1],
        reynolds_min=[1e3, 2e4, 1e5, 2e5],
        reynolds_max=[1e6, 3e4, 1e5, 1e5],
    )
    assert not results.pop("in_range").any()
    expected = ["least at reynolds_min", "least at reynolds_max", "not below", "not below"]
    for name, values in results.items():
        assert all(words in why for words, why in zip(expected, reasons(values), strict=True)), name


def test_the_other_outputs_are_those_of_the_duct_there():
    tube = {"reynolds_ratio": [0, 0.5, 2], "friction_gain": 2}
    results = hxsweep.evaluate("duct_optimum", **tube)
    assert np.isfinite(results["reynolds_opt"]).all()
    for name, values in hxsweep.evaluate("duct", reynolds=results["reynolds_opt"], **tube).items():
        np.testing.assert_array_equal(results[name], values, name)


def test_a_tube_without_length_has_the_optimum_of_a_very_short_one():
    found = optimum(reynolds_ratio=1, length_ratio=[0, 1e-10])
    assert np.isfinite(found).all()
    assert_close(found[0], found[1], 1e-9)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_a_point_does_not_depend_on_its_neighbours(correlation):
    random = np.random.default_rng(2)
    arrays = random_ducts(random, 2000) | random_ranges(random, 2000)
    assert_order_does_not_matter("duct_optimum", "reynolds_opt", arrays, correlation=correlation)
