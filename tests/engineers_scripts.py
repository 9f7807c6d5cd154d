"""Scripts as engineers write them. Each takes x and y, and must compile and agree with a plain loop."""

import bisect
import contextlib
import copy
import functools
import itertools
import math
import warnings
from collections import namedtuple
from dataclasses import dataclass, field, replace
from enum import Enum
from math import exp, log

import numba
import numpy as np
import scipy.optimize as opt
from scipy import integrate, interpolate, special
from scipy.optimize import brentq as find_root

SCRIPTS = []


def script(tolerance=1e-11):
    def add(function):
        function.tolerance = tolerance
        SCRIPTS.append(function)
        return function

    return add


@script()
def branches(x, y):
    if x < 1:
        z = 64 / x
    elif 1 <= x < 2 and not y > 2:
        z = x**0.8
    elif x > 2.5 or y < 0.7:
        return -y
    else:
        z = y if y > x else x
    return z + (x > y) + (x > 1) + (y > 2 and x) + (y < 1 or x)


@script()
def raises(x, y):
    assert x < 2.8, f"x = {x:.3g} is too large"
    if y < 0.6:
        raise ValueError("y = %g is too small" % y)  # noqa: UP031
    return max(0, math.sqrt(x - 1)) + max(0, (y - 1) ** 0.5)


@script()
def limit_by_exception(x, y):
    try:
        return (1 - np.e ** (-y * (1 - x))) / (1 - x * np.e ** (-y * (1 - x)))
    except ZeroDivisionError:
        return y / (1 + y)


@script()
def try_else_finally(x, y):
    z = 0
    try:
        z = log(x - y)
        if z > 0:
            raise KeyError(z)
    except ValueError:
        z = -7
    except (KeyError, IndexError):
        return z * 2
    else:
        z += 1
    finally:
        y = y + 1
    with contextlib.suppress(OverflowError), np.errstate(all="ignore"):
        z += 1 / exp(400 * x)
        z += 1
    return z + y


@script()
def labels(x, y):
    regime = "laminar" if x < 1 else "transition" if x < 2 else "turbulent"
    factor = {"laminar": 1.0, "transition": 2.0, "turbulent": y}[regime]
    match regime:
        case "laminar" | "transition" if y > 1:
            factor += 10
        case "turbulent":
            factor *= 3
        case _:
            pass
    return factor + (regime in ("laminar", "x")) + len(regime.upper()) + regime.startswith("t")


@script()
def colebrook(x, y):
    f, error, steps = 0.02, 1, 0
    while error > 1e-12:
        new = (-2 * math.log10(1e-4 * y / 3.7 + 2.51 / (1e4 * x * math.sqrt(f)))) ** -2
        error, f, steps = abs(new - f), new, steps + 1
    return f, steps


@script()
def while_true(x, y):
    previous, z, history = None, x, []
    while True:
        z = 0.5 * (z + y / z)
        history.append(z)
        if previous is not None and abs(z - previous) < 1e-9:
            return z
        previous = z


@script()
def for_else(x, y):
    z = x
    for step in range(40):
        z = z * 0.9 + 0.01 * y
        if step % 3 == 1:
            continue
        if z < 0.25:
            break
    else:
        raise RuntimeError("no convergence")
    return z + step


@script()
def history_is_used(x, y):
    history = [x]
    for _ in range(30):
        history.append(0.5 * (history[-1] + y / history[-1]))
        if abs(history[-1] - history[-2]) < 1e-6:
            break
    return history[-1] + len(history)


@script()
def nested_loops(x, y):
    total = 0.0
    for i in range(int(3 * x)):
        z = y + i
        while z > 0.5:
            z /= 2
            if z > 2.5:
                break
        total += z
    for k in itertools.count(1):
        if k * k > 10 * y:
            return total + k


@script()
def a_year(x, y):
    t, used = 20.0, 0.0
    for day in range(365):
        outside = 10 - 10 * math.cos(2 * math.pi * day / 365)
        heat = x * (20 - t) if t < 20 else 0.0
        t += 0.05 * (heat - y * (t - outside))
        used += heat
    return used + sum(math.sin(x * k) / k for k in range(1, 20001))


WEATHER = [(10 + 9 * math.sin(k), k % 24) for k in range(8760)]


@script()
def hours(x, y):
    total, clock = 0.0, 0.0
    for k, (t, hour) in enumerate(WEATHER):
        if 6 <= hour < 18 and t < 5 * x:
            total += y * (18 - t) + WEATHER[k][0]
    while clock < 3600:
        total *= 1 - 1e-5 * x
        clock += 1.0
    return total


@script()
def marching(x, y):
    n = 200
    hot, cold = np.zeros(n + 1), [15.0]
    hot[0] = 80
    for i in range(n):
        q = x * (hot[i] - cold[-1]) / n
        hot[i + 1] = hot[i] - q
        cold.append(cold[-1] + q / y)
    return hot[-1], hot.mean(), max(cold), cold[100]


@script()
def wall(x, y):
    t = np.full(8, 20.0)
    for _ in range(500):
        new = t.copy()
        for i in range(1, 7):
            new[i] = t[i] + 0.1 * x * (t[i - 1] - 2 * t[i] + t[i + 1])
        new[0] = 100 * y
        t = new
    while True:
        old = t.copy()
        t[1:-1] = 0.5 * (old[2:] + old[:-2])
        if np.max(np.abs(t - old)) < 1e-3:
            return t[3]


@script()
def two_buffers(x, y):
    t, new = np.zeros(5), np.zeros(5)
    for _ in range(400):
        t[0] = x
        new[1:-1] = t[1:-1] + 0.1 * y * (t[2:] - 2 * t[1:-1] + t[:-2])
        t, new = new, t
    u = t * 1
    while u[1] > 0.01:
        u[2] += 1
        u = u / 2
    u[0] = 1
    return t[2] + u.sum()


@dataclass
class Stream:
    t: float
    flow: float = 1.0
    log: list = field(default_factory=list)

    def __post_init__(self):
        self.cp = 4.0 if self.t < 2 else 4.2

    @property
    def capacity(self):
        return self.flow * self.cp

    def heat(self, q):
        self.t += q / self.capacity


class Part:
    def __init__(self, size):
        self.__size = size

    def cost(self):
        return self.__size**2 if self.__size > 1 else 1.0


class Pump(Part):
    def __init__(self, size, head=2):
        super().__init__(size)
        self.head = head

    def __call__(self, flow):
        return self.cost() * min(flow, self.head)


class Phase(Enum):
    LIQUID = 1
    GAS = 2


Pair = namedtuple("Pair", "low high")


@script()
def objects(x, y):
    a, b = Stream(x), Stream(y, flow=2.0)
    hot, cold = (a, b) if x > y else (b, a)
    hot.heat(-1)
    cold.heat(1)
    twin = replace(copy.deepcopy(a), flow=y)
    phase = Phase.GAS if x > 2 else Phase.LIQUID
    pair = Pair(*sorted([x, y]))
    return a.t, b.t, twin.capacity, Pump(x)(y) + phase.value + (phase is Phase.GAS), pair.high - pair.low


@script()
def aliases(x, y):
    first = [1.0, 2.0]
    second = first if x > 1.5 else [3.0, 4.0]
    second[0] = y
    table = {"a": x}
    if y > 1.5:
        table["b"] = y
        first.append(x)
    return first[0] + first[-1] + len(first) + second[0] + table.get("b", -1) + ("b" in table)


@script()
def comprehensions(x, y):
    values = [x * k - y for k in range(5)]
    positive = [v for v in values if v > 0]
    first = next((k for k, v in enumerate(values) if v > 1), -1)
    named = {k: v * v for k, v in zip("abc", values, strict=False)}
    head, *rest = values
    return (
        sum(positive) + len(positive) + min(positive, default=0) + first + named["b"] + head + rest[-1],
        any(v > 5 for v in values)
        + all(v < 9 for v in values)
        + max(range(5), key=lambda k: -abs(values[k])),
        sum(map(abs, filter(lambda v: v < 1, values))) + functools.reduce(max, values),
    )


COUNT = 0
SETTINGS = {"gain": 1.0}


@functools.lru_cache
def cached(z):
    return z if z > 1 else 1.0


@numba.njit
def jitted(z):
    return math.exp(z) if z < 2 else z


@numba.vectorize
def vectorised(z):
    return -z if z < 2 else z


def terms(z):
    yield z
    yield 2 * z if z > 1 else 0


def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def mirrored(z):
    return mirrored(-z) if z < 0 else z


@script()
def closures(x, y):
    global COUNT
    COUNT = 0
    total = 0.0

    def add(amount, *more, scale=2, **others):
        nonlocal total
        if amount > 1:
            total += scale * amount + sum(more) + others["offset"]

    add(x, y, offset=1)
    functools.partial(add, scale=y, offset=0)(y)
    if isinstance(x, float | int) and type(y) is float and np.isscalar(x) and not hasattr(x, "__len__"):
        COUNT = x if x > y else 0
    return total + COUNT + cached(x) + jitted(x) + vectorised(y) + sum(terms(x)) + factorial(5)


SIZES = [0.5, 0.8, 1.0, 1.25, 1.5, 2.0, 2.2, 2.5, 2.75]


@script()
def lookups(x, y):
    size = SIZES[bisect.bisect_left(SIZES, x)]
    low, high = [(0, 1), (1, 4), (4, 9)][min(int(y), 2)]
    grid = np.arange(12.0).reshape(4, 3)
    counts = [0, 0, 0, 0]
    counts[int(x)] += 1
    return (
        size + high - low + grid[int(x), round(y) - 1] + counts[1] + round(x * y, 2) + {1: 5.0}.get(int(y), 0)
    )


@script(1e-12)
def all_of_math(x, y):
    one = "sin cos tan tanh exp expm1 sinh cosh sqrt log log2 log10 log1p atan asinh erf erfc gamma cbrt exp2"
    two = "atan2 hypot pow fmod remainder copysign log"
    n = math.floor(x * 3)
    return (
        *(getattr(math, name)(x) for name in one.split()),
        *(getattr(math, name)(x, y + 1) for name in two.split()),
        math.lgamma(x + 3) + math.gamma(-x - 0.123) + math.erf(-y) + math.asin(x / 3) + math.acosh(1 + x),
        math.factorial(n) + math.comb(n + 2, 2) + math.gcd(n, 6) + math.ceil(y) + math.isqrt(n) + (n >> 1),
        math.fsum([1e100, x, -1e100]) + math.prod([x, y]) + math.isclose(x, y) + math.dist((x, y), (0, 1)),
        *math.frexp(x),
        *math.modf(y),
        *divmod(x, y),
    )


@script(1e-10)
def small_arrays(x, y):
    z = np.linspace(0, x, 6)
    t = np.array([x, y, 1, 2, 3, 4], dtype=float) * np.exp(-z)
    t[t < 0.3] = 0.3
    t += np.where(z > 1, y, 0)
    matrix = np.array([[x + 4, 1, 0], [1, y + 3, 1], [0, 1, 5]])
    solution = np.linalg.solve(matrix, t[:3])
    return (
        t.sum() + np.mean(t) + t.min() + np.dot(t, z) + np.cumsum(t)[3] + np.diff(t)[1] + np.trapezoid(t, z),
        (matrix @ solution)[1] + solution[0] + np.linalg.norm(t) + np.argmax(t) + np.sort(t)[1] + t.std(),
        np.append(t, x)[-1] + np.concatenate([t, z])[7] + np.clip(t, 0.5, 1).sum() + np.interp(y, z, t),
        np.sum(t > 1) + np.any(t > 3) + np.zeros_like(t).size + matrix.T.sum(axis=0)[1] + np.prod(t),
    )


@script(1e-9)
def scalar_roots(x, y):
    def excess(z, k=1.0):
        return z * exp(z) - k * x * y

    return (
        find_root(excess, 0, 5),
        opt.bisect(excess, 0, 5, args=(2.0,)),
        opt.newton(excess, 1.0),
        opt.root_scalar(excess, bracket=[0, 5], method="brentq").root,
        opt.root_scalar(excess, x0=1, x1=1.1).root,
        float(opt.fixed_point(lambda z: np.sqrt(z + x), 1.0, xtol=1e-12)),
    )


@script(1e-9)
def failed_bracket(x, y):
    state = {}

    def excess(z):
        state["square"] = z * z
        return state["square"] - x * y

    try:
        return find_root(excess, 0, 2) + state["square"]
    except ValueError:
        return -1.0


@script(1e-7)
def systems(x, y):
    def equations(v):
        a, b = v
        return [a + b - x - 1, (y + 0.3) * a * abs(a) - (b**2 if b > 0 else 0)]

    a, b = opt.fsolve(equations, [1, 1], xtol=1e-12)
    found = opt.root(equations, np.array([0.5, 0.5]), tol=1e-9)
    (c,), _, code, _ = opt.fsolve(lambda z: z**3 + z - x, 1.0, full_output=True)
    if not found.success or code != 1:
        raise RuntimeError(found.message)
    return a, b, found.x[0], c


@script(2e-5)
def minima(x, y):
    one = opt.minimize_scalar(
        lambda z: x / z + y * z, bounds=(0.1, 5), method="bounded", options={"xatol": 1e-9}
    )
    free = opt.minimize_scalar(lambda z: (z - x) ** 2 + y * z**4)
    limits = [{"type": "ineq", "fun": lambda v: v[0] * v[1] - 1}]
    many = opt.minimize(
        lambda v: x * v[0] + y * v[1], [2, 2], bounds=[(0.5, 3), (0.1, None)], constraints=limits, tol=1e-13
    )
    return one.x, one.fun, free.x, many.fun


@script(1e-6)
def integrals(x, y):
    def rates(t, v, k):
        return [v[1], -k * v[0] - (0.3 * v[1] if t < 9 else 0)]

    end = integrate.solve_ivp(rates, (0, y), [1, 0], args=(x,), rtol=1e-10, atol=1e-12)
    path = integrate.solve_ivp(
        rates, (0, 3), [1, 0], args=(x,), t_eval=np.linspace(0, 3, 7), rtol=1e-10, atol=1e-12
    )
    decay = integrate.odeint(lambda v, t: -x * v + t, 0.0, np.linspace(0, y, 20), rtol=1e-11, atol=1e-12)
    area, _ = integrate.quad(lambda t: exp(-x * t) / math.sqrt(t), 0, np.inf)
    return (
        end.y[0, -1] + 2,
        end.y[1][-1] + 2,
        path.y[0].max() + path.y[1, 3] + 2,
        decay[-1, 0],
        decay.mean(),
        area,
    )


KNOTS = np.linspace(0.6, 2.9, 11)
VALUES = np.log(KNOTS) + np.sin(3 * KNOTS)
SURFACE = np.outer(VALUES, np.sqrt(KNOTS))
CURVES = [
    interpolate.CubicSpline(KNOTS, VALUES),
    interpolate.PchipInterpolator(KNOTS, VALUES),
    interpolate.make_interp_spline(KNOTS, VALUES, k=5),
    interpolate.UnivariateSpline(KNOTS, VALUES, s=0.01, ext="const"),
    interpolate.interp1d(KNOTS, VALUES, fill_value="extrapolate"),
    *(
        interpolate.interp1d(KNOTS, VALUES, kind, bounds_error=False, fill_value=(7, 8))
        for kind in ("cubic", "nearest", "previous", "next")
    ),
]


@script(1e-10)
def splines(x, y):
    grids = [
        interpolate.RegularGridInterpolator(
            (KNOTS, KNOTS), SURFACE, method, bounds_error=False, fill_value=None
        )
        for method in ("linear", "nearest", "cubic")
    ]
    sheet = interpolate.RectBivariateSpline(KNOTS, KNOTS, SURFACE)
    return (
        *(float(curve(x)) for curve in CURVES),
        float(CURVES[0](x, 1)),
        *(float(grid((x, y))) for grid in grids),
        grids[0]([x, y])[0] + sheet(x, y)[0, 0] + float(sheet.ev(y, x)),
    )


@script()
def out_of_the_table(x, y):
    return float(interpolate.interp1d(KNOTS, VALUES)(x)) * y


@script(1e-12)
def fins(x, y):
    m = x**4 * y / 2
    return (
        *(
            f(m)
            for f in (special.i0, special.i1, special.k0, special.k1, special.i0e, special.k1e, special.erfcx)
        ),
        special.iv(2 / 3, m),
        special.iv(-1 / 3, m),
        special.kv(y, x),
        special.j0(m) + special.j1(m) + 3,
        special.lambertw(m).real,
        special.lambertw(-0.12 * x, -1).real,
        special.ellipe(1 - x) + special.ellipk(y / 4),
    )


@script()
def doubted(x, y):
    if x > 2:
        warnings.warn("x is past the correlation's range", stacklevel=1)
    print("x is", x)
    return x * y if y > 1 else None
