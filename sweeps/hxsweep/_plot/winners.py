"""Maps of which contender is best."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from hxsweep._config.plots import PlotSpec
from hxsweep._cubes.recomputing import config_section
from hxsweep._cubes.ties import near_best, tolerance_for
from hxsweep._messages.errors import InputError
from hxsweep._plot import labels
from hxsweep._plot.frame import Frame
from hxsweep._plot.layout import Layout
from hxsweep._plot.lines import draw_lines
from hxsweep._plot.plane import Plane, swatch
from hxsweep._plot.style import COLOURS, NO_ANSWER, TIE

TIED, NOBODY = -1, -2
_PATTERNS = ("", "...", "xxx", "ooo", "+++", "**", "OO")  # slanting lines are a constraint's


def draw_winners(layout: Layout, spec: PlotSpec, frame: Frame) -> None:
    panels, plane = frame.panels, Plane.of(layout)
    dims = [*filter(None, [layout.y]), layout.x]
    codes = []
    if layout.over:
        names = [labels.setting(contender) for contender in layout.data[layout.over]]
        for panel in panels:
            values = layout.cut(layout.variable_at(panel.where), panel.where, [layout.over, *dims])
            tolerance = tolerance_for(values.dtype)
            best = near_best(values.values.astype(float), values.attrs["better"], tolerance, axis=0)
            count = best.sum(axis=0)
            codes.append(np.select([count == 1, count > 1], [best.argmax(axis=0), TIED], NOBODY))
    else:
        texts = [layout.cut(layout.variable_at(p.where), p.where, dims).values for p in panels]
        found = _in_the_cubes_order(layout, {label for each in texts for label in each.ravel().tolist()})
        first = layout.data[layout.variables[0]]
        names = [labels.literal(labels.label_text(first, label)) for label in found]
        for each in texts:
            codes.append(np.full(each.shape, NOBODY))
            for code, label in enumerate(found):
                codes[-1][each == label] = code
    frame.entries += paint_winners([panel.axes for panel in panels], plane, codes, names, bool(spec.size))
    plane.mark_doubts(layout, frame)
    draw_lines(layout, spec, frame, plane)
    plane.finish(panels, layout.data, layout.x, layout.y)


def paint_winners(
    panels: Sequence[Axes],
    plane: Plane,
    codes: Sequence[NDArray[Any]],
    names: Sequence[str],
    for_print: bool = False,
) -> list[tuple[Artist, str]]:
    """Each code is a place in `names`, `TIED` or `NOBODY`. Returns the legend's entries.

    Several of the colours are the same grey, so for print the winners have patterns too.
    """
    seen = sorted({code for each in codes for code in np.unique(each).tolist()})
    winners = [code for code in seen if code >= 0]
    if len(winners) > len(COLOURS):
        raise InputError(
            f"{len(winners)} winners are more than colours can tell apart; choose fewer with sel"
        )
    # While there are colours enough, a contender keeps the one that its curves have.
    coloured = range(len(names)) if len(names) <= len(COLOURS) else winners
    colour = {NOBODY: NO_ANSWER, TIED: TIE} | dict(zip(coloured, COLOURS, strict=False))
    table = ListedColormap([colour.get(code, NO_ANSWER) for code in range(NOBODY, len(names))])
    patterns = dict(zip(winners, itertools.cycle(_PATTERNS), strict=False)) if for_print else {}
    for axes, each in zip(panels, codes, strict=True):
        plane.paint(axes, np.atleast_2d(each), cmap=table, vmin=NOBODY - 0.5, vmax=len(names) - 0.5)
        for code in filter(patterns.get, winners):
            plane.hatch(axes, np.atleast_2d(each) == code, patterns[code])
    text = dict(enumerate(names)) | {TIED: "tie", NOBODY: "no answer"}
    return [swatch(colour[code], text[code], hatch=patterns.get(code)) for code in text if code in seen]


def _in_the_cubes_order(layout: Layout, found: set[Any]) -> list[str]:
    """An argmin's labels, in the order of the axis that it was taken over. "" means no answer."""
    grid = config_section(layout.data, "grid")
    held = {label for label in found if isinstance(label, str) and label}
    return next(
        (axis for axis in grid.values() if isinstance(axis, list) and held <= set(axis)), sorted(held)
    )
