"""`hxsweep plot`."""

from __future__ import annotations

import argparse
import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hxsweep._config.plot_values import items_of, picture_format
from hxsweep._config.plots import KINDS, VARIABLE, PlotSpec
from hxsweep._cubes.loading import read_assignments, replacing
from hxsweep._messages.errors import IncompleteCubeError, InputError, shown

_NAMES = {
    "kind": ("KIND", f"{', '.join(KINDS)}; default: what suits the axes"),
    "x": ("NAME", "the axis across; for curves, an output will do too"),
    "y": ("AXIS", "the axis up a map"),
    "hue": ("AXIS[,AXIS]", "a curve for each value: the first axis sets the colour, the second the dashes"),
    "facet": ("AXIS[,AXIS]", "a panel for each value: with two axes, rows and then columns"),
    "over": ("AXIS", "the contenders of a winner map"),
    "ridge": ("min|max|none", "mark this extreme along x; default: a criterion's best along the design axis"),
    "optimum": ("NAME|false", "the reduction whose limits and best point a map shows; default: its own"),
    "points": ("N", "compute a config's ranges afresh, on N points between their limits"),
    "title": ("TEXT", "shown as it is typed"),
    "table": ("NAME[,NAME]", "list these under the picture, with a row for each mark"),
    "units": ("US|SI", "show every quantity in these units, unless --unit says otherwise"),
    "cmap": ("NAME", "one of Matplotlib's colour maps"),
    "size": ("WIDTH[,HEIGHT]", "the file's exact size, as in 90mm,65mm"),
    "dpi": ("N", "pixels an inch; default: 200, or 300 with --size"),
    "font_size": ("POINTS", "default: 9.5, or with --size the largest of 8, 7 and 6 that fits"),
    "fixed": ("true|false|NAME[,NAME]", "the fixed inputs that are stated under the picture"),
}
_LISTS = {
    "levels": ("[NAME=]A,B,...", "the values of the contours, or about how many"),
    "mark": ("LABEL:AXIS=VALUE,...", "name a point"),
    "style": ("NAME|FILE", "a Matplotlib style"),
}
_TABLES = {
    "sel": ("AXIS=VALUE", "hold an axis at a value, or keep several with commas"),
    "scale": ("NAME=log|linear", "in place of the cube's own scale"),
    "limits": ("NAME=LOW,HIGH", "the range that is shown"),
    "unit": ("NAME=UNIT", "show an output or an input in this unit"),
    "rename": ("NAME=WORDS", "show a name or a label as these words"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "With no variable, a config's [[plot]] sections are drawn, unless an option describes a picture. "
        "--output, --size, --dpi, --font-size, --style, --letters, --fixed, --rename, --unit and --units "
        "apply to them."
    )
    parser.add_argument("source", metavar="CONFIG_OR_STORE")
    parser.add_argument("variable", nargs="*", metavar="VARIABLE", help="default: the first criterion")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="a .png, .svg, .pdf, .eps or .tiff, or a folder; default: the source's name",
    )
    for key, (metavar, text) in _NAMES.items():
        parser.add_argument(f"--{key.replace('_', '-')}", metavar=metavar, help=text)
    for key, (metavar, text) in (_TABLES | _LISTS).items():
        parser.add_argument(f"--{key}", metavar=metavar, action="append", help=f"{text}; may be repeated")
    parser.add_argument(
        "--lines",
        metavar="NAME|CONSTRAINT",
        action="append",
        nargs="?",
        const=True,
        help="labelled contours of the map's own variable or of another, or a boundary such as "
        '"duty >= 200 kW"; may be repeated',
    )
    parser.add_argument("--partial", action="store_true", help="draw an unfinished store, with its gaps")
    parser.add_argument("--letters", action="store_const", const=True, help="head the panels (a), (b), ...")


def main(args: argparse.Namespace) -> None:
    keys = _keys(args)
    if args.output is not None and not _is_folder(args.output):
        picture_format(args.output)

    from hxsweep._cubes.subject import read_subject
    from hxsweep._plot.plotting import choose_specs, draw

    try:
        subject = read_subject(args.source, args.partial)
    except IncompleteCubeError as error:
        raise InputError(str(error).replace("partial=True", "--partial")) from None
    specs = choose_specs(subject.cube, subject.plots, keys)
    paths = _paths(specs, subject.name, args.output)
    with contextlib.ExitStack() as files:  # no picture appears unless all of them do
        for number, (spec, path) in enumerate(zip(specs, paths, strict=True), 1):
            draft = files.enter_context(replacing(path))
            try:
                draft.write_bytes(draw(subject, spec).rendered(picture_format(path)))
            except InputError as error:
                raise InputError(f"plot {number}: {error}" if len(specs) > 1 else error) from None
    for path in paths:
        print(f"Wrote {path}")


def _keys(args: argparse.Namespace) -> dict[str, Any]:
    keys = {key: getattr(args, key) for key in (*_NAMES, "style", "letters")}
    keys |= {key: read_assignments(getattr(args, key), f"--{key}") for key in _TABLES}
    heights = [word for word in args.variable if args.size and word[:1].isdigit()]  # --size 90mm 65mm
    keys["size"] = args.size and ",".join([args.size, *heights])
    keys["variable"] = ",".join(word for word in args.variable if word not in heights) or None
    keys["lines"] = args.lines and [item for word in args.lines for item in items_of(word)]
    levels = (word if "=" in word else f"{VARIABLE}={word}" for word in args.levels or ())
    keys["levels"] = read_assignments(levels, "--levels")
    keys["mark"] = dict(map(_mark, args.mark or ()))
    return {key: None if value == {} else value for key, value in keys.items()}


def _mark(word: str) -> tuple[str, dict[str, str]]:
    label, _, point = word.rpartition(":")
    if not label:
        raise InputError(f"--mark takes LABEL:AXIS=VALUE,..., as in a:ntu=2,c_ratio=1, not {shown(word)}")
    return label, read_assignments(point.split(","), "--mark")


def _is_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(output)  # noqa: PTH112


def _paths(specs: Sequence[PlotSpec], name: str, output: str | None) -> list[Path]:
    """Several pictures under one name are numbered from 1."""
    numbers = [f"_{number}" for number in range(1, len(specs) + 1)] if len(specs) > 1 else [""]
    if output is not None and not _is_folder(output):
        return [Path(output).with_stem(Path(output).stem + number) for number in numbers]
    own = [spec.output or f"{name}{number}.png" for spec, number in zip(specs, numbers, strict=True)]
    paths = [Path(output, Path(each).name) if output else Path(each) for each in own]
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise InputError(f"two plots would be written to {twice[0]}; give each its own output")
    return paths
