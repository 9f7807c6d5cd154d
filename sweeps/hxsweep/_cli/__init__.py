"""The command line. Each command is a module with `add_arguments` and `main`, imported only if chosen."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from hxsweep._cli.pairs import one_pair_each
from hxsweep._messages.errors import InputError, InputWarning, RunError, match_name
from hxsweep._messages.version import __version__

COMMANDS = {
    "run": "compute a config's cube, or what is missing of it",
    "plan": "show shapes, chunks, bytes and memory without computing",
    "init": "print a commented config that runs as it is",
    "models": "list the models, or show one model's inputs and outputs",
    "eval": "evaluate one point, or each row of a table",
    "fit": "fit a model's parameters to a table of measurements",
    "verify": "read every chunk of a cube, and name what is missing or damaged",
    "plot": "draw curves and maps",
    "view": "explore a config or a cube in the browser",
    "compare": "write a report that compares the criteria of merit",
    "export": "write a slice as CSV, a workbook or netCDF",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 is success, 2 bad input, and 1 any other failure."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a wall-time limit acts as Ctrl-C
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _WarningPrinter()
            status = _run(words)
            sys.stdout.flush()
            return status
    except InputError as error:
        return _fail(error, 2)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError) as error:
        return _fail(error, 1)
    except KeyboardInterrupt:
        kept = "; what was stored is kept, and the same command continues from there"
        return _fail("interrupted" + kept * (words[:1] == ["run"] or "--repair" in words), 1)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if not words or words[0].startswith("-"):
        listing = "\n".join(f"  {name:9}{summary}" for name, summary in COMMANDS.items())
        top = _Parser(
            prog="hxsweep",
            usage="hxsweep COMMAND [options]",
            description=f"Maps heat exchanger performance over very large grids.\n\ncommands:\n{listing}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        top.add_argument("--version", action="version", version=f"hxsweep {__version__}")
        top.parse_args(words)
        top.error(f"name a command: {', '.join(COMMANDS)}")
    name = match_name(words[0], COMMANDS, "command")
    command = importlib.import_module(f"hxsweep._cli.{name}")
    parser = _Parser(
        prog=f"hxsweep {name}",
        description=f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}.",
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    return int(command.main(parser.parse_intermixed_args(one_pair_each(words[1:]))) or 0)


def _fail(message: object, status: int) -> int:
    print(f"hxsweep: error: {message}", file=sys.stderr)
    return status


class _WarningPrinter:
    """Prints each warning once, as a plain line."""

    def __init__(self) -> None:
        self.seen: set[str] = set()

    def __call__(self, message: Any, *details: Any, **more: Any) -> None:
        if str(message) not in self.seen:
            self.seen.add(str(message))
            print(f"hxsweep: warning: {message}", file=sys.stderr)
