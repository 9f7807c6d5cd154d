"""A cube has the right value at every point, however it is cut, ordered or scheduled."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._config.config import read_config
from hxsweep._engine.plan import make_plan

GRID = {
    "arrangement": ["crossflow_hot_mixed", "counterflow"],
    "ntu": {"start": 0, "stop": 9, "num": 67},
    "min_stream": ["cold", "hot"],
    "c_ratio": {"start": 0, "stop": 1, "num": 23},
    "t_ratio": [1, 1.1, 2],
}
OUTPUTS = ["effectiveness", "entropy_number", "exergy_efficiency"]


def config(order=GRID, **store):
    grid = {name: GRID[name] for name in order}
    return {
        "model": "exchanger",
        "outputs": OUTPUTS,
        "grid": grid,
        "fixed": {"ambient_ratio": 1.05},
        "store": store,
    }


@pytest.fixture(scope="module")
def expected():
    """Point by point on flat arrays, which shares none of the grid's machinery."""
    axes = hxsweep.sweep("exchanger", GRID).coords
    mesh = np.meshgrid(*(axes[name].values for name in GRID), indexing="ij")
    flat = hxsweep.evaluate(
        "exchanger", OUTPUTS, ambient_ratio=1.05, **dict(zip(GRID, map(np.ravel, mesh), strict=True))
    )
    return xr.Dataset({name: (list(GRID), values.reshape(mesh[0].shape)) for name, values in flat.items()})


def assert_same(cube, expected):
    for name in OUTPUTS:
        assert cube[name].variable.broadcast_equals(expected[name].variable), name


@pytest.mark.parametrize("seed", range(8))
def test_any_order_chunks_and_compression_give_the_same_bits(tmp_path, expected, seed):
    random = np.random.default_rng(seed)
    order = random.permutation(list(GRID)).tolist()
    chunks = {"ntu": int(random.integers(20, 80)), "c_ratio": int(random.integers(8, 30))} if seed % 2 else {}
    source = config(order, chunks=chunks, compression=["lz4", "zstd", "none"][seed % 3])
    stored = hxsweep.run(source, tmp_path / "cube.zarr", workers=1 + seed % 3)
    lazy = hxsweep.sweep("exchanger", source["grid"], source["fixed"], OUTPUTS, chunks=chunks)
    for cube in (stored, lazy):
        assert cube.entropy_number.dims == tuple(order)
        assert_same(cube.compute(), expected)
    (count,) = stored.attrs["nan_counts"]["exergy_efficiency"].values()
    assert count == expected.exergy_efficiency.isnull().sum() > 0


def test_shards_of_several_chunks_with_ragged_edges(tmp_path, expected, monkeypatch):
    monkeypatch.setattr("hxsweep._engine.layout.BLOCK_POINTS", 100)
    layout = make_plan(read_config(config()).sweep).arrays["entropy_number"]
    assert layout.file != layout.chunk
    assert_same(hxsweep.run(config(), tmp_path / "cube.zarr").compute(), expected)


def test_float32_is_float64_rounded_once(tmp_path, expected):
    cube = hxsweep.run(config(dtype="float32"), tmp_path / "cube.zarr").compute()
    assert (cube.entropy_number.dtype, cube.ntu.dtype) == (np.float32, np.float64)
    assert_same(cube, expected.astype(np.float32))


def test_an_output_has_only_the_dimensions_that_it_depends_on():
    assert hxsweep.sweep("exchanger", GRID).effectiveness.dims == (
        "arrangement",
        "ntu",
        "min_stream",
        "c_ratio",
    )
    cube = hxsweep.sweep("exchanger", GRID | {"arrangement": ["parallel"]})
    assert cube.effectiveness.dims == ("arrangement", "ntu", "c_ratio")


def test_a_grid_without_axes(tmp_path):
    fixed = {"arrangement": "counterflow", "ntu": 3, "c_ratio": 1}
    assert hxsweep.sweep("exchanger", {}, fixed).effectiveness == 0.75
    assert hxsweep.run({"model": "exchanger", "fixed": fixed}, tmp_path / "cube.zarr").effectiveness == 0.75


def test_a_point_of_a_huge_lazy_cube_costs_one_block():
    grid = {
        name: {"start": low, "stop": low + 1, "num": 10_001}
        for name, low in [("ntu", 2), ("c_ratio", 0), ("t_ratio", 1)]
    }
    cube = hxsweep.sweep("exchanger", grid, {"arrangement": "counterflow"}, ["entropy_number"])
    assert float(cube.entropy_number.sel(ntu=3, c_ratio=1, t_ratio=2)) == pytest.approx(
        math.log(1.75 * 0.625)
    )


def test_the_layout_does_not_depend_on_the_order_of_the_axes():
    grid = {
        "ntu": {"start": 0, "stop": 9, "num": 5000},
        "c_ratio": {"start": 0, "stop": 1, "num": 5000},
        "t_ratio": [1, 2, 3],
    }
    layouts = [
        make_plan(
            read_config(config() | {"grid": dict(order), "fixed": {"arrangement": "parallel"}}).sweep
        ).arrays
        for order in itertools.permutations(grid.items())
    ]
    assert all(each == layouts[0] for each in layouts)
    assert layouts[0]["entropy_number"].order[0] == "t_ratio"


def test_memory_stays_within_the_plan(tmp_path):
    grid = {
        "ntu": {"start": 0, "stop": 9, "num": 3000},
        "c_ratio": {"start": 0, "stop": 1, "num": 1000},
        "t_ratio": [1, 2, 3],
    }
    source = config() | {"grid": grid, "fixed": {"arrangement": "counterflow", "ambient_ratio": 1.05}}
    hxsweep.run(source, tmp_path / "compiled.zarr", shard="0/1000")
    plan = make_plan(read_config(source).sweep)
    tracemalloc.start()
    hxsweep.run(source, tmp_path / "cube.zarr", workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < plan.memory < plan.bytes / 3


def test_a_grid_of_33_axes_is_refused_before_anything_is_written(tmp_path):
    names = [f"x{number}" for number in range(33)]
    config = {"model": "exchanger", "fixed": {"arrangement": "parallel", "c_ratio": 1}}
    config |= {"derived": {"ntu": " + ".join(names)}, "grid": {name: [1] for name in names}}
    with pytest.raises(hxsweep.InputError, match="33 axes; the limit is 32"):
        hxsweep.run(config, tmp_path / "cube.zarr")
    assert not list(tmp_path.iterdir())
