"""Values of two formulas never meet in one cube, and values that agree within their accuracy may."""

import contextlib
import json
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._config.config import read_config
from hxsweep._config.sweep import Sweep
from hxsweep._engine.blocks import Blocks
from hxsweep._engine.folded_block import FoldedBlock
from hxsweep._engine.kernels import variable
from hxsweep._run.running import execute
from hxsweep._store.checking.accuracy import Accuracy
from live_runs import (
    IN_PARTS,
    SMALL,
    assert_one_message,
    changed,
    chunk_files,
    contents,
    crossflow_map,
    write_format_2,
)

FIXTURES = Path(__file__).parents[2] / "cubes"
MEAN_IN_PARTS = IN_PARTS | {"reduce": {"average": IN_PARTS["reduce"]["average"]}}
BEST_IN_PARTS = IN_PARTS | {"reduce": {"best": IN_PARTS["reduce"]["best"]}}
MEANS = changed(crossflow_map(250, 70_000), fixed={"arrangement": "counterflow"})
FLAGS = {
    "model": "duct",
    "outputs": ["in_range"],
    "grid": {"reynolds": {"start": 1e3, "stop": 1e5, "num": 64, "scale": "log"}},
    "fixed": {"reynolds_ratio": 1, "length_ratio": 100, "temperature_number": 0.1},
    "store": {"chunks": {"reynolds": 8}},
}


@pytest.fixture(params=["with digests", "without"])
def earlier(monkeypatch, request):
    """Within this, every computed block goes through `change`, as if by another release's formulas."""

    @contextlib.contextmanager
    def release(change):
        compute, terms = Blocks.compute, FoldedBlock._terms

        def other(self, start, outputs):
            for values in compute(self, start, outputs).values():
                values[...] = change(values, start)

        def other_terms(self):
            values, *conditions = terms(self)
            return [change(each, Counter()) for each in values], *conditions

        with monkeypatch.context() as patch:
            if request.param == "without":
                write_format_2(patch)
            patch.setattr(Blocks, "compute", other)
            patch.setattr(FoldedBlock, "_terms", other_terms)
            yield

    return release


def scaled(factor):
    return lambda values, start: values * factor


def jitter(values, start):
    if not start:  # a reduction's values, which are traced
        return values * (1 + 4e-14 * np.sin(1e3 * variable("ntu") + values))
    return values * (1 + 4e-14 * np.random.default_rng(0).uniform(-1, 1, values.shape))


@pytest.mark.parametrize(
    ("config", "change"),
    [
        (SMALL, scaled(1 + 1e-9)),
        (SMALL, scaled(1.5)),
        (SMALL, lambda values, start: values * (1.01 if start["arrangement"] else 1)),
        (changed(SMALL, store={"dtype": "float32"}), scaled(1 + 1e-6)),
        (SMALL, lambda values, start: np.nan_to_num(values, nan=0.5) if start["ntu"] == 10 else values),
        (FLAGS, lambda values, start: np.ones_like(values)),
        (MEANS, scaled(1 + 1e-8)),
        (MEAN_IN_PARTS, scaled(1 + 1e-8)),
        (BEST_IN_PARTS, scaled(1 + 1e-8)),
    ],
    ids=["slight", "gross", "one label", "float32", "now NaN", "stricter flag", "means", "sums", "extremes"],
)
def test_a_changed_formula_stops_a_run_and_a_repair(config, change, earlier, cli, command, cube):
    words = command(config)
    with earlier(change):
        assert cli(*words, "--shard", "0/2").status == 0
    before = contents(cube)
    run, repair = cli(*words), cli("verify", cube, "--repair")
    assert (run.status, repair.status) == (2, 1)
    for result in (run, repair):
        assert_one_message(result.err, "formulas differ", "--overwrite")
    assert contents(cube) == before
    assert "damaged" not in repair.out


def test_a_finished_cube_of_other_formulas_is_not_damaged_and_takes_no_more(earlier, cli, command, cube):
    with earlier(scaled(1 + 1e-7)):
        values = hxsweep.run(SMALL, cube).compute()
    before, found = contents(cube), cli("verify", cube, "--repair")
    assert found.status == 0
    assert "formulas differ" in found.out and "damaged" not in found.out and "intact" not in found.out
    again = cli(*command(SMALL))
    assert "Nothing to compute" in again.out and "formulas differ" in again.err
    assert "formulas differ" in cli(*command(changed(SMALL, outputs=[*SMALL["outputs"], "resistance"]))).err
    assert contents(cube) == before
    xr.testing.assert_identical(hxsweep.open(cube), values)
    (cube / "effectiveness/c/0/0").write_bytes(b"rubbish")
    found = cli("verify", cube)
    assert (found.status, found.out.split()[:2]) == (1, ["damaged:", "effectiveness/c/0/0"])
    assert len(found.out.splitlines()) == 1 and "formulas differ" in found.err


# With c_ratio = 0 the arrangements tie, and at a large NTU so do its values: the last bits pick the winner.
TIES = {
    "model": "exchanger",
    "outputs": ["effectiveness"],
    "grid": {
        "arrangement": ["counterflow", "parallel"],
        "c_ratio": [0, 0.2, 0.6],
        "ntu": {"start": 0, "stop": 200, "num": 30_000},
    },
    "fixed": {},
    "reduce": {
        "kind": {"op": "argmax", "of": "effectiveness", "over": "arrangement"},
        "size": {"op": "argmax", "of": "effectiveness", "over": "ntu"},
        "both": {"op": "argmax", "of": "effectiveness", "over": ["arrangement", "ntu"]},
        "most": {"op": "max", "of": "effectiveness", "over": "ntu"},
    },
}


@pytest.mark.parametrize(
    "config",
    [SMALL, TIES, changed(TIES, store={"dtype": "float32"}), IN_PARTS],
    ids=["plain", "ties", "float32", "parts"],
)
def test_other_last_bits_go_on_verify_and_repair(config, earlier, cli, command, cube):
    words = command(config)
    with earlier(jitter):
        cli(*words, "--shard", "0/2")
    kept = chunk_files(cube)
    assert "damaged" not in cli("verify", cube).out
    assert cli(*words).status == 0
    assert kept.items() <= chunk_files(cube).items()
    assert "intact" in cli("verify", cube).out


def test_an_ill_conditioned_value_is_as_accurate_as_its_inputs():
    grid = {"effectiveness": [0.3, 0.5 - 1e-12]}
    config = {"model": "sizing", "grid": grid, "fixed": {"arrangement": "parallel", "c_ratio": 1}}
    ntu = Accuracy(read_config(config | {"outputs": ["ntu"]}).sweep, "ntu")
    exact = -np.log1p(-2 * np.array(grid["effectiveness"])) / 2
    assert ntu.agrees(exact * (1 + 1e-5), {"effectiveness": [0, 1]}).tolist() == [False, True]


def test_a_default_that_a_later_release_adds_stays_out_of_the_cube(cli, command, cube):
    config = read_config(SMALL)
    fixed = {name: value for name, value in config.sweep.fixed.items() if name != "shells"}
    whole = Blocks.__init__
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Blocks, "__init__", lambda self, sweep, shape: whole(self, config.sweep, shape))
        execute(replace(config, sweep=replace(config.sweep, fixed=fixed)), cube, shard="0/2")
    assert cli(*command(SMALL)).status == 0
    assert "intact" in cli("verify", cube).out
    assert "shells" not in hxsweep.open(cube).variables


def test_an_axis_that_an_output_no_longer_depends_on(cli, command, cube, monkeypatch):
    dims, words = Sweep.dims, command(SMALL)
    with monkeypatch.context() as patch:
        patch.setattr(
            Sweep, "dims", lambda self, name: dims(self, name.replace("effectiveness", "exergy_efficiency"))
        )
        cli(*words, "--shard", "0/2")
    assert cli(*words).status == 0
    stored = hxsweep.open(cube).effectiveness.sel(arrangement="parallel")
    xr.testing.assert_allclose(
        stored, (-np.expm1(-1.5 * stored.ntu) / 1.5).broadcast_like(stored), rtol=1e-14
    )


@pytest.mark.parametrize("way", ["run", "repair"])
def test_an_unfinished_cube_of_format_1_finishes(way, cli, cube, tmp_path):
    shutil.copytree(FIXTURES / "format_1_unfinished.zarr", cube)
    config = json.loads((cube / "zarr.json").read_text())["attributes"]["config"]
    kept, found = chunk_files(cube), cli("verify", cube)
    assert "unfinished" in found.err and "damaged" not in found.out and "formulas" not in found.err
    if way == "run":
        hxsweep.run(config, cube)
    else:
        assert cli("verify", cube, "--repair").status == 0
    assert kept.items() <= chunk_files(cube).items()
    assert "intact" in cli("verify", cube).out
    old, fresh = hxsweep.open(cube), hxsweep.run(config, tmp_path / "fresh.zarr")
    assert old.attrs["nan_counts"] == fresh.attrs["nan_counts"]
    for name in old.data_vars:
        if old[name].dtype == object:
            np.testing.assert_array_equal(old[name], fresh[name])
        else:
            np.testing.assert_allclose(old[name], fresh[name], rtol=1e-6)


def test_staged_parts_of_format_1_are_computed_again(cli, cube, tmp_path):
    shutil.copytree(FIXTURES / "format_1_parts.zarr", cube)
    config = json.loads((cube / "zarr.json").read_text())["attributes"]["config"]
    old, fresh = hxsweep.run(config, cube), hxsweep.run(config, tmp_path / "fresh.zarr")
    assert old.attrs["nan_counts"] == fresh.attrs["nan_counts"]
    for name in old.data_vars:
        np.testing.assert_allclose(old[name], fresh[name], rtol=1e-10)
    assert "intact" in cli("verify", cube).out
