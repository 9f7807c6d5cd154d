"""Recomputes the files of a cube that are missing or damaged, from the config that it holds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hxsweep._config.config import read_config
from hxsweep._messages.errors import RunError
from hxsweep._run.running import Outcome, execute
from hxsweep._store.interface import Files
from hxsweep._store.root import Root
from hxsweep._store.verifying import Fault


def repair(
    files: Files, root: Root, faults: Sequence[Fault], workers: int | None, show_progress: bool
) -> Outcome:
    stored = root.attributes["config"]
    grid = {name: _axis(files, name, axis, faults) for name, axis in stored["grid"].items()}
    config = read_config(stored | {"grid": grid})
    for fault in faults:
        if fault.kind == "damaged":
            files.remove(fault.key)
    return execute(config, files.url, workers=workers, show_progress=show_progress)


def _axis(files: Files, name: str, described: Any, faults: Sequence[Fault]) -> Any:
    """A very long list of values is held only by its coordinate."""
    if not (isinstance(described, dict) and "sha256" in described):
        return described
    if any(fault.key.startswith(f"{name}/") for fault in faults):
        raise RunError(
            f"the values of {name} are lost, and only the config has them: "
            f"delete {files.url}/{name}, run the config again, and then repair"
        )
    import zarr

    return zarr.open_array(f"{files.url}/{name}", mode="r")[:]
