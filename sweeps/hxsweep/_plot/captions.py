"""The words that say what a picture shows: its title, its panels' headings, and what is fixed."""

from __future__ import annotations

import string
from collections.abc import Sequence

from hxsweep._config.plots import VARIABLE, PlotSpec
from hxsweep._cubes.recomputing import config_section
from hxsweep._cubes.subject import built_in_model
from hxsweep._messages.errors import count_text
from hxsweep._plot import labels
from hxsweep._plot.fitting import GAP
from hxsweep._plot.frame import Panel
from hxsweep._plot.layout import Layout

_FEW_FIXED = 8


def head_panels(layout: Layout, spec: PlotSpec, panels: Sequence[Panel]) -> None:
    for number, panel in enumerate(panels):
        parts = [labels.setting(layout.data[d][n]) for d, n in panel.where.items() if d != VARIABLE]
        if layout.kind in ("winner", "lines") and VARIABLE in panel.where:
            parts.insert(0, labels.axis_label(layout.data[layout.variable_at(panel.where)]))
        letter = f"({string.ascii_lowercase[number % 26] * (number // 26 + 1)}) " * spec.letters
        panel.head((letter + (", " if len(parts) < 3 else "\n").join(parts)).strip(), spec.letters)


def title(layout: Layout, spec: PlotSpec) -> str:
    """The title, with the axes that are held unless the note under the picture has them."""
    text = labels.literal(_default_title(layout) if spec.title is None else spec.title)
    held = [] if _all_in_note(spec) else [labels.setting(layout.data[dim]) for dim in _held(layout)]
    held += [f"mean of {count_text(layout.draws, 'draw')}"] * bool(layout.draws and layout.kind != "curves")
    return "\n".join(filter(None, [text, f",{GAP}".join(held)]))


def note(layout: Layout, spec: PlotSpec) -> str:
    """The fixed inputs that affect the picture, and the held axes unless the title has them."""
    if spec.fixed is False:
        return ""
    left_out = {*layout.held, *layout.unused, *config_section(layout.data, "grid")}
    names = [str(name) for name, each in layout.data.coords.items() if not each.ndim and name not in left_out]
    rest = []
    if isinstance(spec.fixed, tuple):
        names = [name for name in spec.fixed if name not in layout.held]
    elif spec.fixed is None and len(names) > _FEW_FIXED and (model := built_in_model(layout.data)):
        defaults = {name: each.default for name, each in model.input.items()}
        changed = [name for name in names if layout.stored[name].item() != defaults.get(name)]
        rest = [f"all {'else' if changed else 'fixed inputs'} at the model's defaults"] * (changed != names)
        names = changed
    held = _held(layout) if _all_in_note(spec) else ()
    return f",{GAP}".join([*(labels.setting(layout.data[name]) for name in (*held, *names)), *rest])


def _held(layout: Layout) -> list[str]:
    return [dim for dim in layout.held if dim not in layout.unused]


def _all_in_note(spec: PlotSpec) -> bool:
    return bool(spec.size) or spec.title == "" or spec.fixed is False


def _default_title(layout: Layout) -> str:
    renamed = layout.data.attrs.get(labels.RENAMED, {})
    names = [renamed.get(n) or str(layout.data[n].attrs.get("long_name") or n) for n in layout.variables]
    if layout.kind == "front":
        return "Pareto front"
    if layout.kind == "bars":
        return f"Sobol indices of {names[0].partition('index of ')[2]}"
    if layout.over:
        criteria = " and by ".join(names) if len(names) < 3 else "each criterion"
        return f"Best {renamed.get(layout.over, layout.over)} by {criteria}"
    return ", ".join([labels.long_name(layout.data[layout.variables[0]]), *names[1:]])
