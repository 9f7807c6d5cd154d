"""The value of an expression."""

from __future__ import annotations

import ast
import inspect
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hxkernels._graph.nodes import TraceError
from hxsweep._python.following.access import get_item, set_item
from hxsweep._python.following.attributes import get_attribute, set_attribute
from hxsweep._python.following.loops import for_rounds, items_of, run_loop
from hxsweep._python.following.native import Reach, directly, natively
from hxsweep._python.following.operators import is_identical, is_in, operate, truth
from hxsweep._python.following.scopes import Closure, Scope
from hxsweep._python.source import Definition
from hxsweep._python.values import Blurred, Several, is_ragged, is_truth, negated

# fmt: off
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: operator.pow,
    ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor, ast.Invert: operator.invert,
    ast.LShift: operator.lshift, ast.RShift: operator.rshift, ast.USub: operator.neg, ast.UAdd: operator.pos,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge, ast.MatMult: operator.matmul,
}
# fmt: on


class Generated(list[Any]):
    """What a generator yields, all made at once."""


def value_of(scope: Scope, node: Any) -> Any:
    flow, value = scope.flow, partial(value_of, scope)
    match node:
        case None:
            return None
        case ast.Constant():
            return node.value
        case ast.Name():
            return scope.load(node.id)
        case ast.BinOp():
            return operate(flow, OPERATORS[type(node.op)], value(node.left), value(node.right))
        case ast.UnaryOp(op=ast.Not()):
            return negated(condition_of(scope, node.operand))
        case ast.UnaryOp():
            return operate(flow, OPERATORS[type(node.op)], value(node.operand))
        case ast.Call():
            return _call(scope, node)
        case ast.Attribute():
            return get_attribute(flow, value(node.value), node.attr)
        case ast.Subscript():
            return get_item(flow, value(node.value), value(node.slice))
        case ast.Slice():
            return slice(value(node.lower), value(node.upper), value(node.step))
        case ast.Compare():
            return _comparison(scope, value(node.left), node.ops, node.comparators)
        case ast.BoolOp():
            return _either(scope, isinstance(node.op, ast.And), node.values, value)
        case ast.IfExp():
            return flow.branch(
                condition_of(scope, node.test), partial(value, node.body), partial(value, node.orelse)
            )
        case ast.Tuple():
            return tuple(_items(scope, node.elts))
        case ast.List():
            return flow.heap.born(_items(scope, node.elts))
        case ast.Set():
            return natively(flow, set, _items(scope, node.elts))
        case ast.Dict():
            return directly(flow, dict, _pairs(scope, node.keys, node.values))
        case ast.ListComp() | ast.GeneratorExp() | ast.SetComp() | ast.DictComp():
            return _collected(scope, node)
        case ast.Lambda():
            return closure_of(scope, node)
        case ast.NamedExpr():
            scope.store(node.target.id, result := value(node.value))
            return result
        case ast.JoinedStr():
            parts = [flow.spread(partial(_formatted, scope, part), value(part)) for part in node.values]
            return flow.spread(
                lambda *texts: (
                    Blurred.of("".join(texts), texts) if Blurred in map(type, texts) else "".join(texts)
                ),
                *parts,
            )
        case ast.FormattedValue():
            return value(node.value)
        case ast.Yield() | ast.YieldFrom():
            yielded = value(node.value)
            flow.heap.will_change(items := scope.load("<yielded>"))
            return items.extend([yielded] if isinstance(node, ast.Yield) else items_of(flow, yielded))
    raise TraceError(f"`{ast.unparse(node)[:60]}` cannot be followed")


def condition_of(scope: Scope, node: ast.expr) -> Any:
    """True, False or a traced condition."""
    if isinstance(node, ast.BoolOp):
        return _either(scope, isinstance(node.op, ast.And), node.values, partial(condition_of, scope))
    condition = truth(scope.flow, value_of(scope, node))
    scope.flow.was_needed |= not isinstance(condition, bool)
    return condition


def _either(scope: Scope, is_and: bool, nodes: Sequence[ast.expr], value: Callable[[Any], Any]) -> Any:
    first = value(nodes[0])
    if len(nodes) == 1:
        return first
    goes_on = truth(scope.flow, first) if is_and else negated(truth(scope.flow, first))

    def kept() -> Any:
        return scope.flow.spread(lambda each: not is_and if is_truth(each) else each, first)

    return scope.flow.branch(goes_on, partial(_either, scope, is_and, nodes[1:], value), kept)


def _comparison(scope: Scope, left: Any, tests: Sequence[ast.cmpop], nodes: Sequence[ast.expr]) -> Any:
    flow, test, right = scope.flow, tests[0], value_of(scope, nodes[0])
    if isinstance(test, ast.Is | ast.IsNot | ast.In | ast.NotIn):
        result = (is_identical if isinstance(test, ast.Is | ast.IsNot) else is_in)(flow, left, right)
        result = negated(result) if isinstance(test, ast.IsNot | ast.NotIn) else result
    else:
        result = operate(flow, OPERATORS[type(test)], left, right)
    if len(tests) == 1:
        return result
    return flow.branch(truth(flow, result), partial(_comparison, scope, right, tests[1:], nodes[1:]), bool)


def _items(scope: Scope, nodes: Sequence[ast.expr]) -> list[Any]:
    items = []
    for node in nodes:
        is_starred = isinstance(node, ast.Starred)
        items += _all_items(scope, value_of(scope, node.value)) if is_starred else [value_of(scope, node)]  # type: ignore[attr-defined]
    return items


def _all_items(scope: Scope, iterable: Any) -> list[Any]:
    items = scope.flow.spread(lambda each: tuple(items_of(scope.flow, each)), iterable)
    if isinstance(items, Several) or is_ragged(list(items)):
        (items if isinstance(items, Several) else Reach(items).unknown).refuse()
    return list(items)


def _pairs(scope: Scope, keys: Sequence[Any], nodes: Sequence[ast.expr]) -> list[tuple[Any, Any]]:
    """A key is a name, an expression, or None for `**`."""
    pairs = []
    for key, node in zip(keys, nodes, strict=True):
        if key is not None:
            pairs.append((key if isinstance(key, str) else value_of(scope, key), value_of(scope, node)))
        else:
            pairs += directly(scope.flow, dict, value_of(scope, node)).items()
    return pairs


def _call(scope: Scope, node: ast.Call) -> Any:
    flow, function = scope.flow, value_of(scope, node.func)
    only = node.args[0] if len(node.args) == 1 and not node.keywords else None
    if function is sum and isinstance(only, ast.GeneratorExp | ast.ListComp):
        return _summed(scope, only)
    if function is globals or function is locals:
        return scope.function.__globals__ if function is globals else flow.heap.born(dict(scope.variables))
    args = _items(scope, node.args)
    if function is super and not args:
        args = [scope.load("__class__"), scope.load(scope.function.__code__.co_varnames[0])]
    kwargs = dict(_pairs(scope, [each.arg for each in node.keywords], [each.value for each in node.keywords]))
    if scope.is_users:
        flow.place = scope.function.__code__.co_filename, node.lineno
    return flow.spread(lambda function: flow.call(function, *args, **kwargs), function)


def _summed(scope: Scope, node: ast.GeneratorExp | ast.ListComp) -> Any:
    """With a running total and no list, a long sum can be rolled."""

    def add(inner: Scope) -> None:
        term = value_of(inner, node.elt)
        inner.store("<total>", operate(scope.flow, operator.add, inner.load("<total>"), term))

    return _comprehend(scope, node.generators, add, 0)


def _collected(scope: Scope, node: ast.ListComp | ast.GeneratorExp | ast.SetComp | ast.DictComp) -> Any:
    flow = scope.flow

    def append(inner: Scope) -> None:
        item = (
            tuple(_items(inner, [node.key, node.value]))
            if isinstance(node, ast.DictComp)
            else value_of(inner, node.elt)
        )
        flow.heap.will_change(items := inner.load("<total>"))
        items.append(item)

    flow.unrolled.update(node.generators)
    items = _comprehend(
        scope,
        node.generators,
        append,
        flow.heap.born(Generated() if isinstance(node, ast.GeneratorExp) else []),
    )
    return (
        natively(flow, set if isinstance(node, ast.SetComp) else dict, items)
        if isinstance(node, ast.SetComp | ast.DictComp)
        else items
    )


def _comprehend(
    scope: Scope, clauses: Sequence[ast.comprehension], add: Callable[[Scope], None], total: Any
) -> Any:
    flow, inner = scope.flow, Scope(scope.flow, scope.function, scope, {"<total>": total})

    def loop(place: int) -> None:
        if place == len(clauses):
            return add(inner)
        clause = clauses[place]

        def body(item: Any) -> None:
            assign(inner, clause.target, item)
            wanted = _either(inner, True, clause.ifs, partial(condition_of, inner)) if clause.ifs else True
            flow.branch(wanted, partial(loop, place + 1), lambda: None)

        return flow.spread(
            lambda each: run_loop(flow, for_rounds(flow, clause, each, body)), value_of(inner, clause.iter)
        )

    loop(0)
    total = inner.load("<total>")
    inner.close()
    return total


def _formatted(scope: Scope, node: Any, value: Any) -> str:
    if isinstance(node, ast.Constant):
        return value
    if not Reach(value).is_plain:
        spec = value_of(scope, node.format_spec) or ""
        return Blurred.field(f"{{{ast.unparse(node.value)}}}", value, f"{{:{spec}}}")
    converted = {-1: lambda each: each, ord("s"): str, ord("r"): repr, ord("a"): ascii}[node.conversion]
    return natively(
        scope.flow, format, natively(scope.flow, converted, value), value_of(scope, node.format_spec) or ""
    )


def closure_of(scope: Scope, definition: Definition) -> Closure:
    args, kind = definition.args, inspect.Parameter
    positional: list[tuple[Any, Any]] = [(each, kind.POSITIONAL_ONLY) for each in args.posonlyargs]
    positional += [(each, kind.POSITIONAL_OR_KEYWORD) for each in args.args]
    defaults = [None] * (len(positional) - len(args.defaults)) + args.defaults
    listed: list[tuple[Any, Any, Any]] = [
        *((*each, default) for each, default in zip(positional, defaults, strict=True)),
        (args.vararg, kind.VAR_POSITIONAL, None),
        *(
            (each, kind.KEYWORD_ONLY, default)
            for each, default in zip(args.kwonlyargs, args.kw_defaults, strict=True)
        ),
        (args.kwarg, kind.VAR_KEYWORD, None),
    ]
    parameters = [
        kind(each.arg, how, default=kind.empty if default is None else value_of(scope, default))
        for each, how, default in listed
        if each
    ]
    outer: Scope | None = scope
    while outer:
        outer.is_captured, outer = True, outer.parent
    return Closure(
        definition, scope, inspect.Signature(parameters), [id(each.default) for each in parameters]
    )


def assign(scope: Scope, target: ast.expr, value: Any) -> None:
    flow = scope.flow
    match target:
        case ast.Name():
            scope.store(target.id, value)
        case ast.Attribute():
            set_attribute(flow, value_of(scope, target.value), target.attr, value)
        case ast.Subscript():
            set_item(flow, value_of(scope, target.value), value_of(scope, target.slice), value)
        case ast.Starred():
            assign(scope, target.value, value)
        case ast.Tuple() | ast.List():
            flow.spread(partial(_unpack, scope, target.elts), value)


def _unpack(scope: Scope, targets: Sequence[ast.expr], value: Any) -> None:
    items = _all_items(scope, value)
    for place, target in enumerate(targets):
        if isinstance(target, ast.Starred) and (end := len(items) - len(targets) + place + 1) >= place:
            items[place:end] = [scope.flow.heap.born(items[place:end])]
    if len(items) != len(targets):
        scope.flow.throw(ValueError(f"{len(items)} values to unpack (expected {len(targets)})"))
    for target, item in zip(targets, items, strict=True):
        assign(scope, target, item)
