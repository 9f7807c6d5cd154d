"""A trace that is not the function is found out, and what cannot be compiled runs in Python."""

import cmath
import math
import random
import re
import threading
import warnings

import numpy as np
import pytest
from scipy import optimize, special

import hxsweep
from hxsweep import InputError, InputWarning
from more_scripts import two_streams_in_arrays

TABLE = {1.0: 5, 2.0: 7}
X = [0.5, 2.0, 3.25]


def looked_up(x):
    try:
        return TABLE[x]
    except KeyError:
        return -1


def evaluated(function):
    """The values at X, and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (values,) = hxsweep.evaluate(function, x=X).values()
    return values, [str(each.message) for each in caught if each.category is InputWarning]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x * (x if isinstance(x, float) else 1.0),
        lambda x: x * x if np.isscalar(x) else x,
        looked_up,
        (lambda: lambda x: 2 * x if x > 1 else 0)(),
        lambda x: np.add.reduce([x > 1, x > 2, x > 0]),
        lambda x: np.maximum.accumulate([1.0, x, 0.0])[2],
        lambda x: np.nan_to_num(np.array([math.nan * x, x])).sum(),
        lambda x: np.poly1d([1, 2, 3])(x),
    ],
)
def test_what_a_plain_trace_gets_wrong_is_compiled_right(function):
    values, said = evaluated(function)
    assert (values.tolist(), said) == ([function(x) for x in X], [])


def in_a_loop(x):
    total = 0
    while total < x:
        total += special.expi(total + 0.5)
    return total


def real_root(x):
    roots = np.roots([1, 0, 1, -x])
    return roots[np.isreal(roots)].real[0]


def with_an_option(x):
    return optimize.minimize(lambda v: (v[0] - x) ** 2, [0.0], callback=lambda v: None).x[0]


@pytest.mark.parametrize(
    ("function", "smallest"),
    [
        (lambda x: 2 * special.y0(x), "y0"),
        (in_a_loop, "expi"),
        (lambda x: optimize.brentq(lambda t: special.exp1(t) - x / 10, 0.01, 10), "exp1"),
        (real_root, "real_root"),
        (lambda x: len(str(x)), "<lambda>"),
        (lambda x: int(str(x)[0]), "<lambda>"),
        (lambda x: abs(cmath.exp(1j * x) + 1), "<lambda>"),
        (with_an_option, "with_an_option"),
    ],
)
def test_the_smallest_call_that_cannot_be_compiled_runs_in_python_with_one_warning(function, smallest):
    values, (said,) = evaluated(function)
    np.testing.assert_allclose(values, [function(x) for x in X], 1e-10)
    assert re.search(rf"test_checking\.py, line \d+: {smallest} runs in Python, at about .* because", said)


def test_a_function_without_source_still_runs():
    scope = {}
    exec("def f(x):\n    return x if x > 1 else -x", scope)
    values, (said,) = evaluated(scope["f"])
    assert values.tolist() == [-0.5, 2, 3.25] and "source of f is missing" in said


def test_where_arrays_and_floats_differ_numpys_value_stays_with_a_warning():
    values, (said,) = evaluated(lambda x: (x > 1) + (x > 0))
    assert values.tolist() == [True] * 3 and "is 2 with plain floats, but 1 with arrays" in said


@pytest.mark.parametrize("draw", [random.random, np.random.rand])
def test_a_random_number_is_refused(draw):
    with pytest.raises(InputError, match="another value at the next call"):
        hxsweep.evaluate(lambda x: x + draw(), x=X)


def test_a_call_that_runs_in_python_can_be_solved_for():
    with pytest.warns(InputWarning, match="runs in Python"):
        cube = hxsweep.sweep(
            lambda x, y: {"z": cmath.sqrt(x).real * y},
            {"y": [1, 2]},
            solve={"x": {"equation": "z == 3", "between": [0.1, 100]}},
        )
    np.testing.assert_allclose(cube.x, [9, 2.25])


def test_the_middle_of_an_array_that_a_rolled_loop_fills_has_its_derivative():
    def middle(x):
        return two_streams_in_arrays(x, 2.0)[2]

    slope = hxsweep.sweep(middle, {"x": [1.5]}, derived={"slope": "diff(middle, x)"}).slope.values
    np.testing.assert_allclose(slope, (middle(1.5001) - middle(1.4999)) / 2e-4, 1e-7)


class Settings:
    gain = 1.0


def sets_a_class_attribute(x):
    Settings.gain = 2 * x
    return math.sqrt(Settings().gain) if x > 1 else Settings.gain


def test_threads_follow_at_once_and_nothing_outside_is_changed():
    found = {}

    def work(k):
        found[k] = hxsweep.evaluate(lambda x: sets_a_class_attribute(k * x), x=[0.125, 2.0])[
            "result"
        ].tolist()

    threads = [threading.Thread(target=work, args=(k,)) for k in (1, 4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == {1: [0.25, 2], 4: [1, 4]}
    assert isinstance(Settings.gain, float)
