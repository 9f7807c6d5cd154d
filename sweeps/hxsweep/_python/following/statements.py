"""What each statement does."""

from __future__ import annotations

import ast
import contextlib
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from hxkernels._graph.nodes import TraceError
from hxsweep._python.flow import Exit
from hxsweep._python.following.access import get_item, set_item
from hxsweep._python.following.attributes import get_attribute, set_attribute
from hxsweep._python.following.expressions import OPERATORS, assign, closure_of, condition_of, value_of
from hxsweep._python.following.loops import Rounds, for_rounds, items_of, run_loop
from hxsweep._python.following.native import directly, natively
from hxsweep._python.following.operators import is_identical, operate, truth
from hxsweep._python.following.scopes import Scope
from hxsweep._python.values import UNBOUND, all_of, any_of

MOST_STATEMENTS = 300_000


def run_block(scope: Scope, statements: Sequence[ast.stmt]) -> None:
    flow = scope.flow
    for statement in statements:
        flow.statements += 1
        if flow.statements > MOST_STATEMENTS:
            raise TraceError(f"it takes more than {MOST_STATEMENTS:,} statements to follow")
        if scope.is_users:
            flow.place = scope.function.__code__.co_filename, statement.lineno
        _run(scope, statement)


def _run(scope: Scope, node: ast.stmt) -> None:
    flow, value, block = scope.flow, partial(value_of, scope), partial(partial, run_block, scope)
    match node:
        case ast.Assign():
            result = value(node.value)
            for target in node.targets:
                assign(scope, target, result)
        case ast.AnnAssign():
            if node.value:
                assign(scope, node.target, value(node.value))
        case ast.AugAssign():
            _update(scope, node)
        case ast.Expr():
            value(node.value)
        case ast.Return():
            flow.leave("return", value(node.value))
        case ast.If():
            flow.branch(condition_of(scope, node.test), block(node.body), block(node.orelse))
        case ast.While():
            rounds = Rounds(
                node, lambda _: condition_of(scope, node.test), lambda _: run_block(scope, node.body)
            )
            run_loop(flow, rounds, block(node.orelse) if node.orelse else None)
        case ast.For():
            flow.spread(partial(_for, scope, node), value(node.iter))
        case ast.Break() | ast.Continue():
            flow.leave(type(node).__name__.lower())
        case ast.Raise():
            flow.spread(partial(_raise, scope), value(node.exc))
        case ast.Assert():
            message = node.msg or ast.Constant(ast.unparse(node.test))
            fail = partial(flow.spread, lambda text: flow.throw(AssertionError(text)))
            flow.branch(condition_of(scope, node.test), lambda: None, lambda: fail(value(message)))
        case ast.Try():
            _finally(scope, partial(_try, scope, node), node.finalbody)
        case ast.With():
            _with(scope, node.items, node.body)
        case ast.Match():
            _match(scope, value(node.subject), node.cases)
        case ast.FunctionDef():
            function = closure_of(scope, node)
            for decorator in reversed(list(map(value, node.decorator_list))):
                function = function if _only_speeds_up(decorator) else flow.call(decorator, function)
            scope.store(node.name, function)
        case ast.Global() | ast.Nonlocal():
            scope.declared |= dict.fromkeys(node.names, type(node).__name__.lower())
        case ast.Import() | ast.ImportFrom():
            imported: dict[str, Any] = {}
            code = compile(ast.Module([node], []), scope.function.__code__.co_filename, "exec")
            directly(flow, exec, code, scope.function.__globals__, imported)
            for name, each in imported.items():
                scope.store(name, each)
        case ast.Delete():
            for target in node.targets:
                _delete(scope, target)
        case ast.Pass():
            pass
        case _:
            raise TraceError(f"`{ast.unparse(node).splitlines()[0][:60]}` cannot be followed")


def _only_speeds_up(decorator: Any) -> bool:
    return str(getattr(decorator, "__module__", "")).startswith("numba") or (
        getattr(decorator, "__module__", "") == "functools"
        and "cache" in getattr(decorator, "__qualname__", "")
    )


def _for(scope: Scope, node: ast.For, iterable: Any) -> None:
    def body(item: Any) -> None:
        assign(scope, node.target, item)
        run_block(scope, node.body)

    otherwise = partial(run_block, scope, node.orelse) if node.orelse else None
    run_loop(scope.flow, for_rounds(scope.flow, node, iterable, body), otherwise)


def _update(scope: Scope, node: ast.AugAssign) -> None:
    flow, target, function = scope.flow, node.target, OPERATORS[type(node.op)]

    def updated(old: Any) -> Any:
        return flow.spread(in_place, old, value_of(scope, node.value))

    def in_place(old: Any, change: Any) -> Any:
        if isinstance(old, np.ndarray) and old.ndim:
            set_item(flow, old, ..., operate(flow, function, old, change))
        elif isinstance(old, list | dict | set):
            change = items_of(flow, change) if isinstance(old, list) and function is operator.add else change
            flow.heap.will_change(old)
            directly(flow, getattr(operator, f"i{function.__name__.strip('_')}"), old, change)
        else:
            return operate(flow, function, old, change)
        return old

    if isinstance(target, ast.Name):
        scope.store(target.id, updated(scope.load(target.id)))
    elif isinstance(target, ast.Attribute):
        owner = value_of(scope, target.value)
        set_attribute(flow, owner, target.attr, updated(get_attribute(flow, owner, target.attr)))
    else:
        owner, key = value_of(scope, target.value), value_of(scope, target.slice)
        set_item(flow, owner, key, updated(get_item(flow, owner, key)))


def _delete(scope: Scope, target: ast.expr) -> None:
    if isinstance(target, ast.Name):
        scope.store(target.id, UNBOUND)
    elif isinstance(target, ast.Subscript):
        owner, key = value_of(scope, target.value), value_of(scope, target.slice)
        scope.flow.heap.will_change(owner)
        natively(scope.flow, operator.delitem, owner, key)
    else:
        raise TraceError(f"`del {ast.unparse(target)}` cannot be followed")


def _raise(scope: Scope, error: Any) -> None:
    error = scope.handling[-1] if error is None and scope.handling else error
    error = scope.flow.call(error) if isinstance(error, type) else error
    scope.flow.throw(
        error if isinstance(error, BaseException) else TypeError("what is raised is no exception")
    )


def _try(scope: Scope, node: ast.Try) -> None:
    def handle(handler: ast.ExceptHandler, error: BaseException) -> None:
        if handler.name:
            scope.store(handler.name, error)
        scope.handling.append(error)
        try:
            run_block(scope, handler.body)
        finally:
            scope.handling.pop()

    handlers = [
        (value_of(scope, each.type) or BaseException, partial(handle, each)) for each in node.handlers
    ]
    _catching(scope, partial(run_block, scope, node.body), handlers, node.orelse)


def _catching(
    scope: Scope,
    action: Callable[[], None],
    handlers: Sequence[tuple[Any, Callable[[Any], None]]],
    otherwise: Sequence[ast.stmt] = (),
) -> None:
    flow, first, outer = scope.flow, len(scope.flow.exits), scope.flow.catching
    flow.catching += tuple(kinds for kinds, _ in handlers)
    try:
        ends = flow.ending(action)
    finally:
        flow.catching = outer

    def caught_by(kinds: Any) -> list[Exit]:
        return flow.take(first, lambda each: each.kind == "raise" and isinstance(each.value, kinds))

    caught = [(caught_by(kinds), handler) for kinds, handler in handlers]
    ends = [end for each in ends for end in flow.run_from(each, partial(run_block, scope, otherwise))]
    handled = [
        end
        for exits, handler in caught
        for end in flow.ending(lambda exits=exits, handler=handler: flow.spread(handler, flow.join(exits)))  # type: ignore[misc]
    ]
    flow.join(handled + ends)


def _finally(scope: Scope, action: Callable[[], None], statements: Sequence[ast.stmt]) -> None:
    if not statements:
        return action()
    flow, first = scope.flow, len(scope.flow.exits)
    ends = flow.ending(action)
    for each in flow.take(first, lambda each: True):
        after = flow.run_from(each, partial(run_block, scope, statements))
        flow.exits += [end._replace(kind=each.kind, value=each.value) for end in after]
    flow.join(ends)
    return run_block(scope, statements)


def _with(scope: Scope, items: Sequence[ast.withitem], body: Sequence[ast.stmt]) -> None:
    if not items:
        return run_block(scope, body)
    manager, inside = value_of(scope, items[0].context_expr), partial(_with, scope, items[1:], body)
    if isinstance(manager, contextlib.suppress):
        return _catching(scope, inside, [(vars(manager)["_exceptions"], lambda error: None)])
    entered = natively(scope.flow, lambda each: each.__enter__(), manager)
    try:
        if items[0].optional_vars:
            assign(scope, items[0].optional_vars, entered)
        return inside()
    finally:
        manager.__exit__(None, None, None)


def _match(scope: Scope, subject: Any, cases: Sequence[ast.match_case]) -> None:
    flow = scope.flow

    def fits(pattern: ast.pattern, value: Any) -> Any:
        match pattern:
            case ast.MatchValue():
                return truth(flow, operate(flow, operator.eq, value, value_of(scope, pattern.value)))
            case ast.MatchSingleton():
                return is_identical(flow, value, pattern.value)
            case ast.MatchOr():
                return any_of(*(fits(each, value) for each in pattern.patterns))
            case ast.MatchSequence() if isinstance(value, tuple) and len(value) == len(pattern.patterns):
                return all_of(*map(fits, pattern.patterns, value))
            case ast.MatchAs():
                if pattern.name:
                    scope.store(pattern.name, value)
                return pattern.pattern is None or fits(pattern.pattern, value)
        raise TraceError(f"`case {ast.unparse(pattern)}` cannot be followed")

    if cases:
        case, holds = cases[0], fits(cases[0].pattern, subject)
        holds = flow.branch(holds, partial(condition_of, scope, case.guard), bool) if case.guard else holds
        flow.branch(holds, partial(run_block, scope, case.body), partial(_match, scope, subject, cases[1:]))
