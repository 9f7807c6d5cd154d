"""What is to be fitted: the parameters, the readings and their uncertainties, checked and in SI units."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._declaring.dependence import choose_outputs, combinations, inputs_of, warn_of_ignored
from hxsweep._declaring.functions import given
from hxsweep._declaring.model import IN_RANGE, Model
from hxsweep._declaring.tracing import warn_of_notices
from hxsweep._declaring.values import (
    Coded,
    allowed,
    named,
    read_number,
    read_numbers,
    read_value,
    split_unit,
    with_unit,
)
from hxsweep._declaring.variable import ANYTHING, Variable
from hxsweep._messages.errors import InputError, InputWarning, match_name, shown, spelt
from hxsweep._sheets.cases import Cases, read_cases
from hxsweep._sheets.headers import SIGMA, known_outputs
from hxsweep._sheets.legend import KEYS as TABLE_KEYS
from hxsweep._sheets.legend import Legend, read_legend
from hxsweep._units.converting import convert
from hxsweep._units.levels import named_level
from hxsweep._units.meaning import meaning_of_unit, si_name

KEYS = ("data", "parameters", "fixed", "sigma", "bounds", "outputs", *TABLE_KEYS)
MOST_PARAMETERS = 100

_PERCENT = re.compile(r"\s*([\d.eE+-]+)\s*%\s*")


@dataclass(frozen=True)
class Problem:
    """`inputs` are columns or single values. `measured` and `sigma` have a value for each of the `rows`.

    `left_out` marks the rows that cannot be used, by the reason.
    """

    model: Model
    source: str
    rows: NDArray[np.intp]
    parameters: tuple[str, ...]
    start: Array
    bounds: tuple[Array, Array]
    inputs: Mapping[str, Array | Coded]
    outputs: Mapping[str, Variable]
    measured: Array
    sigma: Mapping[str, Array]
    left_out: Mapping[str, NDArray[np.bool_]]

    @property
    def uncertain_inputs(self) -> list[str]:
        return [name for name in self.sigma if name not in self.outputs]


def read_problem(base: Model, settings: Mapping[str, Any], is_typed: bool = False) -> Problem:
    """`settings` has the `KEYS`, which are the arguments of `hxsweep.fit`."""
    settings = {key: value for key, value in named(settings, KEYS, "key").items() if value is not None}
    what = f"{base.name} input"
    starts = named(settings.get("parameters", {}), base.input, what, "parameters")
    fixed = named(settings.get("fixed", {}), base.input, what, "fixed")
    if "data" not in settings:
        raise InputError("a fit needs `data`, the table of measurements")
    if not 1 <= len(starts) <= MOST_PARAMETERS:
        raise InputError(
            f"a fit takes 1 to {MOST_PARAMETERS} parameters, each with a first guess, as in c=0.2"
        )
    if both := [name for name in starts if name in fixed]:
        raise InputError(f"'{both[0]}' is both a parameter and fixed; keep one")
    table, legend, candidates = _read_table(base, settings, starts | fixed, is_typed)
    typed = {name: with_unit(raw, legend.units.get(name)) for name, raw in (starts | fixed).items()}
    columns = [name for name in table.given if name in base.input and name not in candidates]
    model = given(base, typed | {name: raw for name, raw in table.raw_values().items() if name in columns})
    columns += [name for name in model.elements if name in table.given]
    outputs = {
        name: _as_measured(candidates[name], table.given[name]) for name in candidates if name in table.given
    }
    if lacking := [
        name for name in candidates if name not in outputs and ("outputs" in settings or not outputs)
    ]:
        raise InputError(
            f"{table.source} has no column of measurements of {' or '.join(lacking[:8])}; name one "
            f"so, or write {legend.how('columns', 'HEADER', lacking[0])}. "
            f"Its columns are {', '.join(map(shown, table.headers[:60]))}"
        )
    if not outputs:
        raise InputError(f"{base.name} gives no number that could have been measured")
    values = table.inputs(model.input | outputs, [*columns, *outputs])
    inputs = {name: read_value(model.input[name], raw) for name, raw in (model.defaults | typed).items()}
    inputs |= {name: values[name] for name in columns}
    needed = _needed_inputs(model, inputs, list(outputs), list(starts), [*fixed, *columns])
    for doubt in table.doubts.values():
        warnings.warn(f"{table.source}: {doubt}", InputWarning, stacklevel=2)
    if idle := [name for name in legend.units if name not in table.given and name not in typed]:
        warnings.warn(f"the unit of {', '.join(idle)} has no effect", InputWarning, stacklevel=2)
    start = np.array([inputs.pop(name) for name in starts], float)
    bounds = _read_bounds(
        model, dict(zip(starts, start.tolist(), strict=True)), settings.get("bounds", {}), legend
    )
    variables = {name: model.input[name] for name in inputs if name in needed} | outputs
    sigma = _read_sigma(settings.get("sigma", {}), variables, outputs, inputs | values, table, legend)
    return Problem(
        model,
        table.source,
        table.rows,
        tuple(starts),
        start,
        bounds,
        {name: value for name, value in inputs.items() if name in needed or name in model.switches},
        outputs,
        np.array([values[name] for name in outputs], float),
        sigma,
        _faults(model, {name: values[name] for name in columns if name in needed or name in model.switches}),
    )


def _read_table(
    base: Model, settings: Mapping[str, Any], typed: Mapping[str, Any], is_typed: bool
) -> tuple[Cases, Legend, dict[str, Variable]]:
    """The table, what the user says of it, and the outputs that it may hold."""
    places = {}  # a column may say which element of an array each row has measured
    try:
        with warnings.catch_warnings(action="ignore"):
            traced = base if base.closed else given(base, typed)
            outputs, places = traced.output, {name: traced.input[name] for name in traced.elements}
    except InputError:  # the table has yet to tell which inputs are text
        outputs = known_outputs(base) or _outputs_after_a_look(base, settings, typed)
    outputs = {name: each for name, each in outputs.items() if each.dtype != "bool" and name != IN_RANGE}
    if "outputs" in settings:
        wanted = [settings["outputs"]] if isinstance(settings["outputs"], str) else settings["outputs"]
        outputs = {
            (name := match_name(each, outputs, f"{base.name} output")): outputs[name] for each in wanted
        }
    else:
        outputs = {name: each for name, each in outputs.items() if name not in base.input}
    variables = {**base.input, **places} | {
        name: replace(each, default=None, range=ANYTHING) for name, each in outputs.items()
    }
    spreads = [
        replace(each, name=SIGMA + name, difference=True, default=None) for name, each in variables.items()
    ]
    variables |= {each.name: each for each in spreads if not each.is_text and each.name not in variables}
    legend = read_legend(settings, variables, f"{base.name} input or output", is_typed)
    reader = replace(base, inputs=tuple(variables.values()), declared=(), closed=True)
    return read_cases(settings["data"], reader, typed, legend), legend, outputs


def _outputs_after_a_look(base: Model, settings: Mapping[str, Any], typed: Mapping[str, Any]) -> Any:
    columns = {key: each for key, each in settings.get("columns", {}).items() if spelt(key, base.input)}
    legend = read_legend({**settings, "columns": columns, "units": {}}, base.input, f"{base.name} input")
    with warnings.catch_warnings(action="ignore"):
        return given(base, {**typed, **read_cases(settings["data"], base, typed, legend).raw_values()}).output


def _as_measured(output: Variable, column: Any) -> Variable:
    """An output that declares no unit is taken to be in SI, if its column has a unit."""
    if isinstance(column, Coded):
        raise InputError(f"the column of {output.name} holds text, and no measurements")
    if (
        output.unit
        or (unit := split_unit(column)[1]) is None
        or (meaning := meaning_of_unit(unit)).dimension is None
    ):
        return output
    is_difference = meaning.is_temperature and (not meaning.level or named_level(output.name) is False)
    if meaning.zero and meaning.level and named_level(output.name) is None:
        message = f"{output.name} in {unit} is read as a temperature, in kelvin; give a difference in K"
        warnings.warn(message, InputWarning, stacklevel=2)
    return replace(output, unit=si_name(meaning.dimension), difference=output.difference or is_difference)


def _needed_inputs(
    model: Model, inputs: Mapping[str, Any], outputs: list[str], parameters: list[str], stated: list[str]
) -> frozenset[str]:
    for name in parameters:
        if (each := model.input[name]).is_text or each.selects or each.dtype != "float":
            raise InputError(f"{name} is not an ordinary number, so it cannot be fitted")
    labels = {
        name: value.labels if isinstance(value, Coded) else np.unique(value[np.isfinite(value)]).tolist()
        for name in model.switches
        if (value := inputs.get(name)) is not None
    }
    choose_outputs(model, outputs, inputs, labels)
    needed = frozenset().union(*(inputs_of(model, labels, name) for name in outputs))
    if idle := [name for name in parameters if name not in needed]:
        raise InputError(
            f"nothing that was measured ({', '.join(outputs)}) depends on the parameter {idle[0]}, "
            "so it cannot be fitted"
        )
    warn_of_notices(model, combinations(model, labels))
    warn_of_ignored(model, labels, stated, inputs)
    return needed


def _read_bounds(
    model: Model, starts: Mapping[str, float], raw: object, legend: Legend
) -> tuple[Array, Array]:
    """Those that are given, within the range that the model declares."""
    entries, ends = named(raw, starts, "parameter in bounds", "bounds"), []
    for name, start in starts.items():
        variable, pair = model.input[name], entries.get(name, (None, None))
        if isinstance(pair, str | Mapping) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"the bounds of {name} are a low and a high value, not {shown(pair)}")
        low, high = (
            own if end is None else pick(read_number(variable, with_unit(end, legend.units.get(name))), own)
            for end, own, pick in zip(pair, variable.range[:2], (max, min), strict=True)
        )
        if not low < high:
            raise InputError(f"the bounds of {name} need a low below a high, not {low:g} and {high:g}")
        if not (np.isfinite(start) and low <= start <= high):
            raise InputError(
                f"the first guess of {name}, {start:g}, must be finite and within {low:g} to {high:g}"
            )
        ends.append((low, high))
    lows, highs = np.array(ends, float).T
    return lows, highs


def _read_sigma(
    raw: Any,
    variables: Mapping[str, Variable],
    outputs: Mapping[str, Variable],
    values: Mapping[str, Any],
    table: Cases,
    legend: Legend,
) -> dict[str, Array]:
    """Standard uncertainties for each row, from `sigma` and from the columns such as sigma_duty."""
    if not isinstance(raw, Mapping):
        if len(outputs) > 1:
            raise InputError(f"with several outputs, sigma needs a value for each of {', '.join(outputs)}")
        raw = dict.fromkeys(outputs, raw)
    entries = named(raw, variables, "measured output or input in sigma")
    for name in variables:
        if SIGMA + name in table.given and SIGMA + name not in values:
            if name in entries:
                raise InputError(f"{name} has both a sigma and the column {SIGMA}{name}; keep one")
            entries[name] = table.given[SIGMA + name]
            if not table.unit_of(SIGMA + name):
                entries[name] = split_unit(entries[name])[0]
            elif split_unit(entries[name])[1] is None:  # it has been converted already
                entries[name] = with_unit(entries[name], variables[name].unit or None)
    if entries.keys() & outputs and (lacking := [name for name in outputs if name not in entries]):
        raise InputError(f"sigma has no value for {lacking[0]}; give one for every measured output")
    if entries and not entries.keys() & outputs:
        raise InputError(f"sigma also needs a value for {' and '.join(outputs)}, be it a small one")
    sigma = {}
    for name, entry in entries.items():
        if (variable := variables[name]).is_text or variable.selects or variable.dtype != "float":
            raise InputError(f"{name} is not an ordinary number, so it takes no sigma")
        if name not in table.given:
            raise InputError(f"{name} is no column, so its error is the same in every row and takes no sigma")
        if name not in legend.units:
            _warn_if_bare(variable, entry, table.unit_of(name))
        if isinstance(entry, str) and "%" in entry and variable.unit == "K" and not variable.difference:
            message = f"the sigma of {name} is {entry} of the temperature in kelvin; it is safer given in K"
            warnings.warn(message, InputWarning, stacklevel=2)
        spread = _spread(variable, entry, values[name], legend.units.get(name))
        if spread.shape not in ((), table.rows.shape):
            raise InputError(f"the sigma of {name} has {spread.size:,} values for {len(table.rows):,} rows")
        if (spread < 0).any() or not (spread > 0 if name in outputs else spread >= 0).any():
            raise InputError(f"the sigma of {name} must be positive")
        sigma[name] = np.broadcast_to(spread, table.rows.shape)
    return sigma


def _warn_if_bare(variable: Variable, raw: Any, unit: str) -> None:
    """A sigma without a unit may have been meant in that of its readings."""
    if unit and not math.isclose(size := float(convert(variable, 1.0, unit, difference=True)), 1):
        spreads = [_spread(variable, raw, np.ones(1), each) for each in (None, unit)]
        if spreads[0].any() and np.allclose(spreads[0] * size, spreads[1], 1e-9, 0, equal_nan=True):
            message = (
                f"the sigma of {variable.name} has no unit, so it is read in {variable.unit or 'SI units'} "
                f"and not in {unit}, as the readings are; give its unit"
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def _spread(variable: Variable, raw: Any, readings: Array, unit: str | None) -> Array:
    """A percentage is one of each reading, and a temperature is a difference."""
    variable = replace(variable, name=f"the sigma of {variable.name}", range=ANYTHING, difference=True)
    if isinstance(raw, str) and (share := _PERCENT.fullmatch(raw)):
        return np.abs(readings) * read_number(variable, share[1]) / 100
    return read_numbers(variable, with_unit(raw, unit))


def _faults(model: Model, columns: Mapping[str, Array | Coded]) -> dict[str, NDArray[np.bool_]]:
    faults = {}
    for name, column in columns.items():
        faults[f"{name} is empty"] = empty = (
            column.codes < 0 if isinstance(column, Coded) else np.isnan(column)
        )
        if not isinstance(column, Coded) and model.input[name].range != ANYTHING:
            faults[f"{name} is out of range"] = ~allowed(model.input[name], column) & ~empty
    return {text: rows for text, rows in faults.items() if rows.any()}
