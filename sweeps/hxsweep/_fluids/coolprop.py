"""Access to CoolProp, which is optional and takes seconds to import."""

from __future__ import annotations

import hashlib
import importlib
import os
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from hxkernels._maths import fitting
from hxsweep._messages.errors import InputError

COOLPROP_LOCK = fitting.LOCK
"""Hold this while calling CoolProp: its fluid library is shared and is not safe across threads."""

FAILURES = (ValueError, RuntimeError, ArithmeticError)


def load_coolprop() -> Any:
    """The `CoolProp.CoolProp` module, imported on first use."""
    try:
        return importlib.import_module("CoolProp.CoolProp")
    except ImportError as error:
        raise InputError(
            "real fluids need CoolProp, which is not installed: install the `fluids` extra "
            '(`pip install ".[fluids]"` in a clone of hxsweep), or run `pip install CoolProp`'
        ) from error


def is_imported() -> bool:
    """Until it is, nobody can have changed its data or its settings."""
    return "CoolProp" in sys.modules


@cache
def provenance() -> str:
    """The versions of CoolProp and of our code, and CoolProp's settings in the environment."""
    try:
        version = metadata.version("CoolProp")
    except metadata.PackageNotFoundError:
        version = load_coolprop().get_global_param_string("version")
    files = [*sorted(Path(__file__).parent.glob("*.py")), Path(fitting.__file__)]
    code = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    return (
        f"CoolProp {version} {code} {sorted(each for each in os.environ.items() if 'COOLPROP_' in each[0])}"
    )
