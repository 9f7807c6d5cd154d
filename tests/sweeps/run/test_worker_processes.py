"""`[cluster] kind = "local"`."""

import signal
import stat

import pytest

from live_runs import (
    ENDLESS,
    IN_PARTS,
    SMALL,
    assert_one_message,
    changed,
    chunk_files,
    contents,
    crossflow_map,
    has_ended,
    listening,
    stored,
    wait_until,
)


def on_processes(config, workers):
    return changed(config, cluster={"kind": "local", "workers": workers})


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def busy(launch, command, cube, workers):
    """A run that will not end by itself, and its workers once they are at work."""
    run = launch(*command(on_processes(ENDLESS | {"fixed": {"arrangement": "parallel"}}, workers)))
    run.until(lambda: stored(cube, "average"))
    return run, run.process.children()


def test_the_same_bits_as_on_threads(launch, command, cube, unbroken, tmp_path):
    config = changed(IN_PARTS, outputs=["effectiveness"])
    run = launch(*command(on_processes(config, 2)))
    assert run.wait() == 0, run.err
    assert contents(cube) == unbroken(config)
    assert all(" points after " in line for line in run.err.splitlines())
    assert not list(tmp_path.glob(".hxsweep-*"))


def test_it_listens_on_loopback_only_and_cleans_up_after_sigterm(launch, command, cube, tmp_path):
    run, workers = busy(launch, command, cube, 1)
    addresses = listening([run.process, *workers])
    assert len(addresses) >= 4  # the scheduler's and the worker's own ports, and their HTTP ports
    assert {address.ip for address in addresses} == {"127.0.0.1"}
    (key,) = tmp_path.glob(".hxsweep-*/key.pem")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (key, key.parent)] == [0o600, 0o700]
    run.send(signal.SIGTERM)
    assert run.wait() == 1
    assert_one_message(run.err, "interrupted")
    assert all(map(has_ended, workers))
    assert not key.parent.exists()


def test_workers_do_not_outlive_a_killed_run(launch, command, cube):
    run = launch(*command(on_processes(ENDLESS, 2)))
    run.until(lambda: (cube / "zarr.json").exists())
    workers = run.process.children()
    run.send(signal.SIGKILL)
    assert len(workers) == 2
    wait_until(lambda: all(map(has_ended, workers)))


def test_a_dead_worker_is_replaced_and_costs_no_finished_work(launch, command, cube, unbroken):
    config = crossflow_map(3000)
    run = launch(*command(on_processes(config, 1)))
    # Two tasks are out at a time, so the client has heard from the worker when a third has stored its chunk.
    run.until(lambda: stored(cube, "average") >= 3)
    kept = chunk_files(cube)
    for worker in run.process.children():
        worker.kill()
    assert run.wait() == 0, run.err
    assert contents(cube) == unbroken(config)
    assert kept.items() <= chunk_files(cube).items()


def test_workers_that_die_before_any_work_end_the_run(launch, command, cube):
    run = launch(*command(on_processes(ENDLESS, 2)))
    run.until(lambda: (cube / "zarr.json").exists())
    for worker in run.process.children():
        worker.kill()
    assert run.wait() == 1
    assert_one_message(run.err, "every worker process has died", "signal 9")


def test_a_workers_full_disk_reaches_the_user(launch, command):
    config = changed(
        SMALL | {"store": {"compression": "none"}}, grid={"ntu": {"start": 1, "stop": 5, "num": 9999}}
    )
    run = launch(*command(on_processes(config, 1)), most_bytes=70_000)
    assert run.wait() == 1
    assert_one_message(run.err, "File too large")
