"""What the commands that read a cube share: finding it, slicing it, and publishing their file."""

from __future__ import annotations

import os
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hxsweep._declaring.values import read_number, unboxed
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, InputWarning, match_name, shown
from hxsweep._models import MODELS, find_model

if TYPE_CHECKING:
    import xarray as xr

    from hxsweep._config.config import Config

NETCDF = (".nc", ".nc4", ".netcdf")
_SAME = 1e-10  # relative; a value as a message prints it, to 12 digits, finds its point


def load_cube(source: Any, partial: bool = False) -> tuple[xr.Dataset, Config | None]:
    """A lazy cube, and its config if the source is one (a path or a dict) and not a store or a Dataset."""
    import xarray as xr

    if isinstance(source, xr.Dataset):
        return source, None
    if (config := config_of(source)) is not None:
        from hxsweep._cubes.lazy import indexed_cube

        return indexed_cube(config.sweep), config
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a config, a store or a Dataset, not {shown(source)}")
    from hxsweep._store.reading import open as open_store

    return open_store(source, partial), None


def load_slice(source: Any, wanted: Mapping[str, Any], outputs: Iterable[str] | None = None) -> xr.Dataset:
    """`select` on `load_cube`, for the named outputs or all of them."""
    from hxsweep._cubes.lazy import chunked

    whole, _ = load_cube(source)
    names = list(
        dict.fromkeys(match_name(name, whole.data_vars, "output") for name in outputs or whole.data_vars)
    )
    return chunked(select(whole, wanted)[names])


def config_of(source: Any) -> Config | None:
    from hxsweep._config.config import read_config

    if isinstance(source, Mapping):
        return read_config(source)
    if not isinstance(source, str | os.PathLike) or is_store(os.fspath(source)):
        return None
    if os.fspath(source).lower().endswith(NETCDF):
        raise InputError(f"{source} is netCDF; give the config or the store that it was exported from")
    return read_config(source)


def is_store(location: str) -> bool:
    # os.path, because pathlib raises for ~nobody and for a name that is too long
    is_folder = os.path.isdir(os.path.expanduser(location))  # noqa: PTH111, PTH112
    return is_folder or "://" in location or location.rstrip("/").lower().endswith(".zarr")


def read_assignments(words: Iterable[str] | None, what: str = "--sel") -> dict[str, str]:
    """`name=value` words from the command line."""
    entries: dict[str, str] = {}
    for word in words or ():
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise InputError(
                f"{what} takes name=value, not {shown(word)}; "
                'quote a value that has a space, as in t_hot_in="67 degC"'
            )
        if name in entries:
            raise InputError(f"{shown(name)} is given twice")
        entries[name] = value
    return entries


def select(cube: xr.Dataset, wanted: Mapping[str, Any] | None) -> xr.Dataset:
    """A slice by label or value. One value drops its axis; a list, or text with commas, keeps it."""
    return cube.isel(positions_of(cube, wanted))


def positions_of(cube: xr.Dataset, wanted: Mapping[str, Any] | None) -> dict[Any, Any]:
    """What `select` keeps of each axis that it cuts: one position, or a list of them."""
    if not isinstance(wanted, Mapping | None):
        raise InputError(f"sel must be a table of name = value, not {shown(wanted)}")
    known = [name for name in cube.coords if cube[name].ndim <= 1]
    keys = [match_name(key, known, "axis") for key in wanted or ()]
    indexers: dict[Any, Any] = {}
    for key, raw in zip(keys, (wanted or {}).values(), strict=True):
        if keys.count(key) > 1:
            raise InputError(f"the axis '{key}' is given twice")
        coordinate = cube[key]
        is_list = isinstance(raw, list | tuple) or np.ndim(raw) > 0
        items = _listed_in(raw, coordinate) if isinstance(raw, str) else list(raw) if is_list else [raw]
        several = is_list or len(items) > 1
        places = list(dict.fromkeys(place_of(cube, coordinate, item) for item in items))
        if not places:
            raise InputError(f"{key}: the selection is empty")
        for dim in coordinate.dims:
            if dim in indexers:
                raise InputError(f"the axis '{dim}' is given twice, since {key} lies along it")
            if dim != key or coordinate.dtype.kind in "OTU":
                # Cases may share a value or a time stamp, and then all of them are meant.
                same = np.flatnonzero(np.isin(coordinate.values, coordinate.values[places])).tolist()
                places = places if dim == key and len(same) == len(places) else same
            indexers[dim] = places if several or len(places) > 1 else places[0]
    return indexers


def _listed_in(text: str, coordinate: xr.DataArray) -> list[str]:
    """The items between the commas. A label such as "Dairy, north" keeps its own."""
    pieces, items = text.split(","), []
    if len(pieces) == 1 or coordinate.dtype.kind in "fiu":
        return pieces
    labels = {str(label).strip().lower() for label in np.atleast_1d(coordinate.values).tolist()}
    longest = 1 + max((label.count(",") for label in labels), default=0)
    while pieces:
        counts = range(longest, 1, -1)
        count = next((n for n in counts if ",".join(pieces[:n]).strip().lower() in labels), 1)
        items.append(",".join(pieces[:count]))
        del pieces[:count]
    return items


def labels_of(values: Any) -> list[str]:
    """An axis's labels as text. A time reads as 2024-01-31 06:00:00."""
    if values.dtype.kind == "M":
        return [text.replace("T", " ") for text in np.datetime_as_string(values, "s").ravel().tolist()]
    return list(map(str, values.tolist()))


def place_of(cube: xr.Dataset, coordinate: xr.DataArray, raw: object) -> int:
    """The position on an axis of a label or a value, as the user typed it."""
    name, values = str(coordinate.name), np.atleast_1d(coordinate.values)
    if values.dtype.kind not in "fiu":
        labels, raw = labels_of(values), unboxed(raw)
        typed, lower = str(raw).strip(), [label.lower() for label in labels]
        if typed not in labels and typed.lower() in lower:
            return lower.index(typed.lower())
        try:
            return labels.index(match_name(typed, labels, name))
        except InputError:
            held = ", ".join(labels[:20])
            raise InputError(f"{name} = {shown(raw)} is not in this cube, which has {held}") from None
    variable = declaration(cube, coordinate)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # a value is on the axis, or is refused below
        value = read_number(variable, raw)
    if (exact := np.flatnonzero(values == value)).size:
        return int(exact[0])
    distance = np.abs(values - np.nan_to_num(value, posinf=values[values < np.inf].max(initial=0)))
    nearest = np.sort(np.argpartition(distance, 1)[:2]) if len(values) > 1 else np.array([0])
    best = int(nearest[distance[nearest].argmin()])
    if np.isfinite(value) and distance[best] <= _SAME * abs(value):
        return best
    unit = "" if variable.unit == "1" else f" {variable.unit}"
    listed = " and ".join(f"{values[place]:.12g}{unit}" for place in nearest)
    if len(values) == 1:
        raise InputError(f"{name} is fixed at {listed} in this cube, so {value:.12g}{unit} is not in it")
    raise InputError(f"{name} = {value:.12g}{unit} is not on the axis; the nearest values are {listed}")


def declaration(cube: xr.Dataset, array: xr.DataArray) -> Variable:
    """What a coordinate, an output or a reduction is, from its attributes."""
    name, attributes = str(array.name), array.attrs
    difference = "difference" in str(attributes.get("units_metadata", "")) or _is_difference(cube, name)
    return Variable(
        name,
        str(attributes.get("long_name", name)),
        symbol=str(attributes.get("symbol", "")),
        unit=str(attributes.get("units") or "1"),
        canonical=None if array.dtype.kind in "fiub" else str,
        dtype="bool" if array.dtype.kind == "b" else "float",
        difference=difference,
        better=attributes.get("better"),
    )


def declared_units(cube: xr.Dataset) -> dict[str, str]:
    """Of the variables and coordinates that are numbers. A unit that is not known is empty."""
    return {
        str(name): str(each.attrs.get("units", ""))
        for name, each in cube.variables.items()
        if each.dtype.kind in "fiu" and (each.attrs or name not in cube.dims)  # not a front's numbering
    }


def _is_difference(cube: xr.Dataset, name: str) -> bool:
    """A cube in format 1 does not say which temperatures are differences, but its model does."""
    config = cube.attrs.get("config")
    if (
        not isinstance(config, Mapping)
        or not isinstance(config.get("model"), str)
        or config["model"] not in MODELS
    ):
        return False
    for key, entry in config.get("reduce", {}).items():
        over = entry.get("over", [])
        if entry.get("op") in ("argmin", "argmax"):
            axes = {key if len(over) == 1 else f"{key}_{axis}": axis for axis in over}
            name = axes.get(name, name)
        elif name == key and isinstance(entry.get("of"), str):
            name = entry["of"]
    model = find_model(config["model"])
    variable = model.input.get(name) or model.output.get(name)
    return bool(variable and variable.difference)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path with the same suffix. What is written there becomes `path`, unless the block fails."""
    if not os.fspath(path).strip() or "\0" in os.fspath(path):
        raise InputError(f"the output must be a file name, not {shown(os.fspath(path))}")
    given = Path(os.path.expanduser(path))  # noqa: PTH111
    target = Path(os.path.realpath(given))  # a link stays a link
    draft = target.with_name(f".hxsweep-{secrets.token_hex(6)}{given.suffix}") if target.name else target
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise InputError(f"cannot write {path}: it is a directory; give a file name")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not an ordinary file")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {given.parent} does not exist")
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
