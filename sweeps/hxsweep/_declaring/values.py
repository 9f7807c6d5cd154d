"""Checks the value of one input: a number, a quantity with a unit, a label, or an array of them."""

from __future__ import annotations

import math
import numbers
import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._declaring.variable import ANYTHING, Variable
from hxsweep._messages.errors import InputError, InputWarning, match_name, shown
from hxsweep._units.converting import Quantity, convert, is_unit

_QUANTITY = re.compile(
    r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?\b|nan\b))\s*(.*)", re.I | re.S
)
_FLAGS = {"false": 0.0, "0": 0.0, "0.0": 0.0, "true": 1.0, "1": 1.0, "1.0": 1.0}
_SURELY_CELSIUS = 150.0  # as kelvin this is colder than all but cryogenic plant


class Coded(NamedTuple):
    """Text at each point, as its place in `labels`."""

    labels: tuple[str, ...]
    codes: NDArray[Any]


def named(entries: object, known: Iterable[str], what: str, table: str = "") -> dict[str, Any]:
    """A table's entries under their known names. `table` is its own key, unless the caller reports that."""
    if not isinstance(entries, Mapping):
        demand = f"{table} must be" if table else "expected"
        raise InputError(f"{demand} a table of name = value, not {shown(entries)}")
    result = {}
    for key, value in entries.items():
        name = match_name(key, known, what)
        if name in result:
            raise InputError(f"the {what} '{name}' is given twice")
        result[name] = value
    return result


def read_count(name: str, raw: object) -> int:
    if isinstance(raw, bool) or not isinstance(raw, numbers.Integral) or int(raw) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {shown(raw)}")
    return int(raw)


def split_unit(raw: Any) -> tuple[Any, Any]:
    """The values and the unit of a pint quantity or an xarray array. Anything else has the unit None."""
    if type(raw) in (float, int, str, np.ndarray):
        return raw, None
    unit = None
    xarray = sys.modules.get("xarray")
    if xarray and isinstance(raw, xarray.DataArray | xarray.Variable):
        declared = raw.attrs.get("units")
        raw, unit = raw.data, None if declared is None else str(declared).strip() or None
    if hasattr(type(raw), "magnitude") and hasattr(type(raw), "units"):
        return raw.magnitude, raw.units
    return raw, unit


def with_unit(raw: Any, unit: str | None) -> Any:
    """A value whose bare numbers are in `unit`. One that has a unit of its own keeps it."""
    if unit is None or split_unit(raw)[1] is not None:
        return raw
    if hasattr(raw, "assign_attrs"):  # a DataArray
        return raw.assign_attrs(units=unit)
    if isinstance(raw, list | tuple) and any(isinstance(x, str) or split_unit(x)[1] is not None for x in raw):
        return [with_unit(item, unit) for item in raw]
    try:
        return Quantity(float(raw.replace("−", "-")) if isinstance(raw, str) else raw, unit)
    except ValueError:
        return raw


def units_in(raw: Any) -> list[Any]:
    """The units in which a value, a list or a range is given."""
    if isinstance(raw, Mapping):
        raw = [each for key, each in raw.items() if str(key).lower() not in ("step", "num", "scale")]
    if isinstance(raw, list | tuple):
        others = [] if set(map(type, raw)) <= {int, float} else raw[:1000]
        return [unit for each in others for unit in units_in(each)]
    if isinstance(raw, str):
        parts = _QUANTITY.fullmatch(raw.strip().replace("−", "-"))
        return [parts[2]] if parts and parts[2] and is_unit(parts[2]) else []
    return [unit] if (unit := split_unit(raw)[1]) is not None else []


def first_value(raw: Any) -> Any:
    """Of a value, a list, a range or an array, as it was given."""
    raw = split_unit(raw)[0]
    while isinstance(raw, list | tuple | range) and raw:
        raw = raw[0]
    if isinstance(raw, Mapping):
        return raw.get("start")
    if hasattr(raw, "__array__") and not hasattr(raw, "dask") and np.size(raw):
        return np.asarray(raw).flat[:1].tolist()[0]
    return raw


def unboxed(raw: Any) -> Any:
    """What an array of no dimensions holds, such as one label of a cube."""
    return np.asarray(raw).item() if getattr(raw, "ndim", None) == 0 else raw


def is_label(raw: object) -> bool:
    """Whether this is text, and no number with or without a unit."""
    if not isinstance(raw, str):
        return False
    parts = _QUANTITY.fullmatch(raw.strip().replace("−", "-"))
    return not parts or (bool(parts[2]) and not is_unit(parts[2]))


def read_label(variable: Variable, raw: object) -> str:
    raw = unboxed(raw)
    if not isinstance(raw, str):
        raise InputError(f"{variable.name} must be text, not {shown(raw)}")
    if variable.canonical:
        return variable.canonical(str(raw).strip())
    return match_name(str(raw), variable.labels, variable.name)


def read_labels(variable: Variable, raw: object) -> Coded:
    """One label or an array of them."""
    if isinstance(raw, str):
        return Coded((read_label(variable, raw),), np.zeros((), np.intp))
    import pandas as pd

    array = np.asarray(raw, dtype=object)
    try:
        codes, distinct = pd.factorize(array.ravel(), use_na_sentinel=False)
    except TypeError:
        raise InputError(f"{variable.name} must be text, not {shown(raw)}") from None
    return Coded(tuple(read_label(variable, label) for label in distinct), codes.reshape(array.shape))


def read_number(variable: Variable, raw: object, difference: bool = False) -> float:
    """One number in the variable's unit, its range not yet checked."""
    raw, unit = split_unit(raw)
    _refuse_times(variable, raw)
    raw = unboxed(raw)
    if variable.dtype == "bool":
        if (flag := str(raw).strip().lower()) not in _FLAGS:
            raise InputError(f"{variable.name} must be true or false, not {shown(raw)}")
        return _FLAGS[flag]
    if isinstance(raw, str):
        parts = _QUANTITY.fullmatch(raw.strip().replace("−", "-"))
        if not parts or re.match(r"(?!1/)[,.\d]", parts[2]):
            hint = "; use a decimal point and no thousands separator" if parts else ""
            raise InputError(f"{variable.name}: {shown(raw)} is not a number{hint}")
        raw, unit = float(parts[1]), parts[2] or unit
    if isinstance(raw, bool) or not isinstance(raw, numbers.Real):
        raise InputError(f"{variable.name} must be a number, not {shown(raw)}")
    try:
        value = float(raw) if variable.range == ANYTHING else float(raw) + 0.0  # −0 is 0
    except OverflowError:
        raise InputError(f"{variable.name}: the number is too large") from None
    if unit is not None:
        return float(convert(variable, value, unit, difference))
    if not difference:
        warn_if_celsius(variable, np.asarray(value))
    return value


def read_value(variable: Variable, raw: object) -> Array | Coded:
    """One label or one number, checked."""
    if variable.is_text:
        return Coded((read_label(variable, raw),), np.zeros((), np.intp))
    return check_range(variable, np.asarray(read_number(variable, raw)))


def read_numbers(variable: Variable, raw: object, unit: Any = None) -> Array:
    """A number or an array of them as float64 in the variable's unit, with its range checked.

    `unit` is that of values from which `split_unit` has taken it.
    """
    if unit is None:
        raw, unit = split_unit(raw)
    if unit is None and isinstance(raw, str | numbers.Number):
        return check_range(variable, np.asarray(read_number(variable, raw)))
    if isinstance(raw, np.ma.MaskedArray):
        raw = np.ma.filled(raw.astype(float), np.nan)
    mixed = isinstance(raw, list | tuple) and not set(map(type, raw)) <= {int, float}
    if isinstance(raw, list | tuple) and mixed and any(split_unit(item)[1] is not None for item in raw):
        return check_range(variable, np.array([read_number(variable, item) for item in raw]))
    try:
        array = np.asarray(raw, dtype=object if mixed else None)
        if unit is not None and array.dtype.kind in "OTU":
            array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{variable.name} must be a number or an array of them, not {shown(raw)}") from None
    _refuse_times(variable, array)
    if array.dtype.kind not in "fiu":
        each = [read_number(variable, item) for item in array.ravel().tolist()]
        return check_range(variable, np.array(each, float).reshape(array.shape))
    values = array.astype(np.float64, copy=False)
    if unit is not None:
        return check_range(variable, np.asarray(convert(variable, values, unit)))
    values = check_range(variable, values)
    warn_if_celsius(variable, values)
    return values


def _refuse_times(variable: Variable, raw: object) -> None:
    """NumPy would hand over a date or a duration as its count of nanoseconds."""
    if getattr(getattr(raw, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError(f"{variable.name} must be a number, not a date or a timedelta")


def check_range(variable: Variable, values: Array) -> Array:
    """Refuse the first value that the variable cannot take."""
    if not values.size or variable.range == ANYTHING or _plainly_inside(variable, values):
        return values
    refused = ~allowed(variable, values)
    if refused.any():
        raise InputError(refusal(variable, float(values[refused][0])))
    return values + 0.0  # −0 is 0


def allowed(variable: Variable, values: Array) -> Any:
    inside = np.asarray(variable.range.holds(values))
    return inside & (values == np.floor(values)) if variable.dtype != "float" else inside


def refusal(variable: Variable, value: float) -> str:
    """Why the variable cannot take this value."""
    unit = "" if variable.unit in ("1", "") else f" {variable.unit}"
    if value != value:
        return f"{variable.name} is NaN; it must be {variable.range}"
    whole = "a whole number " if variable.dtype == "int" else ""
    absolute = variable.unit == "K" and not variable.difference
    hint = ' (bare numbers are kelvin; write "0 degC" for Celsius)' if absolute else ""
    return f"{variable.name} = {value!r}{unit} is out of range; it must be {whole}{variable.range}{hint}"


def quiet_bounds(variable: Variable) -> tuple[float, float]:
    """The least and the greatest value that draw neither a refusal nor a warning."""
    low, high = float(variable.range.low), float(variable.range.high)
    if variable.unit == "K" and not variable.difference:
        low = max(low, _SURELY_CELSIUS)
    least = low if variable.range.holds(low) else math.nextafter(low, high)
    return least, high if variable.range.holds(high) else math.nextafter(high, low)


def _plainly_inside(variable: Variable, values: Array) -> bool:
    """A quick test that may fail good values, never pass bad ones."""
    limits = variable.range
    if variable.dtype != "float":
        return False
    if limits.low == 0 and not limits.open_low:
        # As unsigned integers, negative numbers and NaN lie above infinity: one pass checks both ends.
        largest = values.view(np.uint64).max()
        return bool(largest >> 63 == 0 and limits.holds(largest.view(np.float64)))
    return bool(limits.holds(values.min()) and limits.holds(values.max()))


def warn_if_celsius(variable: Variable, values: Array) -> None:
    """Warn of a bare absolute temperature that is implausibly low."""
    if (
        variable.unit == "K"
        and not variable.difference
        and values.size
        and 0 < values.min() < _SURELY_CELSIUS
    ):
        message = (
            f"{variable.name} is below {_SURELY_CELSIUS:g} K and looks like Celsius. "
            'Bare numbers are kelvin: write the unit, as in "67 degC" or "77 K"'
        )
        warnings.warn(message, InputWarning, stacklevel=2)
