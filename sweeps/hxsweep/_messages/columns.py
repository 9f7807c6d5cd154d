"""Aligned text for a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence


def columns(rows: Iterable[Sequence[str]], indent: str = "  ") -> str:
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def lengths_text(lengths: Mapping[str, int]) -> str:
    return f"({', '.join(f'{dim}: {length}' for dim, length in lengths.items())})"
