"""What a variable can hold, beside a traced number, once two paths through a function have joined."""

from __future__ import annotations

import math
import numbers
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from string import Formatter
from typing import Any, NamedTuple, NoReturn

import numpy as np

from hxkernels._graph.nodes import Node, TraceError, constant, make
from hxkernels._graph.traced import Traced, node_of

UNBOUND: Any = type("Unbound", (), {"__repr__": lambda self: "nothing"})()
"""In place of a variable, a key or an attribute that was never set."""


class NumpyFloat(Traced):
    """A traced number that would be NumPy's own float. That gives inf or NaN where Python's raises."""

    __slots__ = ()


class Blurred(str):
    """Text with a traced number written into it. It serves as a message, or as the name of a fluid.

    For the latter it keeps its `pieces`, if they are known: text, and each number with its format.
    """

    pieces: tuple[Any, ...] | None = None

    @classmethod
    def of(cls, text: str, pieces: Iterable[Any]) -> Blurred:
        made = cls(text)
        flat = [
            each for piece in pieces for each in (piece.pieces or [None] if type(piece) is cls else [piece])
        ]
        if all(isinstance(each, str) or (each and isinstance(each[0], Traced)) for each in flat):
            made.pieces = tuple(flat)
        return made

    @classmethod
    def field(cls, text: str, value: Any, form: str) -> Any:
        """One value in a format such as "{:.3f}" or "%g". A plain one gives plain text."""
        if isinstance(value, cls) or not isinstance(value, str | int | float | np.number):
            return cls.of(text, [value if isinstance(value, cls) else (value, form)])
        return form % value if form[0] == "%" else form.format(value)

    @classmethod
    def filled(cls, template: str, values: Sequence[Any], named: Mapping[str, Any] | None = None) -> Blurred:
        """As `template.format(*values, **named)`, or without `named` as `template % values`."""
        pieces, rest = [], iter(values)
        try:
            if named is None:
                for k, part in enumerate(re.split(r"(%[^a-zA-Z%]*[a-zA-Z%])", template)):
                    pieces.append(
                        part if k % 2 == 0 else "%" if part == "%%" else cls.field(part, next(rest), part)
                    )
            for text, name, spec, _ in () if named is None else Formatter().parse(template):
                pieces.append(text)
                if name is not None:
                    value = (
                        next(rest)
                        if not name
                        else values[int(name)]
                        if name.isdigit()
                        else (named or {})[name]
                    )
                    pieces.append(cls.field(name, value, f"{{:{spec}}}"))
        except (LookupError, StopIteration, TypeError, ValueError):
            return cls(template)
        return cls.of(template, pieces)


class _Unknown:
    """Code that is not followed must not take one of these for an ordinary object."""

    def refuse(self, *_: Any) -> NoReturn:
        raise TraceError("a value is of another kind, or a list of another length, from point to point")

    def __eq__(self, other: object) -> NoReturn:
        self.refuse()

    def __bool__(self) -> NoReturn:
        self.refuse()

    __hash__ = __float__ = __index__ = __len__ = __iter__ = __str__ = __bool__


class Several(_Unknown):
    """One of a few things that are not all numbers, such as two labels, or a number and None.

    `options` has (condition, thing) pairs. At each point just one of the conditions holds.
    """

    def __init__(self, options: Iterable[tuple[Any, Any]]) -> None:
        self.options = tuple(options)


class Sometimes(_Unknown):
    """An item of a list that is there only where the condition holds."""

    def __init__(self, condition: Any, item: Any) -> None:
        self.condition, self.item = condition, item


class Lost(_Unknown):
    """What the graph cannot hold, such as the history of an iteration. That matters only if it is used."""

    def __init__(self, error: BaseException | str) -> None:
        self.error = TraceError(error) if isinstance(error, str) else error

    def refuse(self, *_: Any) -> NoReturn:
        raise self.error


class Selected(_Unknown):
    """`array[mask]`, where the mask is traced. `values` has every element, and `mask` which are there."""

    def __init__(self, values: Iterable[Any], mask: Iterable[Any]) -> None:
        self.values, self.mask = tuple(values), tuple(mask)

    def as_list(self) -> list[Any]:
        pairs = zip(map(all_of, self.mask), self.values, strict=True)
        return [x if there is True else Sometimes(there, x) for there, x in pairs if there is not False]

    def has_mask(self, mask: Iterable[Any]) -> bool:
        return list(map(condition_node, self.mask)) == list(map(condition_node, mask))


class Summary(NamedTuple):
    """Of a list. It also stands for the earlier items of one that grows in a rolled loop."""

    length: Any
    total: Any
    least: Any
    greatest: Any


def summary_of(items: Iterable[Any], unknown: Lost) -> Summary:
    """What is not known, such as the total of items that are no numbers, is `unknown`."""

    def one(there: Any, item: Any) -> Summary:
        if isinstance(there, Lost):
            return item if isinstance(item, Summary) else Summary(*[there] * 4)
        pairs = zip((1, item, item, item), empty, strict=True)
        return Summary(
            *(unknown if not is_number(x) else x if there is True else chosen(there, x, y) for x, y in pairs)
        )

    def joined(a: Summary, b: Summary) -> Summary:
        return Summary(*map(combined, (operator.add, operator.add, np.minimum, np.maximum), a, b))

    def combined(function: Any, a: Any, b: Any) -> Any:
        if isinstance(a, Lost) or isinstance(b, Lost):
            return a if isinstance(a, Lost) else b
        result = function(*(Traced(node_of(x, "f")) if is_truth(x) else x for x in (a, b)))
        return like(result.node, a, b) if isinstance(result, Traced) else result

    empty = Summary(0, 0, math.inf, -math.inf)
    parts = [one(*presence_of(each)) for each in items]
    return reduce(joined, parts) if parts else empty


def has_gap(value: Any) -> bool:
    """Whether it is a list of which some items are known only by their summary."""
    return isinstance(value, list) and any(isinstance(presence_of(each)[0], Lost) for each in value)


def is_number(value: Any) -> bool:
    return isinstance(value, Traced | float | int | np.bool_ | numbers.Real)


def is_truth(value: Any) -> bool:
    return value.node.kind == "b" if isinstance(value, Traced) else isinstance(value, bool | np.bool_)


def options_of(value: Any) -> tuple[tuple[Any, Any], ...]:
    return value.options if isinstance(value, Several) else ((True, value),)


def presence_of(item: Any) -> tuple[Any, Any]:
    """Where an item of a list is there, and the item."""
    return (item.condition, item.item) if isinstance(item, Sometimes) else (True, item)


def is_ragged(value: Any) -> bool:
    """Whether it is a list or a dict whose length differs from point to point."""
    if isinstance(value, dict):
        several = (each for each in value.values() if isinstance(each, Several))
        return any(option is UNBOUND for each in several for _, option in each.options)
    return isinstance(value, list) and Sometimes in map(type, value)


def known(node: Node) -> Any:
    """The plain value of a constant, or else the traced one."""
    return Traced(node) if node.value is None else node.value


def condition_node(condition: Any) -> Node:
    return condition.refuse() if isinstance(condition, Lost) else node_of(condition, "b")


def all_of(*conditions: Any) -> Any:
    return known(reduce(lambda a, b: make("and", a, b), map(condition_node, conditions), constant(True)))


def any_of(*conditions: Any) -> Any:
    return known(reduce(lambda a, b: make("or", a, b), map(condition_node, conditions), constant(False)))


def negated(condition: Any) -> Any:
    return known(make("not", condition_node(condition)))


def chosen(condition: Any, then: Any, otherwise: Any) -> Any:
    """`where`, for two numbers or two truth values."""
    if is_truth(then) and is_truth(otherwise):
        return any_of(all_of(condition, then), all_of(negated(condition), otherwise))
    node = make("where", condition_node(condition), node_of(then, "f"), node_of(otherwise, "f"))
    return like(node, then, otherwise)


def like(node: Node, *sources: Any) -> Traced:
    """A traced number, which is NumPy's if any of those that it came from is."""
    return (NumpyFloat if any(isinstance(each, NumpyFloat | np.generic) for each in sources) else Traced)(
        node
    )


def is_same(a: Any, b: Any) -> bool:
    """Whether one can take the other's place. For what can be changed, that needs the very same object."""
    if a is b:
        return True
    if isinstance(a, Traced) or isinstance(b, Traced):
        return isinstance(a, Traced) and isinstance(b, Traced) and a.node is b.node
    if is_number(a) and is_number(b):
        return node_of(a) is node_of(b)
    if type(a) is not type(b):
        return False
    if isinstance(a, Blurred):
        keys = (
            [x if isinstance(x, str) else (x[0].node, x[1]) for x in each.pieces or ()] for each in (a, b)
        )
        return a == b and next(keys) == next(keys)
    if isinstance(a, BaseException):
        return repr(a) == repr(b)
    return (isinstance(a, str | bytes | complex | range | frozenset) or callable(a)) and (a == b) is True
