"""Access to CoolProp, which is optional and slow to import."""

from __future__ import annotations

import importlib
import threading
from typing import Any

from hxsweep._messages.errors import InputError

COOLPROP_LOCK = threading.RLock()
"""Hold this while calling CoolProp: its fluid library is shared and is not safe across threads."""


def load_coolprop() -> Any:
    """The `CoolProp.CoolProp` module, imported on first use."""
    try:
        return importlib.import_module("CoolProp.CoolProp")
    except ImportError as error:
        raise InputError(
            "real fluids need CoolProp, which is not installed: install the `fluids` extra "
            '(`pip install ".[fluids]"` in a clone of hxsweep), or run `pip install CoolProp`'
        ) from error
