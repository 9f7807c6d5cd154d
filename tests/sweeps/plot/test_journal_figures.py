"""Figures for print: their size, their files, their lines and their units."""

import itertools
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from PIL import Image

import hxsweep

pytestmark = pytest.mark.filterwarnings("error::hxsweep.InputWarning")

COLUMN = ["90 mm", "65 mm"]
CONFIG = """
model = "rating"
outputs = ["duty", "t_cold_out", "lmtd"]
[grid]
ua = { start = 1000, stop = 9000, num = 17 }
t_hot_in = { start = 320, stop = 400, num = 17 }
[fixed]
arrangement = "counterflow"
c_hot = 5000
c_cold = 5000
t_cold_in = 300
"""


def plate():
    """duty = area × flow and wall = 300 + area, so every contour is known."""
    area = xr.DataArray(np.linspace(10, 100, 46), dims="area", attrs={"units": "m^2", "symbol": "A"})
    flow = xr.DataArray(np.linspace(1e3, 5e3, 41), dims="flow", attrs={"units": "W/m^2"})
    gain = xr.DataArray([1, 0.9, 0.8], dims="layout")
    words = {"long_name": "heat that passes through the wall from stream to stream", "symbol": "Q"}
    variables = {
        "duty": (area * flow * gain).drop_attrs().assign_attrs(units="W", better="more", **words),
        "wall": (300 + area).drop_attrs().assign_attrs(units="K"),
    }
    inlet = ((), 350.0, {"units": "K"})
    coordinates = {"area": area, "flow": flow, "layout": ["counterflow", "crossflow", "parallel"]}
    return xr.Dataset(variables, coordinates | {"inlet": inlet})


def one_plate():
    return plate().isel(layout=0, drop=True)


def traced(axes):
    """Each contour line that has any length, by its level."""
    return {
        level: path.vertices
        for each in axes.collections
        if not each.filled
        for level, path in zip(each.levels, each.get_paths(), strict=True)
        if len(path.vertices)
    }


def words_drawn(figure, monkeypatch):
    """The box of every text that reaches the renderer."""
    seen, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text() and isinstance(renderer, RendererAgg):
            seen[text] = text.get_window_extent(renderer)

    monkeypatch.setattr(Text, "draw", noting)
    with matplotlib.rc_context(figure.settings):
        FigureCanvasAgg(figure).draw()
    return [(text.get_text(), box) for text, box in seen.items()]


@pytest.mark.parametrize(
    "keys",
    [
        {"sel": {"layout": "parallel"}, "lines": [True, "wall", "duty >= 200 kW"], "font_size": 8},
        {
            "letters": True,
            "kind": "lines",
            "title": "A title that is a good deal wider than the column is " * 2,
        },
        {
            "hue": ["flow", "layout"],
            "mark": {n: {"area": 100, "flow": 5e3, "layout": "parallel"} for n in "ab"},
        },
        {"kind": "winner", "variable": "duty", "size": "90 mm"},
        {"x": "layout", "hue": "flow", "mark": {"a": {"flow": 1e3, "layout": "parallel"}}, "table": ["duty"]},
    ],
)
def test_in_one_column_nothing_is_clipped_or_overlaps(keys, monkeypatch):
    figure = hxsweep.plot(plate(), **{"size": COLUMN} | keys)
    assert figure.get_figwidth() == pytest.approx(90 / 25.4)
    words = words_drawn(figure, monkeypatch)
    assert len(words) > 10
    assert [text for text, box in words if (box.min < 0).any() or (box.max > figure.bbox.max).any()] == []
    pairs = itertools.combinations([(text, box.padded(-0.5)) for text, box in words], 2)
    assert [(one, other) for (one, a), (other, b) in pairs if a.overlaps(b)] == []
    assert not any(
        legend.get_window_extent().overlaps(a.bbox) for legend in figure.legends for a in figure.axes
    )


def test_what_cannot_fit_is_warned_of():
    with pytest.warns(hxsweep.InputWarning, match="3 panels and the words at 14 pt do not fit"):
        hxsweep.plot(plate(), size=["40 mm", "30 mm"], font_size=14)


@pytest.mark.parametrize("suffix", ["png", "tif", "pdf", "eps", "svg"])
def test_the_file_has_exactly_the_size(suffix, tmp_path):
    path, cube = tmp_path / f"a.{suffix}", one_plate().drop_attrs()  # no symbols: each font embedded is slow
    with matplotlib.rc_context({"savefig.bbox": "tight", "pdf.fonttype": 3}):
        hxsweep.plot(cube, size=["9 cm", "65mm"], dpi=300, font_size=7, lines="duty > 2e5", output=path)
    data = path.read_bytes()
    if suffix in ("png", "tif"):
        with Image.open(path) as image:
            assert (image.size, image.format) == ((1063, 768), {"png": "PNG", "tif": "TIFF"}[suffix])
            assert list(map(float, image.info["dpi"])) == pytest.approx([300, 300], abs=0.01)
        return
    if suffix == "svg":
        points = [
            ElementTree.parse(path).getroot().get(side).removesuffix("pt") for side in ("width", "height")
        ]
    else:
        points = re.search(rb"(?:MediaBox \[|HiResBoundingBox:) [0.]+ [0.]+ (\S+) (\S+)", data).groups()
        assert re.search(rb"/FontFile2|/FontType 42", data)
        assert not re.search(rb"/Type3|/FontType 3\b|CreationDate", data)
    assert [float(side) / 72 * 25.4 for side in points] == pytest.approx([90, 65], abs=1e-4)


def test_the_callers_own_savefig_embeds_truetype_too(tmp_path):
    hxsweep.plot(one_plate(), "wall").savefig(tmp_path / "a.pdf")
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()


def test_lines_lie_at_the_levels_and_carry_their_values():
    levels = {"duty": [100, "0.2 MW"], "wall": [50, "350 K"]}
    unit = {"duty": "kW", "wall": "degC", "flow": "kW/m^2"}
    axes = hxsweep.plot(one_plate(), kind="lines", lines="wall", levels=levels, unit=unit).axes[0]
    lines = traced(axes)
    assert list(lines) == [100, 200, 50, 76.85]
    np.testing.assert_allclose(lines[200].prod(axis=1), 200)
    np.testing.assert_allclose(lines[50][:, 0], 23.15)
    places = {text.get_text(): text.get_position() for text in axes.texts}
    assert list(places) == ["100", "200", "50", "76.85"]
    assert np.prod(places["200"]) == pytest.approx(200, rel=1e-3)
    assert axes.get_ylabel() == "flow [kW/m²]"


@pytest.mark.parametrize("kind", ["contour", "heat"])
def test_chosen_levels_and_colours(kind):
    axes, bar = hxsweep.plot(one_plate(), kind=kind, levels=np.array([1e5, 2e5, 4e5]), cmap="greys").axes
    assert [label.get_text() for label in bar.get_yticklabels()] == ["100000", "200000", "400000"]
    assert axes.collections[0].to_rgba(4.5e5) == (0, 0, 0, 1)
    assert axes.collections[0].to_rgba(5e4) == (1, 1, 1, 1)


@pytest.mark.parametrize(
    ("constraint", "excluded"),
    [("duty >= 200 kW", [True, False, True]), ("2e5>duty", [False, True, True])],
)
def test_a_constraint_hatches_what_fails_it_or_has_no_answer(constraint, excluded):
    cube = one_plate()
    cube["duty"] = cube.duty.where(cube.area < 90)
    axes = hxsweep.plot(cube, "wall", lines=constraint, y="flow").axes[0]
    np.testing.assert_allclose(traced(axes)[0].prod(axis=1), 2e5)
    hatched = next(each for each in axes.collections if any(each.hatches)).get_paths()[0]
    pieces = [Outline(polygon) for polygon in hatched.to_polygons()]
    points = [(20, 2000), (80, 4000), (95, 4000)]
    assert [any(piece.contains_point(point) for piece in pieces) for point in points] == excluded


@pytest.mark.parametrize(
    "keys", [{"hue": ["flow", "layout"]}, {"hue": "flow"}, {"x": "layout", "hue": "flow"}]
)
def test_no_two_curves_look_alike_in_grey(keys):
    flows = list(range(1000, 1400 if isinstance(keys["hue"], list) else 2000, 100))
    lines = hxsweep.plot(plate(), sel={"flow": flows}, facet=[], **keys).axes[0].lines
    assert len(lines) >= 10
    assert len({(str(line._unscaled_dash_pattern), line.get_marker()) for line in lines}) == len(lines)


def test_a_temperature_is_shifted_and_a_difference_is_not(cli):
    Path("a.toml").write_text(CONFIG)
    unit = {"t_cold_out": "degC", "lmtd": "degF", "ua": "kW/K", "t_cold_in": "degC", "t_hot_in": "degC"}
    keys = {"sel": {"t_hot_in": 400}, "mark": {"a": {"ua": 5000}}, "limits": {"lmtd": [0, "100 K"]}}
    figure = hxsweep.plot("a.toml", ["t_cold_out", "lmtd"], unit=unit, **keys)
    outlet, mean = figure.axes
    # At NTU = 1 and C* = 1 the effectiveness is 1/2, and the streams are 50 K apart all along.
    np.testing.assert_allclose(
        [axes.lines[-1].get_xydata()[0] for axes in figure.axes], [[5, 76.85], [5, 90]]
    )
    assert mean.get_ylim() == pytest.approx((0, 180))
    assert [outlet.get_ylabel()[-4:], mean.get_ylabel()[-4:], mean.get_xlabel()[-6:]] == [
        "[°C]",
        "[°F]",
        "[kW/K]",
    ]
    assert "= 126.85 °C" in figure.get_suptitle()
    assert "= 26.85 °C" in figure.texts[-1].get_text()


@pytest.mark.parametrize(
    ("fixed", "note"),
    [(None, ["layout = parallel,  inlet = 350 K"]), ([], ["layout = parallel"]), (False, [])],
)
def test_the_fixed_inputs_are_stated(fixed, note):
    figure = hxsweep.plot(plate(), sel={"layout": "parallel"}, title="", fixed=fixed)
    assert [text.get_text() for text in figure.texts] == note


def test_drawing_into_the_callers_axes():
    figure = Figure((9, 3))
    *ours, theirs = figure.subplots(1, 4)
    assert hxsweep.plot(plate(), kind="curves", hue="flow", facet="layout", letters=True, ax=ours) is figure
    assert [axes.get_title("left")[:3] for axes in ours] == ["(a)", "(b)", "(c)"]
    assert [len(axes.lines) for axes in figure.axes] == [6, 6, 6, 0]
    assert (figure.get_size_inches().tolist(), figure.texts, figure.legends) == ([9, 3], [], [])
    with pytest.raises(hxsweep.InputError, match="has 3 panels, and needs as many axes, not 1"):
        hxsweep.plot(plate(), ax=theirs)


def test_a_style_sheet_beside_the_config(cli):
    Path("paper").mkdir()
    Path("paper/a.toml").write_text(CONFIG + '[[plot]]\nstyle = "mine.mplstyle"\nsel = { t_hot_in = 400 }')
    Path("paper/mine.mplstyle").write_text(
        "font.size: 6\naxes.prop_cycle: cycler(color='rg')\ntext.usetex: True"
    )
    with pytest.warns(hxsweep.InputWarning, match="text.usetex is ignored"):
        axes = hxsweep.plot("paper/a.toml").axes[0]
    assert (axes.xaxis.label.get_fontsize(), axes.lines[0].get_color()) == (6, "r")


def test_flags_and_a_section_give_the_same_file(cli):
    section = """[[plot]]
    variable = "duty"
    levels = [100, 200]
    lines = [true, "t_cold_out > 60 degC"]
    cmap = "magma"
    mark.a = { ua = 5000, t_hot_in = 400 }
    table = ["duty"]
    """
    Path("a.toml").write_text(CONFIG + section)
    look = "--size 90mm 70mm --dpi 100 --font-size 7 --letters --fixed c_hot --style bmh --unit duty=kW"
    what = "--levels 100,200 --lines --lines t_cold_out>60degC --cmap magma --mark a:ua=5000,t_hot_in=400"
    assert cli("plot", "a.toml", *look.split()) == (0, "Wrote a.png\n", "")
    cli("plot", "a.toml", "duty", *what.split(), "--table", "duty", *look.split(), "-o", "b.png")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"size": [90, 65]}, "size: 90 has no unit"),
        ({"size": "90 kg"}, "size: '90 kg' is not a length"),
        ({"size": "0 mm"}, "size: a side must be from 20 to 2000 mm"),
        ({"size": "50in,50in", "dpi": 2400}, "pixels is past the limit"),
        ({"dpi": True}, "dpi: must be a number from 30 to 2400"),
        ({"font_size": "big"}, "font_size: must be a number"),
        ({"levels": [2, 1]}, "levels: must be in rising order, but 1 follows 2"),
        ({"levels": ["1 MW", "2 kW"]}, "levels: must be in rising order"),
        ({"levels": ["1 kg", "2 kg"]}, "levels: duty: the unit 'kg' has the wrong dimension"),
        ({"levels": [2e5]}, "levels: colours need two or more"),
        ({"levels": 10**9}, "is a count, from 2 to 100"),
        ({"levels": {"wall": 3}}, "wall is neither the picture's variable nor one of its lines"),
        ({"lines": "duty == 2"}, "lines: a constraint is one comparison"),
        ({"lines": "duty > wall"}, "must be compared with a number"),
        ({"lines": "duty > 2 m"}, "lines: duty: the unit 'm' has the wrong dimension"),
        ({"lines": True, "kind": "curves"}, "lines does not apply to kind 'curves'"),
        ({"cmap": "virdis"}, "did you mean 'viridis'"),
        ({"style": "gplot"}, "did you mean 'ggplot'"),
        ({"unit": {"duty": "degC"}}, "unit: duty: the unit 'degC' has the wrong dimension"),
        ({"letters": "maybe"}, "letters: must be true or false"),
        ({"ax": 3}, "ax must be Matplotlib axes"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(hxsweep.InputError, match=re.escape(message)):
        hxsweep.plot(one_plate(), **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"levels": [100, 200]}, "levels: none is in the range of duty here"),
        ({"unit": {"wall": "degC"}}, "unit: the picture does not show wall"),
    ],
)
def test_a_key_that_does_nothing_is_named(keys, message):
    with pytest.warns(hxsweep.InputWarning, match=message):
        hxsweep.plot(one_plate(), **keys)
