"""The `plot` command that draws what is on the screen."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from hxsweep._config.plots import VARIABLE, PlotSpec


def keys_of(spec: PlotSpec) -> dict[str, Any]:
    """The keys of the `[[plot]]` section that gives this spec."""
    blank = PlotSpec()
    keys = {each.name: getattr(spec, each.name) for each in fields(spec)}
    keys = {key: value for key, value in keys.items() if value != getattr(blank, key)}
    for key in keys.keys() & {"hue", "facet"}:
        keys[key] = ["variable" if name == VARIABLE else name for name in keys[key]]
    if spec.lines:
        keys["lines"] = [" ".join(line) if isinstance(line, tuple) else line for line in spec.lines]
    return keys


def plot_command(source: object, spec: PlotSpec, is_whole: bool = True) -> str:
    """A line for the shell, or for Python if the source has no path."""
    keys = keys_of(spec)
    if not isinstance(source, str | os.PathLike):
        return f"hxsweep.plot({', '.join(['source', *(f'{key}={value!r}' for key, value in keys.items())])})"
    path = os.fspath(source)
    words = ["hxsweep", "plot", f"./{path}" if path.startswith("-") else path, *keys.pop("variable", ())]
    words += ["--letters"] * keys.pop("letters", False) + ["--partial"] * (not is_whole)
    for key, value in keys.items():
        flag = f"--{key.replace('_', '-')}"
        for text in _option_values(key, value):
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return shlex.join(words)


def _option_values(key: str, value: Any) -> list[str]:
    """The option is repeated for each of these."""
    if key == "mark":
        return [f"{label}:{','.join(_option_values('sel', point))}" for label, point in value.items()]
    if isinstance(value, Mapping):
        return [
            _joined(each) if name == VARIABLE else f"{name}={_joined(each)}" for name, each in value.items()
        ]
    return list(map(_joined, value)) if key in ("lines", "style") else [_joined(value)]


def _joined(value: object) -> str:
    items = value if isinstance(value, list | tuple) else [value]
    return ",".join(str(each).lower() if isinstance(each, bool) else str(each) for each in items)
