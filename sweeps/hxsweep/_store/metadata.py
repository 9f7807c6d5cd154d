"""Zarr v3 metadata for a plan's arrays, and the layouts that stored metadata describes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hxsweep._config.axes import Spaced
from hxsweep._config.sweep import Sweep
from hxsweep._engine.layout import Layout
from hxsweep._messages.version import __version__
from hxsweep._store.chunks import BLOSC

FORMAT = 3
FRONT = "front"
"""An attribute that names the array's last dimension. That is cut to the longest front at the end."""

_LITTLE_ENDIAN = {"name": "bytes", "configuration": {"endian": "little"}}
_CRC32C = {"name": "crc32c"}


def variable_attributes(sweep: Sweep, name: str) -> dict[str, Any]:
    attributes = sweep.variable(name).attributes()
    reduction = sweep.reductions.get(name)
    axis = sweep.axes.get(reduction.at or name if reduction else name)
    if isinstance(axis, Spaced):
        attributes["scale"] = axis.scale
    if reduction and reduction.op == "pareto":
        attributes[FRONT] = reduction.name
    return attributes


def cube_attributes(sweep: Sweep) -> dict[str, Any]:
    axis = {"design_axis": sweep.model.design_axis} if sweep.model.design_axis in sweep.axes else {}
    return {"hxsweep_format": FORMAT, "hxsweep_version": __version__, "config": sweep.describe(), **axis}


def array_metadata(sweep: Sweep, name: str, layout: Layout) -> dict[str, Any]:
    dims, text = list(layout.shape), layout.dtype == "str"
    codecs: list[dict[str, Any]] = []
    if list(layout.order) != dims:
        codecs.append(
            {"name": "transpose", "configuration": {"order": [dims.index(d) for d in layout.order]}}
        )
    codecs.append({"name": "vlen-utf8", "configuration": {}} if text else _LITTLE_ENDIAN)
    if layout.compression != "none":
        size = 1 if text else np.dtype(layout.dtype).itemsize
        settings = {"cname": layout.compression, "shuffle": "shuffle", "typesize": size}
        codecs.append({"name": "blosc", "configuration": settings | BLOSC[layout.compression]})
    codecs.append(_CRC32C)
    if layout.file != layout.chunk:
        inner = {"chunk_shape": list(layout.chunk.values()), "codecs": codecs}
        index = {"index_codecs": [_LITTLE_ENDIAN, _CRC32C], "index_location": "end"}
        codecs = [{"name": "sharding_indexed", "configuration": inner | index}]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(layout.shape.values()),
        "dimension_names": dims,
        "data_type": "string" if text else layout.dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(layout.file.values())}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": {"str": "", "bool": False, "int64": 0}.get(layout.dtype, "NaN"),
        "codecs": codecs,
        "attributes": variable_attributes(sweep, name),
    }


def is_own_encoding(metadata: Mapping[str, Any]) -> bool:
    """Whether the chunks that hxsweep writes for this array's layout are what its metadata describes."""
    codecs = metadata["codecs"]
    if codecs[0]["name"] == "sharding_indexed":
        codecs = codecs[0]["configuration"]["codecs"]
    names = [codec["name"] for codec in codecs]
    return names[-1] == "crc32c" and set(names) <= {"transpose", "bytes", "vlen-utf8", "blosc", "crc32c"}


def is_cut_evenly(layout: Layout) -> bool:
    lengths = [(layout.chunk[dim], layout.file[dim]) for dim in layout.shape]
    return all(
        type(chunk) is type(file) is int and chunk > 0 == file % chunk < file for chunk, file in lengths
    )


def stored_layout(metadata: Mapping[str, Any]) -> Layout:
    dims = metadata.get("dimension_names") or []
    file = chunk = metadata["chunk_grid"]["configuration"]["chunk_shape"]
    codecs = {codec["name"]: codec.get("configuration") for codec in metadata["codecs"]}
    if shard := codecs.get("sharding_indexed"):
        chunk = shard["chunk_shape"]
        codecs = {codec["name"]: codec.get("configuration") for codec in shard["codecs"]}
    order = codecs["transpose"]["order"] if "transpose" in codecs else range(len(dims))
    shape, chunk, file = (
        dict(zip(dims, lengths, strict=True)) for lengths in (metadata["shape"], chunk, file)
    )
    if metadata["attributes"].get(FRONT) in dims[-1:]:
        shape[dims[-1]] = chunk[dims[-1]]
    dtype = "str" if metadata["data_type"] == "string" else metadata["data_type"]
    compression = codecs["blosc"]["cname"] if "blosc" in codecs else "none"
    return Layout(shape, chunk, file, tuple(dims[place] for place in order), dtype, compression)
