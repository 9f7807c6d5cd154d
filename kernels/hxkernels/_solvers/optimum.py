"""The least value of a function in a box, under constraints: the best of local searches from several starts.

Each search keeps to the flow regimes of its start. One that ends against a regime's wall is followed by
another from just beyond that wall.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf, log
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
from hxkernels._solvers.spans import Span, dot, largest, starting_point
from hxkernels._solvers.sqp import FEASIBLE, Iterate, is_converged, local_minimum

NOTHING_FEASIBLE = reason("no design within the bounds was found that meets every limit")
NOT_CONVERGED = reason("the search for the optimum did not converge; it may lie where the model's values end")

_SPARE_STARTS = 200  # for starts at which the function has no value


class Optimum(NamedTuple):
    x: list[Real]
    bounds: list[Real]  # 1 for a variable on its lower bound, −1 on its upper one, or else 0
    multipliers: list[Real]  # of the constraints; 0 for one that does not bind


class _Best(NamedTuple):
    """The best search that converged, and the lowest feasible value of any that did not."""

    objective: Real
    x: list[Real]
    bounds: list[Real]
    multipliers: list[Real]
    sides: list[Real]
    unconverged: Real
    failure: Real


class _Chain(NamedTuple):
    """The searches that follow from one start."""

    start: list[Real]
    crossed: Real  # the last wall, or −1 before the first search
    objective: Real
    violation: Real
    length: Real


class _Scale:
    """Between a variable and the solver's own, of which 1 is a large change."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.size = log(span.high / span.low) if span.is_logarithmic else differentiated_as(span.size, 0.0)
        self.ends = self.inward(span.low), self.inward(span.high)

    def inward(self, x: Real) -> Real:
        return (np.log(x) if self.span.is_logarithmic else number(x)) / self.size

    def outward(self, u: Real) -> Real:
        return np.exp(u * self.size) if self.span.is_logarithmic else u * self.size


def constrained_minimum(
    problem: Callable[[list[Real]], Sequence[Real]],
    spans: Sequence[Span],
    equalities: Sequence[bool] = (),
    *,
    starts: int = 1,
    max_steps: int = 400,
    live: Real = True,
) -> Optimum:
    """`problem` gives the objective and then the constraints, which must be 0 or, if no equality, at
    least 0."""
    regimes, scales = Regimes(problem, len(spans)), [_Scale(span) for span in spans]
    own, kinds = len(equalities), [*equalities, *[False] * regimes.count]

    def outward(u: Sequence[Real]) -> list[Real]:
        return [scale.span.clipped(scale.outward(each)) for scale, each in zip(scales, u, strict=True)]

    def search(
        state: tuple[_Best, _Chain, Real, Real], _: Real
    ) -> tuple[tuple[_Best, _Chain, Real, Real], Real]:
        best, chain, tried, used = state
        is_new = chain.length == 0
        fresh = [scale.inward(x) for scale, x in zip(scales, starting_point(spans, tried), strict=True)]
        start = choose(is_new, fresh, chain.start)
        sides = regimes.sides_at(outward(start))
        end = local_minimum(
            lambda u: regimes.within(
                sides, [scale.outward(each) for scale, each in zip(scales, u, strict=True)]
            ),
            start,
            [scale.ends for scale in scales],
            kinds,
            max_steps,
        )
        best = _better(best, end, sides, own, tried)
        tried, used = tried + is_new, used + (is_new & (end.violation < inf))
        chain = _onward(chain, end, own)
        more = (used < starts) & (tried < starts + _SPARE_STARTS)
        return (best, chain, tried, used), more | (chain.length > 0)

    zeros = [0.0] * len(spans)
    best = _Best(inf, zeros, zeros, [0.0] * len(kinds), [1.0] * regimes.count, inf, NOTHING_FEASIBLE)
    chain = _Chain(zeros, -1.0, inf, inf, 0.0)
    best = try_iterate(search, (best, chain, 0.0, 0.0), 10**6, live)[0][0]
    beaten = best.unconverged < fma(abs(best.objective), -1e-6, best.objective)
    failure = where(best.objective < inf, where(beaten, NOT_CONVERGED, 0.0), best.failure)
    x = [
        where(failure == 0, where(side == 0, each, where(side > 0, span.low, span.high)), failure)
        for each, side, span in zip(outward(best.x), best.bounds, spans, strict=True)
    ]

    # The side of each jump is a fact about the optimum. No derivative must reach into the search through it.
    sides = [differentiated_as(each, 0.0) for each in best.sides]

    def balance(unknowns: list[Real]) -> list[Real]:
        """The conditions of Karush, Kuhn and Tucker, with the limits that bind held as equations."""
        x, multipliers = unknowns[: len(spans)], unknowns[len(spans) :]
        (_, *values), (slope, *normals) = with_jacobian(lambda x: regimes.within(sides, x), x)
        binds = [equal | (each != 0) for equal, each in zip(kinds, best.multipliers, strict=True)]
        pulls = [
            dot([1.0, *(-each for each in multipliers)], column)
            for column in zip(slope, *normals, strict=True)
        ]
        return [
            where(side == 0, pull, each - where(side > 0, span.low, span.high))
            for side, pull, each, span in zip(best.bounds, pulls, x, spans, strict=True)
        ] + [where(*each) for each in zip(binds, values, multipliers, strict=True)]

    x = zero_of(balance, x + best.multipliers)[: len(spans)]
    return Optimum(
        x,
        *([where(failure == 0, each, 0.0) for each in row] for row in (best.bounds, best.multipliers[:own])),
    )


def _better(best: _Best, end: Iterate, sides: list[Real], own: int, tried: Real) -> _Best:
    feasible = end.violation <= FEASIBLE
    for wall in end.constraints[own:]:
        feasible &= wall >= 0
    converged = feasible & is_converged(end)
    found = best._replace(
        objective=end.objective, x=end.x, bounds=end.bounds, multipliers=end.multipliers, sides=sides
    )
    best = choose(converged & (end.objective < best.objective), found, best)
    unconverged = where(
        feasible & ~converged & (end.objective < best.unconverged), end.objective, best.unconverged
    )
    # Where the function has no value at any start, its own reason is the one to give.
    failure = where(
        end.violation < inf,
        NOTHING_FEASIBLE,
        where((tried == 0) & np.isnan(end.objective), end.objective, best.failure),
    )
    return best._replace(unconverged=unconverged, failure=where(unconverged < inf, NOT_CONVERGED, failure))


def _onward(chain: _Chain, end: Iterate, own: int) -> _Chain:
    """The start beyond the next wall that binds. After a gain, all walls are worth crossing again."""
    walls = list(zip(end.multipliers[own:], end.normals[own:], strict=True))
    is_new, violation = chain.length == 0, where(end.violation <= FEASIBLE, 0.0, end.violation)
    lower = end.objective < fma(abs(chain.objective), -1e-9, chain.objective)
    gains = is_new | (violation < 0.99 * chain.violation) | (violation <= chain.violation) & lower
    last, wall, direction = where(gains, -1.0, chain.crossed), -1.0, [0.0] * len(end.x)
    for place, (multiplier, normal) in reversed(list(enumerate(walls))):
        wall, direction = choose((multiplier > 0) & (last < place), (place, normal), (wall, direction))
    stride = -1e-7 / largest(direction)
    goes_on = (number(wall) >= 0) & (chain.length < 4 * len(walls))
    return _Chain(
        [fma(stride, towards, each) for towards, each in zip(direction, end.x, strict=True)],
        wall,
        *choose(gains, (end.objective, violation), (chain.objective, chain.violation)),
        where(goes_on, chain.length + 1, 0.0),
    )
