"""Axes along which several inputs vary together."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import hxsweep

CASES = [
    {"plant": "north", "arrangement": "parallel", "c_ratio": 0.5},
    {"plant": "south", "arrangement": "counterflow", "c_ratio": 1},
    {"plant": "east", "arrangement": "Parallel", "c_ratio": "25 %"},
]
NTU = np.array([0.5, 1, 4])
PLANTS = {"model": "exchanger", "outputs": ["effectiveness"], "grid": {"ntu": NTU, "plant": {"cases": CASES}}}
EXPECTED = np.transpose([-np.expm1(-1.5 * NTU) / 1.5, NTU / (1 + NTU), -np.expm1(-1.25 * NTU) / 1.25])


def test_cases_are_coordinates_in_every_kind_of_cube(cube, cli):
    config = PLANTS | {
        "reduce": {"best": {"op": "argmax", "of": "effectiveness", "over": "plant", "report": "c_ratio"}}
    }
    stored = hxsweep.run(config, cube).compute()
    np.testing.assert_allclose(stored.effectiveness, EXPECTED, rtol=1e-14)
    assert stored.c_ratio.dims == stored.arrangement.dims == ("plant",)
    assert stored.best.values.tolist() == ["east", "east", "south"]
    assert stored.best_c_ratio.values.tolist() == [0.25, 0.25, 1]
    xr.testing.assert_equal(hxsweep.sweep(**config), stored)
    picks = {"plant": xr.DataArray([2, 1, 0], dims="p"), "ntu": xr.DataArray([0, 1, 1], dims="p")}
    xr.testing.assert_equal(xr.open_dataset(config, engine="hxsweep").isel(picks), stored.isel(picks))
    rows = cli("export", cube, "--sel", "arrangement=parallel", "--sel", "ntu=1").out.splitlines()
    assert [row.replace('"', "").split(",")[:4] for row in rows] == [
        ["ntu", "plant", "arrangement", "c_ratio"],
        ["1", "north", "parallel", "0.5"],
        ["1", "east", "parallel", "0.25"],
    ]


def test_a_cube_keeps_the_cases_of_a_file_and_never_reads_one(tmp_path, cube, cli):
    table, config = tmp_path / "plants.csv", tmp_path / "plants.toml"
    table.write_text(
        "Plant;arrangement;c_ratio [%];size\nnorth;parallel;50,0;1\n"
        "south;counterflow;100;1\neast;parallel;25;1\n"
    )
    config.write_text(
        'model = "exchanger"\n[derived]\nntu = "size * step"\n'
        '[grid]\nstep = [0.5, 1, 4]\nplant = { cases = "plants.csv" }\n'
    )
    found = hxsweep.run(config, cube).compute()
    np.testing.assert_allclose(found.effectiveness, EXPECTED, rtol=1e-14)
    table.rename(tmp_path / "moved.csv")
    shutil.rmtree(cube / "c_ratio/c"), shutil.rmtree(cube / "effectiveness/c")
    assert cli("verify", cube, "--repair").status == 0
    xr.testing.assert_identical(hxsweep.open(cube), found)
    root = json.loads((cube / "zarr.json").read_text())
    root["attributes"]["config"]["grid"]["plant"]["cases"] = str(tmp_path / "moved.csv")
    (cube / "zarr.json").write_text(json.dumps(root))
    assert "damaged" in cli("verify", cube).err


def test_cases_and_draws_feed_solve_and_optional_inputs():
    def pipe(x, a, b=None):
        return {"y": a * x if b is None else a * x + b}

    grid = {"site": {"cases": [{"a": 2}, {"a": 4}]}, "draw": {"samples": 8, "b": {"uniform": [0, 1]}}}
    cube = hxsweep.sweep(pipe, grid, solve={"x": {"equation": "y == 3", "between": [0, 9]}})
    xr.testing.assert_allclose(cube.x.variable, ((3 - cube.b) / cube.a).variable.T, rtol=1e-10)


def test_a_column_of_labels_makes_a_parameter_text(tmp_path):
    def pipe(metal, length):
        return {"mass": {"steel": 8, "copper": 9}[metal] * length}

    (tmp_path / "pipes.csv").write_text("metal,length [mm]\nsteel,500\ncopper,2000\nsteel,1000\n")
    cube = hxsweep.sweep(pipe, {"pipe": {"cases": tmp_path / "pipes.csv"}})
    assert cube.mass.values.tolist() == [4, 18, 8]


def test_draws_are_scipys_points_through_its_distributions():
    sigma = np.sqrt(np.log1p(0.25))
    laws = {
        "a": ({"normal": [3, 2]}, stats.norm(3, 2)),
        "b": ({"uniform": [-1, 4]}, stats.uniform(-1, 5)),
        "c": ({"loguniform": [0.1, 30]}, stats.loguniform(0.1, 30)),
        "d": ({"lognormal": [4, 2]}, stats.lognorm(sigma, scale=4 * np.exp(-(sigma**2) / 2))),
        "e": ({"triangular": [1, 2, 5]}, stats.triang(0.25, 1, 4)),
    }
    assert laws["d"][1].stats() == pytest.approx((4, 4))
    grid = {"draw": {"samples": 2**16, "seed": 7, **{name: law for name, (law, _) in laws.items()}}}
    cube = hxsweep.sweep(lambda a, b, c, d, e: {"f": a + b + c + d + e}, grid, chunks={"draw": 9000})
    for (name, (_, law)), shares in zip(laws.items(), stats.qmc.Sobol(5, rng=7).random(2**16).T, strict=True):
        np.testing.assert_allclose(cube[name], law.ppf(shares), rtol=1e-11, atol=1e-14)
    np.testing.assert_array_equal(cube.f, cube.a + cube.b + cube.c + cube.d + cube.e)


def test_correlated_draws_keep_their_distributions_and_have_the_rank_correlation_of_the_copula(cube, cli):
    draw = {"samples": 2**14, "c": {"normal": [3, 2]}, "m": {"uniform": [1, 2]}, "k": {"normal": [0, 1]}}
    draw["correlated"] = [["M", "c", -0.9], ["c", "k", 0.4]]
    config = {"model": lambda c, m, k: {"f": c + m + k}, "grid": {"draw": draw}}
    found = hxsweep.run(config, cube).compute()
    assert stats.kstest(found.m, stats.uniform(1, 1).cdf).statistic < 2e-3
    assert stats.kstest(found.k, stats.norm.cdf).statistic < 3e-3
    wanted = np.array([[1, -0.9, 0.4], [-0.9, 1, 0], [0.4, 0, 1]])
    ranks = stats.spearmanr(np.transpose([found.c, found.m, found.k])).statistic
    np.testing.assert_allclose(ranks, 6 / np.pi * np.arcsin(wanted / 2), atol=2e-3)
    xr.testing.assert_equal(hxsweep.sweep(**config, chunks={"draw": 999}), found)
    assert cli("verify", cube).status == 0
    with pytest.raises(hxsweep.InputError, match=r"grid.draw are correlated.*independent"):
        hxsweep.sweep(**config, reduce={"s": {"op": "sobol", "of": "f", "over": "draw"}})


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([["a", "b", 0.9], ["a", "c", 0.9], ["b", "c", -0.9]], "a, b and c.*not positive definite"),
        ([["a", "b", 1]], "between -1 and 1"),
        ([["a", "a", 0.5]], "with itself"),
        ([["a", "b", 0.5], ["b", "a", 0.5]], "paired twice"),
        ([["a", "z", 0.5]], "unknown sampled input"),
        ([["a", "b"]], "takes a list"),
    ],
)
def test_bad_correlations(pairs, cause, cube):
    draw = {"samples": 8, "correlated": pairs} | {name: {"normal": [0, 1]} for name in "abc"}
    with pytest.raises(hxsweep.InputError, match=f"grid.draw: .*{cause}"):
        hxsweep.run({"model": lambda a, b, c: a + b + c, "grid": {"draw": draw}}, cube)
    assert not cube.exists()


def ishigami(x1, x2, x3, a=7.0, b=0.1, offset=0.0):
    return np.sin(x1) + a * np.sin(x2) ** 2 + b * x3**4 * np.sin(x1) + offset


def test_the_indices_of_the_ishigami_function(cube, cli):
    draw = {"samples": 2**15, "seed": 1} | {x: {"uniform": [-np.pi, np.pi]} for x in ("x1", "x2", "x3")}
    config = {"model": ishigami, "outputs": [], "grid": {"offset": [0, 1e8], "draw": draw}}
    hxsweep.run(config | {"outputs": ["ishigami"]}, cube)
    config |= {"outputs": ["ishigami"], "reduce": {"s": {"op": "sobol", "of": "ishigami", "over": "draw"}}}
    found = hxsweep.run(config, cube).compute()
    assert found.s.values.tolist() == ["x1", "x2", "x3"]
    np.testing.assert_allclose(found.s_first, [[0.3139, 0.4424, 0]] * 2, atol=3e-3)
    np.testing.assert_allclose(found.s_total, [[0.5576, 0.4424, 0.2437]] * 2, atol=3e-3)
    xr.testing.assert_equal(hxsweep.sweep(**config), found)
    xr.testing.assert_equal(xr.open_dataset(config, engine="hxsweep").sel(s="x2"), found.sel(s="x2"))
    shutil.copy(cube / "s_first/c/0/0", cube / "s_total/c/0/0")
    shutil.copy(cube / "x1/c/0", cube / "x2/c/0")
    assert {"s_total/c/0/0", "x2/c/0"} <= set(cli("verify", cube).out.split())
    assert cli("verify", cube, "--repair").status == 0
    xr.testing.assert_identical(hxsweep.open(cube), found)
    config["grid"]["draw"] = dict(reversed(draw.items()))
    with pytest.raises(hxsweep.InputError, match=r"the order in grid.draw"):
        hxsweep.run(config, cube)


def test_draws_out_of_range_are_counted_and_have_no_answer(cube):
    config = {
        "model": "exchanger",
        "outputs": ["effectiveness"],
        "grid": {"draw": {"samples": 1024, "c_ratio": {"uniform": [0.5, 1.5]}}},
        "fixed": {"arrangement": "parallel", "ntu": 1},
        "reduce": {"average": {"op": "mean", "of": "effectiveness", "over": "draw"}},
    }
    with pytest.warns(hxsweep.InputWarning, match="512 of the 1,024 draws of c_ratio are out of range"):
        found = hxsweep.run(config, cube).compute()
    np.testing.assert_array_equal(found.effectiveness.isnull(), found.c_ratio > 1)
    reason = "c_ratio is out of range for exchanger: it must be from 0 to 1"
    assert found.attrs["nan_counts"] == {"effectiveness": {reason: 512}, "average": {reason: 512}}


@pytest.mark.parametrize(
    ("axis", "cause"),
    [
        ({"cases": []}, "0 cases"),
        ({"cases": [{}]}, "no input"),
        ({"cases": [{"c_ratio": 1, "t_ratio": 2}, {"c_ratio": 1}]}, "case 2 has no 't_ratio'"),
        ({"cases": [{"c_ratio": 1}, {"c_ratio": 2}]}, "case 2: c_ratio = 2.0 is out of range"),
        ({"cases": [{"c_ration": 1}]}, "did you mean 'c_ratio'"),
        ({"cases": [{"c_ratio": [0, 1]}]}, "one value"),
        ({"cases": [{"c_ratio": 1, "own": "a"}] * 2}, "two are the same"),
        ({"cases": [{"ntu": 1}]}, "in both grid.ntu and grid.own"),
        ({"cases": "absent.csv"}, "absent.csv"),
        ({"samples": 8}, "1 to 64 inputs"),
        ({"samples": 0, "c_ratio": {"uniform": [0, 1]}}, "at least 1"),
        ({"samples": 8, "seed": -1, "c_ratio": {"uniform": [0, 1]}}, "seed"),
        ({"samples": 8, "c_ratio": {"normal": [0.5, -1]}}, "positive standard deviation"),
        ({"samples": 8, "c_ratio": {"uniform": [1, 1]}}, "low < high"),
        ({"samples": 8, "c_ratio": {"gauss": [1, 1]}}, "unknown c_ratio distribution"),
        ({"samples": 8, "c_ratio": 0.5}, "one distribution"),
        ({"samples": 8, "shells": {"uniform": [1, 3]}}, "cannot be sampled"),
        ({"fit": "a.nc"}, "samples = 1024"),
        ({"samples": 8, "fit": "absent.nc"}, "cannot read the fit"),
        ({"c_ratio": {"uniform": [0, 1]}}, "needs `samples`"),
    ],
    ids=json.dumps,
)
def test_bad_axes(axis, cause, cube):
    config = {"model": "exchanger", "grid": {"ntu": [1], "own": axis}, "fixed": {"arrangement": "parallel"}}
    with pytest.raises(hxsweep.InputError, match=cause) as refusal:
        hxsweep.run(config, cube)
    assert "grid.own" in str(refusal.value)
    assert not cube.exists()
