"""The time of a costly question is estimated from a few points, before it has been spent."""

import itertools
from pathlib import Path
from types import SimpleNamespace

from hxsweep._run.progress import Progress

STUDY = """import hxsweep
def slow(x, y):
    with open("calls", "a") as file:
        file.write(".")
    return x * y
def model(x, y):
    return {"z": hxsweep.pointwise(slow)(x, y)}
"""


def test_plan_scales_the_time_of_a_few_points_up_to_the_grid(cli, monkeypatch):
    Path("study.py").write_text(STUDY)
    Path("calls").touch()
    axis = "{ start = 0, stop = 1, num = 3000 }"
    Path("a.toml").write_text(f'model = "study.py:model"\n[grid]\nx = {axis}\ny = {axis}')
    clock = SimpleNamespace(perf_counter=lambda: 0.002 * len(Path("calls").read_text()))  # 2 ms a call
    monkeypatch.setattr("hxsweep._engine.timing.time", clock)
    assert "Time: about 5 h on one core" in cli("plan", "a.toml").out
    assert len(Path("calls").read_text()) < 500


def test_run_estimates_once_when_nothing_has_ended(monkeypatch, capsys):
    clock = itertools.count(step=6)
    monkeypatch.setattr("hxsweep._run.progress.time", SimpleNamespace(monotonic=lambda: next(clock)))
    progress = Progress(100, shown=True)
    progress.estimate = lambda: 600.0
    for _ in range(5):
        progress.advance(0)
    assert capsys.readouterr().err.count("this will take about 10 min") == 1
