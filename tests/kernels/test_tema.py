"""The TEMA shells against their published relations and against `ht`."""

import itertools

import ht
import numpy as np
import pytest

import hxsweep
from hxkernels._old_physics.arrangements import ARRANGEMENTS
from reference_tables import assert_close
from tema_relations import SHELLS, exact

# R = C or 1/C is singular at 0, 1, 2 and 4.
RATIOS = [
    0,
    1e-20,
    1e-12,
    1e-6,
    0.1,
    0.25 - 1e-12,
    0.25,
    0.25 + 1e-9,
    0.5 - 1e-9,
    0.5,
    0.5 + 1e-12,
    1 - 1e-12,
    1,
]
SIDES = np.array([["hot"], ["cold"]])  # the hot stream is C_min, so the second row has C_max in the shell


def rate(label, ntu, c_ratio, outputs=("effectiveness", "entransy_number"), **inputs):
    inputs = {"shell_side": SIDES} | inputs
    return hxsweep.evaluate("exchanger", outputs, arrangement=label, ntu=ntu, c_ratio=c_ratio, **inputs)


@pytest.mark.parametrize("label", SHELLS)
def test_matches_the_published_relation_at_and_beside_its_singular_points(label):
    random = np.random.default_rng(1)
    points = list(itertools.product([1e-12, 1e-4, 0.3, 2, 9, 35, 200, 1e4], RATIOS))
    points += zip(10 ** random.uniform(-2, 3, 40), random.uniform(0, 1, 40), strict=True)
    n, c = np.array(points).T
    heat, left = np.array([[exact(label, *point, side) for point in points] for side in (0, 1)]).transpose(
        2, 0, 1
    )
    results = rate(label, n, c)
    assert_close(results["effectiveness"], heat, 1e-14)
    assert_close(results["entransy_number"], left + heat * (1 - c) / 2, 1e-11)
    assert (results["effectiveness"] <= 1).all()
    assert_close(rate(label, 0, RATIOS)["effectiveness"], 0, 0)


@pytest.mark.parametrize("label", SHELLS)
def test_agrees_with_ht(label):
    relation, passes = getattr(ht, f"temperature_effectiveness_TEMA_{label[-2].upper()}"), int(label[-1])
    points = list(itertools.product([0.2, 1.0, 3.0, 6.0], [0.1, 0.25, 0.5, 0.83, 1.0]))
    expected = [
        [relation(c, n, passes) for n, c in points],
        [relation(1 / c, n * c, passes) / c for n, c in points],
    ]
    assert_close(rate(label, *np.array(points).T)["effectiveness"], expected, 1e-10)


@pytest.mark.parametrize("label", SHELLS)
def test_has_the_shape_that_sizing_relies_on(label):
    """No fall where the table says `rising`, and never a second local maximum."""
    heat = rate(label, np.geomspace(0.01, 1e4, 1500), np.linspace(0.01, 1, 34)[:, None, None])[
        "effectiveness"
    ]
    for row in np.diff(heat).reshape(-1, 1499):
        turns = np.count_nonzero(np.diff(np.sign(row[abs(row) > 1e-14])))
        assert turns <= (0 if ARRANGEMENTS[label].rising else 2)


def test_only_whether_the_shell_stream_is_cmin_matters():
    hot, cold = (rate("tema_j1", 3.0, 0.6, min_stream=stream)["effectiveness"] for stream in ("hot", "cold"))
    np.testing.assert_array_equal(hot, cold[::-1])
    assert hot[0] != hot[1]


def test_the_shell_side_must_be_named():
    with pytest.raises(ValueError, match="shell_side"):
        hxsweep.evaluate("exchanger", ["effectiveness"], arrangement="tema_g2", ntu=1, c_ratio=0.5)
