"""What the explorer shows, without a browser."""

import py_compile
import random
import shlex
import socket
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._plot.plotting import Picture
from hxsweep._view import pointing
from hxsweep._view import scene as scene_module
from hxsweep._view.command import plot_command
from hxsweep._view.controls import NONE, controls_for
from hxsweep._view.readout import read_point
from hxsweep._view.scene import Scene, Screen
from hxsweep._view.source import Source

CONFIGS = Path(__file__).parents[3] / "configs"
CONFIG = """
model = "exchanger"
outputs = ["effectiveness", "entropy_number"]
[grid]
arrangement = ["parallel", "counterflow"]
c_ratio = { start = 0, stop = 1, num = 21 }
ntu = { start = 0.1, stop = 10, num = 21, scale = "log" }
t_ratio = [1.5, 2, 3]
[reduce]
best = { op = "argmax", of = "effectiveness", over = "arrangement" }
most = { op = "max", of = "effectiveness", over = "ntu" }
top = { op = "max", of = "effectiveness", over = ["arrangement", "c_ratio", "ntu"] }
[[plot]]
variable = "effectiveness"
facet = []
"""


class Visitor:
    """Does what the page does with a scene."""

    def __init__(self, source):
        self.scene = Scene(Source(source))
        self.change()

    def change(self, *changes):
        self.scene.update(changes, Screen(520, 420))
        self.shot = self.scene.shot
        self.controls = {each.name: each for each in controls_for(self.shot)}
        self.axes = self.shot.picture and self.shot.picture.panels[0].axes
        return self

    def use(self, name, value):
        return self.change(partial(self.controls[name].change, value))

    def place(self, x, y):
        return (self.axes.transData + self.axes.figure.transFigure.inverted()).transform([x, y]).tolist()

    def zoom(self, start, end):
        return self.change(partial(pointing.zoom_to_box, self.place(*start), self.place(*end)))

    def read(self, x, y):
        where, _ = pointing.point_at(self.shot, self.place(x, y))
        return read_point(self.shot, where, self.scene.source.is_whole)

    def numbers(self, x, y, *names):
        rows = self.read(x, y).rows
        return [float(rows[name].split()[0]) for name in names]


def parallel_flow(ntu, c_ratio):
    return -np.expm1(-ntu * (1 + c_ratio)) / (1 + c_ratio)


@pytest.fixture
def config(cli):
    Path("my map.toml").write_text(CONFIG)
    return "my map.toml"


def test_a_zoom_is_computed_between_the_grid_points(config):
    visitor = Visitor(config).zoom((1, 0.51), (1.01, 0.52))
    data = visitor.shot.layout.data
    assert (data.ntu[[0, -1]].values.tolist(), data.c_ratio[0]) == (pytest.approx([1, 1.01]), 0.51)
    assert data.effectiveness.shape == (400, 400)
    xr.testing.assert_allclose(data.effectiveness, parallel_flow(data.c_ratio * 0 + data.ntu, data.c_ratio))
    low, high = visitor.axes.figure.axes[1].get_ylim()
    assert 0.51 < low < high < 0.522
    visitor.change(partial(pointing.zoom_about, visitor.place(1.005, 0.515), 1e4))
    assert not visitor.shot.choices.zoom
    visitor.zoom((5, 0.2), (8, 0.4))
    Path(config).write_text(CONFIG.replace("stop = 10", "stop = 2"))
    assert visitor.change().axes.axis() == (0.1, 2, 0.2, 0.4)


def test_a_reduction_under_the_pointer_covers_its_whole_axis(config):
    visitor = Visitor(config)
    ntu, c_ratio, *found = visitor.numbers(0.7, 0.33, "ntu", "c_ratio", "effectiveness", "most", "top")
    assert (ntu, c_ratio) == pytest.approx((0.7, 0.33), rel=0.01)
    assert found == pytest.approx([parallel_flow(ntu, c_ratio), parallel_flow(10, c_ratio), 1 - np.exp(-10)])
    assert visitor.read(0.7, 0.33).rows["best"] == "counterflow"


def test_a_costly_model_is_drawn_coarser(config, monkeypatch):
    monkeypatch.setattr(scene_module, "_BUDGET", 1e-9)
    assert Visitor(config).shot.notes == ["Computed on 9 × 9 points."]


def test_a_reduction_of_too_many_points_is_refused_and_the_rest_is_shown(config):
    Path(config).write_text(CONFIG.replace("num = 21, scale", "num = 20_000_000, scale"))
    visitor = Visitor(config)
    assert "most" not in visitor.read(1, 0.5).rows
    assert "view the store" in visitor.use("variable", "most").shot.notes[0]


def test_only_controls_that_affect_the_picture_are_offered(config):
    visitor = Visitor(config)
    assert "hold t_ratio" not in visitor.controls
    assert visitor.use("across", "c_ratio").controls["up"].value == "ntu"
    assert visitor.use("variable", "entropy_number").controls["hold t_ratio"].caption(2) == "t_ratio = 3"
    assert visitor.use("up", "t_ratio").shot.notes == ["Computed on 400 × 3 points."]
    assert list(visitor.use("variable", "top").controls) == ["plot", "variable"]
    assert read_point(visitor.shot, {}).rows["top"] == "0.9999546"
    assert visitor.use("variable", "best").shot.layout.kind == "winner"


def test_a_zoomed_curve_stays_in_view(config):
    visitor = Visitor(config).use("kind", "curves").use("hue", NONE).zoom((2, 0.3), (2.1, 0.5))
    for place in (0, 20):
        low, high = visitor.use("hold c_ratio", place).axes.get_ylim()
        ends = parallel_flow(np.array([2, 2.1]), place / 20)
        assert low < ends[0] < ends[1] < high < low + 1.2 * np.ptp(ends)


def test_a_choice_that_cannot_be_drawn_is_undone():
    visitor = Visitor(CONFIGS / "solve_example.toml").use("unit t_hot_in", "kg")
    assert "wrong dimension" in visitor.scene.error
    assert (visitor.scene.is_old, visitor.controls["unit t_hot_in"].value) == (False, "K")
    point = visitor.use("unit t_hot_in", "degC").read(61, 0.4)
    assert float(point.rows["t_hot_in"].removesuffix(" °C")) == pytest.approx(61, abs=0.1)
    assert point.rows["area"] == "no answer"
    assert "no area from 0.1 to 1000 gives t_cold_out == '57 degC'" in point.remarks[0]


def trade(x, y):
    return {"cost": x + y, "gain": np.sqrt(x) - y, "in_range": x < 3}


def test_a_front_has_the_design_under_the_pointer():
    front = {"op": "pareto", "of": {"cost": "min", "gain": "max"}, "over": ["x", "y"]}
    grid = {"x": np.linspace(0, 2, 21), "y": [0, 1]}
    visitor = Visitor({"model": trade, "outputs": [], "grid": grid, "reduce": {"front": front}})
    assert visitor.numbers(1.01, 1, "front_x", "front_y", "front_cost", "front_gain") == [1, 0, 1, 1]
    assert not [name for name in visitor.controls if name.startswith(("hold", "up"))]


def test_draws_are_a_band_or_a_distribution():
    draw = {"samples": 1024, "y": {"uniform": [0, 1]}}
    visitor = Visitor({"model": trade, "grid": {"x": np.linspace(0, 4, 21), "draw": draw}})
    x, *found = visitor.numbers(1, 1, "x", "cost, mean", "cost, 5% quantile", "cost, 95% quantile")
    assert found == pytest.approx([x + 0.5, x + 0.05, x + 0.95], abs=2e-3)
    alone = Visitor({"model": trade, "grid": {"draw": draw}, "fixed": {"x": 2}})
    assert alone.numbers(30, 2, "draw", "cost") == pytest.approx([30, 2.3], rel=2e-3)


def test_a_doubtful_point_says_so():
    visitor = Visitor({"model": trade, "grid": {"x": np.linspace(0, 4, 21)}, "fixed": {"y": 0}})
    assert visitor.read(2, 2).remarks == []
    assert visitor.read(3.5, 3.5).remarks == ["Outside the model's range: the model's own in_range is false"]


def test_the_limit_that_binds_an_optimum_is_named():
    best = {"minimise": "cost", "over": {"y": [0, 1]}, "where": "cost >= 1"}
    visitor = Visitor({"model": trade, "grid": {"x": np.linspace(0.1, 2, 20)}, "optimise": best})
    assert visitor.use("variable", "cost").read(0.5, 1).remarks == ["The optimum is limited by `cost >= 1`"]
    assert visitor.read(1.5, 1.5).remarks == ["The optimum is limited by the lower bound 0 of y"]


def test_a_cube_shows_its_own_points_whatever_their_order():
    cube = xr.Dataset({"v": (("a", "case"), [[31, 32], [11, 12], [21, 22]])}, {"a": [3.0, 1, 2]})
    visitor = Visitor(cube.assign_coords(plant=("case", ["north", "south"])))
    assert visitor.axes.lines[0].get_xydata().tolist() == [[1, 11], [2, 21], [3, 31]]
    assert visitor.read(2.9, 32).rows == {"a": "3", "case": "1", "plant": "south", "v": "32"}
    assert plot_command(cube, visitor.shot.spec) == "hxsweep.plot(source, variable=('v',))"


def test_edits_to_the_script_and_to_what_it_reads_are_followed(cli):
    files = {
        "a.toml": 'model = "study.py:f"\n[grid]\nx = [1, 2]\ncase = { cases = "a.csv" }',
        "a.csv": "k\n1\n",
        "study.py": "from part import B\nA = float(open('a.txt').read())\n"
        "def f(x, k): return {'y': A * x + B * k}",
        "part.py": "B = 10",
        "a.txt": "1",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    py_compile.compile("part.py")  # as if the user had run the script
    visitor = Visitor("a.toml")
    assert not visitor.scene.is_behind()
    for name, old, new, y in [
        ("part.py", "10", "5", [6, 7]),
        ("a.csv", "1", "4", [21, 22]),
        ("a.txt", "1", "3", [23, 26]),
        ("study.py", "A * x", "A * )", None),
        ("study.py", "'y': A * )", "'z': x * x", [21, 24]),
        ("a.toml", "[1, 2]", "[1, 2", None),
        ("a.toml", "[1, 2", "[3, 4]", [29, 36]),
    ]:
        Path(name).write_text(Path(name).read_text().replace(old, new))
        assert visitor.scene.is_behind()
        before = visitor.shot
        visitor.change()
        assert (visitor.scene.is_old, visitor.scene.is_behind()) == (y is None, False)
        if y is None:
            assert name in visitor.scene.error
            assert visitor.shot.subject is before.subject
        else:
            assert visitor.axes.lines[0].get_ydata().tolist() == y


def test_an_unfinished_store_is_shown_as_it_fills(config, cli, monkeypatch):
    hxsweep.run(config, "a.zarr")
    chunk = Path("a.zarr/effectiveness/c/0/0/0")
    data = chunk.read_bytes()
    chunk.unlink()
    visitor = Visitor("a.zarr")
    assert "unfinished" in visitor.scene.source.notes[0]
    assert visitor.read(1, 0.5).remarks == ["No answer for effectiveness: not computed yet"]
    assert "--partial" in cli("plot", "a.zarr").err
    check_command(visitor, "a.zarr", cli, monkeypatch)
    chunk.write_bytes(data)
    assert visitor.change().numbers(1, 0.5, "effectiveness") == pytest.approx([parallel_flow(1, 0.5)])
    assert (visitor.scene.source.notes, visitor.scene.is_behind()) == ([], False)
    chunk.write_bytes(b"not a chunk")
    assert "verify --repair" in visitor.change().scene.error


def figure_numbers(figure):
    scales = [(axes.get_xscale(), axes.get_yscale()) for axes in figure.axes]
    lines = [line.get_xydata().ravel() for axes in figure.axes for line in axes.lines]
    return scales, np.concatenate([*(axes.axis() for axes in figure.axes), *lines])


def use_at_random(visitor, chance):
    control = chance.choice([each for each in visitor.controls.values() if each.form != "text"])
    if visitor.axes and chance.random() < 0.3:
        frame = visitor.axes.get_position()
        corners = [frame.min + frame.size * [chance.random(), chance.random()] for _ in range(2)]
        return visitor.change(partial(pointing.zoom_to_box, *corners))
    return visitor.use(control.name, chance.choice(control.options or [True, False]))


def check_command(visitor, source, cli, monkeypatch):
    printed = []
    monkeypatch.setattr(Picture, "rendered", lambda picture, _: printed.append(picture.figure) or b"")
    command = plot_command(source, visitor.shot.spec, visitor.scene.source.is_whole)
    status, _, err = cli(*shlex.split(command)[1:], "-o", "a.png")
    assert (status, len(printed)) == (0, 1), (command, err)
    assert all("Outside the model's range" in line for line in err.splitlines()), (command, err)
    (scales, numbers), expected = map(figure_numbers, (printed[0], visitor.shot.picture.figure))
    assert scales == expected[0], command
    np.testing.assert_array_equal(numbers, expected[1], command)


@pytest.mark.parametrize("stored", [False, True])
def test_the_command_draws_what_is_on_the_screen(stored, cli, monkeypatch):
    cases = '[{ plant = "Dairy, north", t_ratio = 2 }, { plant = "-5 \'east\'", t_ratio = 3 }]'
    Path("a.toml").write_text(CONFIG.replace("t_ratio = [1.5, 2, 3]", f"plant = {{ cases = {cases} }}"))
    source, chance = "a.zarr" if stored else "a.toml", random.Random(stored)
    hxsweep.run("a.toml", "a.zarr")
    visitor = Visitor(source).use("variable", "entropy_number").use("facet", NONE).zoom((1, 0.2), (3, 0.4))
    for _ in range(4):
        assert not visitor.scene.error
        if visitor.axes:
            check_command(visitor, source, cli, monkeypatch)
        use_at_random(visitor, chance)


def test_bad_input(config, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        cases = {
            (config, "--port", port): f"cannot listen on port {port}: it is in use",
            (config, "--port", 70000): "from 0 to 65535",
            (config, "--port", "http"): "--port",
            ("absent.toml",): "absent.toml",
            ("absent.zarr",): "absent.zarr",
        }
        for words, cause in cases.items():
            status, out, err = cli("view", *words)
            assert (status, out) == (2, "")
            assert cause in err
