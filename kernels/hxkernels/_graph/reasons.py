"""NaNs that say why a point has no answer, or why its answer cannot be trusted.

A reason is a NaN with a code in its payload. Hardware passes the payload through arithmetic, so
every value computed from such a point carries the reason at no cost.
"""

from __future__ import annotations

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

UNEXPLAINED = "undefined, or beyond the range of floating point"
_SHIFT, _MASK = 29, (1 << 22) - 1
_TEXTS: dict[int, str] = {}


def reason(text: str) -> float:
    """A NaN that stands for `text`."""
    code = zlib.crc32(text.encode()) & _MASK
    while not code or _TEXTS.setdefault(code, text) != text:
        code = (code + 1) & _MASK
    return struct.unpack("d", struct.pack("Q", 0x7FF8 << 48 | code << _SHIFT))[0]


def reason_codes(nans: NDArray[np.float64]) -> NDArray[np.uint64]:
    """The code in each of these NaNs."""
    return nans.view(np.uint64) >> np.uint64(_SHIFT) & np.uint64(_MASK)


def reason_text(code: int) -> str:
    return _TEXTS.get(int(code), UNEXPLAINED)


def why(nan: float) -> str:
    return reason_text(reason_codes(np.array([nan]))[0])
