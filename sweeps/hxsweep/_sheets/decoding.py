"""Turns a user's file into text, whichever editor or spreadsheet saved it."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from pathlib import Path

from hxsweep._messages.errors import InputError, InputWarning, shown, size_text

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_UTF8_CHARACTER = re.compile(
    rb"(?<![\x80-\xff])(?:[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf])+(?![\x80-\xff])"
)
_UNCERTAIN = re.compile(r"[^\x00-\x7f\xa0°µ·²³–—‘’“”]")  # the Windows code pages disagree on these


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    """The whole file, which may be a pipe, unless it is longer than `limit`."""
    try:
        with Path(os.path.expanduser(path)).open("rb") as file:  # noqa: PTH111  (pathlib raises for ~nobody)
            if os.fstat(file.fileno()).st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except IsADirectoryError:
        raise InputError(f"cannot read the {what} {path}: it is a directory, not a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the {what} {path}: {getattr(error, 'strerror', error)}") from None
    raise InputError(f"{path} is too large for a {what}; the limit is {size_text(limit)}")


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text without byte-order marks, its lines ending in a line feed. A mark goes before `encoding`."""
    marked = unicode_form(data) or encoding
    try:
        text = data.decode(marked or "utf-8")
        legacy = False
    except UnicodeDecodeError as error:
        _require_text(data[:4096].decode(marked or "latin-1", "replace"), path)
        if marked or has_utf8(data):
            line = line_at(data[: error.start].decode(marked or "utf-8", "replace"))
            raise InputError(
                f"{path}, line {line}: the text is cut short, or in a mixed or unknown encoding"
                f"{f', not {encoding}' if marked and marked == encoding else ''}; save it as UTF-8"
            ) from None
        text, legacy = _windows_text(data, path), True
    _require_text(text, path)
    if legacy and (letter := _UNCERTAIN.search(text)):
        message = (
            f"{path} is not UTF-8, so it was read as Windows-1252; "
            f"if line {line_at(text, letter.start())} has no {shown(letter[0])}, save it as UTF-8"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    # Joined files have marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def line_at(text: str, position: int | None = None) -> int:
    return text.count("\n", 0, position) + 1


def has_utf8(data: bytes) -> bool:
    """Whether a letter or sign stands alone in UTF-8. Inside a run of other bytes it would be chance."""
    return bool(_UTF8_CHARACTER.search(data))


def unicode_form(data: bytes) -> str | None:
    """What the byte-order mark says. UTF-16 without one shows in its zero bytes, since numbers are ASCII."""
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _windows_text(data: bytes, path: Path) -> str:
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the encoding is not UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
        ) from None


def _require_text(text: str, path: Path) -> None:
    if _BINARY.search(text, 0, 4096) or "\0" in text:
        raise InputError(f"{path} holds binary data, not text; save it as plain text in UTF-8")
