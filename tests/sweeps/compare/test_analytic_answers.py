"""The comparison on the models, against what algebra says it must find."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import minimize_scalar

import hxsweep

NTU = np.geomspace(0.01, 100, 201)
C_RATIO = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
THREE = ["effectiveness", "resistance", "entropy_number"]


def counterflow(ntu, c):
    return -np.expm1(-ntu * (1 - c)) / (1 - c * np.exp(-ntu * (1 - c)))


def parallel(ntu, c):
    return -np.expm1(-ntu * (1 + c)) / (1 + c)


def entropy(eps, c, t=2.0):
    """The hot stream is C_min."""
    return np.log1p(-eps * (1 - 1 / t)) + np.log1p(eps * c * (t - 1)) / c


@pytest.fixture(scope="module")
def found():
    grid = {"arrangement": ["counterflow", "parallel"], "c_ratio": C_RATIO, "ntu": NTU}
    return hxsweep.compare(hxsweep.sweep("exchanger", grid, {"t_ratio": 2}, THREE))


def test_the_paradox_ends_within_one_step_of_one_over_one_plus_c(found):
    edge = found.contradiction_high.sel(criterion="entropy_number", arrangement="counterflow").values
    peak_ntu = np.log(1 / C_RATIO) / (1 - C_RATIO)  # where counterflow reaches 1/(1 + C)
    assert (edge < 1 / (1 + C_RATIO)).all()
    assert (edge > counterflow(peak_ntu / (NTU[1] / NTU[0]) ** 2, C_RATIO)).all()


def test_the_share_of_the_paradox_is_the_share_of_steps_before_the_peak(found):
    before_peak = np.log(np.log(1 / C_RATIO) / (1 - C_RATIO) / 0.01) / np.log(1e4)
    share = found.contradicts.sel(criterion="entropy_number", arrangement="counterflow")
    assert share == pytest.approx(before_peak.mean(), abs=0.5 / 200)


def test_parallel_flow_never_leaves_the_paradox(found):
    own = found.sel(criterion="entropy_number", arrangement="parallel")
    assert own.improves == 0
    assert own.contradicts == own.worsens > 0.6
    np.testing.assert_allclose(own.contradiction_high, 1 / (1 + C_RATIO), rtol=1e-3)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_rounding_where_effectiveness_saturates_is_no_contradiction(dtype):
    grid = {
        "arrangement": ["counterflow", "crossflow", "crossflow_mixed", "shell_and_tube", "parallel"],
        "c_ratio": [0, 1e-9, 0.3, 0.7, 1],
        "t_ratio": [1, 1.001, 3],
        "ntu": np.r_[0, np.geomspace(1e-6, 1e4, 400)],
    }
    result = hxsweep.compare(hxsweep.sweep("exchanger", grid, outputs=THREE, dtype=dtype))
    assert (result.contradicts.sel(criterion="resistance") == 0).all()
    assert result.rank_agreement.loc["effectiveness", "resistance"] == 1
    assert result.winners_differ.loc["effectiveness", "resistance"] == 0
    assert (result.contradiction_high.loc["entropy_number"] <= 1 / (1 + result.c_ratio)).all()
    worsens = result.worsens.sel(criterion="effectiveness")
    assert worsens.arrangement[worsens > 0].values.tolist() == ["crossflow_mixed"]  # it alone has a maximum
    assert (result.winner.sel(c_ratio=0) == "tie").all()  # every arrangement gives 1 − e^−N there


def test_entropy_prefers_parallel_flow_while_the_exchanger_is_small(found):
    n, c = NTU, C_RATIO[:, None]
    prefers_parallel = entropy(parallel(n, c), c) < entropy(counterflow(n, c), c)
    np.testing.assert_array_equal(found.winner.loc["entropy_number"] == "parallel", prefers_parallel)
    np.testing.assert_array_equal(
        found.winners_differ_map.loc["resistance", "entropy_number"], prefers_parallel
    )
    share = prefers_parallel.mean()
    assert found.winners_differ.loc["entropy_number", "effectiveness"] == pytest.approx(share)
    assert found.rank_agreement.loc["effectiveness", "entropy_number"] == pytest.approx(1 - 2 * share)
    assert found.mean_rank.loc["entropy_number", "counterflow"] == pytest.approx(1 + share)
    assert found.mean_rank.loc["resistance"].values.tolist() == [1, 2]


def test_entropy_chooses_the_smallest_exchanger_and_gives_up_the_duty(found):
    own = found.sel(criterion="entropy_number")
    assert (own.chosen_design == 0.01).all()
    assert (own.chosen_arrangement == "parallel").all()
    np.testing.assert_allclose(own.chosen_value.loc["effectiveness"], parallel(0.01, C_RATIO))
    np.testing.assert_allclose(
        own.regret.loc["effectiveness"], 1 - parallel(0.01, C_RATIO) / counterflow(100, C_RATIO)
    )


def test_of_designs_that_tie_the_smallest_is_chosen(found):
    eps = counterflow(NTU, C_RATIO[:, None])
    first_near_the_top = NTU[(eps >= eps[:, -1:] * (1 - 1e-10)).argmax(axis=1)]
    np.testing.assert_array_equal(found.chosen_design.loc["effectiveness"], first_near_the_top)
    assert first_near_the_top[0] < 30


def test_cost_has_all_five_criteria_and_chooses_its_optimum():
    def unit_cost(ntu):
        return float(
            hxsweep.evaluate("cost", ["unit_cost"], arrangement="counterflow", ntu_cold=ntu)["unit_cost"]
        )

    grid = {
        "arrangement": ["parallel", "counterflow"],
        "ntu_cold": {"start": 0.05, "stop": 120, "step": 0.05},
    }
    result = hxsweep.compare({"model": "cost", "grid": grid})
    assert result.criterion.values.tolist() == [*THREE, "exergy_efficiency", "unit_cost"]
    assert result.better.values.tolist() == ["more", "less", "less", "more", "less"]
    assert result.chosen_arrangement.loc["unit_cost"] == "counterflow"
    best = minimize_scalar(unit_cost, bounds=(1, 20), method="bounded")
    assert result.chosen_design.loc["unit_cost"] == pytest.approx(best.x, abs=0.05)
    chosen = float(result.chosen_design.loc["effectiveness"])
    assert result.regret.loc["effectiveness", "unit_cost"] == pytest.approx(
        1 - best.fun / unit_cost(chosen), rel=1e-4
    )
    # From ntu_cold = 100 the pressure drop is the whole inlet pressure.
    assert result.answered.loc["unit_cost"] == pytest.approx(1999 / 2400)


def test_effectiveness_may_be_the_design_axis_itself():
    grid = {"effectiveness": {"start": 0, "stop": 1, "num": 101}}
    fixed = {"arrangement": "counterflow", "c_ratio": 1, "t_ratio": 2}
    result = hxsweep.compare(hxsweep.sweep("sizing", grid, fixed, THREE[1:]))
    assert result.contradiction_high.loc["entropy_number"] == 0.49
    assert result.contradicts.loc["resistance"] == 0
    assert "mean_rank" not in result


def test_a_store_a_config_and_a_reversed_axis_give_the_same_numbers(found, tmp_path):
    grid = {"ntu": NTU[::-1], "c_ratio": C_RATIO, "arrangement": ["counterflow", "parallel"]}
    config = {"model": "exchanger", "outputs": THREE, "grid": grid, "fixed": {"t_ratio": 2}}
    hxsweep.run(config, store=tmp_path / "cube.zarr")
    xr.testing.assert_equal(hxsweep.compare(config), found)
    xr.testing.assert_equal(hxsweep.compare(tmp_path / "cube.zarr"), found)
