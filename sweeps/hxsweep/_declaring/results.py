"""From what a model's function returns to its named outputs."""

from __future__ import annotations

import ast
import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from hxkernels._graph import number, reason, where
from hxkernels._graph.nodes import Node, TraceError
from hxkernels._graph.traced import node_of, variable
from hxsweep._declaring.describing import check_name
from hxsweep._declaring.model import Graph, Model
from hxsweep._declaring.variable import Range, Variable
from hxsweep._messages.errors import match_name, shown

LONGEST_ARRAY = 2048
_PAST_THE_END = reason("the array is shorter than this")


class Outputs(dict[str, Node]):
    """A function's graph. An array is one output, which picks its element by an input of its own.

    `lengths` has those inputs. `numbers` has every number by itself, and `notices` what the user should know.
    """

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}
        self.numbers: dict[str, Node] = {}
        self.notices: list[str] = []


def named_results(function: Callable[..., Any], name: str, result: Any) -> dict[str, Any]:
    """Each is a number or an array. `name` is the function's."""
    if isinstance(result, tuple) and not hasattr(result, "_asdict"):
        names = _names_returned(function, len(result)) or [f"{name}_{place}" for place in range(len(result))]
        result = dict(zip(names, result, strict=True))
    fields = _fields(result)
    if result is None or fields == {}:
        raise TraceError(f"it returns {shown(result)}; return a number, or a dict or a tuple of them")
    return {name: result} if fields is None else _flattened(fields)


def _fields(value: Any) -> dict[Any, Any] | None:
    if hasattr(type(value), "_asdict"):
        return dict(value._asdict())
    if dataclasses.is_dataclass(value) or isinstance(value, SimpleNamespace):
        names = (
            [each.name for each in dataclasses.fields(value)]
            if dataclasses.is_dataclass(value)
            else vars(value)
        )
        return {name: getattr(value, name) for name in names}
    return dict(value) if isinstance(value, Mapping) else None


def _flattened(fields: Mapping[Any, Any]) -> dict[str, Any]:
    """{"hot": {"drop": x}} gives the output hot_drop."""
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        inner = _fields(value)
        own = {name: value} if inner is None else {f"{name}_{key}": v for key, v in _flattened(inner).items()}
        if twice := own.keys() & flat.keys():
            raise TraceError(f"two outputs would have the name '{min(twice)}'; rename one")
        flat |= own
    return flat


def _names_returned(function: Callable[..., Any], count: int) -> list[str] | None:
    """Those of `return duty, drop`, if that is the function's last statement."""
    try:
        last = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].body[-1]  # type: ignore[attr-defined]
        names = [each.id for each in last.value.elts] if isinstance(last, ast.Return) else []  # type: ignore[union-attr]
    except (OSError, TypeError, SyntaxError, AttributeError):
        return None
    return names if len(set(names)) == len(names) == count else None


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.size != 1)


def single_numbers(results: Mapping[str, Any]) -> dict[str, Any]:
    """The results with each array taken apart, under names such as `t[3]`."""
    found: dict[str, Any] = {}
    for name, value in results.items():
        if _is_array(value):
            found |= {f"{name}[{place}]": each for place, each in enumerate(value)}
        elif not isinstance(value, str | None):
            found[name] = value
    return found


def outputs_of(model: Model, results: Mapping[str, Any]) -> Outputs:
    graph = Outputs()
    texts = [name for name, value in results.items() if isinstance(value, str | None)]
    if len(texts) < len(results):
        results = {name: value for name, value in results.items() if name not in texts}
        left_out = [f"'{name}'" for name in texts if name not in model.switches]
        graph.notices += [
            f"{model.name}: only numbers are outputs, so {', '.join(left_out)} is left out"
        ] * bool(left_out)
    arrays = {name: len(value) for name, value in results.items() if _is_array(value)}
    for name, value in results.items():
        try:
            if name in arrays:
                index = _index_of(model, arrays, name)
                graph.lengths[index] = len(value)
                node = _picked(value, variable(index))
            else:
                node = node_of(value)
        except TraceError as error:
            raise TraceError(f"the output '{name}': {error}") from None
        if check_name(name) in model.switches:
            continue
        if name in model.input and name not in model.absent and node is not variable(name).node:
            raise TraceError(f"the output '{name}' has the name of an input but another value; rename it")
        graph[name] = node
    graph.numbers = {
        name: node_of(each) for name, each in single_numbers({k: results[k] for k in graph}).items()
    }
    for each in () if model.built_in else model.declared:
        match_name(each.name, graph, f"{model.name} output")
    return graph


def _index_of(model: Model, arrays: Mapping[str, int], name: str) -> str:
    """Arrays of one length share a dimension, so that they can be subtracted, or drawn against each other."""
    first = next(each for each in arrays if arrays[each] == arrays[name])
    taken = "element" in arrays or "element" in model.input.keys() - model.elements
    return f"{first}_element" if taken or len(set(arrays.values())) > 1 else "element"


def with_elements(model: Model, graphs: Iterable[Graph]) -> Model:
    """The model with an input for each dimension of the arrays in these graphs, as long as the longest."""
    pairs = [pair for graph in graphs for pair in getattr(graph, "lengths", {}).items()]
    elements = {**model.elements, **dict(sorted(pairs))}
    if elements == model.elements:
        return model
    places = {name: Variable(name, name, dtype="int", range=Range(0, n - 1)) for name, n in elements.items()}
    return dataclasses.replace(model, inputs=tuple((model.input | places).values()), elements=elements)


def _picked(values: Any, index: Any) -> Node:
    if not 0 < len(values) <= LONGEST_ARRAY:
        raise TraceError(f"an array must have 1 to {LONGEST_ARRAY:,} elements, not {len(values):,}")
    if any(map(_is_array, values)):
        raise TraceError("an array must have one dimension; return its rows as outputs of their own")

    def among(part: Sequence[Any], first: int) -> Any:
        if len(part) == 1:
            return number(part[0])
        half = len(part) // 2
        return where(index < first + half, among(part[:half], first), among(part[half:], first + half))

    return among([*values, _PAST_THE_END], 0).node
