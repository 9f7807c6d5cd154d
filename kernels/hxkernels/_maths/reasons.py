"""NaNs that say why a point has no answer.

A reason is a NaN with a code in its payload. Hardware passes the payload through arithmetic, so
every value computed from such a point carries the reason at no cost.
"""

from __future__ import annotations

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

UNEXPLAINED = "beyond the range of floating point"
_SHIFT, _MASK = 29, (1 << 22) - 1
_TEXTS: dict[int, str] = {}


def reason(text: str) -> float:
    """A NaN that stands for `text`. Use it as a constant in a formula."""
    code = zlib.crc32(text.encode()) & _MASK
    if not code or _TEXTS.setdefault(code, text) != text:
        raise ValueError(f"reword the reason {text!r}: its code is taken")
    return struct.unpack("d", struct.pack("Q", 0x7FF8 << 48 | code << _SHIFT))[0]


def reason_codes(nans: NDArray[np.float64]) -> NDArray[np.uint64]:
    """The code in each of these NaNs."""
    return nans.view(np.uint64) >> np.uint64(_SHIFT) & np.uint64(_MASK)


def reason_text(code: int) -> str:
    return _TEXTS.get(int(code), UNEXPLAINED)
