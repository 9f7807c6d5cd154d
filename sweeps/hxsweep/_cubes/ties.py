"""When two values of a criterion count as equal, so that rounding never decides a comparison."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def tolerance_for(dtype: DTypeLike) -> float:
    """The relative gap that ties: well above the kernels' error in float64, a few last bits in float32."""
    return 5e-7 if np.dtype(dtype) == np.float32 else 1e-10


def lowered(values: NDArray[Any], tolerance: float) -> NDArray[Any]:
    """The least value that ties with each: `a` exceeds `b` where `lowered(a) > b`.

    It multiplies because subtracting a margin would turn an infinity into NaN.
    """
    if not (values < 0).any():
        return values * (1 - tolerance)
    if not (values > 0).any():
        return values * (1 + tolerance)
    return np.minimum(values * (1 - tolerance), values * (1 + tolerance))


def near_best(values: NDArray[Any], better: str, tolerance: float, axis: Any) -> NDArray[np.bool_]:
    """Which values tie with the best along `axis`. NaN never does."""
    merit = values if better == "more" else -values
    return merit >= lowered(np.fmax.reduce(merit, axis=axis, keepdims=True), tolerance)
