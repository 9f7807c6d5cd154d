"""Marks the relations that users get as ufuncs, and writes their docstrings."""

from __future__ import annotations

import inspect
import textwrap
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from hxkernels._physics.glossary import MEANINGS, SOURCES

Function = TypeVar("Function", bound=Callable[..., Any])
Example = tuple[Sequence[float], float]
"""Arguments, and the result to five digits."""

PUBLIC: dict[str, dict[str, Callable[..., Any]]] = defaultdict(dict)
_DETAILS: dict[tuple[str, str], tuple[Example, str]] = {}


def public(
    quantity: str, example: Example, *, name: str = "", source: str = ""
) -> Callable[[Function], Function]:
    """Makes the function `hxkernels.<quantity>.<name>`. Importing `_physics.<quantity>` must reach it.

    Its docstring gives the equation and where it holds. The `source` is the quantity's unless given.
    """

    def mark(function: Function) -> Function:
        PUBLIC[quantity][name or function.__name__] = function
        _DETAILS[quantity, name or function.__name__] = example, source or SOURCES[quantity]
        return function

    return mark


def with_parameters(
    names: Sequence[str], doc: str, function: Callable[[dict[str, Any]], Any]
) -> Callable[..., Any]:
    """A function of these parameters, from one that takes them as a dict."""

    def relation(*values: Any) -> Any:
        return function(dict(zip(names, values, strict=True)))

    parameters = [inspect.Parameter(each, inspect.Parameter.POSITIONAL_ONLY) for each in names]
    vars(relation)["__signature__"], relation.__doc__ = inspect.Signature(parameters), doc
    return relation


def docstring(quantity: str, name: str) -> str:
    """In NumPy's style. It lists the arguments, which a ufunc's own signature calls x1, x2 and so on."""
    function, ((arguments, result), source) = PUBLIC[quantity][name], _DETAILS[quantity, name]
    names = list(inspect.signature(function).parameters)
    meanings = [MEANINGS.get(f"{quantity}.{each}") or MEANINGS[each] for each in names]
    call = f"value = {quantity}.{name}({', '.join(f'{each:.8g}' for each in arguments)})"
    sections = {
        "Parameters": [
            f"{each} : array_like\n    {text}" for each, text in zip(names, meanings, strict=True)
        ],
        "Returns": ["ndarray or float\n    In SI units. NaN where there is no answer."],
        "References": textwrap.wrap(source, 100),
        "Examples": [
            f">>> from hxkernels import {quantity}",
            *textwrap.wrap(call, 100, initial_indent=">>> ", subsequent_indent="...     "),
            '>>> print(f"{value:.5g}")',
            f"{result:.5g}",
        ],
    }
    body = ("\n".join([title, "-" * len(title), *lines]) for title, lines in sections.items())
    return "\n\n".join([inspect.cleandoc(function.__doc__ or ""), f"Arguments: {', '.join(names)}.", *body])
