"""Fixtures for the tests of runs and stores."""

import json

import pytest

from hxsweep._config.config import read_config
from hxsweep._run.running import execute
from live_runs import LiveRun, contents, write_config

_UNBROKEN = {}


@pytest.fixture
def launch(tmp_path):
    """Starts `hxsweep ...` in a process of its own, which does not outlive the test."""
    runs = []

    def start(*words, **options):
        runs.append(LiveRun(tmp_path, words, **options))
        return runs[-1]

    yield start
    for run in runs:
        run.end()


@pytest.fixture
def cube(tmp_path):
    return tmp_path / "cube.zarr"


@pytest.fixture
def command(tmp_path, cube):
    """The words that run a config into `cube`."""

    def words(config):
        path = write_config(tmp_path / f"config{len(list(tmp_path.glob('*.toml')))}.toml", config)
        return "run", path, "--store", cube

    return words


@pytest.fixture
def unbroken(tmp_path_factory):
    """The files of a config's cube, from a run on one thread that nothing disturbed."""

    def files(config):
        key = json.dumps(config)
        if key not in _UNBROKEN:
            path = tmp_path_factory.mktemp("unbroken") / "cube.zarr"
            execute(read_config(config), path, workers=1)
            _UNBROKEN[key] = contents(path)
        return _UNBROKEN[key]

    return files
