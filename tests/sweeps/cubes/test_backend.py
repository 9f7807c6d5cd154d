"""`xarray.open_dataset(..., engine="hxsweep")`."""

import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hxsweep
from hxsweep._cubes import selections
from hxsweep._cubes.lazy import chunked

HUGE = {
    "model": "exchanger",
    "outputs": ["effectiveness"],
    "grid": {
        "ntu": {"start": 0, "stop": 9.9999999, "num": 10**8},
        "c_ratio": {"start": 0, "stop": 0.999999, "num": 10**6},
    },
    "fixed": {"arrangement": "parallel"},
}
SMALL = {
    "model": "exchanger",
    "outputs": ["effectiveness", "resistance"],
    "grid": {
        "ntu": {"start": 0, "stop": 8, "num": 90},
        "arrangement": ["parallel", "counterflow"],
        "c_ratio": {"start": 0, "stop": 1, "num": 7},
    },
    "reduce": {
        "best": {"op": "argmax", "of": "effectiveness", "over": "arrangement"},
        "typical": {"op": "mean", "of": "effectiveness", "over": "ntu"},
    },
}


def opened(source, **options):
    return xr.open_dataset(source, engine="hxsweep", **options)


def parallel_flow(cube):
    return -np.expm1(-cube.ntu * (1 + cube.c_ratio)) / (1 + cube.c_ratio)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("cubes") / "small.zarr"
    hxsweep.run(SMALL, path)
    return path


@pytest.fixture
def computed(monkeypatch):
    """The number of points in each piece that is computed."""
    sizes, finished = [], selections._finished
    monkeypatch.setattr(selections, "_finished", lambda *a: sizes.append(a[-1].size) or finished(*a))
    return sizes


@pytest.mark.parametrize(
    "choose",
    [
        lambda c: c.sel(ntu=3, c_ratio=0.5),
        lambda c: c.sel(ntu=[7, 0.0000001], c_ratio=slice(0.25, 0.25001)),
        lambda c: c.isel(ntu=slice(None, None, -(10**6)), c_ratio=-1),
        lambda c: c.isel(ntu=slice(10**7, None)).sel(ntu=np.pi, c_ratio=[0.1], method="nearest"),
        lambda c: c.sel(ntu=xr.DataArray([1, 2, 9], dims="p"), c_ratio=xr.DataArray([0, 0.5, 0.9], dims="p")),
        lambda c: c.isel(ntu=xr.DataArray([[5, -1], [7, 9]], dims=("p", "q")), c_ratio=3),
    ],
)
def test_a_huge_cube_computes_and_holds_only_what_is_selected(choose, computed):
    choose(opened(HUGE)).load()  # compiles
    computed.clear()
    tracemalloc.start()
    cube = opened(HUGE)
    assert cube.effectiveness.size == 10**14
    assert "100000000" in repr(cube)
    assert cube._repr_html_()
    part = choose(pickle.loads(pickle.dumps(cube)).copy(deep=True)).load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert sum(computed) == part.effectiveness.size
    xr.testing.assert_allclose(part.effectiveness, parallel_flow(part), rtol=1e-14, atol=0)


def test_a_huge_cube_as_dask_arrays():
    grid = HUGE["grid"] | {"c_ratio": {"start": 0, "stop": 1, "num": 1001}}
    part = opened(HUGE | {"grid": grid}, chunks={}).sel(ntu=[1, 2], c_ratio=0.5)
    assert part.effectiveness.chunks
    xr.testing.assert_allclose(part.effectiveness.compute(), parallel_flow(part))


@pytest.mark.parametrize("ends", [(0.5, 8, "linear"), (9, 0.001, "log")])
def test_a_long_axis_selects_as_pandas_does(ends, monkeypatch):
    from hxsweep._config.config import read_config
    from hxsweep._cubes import lazy, long_axes

    monkeypatch.setattr(long_axes, "MOST_LISTED", 20)
    axis = dict(zip(("start", "stop", "scale"), ends, strict=True), num=301)
    sweep = read_config(HUGE | {"grid": {"ntu": axis, "c_ratio": [1]}}).sweep
    long, listed = (lazy.indexed_cube(sweep, most).ntu for most in (20, 1000))
    assert isinstance(long.xindexes["ntu"], long_axes.LongIndex)
    random = np.random.default_rng(3)

    def value():
        return random.choice([random.choice(listed.values), random.uniform(-1, 10), *ends[:2]])

    def outcome(array, *arguments):
        try:
            return array.sel(*arguments).values.tolist()
        except KeyError:
            return "refused"

    for _ in range(150):
        cut = slice(random.integers(100), None, random.choice([1, 2, -1]))
        span = slice(*(random.choice([value(), value(), None]) for _ in "ab"), random.choice([None, 3, -2]))
        method = random.choice([None, "nearest", "pad", "backfill"])
        tolerance = random.choice([None, 0.01]) if method else None
        for label, *options in [(value(), method, tolerance), ([value(), value()], method), (span,)]:
            ours, theirs = (outcome(each[cut], {"ntu": label}, *options) for each in (long, listed))
            assert ours == theirs, (cut, label, options)
    pd.testing.assert_index_equal(long.indexes["ntu"], listed.indexes["ntu"])
    assert (long + long).rename(ntu="n").where(lambda a: a < 3, drop=True).size == (listed < 1.5).sum()


def random_indexers(random, sizes):
    def one(size):
        return [
            slice(None),
            int(random.integers(-size, size)),
            slice(*random.integers(-size, size, 2), random.choice([1, 2, -1])),
            random.integers(-size, size, 3),
            xr.DataArray(random.integers(-size, size, 4), dims="p"),
        ][random.integers(5)]

    return {dim: one(size) for dim, size in sizes.items() if size and dim != "p"}


def test_any_selection_has_the_stored_bits(store):
    stored, random = hxsweep.open(store).load(), np.random.default_rng(1)
    for _ in range(30):
        ours, theirs = opened(SMALL), stored
        for _ in range(2):
            indexers = random_indexers(random, ours.sizes)
            ours, theirs = ours.isel(indexers), theirs.isel(indexers)
            xr.testing.assert_equal(chunked(ours).compute(), theirs)
        xr.testing.assert_equal(ours.transpose().compute(), theirs.transpose())


def test_a_position_past_the_end_is_refused():
    with pytest.raises(IndexError):
        opened(HUGE).effectiveness.isel(ntu=10**8, c_ratio=0).load()


def test_a_store_and_a_file(store, tmp_path):
    xr.testing.assert_identical(opened(store).load(), hxsweep.open(store).load())
    assert isinstance(opened(store).effectiveness.data, np.ndarray)
    assert opened(store, chunks={}).effectiveness.chunks == hxsweep.open(store).effectiveness.chunks
    assert list(opened(store, drop_variables=["best", "typical"])) == ["effectiveness", "resistance"]
    path = tmp_path / "map.toml"
    path.write_text(
        'model = "exchanger"\ngrid = {ntu = [3]}\nfixed = {c_ratio = 1, arrangement = "counterflow"}'
    )
    assert xr.open_dataset(path).effectiveness.item() == 0.75


@pytest.mark.parametrize(
    ("source", "cause"), [("absent.toml", "absent.toml"), ({"model": "exchange"}, "exchanger"), (7, "7")]
)
def test_bad_sources(source, cause):
    with pytest.raises(hxsweep.InputError, match=cause):
        opened(source)


def test_xarray_finds_the_backend_without_importing_the_engine():
    code = "import sys, xarray; print(*xarray.backends.list_engines(), *sys.modules)"
    names = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=Path.home()).split()
    assert "hxsweep._api.backend" in names
    assert not {"numba", "hxkernels", "hxsweep._models"} & set(names)
