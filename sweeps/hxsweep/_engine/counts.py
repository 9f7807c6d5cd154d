"""What is counted beside an array's values. All kinds share one Counter, and are kept apart in the cube."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from hxsweep._engine.kernels import Array, reason_codes, reason_text

NANS, DOUBTFUL, WINNERS, EXCLUDED, BINDING = KINDS = (
    "nan_counts",
    "doubt_counts",
    "doubtful_winners",
    "excluded_counts",
    "binding_counts",
)
"""The cube's attributes."""


def marked(kind: str, counts: Mapping[str, int]) -> Counter[str]:
    return Counter({f"{kind}\t{text}": count for text, count in counts.items() if count})


def by_kind(counts: Mapping[str, int]) -> dict[str, dict[str, int]]:
    kinds: dict[str, dict[str, int]] = {kind: {} for kind in KINDS}
    for key, count in sorted(counts.items()):
        kind, _, text = key.partition("\t")
        kinds[kind if kind in kinds else NANS][text if kind in kinds else key] = count
    return kinds


def has_nans(values: Array) -> bool:
    return bool(np.isnan(values.max()))


def count_nans(values: Array, points: int = 0) -> Counter[str]:
    """How many of the values are NaN, by reason. They may be broadcast to a number of `points`."""
    codes, each = reason_codes(values[np.isnan(values)]), points // values.size if points else 1
    counts: Counter[str] = Counter()
    while codes.size:  # there are only ever a few reasons, so this beats sorting
        others = codes[codes != codes[0]]
        counts[reason_text(codes[0])] += (codes.size - others.size) * each
        codes = others
    return counts


def doubts_in(values: Array | None, points: int) -> Counter[str]:
    return marked(DOUBTFUL, count_nans(values, points) if values is not None and has_nans(values) else {})


def forget_reasons(values: Array) -> None:
    """Make every NaN the plain one. CPUs differ in the sign that they give a NaN."""
    np.copyto(values, np.nan, where=np.isnan(values))
