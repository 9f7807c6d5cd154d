"""A graph as JSON: a list of `[operation, parameter, *arguments]`, each argument an earlier place in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hxkernels._graph.nodes import SIGNATURES, Node, constant, make, walk
from hxkernels._graph.reasons import UNEXPLAINED, reason, why
from hxkernels._graph.subroutines import SUBROUTINES, Subroutine
from hxkernels._graph.tables import TERMS, Routine

_MOST_ROUNDS, _LONGEST_ROW, _DEEPEST = 10**6, 256, 16
# A stored graph keeps the names under which these operations were first released.
_STORED_NAMES = {"differentiated_as": "twin", "exp_neg": "remaining", "one_minus_exp": "gone"}
_OWN_NAMES = {stored: own for own, stored in _STORED_NAMES.items()}


def write(roots: Sequence[Node], routines: list[Routine] | None = None) -> tuple[list[Any], list[int]]:
    """The records, and the roots' places in them. They depend on nothing but the graph.

    A routine is written as its name and fingerprint, and is appended to `routines`.
    """
    places = {node: place for place, node in enumerate(walk(roots))}
    records = []
    for node in places:
        param: Any = list(node.param) if isinstance(node.param, tuple) else node.param
        if node.op in ("constant", "array"):
            numbers = [_written(value) for value in np.frombuffer(param).tolist()]
            param = numbers if node.op == "array" else numbers[0]
        elif isinstance(param, Routine):
            if routines is not None:
                routines.append(param)
            param = [param.name, param.fingerprint, param.results]
        records.append([_STORED_NAMES.get(node.op, node.op), param, *(places[arg] for arg in node.args)])
    return records, [places[root] for root in roots]


def _written(value: float) -> float | str:
    if math.isnan(value):
        return "nan" if why(value) == UNEXPLAINED else f"nan: {why(value)}"
    return value if math.isfinite(value) else str(value)


def read(records: Any, roots: Any, routines: Sequence[Routine] = ()) -> list[Node]:
    """The nodes at `roots`. Anything that is no sound graph is a ValueError: a loop would trust it."""
    nodes: list[Node] = []
    given = iter(routines)
    _require(isinstance(records, list) and isinstance(roots, list), "it is not a list")
    for place, record in enumerate(records):
        try:
            _require(isinstance(record, list) and len(record) > 1, "it is not an operation")
            op, param, *arguments = record
            op = _OWN_NAMES.get(op, op)
            _require(all(_whole(each, 0, place - 1) for each in arguments), "an argument is no earlier node")
            nodes.append(_node(op, param, [nodes[each] for each in arguments], lambda: next(given, None)))
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"node {place}: {error}") from None
    _require(all(_whole(each, 0, len(nodes) - 1) for each in roots), "an output is no node")
    found = [nodes[each] for each in roots]
    _require(all(node.kind in "fb" and not node.levels for node in found), "an output is not a number")
    return found


def _node(op: Any, param: Any, args: list[Node], next_routine: Callable[[], Routine | None]) -> Node:
    kinds = "".join(arg.kind for arg in args)
    if op in SIGNATURES:
        _require(kinds == SIGNATURES[op][:-2], f"{op} cannot take these arguments")
    if op == "constant":
        return constant(_number(param))
    if op == "array":
        _require(isinstance(param, list), "an array is a list")
        return make(op, param=np.array([_number(each) for each in param], float).tobytes())
    if op in ("call", "table"):
        name, fingerprint, results = param
        sound = isinstance(name, str) and isinstance(fingerprint, str) and _whole(results, 1, _LONGEST_ROW)
        sound = sound and set(kinds) <= {"f"} and (op == "call" or not any(arg.levels for arg in args))
        param = next_routine() or Routine(name, fingerprint, None, results)
    elif op == "subroutine":
        name, variant, order = param = Subroutine(*param)
        sound = name in SUBROUTINES and isinstance(variant, str) and _whole(order, 0, 6)
        sound = sound and kinds == "f" * param.arguments
    elif op == "state":
        level, place, kind = param = tuple(param)
        sound = not args and _whole(level, 1, 10**6) and _whole(place, -1, 10**4) and kind in ("f", "b")
    elif op == "loop":
        level, most = param = tuple(param)
        sound = _whole(level, 1, 10**6) and _whole(most, 1, _MOST_ROUNDS) and _is_loop(level, args, kinds)
    elif op == "solution":
        held = args[1 : len(args) // 2 + 1]
        sound = param is None and set(kinds) == {"f"} and len(args) % 2 == 1
        sound = sound and all(each.op == "held" for each in held) and make("held", args[0]) in held
    elif op == "result":
        sound = kinds == "m" and _whole(param, 0, results_of(args[0]) - 1)
    elif op == "history":
        place, rounds = param = tuple(param)
        sound = kinds == "m" and args[0].op == "loop" and _whole(place, 0, results_of(args[0]) - 1)
        sound = sound and args[0].args[2 + place].kind == "f" and _whole(rounds, 0, args[0].param[1])
    elif op == "polynomials":
        sound = _whole(param, 0, TERMS) and (args[0].op != "array" or len(args[0].param) >= 8 * TERMS**2)
    elif op == "row":
        sound = _whole(param, 1, min(len(args[0].param) // 8, _LONGEST_ROW) if args[0].op == "array" else 256)
    else:
        _require(op in SIGNATURES, "the operation is unknown")
        sound = isinstance(param, {"input": str, "truth": bool}.get(op, type(None)))
    _require(sound, f"this {op} is malformed")
    node = make(op, *args, param=param)
    _require(len(node.levels) <= _DEEPEST, "loops are nested too deeply")
    return node


def results_of(node: Node) -> int:
    if node.op == "loop":
        return len(node.args) // 2 - 1
    if node.op == "polynomials":
        return TERMS
    return int(node.param if node.op == "row" else node.param.results)


def _is_loop(level: int, args: list[Node], kinds: str) -> bool:
    half = len(args) // 2 + 1
    states = {(level, place, kind) for place, kind in enumerate("f" + kinds[2:half], -1)}
    body = walk(args, lambda node: node.args if level in node.levels else ())
    return (
        kinds == "bb" + 2 * kinds[2:half]
        and set(kinds) <= set("fb")
        and not any(level in node.levels for node in [args[0], *args[2:half]])
        and all(node.param in states for node in body if node.op == "state" and level in node.levels)
    )


def _number(value: Any) -> float:
    if isinstance(value, str) and value.startswith("nan: "):
        return reason(value.removeprefix("nan: "))
    _require(type(value) in (int, float) or value in ("nan", "inf", "-inf"), "a constant is not a number")
    return float(value)


def _whole(value: Any, low: int, high: int) -> bool:
    return type(value) is int and low <= value <= high


def _require(condition: Any, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)
