"""The temperature-against-heat diagram."""

import numpy as np
import pytest

import hxsweep

FIXED = {
    "arrangement": "counterflow",
    "fluid_hot": "CO2",
    "pressure_hot": 9e6,
    "flow_hot": 0.1,
    "t_hot_in": 390,
}
FIXED |= {"fluid_cold": "Water", "pressure_cold": 3e5, "flow_cold": 0.08, "t_cold_in": 290}


def cooler(**grid):
    return {"model": "fluid_rating", "fixed": FIXED, "grid": grid}


def test_one_point_is_drawn_with_its_pinch_in_the_units_asked_for():
    figure = hxsweep.plot(cooler(ua=[1500, 3000]), sel={"ua": 1500}, unit={"duty": "kW", "t_hot_in": "degC"})
    (axes,) = figure.axes
    hot, cold, pinch = (line.get_xydata() for line in axes.lines)
    np.testing.assert_allclose(hot[[0, -1]], [[0, 116.85], [20.4475274, 38.945476]], rtol=1e-5)
    np.testing.assert_allclose(cold[[0, -1], 1], [77.948632, 16.85], rtol=1e-5)
    assert pinch[1, 1] - pinch[0, 1] == pytest.approx(8.21564, abs=1e-3)
    assert "pinch 8.22 K" in [text.get_text() for text in axes.texts]
    assert (axes.get_xlabel()[-4:], axes.get_ylabel()[-4:]) == ("[kW]", "[°C]")


def test_a_store_gives_a_panel_for_each_value_and_the_reason_where_there_is_no_answer(tmp_path):
    hxsweep.run(cooler(duty=[2e4, 9e4]) | {"outputs": ["ua"]}, tmp_path / "cube.zarr")
    first, second = hxsweep.plot(tmp_path / "cube.zarr", kind="profile", facet="duty").axes
    assert first.lines[0].get_xdata()[-1] == 2e4
    assert not second.lines
    assert "cross" in second.texts[0].get_text()


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        ({"model": "cost", "grid": {"ntu_cold": [1, 2], "arrangement": ["parallel"]}}, {}, "fluid_rating"),
        (cooler(ua=list(range(13))), {"facet": "ua"}, "limit of 12"),
        (cooler(ua=[1, 2]), {"x": "ua"}, "x does not apply"),
    ],
)
def test_refusals(source, keys, cause):
    with pytest.raises(hxsweep.InputError, match=cause):
        hxsweep.plot(source, kind="profile", **keys)


def test_a_picture_of_an_output_states_both_fluids():
    note = hxsweep.plot(cooler(ua=[500, 1000]), "duty").texts[-1].get_text()
    assert "CarbonDioxide" in note
    assert "Water" in note
