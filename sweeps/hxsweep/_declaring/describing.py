"""A model's declaration in words, for the command line and the docs."""

from __future__ import annotations

from hxsweep._declaring.model import Variable


def allowed_text(variable: Variable) -> str:
    if variable.is_text:
        return ", ".join(variable.labels) or "text"
    return f"whole, {variable.range}" if variable.dtype == "int" else str(variable.range)


def default_text(variable: Variable) -> str:
    default = variable.default
    text = "" if default is None else default if isinstance(default, str) else f"{default:.8g}"
    return f"{text} (assumed)" if variable.assumed else text


def unit_text(variable: Variable) -> str:
    return "" if variable.unit == "1" else variable.unit


def better_text(variable: Variable) -> str:
    return f"{variable.better} is better" if variable.better else ""
