"""A function's statements, from its source, if that is still what the function was compiled from."""

from __future__ import annotations
import __future__

import ast
import dis
import inspect
import linecache
import tokenize
import warnings
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

Definition = ast.FunctionDef | ast.Lambda

_FUTURE = __future__.annotations.compiler_flag
_FILLERS = {"PUSH_NULL", "PRECALL", "NOP", "EXTENDED_ARG", "RESUME", "NOT_TAKEN"}


def definition_of(function: FunctionType) -> Definition | None:
    code = function.__code__
    linecache.lazycache(code.co_filename, function.__globals__)
    return _definition(code, code.co_filename)


@lru_cache(maxsize=2048)
def _definition(code: CodeType, file: str) -> Definition | None:
    for _ in range(2):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Python has shown them already
                for each in _candidates(code, linecache.getlines(file)):
                    if _compiles_to(_with_private_names(each, code), code):
                        return each
        except (SyntaxError, tokenize.TokenError, IndexError):
            pass
        linecache.checkcache(file)
    return None


def _candidates(code: CodeType, lines: list[str]) -> list[Any]:
    first = code.co_firstlineno
    if code.co_name == "<lambda>":
        return [each for each in _lambdas("".join(lines)) if each.lineno == first]
    block = "".join(inspect.getblock(lines[first - 1 :]))
    is_indented = block[:1].isspace()
    found: Any = ast.parse("if True:\n" * is_indented + block).body[0]
    found = ast.increment_lineno(found.body[0] if is_indented else found, first - 1 - is_indented)
    return [found] if isinstance(found, ast.FunctionDef) else []


@lru_cache(maxsize=8)
def _lambdas(text: str) -> list[ast.Lambda]:
    return [each for each in ast.walk(ast.parse(text)) if isinstance(each, ast.Lambda)]


def _with_private_names(definition: Definition, code: CodeType) -> Definition:
    """Within the class Pipe, `self.__bore` means `self._Pipe__bore`."""
    owner = code.co_qualname.split(".")[-2:][0].lstrip("_")
    for each in ast.walk(definition):
        if isinstance(each, ast.Attribute) and f"_{owner}{each.attr}" in code.co_names:
            each.attr = f"_{owner}{each.attr}" if each.attr.startswith("__") else each.attr
    return definition


def _compiles_to(definition: Definition, code: CodeType) -> bool:
    module: Any = ast.parse(f"def around({', '.join(code.co_freevars)}): pass")
    if isinstance(definition, ast.Lambda):
        module.body[0].body = [ast.Expr(definition)]
    else:  # a function that calls itself finds itself where the real one does
        module.body[0].body = [ast.Global([definition.name])] * (definition.name not in code.co_freevars)
        module.body[0].body.append(definition)
    for each in module.body[0].body:
        ast.copy_location(each, definition)
    inner = [compile(module, code.co_filename, "exec", flags=code.co_flags & _FUTURE, dont_inherit=True)]
    for outer in inner:
        inner += [each for each in outer.co_consts if isinstance(each, CodeType)]
    if isinstance(definition, ast.Lambda):  # itself, and not one that it holds or has as a default
        inner = [each for each in inner[1].co_consts if isinstance(each, CodeType)][-1:]
        inner = [each for each in inner if each.co_varnames == code.co_varnames]
    if any("@py" in name for each in _nested(code) for name in each.co_names):  # pytest rewrites `assert`
        return any(each.co_name == code.co_name for each in inner)
    return any(each.co_name == code.co_name and _meaning(each) == _meaning(code) for each in inner)


def _nested(code: CodeType) -> list[CodeType]:
    return [code, *(each for part in code.co_consts if isinstance(part, CodeType) for each in _nested(part))]


def _meaning(code: CodeType) -> list[Any]:
    """The instructions, less those that depend on what else is in the file."""
    return [
        (
            each.opname.replace("METHOD", "ATTR"),
            _meaning(each.argval) if isinstance(each.argval, CodeType) else _argument(each),
        )
        for each in dis.get_instructions(code)
        if each.opname not in _FILLERS
    ]


def _argument(instruction: dis.Instruction) -> Any:
    value = None if instruction.opcode in dis.hasjrel else instruction.argval
    return value if isinstance(value, frozenset) else repr(value)
