"""`verify` finds what is lost or damaged, `--repair` recomputes just that, and `open` refuses gaps."""

import json
import random
import shutil

import numpy as np
import pytest

import hxsweep
from live_runs import IN_PARTS, SMALL, assert_one_message, changed, chunk_files, contents

# Large enough for each file to be a Zarr shard of several chunks.
SHARDED = {
    "model": "exchanger",
    "outputs": ["effectiveness"],
    "grid": {"c_ratio": {"start": 0, "stop": 1, "num": 6000}, "ntu": {"start": 0, "stop": 5, "num": 6000}},
    "fixed": {"arrangement": "parallel"},
    "store": {"dtype": "float32"},
}


def lose(path, chance):
    path.unlink()


def truncate(path, chance):
    path.write_bytes(path.read_bytes()[: chance.randrange(path.stat().st_size)])


def empty(path, chance):
    path.write_bytes(b"")


def flip(path, chance, place=None):
    data = bytearray(path.read_bytes())
    data[chance.randrange(len(data)) if place is None else place] ^= 1 << chance.randrange(8)
    path.write_bytes(data)


def assert_found_and_repaired(cli, cube, keys, before):
    found = cli("verify", cube)
    assert found.status == 1
    assert {line.split()[1] for line in found.out.splitlines()} == set(keys)
    assert cli("verify", cube, "--repair").status == 0
    assert cli("verify", cube).status == 0
    assert {key for key, _ in before.items() - chunk_files(cube).items()} == set(keys) & before.keys()


@pytest.mark.parametrize("harm", [lose, truncate, empty, flip])
def test_every_kind_of_file(harm, cli, command, cube, unbroken):
    cli(*command(SMALL))
    before, chance = chunk_files(cube), random.Random(0)
    keys = [
        chance.choice(sorted(key for key in before if key.startswith(f"{name}/")))
        for name in (
            "effectiveness",
            "exergy_efficiency",
            "best",
            "ntu",
            "arrangement",
            "c_ratio",
            "min_stream",
        )
    ]
    keys += ["effectiveness/zarr.json", "t_ratio/zarr.json"]
    for key in keys:
        harm(cube / key, chance)
    assert ("missing:" if harm is lose else "damaged:") in cli("verify", cube).out
    assert_found_and_repaired(cli, cube, keys, before)
    assert contents(cube) == unbroken(SMALL)


def test_files_of_several_chunks(cli, command, cube):
    cli(*command(SHARDED))
    assert "sharding_indexed" in (cube / "effectiveness" / "zarr.json").read_text()
    before, chance = chunk_files(cube), random.Random(1)
    keys = chance.sample(sorted(key for key in before if key.startswith("effectiveness")), 5)
    original = [(cube / key).read_bytes() for key in keys]
    for key, harm in zip(keys, (lose, truncate, empty, flip), strict=False):
        harm(cube / key, chance)
    flip(cube / keys[4], chance, place=-10)  # in the shard's index
    assert_found_and_repaired(cli, cube, keys, before)
    assert [(cube / key).read_bytes() for key in keys] == original


def test_a_reduction_that_is_made_in_parts(cli, command, cube, unbroken):
    cli(*command(IN_PARTS))
    before = chunk_files(cube)
    flip(cube / "average/c", random.Random(2))
    (cube / "best_ntu/c").unlink()
    assert_found_and_repaired(cli, cube, ["average/c", "best_ntu/c"], before)
    assert contents(cube) == unbroken(IN_PARTS)


def test_repair_finishes_an_unfinished_cube(cli, command, cube, unbroken):
    cli(*command(SMALL), "--shard", "0/2")
    result = cli("verify", cube)
    assert result.status == 1
    assert "unfinished" in result.err
    assert cli("verify", cube, "--repair").status == 0
    assert contents(cube) == unbroken(SMALL)


def test_repair_reads_a_very_long_list_from_its_coordinate(cli, cube):
    hxsweep.run(changed(SMALL | {"store": {}}, grid={"ntu": np.geomspace(0.1, 5, 50_000)}), cube)
    expected = contents(cube)
    shutil.rmtree(cube / "effectiveness")
    assert cli("verify", cube, "--repair").status == 0
    assert contents(cube) == expected
    (cube / "ntu/c/0").unlink()
    result = cli("verify", cube, "--repair")
    assert result.status == 1
    assert_one_message(result.err, "values of ntu are lost")


@pytest.mark.parametrize(("old", "new"), [('"c_ratio": 0.5', '"c_ratio": 0.7'), ("[2, 30]", "[2, 20]")])
def test_a_flipped_bit_in_the_root_is_not_repaired_into_wrong_values(old, new, cli, command, cube):
    words = command(SMALL)
    cli(*words)
    text = (cube / "zarr.json").read_text()
    assert old in text
    (cube / "zarr.json").write_text(text.replace(old, new))
    before = contents(cube)
    result = cli("verify", cube, "--repair")
    assert result.status == 1
    assert_one_message(result.err, "zarr.json", "damaged")
    assert cli(*words).status == 2
    assert contents(cube) == before
    assert cli(*words, "--overwrite").status == 0


def test_no_flip_in_the_root_gives_a_traceback(cli, command, cube):
    cli(*command(SMALL))
    original, chance = (cube / "zarr.json").read_bytes(), random.Random(3)
    statuses = []
    for _ in range(100):
        flip(cube / "zarr.json", chance)
        statuses.append(cli("verify", cube).status)
        (cube / "zarr.json").write_bytes(original)
    assert statuses.count(0) < 10  # the NaN counts have nothing to be checked against


def test_open_refuses_an_unfinished_cube_and_says_what_is_missing(cube):
    hxsweep.run(SMALL, cube, shard=(0, 2))
    with pytest.raises(
        hxsweep.IncompleteCubeError, match=r"unfinished.*exergy_efficiency is missing 6 of 12"
    ):
        hxsweep.open(cube)
    assert np.isnan(hxsweep.open(cube, partial=True).exergy_efficiency).any()


@pytest.mark.parametrize("key", ["effectiveness/c/1/2", "ntu/c/0", "c_ratio/c"])
def test_open_refuses_a_cube_that_has_lost_a_chunk_and_run_restores_it(key, cube, unbroken):
    hxsweep.run(SMALL, cube)
    (cube / key).unlink()
    with pytest.raises(hxsweep.IncompleteCubeError, match=f"lost chunks.*{key}"):
        hxsweep.open(cube)
    hxsweep.run(SMALL, cube)
    assert contents(cube) == unbroken(SMALL)


def test_a_cube_of_a_later_format_is_refused(cli, command, cube):
    cli(*command(SMALL))
    root = json.loads((cube / "zarr.json").read_text())
    root["attributes"]["hxsweep_format"] += 1
    (cube / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(hxsweep.InputError, match="newer hxsweep"):
        hxsweep.open(cube)


def test_verify_of_nothing(cli):
    result = cli("verify", "nowhere.zarr")
    assert result.status == 2
    assert_one_message(result.err, "holds no cube")
