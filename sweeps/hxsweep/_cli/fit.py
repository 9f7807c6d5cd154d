"""`hxsweep fit`."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hxsweep._cli.table_flags import add_reading_flags, file_format, typed_settings
from hxsweep._config.fitted import fit_described
from hxsweep._config.grid import fits_in
from hxsweep._config.modelling import base_model
from hxsweep._config.plot_values import picture_format
from hxsweep._config.toml_file import read_toml
from hxsweep._cubes.loading import NETCDF, read_assignments, replacing
from hxsweep._declaring.describing import unit_text
from hxsweep._declaring.functions import given
from hxsweep._declaring.values import Coded
from hxsweep._fitting.fitting import Fit, fitted
from hxsweep._fitting.problem import read_problem
from hxsweep._fitting.results import as_dataset
from hxsweep._messages.columns import columns
from hxsweep._messages.errors import InputError, RunError, count_text, spelt
from hxsweep._models import find_model
from hxsweep._tables.converting import Units, titled

_DESCRIBING = (
    "data",
    "inputs",
    "parameter",
    "sigma",
    "bounds",
    "outputs",
    "column",
    "unit",
    "missing",
    "sheet",
    "encoding",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command="fit")
    parser.add_argument(
        "model", help="one of `hxsweep models`, study.py:name, or a config whose samples have a fit"
    )
    parser.add_argument("data", nargs="?", help="a table: inputs and measured outputs, each under its name")
    parser.add_argument(
        "inputs", nargs="*", metavar="name=value", help="the fixed inputs; not straight after --parameter"
    )
    parser.add_argument(
        "--parameter", action="append", metavar="NAME=GUESS", help="an input to fit, and its first guess"
    )
    parser.add_argument(
        "--bounds", action="append", metavar="NAME=LOW,HIGH", help="of a parameter; an end may be empty"
    )
    parser.add_argument(
        "--sigma",
        action="append",
        metavar="NAME=VALUE",
        help="a column's standard uncertainty, such as 0.1K or 2%%",
    )
    parser.add_argument("--outputs", metavar="A,B", help="those to fit to; default: all that have a column")
    add_reading_flags(parser, "what a variable's bare numbers are in")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help=".nc, for a sample axis; .xlsx; or .csv, for the residuals alone",
    )
    parser.add_argument("--plot", metavar="FILE", help="a picture with a parity plot and a residual plot")


def main(args: argparse.Namespace) -> None:
    suffix = file_format(args.output, (".csv", ".xlsx", *NETCDF))
    picture = None if args.plot is None else picture_format(args.plot)
    fit = _fit_of_config(args) if args.model.lower().endswith(".toml") else _typed_fit(args)
    result = as_dataset(fit)
    with contextlib.ExitStack() as files:  # the picture appears only if the table does
        if picture:
            from hxsweep._plot.parity import parity_picture

            files.enter_context(replacing(args.plot)).write_bytes(parity_picture(result, picture))
        if args.output is not None and suffix in NETCDF:
            result.to_netcdf(files.enter_context(replacing(args.output)), engine="netcdf4")
        elif args.output is not None:
            _write_table(args.output, fit, result.left_out.values, suffix == ".xlsx")
    print(_heading(fit))
    print(
        columns(
            [[each if isinstance(each, str) else f"{each:.6g}" for each in row] for row in _estimates(fit)]
        )
    )
    for path in filter(None, (args.output, args.plot)):
        print(f"Wrote {path}")
    if not fit.solution.converged:
        raise RunError("the fit has not converged")


def _fit_of_config(args: argparse.Namespace) -> Fit:
    if extra := [key for key in _DESCRIBING if getattr(args, key)]:
        raise InputError(f"the config describes the fit, so give no {extra[0]} beside it")
    path = Path(args.model)
    sections = {spelt(key, ["model", "grid"]) or key: each for key, each in read_toml(path).items()}
    fits = [each for each in fits_in(sections).values() if isinstance(each, dict)]
    if len(fits) != 1 or "model" not in sections:
        raise InputError(
            f"{path} needs a model, and one section such as [grid.draw.fit] that describes the fit"
        )
    return fit_described(fits[0], base_model(sections, path.parent), path.parent)


def _typed_fit(args: argparse.Namespace) -> Fit:
    if args.data is None or ("=" in args.data and not Path(args.data).exists()):
        raise InputError("name the table of measurements after the model, as in `hxsweep fit MODEL rig.csv`")
    model = find_model(args.model)
    starts = read_assignments(args.parameter, "--parameter")
    settings = typed_settings(given(model, dict(word.partition("=")[::2] for word in args.inputs)), args)
    bounds = read_assignments(args.bounds, "--bounds")
    settings |= {
        "data": args.data,
        "parameters": starts,
        "sigma": read_assignments(args.sigma, "--sigma"),
        "bounds": {name: [end.strip() or None for end in ends.split(",")] for name, ends in bounds.items()},
        "outputs": args.outputs and args.outputs.replace(",", " ").split(),
    }
    return fitted(read_problem(model, settings, is_typed=True))


def _heading(fit: Fit) -> str:
    problem, rows = fit.problem, int(fit.used.any(axis=0).sum())
    errors = np.ma.masked_array(problem.measured - fit.fitted, ~fit.used.astype(bool))
    scatter = (
        f"{size:.3g} {unit_text(each)}".strip() + f" in {name}"
        for (name, each), size in zip(
            problem.outputs.items(), np.sqrt((errors**2).mean(axis=1)).filled(np.nan), strict=True
        )
    )
    basis = (
        f"chi-squared is {fit.sum_of_squares:.4g} at {fit.degrees_of_freedom:,} degrees of freedom"
        if problem.sigma
        else "the standard errors follow from it"
    )
    return (
        f"{problem.model.name} is fitted to {rows:,} of {count_text(len(problem.rows), 'row')}.\n"
        f"The root mean square of the residuals is {', '.join(scatter)}; {basis}."
    )


def _estimates(fit: Fit) -> Iterator[Sequence[Any]]:
    names = fit.problem.parameters
    yield ["parameter", "estimate", "std_error", "unit", *(f"correlation with {name}" for name in names[:-1])]
    for at, name in enumerate(names):
        unit, others = unit_text(fit.problem.model.input[name]), fit.correlation[at, :at].tolist()
        yield [
            name,
            fit.solution.estimate[at],
            fit.std_error[at],
            unit,
            *others,
            *[""] * (len(names) - 1 - at),
        ]


def _write_table(path: str, fit: Fit, left_out: Any, is_workbook: bool) -> None:
    from hxsweep._tables.workbooks import about, check_rows, write_workbook
    from hxsweep._tables.writing import write_csv

    problem = fit.problem
    units = Units({}, None, is_workbook).of([*problem.model.inputs, *problem.outputs.values()])
    table, fixed = {"row": pa.array(problem.rows)}, []
    for name, value in problem.inputs.items():
        values = np.array([*value.labels, ""], object)[value.codes] if isinstance(value, Coded) else value
        if np.ndim(values):
            table[titled(name, units)] = pa.array(values)
        else:
            fixed.append((problem.model.input[name], np.asarray(values).item()))
    for name, measured, values, used in zip(
        problem.outputs, problem.measured, fit.fitted, fit.used, strict=True
    ):
        parts = {
            "measured": measured,
            "fitted": values,
            "residual": np.where(used, measured - values, np.nan),
        }
        table |= {f"{kind}_{titled(name, units)}": pa.array(each) for kind, each in parts.items()}
    table["left_out"] = pa.array(left_out)
    if is_workbook:
        check_rows(len(problem.rows), "write CSV or netCDF")
        notes = [*about(problem.model.name, fixed, units, {}), (), *_estimates(fit)]
        write_workbook(path, list(table), [list(table.values())], notes)
    else:
        write_csv(path, list(table), [list(table.values())])
