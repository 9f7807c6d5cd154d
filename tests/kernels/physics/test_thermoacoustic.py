"""The ufuncs of `hxkernels.thermoacoustic` against the reference table."""

import numpy as np

from hxkernels import thermoacoustic
from reference_tables import assert_close, call, columns


def test_thermoacoustic():
    known = columns("thermoacoustic")
    known["min_stream"] = 1.0 * (known["min_stream"] == "cold")
    known["t_ratio"] = 2 + np.cos(2 * np.pi * known["frequency"] * known["time"]) / 6
    cycle = known | {"time": np.arange(64)[:, None] / 64 / known["frequency"]}
    known["effectiveness_mean"] = call(thermoacoustic.effectiveness, cycle).mean(axis=0)
    for name in thermoacoustic.__all__:
        assert_close(call(getattr(thermoacoustic, name), known), known[name], 1e-13, name)
