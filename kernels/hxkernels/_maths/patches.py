"""Reads the tables of `fitting.py` in a graph: their values, and where they reach a given value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Array, Real, Table, differentiated_as, fma, iterate, polynomial, rarely, where
from hxkernels._graph.tables import TERMS, Routine, call
from hxkernels._maths.fitting import FRAME, LINKS, MEMORY, ROOT, made_link

_BELOW_1 = 1 - 2.0**-53
_MOST_LEVELS = 16


def table_memory() -> Array:
    return MEMORY.numbers


def _made_links(places: Array) -> Array:
    return np.array([[made_link(int(place)) for place in places[0].tolist()]])


NUMBERS = Table.made_by(table_memory)
_MAKER = Routine("make_patches", "", _made_links)


class Patch(NamedTuple):
    """x and y are the point at which it was found."""

    place: Real
    x: Real
    y: Real = None

    @classmethod
    def find(cls, root: Real, x: Real, y: Real = None, live: Real = True) -> Patch:
        """A point beyond the table's edge gets the nearest patch. One that is not `live` gets zeros."""
        link, *frame = NUMBERS.row(root, ROOT)
        point = [x] if y is None else [x, y]
        shares = [(each - frame[2 * k]) * frame[2 * k + 1] for k, each in enumerate(point)]
        shares = [differentiated_as(np.clip(each, 0.0, _BELOW_1), 0.0) for each in shares]

        side = round(LINKS ** (1 / len(point)))

        def descend(state: tuple[Real, ...], _: Real) -> tuple[tuple[Real, ...], Real]:
            link, *shares = state
            scaled = [share * side for share in shares]
            column, *row = map(np.floor, scaled)
            place = fma(column, side, link + row[0]) if row else link + column
            link = where(rarely(NUMBERS[place] == 0), call(_MAKER, place)[0], NUMBERS[place])
            return (link, *(each - np.floor(each) for each in scaled)), link > 0

        live = live & (sum(shares[1:], shares[0]) >= 0) & (link > 0)
        return cls(where(live, -iterate(descend, (link, *shares), _MOST_LEVELS, live)[0], 0.0), x, y)

    @property
    def frame(self) -> tuple[Real, ...]:
        """The middle x, 2 over the width, and the same for y."""
        return NUMBERS.row(self.place, FRAME)

    def _block(self, number: int) -> tuple[Real, ...]:
        across = (self.x - self.frame[0]) * self.frame[1]
        return NUMBERS.polynomials(self.place + (FRAME + number * TERMS**2), across)

    def terms(self, output: int = 0) -> tuple[Real, ...]:
        """The polynomial in the last variable, scaled to run from −1 to 1 across the patch."""
        if self.y is not None:
            return self._block(output)
        first = FRAME + output // TERMS * TERMS**2 + output % TERMS
        return tuple(NUMBERS[self.place + (first + power * TERMS)] for power in range(TERMS))

    @property
    def last(self) -> tuple[Real, Real, Real]:
        """The last variable, the patch's middle along it, and 2 over the patch's length."""
        return (self.x, *self.frame[:2]) if self.y is None else (self.y, *self.frame[2:])

    def value(self, output: int = 0) -> Real:
        if self.y is None:
            return self._block(output // TERMS)[output % TERMS]
        at, middle, scale = self.last
        return polynomial((at - middle) * scale, self.terms(output))


def slope_of(terms: Sequence[Real]) -> list[Real]:
    return [power * term for power, term in enumerate(terms)][1:]
