"""Groups a model's steps into stages by the shape of their results, and finds each stage's loops."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hxkernels._dialect.fusion import fuse
from hxkernels._dialect.native import loop_address
from hxkernels._dialect.tiles import Call, Shape
from hxsweep._declaring.steps import Step, Table

_WORTH_FUSING = 2**16
"""Points in a stage. One loop for all steps is a fifth faster, but is compiled for that very chain,
whereas the loops of single steps serve every choice of outputs and axes."""


class Stage(NamedTuple):
    """Either a table or calls. Of the results, only the `stored` ones outlive a tile."""

    shape: Shape
    stored: tuple[str, ...]
    table: Table | None
    calls: tuple[Call, ...]


@lru_cache(maxsize=256)
def schedule(
    steps: tuple[Step | Table, ...], inputs: tuple[tuple[str, Shape], ...], outputs: tuple[str, ...]
) -> tuple[Stage, ...]:
    """The stages in order, smallest shape first. A constant is an input named by its digits."""
    groups, given = _group(steps, dict(inputs)), {name for name, _ in inputs}
    readers = defaultdict(set)
    for number, (_, members) in enumerate(groups):
        for need in (need for step in members for need in step.needs):
            readers[need].add(number)
    stages = []
    for number, (shape, members) in enumerate(groups):
        made = [name for step in members for name in step.gives if name not in given]
        used = [name for name in made if readers[name] or name in outputs]
        stored = tuple(name for name in used if name in outputs or readers[name] != {number})
        stages += [Stage(shape, step.gives, step, ()) for step in members if isinstance(step, Table)]
        if chain := [step for step in members if isinstance(step, Step)]:
            large = math.prod(shape) >= _WORTH_FUSING
            if large and len(chain) > 1 and not any(step.formula.iterates for step in chain):
                stages.append(Stage(shape, stored, None, (_fused_call(chain, made, stored),)))
            else:
                stages.append(Stage(shape, stored, None, tuple(_call(step, used) for step in chain)))
    return tuple(stages)


def _group(steps: Sequence[Step | Table], shapes: dict[str, Shape]) -> list[tuple[Shape, list[Step | Table]]]:
    """A table runs in Python, so the steps of its shape fall into those before it and those after."""
    phases = dict.fromkeys(shapes, 0)
    groups = defaultdict(list)
    for step in steps:
        needs = list(map(str, step.needs))
        shape = tuple(map(max, zip(*(shapes[need] for need in needs), strict=True)))
        phase = max(phases[need] for need in needs) + isinstance(step, Table)
        groups[sum(length > 1 for length in shape), shape, phase].append(step)
        for name in step.gives:
            shapes.setdefault(name, shape)
            phases.setdefault(name, phase + isinstance(step, Table))
    return [(key[1], groups[key]) for key in sorted(groups)]


def _call(step: Step, used: Sequence[str]) -> Call:
    kept = tuple(name for name in step.gives if name in used)
    return Call(
        loop_address(step.formula, tuple(map(step.gives.index, kept))), tuple(map(str, step.needs)), kept
    )


def _fused_call(chain: Sequence[Step], made: Sequence[str], stored: tuple[str, ...]) -> Call:
    links = tuple((step.formula, tuple(map(str, step.needs)), step.gives) for step in chain)
    inputs = tuple(dict.fromkeys(need for link in links for need in link[1] if need not in made))
    return Call(loop_address(fuse(links, inputs, stored)), inputs, stored)
