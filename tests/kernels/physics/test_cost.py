"""The ufuncs of `hxkernels.cost` against the reference tables."""

import numba
import numpy as np

from hxkernels import cost
from hxsweep._models import find_model
from reference_tables import arguments, assert_close, call, columns, read_table


def test_the_cost_terms_add_up_to_the_reference_table():
    given, expected = read_table("cost")
    c_cold, t_cold = 5000 / 3600 * 4186, 288.15
    rates = {"hot": c_cold / given["cold_hot_ratio"], "cold": c_cold}
    heat = expected["duty"].data / np.minimum(*rates.values()) / (given["t_hot_in"] - t_cold)
    heat_loss = cost.exergy_loss_heat(heat, rates["hot"], c_cold, given["t_hot_in"], t_cold, t_cold)
    friction = 0
    for stream, pressure in [("hot", 2e5), ("cold", 1.5e5)]:
        drop, flow = given[f"loss_{stream}"] * given["ntu_cold"], rates[stream] / 4186
        gas = cost.exergy_loss_gas(drop, flow, 287.05, t_cold)
        liquid = cost.exergy_loss_liquid(drop, flow, pressure, 1000)
        friction += np.where(given[f"phase_{stream}"] == "gas", gas, liquid)
    charge = cost.annual_charge(10, 0.15, 0.02, 0.07)
    investment = cost.annual_investment(expected["area"].data, 1000, given["area_cost"], charge)
    total = cost.unit_cost(
        expected["duty"].data, heat_loss, friction, investment, 6.94e-8, given["work_factor"], 7200
    )
    assert_close(heat_loss, expected["exergy_loss_heat"].data, 1e-12)
    assert_close(friction, expected["exergy_loss_pressure"].data, 1e-12)
    assert_close(total, expected["unit_cost"].data, 1e-12)


def test_exergy_loss_beside_a_stream_that_changes_phase():
    condensing, boiling = np.log(350 / 300) - 50 / 400, np.log(350 / 400) + 50 / 300
    loss = cost.exergy_loss_heat(0.5, [np.inf, 7], [7, np.inf], 400, 300, 290)
    assert_close(loss, [290 * 7 * condensing, 290 * 7 * boiling], 1e-13)


def test_the_optimum_against_the_reference_table_and_from_njit():
    known = find_model("cost_optimum").defaults | columns("cost_optimum")
    known |= {name: 1.0 * (known[name] == "gas") for name in ("phase_hot", "phase_cold")}
    for label in ("counterflow", "parallel"):
        rows = known["arrangement"] == label
        assert_close(call(getattr(cost, f"ntu_opt_{label}"), known)[rows], known["ntu_opt"][rows], 1e-8)
    first = tuple(float(np.ravel(known[name])[0]) for name in arguments(cost.ntu_opt_counterflow))
    assert_close(numba.njit(lambda x: cost.ntu_opt_counterflow(*x))(first), known["ntu_opt"][0], 1e-8)
