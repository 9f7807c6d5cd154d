"""Checks a cube's results: every file against its digest, and a sample against today's formulas.

A file that has its digest is the one that was written. If its values are not today's, the formulas differ.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._engine.layout import Layout, pieces
from hxsweep._messages.errors import InputError
from hxsweep._messages.version import __version__
from hxsweep._store import staging
from hxsweep._store.checking.recomputing import Difference, OutputCheck, ReductionCheck
from hxsweep._store.checking.without_digests import File, have_other_formulas, label_axes
from hxsweep._store.chunks import DamagedFileError, FileSlices, chunk_starts, digest_of, read_chunks
from hxsweep._store.coordinates import is_mislabelled
from hxsweep._store.digests import recorded_digests
from hxsweep._store.finished import StoredArrays
from hxsweep._store.interface import Files
from hxsweep._store.inventory import DamagedChunkError, absent, indices, unsound
from hxsweep._store.root import Root

_READERS = 4
_SAMPLED = 32  # chunks of an array, or parts of a reduction
_SECONDS, _SECONDS_WITHOUT_DIGESTS = 1.0, 30.0  # of recomputing, for all arrays together


@dataclass
class Findings:
    missing: list[File] = field(default_factory=list)
    damaged: list[File] = field(default_factory=list)
    without_digest: list[File] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)  # results that today's formulas do not give
    unconfirmed: list[str] = field(default_factory=list)  # reductions that are too costly to compute again


def _index(layout: Layout, file: File) -> dict[str, int]:
    return dict(zip(layout.shape, file.at, strict=True))


def read_every_file(files: Files, root: Root) -> Findings:
    """Checks each chunk's checksum and size, and each file's digest."""
    findings = Findings()

    def read(file: File, layout: Layout, digests: dict[str, set[str]]) -> None:
        if (content := files.read(file.key)) is None:
            return findings.missing.append(file)
        try:
            for _ in read_chunks(layout, _index(layout, file), memoryview(content)):
                pass
        except DamagedFileError:
            return findings.damaged.append(file)
        if file.key not in digests:
            findings.without_digest.append(file)
        elif digest_of(layout, content) not in digests[file.key]:
            findings.damaged.append(file)
        return None

    layouts = root.layouts
    with ThreadPoolExecutor(_READERS) as pool:
        for name in root.results:
            layout, digests = layouts[name], recorded_digests(files, root, name)
            every = (File(name, at) for at in np.ndindex(*layout.files.values()))
            # Threads would only queue for the interpreter over small files on a disk.
            is_quick = "://" not in files.url and math.prod(layout.file.values()) < 2**14
            while batch := list(itertools.islice(every, 256)):
                arguments = batch, [layout] * len(batch), [digests] * len(batch)
                list((map if is_quick else pool.map)(read, *arguments))
    return findings


class Survey:
    """Recomputes a sample of these results, and adds to the `findings`.

    Every chunk is sampled of the files that the findings list as being without a digest.
    """

    def __init__(
        self, files: Files, root: Root, sweep: Sweep, names: Collection[str], findings: Findings
    ) -> None:
        self.files, self.root, self.layouts, self.findings = files, root, root.layouts, findings
        self.sweep, self.names = sweep.reading(StoredArrays(files, self.layouts)), names
        self.wrong: dict[File, Difference] = {}
        self.right: list[File] = []
        self.known: dict[Sweep, dict[Any, Any]] = {}

    def run(self) -> Findings:
        findings = self.findings
        for name in sorted(self.names, key=self.sweep.stages.__getitem__):
            if not self._has_the_axes(self.sweep, name):
                findings.changed.append(name)
            elif self.sweep.uses(name).isdisjoint(file.name for file in (*findings.damaged, *self.wrong)):
                with contextlib.suppress(DamagedChunkError):  # a reduction that it uses is not there yet
                    self._survey(name)
        is_this_version = self.root.attributes["hxsweep_version"] == __version__
        findings.changed += have_other_formulas(
            self.sweep, self.layouts, self.wrong, self.right, is_this_version, self._would_fit
        )
        findings.changed = list(dict.fromkeys(findings.changed))
        if findings.changed and is_mislabelled(self.files, self.root):
            raise unsound(self.files)  # the coordinates and the values speak against the root
        findings.damaged += [] if findings.changed else self.wrong
        return findings

    def _has_the_axes(self, sweep: Sweep, name: str) -> bool:
        """Whether today's formulas depend on no axis that the stored array lacks."""
        ours, stored = set(sweep.dims(name)), set(self.layouts[name].shape)
        return ours == stored if name in sweep.reductions else ours <= stored

    def _check(self, sweep: Sweep, name: str, chunks: int, seconds: float) -> OutputCheck | ReductionCheck:
        kind = ReductionCheck if name in sweep.reductions else OutputCheck
        return kind(
            sweep, name, self.layouts[name], max(chunks, 1), seconds, self.known.setdefault(sweep, {})
        )

    def _survey(self, name: str) -> None:
        layout, findings = self.layouts[name], self.findings
        whole = [file for file in findings.without_digest if file.name == name]
        chosen: dict[File, Any] = dict(self._some_chunks(name)) | dict.fromkeys(whole)
        each = math.prod(pieces(layout.file, layout.chunk).values())
        chunks = sum(each if starts is None else len(starts) for starts in chosen.values())
        seconds = _SECONDS_WITHOUT_DIGESTS if whole and name in self.sweep.reductions else _SECONDS
        check = self._check(self.sweep, name, chunks, seconds / len(self.names))
        if isinstance(check, ReductionCheck) and not self._parts_agree(name, check):
            findings.changed.append(name)
        digests, damaged = recorded_digests(self.files, self.root, name), set(findings.damaged)
        for file, starts in chosen.items():
            if file in damaged or name in findings.changed:
                continue
            try:
                chunk_values = read_chunks(
                    layout, _index(layout, file), FileSlices(self.files, file.key), starts
                )
                difference = next(filter(None, itertools.starmap(check, chunk_values)), None)
            except DamagedFileError:
                continue  # which `verify` finds by its checksum
            if difference is None:
                self.right.append(file)
            elif file.key not in digests:
                self.wrong[file] = difference
            elif digest_of(layout, self.files.read(file.key) or b"") in digests[file.key]:
                findings.changed.append(name)
            else:
                findings.damaged.append(file)
        if check.unconfirmed and (whole or check.unconfirmed == chunks):
            findings.unconfirmed.append(name)

    def _some_chunks(self, name: str) -> Iterator[tuple[File, list[dict[str, int]]]]:
        """Of files all over the array, and of each label, since each has formulas of its own."""
        layout, chance = self.layouts[name], random.Random(0)
        present = ~absent(self.files, name, layout)
        numbers, chosen = np.flatnonzero(present), np.zeros_like(present)
        if not len(numbers):
            return
        chosen.flat[numbers[chance.sample(range(len(numbers)), min(len(numbers), _SAMPLED))]] = True
        chosen.flat[numbers[[0, -1]]] = True
        for axis in label_axes(self.sweep, layout):
            _, firsts = np.unique(np.unravel_index(numbers, present.shape)[axis], return_index=True)
            chosen.flat[numbers[firsts]] = True
        each = max(1, _SAMPLED // int(chosen.sum()))
        for index in indices(layout, chosen):
            starts = list(chunk_starts(layout, index))
            yield File(name, tuple(index.values())), chance.sample(starts, min(each, len(starts)))

    def _parts_agree(self, name: str, check: ReductionCheck) -> bool:
        layout, parts = self.layouts[name], sorted(staging.parts_of(self.files, name))
        for at, part, key in random.Random(0).sample(parts, min(len(parts), _SAMPLED)):
            with contextlib.suppress(DamagedFileError):  # found by its checksum when the parts are joined
                if (record := staging.read_part(self.files, key)) is not None:
                    start = {dim: n * layout.file[dim] for dim, n in zip(layout.shape, at, strict=True)}
                    if part >= check.reducer.parts or not check.part_agrees(start, part, record[0]):
                        return False
        return True

    def _would_fit(self, file: File, sweep: Sweep, place: File) -> bool:
        layout, content = self.layouts[place.name], FileSlices(self.files, file.key)
        with contextlib.suppress(DamagedFileError):
            chunks = itertools.islice(read_chunks(layout, _index(layout, place), content), 2)
            if self._has_the_axes(sweep, place.name):
                check = self._check(sweep, place.name, 1, 0.01)
                return not any(itertools.starmap(check, chunks)) and not check.unconfirmed
        return False


def formulas_differ(files: Files, root: Root, sweep: Sweep | None, names: Iterable[str]) -> str:
    version = root.attributes["hxsweep_version"]
    maker = f"hxsweep {version}" if version != __version__ else "another build of hxsweep"
    cause, remedy = f"was computed by {maker}, and this one gives", "the hxsweep that made it"
    if sweep and sweep.model.calls_python:
        cause, remedy = (
            f"was computed by other code, and {sweep.model.name} now gives",
            "the code that made it",
        )
    return (
        f"the formulas differ: {files.url} {cause} other values of {', '.join(names)}. "
        f"The cube is left as it is, and still opens. Go on with {remedy}, "
        "or run its config with --overwrite or on another store"
    )


def require_same_formulas(files: Files, root: Root, sweep: Sweep, names: Collection[str]) -> Findings:
    findings = Survey(files, root, sweep, names, Findings()).run()
    if findings.changed:
        raise InputError(formulas_differ(files, root, sweep, findings.changed))
    if findings.damaged:
        raise InputError(
            f"{min(findings.damaged).key} in {files.url} does not hold the values of its place: "
            "it is damaged, or the formulas differ there. "
            "`hxsweep verify --repair` recomputes such files, and --overwrite the whole cube"
        )
    return findings
