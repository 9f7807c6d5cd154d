"""A small linear system at each point, by Gaussian elimination with partial pivoting.

Each point has its own pivots, so rows are exchanged by `where`. A small or sparse system is written out,
with nothing spent on its zeros. A large, dense one is a loop over its columns, which compiles far sooner.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hxkernels._graph.loops import choose, repeat
from hxkernels._graph.numpy_functions import number, where
from hxkernels._graph.primitives import fma
from hxkernels._graph.traced import apply

Row = dict[int, Any]
"""The entries that are not always zero, by column."""

_RIGHT = -1  # the column of the right-hand side


def solve_linear(matrix: Sequence[Sequence[Any]], right: Sequence[Any]) -> list[Any]:
    """x with matrix·x = right. An entry that is None is zero. A singular matrix gives infinities or NaN."""
    size = len(matrix)
    rows = [
        {k: number(entry) for k, entry in [*enumerate(row), (_RIGHT, side)] if entry is not None}
        for row, side in zip(matrix, right, strict=True)
    ]
    order, work = _ordering([set(row) - {_RIGHT} for row in rows])
    if order is None:
        return [number(np.nan)] * size
    rows = rows if size == 1 else [_equilibrated(row) for row in rows]
    return _written_out(rows, order) if work <= 3 * size * size else _in_a_loop(rows)


def _equilibrated(row: Row) -> Row:
    """Pivots can be compared only if the equations have one scale. It takes no part in a derivative."""
    first, *others = (abs(entry) for k, entry in row.items() if k != _RIGHT)
    scale = apply("differentiated_as", 1 / sum(others, first), 0.0)
    return {k: entry * scale for k, entry in row.items()}


def _ordering(patterns: list[set[int]]) -> tuple[list[int] | None, int]:
    """The columns, each next the one that costs least, and the entries that this touches."""
    order, work, columns = [], 0, list(range(len(patterns)))

    def cost(column: int) -> int:
        holders = [each for each in patterns if column in each]
        return (len(holders) - 1) * len(set().union(*holders))

    while columns:
        column = min(columns, key=cost)
        if not (holders := [each for each in patterns if column in each]):
            return None, 0
        work += cost(column)
        patterns = [each for each in patterns if column not in each]
        patterns += [set().union(*holders) - {column}] * (len(holders) - 1)
        order.append(column)
        columns.remove(column)
    return order, work


def _written_out(rows: list[Row], order: list[int]) -> list[Any]:
    pivots = []
    for column in order:
        pivot, *others = (row for row in rows if column in row)
        rows = [row for row in rows if column not in row]
        for place, other in enumerate(others):
            larger, columns = abs(other[column]) > abs(pivot[column]), sorted({*pivot, *other})
            others[place] = {k: where(larger, pivot.get(k, 0.0), other.get(k, 0.0)) for k in columns}
            pivot = {k: where(larger, other.get(k, 0.0), pivot.get(k, 0.0)) for k in columns}
        inverse = -1 / pivot[column]
        for other in others:
            factor = other.pop(column) * inverse
            rows.append({k: fma(factor, each, other.get(k, 0.0)) for k, each in pivot.items() if k != column})
        pivots.append((column, inverse, pivot))
    found: Row = {}
    for column, inverse, pivot in reversed(pivots):
        total = -pivot[_RIGHT] if _RIGHT in pivot else 0.0
        for k in sorted(pivot.keys() & found.keys()):
            total = fma(pivot[k], found[k], total)
        found[column] = total * inverse
    return [found[column] for column in sorted(found)]


def _in_a_loop(rows: list[Row]) -> list[Any]:
    """Gauss and Jordan's form. Each round clears the first column, and puts the pivot's row last."""
    size = len(rows)

    def eliminate(table: list[list[Any]], done: Any) -> list[list[Any]]:
        pivot, *others = table
        for place, other in enumerate(others):
            larger = (abs(other[0]) > abs(pivot[0])) & (done < size - 1 - place)
            pivot, others[place] = choose(larger, (other, pivot), (pivot, other))
        inverse = -1 / pivot[0]
        scaled = [entry * inverse for entry in pivot[1:]]
        cleared = [[fma(row[0], a, b) for a, b in zip(scaled, row[1:], strict=True)] for row in others]
        return [[*row, 0.0] for row in [*cleared, [-entry for entry in scaled]]]

    table = [[row.get(k, 0.0) for k in (*range(size), _RIGHT)] for row in rows]
    return [row[0] for row in repeat(eliminate, table, size)]
