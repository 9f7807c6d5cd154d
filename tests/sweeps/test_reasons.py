"""Python users get the reasons that `run` prints."""

import cmath
import math
import warnings

import pytest
import xarray as xr

import hxsweep
from hxsweep import InputError, InputWarning, reasons

ROOT, SLOW = "ValueError: math domain error", "the flow is laminar"


def tube(re, pr):
    if re < 2300:
        warnings.warn(SLOW, stacklevel=1)
    return {"nu": 0.023 * re**0.8 * math.sqrt(pr), "f": 0.316 * re**-0.25}


GRID = {"re": [1e3, 1e4, 1e5], "pr": [-1, 0.7]}


def test_a_lazy_cube_a_stored_one_and_a_model_agree_with_the_run(tmp_path):
    expected = {"nu": {ROOT: 3}, "in_range": {SLOW: 2}}
    stored = hxsweep.run({"model": tube, "grid": GRID}, tmp_path / "tube.zarr")
    assert stored.attrs["nan_counts"]["nu"] == expected["nu"]
    assert reasons(stored) == reasons(hxsweep.sweep(tube, GRID)) == expected
    assert reasons(tube, **{name: xr.DataArray(each, dims=name) for name, each in GRID.items()}) == expected
    assert reasons(stored.sel(re=1e4, pr=-1)) == {"nu": {ROOT: 1}}
    assert reasons(stored.sel(re=1e4), ["f"]) == {}


def test_a_reduction_and_a_call_that_runs_in_python():
    best = {"op": "max", "of": "nu", "over": "re"}
    assert reasons(hxsweep.sweep(tube, GRID, reduce={"best": best}), "best") == {
        "best": {"no point along re has an answer": 1}
    }
    with pytest.warns(InputWarning, match="runs in Python"):
        cube = hxsweep.sweep(lambda x: abs(cmath.log(x)), {"x": [0, 1]})
    assert reasons(cube.isel(x=[0])) == {"result": {"<lambda> raised ValueError": 1}}


def test_what_is_no_cube_is_told_what_to_write():
    cube = hxsweep.sweep(tube, GRID)
    with pytest.raises(InputError, match=r"cube\[\['nu'\]\]"):
        reasons(cube.nu)
    with pytest.raises(InputError, match="did you mean 'nu'"):
        reasons(cube, ["nuu"])
