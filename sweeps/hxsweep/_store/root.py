"""The cube's root `zarr.json`. It holds all the metadata, so one atomic write changes the cube's state."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from hxsweep._engine.layout import Layout
from hxsweep._engine.plan import Plan
from hxsweep._errors import InputError
from hxsweep._store.files import Files
from hxsweep._store.metadata import FORMAT, array_metadata, cube_attributes, stored_layout

KEY = "zarr.json"


def encode(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


@dataclass
class Root:
    """`attributes["nan_counts"]` has an entry for an array once every one of its chunks has been stored."""

    attributes: dict[str, Any]
    arrays: dict[str, Any]

    @classmethod
    def new(cls, plan: Plan) -> Root:
        attributes = cube_attributes(plan.sweep)
        identity = hashlib.sha256(encode(attributes)).hexdigest()[:32]
        state = {"complete": False, "nan_counts": {}}
        scalars = (
            {"coordinates": " ".join(plan.sweep.fixed)} if plan.sweep.fixed else {}
        )  # as xarray reads them
        root = cls({"hxsweep_id": identity} | attributes | state | scalars, {})
        root.include(plan)
        return root

    @classmethod
    def read(cls, files: Files) -> Root | None:
        """The root of the hxsweep cube there, or None if there is no such cube."""
        try:
            document = json.loads(files.read(KEY) or b"")
            version = document["attributes"]["hxsweep_format"]
            root = cls(document["attributes"], document["consolidated_metadata"]["metadata"])
        except (ValueError, KeyError, TypeError):
            return None
        if not isinstance(version, int) or version > FORMAT:
            raise InputError(f"{files.url} has cube format {version}, which needs a newer hxsweep")
        return root if {"hxsweep_id", "config", "complete", "nan_counts"} <= root.attributes.keys() else None

    @property
    def identity(self) -> str:
        """Tells this cube from one that replaces it. Empty while the cube is being removed."""
        return str(self.attributes["hxsweep_id"])

    @property
    def layouts(self) -> dict[str, Layout]:
        return {name: stored_layout(metadata) for name, metadata in self.arrays.items()}

    @property
    def results(self) -> list[str]:
        config = self.attributes["config"]
        return [name for name in self.arrays if name not in config["grid"] and name not in config["fixed"]]

    def include(self, plan: Plan) -> bool:
        """Add the plan's arrays that the cube lacks, and say whether there were any."""
        lacking = {n: each for n, each in {**plan.coordinates, **plan.arrays}.items() if n not in self.arrays}
        self.arrays |= {name: array_metadata(plan.sweep, name, each) for name, each in lacking.items()}
        if lacking:
            config, ours = self.attributes["config"], plan.sweep.describe()
            config["outputs"] = list(dict.fromkeys(config["outputs"] + ours["outputs"]))
            config["reduce"] |= ours["reduce"]
            self.attributes["complete"] = False
        return bool(lacking)

    def encode(self) -> bytes:
        consolidated = {"kind": "inline", "must_understand": False, "metadata": self.arrays}
        group = {"attributes": self.attributes, "zarr_format": 3, "node_type": "group"}
        return encode(group | {"consolidated_metadata": consolidated})
