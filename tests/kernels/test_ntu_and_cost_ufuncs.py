"""The public ufuncs of `hxkernels.ntu` and `hxkernels.cost`."""

import ht
import numpy as np

from hxkernels import cost, effectiveness, ntu
from reference_tables import assert_close, read_table


def test_every_arrangement_has_an_inverse():
    assert set(ntu.__all__) == set(effectiveness.__all__) - {"in_series"}


def test_ntu_agrees_with_ht():
    assert isinstance(ntu.parallel, np.ufunc)
    assert_close(
        ntu.parallel([0.4, 0.9], 0.5), [ht.NTU_from_effectiveness(0.4, 0.5, "parallel"), np.nan], 1e-13
    )
    mixed = [ht.NTU_from_effectiveness(0.6, 0.5, f"crossflow, mixed {which}") for which in ("Cmin", "Cmax")]
    assert_close(ntu.crossflow_hot_mixed(0.6, 0.5, [0, 1]), mixed, 1e-13)
    heat = ht.temperature_effectiveness_TEMA_G(0.5, 1.7, 1)
    assert_close(ntu.tema_g1([heat, 1.0], 0.5, 0), [1.7, np.nan], 1e-10)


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
