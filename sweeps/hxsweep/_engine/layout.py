"""How each array of a cube is cut into chunks and files. It depends on the config alone."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hxsweep._config.sweep import Sweep
from hxsweep._messages.errors import InputError

BLOCK_POINTS = 2**18
"""Points computed and compressed at a time: 2 MB, which stays in the cache and is quick to read back."""

_MOST_FILE_POINTS = 2**25
_MOST_CHOSEN_POINTS = 2**24
_MOST_FILES = 2**25
_LONG_ROW = 1024
_LEAST_COSTLY_POINTS = 4096

Lengths = Mapping[str, int]


@dataclass(frozen=True)
class Layout:
    """An array's shape, its chunks, and its files, which are Zarr shards if they hold several chunks.

    The mappings are by dimension, in the cube's order. `order` is that of the values inside a chunk.
    """

    shape: Lengths
    chunk: Lengths
    file: Lengths
    order: tuple[str, ...]
    dtype: str
    compression: str

    @property
    def points(self) -> int:
        return math.prod(self.shape.values())

    @property
    def bytes(self) -> int:
        """Before compression."""
        return self.points * {"bool": 1, "float32": 4, "str": 16}.get(self.dtype, 8)

    @property
    def files(self) -> dict[str, int]:
        """The number of files along each dimension."""
        return pieces(self.shape, self.file)

    @property
    def file_count(self) -> int:
        return math.prod(self.files.values())

    def follows(self, largest: Layout) -> bool:
        """Whether this array is cut just as `largest` is, so that one pass can compute both."""
        cuts = [(self.chunk, largest.chunk), (self.file, largest.file)]
        alike = all(ours[dim] == theirs.get(dim) for ours, theirs in cuts for dim in self.shape)
        return alike and self.order == tuple(dim for dim in largest.order if dim in self.shape)


def pieces(shape: Lengths, piece: Lengths) -> dict[str, int]:
    return {dim: -(-length // piece[dim]) for dim, length in shape.items()}


def corners(start: Lengths, extent: Lengths, piece: Lengths, shape: Lengths) -> Iterator[dict[str, int]]:
    """Where each piece of a region begins, in C order. The region is clipped to `shape`."""
    ranges = [range(start[dim], min(start[dim] + extent[dim], shape[dim]), piece[dim]) for dim in extent]
    return (dict(zip(extent, corner, strict=True)) for corner in itertools.product(*ranges))


def unravel(number: int, counts: Lengths) -> dict[str, int]:
    index = {}
    for dim in reversed(list(counts)):
        number, index[dim] = divmod(number, counts[dim])
    return {dim: index[dim] for dim in counts}


def memory_order(sweep: Sweep, dims: Sequence[str]) -> tuple[str, ...]:
    """Switches first and the longest axis last. The config's order of axes thus has no effect on speed."""
    inputs, held = list(sweep.model.input), one_label_each(sweep)
    ranks = {column.dim: -inputs.index(name) for name, column in sweep.columns.items()}
    return tuple(sorted(dims, key=lambda dim: (dim not in held, sweep.length(dim), ranks[dim])))


def cut(
    shape: Lengths, order: Sequence[str], points: float, held: Lengths, row: int = _LONG_ROW
) -> dict[str, int]:
    """A block of about `points` points, with the lengths in `held` as given.

    It is as near a cube as a long innermost row allows: that spreads each hoisted step over many
    points, and keeps a slice in any direction cheap to read.
    """
    block = {dim: min(held[dim], shape[dim]) for dim in shape if dim in held}
    free = [dim for dim in order if dim not in held]
    free[:-1] = sorted(free[:-1], key=shape.__getitem__)
    for place, dim in enumerate(free):
        room, later = max(points / math.prod(block.values()), 1), free[place + 1 :]
        share = room ** (1 / (len(later) + 1))
        if later:
            share = min(share, (room / min(shape[later[-1]], row)) ** (1 / len(later)))
            share = max(share, room / math.prod(shape[each] for each in later))
        block[dim] = _even_length(shape[dim], share, 32 if not later and share >= 256 else 1)
    return {dim: block[dim] for dim in shape}


def _even_length(length: int, wanted: float, multiple: int) -> int:
    """A piece length near `wanted` that leaves little padding after the last piece."""
    wanted = max(round(wanted, 6), 1)  # a root's last bit must not decide a cube's layout
    if length <= 1.25 * wanted:
        return length
    fewest = math.ceil(length / (1.25 * wanted))
    counts = range(fewest, min(math.ceil(length / (0.6 * wanted)), fewest + 200) + 1)
    options = {-(-length // (count * multiple)) * multiple for count in counts}
    return min(options, key=lambda n: (round(-length % n / length + 0.02 * abs(n / wanted - 1), 9), n))


def one_label_each(sweep: Sweep) -> dict[str, int]:
    """A block runs one piece of code, so it holds one label of each switch.

    It holds the whole of an output that is an array, so that the array is computed once.
    """
    whole = {name: sweep.length(name) for name in sweep.model.elements if name in sweep.axes}
    return whole | {sweep.columns[name].dim: 1 for name in sweep.model.switches if name in sweep.columns}


def shape_of(sweep: Sweep, dims: Sequence[str]) -> dict[str, int]:
    return {dim: sweep.length(dim) for dim in dims}


def dtype_of(sweep: Sweep, name: str) -> str:
    variable = sweep.variable(name)
    if variable.is_text:
        return "str"
    reduction = sweep.reductions.get(name)
    source = reduction.at if reduction else name
    exact = source in sweep.coordinates or source in sweep.fixed  # `sel` must find these
    return {"bool": "bool", "int": "int64", "float": "float64" if exact else sweep.dtype}[variable.dtype]


def coordinate_layout(sweep: Sweep, name: str) -> Layout:
    shape = shape_of(sweep, sweep.dims(name))
    chunk = {dim: min(length, 2**20) for dim, length in shape.items()}
    return Layout(shape, chunk, chunk, tuple(shape), dtype_of(sweep, name), "lz4" if shape else "none")


def output_layouts(sweep: Sweep, names: Sequence[str]) -> dict[str, Layout]:
    """An output nearly as large as another is cut like it, so that they share their intermediates."""
    layouts: dict[str, Layout] = {}
    for own, name in sorted(((_own_layout(sweep, name), name) for name in names), key=lambda x: -x[0].points):
        layouts[name] = own
        for largest in layouts.values():
            if own.shape.keys() <= largest.shape.keys() and 16 * own.points >= largest.points:
                chunk, file = (
                    {dim: lengths[dim] for dim in own.shape} for lengths in (largest.chunk, largest.file)
                )
                layouts[name] = replace(own, chunk=chunk, file=file)
                break
    return {name: layouts[name] for name in names}


def _own_layout(sweep: Sweep, name: str) -> Layout:
    shape = shape_of(sweep, sweep.dims(name))
    order, held = memory_order(sweep, list(shape)), {**sweep.chunks, **one_label_each(sweep)}
    # Files grow in size as they grow in number: enough to share out, few enough for a file system.
    file_points = min(100 * math.isqrt(math.prod(shape.values())), _MOST_FILE_POINTS)
    if "optimise" in sweep.model.record:  # a point then costs as much as thousands of a formula's
        file_points = min(file_points, max(file_points // 64, _LEAST_COSTLY_POINTS))
    chunk = cut(shape, order, min(file_points, BLOCK_POINTS), held)
    points = math.prod(chunk.values())
    per_file = cut(pieces(shape, chunk), order, 1 if sweep.chunks else file_points / points, held, row=1)
    file = {dim: chunk[dim] * (1 if dim in held else per_file[dim]) for dim in shape}
    layout = Layout(shape, chunk, file, order, dtype_of(sweep, name), sweep.compression)
    if points > _MOST_CHOSEN_POINTS:
        raise InputError(f"chunks: {points:,} points in a chunk is past the limit of {_MOST_CHOSEN_POINTS:,}")
    if sweep.chunks and layout.file_count > _MOST_FILES:
        raise InputError(
            f"chunks: {layout.file_count:,} chunks of {name} is past the limit of {_MOST_FILES:,}"
        )
    return layout
