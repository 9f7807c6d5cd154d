"""Files that pass their checksums and are wrong, metadata that is wrong, and a root that is lost."""

import errno
import fcntl
import json
import os
import random
import shutil
import stat

import numpy as np
import pytest
import xarray as xr
import zarr

import hxsweep
from hxsweep._config.config import read_config
from hxsweep._run.running import execute
from hxsweep._store.files import open_files
from hxsweep._store.root import Root
from hxsweep._store.stored_sweep import stored_sweep
from live_runs import IN_PARTS, SMALL, assert_one_message, changed, chunk_files, contents, write_format_2

# Every chunk begins with ntu = 0, where the effectiveness is 0.
FROM_ZERO = {
    "model": "exchanger",
    "outputs": ["effectiveness"],
    "grid": {"c_ratio": {"start": 0.1, "stop": 1, "num": 8}, "ntu": {"start": 0, "stop": 5, "num": 20}},
    "fixed": {"arrangement": "counterflow"},
    "store": {"chunks": {"c_ratio": 4, "ntu": 20}},
}


@pytest.fixture(params=["with digests", "without"])
def make(request, monkeypatch, cube):
    """Runs a config into `cube`, and gives the files that it then has."""

    def run(config):
        with monkeypatch.context() as patch:
            if request.param == "without":
                write_format_2(patch)
            execute(read_config(config), cube)
        return contents(cube)

    return run


def swap(one, other):
    content = one.read_bytes()
    one.write_bytes(other.read_bytes())
    other.write_bytes(content)


def assert_mended(cli, cube, keys, expected):
    found = cli("verify", cube)
    assert (found.status, {line.split()[1] for line in found.out.splitlines()}) == (1, set(keys)), found
    assert cli("verify", cube, "--repair").status == 0
    assert contents(cube) == expected


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@pytest.mark.parametrize(
    ("config", "keys"),
    [
        (FROM_ZERO, ["effectiveness/c/0/0", "effectiveness/c/1/0"]),
        (SMALL, ["exergy_efficiency/c/0/1/0", "exergy_efficiency/c/1/1/0"]),
        (SMALL, ["exergy_efficiency/c/0/0/0", "effectiveness/c/0/0"]),  # of another size
        (SMALL, ["c_ratio/c", "ambient_ratio/c"]),
        (SMALL, ["min_stream/c", "shells/c"]),
        (SMALL, ["ntu/c/0", "t_ratio/c/0"]),
    ],
)
def test_swapped_files(config, keys, cli, cube, make):
    expected = make(config)
    swap(*(cube / key for key in keys))
    assert_mended(cli, cube, keys, expected)


@pytest.mark.parametrize("depth", [2**8, 2**19], ids=["shallow", "deep"])
@pytest.mark.parametrize("op", ["max", "argmax", "mean"])
def test_swapped_files_of_a_reduction(op, depth, cli, cube, make):
    grid = {
        "c_ratio": {"start": 0.1, "stop": 1, "num": 2**23 // depth},
        "ntu": {"start": 0, "stop": 5, "num": depth},
    }
    reduce = {"result": {"op": op, "of": "entropy_number", "over": "ntu"}}
    expected = make(
        changed(FROM_ZERO | {"store": {}}, outputs=[], grid=grid, fixed={"t_ratio": 2}, reduce=reduce)
    )
    keys = ["result/c/0", "result/c/1"]
    assert "intact" in cli("verify", cube).out
    swap(*(cube / key for key in keys))
    assert_mended(cli, cube, keys, expected)


@pytest.mark.parametrize(
    ("config", "other", "key"),
    [
        (SMALL, {"fixed": {"c_ratio": 0.5001}}, "effectiveness/c/1/2"),
        (SMALL, {"store": {"compression": "none"}}, "effectiveness/c/1/2"),
        (SMALL, {"store": {"dtype": "float32"}}, "effectiveness/c/1/2"),
        (SMALL, {"grid": {"ntu": {"start": 0.1, "stop": 6, "num": 30}}}, "best/c/0/0"),
        (FROM_ZERO, {"fixed": {"arrangement": "parallel"}}, "arrangement/c"),
        (IN_PARTS, {"fixed": {"arrangement": "parallel"}}, "average/c"),
        (IN_PARTS, {"grid": {"ntu": {"start": 0.1, "stop": 3.1, "num": 1500}}}, "best_ntu/c"),
    ],
)
def test_a_file_from_another_cube(config, other, key, cli, cube, unbroken, make):
    expected = make(config)
    (cube / key).write_bytes(unbroken(changed(config, **other))[key])
    assert_mended(cli, cube, [key], expected)


def test_all_the_values_of_another_label(cli, cube, unbroken, make):
    keys = ["effectiveness/c/0/0", "effectiveness/c/1/0"]
    expected = make(changed(FROM_ZERO, fixed={"arrangement": "parallel"}))
    for key in keys:
        (cube / key).write_bytes(unbroken(FROM_ZERO)[key])
    assert_mended(cli, cube, keys, expected)


def test_a_label_and_a_value_that_were_edited_with_zarr(cli, cube, make):
    expected = make(FROM_ZERO)
    zarr.open_array(cube / "arrangement", mode="r+")[()] = "parallel"
    zarr.open_array(cube / "effectiveness", mode="r+")[5, 7] = 0.5
    with pytest.raises(hxsweep.RunError, match=r"coordinate arrangement.*--repair"):
        hxsweep.open(cube)
    assert_mended(cli, cube, ["arrangement/c", "effectiveness/c/1/0"], expected)


@pytest.mark.parametrize("shard", ["0/1", "0/2"])
def test_the_last_bit_of_one_value_in_a_large_array(shard, cli, cube):
    grid = {"c_ratio": {"start": 0, "stop": 1, "num": 3000}, "ntu": {"start": 0, "stop": 5, "num": 5000}}
    hxsweep.run(FROM_ZERO | {"grid": grid, "store": {}}, cube, shard=shard)
    array = zarr.open_array(cube / "effectiveness", mode="r+")
    array[5, 7] = np.nextafter(array[5, 7], 1)
    damaged = [line.split()[1] for line in cli("verify", cube).out.splitlines() if "damaged" in line]
    assert damaged == ["effectiveness/c/0/0"]


def test_digests_that_are_lost_or_of_another_cube(cli, cube, unbroken):
    hxsweep.run(SMALL, cube)
    other = unbroken(changed(SMALL, fixed={"ambient_ratio": 1.31}))
    (cube / "effectiveness/digests").write_bytes(other["effectiveness/digests"])
    (cube / "best/digests").unlink()
    assert_mended(cli, cube, ["effectiveness/digests", "best/digests"], unbroken(SMALL))


@pytest.mark.parametrize("copy", ["zarr.json", "effectiveness/zarr.json"])
@pytest.mark.parametrize(
    "change",
    [
        lambda array: array["attributes"].update(better="less"),
        lambda array: array["attributes"].update(long_name="affectiveness"),
        lambda array: array["chunk_grid"]["configuration"].update(chunk_shape=[1, 15]),
        lambda array: array["chunk_grid"]["configuration"].update(chunk_shape=[2, 5]),
        lambda array: array.update(data_type="float32"),
        lambda array: array["codecs"].insert(0, {"name": "transpose", "configuration": {"order": [1, 0]}}),
    ],
)
def test_the_good_copy_of_the_metadata_wins(copy, change, cli, command, cube, unbroken):
    cli(*command(SMALL))
    before = chunk_files(cube)
    edit(
        cube / copy,
        lambda each: change(
            each.get("consolidated_metadata", {}).get("metadata", {}).get("effectiveness", each)
        ),
    )
    assert_mended(cli, cube, [copy], unbroken(SMALL))
    assert chunk_files(cube) == before


def test_a_run_does_not_write_by_a_wrong_root(cli, command, cube, unbroken):
    cli(*command(SMALL), "--shard", "0/2")
    text = (cube / "zarr.json").read_text()
    (cube / "zarr.json").write_text(text.replace('"chunk_shape": [1, 10]', '"chunk_shape": [1, 15]'))
    assert cli(*command(SMALL)).status == 0
    assert contents(cube) == unbroken(SMALL)


@pytest.mark.parametrize("shard", ["0/1", "0/2"])
@pytest.mark.parametrize("kept", [None, 700])
def test_run_recovers_a_lost_root_and_keeps_the_chunks(kept, shard, cli, command, cube, unbroken):
    words, root = command(SMALL), cube / "zarr.json"
    cli(*words, "--shard", shard)
    before = chunk_files(cube)
    root.unlink() if kept is None else root.write_bytes(root.read_bytes()[:kept])
    found = cli("verify", cube, "--repair")
    assert found.status == 1
    assert_one_message(found.err, "zarr.json", "hxsweep run")
    assert cli(*words).status == 0
    assert contents(cube) == unbroken(SMALL)
    assert before.items() <= chunk_files(cube).items()


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"fixed": {"c_ratio": 0.6}}, "c_ratio has other values"),
        ({"outputs": ["effectiveness"]}, "no 'exergy_efficiency'"),
        ({"store": {"dtype": "float32"}}, "effectiveness has another"),
        ({"reduce": {"best": {"op": "argmin", "of": "exergy_efficiency", "over": "ntu"}}}, "best/c"),
    ],
)
def test_a_lost_root_is_not_recovered_by_another_config(other, cause, cli, command, cube, unbroken):
    cli(*command(SMALL))
    (cube / "zarr.json").write_bytes(b"")
    before, words = contents(cube), command(changed(SMALL, **other))
    result = cli(*words)
    assert result.status == 2
    assert_one_message(result.err, cause, "--overwrite")
    assert contents(cube) == before
    assert cli(*words, "--overwrite").status == 0
    assert contents(cube) == unbroken(changed(SMALL, **other))


def test_the_root_of_another_cube_is_not_believed(cli, command, cube, unbroken):
    other = changed(SMALL, fixed={"c_ratio": 0.9})
    cli(*command(SMALL))
    (cube / "zarr.json").write_bytes(unbroken(other)["zarr.json"])
    before = contents(cube)
    for words in (("verify", cube, "--repair"), command(other)):
        assert_one_message(cli(*words).err, "zarr.json", "Delete that file")
    assert contents(cube) == before


def harm(path, others, chance):
    data = bytearray(path.read_bytes())
    way = chance.choice(["lose", "empty", "truncate", "flip", "flip", "extend", "replace"])
    if way == "lose" and "nans-" not in path.name:  # nothing tells that such a record was ever there
        return path.unlink()
    if way == "flip":
        data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
    ways = {"truncate": data[: chance.randrange(len(data))], "extend": data + b"\0\1", "flip": data}
    return path.write_bytes(chance.choice(others).read_bytes() if way == "replace" else ways.get(way, b""))


@pytest.mark.parametrize("shard", ["0/1", "0/2"])
def test_any_harm_to_any_file_gives_the_right_values_or_one_message(shard, cli, command, cube, tmp_path):
    config = changed(FROM_ZERO, outputs=["exergy_efficiency"], fixed={"t_ratio": 2, "ambient_ratio": 0.9})
    config["reduce"] = {"best": {"op": "argmax", "of": "exergy_efficiency", "over": "c_ratio"}}
    words, chance, original = command(config), random.Random(shard), tmp_path / "original"
    right = hxsweep.run(config, tmp_path / "right.zarr").compute()
    hxsweep.run(config, original, shard=shard)
    keys = sorted(
        path.relative_to(original) for path in original.rglob("*") if path.is_file() and path.stat().st_size
    )
    for key in [*chance.sample(keys, 10), "zarr.json", "zarr.json"]:
        shutil.rmtree(cube, ignore_errors=True)
        shutil.copytree(original, cube)
        harm(cube / key, [original / each for each in keys], chance)
        for step in [words, ("verify", cube, "--repair"), words][chance.randrange(2) :]:
            if (result := cli(*step)).status:
                assert_one_message(result.err)
                if "Delete that file" in result.err or "newer" in result.err:
                    (cube / "zarr.json").unlink()
        assert "intact" in cli("verify", cube).out, key
        xr.testing.assert_identical(hxsweep.open(cube).drop_attrs(deep=False), right.drop_attrs(deep=False))


@pytest.mark.parametrize("damage", [b"{}", "digit"])
def test_a_damaged_part_is_never_joined(damage, cli, command, cube, unbroken):
    words = command(IN_PARTS)
    cli(*words, "--shard", "0/2")
    part = cube / ".unfinished/average/part-2-c"
    part.write_bytes(part.read_bytes().replace(b"[", b"[1", 1) if damage == "digit" else damage)
    assert "damaged: .unfinished/average/part-2-c" in cli("verify", cube).out
    assert_one_message(cli(*words).err, "part-2-c", "same command")
    assert cli(*words).status == 0
    assert contents(cube) == unbroken(IN_PARTS)


@pytest.mark.parametrize("content", [b"", b"rubbish", "other size"])
def test_reading_a_damaged_chunk_says_what_to_do(content, cube):
    hxsweep.run(SMALL, cube)
    other = (cube / "exergy_efficiency/c/0/0/0").read_bytes()
    (cube / "effectiveness/c/0/0").write_bytes(other if content == "other size" else content)
    with pytest.raises(hxsweep.RunError, match=r"chunk of effectiveness.*--repair"):
        hxsweep.open(cube).load()


def test_missing_flags_and_labels_read_as_nan(cube):
    config = {
        "model": "duct",
        "outputs": ["in_range"],
        "grid": {"reynolds": [1e4, 2e4, 3e4, 4e4, 5e4]},
        "fixed": {"reynolds_ratio": 1, "length_ratio": 100, "temperature_number": 0.1},
        "store": {"chunks": {"reynolds": 2}},
    }
    whole = hxsweep.run(config, cube).in_range.compute()
    assert whole.dtype == bool
    (cube / "in_range/c/1").unlink()
    np.testing.assert_array_equal(
        hxsweep.open(cube, partial=True).in_range, np.where([1, 1, 0, 0, 1], whole, np.nan)
    )
    labels = changed(SMALL, reduce={"best": {"op": "argmax", "of": "effectiveness", "over": "arrangement"}})
    hxsweep.run(labels, cube, overwrite=True)
    (cube / "best/c/0").unlink()
    (cube / "shells/c").unlink()
    partial = hxsweep.open(cube, partial=True)
    assert partial.best.isnull().all() and partial.shells.isnull()


def test_a_cube_never_gets_a_python_file_run(cube, tmp_path):
    (tmp_path / "study.py").write_text("raise SystemExit('this was run')")
    root = Root({"config": {"model": f"{tmp_path}/study.py:f", "grid": {}}}, {})
    with pytest.raises(hxsweep.InputError, match="has no model"):
        stored_sweep(open_files(cube), root)


def test_the_lock_is_on_a_file_that_is_open_for_writing(cube, monkeypatch):
    flock, kinds = fcntl.flock, set()

    def noting(handle, operation):
        if str(cube) in os.readlink(f"/proc/self/fd/{handle}"):  # noqa: PTH115
            kinds.add(
                (stat.S_ISREG(os.fstat(handle).st_mode), fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE)
            )
        flock(handle, operation)

    monkeypatch.setattr(fcntl, "flock", noting)
    hxsweep.run(SMALL, cube)
    assert kinds == {(True, os.O_RDWR)}


def test_a_file_system_without_locks_is_named(cube, monkeypatch):
    def no_locks(handle, operation):
        raise OSError(errno.ENOSYS, "Function not implemented")

    cube.mkdir()
    monkeypatch.setattr(fcntl, "flock", no_locks)
    with pytest.warns(hxsweep.InputWarning, match="without locks"), open_files(cube).lock():
        pass
    assert not list(cube.iterdir())
