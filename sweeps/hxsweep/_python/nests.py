"""Lists, tuples, dicts, arrays and records, as a flat row of their numbers and the form around it."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import inspect
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from hxkernels._graph import Array


@dataclass(frozen=True)
class Slot:
    """The place of a number in a nest."""

    is_truth: bool = False


def _is_record(value: Any) -> bool:
    return isinstance(value, SimpleNamespace) or (
        dataclasses.is_dataclass(value) and not isinstance(value, type)
    )


def _parts(value: Any) -> dict[Any, Any] | None:
    """By key, index or name. None for what holds nothing."""
    if isinstance(value, dict):
        return value
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return dict(enumerate(value))
    if isinstance(value, SimpleNamespace):
        return vars(value)
    return {f.name: getattr(value, f.name) for f in dataclasses.fields(value)} if _is_record(value) else None


def mapped(value: Any, is_leaf: Callable[[Any], bool], change: Callable[[Any], Any]) -> Any:
    """The value with its leaves changed. A part that holds no leaf stays the very same object."""
    if is_leaf(value):
        return change(value)
    if (parts := _parts(value)) is None:
        return value
    new = {key: mapped(part, is_leaf, change) for key, part in parts.items()}
    if all(new[key] is part for key, part in parts.items()):
        return value
    if isinstance(value, np.ndarray):
        array = np.array(list(new.values()), object)
        return array.astype(float) if all(isinstance(each, float) for each in array.flat) else array
    if isinstance(value, list | tuple):
        return getattr(value, "_make", type(value))(new.values())
    made = copy.copy(value)
    for key, part in new.items():
        made.__setitem__(key, part) if isinstance(value, dict) else object.__setattr__(made, key, part)
    return made


def leaves(value: Any, is_leaf: Callable[[Any], bool]) -> list[Any]:
    if is_leaf(value):
        return [value]
    return [leaf for part in (_parts(value) or {}).values() for leaf in leaves(part, is_leaf)]


def _is_slot(value: Any) -> bool:
    return isinstance(value, Slot)


class Nest:
    """`form` has a Slot for each number."""

    def __init__(self, form: Any) -> None:
        self.form, self.slots = form, leaves(form, _is_slot)
        self.size = len(self.slots)

    def __str__(self) -> str:
        if _is_slot(self.form):
            return "1 number; give pointwise the length of a tuple as `returns`"
        return f"a {type(self.form).__name__} of {self.size} numbers"

    @property
    def is_whole(self) -> bool:
        """Whether it holds nothing else that could differ from point to point."""
        others = leaves(self.form, lambda each: _is_slot(each) or _parts(each) is None)
        return all(isinstance(each, Slot) for each in others)

    def filled(self, values: Iterable[Any]) -> Any:
        each = iter(values)
        return mapped(self.form, _is_slot, lambda slot: next(each) != 0 if slot.is_truth else next(each))

    def leaves_of(self, value: Any) -> list[Any]:
        """What a value of this form has in the slots."""
        return list(_matched(self.form, value))

    def numbers_of_all(self, values: list[Any]) -> Array | None:
        """A row for each slot, quickly, if the values are flat and hold nothing but real numbers."""
        try:
            if isinstance(self.form, dict):
                values = list(map(operator.itemgetter(*self.form), values))
            numbers = np.array(values)
        except (TypeError, ValueError, LookupError):
            return None
        flat = _is_slot(self.form) or all(map(_is_slot, (_parts(self.form) or {}).values()))
        if not flat or numbers.dtype.kind not in "fiub" or numbers.size != len(values) * self.size:
            return None
        return numbers.astype(float, copy=False).reshape(len(values), self.size).T

    def calls(self, function: Callable[..., Any], points: Array) -> Iterator[Any]:
        """For a nest of (positional, keywords): the function at each column, even after an exception."""
        positional, keywords = self.form
        rows, given = points.tolist(), [*positional, *keywords.values()]
        if self.slots and sum(each == Slot() for each in given if _is_slot(each)) == self.size:
            row = iter(rows)
            columns: Sequence[Any] = [next(row) if _is_slot(e) else itertools.repeat(e) for e in given]
            count, names = len(positional), list(keywords)
            with contextlib.suppress(TypeError, ValueError):  # keywords would cost as much as a quick call
                signature = inspect.signature(function, follow_wrapped=False)
                bound = signature.bind(*columns[:count], **dict(zip(names, columns[count:], strict=True)))
                columns, names = (columns, names) if bound.kwargs else (bound.args, [])
            if not names:
                return map(function, *columns)
            return map(lambda *x: function(*x[:count], **dict(zip(names, x[count:], strict=True))), *columns)

        def call(point: Sequence[float]) -> Any:
            positional, keywords = self.filled(point)
            return function(*positional, **keywords)

        return map(call, points.T.tolist())


def _matched(form: Any, value: Any) -> Iterator[Any]:
    if _is_slot(form):
        yield value
    elif leaves(form, _is_slot):
        parts = _parts(form) or {}
        if not isinstance(form, dict) and not _is_record(form):
            value = tuple(value)
            if len(value) != len(parts):
                raise ValueError("another length")
        for key, part in parts.items():
            yield from _matched(part, getattr(value, key) if _is_record(form) else value[key])
