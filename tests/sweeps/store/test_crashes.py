"""Whatever stops a run, the same command then makes the cube of an unbroken run, keeping what was stored."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import hxsweep
from live_runs import (
    ENDLESS,
    IN_PARTS,
    PATIENCE,
    SMALL,
    assert_one_message,
    changed,
    chunk_files,
    contents,
    crossflow_map,
    stored,
    wait_until,
)

OTHER = changed(SMALL, fixed={"c_ratio": 0.9, "ambient_ratio": 1.6})
SIGNALS = [signal.SIGKILL, signal.SIGTERM, signal.SIGINT]


def steps(seed, mean_gap):
    """Ever later steps of a run: the first few, which make the root, and then at seeded random gaps."""
    step, chance = 3, random.Random(seed)
    yield from range(step + 1)
    while True:
        step += chance.randint(1, 2 * mean_gap - 1)
        yield step


def was_stopped(run, number):
    status = run.wait()
    if status and number == signal.SIGKILL:
        assert status == -number
    elif status:
        assert status == 1
        assert_one_message(run.err, "interrupted", "same command")
    return bool(status)


def assert_resumes(cli, words, cube, expected):
    kept = chunk_files(cube)
    assert cli(*words).status == 0
    assert contents(cube) == expected
    assert kept.items() <= chunk_files(cube).items()


def assert_whole_or_refused(cube, *versions):
    """A cube that opens holds the chunks of one config, and all of them."""
    try:
        hxsweep.open(cube)
    except hxsweep.InputError:
        return
    assert {key: data for key, data in contents(cube).items() if not key.startswith(".")} in versions


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_at_any_step_from_creation_to_completion(number, cli, launch, command, cube, unbroken):
    words, expected = command(SMALL), unbroken(SMALL)
    for trial, step in enumerate(steps(number, 14 if number == signal.SIGKILL else 40)):
        shutil.rmtree(cube, ignore_errors=True)
        if not was_stopped(launch(*words, signal_at=(step, number)), number):
            assert trial > 5
            break
        assert_whole_or_refused(cube, expected)
        assert_resumes(cli, words, cube, expected)


@pytest.mark.parametrize("number", SIGNALS[:2])
def test_a_signal_while_overwriting_never_mixes_two_cubes(number, cli, launch, command, cube, unbroken):
    old, new = command(OTHER), command(SMALL)
    for step in [0, 2, 4, *random.Random(number).sample(range(5, 90), 4)]:
        assert cli(*old, "--overwrite").status == 0
        assert was_stopped(launch(*new, "--overwrite", signal_at=(step, number)), number)
        assert_whole_or_refused(cube, unbroken(OTHER), unbroken(SMALL))
        plain = cli(*new)
        if plain.status:  # the old cube had not been touched yet
            assert "different config" in plain.err
            assert cli("verify", cube).status == 0
            assert cli(*new, "--overwrite").status == 0
        assert contents(cube) == unbroken(SMALL)


def test_kills_while_adding_an_output(cli, launch, command, cube):
    first, second = command(changed(SMALL, outputs=["effectiveness"])), command(SMALL)
    assert cli(*first).status == cli(*second).status == 0
    expected = contents(cube)
    for step in steps(1, 12):
        assert cli(*first, "--overwrite").status == 0
        if not was_stopped(launch(*second, signal_at=(step, signal.SIGKILL)), signal.SIGKILL):
            break
        assert_resumes(cli, second, cube, expected)
    assert step > 10


@pytest.mark.parametrize("config", [SMALL, IN_PARTS], ids=["chunks", "parts"])
def test_one_kill_after_another_still_gets_there(config, launch, command, cube, unbroken):
    words, expected, chance = command(config), unbroken(config), random.Random(2)
    kills = 0
    while was_stopped(launch(*words, signal_at=(chance.randint(8, 30), signal.SIGKILL)), signal.SIGKILL):
        kills += 1
        assert kills < 100
    assert kills > 1
    assert contents(cube) == expected


def test_the_nan_counts_are_those_of_the_values(cube):
    result = hxsweep.run(SMALL, cube)
    count = int(np.isnan(result.exergy_efficiency).sum())
    assert 0 < count < result.exergy_efficiency.size
    assert sum(result.attrs["nan_counts"]["exergy_efficiency"].values()) == count
    assert result.attrs["nan_counts"]["effectiveness"] == {}


def test_signals_from_outside_at_random_moments_of_the_real_command(cli, command, cube, unbroken):
    config = crossflow_map(1200)
    words, expected, chance = command(config), unbroken(config), random.Random(3)
    for number in SIGNALS:
        before = chunk_files(cube)
        with subprocess.Popen(
            [sys.executable, "-m", "hxsweep", *words, "--workers", "1"],
            stdout=subprocess.DEVNULL,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as run:
            count = stored(cube, "average")
            wait_until(lambda count=count: stored(cube, "average") > count or run.poll() is not None)
            time.sleep(chance.uniform(0, 0.1))
            run.send_signal(number)
            run.wait(PATIENCE)
        assert before.items() <= chunk_files(cube).items()
    assert_resumes(cli, words, cube, expected)


@pytest.mark.parametrize("most_bytes", [2000, 30_000], ids=["root", "chunk"])
def test_a_file_size_limit(most_bytes, cli, launch, command, cube, unbroken):
    config = changed(
        SMALL,
        grid={"ntu": {"start": 0.1, "stop": 5, "num": 2000}},
        store={"chunks": {"ntu": 1000, "t_ratio": 8}, "compression": "none"},
    )
    words, expected = command(config), unbroken(config)
    run = launch(*words, most_bytes=most_bytes)
    assert run.wait() == 1
    assert_one_message(run.err, str(cube), "File too large", "same command")
    assert not list(cube.rglob("draft-*"))
    assert_resumes(cli, words, cube, expected)


_FULL_DISK = """
mount -t tmpfs -o size=1m tmpfs disk || exit 77
head -c 900000 /dev/zero > disk/ballast
"$@"; [ $? = 1 ] || exit 3
rm disk/ballast
"$@" && cp -r disk/cube.zarr .
"""


def test_a_disk_that_really_fills_up(tmp_path, command, cube, unbroken):
    """The cube's bytes fit, but each of its files takes a whole page."""
    private = ["unshare", "--map-root-user", "--mount"]  # the mount is seen by this test alone
    if not shutil.which("unshare") or subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a mount namespace")
    (tmp_path / "disk").mkdir()
    expected = unbroken(SMALL)
    words = [sys.executable, "-m", "hxsweep", *command(SMALL)[:2], "--store", "disk/cube.zarr"]
    done = subprocess.run(
        [*private, "sh", "-c", _FULL_DISK, "sh", *words], cwd=tmp_path, capture_output=True, text=True
    )
    if done.returncode == 77:
        pytest.skip("this user may not mount a tmpfs")
    assert done.returncode == 0, done.stderr
    assert_one_message(done.stderr, "No space left")
    assert contents(cube) == expected


def test_a_directory_that_is_removed_does_not_come_back(launch, command, cube):
    run = launch(*command(ENDLESS))
    run.until(lambda: (cube / ".unfinished" / "ntu").exists())
    run.send(signal.SIGSTOP)
    assert run.is_stopped()
    shutil.rmtree(cube)
    run.send(signal.SIGCONT)
    assert run.wait() == 1
    assert_one_message(run.err, str(cube), "removed")
    assert not cube.exists()


def test_a_directory_that_goes_away_and_returns(cli, launch, command, cube, tmp_path, unbroken):
    words = command(SMALL)
    for step in random.Random(4).sample(range(10, 90), 6):
        shutil.rmtree(cube, ignore_errors=True)
        run = launch(*words, signal_at=(step, signal.SIGSTOP))
        assert run.is_stopped()
        cube.rename(tmp_path / "away")
        run.send(signal.SIGCONT)
        assert run.wait() == 1
        assert_one_message(run.err, str(cube))
        (tmp_path / "away").rename(cube)
        assert_resumes(cli, words, cube, unbroken(SMALL))


def test_all_is_on_the_disk_before_the_cube_is_marked_complete(cube, monkeypatch):
    synced, unsynced, fsync, replace = set(), [], os.fsync, os.replace

    def noting_fsync(handle):
        fsync(handle)
        synced.add(os.fstat(handle).st_ino)

    def noting_replace(source, target):
        if b'"complete": true' in open(source, "rb").read():  # noqa: PTH123, SIM115
            paths = [path for path in cube.rglob("*") if ".unfinished" not in path.parts]
            unsynced.append(
                [path for path in (*paths, cube, cube.parent) if path.stat().st_ino not in synced]
            )
        replace(source, target)
        synced.discard(os.stat(os.path.dirname(target)).st_ino)  # noqa: PTH116, PTH120

    monkeypatch.setattr(os, "fsync", noting_fsync)
    monkeypatch.setattr(os, "replace", noting_replace)
    hxsweep.run(SMALL, cube)
    assert unsynced == [[]]
    assert {cube.stat().st_ino, (cube / "zarr.json").stat().st_ino} <= synced
