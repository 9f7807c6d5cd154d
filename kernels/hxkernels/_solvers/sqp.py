"""A local minimum of a smooth function under constraints, by sequential quadratic programming.

The curvature is learnt by Powell's damped BFGS update, and a step is shortened until it lowers the objective
plus a penalty on each violation. The variables are scaled so that 1 is a large change of any of them.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from math import inf
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, choose, fma, number, try_iterate, where, with_jacobian
from hxkernels._solvers.quadratic import Rows, Triangle, row_of, solve_quadratic
from hxkernels._solvers.spans import dot, largest

FEASIBLE = 1e-9
"""The distance, in the scaled variables, by which a solution may miss a constraint."""

_MARGIN = 2e-12  # an inequality is aimed at from the inside, so that rounding leaves it true
_ELASTIC = 1e-9  # lets the linearised constraints give way where they contradict each other
_FIRST_STEP = 0.25
_OPTIMAL = 2e-5

Box = Sequence[tuple[Real, Real]]


class Iterate(NamedTuple):
    x: list[Real]
    objective: Real
    constraints: list[Real]
    multipliers: list[Real]  # the objective's change for a unit of each constraint
    normals: list[list[Real]]  # each constraint's gradient
    bounds: list[Real]  # 1 for a variable on its lower bound, −1 on its upper one, or else 0
    violation: Real  # the greatest, as a distance
    optimality: Real  # what is left of the Lagrangian's gradient, relative to the scale
    scale: Real  # the greatest of the objective, its slope and a thousandth of its curvature


class _Search(NamedTuple):
    at: Iterate  # the last point that was accepted
    gradient: list[Real]  # of the Lagrangian, without the bounds
    unbalanced: list[Real]  # with them
    inverse: Triangle  # of the Hessian
    move: list[Real]
    share: Real
    penalties: list[Real]
    merit: Real
    descent: Real  # the merit's slope along the move
    updates: Real  # since the Hessian was last reset; −1 asks for a reset
    consistent: Real  # whether the move meets the linearised constraints
    typical: Real  # the objective's size or slope at the start
    stiffest: Real  # the greatest curvature that was met close by; 0 after a long step


def is_converged(end: Iterate) -> Real:
    return (end.violation <= FEASIBLE) & (end.optimality <= _OPTIMAL)


def local_minimum(
    problem: Callable[[list[Real]], Sequence[Real]],
    start: list[Real],
    box: Box,
    equalities: Sequence[bool],
    max_steps: int,
) -> Iterate:
    """The last point that was accepted, which `is_converged` judges. See `constrained_minimum`."""
    size, count = len(start), len(equalities)

    def violations(values: Sequence[Real]) -> list[Real]:
        return [
            abs(c) if equal else where(c > 0, 0.0, -c) for c, equal in zip(values, equalities, strict=True)
        ]

    def step(old: _Search, done: Real) -> tuple[_Search, Real]:
        x = [
            np.clip(fma(old.share, move, each), *ends)
            for each, move, ends in zip(old.at.x, old.move, box, strict=True)
        ]
        (objective, *values), rows = with_jacobian(problem, x)
        slope, *normals = ([number(0.0 if each is None else each) for each in row] for row in rows)
        typical = where(done == 0, largest([objective, *_off_bounds(slope, x, box)]), old.typical)
        slope = _limited_on_bounds(slope, x, box, 1e3 * largest([typical, objective]))
        lengths = [
            largest([*normal, 1e-6 * value, 1e-300]) for normal, value in zip(normals, values, strict=True)
        ]
        aimed = [
            c if equal else fma(largest(normal), -_MARGIN, c)
            for c, normal, equal in zip(values, normals, equalities, strict=True)
        ]
        missed = violations(aimed)
        merit = objective + dot(old.penalties, missed)
        sound = (
            abs(reduce(operator.add, [objective, *values, *slope, *(e for n in normals for e in n)])) < inf
        )
        allowed = fma(1e-4 * old.share, old.descent, fma(abs(old.merit), 1e-14, old.merit))
        accepted = sound & ((merit <= allowed) | (old.updates < 0))

        inverse, curvature = _learnt(old, x, _lagrangian(slope, normals, old.at.multipliers), slope)
        multipliers, planned = _planned(
            inverse, slope, normals, aimed, lengths, x, old, box, equalities, accepted
        )
        move = [
            where(side == 0, each, where(side > 0, low, high) - here)
            for each, side, (low, high), here in zip(
                planned.values[count:], planned.sides[count:], box, x, strict=True
            )
        ]
        gradient = _lagrangian(slope, normals, multipliers)
        unbalanced = [each - held for each, held in zip(gradient, planned.multipliers[count:], strict=True)]
        left = violations([value + dot(normal, move) for value, normal in zip(aimed, normals, strict=True)])
        violation, unmet = (
            largest([v / n for v, n in zip(each, lengths, strict=True)]) for each in (missed, left)
        )
        consistent = unmet <= fma(
            violation, 1e-3, fma(largest(_times(inverse, slope)), 1e3 * _ELASTIC, 1e-12)
        )
        steepest = largest(slope)
        penalties = [
            np.maximum(
                1.2 * abs(new), np.minimum(0.5 * (before + abs(new)), 100 * (abs(new) + steepest / length))
            )
            for new, before, length in zip(multipliers, old.penalties, lengths, strict=True)
        ]
        slack = [
            a * b for a, b in zip([*multipliers, *planned.multipliers[count:]], [*aimed, *move], strict=True)
        ]
        # Along a flat valley the slope never falls below the rounding of x times the curvature across it.
        stiffest = np.maximum(curvature, where(old.share * largest(old.move) < 1e-6, old.stiffest, 0.0))
        # At a pole the curvature outgrows the slope, as it does at a minimum, but it has no limit there.
        curvature = np.minimum(fma(1e-3, curvature, 1e-9 * stiffest), 1e6 * typical)
        # An objective that is zero to the rounding of x has no size of its own, so that of the start is used.
        at_zero = where(abs(objective) <= 1e-14 * steepest, 1e-6 * typical, 0.0)
        scale = largest([steepest, objective, curvature, at_zero, 1e-300])
        optimality = where(consistent, largest([*unbalanced, *slack]) / scale, inf)
        length = largest(move)
        bounds = [
            where(abs(each) < 1e-6, side, 0.0) for each, side in zip(move, planned.sides[count:], strict=True)
        ]
        # A move this short teaches nothing. Either a long step has landed on the minimum, and only a short
        # probe can measure the curvature that shows it; or the Hessian is that of a far steeper place.
        updates = where(old.consistent | (old.updates < 0), old.updates + 1, old.updates)
        stuck = (length <= 1e-13) & (optimality > _OPTIMAL)
        probes = stuck & (stiffest == 0) & (length > 0) & consistent
        resets = stuck & ~probes & (updates > 0)
        new = _Search(
            Iterate(x, objective, values, multipliers, normals, bounds, violation, optimality, scale),
            gradient,
            unbalanced,
            inverse,
            move,
            where(probes, 1e-12 / length, np.minimum(1.0, 4 * (1 + largest(x)) / length)),
            penalties,
            where(probes, inf, objective + dot(penalties, missed)),
            np.minimum(dot(slope, move) - dot(penalties, missed) + dot(penalties, left), 0.0),
            where(resets, -1.0, updates),
            consistent,
            typical,
            stiffest,
        )
        exact = (violation <= _MARGIN) & (optimality <= 1e-9) & (length <= 1e-8)
        # After a consistent step, the last multipliers alone may have made the constraints give way.
        hopeless = ~consistent & ~old.consistent & (unmet > 0.999 * violation)
        shorter, gives_up = _shortened(old, merit)
        shorter = shorter._replace(
            at=shorter.at._replace(
                objective=where(done == 0, reduce(operator.add, values, objective), old.at.objective)
            )
        )
        again = where(accepted, ~exact & ~hopeless & ((length > 1e-15) | probes | resets), ~gives_up)
        return choose(accepted, new, shorter), again

    zeros, none = [0.0] * size, [0.0] * count
    first = Iterate(start, inf, none, none, [zeros] * count, zeros, inf, inf, 0.0)
    unit = [zeros[: place + 1] for place in range(size)]
    search = _Search(first, zeros, zeros, unit, zeros, 0.0, none, inf, 0.0, -1.0, True, 0.0, 0.0)
    return try_iterate(step, search, max_steps)[0].at


def _off_bounds(slope: list[Real], x: list[Real], box: Box) -> list[Real]:
    return [
        where((u > low) & (u < high), each, 0.0) for each, u, (low, high) in zip(slope, x, box, strict=True)
    ]


def _limited_on_bounds(slope: list[Real], x: list[Real], box: Box, most: Real) -> list[Real]:
    """A slope such as that of √x at 0 only holds x on its bound, but would swamp all the others."""
    return [
        where((u <= low) & (each > most) & (most > 0), most, each)
        for each, u, (low, _) in zip(slope, x, box, strict=True)
    ]


def _lagrangian(slope: list[Real], normals: list[list[Real]], multipliers: list[Real]) -> list[Real]:
    return [each - dot(multipliers, [normal[k] for normal in normals]) for k, each in enumerate(slope)]


def _times(matrix: Triangle, vector: list[Real]) -> list[Real]:
    return [dot(row_of(matrix, place), vector) for place in range(len(vector))]


def _learnt(old: _Search, x: list[Real], gradient: list[Real], slope: list[Real]) -> tuple[Triangle, Real]:
    """The inverse Hessian after the step to x, and the curvature that this step met."""
    s = [new - before for new, before in zip(x, old.at.x, strict=True)]
    y = [new - before for new, before in zip(gradient, old.gradient, strict=True)]
    is_local = old.consistent & (old.updates >= 0) & (largest(s) < 1e-3)
    curvature = where(is_local, largest(y) / (largest(s) + 1e-9), 0.0)
    expected = [-old.share * each for each in old.unbalanced]  # what the old Hessian would make y
    bend, expected_bend = dot(s, y), dot(s, expected)
    weight = where(bend < 0.2 * expected_bend, 0.8 * expected_bend / (expected_bend - bend), 1.0)
    y = [fma(weight, met - guessed, guessed) for met, guessed in zip(y, expected, strict=True)]
    turned, per_bend = _times(old.inverse, y), 1 / dot(s, y)
    stretch = fma(dot(y, turned), per_bend, 1.0) * per_bend
    half = [fma(0.5 * stretch, a, -per_bend * b) for a, b in zip(s, turned, strict=True)]
    usable = old.consistent & (per_bend > 0) & (stretch < inf) & (expected_bend > 0) & (largest(s) > 1e-13)
    first = _FIRST_STEP / np.maximum(largest(slope), 1e-150)
    inverse = [
        [
            where(
                old.updates < 0,
                first if i == j else 0.0,
                where(usable, fma(s[i], half[j], fma(s[j], half[i], entry)), entry),
            )
            for j, entry in enumerate(row)
        ]
        for i, row in enumerate(old.inverse)
    ]
    # A free step that is far longer than the box would cost the constrained one its digits.
    shrink = np.minimum(1.0, 1e4 * (1 + largest(x)) / largest(_times(inverse, slope)))
    return [[shrink * entry for entry in row] for row in inverse], curvature


def _planned(
    inverse: Triangle,
    slope: list[Real],
    normals: list[list[Real]],
    values: list[Real],
    lengths: list[Real],
    x: list[Real],
    old: _Search,
    box: Box,
    equalities: Sequence[bool],
    live: Real,
) -> tuple[list[Real], Rows]:
    """The constraints' multipliers, and the rows of the quadratic programme: the constraints, then the
    move."""
    units = [[each / length for each in normal] for normal, length in zip(normals, lengths, strict=True)]
    free, turned = [-each for each in _times(inverse, slope)], [_times(inverse, unit) for unit in units]
    matrix = [[dot(unit, other) for other in turned[: place + 1]] for place, unit in enumerate(units)]
    start, trace = [], reduce(operator.add, [row[-1] for row in inverse])
    for place, (value, length) in enumerate(zip(values, lengths, strict=True)):
        give = _ELASTIC * fma(trace, 1e-9, matrix[place][place])
        matrix[place][place] += give
        # The give is measured from the last multiplier, so that it leaves no error in the end.
        before = where(old.consistent, old.at.multipliers[place] * length, 0.0)
        start.append(value / length + dot(units[place], free) - give * before)
    matrix += [[each[place] for each in turned] + row for place, row in enumerate(inverse)]
    zero = 0.0
    limits: list[tuple[Real, Real]] = [(zero, zero if equal else inf) for equal in equalities]
    limits += [(low - here, high - here) for (low, high), here in zip(box, x, strict=True)]
    rows = solve_quadratic(matrix, start + free, limits, live)
    return [each / length for each, length in zip(rows.multipliers, lengths, strict=False)], rows


def _shortened(old: _Search, merit: Real) -> tuple[_Search, Real]:
    """The search after a step that was refused, and whether it ends.

    One that stalls first forgets its Hessian.
    """
    promised = old.share * old.descent
    parabola = 0.5 * promised / (promised + old.merit - merit)
    share = old.share * where(parabola > 0.1, np.minimum(parabola, 0.5), where(parabola >= 0, 0.1, 0.3))
    length = share * largest(old.move)
    stalled = ~(length > 1e-13) | (share < 1e-9)
    settled = is_converged(old.at) & (old.at.violation <= _MARGIN) & (length < 1e-8)
    gives_up = settled | stalled & (old.updates < 2)
    search = old._replace(share=where(stalled, 0.0, share), updates=where(stalled, -1.0, old.updates))
    return search, gives_up
