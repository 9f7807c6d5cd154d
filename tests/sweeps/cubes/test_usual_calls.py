"""xarray's usual calls, on every kind of cube."""

import copy
import json
import pickle

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._store.datasets import usable

pytestmark = pytest.mark.filterwarnings(
    "ignore:Consolidated metadata", "ignore::xarray.SerializationWarning", "ignore:The data type"
)
GRID = {"arrangement": ["parallel", "counterflow"], "c_ratio": [0.5, 1], "ntu": [1, 2, 3]}
REDUCE = {"best": {"op": "argmax", "of": "effectiveness", "over": "arrangement"}}
CONFIG = {"model": "exchanger", "outputs": ["effectiveness"], "grid": GRID, "reduce": REDUCE}
KINDS = {
    "sweep": lambda store: hxsweep.sweep("exchanger", GRID, outputs=["effectiveness"], reduce=REDUCE),
    "config": lambda store: xr.open_dataset(CONFIG, engine="hxsweep"),
    "chunked config": lambda store: xr.open_dataset(CONFIG, engine="hxsweep", chunks={}),
    "open": hxsweep.open,
    "store": lambda store: xr.open_dataset(store, engine="hxsweep"),
    "chunked store": lambda store: xr.open_dataset(store, engine="hxsweep", chunks={}),
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("cubes") / "a.zarr"
    hxsweep.run(CONFIG, path)
    return path


@pytest.fixture(params=KINDS)
def cube(request, store):
    return KINDS[request.param](store)


def test_selecting_by_value(cube):
    for each in (cube, pickle.loads(pickle.dumps(cube)), cube.copy(deep=True).sel(ntu=[2, 3])):
        good = each.where(each.effectiveness > 0.8, drop=True)  # only 0.874, in counterflow
        assert dict(good.sizes) == {"arrangement": 1, "c_ratio": 1, "ntu": 1}
        assert good.effectiveness.values.item() == pytest.approx(np.expm1(-1.5) / (np.exp(-1.5) / 2 - 1))
    assert (cube.effectiveness.idxmax("arrangement") == "counterflow").all()
    table = cube.to_dataframe()
    assert table.loc[("counterflow", 1, 3), ["effectiveness", "best"]].tolist() == [0.75, "counterflow"]


def test_it_aligns_with_any_other_array(cube):
    other = xr.DataArray([10, 20], {"ntu": [3.0, 4.0]})
    assert (cube.effectiveness * other).sel(arrangement="counterflow", c_ratio=1).values.tolist() == [7.5]
    assert xr.concat([cube.isel(ntu=[0]), cube.isel(ntu=[1, 2])], "ntu").equals(cube)


@pytest.mark.parametrize("engine", ["netcdf4", "zarr"])
def test_saving(cube, engine, tmp_path):
    for number, part in enumerate([cube, cube.sel(ntu=[1, 3], arrangement="parallel")]):
        path = tmp_path / str(number)
        part.to_zarr(path) if engine == "zarr" else part.to_netcdf(path)
        saved = xr.load_dataset(path, engine=engine)
        np.testing.assert_array_equal(saved.effectiveness, part.effectiveness)
        assert saved.best.values.tolist() == part.best.values.tolist()
        config = saved.attrs["config"]
        assert (config if engine == "zarr" else json.loads(config)) == cube.attrs["config"]


def test_the_config_is_still_a_dict(cube):
    config = copy.deepcopy(cube.attrs["config"])
    assert isinstance(config, dict)
    assert json.loads(json.dumps(config)) == config
    config["grid"]["ntu"] = [3]
    assert xr.open_dataset(config, engine="hxsweep").effectiveness.max() > 0.87
    assert cube.attrs.get("complete", True) is True


def test_any_nested_attribute_reaches_netcdf(tmp_path):
    nested = {"graph": [["exp", 0], {"é": None}], "counts": {}}
    usable(xr.Dataset(attrs=nested)).to_netcdf(tmp_path / "a.nc")
    assert {k: json.loads(v) for k, v in xr.load_dataset(tmp_path / "a.nc").attrs.items()} == nested
