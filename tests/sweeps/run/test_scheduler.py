"""A scheduler that the user runs, with real `dask worker` processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from distributed import Client, Scheduler, Security, SpecCluster

import hxsweep
from live_runs import ENDLESS, IN_PARTS, SMALL, assert_one_message, changed, contents, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class UsersCluster:
    def __init__(self, folder, security=None):
        self.folder, self.file, self.workers = folder, folder / "scheduler.json", []
        options = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        options |= {"scheduler_file": str(self.file), "security": security}
        self.cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)
        self.address, self.scheduler = self.cluster.scheduler_address, self.cluster.scheduler

    def add_worker(self, *options, package=None):
        """`package` is the source of an `hxsweep` that hides the real one from this worker."""
        home = self.folder / f"worker{len(self.workers)}"
        home.mkdir()
        if package:
            (home / "hxsweep.py").write_text(package)
        words = [sys.executable, "-m", "distributed.cli.dask_worker", self.address, *LOOPBACK, *options]
        words += ["--no-nanny", "--nthreads", "1", "--local-directory", home, "--name", home.name]
        self.workers.append(subprocess.Popen(words, cwd=home, stderr=subprocess.DEVNULL))
        wait_until(lambda: home.name in self.scheduler.aliases)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for worker in self.workers:
            worker.kill()
            worker.wait()
        self.cluster.close()


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with UsersCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker()
        yield cluster


@pytest.fixture
def empty(tmp_path):
    with UsersCluster(tmp_path) as cluster:
        yield cluster


def tasks_seen(cluster):
    return cluster.scheduler.n_tasks


@pytest.mark.parametrize("way", ["address", "bare address", "file", "config"])
def test_each_way_to_name_it(way, shared, cli, command, cube, unbroken):
    before = tasks_seen(shared)
    if way == "config":
        result = cli(*command(changed(SMALL, cluster={"scheduler": str(shared.file)})))
    else:
        named = {"address": shared.address, "bare address": shared.address[6:], "file": shared.file}[way]
        result = cli(*command(SMALL), "--scheduler", named)
    assert result.status == 0, result.err
    assert tasks_seen(shared) > before
    assert contents(cube) == unbroken(SMALL)


@pytest.mark.parametrize("active", [True, False])
def test_the_users_client_is_used_and_left_as_it_was(active, shared, cube, unbroken):
    with Client(shared.address, set_as_default=active) as client:
        before = tasks_seen(shared)
        for shard in ("1/2", "0/2"):
            hxsweep.run(IN_PARTS, cube, shard=shard, scheduler=None if active else client)
        assert tasks_seen(shared) > before
        assert contents(cube) == unbroken(IN_PARTS)
        wait_until(lambda: not shared.scheduler.tasks)
        assert not any(value for key, value in shared.scheduler.task_metadata.items() if "hxsweep" in key)
        assert client.submit(abs, -1).result() == 1
    with pytest.raises(hxsweep.InputError, match="must be running"):
        hxsweep.run(SMALL, cube, overwrite=True, scheduler=client)


def test_workers_means_this_machine_even_with_an_active_client(shared, cube):
    with Client(shared.address):
        before = tasks_seen(shared)
        hxsweep.run(SMALL, cube, workers=1)
    assert tasks_seen(shared) == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_ends_frees_the_workers(number, shared, launch, command, cube):
    slow = changed(ENDLESS, grid={"ntu": {"start": 9000, "stop": 10_000, "num": 10**6}})
    with Client(shared.address, set_as_default=False) as client:

        def executing():
            return any(client.run(lambda dask_worker: len(dask_worker.state.executing)).values())

        run = launch(*command(slow), "--scheduler", shared.address)
        run.until(executing)
        run.send(number)
        assert run.wait() == (1 if number == signal.SIGINT else -number)
        wait_until(lambda: not shared.scheduler.tasks and not executing())
    assert not (cube / "average" / "c").exists()  # the task was stopped, and did not just run to its end


def test_a_worker_without_hxsweep_is_refused_before_anything_is_written(empty, cli, command, cube):
    empty.add_worker(package="raise ImportError")
    result = cli(*command(SMALL), "--scheduler", empty.address)
    assert result.status == 1
    assert_one_message(result.err, "has no hxsweep", hxsweep.__version__)
    assert not cube.exists()


def test_a_late_worker_with_another_version_is_refused(empty, launch, command, cube):
    run = launch(*command(SMALL), "--scheduler", empty.address)
    run.until(lambda: empty.scheduler.tasks)
    empty.add_worker(package="__version__ = '0.0.1'")
    assert run.wait() == 1
    assert_one_message(run.err, "has hxsweep 0.0.1", hxsweep.__version__)
    assert not (cube / "effectiveness" / "c").exists()


def test_a_scheduler_that_has_no_workers(empty, cli, command):
    result = cli(*command(changed(SMALL, cluster={"scheduler": empty.address, "worker_timeout": 0.5})))
    assert result.status == 1
    assert_one_message(result.err, "no worker", "cluster.worker_timeout")


def test_a_scheduler_that_goes_away(empty, launch, command):
    run = launch(*command(SMALL), "--scheduler", empty.address)
    run.until(lambda: empty.scheduler.tasks)
    empty.cluster.close()
    assert run.wait() == 1
    assert_one_message(run.err, "went away", "same command")


def test_an_unreachable_scheduler(launch, command, cube):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        run = launch(*command(SMALL), "--scheduler", address)
        assert run.wait() == 1
    assert_one_message(run.err, "cannot reach", address)
    assert not cube.exists()


@pytest.mark.parametrize(
    "scheduler", ["", "absent.json", "odd.json", ":8786", "http://127.0.0.1:1", "127.0.0.1:99999"]
)
def test_what_is_neither_an_address_nor_a_scheduler_file(scheduler, cli, command, cube, tmp_path):
    (tmp_path / "odd.json").write_text(json.dumps({"address": 5}))
    result = cli(*command(SMALL), "--scheduler", scheduler)
    assert result.status == 2
    assert_one_message(result.err, "scheduler")
    assert not cube.exists()


def test_tls_with_late_workers(tmp_path, launch, command, cube, unbroken):
    security = Security.temporary()
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    cert.write_text(security.tls_client_cert)
    key.write_text(security.tls_client_key)
    files = {"tls_ca_file": os.fspath(cert), "tls_cert": os.fspath(cert), "tls_key": os.fspath(key)}
    with UsersCluster(tmp_path, security) as cluster:
        assert cluster.address.startswith("tls://")
        run = launch(*command(changed(SMALL, cluster=files)), "--scheduler", cluster.file)
        run.until(lambda: cluster.scheduler.tasks)
        cluster.add_worker("--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key)
        assert run.wait() == 0, run.err
    assert contents(cube) == unbroken(SMALL)
