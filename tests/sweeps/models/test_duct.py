"""The `duct` model: its table, its limits and the paper's claims."""

import itertools
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import hxsweep
from duct_textbook import (
    CORRELATIONS,
    DEFAULTS,
    PRECISE,
    assert_order_does_not_matter,
    duct,
    log_uniform,
    random_ducts,
)
from reference_tables import assert_close, assert_matches_table


def entropy(**inputs):
    return hxsweep.evaluate("duct", ["entropy_number"], **inputs)["entropy_number"]


def assert_matches_mpmath(correlation, inputs):
    actual = hxsweep.evaluate("duct", correlation=correlation, **inputs)
    with mpmath.workdps(120):
        rows = [
            duct(PRECISE, correlation, **dict(zip(inputs, map(mpmath.mpf, point), strict=True)))
            for point in zip(*inputs.values(), strict=True)
        ]
    for name in rows[0]:
        assert_close(actual[name], [float(row[name]) for row in rows], 1e-12, name)


def test_reference_table():
    assert_matches_table("duct")


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_random_fluids_and_gains_against_mpmath(correlation):
    random = np.random.default_rng(0)
    assert_matches_mpmath(
        correlation, random_ducts(random, 400) | {"reynolds": log_uniform(random, 1, 1e8, 400)}
    )


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_limits_and_their_neighbours_lose_no_digits(correlation):
    edges = {
        "reynolds": [1e-3, 2300, 1e4, 1e9],
        "reynolds_ratio": [0, 1e-12, 1],
        "length_ratio": [1e-12, 1e-3, 74, 2e3, 1e9],
        "temperature_number": [-1 + 1e-15, -1 + 1e-6, -0.5, -1e-12, 0, 1e-12, 1e-3, 0.5, 99, 1e3, 1e12],
    }
    points = np.array(list(itertools.product(*edges.values())))
    assert_matches_mpmath(correlation, dict(zip(edges, points.T, strict=True)))


def test_a_tube_without_length_gives_the_limit():
    tube = {"reynolds": 2e4, "reynolds_ratio": 1.0}
    actual = hxsweep.evaluate("duct", length_ratio=0, friction_gain=3, **tube)
    with mpmath.workdps(80):
        short = {
            name: mpmath.mpf(value) for name, value in (DEFAULTS | tube | {"length_ratio": 1e-30}).items()
        }
        plain, rough = (duct(PRECISE, "dittus_boelter", **short | {"friction_gain": gain}) for gain in (1, 3))
    assert (
        actual["entropy_number"] == actual["entropy_heat"] == actual["duty"] == actual["pressure_drop"] == 0
    )
    assert_close(actual["t_out"], 573, 1e-15)
    assert_close(actual["bejan"], float(rough["bejan"]), 1e-13)
    assert_close(
        actual["augmentation_number"], float(rough["entropy_number"] / plain["entropy_number"]), 1e-13
    )


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_augmentation_compares_with_the_plain_tube(correlation):
    gains = {"nusselt_gain_in": 2.0, "friction_gain": 3.0, "nusselt_gain_out": 1.5, "drag_gain": 1.2}
    tube = {"reynolds": np.geomspace(1e3, 1e6, 20), "reynolds_ratio": 0.7}
    enhanced, plain = (duct(np, correlation, **tube, **each)["entropy_number"] for each in (gains, {}))
    actual = hxsweep.evaluate("duct", correlation=correlation, **tube, **gains)["augmentation_number"]
    assert_close(actual, enhanced / plain, 1e-12)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, True),
        ({"reynolds": 9e3}, False),
        ({"length_ratio": 9}, False),
        ({"conductivity_in": 0.06}, False),
        ({"reynolds_ratio": 11}, False),
        ({"reynolds_ratio": 0}, False),
        ({"correlation": "gnielinski", "reynolds": 5e3}, True),
        ({"correlation": "gnielinski", "reynolds": 6e6, "reynolds_ratio": 0.01}, False),
        ({"correlation": "gnielinski", "conductivity_in": 1.0}, False),
        ({"correlation": "gnielinski", "conductivity_in": 1.0, "reynolds": 2e3}, True),
    ],
)
def test_in_range(change, expected):
    flag = hxsweep.evaluate("duct", ["in_range"], **{"reynolds": 2e4, "reynolds_ratio": 1} | change)[
        "in_range"
    ]
    assert flag.dtype == bool
    assert flag == expected


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("reynolds_ratio", np.linspace(0.2, 4, 50)),
        ("temperature_number", np.linspace(0.3, 2, 50)),
        ("length_ratio", np.linspace(10, 300, 50)),
    ],
)
def test_entropy_rises_with(name, values):
    inputs = {"reynolds": np.array([[5e3], [2e4], [1e5]]), "reynolds_ratio": 1.0, name: values}
    assert (np.diff(entropy(**inputs)) > 0).all()


def test_where_friction_dominates_a_slightly_warmer_inlet_lowers_the_entropy():
    at_ambient, warmer = entropy(reynolds=1e5, reynolds_ratio=1, temperature_number=[0, 0.1])
    assert warmer < at_ambient


@pytest.mark.parametrize(("name", "low", "high"), [("temperature_number", 0.5, 2), ("length_ratio", 20, 150)])
def test_the_rise_is_only_roughly_linear(name, low, high):
    values = np.linspace(low, high, 50)
    curve = entropy(reynolds=2e4, reynolds_ratio=1, **{name: values})
    bow = np.abs(curve - np.interp(values, [low, high], curve[[0, -1]])).max() / np.ptp(curve)
    assert 0.01 < bow < 0.2


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_a_point_does_not_depend_on_its_neighbours_or_on_hoisting(correlation):
    axes = {
        "reynolds": np.geomspace(1e3, 1e6, 7),
        "reynolds_ratio": [0, 0.5, 2],
        "length_ratio": [0, 5, 500],
        "temperature_number": [-0.9, 0, 1, 1e4],
    }
    grid = dict(zip(axes, np.ix_(*axes.values()), strict=True))
    flat = dict(zip(axes, map(np.ravel, np.broadcast_arrays(*grid.values())), strict=True))
    on_grid = entropy(correlation=correlation, **grid)
    np.testing.assert_array_equal(on_grid.ravel(), entropy(correlation=correlation, **flat))
    assert_order_does_not_matter("duct", "entropy_number", flat, correlation=correlation)


@pytest.mark.parametrize(("name", "value"), [("temperature_number", -1), ("reynolds", 0), ("drag_gain", -1)])
def test_an_input_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(hxsweep.InputError, match=name):
        entropy(**{"reynolds": 1e4, "reynolds_ratio": 1, name: value})


def test_declaring_the_models_imports_neither_numba_nor_coolprop():
    code = "import sys, hxsweep._models.duct_ode; print({'numba', 'CoolProp'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
