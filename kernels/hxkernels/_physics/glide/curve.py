"""The pinch and the true mean temperature difference between a straight partner and a curved T–h line.

A curve is a table: the number of pieces, then for each its start and width in the fraction of the duty,
and the four coefficients, constant first, of |T − T_inlet| as a cubic across the piece (0 to 1).
A state without a curve has its reason in place of the number, and one flat piece.
"""

from __future__ import annotations

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, Table, differentiated_as, iterate, polynomial, reason, where
from hxkernels._maths.smooth import log_mean
from hxkernels._solvers.roots import rising_root

PINCH_TOO_FINE = reason("the pinch is finer than the tabulated boiling curve can resolve")
ENDLESS_AREAS = reason("with no approach both this area and the best match's are infinite")

_FINEST = 1e-9  # pinch over glide
_TIE = 1e-13  # differences that are closer than this, over the glide, are equal
_REACH = 0.2  # a quadrature step over the distance to the nearest zero of ΔT: good to about 1e-10
_MOST_STEPS = 100_000

# The nodes and weights of four-point Gauss–Legendre on 0 to 1.
_GAUSS = [
    (float(Decimal("0.5") + side * ((3 + sign * Decimal("4.8").sqrt()) / 28).sqrt()), float(weight / 72))
    for sign in (-1, 1)
    for weight in [18 - sign * Decimal(30).sqrt()]
    for side in (-1, 1)
]


class Curve(NamedTuple):
    """The mixture's line against a partner whose temperature changes by `glide_ratio` times the glide."""

    table: Table
    glide: Real
    glide_ratio: Real

    def known(self, value: Real) -> Real:
        """The value, or the reason why the state has no curve."""
        return where(self.table[0] > 0, value, self.table[0])

    def _piece(self, index: Real) -> tuple[Real, Real, tuple[Real, ...]]:
        """Its start and width, and the cubic by which the mixture has gained on its partner."""
        start, width, c0, c1, c2, c3 = self.table.row(1 + 6 * index, 6)
        change = self.glide_ratio * self.glide
        return start, width, (c0 - change * start, c1 - change * width, c2, c3)

    def tightest(self) -> tuple[Real, Real]:
        """How far the inlet's difference exceeds the pinch, and the fraction of the duty before the pinch."""

        def step(best: tuple[Real, Real], index: Real) -> tuple[tuple[Real, Real], Real]:
            start, width, gain = self._piece(index)
            _, c1, c2, c3 = gain
            root = np.sqrt(c2**2 - 3 * c3 * c1)
            crest = where(c2 < 0, c1 / (root - c2), (root + c2) / (-3 * c3))
            inside = (crest > 0) & (crest < 1) & (polynomial(crest, gain) > polynomial(1.0, gain))
            crest = where(inside, crest, 1.0)
            height, position = polynomial(crest, gain), np.minimum(start + crest * width, 1)
            higher = height > best[0] + _TIE * self.glide  # of equal ends, the inlet counts
            return (where(higher, height, best[0]), where(higher, position, best[1])), index + 1 < self.table[
                0
            ]

        overshoot, position = iterate(step, (0.0, 0.0), _MOST_STEPS)
        return self.known(overshoot), self.known(position)

    def _mean(self, pinch: Real, live: Real) -> Real:
        """1/∫df/ΔT over the fraction f of the duty, in steps that shrink towards the pinch."""
        overshoot = self.tightest()[0]

        def step(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
            total, index, x = state
            _, width, gain = self._piece(index)
            _, c1, c2, c3 = gain

            def difference(x: Real) -> Real:
                return np.maximum(overshoot - polynomial(x, gain), 0) + pinch

            slope, bend = (3 * c3 * x + 2 * c2) * x + c1, abs(3 * c3 * x + c2) + abs(c3) * (1 - x)
            reach = _REACH * difference(x) / (abs(slope) + np.sqrt(bend * difference(x)))
            # The integral does not depend on its steps.
            length = differentiated_as(np.minimum(reach, 1 - x), 0.0)
            total += length * width * sum(weight / difference(x + node * length) for node, weight in _GAUSS)
            within = length < 1 - x
            index = where(within, index, index + 1)
            return (total, index, where(within, x + length, 0.0)), index < self.table[0]

        return 1 / iterate(step, (0.0, 0.0, 0.0), _MOST_STEPS, live & (overshoot >= 0))[0]

    @property
    def _finest(self) -> Real:
        return _FINEST * self.glide * np.maximum(self.glide_ratio, 1)

    def mean_difference(self, pinch: Real) -> Real:
        """Q/UA at a constant U: what the log mean is to straight lines."""
        resolved = pinch > self._finest
        mean = where(resolved, self._mean(pinch, resolved), where(pinch == 0, 0.0, PINCH_TOO_FINE))
        return self.known(where(self.glide == 0, pinch, mean))

    def pinch(self, mean: Real) -> Real:
        """The pinch that gives this mean difference; 0 if it is below the curve's resolution."""
        live = (self.glide > 0) & (mean > self._finest)
        # No difference is below the pinch or, as both lines rise, more than their two rises above it.
        low = np.log(np.maximum(mean - self.glide * (1 + self.glide_ratio), self._finest)) - 0.01
        found = rising_root(
            lambda log_pinch: self._mean(np.exp(log_pinch), live) / mean - 1,
            start=np.log(mean),
            slope=0.7,
            low=low,
            high=np.log(mean) + 0.01,
            live=live & (self.table[0] > 0),
        )
        return self.known(where(self.glide == 0, mean, where(live & (found >= low), np.exp(found), 0.0)))

    def area_ratio(self, pinch: Real) -> Real:
        """The best match's mean difference over this one's."""
        own, best = self.mean_difference(pinch), self._replace(glide_ratio=1.0).mean_difference(pinch)
        matched = (self.glide_ratio == 1) | (self.glide == 0)
        return where(own == 0, where(matched, 1.0, ENDLESS_AREAS), best / own)

    def lmtd_of_ends(self, pinch: Real) -> Real:
        overshoot = self.tightest()[0]
        outlet = overshoot + self.glide * (self.glide_ratio - 1)
        outlet = where(outlet < _TIE * self.glide, 0.0, outlet)  # a logarithm would magnify its rounding
        return log_mean(pinch + overshoot, pinch + outlet)
