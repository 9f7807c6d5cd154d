"""The block-by-block counts, against plain loops over a made-up cube that is full of ties and gaps."""

import itertools
import tracemalloc

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy.stats import rankdata

import hxsweep
from hxsweep._compare import comparing, reading, study

SIZES = {"size": 9, "arrangement": 3, "load": 7, "site": 4}
SIGN = {"effectiveness": 1, "waste": -1, "profit": 1}


def made_up(gaps=True):
    random = np.random.default_rng(5)
    cube = xr.Dataset(
        coords={dim: np.arange(n) + 1.0 for dim, n in SIZES.items()} | {"arrangement": list("abc")}
    )
    dims = {"effectiveness": list(SIZES)[:3], "waste": list(SIZES), "profit": ["site", "arrangement", "size"]}
    for name, own in dims.items():
        values = random.integers(-3 * (name == "profit"), 6, [SIZES[dim] for dim in own]).astype(float)
        if name == "waste":
            values[random.random(values.shape) < 0.1] = np.inf
        if gaps:
            values[random.random(values.shape) < 0.1] = np.nan
        cube[name] = (own, values, {"better": "more" if SIGN[name] > 0 else "less"})
    return cube


def merits(cube):
    """Over load, site, size and arrangement."""
    full = xr.broadcast(cube)[0].transpose("load", "site", "size", "arrangement")
    return {name: full[name].values * sign for name, sign in SIGN.items()}


def order(a, b):
    return np.where(np.isnan(a) | np.isnan(b), np.nan, 1.0 * (a > b) - (a < b))


@pytest.fixture(scope="module")
def whole():
    return hxsweep.compare(made_up(), along="size")


@pytest.mark.parametrize("name", SIGN)
def test_trends(whole, name):
    moves = {key: order(m[:, :, 1:], m[:, :, :-1]) for key, m in merits(made_up()).items()}
    against, own = moves[name] * moves["effectiveness"], whole.sel(criterion=name)
    for key, signs, wanted in [
        ("improves", moves[name], 1),
        ("flat", moves[name], 0),
        ("contradicts", against, -1),
    ]:
        expected = (signs == wanted).sum(axis=(0, 1, 2)) / np.isfinite(signs).sum(axis=(0, 1, 2))
        np.testing.assert_allclose(own[key], expected)
    with np.errstate(invalid="ignore"):
        expected = (moves[name] == -1).sum(axis=1) / np.isfinite(moves[name]).sum(axis=1)
    np.testing.assert_allclose(own.worsens_map.transpose("load", "size", "arrangement")[:, 1:], expected)
    assert own.worsens_map.isel(size=0).isnull().all()


@pytest.mark.parametrize(("one", "other"), list(itertools.permutations(SIGN, 2)))
def test_agreement_and_winners(whole, one, other):
    rows = [merits(made_up())[name].reshape(-1, 3) for name in (one, other)]
    products, differ = [], []
    for first, second in zip(*rows, strict=True):
        products += [
            order(first[a], first[b]) * order(second[a], second[b]) for a, b in [(0, 1), (0, 2), (1, 2)]
        ]
        if not (np.isnan(first).all() or np.isnan(second).all()):
            differ.append(not ((first == np.nanmax(first)) & (second == np.nanmax(second))).any())
    alike, tied, opposed = (products.count(value) for value in (1, 0, -1))
    assert whole.rank_agreement.loc[one, other] == pytest.approx((alike - opposed) / (alike + opposed))
    assert whole.rank_ties.loc[one, other] == pytest.approx(tied / (alike + tied + opposed))
    assert whole.winners_differ.loc[one, other] == pytest.approx(np.mean(differ))


def test_mean_ranks_are_scipys_average_ranks():
    cube = made_up(gaps=False)
    result = hxsweep.compare(cube, along="size")
    for name, merit in merits(cube).items():
        ranks = rankdata(-merit.reshape(-1, 3), axis=1)
        np.testing.assert_allclose(result.mean_rank.loc[name], ranks.mean(axis=0))
        np.testing.assert_allclose(result.wins.loc[name], (ranks == 1).mean(axis=0))
        assert result.ties.loc[name] == pytest.approx((ranks.min(axis=1) > 1).mean())


@pytest.mark.parametrize("name", SIGN)
def test_choices_are_among_designs_that_every_criterion_can_judge(whole, name):
    merit = merits(made_up())
    judged = ~np.any([np.isnan(each) for each in merit.values()], axis=0)
    regrets = []
    for case in np.ndindex(7, 4):
        size, arrangement = max(map(tuple, np.argwhere(judged[case])), key=lambda at: merit[name][case][at])
        own = whole.sel(criterion=name).isel(load=case[0], site=case[1])
        assert (own.chosen_design, own.chosen_arrangement) == (size + 1, "abc"[arrangement])
        assert own.chosen_value.values.tolist() == [merit[n][case][size, arrangement] * SIGN[n] for n in SIGN]
        waste, least = own.chosen_value.loc["waste"].item(), -merit["waste"][case][judged[case]].max()
        regrets.append(0 if waste == least else 1 - least / waste)
    assert whole.mean_regret.loc[name, "waste"] == pytest.approx(np.mean(regrets))
    assert whole.worst_regret.loc[name, "waste"] == pytest.approx(max(regrets))


@pytest.mark.parametrize("values", [1, 150, 700])
@pytest.mark.parametrize("chunks", [None, {"size": 4, "load": 3, "arrangement": 1}, {"site": (1, 3)}])
def test_the_blocks_make_no_difference(whole, monkeypatch, values, chunks):
    monkeypatch.setattr(reading, "BLOCK_VALUES", values)
    monkeypatch.setattr(reading, "_SMALL", 0)
    cube = made_up().chunk(chunks) if chunks else made_up()
    xr.testing.assert_allclose(hxsweep.compare(cube, along="size"), whole)


def test_long_axes_are_sampled_in_maps_and_counted_whole_in_shares(whole, monkeypatch):
    for name, most in [("_KEPT_DESIGNS", 3), ("_KEPT_ACROSS", 4), ("_KEPT_CASES", 8)]:
        monkeypatch.setattr(study, name, most)
    monkeypatch.setattr(reading, "BLOCK_VALUES", 150)
    sampled = whole.sel(size=[1, 4, 7], load=[1, 3, 5, 7], site=[1, 3])
    xr.testing.assert_allclose(hxsweep.compare(made_up(), along="size"), sampled)


@pytest.mark.parametrize("shape", [(2, 4_000, 2_500), (2, 2, 5_000_000)])
def test_memory_is_a_fraction_of_the_cube_and_each_chunk_is_read_once(monkeypatch, shape):
    monkeypatch.setattr(reading, "BLOCK_VALUES", 2**19)
    monkeypatch.setattr(comparing, "_MOST_THREADS", 2)
    dims, reads = ("arrangement", "load", "size"), []

    def rising(block_info=None):
        reads.append(block_info[None]["chunk-location"])
        sizes = np.arange(*block_info[None]["array-location"][2], dtype=float)
        return np.broadcast_to(sizes, block_info[None]["chunk-shape"]).copy()

    chunks = da.core.normalize_chunks((1, 100, 2**17 // min(shape[1], 100)), shape)
    values = da.map_blocks(rising, chunks=chunks, meta=np.empty((0, 0, 0)))
    cube = xr.Dataset(
        {"effectiveness": (dims, values, {"better": "more"}), "waste": (dims, values, {"better": "less"})},
        {"arrangement": ["a", "b"], "load": np.arange(shape[1]), "size": np.arange(shape[2])},
    )
    tracemalloc.start()
    try:
        result = hxsweep.compare(cube, along="size")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.contradicts_overall.values.tolist() == [0, 1]
    assert peak < cube.nbytes / 3
    assert len(reads) == values.npartitions
