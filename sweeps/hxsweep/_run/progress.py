"""Progress on standard error: a bar on a terminal, and now and then a plain line in a batch log."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

_FIRST_LINE, _LONGEST_GAP = 10.0, 600.0  # seconds; the gap between lines grows from one to the other


class Progress:
    def __init__(self, points: float, shown: bool, waiting: Callable[[], str] = str) -> None:
        self.waiting, self.note = waiting, ""
        self.total, self.done, self.shown = points, 0.0, shown
        self.began, self.next_line = time.monotonic(), _FIRST_LINE
        self.bar: Any = None
        if shown and sys.stderr.isatty():
            from tqdm import tqdm

            self.bar = tqdm(
                total=round(points), unit=" points", unit_scale=True, leave=False, dynamic_ncols=True
            )

    def advance(self, points: float) -> None:
        self.done += points
        elapsed = time.monotonic() - self.began
        if (note := self.waiting()) != self.note and self.bar is not None:
            self.bar.set_postfix_str(note)
        if note and not self.note and not self.done:
            self.next_line = min(self.next_line, max(elapsed, _FIRST_LINE))
        self.note = note
        if self.bar is not None:
            self.bar.update(min(round(self.done), self.bar.total) - self.bar.n)
        elif self.shown and elapsed >= self.next_line:
            self.next_line = elapsed + min(elapsed, _LONGEST_GAP)
            spent = timedelta(seconds=round(elapsed))
            line = f"{self.done / self.total:.1%} of {self.total:.3g} points after {spent}"
            if self.done:
                left = timedelta(seconds=round(elapsed * (self.total / self.done - 1)))
                line += f", {self.done / elapsed:.3g} points/s, {left} to go"
            print(f"{line}; {note}" if note else line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
