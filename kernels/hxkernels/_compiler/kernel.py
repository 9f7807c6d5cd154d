"""A lowered graph as a loop over whole vectors of points: `kernel(addresses, count)`.

Strides and ragged ends are left to `driver.py`, so the loop has no branch of its own.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hxkernels._compiler import native
from hxkernels._compiler.emitting import Emitter
from hxkernels._compiler.instructions import Writer, declarations
from hxkernels._graph import records
from hxkernels._graph.nodes import Node, make

# What a kernel does with each of its operands.
SINGLE = 0  # reads one number
READ = 1  # reads a number for each point
WRITTEN = 2  # writes a number for each point
CARRIED = 3  # reads one vector, updates it from each vector of points, and writes it back


@dataclass(frozen=True)
class Kernel:
    """The graph's inputs are named by their operands' places. There is a root for each operand that
    is written or carried, in their order."""

    roots: tuple[Node, ...]
    roles: tuple[int, ...]
    width: int

    @cached_property
    def digest(self) -> str:
        described = [records.write(self.roots), self.roles, self.width]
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
        words = [writer.let(f"getelementptr ptr, ptr %addresses, i64 {k}") for k in range(len(self.roles))]
        bases = [writer.let(f"load ptr, ptr {word}") for word in words]
        inputs = [make("input", param=str(place)) for place in range(len(self.roles))]
        values = {
            inputs[k]: writer.spread(writer.let(f"load <1 x double>, ptr {bases[k]}, align 8"))
            for k in self._places(SINGLE)
        }
        starts = {k: writer.load(bases[k]) for k in self._places(CARRIED)}
        values |= {inputs[k]: writer.unknown() for k in starts}
        writer.do("br label %loop")
        head, writer.lines, writer.block = writer.lines, [], "%loop"
        emitter.pointers = {
            str(k): writer.let(f"getelementptr double, ptr {bases[k]}, i64 %done")
            for k in self._places(READ, WRITTEN)
        }
        for k in self._places(READ, WRITTEN) if writer.copies > 1 else ():
            writer.prefetch(emitter.pointers[str(k)], self.roles[k] == WRITTEN)
        results = dict(zip(self._places(WRITTEN, CARRIED), emitter.compute(self.roots, values), strict=True))
        for k in self._places(WRITTEN):
            writer.store(results[k], emitter.pointers[str(k)])
        writer.do(f"%next = add i64 %done, {self.width}")
        writer.do(f"br i1 {writer.let('icmp slt i64 %next, %count')}, label %loop, label %end")
        body, last, writer.lines = writer.lines, writer.block, head
        writer.begin("%loop")
        writer.do(f"%done = phi i64 [0, %entry], [%next, {last}]")
        for k, start in starts.items():
            writer.merge("f", (start, "%entry"), (results[k], last), into=values[inputs[k]])
        writer.lines += body
        writer.begin("%end")
        for k in starts:
            writer.store(results[k], bases[k])
        writer.do("ret void")

    def _places(self, *roles: int) -> Sequence[int]:
        return [place for place, role in enumerate(self.roles) if role in roles]
