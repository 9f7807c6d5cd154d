"""Several runs on one store. One is frozen at a chosen step while another overtakes it."""

import random
import shutil
import signal

import numpy as np
import pytest

import hxsweep
from live_runs import IN_PARTS, SMALL, LiveRun, assert_one_message, changed, chunk_files, contents

OTHER = changed(SMALL, fixed={"c_ratio": 0.9, "ambient_ratio": 1.6})


def overtake(launch, first, step, second):
    """Returns both runs, ended."""
    slow = launch(*first, signal_at=(step, signal.SIGSTOP))
    slow.is_stopped()
    fast = launch(*second)
    fast.child.join(0.6)  # it may be waiting for a lock that the frozen run holds
    slow.send(signal.SIGCONT)
    slow.wait(), fast.wait()
    return slow, fast


def some_steps(seed, last, count=6):
    return [0, 1, 3, *random.Random(seed).sample(range(4, last), count)]


@pytest.mark.parametrize(("config", "trials"), [(SMALL, 4), (IN_PARTS, 2)], ids=["chunks", "parts"])
def test_shards_that_start_at_one_instant_on_an_empty_path(config, trials, launch, command, cube, unbroken):
    words, expected = command(config), unbroken(config)
    for trial in range(trials):
        shutil.rmtree(cube, ignore_errors=True)
        numbers = [0, 1, 2, *random.Random(trial).choices(range(3), k=trial)]  # some of them twice
        barrier = LiveRun.barrier(len(numbers))
        runs = [launch(*words, "--shard", f"{number}/3", barrier=barrier) for number in numbers]
        assert [run.wait() for run in runs] == [0] * len(runs), [run.err for run in runs]
        assert contents(cube) == expected


@pytest.mark.parametrize("config", [SMALL, IN_PARTS], ids=["chunks", "parts"])
def test_shards_in_any_order_and_the_last_completes_the_cube(config, cli, command, cube, unbroken):
    words = command(config)
    for number in (2, 0, 2):
        assert "unfinished" in cli(*words, "--shard", f"{number}/3").err
        with pytest.raises(hxsweep.IncompleteCubeError, match="missing"):
            hxsweep.open(cube)
    assert "is complete" in cli(*words, "--shard", "1/3").out
    assert "Nothing to compute" in cli(*words, "--shard", "0/3").out
    assert contents(cube) == unbroken(config)


def test_more_shards_than_chunks(cli, command, cube, unbroken):
    words = command(SMALL)
    assert {cli(*words, "--shard", f"{number}/40").status for number in reversed(range(40))} == {0}
    assert contents(cube) == unbroken(SMALL)


@pytest.mark.parametrize("shard", ["3/3", "-1/3", "1", "0/0", "a/b", "1/2/3"])
def test_a_bad_shard_is_refused(shard, cli, command, cube):
    result = cli(*command(SMALL), f"--shard={shard}")
    assert result.status == 2
    assert_one_message(result.err, "shard")
    assert not cube.exists()


def test_shards_may_not_overwrite(cli, command):
    result = cli(*command(SMALL), "--shard", "0/2", "--overwrite")
    assert result.status == 2
    assert_one_message(result.err, "overwrite", "shard")


def test_a_run_overtaken_by_its_twin(launch, command, cube, unbroken):
    words = command(SMALL)
    for step in some_steps(1, 130, 6):
        shutil.rmtree(cube, ignore_errors=True)
        slow, fast = overtake(launch, words, step, words)
        assert (slow.wait(), fast.wait()) == (0, 0), (step, slow.err, fast.err)
        assert contents(cube) == unbroken(SMALL), step


def test_of_two_configs_one_wins_and_the_other_is_refused(launch, command, cube, unbroken):
    for step in some_steps(2, 60, 3):
        shutil.rmtree(cube, ignore_errors=True)
        slow, fast = overtake(launch, command(SMALL), step, command(OTHER))
        assert sorted([slow.wait(), fast.wait()]) == [0, 2]
        assert_one_message((slow if slow.wait() else fast).err, "different config", "fixed.c_ratio")
        assert contents(cube) == unbroken(OTHER if slow.wait() else SMALL), step


@pytest.mark.parametrize("config", [OTHER, SMALL], ids=["other", "same"])
def test_a_run_that_is_overwritten_leaves_nothing_in_the_new_cube(config, launch, command, cube, unbroken):
    old, new = command(SMALL), (*command(config), "--overwrite")
    for step in random.Random(3).sample(range(8, 120), 6):
        shutil.rmtree(cube, ignore_errors=True)
        slow, fast = overtake(launch, old, step, new)
        assert fast.wait() == 0, (step, fast.err)
        if slow.wait():
            assert_one_message(slow.err, str(cube))
        assert contents(cube) == unbroken(config), step


def test_shards_that_add_an_output_together(cli, launch, command, cube, unbroken):
    assert cli(*command(changed(SMALL, outputs=["effectiveness"]))).status == 0
    before, words, barrier = chunk_files(cube), command(SMALL), LiveRun.barrier(3)
    runs = [launch(*words, "--shard", f"{number}/3", barrier=barrier) for number in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert before.items() <= chunk_files(cube).items()
    assert contents(cube) | {"zarr.json": None} == unbroken(SMALL) | {"zarr.json": None}
    assert hxsweep.open(cube).attrs["complete"]


def test_two_runs_that_add_one_name_with_two_meanings(cli, launch, command, cube):
    def adding(op):
        return command(changed(SMALL, reduce={"extreme": {"op": op, "of": "effectiveness", "over": "ntu"}}))

    for step in range(0, 8, 2):
        assert cli(*command(SMALL), "--overwrite").status == 0
        slow, fast = overtake(launch, adding("min"), step, adding("max"))
        assert sorted([slow.wait(), fast.wait()]) == [0, 2]
        result = hxsweep.open(cube)
        winner = result.effectiveness.max if slow.wait() else result.effectiveness.min
        np.testing.assert_array_equal(result.extreme, winner("ntu"))
