"""The model of a config: built in, a user's function or a stored graph, with what the config adds to it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hxsweep._config.axes import all_values, read_axis
from hxsweep._declaring.derived import borrowed, read_derived, with_derived
from hxsweep._declaring.functions import given
from hxsweep._declaring.model import Model
from hxsweep._declaring.recorded import recorded, stored_model
from hxsweep._messages.errors import spelt
from hxsweep._models import find_model


def read_model(sections: Mapping[str, Any], folder: Path = Path()) -> Model:
    """From here on a user's model is data: its function is not called again."""
    tables = [each for key in ("grid", "fixed") if isinstance(each := sections.get(key), Mapping)]
    values = {key: raw for table in tables for key, raw in table.items()}
    stored = "graph" in sections
    model = (
        stored_model(sections["model"], sections["graph"])
        if stored
        else find_model(sections["model"], folder)
    )
    entries = read_derived(sections.get("derived", {}), model)
    lent = borrowed(model, entries)
    model = given(
        model, {key: raw for key, raw in values.items() if spelt(key, model.input) not in lent}, entries
    )
    if not (model.built_in or stored):
        raw = model.defaults | {spelt(key, model.input) or "": each for key, each in values.items()}
        axes = {name: read_axis(model.input[name], raw[name]) for name in model.switches if name in raw}
        model = recorded(model, {name: all_values(axis).tolist() for name, axis in axes.items()})
    return with_derived(model, entries, values, lent) if entries else model
