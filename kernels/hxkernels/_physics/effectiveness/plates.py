"""Plate packs with so many channels that the end plates do not matter."""

from __future__ import annotations

from collections import Counter

from hxkernels._physics.effectiveness.counterflow import Relation
from hxkernels._physics.effectiveness.sections import Leg, Route, Series, Split, backwards, either_way


def plate(hot: int, cold: int, parallel: bool = False, crossed: bool = False) -> tuple[Relation, Relation]:
    """A pack with that many passes of each stream, with the hot stream as C_min and with the cold.

    Each stream turns round from pass to pass, and a section is where a hot and a cold pass overlap.
    The streams enter at opposite ends of the pack and meet head on in the hot stream's first section;
    if `parallel`, they enter at the same end and side by side. `crossed` turns the cold passes over.
    """
    overlaps = Counter((place // cold, place // hot) for place in range(hot * cold))

    def route(stream: int, passes: int, direction: int) -> Route:
        return Series(
            Split(
                Leg(pair, direction * (-1) ** k, area) for pair, area in overlaps.items() if pair[stream] == k
            )
            for k in range(passes)
        )

    beside = route(1, cold, -1 if crossed else 1)
    order = "parallel flow" if parallel else "counterflow"
    doc = f"A large plate pack with {hot}/{cold} hot/cold passes, in overall {order}."
    doc += " Within each pass the streams run the other way." * crossed
    return either_way(route(0, hot, 1), beside if parallel else backwards(beside), doc)
