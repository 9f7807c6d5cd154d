"""Shells, plates and air coolers against their published relations, `ht` and their energy balances."""

import itertools
import re
from functools import cache, partial

import ht
import numpy as np
import pytest

import cell_models
import hxkernels
import hxsweep
from graphs import compiled
from hxkernels._graph import derivative, variable
from hxkernels._physics.effectiveness import ARRANGEMENTS
from published_relations import AIR_COOLERS, RELATIONS, exact, exact_slopes
from reference_tables import assert_close

# R = C or 1/C is singular at 0, 1, 3/2, 2, 3 and 4.
RATIOS = [0, 1e-20, 1e-12, 1e-6, 0.1, 0.25 - 1e-12, 0.25, 1 / 3, 0.5, 0.5 + 1e-9, 2 / 3, 1 - 1e-12, 1]
# Mirror images, and the counts of rows or passes between the extremes, run the same code.
DISTINCT = [
    label for label in RELATIONS if not re.match(r"plate_(2_1|3|4)|air_([3-9]|1[01])_1|tema_e(8|10)", label)
]
SIDES = np.array([[0], [1]])


@cache
def values_and_slopes(label):
    ntu, c_ratio, side = map(variable, ["x0", "x1", "x2"])  # as `compiled` names its arrays
    heat, left = ARRANGEMENTS[label].unit(ntu, c_ratio, side)
    return heat, left, derivative(heat, ntu), derivative(heat, c_ratio)


def unit(label, ntu, c_ratio):
    """ε, 1 − ε, dε/dN and dε/dC, each with the sides along its first axis. One loop serves every test."""
    points = np.broadcast_arrays(ntu, c_ratio, np.reshape(SIDES, (2, *[1] * np.broadcast(ntu, c_ratio).ndim)))
    return np.reshape(
        compiled(lambda *_: values_and_slopes(label), *map(np.ravel, points)), (4, *points[0].shape)
    )


def on_both_sides(relation, points):
    """ε from a function that gives P of (n, R)."""
    return [[relation(n, c) for n, c in points], [relation(n * c, 1 / c) / c for n, c in points]]


def test_every_label_of_these_families_has_a_published_relation():
    assert RELATIONS.keys() == {label for label in ARRANGEMENTS if label.startswith(("tema", "plate", "air"))}


@pytest.mark.parametrize("label", DISTINCT)
def test_matches_the_published_relation_at_and_beside_its_singular_points(label):
    random = np.random.default_rng(1)
    points = list(itertools.product([1e-12, 0.3, 9, 35, 1e4], RATIOS))
    points += zip(10 ** random.uniform(-3, 3, 20), random.uniform(0, 1, 20), strict=True)
    heat, left = np.transpose(
        [[exact(label, *point, side) for point in points] for side in (0, 1)], (2, 0, 1)
    )
    actual = unit(label, *np.transpose(points))
    assert_close(actual[0], heat, 1e-14)
    # The reference stands in 1e-60 for C = 0. At N = 1e4 a rounding of 3C is worth 1e-13.
    np.testing.assert_allclose(actual[1], left, rtol=1e-12, atol=1e-50)


@pytest.mark.parametrize("label", DISTINCT)
def test_slopes_hold_at_the_limits(label):
    points = [
        (0, 0),
        (0, 0.5),
        (0, 1),
        (30, 0.1),
        *((2.5, c) for c in (0, 1e-12, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 1)),
    ]
    expected = [[exact_slopes(label, *point, side) for point in points] for side in (0, 1)]
    actual = unit(label, *np.transpose(points))[2:]
    np.testing.assert_allclose(actual, np.transpose(expected, (2, 0, 1)), rtol=1e-11, atol=1e-16)


@pytest.mark.parametrize("label", ARRANGEMENTS)
def test_has_the_shape_that_its_entry_claims(label):
    flow, ratios = ARRANGEMENTS[label], np.array([0, 1e-300, *np.linspace(0.01, 1, 34)])[:, None]
    heat, left = unit(label, [0, 1e-300, *np.geomspace(0.01, 1e4, 600), 1e40, 1e300], ratios)[:2]
    assert ((heat >= 0) & (heat <= 1)).all()
    assert_close(heat + left, 1, 1e-15)
    assert_close(heat[..., :2], np.array([0, 1e-300]), 2e-15)
    np.testing.assert_allclose(heat[..., -2], heat[..., -1], atol=1e-8)
    assert flow.tends_to_one == (left[..., -1] < 1e-15).all()
    rises = np.diff(heat).reshape(-1, heat.shape[-1] - 1)
    turns = max(np.count_nonzero(np.diff(np.sign(row[abs(row) > 1e-14]))) for row in rises)
    assert turns == (0 if flow.rising else 2 if label == "tema_e3" else 1)


def in_ht(label):
    family, *parts = label.split("_")
    counter = "parallel" not in parts
    if family == "tema":
        shell = getattr(ht, f"temperature_effectiveness_TEMA_{parts[0][0].upper()}")
        return lambda n, r: shell(r, n, int(parts[0][1:]), *([] if counter else [False]))
    numbers = int(parts[0]), int(parts[1])
    if family == "air":
        return lambda n, r: ht.temperature_effectiveness_air_cooler(r, n, *numbers)
    return lambda n, r: ht.temperature_effectiveness_plate(
        r, n, *numbers, counter, counter != ("crossed" in parts)
    )


POINTS = [(0.2, 0.83), (1.0, 0.25), (3.0, 0.5), (6.0, 0.1), (4.0, 1.0)]


@pytest.mark.parametrize("label", sorted(RELATIONS.keys() - {"air_4_4", "tema_e3_parallel"}))
def test_agrees_with_ht(label):
    """It has the two that are left out wrong, as the energy balances below show."""
    assert_close(unit(label, *np.transpose(POINTS))[0], on_both_sides(in_ht(label), POINTS), 1e-10)


@pytest.mark.parametrize("label", AIR_COOLERS)
def test_air_coolers_match_their_rows_cell_by_cell(label):
    rows, points = partial(cell_models.air_cooler, *map(int, label.split("_")[1:])), [(4.0, 0.7)]
    assert_close(unit(label, *np.transpose(points))[0], on_both_sides(rows, points), 1e-9)


@pytest.mark.parametrize(
    ("label", "directions"),
    [
        ("tema_e3", [-1, 1, -1]),
        ("tema_e3_parallel", [1, -1, 1]),
        ("tema_e6", [1, -1] * 3),
        ("tema_e12", [-1, 1] * 6),
    ],
)
def test_e_shells_match_their_energy_balances(label, directions):
    expected = on_both_sides(partial(cell_models.e_shell, directions), POINTS)
    assert_close(unit(label, *np.transpose(POINTS))[0], expected, 1e-12)


STREAMS = np.array(["hot", "cold"])


@pytest.mark.parametrize(
    ("label", "name"), [("tema_j1", "shell_side"), ("air_2_2", "air_side"), ("plate_1_3", None)]
)
def test_the_streams_are_on_the_sides_that_they_are_given(label, name):
    given = {name: STREAMS[:, None]} if name else {}
    out = hxsweep.evaluate(
        "exchanger", "effectiveness", arrangement=label, ntu=3, c_ratio=0.6, min_stream=STREAMS, **given
    )
    smaller, larger = np.ravel(on_both_sides(in_ht(label), [(3, 0.6)]))
    assert_close(
        out["effectiveness"], [[smaller, larger], [larger, smaller]] if name else [smaller, larger], 1e-13
    )
    ufunc = getattr(hxkernels.effectiveness, label)
    assert_close(ufunc(3, 0.6, [0, 1]), [smaller, larger], 1e-13)
    assert_close(getattr(hxkernels.ntu, label)([smaller, larger], 0.6, [0, 1]), 3, 1e-10)


def test_the_air_is_the_cold_stream_unless_told():
    out = hxsweep.evaluate(
        "exchanger", "effectiveness", arrangement="air_2_2", ntu=2, c_ratio=0.5, min_stream="cold"
    )
    assert_close(out["effectiveness"], ht.temperature_effectiveness_air_cooler(0.5, 2, 2, 2), 1e-14)


def test_the_shell_side_must_be_named():
    with pytest.raises(ValueError, match="shell_side"):
        hxsweep.evaluate("exchanger", ["effectiveness"], arrangement="tema_g2", ntu=1, c_ratio=0.5)
