"""Marks the relations that users get as ufuncs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

PUBLIC: dict[str, dict[str, Callable[..., Any]]] = defaultdict(dict)


def public(quantity: str, name: str = "") -> Callable[[Function], Function]:
    """Makes the function `hxkernels.<quantity>.<name>`. Importing `_physics.<quantity>` must reach it."""

    def mark(function: Function) -> Function:
        PUBLIC[quantity][name or function.__name__] = function
        return function

    return mark
