"""`hxsweep eval`."""

from __future__ import annotations

import argparse
import re
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hxkernels._graph import Array
from hxkernels._graph.reasons import reason_codes, reason_text
from hxsweep._cli.pairs import Following
from hxsweep._cubes.loading import read_assignments
from hxsweep._declaring.dependence import choose_outputs, warn_of_ignored
from hxsweep._declaring.describing import unit_text
from hxsweep._declaring.doubts import doubt_lines
from hxsweep._declaring.functions import given as given_values
from hxsweep._declaring.model import IN_RANGE, Model
from hxsweep._declaring.values import Coded
from hxsweep._declaring.variable import Variable
from hxsweep._engine.points import count_doubts, evaluate_points, labels_in
from hxsweep._messages.columns import columns
from hxsweep._messages.errors import InputError, InputWarning, match_name
from hxsweep._models import find_model
from hxsweep._tables.converting import titled, warn_of_idle_units
from hxsweep._tables.mapping import Rig, read_rig, read_rig_file, read_value
from hxsweep._units.showing import Shown

_NUMBER = re.compile(r"(?!1/)[-+−]?(\.?\d|(inf|infinity|nan)\b)", re.I)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="one of `hxsweep models`, or study.py:name")
    parser.add_argument("inputs", nargs="*", metavar="name=value", help='such as ntu=2 or t_hot_in="67 degC"')
    parser.add_argument(
        "--cases", metavar="FILE", help="a table with one case in each row: text, .lvm, .xlsx, .xls or .ods"
    )
    parser.add_argument("--outputs", metavar="A,B", help="default: every output that the inputs allow")
    parser.add_argument(
        "--column",
        action="append",
        metavar="INPUT=HEADER",
        help="read an input from that column; #3 is the third",
    )
    parser.add_argument(
        "--unit",
        action="append",
        metavar="NAME=UNIT",
        help="what an input's bare numbers are in, or an output is shown in",
    )
    parser.add_argument(
        "--mapping",
        metavar="FILE",
        help="a TOML file with [columns], [units] and [fixed]; flags go before it",
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="the table's, such as cp1251, where the guess is wrong"
    )


def main(args: argparse.Namespace) -> None:
    model = find_model(args.model)
    model = given_values(model, dict(word.partition("=")[::2] for word in args.inputs))
    rig = typed = _typed_rig(model, args)
    if args.mapping is not None:
        rig = typed.over(read_rig_file(model, Path(args.mapping)))
    given = rig.values(model)
    model = given_values(model, {}, given)
    inputs = {name: read_value(model.input[name], value) for name, value in model.defaults.items()} | given
    wanted = None if args.outputs is None else args.outputs.replace(",", " ").split()
    if wanted == []:
        raise InputError("--outputs is empty; leave it out to get every output")
    if args.cases is None:
        if rig.columns or typed.encoding:
            raise InputError(
                f"{'columns are' if rig.columns else 'an encoding is'} given, but no table; add --cases FILE"
            )
        outputs = _show_point(model, inputs, wanted, rig.units)
        warn_of_ignored(model, labels_in(model, inputs), given, inputs)
        warn_of_idle_units(typed.units, {*given, *outputs})
        return
    from hxsweep._sheets.cases import Legend, read_cases
    from hxsweep._tables.answers import answer_table
    from hxsweep._tables.writing import print_csv, print_readable

    legend = Legend(rig.columns, {name: each.unit for name, each in rig.units.items()}, rig.encoding)
    cases = read_cases(Path(args.cases), model, given, legend)
    table = answer_table(model, cases, inputs, [*given, *cases.inputs], wanted, rig.units)
    warn_of_idle_units(typed.units, {*given, *cases.inputs, *table.outputs})
    if sys.stdout.isatty():
        print_readable(table.names, table.units, table.columns)
    else:
        print_csv(table.names, [table.columns])
    _warn_of_doubts(table.doubts)
    if table.unanswered:
        message = (
            f"{table.unanswered:,} of {len(cases.rows):,} rows lack an answer for {table.lacking}; "
            "the reason column says why"
        )
        warnings.warn(message, InputWarning, stacklevel=1)


def _typed_rig(model: Model, args: argparse.Namespace) -> Rig:
    words = {"fixed": list(args.inputs), "columns": [], "units": []}
    for key, pairs in [("columns", args.column), ("units", args.unit)]:
        for pair in pairs or ():
            words["fixed" if isinstance(pair, Following) and _is_value(model, pair) else key].append(pair)
    flags = {"fixed": "eval", "columns": "--column", "units": "--unit"}
    return read_rig(
        model, {key: read_assignments(words[key], flags[key]) for key in words} | {"encoding": args.encoding}
    )


def _is_value(model: Model, pair: str) -> bool:
    """After `--unit a=degC`, `b=degC` is one more unit, but `b=300` and `fluid=Water` are inputs."""
    name, _, value = (part.strip() for part in pair.partition("="))
    try:
        variable = model.input[match_name(name, model.input, "input")]
    except InputError:
        return name not in model.output and bool(_NUMBER.match(value))
    return not value.startswith("#") if variable.is_text else bool(_NUMBER.match(value))


def _show_point(
    model: Model, inputs: Mapping[str, Array | Coded], wanted: list[str] | None, units: Mapping[str, Shown]
) -> list[str]:
    results = evaluate_points(model, inputs, choose_outputs(model, wanted, inputs, labels_in(model, inputs)))
    answers = [
        (model.output[name], float(units[name].from_si(value) if name in units else value))
        for name, value in results.items()
    ]
    if sys.stdout.isatty():
        rows = (
            (
                each.name,
                _text(each, value, ".8g"),
                units[each.name].unit if each.name in units else unit_text(each),
                each.long_name,
            )
            for each, value in answers
        )
        print(columns(rows, indent=""))
    else:
        print(",".join(titled(name, units) for name in results))
        print(",".join(_text(each, value, "") for each, value in answers))
    lacking: dict[str, list[str]] = {}
    for name, value in results.items():
        if np.isnan(value) and name != IN_RANGE:
            lacking.setdefault(reason_text(int(reason_codes(value.reshape(1))[0])), []).append(name)
    for reason, names in lacking.items():
        warnings.warn(f"no answer for {', '.join(names)}: {reason}", InputWarning, stacklevel=1)
    _warn_of_doubts(count_doubts(model, inputs))
    return list(results)


def _warn_of_doubts(counts: Mapping[str, int]) -> None:
    for line in doubt_lines(counts):
        warnings.warn(line, InputWarning, stacklevel=1)


def _text(variable: Variable, value: float, style: str) -> str:
    if variable.dtype == "bool":
        return "true" if value == 1 else "false"
    return format(value, style)
