"""`cost`, `cost_optimum` and `pressure_loss`."""

import mpmath
import numpy as np
import pytest

import hxsweep
from hxkernels._graph.reasons import reason_codes, reason_text
from reference_tables import assert_close, assert_matches_table

pytestmark = pytest.mark.filterwarnings("ignore:.*no effect")

FALLING = "the cost still falls at the largest feasible NTU"
SHRINKING = "the cost still falls as NTU shrinks to zero"
REVERSED = "the hot inlet is colder than the cold inlet"


def cost(label, ntu_cold, output="unit_cost", **inputs):
    return hxsweep.evaluate("cost", [output], arrangement=label, ntu_cold=ntu_cold, **inputs)[output]


def best(label, output="ntu_opt", **inputs):
    return hxsweep.evaluate("cost_optimum", [output], arrangement=label, **inputs)[output]


def each_reason(values):
    assert np.isnan(values).all()
    return [reason_text(code) for code in reason_codes(np.ravel(values))]


def random_plants(count, seed=4):
    random = np.random.default_rng(seed)

    def decades(low, high, zeros=0.0):
        return np.where(random.random(count) < zeros, 0.0, 10 ** random.uniform(low, high, count))

    return {
        "cold_hot_ratio": np.where(random.random(count) < 0.1, 1.0, decades(-2, 2)),
        "t_hot_in": 288.15 + decades(-1, 3.3),
        "shells": random.choice([1, 1, 1, 2, 5], count),
        "shell_side": random.choice(["hot", "cold"], count),
        "phase_hot": random.choice(["liquid", "gas"], count),
        "phase_cold": random.choice(["liquid", "gas"], count),
        "loss_hot": decades(-6, -0.5),
        "loss_cold": decades(-6, -0.5, zeros=0.1),
        "fixed_cost": decades(0, 6, zeros=0.1),
        "area_cost": decades(-1, 5, zeros=0.05),
        "exergy_price": decades(-10, -6, zeros=0.05),
    }


def exact_cost(n, r, t_hot, gas):
    """The paper's counterflow cost as printed, with the default plant."""
    n, r, t_hot, t_cold, c_cold = map(mpmath.mpf, (n, r, t_hot, 288.15, 5000 / 3600 * 4186))
    e, theta, y = mpmath.exp(-n * (1 - r)), t_cold / t_hot, n * 0.01
    p = n / (1 + n) if r == 1 else (1 - e) / (1 - r * e)
    heat = (
        c_cold / r * t_cold * (mpmath.log(1 - p * r * (1 - theta)) + r * mpmath.log(1 + p * (1 / theta - 1)))
    )
    hot = -t_cold * 287.05 * mpmath.log(1 - y) if gas else 2e5 * y / 1000
    friction = c_cold / 4186 * (hot / r + 1.5e5 * y / 1000)
    investment = (1000 + 700 * n * c_cold / 1000) * (0.5 * 0.17 * 11 + 1 + 0.7) / 10
    return (6.94e-8 * (heat + 4 * friction) + investment / (3600 * 7200)) / (c_cold * p * (t_hot - t_cold))


def test_reference_tables():
    assert_matches_table("cost", rtol=1e-12)
    assert_matches_table("cost_optimum", rtol=1e-12, ntu_opt=1e-9)


@pytest.mark.parametrize("gas", [False, True])
@pytest.mark.parametrize("t_hot", [288.15 + 1e-6, 340.15, 2000.0])
@pytest.mark.parametrize("r", [1e-12, 0.3, 1 - 1e-12, 1.0, 1 + 1e-12, 40.0])
def test_agrees_with_mpmath_beside_the_limits(r, t_hot, gas):
    given = {"cold_hot_ratio": r, "t_hot_in": t_hot, "phase_hot": "gas" if gas else "liquid"}
    sizes, found = [1e-12, 0.5, 30.0, 99.0], best("counterflow", **given)
    with mpmath.workdps(70):
        expected = [float(exact_cost(n, r, t_hot, gas)) for n in sizes]
        if np.isnan(found):
            assert exact_cost(99.999, r, t_hot, gas) < exact_cost(99.99, r, t_hot, gas)
        else:
            left, middle, right = (
                exact_cost(float(found) * k, r, t_hot, gas) for k in (1 - 1e-8, 1, 1 + 1e-8)
            )
            assert left > middle < right
    assert_close(cost("counterflow", sizes, **given), expected, 1e-12)


@pytest.mark.parametrize(
    "label",
    [
        "counterflow",
        "parallel",
        "crossflow",
        "crossflow_cold_mixed",
        "crossflow_mixed",
        "crossflow_approx",
        "tema_e3",
    ],
)
def test_the_optimum_is_the_least_of_a_dense_scan(label):
    given = random_plants(600)
    found = best(label, **given)
    edge = (1 - 1e-11) / np.maximum(given["loss_hot"], given["loss_cold"])
    scan = cost(label, np.geomspace(1e-9 / np.maximum(given["cold_hot_ratio"], 1), edge, 1500), **given)
    least, inside = scan.min(axis=0), np.isfinite(found)
    assert 400 < inside.sum() < 600
    there = cost(label, np.where(inside, found, 1.0), **given)
    assert (there <= least * (1 + 1e-12))[inside].all()
    assert (found < edge)[inside].all()
    for why, column, lowest in zip(each_reason(found[~inside]), scan.T[~inside], least[~inside], strict=True):
        assert column[{SHRINKING: 0, FALLING: -1}[why]] <= lowest * (1 + 1e-12)
    order = np.random.default_rng(5).permutation(600)
    np.testing.assert_array_equal(best(label, **{k: v[order] for k, v in given.items()}), found[order])


def test_of_two_minima_the_lower_wins():
    """Three passes at C = 0.1 have a minimum before their dip and, if area is cheap, a better one after."""
    given = {"cold_hot_ratio": 0.1, "shell_side": "cold", "loss_hot": 0, "loss_cold": 0, "fixed_cost": 1e5}
    prices, n = np.geomspace(0.1, 100, 40), np.geomspace(1, 1e4, 20_000)
    found = best("tema_e3", area_cost=prices, **given)
    assert_close(found, n[cost("tema_e3", n[:, None], area_cost=prices, **given).argmin(axis=0)], 5e-4)
    assert found[0] > 100 > 10 > found[-1]


def test_with_free_area_the_optimum_is_the_crest_or_nowhere():
    free = {"area_cost": 0, "loss_hot": 0, "loss_cold": 0, "cold_hot_ratio": 1}
    crest = mpmath.findroot(lambda n: mpmath.diff(lambda x: 2 / -mpmath.expm1(-x) - 1 / x, n), 3)
    assert_close(best("crossflow_mixed", **free), float(crest), 1e-9)
    for label in ["counterflow", "parallel", "crossflow", "crossflow_approx", "tema_e3"]:
        assert each_reason(best(label, shell_side="hot", **free)) == [FALLING], label


def test_the_papers_ranking():
    labels = ["counterflow", "crossflow_cold_mixed", "parallel"]
    assert (np.diff(best(labels)) < 0).all()
    assert (np.diff(best(labels, "unit_cost")) > 0).all()
    np.testing.assert_allclose(best(["crossflow", "counterflow"]), [6.57, 5.97], atol=0.005)


def test_the_optimum_peaks_against_r_except_in_parallel_flow():
    r = np.linspace(0.1, 3, 59)
    for label in ["counterflow", "crossflow_cold_mixed"]:
        assert 0 < best(label, cold_hot_ratio=r).argmax() < r.size - 1, label
    assert (np.diff(best("parallel", cold_hot_ratio=r)) < 0).all()


def test_the_criteria_are_those_of_the_same_exchanger():
    r, label = np.array([0.4, 1.0, 2.5]), "crossflow_cold_mixed"
    ours = hxsweep.evaluate("cost", arrangement=label, ntu_cold=1.5, cold_hot_ratio=r, t_ambient=280)
    given = {"ntu": [1.5, 1.5, 3.75], "c_ratio": [0.4, 1, 0.4], "min_stream": ["cold", "cold", "hot"]}
    given |= {"t_ratio": 340.15 / 288.15, "ambient_ratio": 280 / 288.15}
    for name, values in hxsweep.evaluate("exchanger", arrangement=label, **given).items():
        assert_close(ours[name], values, 1e-12, name)
    assert_close(ours["effectiveness_cold"] * 5000 / 3600 * 4186 * 52, ours["duty"], 1e-13)


def test_without_duty_the_cost_is_its_limit():
    assert cost("counterflow", 0) == cost("counterflow", 1, t_hot_in=288.15) == np.inf
    given = {"fixed_cost": 0, "phase_hot": ["liquid", "gas"], "cold_hot_ratio": [[0.5], [2]]}
    assert_close(cost("counterflow", 0, **given), cost("counterflow", 1e-13, **given), 1e-11)


def test_points_without_an_answer_say_why():
    lost = cost("counterflow", [100, 150], phase_hot=[["liquid"], ["gas"]])
    assert set(each_reason(lost)) == {"a stream would lose all of its pressure"}
    assert each_reason(cost("counterflow", [0, 1], t_hot_in=280)) == [REVERSED] * 2
    assert "equally warm" in each_reason(best("counterflow", t_hot_in=288.15))[0]
    given = {"t_hot_in": [280, 900, 340], "loss_hot": [0.01, 3, 0.01], "fixed_cost": [1e3, 1e3, 0]}
    results = hxsweep.evaluate("cost_optimum", arrangement="counterflow", area_cost=[700, 700, 1e6], **given)
    for name in results.keys() - {"c_ratio", "in_range"}:
        assert each_reason(results[name]) == [REVERSED, FALLING, SHRINKING], name


def test_pressure_loss_follows_from_the_dimensional_balances():
    density, speed, cp, u, pressure, inner, outer, length = 990.0, 1.2, 4180.0, 900.0, 3e5, 0.02, 0.025, 4.0
    ntu = u * np.pi * outer * length / (density * speed * np.pi * inner**2 / 4 * cp)
    equivalent = np.array([1.0, 1.4])
    drop = (0.03 * length / (inner * equivalent) + 2.5) * density * speed**2 / 2
    loss = hxsweep.evaluate(
        "pressure_loss",
        friction_factor=0.03,
        minor_loss=2.5,
        length_ratio=length / inner,
        diameter_ratio=outer / inner,
        euler=pressure / (density * speed**2),
        stanton=u / (density * speed * cp),
        equivalent_diameter_ratio=equivalent,
    )["loss"]
    assert_close(loss, drop / pressure / ntu, 1e-14)


def test_the_entropy_of_an_almost_reversible_exchanger_keeps_its_digits():
    ntu = np.array([1e6, 1e10])
    plant = {"cold_hot_ratio": 1, "t_hot_in": 600, "t_cold_in": 300, "loss_hot": 0, "loss_cold": 0}
    number = np.log1p(ntu / (1 + ntu) ** 2 / 2)  # ln((1 + ε)(1 − ε/2)) with ε = N/(1 + N)
    assert_close(cost("counterflow", ntu, "entropy_number", **plant), number, 1e-13)
    loss = cost("counterflow", ntu, "exergy_loss_heat", **plant)
    assert_close(loss, 5000 / 3600 * 4186 * 288.15 * number, 1e-13)


TUBE = "friction_factor=0.03 minor_loss=1 length_ratio=100 stanton=1e-3"


@pytest.mark.parametrize(
    ("words", "doubt"),
    [
        ("cost ntu_cold=1 phase_hot=gas", "liquid water's specific heat; give cp_hot"),
        ("cost ntu_cold=1 phase_cold=gas cp_hot=2000", "liquid water's specific heat; give cp_cold"),
        ("cost ntu_cold=1 phase_hot=gas cp_hot=1.005", "no gas has a cp_hot below"),
        ("cost ntu_cold=1 interest_rate=15", "interest_rate is over 100 %"),
        ("cost ntu_cold=1 phase_hot=gas cp_hot=5193 gas_constant_hot=2077", None),
        ("cost_optimum phase_hot=gas", "give cp_hot"),
        ("cost_optimum phase_hot=gas cp_hot=1005", None),
        (f"pressure_loss {TUBE} euler=200 diameter_ratio=0.8", "bore is larger"),
        (f"pressure_loss {TUBE} euler=1.9 diameter_ratio=1.2", "all of its pressure"),
        (f"pressure_loss {TUBE} euler=2.1 diameter_ratio=1.2", None),
    ],
)
def test_a_doubtful_point_keeps_its_value_and_says_why(cli, words, doubt):
    plant = (
        ["arrangement=counterflow", "--outputs", "area"]
        if words.startswith("cost")
        else ["--outputs", "loss"]
    )
    status, out, err = cli("eval", *words.split(), *plant)
    assert not status
    assert "nan" not in out.lower()
    assert doubt in out + err if doubt else "in_range" not in out + err


@pytest.mark.parametrize("label", ["counterflow", "parallel", "tema_e3"])
@pytest.mark.filterwarnings("ignore:.*Celsius")
def test_the_laws_hold_or_the_point_has_a_reason(label):
    random, given = np.random.default_rng(8), random_plants(4000, seed=7)
    scales = {"ntu_cold": 0.01, "flow_cold": 1, "cp_cold": 2e3, "cp_hot": 2e3, "u": 100, "cold_hot_ratio": 1}
    given |= {name: scale * 10 ** random.uniform(-6, 6, 4000) for name, scale in scales.items()}
    given |= {name: 10 ** random.uniform(0, 4, 4000) for name in ("t_hot_in", "t_cold_in", "t_ambient")}
    out = hxsweep.evaluate("cost", arrangement=label, **given)
    for name in out.keys() - {"in_range"}:
        assert all("undefined" not in text for text in each_reason(out[name][np.isnan(out[name])])), name
        assert not (out[name] < 0).any(), name
    for name in ["effectiveness", "effectiveness_cold", "efficiency", "exergy_efficiency", "lmtd_factor"]:
        assert not (out[name] > 1).any(), name
    warm = given["t_hot_in"] > given["t_cold_in"]
    out, given = ({name: each[name][warm] for name in each} for each in (out, given))
    c_cold, difference = given["flow_cold"] * given["cp_cold"], given["t_hot_in"] - given["t_cold_in"]
    c_hot = c_cold / given["cold_hot_ratio"]
    assert (out["duty"] <= np.minimum(c_hot, c_cold) * difference * (1 + 1e-14)).all()
    assert (out["duty"] <= given["u"] * out["area"] * difference * (1 + 1e-14)).all()
    gained = c_cold * np.log1p(out["duty"] / c_cold / given["t_cold_in"])
    lost = -c_hot * np.log1p(-out["duty"] / c_hot / given["t_hot_in"])
    assert_close(out["exergy_loss_heat"] / given["t_ambient"] + lost, gained, 1e-11)


@pytest.mark.parametrize("label", ["counterflow", "crossflow_approx"])
def test_the_optimum_has_its_slopes(label):
    """By the envelope theorem, the least cost changes with a price as the cost at a fixed size does."""
    derived = {"moves": "diff(ntu_opt, cold_hot_ratio)", "costs": "diff(unit_cost, fixed_cost)"}
    r = np.array([0.4, 0.999, 2.0])
    cube = hxsweep.sweep("cost_optimum", {"cold_hot_ratio": r}, {"arrangement": label}, derived=derived)
    cube = cube[["moves", "costs", "duty"]].compute()
    above, below = (best(label, cold_hot_ratio=r + step) for step in (1e-4, -1e-4))
    assert_close(cube.moves.values, (above - below) / 2e-4, 1e-5)
    assert_close(cube.costs.values, (0.5 * 0.17 * 11 + 1.7) / 10 / (3600 * 7200) / cube.duty.values, 1e-8)
