"""The arrays that a cube's config calls for, worked out without its model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hxsweep._config.axes import Spaced
from hxsweep._config.draws import Samples
from hxsweep._config.reductions import arrays_of


def coordinates_in(config: Mapping[str, Any]) -> dict[str, tuple[str | None, Any]]:
    """Each coordinate's dimension, and its values: a list, a long list's digest, or an axis or draws."""
    found: dict[str, tuple[str | None, Any]] = {}
    for dim, axis in config["grid"].items():
        if isinstance(axis, dict) and isinstance(axis.get("cases"), dict):  # a digest of each column
            found[dim] = dim, range(next(iter(axis["cases"].values()))["num"])
            found |= {name: (dim, digest) for name, digest in axis["cases"].items()}
        elif isinstance(axis, dict) and "cases" in axis:
            found[dim] = dim, range(len(axis["cases"]))
            found |= {name: (dim, [case[name] for case in axis["cases"]]) for name in axis["cases"][0]}
        elif isinstance(axis, dict) and "samples" in axis:
            found |= {
                name: (dim, each) for name, each in {dim: Samples(axis), **Samples(axis).columns}.items()
            }
        else:
            found[dim] = dim, Spaced(**axis) if isinstance(axis, dict) and "start" in axis else axis
    for name, entry in config["reduce"].items():
        if entry["op"] == "sobol":
            found[name] = name, list(Samples(config["grid"][entry["over"][0]]).columns)
    return found | {name: (None, [value]) for name, value in config["fixed"].items()}


def results_in(config: Mapping[str, Any]) -> list[str]:
    given = coordinates_in(config)
    reduced = [array for name, entry in config["reduce"].items() for array in arrays_of(name, entry)]
    return [name for name in config["outputs"] if name not in given] + reduced
