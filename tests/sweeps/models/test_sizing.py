"""`sizing`: the smallest NTU, the greatest effectiveness, and the edges of both."""

import ht
import mpmath
import numpy as np
import pytest

import hxsweep
from hxkernels._physics.effectiveness import ARRANGEMENTS
from nan_reasons import reasons
from published_relations import exact
from reference_tables import assert_close, assert_matches_table

INVERTED = ["counterflow", "parallel", "crossflow_hot_mixed", "crossflow_cold_mixed", "shell_and_tube"]
INVERTED += ["crossflow_approx"]
SEARCHED = ["crossflow", "crossflow_mixed", "tema_e3", "tema_g2", "plate_2_2_parallel_crossed", "air_3_1"]


def sides(label):
    flow = ARRANGEMENTS[label]
    return {} if flow.sided_by in (None, "stream") else {f"{flow.sided_by}_side": "hot"}


def size(label, effectiveness, c_ratio, output="ntu", **inputs):
    inputs = {"arrangement": label, "c_ratio": c_ratio} | sides(label) | inputs
    return hxsweep.evaluate("sizing", [output], effectiveness=effectiveness, **inputs)[output]


def rate(label, ntu, c_ratio, **inputs):
    inputs = {"arrangement": label, "ntu": ntu, "c_ratio": c_ratio} | sides(label) | inputs
    return hxsweep.evaluate("exchanger", ["effectiveness"], **inputs)["effectiveness"]


def random_exchangers(count):
    random = np.random.default_rng(2)
    edges = random.choice([0, 1e-12, 1e-5, 1 - 1e-12, 1], count)
    return {
        "c_ratio": np.where(random.random(count) < 0.2, edges, random.random(count)),
        "shells": random.choice([1, 1, 2, 7], count),
        "min_stream": random.choice(["hot", "cold"], count),
    }


def test_reference_table():
    assert_matches_table("sizing", rtol=1e-10)


@pytest.mark.parametrize("label", INVERTED + SEARCHED)
def test_finds_the_first_crossing(label):
    """The true N lies within 1e-8 of the answer, and no smaller exchanger gets there."""
    given, random = random_exchangers(1500), np.random.default_rng(3)
    share = np.where(random.random(1500) < 0.5, 10 ** random.uniform(-14, 0, 1500), random.random(1500))
    wanted = share * rate(label, 1e3, **given) * (1 - 1e-5)
    n = size(label, wanted, **given)
    assert (rate(label, n * (1 - 1e-8), **given) < wanted).all()
    assert (rate(label, n * (1 + 1e-8), **given) > wanted).all()
    assert (rate(label, n * np.linspace(0, 0.999, 100)[:, None], **given) < wanted).all()
    order = random.permutation(1500)
    shuffled = size(label, wanted[order], **{name: values[order] for name, values in given.items()})
    np.testing.assert_array_equal(shuffled, n[order])


@pytest.mark.parametrize("label", INVERTED + SEARCHED)
def test_the_maximum_divides_what_can_be_reached_from_what_cannot(label):
    given = random_exchangers(200)
    most = size(label, 0.5, output="effectiveness_max", **given)
    assert (rate(label, np.geomspace(0.1, 1e4, 400)[:, None], **given) <= most * (1 + 2e-15)).all()
    assert np.isfinite(size(label, most * (1 - 1e-11), **given)).all()
    beyond = size(label, np.minimum(most * (1 + 1e-11), 1), **given)
    assert np.isnan(beyond).all()
    assert reasons(beyond) == {"no finite exchanger of this arrangement reaches the effectiveness"}


@pytest.mark.parametrize("label", INVERTED + SEARCHED)
def test_limits(label):
    np.testing.assert_array_equal(size(label, 0, [0, 0.5, 1]), 0)
    assert_close(size(label, 1e-200, [0, 0.5, 1], shells=3), 1e-200, 1e-14)
    wanted = np.array([1e-9, 0.3, 0.99, 1 - 1e-12, 1 - 2.0**-53])
    assert_close(size(label, wanted, 0, min_stream=[["hot"], ["cold"]]), -np.log1p(-wanted), 1e-10)


def test_unmixed_crossflow_is_inverted_to_the_last_digits():
    random = np.random.default_rng(4)
    n, c = 10 ** random.uniform(-3, 0.8, 2000), random.random(2000)
    assert_close(size("crossflow", rate("crossflow", n, c), c), n, 1e-11)


def test_agrees_with_ht():
    subtypes = {
        "counterflow": "counterflow",
        "crossflow": "crossflow",
        "crossflow_approx": "crossflow approximate",
        "crossflow_hot_mixed": "crossflow, mixed Cmin",
        "crossflow_cold_mixed": "crossflow, mixed Cmax",
    }
    for label, subtype in subtypes.items():
        assert_close(size(label, 0.65, 0.7), ht.NTU_from_effectiveness(0.65, 0.7, subtype), 1e-8, label)
    expected = ht.NTU_from_effectiveness(0.8, 0.7, "S&T", n_shell_tube=3)
    assert_close(size("shell_and_tube", 0.8, 0.7, shells=3), expected, 1e-12)


@pytest.mark.parametrize("c_ratio", [1e-6, 0.3, 1 - 1e-12, 1.0])
def test_closed_forms_keep_their_digits_beside_the_asymptote(c_ratio):
    with mpmath.workdps(50):
        c = mpmath.mpf(c_ratio)
        s = mpmath.sqrt(1 + c * c)
        e, f = (mpmath.mpf(float(limit - 1e-13)) for limit in (1 / (1 + c), 2 / (1 + c + s)))
        parallel = -mpmath.log(1 - e * (1 + c)) / (1 + c)
        shell = mpmath.log((2 - f * (1 + c - s)) / (2 - f * (1 + c + s))) / s
    assert_close(size("parallel", float(e), c_ratio), float(parallel), 1e-13)
    assert_close(size("shell_and_tube", float(f), c_ratio), float(shell), 1e-13)


@pytest.mark.parametrize("c_ratio", [1e-3, 0.3, 1.0])
def test_both_mixed_crossflow_peaks_where_mpmath_says(c_ratio):
    def inverse(n):
        return 1 / -mpmath.expm1(-n) + c_ratio / -mpmath.expm1(-c_ratio * n) - 1 / n

    with mpmath.workdps(40):
        peak = mpmath.findroot(lambda n: mpmath.diff(inverse, n), (2, 25), solver="bisect")
        top = float(1 / inverse(peak))
    most = size("crossflow_mixed", 0.5, c_ratio, "effectiveness_max")
    assert_close(most, top, 1e-15)
    assert_close(size("crossflow_mixed", most, c_ratio), float(peak), 1e-8)


def test_three_passes_cross_their_dip_only_when_they_must():
    """With C_min in the shell and C below about 0.3, ε has a crest, a dip and then a slow rise to 1."""
    n, c = np.geomspace(3, 1e3, 20_000), np.r_[0.05, 0.2, np.linspace(0.29, 0.32, 31)]
    for ratio, heat in zip(c, rate("tema_e3", n, c[:, None]), strict=True):
        wanted = heat[:8000:7] - 1e-12
        first = np.searchsorted(np.maximum.accumulate(heat), wanted)
        assert_close(size("tema_e3", wanted, ratio), n[first], 6e-4)  # two steps of the scan
    assert_close(size("tema_e3", exact("tema_e3", 300.0, 0.1, 0)[0], 0.1), 300, 1e-9)


def test_the_criteria_are_those_of_the_sized_exchanger():
    given = {"arrangement": "shell_and_tube", "c_ratio": 0.4, "t_ratio": [1.2, 3], "shells": 2}
    sized = hxsweep.evaluate("sizing", effectiveness=0.7, **given)
    for name, values in hxsweep.evaluate("exchanger", ntu=sized["ntu"], **given).items():
        assert_close(sized[name], values, 1e-12, name)


def test_an_impossible_exchanger_has_no_merit():
    sized = hxsweep.evaluate(
        "sizing", arrangement="parallel", effectiveness=0.9, c_ratio=1, t_ratio=[1, 1.2, 3]
    )
    for name in sized.keys() - {"effectiveness", "effectiveness_max"}:
        assert np.isnan(sized[name]).all(), name
        assert len(reasons(sized[name]) | reasons(sized["ntu"])) == 1, name


def test_the_papers_entropy_numbers_up_to_the_infinite_exchanger():
    def entropy(effectiveness):
        return size(
            "counterflow", effectiveness, 0.5, "entropy_number", t_ratio=2, min_stream=["hot", "cold"]
        )

    np.testing.assert_allclose(entropy(0.5), [0.1586, 0.1384], atol=5e-5)
    assert_close(entropy(1), np.log(9 / 8), 1e-13)
