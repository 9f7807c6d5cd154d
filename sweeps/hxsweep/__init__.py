"""Maps heat exchanger performance over very large parameter grids."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hxsweep._messages.errors import IncompleteCubeError, InputError, InputWarning, RunError
from hxsweep._messages.version import __version__

if TYPE_CHECKING:
    from hxsweep._api.evaluate import evaluate
    from hxsweep._api.fit import fit
    from hxsweep._api.reasons import reasons
    from hxsweep._api.sweep import sweep
    from hxsweep._compare.comparing import compare
    from hxsweep._declaring.functions import model
    from hxsweep._plot.plotting import plot
    from hxsweep._python.pointwise import pointwise
    from hxsweep._run.running import run
    from hxsweep._store.reading import open
    from hxsweep._view.viewing import view

__all__ = [
    "IncompleteCubeError",
    "InputError",
    "InputWarning",
    "RunError",
    "__version__",
    "compare",
    "evaluate",
    "fit",
    "model",
    "open",
    "plot",
    "pointwise",
    "reasons",
    "run",
    "sweep",
    "view",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "compare": "_compare.comparing",
    "evaluate": "_api.evaluate",
    "fit": "_api.fit",
    "model": "_declaring.functions",
    "pointwise": "_python.pointwise",
    "view": "_view.viewing",
    "open": "_store.reading",
    "plot": "_plot.plotting",
    "reasons": "_api.reasons",
    "run": "_run.running",
    "sweep": "_api.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hxsweep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"hxsweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
