"""Exact derivatives, as more nodes of the same graph."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hxkernels._graph.fixed_points import converged_slopes
from hxkernels._graph.linear import solve_linear
from hxkernels._graph.loops import Loop, loop_of, placeholders, put_in
from hxkernels._graph.nodes import Node, TraceError, make, rebuild, remake, substitute, unused_level, walk
from hxkernels._graph.numpy_functions import number, where
from hxkernels._graph.subroutines import through_subroutine
from hxkernels._graph.tables import slope_of_call, through_polynomials
from hxkernels._graph.traced import Traced, apply, node_of

_LN2, _LN10 = 0.6931471805599453, 2.302585092994046

# For each argument, the change of the result y with a change d of that argument alone.
_RULES: dict[str, tuple[Callable[..., Any] | None, ...]] = {
    "negative": (lambda d, y, x: -d,),
    "absolute": (lambda d, y, x: d * np.sign(x),),
    "sqrt": (lambda d, y, x: d / (y + y),),
    "cbrt": (lambda d, y, x: d / (3 * y * y),),
    "exp": (lambda d, y, x: d * y,),
    "exp2": (lambda d, y, x: d * y * _LN2,),
    "expm1": (lambda d, y, x: d * np.exp(x),),
    "exp_neg": (lambda d, y, x: -d * y,),
    "one_minus_exp": (lambda d, y, x: d * apply("exp_neg", x),),
    "log": (lambda d, y, x: d / x,),
    "log2": (lambda d, y, x: d / (x * _LN2),),
    "log10": (lambda d, y, x: d / (x * _LN10),),
    "log1p": (lambda d, y, x: d / (1 + x),),
    "sin": (lambda d, y, x: d * np.cos(x),),
    "cos": (lambda d, y, x: -d * np.sin(x),),
    "tan": (lambda d, y, x: d * (1 + y * y),),
    "arcsin": (lambda d, y, x: d / np.sqrt((1 - x) * (1 + x)),),
    "arccos": (lambda d, y, x: -d / np.sqrt((1 - x) * (1 + x)),),
    "arctan": (lambda d, y, x: d / (1 + x * x),),
    "sinh": (lambda d, y, x: d * np.cosh(x),),
    "cosh": (lambda d, y, x: d * np.sinh(x),),
    "tanh": (lambda d, y, x: d / np.cosh(x) ** 2,),
    "arcsinh": (lambda d, y, x: d / np.hypot(x, 1),),
    "arccosh": (lambda d, y, x: d / (np.sqrt(x - 1) * np.sqrt(x + 1)),),
    "arctanh": (lambda d, y, x: d / ((1 - x) * (1 + x)),),
    "mantissa": (lambda d, y, x: d * (y / x),),
    "add": (lambda d, y, a, b: d, lambda d, y, a, b: d),
    "subtract": (lambda d, y, a, b: d, lambda d, y, a, b: -d),
    "multiply": (lambda d, y, a, b: d * b, lambda d, y, a, b: d * a),
    "fma": (lambda d, y, a, b, c: d * b, lambda d, y, a, b, c: d * a, lambda d, y, a, b, c: d),
    "divide": (lambda d, y, a, b: d, lambda d, y, a, b: -(d * y)),  # their sum is then divided by b
    "power": (
        lambda d, y, a, b: d * where(b == 0, 0.0, b * a ** (b - 1)),
        lambda d, y, a, b: d * where(y == 0, 0.0, y * np.log(a)),
    ),
    "hypot": (lambda d, y, a, b: d * (a / y), lambda d, y, a, b: d * (b / y)),
    "arctan2": (
        lambda d, y, a, b: d * (b / np.hypot(a, b)) / np.hypot(a, b),
        lambda d, y, a, b: -d * (a / np.hypot(a, b)) / np.hypot(a, b),
    ),
    "fmod": (lambda d, y, a, b: d, lambda d, y, a, b: d * np.rint((y - a) / b)),
    "copysign": (lambda d, y, a, b: d * np.sign(a) * np.copysign(1.0, b), None),
    "tied": (lambda d, y, a, b: d, None),
    "differentiated_as": (None, lambda d, y, a, b: d),
    "where": (None, lambda d, *rest: d, lambda d, *rest: d),
}

_STEEP = ("sqrt", "cbrt", "power", "arcsin", "arccos", "arccosh", "hypot")  # finite where the slope is not
_LEVELLING = (
    "divide",
    "power",
    "exp",
    "exp2",
    "expm1",
    "exp_neg",
    "one_minus_exp",
    "tanh",
    "arctan",
    "arctan2",
)


def differentiated_as(value: Any, smooth: Any) -> Any:
    """`value`, but differentiated as `smooth`, which is equal to it and is otherwise never computed.

    A formula that switches to its limit at one point has the right value there, but not the right slope.
    """
    return apply("differentiated_as", value, smooth)


def zero_of(residual: Callable[[Any], Any], found: Any) -> Any:
    """`found`, at which `residual` is zero, differentiated through that equation and not through the search.

    This is the implicit function theorem, and it holds to any order. For a system, `found` is a list or a
    tuple, `residual` takes a list and gives as many numbers, and the result is a list.
    """
    if not isinstance(found, list | tuple):
        return apply("root", found, residual(apply("held", found)))
    held: list[Node] = []
    for value in found:
        while make("held", node_of(value, "f")) in held:  # two unknowns with one value are still two
            value = differentiated_as(value, value)
        held.append(make("held", node_of(value, "f")))
    residuals = [node_of(each, "f") for each in residual([Traced(each) for each in held])]
    if len(residuals) != len(held):
        raise TraceError(f"{len(held)} unknowns need as many equations, not {len(residuals)}")
    return [Traced(make("solution", each.args[0], *held, *residuals)) for each in held]


def with_slope(function: Callable[[Any], Any], x: Any) -> tuple[Any, Any]:
    """`function(x)` and its derivative. If the function gives a tuple, so are both."""
    unknown = make("state", param=(unused_level(), 0, "f"))
    result = function(Traced(unknown))
    nodes = [node_of(each, "f") for each in (result if isinstance(result, tuple) else [result])]
    values, slopes = _forward(nodes, {unknown: number(1.0)})
    slopes = [node_of(0.0 if slope is None else slope) for slope in slopes]
    both = tuple(map(Traced, substitute(values + slopes, {unknown: node_of(x, "f")})))
    return (both[: len(nodes)], both[len(nodes) :]) if isinstance(result, tuple) else (both[0], both[1])


def jacobian(values: Sequence[Any], unknowns: Sequence[Any]) -> list[list[Any]]:
    """A row of derivatives for each value, by the unknowns from which it was made. None is zero."""
    nodes = [node_of(each, "f") for each in values]
    columns = [_forward(nodes, {each.node: number(1.0)})[1] for each in unknowns]
    return [list(row) for row in zip(*columns, strict=True)]


def changes_of(values: Sequence[Any], unknowns: Sequence[Any], changes: Sequence[Any]) -> list[Any]:
    """How the values change if the unknowns from which they were made change by these amounts."""
    seeds = {each.node: change for each, change in zip(unknowns, changes, strict=True)}
    return [0.0 if each is None else each for each in _forward([node_of(x, "f") for x in values], seeds)[1]]


def with_jacobian(function: Callable[[list[Any]], Sequence[Any]], x: Sequence[Any]) -> tuple[Any, Any]:
    """The list `function(x)`, and its `jacobian`."""
    unknowns = placeholders(len(x))
    values = list(function(unknowns))
    rows = [values, *jacobian(values, unknowns)]
    known = iter(put_in([each for row in rows for each in row if each is not None], unknowns, x))
    values, *matrix = ([None if each is None else next(known) for each in row] for row in rows)
    return values, matrix


def derivative(y: Any, x: Any) -> Any:
    """dy/dx for an input x. Where y has no answer, neither has its slope."""
    (value,), (slope,) = _forward([node_of(y, "f")], {x.node: number(1.0)}, guarded=True)
    return where(np.isnan(Traced(value)), Traced(value), 0.0 if slope is None else slope)


def _operands(node: Node) -> Sequence[Node]:
    """Those whose change can change the node."""
    if node.op == "loop":
        loop = Loop(node)
        return loop.starts + loop.outside(loop.updates)
    if node.op in ("root", "solution"):
        return node.args[-(len(node.args) // 2) :]
    if node.op in _RULES:
        return [arg for arg, rule in zip(node.args, _RULES[node.op], strict=True) if rule]
    is_followed = (
        node.op in ("result", "history", "row", "call", "table", "subroutine", "polynomials")
        and node.kind != "b"
    )
    return node.args if is_followed else ()


def _forward(
    roots: Sequence[Node], seeds: Mapping[Node, Any], guarded: bool = False
) -> tuple[list[Node], list[Any]]:
    """The roots again, now sharing their loops with their slopes, and those slopes. None is zero.

    If `guarded`, the slope of √max(x, 0) at a negative x is 0 and not 0/0, and that of 1/(1 + eˣ) at 800
    is 0 and not 0·∞, for a little more work.
    """
    slopes = {node: slope for node, slope in seeds.items() if slope is not None}
    still: dict[Node, Any] = {}
    shared: dict[Node, Node] = {}
    for node in walk(roots, lambda node: () if node in seeds else _operands(node)):
        changes = [slopes.get(arg) for arg in node.args]
        if node in seeds or node in slopes or not any(arg in slopes for arg in _operands(node)):
            continue
        if node.op == "table":
            raise TraceError(f"{node.param.name} is computed outside the graph, so it has no derivative")
        if node.op == "call":
            slopes[node] = _through_call(node, changes)
        elif node.op == "polynomials":
            slopes[node] = through_polynomials(node, changes[2])
        elif node.op == "subroutine":
            slopes[node] = through_subroutine(node, changes)
        elif node.op == "loop":
            slopes[node] = _through_loop(node, slopes, shared)
        elif node.op == "result":
            if (slope := slopes[node.args[0]].get(node.param)) is not None:
                slopes[node] = slope
        elif node.op == "history":
            (place, rounds), (wider, places) = node.param, slopes[node.args[0]]["history"]
            shared[node] = make("history", wider, param=node.param)
            if place in places:
                slopes[node] = Traced(make("history", wider, param=(places[place], rounds)))
        elif node.op in ("root", "solution"):
            slopes = _through_solution(node, slopes) | slopes
        elif node.op != "row":
            slopes[node] = _by_rule(node, changes)
            if guarded:
                still[node] = _is_still(node, slopes, still)
                if node.op in _STEEP:
                    slopes[node] = where(still[node], 0.0, slopes[node])
                if node.op in _LEVELLING:
                    slopes[node] = _past_overflow(node, slopes[node])
    nodes = [*roots, *(slopes[root].node for root in roots if root in slopes)]
    new = dict(zip(nodes, _with_wider_loops(nodes, shared) if shared else nodes, strict=True))
    return [new[root] for root in roots], [
        Traced(new[slopes[r].node]) if r in slopes else None for r in roots
    ]


def _with_wider_loops(roots: Sequence[Node], wider: Mapping[Node, Node]) -> list[Node]:
    """The roots, reading each loop's results from its `wider` form, so that it runs once.

    A solution is left whole: its equation must go on reading the very value that it holds.
    """
    return rebuild(
        roots,
        lambda node, *args: wider.get(node) or remake(node, *args),
        lambda node: node in wider or node.op in ("root", "solution", "held"),
    )


def _is_still(node: Node, slopes: Mapping[Node, Any], still: Mapping[Node, Any]) -> Any:
    """Where the node stays constant nearby. A slope of zero does not show that: ∛(x³) has the slope 1."""
    args = [still.get(arg, arg not in slopes) for arg in _operands(node)]
    if node.op == "where":
        return where(Traced(node.args[0]), *args) if any(each is not False for each in args) else False
    factors = node.args[: {"multiply": 2, "divide": 1}.get(node.op, 0)]
    zeros = [each & (Traced(arg) == 0) for arg, each in zip(factors, args, strict=False) if each is not False]
    return reduce(operator.or_, zeros, reduce(operator.and_, args))


def _past_overflow(node: Node, slope: Any) -> Any:
    """Where an argument has overflowed and the result has levelled out, the slope is 0 and not 0·∞."""
    arguments = node.args[1:] if node.op == "divide" else node.args
    huge = reduce(operator.or_, [abs(Traced(arg)) > 1e290 for arg in arguments if arg.value is None], False)
    return where(huge & np.isnan(slope) & np.isfinite(Traced(node)), 0.0, slope)


def _by_rule(node: Node, changes: list[Any]) -> Any:
    y, args = Traced(node), [Traced(arg) for arg in node.args]
    if node.op == "where":
        return where(args[0], *(0.0 if change is None else change for change in changes[1:]))
    pairs = zip(_RULES[node.op], changes, strict=True)
    first, *others = (rule(change, y, *args) for rule, change in pairs if rule and change is not None)
    total = sum(others, first)
    return total / args[1] if node.op == "divide" else total


def _through_call(node: Node, changes: list[Any]) -> dict[int, Any]:
    """The slope of each result of a call that runs in Python."""
    moving = [(place, change) for place, change in enumerate(changes) if change is not None]
    return {
        result: reduce(
            operator.add, (change * slope_of_call(node, place, result) for place, change in moving)
        )
        for result in range(node.param.results)
    }


def _through_solution(node: Node, slopes: Mapping[Node, Any]) -> dict[Node, Any]:
    """The slopes of all the unknowns that this one was solved with: −J⁻¹·∂F, at the solution."""
    if node.op == "root":
        held, residuals, solved = [make("held", node.args[0])], node.args[1:], [node]
    else:
        held, residuals = list(node.args[1 : len(node.args) // 2 + 1]), tuple(_operands(node))
        solved = [make("solution", each.args[0], *node.args[1:]) for each in held]
    matrix = jacobian([Traced(each) for each in residuals], [Traced(each) for each in held])
    changes = solve_linear(matrix, [-slopes[each] if each in slopes else None for each in residuals])
    nodes = substitute([node_of(each, "f") for each in changes], dict(zip(held, solved, strict=True)))
    return dict(zip(solved, map(Traced, nodes), strict=True))


def _through_loop(node: Node, slopes: Mapping[Node, Any], shared: dict[Node, Node]) -> dict[Any, Any]:
    """Runs the loop again with a slope beside each state that comes to have one.

    Gives those slopes by place, and under "history" that wider loop, with the place of each slope in it.
    """
    loop = Loop(node)
    seeds = {each: slopes.get(each) for each in loop.outside([loop.again, *loop.updates])}
    moving = [place for place, start in enumerate(loop.starts) if start in slopes]
    found: list[int] = []

    def advance(state: Any, count: Any, updates: Sequence[Node], tests: Sequence[Node]) -> tuple[Any, Any]:
        """The next values and slopes, and the truth of the tests."""
        values = [each.node for each in state[0]]
        opened = dict(zip([loop.count, *loop.states], [count.node, *values], strict=True))
        own = {values[place]: slope for place, slope in zip(moving, state[1], strict=True)}
        nodes, changes = _forward(substitute([*updates, *tests], opened), seeds | own | {count.node: None})
        found[:] = [k for k in range(len(updates)) if changes[k] is not None or k in moving]
        ahead = [0.0 if changes[place] is None else changes[place] for place in moving]
        return (list(map(Traced, nodes[: len(updates)])), ahead), list(map(Traced, nodes[len(updates) :]))

    def step(state: Any, count: Any) -> tuple[Any, Any]:
        ahead, (again,) = advance(state[0], count, loop.updates, [loop.again])
        return (ahead, count + 1), again

    while True:
        start = list(map(Traced, loop.starts)), [slopes.get(loop.starts[place], 0.0) for place in moving]
        end, rounds = loop_of(step, (start, 0.0), loop.most, Traced(loop.live))
        if found == moving:
            shared |= {make("result", node, param=place): value.node for place, value in enumerate(end[0])}
            places = {place: slope.node.param for place, slope in zip(moving, end[1], strict=True)}
            final = zip(moving, converged_slopes(loop, moving, advance, end, rounds), strict=True)
            return {"history": (node_of(rounds).args[0], places), **dict(final)}
        moving = list(found)
