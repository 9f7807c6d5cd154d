"""Finds the function that "study.py:name" means. That runs the file."""

from __future__ import annotations

import contextlib
import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from hxsweep._messages.errors import InputError, match_name, shown
from hxsweep._python.blame import blaming
from hxsweep._python.shipping import is_users, place_of

_REFERENCE = re.compile(r"(.*\.py)\s*(?::(.*))?", re.I | re.S)
_NEIGHBOURS: list[str] = []  # the modules that the last file imported from its folder


def names_a_file(model: object) -> bool:
    return isinstance(model, str | os.PathLike) and bool(_REFERENCE.fullmatch(str(model).strip()))


def function_in(reference: str, folder: Path) -> Callable[..., Any]:
    file, name = _REFERENCE.findall(reference.strip())[0]
    path = folder / os.path.expanduser(file)  # noqa: PTH111
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"model: cannot read {path}: {getattr(error, 'strerror', error)}") from None
    names = vars(_run(path, source))
    own = [key for key, each in names.items() if inspect.isfunction(each) and each.__globals__ is names]
    if not name.strip():
        raise InputError(f'model: name a function, as in "{file}:{(own or ["name"])[-1]}"')
    try:
        found = names[name.strip() if name.strip() in names else match_name(name, own, "function")]
    except InputError as error:
        raise InputError(f"model: {path}: {error}") from None
    if not callable(found):
        raise InputError(f"model: {name.strip()} in {path} is {shown(found)}, not a function")
    return found


def _run(path: Path, source: bytes) -> ModuleType:
    """As a script's, its folder is searched for imports. It and those imports run anew, so an edit counts."""
    while _NEIGHBOURS:
        sys.modules.pop(_NEIGHBOURS.pop(), None)
    module = sys.modules["_hxsweep_study"] = ModuleType("_hxsweep_study")
    module.__file__, folder = str(path.resolve()), str(path.parent.resolve())
    before, no_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True  # it would hide an edit of the same length within a second
    importlib.invalidate_caches()
    try:
        with blaming(str(path)), contextlib.redirect_stdout(sys.stderr):  # a table may be going to stdout
            text = source.decode("utf-16") if source[:2] in (b"\xff\xfe", b"\xfe\xff") else source
            exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
    finally:
        sys.modules.pop(module.__name__, None)
        for name in sys.modules.keys() - before:
            if is_users(place := place_of(sys.modules[name])) and Path(place).is_relative_to(folder):
                _NEIGHBOURS.append(name)
        sys.dont_write_bytecode = no_bytecode
        with contextlib.suppress(ValueError):
            sys.path.remove(folder)
    return module
