"""The default pool, the largest sweeps, and progress."""

import fcntl
import os
import pty
import signal
import struct
import sys
import termios
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
import zarr

import hxsweep
from hxsweep._config.cluster import Cluster
from hxsweep._config.config import read_config
from hxsweep._engine.plan import make_plan
from hxsweep._run.backlog import Shard, backlogs
from hxsweep._run.dispatch import dispatch
from hxsweep._run.pools import open_pool
from hxsweep._run.progress import Progress
from live_runs import ENDLESS, SMALL, assert_one_message, contents, stored

# 1e12 points, all of them stored.
VAST = {
    "model": "exchanger",
    "outputs": ["entropy_number"],
    "grid": {
        "c_ratio": {"start": 0, "stop": 1, "num": 10**4},
        "ntu": {"start": 0.1, "stop": 10, "num": 10**4},
        "t_ratio": {"start": 1.1, "stop": 2, "num": 10**4},
    },
    "fixed": {"arrangement": "counterflow"},
    "store": {"dtype": "float32"},
}


def default_slots():
    with open_pool(Cluster("threads"), None, None) as pool:
        return pool.slots()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_the_default_count_respects_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert default_slots() == 1
    finally:
        os.sched_setaffinity(0, allowed)


@pytest.mark.skipif(sys.platform != "linux", reason="no cgroups here")
def test_the_default_count_respects_a_cgroup_quota(monkeypatch):
    monkeypatch.setattr("dask.system._try_extract_cgroup_cpu_quota", lambda: (50_000, 100_000))
    assert default_slots() == 1


def test_a_run_from_another_thread(cube, unbroken):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(hxsweep.run, SMALL, cube, workers=3).result()
    assert contents(cube) == unbroken(SMALL)


def test_a_trillion_points_need_few_files_and_little_memory_in_the_client():
    class Instant:
        units = 0

        def slots(self):
            return 100

        def submit(self, assignment, units):
            self.units += len(units)
            future = Future()
            future.set_result(0.5)
            return future

    sweep, pool = read_config(VAST).sweep, Instant()
    tracemalloc.start()
    try:
        plan = make_plan(sweep)
        dispatch(pool, [(None, each) for each in backlogs(plan, None, Shard())], Progress(1e12, False))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sweep.points == 10**12
    assert pool.units == plan.arrays["entropy_number"].file_count < 100_000
    assert peak < 5e6


def test_a_shard_of_a_trillion_points_is_computed_and_can_be_sliced(cube):
    result = hxsweep.run(VAST, cube, shard="0/1000000")
    assert stored(cube, "entropy_number") == 1
    point = {name: float(result[name][3]) for name in VAST["grid"]}
    expected = hxsweep.evaluate("exchanger", outputs=["entropy_number"], **VAST["fixed"], **point)
    assert zarr.open_array(cube / "entropy_number")[3, 3, 3] == pytest.approx(expected["entropy_number"])


def test_a_trillion_point_reduction_starts_in_little_memory_and_stops_when_told(launch, command, cube):
    cheap = ENDLESS | {"fixed": {"arrangement": "counterflow"}}
    run = launch(*command(cheap), "--workers", "2")
    run.until(lambda: stored(cube, "average"))
    assert run.process.memory_info().rss < 600e6
    run.send(signal.SIGINT)
    assert run.wait() == 1
    assert_one_message(run.err, "interrupted")


def test_a_terminal_gets_a_bar(cube, monkeypatch):
    reader, writer = pty.openpty()
    fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    with os.fdopen(writer, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        hxsweep.run(SMALL, cube)
        terminal.flush()
        text = os.read(reader, 2**16).decode(errors="ignore")
    os.close(reader)
    assert text.startswith("\r") and "0%|" in text and "points/s" in text


def test_a_log_gets_plain_lines_ever_more_rarely(monkeypatch, capsys):
    clock = [0]
    monkeypatch.setattr("hxsweep._run.progress.time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    progress = Progress(3600e6, shown=True)
    for clock[0] in range(1, 3601):
        progress.advance(1e6)
    text = capsys.readouterr().err
    assert "\r" not in text and "\x1b" not in text
    assert text.splitlines()[0] == "0.3% of 3.6e+09 points after 0:00:10, 1e+06 points/s, 0:59:50 to go"
    assert 5 < len(text.splitlines()) < 15


def test_python_is_silent_without_a_terminal(cube, capsys, monkeypatch):
    monkeypatch.setattr("hxsweep._run.progress._FIRST_LINE", 0)
    hxsweep.run(SMALL, cube)
    assert capsys.readouterr().err == ""
    hxsweep.run(SMALL, cube, overwrite=True, progress=True)
    assert " points after " in capsys.readouterr().err
