"""Joins a chain of formulas into one, so that their intermediates stay in registers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from hxkernels._dialect.formula import Formula

Link = tuple[Formula[..., Any], tuple[str, ...], tuple[str, ...]]
"""A formula, the names of its arguments, and the names of its results."""


@cache
def fuse(chain: tuple[Link, ...], inputs: tuple[str, ...], outputs: tuple[str, ...]) -> Formula[..., Any]:
    """The formula from `inputs` to `outputs`. It has the chain's bits, since nothing is reassociated."""
    local = {name: f"x{number}" for number, name in enumerate(inputs)}

    def listed(names: Sequence[str]) -> str:
        return ", ".join(local[name] for name in names)

    lines = [f"def fused({listed(inputs)}) -> tuple[{'float, ' * len(outputs)}]:"]
    for number, (_, arguments, results) in enumerate(chain):
        call = f"f{number}({listed(arguments)})"
        targets = [f"y{number}_{place}" for place in range(len(results))]
        local = dict(zip(results, targets, strict=True)) | local
        lines.append(f"    {', '.join(targets)} = {call}")
    lines.append(f"    return ({listed(outputs)},)")
    scope: dict[str, Any] = {f"f{number}": link[0] for number, link in enumerate(chain)} | {
        "__name__": __name__
    }
    exec("\n".join(lines), scope)
    return Formula(scope["fused"])
