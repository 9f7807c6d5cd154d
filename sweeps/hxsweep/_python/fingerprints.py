"""A digest that changes with the user's code and all that it reaches, but not with comments or locals' names.

A library stands as its name and version.
"""

from __future__ import annotations

import ast
import contextlib
import dis
import hashlib
import importlib.util
import inspect
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from hxkernels._graph.traced import Traced
from hxsweep._python.shipping import is_users, place_of

_DEEPEST = 100
_PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
_LOOKS_UP_BY_NAME = {"getattr", "globals", "vars", "eval", "attrgetter", "__dict__", "modules"}


@dataclass(frozen=True)
class Identity:
    """Two are equal only if the values must behave alike. No digest can speak for the `objects`."""

    fingerprint: str
    ids: tuple[int, ...]
    objects: tuple[Any, ...] = field(compare=False)  # held, so that their ids stay their own
    reaches_traced: bool = field(compare=False)


def identity_of(function: Any, *others: Any) -> Identity:
    """If the values reach an object that hides its state, every literal in the user's files counts."""
    reader = _Reader()
    digest = reader.digest([function, *others])
    if reader.hidden:
        digest = reader.digest([digest, *map(_literals, reader.files)])
    objects = (getattr(function, "__func__", function), *reader.hidden)
    return Identity(f"{_PYTHON}-{digest}", tuple(map(id, objects)), objects, reader.met_traced)


def surely_differ(old: str, new: str) -> bool:
    """Each version of Python compiles the same source in its own way, so only its own digests compare."""
    return old != new and old.partition("-")[0] == new.partition("-")[0]


class _Reader:
    def __init__(self) -> None:
        self.files: dict[str, None] = {}
        self.hidden: list[Any] = []
        self.met_traced = False
        self._seen: dict[int, tuple[str, Any]] = {}  # holds each value, so that its id stays its own

    def digest(self, value: Any, depth: int = 0) -> str:
        if isinstance(value, str | bytes | int | float | complex | np.generic | None):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = "...", value
            self.hidden += [value] * (depth == _DEEPEST)
            parts = [self.digest(each, depth + 1) for each in self._parts(value)] if depth < _DEEPEST else []
            text = ",".join(sorted(parts) if isinstance(value, set | frozenset) else parts)
            self._seen[id(value)] = hashlib.sha256(text.encode()).hexdigest()[:32], value
        return self._seen[id(value)][0]

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, tuple) or isinstance(value, set | frozenset):
            return value
        if type(value) in (dict, MappingProxyType):
            return value.items()
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, Traced):
            self.met_traced = True
            return ()
        if isinstance(value, CodeType):
            return _code_parts(value)
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return value.fget, value.fset
        if inspect.isfunction(value) and is_users(value.__code__.co_filename):
            self.files[value.__code__.co_filename] = None
            return _reached(value)
        if inspect.isclass(value) and _is_users_module(sys.modules.get(value.__module__)):
            return value.__bases__, _members(value)
        if isinstance(value, ModuleType) and _is_users_module(value):
            return [_members(value)]
        if isinstance(value, ModuleType) or hasattr(value, "__qualname__"):
            return _library_parts(value)
        try:
            recipe = value.__reduce_ex__(4)  # what pickle would keep, which leaves out caches
        except Exception:
            self.hidden.append(value)
            return type(value), getattr(value, "__dict__", None)
        return [recipe] if isinstance(recipe, str) else [*recipe[:3], *(list(it) for it in recipe[3:5] if it)]


def _is_users_module(module: Any) -> bool:
    """A study is in no list of modules, and a notebook has no file."""
    return module is None or module.__name__ == "__main__" or is_users(place_of(module))


def _members(holder: Any) -> dict[str, Any]:
    """Python's own notes, such as annotations, hold the numbers of lines."""
    members = dict(holder if isinstance(holder, dict) else vars(holder)).items()
    return {
        k: v for k, v in members if not k.startswith("__") or (callable(v) and not k.startswith("__annotate"))
    }


def _library_parts(value: Any) -> list[Any]:
    home = value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", ""))
    name, package = getattr(value, "__qualname__", home), home.partition(".")[0]
    parts = [name, str(getattr(sys.modules.get(package), "__version__", ""))]
    if isinstance(value, ModuleType):
        return parts
    made = _cells(value) if inspect.isfunction(value) and "<locals>" in name else None
    if isinstance(registry := getattr(value, "registry", None), MappingProxyType):  # of singledispatch
        made = [registry]
    return [*parts, getattr(value, "__wrapped__", None), getattr(value, "__self__", None), made]


def _code_parts(code: CodeType) -> list[Any]:
    """Constants stand by value, since a docstring would shift their places."""
    steps = [
        (step.opname, code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg)
        for step in dis.get_instructions(code)
    ]
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]  # a caller may name them
    return [steps, code.co_names, code.co_exceptiontable, parameters]


def _cells(function: FunctionType) -> list[Any]:
    found = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # it is not assigned yet
            found.append(cell.cell_contents)
    return found


def _reached(function: FunctionType) -> list[Any]:
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    names = list(dict.fromkeys(name for code in codes for name in code.co_names))
    found = [*map(function.__globals__.get, names), *_cells(function), *(function.__defaults__ or ())]
    for step in (step for code in codes for step in dis.get_instructions(code)):
        with contextlib.suppress(Exception):  # the call itself will report it
            if step.opname == "IMPORT_NAME" and is_users(importlib.util.find_spec(step.argval).origin):  # type: ignore[union-attr]
                found.append(importlib.import_module(step.argval))
    if not _LOOKS_UP_BY_NAME.isdisjoint(names):
        whole = _members(function.__globals__) if {"globals", "eval"} & {*names} else None
        return [function.__code__, found, function.__kwdefaults__, vars(function), whole]
    # Of a module that it names, only what it names counts.
    opened = set()
    for each in found:
        if isinstance(each, ModuleType) and each not in opened and _is_users_module(each):
            opened.add(each)
            found += map(vars(each).get, names)
    found = [each for each in found if not (isinstance(each, ModuleType) and each in opened)]
    return [function.__code__, found, function.__kwdefaults__, vars(function)]


def _literals(file: str) -> list[Any]:
    try:
        nodes = list(ast.walk(ast.parse(Path(file).read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return []
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    return [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
