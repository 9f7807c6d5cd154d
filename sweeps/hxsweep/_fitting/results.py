"""A fit as a Dataset."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from hxsweep._fitting.fitting import Fit
from hxsweep._messages.version import __version__


def as_dataset(fit: Fit) -> xr.Dataset:
    """With one measured output, `output` is a scalar coordinate and no dimension."""
    problem, names = fit.problem, list(fit.problem.parameters)
    reasons = np.zeros(len(problem.rows), "U1")
    for text, rows in reversed(list(fit.left_out.items())):  # a row that has several reasons gets the first
        reasons = np.where(rows, text, reasons)
    is_single = len(problem.outputs) == 1

    def by_output(values: Any, *dims: str) -> xr.Variable:
        return xr.Variable(dims, values[0]) if is_single else xr.Variable(("output", *dims), values)

    square = ("parameter", "other_parameter")
    variables = {
        "estimate": ("parameter", fit.solution.estimate),
        "std_error": ("parameter", fit.std_error),
        "on_bound": ("parameter", fit.solution.on_bound),
        "distribution": ("parameter", np.where(fit.is_lognormal, "lognormal", "normal")),
        "covariance": (square, fit.covariance),
        "correlation": (square, fit.correlation),
        "measured": by_output(problem.measured, "row"),
        "fitted": by_output(fit.fitted, "row"),
        "residuals": by_output(np.where(fit.used, problem.measured - fit.fitted, np.nan), "row"),
        "left_out": ("row", reasons),
    }
    coordinates = {
        "parameter": names,
        "other_parameter": names,
        "unit": ("parameter", [problem.model.input[name].unit for name in names]),
        "row": problem.rows,
        "output": by_output(np.array(list(problem.outputs))),
        "output_unit": by_output(np.array([each.unit for each in problem.outputs.values()])),
    }
    attributes = {
        "model": problem.model.name,
        "data": problem.source,
        "converged": int(fit.solution.converged),
        "sum_of_squares": fit.sum_of_squares,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "nonlinearity": fit.nonlinearity,
        "uncertainty_from": "sigma" if problem.sigma else "residuals",
        "hxsweep_version": __version__,
    }
    return xr.Dataset(variables, coordinates, attributes)
