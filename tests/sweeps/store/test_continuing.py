"""What a run does with a store that is there already."""

import json
import re

import numpy as np
import pytest
import xarray as xr
import zarr

import hxsweep
from live_runs import SMALL, assert_one_message, changed, chunk_files, contents


def test_a_finished_cube_is_not_touched(cli, command, cube):
    words = command(SMALL)
    cli(*words)
    before = {path: path.stat().st_mtime_ns for path in (cube, *cube.rglob("*"))}
    assert "Nothing to compute" in cli(*words).out
    assert {path: path.stat().st_mtime_ns for path in (cube, *cube.rglob("*"))} == before


def test_adding_outputs_and_reductions_computes_only_those(cube, tmp_path):
    hxsweep.run(SMALL, cube)
    before = chunk_files(cube)
    more = changed(
        SMALL,
        outputs=["resistance", *SMALL["outputs"]],
        reduce={"where": {"op": "argmin", "of": "resistance", "over": ["arrangement", "ntu"]}},
    )
    grown = hxsweep.run(more, cube)
    after = chunk_files(cube)
    assert before.items() <= after.items()
    added = {key.partition("/")[0] for key in after.keys() - before.keys()}
    assert added == {"resistance", "where_arrangement", "where_ntu"}
    fresh = hxsweep.run(more, tmp_path / "fresh.zarr")
    xr.testing.assert_equal(hxsweep.open(cube), fresh)
    assert grown.attrs["nan_counts"] == fresh.attrs["nan_counts"]
    assert not (cube / ".unfinished").exists()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"fixed": {"c_ratio": 0.6}}, "fixed.c_ratio was 0.5 and is now 0.6"),
        ({"fixed": {"min_stream": "cold"}}, "fixed.min_stream"),
        ({"grid": {"ntu": {"start": 0.1, "stop": 5, "num": 31}}}, "grid.ntu.num was 30 and is now 31"),
        ({"grid": {"arrangement": ["parallel", "counterflow"]}}, "grid.arrangement"),
        ({"grid": {"shells": [1, 2]}}, "grid.shells"),
        ({"outputs": ["effectiveness"]}, "outputs no longer has 'exergy_efficiency'"),
        ({"store": {"dtype": "float32"}}, "store.dtype"),
        ({"store": {"compression": "zstd"}}, "store.compression"),
        ({"store": {"chunks": {"ntu": 15, "t_ratio": 4}}}, "store.chunks.ntu"),
        ({"reduce": {"best": {"op": "argmin", "of": "exergy_efficiency", "over": "ntu"}}}, "reduce.best.op"),
    ],
)
def test_any_other_change_is_refused_by_name(change, named, cli, command, cube, unbroken):
    cli(*command(SMALL))
    result = cli(*command(changed(SMALL, **change)))
    assert result.status == 2
    assert_one_message(result.err, named, "--overwrite")
    assert contents(cube) == unbroken(SMALL)


def test_the_order_of_the_axes_is_part_of_the_config(cube):
    hxsweep.run(SMALL, cube)
    with pytest.raises(hxsweep.InputError, match="order of the grid's axes"):
        hxsweep.run(SMALL | {"grid": dict(reversed(SMALL["grid"].items()))}, cube)


@pytest.mark.parametrize(("length", "named"), [(50, "grid.ntu[49] was 50.0"), (50_000, "grid.ntu has other")])
def test_a_change_at_the_end_of_a_long_list_is_named(length, named, cube):
    values = np.linspace(1, 50, length)
    config = SMALL | {"store": {}}
    hxsweep.run(changed(config, grid={"ntu": values}), cube)
    with pytest.raises(hxsweep.InputError, match=re.escape(named)):
        hxsweep.run(changed(config, grid={"ntu": np.append(values[:-1], 99)}), cube)


def test_how_and_where_to_run_is_not_part_of_the_config(cli, command):
    cli(*command(SMALL))
    assert "Nothing to compute" in cli(*command(changed(SMALL, cluster={"kind": "lsf", "jobs": 9}))).out


@pytest.mark.parametrize("name", ["notes.txt", "zarr.json"])
def test_overwrite_spares_what_is_not_a_cube(name, cli, command, cube):
    cube.mkdir()
    (cube / name).write_text(json.dumps({"zarr_format": 3, "node_type": "group", "attributes": {}}))
    before = contents(cube)
    result = cli(*command(SMALL), "--overwrite")
    assert result.status == 2
    assert_one_message(result.err, "not an hxsweep cube")
    assert contents(cube) == before


@pytest.mark.parametrize(
    ("store", "cause"), [("file/cube.zarr", "is a file"), ("a::b", "URL"), ("", "a path")]
)
def test_a_store_that_cannot_be_is_refused(store, cause, cli, command, tmp_path):
    (tmp_path / "file").touch()
    result = cli(*command(SMALL)[:2], "--store", store)
    assert result.status == 2
    assert_one_message(result.err, cause)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("consolidate", [False, True])
def test_an_array_that_the_user_added_is_left_alone(consolidate, cli, command, cube):
    cli(*command(SMALL))
    zarr.create_array(cube / "resistance", data=np.arange(30.0), dimension_names=["ntu"])
    if consolidate:
        zarr.consolidate_metadata(cube)
    assert "is complete" in cli(*command(SMALL)).out
    assert "intact" in cli("verify", cube, "--repair").out
    result = cli(*command(changed(SMALL, outputs=[*SMALL["outputs"], "resistance"])))
    assert result.status == 2
    assert_one_message(result.err, "'resistance'", "did not write")
    np.testing.assert_array_equal(zarr.open_array(cube / "resistance")[:], np.arange(30.0))


def test_continuing_the_cube_of_another_version_warns(cli, command, monkeypatch):
    words = command(SMALL)
    with monkeypatch.context() as earlier:
        earlier.setattr("hxsweep._store.metadata.__version__", "0.0.1")
        cli(*words, "--shard", "0/2")
    result = cli(*words)
    assert result.status == 0
    assert "begun by hxsweep 0.0.1" in result.err


@pytest.mark.parametrize("name", ["a b.zarr", "50%41#1?.zarr", "[x]*.zarr", "größe"])
def test_any_name_will_do_for_a_directory(name, tmp_path):
    hxsweep.run(SMALL, tmp_path / name)
    assert np.isfinite(hxsweep.open(tmp_path / name).effectiveness).all()
    assert [path.name for path in tmp_path.iterdir()] == [name]
