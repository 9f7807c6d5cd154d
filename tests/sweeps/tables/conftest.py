import csv
import io
from pathlib import Path
from typing import NamedTuple

import pytest


class Answered(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    def column(self, name, kind=str):
        return [kind(row[name]) for row in self.rows]


@pytest.fixture
def cases(cli):
    """Saves a table and runs `hxsweep eval` on it."""

    def call(content, *words):
        Path("cases.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return Answered(*cli("eval", *words, "--cases", "cases.csv"))

    return call
