"""`hxsweep compare`."""

from __future__ import annotations

import argparse

from hxsweep._cubes.loading import read_assignments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="CONFIG_OR_STORE")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: the source's name with .html")
    parser.add_argument(
        "--criteria",
        metavar="A,B",
        help="A=min or A=max says which way is better; default: the cube's principal ones",
    )
    parser.add_argument("--along", metavar="AXIS", help="the design axis, in place of the model's")
    parser.add_argument("--over", metavar="AXIS", help="the labels that are ranked, in place of arrangement")
    parser.add_argument(
        "--sel",
        metavar="AXIS=VALUE",
        action="append",
        help="hold an axis at a value, or keep several with commas; may be repeated",
    )


def main(args: argparse.Namespace) -> None:
    sel = read_assignments(args.sel)

    from hxsweep._compare.comparing import publish
    from hxsweep._compare.findings import findings, omissions
    from hxsweep._compare.study import plan_study
    from hxsweep._cubes.subject import read_subject

    subject = read_subject(args.source)
    study = plan_study(subject.cube, args.criteria, args.along, sel, args.over)
    output = f"{subject.name}.html" if args.output is None else args.output
    result = publish(study, subject.name, output, progress=True)
    print(*findings(study, result), *omissions(study, result), f"Wrote {output}", sep="\n")
