"""`hxsweep view`."""

from __future__ import annotations

import argparse

from hxsweep._view.serving import USUAL_PORT, serve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It listens on 127.0.0.1 only. From another machine, forward the same port with ssh -L."
    parser.add_argument("source", metavar="CONFIG_OR_STORE")
    parser.add_argument(
        "--port", type=int, metavar="N", help=f"default: {USUAL_PORT}, or any free one if that is in use"
    )


def main(args: argparse.Namespace) -> None:
    serve(args.source, args.port)
