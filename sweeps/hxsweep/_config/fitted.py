"""A fit as a sample axis: its parameters are drawn around its estimates, with its covariance."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hxsweep._declaring.model import Model
from hxsweep._declaring.values import named
from hxsweep._fitting.fitting import Fit, fitted
from hxsweep._fitting.problem import KEYS, read_problem
from hxsweep._fitting.results import as_dataset
from hxsweep._messages.errors import InputError, InputWarning, shown, spelt
from hxsweep._models import find_model

_COLUMNS = ("estimate", "std_error", "distribution", "unit")


def fit_described(settings: Mapping[str, Any], model: Model, folder: Path) -> Fit:
    """From a table of the arguments of `hxsweep.fit`. Unless it names a model, the config's is fitted."""
    entries = named(settings, ["model", *KEYS], "key of fit")
    if isinstance(entries.get("data"), str | os.PathLike):
        entries["data"] = folder / os.path.expanduser(entries["data"])  # noqa: PTH111
    return fitted(
        read_problem(find_model(entries.pop("model"), folder) if "model" in entries else model, entries)
    )


def with_fit_spelled_out(axis: Mapping[Any, Any], model: Model, folder: Path) -> dict[Any, Any]:
    """The sample axis with a distribution for each parameter, and their correlations, in place of `fit`."""
    entries = {spelt(key, ["fit", "correlated"]) or key: value for key, value in axis.items()}
    result = _result(entries.pop("fit"), model, folder)
    names = result.parameter.values.tolist()
    if not result.attrs.get("converged", True):
        raise InputError("the fit has not converged, so it cannot be sampled")
    if result.attrs.get("nonlinearity", 1) > 4 or result.on_bound.any():
        cause = "lies on a bound" if result.on_bound.any() else "is far from linear within its errors"
        warnings.warn(f"the fit {cause}, so the draws give only a rough band", InputWarning, stacklevel=2)
    for name, error in zip(names, result.std_error.values, strict=True):
        if not 0 < error < math.inf:
            raise InputError(f"the fit gives {name} a standard error of {error:g}, so it cannot be sampled")
        if any(spelt(key, [name]) for key in entries):
            raise InputError(f"{name} is a parameter of the fit, and has a distribution too; keep one")
    # All is rounded, so that a fit which is repeated on another CPU still describes the same cube. The
    # closer the parameters are tied to each other, the more digits count.
    correlation = result.correlation.values
    lost = -math.floor(math.log10(max(np.linalg.eigvalsh(correlation)[0], 1e-15)))
    laws = {name: _law(result.sel(parameter=name), 4 + lost // 2) for name in names}
    pairs = [
        [names[a], names[b], round(float(correlation[a, b]), 4 + lost)]
        for a, b in itertools.combinations(range(len(names)), 2)
    ]
    own = entries.pop("correlated", [])
    return entries | laws | {"correlated": [*pairs, *own] if isinstance(own, list | tuple) else own}


def _law(parameter: xr.Dataset, digits: int) -> dict[str, list[Any]]:
    """A lognormal one has the estimate as its median."""
    mean, deviation, kind, unit = (parameter[key].item() for key in _COLUMNS)
    if kind == "lognormal":
        variance = (deviation / mean) ** 2  # of the logarithm
        mean *= math.exp(variance / 2)
        deviation = mean * math.sqrt(math.expm1(variance))
    moments = [round(each, digits - math.floor(math.log10(deviation))) for each in (mean, deviation)]
    return {kind: moments if unit in ("", "1") else [f"{each!r} {unit}" for each in moments]}


def _result(raw: Any, model: Model, folder: Path) -> xr.Dataset:
    if isinstance(raw, str | os.PathLike):
        try:
            raw = xr.load_dataset(folder / os.path.expanduser(raw), engine="netcdf4")  # noqa: PTH111
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(
                f"cannot read the fit {raw}: {cause}; `hxsweep fit -o FILE.nc` writes one"
            ) from None
    elif isinstance(raw, Mapping) and not isinstance(raw, xr.Dataset):
        raw = as_dataset(fit_described(raw, model, folder))
    if not isinstance(raw, xr.Dataset) or not {*_COLUMNS, "correlation", "on_bound"} <= {*raw.variables}:
        raise InputError(f"fit takes the result of a fit, its .nc file or its arguments, not {shown(raw)}")
    return raw
