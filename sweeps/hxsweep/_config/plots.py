"""The `[[plot]]` sections."""

from __future__ import annotations

from dataclasses import dataclass

from hxsweep._config.sweep import Sweep
from hxsweep._errors import InputError


@dataclass(frozen=True)
class PlotSpec:
    variable: str | None = None


def read_plots(raw: object, sweep: Sweep) -> tuple[PlotSpec, ...]:
    if raw:
        raise InputError("unknown key 'plot'")
    return ()
