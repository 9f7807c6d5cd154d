"""Makes words fit their room, by measuring them. Lengths are in pixels."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox

from hxsweep._plot.files import frozen
from hxsweep._plot.labels import shortened

GAP = "  "
"""Separates the items of a list. A long line is broken there, in preference to a single space."""

_UNBROKEN = r"\\\$|\$.*?(?<!\\)\$"  # an escaped dollar, or mathtext
_PIECES = (
    re.compile(rf"(?:{_UNBROKEN}|(?!{GAP}).)+ *| +"),
    re.compile(rf"(?:{_UNBROKEN}|[^,]|,(?! ))+,? *|, *"),
    re.compile(rf"(?:{_UNBROKEN}|[^ ])+ *| +"),
    re.compile(rf"(?:{_UNBROKEN}|[^_])+_*|_+"),
    re.compile(rf"{_UNBROKEN}|."),
)


def wrap(text: Text, room: float) -> bool:
    """Breaks its lines to fit. Returns whether any was too long."""
    whole, upright = text.get_text(), text.get_rotation() == 90

    def fits(line: str) -> bool:
        text.set_text(line.rstrip())
        box = text.get_window_extent()
        return bool((box.height if upright else box.width) <= room)

    def pieces(part: str, depth: int = 0) -> Iterator[str]:
        if depth == len(_PIECES) or fits(part):
            yield part
        else:
            for piece in _PIECES[depth].findall(part):
                yield from pieces(piece, depth + 1)

    lines = []
    for paragraph in whole.split("\n"):
        lines.append("")
        for piece in pieces(paragraph):
            if lines[-1] and not fits(lines[-1] + piece):
                lines[-1:] = [lines[-1].rstrip(), ""]
            lines[-1] += piece
    text.set_text("\n".join(lines))
    return text.get_text() != whole


def fit_words(axes: Axes, wordings: dict[Text, str]) -> bool:
    """Fits the heading and the labels. Returns whether the layout must be made again.

    `wordings` remembers each text as it first was.
    """
    width, height = axes.get_window_extent().size
    changed = False
    titles = [child for child in axes.get_children() if child.get_gid() == "heading"]
    rooms: Any = [
        *((title, width) for title in titles),
        (axes.xaxis.label, width),
        (axes.yaxis.label, height),
    ]
    for text, length in rooms:
        if before := text.get_text():
            room = max(length + 0.5 * em(text), 4 * em(text))
            whole = wordings.setdefault(text, before)
            text.set_text(whole)
            wrap(text, room)
            if text.get_text().count("\n") > (room > 14 * em(text)) and text not in titles:
                wordings[text] = shortened(whole)
                text.set_text(wordings[text])
                wrap(text, room)
            changed |= text.get_text() != before
    return changed


def em(text: Text) -> float:
    return float(text.get_fontsize()) * text.figure.dpi / 72


def _tick_labels(axis: Axis) -> dict[float, Text]:
    if not (axis.get_visible() and axis.axes.axison):
        return {}
    low, high = sorted(axis.get_view_interval())
    slack, across = 1e-10 * abs(high - low), int(axis is axis.axes.yaxis)
    places = {label.get_position()[across]: label for label in axis.get_majorticklabels() if label.get_text()}
    return {place: label for place, label in places.items() if low - slack <= place <= high + slack}


def _footprint(text: Text) -> Bbox:
    """Slanted labels clear each other where their upper ends do."""
    box = text.get_window_extent()
    return (
        Bbox.from_bounds(box.x1 - 2 * em(text), box.y1 - 1, 2 * em(text), 1)
        if text.get_rotation() % 90
        else box
    )


def thin_ticks(axis: Axis) -> bool:
    """Keeps every n-th tick if the labels would touch. Returns whether any were removed."""
    shown = _tick_labels(axis)
    boxes = [_footprint(label).padded(0.25 * em(label), 0.05 * em(label)) for label in shown.values()]
    for stride in range(1, len(boxes)):
        if not any(one.overlaps(other) for one, other in itertools.pairwise(boxes[::stride])):
            if stride > 1:
                places = list(shown)
                first = places.index(0) % stride if 0 in places and len(places) > 2 * stride else 0
                axis.set_major_locator(FixedLocator(places[first::stride]))
            return stride > 1
    return False


def is_crowded(figure: Figure) -> bool:
    """Whether any words leave the figure, or lie on others."""
    with frozen(figure):
        figure.draw_without_rendering()
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for axes in figure.axes:
        texts += [child for child in axes.get_children() if isinstance(child, Text)]
        texts += [cell.get_text() for table in axes.tables for cell in table.get_celld().values()]
        for axis in (axes.xaxis, axes.yaxis):
            texts += [axis.label, axis.offsetText, *_tick_labels(axis).values()]
    texts = [text for text in texts if text.get_visible() and text.get_text()]
    page = figure.bbox.padded(1)
    if any(not page.contains(*corner) for text in texts for corner in text.get_window_extent().corners()):
        return True
    boxes = [_footprint(text).padded(-0.1 * em(text)) for text in texts]
    return any(box.count_overlaps(boxes[:n]) for n, box in enumerate(boxes))
