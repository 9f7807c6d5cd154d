"""A model on xarray's and Dask's arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hxsweep._api.arrays import (
    common_shape,
    on_arrays,
    read_input,
)
from hxsweep._declaring.model import Model
from hxsweep._messages.errors import InputError


class OnBlocks:
    """The model as a function of its array inputs alone, for xarray and Dask to call.

    `arguments` names those inputs in order, each with its unit or None.
    """

    def __init__(
        self, model: Model, arguments: Mapping[str, Any], fixed: Mapping[str, Any], names: tuple[str, ...]
    ) -> None:
        self.model, self.arguments, self.fixed, self.names = model, arguments, fixed, names
        self.dtypes = [bool if model.output[name].dtype == "bool" else float for name in names]

    def __call__(self, *blocks: Any) -> Any:
        checked = {
            name: read_input(self.model, name, block, unit)
            for (name, unit), block in zip(self.arguments.items(), blocks, strict=True)
        }
        results = on_arrays(self.model, {**self.fixed, **checked}, self.names)
        return tuple(results) if len(results) > 1 else results[0]


def on_labelled(function: OnBlocks, outer: dict[str, Any], given: Mapping[str, Any]) -> Any:
    import xarray as xr

    model, names, labelled = function.model, function.names, []
    for name, values in outer.items():
        if isinstance(given[name], xr.DataArray):
            labelled.append(xr.DataArray(values, given[name].coords, given[name].dims, attrs={}))
        elif values.ndim:
            raise InputError(
                f"{name} has no dimension names; beside a DataArray it must be one too, or a scalar"
            )
        else:
            labelled.append(xr.DataArray(values))
    try:
        arrays = xr.align(*labelled, join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"the coordinates of {', '.join(outer)} do not match: {error}") from None
    results = xr.apply_ufunc(
        function,
        *arrays,
        output_core_dims=[()] * len(names),
        dask="parallelized",
        output_dtypes=function.dtypes,
        keep_attrs="drop_conflicts",  # those of the coordinates
    )
    pairs = zip(names, results if len(names) > 1 else [results], strict=True)
    return xr.Dataset(
        {
            name: array.assign_attrs(model.output[name].attributes())
            for name, array in pairs
            if name not in array.coords
        }
    )


def on_lazy(function: OnBlocks, outer: dict[str, Any]) -> Any:
    import dask.array as da

    common_shape(outer)
    names = function.names
    signature = f"{','.join(['()'] * len(outer))}->{','.join(['()'] * len(names))}"
    dtypes = function.dtypes if len(names) > 1 else function.dtypes[0]
    results = da.apply_gufunc(function, signature, *outer.values(), output_dtypes=dtypes, allow_rechunk=True)
    return dict(zip(names, results if len(names) > 1 else [results], strict=True))
