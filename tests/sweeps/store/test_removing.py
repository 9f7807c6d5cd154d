"""An overwrite removes its own cube, all of it and nothing else, or else writes nothing new."""

import uuid

import fsspec
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem

import hxsweep
from live_runs import SMALL, changed

OTHER = changed(SMALL, fixed={"c_ratio": 0.9})


@pytest.fixture
def bucket():
    return f"memory://{uuid.uuid4().hex}"


def objects(url):
    memory = fsspec.filesystem("memory")
    return {path.partition(".zarr/")[2]: memory.cat_file(path) for path in memory.find(url)}


@pytest.mark.parametrize("name", ["run[1].zarr", "run*.zarr", "run[!2].zarr", "**.zarr"])
def test_a_name_is_never_a_pattern(name, bucket, unbroken):
    hxsweep.run(SMALL, f"{bucket}/run1.zarr", shard="0/2")
    neighbour = objects(f"{bucket}/run1.zarr")
    hxsweep.run(SMALL, f"{bucket}/{name}")
    hxsweep.run(OTHER, f"{bucket}/{name}", overwrite=True)
    assert objects(f"{bucket}/{name}") == unbroken(OTHER)
    assert objects(f"{bucket}/run1.zarr") == neighbour


def refuse(self, path):
    raise PermissionError("Access Denied")


@pytest.mark.parametrize("removal", [refuse, lambda self, path: None], ids=["refused", "ignored"])
def test_a_store_that_deletes_nothing_takes_a_cube_and_keeps_it(removal, bucket, monkeypatch):
    monkeypatch.setattr(MemoryFileSystem, "rm_file", removal)
    url = f"{bucket}/cube.zarr"
    cube, before = hxsweep.run(SMALL, url).compute(), objects(url)
    with pytest.raises(hxsweep.RunError, match=r"cannot overwrite.*cannot remove.*as it was"):
        hxsweep.run(OTHER, url, overwrite=True)
    assert objects(url) == before
    xr.testing.assert_identical(hxsweep.open(url), cube)


def test_one_chunk_that_stays_never_passes_for_the_new_config(bucket, monkeypatch, unbroken):
    url, remove = f"{bucket}/cube.zarr", MemoryFileSystem.rm_file
    hxsweep.run(SMALL, url)
    with monkeypatch.context() as patch:
        patch.setattr(
            MemoryFileSystem,
            "rm_file",
            lambda self, path: path.endswith("effectiveness/c/0/1") or remove(self, path),
        )
        for overwrite in (True, False):
            with pytest.raises(hxsweep.RunError, match="kept effectiveness/c/0/1"):
                hxsweep.run(OTHER, url, overwrite=overwrite)
    with pytest.raises(hxsweep.InputError, match="being replaced"):
        hxsweep.open(url, partial=True)
    hxsweep.run(OTHER, url)
    assert objects(url) == unbroken(OTHER)
