"""The pinch and the true mean temperature difference between a straight partner and a curved T–h line.

A curve is the root of a table along the change of phase, from 0 at the inlet to 1 at the outlet. Its outputs
are the fraction of the duty, and |T − T_inlet|. A state without a curve has its reason in place of the root.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hxkernels._graph import Real, differentiated_as, polynomial, reason, where
from hxkernels._maths.patches import Patch, slope_of
from hxkernels._maths.piecewise import GAUSS, Piece, Polynomial, dip, safe_step, walk
from hxkernels._maths.smooth import log_mean
from hxkernels._solvers.roots import rising_root

PINCH_TOO_FINE = reason("the pinch is finer than the tabulated boiling curve can resolve")
ENDLESS_AREAS = reason("with no approach both this area and the best match's are infinite")

_FINEST = 1e-9  # pinch over glide
_TIE = 1e-13  # differences that are closer than this, over the glide, are equal
_CAUTION = 0.6  # of a safe step: then the mean is good to about 1e-10


class Curve(NamedTuple):
    """The mixture's line against a partner whose temperature changes by `glide_ratio` times the glide."""

    root: Real
    glide: Real
    glide_ratio: Real

    def known(self, value: Real) -> Real:
        """The value, or the reason why the state has no curve."""
        return where(self.root > 0, value, self.root)

    def _piece(self, is_lead: bool, s: Real) -> Piece:
        """Of the fraction of the duty, or of the lead: the partner's change of T less the mixture's."""
        patch = Patch.find(self.root, s)
        duty, (_, middle, scale) = patch.terms(0), patch.last
        lead = [self.glide_ratio * self.glide * a - b for a, b in zip(duty, patch.terms(1), strict=True)]
        return Piece(tuple(lead if is_lead else duty), -middle * scale, scale, middle + 1 / scale)

    def _walk(self, visit: Callable[..., Any], start: Any, live: Real) -> Any:
        return walk(
            visit, start, partial(self._piece, False), partial(self._piece, True), live & (self.root > 0)
        )

    def tightest(self) -> tuple[Real, Real]:
        """How far the inlet's difference exceeds the pinch, and the fraction of the duty before the pinch."""

        def visit(best: tuple[Real, Real], duty: Polynomial, lead: Polynomial, s: Real, room: Real) -> Any:
            dips, bottom = dip(lead, room)
            for ahead in where(dips, bottom, room), room:
                height, position = (
                    -polynomial(ahead, lead),
                    where(s + ahead < 1, polynomial(ahead, duty), 1.0),
                )
                higher = height > best[0] + _TIE * self.glide  # of equal ends, the inlet counts
                best = where(higher, height, best[0]), where(higher, position, best[1])
            return best, room

        overshoot, position = self._walk(visit, (0.0, 0.0), True)
        return self.known(overshoot), self.known(position)

    def _mean(self, pinch: Real, live: Real) -> Real:
        """1/∫df/ΔT over the fraction f of the duty, in steps that shrink towards the pinch."""
        overshoot = self.tightest()[0]

        def visit(total: Real, duty: Polynomial, lead: Polynomial, _: Real, room: Real) -> tuple[Real, Real]:
            gap = [np.maximum(overshoot + lead[0], 0) + pinch, *lead[1:]]
            # The integral does not depend on its steps.
            step = differentiated_as(np.minimum(_CAUTION * safe_step(gap, room), room), 0.0)
            parts = (w * polynomial(x * step, slope_of(duty)) / polynomial(x * step, gap) for x, w in GAUSS)
            return total + step * sum(parts), step

        return 1 / self._walk(visit, 0.0, live & (overshoot >= 0))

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
            live=live & (self.root > 0),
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
