"""What `hxsweep.plot` puts on the figure."""

import math

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgba

import hxsweep
from hxsweep._engine.blocks import Blocks

C_RATIO = {"start": 0, "stop": 1, "num": 21}
NTU = {"start": 0.01, "stop": 100, "num": 401, "scale": "log"}
TWO = ["counterflow", "parallel"]


def exchanger(outputs=("effectiveness", "resistance", "entropy_number"), reduce=None, **changes):
    grid = {"arrangement": TWO, "c_ratio": C_RATIO, "ntu": NTU, "t_ratio": [1.5, 2, 3]} | changes
    return hxsweep.sweep("exchanger", grid, outputs=outputs, reduce=reduce)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def colour_names(figure, axes):
    """Each cell of a winner map, as the legend names its colour."""
    handles, mesh = figure.legends[0].legend_handles, axes.collections[0]
    names = {to_rgba(each.get_facecolor()): text for each, text in zip(handles, legend(figure), strict=True)}
    return np.array([[names[tuple(cell)] for cell in row] for row in mesh.to_rgba(mesh.get_array())])


def test_with_no_options_two_long_axes_make_maps_and_the_title_names_the_slice():
    figure = hxsweep.plot(exchanger(["entropy_number"]))
    assert figure.get_suptitle() == "Entropy generation number\n$T^*$ = 2"
    left, right, bar = figure.axes
    assert [left.get_title(), right.get_title()] == TWO
    assert (left.get_xscale(), left.get_yscale()) == ("log", "linear")
    assert left.get_xlabel() == r"Number of transfer units, $\mathrm{NTU}$"
    assert bar.get_ylabel() == r"Entropy generation number, $N_\mathrm{s}$"


def test_a_family_of_curves_holds_the_closed_forms():
    figure = hxsweep.plot(exchanger(c_ratio=[1]))
    assert legend(figure) == TWO
    (n, counter), (_, parallel) = (line.get_data() for line in figure.axes[0].lines)
    np.testing.assert_allclose(counter, n / (1 + n))
    np.testing.assert_allclose(parallel, -np.expm1(-2 * n) / 2)


def test_curves_against_an_output_and_a_marked_point():
    sel, mark = {"arrangement": "counterflow", "c_ratio": 1}, {"a": {"arrangement": "parallel", "ntu": 100}}
    axes = hxsweep.plot(exchanger(), "resistance", x="effectiveness", sel=sel, mark=mark).axes[0]
    eps, resistance = axes.lines[0].get_data()
    np.testing.assert_allclose(resistance, 1 / eps - 1)
    np.testing.assert_allclose(axes.lines[1].get_xydata(), [[0.5, 1]])


def test_a_long_axis_as_hue_is_thinned_unless_its_values_were_chosen():
    def entries(**sel):
        return legend(hxsweep.plot(exchanger(), hue="c_ratio", sel={"arrangement": "parallel", **sel}))

    assert entries() == [f"$C^*$ = {c:g}" for c in (0, 0.2, 0.4, 0.6, 0.8, 1)]
    assert len(entries(c_ratio=[n / 20 for n in range(14)])) == 14


@pytest.mark.parametrize("kind", ["contour", "heat"])
def test_the_ridge_of_entropy_is_where_effectiveness_is_one_over_one_plus_c(kind):
    counter, parallel, _ = hxsweep.plot(exchanger(), "entropy_number", kind=kind, ridge="max").axes
    ntu, c = (values[1:-1] for values in counter.lines[0].get_data())
    np.testing.assert_allclose(ntu, np.log(1 / c) / (1 - c), rtol=0.024)
    assert not parallel.lines  # it only approaches that value, and rounding makes no ridge


def test_a_criterion_shows_its_optimum_unasked():
    cube = hxsweep.sweep("cost", {"ntu_cold": np.linspace(0, 120, 1201)}, {"arrangement": "counterflow"})
    figure = hxsweep.plot(cube)
    assert figure.axes[0].get_ylabel() == "Cost per joule transferred, $c_Q$ [1/J]"
    assert figure.axes[0].lines[1].get_xdata() == pytest.approx(5.97, abs=0.05)
    assert len(hxsweep.plot(cube, ridge="none").axes[0].lines) == 1


def test_a_winner_map_shows_ties_as_ties():
    figure = hxsweep.plot(exchanger(), ["resistance", "entropy_number"], kind="winner", sel={"t_ratio": 2})
    by_resistance, by_entropy = (colour_names(figure, axes) for axes in figure.axes)
    assert set(by_resistance[0]) == set(by_entropy[0]) == {"tie"}
    assert set(by_resistance[1:].ravel()) == {"counterflow"}
    assert (by_entropy[-1, 0], by_entropy[-1, -1]) == ("parallel", "counterflow")


def test_a_reductions_labels_are_a_winner_map_with_gaps():
    reduce = {"Best": {"op": "argmin", "of": "ntu", "over": "arrangement"}}
    grid = {
        "arrangement": ["parallel", "shell_and_tube"],
        "c_ratio": [0.9, 1],
        "effectiveness": [0.2, 0.55, 0.9],
    }
    figure = hxsweep.plot(hxsweep.sweep("sizing", grid, outputs=[], reduce=reduce), "best")
    assert colour_names(figure, figure.axes[0])[1].tolist() == [
        "shell and tube",
        "shell and tube",
        "no answer",
    ]


def test_two_facets_are_rows_and_columns():
    figure = hxsweep.plot(exchanger(), "entropy_number", facet=["arrangement", "t_ratio"], kind="curves")
    assert figure.axes[0].get_gridspec().get_geometry() == (2, 3)
    assert figure.axes[5].get_title() == "parallel, $T^*$ = 3"
    assert figure.axes[5].lines[-1].get_ydata()[-1] == pytest.approx(np.log(4 / 3))  # both leave at the mean


def test_an_unordered_axis_is_drawn_in_order_and_limits_take_units():
    grid = {"t_hot_in": ["90 degC", "50 degC", "70 degC"]}
    cube = hxsweep.sweep("cost", grid, {"arrangement": "parallel", "ntu_cold": 1}, ["duty"])
    axes = hxsweep.plot(cube, limits={"t_hot_in": ["40 degC", 400]}, scale={"duty": "log"}).axes[0]
    assert axes.lines[0].get_xdata().tolist() == [323.15, 343.15, 363.15]
    assert (axes.get_xlim(), axes.get_yscale()) == ((313.15, 400), "log")


@pytest.mark.parametrize("kind", ["curves", "contour", "heat"])
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_infinities_gaps_and_zeros_can_be_drawn(kind, scale, tmp_path):
    values = np.array([[np.inf, 2, 1, 0], [np.nan, 30, 2, -np.inf], [4, 3, 2, 1]])
    cube = xr.Dataset({"v": (("b", "a"), values)}, {"a": [0, 1, 2, 3], "b": [1, 2, 3]})
    scales = {"v": scale, "a": scale}
    figure = hxsweep.plot(cube, kind=kind, x="a", scale=scales, output=tmp_path / "v.png")
    assert np.isfinite(figure.axes[0].axis()).all()
    if kind == "curves":
        assert np.isnan(figure.axes[0].lines[0].get_ydata()[0])
    else:
        assert figure.axes[0].collections[0].colorbar.extend == "both"
        assert legend(figure) == ["no answer"]


@pytest.mark.parametrize("value", [np.inf, 0.0, 3.0])
def test_a_constant_map_has_a_usable_colour_bar(value, tmp_path):
    cube = xr.Dataset({"v": (("b", "a"), np.full((2, 2), value))})
    low, high = hxsweep.plot(cube, kind="contour", output=tmp_path / "v.png").axes[1].get_ylim()
    assert -np.inf < low < high < np.inf


def test_an_axis_with_infinity_is_drawn_in_steps():
    fixed = {"arrangement": "counterflow", "ua": 1, "c_cold": 1, "t_hot_in": 400, "t_cold_in": 300}
    axes = hxsweep.plot(hxsweep.sweep("rating", {"c_hot": [1, np.inf]}, fixed, ["duty"])).axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "∞"]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), [50, 100 * (1 - np.exp(-1))])


def test_only_the_slice_is_computed(monkeypatch):
    computed, compute = [], Blocks.compute

    def counting(self, start, outputs):
        computed.append((math.prod(self.shape.values()), outputs))
        return compute(self, start, outputs)

    monkeypatch.setattr(Blocks, "compute", counting)
    cube = exchanger(t_ratio={"start": 1, "stop": 3, "num": 100_001})
    hxsweep.plot(cube, "entropy_number", sel={"t_ratio": 2, "c_ratio": 0.5})
    assert {outputs for _, outputs in computed} == {("entropy_number",)}
    assert sum(points for points, _ in computed) < cube.entropy_number.size / 50


def test_matplotlibs_settings_are_left_alone(tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 31}):
        before = matplotlib.rcParams.copy()
        figure = hxsweep.plot(exchanger(c_ratio=[1]), output=tmp_path / "a.png")
        assert matplotlib.rcParams.copy() == before
    assert not figure.texts[0].get_usetex()
    assert figure.canvas.manager is None  # pyplot never saw it
