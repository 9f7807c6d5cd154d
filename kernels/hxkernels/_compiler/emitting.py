"""Writes the nodes of a lowered graph as code for one vector of points.

Both sides of a `where` are computed, except that a costly side is skipped when no point of the vector
takes it. A loop goes round until its last point is done. Neither changes any point's result.
"""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from hxkernels._compiler.instructions import COMPARISONS, Vector, Writer
from hxkernels._compiler.lowering import FUNCTIONS, lower
from hxkernels._graph.loops import Loop
from hxkernels._graph.nodes import Node, make, walk
from hxkernels._graph.traced import variable

Values: TypeAlias = MutableMapping[Node, Any]
Side: TypeAlias = tuple[Node, bool]

_COSTS = {"divide": 5, "sqrt": 8, "loop": 100, "row": 12, "result": 0, "rarely": 0} | dict.fromkeys(
    FUNCTIONS, 40
)
_WORTH_A_BRANCH = 24
_DEEPEST = 24  # of nested sides


@dataclass
class _Scope:
    """For each node, the sides within which all of its readers lie, and those readers."""

    sides: dict[Node, tuple[Side, ...]] = field(default_factory=dict)
    readers: dict[Node, list[Node | None]] = field(default_factory=lambda: defaultdict(list))


def _shared_start(a: tuple[Side, ...], b: tuple[Side, ...]) -> tuple[Side, ...]:
    while a != b[: len(a)]:
        a = a[:-1]
    return a


class Emitter:
    """`definitions` gathers the arrays and the functions that the code refers to, by their names."""

    def __init__(
        self, writer: Writer, roots: Sequence[Node], definitions: dict[Any, tuple[str, str]]
    ) -> None:
        self.writer, self.definitions = writer, definitions
        self.pointers: dict[str, str] = {}  # to the inputs that are loaded where they are first read
        self._read: dict[Node, set[int]] = defaultdict(set)
        self._kept: dict[Node, tuple[Loop, list[int], list[Node]]] = {}
        for node in walk(roots):
            if node.op == "result":
                self._read[node.args[0]].add(node.param)

    def compute(self, roots: Sequence[Node], values: Values, active: Vector | None = None) -> list[Vector]:
        """The roots' values, from the `values` so far. Only the `active` lanes matter."""
        order = [
            n for n in walk(roots, lambda n: () if n in values else self._operands(n)) if n not in values
        ]
        limits: dict[Node, tuple[Side, ...]] = {}
        while True:
            before = dict(limits)
            scope = self._scope(roots, order, limits)
            if limits == before:
                self._emit(order, 0, scope, values, active)
                return [values[root] for root in roots]

    def _scope(
        self, roots: Sequence[Node], order: list[Node], limits: dict[Node, tuple[Side, ...]]
    ) -> _Scope:
        """Two `where`s on one condition, deep in different sides, may share their work. They then get
        a limit on their depth, which brings them together so that the shared work can still be skipped."""
        scope, computed = _Scope(), set(order)
        for root in roots:
            scope.sides[root] = ()
            scope.readers[root].append(None)
        for node in reversed(order):
            if not node.args:
                scope.sides[node] = ()
            elif node.op == "where" and node.args[0] in limits:
                scope.sides[node] = limits[node.args[0]] = _shared_start(
                    scope.sides[node], limits[node.args[0]]
                )
            for place, arg in enumerate(self._operands(node)):
                sides = scope.sides[node]
                if node.op == "where" and place and len(sides) < _DEEPEST:
                    side = (node.args[0], place == 1)
                    sides = sides if side in sides else (*sides, side)
                others = scope.sides.get(arg, sides)
                scope.sides[arg] = shared = _shared_start(sides, others)
                for side in sides[len(shared) :] if arg.args and arg in computed else ():
                    if side in others:
                        limits[side[0]] = _shared_start(shared, limits.get(side[0], shared))
                        break
                scope.readers[arg].append(node)
        return scope

    def _operands(self, node: Node) -> Sequence[Node]:
        return self._loop_parts(node)[2] if node.op == "loop" else node.args

    def _emit(self, nodes: list[Node], depth: int, scope: _Scope, values: Values, active: Any) -> None:
        """A node on one side of a condition waits for a `where` on that condition."""
        waiting: dict[Side, list[Node]] = defaultdict(list)
        for node in nodes:
            if len(scope.sides[node]) > depth:
                waiting[scope.sides[node][depth]].append(node)
            elif node.op != "where":
                values[node] = self._value(node, values, active)
            else:
                groups = [(taken, waiting.pop((node.args[0], taken), [])) for taken in (False, True)]
                for taken, group in groups:
                    least = (
                        3
                        if values[node.args[0]].single or (taken and node.args[0].op == "rarely")
                        else _WORTH_A_BRANCH
                    )
                    if sum(_COSTS.get(each.op, 1) for each in group) >= least:
                        self._branch(node, taken, group, depth, scope, values, active)
                    else:
                        self._emit(group, depth + 1, scope, values, active)
                if node not in values:
                    values[node] = self._value(node, values, active)

    def _branch(
        self,
        node: Node,
        taken: bool,
        group: list[Node],
        depth: int,
        scope: _Scope,
        values: Values,
        active: Any,
    ) -> None:
        writer = self.writer
        mask = values[node.args[0]] if taken else writer.apply("not", [values[node.args[0]]], "b")
        if mask.single:
            needed, mask = writer.any(mask), active
        else:
            mask = mask if active is None else writer.apply("and", [mask, active], "b")
            needed = writer.any(mask)
        before, inside, after = writer.block, writer.name(), writer.name()
        seldom = ", !prof !0" * (taken and node.args[0].op == "rarely")
        writer.do(f"br i1 {needed}, label {inside}, label {after}{seldom}")
        writer.begin(inside)
        within = ChainMap({}, values)
        self._emit(group, depth + 1, scope, within, mask)
        skipped = {}
        if taken:  # the other side is known by now, so the choice itself can be skipped too
            within[node], skipped[node] = self._value(node, within, mask), values[node.args[2]]
        done, members = within.maps[0], {*group, *skipped}
        leaving = [each for each in group if not members.issuperset(scope.readers[each])]
        last = writer.block
        writer.do(f"br label {after}")
        writer.begin(after)
        blank = Vector(("zeroinitializer",) * writer.copies)
        for each in leaving + list(skipped):
            if each.kind == "m":
                kinds = {place: make("result", each, param=place).kind for place in self._read[each]}
                values[each] = {
                    k: writer.merge(kind, (done[each][k], last), (blank, before)) for k, kind in kinds.items()
                }
            else:
                values[each] = writer.merge(each.kind, (done[each], last), (skipped.get(each, blank), before))

    def _value(self, node: Node, values: Values, active: Any) -> Any:
        writer, op = self.writer, node.op
        if op == "loop":
            return self._loop(node, values, active)
        args = [values[arg] for arg in node.args]
        if op == "input":
            return writer.load(self.pointers[node.param])
        if op in ("constant", "truth"):
            return writer.constant(node.value)
        if op in ("result", "rarely"):
            return args[0][node.param] if op == "result" else args[0]
        if op == "array":
            content = "".join(f"\\{byte:02x}" for byte in node.param)
            name = self._define(node, f'@ = private constant [{len(node.param)} x i8] c"{content}", align 8')
            address = writer.let(f"sitofp i64 {writer.let(f'ptrtoint ptr {name} to i64')} to double")
            return writer.spread(writer.let(f"bitcast double {address} to <1 x double>"))
        if op == "row":
            offset = writer.apply("fma", [args[1], writer.constant(8.0), args[0]])
            return writer.gather(writer.apply("address", [offset], "b"), node.param)
        if op in FUNCTIONS:
            return self._call(op, args)
        test = node.args[0]
        if op == "where" and test.op in COMPARISONS and {*test.args} == {*node.args[1:]}:
            return writer.apply(f"where {test.op}", [values[arg] for arg in test.args] + args[1:])
        return writer.apply(op, args, node.kind)

    def _loop_parts(self, node: Node) -> tuple[Loop, list[int], list[Node]]:
        """The loop, the places of the states that matter, and what it needs from outside."""
        if node not in self._kept:
            loop, places, found = Loop(node), set[int](), self._read[node]
            while True:
                places |= found
                roots = [loop.again, *(loop.updates[place] for place in sorted(places))]
                found = {n.param[1] for n in loop.body(roots) if n.op == "state" and loop.level in n.levels}
                if (found := found - {-1}) <= places:
                    break
            starts = [loop.starts[place] for place in sorted(places)]
            self._kept[node] = loop, sorted(places), [loop.live, *starts, *loop.outside(roots)]
        return self._kept[node]

    def _loop(self, node: Node, values: Values, active: Any) -> dict[int, Vector]:
        """A state that is read afterwards stops changing when its point is done. The others run on."""
        writer, (loop, places, needed) = self.writer, self._loop_parts(node)
        first_live = (
            values[loop.live] if active is None else writer.apply("and", [values[loop.live], active], "b")
        )
        before, head, body, after = writer.block, writer.name(), writer.name(), writer.name()
        live, count, states = writer.unknown(), writer.name(), {place: writer.unknown() for place in places}
        writer.do(f"br label {head}")
        outer, writer.lines = writer.lines, []
        unfinished = writer.let(f"icmp ult i64 {count}, {loop.most}")
        writer.do(
            f"br i1 {writer.let(f'and i1 {writer.any(live)}, {unfinished}')}, label {body}, label {after}"
        )
        writer.begin(body)
        within = {each: values[each] for each in needed} | {loop.states[k]: states[k] for k in places}
        counted = writer.let(f"sitofp i64 {count} to double")
        within[loop.count] = writer.spread(writer.let(f"bitcast double {counted} to <1 x double>"))
        again, *updates = self.compute([loop.again, *(loop.updates[k] for k in places)], within, live)
        ahead = dict(zip(places, updates, strict=True))
        for k in self._read[node]:
            kind = loop.starts[k].kind
            ahead[k] = writer.apply(
                "where" if kind == "f" else "where of truths", [live, ahead[k], states[k]], kind
            )
        still, onward = writer.apply("and", [live, again], "b"), writer.let(f"add i64 {count}, 1")
        writer.do(f"br label {head}")
        rounds, last, writer.lines = writer.lines, writer.block, outer
        writer.begin(head)
        writer.do(f"{count} = phi i64 [0, {before}], [{onward}, {last}]")
        writer.merge("b", (first_live, before), (still, last), into=live)
        for k, state in states.items():
            writer.merge(loop.starts[k].kind, (values[loop.starts[k]], before), (ahead[k], last), into=state)
        writer.lines += rounds
        writer.begin(after)
        return states

    def _define(self, key: Any, text: str) -> str:
        if key not in self.definitions:
            name = f"@d{len(self.definitions)}"
            self.definitions[key] = name, text.replace("@", name, 1)
        return self.definitions[key][0]

    def _call(self, op: str, args: Sequence[Vector]) -> Vector:
        """A function that is compiled once, however many nodes use it."""
        writer, kind = self.writer, self.writer.type("f")
        returned = f"{{{', '.join([kind] * writer.copies)}}}"

        def listed(vectors: Sequence[Vector]) -> str:
            return ", ".join(f"{kind} {register}" for vector in vectors for register in vector.registers)

        if op not in self.definitions:
            inner = Writer(writer.lanes, writer.copies)
            given = {variable(str(place)).node: inner.unknown() for place in range(len(args))}
            roots = lower([make(op, *given)])
            (result,), packed = Emitter(inner, roots, self.definitions).compute(roots, dict(given)), "poison"
            for copy, register in enumerate(result.registers):
                packed = inner.let(f"insertvalue {returned} {packed}, {kind} {register}, {copy}")
            head = f"define internal fastcc {returned} @({listed(list(given.values()))}) noinline #0 {{"
            self._define(op, "\n".join([head, *inner.lines, f"ret {returned} {packed}", "}"]))
        packed = writer.let(f"call fastcc {returned} {self.definitions[op][0]}({listed(args)})")
        return Vector(
            tuple(writer.let(f"extractvalue {returned} {packed}, {k}") for k in range(writer.copies))
        )
