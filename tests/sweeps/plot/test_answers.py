"""The pictures of fronts, Sobol indices and sample axes show the cube's numbers."""

import numpy as np
import pytest

import hxsweep


def trade(x, y, k=1.0):
    return {"cost": k * x + y, "gain": np.sqrt(x) - y}


FRONT = {
    "model": trade,
    "outputs": [],
    "grid": {"k": [1, 2], "x": np.linspace(0, 4, 41), "y": np.linspace(0, 1, 11)},
    "reduce": {
        "front": {"op": "pareto", "of": {"cost": "min", "gain": "max"}, "over": ["x", "y"], "where": "x <= 3"}
    },
}
DRAWS = {
    "model": trade,
    "grid": {
        "k": np.linspace(1, 2, 21),
        "draw": {"samples": 4096, "x": {"uniform": [0, 1]}, "y": {"uniform": [0, 1e-9]}},
    },
    "reduce": {"s": {"op": "sobol", "of": "cost", "over": "draw"}},
}


@pytest.mark.parametrize("stored", [False, True])
def test_a_front_lies_over_feasible_points_that_it_beats(stored, tmp_path):
    source = hxsweep.run(FRONT, tmp_path / "cube.zarr") if stored else FRONT
    for k, axes in zip([1, 2], hxsweep.plot(source, "front", hue="x").axes, strict=False):
        x = np.linspace(0, 3, 31)
        np.testing.assert_allclose(axes.collections[0].get_offsets(), np.transpose([k * x, np.sqrt(x)]))
        np.testing.assert_allclose(axes.collections[0].get_array(), x)
        cost, gain = axes.lines[0].get_data()
        assert np.isfinite(cost).sum() > 1000
        assert not (gain > np.sqrt(np.minimum(cost / k, 3)) + 1e-12).any()


def test_bars_and_a_band():
    bars = hxsweep.plot(DRAWS, "s").axes[0]
    assert [label.get_text() for label in bars.get_yticklabels()] == ["x", "y"]
    assert [bar.get_width() for bar in bars.patches] == pytest.approx([1, 0, 1, 0], abs=1e-2)
    curves = hxsweep.plot(DRAWS, "cost").axes[0]
    k, mean = curves.lines[0].get_data()
    np.testing.assert_allclose(mean, k / 2, rtol=1e-3)
    k, edges = curves.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(np.abs(edges / k - 0.5), 0.45, atol=2e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"kind": "bars"}, "a sobol as 'bars'"),
        ({"hue": "k"}, "one of the axes x, y"),
        ({"lines": True}, "do not apply"),
    ],
)
def test_keys_that_do_not_suit_a_front(keys, cause):
    with pytest.raises(hxsweep.InputError, match=cause):
        hxsweep.plot(FRONT, "front", **keys)
