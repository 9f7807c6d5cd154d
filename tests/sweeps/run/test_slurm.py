"""Jobs on the one-node SLURM of `make test-slurm`."""

import os
import signal
import stat
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import pytest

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
    listening,
    stored,
    wait_until,
    write_config,
)

pytestmark = pytest.mark.slurm

CONFIGS = Path(__file__).parents[3] / "configs"


@pytest.fixture(autouse=True)
def only_the_test_cluster():
    if not os.environ.get("HXSWEEP_TEST_SLURM"):
        pytest.fail("these tests submit and cancel jobs: run them by `make test-slurm`")
    yield
    wait_until(lambda: not jobs())  # every run cancels its own


@pytest.fixture
def tmp_path(tmp_path):
    """A working directory whose name needs quoting in a job script."""
    (tmp_path / "it's a $dir").mkdir()
    return tmp_path / "it's a $dir"


def jobs(*options):
    return subprocess.check_output(["squeue", "--noheader", "--format=%i", *options], text=True).split()


def queued(config, **entries):
    """With the shipped `[cluster]`, cut down to this node."""
    shipped = tomllib.loads((CONFIGS / "cluster_slurm.toml").read_text())["cluster"]
    small = {"jobs": 1, "cores": 1, "processes": 1, "memory": "1 GB", "interface": "lo"}
    return changed(config, cluster=shipped | small | entries)


@pytest.mark.parametrize("entries", [{"jobs": 3}, {"cores": 2, "processes": 2, "tls": False}], ids=str)
def test_the_same_bits_as_on_threads(entries, launch, command, cube, unbroken, tmp_path):
    config = changed(IN_PARTS, outputs=["effectiveness"])
    run = launch(*command(queued(config, **entries)))
    assert run.wait() == 0, run.err
    assert contents(cube) == unbroken(config)
    assert not list(tmp_path.glob(".hxsweep-*"))


def test_tls_private_keys_and_no_open_port_then_ctrl_c(launch, command, cube, tmp_path):
    run = launch(*command(queued(ENDLESS | {"fixed": {"arrangement": "parallel"}})))
    run.until(lambda: stored(cube, "average"))
    table = subprocess.check_output(["scontrol", "listpids", *jobs()], text=True).splitlines()[1:]
    workers = [psutil.Process(int(row.split()[0])) for row in table]
    assert listening(workers)
    assert {address.ip for address in listening([run.process, *workers])} == {"127.0.0.1"}
    (key,) = tmp_path.glob(".hxsweep-*/key.pem")
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    run.send(signal.SIGINT)
    assert run.wait() == 1
    assert_one_message(run.err, "interrupted")
    assert not key.parent.exists()
    logs = "".join(log.read_text() for log in (tmp_path / "hxsweep-logs").iterdir())
    assert "tls://127.0.0.1" in logs and "tcp://" not in logs and "PRIVATE KEY" not in logs


def test_a_job_that_is_ended_is_replaced(launch, command, cube, unbroken):
    """`scancel` sends the signals that a wall-time limit does, without the minute's wait."""
    config = crossflow_map(5000)
    run = launch(*command(queued(config)))
    run.until(lambda: stored(cube, "average") >= 3)
    kept, first = chunk_files(cube), jobs()
    subprocess.run(["scancel", *first], check=True)
    run.until(lambda: set(jobs()) - set(first))
    assert run.wait() == 0, run.err
    assert contents(cube) == unbroken(config)
    assert kept.items() <= chunk_files(cube).items()


def test_a_job_that_is_cancelled_while_it_waits_ends_the_run(launch, command):
    run = launch(*command(queued(SMALL, directives=["--hold"])))
    run.until(jobs)
    subprocess.run(["scancel", *jobs()], check=True)
    assert run.wait() == 1
    assert_one_message(run.err, "no slurm job is left")


def test_a_job_over_a_limit_ends_the_run_whatever_squeue_is_told_to_show(launch, command, monkeypatch):
    subprocess.run(["scontrol", "update", "PartitionName=test", "MaxTime=10"], check=True)
    try:
        with monkeypatch.context() as patch:
            patch.setenv("SQUEUE_STATES", "R")
            run = launch(*command(queued(SMALL, walltime="01:00:00")))
        assert run.wait() == 1
    finally:
        subprocess.run(["scontrol", "update", "PartitionName=test", "MaxTime=UNLIMITED"], check=True)
    assert_one_message(run.err, "never start", "PartitionTimeLimit")


def test_a_job_that_cannot_start_its_worker_ends_the_run(launch, command, tmp_path):
    (tmp_path / "distributed.py").write_text("raise SystemExit('a broken environment')")
    run = launch(*command(queued(SMALL)))
    assert run.wait() == 1
    assert_one_message(run.err, "no slurm job is left", "a broken environment", "hxsweep-logs")


@pytest.mark.parametrize(
    ("entries", "status", "cause"), [({"queue": "absent"}, 1, "partition"), ({"interface": "ib9"}, 2, "ib9")]
)
def test_a_refused_job_writes_no_cube(entries, status, cause, launch, command, cube):
    run = launch(*command(queued(SMALL, **entries)))
    assert run.wait() == status
    assert_one_message(run.err, cause)
    assert not cube.exists()


@pytest.mark.parametrize("array", ["0-3", "1-3"])
def test_the_shipped_job_array(array, cube, unbroken, tmp_path):
    config = changed(IN_PARTS, outputs=["effectiveness"])
    path = write_config(tmp_path / "my sweep.toml", queued(config))
    words = ["sbatch", "--wait", f"--array={array}", "--cpus-per-task=1", "--mem-per-cpu=1G"]
    subprocess.run(
        [*words, CONFIGS / "job_array.sbatch", path, "--store", cube],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        check=True,
        timeout=PATIENCE,
    )
    assert contents(cube) == unbroken(config)
    assert any("is complete" in log.read_text() for log in tmp_path.glob("hxsweep-*.out"))
