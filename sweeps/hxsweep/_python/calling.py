"""Calls a Python function at many points: the slow road, kept close to the speed of a plain loop."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hxkernels._graph import Array, reason
from hxsweep._messages.errors import InputError, shown
from hxsweep._python.blame import blame
from hxsweep._python.nests import Nest
from hxsweep._python.processes import Processes

_LOCK = threading.RLock()  # such a function, CoolProp's for one, is rarely safe on threads
_REMEMBERED = 2**20  # points of one function; about 200 MB
_ON_TRIAL = 4096  # points that are remembered before it is known whether that pays
_WORTH_REMEMBERING = 2e-5  # seconds for a call
_SLICE_SECONDS = 0.1


class Caller:
    """`function` as one of plain floats, which fill the places of the traced numbers in `arguments`.

    `arguments` is a nest of (positional, keywords), and `returned` that of the function's result.
    A ValueError or an ArithmeticError makes a point NaN, and any other exception ends the run. But if it
    `reports_failure`, every exception makes a point NaN, and one more result is 0, or else that NaN.
    """

    notice = ""  # for the user, unless it was the user's own choice

    def __init__(
        self, function: Callable[..., Any], arguments: Nest, returned: Nest, reports_failure: bool = False
    ) -> None:
        self.function, self.arguments, self.returned = function, arguments, returned
        self.reports_failure, self.results = reports_failure, returned.size + reports_failure
        self.name = name_of(function)
        self.forget()

    def forget(self) -> None:
        with _LOCK:
            self.failure: str | None = None  # the first exception
            self.has_answered = False
            self._answers: dict[bytes, Any] = {}
            self._calls = self._hits = 0
            self._seconds = 0.0
            self._processes = Processes(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Caller, (self.function, self.arguments, self.returned, self.reports_failure)

    def __call__(self, points: Array) -> Array:
        """A row for each result, from a row for each argument. A NaN argument passes on its reason."""
        gaps = np.isnan(points)
        if not gaps.any():
            return self._remembering(points)
        answers = np.empty((self.results, points.shape[1]))
        answers[:] = points[gaps.argmax(axis=0), np.arange(points.shape[1])]
        whole = ~gaps.any(axis=0)
        answers[:, whole] = self._remembering(points[:, whole])
        return answers

    def remembered(self, given: Any) -> list[float] | None:
        """The answer to these (positional, keywords), if they are of this call and have had one."""
        try:
            point = np.array(self.arguments.leaves_of(given), float)
            known = self._answers[point.tobytes()] if self.arguments.filled(point) == given else None
        except (TypeError, ValueError, LookupError):
            return None
        return None if known is None or np.isnan(known).any() else known

    def _remembering(self, points: Array) -> Array:
        """Each distinct point is computed once, unless looking it up has proved to cost more than that."""
        if not points.shape[1]:
            return np.empty((self.results, 0))
        if not len(points):
            return self.at(points)
        if self._calls < _ON_TRIAL < points.shape[1] // 2:
            parts = points[:, :_ON_TRIAL], points[:, _ON_TRIAL:]
            return np.hstack([self._remembering(part) for part in parts])
        is_quick = self._seconds < _WORTH_REMEMBERING * self._calls
        if self._calls >= _ON_TRIAL and is_quick and self._hits < self._calls / 4:
            return self._computed(points)
        keys = np.ascontiguousarray(points.T).view(f"V{8 * len(points)}").ravel().tolist()  # −0 is not 0
        # Until other processes share the work, one thread looks and computes while the others wait.
        with contextlib.nullcontext() if self._processes.are_working else _LOCK:
            if len(self._answers) >= _REMEMBERED:
                self._answers = {}
            known = self._answers
            new = {key: place for place, key in enumerate(keys) if key not in known}
            self._hits += len(keys) - len(new)
            if new:
                known.update(zip(new, self._computed(points[:, list(new.values())]).T.tolist(), strict=True))
        return np.array([known[key] for key in keys]).T

    def _computed(self, points: Array) -> Array:
        """Here, a slice at a time, until it is clear that other processes would be quicker."""
        done, parts = 0, []
        while done < points.shape[1]:
            each, left = self._seconds / max(self._calls, 1), points.shape[1] - done
            part = self._processes.answers(points[:, done:], each * left, self._seconds)
            if part is None:
                count = max(int(_SLICE_SECONDS / each), 1) if each else 1
                with _LOCK:
                    began = time.perf_counter()
                    part = self.at(points[:, done : done + min(count, 8 * self._calls + 16)])
                    self._seconds += time.perf_counter() - began
                    self._calls += part.shape[1]
            parts.append(part)
            done += part.shape[1]
        answers = parts[0] if len(parts) == 1 else np.hstack(parts)
        self.has_answered = self.has_answered or not np.isnan(answers[: self.returned.size]).all()
        return answers

    def at(self, points: Array) -> Array:
        """The function at each of the points, in this process."""
        results: list[Any] = []
        failures: dict[int, float] = {}
        calls = self.arguments.calls(self.function, points)
        while len(results) < points.shape[1]:
            try:
                with np.errstate(all="ignore"):
                    results.extend(calls)  # what was computed before an exception stays
            except (Exception, SystemExit) as error:
                if not (self.reports_failure or isinstance(error, ValueError | ArithmeticError)):
                    raise InputError(self._described(error, points[:, len(results)])) from error
                self.failure = self.failure or self._described(error, points[:, len(results)])
                failures[len(results)] = reason(f"{self.name} raised {type(error).__name__}")
                results.append(None)
        return self._numbers(results, failures)

    def _numbers(self, results: list[Any], failures: dict[int, float]) -> Array:
        answers, size = np.zeros((self.results, len(results))), self.returned.size
        good: Any = slice(None)
        if failures:
            answers[:, list(failures)] = list(failures.values())
            good = [place for place in range(len(results)) if place not in failures]
            results = [results[place] for place in good]
        if results:
            numbers = self.returned.numbers_of_all(results)
            answers[:size, good] = (
                np.transpose([*map(self._numbers_of, results)]) if numbers is None else numbers
            )
        return answers

    def _numbers_of(self, result: Any) -> Sequence[float]:
        if result is None:
            return [reason(f"{self.name} returned None")] * self.returned.size
        try:
            values = self.returned.leaves_of(result)
            if any(isinstance(each, str) for each in values):
                raise TypeError
            return [self._real(each) for each in values]
        except (TypeError, ValueError, LookupError, AttributeError):
            if self.reports_failure:
                return [
                    reason(f"{self.name} returned a result of another length or kind")
                ] * self.returned.size
            raise InputError(f"{self.name} returned {shown(result)}, not {self.returned}") from None

    def _real(self, value: Any) -> float:
        if value is None or isinstance(value, complex | np.complexfloating):
            return reason(f"{self.name} returned {'None' if value is None else 'a complex number'}")
        return float(np.reshape(value, ()) if isinstance(value, np.ndarray) else value)

    def _described(self, error: BaseException, point: Array) -> str:
        return f"{blame(self.name, error)} (in {self.name} at {', '.join(f'{each:.6g}' for each in point)})"


def name_of(function: Any) -> str:
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))
