"""An axis holds the values that a user would type."""

import mpmath
import numpy as np
import pytest

import hxsweep
from hxsweep._config.axes import Spaced


def axis(name="ntu", **spec):
    fixed = {
        key: value
        for key, value in {"arrangement": "parallel", "ntu": 1, "c_ratio": 1}.items()
        if key != name
    }
    return hxsweep.sweep("exchanger", {name: spec}, fixed)[name].values.tolist()


def test_linear_axes_hit_every_decimal():
    hundredths = [float(f"{i}e-2") for i in range(101)]
    assert axis(start=0, stop=1, num=101) == hundredths
    assert axis(start=0, stop=1, step=0.01) == hundredths
    assert axis(start=1, stop=0.07, step=-0.01) == hundredths[:6:-1]
    assert axis(start=0, stop=1, num=4) == [0, 1 / 3, 2 / 3, 1]
    assert axis("shells", start=1, stop=7, step=2) == [1, 3, 5, 7]


def test_log_axes_hit_every_decade_and_power():
    assert axis(start=1e-8, stop=1e4, num=121, scale="log")[::10] == [float(f"1e{k}") for k in range(-8, 5)]
    assert axis("shells", start=1, stop=64, num=7, scale="log") == [1, 2, 4, 8, 16, 32, 64]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_any_ends_are_kept_and_the_rest_is_within_an_ulp_or_two(scale):
    random = np.random.default_rng(6)
    for start, stop in (10 ** random.uniform(-9, 4, (10, 2))).tolist():
        num = int(random.integers(2, 10**6))
        places = np.array([0, num - 1, *random.integers(0, num, 20)])
        values = Spaced(start, stop, num, scale).take(places)
        with mpmath.workdps(40):
            a, b, shares = (
                mpmath.mpf(repr(start)),
                mpmath.mpf(repr(stop)),
                [mpmath.mpf(int(i)) / (num - 1) for i in places],
            )
            exact = np.array([a * (b / a) ** s if scale == "log" else a + (b - a) * s for s in shares], float)
        assert values[:2].tolist() == [start, stop]
        np.testing.assert_allclose(
            values, exact, rtol=3e-16, atol=0 if scale == "log" else 3e-16 * max(start, stop)
        )


def test_a_python_range_past_the_limit_is_refused():
    with pytest.raises(hxsweep.InputError, match="ntu: the axis has too many values"):
        hxsweep.sweep("exchanger", {"ntu": range(10**22)}, {"arrangement": "parallel", "c_ratio": 1})
