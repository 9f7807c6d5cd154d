"""Turns an exception in a user's code into one message with the user's file and line."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from hxkernels._graph.nodes import TraceError
from hxsweep._messages.errors import InputError
from hxsweep._python.shipping import is_users


@contextmanager
def blaming(subject: str) -> Iterator[None]:
    """`subject` stands in the message if no line is the user's."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(blame(subject, error)) from error


def blame(subject: str, error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users(frame.filename)]
    cause = error.__cause__ if isinstance(error.__cause__, TraceError) else error
    text = " ".join(str(cause).split())[:600]
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {error.msg}"
    if isinstance(error, InputError) and error.__cause__ is not None:  # blamed already, further in
        return str(error)
    if not isinstance(cause, TraceError | InputError):
        text = f"{type(cause).__name__}: {text}".rstrip(": ")
        if "'float'" in text and isinstance(cause, TypeError | AttributeError):
            text += ". An input is a number unless it is annotated `str` or `int`"
    if not frames:
        return f"{subject}: {text}"
    line = f" (`{frames[-1].line[:120]}`)" if frames[-1].line else ""
    return f"{frames[-1].filename}, line {frames[-1].lineno}{line}: {text}"
