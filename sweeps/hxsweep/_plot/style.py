"""Colours, type and file formats."""

from __future__ import annotations

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from hxsweep._messages.errors import InputWarning

# Okabe and Ito's palette, then colours from Paul Tol's: both are made for colour-blind readers.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442"),
    *("#332288", "#882255", "#999933", "#117733", "#AA4499", "#44AA99", "#661100"),
)
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.3, 1.2, 1.3)), (0, (9, 2)), (0, (2.5, 2.5)))
INK = "#222222"
TIE = "#C8C8C8"
NO_ANSWER = "#FFFFFF"

# Matplotlib's own font has no Chinese, Japanese or Korean; these stand in where they are installed.
_FALLBACK_FONTS = {
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "PingFang SC",
    "Microsoft YaHei",
    "Arial Unicode MS",
}

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.7,
    "axes.edgecolor": INK,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.min_exponent": 4,
    "figure.titlesize": 11,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.linewidth": 1.7,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "hxsweep",  # the same picture is the same bytes
    "text.parse_math": True,
    "text.usetex": False,  # TeX would run a user's text
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Our style, for as long as a figure is built or saved. The caller's settings come back after."""
    installed = sorted(_FALLBACK_FONTS & {font.name for font in fontManager.ttflist})
    with matplotlib.rc_context(_STYLE | {"font.family": ["DejaVu Sans", *installed]}):
        yield


def rendered(figure: Figure, file_format: str, dpi: int = 200) -> bytes:
    undated: dict[str, Any] = {
        "svg": {"Date": None},
        "pdf": {"CreationDate": None},
        "png": {"Software": None},
    }
    buffer = io.BytesIO()
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=undated[file_format])
    missing = {}
    for each in caught:
        if glyph := re.match(r"Glyph (\d+)", str(each.message)):
            missing[chr(int(glyph[1]))] = True
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if missing:
        message = f"no installed font has the characters {''.join(missing)!r}, so they are drawn as boxes"
        warnings.warn(message, InputWarning, stacklevel=2)
    return buffer.getvalue()
