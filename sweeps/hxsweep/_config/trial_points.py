"""A few of a config's points, found before its model is traced, since tracing tries the function at them."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hxkernels._graph import Array
from hxsweep._config.grid import columns_of, raw_values, read_grid
from hxsweep._declaring.model import Model
from hxsweep._declaring.values import read_number
from hxsweep._formulas.derived import read_derived, with_derived
from hxsweep._messages.errors import InputError, spelt
from hxsweep._python.trial import TRIAL_POINTS, Trial, trial_places


def trial_points(sections: Mapping[str, Any], model: Model) -> dict[str, Array]:
    """What cannot be read is left out: it is reported later, in its turn."""
    points = {name: np.full(TRIAL_POINTS, value) for name, value in model.defaults.items()}
    ranges = _ranges_of_unknowns(sections)
    inputs, computed = replace(model, declared=(), closed=True, formulas=lambda *_: {}), []
    skipping = contextlib.suppress(InputError, ValueError, TypeError, AttributeError, LookupError)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with skipping:
            entries = read_derived(sections.get("derived", {}), inputs)
            needed = [name for name in entries if name in model.input]
            for name in needed:
                needed += {spelt(each, entries) or name for each in entries[name].expression.names} - {
                    *needed
                }
            values = raw_values(sections) | dict.fromkeys(ranges, 0.0)
            inputs, computed = with_derived(inputs, {name: entries[name] for name in needed}, values), needed
        for order, (dim, axis) in enumerate(_items(sections.get("grid"))):
            with skipping:
                for name, (_, column) in columns_of(read_grid({dim: axis}, inputs)).items():
                    points[name] = column.take(trial_places(len(column), order)).astype(float)
        for order, (key, ends) in enumerate(
            [*ranges.items(), *((k, [v, v]) for k, v in _items(sections.get("fixed")))]
        ):
            with skipping:
                each = inputs.input[spelt(key, inputs.input) or ""]
                low, high = (read_number(each, end) for end in ends)
                shares = trial_places(101, order + 24) / 100
                points[each.name] = np.full(TRIAL_POINTS, low) if low == high else low + (high - low) * shares
        points = {
            name: values.astype(float) for name, values in points.items() if values.dtype.kind in "fiub"
        }
        with skipping:
            nodes = [inputs.graph()[name] for name in computed]
            points |= dict(zip(computed, Trial(None, points).values_of(nodes) if nodes else [], strict=True))
    return points


def _items(table: Any) -> list[tuple[Any, Any]]:
    return list(table.items()) if isinstance(table, Mapping) else []


def _ranges_of_unknowns(sections: Mapping[str, Any]) -> dict[Any, Any]:
    entries = _items(sections.get("solve"))
    ranges = {name: ends for name, entry in entries for key, ends in _items(entry) if spelt(key, ["between"])}
    for key, table in _items(sections.get("optimise")):
        ranges |= dict(_items(table) if spelt(key, ["over"]) else ())
    return ranges
