"""Decides which quantities in degC or degF are temperatures and which are differences, from their use."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping
from typing import TypeVar

Key = TypeVar("Key")

_MOST_IN_PAIRS = 24
_DIFFERENCE = re.compile(
    r"(?i)^d_?t|delta|diff|approach|pinch|lift|rise|drop|glide|superheat|subcool|lmtd|margin|offset|swing|span"
    r"|amplitude|Δ"
)
_TEMPERATURE = re.compile(
    r"^T[a-z]{0,4}\d?$|(?i:^t(\d|_|$)|^t(in|out|hot|cold|amb|wall|sat|evap|cond|[hcw][io12]?$)|temp|_t$)"
)


def named_level(name: str) -> bool | None:
    """True for a name such as t_in, false for one such as dt or approach, and None if it says nothing."""
    return False if _DIFFERENCE.search(name) else True if _TEMPERATURE.search(name) else None


def chosen_levels(
    likely: Mapping[Key, bool], clashes: Callable[[Mapping[Key, bool]], int]
) -> tuple[dict[Key, bool], list[Key]]:
    """For each quantity, whether it is a temperature; and those for which the other reading is as good.

    From the `likely` readings, one or two are turned at a time while that lessens the `clashes`, such as a
    temperature that is compared with a difference, or added to another temperature.
    """
    levels = dict(likely)
    least = clashes(levels) if levels else 0
    while least:
        pairs = itertools.combinations(levels, 2) if len(levels) <= _MOST_IN_PAIRS else ()
        turns = [*((key,) for key in levels), *pairs]
        trials = (levels | {key: not levels[key] for key in turn} for turn in turns)
        if (better := next((each for each in trials if clashes(each) < least), None)) is None:
            break
        levels, least = better, clashes(better)
    return levels, [key for key in levels if clashes(levels | {key: not levels[key]}) <= least]
