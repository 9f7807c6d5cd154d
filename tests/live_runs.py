"""Runs of `hxsweep` in real processes that can be signalled at a chosen step, and what they leave on disk."""

import contextlib
import itertools
import json
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
from pathlib import Path

import psutil

from hxsweep._cli import main
from hxsweep._store.writing import CubeWriter

PATIENCE = 180  # seconds after which a test gives up waiting; never a measure of speed

# Forking from a server that has done the imports makes a process cheap enough to start by the hundred.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        "hxsweep._cli.run",
        "hxsweep._cli.verify",
        "hxsweep._models.exchanger",
        "dask.threaded",
        "llvmlite.binding",
        "pytest",
        "psutil",
    ]
)
_STEPS = {"os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir"}

# 12 files of each output. An ambient above the cold inlet leaves some exergy efficiencies without an answer.
SMALL = {
    "model": "exchanger",
    "outputs": ["effectiveness", "exergy_efficiency"],
    "grid": {
        "arrangement": ["counterflow", "parallel"],
        "ntu": {"start": 0.1, "stop": 5, "num": 30},
        "t_ratio": {"start": 1.05, "stop": 2, "num": 8},
    },
    "fixed": {"c_ratio": 0.5, "ambient_ratio": 1.3},
    "store": {"chunks": {"ntu": 10, "t_ratio": 4}},
    "reduce": {"best": {"op": "argmax", "of": "exergy_efficiency", "over": "ntu"}},
}

# Reduced over every axis, so that its one chunk is computed in parts.
IN_PARTS = {
    "model": "exchanger",
    "outputs": [],
    "grid": {
        "c_ratio": {"start": 0.1, "stop": 1, "num": 100},
        "ntu": {"start": 0.1, "stop": 5, "num": 1500},
        "t_ratio": {"start": 1.05, "stop": 2, "num": 100},
    },
    "fixed": {"arrangement": "counterflow", "ambient_ratio": 1.3},
    "reduce": {
        "average": {"op": "mean", "of": "exergy_efficiency", "over": ["c_ratio", "ntu", "t_ratio"]},
        "best": {"op": "argmax", "of": "exergy_efficiency", "over": ["c_ratio", "ntu", "t_ratio"]},
    },
}


def crossflow_map(rows, columns=40_000):
    """Slow to compute and small to store: a mean over `columns` points for each of `rows`."""
    return {
        "model": "exchanger",
        "outputs": [],
        "grid": {
            "c_ratio": {"start": 0.1, "stop": 1, "num": rows},
            "ntu": {"start": 0.1, "stop": 10, "num": columns},
        },
        "fixed": {"arrangement": "crossflow"},
        "reduce": {"average": {"op": "mean", "of": "effectiveness", "over": "ntu"}},
    }


ENDLESS = crossflow_map(10**6, 10**6)


def changed(config, **sections):
    """`config` with entries of its tables, or whole values, replaced."""
    merged = {k: config.get(k, {}) | v if isinstance(v, dict) else v for k, v in sections.items()}
    return config | merged


def write_format_2(monkeypatch):
    """New cubes then have no digests, like those of the earlier releases."""
    put = CubeWriter.put
    monkeypatch.setattr("hxsweep._store.metadata.FORMAT", 2)
    monkeypatch.setattr(CubeWriter, "put", lambda self, key, data: "/digest-" in key or put(self, key, data))


def write_config(path, config):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
        return json.dumps(value)

    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in config.items()))
    return path


def contents(cube):
    """Every file's bytes, and any hidden or empty folder."""
    paths = sorted(cube.rglob("*"))
    return {
        str(path.relative_to(cube)): path.read_bytes() if path.is_file() else None
        for path in paths
        if path.is_file() or path.name.startswith(".")
    }


def chunk_files(cube):
    """Each chunk file with what would change if it were written again."""
    found = {}
    for folder, _, names in os.walk(cube):
        for path in (Path(folder, name) for name in names):
            key = path.relative_to(cube)
            if key.parts[1:2] == ("c",):
                with contextlib.suppress(FileNotFoundError):
                    found[str(key)] = path.stat().st_ino, path.stat().st_mtime_ns
    return found


def stored(cube, name):
    """How many chunk files an array has."""
    return sum(len(names) for _, _, names in os.walk(cube / name / "c"))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def listening(processes):
    """The addresses on which these processes accept connections."""
    sockets = [each for process in processes for each in process.net_connections()]
    return [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]


def assert_one_message(text, *words):
    lines = [line for line in text.splitlines() if " points after " not in line]  # less any progress
    assert len(lines) == 1 and lines[0].startswith("hxsweep: error: "), text
    assert all(word in lines[0] for word in words), text


def _child(words, folder, environment, log, signal_at, most_bytes, barrier):
    os.chdir(folder)
    os.environ.update(environment)
    tempfile.tempdir = None  # so that TMPDIR is read again
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # ignored if the tests run in the background
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    steps = itertools.count()

    def watch(event, arguments):
        if event in _STEPS and signal_at and next(steps) == signal_at[0]:
            os.kill(os.getpid(), signal_at[1])
        if event == "socket.connect" and isinstance(arguments[1], tuple) and arguments[1][0] != "127.0.0.1":
            print(f"a connection beyond loopback was blocked: {arguments[1]}", file=sys.stderr)
            raise PermissionError

    sys.addaudithook(watch)
    if barrier:
        barrier.wait(PATIENCE)
    sys.exit(main(words))


class LiveRun:
    """`signal_at=(n, signal)` sends that signal just before the run's n-th change to a directory."""

    def __init__(self, folder, words, signal_at=None, most_bytes=None, barrier=None):
        handle, self.log = tempfile.mkstemp(".log", dir=folder)
        os.close(handle)
        arguments = list(map(str, words)), folder, dict(os.environ), self.log, signal_at, most_bytes, barrier
        self.child = _PROCESSES.Process(target=_child, args=arguments)
        self.child.start()

    @staticmethod
    def barrier(parties):
        return _PROCESSES.Barrier(parties)

    @property
    def process(self):
        return psutil.Process(self.child.pid)

    @property
    def err(self):
        return Path(self.log).read_text()

    def send(self, number):
        if self.child.is_alive():
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.child.pid, number)

    def until(self, condition):
        """Wait for something that must come about while the run lasts."""
        wait_until(lambda: condition() or not self.child.is_alive())
        assert self.child.is_alive(), f"the run ended early: {self.err}"

    def is_stopped(self):
        """Wait for the run's own SIGSTOP; False if it ended first."""

        def stopped():
            with contextlib.suppress(psutil.NoSuchProcess):
                return self.process.status() == psutil.STATUS_STOPPED

        wait_until(lambda: not self.child.is_alive() or stopped())
        return self.child.is_alive()

    def wait(self):
        self.child.join(PATIENCE)
        assert self.child.exitcode is not None, f"the run hangs: {self.err}"
        return self.child.exitcode

    def end(self):
        self.child.kill()
        self.child.join()
