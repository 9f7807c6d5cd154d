"""Stand-ins for `scipy.integrate`: integrals, and initial value problems."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Any

import numpy as np

from hxkernels._graph import number, repeat, where
from hxkernels._graph.loops import after_rounds
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.reasons import why
from hxkernels._solvers.integrals import integral
from hxkernels._solvers.runge_kutta import NOT_CONVERGED, integrate
from hxsweep._python.flow import FLOW
from hxsweep._python.following.access import element, picked
from hxsweep._python.following.results import Callback
from hxsweep._python.following.stand_ins import refuse_options, stands_in_for
from hxsweep._python.stand_ins.arrays import array
from hxsweep._python.stand_ins.maths import as_float
from hxsweep._python.stand_ins.optimisation import result, with_arguments
from hxsweep._python.values import Lost

_MOST_STEPS, _MOST_KEPT = 20_000, 4096


@stands_in_for("scipy.integrate.quad")
def _quad(
    func: Any, a: Any, b: Any, args: Any = (), full_output: Any = 0, epsabs: Any = 1.49e-8,
    epsrel: Any = 1.49e-8, limit: int = 50, points: Any = None, **options: Any,
) -> Any:  # fmt: skip
    refuse_options("quad", full_output=bool(full_output), **options)
    integrand, a, b = Callback(lambda x: with_arguments(func, args)(x[0]), 1), as_float(a), as_float(b)
    breaks = [
        np.clip(number(each), np.minimum(a, b), np.maximum(a, b))
        for each in ([] if points is None else points)
    ]
    parts = [
        integral(
            lambda x: integrand([x])[0],
            low,
            high,
            rtol=np.clip(epsrel, 1e-13, 1.49e-8),
            live=integrand.is_wanted(a, b),
        )
        for low, high in itertools.pairwise([a, *breaks, b])
    ]
    return sum(each.value for each in parts), sum(each.error for each in parts)


@stands_in_for("scipy.integrate.dblquad")
def _dblquad(func: Any, a: Any, b: Any, gfun: Any, hfun: Any, args: Any = (), **tolerances: Any) -> Any:
    def inner(x: Any) -> Any:
        ends = (FLOW.get().call(each, x) if callable(each) else each for each in (gfun, hfun))
        return _quad(func, *ends, (x, *args), **tolerances)[0]  # type: ignore[call-arg]

    return _quad(inner, a, b, **tolerances)


class _Problem:
    """dy/dt = rates(t, y). It is solved a hundred times more closely than was asked, or to 1e-7 at least."""

    def __init__(
        self, rates: Callable[[Any, Any], Any], start: Any, rtol: Any, atol: Any, longest: Any
    ) -> None:
        self.start = list(map(number, np.array(array(start), object).flat))
        self.rates = Callback(lambda x: rates(x[0], array(x[1:])), len(self.start) + 1)
        if len(self.rates.results) != len(self.start):
            FLOW.get().throw(ValueError("there must be as many rates as there are variables"))
        self.rtol = min(max(0.01 * float(rtol), 1e-13), 1e-7)
        self.atol = [
            max(min(0.01 * each, 1e-9), 1e-300)
            for each in np.broadcast_to(np.array(atol, float), len(self.start))
        ]
        self.longest = longest
        # The method is explicit. If a stiff problem defeats it at a trial point, SciPy takes over.
        FLOW.get().raised.setdefault(why(NOT_CONVERGED), FLOW.get().place)

    def advanced(self, y: Sequence[Any], begin: Any, end: Any, parts: int = 1) -> list[Any]:
        span = number(end) - begin

        def rates(state: Any) -> list[Any]:
            return [span, *(span * each for each in self.rates(list(state)))]

        first = where(self.rates.is_wanted(span, *y), min(0.05 * parts, 1.0), 0.0)
        longest = 1.0 if self.longest is None else np.minimum(self.longest / abs(span), 1.0)
        atol = [self.rtol * abs(span) + 1e-300, *self.atol]
        return integrate(
            rates,
            [number(begin), *y],
            first,
            rtol=self.rtol,
            atol=atol,
            max_steps=_MOST_STEPS,
            longest_step=longest,
        )[1:]

    def at(self, begin: Any, times: Any) -> Any:
        """An array with a row for each time. One loop finds them all."""
        times = list(map(number, [begin, *times]))
        count, spans = len(times) - 1, list(itertools.pairwise(times))
        if count * len(self.start) > _MOST_KEPT:
            raise TraceError(f"a solution is compiled for at most {_MOST_KEPT:,} values in all")

        def step(y: list[Any], k: Any) -> list[Any]:
            earlier, later = picked(FLOW.get(), spans, k)
            return self.advanced(y, earlier, later, count)

        last = repeat(step, self.start, count)
        return array([[after_rounds(each, k + 1) for each in last] for k in range(count)])


class _Steps:
    """What SciPy has at each of its own steps. We have the first and the last."""

    def __init__(self, ends: Any) -> None:
        self.ends = ends

    def __getitem__(self, key: Any) -> Any:
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) < self.ends.ndim:
            return _Steps(self.ends[key])
        if not isinstance(keys[-1], int) or keys[-1] not in (0, -1):
            self._refuse()
        return element(self.ends[key])

    def __iter__(self) -> Any:
        return iter(map(_Steps, self.ends) if self.ends.ndim > 1 else self._refuse())

    def __getattr__(self, name: str) -> Any:
        return (
            object.__getattribute__(self, name) if name.startswith("_") or name == "ends" else self._refuse()
        )

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TraceError("the times of solve_ivp's own steps are used; give it t_eval")

    __len__ = __array__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = _refuse


@stands_in_for("scipy.integrate.solve_ivp")
def _solve_ivp(
    fun: Any, t_span: Any, y0: Any, method: Any = "RK45", t_eval: Any = None, dense_output: bool = False,
    events: Any = None, vectorized: bool = False, args: Any = None, rtol: Any = 1e-3, atol: Any = 1e-6,
    max_step: Any = inf, first_step: Any = None, jac: Any = None, **options: Any,
) -> Any:  # fmt: skip
    refuse_options("solve_ivp", events=events, vectorized=vectorized, **options)
    problem = _Problem(with_arguments(fun, args or ()), y0, rtol, atol, None if max_step is inf else max_step)
    begin, end = t_span

    def solution(t: Any) -> Any:
        return problem.at(begin, t).T if np.ndim(t) else array(problem.advanced(problem.start, begin, t))

    if t_eval is None:
        last = solution(end)
        t, y = _Steps(array([begin, end])), _Steps(array([problem.start, list(last)]).T)
    else:
        t, y = array(t_eval), solution(t_eval)
        last = y[:, -1]
    success = last[0] == last[0]
    dense = partial(solution) if dense_output else Lost("sol needs dense_output")
    return result(t=t, y=y, sol=dense, success=success, status=where(success, 0, -1))


@stands_in_for("scipy.integrate.odeint")
def _odeint(
    func: Any, y0: Any, t: Any, args: Any = (), rtol: Any = None, atol: Any = None, hmax: Any = None,
    tfirst: bool = False, mxstep: int = 0, Dfun: Any = None, **options: Any,
) -> Any:  # fmt: skip
    refuse_options("odeint", **options)
    function = with_arguments(func, args)
    rates = function if tfirst else lambda t, y: function(y, t)
    return _Problem(rates, y0, rtol or 1.49e-8, 1.49e-8 if atol is None else atol, hmax or None).at(t[0], t)
