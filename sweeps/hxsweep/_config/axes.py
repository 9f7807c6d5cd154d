"""The axes of a grid. A spaced axis is never held whole: its values are made on demand."""

from __future__ import annotations

import decimal
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._declaring.values import check_range, named, read_label, read_number, read_numbers
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, match_name, shown

MOST_VALUES = 10**8
_MOST_SPELLED_OUT = 10_000  # a longer list stands in a cube's config as a digest


def plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def digest_of(values: NDArray[Any]) -> str:
    content = values.tobytes() if values.dtype.kind == "f" else "\0".join(values.tolist()).encode()
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True, eq=False)
class Listed:
    """An axis of explicit numbers or labels."""

    values: NDArray[Any]

    def __len__(self) -> int:
        return len(self.values)

    def take(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return self.values[indices]

    def describe(self) -> Any:
        if len(self) > _MOST_SPELLED_OUT:
            return {"num": len(self), "sha256": digest_of(self.values)}
        return [plain(value) for value in self.values.tolist()]


@dataclass(frozen=True)
class Spaced:
    """Evenly spaced numbers, each the double nearest to its exact value.

    So the axis holds the very 0.3 or 0.01 that a user would type, and has the same bits on every
    machine. NumPy's `linspace` and `geomspace` do neither.
    """

    start: float
    stop: float
    num: int
    scale: str = "linear"

    def __len__(self) -> int:
        return self.num

    def describe(self) -> Any:
        return {"start": self.start, "stop": self.stop, "num": self.num, "scale": self.scale}

    def take(self, indices: NDArray[np.intp]) -> Array:
        values = self._geometric(indices) if self.scale == "log" else self._arithmetic(indices)
        return np.where(indices == self.num - 1, self.stop, np.where(indices == 0, self.start, values))

    @cached_property
    def _whole_numbers(self) -> tuple[int, int, int]:
        """(a, b, d) such that value i is (a + b·i)/d, reading the ends as the decimals they print as."""
        start = Fraction(repr(self.start))
        step = (Fraction(repr(self.stop)) - start) / (self.num - 1)
        scale = math.lcm(start.denominator, step.denominator)
        return int(start * scale), int(step * scale), scale

    def _arithmetic(self, indices: NDArray[np.intp]) -> Array:
        first, step, scale = self._whole_numbers
        if max(abs(first) + abs(step) * self.num, scale) < 2**53:
            return (first + step * indices) / scale
        return self.start + indices * (step / scale)  # the ends were not short decimals

    @cached_property
    def _powers(self) -> tuple[Array, Array]:
        """Value i is coarse[i // m]·fine[i % m], each factor held as the sum of two doubles."""
        with decimal.localcontext(decimal.Context(prec=45)):
            start = decimal.Decimal(repr(self.start))
            ratio = ((decimal.Decimal(repr(self.stop)) / start).ln() / (self.num - 1)).exp()
            count = math.isqrt(self.num - 1) + 1
            tables = []
            for value, factor in [(start, ratio**count), (decimal.Decimal(1), ratio)]:
                rows = []
                for _ in range(count):
                    mantissa, exponent = math.frexp(min(max(float(value), -1e308), 1e308))
                    head = math.ldexp(round(mantissa * 2**26), exponent - 26)  # two heads multiply exactly
                    rows.append((head, float(value - decimal.Decimal(head))))
                    value *= factor
                tables.append(np.array(rows).T)
        return tables[0], tables[1]

    def _geometric(self, indices: NDArray[np.intp]) -> Array:
        coarse, fine = self._powers
        high, low = np.divmod(indices, fine.shape[1])
        (a, a_rest), (b, b_rest) = coarse[:, high], fine[:, low]
        return a * b + (a * b_rest + a_rest * (b + b_rest))


def all_values(axis: Any) -> NDArray[Any]:
    return axis.take(np.arange(len(axis)))


def read_axis(variable: Variable, raw: Any) -> Listed | Spaced:
    """An axis from a list, an array, or a table of start, stop, and num or step."""
    if isinstance(raw, Mapping) and "sha256" in raw:
        raise InputError(
            f"{variable.name}: a cube's config holds only the digest of so long a list; "
            f"put the cube's {variable.name} coordinate in its place"
        )
    if isinstance(raw, Mapping):
        return _read_spaced(
            variable, named(raw, ("start", "stop", "num", "step", "scale"), f"{variable.name} key")
        )
    if isinstance(raw, str) or not hasattr(raw, "__len__") or getattr(raw, "ndim", 1) == 0:
        raw = [raw]
    _check_length(variable, len(raw[: MOST_VALUES + 1] if isinstance(raw, range) else raw))  # len overflows
    if variable.is_text:
        values = np.array([read_label(variable, label) for label in np.asarray(raw, object).tolist()], object)
    else:
        values = np.array(read_numbers(variable, raw))
    if values.ndim != 1:
        raise InputError(f"{variable.name}: a grid axis must be a flat list")
    ordered = np.sort(values)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        raise InputError(
            f"{variable.name}: the axis has the duplicate value {shown(repeated[:1].tolist()[0])}"
        )
    return Listed(values)


def _check_length(variable: Variable, length: float) -> None:
    if length < 1:
        raise InputError(f"{variable.name}: the axis is empty")
    if length > MOST_VALUES:
        raise InputError(f"{variable.name}: the axis has too many values; the limit is {MOST_VALUES:,}")


def _read_spaced(variable: Variable, spec: dict[str, Any]) -> Listed | Spaced:
    name = variable.name
    if variable.is_text:
        raise InputError(f"{name} takes a list of labels, not a range")
    if not {"start", "stop"} <= spec.keys() or ("num" in spec) == ("step" in spec):
        raise InputError(f"{name}: a range needs start, stop, and either num or step")
    scale = match_name(spec.get("scale", "linear"), ("linear", "log"), f"{name} scale")
    start, stop = (read_number(variable, spec[end]) for end in ("start", "stop"))
    if scale == "log" and (start == 0 or stop == 0 or (start < 0) != (stop < 0)):
        raise InputError(f"{name}: a log axis cannot reach or cross zero")
    check_range(variable, np.array([start, stop]))
    if not math.isfinite(stop - start):
        raise InputError(f"{name}: a range must have finite ends; put inf in a list")
    if "step" in spec and scale == "log":
        raise InputError(f"{name}: a log axis takes num, not step")
    num = spec["num"] if "num" in spec else _count_steps(variable, start, stop, spec["step"])
    if isinstance(num, bool) or not isinstance(num, int | float | np.integer) or num % 1:
        raise InputError(f"{name}: num must be a whole number, not {shown(num)}")
    _check_length(variable, float(min(num, 10 * MOST_VALUES)))
    if num == 1:
        if start != stop:
            raise InputError(f"{name}: one value cannot include both ends; raise num, or fix the input")
        return Listed(np.array([start]))
    spacing = abs(stop - start) / max(abs(start), abs(stop), 1e-300) / (num - 1)
    if spacing < 2.3e-16:
        raise InputError(f"{name}: start and stop are too close, so the axis would have duplicate values")
    axis = Spaced(start, stop, int(num), scale)
    check_range(variable, axis.take(np.arange(min(len(axis), 64))))  # catches fractions of a whole number
    return axis


def _count_steps(variable: Variable, start: float, stop: float, raw: object) -> int:
    step = read_number(variable, raw, difference=True)
    if not (0 < abs(step) < math.inf and (steps := (stop - start) / step) >= 0):
        raise InputError(f"{variable.name}: a step of {step:g} does not lead from {start:g} to {stop:g}")
    _check_length(variable, steps + 1)
    if abs(steps - round(steps)) > 1e-6:
        end, count = f"{start + step * math.floor(steps):.12g}", max(round(steps), 1) + 1
        raise InputError(
            f"{variable.name}: a step of {step:g} does not divide {start:g} to {stop:g}, and both ends are "
            f"included. To stop at {end}, write stop = {end}; to keep the ends, write num = {count} for step"
        )
    return round(steps) + 1
