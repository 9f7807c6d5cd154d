"""`hxsweep.sweep`: a cube that is computed only when, and where, it is read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import xarray as xr

from hxsweep._config.sweep import read_sweep
from hxsweep._cubes.lazy import chunked_cube


def sweep(
    model: str | Callable[..., Any],
    grid: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    outputs: Iterable[str] | None = None,
    *,
    derived: Mapping[str, Any] | None = None,
    solve: Mapping[str, Mapping[str, Any]] | None = None,
    reduce: Mapping[str, Mapping[str, Any]] | None = None,
    dtype: str = "float64",
    chunks: Mapping[str, int] | None = None,
) -> xr.Dataset:
    """A model over a grid, as a lazy Dataset backed by Dask. Nothing is stored.

    The model is a built-in one's name, or a function. The other arguments are the config's sections
    and keys of the same names. An axis is a list, an array, a pint quantity, or a
    dict of start, stop, num or step, and scale; or a dict of cases or of samples.
    Pareto fronts are computed at once.

    >>> cube = sweep("exchanger", {"ntu": [1, 3]}, {"arrangement": "counterflow", "c_ratio": 1})
    >>> cube.effectiveness.values
    array([0.5 , 0.75])
    """
    options = {"dtype": dtype, "chunks": {} if chunks is None else chunks}
    sections = {"fixed": fixed, "outputs": outputs, "derived": derived, "solve": solve, "reduce": reduce}
    sections = {key: section for key, section in sections.items() if section is not None}
    return chunked_cube(read_sweep({"model": model, "grid": grid, **sections}, options))
