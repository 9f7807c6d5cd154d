"""The `[cluster]` section, and the job scripts that come from it."""

import datetime
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import dask
import pytest

from hxsweep._config.cluster import QUEUES, read_cluster
from hxsweep._config.config import read_config
from hxsweep._run.cluster.queues import _import_queue, job_options
from live_runs import SMALL, assert_one_message, changed, contents, write_config

SLURM = {"kind": "slurm"}


@pytest.mark.parametrize(
    ("section", "named"),
    [
        ({"knid": "local"}, "did you mean 'kind'"),
        ({"kind": "slrum"}, "did you mean 'slurm'"),
        ({"kind": 3}, "cluster.kind"),
        ({"workers": 0}, "cluster.workers"),
        ({"kind": "local", "workers": 10**6}, "too many"),
        ({"jobs": 4}, "cluster.jobs is for a batch queue"),
        ({"kind": "local", "walltime": "01:00:00"}, "cluster.walltime does not go with"),
        ({"scheduler": "127.0.0.1:1", "workers": 2}, "cluster.workers"),
        ({"scheduler": "127.0.0.1:1", "tls_cert": "a.pem"}, "cluster.tls_ca_file"),
        ({"scheduler": "127.0.0.1:1", "tls_ca_file": "a.pem", "tls_cert": "a.pem"}, "cannot read a.pem"),
        ({"scheduler": "tls://127.0.0.1:1"}, "tls_ca_file"),
        ({"worker_timeout": -1}, "cluster.worker_timeout"),
        (SLURM | {"workers": 2}, "which takes jobs"),
        (SLURM | {"cores": 8, "processes": 3}, "must divide"),
        (SLURM | {"memory": 16}, "cluster.memory"),
        (SLURM | {"walltime": "10:00"}, "cluster.walltime"),
        (SLURM | {"walltime": "00:00:00"}, "cluster.walltime"),
        (SLURM | {"tls": "no"}, "cluster.tls"),
        (SLURM | {"queue": "short\necho"}, "cluster.queue"),
        (SLURM | {"account": "a b"}, "cluster.account"),
        (SLURM | {"interface": "$HOME"}, "cluster.interface"),
        (SLURM | {"log_directory": "a;b"}, "cluster.log_directory"),
        (SLURM | {"directives": "--qos=long"}, "must be a list"),
        (SLURM | {"directives": ["--qos=long\necho"]}, "one line"),
        (SLURM | {"directives": ["module load python"]}, "not an option"),
    ],
)
def test_a_bad_section_is_refused_with_nothing_written(section, named, cli, command, tmp_path):
    result = cli(*command(changed(SMALL, cluster=section)))
    assert result.status == 2
    assert_one_message(result.err, named)
    assert [path.suffix for path in tmp_path.iterdir()] == [".toml"]


def test_sizes_and_times():
    def read(**entries):
        return read_cluster(SLURM | entries)

    assert [read(memory=text).memory for text in ("16 GB", "1.5G", "512MiB")] == [16e9, 1.5e9, 2**29]
    times = ("00:10:30", "2-01:00:00", datetime.time(1, 30))
    assert [read(walltime=each).walltime for each in times] == [630, 49 * 3600, 5400]


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -t 25:30:00", "#SBATCH -A 42", "#SBATCH -p short", "#SBATCH --cpus-per-task=8"]),
        ("pbs", ["#PBS -l walltime=25:30:00", "#PBS -A 42", "#PBS -q short"]),
        ("sge", ["#$ -l h_rt=25:30:00", "#$ -P 42", "#$ -q short"]),
        ("lsf", ["#BSUB -W 25:30", '#BSUB -P "42"', "#BSUB -q short", "#BSUB -n 8"]),
    ],
)
def test_the_job_script_of_each_queue(kind, lines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "executable", "/my envs/it's/python")
    section = {"kind": kind, "cores": 8, "processes": 2, "walltime": "1-01:30:00", "directives": ["-x y"]}
    cluster = read_cluster(section | {"queue": "short", "account": 42})
    handler = signal.getsignal(signal.SIGINT)
    job_class = getattr(_import_queue(kind), f"{kind.upper()}Job")
    assert signal.getsignal(signal.SIGINT) is handler
    with dask.config.set({f"jobqueue.{kind}.job-script-prologue": ["module load python"]}):
        options = job_options(cluster, ["--tls-key", "/my $keys/key.pem"])
        script = job_class("tls://127.0.0.1:1", name="job1", **options).job_script().splitlines()
    assert {*lines, f"{lines[0].split()[0]} -x y", "module load python"} <= set(script)
    words = shlex.split(script[-1])
    assert words[0] == "/my envs/it's/python"
    assert words[words.index("--tls-key") + 1] == "/my $keys/key.pem"
    assert words[words.index("--nthreads") + 1] == "4"


@pytest.mark.parametrize("kind", QUEUES)
def test_a_config_for_a_queue_runs_on_a_laptop_with_workers(kind, cli, command, cube, unbroken, monkeypatch):
    monkeypatch.setenv("PATH", "")
    words = command(changed(SMALL, cluster={"kind": kind, "jobs": 10}))
    result = cli(*words)
    assert result.status == 2
    assert_one_message(result.err, kind, "--workers")
    assert cli(*words, "--workers", "2").status == 0
    assert contents(cube) == unbroken(SMALL)


def test_the_shipped_config_is_valid():
    assert read_config(Path(__file__).parents[3] / "configs/cluster_slurm.toml").cluster.kind == "slurm"


def test_a_run_on_threads_does_not_import_distributed(tmp_path):
    config = write_config(tmp_path / "small.toml", SMALL)
    script = "import sys; from hxsweep._cli import main; sys.exit(main() or 'distributed' in sys.modules)"
    subprocess.run([sys.executable, "-c", script, "run", config], cwd=tmp_path, check=True)
