"""`rating`, `terminals` and `variable_u` against mpmath, ht, SciPy and their limits."""

import itertools
from math import inf

import ht
import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad

from hxsweep import evaluate
from nan_reasons import assert_order_is_irrelevant, reasons
from published_relations import RELATIONS
from reference_tables import assert_close, assert_matches_table, read_table

INLETS = {"t_hot_in": 400.0, "t_cold_in": 300.0}
DIMENSIONAL = [
    "duty",
    "t_hot_out",
    "t_cold_out",
    "lmtd",
    "entropy_generation",
    "exergy_destruction",
    "entransy_dissipation",
    "thermal_resistance",
]


def log_mean(a, b):
    return a if abs(a - b) <= a * mp.mpf(10) ** -50 else (a - b) / mp.log(a / b)


def exact_rating(arrangement, ua, c_hot, c_cold, t_hot_in, t_cold_in):
    """The definitions, with enough digits to subtract the terminal temperatures."""
    with mp.workdps(80 + int(min(ua / min(c_hot, c_cold), 2000))):
        ua, c_hot, c_cold, hot, cold = map(mp.mpf, (ua, c_hot, c_cold, t_hot_in, t_cold_in))
        c_min = min(c_hot, c_cold)
        n, c = ua / c_min, c_min / max(c_hot, c_cold)
        if arrangement == "parallel":
            effectiveness = -mp.expm1(-n * (1 + c)) / (1 + c)
        else:
            effectiveness = n / (1 + n) if c == 1 else -mp.expm1(n * (c - 1)) / (1 - c * mp.exp(n * (c - 1)))
        duty = effectiveness * c_min * (hot - cold)
        hot_out, cold_out = hot - duty / c_hot, cold + duty / c_cold
        entropy = c_hot * mp.log(hot_out / hot) + c_cold * mp.log(cold_out / cold)
        entransy = (c_hot * (hot**2 - hot_out**2) + c_cold * (cold**2 - cold_out**2)) / 2
        lmtd = log_mean(hot - cold_out, hot_out - cold)
        values = duty, hot_out, cold_out, lmtd, entropy, entropy * 298.15, entransy, entransy / duty**2
        return [float(value) for value in values]


def assert_exact(arrangement, points):
    names = ["ua", "c_hot", "c_cold", "t_hot_in", "t_cold_in"]
    out = evaluate(
        "rating", DIMENSIONAL, arrangement=arrangement, **dict(zip(names, np.array(points).T, strict=True))
    )
    expected = np.array([exact_rating(arrangement, *point) for point in points])
    for name, values in zip(DIMENSIONAL, expected.T, strict=True):
        assert_close(out[name], values, 1e-11, name)


def test_rating_reference_table():
    assert_matches_table("rating")


@pytest.mark.parametrize("arrangement", ["counterflow", "parallel"])
def test_rating_at_and_beside_the_limits(arrangement):
    sizes = [1e-9, 1.0, 2e3, 5e4, 1e6]
    rates = [1e3, 1e3 * (1 + 1e-12), 1e3 * (1 - 1e-12), 1000.2, 999.8, 3e3, 1e15]
    inlets = [300 * (1 + 1e-12), 300.01, 400.0, 3000.0]
    assert_exact(
        arrangement, [(ua, c, 1e3, t, 300.0) for ua, c, t in itertools.product(sizes, rates, inlets)]
    )


def test_balanced_counterflow_keeps_its_digits_at_any_size():
    assert_exact(
        "counterflow", [(ua, 1e3, 1e3, t, 300.0) for ua in (1e7, 1e10, 1e15) for t in (301.0, 900.0)]
    )


def exact_shortfall(arrangement, n, c):
    if arrangement == "crossflow_approx":
        return mp.exp(n ** mp.mpf("0.22") * mp.expm1(-c * n ** mp.mpf("0.78")) / c)
    if arrangement == "crossflow_cmin_mixed":
        return mp.exp(mp.expm1(-c * n) / c)
    r = mp.sqrt(c)  # the series of incomplete gamma functions, summed as a difference of Poisson counts
    terms = (k * r**k * mp.besseli(k, 2 * n * r) for k in range(1, int(-35 / mp.log(r)) + 5))
    return mp.exp(-n * (1 + c)) * mp.fsum(terms) / (c * n)


@pytest.mark.parametrize(
    ("arrangement", "ntu", "c_ratio", "shells"),
    [
        ("crossflow", 5.0, 0.5, 1),
        ("crossflow", 600.0, 1e-5, 1),
        ("crossflow", 700.0, 1e-9, 1),
        ("crossflow", 800.0, 2e-4, 1),
        ("crossflow", 1e4, 0.4, 1),
        ("crossflow", 1e4, 0.1, 30),
        ("crossflow", 1e7, 0.3, 2),
        ("crossflow_approx", 5e3, 1e-3, 1),
        ("crossflow_cmin_mixed", 5e3, 1e-3, 1),
        ("crossflow_cmin_mixed", 1e4, 0.1, 200),
    ],
)
def test_lmtd_when_an_end_difference_underflows(arrangement, ntu, c_ratio, shells):
    with mp.workdps(40):
        c = mp.mpf(c_ratio)
        left = exact_shortfall(arrangement, mp.mpf(ntu) / shells, c)
        ratio = ((1 - c + c * left) / left) ** shells
        expected = 100 * log_mean(ratio, 1) * (1 - c) / (ratio - c)
    streams = {"ua": ntu, "c_hot": 1.0, "c_cold": 1 / c_ratio, "shells": shells}
    out = evaluate("rating", DIMENSIONAL, arrangement=arrangement, **streams, **INLETS)
    assert_close(out["lmtd"], float(expected), 1e-11)


@pytest.mark.parametrize(
    ("arrangement", "side", "c_ratio"),
    [
        ("tema_g1", "shell_side", 0.3),
        ("tema_j1", "shell_side", 0.1),
        ("air_5_1", "air_side", 1e-3),
        ("air_3_3", "air_side", 1e-3),
    ],
)
def test_the_lmtd_factor_of_a_huge_shell_or_air_cooler(arrangement, side, c_ratio):
    """The tubes hold C_min, and 1 − ε is far below the smallest double."""
    with mp.workdps(1200):
        c = mp.mpf(c_ratio)
        heat = RELATIONS[arrangement](3000 * c, 1 / c) / c
        assert 1 - heat < mp.mpf("1e-330")
        expected = mp.log((1 - c * heat) / (1 - heat)) / (1 - c) / 3000
    streams = {"ua": 3000, "c_hot": 1.0, "c_cold": 1 / c_ratio, side: "cold"}
    out = evaluate("rating", ["lmtd_factor"], arrangement=arrangement, **streams)
    assert_close(out["lmtd_factor"], float(expected), 1e-13)


def test_every_arrangement_answers_at_every_limit():
    labels = np.unique(read_table("rating")[0]["arrangement"]).reshape(-1, 1, 1, 1, 1)
    ua = np.array([0, 1e-300, 1e-9, 1e3, 1e7, 1e12, 1e30]).reshape(-1, 1, 1, 1)
    rates = np.array([1e-3, 1e3, 1001, 1e20, inf])
    streams = {"c_hot": rates[:, None, None], "c_cold": rates[:, None], "t_hot_in": [300.0, 400.0]}
    out = evaluate("rating", DIMENSIONAL, arrangement=labels, ua=ua, t_cold_in=300.0, **streams)
    for name, values in out.items():
        assert (values >= 0).all(), name
    assert (out["lmtd"] * ua >= out["duty"] * (1 - 1e-12)).all()  # F ≤ 1
    assert (out["t_hot_out"] >= 300).all() and (out["t_cold_out"] <= 400).all()
    assert_close(out["lmtd"][0] * ua, out["duty"][0], 1e-13)
    assert_close(out["duty"][:, 2:, -1, -1, 1], 100 * ua[2:, 0, 0, 0], 1e-15)


def test_two_isothermal_streams():
    out = evaluate("rating", arrangement="counterflow", ua=50.0, c_hot=inf, c_cold=inf, **INLETS)
    expected = {"duty": 5000, "t_hot_out": 400, "t_cold_out": 300, "lmtd": 100, "ntu": 0, "c_ratio": 0}
    expected |= {"entropy_generation": 5000 / 300 - 5000 / 400, "thermal_resistance": 1 / 50}
    expected |= {"exergy_efficiency": (1 - 298.15 / 300) / (1 - 298.15 / 400), "entransy_dissipation": 5e5}
    for name, value in expected.items():
        assert_close(out[name], value, 1e-12, name)
    assert not any(np.isnan(value) for value in out.values())


def test_no_size_level_inlets_and_reversed_inlets():
    streams = {"c_hot": 1e3, "c_cold": 1e3, "t_hot_in": [400, 300, 290], "t_cold_in": 300}
    out = evaluate("rating", arrangement="counterflow", ua=[0, 500, 500], **streams)
    assert_close(out["duty"][:2], 0, 0)
    assert_close(out["lmtd"][:2], [100, 0], 0)
    assert_close(out["thermal_resistance"][:2], [inf, 1 / 500], 1e-14)
    for name in [*DIMENSIONAL[:-1], "entropy_number", "exergy_efficiency"]:
        assert reasons(out[name][2:]) == {"the hot stream enters colder than the cold stream"}, name


@pytest.mark.parametrize(("arrangement", "subtype"), [("parallel", "parallel"), ("shell_and_tube", "S&T")])
def test_rating_agrees_with_ht(arrangement, subtype):
    ua, c_hot, c_cold = np.random.default_rng(1).uniform(500, 5000, (3, 20))
    out = evaluate(
        "rating", DIMENSIONAL, arrangement=arrangement, ua=ua, c_hot=c_hot, c_cold=c_cold, **INLETS
    )
    for k in range(20):
        peer = ht.effectiveness_NTU_method(c_hot[k], c_cold[k], 1, 1, subtype, Thi=400, Tci=300, UA=ua[k])
        assert_close(out["duty"][k], peer["Q"], 1e-12)
        assert_close(out["lmtd"][k], ht.LMTD(400, peer["Tho"], 300, peer["Tco"]), 1e-10)


def test_terminals_inverts_the_rating_table():
    inputs, expected = read_table("rating")
    chosen = np.isin(inputs["arrangement"], ["counterflow", "parallel", "crossflow", "crossflow_hot_mixed"])
    known = {name: values[chosen] for name, values in inputs.items()}
    known |= {name: values.data[chosen] for name, values in expected.items()}
    wanted = ["ua", "c_hot", "c_cold", *DIMENSIONAL[3:]]
    out = evaluate("terminals", wanted, **{name: known[name] for name in known if name not in wanted})
    for name in wanted:
        assert_close(out[name], known[name], 1e-10, name)


def measured(hot_out, cold_out, duty=1e3, hot_in=400.0, arrangement="counterflow", outputs=None):
    ends = {"t_hot_in": hot_in, "t_hot_out": hot_out, "t_cold_in": 300.0, "t_cold_out": cold_out}
    return evaluate("terminals", outputs, arrangement=arrangement, duty=duty, **ends)


def test_terminals_agrees_with_ht_on_the_correction_factor():
    ends = {"t_hot_out": 340.0, "t_cold_out": 350.0, **INLETS}
    out = evaluate("terminals", ["lmtd_factor"], arrangement="shell_and_tube", shells=[1, 2, 3], **ends)
    assert_close(out["lmtd_factor"], [ht.F_LMTD_Fakheri(400, 340, 300, 350, n) for n in (1, 2, 3)], 1e-12)


@pytest.mark.parametrize("arrangement", ["counterflow", "parallel"])
def test_terminals_with_isothermal_streams(arrangement):
    out = measured([400.0, 350.0, 400.0], [350.0, 300.0, 300.0], arrangement=arrangement)
    assert_close(out["ua"], [20 * np.log(2), 20 * np.log(2), 10], 1e-14)
    assert_close(out["c_hot"], [inf, 20, inf], 0)
    assert_close(out["c_cold"], [20, inf, inf], 0)
    entropy = [20 * np.log(350 / 300) - 2.5, 10 / 3 + 20 * np.log(350 / 400), 10 / 3 - 2.5]
    assert_close(out["entropy_generation"], entropy, 1e-13)


def test_terminals_at_and_beside_equal_end_differences():
    cold_out = 350 + np.array([0, 1e-13, -1e-10, 1e-6, 49.999999999])
    with mp.workdps(60):
        expected = [float(log_mean(400 - mp.mpf(each), mp.mpf(50))) for each in cold_out]
    out = measured(350.0, cold_out)
    assert_close(out["lmtd"], expected, 1e-14)
    assert_close(out["ua"], 1e3 / np.array(expected), 1e-14)


def test_terminals_without_duty():
    out = measured([350.0, 400.0], [320.0, 300.0], duty=0.0)
    for name in ("ua", "entropy_generation", "entransy_dissipation"):
        assert_close(out[name], 0, 0, name)
    assert out["c_hot"][0] == 0 and "any capacity rate" in reasons(out["c_hot"]).pop()


@pytest.mark.parametrize("arrangement", ["counterflow", "parallel"])
@pytest.mark.parametrize(
    ("hot_in", "hot_out", "cold_out", "words"),
    [
        (400.0, 350.0, 410.0, "temperature cross"),
        (400.0, 290.0, 350.0, "temperature cross"),
        (400.0, 410.0, 350.0, "leaves warmer"),
        (400.0, 350.0, 290.0, "leaves colder"),
        (290.0, 280.0, 310.0, "enters colder"),
        (300.0, 300.0, 300.0, "at one temperature"),
        (400.0, 300.0, 350.0, "no finite exchanger"),
    ],
)
def test_terminals_says_why_it_has_no_answer(arrangement, hot_in, hot_out, cold_out, words):
    out = measured(hot_out, cold_out, hot_in=hot_in, arrangement=arrangement)
    assert np.isnan(out["ua"])
    for name, values in out.items():
        assert all(words in text for text in reasons(values)), name


def test_crossing_outlets_need_counterflow():
    ua = measured(330.0, 360.0, arrangement=["counterflow", "parallel"])["ua"]
    assert_close(ua[0], 1e3 / ht.LMTD(400, 330, 300, 360), 1e-13)
    assert "no finite exchanger" in reasons(ua[1:]).pop()


def test_parallel_outlets_that_meet():
    outlets = np.linspace(301, 399, 200)
    assert np.isnan(measured(outlets, outlets, arrangement="parallel")["ua"]).all()
    gap = (outlets + 1e-11) - outlets
    out = measured(outlets + gap, outlets, arrangement="parallel")
    assert_close(out["ua"], 1e3 * np.log(100 / gap) / (100 - gap), 1e-13)


def test_variable_u_reference_table():
    assert_matches_table("variable_u")


def varied_exchangers(count):
    random = np.random.default_rng(2)
    u_hot_inlet, u_hot_outlet = 10 ** random.uniform(1, 4, (2, count))
    c_hot, c_cold = 10 ** random.uniform(2.5, 4, (2, count))
    c_hot[::5], c_cold[::7] = inf, inf
    c_cold[1::6], u_hot_outlet[2::9] = c_hot[1::6], u_hot_inlet[2::9]
    area = 10 ** random.uniform(-3, 0, count)
    return {
        "area": area,
        "u_hot_inlet": u_hot_inlet,
        "u_hot_outlet": u_hot_outlet,
        "c_hot": c_hot,
        "c_cold": c_cold,
    }


@pytest.mark.parametrize("arrangement", ["counterflow", "parallel"])
def test_variable_u_by_quadrature_along_the_exchanger(arrangement):
    """∫dQ/(UΔT) is the area, and ∫UΔT² dA is still the arithmetic difference times the duty."""
    inputs = varied_exchangers(60)
    out = evaluate("variable_u", arrangement=arrangement, **inputs, **INLETS)
    cold_ends = [out["t_cold_out"], np.full(60, 300.0)][:: 1 if arrangement == "counterflow" else -1]
    for k in range(60):
        ends = [400 - cold_ends[0][k], out["t_hot_out"][k] - cold_ends[1][k]]
        coefficients = [inputs["u_hot_inlet"][k], inputs["u_hot_outlet"][k]]

        def integral(power, duty=out["duty"][k], ends=ends, coefficients=coefficients):
            """∫(UΔT²)^power dA, with dA = dQ/(UΔT)."""

            def integrand(f):
                u, difference = np.interp(f, [0, 1], coefficients), np.interp(f, [0, 1], ends)
                return (u * difference**2) ** power / (u * difference)

            return duty * quad(integrand, 0, 1, epsabs=0, epsrel=1e-11, limit=200)[0]

        assert_close(integral(0), inputs["area"][k], 1e-9)
        assert_close(integral(1), out["arithmetic_difference"][k] * out["duty"][k], 1e-10)


@pytest.mark.parametrize("arrangement", ["counterflow", "parallel"])
def test_variable_u_limits(arrangement):
    """A tiny exchanger has the log mean U. A huge one has that of the end where the streams meet."""
    inputs = {"u_hot_inlet": 900.0, "u_hot_outlet": 100.0, "c_hot": 1e3, "c_cold": 2e3, **INLETS}
    out = evaluate("variable_u", arrangement=arrangement, area=[0, 1e-14, 1e4, 1e200], **inputs)
    assert_close(out["u_mean"], [800 / np.log(9)] * 2 + [100 * (1 + np.log(9) / 5e2), 100], 5e-3)
    assert_close(out["u_mean"][[0, 1, 3]], [800 / np.log(9)] * 2 + [100], 1e-12)
    assert_close(out["duty"][[0, 3]], [0, 1e5 if arrangement == "counterflow" else 2e5 / 3], 1e-14)


def test_variable_u_refuses_other_arrangements():
    with pytest.raises(ValueError, match="arrangement"):
        evaluate("variable_u", arrangement="crossflow", **varied_exchangers(3), **INLETS)


def test_points_do_not_depend_on_their_neighbours():
    assert_order_is_irrelevant("variable_u", varied_exchangers(500), arrangement="counterflow", **INLETS)
    ua, c_hot = 10 ** np.random.default_rng(3).uniform(0, 7, (2, 500))
    fixed = {"arrangement": "crossflow", "c_cold": 1e3, "outputs": DIMENSIONAL, **INLETS}
    assert_order_is_irrelevant("rating", {"ua": ua, "c_hot": c_hot}, **fixed)
