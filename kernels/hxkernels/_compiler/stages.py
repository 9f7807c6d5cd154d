"""Groups a graph's nodes by the dimensions that they depend on. Each group is one loop over just those."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from hxkernels._compiler.kernel import Kernel
from hxkernels._compiler.linking import linked
from hxkernels._compiler.lowering import FUNCTIONS, lower
from hxkernels._compiler.native import register_lanes
from hxkernels._graph.nodes import Node, make, substitute, walk
from hxkernels._graph.traced import Traced, node_of

PYTHON = ("call", "table")
_MOST_INLINED = 4000  # instructions. LLVM takes about a second for these
_LEAST_INLINED = 10  # instructions that exp or one of its kin adds


@dataclass(frozen=True, eq=False)
class Stage:
    """Either one `call` or `table`, or a loop that computes `makes` from `reads`.

    `dims` has a bit for each dimension that it runs over. The `folds` are inputs, and the last of
    `makes` are their updates.
    """

    dims: int
    reads: tuple[Node, ...]
    makes: tuple[Node, ...]
    folds: tuple[Node, ...] = ()
    python: Node | None = None

    @cached_property
    def _kernels(self) -> dict[Any, Kernel]:
        return {}

    def kernel(self, operands: Sequence[Node | None], roles: tuple[int, ...], width: int) -> Kernel:
        """With `operands` in this order. One that is only written is None."""
        if (roles, width) not in self._kernels:
            loads = {node: variable_at(k, node.kind) for k, node in enumerate(operands) if node is not None}
            roots = substitute([node_of(Traced(node), "f") for node in self.makes], loads)
            self._kernels[roles, width] = Kernel(tuple(roots), roles, width, writes_apart=not self.folds)
        return self._kernels[roles, width]


def variable_at(place: int, kind: str = "f") -> Node:
    """In memory a truth value is 1 or 0."""
    return node_of(Traced(make("input", param=str(place))), kind)


def full_width(roots: Sequence[Node]) -> int:
    """Four registers of points overlap their work. With a solver's long state they only crowd the cache."""
    state = max((len(node.args) // 2 for node in walk(roots) if node.op == "loop"), default=0)
    return (4 if state <= 16 else 2 if state <= 100 else 1) * register_lanes()


@lru_cache(maxsize=256)
def lowered(roots: tuple[Node, ...]) -> tuple[tuple[Node, ...], bool]:
    """The roots as numbers in instructions, and whether they call Python."""
    numbers = [node_of(Traced(root), "f") for root in roots]
    order = walk(chosen := lower(numbers, expand=False))
    if len(order) + _LEAST_INLINED * sum(node.op in FUNCTIONS for node in order) <= _MOST_INLINED:
        chosen = inlined if len(walk(inlined := lower(numbers))) <= _MOST_INLINED else chosen
    if any(node.op == "subroutine" for node in order):
        return tuple(linked(chosen)), True
    return tuple(chosen), any(node.op in PYTHON for node in order)


@lru_cache(maxsize=256)
def stages(
    outputs: tuple[Node, ...], folds: tuple[tuple[str, Node], ...], dims: tuple[tuple[str, int], ...]
) -> tuple[Stage, ...]:
    """The stages in order, for lowered nodes and the inputs' dimensions."""
    updates, carried, varying = [update for _, update in folds], {name for name, _ in folds}, dict(dims)
    order = walk([*outputs, *updates])
    everywhere = 0
    for name in frozenset().union(*(update.inputs for update in updates)) - carried:
        everywhere |= varying[name]
    # A node's home is its phase, which each call of Python ends, and its dimensions.
    homes: dict[Node, tuple[int, int]] = {}
    for node in order:
        phase, own = 0, varying.get(node.param, everywhere) if node.op == "input" else 0
        for arg in node.args:
            phase, own = max(phase, homes[arg][0]), own | homes[arg][1]
        homes[node] = (phase + (node.op in PYTHON), own)
    last = (max((homes[update][0] for update in updates), default=0), everywhere)
    homes |= {node: last for node in order if not carried.isdisjoint(node.inputs)}

    def is_given(node: Node) -> bool:
        return node.op == "input" or (node.op == "result" and node.args[0].op in PYTHON)

    def is_stored(node: Node, home: tuple[int, int]) -> bool:
        """Whether the stage at `home` reads this node from memory."""
        return is_given(node) or (
            homes[node] != home and bool(node.args) and not node.levels and not _is_cheap(node)
        )

    wanted: dict[tuple[int, int], dict[Node, None]] = defaultdict(dict)
    for node in [*outputs, *(arg for each in order if each.op in PYTHON for arg in each.args)]:
        if not is_given(node):
            wanted[homes[node]][node] = None
    found = []
    for home in sorted(
        {*homes.values(), last}, key=lambda each: (each[0], each[1].bit_count(), each[1]), reverse=True
    ):
        own_folds = folds if home == last else ()
        if makes := (*wanted[home], *(update for _, update in own_folds)):
            inside = walk(makes, lambda node, home=home: () if is_stored(node, home) else node.args)  # type: ignore[misc]
            reads = [n for n in inside if is_stored(n, home) and not (n.op == "input" and n.param in carried)]
            for node in reads:
                if not is_given(node):
                    wanted[homes[node]][node] = None
            states = tuple(make("input", param=name) for name, _ in own_folds)
            found.append(Stage(home[1], tuple(reads), makes, states))
        calls = [node for node in order if node.op in PYTHON and homes[node] == home]
        found += [Stage(home[1], node.args, (), python=node) for node in calls]
    return tuple(reversed(found))


def _is_cheap(node: Node) -> bool:
    """Quicker to work out again than to store and load. It keeps a `rarely` with its `where`, too."""
    return node.op == "rarely" or (
        node.op in ("less", "less_equal", "equal") and not all(a.args for a in node.args)
    )
