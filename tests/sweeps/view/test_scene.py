"""What the explorer shows, without a browser."""

import shlex
import socket
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._cubes.subject import read_subject
from hxsweep._view import scene as scene_module
from hxsweep._view.command import plot_command
from hxsweep._view.explorer import Explorer
from hxsweep._view.rulers import Span
from hxsweep._view.scene import Scene

CONFIG = """
model = "exchanger"
outputs = ["effectiveness"]
[grid]
arrangement = ["parallel", "counterflow"]
c_ratio = { start = 0, stop = 1, num = 21 }
ntu = { start = 0.1, stop = 10, num = 21, scale = "log" }
[reduce]
best = { op = "argmax", of = "effectiveness", over = "arrangement" }
most = { op = "max", of = "effectiveness", over = "ntu" }
top = { op = "max", of = "effectiveness", over = ["arrangement", "c_ratio", "ntu"] }
"""


def parallel_flow(ntu, c_ratio):
    return -np.expm1(-ntu * (1 + c_ratio)) / (1 + c_ratio)


@pytest.fixture
def config(cli):
    Path("my map.toml").write_text(CONFIG)
    return "my map.toml"


def test_a_zoom_is_computed_between_the_grid_points(config):
    scene = Scene(read_subject(config))
    assert (scene.variable, scene.dims) == ("effectiveness", ["ntu", "c_ratio"])
    scene.spans = [Span(1, 1.01), Span(0.51, 0.52)]
    ntu, c_ratio = 1.01 ** ((np.arange(40) + 0.5) / 40), 0.51 + (np.arange(30) + 0.5) / 3000
    np.testing.assert_allclose(scene.picture([40, 30]), parallel_flow(ntu[:, None], c_ratio), rtol=1e-13)


def test_a_reduction_under_the_pointer_covers_its_whole_axis(config):
    point = {name: each.item() for name, each in Scene(read_subject(config)).point([0.7, 0.33]).items()}
    assert point == {
        "arrangement": "parallel",
        "c_ratio": 0.33,
        "ntu": 0.7,
        "effectiveness": pytest.approx(parallel_flow(0.7, 0.33)),
        "best": "counterflow",
        "most": pytest.approx(parallel_flow(10, 0.33)),
        "top": pytest.approx(1 - np.exp(-10)),
    }


def test_a_costly_model_is_drawn_coarser(config, monkeypatch):
    monkeypatch.setattr(scene_module, "_PATIENCE", 1e-9)
    assert Scene(read_subject(config)).picture([800, 200]).shape == (16, 4)


def test_a_reduction_of_too_many_points_is_refused_and_the_rest_is_shown(config):
    Path(config).write_text(CONFIG.replace("num = 21, scale", "num = 20_000_000, scale"))
    explorer = Explorer(config, read_subject(config))
    assert explorer.status.object.startswith("Computed on")
    explorer.variable.value = "most"
    assert "view the store" in explorer.status.object


def test_a_cube_shows_its_nearest_points_whatever_their_order():
    cube = xr.Dataset({"v": (("a", "case"), [[31, 32], [11, 12], [21, 22]])}, {"a": [3.0, 1, 2]})
    scene = Scene(read_subject(cube.assign_coords(plant=("case", ["north", "south"]))))
    assert scene.picture([4, 2]).tolist() == [[11, 12], [21, 22], [21, 22], [31, 32]]
    point = {name: each.item() for name, each in scene.point([2.6, 9]).items()}
    assert point == {"a": 3, "case": 1, "plant": "south", "v": 32}


@pytest.mark.parametrize(
    ("variable", "dims", "span", "expected"),
    [
        ("effectiveness", ["c_ratio", "ntu"], (0.123456, 0.6), "--limits c_ratio=0.1235,0.6"),
        ("effectiveness", ["ntu"], None, "curves --x ntu --sel arrangement=parallel --sel c_ratio=0.5"),
        ("most", ["arrangement", "c_ratio"], (0.6, 1.5), "--sel arrangement=parallel,counterflow"),
        ("best", ["ntu", "c_ratio"], None, "best --kind winner --x ntu --y c_ratio"),
    ],
)
def test_the_plot_command_runs(variable, dims, span, expected, config, cli):
    scene = Scene(read_subject(config))
    scene.show(variable, dims)
    scene.spans[0] = Span(*span) if span else scene.spans[0]
    command = plot_command(config, scene, log=False)
    assert expected in command
    assert cli(*shlex.split(command)[1:], "-o", "a.svg")[::2] == (0, "")


def test_the_controls_follow_the_variable(config):
    explorer = Explorer({}, read_subject(config))
    explorer.across.value = "c_ratio"
    assert (explorer.up.value, explorer.scene.dims) == ("ntu", ["c_ratio", "ntu"])
    explorer.variable.value = "most"
    assert explorer.scene.dims == ["c_ratio", "arrangement"]
    explorer.up.value = explorer.up.options[-1]
    explorer.button.clicks += 1
    assert explorer.command.object.startswith("hxsweep.plot(source, &#x27;most&#x27;, kind=&#x27;curves")
    explorer.variable.value = "top"
    assert explorer.plot.object is None
    assert "0.9999546" in explorer.readout.object
    explorer.variable.value = "best"
    assert explorer.scene.dims == ["ntu", "c_ratio"]


def test_damage_is_explained_in_the_page(config):
    hxsweep.run(config, "a.zarr")
    explorer = Explorer("a.zarr", read_subject("a.zarr"))
    Path("a.zarr/effectiveness/c/1/0/0").write_bytes(b"not a chunk")
    explorer.holders["arrangement"][1].value = 1
    assert "verify --repair" in explorer.status.object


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
