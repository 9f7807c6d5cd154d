"""`plot` and `compare` on a cube that has nothing but its attributes to explain it."""

from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import xarray as xr

import hxsweep

NAME = r"cost in $ <b>per</b> $\frac{, $/year"
LAYOUTS = ["$a$", "<i>b</i>"]


def cube(**attributes):
    size = xr.DataArray(np.linspace(1, 5, 21), dims="T")
    load, price = xr.DataArray([1.0, 2.0], dims="t"), xr.DataArray([1.0, 2.0], dims="Layout")
    cost = (((size - 3) ** 2 + load) * price).assign_attrs(long_name=NAME, units="$")
    variables = {"Cost": cost, "cost": -cost.drop_attrs(), "values": size * load * price}
    config = {"model": "study.py:recuperator"}
    return xr.Dataset(variables, {"T": size, "t": load, "Layout": LAYOUTS}, {"config": config, **attributes})


def test_names_match_exactly_before_they_match_in_any_case():
    for name, sign in (("Cost", 1), ("cost", -1)):
        axes = hxsweep.plot(cube(), name, x="T", hue="layout", sel={"t": 2, "T": [1, 3]}).axes[0]
        assert axes.lines[0].get_xydata().tolist() == [[1, 6 * sign], [3, 2 * sign]]
        assert axes.get_xlabel() == "T"


def test_words_are_drawn_as_typed(tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # so that the file holds text, not outlines
        hxsweep.plot(cube(), facet=[], output=tmp_path / "a.svg")
    nodes = ElementTree.parse(tmp_path / "a.svg").findall(".//{*}text")
    drawn = {"".join(node.itertext()).strip() for node in nodes}
    assert {f"C{NAME[1:]} [$]", "Layout = $a$", "Layout = <i>b</i>"} <= drawn


def test_the_stated_design_axis_goes_across():
    assert hxsweep.plot(cube(design_axis="t").isel(T=[0, 1]), "values", facet=[]).axes[0].get_xlabel() == "t"


def test_criteria_can_be_told_which_way_is_better(tmp_path):
    source, report = cube(design_axis="T"), tmp_path / "a.html"
    result = hxsweep.compare(source, {"Cost": "min", "values": "max"}, over="layout", output=report)
    assert result.chosen_design.values.tolist() == [[3, 3], [5, 5]]
    assert result.chosen_arrangement.values[:, 0].tolist() == LAYOUTS
    assert "better" not in source["Cost"].attrs
    page = report.read_text(encoding="utf-8")
    assert "&lt;b&gt;per" in page
    assert "<b>per" not in page
    assert "<i>b" not in page


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "say which way is better"),
        ({"criteria": "Cost,values"}, "write Cost=min or Cost=max"),
        ({"criteria": "Cost=min,values=max"}, "one of T, t, or rank the labels of Layout with --over"),
    ],
)
def test_what_the_cube_does_not_say_is_asked_for(keys, message):
    with pytest.raises(hxsweep.InputError, match=message):
        hxsweep.compare(cube(), **keys)


def test_a_few_numbers_are_ranked_as_labels_are():
    result = hxsweep.compare(cube(), criteria="Cost=min,values=max", over="t")
    assert result.wins.t.values.tolist() == [f"t = {each:.12g}" for each in cube().t.values]
