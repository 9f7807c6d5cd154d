"""The least value of a function in a box, under constraints: the best of local searches from several starts.

Each search keeps to the flow regimes of its start. One that ends on a regime's boundary is followed by
another from just beyond it, for as long as that gains anything.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import (
    Real,
    choose,
    differentiated_as,
    fma,
    number,
    reason,
    try_iterate,
    where,
    with_jacobian,
    zero_of,
)
from hxkernels._solvers.regimes import Regimes
from hxkernels._solvers.spans import Span, dot, starting_point
from hxkernels._solvers.sqp import FEASIBLE, Iterate, is_converged, local_minimum

NOTHING_FEASIBLE = reason("no design within the bounds was found that meets every limit")
NOT_CONVERGED = reason(
    "the search for the optimum did not converge: it may lie where the model's values end, or a loop in the "
    "model may have too loose a tolerance"
)

_SPARE_STARTS = 200  # for starts at which the function has no value
_MOST_CROSSINGS = 6  # from one start, for each boundary


class Optimum(NamedTuple):
    x: list[Real]
    bounds: list[Real]  # 1 for a variable on its lower bound, −1 on its upper one, or else 0
    multipliers: list[Real]  # of the constraints; 0 for one that does not bind


class _Best(NamedTuple):
    """The best search that converged, and the lowest feasible value of any that did not."""

    objective: Real
    tolerance: Real  # a value that is lower by no more than this is as good
    x: list[Real]
    bounds: list[Real]
    multipliers: list[Real]
    setting: list[Real]
    unconverged: Real
    failure: Real


class _Neighbours(NamedTuple):
    """The regimes next to the best point that one start has led to so far."""

    objective: Real  # at that point
    violation: Real
    starts: list[list[Real]]  # just beyond each boundary
    untried: list[Real]  # whether each is still to be searched from


class _Progress(NamedTuple):
    best: _Best
    neighbours: _Neighbours
    start: list[Real]  # of the next search, if it follows from the last
    searches: Real  # so far from this start
    tried: Real  # starts
    used: Real  # starts at which the function has a value


class _Scale:
    """Between a variable and the solver's own, of which 1 is a large change."""

    def __init__(self, span: Span) -> None:
        self._to: Callable[..., Real] = number
        self._back: Callable[..., Real] = number
        if span.is_logarithmic:
            self._to, self._back = np.log, np.exp
        elif span.is_wide and span.guess is None:  # an answer near 1 then has its digits in a box of ±1e9
            self._to, self._back = np.arcsinh, np.sinh
        is_linear = self._to is number
        self.size = (
            differentiated_as(span.size, 0.0) if is_linear else self._to(span.high) - self._to(span.low)
        )
        # At 0 itself, a cost such as area^0.6 has no finite slope.
        low = self.inward(span.low)
        self.ends = where(low == 0, 1e-30, low), self.inward(span.high)

    def inward(self, x: Real) -> Real:
        return self._to(x) / self.size

    def outward(self, u: Real) -> Real:
        return self._back(u * self.size)


def constrained_minimum(
    problem: Callable[[list[Real]], Sequence[Real]],
    spans: Sequence[Span],
    equalities: Sequence[bool] = (),
    *,
    starts: int = 1,
    max_steps: int = 400,
    live: Real = True,
) -> Optimum:
    """The best point in the box, or NaN with a reason.

    `problem` gives the objective and then the constraints. A constraint must be 0 if its entry in
    `equalities` is true, and otherwise at least 0. `max_steps` holds for each local search.
    """
    regimes, scales = Regimes(problem, len(spans)), [_Scale(span) for span in spans]
    own, kinds = len(equalities), [*equalities, *[False] * regimes.boundaries]

    def outward(u: Sequence[Real]) -> list[Real]:
        return [scale.outward(each) for scale, each in zip(scales, u, strict=True)]

    def in_the_box(u: Sequence[Real]) -> list[Real]:
        return [span.clipped(each) for span, each in zip(spans, outward(u), strict=True)]

    def search(old: _Progress, _: Real) -> tuple[_Progress, Real]:
        is_new = old.searches == 0
        relaxed = is_new & (regimes.rounded > 0)
        fresh = [scale.inward(x) for scale, x in zip(scales, starting_point(spans, old.tried), strict=True)]
        start = choose(is_new, fresh, old.start)
        setting = regimes.setting_at(in_the_box(start), relaxed)
        box = [scale.ends for scale in scales]
        end = local_minimum(lambda u: regimes.within(setting, outward(u)), start, box, kinds, max_steps)
        has_value = end.violation < inf

        best = choose(relaxed & has_value, old.best, _better(old.best, end, setting, own, old.tried))
        is_first = old.searches <= float(regimes.rounded > 0)
        neighbours = choose(
            is_first | _gains(end, old.neighbours), _neighbours_of(end, regimes), old.neighbours
        )
        goes_on, start, untried = _next_neighbour(neighbours, end.x)
        goes_on = where(relaxed, has_value, goes_on & (old.searches < _MOST_CROSSINGS * regimes.boundaries))
        new = _Progress(
            best,
            neighbours._replace(untried=untried),
            choose(relaxed, end.x, start),
            where(goes_on, old.searches + 1, 0.0),
            old.tried + is_new,
            old.used + (is_new & has_value),
        )
        return new, goes_on | (new.used < starts) & (new.tried < starts + _SPARE_STARTS)

    zeros, setting = [0.0] * len(spans), [1.0] * (regimes.comparisons + regimes.rounded)
    best = _Best(inf, 0.0, zeros, zeros, [0.0] * len(kinds), setting, inf, NOTHING_FEASIBLE)
    neighbours = _Neighbours(inf, inf, [zeros] * regimes.boundaries, [False] * regimes.boundaries)
    best = try_iterate(search, _Progress(best, neighbours, zeros, 0.0, 0.0, 0.0), 10**6, live)[0].best
    beaten = best.unconverged < best.objective - best.tolerance
    failure = where(best.objective < inf, where(beaten, NOT_CONVERGED, 0.0), best.failure)
    x = [
        where(failure == 0, where(side == 0, each, where(side > 0, span.low, span.high)), failure)
        for each, side, span in zip(in_the_box(best.x), best.bounds, spans, strict=True)
    ]
    return Optimum(
        _with_derivatives(x, best, regimes, spans, kinds),
        *([where(failure == 0, each, 0.0) for each in row] for row in (best.bounds, best.multipliers[:own])),
    )


def _with_derivatives(
    x: list[Real], best: _Best, regimes: Regimes, spans: Sequence[Span], equalities: Sequence[bool]
) -> list[Real]:
    """x, as the solution of Karush, Kuhn and Tucker's conditions, with the limits that bind as equations."""
    # The side of each jump is a fact about the optimum. No derivative must reach into the search through it.
    setting = [differentiated_as(each, 0.0) for each in best.setting]

    def conditions(unknowns: list[Real]) -> list[Real]:
        x, multipliers = unknowns[: len(spans)], unknowns[len(spans) :]
        (_, *values), (slope, *normals) = with_jacobian(lambda x: regimes.within(setting, x), x)
        binds = [equal | (each != 0) for equal, each in zip(equalities, best.multipliers, strict=True)]
        gradient = [
            dot([1.0, *(-each for each in multipliers)], column)
            for column in zip(slope, *normals, strict=True)
        ]
        # A variable may have no effect here, as within the step of a rounded number. It then stays put.
        gradient = [fma(1e-100, each, slope) for each, slope in zip(x, gradient, strict=True)]
        return [
            where(side == 0, free, each - where(side > 0, span.low, span.high))
            for side, free, each, span in zip(best.bounds, gradient, x, spans, strict=True)
        ] + [where(*each) for each in zip(binds, values, multipliers, strict=True)]

    return zero_of(conditions, x + best.multipliers)[: len(spans)]


def _better(best: _Best, end: Iterate, setting: list[Real], own: int, tried: Real) -> _Best:
    feasible = end.violation <= FEASIBLE
    for margin in end.constraints[own:]:
        feasible &= margin >= 0
    converged = feasible & is_converged(end)
    # Otherwise the search that oversteps a limit furthest would win.
    overstep = [
        np.maximum(-price * room, 0.0) for price, room in zip(end.multipliers, end.constraints, strict=True)
    ]
    value = fma(10.0, sum(overstep), end.objective)
    tolerance = fma(1e-6, abs(value), 1e-12 * end.scale)
    found = _Best(
        value, tolerance, end.x, end.bounds, end.multipliers, setting, best.unconverged, best.failure
    )
    best = choose(converged & (value < best.objective), found, best)
    unconverged = where(feasible & ~converged & (value < best.unconverged), value, best.unconverged)
    # Where the function has no value at any start, its own reason is the one to give.
    failure = where(
        end.violation < inf,
        NOTHING_FEASIBLE,
        where((tried == 0) & np.isnan(end.objective), end.objective, best.failure),
    )
    return best._replace(unconverged=unconverged, failure=where(unconverged < inf, NOT_CONVERGED, failure))


def _violation(end: Iterate) -> Real:
    return where(end.violation <= FEASIBLE, 0.0, end.violation)


def _gains(end: Iterate, before: _Neighbours) -> Real:
    lower = end.objective < fma(abs(before.objective), -1e-9, before.objective)
    return (_violation(end) < 0.99 * before.violation) | (_violation(end) <= before.violation) & lower


def _neighbours_of(end: Iterate, regimes: Regimes) -> _Neighbours:
    """A comparison's boundary is worth crossing if it binds. The next whole numbers always are."""
    starts, untried = [], []
    for place in range(regimes.boundaries):
        row = place - regimes.boundaries
        normal, square = end.normals[row], dot(end.normals[row], end.normals[row])
        distance = fma(np.sqrt(square), 1e-7, np.maximum(end.constraints[row], 0.0))
        if place >= regimes.comparisons:  # to the middle of the next step, since the way there may be curved
            distance += 0.5
        starts.append([fma(-distance / square, slope, x) for slope, x in zip(normal, end.x, strict=True)])
        untried.append((square > 0) & ((end.multipliers[row] > 0) | (place >= regimes.comparisons)))
    return _Neighbours(end.objective, _violation(end), starts, untried)


def _next_neighbour(neighbours: _Neighbours, start: list[Real]) -> tuple[Real, list[Real], list[Real]]:
    """Whether one is untried, the first such start, and which are untried after it."""
    found, untried = number(0.0) != 0, []
    for beyond, is_untried in zip(neighbours.starts, neighbours.untried, strict=True):
        start = choose(is_untried & ~found, beyond, start)
        untried.append(is_untried & found)
        found |= is_untried
    return found, start, untried
