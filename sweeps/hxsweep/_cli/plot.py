"""`hxsweep plot`."""

from __future__ import annotations

import argparse
import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from hxsweep._config.plots import KINDS, PlotSpec, picture_format
from hxsweep._cubes.loading import read_assignments, replacing
from hxsweep._messages.errors import InputError

_NAMES = {
    "kind": ("KIND", f"{', '.join(KINDS)}; default: what suits the axes"),
    "x": ("NAME", "the axis across; for curves, an output will do too"),
    "y": ("AXIS", "the axis up a map"),
    "hue": ("AXIS[,AXIS]", "a curve for each value: the first axis sets the colour, the second the dashes"),
    "facet": ("AXIS[,AXIS]", "a panel for each value: with two axes, rows and then columns"),
    "over": ("AXIS", "the contenders of a winner map"),
    "ridge": ("min|max|none", "mark this extreme along x; default: a criterion's best along the design axis"),
    "title": ("TEXT", "shown as it is typed"),
}
_TABLES = {
    "sel": ("AXIS=VALUE", "hold an axis at a value, or keep several with commas"),
    "scale": ("NAME=log|linear", "in place of the cube's own scale"),
    "limits": ("NAME=LOW,HIGH", "the range that is shown"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no variable and no option but --output, a config's [[plot]] sections are drawn."
    parser.add_argument("source", metavar="CONFIG_OR_STORE")
    parser.add_argument("variable", nargs="*", metavar="VARIABLE", help="default: the first criterion")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a .png, .svg or .pdf, or a folder; default: the source's name"
    )
    for key, (metavar, text) in _NAMES.items():
        parser.add_argument(f"--{key}", metavar=metavar, help=text)
    for key, (metavar, text) in _TABLES.items():
        parser.add_argument(f"--{key}", metavar=metavar, action="append", help=f"{text}; may be repeated")


def main(args: argparse.Namespace) -> None:
    keys = {"variable": ",".join(args.variable) or None} | {key: getattr(args, key) for key in _NAMES}
    keys |= {key: read_assignments(getattr(args, key), f"--{key}") or None for key in _TABLES}
    if args.output is not None and not _is_folder(args.output):
        picture_format(args.output)

    from hxsweep._cubes.subject import read_subject
    from hxsweep._plot.plotting import choose_specs, draw
    from hxsweep._plot.style import rendered

    subject = read_subject(args.source)
    specs = choose_specs(subject.cube, subject.plots, keys)
    paths = _paths(specs, subject.name, args.output)
    with contextlib.ExitStack() as files:  # no picture appears unless all of them do
        for number, (spec, path) in enumerate(zip(specs, paths, strict=True), 1):
            draft = files.enter_context(replacing(path))
            try:
                draft.write_bytes(rendered(draw(subject.cube, spec, subject.sweep), picture_format(path)))
            except InputError as error:
                raise InputError(f"plot {number}: {error}" if len(specs) > 1 else error) from None
    for path in paths:
        print(f"Wrote {path}")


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
