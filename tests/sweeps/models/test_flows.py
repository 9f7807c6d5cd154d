"""Flows in place of capacity rates, the idle exchanger, and the heat balance of `terminals`."""

import csv
from math import inf
from pathlib import Path

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from hxkernels._graph.reasons import UNEXPLAINED
from hxsweep import InputError, InputWarning, evaluate
from nan_reasons import reasons
from reference_tables import assert_close

INLETS = {"t_hot_in": 400.0, "t_cold_in": 300.0}
RATED = {"arrangement": "counterflow", **INLETS}
VARYING = {"area": 2.0, "u_hot_inlet": 900.0, "u_hot_outlet": 300.0}
ENDS = {"t_hot_in": 340.0, "t_hot_out": 320.0, "t_cold_in": 290.0, "t_cold_out": 300.0}
MEASURED = {"arrangement": "counterflow", **ENDS}
LMTD = ht.LMTD(*ENDS.values())
RIGS = Path(__file__).parents[3] / "configs" / "rigs"


def doubts(cli, **inputs):
    status, _, err = cli("eval", "terminals", *(f"{k}={v}" for k, v in inputs.items()), "--outputs", "duty")
    assert status == 0, err
    return err


def test_flows_and_an_area_agree_with_ht():
    flows = {"flow_hot": 0.4, "cp_hot": 2100.0, "flow_cold": "1800 kg/h", "cp_cold": 4180.0}
    peer = ht.effectiveness_NTU_method(0.4, 0.5, 2100, 4180, "counterflow", Thi=400, Tci=300, UA=1500)
    assert_close(evaluate("rating", ["duty"], u=500, area=3, **flows, **RATED)["duty"], peer["Q"], 1e-13)
    even = {
        "area": 3,
        "u_hot_inlet": 500,
        "u_hot_outlet": 500,
        "flow_hot": 0.4,
        "cp_hot": 2100,
        "c_cold": 2090,
    }
    assert_close(evaluate("variable_u", ["duty"], **even, **RATED)["duty"], peer["Q"], 1e-13)


@pytest.mark.parametrize(
    ("model", "inputs", "words"),
    [
        ("rating", {"ua": 1, "u": 1, "area": 1, "c_hot": 1, "c_cold": 1}, "ua and u are two ways"),
        ("rating", {"ua": 1, "c_hot": 1, "c_cold": 1, "flow_cold": 1, "cp_cold": 1}, "c_cold and flow_cold"),
        ("rating", {"ua": 1, "flow_hot": 1, "c_cold": 1}, "missing input 'cp_hot'"),
        ("rating", {"area": 1, "c_hot": 1, "c_cold": 1}, "missing input 'u'"),
        ("rating", {"ua": 1, "c_cold": 1}, "missing input 'c_hot'"),
        ("rating", {"ua": 1, "flow_hot": -1, "cp_hot": 1, "c_cold": 1}, "flow_hot"),
        ("terminals", {"duty": 1, "flow_hot": 1, "cp_hot": 1}, "duty and flow_hot"),
        ("terminals", {"volume_flow_hot": 1, "flow_hot": 1, "cp_hot": 1}, "flow_hot and volume_flow_hot"),
        ("terminals", {"flow_hot": 1, "fluid_hot": "Watter"}, "Water"),
        ("terminals", {}, "missing input 'duty'"),
    ],
)
def test_too_much_or_too_little_is_refused_by_name(model, inputs, words):
    with pytest.raises(InputError, match=words):
        evaluate(model, ["entropy_generation"], **inputs, **(RATED if model == "rating" else MEASURED))


@pytest.mark.parametrize(
    ("model", "inputs", "words"),
    [
        ("rating", {"ua": 1, "c_hot": 1, "c_cold": 1, "cp_hot": 1}, "cp_hot has no effect"),
        ("terminals", {"duty": 1, "fluid_cold": "Water"}, "fluid_cold has no effect"),
        ("terminals", {"volume_flow_hot": 1, "cp_hot": 1}, "no duty without density_hot or fluid_hot"),
    ],
)
def test_an_input_that_is_left_unused_is_named(model, inputs, words):
    with pytest.warns(InputWarning, match=words):
        evaluate(model, ["c_ratio"], **inputs, **(RATED if model == "rating" else MEASURED))


@pytest.mark.parametrize(
    ("model", "size"),
    [
        ("rating", {"ua": 800.0, "arrangement": "counterflow"}),
        ("rating", {"ua": 800.0, "arrangement": "crossflow"}),
        ("variable_u", {**VARYING, "arrangement": "parallel"}),
    ],
)
def test_an_idle_exchanger_has_the_limits_of_a_trickle(model, size):
    def rate(least):
        return evaluate(model, c_hot=[least, 500, least], c_cold=[500, least, inf], **size, **INLETS)

    idle, trickle = rate(0.0), rate(1e-25)
    assert_close([idle["duty"], idle.pop("lmtd")], 0, 0)  # which may fall as slowly as 1/ln(1/C)
    assert_close([idle["t_hot_out"], idle["t_cold_out"]], [[300, 400, 300], [300, 400, 300]], 0)
    for name, values in idle.items():
        if np.isnan(values).any():
            assert (name, reasons(values)) == (
                "lmtd_factor",
                {"a stream that does not flow has no LMTD factor"},
            )
        else:
            np.testing.assert_allclose(np.minimum(values, 1e20), np.minimum(trickle[name], 1e20), 1e-9, 1e-15)


def test_with_no_flow_at_all_or_no_area_both_streams_leave_as_they_came():
    still = evaluate("variable_u", c_hot=0, c_cold=0, **VARYING, **RATED)
    bare = evaluate("rating", ua=0, c_hot=0, c_cold=5, **RATED)
    for out in (still, bare):
        assert [out[name] for name in ("duty", "t_hot_out", "t_cold_out", "exergy_destruction")] == [
            0,
            400,
            300,
            0,
        ]
    assert set().union(*(reasons(np.array(each, float)) for each in still.values())) == {
        "neither stream flows"
    }
    assert bare["ntu"] == 0 and not np.isnan(list(bare.values())).any()


def test_the_heat_balance(cli):
    flows = {
        "flow_hot": 0.5,
        "cp_hot": 2e3,
        "volume_flow_cold": "0.6 L/s",
        "density_cold": 800,
        "cp_cold": 4e3,
    }
    out = evaluate("terminals", area=4, **flows, **MEASURED)
    expected = {"duty_hot": 2e4, "duty_cold": 19200, "duty": 19600, "balance_error": 800 / 19600}
    for name, value in (expected | {"ua": 19600 / LMTD, "u": 4900 / LMTD, "in_range": 1}).items():
        assert_close(float(out[name]), value, 1e-14, name)
    assert "out by more than 10 %" in doubts(cli, **flows | {"cp_cold": 3.7e3}, **MEASURED)
    one = evaluate("terminals", flow_cold=0.5, cp_cold=4e3, **MEASURED)
    assert one["duty"] == one["duty_cold"] == 2e4 and not {"duty_hot", "balance_error", "u"} & one.keys()


def test_one_streams_fault_leaves_the_others_duty():
    flows = {"flow_hot": [1, 0], "cp_hot": 2e3, "flow_cold": 0, "cp_cold": 4e3}
    out = evaluate("terminals", **flows, **MEASURED | {"t_cold_out": 289.9})
    assert_close(
        [out["duty_hot"], out["duty_cold"], out["balance_error"]], [[4e4, 0], [0, 0], [2, np.nan]], 0
    )
    assert UNEXPLAINED not in reasons(out["balance_error"]) | reasons(out["ua"])


def test_a_fluid_gives_the_inlet_density_and_the_enthalpy_change():
    def water(what, t):
        return PropsSI(what, "T", t, "P", 101325, "Water")

    flows = {"volume_flow_hot": 1e-3, "fluid_hot": "Water", "flow_cold": 2.0, "fluid_cold": "Water"}
    out = evaluate("terminals", ["duty_hot", "duty_cold"], **flows, **ENDS, arrangement="counterflow")
    assert_close(out["duty_hot"], 1e-3 * water("D", 340) * (water("H", 340) - water("H", 320)), 1e-6)
    assert_close(out["duty_cold"], 2 * (water("H", 300) - water("H", 290)), 1e-6)


def test_water_that_would_boil_at_the_default_pressure_is_flagged(cli):
    hot = MEASURED | {"flow_hot": 1.0, "fluid_hot": "Water", "t_hot_in": 390.0}
    assert "changes phase" in doubts(cli, **hot)
    assert not doubts(cli, **hot, pressure_hot=5e5)


def test_with_a_duty_the_arrangement_is_never_assumed():
    assert "ua" not in evaluate("terminals", duty=1.0, **ENDS)
    with pytest.raises(InputError, match="missing input 'arrangement'"):
        evaluate("terminals", ["lmtd_factor"], **ENDS)


def test_a_rigs_log_with_a_stopped_pump(cli, tmp_path):
    mapping = (RIGS / "log.mapping").read_text().replace('arrangement = "counterflow"', "")
    (tmp_path / "rig.toml").write_text(mapping)
    status, out, err = cli(
        "eval", "terminals", "--cases", RIGS / "log.txt", "--mapping", tmp_path / "rig.toml"
    )
    assert status == 0 and "those of counterflow" in err
    running, stopped = csv.DictReader(out.splitlines())
    assert_close(float(running["duty_hot [kW]"]), 0.052 * 0.9826 * 4.183 * 12.45, 5e-4)
    assert_close(float(running["duty_cold [kW]"]), 0.078 * 0.9992 * 4.186 * 8.25, 5e-4)
    assert_close(float(running["ua"]), 2676.1 / ht.LMTD(61.2, 48.75, 14.1, 22.35), 1e-4)
    assert [float(stopped[name]) for name in ("duty_cold [kW]", "balance_error [%]")] == [0, 200]
    assert_close(float(stopped["duty_hot [kW]"]), float(running["duty_hot [kW]"]), 1e-4)
    assert float(stopped["ua"]) > 0 and "the cold stream does not flow" in stopped["reason"]
