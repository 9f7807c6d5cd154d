"""The configs behind `make figures` and `make demo`."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import hxsweep

CONFIGS = Path(__file__).parents[3] / "configs"
PLOTS = {
    Path(section["output"]).stem: (path, section)
    for path in sorted((CONFIGS / "figures").glob("*.toml"))
    for section in tomllib.loads(path.read_text(encoding="utf-8"))["plot"]
}


def drawn(name):
    path, section = PLOTS[name]
    return hxsweep.plot(path, **{**section, "output": None})


def dots(name):
    return np.array(
        [line.get_xydata()[0] for line in drawn(name).axes[0].lines if len(line.get_xydata()) == 1]
    )


def test_every_data_figure_has_a_plot():
    numbers = {"entransy": (2, 3, 4), "thermoacoustic": range(3, 8), "cost": (2, 3, 4), "duct": range(2, 6)}
    assert set(PLOTS) == {f"{paper}_{n}" for paper in numbers for n in numbers[paper]} | {"glide"}


@pytest.mark.parametrize("name", PLOTS)
def test_every_curve_lies_mostly_inside_its_panel(name):
    axes = drawn(name).axes[0]
    left, right, bottom, top = axes.axis()
    curves = [
        line.get_data() for line in axes.lines if len(line.get_xdata()) > 1 and line.get_marker() != "o"
    ]
    assert len(curves) > 1
    for x, y in curves:
        across = (left <= x) & (x <= right)
        assert ((bottom <= y) & (y <= top))[across].mean() > 0.4


def test_the_limits_of_parallel_flow():
    np.testing.assert_allclose(dots("entransy_2"), [[1, 1 / 2], [4 / 3, 2 / 3], [2, 1]])


def test_the_best_reynolds_numbers():
    np.testing.assert_allclose(dots("duct_2")[:, 0], [58001, 48333, 25616, 9217, 2527], rtol=0.005)


def test_the_glide_table_has_the_papers_numbers():
    cells = drawn("glide").axes[1].tables[0].get_celld()
    table = [
        [float(cells[row, column].get_text().get_text()) for column in (1, 2, 5, 6)] for row in (1, 2, 3)
    ]
    printed = [[70, 45, 1.241, 0.8823], [54.765, 45, 3.177, 0.9920], [60.663, 50.898, 3.177, 0.9032]]
    np.testing.assert_allclose(np.array(table) - [273.15, 273.15, 0, 0], printed, rtol=3e-4)


def test_the_demo_shows_the_ridge_where_there_is_one():
    assert [len(axes.lines) for axes in hxsweep.plot(CONFIGS / "demo.toml").axes[:3]] == [1, 1, 0]
