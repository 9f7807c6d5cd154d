"""Reads a TOML file, and says what is probably wrong with a broken one."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from hxsweep._messages.errors import InputError, shown
from hxsweep._sheets.decoding import decode, line_at, read_bytes

MOST_BYTES = 4_000_000
MOST_DEPTH = 32

# A string left open runs to the end of its line or of the file, so no text is scanned twice.
_PROSE = re.compile(
    r'#[^\n]*|"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:\'{3,5}|\Z)'
    r'|"(?:\\[^\n]|[^"\\\n])*+"?|\'[^\'\n]*\'?',
    re.S,
)
_ODD_SPACE = re.compile(r"[\xa0\u2000-\u200b\u202f\u2060\u3000\f]")
_DEEP_KEY = re.compile(rf'\.(?:[\w" \t-]++\.){{{MOST_DEPTH}}}')
_PAIR = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")

# What a line looks like, its strings blanked, and the likely cause. The first match counts.
_CAUSES = (
    (r"[“”„‘’«»]", 'it has curly quotes; use straight ones, "like this"'),
    (r"[−–—]\s*\.?\d", "it has a typographic dash; use a plain - as the minus sign"),
    (r"[，：＝［］｛｝]", "it has full-width punctuation; use the ASCII marks"),
    (r"^\s*```", "it is a Markdown code fence; delete it and its partner"),
    (r"^\s*(;|//|%)", "a comment starts with #"),
    (r"^\s*[\w-]+\s*:(\s|$)", "write name = value, with an equals sign"),
    (r"=\s*$", "the value is missing"),
    (r"\d\s*;\s*[-+\d]", "separate values with commas, and write decimals with a point"),
    (
        r"=\s*[-+]?\d[\d.]*,\d|(?<![\d.])\d++,0\d|=\s*[-+]?\d+[ ']\d{3}\b",
        "write numbers with a decimal point and no thousands separator, as in 1234.5",
    ),
    (r"(?<!\d)\.\d|\d\.(?!\d)", "a decimal point needs a digit on each side, as in 0.5 and 2.0"),
    (r"[=\[,]\s*[-+]?0\d", "a number cannot start with a zero"),
    (r"=.*\d\s*[*/^]\s*\d", "a config does no arithmetic; write the result"),
    (r"=.*\d\s*(?![eE][-+]?\d)[A-Za-z°%]", 'a quantity with a unit needs quotes, as in "67 degC"'),
    (
        r"=\s*(\[[^\]=]*?)?\b(?!(inf|nan|true|false)\b)[^\W\d]\w*+(?!\s*=)",
        'text needs quotes, as in "counterflow"',
    ),
    (r"^\s*[^\W\d][^=]*$", "it is not name = value; start a title or a note with #"),
)


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, "config", MOST_BYTES), path)
    code = _PROSE.sub(_blank, text)
    if _ODD_SPACE.search(code):  # pasted from a web page or a word processor; strings keep theirs
        text = _ODD_SPACE.sub(lambda space: space[0] if code[space.start()] == '"' else " ", text)
        code = _ODD_SPACE.sub(" ", code)
    _check_depth(path, code)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_diagnosis(path, text, code, str(error))) from None
    except ValueError:  # Python's own limit on an integer's digits
        raise InputError(f"{path} is not valid TOML: a number has too many digits") from None
    _check_lists(path, code)
    return document


def _blank(prose: re.Match[str]) -> str:
    """A comment as spaces and a string as quotes, so that every position and line stays where it is."""
    filler = " " if prose[0].startswith("#") else '"'
    return "\n".join(filler * len(line) for line in prose[0].split("\n"))


def _check_depth(path: Path, code: str) -> None:
    """tomllib recurses on brackets, and takes quadratic time over a dotted key."""
    depth, culprit = 0, _DEEP_KEY.search(code)
    for bracket in re.finditer(r"[\[\]{}]", code):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > MOST_DEPTH:
            culprit = bracket
            break
    if culprit:
        line = line_at(code, culprit.start())
        raise InputError(f"{path}, line {line}: nested too deeply; the limit is {MOST_DEPTH} levels")


def _check_lists(path: Path, code: str) -> None:
    """`[0,5, 1,5]` is valid TOML for four numbers, but its spacing says that two were meant."""
    for found in re.finditer(r"\[([^\[\]{}]*)\]", code):
        items = [item.strip() for item in re.split(r",\s", found[1])]
        pair = next(filter(_PAIR.fullmatch, items), None)
        if pair and len(items) > 1 and all(item.count(",") < 2 for item in items):
            raise InputError(
                f"{path}, line {line_at(code, code.index(pair, found.start()))}: {shown(pair)} in a list "
                "looks like a decimal comma or a thousands separator; write one number with a decimal "
                "point and no separator, or two with a space after the comma"
            )


def _diagnosis(path: Path, text: str, code: str, complaint: str) -> str:
    where = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", complaint)
    number = int(where[1]) if where and where[1] else line_at(text.rstrip())
    complaint = complaint[: where.start()] if where else complaint
    lines = code.split("\n")
    opened = _still_open(lines[: number - 1])
    if re.search("overwrite|twice|[Dd]uplicate", complaint):
        cause = "this key or section is given twice"
    elif "\\" in text.split("\n")[number - 1] and re.search("nescaped|hex value|Unicode scalar", complaint):
        cause = "a backslash starts an escape; write a path with / or in 'single quotes'"
    elif re.search(r"Illegal character '\\n'|Unterminated string|^Expected \"'", complaint):
        cause = "a closing quote is missing"
    elif opened and re.match(r'\s*([\w"]+\s*=|\[[^\W\d])', lines[number - 1]):
        number, cause = opened, "a closing bracket is missing"
    else:
        line = ("= [" if opened else "") + lines[number - 1][:300]
        fallback = f"{complaint[:1].lower()}{complaint[1:100]}"
        if "Unclosed" in complaint:
            fallback = "a comma or a closing bracket is missing"
        if "inline table" in complaint or ("{" in line and "}" not in line):
            fallback = "a { ... } table needs commas between its entries, and must close on the same line"
        cause = next((cause for pattern, cause in _CAUSES if re.search(pattern, line)), fallback)
    quoted = shown(text.split("\n")[number - 1].strip())
    return f"{path} is not valid TOML at line {number}, {quoted}: {cause}"


def _still_open(lines: list[str]) -> int | None:
    """The number of the line with a bracket that these lines do not close."""
    depth, start = 0, 0
    for number, line in enumerate(lines, 1):
        start = start if depth else number
        depth += line.count("[") - line.count("]")
    return start if depth > 0 else None
