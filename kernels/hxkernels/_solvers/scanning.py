"""The smallest root and the lowest minimum, in a bracket, of a function of which nothing is known.

A scan takes the value and the exact slope at the ends of each cell. A cell in which those leave room
for an answer is narrowed, always to its first such part, and the scan goes on from there.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import (
    Real,
    choose,
    differentiated_as,
    iterate,
    number,
    rarely,
    repeat,
    try_iterate,
    where,
    with_slope,
    zero_of,
)

_MOST_CELLS, _MOST_CUTS, _MOST_SUSPECTS = 10**8, 400, 10_000
_NEWTON_STEPS = 5
_TOLERANCE = 2e-11  # of a root's last Newton step, which is then taken


class Point(NamedTuple):
    x: Real
    f: Real
    slope: Real


class Failures(NamedTuple):
    """The NaNs to give where there is no answer."""

    absent: float  # no root; a minimum at an end of the bracket
    broken: float  # a pole or a jump in its place
    unfinished: float
    undefined: float = nan  # a minimum where the function's values end


class Bracket(NamedTuple):
    """A cell is at most 1/`cells` of it, and its ends differ by a factor of at most 1 + 32/`cells`, or 2."""

    low: float
    high: float
    cells: int

    def after(self, x: Real) -> Real:
        longest = (self.high - self.low) / self.cells
        shortest = longest / self.cells**2 if self.low <= 0 <= self.high else 0.0
        growth = min(32 / self.cells, 1)
        step = x * (growth if self.low >= 0 else where(x < 0, -growth / (1 + growth), growth))
        return np.clip(x + np.clip(step, shortest, longest), self.low, self.high)

    def is_spent(self, left: Point, right: Point) -> Real:
        """Whether the cell is as narrow as numbers allow."""
        least = 1e-40 * (self.high - self.low) if self.low <= 0 <= self.high else 0.0
        return right.x - left.x <= 5e-16 * abs(right.x) + least


_OUTSIDE = Point(-inf, nan, nan)  # the scan's start


def _middle(left: Point, right: Point) -> Real:
    """From zero, decades count for more than halves."""
    return where(left.x == 0, right.x / 256, left.x + (right.x - left.x) / 2)


def _if(condition: Real, truth: Real, otherwise: bool) -> Real:
    """`where` of truths, but skipped as that of numbers is."""
    return where(condition, number(truth), float(otherwise)) != 0


def _next_suspect(
    visit: Callable[[Point, Real], tuple[Point, Real]], bracket: Bracket, start: Point
) -> tuple[Point, Point, Real]:
    """The ends of the first suspect cell from `start` on, and whether there is one.

    `visit(left, x)` gives the point at x, and whether the cell up to it is suspect.
    """

    def advance(state: tuple[Point, Point, Real], _: Real) -> tuple[tuple[Point, Point, Real], Real]:
        right, suspect = visit(state[1], bracket.after(state[1].x))
        return (state[1], right, suspect), ~suspect & (right.x < bracket.high)

    left, right, suspect = iterate(advance, (start, start, False), _MOST_CELLS)
    return left._replace(x=np.maximum(left.x, bracket.low)), right, suspect


def _is_plain(left: Point, right: Point) -> Real:
    """Whether both slopes are 0 to 3 times the chord's. The cubic that has them is then monotonic."""
    middle, run = 1.5 * (right.f - left.f), right.x - left.x
    return (abs(left.slope * run - middle) <= abs(middle)) & (abs(right.slope * run - middle) <= abs(middle))


def _is_crossing(left: Point, right: Point) -> Real:
    return _is_plain(left, right) & ((left.f < 0) ^ (right.f < 0))


def _may_turn(left: Point, right: Point, size: Real) -> Real:
    """Whether the cell holds a turn that could reach zero, or anything odd that is more than rounding."""
    run = right.x - left.x
    swing = run * (abs(left.slope) + abs(right.slope))
    turns = ((left.slope < 0) ^ (right.slope < 0)) & (swing > abs(left.f))
    odd = (swing > 1e-9 * size) & (left.f != right.f)
    return _if(rarely(~_is_plain(left, right)), (turns | odd) & (run > 1e-13 * abs(right.x)), False)


def _may_vanish(left: Point, right: Point, size: Real) -> Real:
    one_sign = (left.f > 0) & (right.f > 0) | (left.f < 0) & (right.f < 0)
    return ~one_sign & ~(np.isnan(left.f) & np.isnan(right.f)) | _may_turn(left, right, size)


def _interpolated(left: Point, right: Point) -> Real:
    """The zero of the cubic x(f) that has both ends' values and slopes."""
    run, rise = right.x - left.x, right.f - left.f
    t = -left.f / rise
    bend = (1 - t) * (rise / left.slope - run) - t * (rise / right.slope - run)
    return left.x + t * (run + (1 - t) * bend)


def _is_root(new: Point, left: Point, right: Point, size: Real) -> Real:
    """Whether Newton's step is short. It is so near a pole too, but there the residual has grown."""
    grown = [(abs(new.f) > abs(each.f)) & ~((new.f < 0) ^ (each.f < 0)) for each in (left, right)]
    finite = (new.slope != 0) & np.isfinite(new.slope)
    sound = finite & ~(grown[0] | grown[1] | _may_turn(left, new, size))
    return sound & (abs(new.f) <= _TOLERANCE * abs(new.x * new.slope))


def smallest_root(equation: Callable[[Real], tuple[Real, ...]], bracket: Bracket, failures: Failures) -> Real:
    """`equation` gives a residual, and the size of its terms, which bounds its rounding."""
    # Rounding must not push a root that lies on an end out of the bracket.
    low, high = bracket.low - 1e-12 * abs(bracket.low), bracket.high + 1e-12 * abs(bracket.high)
    wide = bracket._replace(low=low, high=high)

    def at(x: Real) -> tuple[Point, Real]:
        (f, size), (slope, _) = with_slope(equation, x)
        return Point(x, f, slope), size

    def visit(left: Point, x: Real) -> tuple[Point, Real]:
        right, size = at(x)
        unusual = rarely(~((left.f * right.f > 0) & _is_plain(left, right) & (x < high)))
        on_an_end = ((x == low) | (x == high)) & (abs(right.f) < 1e-15 * size)
        right = right._replace(f=where(unusual, where(on_an_end, 0.0, right.f), right.f))
        return right, _if(unusual, where(x == low, right.f == 0, _may_vanish(left, right, size)), False)

    def by_newton(left: Point, right: Point, live: Real) -> Real:
        """Most cells need no safeguards. NaN where this one does."""

        def step(state: tuple[Point, Real], _: Real) -> tuple[tuple[Point, Real], Real]:
            new, size = at(state[0].x - state[0].f / state[0].slope)
            return (new, size), abs(new.f) > _TOLERANCE * abs(new.x * new.slope)

        live = live & _is_crossing(left, right)
        start = Point(np.clip(_interpolated(left, right), left.x, right.x), 0.0, 1.0)
        (new, size), _ = try_iterate(step, (start, 0.0), _NEWTON_STEPS, live)
        hit = live & (new.x >= left.x) & (new.x <= right.x) & _is_root(new, left, right, size)
        return where(hit, new.x - new.f / new.slope, nan)

    def cut(state: tuple[Any, ...], count: Real) -> tuple[tuple[Any, ...], Real]:
        _, left, right, _ = state
        guess, stalling = _interpolated(left, right), (count > 5) & (count > 2 * np.floor(count / 2))
        safe = _is_crossing(left, right) & (guess >= left.x) & (guess <= right.x) & ~stalling
        new, size = at(where(safe, guess, _middle(left, right)))
        hit, first = _is_root(new, left, right, size), _may_vanish(left, new, size)
        left, right = choose(first, left, new), choose(first, new, right)
        # In a spent cell, a change of sign is a root if rounding can explain it, and otherwise a break.
        spent, crossed = wide.is_spent(left, right), np.sign(left.f) * np.sign(right.f) < 0
        tiny = (right.f == 0) | crossed & (abs(left.f - right.f) < 1e-10 * size)
        root = where(hit, new.x - new.f / new.slope, where(spent & tiny, right.x, nan))
        return (root, left, right, spent & crossed), ~hit & ~spent & _may_vanish(left, right, size)

    def search(state: tuple[Any, ...], _: Real) -> tuple[tuple[Any, ...], Real]:
        _, start, broken, defined = state
        left, right, suspect = _next_suspect(visit, wide, start)
        defined = defined | suspect | ~np.isnan(right.f)
        root = by_newton(left, right, suspect)
        (root, _, right, jumped), _ = try_iterate(
            cut, (root, left, right, False), _MOST_CUTS, suspect & np.isnan(root)
        )
        failure = where(broken | jumped, failures.broken, where(defined, failures.absent, right.f))
        found = where(np.isnan(root), failure, root)
        return (found, right, broken | jumped, defined), np.isnan(root) & (right.x < high)

    found = iterate(search, (nan, _OUTSIDE, False, False), _MOST_SUSPECTS, unfinished=failures.unfinished)[0]
    return zero_of(lambda x: equation(x)[0], np.clip(found, bracket.low, bracket.high))


def _may_dip(left: Point, right: Point, noise: Real) -> Real:
    """Whether the function falls and then rises, has slopes too steep for its chord, or ends."""
    rise = right.f - left.f
    dips = ((left.slope < 0) | (rise < -noise)) & ((right.slope >= 0) | (rise > noise))
    gentler = np.minimum(abs(left.slope), abs(right.slope)) * (right.x - left.x)
    wiggles = (gentler > 2 * abs(rise) + noise) & (left.slope * right.slope > 0) & (rise != 0)
    return dips & ~np.isnan(rise) | wiggles | _ends(left, right) | (right.f == -inf)


def _ends(left: Point, right: Point) -> Real:
    return np.isnan(left.f) ^ np.isnan(right.f)


def _noise(left: Point, right: Point) -> Real:
    """Smaller differences of value are not believed: the slopes decide, since they keep their digits."""
    return 1e-9 * sum(where(np.isfinite(each.f), abs(each.f), 0.0) for each in (left, right))


def _chord(function: Callable[[Real], Real], x: Real, f: Real, scale: Real) -> Real:
    """A central difference. It is a loop so that the function is compiled once."""

    def side(total: Real, count: Real) -> Real:
        step = 4e-6 * scale * (2 * count - 1)
        slope = (function(x + step) - f) / step
        return total + where(np.isnan(slope), 0.0, slope / 2)

    return repeat(side, 0.0, 2)


class _Best(NamedTuple):
    x: Real
    rank: Real  # its value, with a penalty that settles ties
    stationary: Real


def lowest_minimum(
    function: Callable[[Real], Real], bracket: Bracket, failures: Failures, ends_count: bool = False
) -> Real:
    """It may lie on a corner, or on the lower side of a jump. There it has no derivative.

    If `ends_count`, it may also lie on an end of the bracket, or where the function's values end.
    """
    shortest = (bracket.high - bracket.low) / bracket.cells**3

    def at(x: Real) -> Point:
        f, slope = with_slope(function, x)
        lost = rarely(np.isnan(slope) & ~np.isnan(f))  # as where a term is √(0·x)
        return Point(x, f, where(lost, _chord(function, x, f, where(x == 0, shortest, abs(x))), slope))

    def visit(left: Point, x: Real) -> tuple[Point, Real]:
        right = at(x)
        return right, _may_dip(left, right, _noise(left, right))

    def better(best: _Best, x: Real, f: Real, penalty: Real, stationary: Real = False) -> _Best:
        rank = f * (1 + np.copysign(penalty, f))
        return choose(rank < best.rank, _Best(x, rank, stationary), best)

    def search(state: tuple[_Best, Point], _: Real) -> tuple[tuple[_Best, Point], Real]:
        best, start = state
        a, b, suspect = _next_suspect(visit, bracket, start)
        noise, slopes = _noise(a, b), abs(a.slope) + abs(b.slope)

        def cut(cell: tuple[Point, Point], _: Real) -> tuple[tuple[Point, Point], Real]:
            new = at(_middle(*cell))
            first = _may_dip(cell[0], new, noise)
            cell = choose(first, cell[0], new), choose(first, new, cell[1])
            return cell, _may_dip(*cell, noise) & ~bracket.is_spent(*cell)

        (left, right), _ = try_iterate(cut, (a, b), _MOST_CUTS, suspect & ~bracket.is_spent(a, b))
        low = choose((left.f < right.f) | np.isnan(right.f), left, right)
        fall = abs(low.slope) * (right.x - left.x)
        pole = (low.f == -inf) | (fall > 1e6 * noise) & (fall < inf)
        margin = 1e-12 * abs(low.x)
        at_end = (low.x - margin <= bracket.low) | (low.x + margin >= bracket.high)
        x = where(
            _ends(left, right),
            low.x if ends_count else failures.undefined,
            where(pole, failures.broken, low.x),
        )
        # Rounding ripples a function that has levelled out, and such a ripple must not beat an end.
        level = abs(b.f - a.f) + slopes * (b.x - a.x) <= 1e-13 * abs(low.f) + 1e-290
        penalty = where(level, 1e-13, where(at_end | np.isnan(x), 2e-15, 0.0))
        value = where(suspect & _may_dip(left, right, noise) & ~(level & (low.f == 0)), low.f, nan)
        stationary = abs(left.slope) + abs(right.slope) <= 1e-6 * slopes
        end = where(low.x - margin <= bracket.low, bracket.low, bracket.high)
        best = better(
            best, where(at_end, end if ends_count else failures.absent, x), value, penalty, stationary
        )
        return (best, right), (right.x < bracket.high) & (best.rank > -inf)

    (best, last), finished = try_iterate(search, (_Best(nan, inf, False), _OUTSIDE), _MOST_SUSPECTS)
    best = better(best, bracket.high if ends_count else failures.absent, last.f, 2e-15)
    found = where(best.rank < inf, best.x, where(np.isnan(last.f), last.f, failures.absent))
    found = where(finished, found, failures.unfinished)
    moving = zero_of(lambda x: with_slope(function, x)[1], found) * where(best.stationary, 1.0, nan)
    return differentiated_as(found, where((found == bracket.low) | (found == bracket.high), 0.0, moving))
