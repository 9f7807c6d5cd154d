"""Stand-ins for `math` and `scipy.special`. Those of `math` raise where Python's do."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from hxkernels._graph import Table, iterate, number, reason, where
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.traced import Traced
from hxkernels._maths import special
from hxsweep._python.flow import FLOW, raise_where
from hxsweep._python.following.loops import items_of
from hxsweep._python.following.native import Reach
from hxsweep._python.following.operators import elementwise, operate
from hxsweep._python.following.stand_ins import stands_in_for
from hxsweep._python.values import Blurred, Lost, is_number

_LARGEST_LOG = math.log(np.finfo(float).max)
_COMPLEX = reason("Lambert's W is complex here")


def as_float(value: Any) -> Any:
    """A traced number that behaves as Python's own float."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.flat[0]
    if isinstance(value, Lost | Blurred):
        Reach(value).unknown.refuse()
    if value is None:
        FLOW.get().throw(TypeError("a number is needed, not None"))
    return number(value)


def _list(names: str, function: Callable[..., Any], outside: Any = None, too_large: Any = None) -> None:
    """`outside` and `too_large` take the arguments, and say where Python raises."""

    def stand_in(*args: Any) -> Any:
        numbers = list(map(as_float, args))
        if outside:
            raise_where(outside(*numbers), ValueError, "math domain error")
        if too_large:
            raise_where(too_large(*numbers), OverflowError, "math range error")
        return function(*numbers)

    stands_in_for(*(f"math.{name}" for name in names.split()))(stand_in)


def _is_pole(x: Any) -> Any:
    return (x <= 0) & (x == np.floor(x))


def _binary_exponent(x: Any) -> Any:
    rough = np.floor(np.log2(abs(x))) + 1
    return where((x == 0) | ~np.isfinite(x), 0.0, rough - (abs(x) < np.exp2(rough - 1)))


def _ulp(x: Any) -> Any:
    return where(x == 0, 5e-324, np.maximum(np.exp2(_binary_exponent(x) - 53), 5e-324))


def _next_after(x: Any, goal: Any) -> Any:
    """Below a power of two the doubles lie twice as close as above it."""
    step = _ulp(where((goal > x) == (x < 0), x * (1 - 2.0**-53), x))
    return where(x == goal, goal, x + np.sign(goal - x) * step)


def _gcd(a: Any, b: Any) -> Any:
    return iterate(lambda s, _: ((s[1], s[0] % s[1]), s[0] % s[1] > 0), (abs(a), abs(b)), 100, b != 0)[0]


def _factorial(n: Any) -> Any:
    return Table([*map(math.factorial, range(171)), math.inf])[n]


def _permutations(n: Any, k: Any = None) -> Any:
    return _factorial(n) if k is None else where(k > n, 0.0, np.rint(_factorial(n) / _factorial(n - k)))


for _name in [
    "sin",
    "cos",
    "tan",
    "tanh",
    "fabs",
    "cbrt",
    "copysign",
    "isnan",
    "isinf",
    "isfinite",
    "degrees",
    "radians",
]:
    _list(_name, getattr(np, _name))
for _name in ("floor", "ceil", "trunc"):
    _list(_name, getattr(np, _name), np.isnan, np.isinf)
for _name in ("exp", "expm1"):
    _list(_name, getattr(np, _name), too_large=lambda x: x > _LARGEST_LOG)
for _name in ("sinh", "cosh"):
    _list(_name, getattr(np, _name), too_large=lambda x: abs(x) > _LARGEST_LOG + math.log(2))
_list("exp2", np.exp2, too_large=lambda x: x >= 1024)
_list("sqrt", np.sqrt, lambda x: x < 0)
_list("isqrt", lambda x: np.floor(np.sqrt(x)), lambda x: x < 0)
_list(
    "log",
    lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    lambda x, base=2: (x <= 0) | (base <= 0) | (base == 1),
)
_list("log2", np.log2, lambda x: x <= 0)
_list("log10", np.log10, lambda x: x <= 0)
_list("log1p", np.log1p, lambda x: x <= -1)
_list("asin", np.arcsin, lambda x: abs(x) > 1)
_list("acos", np.arccos, lambda x: abs(x) > 1)
_list("atanh", np.arctanh, lambda x: abs(x) >= 1)
_list("acosh", np.arccosh, lambda x: x < 1)
_list("atan", np.arctan)
_list("asinh", np.arcsinh)
_list("atan2", np.arctan2)
_list("hypot", lambda *sides: abs(reduce(np.hypot, sides)))
_list("pow", np.power, lambda x, y: (x < 0) & (np.floor(y) != y) | (x == 0) & (y < 0))
_list("fmod", np.fmod, lambda x, y: y == 0)
_list("remainder", lambda x, y: x - y * np.rint(x / y), lambda x, y: y == 0)
_list("modf", lambda x: (x - np.trunc(x), np.trunc(x)))
_list("ldexp", lambda x, k: x * np.exp2(k))
_list("frexp", lambda x: (x / np.exp2(_binary_exponent(x)), _binary_exponent(x)))
_list("ulp", _ulp)
_list("nextafter", _next_after)
_list("fma", lambda a, b, c: a * b + c)
_list("erf", special.erf)
_list("erfc", special.erfc)
_list("gamma", special.gamma, _is_pole, lambda x: x > 171.6243769563027)
_list("lgamma", special.log_gamma, _is_pole)
_list("factorial", _factorial, lambda n: (n < 0) | (n != np.floor(n)))
_list("perm", _permutations, lambda n, k=0: (n < 0) | (k < 0))
_list("comb", lambda n, k: np.rint(_permutations(n, k) / _factorial(k)), lambda n, k: (n < 0) | (k < 0))
_list("gcd", lambda *values: reduce(_gcd, values))
_list("lcm", lambda *values: reduce(lambda a, b: where(a * b == 0, 0.0, abs(a * b) / _gcd(a, b)), values))


@stands_in_for("math.isclose")
def _isclose(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> Any:
    a, b = as_float(a), as_float(b)
    gap = abs(a - b)
    return (a == b) | (gap < math.inf) & ((gap <= rel_tol * np.maximum(abs(a), abs(b))) | (gap <= abs_tol))


@stands_in_for("math.fsum")
def _fsum(terms: Any) -> Any:
    """Knuth's two-sum gathers what each addition rounds away."""
    total = error = number(0.0)
    for term in map(as_float, items_of(FLOW.get(), terms)):
        ahead = total + term
        part = ahead - total
        total, error = ahead, error + ((total - (ahead - part)) + (term - part))
    return where(np.isfinite(total), total + error, total)


@stands_in_for("math.prod")
def _prod(factors: Any, *, start: Any = 1) -> Any:
    return reduce(partial(operate, FLOW.get(), operator.mul), items_of(FLOW.get(), factors), start)


@stands_in_for("math.dist")
def _dist(p: Any, q: Any) -> Any:
    return abs(reduce(np.hypot, (number(a) - b for a, b in zip(p, q, strict=True))))


@stands_in_for("math.sumprod")
def _sumprod(p: Any, q: Any) -> Any:
    return _fsum([a * b for a, b in zip(p, q, strict=True)])


def _list_special(name: str, function: Callable[..., Any]) -> None:
    def stand_in(*args: Any, **options: Any) -> Any:
        if options:
            raise TraceError(f"the option {min(options)} of {name} cannot be compiled")
        return elementwise(FLOW.get(), partial(_traced_always, function), *args)

    stands_in_for(f"scipy.special.{name}")(stand_in)


def _traced_always(function: Callable[..., Any], *args: Any) -> Any:
    return function(*(each if isinstance(each, Traced) else float(each) for each in args))


def _scaled_i(order: Any, x: Any) -> Any:
    order, x = number(order), number(x)
    is_whole = order == np.floor(order)
    value = special.scaled_bessel_i(abs(order), abs(x))
    if order.node.value is None or (order.node.value < 0 and order.node.value % 1):
        reflected = 2 / math.pi * np.sin(math.pi * order) * special.scaled_bessel_k(order, x) * np.exp(-2 * x)
        value = where((order < 0) & ~is_whole, value - reflected, value)
    return where(x < 0, where(is_whole, where(order % 2 == 0, value, -value), math.nan), value)


def _bessel_j(order: Any, x: Any) -> Any:
    if isinstance(order, Traced) or order % 1:
        raise TraceError("Bessel's J is compiled for a fixed, whole order only")
    return special.bessel_j(order, x)


_BESSELS: dict[str, Callable[..., Any]] = {
    "i{}e": _scaled_i,
    "k{}e": special.scaled_bessel_k,
    "i{}": lambda order, x: _scaled_i(order, x) * np.exp(abs(number(x))),
    "k{}": lambda order, x: special.scaled_bessel_k(order, x) * np.exp(-number(x)),
    "j{}": _bessel_j,
}
for _name, _function in _BESSELS.items():
    _list_special(_name.format("v"), _function)
    _list_special(_name.format(0), partial(_function, 0))
    _list_special(_name.format(1), partial(_function, 1))
_list_special("kn", _BESSELS["k{}"])
_list_special("erf", special.erf)
_list_special("erfc", special.erfc)
_list_special("erfcx", special.erfcx)
_list_special("gamma", special.gamma)
_list_special("gammaln", special.log_gamma)
_list_special("expit", lambda x: 1 / (1 + np.exp(-number(x))))
_list_special("exprel", lambda x: where(x == 0, 1.0, np.expm1(x) / number(x)))
_list_special("cbrt", np.cbrt)
_list_special("ellipk", lambda m: special.elliptic(m)[0])
_list_special("ellipe", lambda m: special.elliptic(m)[1])


@stands_in_for("scipy.special.lambertw")
def _lambertw(z: Any, k: Any = 0, tol: float = 1e-8) -> Any:
    if isinstance(k, Traced) or k not in (0, -1) or not is_number(z):
        raise TraceError("lambertw is compiled for one number, on its real branches 0 and −1")
    z = number(z)
    return elementwise(
        FLOW.get(), np.where, (z < -1 / math.e) | (z > 0) & (k == -1), _COMPLEX, special.lambert_w(z, k == -1)
    )
