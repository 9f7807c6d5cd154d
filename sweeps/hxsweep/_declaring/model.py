"""What a model is made of: variables, and steps that compute some of them from others."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, Literal, NamedTuple

from hxkernels._dialect.formula import Formula


class Range(NamedTuple):
    """The values that an input may take. Infinity is allowed only if `infinite` is set."""

    low: float = -inf
    high: float = inf
    open_low: bool = False
    open_high: bool = False
    infinite: bool = False

    def holds(self, values: Any) -> Any:
        """Whether each value is inside; false for NaN."""
        above = values > self.low if self.open_low or self.low == -inf else values >= self.low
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
        return (" and ".join(parts) or "finite") + (", or inf" if self.infinite else "")


POSITIVE = Range(0, open_low=True)
NON_NEGATIVE = Range(0)
FRACTION = Range(0, 1)


@dataclass(frozen=True)
class Variable:
    """An input or output. Validation, cube attributes, help, plots and the docs all read this.

    `unit` is as pint reads it, `symbol` is Matplotlib mathtext without the dollars. A formula gets
    a label as its place in `labels`. `canonical` makes the variable free text: it returns the
    text's standard spelling or raises InputError, and only a `Switch` can read it.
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

    @property
    def is_text(self) -> bool:
        return bool(self.labels or self.canonical)

    def defaults_to(self, value: float | str, assumed: bool = False) -> Variable:
        return replace(self, default=value, assumed=assumed)

    def attributes(self) -> dict[str, Any]:
        """What the variable carries in a cube."""
        optional = {"symbol": self.symbol, "better": self.better}
        return {"units": self.unit, "long_name": self.long_name} | {k: v for k, v in optional.items() if v}


class Step(NamedTuple):
    """Computes the values named `gives` from those named `needs`; a float in `needs` is a constant."""

    gives: tuple[str, ...]
    formula: Formula[..., Any]
    needs: tuple[str | float, ...]


class Table(NamedTuple):
    """Calls Python once for each distinct combination of `needs`, for a 1-D float64 array.

    Formulas receive the array's address and read it with `lookup`. `function` should be memoised.
    """

    gives: tuple[str]
    function: Callable[..., Any]
    needs: tuple[str | float, ...]


class Switch(NamedTuple):
    """Steps that depend on the labels of the inputs named `on`. Every label gives the same outputs."""

    on: tuple[str, ...]
    steps: Callable[..., Sequence[Step | Table]]


def step(gives: str, formula: Formula[..., Any], /, **bound: str | float) -> Step:
    """A step whose formula's parameters name what it needs, unless `bound` says otherwise.

    `gives` holds one name for each result, separated by spaces.
    """
    names = tuple(gives.split())
    if len(names) != formula.results or not bound.keys() <= set(formula.parameters):
        raise TypeError(f"the step for {gives!r} does not fit {formula}")
    return Step(names, formula, tuple(bound.get(name, name) for name in formula.parameters))


@dataclass(frozen=True, eq=False)
class Model:
    """A declaration. The engine works out from the steps what each output depends on.

    Of two steps that give one name the later counts, and an input counts before either.
    `example` is what `hxsweep init` prints: lists and ranges go in the grid, the rest is fixed.
    `design_axis` is the input that makes the exchanger bigger, along which criteria are compared.
    """

    name: str
    summary: str
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    steps: tuple[Step | Table | Switch, ...]
    example: Mapping[str, Any]
    design_axis: str | None = None

    @cached_property
    def input(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.inputs}

    @cached_property
    def output(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.outputs}

    @cached_property
    def defaults(self) -> dict[str, float | str]:
        return {each.name: each.default for each in self.inputs if each.default is not None}

    @cached_property
    def switches(self) -> tuple[str, ...]:
        """The inputs whose label selects the code to run."""
        return tuple(dict.fromkeys(name for s in self.steps if isinstance(s, Switch) for name in s.on))

    def __reduce__(self) -> tuple[Any, ...]:
        from hxsweep._models import find_model

        return find_model, (self.name,)
