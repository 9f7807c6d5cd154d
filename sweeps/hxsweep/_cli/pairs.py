"""Lets one flag take several name=value words. argparse could do so only by taking every word."""

from __future__ import annotations

import re

FLAGS = ("--sel", "--scale", "--limits", "--unit", "--column")
_PAIR = re.compile(r" *\w[\w -]*=.*", re.S)
_FILE = re.compile(r".*\.(toml|zarr/?|csv|nc|nc4|netcdf)", re.I)


class Following(str):
    """A pair that had no flag of its own, and so may belong to the command instead."""


def one_pair_each(words: list[str]) -> list[str]:
    """Reads `--sel a=1 b=2` as `--sel a=1 --sel b=2`."""
    result: list[str] = []
    for word in words:
        if not _FILE.fullmatch(word):
            if len(result) > 1 and result[-2] in FLAGS and _PAIR.fullmatch(word):
                result.append(result[-2])
                word = Following(word)
        elif result[-1:] == ["--sel"] and "=" not in word:  # a script's selection may be empty
            result.pop()
        result.append(word)
    return result
