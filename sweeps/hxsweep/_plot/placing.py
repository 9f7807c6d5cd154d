"""Finds clear places for words inside a panel. Lengths are in pixels."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from hxsweep._plot.fitting import em
from hxsweep._plot.frame import Panel
from hxsweep._plot.labels import number_text

_CORNERS = ((1, -1), (1, 1), (-1, -1), (-1, 1))


def backing(panel: Panel) -> dict[str, Any]:
    """The box behind a word. It is opaque, because EPS has no transparency."""
    return {"boxstyle": "round,pad=0.1", "facecolor": panel.axes.get_facecolor(), "edgecolor": "none"}


def place_beside(panel: Panel, note: Annotation) -> None:
    """Puts a note at the first corner of its point that is free."""

    def move(across: int, up: int) -> Bbox:
        note.xyann = (5 * across, 5 * up)
        note.set(ha="left" if across > 0 else "right", va="bottom" if up > 0 else "top")
        return note.get_window_extent()

    panel.taken.append(move(*next((each for each in _CORNERS if _is_free(panel, move(*each))), _CORNERS[0])))


def label_contours(panel: Panel, contours: Any, italic: bool) -> None:
    """Labels each line where that hides least of the others. A line with no room gets no label.

    Matplotlib's `clabel` lets labels run off the panel and over each other.
    """
    axes = panel.axes
    options: dict[str, Any] = {"ha": "center", "va": "center", "rotation_mode": "anchor", "size": "small"}
    options |= {
        "style": "italic" if italic else "normal",
        "bbox": backing(panel),
        "zorder": 3,
        "in_layout": False,
    }
    paths = {
        id(path): path
        for each in axes.collections
        if not getattr(each, "filled", True)
        for path in each.get_paths()
    }
    step = 3 * axes.figure.dpi / 72
    traces = {key: _traces(panel, path, step) for key, path in paths.items()}
    plotted = [trace for line in axes.lines for trace in _traces(panel, line.get_path(), step)]
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        others = [trace for key, each in traces.items() if key != id(path) for trace in each]
        obstacles = np.concatenate([np.empty((0, 2)), *others, *plotted * 4])
        labelled = False
        for trace in sorted(traces[id(path)], key=len, reverse=True)[:3]:
            text = axes.text(0, 0, number_text(level), transform=axes.transAxes, **options)
            half = np.array(text.get_window_extent().size) / 2 + 0.12 * em(text)
            spots = _spots(panel, trace, step, half, obstacles)
            cost, centre, angle, box = min(spots, key=lambda spot: spot[0], default=(np.inf, 0, 0, None))
            if box is None or (labelled and (cost > 2 or len(trace) * step < 5 * half[0])):
                text.remove()
                continue
            position, labelled = axes.transData.inverted().transform(centre), True
            text.set(transform=axes.transData, position=position, rotation=angle)
            panel.taken.append(box)


def _traces(panel: Panel, path: Any, step: float) -> list[NDArray[np.float64]]:
    """The path's pieces on the page, as points `step` apart."""
    points, traces = panel.axes.transData.transform(path.vertices), []
    starts: Any = [] if path.codes is None else np.flatnonzero(path.codes == path.MOVETO)[1:]
    for whole in np.split(points, starts):
        if len(piece := whole[np.isfinite(whole).all(axis=1)]):
            arc = np.concatenate([[0], np.hypot(*np.diff(piece, axis=0).T).cumsum()])
            along = np.arange(0, min(arc[-1], 20_000 * step) + step / 2, step)
            traces.append(np.column_stack([np.interp(along, arc, values) for values in piece.T]))
    return traces


def _spots(panel: Panel, trace: Any, step: float, half: Any, obstacles: Any) -> list[tuple[Any, ...]]:
    """The cost, centre, angle and box of each free place along a line."""
    reach, frame, spots = int(half[0] / step) + 1, panel.axes.bbox, []
    inside = np.flatnonzero(((frame.min < trace) & (trace < frame.max)).all(axis=1))
    inside = inside[(reach <= inside) & (inside < len(trace) - reach)]
    for n in inside[:: len(inside) // 60 + 1]:
        chord, centre = trace[n + reach] - trace[n - reach], trace[n]
        angle = (np.arctan2(chord[1], chord[0]) + 0.49 * np.pi) % np.pi - 0.49 * np.pi
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        extent = np.abs(turn) @ half
        if _is_free(panel, box := Bbox([centre - extent, centre + extent])):
            hidden = (np.abs((obstacles - centre) @ turn) < half).all(axis=1).sum()
            bend = 1 - np.hypot(*chord) / (2 * reach * step)
            off_middle = abs(n - inside.mean()) / len(inside)
            spots.append((hidden + 30 * bend + off_middle, centre, np.degrees(angle), box))
    return spots


def _is_free(panel: Panel, box: Bbox) -> bool:
    frame = panel.axes.bbox
    return bool(frame.contains(*box.min) and frame.contains(*box.max) and not box.count_overlaps(panel.taken))
