"""Lets one flag take several name=value words. argparse could do so only by taking every word."""

from __future__ import annotations

import re

FLAGS = (
    "--sel",
    "--scale",
    "--limits",
    "--unit",
    "--rename",
    "--column",
    "--parameter",
    "--sigma",
    "--bounds",
)
_PAIR = re.compile(r" *\w[\w -]*=.*", re.S)
_FILE = re.compile(r".*\.(toml|zarr/?|csv|xlsx|png|svg|pdf|nc|nc4|netcdf)", re.I)


class Following(str):
    """A pair that had no flag of its own, and so may belong to the command instead."""


def _is_one_more_gap(before: list[str], word: str) -> bool:
    """As in `--missing 9999 -99 "Bad Input"`, once the model has been named."""
    if (
        not before
        or not before[-1].startswith("--missing=")
        or _PAIR.fullmatch(word)
        or _FILE.fullmatch(word)
    ):
        return False
    return bool(re.match(r"-?\.?\d", word)) or not (word.startswith("-") or before[0].startswith("-"))


def one_pair_each(words: list[str]) -> list[str]:
    """Reads `--sel a=1 b=2` as `--sel a=1 --sel b=2`."""
    result: list[str] = []
    for word in words:
        if result[-1:] == ["--missing"]:  # argparse would take -99,-999 for a flag
            word = f"{result.pop()}={word}"
        elif _is_one_more_gap(result, word):
            word = f"--missing={word}"
        elif not _FILE.fullmatch(word):
            if len(result) > 1 and result[-2] in FLAGS and _PAIR.fullmatch(word):
                result.append(result[-2])
                word = Following(word)
        elif result[-1:] == ["--sel"] and "=" not in word:  # a script's selection may be empty
            result.pop()
        result.append(word)
    return result
