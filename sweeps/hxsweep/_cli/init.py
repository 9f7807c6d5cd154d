"""`hxsweep init`."""

from __future__ import annotations

import argparse
import json
import textwrap
from collections.abc import Iterator
from typing import Any

from hxsweep._declaring.describing import allowed_text, unit_text
from hxsweep._declaring.model import Model
from hxsweep._declaring.variable import Variable
from hxsweep._models import find_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="`hxsweep models` lists them")


def main(args: argparse.Namespace) -> None:
    print("\n".join(_lines(find_model(args.model))))


def _lines(model: Model) -> Iterator[str]:
    swept = {name: value for name, value in model.example.items() if isinstance(value, list | dict)}
    yield _comment(
        f'{model.summary}. Bare numbers are SI and kelvin; a unit goes in quotes, as in "67 degC".'
    )
    yield f'model = "{model.name}"\n'
    yield _comment(f"Left out, outputs is all of these that the inputs allow: {', '.join(model.output)}")
    yield f"# outputs = {_toml(list(model.output)[:2])}\n"
    yield "[grid]  # each key is a dimension: a list, or a range with both ends included"
    for name, value in swept.items():
        yield _entry(model.input[name], f"{name} = {_toml(value)}")
    yield "\n[fixed]  # any of these can move to the grid; commented lines show the defaults"
    for name, variable in model.input.items():
        if name in model.example and name not in swept:
            yield _entry(variable, f"{name} = {_toml(model.example[name])}")
        elif name not in swept and (variable.default is not None or variable.labels):
            yield _entry(variable, f"# {name} = {_toml(model.defaults.get(name, [*variable.labels, 0][0]))}")
    yield "\n[store]"
    yield f'# path = "{model.name}.zarr"  # or a URL; by default the config\'s name, in the working directory'
    yield '# dtype = "float64"  # or "float32"'
    yield '# compression = "lz4"  # or "zstd", "none"'


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")


def _entry(variable: Variable, line: str) -> str:
    unit = f" [{unit_text(variable)}]" if unit_text(variable) else ""
    note = f"{variable.long_name}{unit}: {allowed_text(variable)}"
    return f"{line}  # {note}" if len(line) + len(note) < 130 else f"{_comment(note)}\n{line}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value) if isinstance(value, str) else repr(value)
