"""`exchanger` against its reference table, the textbook formulas in mpmath, ht, and the papers' claims."""

import itertools

import ht
import mpmath as mp
import numpy as np
import pytest
from scipy.special import exprel

import hxsweep
from graphs import compiled
from hxkernels._graph import derivative
from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxsweep._models.exchanger import merits
from reference_tables import assert_close, assert_matches_table


def exact_crossflow(n, c):
    """The defining sum, with each P(k, x) as 1 less a running Poisson sum."""
    terms, tails, total = [mp.exp(-n), mp.exp(-c * n)], [mp.mpf(1), mp.mpf(1)], 0
    for k in range(1, int(c * n + 25 * mp.sqrt(c * n) + 90)):
        tails = [tail - term for tail, term in zip(tails, terms, strict=True)]
        terms = [terms[0] * n / k, terms[1] * c * n / k]
        total += tails[0] * tails[1]
    return total / (c * n)


TEXTBOOK = {
    "counterflow": lambda n, c: (
        n / (1 + n) if c == 1 else -mp.expm1(n * (c - 1)) / (1 - c * mp.exp(n * (c - 1)))
    ),
    "parallel": lambda n, c: (1 - mp.exp(-n * (1 + c))) / (1 + c),
    "crossflow": exact_crossflow,
    "crossflow_approx": lambda n, c: 1 - mp.exp(n ** mp.mpf("0.22") * mp.expm1(-c * n ** mp.mpf("0.78")) / c),
    "crossflow_cmin_mixed": lambda n, c: 1 - mp.exp(mp.expm1(-c * n) / c),
    "crossflow_cmax_mixed": lambda n, c: (1 - mp.exp(c * mp.expm1(-n))) / c,
    "crossflow_mixed": lambda n, c: 1 / (-1 / mp.expm1(-n) - c / mp.expm1(-c * n) - 1 / n),
    "shell_and_tube": lambda n, c: 2 / (1 + c + mp.hypot(1, c) * mp.coth(n * mp.hypot(1, c) / 2)),
}


def exact_outputs(arrangement, n, c, t, hot, shells, a):
    if c == 0:
        e = -mp.expm1(-n)
    else:
        e = TEXTBOOK[arrangement](n / shells, c)
        if shells > 1 and 1 - e > 1e-60:
            x = ((1 - e * c) / (1 - e)) ** shells
            e = shells * e / (1 + (shells - 1) * e) if c == 1 else (x - 1) / (x - c)

    def scaled_log(x, share):
        return mp.log1p(share * x) / share if share else x

    q, r = e * (t - 1), 1 / e - (1 + c) / 2
    given, gained = -scaled_log(-q / t, 1 if hot else c), scaled_log(q, c if hot else 1)
    cold, warm = q - a * gained, q - a * given
    factor = mp.nan
    if 1 - e > 1e-6:
        factor = (e / (1 - e) if c == 1 else mp.log((1 - c * e) / (1 - e)) / (1 - c)) / n
    return {
        "effectiveness": e,
        "resistance": r,
        "conductance": 1 / r,
        "resistance_factor": n * r,
        "efficiency": 1 / (n * r),
        "entransy_number": r * e,
        "resistance_cmax": r / c if c else mp.inf,
        "lmtd_factor": factor,
        "entropy_number": gained - given,
        "entropy_per_heat": (gained - given) / q,
        "exergy_efficiency": cold / warm if cold >= 0 else warm / cold if warm <= 0 else mp.nan,
    }


def test_reference_table():
    assert_matches_table("exchanger", effectiveness=1e-13)


@pytest.mark.parametrize("arrangement", TEXTBOOK)
def test_every_output_across_the_whole_range(arrangement):
    random = np.random.default_rng(2)
    edges = itertools.product(
        [1e-12, 1e-3, 0.4, 11.9, 12.1, 60, 760, 1e4], [0, 1e-12, 1e-4, 0.3, 0.99, 1 - 1e-12, 1]
    )
    spread = zip(10 ** random.uniform(-3, 3, 150), random.random(150) ** 2, strict=True)
    ntu, c_ratio = np.array([*edges, *spread]).T
    t_ratio = 1 + random.choice([1e-12, 1e-6, 0.01, 0.41, 0.99, 1.01, 9, 1e4], ntu.size)
    hot, shells = random.random(ntu.size) < 0.5, random.choice([1, 1, 2, 7], ntu.size)
    ambient = random.choice([1, 0.9, 1.05, 3], ntu.size)
    actual = hxsweep.evaluate(
        "exchanger",
        arrangement=arrangement,
        ntu=ntu,
        c_ratio=c_ratio,
        t_ratio=t_ratio,
        min_stream=np.where(hot, "hot", "cold"),
        shells=shells,
        ambient_ratio=ambient,
    )
    with mp.workdps(120):
        points = zip(ntu, c_ratio, t_ratio, hot * 1.0, shells * 1.0, ambient, strict=True)
        rows = [exact_outputs(arrangement, *map(mp.mpf, point)) for point in points]
    assert actual.keys() - rows[0].keys() == ({"in_range"} if arrangement == "crossflow_approx" else set())
    for name in rows[0]:
        values = actual[name]
        expected = np.array([row[name] for row in rows], float)
        checked = ~np.isnan(expected) if name == "lmtd_factor" else ...
        assert_close(values[checked], expected[checked], 1e-13 if name == "effectiveness" else 1e-10, name)
    assert ((actual["lmtd_factor"] > 0) & (actual["lmtd_factor"] <= 1)).all()


@pytest.mark.parametrize(
    ("arrangement", "subtype"),
    [
        ("counterflow", "counterflow"),
        ("parallel", "parallel"),
        ("crossflow", "crossflow"),
        ("crossflow_approx", "crossflow approximate"),
        ("crossflow_hot_mixed", "crossflow, mixed Cmin"),
        ("crossflow_cold_mixed", "crossflow, mixed Cmax"),
        ("shell_and_tube", "S&T"),
    ],
)
def test_agrees_with_ht(arrangement, subtype):
    ntu, c_ratio = np.random.default_rng(3).uniform([0.1, 0.05], [8, 0.95], (20, 2)).T
    actual = hxsweep.evaluate("exchanger", "effectiveness", arrangement=arrangement, ntu=ntu, c_ratio=c_ratio)
    expected = [ht.effectiveness_from_NTU(n, c, subtype) for n, c in zip(ntu, c_ratio, strict=True)]
    assert_close(actual["effectiveness"], expected, 1e-9)


@pytest.fixture(scope="module")
def cube():
    grid = {
        "arrangement": [*TEXTBOOK, "crossflow_hot_mixed", "crossflow_cold_mixed"],
        "c_ratio": [0, 1e-300, 1e-12, 0.25, 0.5, 1 - 1e-16, 1],
        "ntu": [0, 1e-300, *np.geomspace(1e-3, 1e4, 300)],
        "t_ratio": [1, 1 + 2e-16, 2, 1e9],
        "min_stream": ["hot", "cold"],
    }
    return hxsweep.sweep("exchanger", grid).compute()


def test_limits_are_ordinary_points(cube):
    assert not any(cube[name].isnull().any() for name in cube)
    limits = {
        "effectiveness": 0,
        "resistance": np.inf,
        "conductance": 0,
        "resistance_factor": 1,
        "lmtd_factor": 1,
    }
    for name, value in limits.items():
        assert (cube[name].sel(ntu=0) == value).all(), name
    assert (cube.entropy_number.sel(t_ratio=1) == 0).all()
    assert (cube.entropy_per_heat.sel(ntu=0, t_ratio=2) == 0.5).all()
    assert (cube.lmtd_factor.sel(arrangement="counterflow") == 1).all()
    assert (cube.lmtd_factor.sel(c_ratio=0) == 1).all()
    assert_close(cube.effectiveness.sel(ntu=1e-300), 1e-300, 1e-15)
    at, beside = (cube.exergy_efficiency.isel(t_ratio=place) for place in (0, 1))
    np.testing.assert_allclose(at, beside, rtol=1e-12, atol=1e-15)


def test_bounds_hold_everywhere(cube):
    for name in ("effectiveness", "efficiency", "lmtd_factor", "exergy_efficiency"):
        assert ((cube[name] >= 0) & (cube[name] <= 1)).all(), name
    assert (cube.entropy_number >= 0).all()
    assert (cube.resistance_factor >= 1).all()


def test_resistance_falls_as_effectiveness_rises(cube):
    rise, fall = cube.effectiveness.diff("ntu"), -cube.resistance.diff("ntu")
    assert (np.sign(rise) == np.sign(fall)).where(abs(rise) > 1e-14, True).all()


def test_conductance_ranks_the_arrangements_and_has_the_stated_limits(cube):
    conductance = cube.conductance.sel(min_stream="hot")
    ranked = conductance.sel(arrangement=["counterflow", "crossflow", "parallel"], c_ratio=[0.25, 0.5, 1])
    assert (ranked.isel(ntu=slice(2, 180)).diff("arrangement") < 0).all()
    assert_close(conductance.sel(c_ratio=0).isel(ntu=-1), 2, 1e-15)
    assert_close(conductance.sel(arrangement="parallel", c_ratio=1).isel(ntu=-1), 1, 1e-15)
    parallel = cube.effectiveness.sel(arrangement="parallel", min_stream="hot").isel(ntu=-1)
    assert_close(parallel, 1 / (1 + cube.c_ratio), 1e-15)


@pytest.mark.parametrize("stream", ["hot", "cold"])
def test_entropy_peaks_at_one_over_one_plus_c(stream):
    fixed = {"arrangement": "counterflow", "c_ratio": 0.5, "t_ratio": 2, "min_stream": stream}
    out = hxsweep.evaluate("exchanger", ntu=np.linspace(0, 5, 5001), **fixed)
    assert out["effectiveness"][out["entropy_number"].argmax()] == pytest.approx(2 / 3, abs=2e-4)
    half, full = hxsweep.evaluate("exchanger", ntu=[2 * np.log(1.5), 1e4], **fixed)["entropy_number"]
    assert half == pytest.approx({"hot": 0.1586, "cold": 0.1384}[stream], abs=5e-5)
    assert full == pytest.approx(np.log(9 / 8), rel=1e-14)


@pytest.mark.parametrize("arrangement", ["crossflow", "crossflow_hot_mixed"])
def test_a_point_does_not_depend_on_its_neighbours(arrangement):
    random = np.random.default_rng(4)
    inputs = {
        "ntu": 10 ** random.uniform(-6, 3, 3001),
        "c_ratio": random.random(3001),
        "shells": random.choice([1, 1, 1, 2], 3001),
        "min_stream": random.choice(["hot", "cold"], 3001),
    }
    order = np.lexsort([inputs["ntu"], inputs["shells"], inputs["min_stream"]])
    mixed = hxsweep.evaluate("exchanger", "effectiveness", arrangement=arrangement, **inputs)
    alike = hxsweep.evaluate(
        "exchanger", "effectiveness", arrangement=arrangement, **{k: v[order] for k, v in inputs.items()}
    )
    np.testing.assert_array_equal(mixed["effectiveness"][order], alike["effectiveness"])


def test_sizing_keeps_the_entropy_of_an_almost_reversible_exchanger():
    e = 1 - 1e-12
    out = hxsweep.evaluate(
        "sizing", "entropy_number", arrangement="counterflow", effectiveness=e, c_ratio=1, t_ratio=2
    )
    assert_close(out["entropy_number"], np.log1p(e * (1 - e) / 2), 1e-10)


def test_a_reversible_exchanger_is_no_better_than_perfect():
    perfect = {"arrangement": "counterflow", "effectiveness": 1, "c_ratio": 1}
    out = hxsweep.evaluate("sizing", "exergy_efficiency", t_ratio=np.linspace(1.1, 3, 200), **perfect)
    assert_close(out["exergy_efficiency"], 1, 1e-13)
    assert out["exergy_efficiency"].max() <= 1


def test_a_nan_has_the_same_bits_in_a_large_array():
    point = {"arrangement": "parallel", "c_ratio": 1 - 1e-12, "t_ratio": 2}
    heat = np.resize([1.0, 0.3], 2**16)
    large, small = (hxsweep.evaluate("sizing", effectiveness=each, **point) for each in (heat, heat[:2]))
    for name, values in small.items():
        assert large[name][:2].tobytes() == values.tobytes(), name


@pytest.mark.parametrize("arrangement", TEXTBOOK)
def test_slopes_hold_at_the_limits(arrangement):
    random = np.random.default_rng(5)
    # The fit's factors have no finite slope at N = 0.
    sizes = [1e-4, 0.7, 9, 13] + [0, 1e-12] * (arrangement != "crossflow_approx")
    points = [
        (n, c, *map(random.choice, ([1 + 1e-9, 1.5, 9], [0, 1], [1, 3], [1, 0.9])))
        for n, c in itertools.product(sizes, [0, 1e-12, 0.3, 1 - 1e-12, 1])
    ]

    def exact(n, c, t, hot, shells, a):
        """Each output and its two slopes, a hair inside the limits."""
        n, c, step = n + mp.mpf("1e-30"), c + (1 - 2 * c) * mp.mpf("1e-35"), mp.mpf("1e-45")
        here, *there = (
            exact_outputs(arrangement, n + dn, c + dc, t, hot, shells, a)
            for dn, dc in [(0, 0), (step, 0), (0, step)]
        )
        return {
            name: [value, *((each[name] - value) / step for each in there)] for name, value in here.items()
        }

    with mp.workdps(150):
        rows = [exact(*(mp.mpf(float(each)) for each in point)) for point in points]
    names = list(rows[0]) if arrangement in ("crossflow", "shell_and_tube") else ["effectiveness"]

    def slopes(n, c, t, hot, shells, a):
        results = merits(
            arrangement, *ARRANGEMENTS[arrangement].whole(n, c, shells, 0), n, c, t - 1, 1 - hot, a - 1
        )
        return tuple(derivative(results[name], x) for name in names for x in (n, c))

    for name, actual in zip(
        names, np.reshape(compiled(slopes, *np.transpose(points)), (len(names), 2, -1)), strict=True
    ):
        value, *expected = np.array([row[name] for row in rows], float).T
        finite = abs(value) < 1e25
        assert (abs(actual - expected) <= 1e-10 * (np.abs(expected) + abs(value)) + 1e-25)[:, finite].all(), (
            name
        )


@pytest.mark.parametrize(
    "arrangement",
    [
        *TEXTBOOK,
        "tema_e3",
        "tema_h2_parallel",
        "plate_2_3",
        "plate_2_2_parallel_crossed",
        "air_6_1",
        "air_4_2",
    ],
)
@pytest.mark.filterwarnings("ignore::hxsweep.InputWarning")
def test_a_point_obeys_the_laws_or_is_flagged(arrangement):
    random, count = np.random.default_rng(6), 4000

    def drawn(edges, spread):
        return np.where(random.random(count) < 0.2, random.choice(edges, count), spread)

    n = drawn([0, 1e-300, 1e4], 10 ** random.uniform(-8, 4, count))
    c = drawn([0, 1e-300, 1e-12, 0.25, 0.5, 1 - 1e-12, 1], random.random(count))
    t = 1 + drawn([0, 2e-16, 1e9], 10 ** random.uniform(-6, 3, count))
    hot, a = random.random(count) < 0.5, drawn([1], 10 ** random.uniform(-1, 1, count))
    out = hxsweep.evaluate(
        "exchanger",
        arrangement=arrangement,
        ntu=n,
        c_ratio=c,
        t_ratio=t,
        min_stream=np.where(hot, "hot", "cold"),
        shells=random.choice([1, 1, 2, 7, 10**6], count),
        ambient_ratio=a,
        **({"shell_side": "hot"} if "tema" in arrangement else {}),
    )
    e, trusted = out["effectiveness"], out.get("in_range", np.full(count, True))
    assert trusted.all() or arrangement == "crossflow_approx"
    for name in ("effectiveness", "efficiency", "lmtd_factor", "entransy_number", "entropy_per_heat"):
        assert ((out[name] >= 0) & (out[name] <= 1 + 1e-15)).all(), name
    assert (out["entropy_number"] >= 0).all()
    exergy = out["exergy_efficiency"]
    assert np.where(np.isnan(exergy), (a > 1) & (a < t), (exergy >= 0) & (exergy <= 1)).all()
    best = n * exprel(-n * (1 - c)) / (1 + c * n * exprel(-n * (1 - c)))
    assert (e <= best * (1 + 2e-12))[trusted].all()
    # The entropy that the outlets of an energy balance carry away. Plain logarithms need a clear change.
    clear = (c > 1e-3) & (e > 1e-3) & (t > 1.01) & (t < 1e3)
    shares, heat = (np.where(hot, 1, c)[clear], np.where(hot, c, 1)[clear]), (e * (t - 1))[clear]
    carried = np.log1p(-shares[0] * heat / t[clear]) / shares[0] + np.log1p(shares[1] * heat) / shares[1]
    np.testing.assert_allclose(out["entropy_number"][clear], carried, rtol=1e-9, atol=1e-12)


def test_the_fit_is_flagged_where_no_exchanger_could_follow_it():
    """At N = 0.2 it lies below parallel flow, and at N = 1e6 above counterflow."""
    heat = [float(TEXTBOOK["crossflow_approx"](n, 1)) for n in (0.2, 2, 1e6)]
    assert heat[0] < TEXTBOOK["parallel"](0.2, 1)
    assert heat[2] > TEXTBOOK["counterflow"](1e6, 1)
    fit = {"arrangement": "crossflow_approx", "c_ratio": 1}
    assert hxsweep.evaluate("exchanger", "in_range", ntu=[0.2, 2], **fit)["in_range"].tolist() == [
        False,
        True,
    ]
    sized = hxsweep.evaluate("sizing", "in_range", effectiveness=heat, **fit)
    assert sized["in_range"].tolist() == [False, True, False]
