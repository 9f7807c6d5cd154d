"""A release of xarray that drops a private name costs time, and not the answer."""

import numpy as np
import xarray as xr

import hxsweep
from hxsweep._cubes import indexing

NTU = [1.0, 3.0, 4.0]


def test_cubes_are_computed_without_xarrays_private_names(monkeypatch, tmp_path):
    monkeypatch.setattr(indexing, "_PRIVATE_DATA", "renamed")
    monkeypatch.delattr(indexing.Lazy, "_vindex_get")
    fixed = {"arrangement": "counterflow", "c_ratio": 1}
    cube = hxsweep.sweep("exchanger", {"ntu": NTU}, fixed=fixed, outputs=["effectiveness"])
    assert cube.effectiveness.chunks
    np.testing.assert_allclose(cube.effectiveness, [0.5, 0.75, 0.8])

    config = tmp_path / "map.toml"
    config.write_text(
        f'model = "exchanger"\n[fixed]\narrangement = "counterflow"\n[grid]\nntu = {NTU}\nc_ratio = [0, 1]'
    )
    picks = {"ntu": xr.DataArray([0, 2], dims="pick"), "c_ratio": xr.DataArray([0, 1], dims="pick")}
    np.testing.assert_allclose(xr.open_dataset(config).effectiveness.isel(picks), [1 - np.exp(-1), 0.8])
