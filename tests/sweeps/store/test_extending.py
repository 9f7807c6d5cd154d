"""`run --extend` gives the cube of a fresh run, computes no stored point again, and survives any kill."""

import random
import shutil
import signal

import numpy as np
import pytest
import xarray as xr
import zarr

import hxsweep
from live_runs import IN_PARTS, SMALL, LiveRun, assert_one_message, changed, contents

LARGER = changed(
    SMALL,
    grid={
        "arrangement": ["crossflow_hot_mixed", "counterflow", "parallel"],
        "ntu": {"start": 0.1, "stop": 5, "num": 59},
        "t_ratio": [1.01, *np.linspace(1.05, 2, 8)[::-1].tolist(), 3],
    },
)
TINY = {
    "model": "exchanger",
    "outputs": ["exergy_efficiency"],
    "grid": {"ntu": [1, 2, 3], "t_ratio": [1.1, 2]},
    "fixed": {"arrangement": "parallel", "c_ratio": 0.5, "ambient_ratio": 1.3},
    "store": {"chunks": {"ntu": 2}},
    "reduce": {"most": {"op": "max", "of": "exergy_efficiency", "over": ["ntu", "t_ratio"]}},
}
TINY_LARGER = changed(TINY, grid={"ntu": [0.5, 1, 2, 3, 4]})


def assert_as_fresh(cube, config, tmp_path):
    fresh = hxsweep.run(config, tmp_path / "fresh.zarr", overwrite=True)
    xr.testing.assert_allclose(cube, fresh, rtol=1e-12, atol=1e-15)
    assert cube.attrs == fresh.attrs


def test_labels_and_values_between_and_at_both_ends(cli, command, cube, tmp_path):
    cli(*command(SMALL))
    assert_one_message(cli(*command(LARGER)).err, "grid.ntu.num was 30", "--extend")
    assert "Kept the 480 stored points" in cli(*command(LARGER), "--extend").out
    assert_as_fresh(hxsweep.open(cube), LARGER, tmp_path)
    assert contents(cube).keys() == contents(tmp_path / "fresh.zarr").keys()
    assert "intact" in cli("verify", cube).out
    assert "Nothing to compute" in cli(*command(LARGER), "--extend").out


@pytest.mark.parametrize("seed", range(2))
def test_random_growth_with_every_kind_of_reduction(seed, cube, tmp_path):
    def model(a, b, c, kind="x"):
        return {"y": np.sqrt(a - 0.2) * b + c * len(kind), "part": a * b, "flag": a > b}

    chance = random.Random(seed)
    grid = {name: [chance.random() for _ in range(9)] for name in "abc"} | {"kind": ["x", "yy", "zzz"]}
    some = {name: chance.sample(each, chance.choice([2, 3])) for name, each in grid.items()}
    over = chance.choice("ac")
    reduce = {op: {"op": op, "of": "y", "over": over} for op in ("sum", "argmin", "std")}
    reduce["mid"] = {"op": "quantile", "q": 0.4, "of": "y", "over": "b", "where": "a < 0.8"}
    reduce["winner"] = {"op": "argmax", "of": "gap", "over": "kind", "report": ["part"]}
    reduce["front"] = {"op": "pareto", "of": {"y": "min", "part": "max"}, "over": "b"}
    config = {"model": model, "reduce": reduce, "derived": {"gap": "y - mid"}, "grid": grid}
    config["store"] = {"chunks": {"a": 4}, "dtype": ["float64", "float32"][seed % 2]}
    hxsweep.run(config | {"grid": some | {"b": grid["b"]}, "outputs": ["y", "gap"]}, cube)
    assert_as_fresh(hxsweep.run(config, cube, extend=True), config, tmp_path)


def test_cases_and_draws(cube, tmp_path):
    rows = [{"c_ratio": 0.2, "t_ratio": 2}, {"c_ratio": 0.9, "t_ratio": 2}, {"c_ratio": 0.2, "t_ratio": 2}]
    config = {"model": "exchanger", "outputs": ["entropy_number"], "fixed": {"arrangement": "parallel"}}
    config["reduce"] = {"s": {"op": "sobol", "of": "entropy_number", "over": "draw"}}
    for cases, samples in [(rows[1:], 16), (rows[1:], 64), ([{"c_ratio": 1, "t_ratio": 3}, *rows], 64)]:
        config["grid"] = {"plant": {"cases": cases}, "draw": {"samples": samples, "ntu": {"uniform": [1, 2]}}}
        assert_as_fresh(hxsweep.run(config, cube, extend=True), config, tmp_path)


def test_shards_and_a_reduction_in_parts(cube, tmp_path):
    config = changed(IN_PARTS, grid={"min_stream": ["hot"], "ntu": {"start": 0.1, "stop": 5, "num": 500}})
    hxsweep.run(config, cube)
    config = changed(config, grid={"min_stream": ["cold", "hot"]})
    assert not hxsweep.run(config, cube, extend=True, shard="1/2").attrs["complete"]
    assert hxsweep.open(cube).sizes["min_stream"] == 1
    assert_as_fresh(hxsweep.run(config, cube, extend=True, shard="0/2"), config, tmp_path)


def test_stored_points_are_not_computed_again_even_for_a_reduction(cube, tmp_path):
    log = tmp_path / "calls"

    def logged(x, y):
        with log.open("a") as file:
            file.write(f"{x}\n")
        return x * y

    def model(x, y):
        return {"z": hxsweep.pointwise(logged)(x, y)}

    config = {"model": model, "reduce": {"total": {"op": "sum", "of": "z", "over": "x"}}}
    hxsweep.run(config | {"grid": {"x": range(40), "y": range(30)}}, cube)
    log.write_text("")
    grown = hxsweep.run(config | {"grid": {"x": range(50), "y": range(30)}}, cube, extend=True)
    np.testing.assert_array_equal(grown.total, 49 * 25 * np.arange(30))
    called = np.loadtxt(log)
    assert (called < 40).sum() < 100  # of 1,200: the few that show the function to be unchanged
    assert 300 <= (called >= 40).sum() < 330


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"grid": {"ntu": [1, 3, 4]}}, "grid.ntu no longer has ntu = 2.0"),
        ({"grid": {"ntu": [1, 2, 3, 4]}, "fixed": {"c_ratio": 0.6}}, "fixed.c_ratio was 0.5"),
        ({"grid": {"shells": [1, 2]}}, "grid.shells"),
    ],
)
def test_any_other_change_is_refused(change, cause, cli, command, cube, unbroken):
    cli(*command(TINY))
    result = cli(*command(changed(TINY, **change)), "--extend")
    assert result.status == 2
    assert_one_message(result.err, "cannot extend", cause)
    assert contents(cube) == unbroken(TINY)


def test_a_cube_must_be_finished_and_sound(cli, command, cube):
    cli(*command(TINY), "--shard", "0/2")
    assert_one_message(cli(*command(TINY_LARGER), "--extend").err, "unfinished", "--repair")
    cli(*command(TINY))
    zarr.open_array(cube / "exergy_efficiency", mode="r+")[0, 1] = 0.5
    assert_one_message(cli(*command(TINY_LARGER), "--extend").err, "exergy_efficiency/c/0/0", "--repair")
    assert_one_message(cli(*command(TINY_LARGER), "--extend", "--overwrite").err, "cannot go with extend")


def test_an_extension_that_was_given_up_makes_way_for_another(cli, command, cube, unbroken):
    cli(*command(TINY))
    cli(*command(changed(TINY, grid={"ntu": [1, 2, 3, 9]})), "--extend", "--shard", "0/2")
    assert cli(*command(TINY_LARGER), "--extend").status == 0
    assert contents(cube) == unbroken(TINY_LARGER)


def test_runs_that_extend_together(cli, launch, command, cube, unbroken):
    cli(*command(TINY))
    words, barrier = (*command(TINY_LARGER), "--extend"), LiveRun.barrier(3)
    runs = [launch(*words, "--shard", shard, barrier=barrier) for shard in ("0/2", "1/2", "0/1")]
    assert [run.wait() for run in runs] == [0, 0, 0], [run.err for run in runs]
    assert contents(cube) == unbroken(TINY_LARGER)


def test_a_kill_at_any_step_leaves_one_cube_whole(cli, launch, command, cube, tmp_path, unbroken):
    versions = [
        hxsweep.run(each, tmp_path / f"{k}.zarr").compute() for k, each in enumerate([TINY, TINY_LARGER])
    ]
    words, step, seen = (*command(TINY_LARGER), "--extend"), 0, set()
    while True:
        shutil.rmtree(cube, ignore_errors=True)
        shutil.copytree(tmp_path / "0.zarr", cube)
        if launch(*words, signal_at=(step, signal.SIGKILL)).wait() == 0:
            break
        for found in (hxsweep.open(cube), xr.open_zarr(cube)):
            xr.testing.assert_equal(found, versions[found.sizes["ntu"] == 5])
        seen.add((found.sizes["ntu"], "hxsweep_switching" in found.attrs))
        assert cli("verify", cube).status == 0
        assert cli(*words).status == 0
        assert contents(cube) == unbroken(TINY_LARGER)
        step += 37
    assert seen == {(3, False), (5, True), (5, False)}
