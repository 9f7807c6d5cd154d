"""What is asked of SLURM's commands, and what is made of their answers, with stand-ins for them."""

import os
from types import SimpleNamespace

import pytest

from hxsweep import RunError
from hxsweep._config.cluster import read_cluster
from hxsweep._run.cluster import queues
from hxsweep._run.progress import Progress

# The job is on the cluster $WHERE, and the commands find it only there and without a filter.
COMMANDS = {
    "sbatch": 'echo "$ANSWER"',
    "squeue": '[ "$SQUEUE_STATES" ] || [ "${1#--clusters=}" != "${WHERE:---all}" ] && exit 0\n'
    'echo "CLUSTER: $WHERE"; [ -z "$REASON" ] || echo "17 $REASON"',
    "scancel": '[ "$SCANCEL_STATE" ] || echo "$@" >> cancelled',
}


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    for name, script in COMMANDS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(queues, "_FIRST_GAP", 0)

    def make(directives=(), **variables):
        for name, value in ({"ANSWER": "Submitted batch job 17", "REASON": "None"} | variables).items():
            monkeypatch.setenv(name, value)
        cluster = read_cluster({"kind": "slurm", "directives": list(directives)})
        scheduler = SimpleNamespace(address="tcp://127.0.0.1:1", worker_options=[])
        return queues._Jobs(cluster, queues._job_class(cluster), scheduler)

    return make


def tend(jobs):
    for _ in range(4):
        jobs.tend(0)


@pytest.mark.parametrize(
    ("directives", "variables", "cancelled"),
    [
        (
            ["--clusters=a,other"],
            {"WHERE": "other", "ANSWER": "Submitted batch job 17 on cluster other"},
            "--clusters=other 17",
        ),
        (["--parsable"], {"WHERE": "other", "ANSWER": "17;other"}, "--clusters=other 17"),
        (["-M other"], {"WHERE": "other"}, "--clusters=other 17"),
        ([], {"SQUEUE_STATES": "R", "SCANCEL_STATE": "RUNNING"}, "17"),
    ],
)
def test_a_job_is_found_and_cancelled_wherever_it_is(directives, variables, cancelled, jobs, tmp_path):
    ours = jobs(directives, **variables)
    tend(ours)
    ours.close()
    assert (tmp_path / "cancelled").read_text().strip() == cancelled


def test_a_job_that_was_never_listed_is_cancelled_all_the_same(jobs, tmp_path):
    ours = jobs(REASON="")
    with pytest.raises(RunError, match="no slurm job is left"):
        tend(ours)
    ours.close()
    assert (tmp_path / "cancelled").read_text() == "17\n"


@pytest.mark.parametrize("reason", ["PartitionTimeLimit", "QOSMaxWallDurationPerJobLimit", "BadConstraints"])
def test_a_job_that_can_never_start_ends_the_run(reason, jobs):
    with pytest.raises(RunError, match=f"never start.*{reason}"):
        tend(jobs(REASON=reason))


@pytest.mark.parametrize("reason", ["Priority", "QOSMaxJobsPerUserLimit", "ReqNodeNotAvail, Reserved"])
def test_the_progress_says_why_a_job_waits(reason, jobs, capsys, monkeypatch):
    monkeypatch.setattr("hxsweep._run.progress._FIRST_LINE", 0)
    ours = jobs(REASON=reason)
    tend(ours)
    Progress(100, True, ours.waiting).advance(0)
    assert capsys.readouterr().err.endswith(f"; 1 job waiting in the queue: {reason}\n")
