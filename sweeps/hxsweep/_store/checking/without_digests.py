"""Tells damage from a change of formulas where no digest can, as in cubes of formats 1 and 2.

A formula serves all the files of a label, whereas damage picks a file here and there.
"""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._engine.layout import Layout
from hxsweep._messages.errors import InputError
from hxsweep._store.checking.recomputing import Difference


class File(NamedTuple):
    name: str
    at: tuple[int, ...]

    @property
    def key(self) -> str:
        return "/".join([self.name, "c", *map(str, self.at)])


def label_axes(sweep: Sweep, layout: Layout) -> list[int]:
    return [axis for axis, dim in enumerate(layout.shape) if sweep.variable(dim).is_text]


def _is_stricter_now(difference: Difference) -> bool:
    """Whether today's model only refuses points that the cube's accepted, which damage never imitates."""
    stored, computed = difference
    return bool(stored.all() if stored.dtype == bool else (computed != computed).all())


def _is_slight(difference: Difference) -> bool:
    """Too small for the values to be those of another place."""
    return difference.stored.dtype.kind == "f" and np.allclose(*difference, rtol=1e-3, atol=0)


def have_other_formulas(
    sweep: Sweep,
    layouts: Mapping[str, Layout],
    wrong: Mapping[File, Difference],
    right: Collection[File],
    is_this_version: bool,
    would_fit: Callable[[File, Sweep, File], bool],
) -> list[str]:
    """The arrays whose wrong files are not damaged. `would_fit` tries a file in another sweep or place."""
    changed, sound = [], {file.name for file in right} - {file.name for file in wrong}
    for name in dict.fromkeys(file.name for file in sorted(wrong)):
        own, axes = sorted(file for file in wrong if file.name == name), label_axes(sweep, layouts[name])
        if name in sweep.reductions and sound.issuperset(sweep.reductions[name].of or [name]):
            continue  # the values that it was reduced from are today's
        bad, good = (
            Counter(tuple(file.at[axis] for axis in axes) for file in some if file.name == name)
            for some in (own, right)
        )
        is_widespread, file = any(bad[label] >= 3 * good[label] for label in bad), own[len(own) // 2]
        if all(_is_stricter_now(wrong[each]) for each in own) or (is_widespread and _is_slight(wrong[file])):
            changed.append(name)
        elif is_widespread and not (is_this_version and len(wrong) == 1):
            changed += [] if _is_misplaced(sweep, file, wrong, would_fit) else [name]
    return changed


def _is_misplaced(
    sweep: Sweep, file: File, wrong: Collection[File], would_fit: Callable[[File, Sweep, File], bool]
) -> bool:
    """Whether a file holds today's values after all: those of another place, or of another label."""
    others = sorted(set(wrong) - {file}, key=lambda other: (other.name != file.name, other))[:64]
    guesses = [(sweep, other) for other in others]
    for name, label in sweep.fixed.items():
        for other in set(sweep.variable(name).labels) - {label}:
            guesses.append((replace(sweep, fixed={**sweep.fixed, name: other}), file))
    for guess in guesses:
        with contextlib.suppress(InputError, KeyError):  # another label may need other inputs
            if would_fit(file, *guess):
                return True
    return False
