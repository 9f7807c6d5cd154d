"""The pinch and the true mean temperature difference between a straight source and a curved T–h line.

A curve is a table: the number of pieces, then for each its start and width in the fraction of the
duty, and the four coefficients, constant first, of T − T_bubble as a cubic across the piece (0 to 1).
A state without a curve has its reason in place of the number, and one flat piece.
"""

from __future__ import annotations

from decimal import Decimal

from hxkernels._dialect.formula import formula, subroutine
from hxkernels._dialect.primitives import Mask, at_least, at_most, fma, lookup, some, sqrt, where
from hxkernels._graph.reasons import reason
from hxkernels._old_maths.elementary import exp, log
from hxkernels._old_maths.roots import root_finder

PINCH_TOO_FINE = reason("the pinch is finer than the tabulated boiling curve can resolve")
ENDLESS_AREAS = reason("with no approach both this area and the best match's are infinite")

_FINEST = 1e-9  # pinch over glide
_REACH = 0.2  # a quadrature step over the distance to the nearest zero of ΔT: good to about 1e-10

# Four-point Gauss–Legendre on 0 to 1.
_OFFSETS = [((3 + sign * 2 * Decimal("1.2").sqrt()) / 28).sqrt() for sign in (-1, 1)]
_NODES = tuple(float(Decimal("0.5") + sign * offset) for offset in _OFFSETS for sign in (-1, 1))
_WEIGHTS = tuple(float((18 + sign * Decimal(30).sqrt()) / 72) for sign in (1, 1, -1, -1))


@formula
def read_saturation(saturation: float) -> tuple[float, float, float, float]:
    """The pressure, glide, enthalpy rise and entropy rise, from a table of those four."""
    return lookup(saturation, 0.0), lookup(saturation, 1.0), lookup(saturation, 2.0), lookup(saturation, 3.0)


@formula
def _cubic(x: float, c: tuple[float, float, float, float]) -> float:
    return fma(fma(fma(c[3], x, c[2]), x, c[1]), x, c[0])


@formula
def _piece(
    curve: float, index: float, cooling: float
) -> tuple[float, float, tuple[float, float, float, float]]:
    """A piece's start and width, and the cubic by which the curve leads a line that rises by `cooling`."""
    first = fma(index, 6.0, 1.0)
    start, width = lookup(curve, first), lookup(curve, first + 1.0)
    constant = fma(-cooling, start, lookup(curve, first + 2.0))
    linear = fma(-cooling, width, lookup(curve, first + 3.0))
    return start, width, (constant, linear, lookup(curve, first + 4.0), lookup(curve, first + 5.0))


@formula
def tightest_point(curve: float, glide: float, glide_ratio: float) -> tuple[float, float]:
    """How far the cold end's difference exceeds the pinch, and the fraction of the duty before the pinch."""
    pieces, cooling = lookup(curve, 0.0), glide_ratio * glide
    overshoot = position = index = 0.0
    while some(index < pieces):
        live = index < pieces
        start, width, lead = _piece(curve, where(live, index, 0.0), cooling)
        root = sqrt(fma(-3.0 * lead[3], lead[1], lead[2] * lead[2]))
        crest = where(lead[2] < 0.0, lead[1] / (root - lead[2]), (root + lead[2]) / (-3.0 * lead[3]))
        inside = (crest > 0.0) & (crest < 1.0)
        crest = where(inside & (_cubic(crest, lead) > _cubic(1.0, lead)), crest, 1.0)
        height = _cubic(crest, lead)
        higher = live & (height > fma(1e-13, glide, overshoot))  # of equal ends, the cold one counts
        overshoot = where(higher, height, overshoot)
        position = where(higher, at_most(fma(crest, width, start), 1.0), position)
        index += 1.0
    return where(pieces > 0.0, overshoot, pieces), where(pieces > 0.0, position, pieces)


@subroutine
def _integrate(curve: float, cooling: float, overshoot: float, pinch: float, live: Mask) -> float:
    """1/∫df/ΔT over the fraction f of the duty, in steps that shrink towards the pinch."""
    pieces = lookup(curve, 0.0)
    total = index = x = 0.0
    while some(live):
        _, width, lead = _piece(curve, where(live, index, 0.0), cooling)
        gap = at_least(overshoot - _cubic(x, lead), 0.0) + pinch
        slope = fma(fma(3.0 * lead[3], x, 2.0 * lead[2]), x, lead[1])
        bend = abs(fma(3.0 * lead[3], x, lead[2])) + abs(lead[3]) * (1.0 - x)
        step = at_most(_REACH * gap / (abs(slope) + sqrt(bend * gap)), 1.0 - x)
        mean = 0.0
        for node in range(len(_NODES)):
            mean += _WEIGHTS[node] / (overshoot - _cubic(fma(_NODES[node], step, x), lead) + pinch)
        total = where(live, fma(mean * step, width, total), total)
        unfinished = step < 1.0 - x
        x, index = where(unfinished, x + step, 0.0), where(unfinished, index, index + 1.0)
        live = live & (index < pieces)
    return 1.0 / total


@formula
def mean_difference(curve: float, glide: float, glide_ratio: float, overshoot: float, pinch: float) -> float:
    """Q/UA at a constant U: what the log mean is to straight lines."""
    resolved = (pinch > _FINEST * at_least(glide, glide * glide_ratio)) & (overshoot >= 0.0)
    mean = _integrate(curve, glide_ratio * glide, overshoot, pinch, resolved)
    mean = where(resolved, where(glide == 0.0, pinch, mean), where(pinch == 0.0, 0.0, PINCH_TOO_FINE))
    return where(overshoot >= 0.0, mean, overshoot)


@formula
def _excess_mean(log_pinch: float, args: tuple[float, ...]) -> float:
    curve, cooling, overshoot, approach = args
    return _integrate(curve, cooling, overshoot, exp(log_pinch), approach > 0.0) / approach - 1.0


_root = root_finder(_excess_mean, 1e-10)


@formula
def pinch_at_mean(curve: float, glide: float, glide_ratio: float, overshoot: float, approach: float) -> float:
    """The pinch at which the true mean difference is `approach`; 0 if it is below the curve's resolution."""
    finest = _FINEST * at_least(glide, glide * glide_ratio)
    live = (overshoot >= 0.0) & (glide > 0.0) & (approach > finest)
    args = (curve, glide_ratio * glide, overshoot, where(live, approach, 0.0))
    # No difference is below the pinch or, as both lines rise, more than their two rises above it.
    low = log(at_least(approach - fma(glide, glide_ratio, glide), finest)) - 0.01
    high = log(approach) + 0.01
    below = _excess_mean(low, args)
    live = live & (below < 0.0)
    pinch = where(live, exp(_root(low, below, high, _excess_mean(high, args), live, args)), 0.0)
    return where(overshoot >= 0.0, where(glide == 0.0, approach, pinch), overshoot)


@formula
def area_ratio(matched_lmtd: float, lmtd: float, glide: float, glide_ratio: float) -> float:
    """The best match's mean difference over this one's."""
    matched = (glide_ratio == 1.0) | (glide == 0.0)
    return where(lmtd == 0.0, where(matched, 1.0, ENDLESS_AREAS), matched_lmtd / lmtd)


@formula
def end_differences(glide: float, glide_ratio: float, pinch: float, overshoot: float) -> tuple[float, float]:
    """The smaller and the larger of the two end differences."""
    cold_end = pinch + overshoot
    hot_end = pinch + at_least(fma(glide, glide_ratio - 1.0, overshoot), 0.0)
    return at_most(cold_end, hot_end), at_least(cold_end, hot_end)


@formula
def held_on_curve(approach: float, curve: float) -> float:
    """The approach itself, for a state that has a curve."""
    pieces = lookup(curve, 0.0)
    return where(pieces > 0.0, approach, pieces)
