"""`hxsweep.sweep`: a cube that is computed only when, and where, it is read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any
from weakref import WeakValueDictionary

import xarray as xr

from hxsweep._config.sections import read_sweep
from hxsweep._config.sweep import Sweep
from hxsweep._cubes.lazy import chunked_cube

_TOKEN = "hxsweep_token"
_SWEEPS: WeakValueDictionary[str, Sweep] = WeakValueDictionary()


def sweep(
    model: str | Callable[..., Any],
    grid: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    outputs: Iterable[str] | None = None,
    *,
    derived: Mapping[str, Any] | None = None,
    solve: Mapping[str, Mapping[str, Any]] | None = None,
    optimise: Mapping[str, Any] | None = None,
    optimize: Mapping[str, Any] | None = None,
    inputs: Mapping[str, Any] | None = None,
    reduce: Mapping[str, Mapping[str, Any]] | None = None,
    dtype: str = "float64",
    chunks: Mapping[str, int] | None = None,
) -> xr.Dataset:
    """A model over a grid, as a lazy Dataset backed by Dask. Nothing is stored.

    Parameters
    ----------
    model : str or callable
        A built-in model's name, a function, or "study.py:name".
    grid : dict
        The axes, by input. An axis is a list, an array, a pint quantity, a dict of start, stop, num or step,
        and scale; or a dict of cases or of samples.
    fixed : dict, optional
        The inputs that have one value.
    outputs : list of str, optional
        By default every output that the inputs allow.
    derived, inputs, solve, optimise, reduce : dict, optional
        The config's sections of the same names. `optimize` is another spelling. Pareto fronts are computed
        at once.
    dtype : {"float64", "float32"}
        Of the results. The arithmetic is always in float64.
    chunks : dict of int, optional
        The length of a chunk along some axes.

    Returns
    -------
    xarray.Dataset
        Each output has only the axes that it depends on.

    Examples
    --------
    >>> cube = sweep("exchanger", {"ntu": [1, 3]}, {"arrangement": "counterflow", "c_ratio": 1})
    >>> cube.effectiveness.values
    array([0.5 , 0.75])
    """
    options = {"dtype": dtype, "chunks": {} if chunks is None else chunks}
    sections = {"fixed": fixed, "outputs": outputs, "derived": derived, "solve": solve, "reduce": reduce}
    sections |= {"optimise": optimise, "optimize": optimize, "inputs": inputs}
    sections = {key: section for key, section in sections.items() if section is not None}
    checked = read_sweep({"model": model, "grid": grid, **sections}, options)
    cube = chunked_cube(checked)
    cube.encoding[_TOKEN], _SWEEPS[checked.model.token] = checked.model.token, checked
    return cube


def sweep_behind(cube: xr.Dataset) -> Sweep | None:
    """That of a cube which is still lazy. Unlike the cube's record, it has the code that runs in Python."""
    return _SWEEPS.get(cube.encoding.get(_TOKEN, ""))
