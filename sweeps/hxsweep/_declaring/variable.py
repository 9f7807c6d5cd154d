"""An input or an output of a model, and the values that it may take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Literal, NamedTuple

from hxsweep._units.levels import named_level
from hxsweep._units.meaning import Meaning, meaning_of_unit


class Range(NamedTuple):
    """The values that an input may take. Infinity is allowed only if `infinite` is set."""

    low: float = -inf
    high: float = inf
    open_low: bool = False
    open_high: bool = False
    infinite: bool = False

    def holds(self, values: Any) -> Any:
        """Whether each value is inside; false for NaN."""
        open_low = self.open_low or (self.low == -inf and not self.infinite)
        above = values > self.low if open_low else values >= self.low
        closed = self.infinite or not (self.open_high or self.high == inf)
        return above & (values <= self.high if closed else values < self.high)

    def __str__(self) -> str:
        if self.high < inf and self.low > -inf and not (self.open_low or self.open_high):
            return f"from {self.low:g} to {self.high:g}"
        parts = []
        if self.low > -inf:
            parts.append(f"above {self.low:g}" if self.open_low else f"at least {self.low:g}")
        if self.high < inf:
            parts.append(f"below {self.high:g}" if self.open_high else f"at most {self.high:g}")
        if not parts:
            return "any number" if self.infinite else "finite"
        return " and ".join(parts) + (", or inf" if self.infinite else "")


POSITIVE = Range(0, open_low=True)
NON_NEGATIVE = Range(0)
FRACTION = Range(0, 1)
ANYTHING = Range(infinite=True)
"""That of a user's input, unless it is declared. As with NumPy, NaN and −0 are let through."""


@dataclass(frozen=True)
class Variable:
    """An input or output. Validation, cube attributes, help, plots and the docs all read this.

    `unit` is as pint reads it, or empty if it is not known; `symbol` is Matplotlib mathtext without
    the dollars. `canonical` makes the variable free text: it returns the text's standard spelling
    or raises InputError. A function gets text as it is, with one trace for each, unless it is
    `coded`: it is then a traced number, the label's place in `labels`.
    """

    name: str
    long_name: str
    symbol: str = ""
    unit: str = "1"
    range: Range = field(default_factory=Range)
    labels: tuple[str, ...] = ()
    canonical: Callable[[str], str] | None = None
    dtype: Literal["float", "int", "bool"] = "float"
    difference: bool = False  # of temperatures: 5 degC is then 5 K
    better: Literal["more", "less"] | None = None  # set on criteria of merit
    default: float | str | None = None
    assumed: bool = False  # the default is ours, not the source's
    coded: bool = False
    optional: bool = False  # the function gets None if it is not given
    selects: bool = False  # the function gets its real value, which may select code
    worked_out: Meaning | None = None  # from its formula; it says more than a unit can

    @property
    def meaning(self) -> Meaning:
        if self.is_text or self.dtype == "bool":
            return Meaning()
        if self.worked_out or self.unit or self.difference:
            return self.worked_out or meaning_of_unit(self.unit, self.difference)
        return Meaning(level=None if (level := named_level(self.name)) is None else float(level))

    @property
    def is_text(self) -> bool:
        return bool(self.labels or self.canonical)

    def defaults_to(self, value: float | str, assumed: bool = False) -> Variable:
        return replace(self, default=value, assumed=assumed)

    def attributes(self) -> dict[str, Any]:
        """What the variable carries in a cube."""
        optional = {"symbol": self.symbol, "better": self.better}
        optional["units_metadata"] = "temperature: difference" * self.difference  # CF's wording
        return {"units": self.unit, "long_name": self.long_name} | {k: v for k, v in optional.items() if v}
