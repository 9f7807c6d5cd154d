"""Writes the nodes of a lowered graph as code for one vector of points.

Both sides of a `where` are computed, except that a costly side is skipped when no point of the vector
takes it. A loop goes round until its last point is done. Neither changes any point's result.
"""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import Callable, MutableMapping, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, TypeAlias

from hxkernels._compiler.instructions import COMPARISONS, History, Vector, Writer
from hxkernels._compiler.lowering import FUNCTIONS, lower
from hxkernels._compiler.polynomials import definition, polynomials
from hxkernels._compiler.sides import Side, Sides
from hxkernels._graph.loops import Loop
from hxkernels._graph.nodes import Node, make, walk
from hxkernels._graph.traced import MOST_NODES, too_large, variable

Values: TypeAlias = MutableMapping[Node, Any]
After: TypeAlias = Callable[[Node], None] | None

_COSTS = {
    "divide": 5,
    "sqrt": 8,
    "loop": 100,
    "callback": 100,
    "native": 100,
    "row": 12,
    "polynomials": 30,
    "result": 0,
    "rarely": 0,
} | dict.fromkeys(FUNCTIONS, 40)
_WORTH_A_BRANCH = 24
_LONGEST_BLOCK = 600  # instructions. LLVM's time grows with the square of a block's length


def _chooses_by(condition: Node, node: Node) -> bool:
    return node.op == "where" and node.args[0] is condition


class Emitter:
    """`definitions` gathers the arrays and the functions that the code refers to, by their names."""

    def __init__(
        self, writer: Writer, roots: Sequence[Node], definitions: dict[Any, tuple[str, str]]
    ) -> None:
        self.writer, self.definitions = writer, definitions
        self.load: Any = None  # gives an input's vector from its name, where it is first read
        self._read: dict[Node, set[int]] = defaultdict(set)
        self._kept: dict[Node, tuple[Loop, list[int], list[Node]]] = {}
        rounds: dict[tuple[Node, int], int] = defaultdict(int)
        for node in walk(roots):
            if node.op == "result":
                self._read[node.args[0]].add(node.param)
            elif node.op == "history":
                key = node.args[0], node.param[0]
                self._read[key[0]].add(key[1])
                rounds[key] = max(rounds[key], node.param[1])
        if sum(rounds.values()) > MOST_NODES:  # they lie on the stack
            raise too_large()
        self._histories = {key: History(writer, most) for key, most in rounds.items()}

    def compute(
        self, roots: Sequence[Node], values: Values, active: Vector | None = None, after: After = None
    ) -> list[Vector]:
        """The roots' values, from the `values` so far. Only the `active` lanes matter.

        `after` is called with each node that is computed outside all branches.
        """
        sides = Sides(roots, self._operands, values)
        self._emit(list(sides.order), 0, sides, values, active, after)
        return [values[root] for root in roots]

    def _operands(self, node: Node) -> Sequence[Node]:
        return self._loop_parts(node)[2] if node.op == "loop" else node.args

    def _emit(
        self, nodes: list[Node], depth: int, sides: Sides, values: Values, active: Any, after: After = None
    ) -> None:
        """A node on one side of a condition waits for a `where` on that condition."""
        waiting: dict[Side, list[Node]] = defaultdict(list)
        for place, node in enumerate(nodes):
            if len(sides.sides[node]) > depth:
                waiting[sides.sides[node][depth]].append(node)
                continue
            for taken in (False, True) if node.op == "where" else ():
                condition = node.args[0]
                group = waiting.pop((condition, taken), [])
                cheap_test = values[condition].single or (taken and condition.op == "rarely")
                if sum(_COSTS.get(each.op, 1) for each in group) < (3 if cheap_test else _WORTH_A_BRANCH):
                    self._emit(group, depth + 1, sides, values, active)
                    continue
                # The other side is known by now, so the choices themselves can be skipped too.
                alike = takewhile(partial(_chooses_by, condition), nodes[place : place + 64])
                ready = [
                    n
                    for n in alike
                    if taken
                    and len(sides.sides[n]) == depth
                    and n.args[2] in values
                    and (n.args[1] in values or n.args[1] in group)
                ]
                self._branch((condition, taken), group, ready, depth, sides, values, active)
            if node not in values:
                values[node] = self._value(node, values, active)
            if after:
                after(node)
            if self.writer.block_length > _LONGEST_BLOCK:
                self.writer.cut_block(self._define("zero", "@ = private constant i8 0"))
        for group in waiting.values():  # its `where` lies in a later branch on the same outer condition
            self._emit(group, depth + 1, sides, values, active)

    def _branch(
        self,
        side: Side,
        group: list[Node],
        choices: list[Node],
        depth: int,
        sides: Sides,
        values: Values,
        active: Any,
    ) -> None:
        writer, (condition, taken) = self.writer, side
        mask = values[condition] if taken else writer.apply("not", [values[condition]], "b")
        if mask.single:
            needed, mask = writer.any(mask), active
        else:
            mask = mask if active is None else writer.apply("and", [mask, active], "b")
            needed = writer.any(mask)
        before, inside, after = writer.block, writer.name(), writer.name()
        seldom = ", !prof !0" * (taken and condition.op == "rarely")
        writer.do(f"br i1 {needed}, label {inside}, label {after}{seldom}")
        writer.begin(inside)
        within = ChainMap({}, values)
        self._emit(group, depth + 1, sides, within, mask)
        within.update({node: self._value(node, within, mask) for node in choices})
        last, members = writer.block, {*group, *choices}
        writer.do(f"br label {after}")
        writer.begin(after)
        blank = Vector(("zeroinitializer",) * writer.copies)
        for node in choices:
            values[node] = writer.merge("f", (within[node], last), (values[node.args[2]], before))
        for node in (each for each in group if not members.issuperset(sides.readers[each])):
            if node.kind != "m":
                values[node] = writer.merge(node.kind, (within[node], last), (blank, before))
            else:
                kinds = {k: make("result", node, param=k).kind for k in self._read[node]}
                values[node] = {
                    k: writer.merge(kinds[k], (within[node][k], last), (blank, before)) for k in kinds
                }

    def _value(self, node: Node, values: Values, active: Any) -> Any:
        writer, op = self.writer, node.op
        if op == "loop":
            return self._loop(node, values, active)
        args = [values[arg] for arg in node.args]
        if op == "input":
            return self.load(node.param)
        if op in ("constant", "truth"):
            return writer.constant(node.value)
        if op in ("result", "rarely"):
            return args[0][node.param] if op == "result" else args[0]
        if op == "history":
            return self._histories[node.args[0], node.param[0]].read(node.param[1])
        if op == "array":
            content = "\\" + node.param.hex("\\")
            name = self._define(node, f'@ = private constant [{len(node.param)} x i8] c"{content}", align 8')
            address = writer.let(f"sitofp i64 {writer.let(f'ptrtoint ptr {name} to i64')} to double")
            return writer.spread(writer.let(f"bitcast double {address} to <1 x double>"))
        if op in ("row", "polynomials"):
            offset = writer.apply("fma", [args[1], writer.constant(8.0), args[0]])
            start = writer.apply("address", [offset], "b")
            if op == "row":
                return writer.gather(start, node.param)
            function = self._define((op, node.param), definition(writer.lanes, writer.copies, node.param))
            return polynomials(writer, function, start, args[2])
        if op == "callback":
            wanted = writer.constant(1.0)
            if active is not None:
                wanted = writer.apply("where", [active, wanted, writer.constant(0.0)])
            return writer.call_back(writer.apply("address", args[:1], "b"), [wanted, *args[1:]], node.param)
        if op == "native":
            (arguments, results), nothing = node.param, writer.constant(float("nan"))
            if active is not None:
                args[-arguments:] = [writer.apply("where", [active, x, nothing]) for x in args[-arguments:]]
            return writer.call_kernel(writer.apply("address", args[:1], "b"), args[1:], results)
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
        for place in places:
            if history := self._histories.get((node, place)):
                history.write(count, states[place])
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
