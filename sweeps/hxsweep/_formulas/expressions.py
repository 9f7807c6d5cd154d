"""A formula in a config. It is parsed into the graph, and never run as Python."""

from __future__ import annotations

import ast
import operator
import sys
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from hxkernels._graph import derivative, number, where
from hxkernels._graph.nodes import TraceError, substitute
from hxkernels._graph.traced import TRACED, Traced, variable
from hxsweep._declaring.values import read_label
from hxsweep._declaring.variable import Variable
from hxsweep._formulas import fluids
from hxsweep._formulas.quantities import Reading, read_alone
from hxsweep._messages.errors import InputError, match_name, shown, spelt
from hxsweep._units.meaning import Conversion

LONGEST, DEEPEST = 4000, 100

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: lambda a, b: number(a) + b,  # of two conditions too, so that they can be counted
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_INSTEAD = {ast.BitXor: "** for a power", ast.BitAnd: "and", ast.BitOr: "or", ast.Invert: "not"}
_STRUCTURE = (
    ast.BinOp,
    ast.UnaryOp,
    ast.BoolOp,
    ast.Compare,
    ast.IfExp,
    ast.Call,
    ast.List,
    ast.Name,
    ast.Load,
)
CONSTANTS = {"pi": np.pi, "inf": np.inf, "nan": np.nan, "true": True, "false": False}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: TRACED[each] for name, each in vars(np).items() if callable(each) and each in TRACED
} | {
    "min": lambda first, *others: reduce(np.minimum, others, first),
    "max": lambda first, *others: reduce(np.maximum, others, first),
}


class Scope(Protocol):
    variables: Mapping[str, Variable]

    def value(self, name: str, held: frozenset[str]) -> Any:
        """A traced number, or a switch's own value. The `held` names are left as inputs."""


class _Context(NamedTuple):
    scope: Scope
    held: frozenset[str]
    reading: Reading


class Expression:
    """Checked for its syntax. `key` is where it stands in the config, and begins each message."""

    def __init__(self, text: object, key: str) -> None:
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise InputError(f'{key} must be an expression in quotes, such as "u * area"; not {shown(text)}')
        if len(str(text)) > LONGEST:
            raise InputError(f"{key}: the expression is past the limit of {LONGEST:,} characters")
        self.text, self.key = " ".join(str(text).translate(str.maketrans("−×·‘’", "-**''")).split()), key
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.tree = ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            place = f" at character {error.offset}" if isinstance(error, SyntaxError) and error.offset else ""
            hint = "compare with ==" if "=" in self.text else "multiply with *"
            raise InputError(
                f"{key}: cannot read {shown(self.text)}{place}; close each bracket, {hint}, "
                "and put a quantity in quotes, as in '57 degC'"
            ) from None
        level: list[ast.AST] = [self.tree]
        for _ in range(DEEPEST + 1):
            for node in level:
                self._check(node)
            level = [child for node in level for child in ast.iter_child_nodes(node)]
        if level:
            raise InputError(
                f"{key}: the expression is past the limit of {DEEPEST} levels; name some of its parts"
            )

    def _check(self, node: ast.AST) -> None:
        if type(node) in _INSTEAD:
            raise InputError(f"{self.key}: write {_INSTEAD[type(node)]} in {shown(self.text)}")
        if isinstance(node, ast.Call) and (node.keywords or not isinstance(node.func, ast.Name)):
            raise InputError(
                f"{self.key}: call a function by its bare name and without keywords, as in exp(x)"
            )
        if isinstance(node, ast.Tuple):
            raise InputError(f"{self.key}: {shown(ast.unparse(node))} has a stray comma; use a decimal point")
        literal = isinstance(node, ast.Constant) and isinstance(node.value, int | float | str)
        if not (literal or isinstance(node, _STRUCTURE) or type(node) in _OPERATORS):
            raise InputError(
                f"{self.key}: {shown(ast.unparse(node) or self.text)} is not allowed in an expression"
            )

    @property
    def names(self) -> list[str]:
        """As they are typed, the functions' left out."""
        called = [node.func for node in ast.walk(self.tree) if isinstance(node, ast.Call)]
        return [node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name) and node not in called]

    def build(self, scope: Scope, held: frozenset[str] = frozenset(), target: Variable | None = None) -> Any:
        """The traced value, in the unit of the `target` that it is for."""
        try:
            reading = read_alone(self.tree, partial(variable_named, scope.variables), target)
            return self._number(self.tree, _Context(scope, held, reading))
        except (InputError, TraceError) as error:
            if error.__cause__ is not None:  # it is about another expression, which this one uses
                raise
            raise InputError(f"{self.key}: {error}") from error

    def _number(self, node: ast.expr, context: _Context) -> Any:
        value = self._value(node, context)
        if isinstance(value, str | list):
            raise InputError(
                f"{shown(ast.unparse(node))} is not a number; a label can only be compared with =="
            )
        if isinstance(value, bool):
            return np.logical_and(number(value), True)
        value = value if isinstance(value, Traced) else number(value)
        change, known = context.reading.conversions.get(node, Conversion()), value.node.value
        return number(change.of(known)) if isinstance(known, float) else change.of(value)

    def _value(self, node: Any, context: _Context) -> Any:
        if isinstance(node, ast.Constant):
            if isinstance(node.value, str):
                return context.reading.number(node)
            return np.inf if isinstance(node.value, int) and node.value > sys.float_info.max else node.value
        if isinstance(node, ast.Name):
            name = _known(node.id, context.scope)
            return (
                context.scope.value(name, context.held)
                if name in context.scope.variables
                else CONSTANTS[name]
            )
        if isinstance(node, ast.List):
            values = [self._number(each, context) for each in node.elts]
            return [each if each.node.value is None else each.node.value for each in values]
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            return reduce(
                np.logical_and, map(self._compared, node.ops, sides, sides[1:], [context] * len(sides))
            )
        if isinstance(node, ast.Call):
            return self._called(node, context)
        if isinstance(node, ast.IfExp):
            return where(*(self._number(each, context) for each in (node.test, node.body, node.orelse)))
        parts = [
            self._number(each, context) for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)
        ]
        return (
            _OPERATORS[type(node.op)](*parts) if len(parts) == 1 else reduce(_OPERATORS[type(node.op)], parts)
        )

    def _compared(self, op: ast.cmpop, left: ast.expr, right: ast.expr, context: _Context) -> Any:
        named = (
            variable_named(context.scope.variables, n.id) for n in (left, right) if isinstance(n, ast.Name)
        )
        if (text := next((each for each in named if each and each.is_text), None)) and isinstance(
            op, ast.Eq | ast.NotEq
        ):
            a, b = (
                _label(each.value, text)
                if isinstance(each, ast.Constant) and isinstance(each.value, str)
                else self._value(each, context)
                for each in (left, right)
            )
            if isinstance(a, str) == isinstance(b, str):
                return _OPERATORS[type(op)](a, b)
        return _OPERATORS[type(op)](self._number(left, context), self._number(right, context))

    def _called(self, node: Any, context: _Context) -> Any:
        name = (
            "log"
            if node.func.id == "ln"
            else match_name(node.func.id, [*_FUNCTIONS, "diff", fluids.NAME], "function")
        )
        if name == fluids.NAME:
            return fluids.property_in(
                node.args, *(partial(f, context=context) for f in (self._number, self._value))
            )
        if name == "diff":
            if len(node.args) != 2 or not isinstance(node.args[1], ast.Name):
                raise InputError("diff takes an expression and the name of an input, as in diff(duty, area)")
            by = match_name(node.args[1].id, context.scope.variables, "name")
            held = context._replace(held=context.held | {by})
            unknown, y = self._number(node.args[1], held), self._number(node.args[0], held)
            if unknown.node is not variable(by).node or context.scope.variables[by].is_text:
                raise InputError(f"diff needs an input that is an ordinary number, and {by} is not")
            if by not in y.node.inputs:
                raise InputError(f"{shown(ast.unparse(node.args[0]))} does not depend on {by}")
            at = number(context.scope.value(by, context.held))
            return Traced(substitute([derivative(y, unknown).node], {unknown.node: at.node})[0])
        listed = name in ("interp", "polyval", "select")
        args = [
            (self._value if listed and isinstance(each, ast.List) else self._number)(each, context)
            for each in node.args
        ]
        try:
            if len(args) != getattr(vars(np).get(name), "nin", len(args)):
                raise TypeError
            result = _FUNCTIONS[name](*args)
            return result if isinstance(result, Traced) else number(result)
        except (TypeError, ValueError, IndexError, AttributeError):
            raise InputError(f"{name} cannot take the arguments in {shown(ast.unparse(node))}") from None


class Entry(NamedTuple):
    """Of `[derived]`."""

    expression: Expression
    described: Mapping[str, Any]  # what the user says of the variable


@lru_cache(maxsize=256)
def conditions(where: str) -> tuple[str, ...]:
    """The parts between which `and` stands, as they are typed."""
    expression = Expression(where, "where")

    def parts(node: ast.expr) -> list[str]:
        if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
            return [text for each in node.values for text in parts(each)]
        return [ast.get_source_segment(expression.text, node) or ast.unparse(node)]

    return tuple(dict.fromkeys(parts(expression.tree)))


def _known(typed: str, scope: Scope) -> str:
    return match_name(typed, dict.fromkeys([*scope.variables, *CONSTANTS]), "name")


def variable_named(variables: Mapping[str, Variable], typed: str) -> Variable | None:
    return variables.get(
        spelt(typed, dict.fromkeys([*variables, *CONSTANTS]) if typed not in variables else variables) or ""
    )


def _label(text: str, named: Variable) -> Any:
    label = read_label(named, text)
    return float(named.labels.index(label)) if named.coded else label
