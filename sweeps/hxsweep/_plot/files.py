"""A figure as the bytes of a file."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from hxsweep._messages.errors import InputError, InputWarning

_MOST_PIXELS = 150_000_000
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {"Software": None}}


class StyledFigure(Figure):
    """Keeps the settings that it was made under, so that the caller's `savefig` embeds the same fonts."""

    settings: dict[Any, Any]

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().savefig(*args, **options)


@contextmanager
def frozen(figure: Figure) -> Iterator[None]:
    """Keeps our own figure's layout while it is drawn. Laying it out again would take most of the time."""
    if not isinstance(figure, StyledFigure):
        yield
        return
    engine = figure.get_layout_engine()
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)


def check_pixels(width: float, height: float, dpi: float) -> None:
    if (pixels := width * height * dpi**2) > _MOST_PIXELS:
        raise InputError(
            f"dpi: {pixels:,.0f} pixels is past the limit of {_MOST_PIXELS:,}; lower the dpi or the size"
        )


def rendered(figure: Figure, file_format: str, settings: dict[Any, Any]) -> bytes:
    dpi = figure.dpi if settings["savefig.dpi"] == "figure" else settings["savefig.dpi"]
    size: Any = figure.get_size_inches()
    buffer = io.BytesIO()
    check_pixels(size[0], size[1], dpi)
    written = "png" if file_format == "tiff" else file_format
    with matplotlib.rc_context(settings), frozen(figure), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if written == "png":  # Matplotlib would round the pixels down
                figure.set_size_inches(((size * dpi).round() + 1e-6) / dpi, forward=False)
            figure.savefig(buffer, format=written, dpi=dpi, metadata=_UNDATED.get(written))
        finally:
            figure.set_size_inches(size, forward=False)
    _pass_on(caught)
    if file_format == "tiff":
        return _as_tiff(buffer, dpi)
    if file_format == "eps":
        return re.sub(rb"%%CreationDate: .*\n", b"", buffer.getvalue(), count=1)
    return buffer.getvalue()


def _as_tiff(png: io.BytesIO, dpi: float) -> bytes:
    """As publishers ask for it: RGB with no alpha, and LZW."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        image = Image.open(png)
    flat = Image.new("RGB", image.size, "white")
    flat.paste(image, mask=image.getchannel("A"))
    flat.save(buffer, "tiff", compression="tiff_lzw", dpi=(dpi, dpi))
    return buffer.getvalue()


def _pass_on(caught: list[warnings.WarningMessage]) -> None:
    missing = {}
    for each in caught:
        if glyph := re.match(r"Glyph (\d+)", str(each.message)):
            missing[chr(int(glyph[1]))] = True
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if missing:
        message = f"no installed font has the characters {''.join(missing)!r}, so they are drawn as boxes"
        warnings.warn(message, InputWarning, stacklevel=2)
