"""Each traced function against mpmath, and against NumPy where a value is special."""

import itertools

import mpmath
import numpy as np
import pytest

from graphs import SPECIAL, assert_like_numpy, compiled
from hxkernels._compiler.lowering import lower
from hxkernels._graph import derivative, reason
from hxkernels._graph.nodes import walk
from hxkernels._graph.reasons import why
from hxkernels._graph.traced import TRACED, Traced, variable

RANDOM = np.random.default_rng(1)
NEAR, SMALL = RANDOM.uniform(-1, 1, 300), 10 ** RANDOM.uniform(-320, 0, 100)
POSITIVE = np.r_[10 ** RANDOM.uniform(-323, 308, 300), 1 + NEAR / 2, 1 + NEAR * 1e-9, 5e-324, 1.7e308]
UNIT = np.r_[NEAR, SMALL, -SMALL, 1 - abs(NEAR) ** 20 - 2e-16]
WIDE = np.r_[UNIT, 3 * NEAR, RANDOM.uniform(-745, 709.78, 300), 709.782, -708.4, -745.1]
ANY = np.r_[POSITIVE, -POSITIVE, 30 * NEAR]
ANGLES = np.r_[ANY, 1e9 * NEAR, np.pi / 2 * np.arange(1, 99), 6381956970095103 * 2.0**797]

EXACT = {
    "exp": (mpmath.exp, WIDE, 1.5),
    "exp2": (lambda x: 2**x, 1.44 * WIDE, 1.5),
    "expm1": (mpmath.expm1, WIDE, 2.5),
    "log": (mpmath.log, POSITIVE, 2),
    "log2": (lambda x: mpmath.log(x, 2), POSITIVE, 2.5),
    "log10": (mpmath.log10, POSITIVE, 2.5),
    "log1p": (mpmath.log1p, np.r_[POSITIVE, UNIT, -UNIT], 2),
    "cbrt": (lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)), ANY, 1.5),
    "sin": (mpmath.sin, ANGLES, 2),
    "cos": (mpmath.cos, ANGLES, 2),
    "tan": (mpmath.tan, ANGLES, 3.5),
    "arcsin": (mpmath.asin, UNIT, 3),
    "arccos": (mpmath.acos, UNIT, 3),
    "arctan": (mpmath.atan, ANY, 2.5),
    "sinh": (mpmath.sinh, np.r_[np.clip(WIDE, -710, 710), 710.4], 3),
    "cosh": (mpmath.cosh, np.r_[np.clip(WIDE, -710, 710), 710.4], 2),
    "tanh": (mpmath.tanh, WIDE, 3),
    "arcsinh": (mpmath.asinh, ANY, 3),
    "arccosh": (mpmath.acosh, 1 + POSITIVE, 3),
    "arctanh": (mpmath.atanh, UNIT, 3),
}
UFUNCS = sorted(
    (f for f in TRACED if getattr(np, f.__name__, None) is f and isinstance(f, np.ufunc)), key=repr
)
ON_NUMBERS = [f for f in UFUNCS if any(each.startswith("d") for each in f.types)]


def worst_ulp(actual, exact, *points):
    with mpmath.workdps(40):
        expected = [exact(*map(mpmath.mpf, each)) for each in zip(*points, strict=True)]
        pairs = zip(actual, expected, strict=True)
        return max(abs(mpmath.mpf(got) - want) / np.spacing(abs(float(want))) for got, want in pairs)


@pytest.mark.parametrize("name", EXACT)
def test_within_a_few_ulp(name):
    exact, points, most = EXACT[name]
    assert worst_ulp(compiled(getattr(np, name), points), exact, points) <= most


def test_powers_within_a_few_ulp():
    base = np.r_[POSITIVE, POSITIVE]
    exponent = np.r_[
        RANDOM.uniform(-700, 700, len(POSITIVE)) / np.log(POSITIVE), RANDOM.uniform(-4, 4, len(POSITIVE))
    ]
    finite = abs(exponent * np.log(base)) < 705
    base, exponent = base[finite], exponent[finite]
    assert worst_ulp(compiled(np.power, base, exponent), mpmath.power, base, exponent) <= 4


@pytest.mark.parametrize(
    "exponent",
    [
        0,
        1,
        -1,
        2,
        3,
        4,
        -2,
        -3,
        -4,
        5,
        12,
        -7,
        0.5,
        -0.5,
        0.8,
        -0.2,
        1 / 3,
        40.5,
        1e308,
        np.inf,
        -np.inf,
        np.nan,
    ],
)
def test_a_constant_exponent(exponent):
    points = np.r_[SPECIAL, ANY]
    assert_like_numpy(lambda x: x**exponent, points, ulp=5)


@pytest.mark.parametrize("ufunc", ON_NUMBERS, ids=lambda ufunc: ufunc.__name__)
def test_special_values_are_numpys(ufunc):
    points = np.array(list(itertools.product(SPECIAL, repeat=ufunc.nin))).T
    others = RANDOM.permuted(np.tile(ANY, (ufunc.nin, 1)), axis=1)
    if ufunc in (np.logaddexp, np.logaddexp2):  # whose two terms cancel below zero
        points, others = points[:, ~((points < 0) & (points > -9)).any(axis=0)], abs(others)
    unsigned = ufunc in (
        np.minimum,
        np.maximum,
        np.fmin,
        np.fmax,
    )  # of two zeros, NumPy's pick depends on the CPU
    assert_like_numpy(ufunc, *np.c_[points, others], ulp=5, signed_zeros=not unsigned)


KNOTS = np.sort(RANDOM.uniform(-20, 20, 37))
FUNCTIONS = {
    "clip": lambda x: np.clip(x, -1, 2) + x.clip(min=0.5),
    "round": lambda x: np.round(x / 1e3, 2) + np.round(x, -1),
    "select": lambda x: np.select([x < -1, x < 2], [x * x, 3], -x),
    "piecewise": lambda x: np.piecewise(x, [x < 0, x < -3], [np.negative, 2, np.sqrt]),
    "interp": lambda x: np.interp(x, [0, 1, 3], [5, 2, 4]),
    "long interp": lambda x: np.interp(x, KNOTS, np.exp(KNOTS / 9), left=-1, right=7),
    "interp with a gap": lambda x: np.interp(x, [-np.inf, 0, 1, 2, 3], [5, 5, 2, np.nan, 4]),
    "interp of short types": lambda x: np.interp(x, np.float32([0, 0.7, 3]), np.uint8([9, 4, 1])),
    "counted truths": lambda x: np.sum([x > 1, x > 2, x < 9], axis=0) + np.add(x > 1, x > 2, dtype=float),
    "mean of a list": lambda x: np.mean([x + 1, 2 * x], axis=0),
    "mask": lambda x: np.zeros_like(x > 0) | np.isclose(x, np.nan, equal_nan=True),
    "polyval": lambda x: np.polyval([2, 0, 1, 3], x),
    "nan_to_num": lambda x: np.nan_to_num(x, nan=2),
    "isclose": lambda x: np.isclose(x, 1, rtol=0.1),
    "truths as numbers": lambda x: (x > 0) * x + (x < 3).astype(float) + ((x > 1) + (x > 2)),
    "like": lambda x: np.ones_like(x) + np.full_like(x, 3) * x,
    "sum of terms": lambda x: sum(weight * x**power for power, weight in enumerate(np.array([1.0, 0.5, 2]))),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_other_functions_are_numpys(name):
    assert_like_numpy(FUNCTIONS[name], np.r_[SPECIAL, KNOTS, 30 * NEAR, 3 * NEAR], ulp=2)


def test_no_angle_reads_outside_the_table_of_turns():
    (row,) = (node for node in walk(lower([np.sin(variable("x0")).node])) if node.op == "row")
    index = compiled(lambda x: Traced(row.args[1]), SPECIAL)
    assert 0 <= index.min() < index.max() <= len(row.args[0].param) // 8 - row.param


def test_exact_cases_stay_exact():
    assert compiled(np.log10, 10.0 ** np.arange(23)).tolist() == list(range(23))
    assert compiled(np.log2, 2.0 ** np.arange(-1074, 1024)).tolist() == list(range(-1074, 1024))
    assert compiled(np.cbrt, np.arange(-50.0, 50) ** 3).tolist() == list(range(-50, 50))


@pytest.mark.parametrize("name", EXACT)
def test_a_nan_keeps_its_reason(name):
    result = compiled(getattr(np, name), np.array([reason("made up for a test")]))
    assert why(result[0]) == "made up for a test"


@pytest.mark.parametrize("name", EXACT)
def test_first_and_second_derivatives(name):
    points, function = np.array([0.01, 0.3, 0.9]) + (name == "arccosh"), getattr(np, name)
    slopes = compiled(lambda x: (first := derivative(function(x), x), derivative(first, x)), points)
    for order, slope in enumerate(slopes, 1):
        with mpmath.workdps(40):
            expected = [float(mpmath.diff(EXACT[name][0], mpmath.mpf(x), order)) for x in points]
        np.testing.assert_allclose(slope, expected, rtol=1e-13)
