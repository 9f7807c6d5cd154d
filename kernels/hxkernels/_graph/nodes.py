"""The nodes of a graph. Equal nodes are one object, so nothing is ever computed twice."""

from __future__ import annotations

import itertools
import operator
import struct
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

# What each operation takes and gives: f is a number, b a truth value, t a table, m several results.
# fmt: off
SIGNATURES = {
    op: signature
    for signature, ops in {
        ">f": "input constant",
        ">b": "truth",
        ">t": "array",
        "f>f": "negative absolute sqrt floor rint exp exp2 expm1 log log2 log10 log1p cbrt sin cos tan "
               "arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh "
               "power_of_two mantissa exponent held exp_neg one_minus_exp",
        "ff>f": "add subtract multiply divide power copysign hypot arctan2 fmod "
                "differentiated_as root tied",
        "fff>f": "fma",
        "bff>f": "where",
        "ff>b": "less less_equal equal not_equal",
        "b>b": "not rarely",
        "bb>b": "and or xor",
        "tf>m": "row",
        "tff>m": "polynomials",
    }.items()
    for op in ops.split()
}
# fmt: on

# These round as IEEE 754 says, so Python gives the very bits that a loop would.
_EXACT: dict[str, Callable[..., Any]] = {
    "not": operator.not_,
    "rarely": bool,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
}
for _names in (
    "negative absolute sqrt floor rint add subtract multiply divide copysign",
    "less less_equal equal not_equal",
):
    _EXACT |= {name: getattr(np, name) for name in _names.split()}


class TraceError(Exception):
    """Code that cannot become a graph. The message says what to write instead."""


class Node:
    """An operation on other nodes. `make` builds them.

    Beside those of `SIGNATURES` there are:

    - `loop`, of (live, again, *starts, *updates), with (level, most rounds) as its `param`;
    - `state`, a loop's value in this round, with (level, place, kind). Place −1 counts the rounds;
    - `call` and `table`, which run the Python `Routine` in their `param`;
    - `subroutine`, which runs the compiled `Subroutine` in its `param`;
    - `solution`, of (found, *held, *residuals): one unknown of a system, as `root` is of one equation;
    - `result`, which picks one of the results of a `loop`, a `row`, a `call` or a `subroutine`;
    - `history`, a number of a `loop`'s state part of the way through, with (place, rounds so far).
    """

    __slots__ = ("__weakref__", "args", "depth", "inputs", "kind", "levels", "op", "param")

    def __init__(self, op: str, args: tuple[Node, ...], param: Any) -> None:
        self.op, self.args, self.param = op, args, param
        self.inputs: frozenset[str] = frozenset([param] if op == "input" else ())
        self.levels: frozenset[int] = frozenset([param[0]] if op == "state" else ())  # of loops around it
        self.depth: int = param[0] if op == "loop" else 0  # the highest level of any loop inside it
        for arg in args:
            self.inputs = arg.inputs if self.inputs <= arg.inputs else self.inputs | arg.inputs
            if arg.levels or arg.depth:
                self.levels, self.depth = self.levels | arg.levels, max(self.depth, arg.depth)
        if op == "loop":
            self.levels -= {param[0]}
        if op == "result":
            self.kind: str = args[0].args[2 + param].kind if args[0].op == "loop" else "f"
        elif op in ("solution", "history"):
            self.kind = "f"
        else:
            self.kind = param[2] if op == "state" else SIGNATURES.get(op, "t" if op == "table" else "m")[-1]

    @property
    def value(self) -> Any:
        """That of a constant or a truth; None for any other node."""
        if self.op == "constant":
            return struct.unpack("d", self.param)[0]
        return self.param if self.op == "truth" else None

    @property
    def calls_python(self) -> bool:
        return any(node.op in ("call", "table") for node in walk([self]))

    def __repr__(self) -> str:
        return f"<{self.op} of {', '.join(sorted(self.inputs)) or self.value}>"


# Keyed by the arguments' ids: a key that held them would free a long chain by recursion.
_NODES: weakref.WeakValueDictionary[tuple[Any, ...], Node] = weakref.WeakValueDictionary()
_LOCK = threading.RLock()
_UNUSED_LEVELS = itertools.count(-1, -1)


def make(op: str, *args: Node, param: Any = None) -> Node:
    """The node for this operation, or a simpler one with the same bits."""
    key = (op, param, *map(id, args))
    if node := _NODES.get(key) or (_simplified(op, args) if args else None):
        return node
    with _LOCK:
        return _NODES.setdefault(key, Node(op, args, param))


def constant(value: Any) -> Node:
    if isinstance(value, bool | np.bool_):
        return make("truth", param=bool(value))
    return make("constant", param=struct.pack("d", value))  # as bits, since NaNs differ by their reason


def unused_level() -> int:
    """A level for states that no finished loop can have."""
    return next(_UNUSED_LEVELS)


def _simplified(op: str, args: tuple[Node, ...]) -> Node | None:
    first, last = args[0], args[-1]
    if op == "where":
        if first.op == "truth" or args[1] is last:
            return args[1] if first.param else last
        return make(op, first.args[0], last, args[1]) if first.op == "not" else None
    if op in ("negative", "not") and first.op == op:
        return first.args[0]
    if op not in _EXACT or (first.args and last.args):
        return None
    values = [arg.value for arg in args]
    if None not in values:
        with np.errstate(all="ignore"):
            return constant(_EXACT[op](*values))
    for value, other in ((values[-1], first), (values[0], last)):
        if op in ("and", "or") and value is not None:
            return other if value == (op == "and") else constant(value)
        if value == 1 and (op == "multiply" or (op == "divide" and other is first)):
            return other
    return None


def walk(roots: Iterable[Node], operands: Callable[[Node], Sequence[Node]] | None = None) -> list[Node]:
    """Every node that the roots reach, each after its operands, which by default are its arguments."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Any]] = [(None, iter(roots))]
    while stack:
        for node in stack[-1][1]:
            if node not in seen:
                seen.add(node)
                stack.append((node, iter(operands(node) if operands else node.args)))
                break
        else:
            if (finished := stack.pop()[0]) is not None:
                order.append(finished)
    return order


def rebuild(
    roots: Sequence[Node], change: Callable[..., Node], skip: Callable[[Node], bool] = lambda node: False
) -> list[Node]:
    """The roots with each node made anew by `change(node, *new_arguments)`. A skipped node gets none."""
    new: dict[Node, Node] = {}
    for node in walk(roots, lambda node: () if skip(node) else node.args):
        new[node] = change(node) if skip(node) else change(node, *map(new.__getitem__, node.args))
    return [new[root] for root in roots]


def remake(node: Node, *args: Node) -> Node:
    return node if not args or args == node.args else make(node.op, *args, param=node.param)


def substitute(roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    """The roots with some nodes replaced by others."""
    levels = {level for node in replacements for level in node.levels or [None]}

    def skip(node: Node) -> bool:
        # A finished loop elsewhere may have the same level, and its states are not the ones meant.
        return node in replacements or (None not in levels and levels.isdisjoint(node.levels))

    return rebuild(roots, lambda node, *args: replacements.get(node) or remake(node, *args), skip)
