"""Points outside a model's range are counted and explained, whether or not `in_range` is asked for."""

import numpy as np
import pytest

import hxsweep

FIT = {"arrangement": "crossflow_approx", "c_ratio": 1}
NTU = np.geomspace(0.01, 10, 30)
BELOW = int((-np.expm1(NTU**0.22 * np.expm1(-(NTU**0.78))) < -np.expm1(-2 * NTU) / 2).sum())


def test_eval_says_so(cli, tmp_path):
    point = cli(
        "eval", "exchanger", "arrangement=crossflow_approx", "c_ratio=1", "ntu=0.2", "--outputs", "resistance"
    )
    assert "at 1 point: the fit crossflow_approx falls below parallel flow" in point.err
    (tmp_path / "cases.csv").write_text("ntu\n0.1\n5\n0.2\n")
    table = cli("eval", "exchanger", "arrangement=crossflow_approx", "c_ratio=1", "--cases", "cases.csv")
    assert ("at 2 points" in table.err, "lack an answer" in table.err) == (True, False)
    assert ["false" in row and "below parallel" in row for row in table.out.splitlines()[1:]] == [
        True,
        False,
        True,
    ]


def test_plot_says_so():
    cube = hxsweep.sweep("exchanger", {"ntu": NTU}, FIT, ["effectiveness"])
    with pytest.warns(hxsweep.InputWarning, match=f"at {BELOW} points drawn: the fit"):
        hxsweep.plot(cube)


def test_a_function_inherits_the_doubts_of_the_models_that_it_calls():
    def doubled(size):
        return 2 * hxsweep.evaluate("exchanger", ["effectiveness"], ntu=size, **FIT)["effectiveness"]

    assert int((~hxsweep.sweep(doubled, {"size": NTU}).in_range).sum()) == BELOW
