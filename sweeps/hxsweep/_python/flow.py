"""What a stand-in may ask of the trace that called it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def followed(function: Callable[..., Any]) -> Callable[..., Any]:
    """A user's callback, such as a residual, as a function of traced numbers.

    Where the callback raises, each number that it returns is a NaN with the exception as its reason.
    """
    return function


def raise_where(condition: Any, error: type[Exception], why: Any) -> None:
    """At these points the library's own function would raise `error`. `why` is a NaN with the reason."""


def doubt_where(condition: Any, text: str) -> None:
    """These points have a value, but the model's `in_range` is false there, with this text."""
