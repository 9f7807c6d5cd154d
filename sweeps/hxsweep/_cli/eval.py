"""`hxsweep eval`."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hxkernels._graph import Array
from hxkernels._graph.reasons import why
from hxsweep._cli.table_flags import add_reading_flags, add_units_flag, file_format, typed_settings
from hxsweep._declaring.dependence import choose_outputs, warn_of_ignored
from hxsweep._declaring.describing import unit_text
from hxsweep._declaring.doubts import doubt_lines
from hxsweep._declaring.functions import given as given_values
from hxsweep._declaring.model import IN_RANGE, Model
from hxsweep._declaring.values import Coded, read_value
from hxsweep._declaring.variable import Variable
from hxsweep._engine.points import count_doubts, evaluate_points, labels_in
from hxsweep._messages.columns import columns
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._models import find_model
from hxsweep._tables.converting import Units, read_units, titled, warn_of_idle_units
from hxsweep._tables.mapping import Rig, read_rig, read_rig_file

Inputs = Mapping[str, Array | Coded]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command="eval")
    parser.add_argument("model", help="one of `hxsweep models`, or study.py:name")
    parser.add_argument("inputs", nargs="*", metavar="name=value", help='such as ntu=2 or t_hot_in="67 degC"')
    parser.add_argument(
        "--cases",
        metavar="FILE",
        help="a table with one case in each row: text, .epw, .lvm, .xlsx, .xls or .ods",
    )
    parser.add_argument("--outputs", metavar="A,B", help="default: every output that the inputs allow")
    parser.add_argument("-o", "--output", metavar="FILE", help=".csv or .xlsx; default: standard output")
    add_reading_flags(parser, "what an input's bare numbers are in, or an output is shown in")
    add_units_flag(parser)
    parser.add_argument(
        "--mapping",
        metavar="FILE",
        help="a TOML file with [columns], [units] and [fixed]; flags go before it",
    )


def main(args: argparse.Namespace) -> None:
    is_workbook = file_format(args.output, (".csv", ".xlsx")) == ".xlsx"
    wanted = None if args.outputs is None else args.outputs.replace(",", " ").split()
    if wanted == []:
        raise InputError("--outputs is empty; leave it out to get every output")
    base = find_model(args.model)
    model = given_values(base, dict(word.partition("=")[::2] for word in args.inputs))
    rig = typed = read_rig(model, typed_settings(model, args))
    if args.mapping is not None:
        rig = typed.over(read_rig_file(model, Path(args.mapping)))
    raw, cases = rig.raw_values(), None
    if args.cases is not None:
        from hxsweep._sheets.cases import read_cases

        cases = read_cases(args.cases, model, raw, rig.legend)
    else:
        _refuse_table_flags(rig, typed)
    model = given_values(base, raw | (cases.raw_values() if cases else {}))
    if cases and base.absent.intersection(cases.given):  # each row says which optional inputs it gives
        model = replace(model, absent=base.absent.difference(raw))
    units = Units(read_units(model, rig.legend.units), args.units, is_workbook)
    fixed = {name: read_value(model.input[name], value) for name, value in (model.defaults | raw).items()}
    if wanted is None and (lacking := model.elements.keys() - {*fixed, *(cases.given if cases else ())}):
        message = (
            f"an output that is an array is left out; give {min(lacking)}=0 for its first value, "
            "or export a config for all"
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    if cases is None:
        used = _answer_point(model, fixed, wanted, units, args.output)
        warn_of_ignored(model, labels_in(model, fixed), raw, fixed)
    else:
        used = _answer_cases(model, cases, fixed, list(raw), wanted, units, args.output)
    warn_of_idle_units(typed.legend.units, {*raw, *used})


def _refuse_table_flags(rig: Rig, typed: Rig) -> None:
    settings = {
        "columns are": rig.legend.columns,
        "an encoding is": typed.legend.encoding,
        "a sheet is": typed.legend.sheet,
        "missing values are": typed.legend.missing,
    }
    if what := next((words for words, value in settings.items() if value), None):
        raise InputError(f"{what} given, but no table; add --cases FILE")


def _answer_cases(
    model: Model, cases: Any, fixed: Inputs, stated: list[str], wanted: Any, units: Units, path: str | None
) -> list[str]:
    """Returns the names of the variables in the table."""
    from hxsweep._tables.answers import answer_table
    from hxsweep._tables.writing import print_readable

    if units.for_workbook:
        from hxsweep._tables.workbooks import check_rows

        check_rows(len(cases.rows), "write CSV, or split the table")
    table = answer_table(model, cases, fixed, [*stated, *cases.given], wanted, units)
    if path is None and sys.stdout.isatty():
        print_readable(table.names, table.units, table.columns)
    else:
        held = {name: value for name, value in fixed.items() if name not in cases.given}
        _write(path, table.names, table.columns, model, held, units)
    _warn_of_doubts(table.doubts)
    if table.unanswered:
        message = (
            f"{table.unanswered:,} of {len(cases.rows):,} rows lack an answer for {table.lacking}; "
            "the reason column says why"
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return [*cases.given, *table.outputs]


def _write(
    path: str | None, headers: Sequence[str], cells: Sequence[Any], model: Model, fixed: Inputs, units: Units
) -> None:
    from hxsweep._tables.writing import write_csv

    if path is None or not units.for_workbook:
        write_csv(path, headers, [cells])
        return
    from hxsweep._tables.workbooks import about, write_workbook

    held = [
        (model.input[name], value.labels[0] if isinstance(value, Coded) else value.item())
        for name in model.input
        if (value := fixed.get(name)) is not None
    ]
    name = model.name if model.summary == model.name else f"{model.name}: {model.summary}"
    write_workbook(path, headers, [cells], about(name, held, units.of(each for each, _ in held), {}))


def _answer_point(model: Model, inputs: Inputs, wanted: Any, chosen: Units, path: str | None) -> list[str]:
    results = evaluate_points(model, inputs, choose_outputs(model, wanted, inputs, labels_in(model, inputs)))
    units = chosen.of(model.output[name] for name in results)
    answers = [
        (model.output[name], float(units[name].from_si(value) if name in units else value))
        for name, value in results.items()
    ]
    headers = [titled(name, units) for name in results]
    if path is not None:
        import pyarrow as pa

        cells = [pa.array([value == 1 if each.dtype == "bool" else value]) for each, value in answers]
        _write(path, headers, cells, model, inputs, chosen)
    elif sys.stdout.isatty():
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
        print(",".join(headers))
        print(",".join(_text(each, value, "") for each, value in answers))
    lacking: dict[str, list[str]] = {}
    for name, value in results.items():
        if np.isnan(value) and name != IN_RANGE:
            lacking.setdefault(why(float(value)), []).append(name)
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
