"""`hxsweep models`."""

from __future__ import annotations

import argparse
import textwrap

from hxsweep._declaring.describing import allowed_text, better_text, default_text, unit_text
from hxsweep._messages.columns import columns
from hxsweep._models import MODELS, find_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", help="the model to show; without it, all are listed")


def main(args: argparse.Namespace) -> None:
    if args.model is None:
        print(columns(((name, find_model(name).summary) for name in MODELS), indent=""))
        return
    model = find_model(args.model)
    long = [each for each in model.inputs if len(allowed_text(each)) > 30]
    inputs = [
        (
            each.name,
            unit_text(each),
            default_text(each),
            "see below" if each in long else allowed_text(each),
            each.long_name,
        )
        for each in model.inputs
    ]
    outputs = [(each.name, unit_text(each), each.long_name, better_text(each)) for each in model.outputs]
    print(f"{model.name}: {model.summary}\n")
    print(columns([("input", "unit", "default", "allowed", "meaning"), *inputs]), end="\n\n")
    for each in long:
        print(
            textwrap.fill(
                f"{each.name}: {allowed_text(each)}", 100, initial_indent="  ", subsequent_indent="    "
            ),
            end="\n\n",
        )
    print(columns([("output", "unit", "meaning", ""), *outputs]))
