"""Progress on standard error: a bar on a terminal, and now and then a plain line in a batch log."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

_FIRST_LINE, _LONGEST_GAP = 10.0, 600.0  # seconds; the gap between lines grows from one to the other


def duration_text(seconds: float) -> str:
    for unit, length in [("days", 86400), ("h", 3600), ("min", 60)]:
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{float(f'{seconds:.2g}'):g} s"


class Progress:
    def __init__(self, points: float, shown: bool, waiting: Callable[[], str] = str) -> None:
        self.waiting = waiting  # why workers have not come
        self.estimate: Callable[[], float] | None = None  # of the seconds that it all takes
        self.note = ""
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
        if self.shown and self.estimate and not self.done and not note and elapsed >= _FIRST_LINE:
            self._say_estimate(self.estimate)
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

    def _say_estimate(self, estimate: Callable[[], float]) -> None:
        """Once, if no task has ended yet to give a rate. A short run thus never pays for the trial."""
        self.estimate, seconds = None, estimate()
        if seconds > _FIRST_LINE:
            line = f"From a few points, this will take about {duration_text(seconds)}"
            (self.bar.write if self.bar is not None else print)(line, file=sys.stderr)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
