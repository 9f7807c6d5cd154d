"""Exchangers that are networks of counterflow and parallel-flow sections.

Each outlet temperature of a section is a weighted mean of its two inlets. Eliminating the inner
temperatures only adds, multiplies and divides such weights, so no digit is lost at any N or C.
"""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from hxkernels._graph import Real, where
from hxkernels._maths.smooth import decay
from hxkernels._physics.effectiveness.counterflow import Relation, decay_integral, from_odds

Mean: TypeAlias = dict[Hashable, Real]
"""A temperature, as the weights of other temperatures."""


class Leg(NamedTuple):
    """A stream's way through one section, in the direction +1 or −1. Areas are relative."""

    section: Hashable
    direction: int
    area: int = 1


class Series(tuple["Route", ...]):
    """Routes that a stream takes one after the other."""


class Split(tuple["Route", ...]):
    """Routes among which a stream divides in proportion to their areas. It is mixed after them."""


Route: TypeAlias = Leg | Series | Split


def backwards(route: Route) -> Route:
    if isinstance(route, Leg):
        return route._replace(direction=-route.direction)
    return type(route)(map(backwards, reversed(route)))


def signed_decay(n: Real, rate: Real) -> tuple[Real, Real, Real]:
    """Three bounded numbers in the proportion (1 − e^(−n·rate))/rate : e^(−n·rate) : 1, for either sign."""
    grows = rate < 0
    size = where(grows, -rate, rate)  # abs would have no slope at 0
    exp_neg = decay(n * size)[0]
    return decay_integral(n, size), where(grows, 1, exp_neg), where(grows, exp_neg, 1)


def _section(n: Real, own: Real, other: Real, counter: bool) -> tuple[tuple[Real, Real], tuple[Real, Real]]:
    """(P, 1 − P) of each stream, whose NTUs are n·own and n·other."""
    if counter:
        heat, shortfall, other_shortfall = signed_decay(n, own - other)
        scale = 1 / (own * heat + shortfall)
    else:
        exp_neg, heat = decay(n * (own + other))
        shortfall, other_shortfall, scale = other + own * exp_neg, own + other * exp_neg, 1 / (own + other)
    return (own * (heat * scale), shortfall * scale), (other * (heat * scale), other_shortfall * scale)


def _area(route: Route) -> int:
    return route.area if isinstance(route, Leg) else sum(map(_area, route))


class _Passage(NamedTuple):
    leg: Leg
    inlet: Hashable
    share: Fraction  # of the stream's flow


def _follow(stream: str, whole: Route, means: dict[Hashable, Mean]) -> tuple[list[_Passage], Hashable]:
    """The stream's passages, by section, and the name of its outlet. Its mixing points go into `means`."""
    passages = []

    def outlet(route: Route, inlet: Hashable, share: Fraction) -> Hashable:
        if isinstance(route, Leg):
            passages.append(_Passage(route, inlet, share))
            return stream, route.section
        if isinstance(route, Series):
            for part in route:
                inlet = outlet(part, inlet, share)
            return inlet
        parts = {part: Fraction(_area(part), _area(route)) for part in route}
        means[stream, route] = {outlet(part, inlet, share * of): float(of) for part, of in parts.items()}
        return stream, route

    end = outlet(whole, stream, Fraction(1))
    return sorted(passages), end


def _eliminate(means: dict[Hashable, Mean], wanted: Hashable) -> Mean:
    """`wanted` as a mean of the two inlets. The temperature that takes the fewest products goes first."""
    while len(means) > 1:
        readers = {
            name: [each for each in means.values() if name in each] for name in means if name != wanted
        }
        name = min(readers, key=lambda name: len(readers[name]) * len(means[name]))
        mean = means.pop(name)
        if mean.pop(name, None) is not None:  # 1 less its own weight is the sum of the others
            scale = 1 / sum(mean.values())
            mean = {source: weight * scale for source, weight in mean.items()}
        for reader in readers[name]:
            if (factor := reader.pop(name, None)) is not None:
                for source, weight in mean.items():
                    reader[source] = factor * weight + reader[source] if source in reader else factor * weight
    return means[wanted]


def network(c_min: Route, c_max: Route, doc: str) -> Relation:
    """The relation of an exchanger whose streams take these routes through the same sections."""

    def relation(ntu: Real, c_ratio: Real) -> tuple[Real, Real]:
        means: dict[Hashable, Mean] = {}
        (smaller, outlet), (larger, _) = _follow("min", c_min, means), _follow("max", c_max, means)
        for one, other in zip(smaller, larger, strict=True):
            # Whole numbers, so that a balanced section is recognised exactly.
            ratio = one.share / other.share
            n = ntu * float(Fraction(one.leg.area, _area(c_min)) / one.share / ratio.denominator)
            counter = one.leg.direction != other.leg.direction
            (p, one_minus_p), (q, one_minus_q) = _section(
                n, ratio.denominator, ratio.numerator * c_ratio, counter
            )
            means["min", one.leg.section] = {one.inlet: one_minus_p, other.inlet: p}
            means["max", one.leg.section] = {other.inlet: one_minus_q, one.inlet: q}
        weights = _eliminate(means, outlet)
        return from_odds(weights["max"], weights["min"])

    relation.__doc__ = doc
    return relation


def either_way(first: Route, second: Route, doc: str) -> tuple[Relation, Relation]:
    """The relations with the first stream as C_min, and with the second."""
    return network(first, second, doc), network(second, first, doc)
