"""`hxsweep export`."""

from __future__ import annotations

import argparse

from hxsweep._cli.table_flags import add_units_flag, file_format
from hxsweep._cubes.loading import NETCDF, load_slice, read_assignments
from hxsweep._messages.errors import InputError, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="CONFIG_OR_STORE", help="of a config, only the slice is computed")
    parser.add_argument("file", nargs="?", metavar="FILE", help="the same as -o FILE")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help=".csv, .xlsx or .nc; default: CSV on standard output"
    )
    parser.add_argument(
        "--sel",
        action="append",
        metavar="name=value",
        help="keep one value of an axis, or several with commas between",
    )
    parser.add_argument("--outputs", metavar="A,B", help="default: every variable of the cube")
    parser.add_argument(
        "--unit", action="append", metavar="NAME=UNIT", help="write a variable or an axis in that unit"
    )
    add_units_flag(parser)


def main(args: argparse.Namespace) -> None:
    selection, units = read_assignments(args.sel), read_assignments(args.unit, "--unit")
    # A word that was meant to end a value is taken for the file.
    hint = '; quote a value that has a space, as in t_hot_in="67 degC"' * bool(
        args.file and "." not in args.file and (selection or units)
    )
    if args.file is not None and args.output is not None:
        raise InputError(f"two output files, {shown(args.file)} and {shown(args.output)}; give one{hint}")
    path = args.output if args.file is None else args.file
    suffix = file_format(path, (".csv", ".xlsx", *NETCDF), hint)
    outputs = None if args.outputs is None else args.outputs.replace(",", " ").split()
    if outputs == []:
        raise InputError("--outputs is empty; leave it out to get every variable")
    cube = load_slice(args.source, selection, outputs)

    from hxsweep._tables.converting import Units, cube_units
    from hxsweep._tables.exporting import write_netcdf, write_rows

    chosen = Units(cube_units(cube, units), args.units, suffix == ".xlsx")
    if path is not None and suffix in NETCDF:
        write_netcdf(cube, path, chosen)
    else:
        write_rows(cube, path, chosen)
