"""The `[cluster]` section."""

from __future__ import annotations

from dataclasses import dataclass

from hxsweep._config.values import named, read_count


@dataclass(frozen=True)
class Cluster:
    workers: int | None = None


def read_cluster(raw: object) -> Cluster:
    entries = named(raw, ("workers",), "cluster key")
    return Cluster(**{key: read_count(f"cluster.{key}", value) for key, value in entries.items()})
