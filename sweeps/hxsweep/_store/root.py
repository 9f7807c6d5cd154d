"""The cube's root `zarr.json`. It holds all the metadata, so one atomic write changes the cube's state."""

from __future__ import annotations

import hashlib
import itertools
import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from hxsweep._config.grid import names_files
from hxsweep._config.reductions import arrays_of
from hxsweep._config.sweep import Sweep
from hxsweep._engine.counts import KINDS
from hxsweep._engine.layout import Layout
from hxsweep._engine.plan import Plan, make_plan
from hxsweep._messages.errors import InputError
from hxsweep._store.changes import APPENDED
from hxsweep._store.described import coordinates_in, results_in
from hxsweep._store.interface import Files
from hxsweep._store.metadata import (
    FORMAT,
    FRONT,
    array_metadata,
    cube_attributes,
    is_cut_evenly,
    is_own_encoding,
    stored_layout,
)

KEY = "zarr.json"
MALFORMED = (ValueError, LookupError, TypeError, AttributeError)  # from JSON of an unexpected form


def encode(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def _digest(document: Any) -> str:
    return hashlib.sha256(encode(document)).hexdigest()[:32]


def _identity(attributes: dict[str, Any], config: dict[str, Any]) -> str:
    config = {key: value for key, value in config.items() if value or key not in ("derived", "inputs")}
    versions = {key: attributes[key] for key in ("hxsweep_format", "hxsweep_version")}
    return _digest(versions | {"config": config})


def _other_coordinates(config: dict[str, Any]) -> list[str]:
    return [name for name, (dim, _) in coordinates_in(config).items() if name != dim]


def _start(entries: Any, length: int) -> Any:
    return dict(list(entries.items())[:length]) if isinstance(entries, dict) else entries[:length]


@dataclass
class Root:
    """`attributes["nan_counts"]` has an entry for an array once every one of its chunks has been stored."""

    attributes: dict[str, Any]
    arrays: dict[str, Any]
    text: bytes | None = None  # the file as it was read
    is_recovered: bool = False  # and not yet written

    @classmethod
    def new(cls, plan: Plan) -> Root:
        attributes = cube_attributes(plan.sweep)
        identity = _identity(attributes, attributes["config"])
        state = {"complete": False, "nan_counts": {}}
        # xarray learns from this attribute which arrays are coordinates, beside those of the dimensions.
        others = _other_coordinates(attributes["config"])
        scalars = {"coordinates": " ".join(others)} if others else {}
        root = cls({"hxsweep_id": identity} | attributes | state | scalars, {})
        root.include(plan)
        return root

    @classmethod
    def read(cls, files: Files) -> Root | None:
        """The root of the hxsweep cube there, or None if there is no such cube."""
        text = files.read(KEY)
        try:
            document = json.loads(text or b"")
            version, listing = document["attributes"]["hxsweep_format"], document["consolidated_metadata"]
            root = cls(document["attributes"], listing["metadata"], text)
            form = document["zarr_format"], document["node_type"], listing["kind"], listing["must_understand"]
        except MALFORMED:
            return None
        if not isinstance(version, int) or version > FORMAT:
            raise InputError(f"{files.url} has cube format {version}, which needs a newer hxsweep")
        whole = {"hxsweep_id", "config", "complete", "nan_counts"} <= root.attributes.keys()
        config = root.attributes.get("config")
        if isinstance(config, dict) and names_files(config):
            return None  # we never write that, and whoever ran such a config would run or read the file
        return root if whole and form == (3, "group", "inline", False) else None

    @property
    def is_as_written(self) -> bool:
        """False once Zarr or xarray has saved it, since they indent."""
        return b"\n" not in (self.text or b"")

    @property
    def identity(self) -> str:
        """Tells this cube from one that replaces it. Empty while the cube is being removed."""
        return str(self.attributes["hxsweep_id"])

    @cached_property
    def _model_and_grid(self) -> str:
        config = self.attributes["config"]
        return _digest({key: each for key, each in config.items() if key not in ("outputs", *APPENDED)})

    def formulas_of(self, name: str) -> str:
        """A digest of what the config says of one array. It stays the same when other arrays are added."""
        config = self.attributes["config"]
        entries = [entry for key, entry in config["reduce"].items() if name in arrays_of(key, entry)]
        return _digest([self._model_and_grid, config.get("derived", {}).get(name), entries])

    def is_sound(self) -> bool:
        """Whether the config is still the one that the identity was made from, and the arrays can be read.

        The root has no checksum, and chunks made from a config with a flipped bit would pass for good ones.
        """
        try:
            config = self.attributes["config"]
            # These are only ever appended to, so the first config is one of the `earlier` ones.
            grown = {key: config[key] for key in ("outputs", *APPENDED) if key in config}
            starts = itertools.product(
                *(map(partial(_start, each), range(len(each), -1, -1)) for each in grown.values())
            )
            earlier = (config | dict(zip(grown, each, strict=True)) for each in starts)
            if not any(_identity(self.attributes, each) == self.identity for each in earlier):
                return False
            layouts, counts = self.layouts, self.attributes["nan_counts"]
            scalars = self.attributes.get("coordinates", "").split()
            return (
                all(
                    length == layouts[dim].shape[dim]
                    for each in layouts.values()
                    for dim, length in each.shape.items()
                    if config["reduce"].get(dim, {}).get("op") != "pareto" or dim in config["grid"]
                )
                and all(map(is_cut_evenly, layouts.values()))
                and all(isinstance(self.arrays[name]["attributes"], dict) for name in layouts)
                and all(
                    isinstance(count, int)
                    for kind in KINDS
                    for each in self.attributes.get(kind, {}).values()
                    for count in each.values()
                )
                and all(isinstance(length, int) for length in self.fronts.values())
                and self.attributes["complete"] in (True, False)  # xarray saves it as a number
                and not (
                    self.is_as_written
                    and (
                        scalars != _other_coordinates(config)
                        or counts.keys() - layouts.keys()
                        or self._is_resized()
                    )
                )
            )
        except MALFORMED:
            return False

    def refuse_copy(self, files: Files) -> None:
        """xarray saves a cube's attributes with a slice or a recoded copy. Our chunks would ruin either."""
        layouts = self.layouts
        if not self.is_as_written and (
            self._is_resized() or not all(is_own_encoding(self.arrays[name]) for name in layouts)
        ):
            raise InputError(
                f"{files.url} is a slice or a copy that another program saved from a cube, "
                "so hxsweep can read it but not verify or continue it"
            )

    def _is_resized(self) -> bool:
        layouts = self.layouts
        return any(
            layouts[name].shape
            != ({dim: values["num"] if isinstance(values, dict) else len(values)} if dim else {})
            for name, (dim, values) in coordinates_in(self.attributes["config"]).items()
        )

    def plan(self, sweep: Sweep) -> Plan:
        """Arrays keep their layouts, and an input or a time stamp that is new gets no coordinate."""
        layouts = self.layouts
        plan = make_plan(sweep, layouts)
        return Plan(
            sweep,
            plan.arrays,
            {
                name: each
                for name, each in plan.coordinates.items()
                if name in layouts or name in sweep.reduce
            },
        )

    @property
    def layouts(self) -> dict[str, Layout]:
        """Of the cube's own arrays: a user may have added others, which are left alone."""
        names = (*coordinates_in(self.attributes["config"]), *self.results)
        return {name: stored_layout(self.arrays[name]) for name in names}

    @property
    def results(self) -> list[str]:
        return results_in(self.attributes["config"])

    @property
    def fronts(self) -> dict[str, int]:
        """The length of the longest front of each finished `pareto`."""
        return dict(self.attributes.get("front_lengths", {}))

    def cut_to_length(self, metadata: dict[str, Any]) -> dict[str, Any]:
        length = self.fronts.get(metadata["attributes"].get(FRONT))
        return metadata | {"shape": [*metadata["shape"][:-1], length]} if length else metadata

    def include(self, plan: Plan) -> bool:
        """Add the plan's arrays that the cube lacks, and say whether there were any."""
        lacking = {n: each for n, each in {**plan.coordinates, **plan.arrays}.items() if n not in self.arrays}
        self.arrays |= {name: array_metadata(plan.sweep, name, each) for name, each in lacking.items()}
        if lacking:
            config, ours = self.attributes["config"], plan.sweep.describe()
            config["outputs"] = list(dict.fromkeys(config["outputs"] + ours["outputs"]))
            config |= {
                key: config.get(key, {})
                | {k: v for k, v in ours[key].items() if k not in config.get(key, {})}
                for key in APPENDED
                if key in ours
            }
            self.attributes["complete"] = False
        return bool(lacking)

    def encode(self) -> bytes:
        consolidated = {"kind": "inline", "must_understand": False, "metadata": self.arrays}
        group = {"attributes": self.attributes, "zarr_format": 3, "node_type": "group"}
        return encode(group | {"consolidated_metadata": consolidated})
