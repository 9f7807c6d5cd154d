"""Reductions against xarray's, on the whole cube."""

import warnings

import numpy as np
import pytest
import xarray as xr

import hxsweep

GRID = {
    "ntu": {"start": 0, "stop": 40, "num": 150},
    "arrangement": ["parallel", "counterflow", "crossflow_hot_mixed"],
    "t_ratio": [1.01, 1.3, 2, 3],
    "c_ratio": {"start": 0, "stop": 1, "num": 13},
}
FIXED = {"ambient_ratio": 1.008}
OVER = [
    ["ntu"],
    ["arrangement"],
    ["t_ratio"],
    ["arrangement", "c_ratio"],
    ["ntu", "t_ratio"],
    ["ntu", "c_ratio"],
    list(GRID),
]


def reductions(of, over):
    return {op: {"op": op, "of": of, "over": over} for op in ("min", "max", "mean", "argmin", "argmax")}


def assert_matches_xarray(cube, values, over):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # slices that are all NaN
        xr.testing.assert_equal(cube["min"], values.min(over))
        xr.testing.assert_equal(cube["max"], values.max(over))
        xr.testing.assert_allclose(cube["mean"], values.mean(over), rtol=1e-13, atol=0)
    answered = values.notnull().any(over).values
    flat = values.stack(flat=over, create_index=False)
    for op, filler in [("argmin", np.inf), ("argmax", -np.inf)]:
        first = getattr(flat.fillna(filler).values, op)(axis=-1)
        for axis in over:
            found = cube[op if len(over) == 1 else f"{op}_{axis}"].values
            blank = "" if axis == "arrangement" else np.nan
            np.testing.assert_array_equal(
                found.tolist(), np.where(answered, flat[axis].values[first], blank).tolist()
            )


@pytest.mark.parametrize("block", [2**18, 300], ids=["one block", "many blocks"])
@pytest.mark.parametrize("over", OVER, ids="+".join)
def test_stored_and_lazy_reductions_with_nans_and_ties(tmp_path, monkeypatch, over, block):
    monkeypatch.setattr("hxsweep._engine.reduction.BLOCK_POINTS", block)
    values = hxsweep.sweep("exchanger", GRID, FIXED, ["exergy_efficiency"]).exergy_efficiency.compute()
    reduce = reductions("exergy_efficiency", over)
    source = {"model": "exchanger", "outputs": [], "grid": GRID, "fixed": FIXED, "reduce": reduce}
    stored = hxsweep.run(source, tmp_path / "cube.zarr").compute()
    assert "exergy_efficiency" not in stored
    assert_matches_xarray(stored, values, over)
    assert sum(stored.attrs["nan_counts"]["min"].values()) == values.isnull().sum() > 0
    xr.testing.assert_equal(hxsweep.sweep(**source), stored)


def test_infinity_is_a_value():
    cube = hxsweep.sweep(
        "exchanger", GRID, outputs=["resistance"], reduce=reductions("resistance", ["ntu"])
    ).compute()
    assert_matches_xarray(cube, cube.resistance, ["ntu"])
    assert np.isinf(cube["mean"]).all()


def test_a_reduction_to_a_point_is_shared_out_in_parts(tmp_path):
    grid = {"ntu": {"start": 0, "stop": 4, "num": 4001}, "t_ratio": {"start": 1, "stop": 2, "num": 3001}}
    fixed = {"arrangement": "counterflow", "c_ratio": 1}
    source = {
        "model": "exchanger",
        "outputs": [],
        "grid": grid,
        "fixed": fixed,
        "reduce": reductions("entropy_number", list(grid)),
    }
    assert not hxsweep.run(source, tmp_path / "cube.zarr", shard="1/2").attrs["complete"]
    cube = hxsweep.run(source, tmp_path / "cube.zarr", shard="0/2").compute()
    assert (cube.argmax_ntu, cube.argmax_t_ratio, cube.argmin_ntu, cube["min"]) == (1, 2, 0, 0)
    assert float(cube["max"]) == pytest.approx(np.log(9 / 8), rel=1e-14)
    heat = np.outer(cube.ntu / (1 + cube.ntu), cube.t_ratio - 1)
    assert float(cube["mean"]) == pytest.approx(
        (np.log1p(heat) + np.log1p(-heat / cube.t_ratio.values)).mean(), rel=1e-12
    )
    xr.testing.assert_equal(hxsweep.sweep(**source), cube)
