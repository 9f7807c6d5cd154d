"""A lowered graph as a loop over whole vectors of points: `kernel(addresses, count)`.

Strides and ragged ends are left to `driver.py`, so the loop has no branch of its own.
"""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hxkernels._compiler import native
from hxkernels._compiler.emitting import Emitter
from hxkernels._compiler.instructions import Vector, Writer, declarations
from hxkernels._graph import records
from hxkernels._graph.nodes import Node, make

# What a kernel does with each of its operands.
SINGLE = 0  # reads one number
READ = 1  # reads a number for each point
WRITTEN = 2  # writes a number for each point
CARRIED = 3  # reads one vector, updates it from each vector of points, and writes it back

_MOST_HELD = 40  # operands


@dataclass(frozen=True)
class Kernel:
    """The graph's inputs are named by their operands' places. There is a root for each operand that
    is written or carried, in their order. If it `writes_apart`, no memory is both read and written."""

    roots: tuple[Node, ...]
    roles: tuple[int, ...]
    width: int
    writes_apart: bool = False

    @cached_property
    def digest(self) -> str:
        described = [records.write(self.roots), self.roles, self.width, self.writes_apart]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()

    @cached_property
    def address(self) -> int:
        return native.address(self.digest, lambda: self.text(native.ENTRY, native.register_lanes()))

    def text(self, name: str, lanes: int) -> str:
        """The LLVM module, for registers of that many doubles."""
        definitions: dict[Any, tuple[str, str]] = {}
        writer = Writer(min(lanes, self.width), max(self.width // lanes, 1))
        self._write(writer, Emitter(writer, self.roots, definitions))
        return "\n".join(
            [
                *sorted(declarations(writer.lanes)),
                *(text for _, text in definitions.values()),
                f"define void @{name}(ptr %addresses, i64 %count) #0 {{",
                writer.lines[0],
                *writer.stack,
                *writer.lines[1:],
                "}",
                # Left alone, LLVM spills wide registers to a stack that is aligned to 16 bytes only.
                f"attributes #0 = {{ nounwind {'alignstack=64' * (lanes > 2)}",
                '"min-legal-vector-width"="512" }',
                '!0 = !{!"branch_weights", i32 1, i32 1000}',
            ]
        )

    def _write(self, writer: Writer, emitter: Emitter) -> None:
        # With more operands than registers, each is read or written at its place in the body. Holding them
        # all for the whole loop would make LLVM's time grow with the square of their number.
        is_crowded = len(self.roles) > _MOST_HELD

        def base_of(place: int) -> str:
            word = writer.let(f"getelementptr ptr, ptr %addresses, i64 {place}")
            return writer.let(f"load ptr, ptr {word}")

        def pointer_to(place: int) -> str:
            return writer.let(f"getelementptr double, ptr {bases.get(place) or base_of(place)}, i64 %done")

        def load(place: int) -> Vector:
            if self.roles[place] == SINGLE:
                return writer.spread(writer.let(f"load <1 x double>, ptr {base_of(place)}, align 8"))
            return writer.load(pointer_to(place))

        held = self._places(CARRIED) if is_crowded else self._places(READ, WRITTEN, CARRIED)
        bases = {place: base_of(place) for place in held}
        inputs = [make("input", param=str(place)) for place in range(len(self.roles))]
        values = {} if is_crowded else {inputs[k]: load(k) for k in self._places(SINGLE)}
        starts = {k: writer.load(bases[k]) for k in self._places(CARRIED)}
        values |= {inputs[k]: writer.unknown() for k in starts}
        writer.do("br label %loop")
        head, writer.lines, writer.block = writer.lines, [], "%loop"
        for k in self._places(READ, WRITTEN) if writer.copies > 1 and not is_crowded else ():
            writer.prefetch(pointer_to(k), self.roles[k] == WRITTEN)
        roots = dict(zip(self._places(WRITTEN, CARRIED), self.roots, strict=True))
        unwritten: dict[Node, list[int]] = defaultdict(list)
        for k in self._places(WRITTEN):
            unwritten[roots[k]].append(k)

        def store(node: Node) -> None:
            for place in unwritten.pop(node, ()):
                writer.store(values[node], pointer_to(place))

        emitter.load = lambda name: load(int(name))
        emitter.compute(self.roots, values, after=store if is_crowded and self.writes_apart else None)
        for node in list(unwritten):
            store(node)
        writer.do(f"%next = add i64 %done, {self.width}")
        writer.do(f"br i1 {writer.let('icmp slt i64 %next, %count')}, label %loop, label %end")
        body, last, writer.lines = writer.lines, writer.block, head
        writer.begin("%loop")
        writer.do(f"%done = phi i64 [0, %entry], [%next, {last}]")
        for k, start in starts.items():
            writer.merge("f", (start, "%entry"), (values[roots[k]], last), into=values[inputs[k]])
        writer.lines += body
        writer.begin("%end")
        for k in starts:
            writer.store(values[roots[k]], bases[k])
        writer.do("ret void")

    def _places(self, *roles: int) -> Sequence[int]:
        return [place for place, role in enumerate(self.roles) if role in roles]
