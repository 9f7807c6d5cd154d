"""`thermoacoustic` against its definitions in mpmath, and the paper's case."""

import mpmath as mp
import numpy as np
import pytest

from hxsweep import evaluate, sweep
from nan_reasons import assert_order_is_irrelevant, reasons
from reference_tables import assert_close, assert_matches_table

PAPER = {
    "t_hot_in": 600.0,
    "t_hot_out": 500.0,
    "t_cold_in": 300.0,
    "amplitude_in": 50.0,
    "amplitude_out": 50.0,
}
BASE = PAPER | {"phase": 0.0, "c_ratio": 0.5, "min_stream": "hot"}
INSTANT = ["effectiveness", "resistance", "entropy_number"]
MEANS = [f"{name}_mean" for name in INSTANT]
TINY = 1e-10

CASES = {
    "out of phase": {"amplitude_out": 20.0, "phase": 2.5},
    "cold is C_min": {"amplitude_out": 30.0, "phase": -0.4, "c_ratio": 0.8, "min_stream": "cold"},
    "steady": {"amplitude_in": 0.0, "amplitude_out": 0.0},
    "wall": {"c_ratio": 0.0, "phase": 0.3},
    "almost a wall": {"c_ratio": 1e-12, "phase": 0.3},
    "almost no drop": {"t_hot_out": 600 - 3 * TINY, "amplitude_out": 50 - TINY, "phase": 1e-12},
    "tiny cold stream": {"t_hot_out": 600 - TINY, "phase": 1e-12, "c_ratio": 1e-12, "min_stream": "cold"},
    "drop nearly vanishes": {"t_hot_out": 550 - 1e-4, "amplitude_out": 0.0},
    "almost level": {
        "t_hot_in": 300 + 6 * TINY,
        "t_hot_out": 300 + 3 * TINY,
        "amplitude_in": 2 * TINY,
        "amplitude_out": TINY,
        "phase": 1.0,
    },
    "steep and wide": {
        "t_hot_in": 3e5,
        "t_hot_out": 2e3,
        "amplitude_in": 2.9e5,
        "amplitude_out": 1.6e3,
        "phase": 3.0,
    },
    "almost reversible": {"t_hot_out": 300 + 2 * TINY, "amplitude_out": TINY, "phase": 1.0, "c_ratio": 1.0},
    "almost balanced": {
        "t_hot_out": 300.0,
        "amplitude_in": 290.0,
        "amplitude_out": 0.0,
        "c_ratio": 1 - 1e-12,
    },
    "almost reversible, cold": {
        "t_hot_out": 300.01,
        "amplitude_out": 1e-3,
        "c_ratio": 1 - 1e-5,
        "min_stream": "cold",
    },
}


def exact(case, angle):
    hot, out, cold, swing_in, swing_out, phase, c = (mp.mpf(case[name]) for name in list(BASE)[:-1])
    hot, out, c = hot + swing_in * mp.cos(angle), out + swing_out * mp.cos(angle + phase), c or mp.mpf(1e-25)
    c_hot, c_cold = (1, 1 / c) if case["min_stream"] == "hot" else (1 / c, 1)
    duty = c_hot * (hot - out)
    effectiveness = duty / (hot - cold)
    entropy = c_hot * mp.log(out / hot) + c_cold * mp.log1p(duty / c_cold / cold)
    return effectiveness, 1 / effectiveness - (1 + c) / 2, entropy


def test_reference_table():
    assert_matches_table("thermoacoustic", effectiveness=1e-13)


@pytest.mark.parametrize("name", CASES)
def test_instants_even_after_many_cycles(name):
    case, times = BASE | CASES[name], [0.0, 7e-4, -0.0123, 86400.0003, 3.15e9 + 0.37]
    out = evaluate("thermoacoustic", time=times, frequency=437.3, **case)
    with mp.workdps(60):
        expected = np.array([exact(case, 2 * mp.pi * mp.mpf(437.3) * time) for time in times], float)
    for output, values in zip(INSTANT, expected.T, strict=True):
        assert_close(out[output], values, 1e-13 if output == "effectiveness" else 1e-10, output)


@pytest.mark.parametrize("name", CASES)
def test_cycle_means_by_quadrature(name):
    case = BASE | CASES[name]
    out = evaluate("thermoacoustic", MEANS, **case)
    # The sharp peaks are at ωt = π, so the nodes crowd there.
    cuts = np.pi * np.concatenate(
        [[0], 1 - 0.5 ** np.arange(1, 13), [1], 1 + 0.5 ** np.arange(12, 0, -1), [2]]
    )
    nodes, weights = np.polynomial.legendre.leggauss(14)
    halves = np.diff(cuts)[:, None] / 2
    with mp.workdps(50):
        values = np.array(
            [exact(case, mp.mpf(x)) for x in (cuts[:-1, None] + halves * (1 + nodes)).flat], float
        )
    for output, mean in zip(MEANS, (halves * weights).ravel() @ values / (2 * np.pi), strict=True):
        assert_close(out[output], mean, 1e-10, output)


def test_the_papers_case():
    """Frequency changes the period only, and a higher C lowers R*."""
    frequency, c_ratio = np.array([300.0, 400.0, 500.0])[:, None, None], np.array([0.5, 0.7, 1.0])[:, None]
    time = np.linspace(0, 0.01, 41)
    out = evaluate("thermoacoustic", time=time, frequency=frequency, c_ratio=c_ratio, **PAPER)
    cosine = np.cos(2 * np.pi * frequency * time)
    assert_close(out["resistance"], 3 + cosine / 2 - (1 + c_ratio) / 2, 1e-13)
    assert_close(out["resistance_cmax"] * c_ratio, out["resistance"], 1e-15)
    assert_close(out["t_ratio"], 2 + cosine / 6, 1e-13)
    assert_close(out["resistance_mean"], 3 - (1 + c_ratio) / 2, 1e-14)


def test_a_brief_excursion_spoils_the_means():
    """ε touches 0, then 1, for one instant of the cycle; the last bit of an amplitude decides."""
    touching = {"amplitude_in": 100.0, "amplitude_out": 0.0}, {"t_hot_out": 350.0, "phase": 0.7}
    for case, name in zip(touching, ["amplitude_in", "amplitude_out"], strict=True):
        case = BASE | case
        out = evaluate("thermoacoustic", MEANS, **case | {name: [case[name], np.nextafter(case[name], 1e9)]})
        for values in out.values():
            assert values[0] > 0
            assert reasons(values) == {"the effectiveness leaves 0 to 1 during part of the cycle"}


def random_cases(count):
    random = np.random.default_rng(4)
    cases = {"t_hot_in": random.uniform(280, 700, count), "t_hot_out": random.uniform(280, 600, count)}
    cases |= dict(zip(["amplitude_in", "amplitude_out"], random.uniform(0, 60, (2, count)), strict=True))
    cases |= {"phase": random.uniform(-7, 7, count), "min_stream": random.choice(["hot", "cold"], count)}
    cases["c_ratio"] = np.clip(random.uniform(-0.1, 1.2, count), 0, 1)
    cases["t_hot_out"][::9], cases["amplitude_out"][::9] = 300.01, 0.005
    return cases


def test_means_exist_where_every_instant_does():
    times = np.arange(1024)[:, None] / 1024
    out = evaluate("thermoacoustic", time=times, frequency=1.0, t_cold_in=300.0, **random_cases(400))
    for name in INSTANT:
        sampled, mean = out[name].mean(axis=0), out[f"{name}_mean"][0]
        assert 100 < np.isnan(mean).sum() < 300
        assert_close(mean, sampled, 1e-9, name)
    for name, values in out.items():
        assert all("effectiveness" in text or "no warmer" in text for text in reasons(values)), name


def test_units_of_time_phase_and_amplitude():
    typed = {"time": "1 ms", "frequency": "0.3 kHz", "phase": "30 deg", "amplitude_in": "50 degC"}
    plain = {"time": 1e-3, "frequency": 300.0, "phase": np.pi / 6}
    results = [evaluate("thermoacoustic", **BASE | each)["resistance"] for each in (typed, plain)]
    assert_close(*results, 1e-13)


def test_points_do_not_depend_on_their_neighbours():
    assert_order_is_irrelevant("thermoacoustic", random_cases(500), time=0.1, frequency=3.0, t_cold_in=300.0)


def test_effectiveness_needs_no_c_ratio_if_the_hot_stream_is_c_min():
    out = evaluate("thermoacoustic", ["effectiveness"], time=0, frequency=300, **PAPER)
    assert_close(out["effectiveness"], (650 - 550) / (650 - 300), 1e-15)


@pytest.mark.filterwarnings("ignore:.*Celsius")
def test_the_laws_hold_or_the_point_has_a_reason():
    random, count = np.random.default_rng(6), 20_000
    cold = 10 ** random.uniform(-2, 4, count)
    span = cold * 10 ** random.uniform(-9, 3, count)
    shares = np.where(random.random((4, count)) < 0.5, 1, 10 ** random.uniform(-12, 0, (4, count)))
    outlet, swing_in, swing_out, idle = shares * random.uniform(0, 1.1, (4, count))
    case = {"t_cold_in": cold, "t_hot_in": cold + span, "t_hot_out": cold + span * outlet}
    case |= {"amplitude_in": span * swing_in, "amplitude_out": span * outlet * swing_out}
    case |= {"c_ratio": np.maximum(1 - idle, 0), "min_stream": random.choice(["hot", "cold"], count)}
    time, phase = random.uniform(-9, 9, (2, count))
    out = evaluate("thermoacoustic", time=time, frequency=3.0, phase=phase, **case)
    for name, values in out.items():
        assert all("undefined" not in text for text in reasons(values)), name
        assert (values >= 0).sum() == (~np.isnan(values)).sum() > 5000, name
    assert not (out["effectiveness"] > 1).any()
    assert not (out["effectiveness_mean"] > 1).any()
    assert not (out["resistance_mean"] < (1 - case["c_ratio"]) / 2).any()


def test_slopes_by_finite_differences_and_without_oscillation():
    pairs = [(name, "amplitude_in") for name in MEANS] + [("entropy_number", "time")]
    derived = {f"slope{k}": f"diff({output}, {by})" for k, (output, by) in enumerate(pairs)}
    case = BASE | {"amplitude_out": 0.0, "time": 0.3, "frequency": 1.0, "phase": 0.4}
    grid = {"amplitude_in": [0.0, 20.0]}
    cube = sweep("thermoacoustic", grid, {k: v for k, v in case.items() if k not in grid}, derived=derived)
    cube, case = cube[list(derived)].compute(), case | {"amplitude_in": 20.0}
    for name, (output, by) in zip(derived, pairs, strict=True):
        step = case[by] * 1e-5
        ends = evaluate("thermoacoustic", **case | {by: case[by] + np.array([-step, step])})[output]
        np.testing.assert_allclose(cube[name], [0, np.diff(ends)[0] / (2 * step)], rtol=1e-6, atol=1e-18)
