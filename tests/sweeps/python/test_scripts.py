import math
import warnings

import numpy as np
import pytest

import hxsweep
import more_scripts  # noqa: F401
from engineers_scripts import SCRIPTS


def plainly(function, *point):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = function(*point)
        return np.array(math.nan if result is None else result, float).ravel()
    except (Exception, SystemExit):
        return np.array([math.nan])


@pytest.mark.parametrize("function", SCRIPTS, ids=lambda each: each.__name__)
def test_a_script_compiles_and_agrees_with_a_plain_loop(function):
    x, y = np.random.default_rng(5).uniform(0.5, 3, (2, 40))
    x[7:10], y[9:11] = (1, 2, 1.5), (1.5, 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*runs in Python")
        warnings.filterwarnings("ignore", "(?!.*runs in Python)")
        got = hxsweep.evaluate(function, x=x, y=y)
    rows = np.array([np.broadcast_to(each, 40) for name, each in got.items() if name != "in_range"], float).T
    answered = 0
    for row, point in zip(rows, zip(x.tolist(), y.tolist(), strict=True), strict=True):
        expected = plainly(function, *point)
        answered += np.isfinite(expected).all()
        np.testing.assert_allclose(
            row, np.broadcast_to(expected, row.shape), function.tolerance, err_msg=str(point)
        )
    assert answered >= 10
