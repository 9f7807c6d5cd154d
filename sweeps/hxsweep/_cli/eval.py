"""`hxsweep eval`."""

from __future__ import annotations

import argparse
import math
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hxkernels._compiler.tiles import Array
from hxkernels._maths.reasons import reason_codes, reason_text
from hxsweep._cubes.loading import read_assignments
from hxsweep._declaring.describing import unit_text
from hxsweep._declaring.graph import choose_outputs
from hxsweep._declaring.model import Model, Variable
from hxsweep._declaring.values import Coded, named, read_labels, read_numbers
from hxsweep._engine.points import evaluate_points
from hxsweep._messages.columns import columns
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._models import find_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="`hxsweep models` lists them")
    parser.add_argument("inputs", nargs="*", metavar="name=value", help='such as ntu=2 or t_hot_in="67 degC"')
    parser.add_argument("--cases", metavar="FILE", help="a CSV or xlsx table with one case in each row")
    parser.add_argument("--outputs", metavar="A,B", help="default: every output that the inputs allow")


def main(args: argparse.Namespace) -> None:
    model = find_model(args.model)
    typed = named(read_assignments(args.inputs, "eval"), model.input, f"{model.name} input")
    given = {name: _read(model.input[name], raw) for name, raw in typed.items()}
    defaults = {name: _read(model.input[name], value) for name, value in model.defaults.items()}
    wanted = None if args.outputs is None else args.outputs.replace(",", " ").split()
    if wanted == []:
        raise InputError("--outputs is empty; leave it out to get every output")
    if args.cases is None:
        _show_point(model, defaults | given, wanted)
        return
    from hxsweep._sheets.cases import read_cases
    from hxsweep._tables.answers import answer_table
    from hxsweep._tables.writing import print_csv, print_readable

    cases = read_cases(Path(args.cases), model, given)
    table = answer_table(model, cases, defaults | given, wanted)
    if sys.stdout.isatty():
        print_readable(table.names, table.units, table.columns)
    else:
        print_csv(table.names, [table.columns])
    if table.unanswered:
        message = (
            f"{table.unanswered:,} of {len(cases.rows):,} rows lack an answer; the reason column says why"
        )
        warnings.warn(message, InputWarning, stacklevel=1)


def _read(variable: Variable, raw: object) -> Array | Coded:
    return read_labels(variable, raw) if variable.is_text else read_numbers(variable, raw)


def _show_point(model: Model, inputs: Mapping[str, Array | Coded], wanted: list[str] | None) -> None:
    labels = {name: value.labels for name, value in inputs.items() if isinstance(value, Coded)}
    results = evaluate_points(model, inputs, choose_outputs(model, wanted, inputs, labels))
    answers = [(model.output[name], float(value)) for name, value in results.items()]
    if sys.stdout.isatty():
        rows = (
            (each.name, _text(each, value, ".8g"), unit_text(each), each.long_name) for each, value in answers
        )
        print(columns(rows, indent=""))
    else:
        print(",".join(results))
        print(",".join(_text(each, value, "") for each, value in answers))
    lacking: dict[str, list[str]] = {}
    for name, value in results.items():
        if np.isnan(value):
            lacking.setdefault(reason_text(int(reason_codes(value.reshape(1))[0])), []).append(name)
    for reason, names in lacking.items():
        warnings.warn(f"no answer for {', '.join(names)}: {reason}", InputWarning, stacklevel=1)


def _text(variable: Variable, value: float, style: str) -> str:
    if variable.dtype == "bool" and not math.isnan(value):
        return "true" if value else "false"
    return format(value, style)
