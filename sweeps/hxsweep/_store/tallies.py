"""What a cube's counts say, in words."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from hxsweep._config.sweep import Sweep
from hxsweep._declaring.doubts import doubt_lines
from hxsweep._engine.counts import BINDING, DOUBTFUL, EXCLUDED, NANS, WINNERS
from hxsweep._messages.errors import count_text


def _alike(
    counts: Mapping[str, Mapping[str, int]], names: Collection[str]
) -> dict[tuple[str, int], list[str]]:
    alike: dict[tuple[str, int], list[str]] = {}
    for name in filter(names.__contains__, counts):
        for reason_and_count in counts[name].items():
            alike.setdefault(reason_and_count, []).append(name)
    return dict(sorted(alike.items()))


def nan_lines(attributes: Mapping[str, Any]) -> Iterator[str]:
    for (reason, count), names in _alike(attributes[NANS], attributes[NANS]).items():
        yield f"No answer (NaN) at {count_text(count, 'point')} of {', '.join(names)}: {reason}"


def exclusion_lines(attributes: Mapping[str, Any], sweep: Sweep) -> Iterator[str]:
    for name, entry in sweep.reduce.items():
        if counts := attributes.get(EXCLUDED, {}).get(next(iter(entry.arrays()))):
            points = math.prod(map(sweep.length, (*sweep.kept(entry), *entry.over)))
            (text, count), *others = sorted(counts.items(), key=lambda item: -item[1])
            rest = "".join(f"; `{text}` {count:,}" for text, count in others)
            most = " most," * (len(entry.conditions) > 1)
            yield f"{name}: `{text}` excluded{most} {count:,} of {count_text(points, 'point')}{rest}"


def binding_lines(attributes: Mapping[str, Any], sweep: Sweep) -> Iterator[str]:
    """From the smallest array that holds the optimum at each of its points."""
    counts = {name: each for name, each in attributes.get(BINDING, {}).items() if name in sweep.results}
    dims = {
        name: (*sweep.kept(e), *e.over) if (e := sweep.reductions.get(name)) else sweep.dims(name)
        for name in counts
    }
    points = {name: math.prod(map(sweep.length, each)) for name, each in dims.items()}
    if points:
        name = min(points, key=points.__getitem__)
        for text, count in sorted(counts[name].items(), key=lambda item: -item[1]):
            yield f"At the optimum, {text} binds at {count:,} of {count_text(points[name], 'point')}"


def doubts_of(attributes: Mapping[str, Any], names: Collection[str]) -> Iterator[str]:
    """For each reason, the count of the largest of these arrays; and the winners among such points."""
    more = " or more" * (attributes.get("hxsweep_format") == 1)  # its first chunks came without counts
    yield from doubt_lines(dict(_alike(attributes.get(DOUBTFUL, {}), names).keys()), more)
    for (reason, count), arrays in _alike(attributes.get(WINNERS, {}), names).items():
        yield from doubt_lines({reason: count}, f"{more} that won in {', '.join(arrays)}")
