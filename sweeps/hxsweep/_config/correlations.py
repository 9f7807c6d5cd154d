"""Correlations between sampled inputs, through a normal copula."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

from hxsweep._messages.errors import InputError, match_name, shown

_LEAST_VARIANCE = 1e-15  # what an input has of its own; less than this is rounding


def read_correlated(raw: object, names: Sequence[str]) -> list[list[Any]]:
    """Each [input, input, coefficient] that is not zero, in the order of the inputs."""
    if isinstance(raw, list | tuple) and len(raw) == 3 and isinstance(raw[0], str):
        raw = [raw]
    if not isinstance(raw, list | tuple) or not all(isinstance(x, list | tuple) and len(x) == 3 for x in raw):
        raise InputError(f'correlated takes a list such as [["c", "m", -0.9]], not {shown(raw)}')
    found: dict[tuple[int, int], float] = {}
    for *pair, coefficient in raw:
        a, b = sorted(names.index(match_name(name, names, "sampled input in correlated")) for name in pair)
        if a == b:
            raise InputError(f"correlated: {names[a]} is paired with itself")
        if (a, b) in found:
            raise InputError(f"correlated: {names[a]} and {names[b]} are paired twice")
        if (
            isinstance(coefficient, bool)
            or not isinstance(coefficient, numbers.Real)
            or not abs(float(coefficient)) < 1
        ):
            raise InputError(
                f"correlated: the coefficient of {names[a]} and {names[b]} must lie between -1 and 1, so "
                f"that the correlation matrix is positive definite; it is {shown(coefficient)}"
            )
        found[a, b] = float(coefficient)
    return [[names[a], names[b], coefficient] for (a, b), coefficient in sorted(found.items()) if coefficient]


def mixtures_for(names: Sequence[str], correlated: Sequence[Any]) -> dict[str, tuple[tuple[int, float], ...]]:
    """For each input that depends on earlier ones, its row of the correlation matrix's Cholesky factor.

    It is worked out in plain Python because LAPACK's last bits depend on the CPU, and the draws must not.
    """
    coefficients = {(a, b): coefficient for a, b, coefficient in correlated}
    rows: list[list[float]] = []
    for name in names if correlated else ():
        row: list[float] = []
        for other, above in zip(names, rows, strict=False):
            shared = math.fsum(a * b for a, b in zip(row, above, strict=False))
            row.append((coefficients.get((other, name), 0.0) - shared) / above[-1])
        if (own := 1 - math.fsum(each * each for each in row)) < _LEAST_VARIANCE:
            others = [other for other, weight in zip(names, row, strict=False) if weight]
            raise InputError(
                f"correlated: the coefficients between {', '.join(others)} and {name} contradict each other, "
                "so the correlation matrix is not positive definite; a pair that is left out counts as 0"
            )
        rows.append([*row, math.sqrt(own)])
    return {
        name: tuple((place, weight) for place, weight in enumerate(row) if weight)
        for name, row in zip(names, rows, strict=False)
        if any(row[:-1])
    }
