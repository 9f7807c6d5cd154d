"""What helps a reader: words for names, limits and the optimum, doubts, and scales that suit what is seen."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import dates

import hxsweep

DEMO = Path(__file__).parents[3] / "configs" / "demo.toml"
SIDE = {"start": 1, "stop": 5, "num": 41}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def box(x, y, price=1.0, paint=2.0):
    return {"cost": price * (x + y), "area": x * y, "painted": paint * x, "in_range": x < 4.55}


BOX = {
    "model": box,
    "grid": {"x": SIDE, "y": SIDE},
    "reduce": {"best": {"op": "argmin", "of": "cost", "over": ["x", "y"], "where": "area >= 4 and x < 9"}},
}
pytestmark = pytest.mark.filterwarnings("ignore:Outside the model's range")


@pytest.mark.parametrize("stored", [False, True])
def test_a_map_shows_the_limits_and_the_best_point_of_a_reduction(stored, tmp_path):
    source = hxsweep.run(BOX, tmp_path / "a.zarr") if stored else BOX
    figure = hxsweep.plot(source, "cost", limits={"x": [1.5, 5]})
    axes = figure.axes[0]
    assert axes.lines[0].get_xydata().tolist() == [[2, 2]]  # of rectangles with one area, the square
    (boundary,) = (each.get_paths()[0].vertices for each in axes.collections if not each.filled)
    np.testing.assert_allclose(boundary.prod(axis=1), 4)
    doubtful = next(each for each in axes.collections if each.hatches == [".."]).get_paths()[0].vertices
    assert (doubtful[:, 0].min(), doubtful[:, 0].max()) == pytest.approx((4.55, 5))
    assert legend(figure) == [
        "outside the model's range",
        "area ≥ 4",
        "breaks a limit",
        "least cost within the limits",
    ]


def test_the_optimum_is_chosen_by_name_or_left_out():
    assert not hxsweep.plot(BOX, "cost", optimum=False).axes[0].lines
    assert hxsweep.plot(BOX, "area", optimum="best").axes[0].lines[0].get_xydata().tolist() == [[2, 2]]
    with pytest.raises(hxsweep.InputError, match="optimum: this needs a min"):
        hxsweep.plot(BOX, "area", optimum="worst")


def test_the_other_scales_suit_what_is_within_the_limits():
    figure = hxsweep.plot(BOX, "area", kind="heat", limits={"x": [2, 2.2], "y": [3, 3.1]})
    assert figure.axes[1].get_ylim() == pytest.approx((6, 2.2 * 3.1))
    curve = hxsweep.plot(BOX, "area", sel={"y": 2}, limits={"x": [2.01, 2.02]}, points=11).axes[0]
    np.testing.assert_allclose(curve.lines[0].get_ydata(), np.linspace(4.02, 4.04, 11))
    assert np.ptp(curve.get_ylim()) < 0.03
    against = hxsweep.plot(BOX, "area", x="cost", sel={"y": 2}, limits={"cost": [4, 5]}).axes[0]
    assert 3.6 < against.get_ylim()[0] < against.get_ylim()[1] < 6.4


def test_a_map_with_no_answer_has_no_colour_bar():
    (axes,) = hxsweep.plot(xr.Dataset({"v": (("b", "a"), np.full((2, 2), np.nan))}), kind="contour").axes
    assert [text.get_text() for text in axes.texts] == ["no answer at any point"]


def test_only_inputs_that_affect_the_picture_are_stated():
    assert hxsweep.plot(BOX, "cost", sel={"y": 2}).texts[-1].get_text() == "price = 1"
    keys = {"sel": {"arrangement": ["shell_and_tube", "parallel"], "c_ratio": 1}, "hue": "arrangement"}
    figure = hxsweep.plot(DEMO, "entropy_number", **keys)
    assert figure.texts[-1].get_text() == "stream with the smaller capacity rate: cold"
    assert legend(figure)[:2] == ["shell and tube", "parallel"]


def test_names_and_labels_are_renamed(cli):
    words = {"shell_and_tube": "1–2 shell", "ntu": "size", "c_ratio": "ratio"}
    keys = {"sel": {"arrangement": ["shell_and_tube", "parallel"], "c_ratio": 1}, "hue": "arrangement"}
    figure = hxsweep.plot(DEMO, "effectiveness", rename=words, **keys)
    assert (legend(figure), figure.axes[0].get_xlabel()) == (["1–2 shell", "parallel"], "size")
    assert figure.get_suptitle().endswith("ratio = 1")
    _, _, err = cli("plot", DEMO, "effectiveness", "--sel", "c_ratio=1", "--rename", "paralel=co-current")
    assert "rename: the picture does not show paralel" in err


def test_an_array_output_is_a_curve():
    def wall(ntu):
        return {"t": 400 - 100 * np.exp(-ntu * np.linspace(0, 1, 21))}

    axes = hxsweep.plot({"model": wall, "grid": {"ntu": SIDE}}).axes[0]
    assert (axes.get_xlabel(), len(axes.lines)) == ("element", 6)
    np.testing.assert_allclose(axes.lines[-1].get_ydata(), wall(5)["t"])


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%b %d, %H:%M", None])
def test_a_year_of_hours_is_one_line(form):
    times = pd.date_range("2023-01-01", periods=8760, freq="h")
    stamps = times.strftime(form).to_numpy(object) if form else times
    cube = xr.Dataset({"load": ("hour", np.arange(8760.0))}, {"hour": stamps})
    (line,) = hxsweep.plot(cube).axes[0].lines
    assert (line.get_linestyle(), line.get_ydata().tolist()) == ("-", list(range(8760)))
    places = np.arange(8760) if form and "b" in form else dates.date2num(times)
    np.testing.assert_allclose(line.get_xdata(), places, rtol=1e-12)
    (day,) = hxsweep.plot(cube, limits={"hour": f"{stamps[24]},{stamps[47]}"}).axes[0].lines
    assert day.get_ydata().tolist() == list(range(24, 48))
