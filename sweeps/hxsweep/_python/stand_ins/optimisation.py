"""Stand-ins for `scipy.optimize`. Whatever method is named, ours is used, with exact derivatives.

So a `fprime` or a `jac` is not needed, and a limit on SciPy's own steps does not apply.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from types import SimpleNamespace
from typing import Any

import numpy as np

from hxkernels._graph import number, reason, repeat, where
from hxkernels._graph.nodes import TraceError
from hxkernels._solvers.optimum import constrained_minimum
from hxkernels._solvers.roots import bracketed_root
from hxkernels._solvers.spans import Span
from hxkernels._solvers.systems import solve_system
from hxsweep._python.flow import FLOW, raise_where
from hxsweep._python.following.access import element, get_item
from hxsweep._python.following.results import Callback
from hxsweep._python.following.stand_ins import refuse_options, stands_in_for
from hxsweep._python.stand_ins.arrays import array
from hxsweep._python.stand_ins.maths import as_float
from hxsweep._python.values import Lost, is_number

_STARTS, _MOST_UNKNOWNS, _MOST_VARIABLES = 8, 30, 12
_NO_BRACKET = reason("ValueError: f(a) and f(b) must have different signs")
_CONSTRAINED = ("none", "slsqp", "trust-constr", "cobyla", "cobyqa")
_TUNING = {"maxiter", "maxfev", "maxfun", "disp", "iprint", "eps", "factor", "diag", "adaptive", "verbose"}
_TUNING |= {"tol", "xtol", "ftol", "gtol", "xatol", "fatol", "epsfcn", "col_deriv", "band", "rhobeg"}


class Result(dict[str, Any]):
    """As SciPy's own. Counts of steps and the like are not those that SciPy would give, so they are lost."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __missing__(self, name: str) -> Any:
        return (
            "the solver did not converge"
            if name in ("message", "flag")
            else Lost(f"a solver's {name} is used")
        )


def result(**fields: Any) -> Any:
    return FLOW.get().heap.born(Result(fields))


def with_arguments(function: Any, args: Any, takes_first: bool = False) -> Callable[..., Any]:
    """`takes_first` is for a function that returns its derivative too."""
    flow, rest = FLOW.get(), tuple(args) if isinstance(args, tuple | list) else (args,)
    if takes_first:
        return lambda *x: get_item(flow, flow.call(function, *x, *rest), 0)
    return lambda *x: flow.call(function, *x, *rest)


def _require_tuning_only(name: str, options: Any) -> None:
    refuse_options(name, **{key: value for key, value in dict(options or {}).items() if key not in _TUNING})


def _root_between(function: Callable[[Any], Any], a: Any, b: Any, xtol: Any, rtol: Any) -> Any:
    residual, a, b = Callback(lambda x: function(x[0]), 1), as_float(a), as_float(b)

    def at_next_end(values: Any, count: Any) -> Any:
        return values[1], residual([where(count == 0, a, b)])[0]

    fa, fb = repeat(at_next_end, (0.0, 0.0), 2)  # as a loop, the residual is compiled once for both
    crosses = (fa <= 0) & (fb >= 0) | (fa >= 0) & (fb <= 0)
    atol, live = np.minimum(2e-12 if xtol is None else xtol, 2e-12), crosses & residual.is_wanted(a, b)
    root = bracketed_root(lambda x: residual([x])[0], a, fa, b, fb, atol, live, 9e-16)
    root = where(crosses, root, where(fa != fa, fa, where(fb != fb, fb, _NO_BRACKET)))
    raise_where(root != root, ValueError, root)
    residual.call_last_at([root])
    return root


def _root_near(function: Callable[[list[Any]], Any], start: Sequence[Any]) -> list[Any]:
    residuals = Callback(function, len(start))
    if len(residuals.results) != len(start) or len(start) > _MOST_UNKNOWNS:
        raise TraceError(f"a system must have as many equations as unknowns, and at most {_MOST_UNKNOWNS}")
    spans = [Span(guess=as_float(each)) for each in start]
    found = solve_system(residuals, spans, starts=_STARTS, live=residuals.is_wanted(*start))
    residuals.call_last_at(found)
    return found


def _flat(values: Any) -> list[Any]:
    return list(np.array(array(values), object).flat)


def _described(root: Any) -> Any:
    return result(root=root, converged=root == root)


@stands_in_for(*(f"scipy.optimize.{name}" for name in ("brentq", "brenth", "ridder", "bisect")))
def _brentq(
    f: Any, a: Any, b: Any, args: Any = (), xtol: Any = None, rtol: Any = None, maxiter: Any = 100,
    full_output: bool = False, disp: bool = True,
) -> Any:  # fmt: skip
    root = _root_between(with_arguments(f, args), a, b, xtol, rtol)
    return (root, _described(root)) if full_output else root


@stands_in_for("scipy.optimize.toms748")
def _toms748(f: Any, a: Any, b: Any, args: Any = (), k: int = 1, *rest: Any, **options: Any) -> Any:
    return _brentq(f, a, b, args, *rest, **options)


@stands_in_for("scipy.optimize.newton")
def _newton(
    func: Any, x0: Any, fprime: Any = None, args: Any = (), tol: Any = None, maxiter: Any = 50,
    fprime2: Any = None, x1: Any = None, rtol: Any = 0.0, full_output: bool = False, disp: bool = True,
) -> Any:  # fmt: skip
    (root,) = _root_near(lambda x: with_arguments(func, args)(x[0]), [x0])
    raise_where(disp and root != root, RuntimeError, root)
    return (element(root), _described(root)) if full_output else element(root)


@stands_in_for("scipy.optimize.root_scalar")
def _root_scalar(
    f: Any, args: Any = (), method: Any = None, bracket: Any = None, fprime: Any = None, fprime2: Any = None,
    x0: Any = None, x1: Any = None, xtol: Any = None, rtol: Any = None, maxiter: Any = None,
    options: Any = None,
) -> Any:  # fmt: skip
    _require_tuning_only("root_scalar", options)
    function = with_arguments(f, args, fprime is True or fprime2 is True)
    if bracket is None or str(method).lower() in ("newton", "secant", "halley"):
        return _described(_root_near(lambda x: function(x[0]), [x0])[0])
    return _described(_root_between(function, bracket[0], bracket[1], xtol, rtol))


@stands_in_for("scipy.optimize.fsolve")
def _fsolve(
    func: Any, x0: Any, args: Any = (), fprime: Any = None, full_output: Any = 0, **tuning: Any
) -> Any:
    _require_tuning_only("fsolve", tuning)
    found = _root(func, x0, args)
    if not full_output:
        return found.x
    return found.x, result(fvec=found.fun), where(found.success, 1, 5), found.message


@stands_in_for("scipy.optimize.root")
def _root(
    fun: Any, x0: Any, args: Any = (), method: str = "hybr", jac: Any = None, tol: Any = None,
    callback: Any = None, options: Any = None,
) -> Any:  # fmt: skip
    _require_tuning_only("root", {**(options or {}), "callback": callback})
    function = with_arguments(fun, args, jac is True)
    x = _root_near(lambda x: function(array(x)), _flat(x0))
    residuals = Callback(lambda x: function(array(x)), len(x))
    residuals.call_last_at(x)
    return result(x=array(x), success=x[0] == x[0], fun=array(residuals(x)))


@stands_in_for("scipy.optimize.fixed_point")
def _fixed_point(
    func: Any, x0: Any, args: Any = (), xtol: Any = 1e-8, maxiter: Any = 500, method: str = "del2"
) -> Any:
    def shaped(x: list[Any]) -> Any:
        return element(x[0]) if is_number(x0) else array(x)

    def excess(x: list[Any]) -> Any:
        return [a - b for a, b in zip(_flat(with_arguments(func, args)(shaped(x))), x, strict=True)]

    found = _root_near(excess, _flat(x0))
    raise_where(found[0] != found[0], RuntimeError, found[0])
    return shaped(found)


def _minimum(
    problem: Callback, spans: Sequence[Span], equalities: Sequence[bool] = ()
) -> tuple[list[Any], Any]:
    if len(spans) > _MOST_VARIABLES:
        raise TraceError(f"a minimum is compiled for at most {_MOST_VARIABLES} variables")
    ends = [each for span in spans for each in span if each is not None]
    x = constrained_minimum(problem, spans, equalities, live=problem.is_wanted(*ends)).x
    problem.call_last_at(x)
    return x, element(problem(x)[0])


def _end(value: Any, default: float) -> Any:
    return (
        default
        if value is None
        else float(value)
        if isinstance(value, int | float | np.number)
        else number(value)
    )


@stands_in_for("scipy.optimize.minimize_scalar")
def _minimize_scalar(
    fun: Any, bracket: Any = None, bounds: Any = None, args: Any = (), method: Any = None, tol: Any = None,
    options: Any = None,
) -> Any:  # fmt: skip
    _require_tuning_only("minimize_scalar", options)
    if bounds is not None:
        low, high = _end(bounds[0], -inf), _end(bounds[1], inf)
        span = Span(low, high, low + (3 - 5**0.5) / 2 * (high - low))  # where Brent's method starts
    else:
        bracket = (0.0, 1.0) if bracket is None else bracket
        span = Span(guess=_end(bracket[1] if len(bracket) == 3 else (bracket[0] + bracket[1]) / 2, 0))
    (x,), value = _minimum(Callback(lambda x: with_arguments(fun, args)(element(x[0])), 1), [span])
    return result(x=element(x), fun=value, success=x == x)


@stands_in_for("scipy.optimize.fminbound")
def _fminbound(func: Any, x1: Any, x2: Any, args: Any = (), **tuning: Any) -> Any:
    return _minimize_scalar(func, None, (x1, x2), args, options=tuning).x


@stands_in_for("scipy.optimize.minimize")
def _minimize(
    fun: Any, x0: Any, args: Any = (), method: Any = None, jac: Any = None, hess: Any = None,
    hessp: Any = None, bounds: Any = None, constraints: Any = (), tol: Any = None, callback: Any = None,
    options: Any = None,
) -> Any:  # fmt: skip
    _require_tuning_only("minimize", {**(options or {}), "callback": callback})
    start, objective = _flat(x0), with_arguments(fun, args, jac is True)
    constraints = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    name = str(method).lower()
    if (
        callable(method)
        or (bounds is not None and name in ("bfgs", "cg"))
        or (constraints and name not in _CONSTRAINED)
    ):
        raise TraceError(f"SciPy's method {method} ignores some of these arguments")
    if hasattr(bounds, "lb"):
        bounds = zip(*(np.broadcast_to(each, len(start)) for each in (bounds.lb, bounds.ub)), strict=True)
    pairs = zip([(None, None)] * len(start) if bounds is None else bounds, start, strict=True)
    spans = [Span(_end(low, -inf), _end(high, inf), _end(guess, 0)) for (low, high), guess in pairs]
    equalities: list[bool] = []

    def problem(x: list[Any]) -> list[Any]:
        limits = [pair for each in constraints for pair in _limits(each, array(x))]
        equalities[:] = [is_equality for is_equality, _ in limits]
        return [*_flat(objective(array(x))), *(margin for _, margin in limits)]

    x, value = _minimum(Callback(problem, len(start)), spans, equalities)
    return result(x=array(x), fun=value, success=x[0] == x[0])


def _limits(constraint: Any, x: Any) -> list[tuple[bool, Any]]:
    """For each: whether it is an equality, and what must be zero or at least zero."""
    if isinstance(constraint, dict):
        values = _flat(with_arguments(constraint["fun"], constraint.get("args", ()))(x))
        return [(constraint["type"].lower() == "eq", each) for each in values]
    values = _flat(constraint.A.dot(x) if hasattr(constraint, "A") else FLOW.get().call(constraint.fun, x))
    lows, highs = (
        np.broadcast_to(np.array(each, object), len(values)) for each in (constraint.lb, constraint.ub)
    )
    limits = []
    for value, low, high in zip(
        values, map(partial(_end, default=-inf), lows), map(partial(_end, default=inf), highs), strict=True
    ):
        is_equality = low is high or (isinstance(low, float) and isinstance(high, float) and low == high)
        limits += [(is_equality, value - low)] * (not isinstance(low, float) or low > -inf)
        limits += [(False, high - value)] * (not is_equality and (not isinstance(high, float) or high < inf))
    return limits


@stands_in_for("scipy.optimize.Bounds")
def _bounds(lb: Any = -inf, ub: Any = inf) -> Any:
    return FLOW.get().call(SimpleNamespace, lb=np.array(lb, object), ub=np.array(ub, object))


@stands_in_for("scipy.optimize.NonlinearConstraint")
def _nonlinear_constraint(fun: Any, lb: Any, ub: Any, jac: Any = None, hess: Any = None) -> Any:
    return FLOW.get().call(SimpleNamespace, fun=fun, lb=lb, ub=ub)


@stands_in_for("scipy.optimize.LinearConstraint")
def _linear_constraint(A: Any, lb: Any = -inf, ub: Any = inf) -> Any:
    return FLOW.get().call(SimpleNamespace, A=np.atleast_2d(array(A)), lb=lb, ub=ub)
