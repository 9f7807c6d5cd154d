"""`hxsweep init`."""

from __future__ import annotations

import argparse
import json
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from math import ceil, inf
from typing import Any

from hxsweep._declaring.describing import allowed_text, unit_text
from hxsweep._declaring.model import Model
from hxsweep._declaring.variable import Variable
from hxsweep._models import find_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="one of `hxsweep models`, or study.py:name")


def main(args: argparse.Namespace) -> None:
    model = find_model(args.model)
    print(
        "\n".join(
            _lines(replace(model, example=_example(model)), model.name if model.built_in else args.model)
        )
    )


def _example(model: Model) -> dict[str, Any]:
    """A user's function need not have one: each input that has no default then gets a guess."""
    example = dict(model.example)
    for name, each in {} if model.built_in else model.input.items():
        if name not in example and each.default is None and not each.optional:
            low, high = each.range.low, each.range.high
            start = (
                low
                if low > -inf and not each.range.open_low
                else min(max(low + 1, 1), (low + high) / 2 if low > -inf else high - 1)
            )
            span = {"start": start, "stop": high if high < inf else start + 9, "num": 10}
            guess = {"bool": [False, True], "int": [ceil(start)], "float": span}[each.dtype]
            example[name] = (list(each.labels) or ["..."]) if each.is_text else guess
    return example


def _lines(model: Model, reference: str) -> Iterator[str]:
    swept = {name: value for name, value in model.example.items() if isinstance(value, list | dict)}
    yield _comment(
        f'{model.summary}. Bare numbers are SI and kelvin; a unit goes in quotes, as in "67 degC".'
    )
    yield f"model = {_toml(reference)}\n"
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
    note = " ".join(f"{variable.long_name}{unit}: {allowed_text(variable)}".split())
    return f"{line}  # {note}" if len(line) + len(note) < 130 else f"{_comment(note)}\n{line}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else repr(value)
