"""Reads a cube's results, all of them or a sample, and tells damage from a change of formulas."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._engine.layout import Layout, Lengths
from hxsweep._engine.plan import Plan
from hxsweep._messages.errors import InputError
from hxsweep._messages.version import __version__
from hxsweep._store import staging
from hxsweep._store.checking.outputs import Lattice, Mismatch, OutputCheck
from hxsweep._store.checking.recounts import Recount
from hxsweep._store.checking.reductions import ReductionCheck, is_smooth
from hxsweep._store.chunks import DamagedFileError, chunk_starts, file_key, read_chunks
from hxsweep._store.coordinates import is_mislabelled
from hxsweep._store.finished import StoredArrays
from hxsweep._store.interface import Files
from hxsweep._store.inventory import absent, indices, unsound
from hxsweep._store.migration import outdated
from hxsweep._store.root import Root

_READERS = 4
_SECONDS = 0.08  # of recomputing, for all arrays together; a large array gets more
_SAMPLED = 32  # chunks of an array, or parts of a reduction


class File(NamedTuple):
    name: str
    at: tuple[int, ...]


@dataclass
class Findings:
    missing: list[File] = field(default_factory=list)
    unreadable: list[File] = field(default_factory=list)
    wrong: dict[File, Mismatch] = field(default_factory=dict)
    right: list[File] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)  # results that today's formulas do not give
    unconfirmed: int = 0


def read_results(
    files: Files, name: str, layout: Layout, check: Callable[..., Mismatch | None] | None, findings: Findings
) -> None:
    """Every chunk of an array, against its checksum and its size, and against `check`."""

    def read(at: tuple[int, ...]) -> None:
        index = dict(zip(layout.shape, at, strict=True))
        if (content := files.read(file_key(name, layout, index))) is None:
            findings.missing.append(File(name, at))
        else:
            _judge(File(name, at), read_chunks(layout, index, memoryview(content)), check, findings)

    every = itertools.product(*map(range, layout.files.values()))
    # Threads would only queue for the interpreter over small files on a disk.
    quick = "://" not in files.url and math.prod(layout.file.values()) < 2**14
    with ThreadPoolExecutor(_READERS) as pool:
        while batch := list(itertools.islice(every, 256)):
            list((map if quick else pool.map)(read, batch))


def _judge(file: File, chunks: Iterable[Any], check: Callable[..., Any] | None, findings: Findings) -> None:
    found = None
    try:
        for start, values in chunks:
            found = found or (check(start, values) if check else None)
    except DamagedFileError:
        findings.unreadable.append(file)
        return
    if found is None:
        findings.right.append(file)
    else:
        findings.wrong[file] = found


class Survey:
    """With `writing`, chunks are about to be added, which is worth more effort on the means of reductions."""

    def __init__(self, files: Files, root: Root, plan: Plan, writing: bool) -> None:
        self.files, self.root, self.plan, self.sweep = (
            files,
            root,
            plan,
            plan.sweep.reading(StoredArrays(files, plan.arrays)),
        )
        self.layouts = {
            name: plan.arrays[name] for name in sorted(root.results, key=self.sweep.stages.__getitem__)
        }
        if writing:  # these are about to be computed afresh
            self.layouts = {name: each for name, each in self.layouts.items() if name not in outdated(root)}
        self.purse = (2.0 if writing else 0.3) / max(len(self.sweep.reductions), 1)
        self.findings = Findings()
        self.lattices: dict[tuple[Sweep, str], Lattice] = {}
        self.recounted: dict[Sweep, dict[Any, Any]] = {}

    def whole(self) -> Findings:
        for name, layout in self.layouts.items():
            if self._lacks_inputs(name):
                read_results(self.files, name, layout, None, self.findings)
                continue
            check = self._check(self.sweep, name, ahead=True)
            read_results(self.files, name, layout, check, self.findings)
            self._end_of(name, check)
        return self._blamed()

    def sample(self) -> Findings:
        for name, layout in self.layouts.items():
            if self._lacks_inputs(name):
                continue
            chosen = list(self._some_chunks(name, layout))
            staged = any(staging.parts_of(self.files, name))
            if not (chosen or staged) and self._fits(name):
                continue
            check = self._check(self.sweep, name, ahead=False)
            for index, starts in chosen:
                chunks = read_chunks(
                    layout, index, _Ranges(self.files, file_key(name, layout, index)), starts
                )
                _judge(File(name, tuple(index.values())), chunks, check, self.findings)
            self._end_of(name, check)
        return self._blamed()

    def _lacks_inputs(self, name: str) -> bool:
        broken = {file.name for file in self.findings.unreadable}
        return any(
            each in broken or absent(self.files, each, self.layouts[each]).any()
            for each in self.sweep.uses(name)
        )

    def _some_chunks(self, name: str, layout: Layout) -> Iterator[tuple[Lengths, list[dict[str, int]]]]:
        """Of files all over the array, and of each label, since each has formulas of its own."""
        present, chance = ~absent(self.files, name, layout), random.Random(0)
        numbers, chosen = np.flatnonzero(present), np.zeros_like(present)
        if not len(numbers):
            return
        chosen.flat[numbers[chance.sample(range(len(numbers)), min(len(numbers), _SAMPLED))]] = True
        chosen.flat[numbers[[0, -1]]] = True
        for axis in self._label_axes(layout):
            _, firsts = np.unique(np.unravel_index(numbers, present.shape)[axis], return_index=True)
            chosen.flat[numbers[firsts]] = True
        each = max(1, _SAMPLED // int(chosen.sum()))
        for index in indices(layout, chosen):
            starts = list(chunk_starts(layout, index))
            yield index, chance.sample(starts, min(each, len(starts)))

    def _label_axes(self, layout: Layout) -> list[int]:
        return [axis for axis, dim in enumerate(layout.shape) if self.sweep.variable(dim).is_text]

    def _fits(self, name: str) -> bool:
        """Whether today's formulas depend on no axis that the stored array lacks."""
        ours, stored = set(self.sweep.dims(name)), set(self.layouts[name].shape)
        return ours == stored if name in self.sweep.reductions else ours <= stored

    def _check(self, sweep: Sweep, name: str, ahead: bool) -> OutputCheck | ReductionCheck | Recount | None:
        if not self._fits(name):
            return None
        layout, seconds = self.layouts[name], _SECONDS / len(self.layouts)
        if name in sweep.reductions and is_smooth(sweep, name):
            return ReductionCheck(sweep, name, layout, seconds, self.purse)
        if name in sweep.reductions:
            return Recount(sweep, name, layout, seconds, self.purse, self.recounted.setdefault(sweep, {}))
        if (sweep, name) not in self.lattices:
            # The points of a large array are not all kept, so it cannot share them.
            alike = (
                [each for each in self.layouts if self._cut_alike(each, name)]
                if layout.points < 2**28
                else [name]
            )
            lattice = Lattice(sweep, alike, layout, seconds * len(alike), ahead)
            self.lattices |= {(sweep, each): lattice for each in alike}
        return OutputCheck(self.lattices[sweep, name], name, layout.dtype)

    def _cut_alike(self, name: str, other: str) -> bool:
        same = replace(self.layouts[name], dtype="") == replace(self.layouts[other], dtype="")
        return same and name not in self.sweep.reductions and self._fits(name)

    def _end_of(self, name: str, check: OutputCheck | ReductionCheck | Recount | None) -> None:
        if check is None:
            self.findings.changed.append(name)
        elif isinstance(check, ReductionCheck | Recount):
            check.purse = self.purse
            if not self._parts_agree(name, check):
                self.findings.changed.append(name)
            self.findings.unconfirmed += check.unconfirmed

    def _parts_agree(self, name: str, check: ReductionCheck | Recount) -> bool:
        job = next(job for job in self.plan.jobs if name in job.arrays)
        assert job.reducer is not None
        layout, parts = self.layouts[name], sorted(staging.parts_of(self.files, name))
        for at, part, key in random.Random(0).sample(parts, min(len(parts), _SAMPLED)):
            with contextlib.suppress(DamagedFileError):  # found by its checksum when the parts are joined
                if (record := staging.read_part(self.files, key)) is not None:
                    start = {dim: n * layout.file[dim] for dim, n in zip(layout.shape, at, strict=True)}
                    if part >= job.parts or check.check_part(job.reducer, start, part, record[0]):
                        return False
        return True

    def _blamed(self) -> Findings:
        """A format-1 cube does not record its formulas, so the pattern of what is wrong has to tell."""
        findings, by_name = self.findings, defaultdict(list)
        for file in sorted(findings.wrong):
            by_name[file.name].append(file)
        sound = {file.name for file in findings.right} - by_name.keys()
        for name, wrong in by_name.items():
            reduction = self.sweep.reductions.get(name)
            if name in findings.changed or (reduction and reduction.of and sound.issuperset(reduction.of)):
                continue
            withdrawn = all(findings.wrong[file].withdrawn for file in wrong)
            if withdrawn or (self._looks_changed(name, wrong) and not self._misplaced(wrong)):
                findings.changed.append(name)
        if findings.changed and is_mislabelled(self.files, self.root):
            raise unsound(self.files)  # the coordinates and the values speak against the root
        return findings

    def _looks_changed(self, name: str, wrong: list[File]) -> bool:
        """A formula serves all of a label's files, whereas damage picks a file here and there."""
        findings, axes = self.findings, self._label_axes(self.layouts[name])
        alone = len(findings.wrong) == 1 and not findings.wrong[wrong[0]].slight
        if alone and self.root.attributes["hxsweep_version"] == __version__:
            return False

        def by_label(some: Iterable[File]) -> Counter[tuple[int, ...]]:
            return Counter(tuple(file.at[axis] for axis in axes) for file in some if file.name == name)

        right = by_label(findings.right)
        return any(count >= 3 * right[label] for label, count in by_label(wrong).items())

    def _misplaced(self, wrong: list[File]) -> bool:
        """Whether a file holds today's values after all: those of another place, or of another label."""
        file = wrong[len(wrong) // 2]
        if self.findings.wrong[file].slight:
            return False
        layout = self.layouts[file.name]
        content = self.files.read(file_key(file.name, layout, dict(zip(layout.shape, file.at, strict=True))))
        others = sorted(self.findings.wrong.keys() - {file}, key=lambda other: other.name != file.name)[:64]
        guesses = [(self.sweep, other) for other in others]
        for name, label in self.sweep.fixed.items():
            for other in set(self.sweep.variable(name).labels) - {label}:
                guesses.append((replace(self.sweep, fixed={**self.sweep.fixed, name: other}), file))
        checks: dict[tuple[Sweep, str], Any] = {}
        for sweep, (name, at) in guesses:
            trial, layout = Findings(), self.layouts[name]
            chunks = read_chunks(layout, dict(zip(layout.shape, at, strict=True)), memoryview(content or b""))
            with contextlib.suppress(InputError, KeyError):  # another label may need other inputs
                if (sweep, name) not in checks:
                    checks[sweep, name] = self._check(sweep, name, ahead=False)
                _judge(file, itertools.islice(chunks, 2), checks[sweep, name], trial)
            if trial.right:
                return True
        return False


class _Ranges:
    """A file, of which only what is sliced is read."""

    def __init__(self, files: Files, key: str) -> None:
        self.files, self.key = files, key

    def __getitem__(self, span: slice) -> bytes:
        return self.files.read(self.key, span.start, span.stop) or b""


def formulas_differ(files: Files, root: Root, names: Iterable[str]) -> str:
    version = root.attributes["hxsweep_version"]
    maker = f"hxsweep {version}" if version != __version__ else "another build of hxsweep"
    return (
        f"the formulas differ: {files.url} was computed by {maker}, "
        f"and this one gives other values of {', '.join(names)}. The cube is left as it is, and still opens. "
        "Go on with the hxsweep that made it, or run its config with --overwrite or on another store"
    )


def require_same_formulas(files: Files, root: Root, plan: Plan) -> None:
    findings = Survey(files, root, plan, writing=True).sample()
    if findings.changed:
        raise InputError(formulas_differ(files, root, findings.changed))
    if findings.wrong:
        name, at = min(findings.wrong)
        raise InputError(
            f"{'/'.join([name, 'c', *map(str, at)])} in {files.url} does not hold the values of its place: "
            "it is damaged, or the formulas differ there. `hxsweep verify --repair` recomputes such files, "
            "and --overwrite the whole cube"
        )
