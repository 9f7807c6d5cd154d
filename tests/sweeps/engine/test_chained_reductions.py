"""Sums, quantiles, weights, and reductions that use other reductions, against NumPy on the whole grid."""

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep import InputError

AREA, PRICE, HOUR = np.linspace(1, 30, 59), np.array([0.1, 0.2, 0.4]), np.arange(700.0)
GRID = {"area": AREA, "hour": HOUR, "price": PRICE}


def plant(area, hour):
    load = 10 + 6 * np.sin(hour / 17) + hour / 300
    return {"power": load / (1 - np.exp(-area / 8)), "lift": np.sqrt(load - 5) * area}


with np.errstate(invalid="ignore"):
    POWER, LIFT = plant(AREA[:, None], HOUR).values()

YEAR = {
    "model": plant,
    "grid": GRID,
    "outputs": ["total", "regret", "relative"],
    "derived": {"total": "price * energy + 40 * area", "regret": "total - least", "relative": "power / peak"},
    "reduce": {
        "best": {"op": "argmin", "of": "total", "over": "area", "where": "peak < 30", "report": ["energy"]},
        "least": {"op": "min", "of": "total", "over": "area"},
        "energy": {"op": "sum", "of": "power", "over": "hour"},
        "peak": {"op": "quantile", "q": 0.99, "of": "power", "over": "hour"},
        "robust": {"op": "max", "of": "regret", "over": "price"},
        "safest": {"op": "argmin", "of": "robust", "over": "area"},
        "busy": {"op": "share", "where": "power > 0.9 * peak", "over": "hour"},
    },
}


def assert_is_the_year(cube):
    energy, peak = POWER.sum(1), np.quantile(POWER, 0.99, axis=1)
    total = PRICE * energy[:, None] + 40 * AREA[:, None]
    best, regret = np.where(peak[:, None] < 30, total, np.inf).argmin(0), total - total.min(0)
    np.testing.assert_allclose(cube.energy, energy, rtol=1e-13)
    np.testing.assert_allclose(cube.total, total, rtol=1e-13)
    np.testing.assert_allclose(cube.regret, regret, atol=1e-9)
    np.testing.assert_allclose(cube.relative, POWER / peak[:, None], rtol=1e-13)
    np.testing.assert_allclose(cube.best_energy, energy[best], rtol=1e-13)
    np.testing.assert_allclose(cube.busy, (0.9 * peak[:, None] < POWER).mean(1), rtol=1e-13)
    np.testing.assert_array_equal(cube.best, AREA[best])
    assert cube.safest == AREA[regret.max(1).argmin()]
    assert (cube.total.dims, cube.best.dims) == (("area", "price"), ("price",))


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr("hxsweep._engine.reduction.BLOCK_POINTS", 3000)
    monkeypatch.setattr("hxsweep._engine.reduction._CHUNK_POINTS", 16)


def test_a_chain_is_the_same_stored_lazy_sliced_and_from_its_own_record(tmp_path, small_pieces):
    stored = hxsweep.run(YEAR, tmp_path / "a.zarr").compute()
    assert_is_the_year(stored)
    xr.testing.assert_equal(hxsweep.sweep(**YEAR), stored)
    xr.testing.assert_equal(hxsweep.run(stored.attrs["config"], tmp_path / "b.zarr"), stored)
    lazy = xr.open_dataset(stored.attrs["config"], engine="hxsweep")
    points = {"area": xr.DataArray([7, 3], dims="p"), "price": xr.DataArray([2, 0], dims="p")}
    for places in ({"area": [40, 2, 2], "price": 1, "hour": slice(5, 9)}, points):
        xr.testing.assert_equal(lazy.isel(places), stored.isel(places))


def test_shards_in_any_order_complete_a_chain_and_repair_mends_it(tmp_path, small_pieces, cli):
    path = tmp_path / "a.zarr"
    done = [hxsweep.run(YEAR, path, shard=f"{k}/3").attrs["complete"] for k in (2, 0, 1)]
    assert done == [False, False, True]
    assert_is_the_year(hxsweep.open(path))
    assert cli("verify", path).status == 0
    (path / "energy/c/1").write_bytes(b"broken")
    (path / "safest/c").unlink()
    assert cli("verify", path, "--repair").status == 0
    assert_is_the_year(hxsweep.open(path))


def test_a_later_run_adds_what_uses_a_stored_reduction(tmp_path):
    first = {"model": plant, "grid": {"area": AREA, "hour": HOUR}, "outputs": []}
    first["reduce"] = {"energy": YEAR["reduce"]["energy"]}
    hxsweep.run(first, tmp_path / "a.zarr")
    first["reduce"]["least"] = {"op": "min", "of": "energy", "over": "area"}
    assert hxsweep.run(first, tmp_path / "a.zarr").least.values == pytest.approx(
        POWER.sum(1).min(), rel=1e-13
    )


def reduced(**entries):
    return hxsweep.sweep(plant, {"area": AREA, "hour": HOUR}, outputs=[], reduce=entries).compute()


def test_a_sum_is_nan_unless_where_excludes_the_nan():
    lift = {"op": "sum", "of": "lift", "over": "hour"}
    cube = reduced(all=lift, some=lift | {"where": "lift > 0"}, none=lift | {"where": "lift < 0"})
    assert np.isnan(LIFT).any()
    assert cube["all"].isnull().all()
    np.testing.assert_allclose(cube.some, np.nansum(LIFT, 1), rtol=1e-13)
    assert (cube.none == 0).all()


def test_weights_from_a_column_of_cases_carry_their_unit():
    inlets, hours = np.array([300.0, 290, 280]), np.array([1000.0, 5000, 2760])
    cases = [{"t_cold_in": t, "hours": f"{h} h"} for t, h in zip(inlets, hours, strict=True)]
    fixed = {"arrangement": "counterflow", "c_hot": 1000, "c_cold": 1000, "t_hot_in": 320, "ua": 1000}
    weighted = {"of": "duty", "over": "bin", "weights": "hours"}
    reduce = {
        "heat": weighted | {"op": "sum"},
        "usual": weighted | {"op": "mean"},
        "steps": weighted | {"op": "sum", "weights": "15 min"},
        "cold": {"op": "share", "where": "t_cold_in < '10 degC'", "over": "bin", "weights": "hours"},
        "outlet": {"op": "mean", "of": "t_cold_out", "over": "bin"},
        "swing": {"op": "std", "of": "t_cold_out", "over": "bin"},
    }
    derived = {
        "enough": "heat > '140 MWh'",
        "plenty": "heat > '141 MWh'",
        "steady": "swing < '5 degC'",
        "wild": "swing < '4 degC'",
        "rise": "t_cold_out - outlet",
    }
    cube = hxsweep.sweep("rating", {"bin": {"cases": cases}}, fixed, derived=derived, reduce=reduce).compute()
    duty = 500 * (320 - inlets)
    assert cube.heat == pytest.approx(duty @ hours * 3600, rel=1e-13)  # 140.2 MWh
    assert cube.usual == pytest.approx(np.average(duty, weights=hours), rel=1e-13)
    assert cube.steps == pytest.approx(duty.sum() * 900, rel=1e-13)
    assert cube.cold == pytest.approx(2760 / 8760, rel=1e-13)
    assert [cube[name].units for name in ("heat", "usual", "steps", "rise")] == ["J", "W", "J", "K"]
    assert [bool(cube[name]) for name in ("enough", "plenty", "steady", "wild")] == [True, False, True, False]
    assert "difference" in cube.rise.units_metadata


def test_weights_from_a_file(tmp_path):
    (tmp_path / "bins.csv").write_text("hour,days\n0,10\n500,30\n")
    grid = {"area": AREA, "bin": {"cases": str(tmp_path / "bins.csv")}}
    reduce = {"energy": {"op": "sum", "of": "power", "over": "bin", "weights": "24 * days"}}
    cube = hxsweep.sweep(plant, grid, derived={"cost": "0.1 * energy"}, reduce=reduce)
    np.testing.assert_allclose(cube.cost, POWER[:, [0, 500]] @ [24, 72], rtol=1e-13)


@pytest.mark.parametrize("most_sorted", [2**22, 20], ids=["sorted", "narrowed"])
def test_quantiles_are_numpys(monkeypatch, most_sorted):
    monkeypatch.setattr("hxsweep._engine.quantiles.MOST_SORTED", most_sorted)
    monkeypatch.setattr("hxsweep._engine.quantiles._BIN_BITS", 12)
    shares, grid = [0, 0.013, 0.5, 0.99, 1], {"area": AREA[:3], "hour": HOUR}
    derived = {"signed": "lift - 3", "tied": "floor(hour / 350) - area"}
    for name in derived:
        reduce = {
            f"q{k}": {"op": "quantile", "q": q, "of": name, "over": "hour"} for k, q in enumerate(shares)
        }
        reduce["none"] = reduce["q2"] | {"where": "hour < 0"}
        cube = hxsweep.sweep(plant, grid, outputs=[name], derived=derived, reduce=reduce).compute()
        found = [cube[f"q{k}"] for k in range(len(shares))]
        np.testing.assert_allclose(found, np.nanquantile(cube[name], shares, axis=1), rtol=1e-14)
        assert cube.none.isnull().all()


def test_a_reduction_may_size_the_exchanger():
    fixed = {"arrangement": "counterflow", "c_hot": 1000, "c_cold": 1000, "t_hot_in": 330}
    reduce = {"coldest": {"op": "min", "of": "t_cold_in", "over": "t_cold_in"}}
    derived = {"ua": "20 * (330 - coldest)"}
    cube = hxsweep.sweep("rating", {"t_cold_in": [290, 280]}, fixed, ["duty"], derived=derived, reduce=reduce)
    np.testing.assert_allclose(cube.duty, [20000, 25000], rtol=1e-13)


SUM = {"op": "sum", "of": "power", "over": "hour"}


@pytest.mark.parametrize(
    ("reduce", "derived", "message"),
    [
        ({"a": SUM | {"of": "b"}, "b": SUM | {"of": "a"}}, {}, "in a cycle: . -> . -> ."),
        ({"a": SUM | {"of": "c"}}, {"c": "power / a"}, "in a cycle: a -> a"),
        ({"a": SUM | {"where": "power < a"}}, {}, "in a cycle: a -> a"),
        ({"a": SUM | {"op": "quantile"}}, {"c": "2 * a"}, "reduce.a: missing 'q'"),
        ({"a": SUM | {"op": "quantile", "q": 99}}, {}, "q must be one number from 0 to 1"),
        ({"a": SUM | {"q": 0.5}}, {}, "q is for quantile"),
        ({"a": SUM | {"op": "min", "weights": "hour"}}, {}, "weights are for sum, mean and share"),
        ({"a": SUM | {"weights": "huor"}}, {}, "reduce.a: weights: unknown name 'huor'"),
        ({"a": SUM, "b": SUM | {"of": "a"}}, {}, "a does not depend on 'hour'"),
        (
            {"a": {"op": "pareto", "of": {"power": "min", "lift": "max"}, "over": "area"}},
            {"c": "a_lift"},
            "of its own",
        ),
    ],
)
def test_bad_entries_are_refused_and_nothing_is_written(tmp_path, reduce, derived, message):
    config = {"model": plant, "grid": {"area": AREA, "hour": HOUR}, "reduce": reduce, "derived": derived}
    with pytest.raises(InputError, match=message):
        hxsweep.run(config, tmp_path / "a.zarr")
    assert not list(tmp_path.iterdir())


DRAWS = {"draw": {"samples": 256, "x": {"uniform": [1, 2]}, "y": {"uniform": [3, 7]}}}


def test_sobol_indices_of_a_constant_but_for_rounding_are_nan():
    def noisy(x, y):
        return {"one": (x * y + x) / (y + 1) / x, "zero": (x + y) * 0.1 - 0.1 * x - 0.1 * y, "small": 1e9 + x}

    reduce = {f"s_{name}": {"op": "sobol", "of": name, "over": "draw"} for name in ("one", "zero", "small")}
    cube = hxsweep.sweep(noisy, DRAWS, reduce=reduce).compute()
    assert cube.one.std() > 0 < cube.zero.std()
    assert cube[["s_one_first", "s_one_total", "s_zero_first", "s_zero_total"]].to_array().isnull().all()
    np.testing.assert_allclose(cube.s_small_total, [1, 0], atol=0.02)


def test_sobol_indices_of_a_reduction_are_refused():
    reduce = {"a": {"op": "sum", "of": "f", "over": "z"}, "s": {"op": "sobol", "of": "a", "over": "draw"}}
    with pytest.raises(InputError, match="the reduction a is known only at"):
        hxsweep.sweep(lambda x, y, z: {"f": x * y * z}, DRAWS | {"z": [1, 2]}, reduce=reduce)
