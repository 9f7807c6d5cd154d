"""The flags that the commands share for reading a user's table, and for writing one."""

from __future__ import annotations

import argparse
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hxsweep._cli.pairs import Following
from hxsweep._cubes.loading import read_assignments
from hxsweep._declaring.model import Model
from hxsweep._messages.errors import InputError, match_name, shown

_NUMBER = re.compile(r"(?!1/)[-+−]?(\.?\d|(inf|infinity|nan)\b)", re.I)


def add_reading_flags(parser: argparse.ArgumentParser, unit_help: str) -> None:
    parser.add_argument(
        "--column",
        action="append",
        metavar="NAME=HEADER",
        help="read a variable from that column; #3 is the third",
    )
    parser.add_argument("--unit", action="append", metavar="NAME=UNIT", help=unit_help)
    parser.add_argument(
        "--missing",
        action="append",
        metavar="CELL",
        help='marks a gap in the table, such as 9999 or "Bad Input"',
    )
    parser.add_argument("--sheet", metavar="NAME", help="of a workbook; #2 is the second")
    parser.add_argument(
        "--encoding", metavar="NAME", help="the table's, such as cp1251, where the guess is wrong"
    )


def add_units_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--units", metavar="US|SI", help="show every quantity in these units, unless --unit says otherwise"
    )


def typed_settings(model: Model, args: argparse.Namespace) -> dict[str, Any]:
    """The reading flags and the `name=value` words, under the keys of a mapping file."""
    words = {"fixed": list(args.inputs), "columns": [], "units": []}
    for key, pairs in [("columns", args.column), ("units", args.unit)]:
        for pair in pairs or ():
            words["fixed" if isinstance(pair, Following) and _is_value(model, pair) else key].append(pair)
    flags = {"fixed": args.command, "columns": "--column", "units": "--unit"}
    missing = [cell for word in args.missing or () for cell in _cells(word)]
    settings = {"missing": missing, "sheet": args.sheet, "encoding": args.encoding}
    return {key: read_assignments(words[key], flags[key]) for key in words} | settings


def _is_value(model: Model, pair: str) -> bool:
    """After `--unit a=degC`, `b=degC` is one more unit, but `b=300` and `fluid=Water` are inputs."""
    name, _, value = (part.strip() for part in pair.partition("="))
    try:
        variable = model.input[match_name(name, model.input, "input")]
    except InputError:
        return bool(_NUMBER.match(value)) and name not in model.output
    return not value.startswith("#") if variable.is_text else bool(_NUMBER.match(value))


def _cells(word: str) -> list[str]:
    """A list with commas. A phrase may also have a comma of its own."""
    if re.fullmatch(r"[-+]?\d+,\d\d?", word.strip()):
        raise InputError(
            f"--missing {word} may be one number or two; write {word.replace(',', '.')}, or repeat the flag"
        )
    return word.split(",") + [word] * bool("," in word and re.search(r"[^\W\d]", word))


def file_format(path: str | None, known: Collection[str], hint: str = "") -> str:
    """The suffix of an output file. Standard output takes CSV."""
    suffix = ".csv" if path is None else Path(path).suffix.lower()
    if suffix not in known:
        *first, last = (each for each in known if each not in (".nc4", ".netcdf"))
        raise InputError(
            f"cannot tell the format of {shown(path)}; end its name in {', '.join(first)} or {last}{hint}"
        )
    return suffix
