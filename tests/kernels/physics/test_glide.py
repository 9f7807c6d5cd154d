"""The ufuncs of `hxkernels.glide` against the reference table."""

import numpy as np

from hxkernels import glide
from reference_tables import assert_close, call, columns


def test_glide():
    known = columns("glide") | {"enthalpy_rise": 1e5, "cp_hot": 4180.0, "u": 1e3, "exergy_price": 1e-7}
    known["area_cost_rate"] = 1e-4 * known["t_ambient"] / 121  # k = 1/11
    known["approach_opt"] = (known["t_cold_in"] + known["glide"] / 2) / 10
    known["area_ratio"] = known["pinch"] / known["lmtd"]
    known["entropy_rise"] = 1e5 * np.log1p(known["glide"] / known["t_cold_in"]) / known["glide"]
    known["exergy_efficiency_state"] = known["exergy_efficiency_log"]
    with np.errstate(divide="ignore"):
        known["flow_ratio"] = 1e5 / 4180 / (known["t_hot_in"] - known["t_hot_out"])
    for name in glide.__all__:
        assert_close(call(getattr(glide, name), known), known[name], 1e-12, name)
