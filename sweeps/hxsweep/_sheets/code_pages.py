"""Tells which legacy code page a table is in, since a header may be in any language."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Iterable
from pathlib import Path

from hxsweep._messages.errors import InputError, InputWarning, shown
from hxsweep._sheets.decoding import has_utf8, unicode_form

_WESTERN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "cp852", "mac_roman")
_OTHER_SCRIPTS = (
    "cp1251",
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp866",
)
_RARE = ("euc_jp", "koi8_r", "iso8859_2", "cp1258")
# A Western word has few accents in a row, and Windows-1252 leaves five bytes unused.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_HEAD = 100_000


def read_encoding(name: object) -> str:
    try:
        if isinstance(name, str) and isinstance(b"1,\n\0".decode(name.strip(), "replace"), str):
            return name.strip()
    except (LookupError, ValueError):
        pass
    raise InputError(f"unknown encoding {shown(name)}; write one such as utf-8, cp1251, gbk or shift_jis")


def code_page(data: bytes, path: Path, headers: Iterable[str]) -> str | None:
    """The one in which `headers` can be read, or else a guess. None for Unicode and plain Western text."""
    if data.isascii() or unicode_form(data) or _reads(data, "utf-8") or b"\0" in data:
        return None
    lines = data[:_HEAD].splitlines()
    head = b"\n".join(
        [line for line in lines[: -1 if len(data) > _HEAD else None] if not line.isascii()][:100]
    )
    if wanted := [_folded(each) for each in headers if not each.isascii()]:
        found = {
            page: sum(each in _folded(head.decode(page, "replace")) for each in wanted)
            for page in (*_WESTERN, *_OTHER_SCRIPTS, *_RARE)
        }
        best = [page for page, count in found.items() if count == max(found.values()) > 0]
        if page := next((each for each in best if _reads(data, each)), None):
            return page
    if not _NOT_WESTERN.search(head) or has_utf8(data):
        return None
    from charset_normalizer import from_bytes

    guesses = from_bytes(head, cp_isolation=[*_WESTERN, *_OTHER_SCRIPTS], preemptive_behaviour=False)
    if guess := next((each for each in guesses if _reads(data, each.encoding)), None):
        message = (
            f"{path} is not UTF-8, so it was read as {guess.encoding}; "
            f"if it has no {shown(str(guess).splitlines()[0])}, save it as UTF-8 or name its encoding"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return guess.encoding if guess else None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _reads(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
