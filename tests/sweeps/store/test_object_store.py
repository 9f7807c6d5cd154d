"""Cubes at s3:// URLs, on moto's S3 server on loopback."""

import asyncio
import os
import re
import signal
import subprocess
import sys
import uuid

import boto3
import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._store.remote import RemoteFiles
from live_runs import PATIENCE, SMALL, LiveRun, assert_one_message, changed, wait_until

FEW = changed(SMALL, store={"chunks": {"ntu": 15}})  # moto takes a while over each request


class Server:
    def __init__(self, folder):
        log = folder / "moto.log"
        with log.open("w") as file:
            words = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", "0"]
            self.process = subprocess.Popen(words, stdout=file, stderr=file)
        self.endpoint = wait_until(lambda: re.search(r"http://127\.0\.0\.1:\d+", log.read_text()))[0]
        self.client = boto3.client("s3", endpoint_url=self.endpoint)
        self.client.create_bucket(Bucket="cubes")

    def keys(self, url):
        listing = self.client.list_objects_v2(Bucket="cubes", Prefix=f"{url.removeprefix('s3://cubes/')}/")
        return [entry["Key"] for entry in listing.get("Contents", [])]

    def contents(self, url):
        return {
            key.partition("/")[2]: self.client.get_object(Bucket="cubes", Key=key)["Body"].read()
            for key in self.keys(url)
        }

    def stop(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture(scope="module")
def running_server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("moto"))
    yield server
    server.stop()


@pytest.fixture
def server(running_server, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", running_server.endpoint)
    return running_server


@pytest.fixture
def cube():
    return f"s3://cubes/{uuid.uuid4().hex}.zarr"


def test_a_killed_run_continues_to_the_bytes_of_a_local_cube(server, launch, command, cube, unbroken):
    words = command(FEW)
    killed = launch(*words, "--workers", "1")
    wait_until(lambda: any("/exergy_efficiency/c/" in key for key in server.keys(cube)))
    killed.send(signal.SIGKILL)
    killed.wait()
    resumed = launch(*words)
    assert resumed.wait() == 0, resumed.err
    objects = server.contents(cube)
    assert objects == unbroken(FEW)
    written = b"".join(objects.values()).decode(errors="ignore") + killed.err + resumed.err
    assert os.environ["AWS_SECRET_ACCESS_KEY"] not in written
    assert os.environ["AWS_ACCESS_KEY_ID"] not in written


def test_racing_shards_then_damage_repair_and_open(server, launch, command, cube, unbroken):
    words, barrier = command(FEW), LiveRun.barrier(2)
    runs = [launch(*words, "--shard", f"{number}/2", barrier=barrier) for number in range(2)]
    assert [run.wait() for run in runs] == [0, 0], [run.err for run in runs]
    assert server.contents(cube) == unbroken(FEW)

    name = cube.rpartition("/")[2]
    server.client.delete_object(Bucket="cubes", Key=f"{name}/effectiveness/c/0/0")
    server.client.put_object(Bucket="cubes", Key=f"{name}/ntu/c/0", Body=b"rubbish")
    assert launch("verify", cube).wait() == 1
    assert launch("verify", cube, "--repair").wait() == 0
    assert server.contents(cube) == unbroken(FEW)

    script = "import sys, hxsweep; print(int(hxsweep.open(sys.argv[1]).effectiveness.count()))"
    assert subprocess.check_output([sys.executable, "-c", script, cube], timeout=PATIENCE) == b"60\n"


def test_another_config_is_refused_and_may_overwrite(server, launch, command, cube, unbroken):
    other = changed(FEW | {"store": {}}, outputs=["resistance"], fixed={"c_ratio": 0.9})
    assert launch(*command(FEW), "--shard", "0/4").wait() == 0
    refused = launch(*command(other))
    assert refused.wait() == 2
    assert_one_message(refused.err, "fixed.c_ratio")
    assert launch(*command(other), "--overwrite").wait() == 0
    assert server.contents(cube) == unbroken(other)


def test_a_name_with_brackets_is_not_a_pattern(server, launch, command, cube, unbroken):
    tiny = FEW | {"outputs": ["effectiveness"], "reduce": {}, "store": {}}
    other = changed(tiny, fixed={"c_ratio": 0.9})
    neighbour, ours = cube.replace(".zarr", "1.zarr"), cube.replace(".zarr", "[1].zarr")
    for url in (neighbour, ours):
        for key, data in unbroken(tiny).items():
            server.client.put_object(Bucket="cubes", Key=f"{url.rpartition('/')[2]}/{key}", Body=data)
    assert launch(*command(other)[:2], "--store", ours, "--overwrite").wait() == 0
    assert (server.contents(neighbour), server.contents(ours)) == (unbroken(tiny), unbroken(other))


def test_a_missing_bucket(server, launch, command):
    run = launch(*command(FEW)[:2], "--store", "s3://absent/cube.zarr")
    assert run.wait() == 2
    assert_one_message(run.err, "s3://absent/cube.zarr", "bucket")


@pytest.mark.parametrize(
    "url",
    ["s3://id:hush@cubes/a", "s3://id:hush/x@cubes/a", "s3://cubes/a?key=hush", "x::s3://id:hush@cubes/a"],
)
def test_credentials_in_a_url_are_refused_and_not_echoed(url, server, cli, command):
    result = cli(*command(FEW)[:2], "--store", url)
    assert result.status == 2
    assert_one_message(result.err, "environment")
    assert "hush" not in result.err


def test_a_server_that_stops(launch, command, cube, tmp_path, monkeypatch):
    server = Server(tmp_path)
    try:
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.endpoint)
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
        run = launch(*command(changed(FEW, grid={"ntu": {"start": 0.1, "stop": 5, "num": 100_000}})))
        run.until(lambda: any("/exergy_efficiency/c/" in key for key in server.keys(cube)))
    finally:
        server.stop()
    assert run.wait() == 1
    assert_one_message(run.err, cube, "same command")
    check = launch("verify", cube)
    assert check.wait() == 1
    assert_one_message(check.err, "cannot read", cube)


@pytest.mark.parametrize(("error", "logged"), [(ConnectionResetError, False), (ValueError, True)])
def test_a_task_left_behind_by_a_lost_connection_is_quiet(error, logged, server, cube, caplog):
    loop = RemoteFiles(cube).fs.loop

    async def abandon():
        loop.create_future().set_exception(error("left behind"))

    asyncio.run_coroutine_threadsafe(abandon(), loop).result(PATIENCE)
    assert ("left behind" in caplog.text) == logged


def test_an_extension_that_fails_while_it_switches(server, cube, unbroken, monkeypatch):
    small = {"model": "sizing", "outputs": ["ntu"], "fixed": {"arrangement": "parallel", "c_ratio": 0}}
    small, larger = (small | {"grid": {"effectiveness": each}} for each in ([0.5], [0.2, 0.5]))
    hxsweep.run(small, cube)
    copy = RemoteFiles.copy

    def failing(self, source, key):
        if key == "ntu/c/0":
            raise OSError("the connection was lost")
        copy(self, source, key)

    with monkeypatch.context() as patch:
        patch.setattr(RemoteFiles, "copy", failing)
        with pytest.raises(hxsweep.RunError, match="same command"):
            hxsweep.run(larger, cube, extend=True)
    for found in (hxsweep.open(cube), xr.open_zarr(cube)):
        np.testing.assert_allclose(found.ntu, -np.log([0.8, 0.5]), rtol=1e-14)
    hxsweep.run(larger, cube, extend=True)
    assert server.contents(cube) == unbroken(larger)
