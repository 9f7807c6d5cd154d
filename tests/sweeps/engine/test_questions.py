"""Conditions, reports, deviations, shares and fronts, against NumPy on the whole grid."""

import json
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep._engine.fronts import front_of

AXES = {
    "x": np.linspace(0, 2, 41),
    "kind": ["a", "b"],
    "k": np.array([0.0, 1, 2]),
    "y": np.linspace(-0.2, 3, 333),
}


def design(x, y, k, kind="a"):
    cost = np.floor(50 * ((x - 1) ** 2 + (y - k) ** 2 + (0.3 if kind == "a" else 0.2 * x)))  # many ties
    return {"cost": cost, "duty": x * np.sqrt(y), "size": x + y, "small": x + y < 2}


@pytest.fixture(scope="module")
def whole():
    x, k, y = (xr.DataArray(AXES[name], {name: AXES[name]}) for name in "xky")
    with np.errstate(invalid="ignore"):
        cubes = [xr.Dataset(design(x, y, k, kind)) for kind in AXES["kind"]]
    (cube,) = xr.broadcast(xr.concat(cubes, xr.DataArray(AXES["kind"], dims="kind", name="kind")))
    return cube.transpose(*AXES)


def ask(path, **reduce):
    """Stored, lazy and sliced, it has the same bits."""
    config = {"model": design, "grid": AXES, "outputs": [], "reduce": reduce}
    stored, lazy = hxsweep.run(config, path).compute(), hxsweep.sweep(**config)
    xr.testing.assert_equal(lazy, stored)
    xr.testing.assert_equal(xr.open_dataset(config, engine="hxsweep").isel(k=1), stored.isel(k=1))
    return stored


@pytest.fixture(params=[2**21, 5000], ids=["one block", "many blocks"])
def blocks(request, monkeypatch):
    monkeypatch.setattr("hxsweep._engine.reduction.BLOCK_POINTS", request.param)


@pytest.mark.parametrize("over", [["x"], ["x", "kind", "y"]], ids="+".join)
def test_every_op_under_a_condition(over, whole, blocks, cube, cli):
    where = "duty >= k and (size < 3 or kind == 'b')"
    entry = {"of": "cost", "over": over, "where": where}
    found = ask(
        cube,
        **{op: {"op": op, **entry} for op in ("max", "mean", "std")},
        best={"op": "argmin", **entry, "report": ["duty", "small", "k"]},
        share={"op": "share", "over": over, "where": where},
    )
    holds = (whole.duty >= whole.k) & ((whole["size"] < 3) | (whole.kind == "b"))
    cost = whole.cost.where(holds)
    with warnings.catch_warnings(action="ignore"):  # slices that are all NaN
        expected = {op: getattr(cost, op)(over) for op in ("max", "mean", "std")} | {
            "share": holds.mean(over)
        }
    for name, values in expected.items():
        xr.testing.assert_allclose(found[name], values.transpose(*found[name].dims), rtol=1e-12, atol=1e-13)
    flat = whole.assign(cost=cost.fillna(np.inf)).stack(flat=over, create_index=False)
    winners = flat.isel(flat=flat.cost.argmin("flat"))
    for name in ("x", "duty", "small", "k"):
        wanted = winners[name].where(holds.any(over)).transpose(*found.best_duty.dims)
        np.testing.assert_array_equal(found["best" if [name] == over else f"best_{name}"], wanted)
    assert found.attrs["excluded_counts"]["max"] == {
        "duty >= k": (~(whole.duty >= whole.k)).sum(),
        "size < 3 or kind == 'b'": (~((whole["size"] < 3) | (whole.kind == "b"))).sum(),
    }
    assert "intact" in cli("verify", cube).out


def test_flags_nans_and_an_axis_that_only_the_condition_has(whole, cube):
    found = ask(
        cube,
        often={"op": "mean", "of": "small", "over": ["x", "y"]},
        most={"op": "max", "of": "duty", "over": ["x", "y"], "where": "size < k"},
    )
    assert found.often == pytest.approx(whole.small.mean().item(), rel=1e-15)
    np.testing.assert_array_equal(
        found.most, whole.duty.where(whole["size"] < whole.k).max(["x", "y", "kind"])
    )
    assert sum(found.attrs["nan_counts"]["most"].values()) == whole.duty.isnull().sum() / 2


def test_a_deviation_is_accurate_far_from_zero_and_is_a_difference():
    grid = {"t_hot_in": {"start": 1e9, "stop": 1e9 + 1, "num": 300_001}}
    reduce = {"spread": {"op": "std", "of": "t_hot_in", "over": "t_hot_in"}}
    fixed = {"t_cold_in": 300, "t_hot_out": 400, "t_cold_out": 350}
    cube = hxsweep.sweep("terminals", grid, fixed, [], reduce=reduce)
    assert float(cube.spread) == pytest.approx(np.std(cube.t_hot_in.values - 1e9), rel=1e-7)
    assert "difference" in cube.spread.attrs["units_metadata"]


def undominated(points):
    """The places of the rows that no other beats, and that no earlier one equals."""
    return [
        at
        for at, point in enumerate(points)
        if not ((points <= point).all(1) & ((points < point).any(1) | (np.arange(len(points)) < at))).any()
    ]


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_fronts_of_random_points_with_ties_and_infinities(objectives):
    rng = np.random.default_rng(objectives)
    points = rng.integers(0, 60, (4500, objectives)).astype(float)
    points[:, -1] -= points[:, :-1].sum(1)
    points[rng.random(points.shape) < 0.01] = np.inf
    found = front_of(np.vstack([np.arange(len(points)), np.zeros(len(points)), points.T]))
    assert sorted(found[0]) == undominated(points)


@pytest.mark.parametrize("of", [{"duty": "max", "cost": "min"}, {"cost": "min", "duty": "max", "x": "min"}])
def test_fronts_are_exact_sorted_and_padded(of, whole, blocks, cube, cli):
    found = ask(
        cube, front={"op": "pareto", "of": of, "over": ["x", "kind", "y"], "where": "size < 1 + k / 4"}
    )
    lengths = []
    for k in AXES["k"]:
        table = whole.sel(k=k).to_dataframe(["x", "kind", "y"]).reset_index().dropna()
        table = table[table["size"] < 1 + k / 4]
        signed = table[list(of)].to_numpy() * [1 if sense == "min" else -1 for sense in of.values()]
        wanted = table.iloc[undominated(signed)]
        ours = found.sel(k=k).dropna("front", subset=["front_cost"])
        names = ["x", "kind", "y", "cost", "duty"]
        assert set(zip(*(ours[f"front_{name}"].values for name in names), strict=True)) == set(
            wanted[names].itertuples(index=False, name=None)
        )
        assert (np.diff(ours[f"front_{next(iter(of))}"]) >= 0).all()
        lengths.append(len(wanted))
    assert found.sizes["front"] == max(lengths) > min(lengths)
    assert xr.open_zarr(cube).sizes["front"] == max(lengths)
    assert "intact" in cli("verify", cube).out


LARGE = {
    "model": "exchanger",
    "outputs": [],
    "grid": {
        "c_ratio": {"start": 0.1, "stop": 1, "num": 90},
        "ntu": {"start": 0.1, "stop": 5, "num": 1000},
        "t_ratio": {"start": 1.2, "stop": 2, "num": 100},
    },
    "fixed": {"arrangement": "counterflow"},
    "derived": {"loss": "entropy_number * (1.1 + sin(9 * t_ratio)) + ntu * (c_ratio - 0.4)**2"},
}
LARGE["reduce"] = {
    "front": {"op": "pareto", "of": {"loss": "min", "effectiveness": "max"}, "over": list(LARGE["grid"])},
    "spread": {"op": "std", "of": "loss", "over": list(LARGE["grid"]), "where": "ntu > 1"},
}


def test_parts_survive_shards_damage_and_a_lost_root(cube, cli, command):
    words = command(LARGE)
    assert "unfinished" in cli(*words, "--shard", "1/2").err
    assert "spread: `ntu > 1` excluded 1,656,000 of 9,000,000 points" in cli(*words).out
    found = hxsweep.open(cube).compute()
    xr.testing.assert_equal(hxsweep.sweep(**LARGE), found)
    whole = hxsweep.sweep(**LARGE | {"outputs": ["loss", "effectiveness"], "reduce": {}}).compute()
    assert found.spread == pytest.approx(whole.loss.sel(ntu=slice(1, None)).values.std(), rel=1e-12)
    loss, gain = whole.loss.min("t_ratio").values.ravel(), whole.effectiveness.values.ravel()
    order = np.lexsort([-gain, loss])
    np.testing.assert_array_equal(found.front_effectiveness, np.unique(np.maximum.accumulate(gain[order])))

    shutil.copy(cube / "front_ntu/c/0", cube / "front_t_ratio/c/0")
    (cube / "front_loss/zarr.json").write_text("{")
    assert "front_t_ratio/c/0" in cli("verify", cube).out
    assert cli("verify", cube, "--repair").status == 0
    xr.testing.assert_identical(hxsweep.open(cube), found)
    (cube / "zarr.json").write_text("{")
    assert cli(*words).status == 0
    xr.testing.assert_identical(hxsweep.open(cube), found)


def test_a_front_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("hxsweep._config.sweep.MOST_ON_A_FRONT", 10)
    reduce = {"front": {"op": "pareto", "of": {"size": "min", "y": "max"}, "over": ["x", "y"]}}
    with pytest.raises(hxsweep.InputError, match=r"reduce.front: a front has more than 10 points"):
        hxsweep.sweep(design, AXES, reduce=reduce)


def doubtful(x, y):
    return {"gain": x * y, "in_range": x + y < 4}


def test_doubts_are_counted_whether_or_not_they_are_asked_for(cube, cli):
    x, y = np.meshgrid(AXES["x"], AXES["y"], indexing="ij")
    config = {
        "model": doubtful,
        "grid": {name: AXES[name] for name in "xy"},
        "outputs": ["gain"],
        "reduce": {"best": {"op": "argmax", "of": "gain", "over": "y"}},
        "store": {"chunks": {"x": 7, "y": 100}},
    }
    outside, winners = (x + y >= 4).sum(), (x + y >= 4)[:, -1].sum()
    with pytest.warns(
        hxsweep.InputWarning, match=f"(?s)at {outside:,} points: .* {winners} points that won"
    ) as caught:
        hxsweep.run(config, cube, shard="0/2")
        found = hxsweep.run(config, cube)
    assert len(caught) == 1
    counts = {name: sum(each.values()) for name, each in found.attrs["doubt_counts"].items()}
    assert counts == {"gain": outside, "best": outside}
    assert not any(found.attrs["nan_counts"].values())
    with pytest.warns(hxsweep.InputWarning) as caught:
        hxsweep.plot(cube, "best")
    assert "won in best" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"where": "dutty > 1"}, "unknown name 'dutty'; did you mean 'duty'"),
        ({"where": "duty"}, "is a number, not a condition"),
        ({"where": 3}, "must be a condition in quotes"),
        ({"where": "kind == 3"}, "not a number"),
        ({"op": "mean", "report": "duty"}, "mean has none"),
        ({"report": ["dutty"]}, "did you mean 'duty'"),
        ({"op": "share"}, "missing 'where'"),
        ({"op": "pareto"}, "2 to 8 objectives"),
        ({"op": "pareto", "of": {"cost": "min", "duty": "most"}}, "unknown sense"),
        ({"op": "sobol"}, "one sample axis"),
        ({"of": "kind"}, "is a label"),
        ({"of": "duty", "over": "k"}, "does not depend on 'k'"),
    ],
    ids=json.dumps,
)
def test_bad_entries(entry, cause, cube):
    reduce = {"best": {"op": "min", "of": "cost", "over": "x"} | entry}
    with pytest.raises(hxsweep.InputError, match=f"reduce.best: .*{cause}"):
        hxsweep.run({"model": design, "grid": AXES, "reduce": reduce}, cube)
    assert not cube.exists()
