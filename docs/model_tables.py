"""Writes each model's inputs and outputs, from its declaration, between the markers in docs/models/."""

from __future__ import annotations

import re
from pathlib import Path

from hxsweep._declaring.describing import allowed_text, better_text, default_text, unit_text
from hxsweep._models import find_model
from hxsweep._models.variables import ARRANGEMENT

PAGES = Path(__file__).parent / "models"


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |".replace("*", r"\*") for cells in lines)


def _tables(name: str) -> str:
    model = find_model(name)
    inputs = []
    for each in model.inputs:
        any_arrangement = each.labels == ARRANGEMENT.labels
        allowed = "[any](exchanger.md#arrangements)" if any_arrangement else allowed_text(each)
        inputs.append([f"`{each.name}`", each.long_name, unit_text(each), allowed, default_text(each)])
    outputs = [
        [f"`{each.name}`", each.long_name, unit_text(each), better_text(each)] for each in model.outputs
    ]
    return "\n\n".join(
        [
            _table(["Input", "Meaning", "Unit", "Allowed", "Default"], inputs),
            _table(["Output", "Meaning", "Unit", "As a criterion"], outputs),
        ]
    )


def filled(text: str) -> str:
    return re.sub(
        r"<!-- model: (\w+) -->.*?<!-- end -->",
        lambda found: f"<!-- model: {found[1]} -->\n{_tables(found[1])}\n<!-- end -->",
        text,
        flags=re.S,
    )


if __name__ == "__main__":
    for page in PAGES.glob("*.md"):
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
