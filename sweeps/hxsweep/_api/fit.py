"""`hxsweep.fit`: a model's parameters from measurements."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import xarray as xr

from hxsweep._config.plot_values import picture_format
from hxsweep._cubes.loading import replacing
from hxsweep._fitting.fitting import fitted
from hxsweep._fitting.problem import read_problem
from hxsweep._fitting.results import as_dataset
from hxsweep._models import find_model


def fit(
    model: str | Callable[..., Any],
    data: Any,
    parameters: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    sigma: Any = None,
    *,
    bounds: Mapping[str, Any] | None = None,
    outputs: Iterable[str] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    missing: Iterable[float | str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Fit some of a model's inputs to measurements, by least squares with the exact Jacobian.

    Parameters
    ----------
    model : str or callable
        A built-in model's name, a function, or "study.py:name".
    data : path, DataFrame or dict of arrays
        Columns that are named as inputs are given, and those that are named as outputs were measured.
    parameters : dict
        The inputs to fit, each with a first guess.
    fixed : dict, optional
        The inputs that have one value in all rows.
    sigma : dict, optional
        Standard uncertainties of the measured outputs, and of any inputs that are columns. Each is a number,
        a quantity such as "0.1 K", a share of the reading such as "2 %", or an array with a value for each
        row. Without it, the covariance is scaled by the residuals.
    bounds : dict, optional
        (low, high) for some parameters, with None for an open end.
    outputs : list of str, optional
        The outputs to fit to. By default all that have a column and are not also inputs.
    columns, units, missing, sheet, encoding : optional
        How to read the table, as for the cases of a config.
    plot : path, optional
        A picture to write, with a parity plot and a residual plot.

    Returns
    -------
    xarray.Dataset
        `estimate` and `std_error` along `parameter`, with `covariance` and `correlation`. Along `row` are
        `measured`, `fitted`, `residuals` (measured less fitted) and `left_out`, the reason why a row was.
        A sample axis takes it, as in ``{"samples": 1024, "fit": result}``.

    Examples
    --------
    >>> def nusselt(re, c, m):
    ...     return {"nu": c * re**m}
    >>> result = fit(nusselt, {"re": [1e3, 1e4, 1e5], "nu": [10.1, 39.6, 158.6]}, {"c": 0.2, "m": 0.7})
    >>> result.estimate.round(2).values
    array([0.16, 0.6 ])
    """
    file_format = None if plot is None else picture_format(plot)
    settings = {"data": data, "parameters": parameters, "fixed": fixed, "sigma": sigma, "bounds": bounds}
    settings |= {"outputs": outputs, "columns": columns, "units": units, "missing": missing, "sheet": sheet}
    result = as_dataset(fitted(read_problem(find_model(model), settings | {"encoding": encoding})))
    if plot is not None and file_format:
        from hxsweep._plot.parity import parity_picture

        with replacing(plot) as draft:
            draft.write_bytes(parity_picture(result, file_format))
    return result
