"""The cosine and sine against mpmath."""

import mpmath as mp
import numpy as np

from hxkernels._old_maths.circular import cos_sin, cos_sin_turns


def assert_two_ulp(results, angles):
    for values, function in zip(results, (mp.cos, mp.sin), strict=True):
        np.testing.assert_allclose(values, [float(function(angle)) for angle in angles], rtol=4.5e-16, atol=0)


def test_radians():
    random = np.random.default_rng(0)
    angles = np.concatenate([random.uniform(-7, 7, 1000), 10 ** random.uniform(-200, 9, 500), [0, np.pi]])
    with mp.workdps(50):
        assert_two_ulp(cos_sin(angles), list(map(mp.mpf, angles)))


def test_any_number_of_turns():
    random = np.random.default_rng(1)
    frequency, time = random.uniform(-1e3, 1e3, 1500), 10 ** random.uniform(-12, 16, 1500)
    with mp.workdps(80):
        angles = [2 * mp.pi * f * t for f, t in zip(frequency, time, strict=True)]
        assert_two_ulp(cos_sin_turns(frequency, time), angles)


def test_quarter_turns_are_exact():
    cosine, sine = cos_sin_turns(0.25, np.arange(-4.0, 4.0) + 4e9)
    assert list(cosine) == [1, 0, -1, 0] * 2
    assert list(sine) == [0, 1, 0, -1] * 2
