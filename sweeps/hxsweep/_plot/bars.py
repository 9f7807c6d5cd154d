"""Sobol indices as bars, the input that matters most at the top."""

from __future__ import annotations

import numpy as np
import xarray as xr

from hxsweep._config.plots import PlotSpec
from hxsweep._cubes.subject import built_in_model
from hxsweep._plot import labels
from hxsweep._plot.frame import Frame
from hxsweep._plot.layout import Layout
from hxsweep._plot.style import COLOURS

_WORDS = {"first": "first order: alone", "total": "total: with its interactions"}


def draw_bars(layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    data, names = layout.data, layout.variables
    data = data.isel(
        {layout.run: np.argsort(-data[names[-1]].fillna(0).mean(layout.facet).values, kind="stable")}
    )
    rows, height = np.arange(data.sizes[layout.run]), 0.76 / len(names)
    largest = max(float(data[name].fillna(0).max()) for name in names)
    for panel in frame.panels:
        axes = panel.axes
        for number, name in enumerate(names):
            values, middles = data[name].isel(panel.where).values, rows + height * (number + 0.5) - 0.38
            bars = axes.barh(middles, np.nan_to_num(values), height, color=COLOURS[number])
            texts = ["no answer" if each != each else f"{round(each, 2) + 0:.2f}" for each in values]
            axes.bar_label(bars, texts, padding=2, size="small")
            if panel is frame.panels[0]:
                frame.entries.append((bars[0], _WORDS[name.rpartition("_")[2]]))
        axes.set_yticks(rows, [_input_name(data, each) for each in data[layout.run].values])
        for label, name in zip(axes.get_yticklabels(), data[layout.run].values, strict=True):
            label.set_gid(name)
        axes.set(ylim=(len(rows) - 0.5, -0.5), xlim=spec.limits.get(names[0], (0, 1.15 * largest or 1)))
        panel.label("Share of the variance", "")
        axes.tick_params(left=False)
        axes.spines[["top", "right"]].set_visible(False)
    frame.legend_beside = False


def _input_name(data: xr.Dataset, name: str) -> str:
    """In words, where the model has any for it."""
    model, renamed = built_in_model(data), data.attrs.get(labels.RENAMED, {})
    known = model.input[name].long_name if model and name in model.input else name
    return labels.literal(renamed.get(name, known))
