"""Seeded programs with nested branches, loops, lists and exceptions, held to Python itself."""

import math
import random
import runpy
import warnings

import numpy as np

import hxsweep


class Writer:
    """Only exact operations are used, so both must take the same branches and give the same bits."""

    def __init__(self, seed):
        self.random, self.loops = random.Random(seed), 0

    def pick(self, *choices):
        return self.random.choice(choices)

    def number(self, depth=2):
        if not depth or self.random.random() < 0.25:
            return self.pick("x", "y", "a", "b", "a", "b", "v[0]", "v[-1]", "d['k']", "2", "0.5", "1.0")
        p, q = self.number(depth - 1), self.number(depth - 1)
        return self.pick(
            f"({p} + {q})", f"({p} - {q})", f"({p} * 0.5 - {q})", f"({p} / {q})", f"min({p}, {q})",
            f"abs({p})", f"({p} if {self.condition(depth - 1)} else {q})", f"sqrt({p} + 2)", f"({p} % 3)",
            f"helper({p}, v)",
        )  # fmt: skip

    def condition(self, depth=1):
        p, q = self.number(depth), self.number(depth)
        if not depth or self.random.random() < 0.6:
            return self.pick(f"{p} < {q}", f"{p} >= {q}", f"0 < {p} <= 2", "tag == 'hot'", "tag is None")
        return f"({self.pick('', 'not ')}{self.condition(0)} {self.pick('and', 'or')} {self.condition(0)})"

    def block(self, depth, in_loop=False):
        lines = [line for _ in range(self.random.randint(1, 3)) for line in self.statement(depth, in_loop)]
        return ["    " + line for line in lines]

    def statement(self, depth, in_loop):
        kind = self.pick("set", "set", "leave", "if", "if", "for", "while", "try") if depth else "set"
        if kind == "set":
            target = self.pick("a", "b", "a", "b", "v[0]", "w[1]", "d['k']")
            others = "a, b = b, a", "tag = 'hot'", "tag = None", *([] if in_loop else ["w = v"]), "v = [b, a]"
            return [self.pick(*[f"{target} {self.pick('=', '+=')} {self.number()}"] * 12, *others)]
        if kind == "leave":
            ways = [f"return {self.number()}", "raise ValueError('no')", *["break", "continue"] * 2 * in_loop]
            return [f"if {self.condition()}:", f"    {self.pick(*ways)}"]
        if kind == "try":
            clause = self.pick("except ValueError:", "except ZeroDivisionError:", "except Exception:")
            return ["try:", *self.block(depth - 1, in_loop), clause, *self.block(depth - 1, in_loop)]
        otherwise = ["else:", *self.block(depth - 1, in_loop)] if self.random.random() < 0.4 else []
        if kind == "if":
            return [f"if {self.condition()}:", *self.block(depth - 1, in_loop), *otherwise]
        self.loops += 1
        n, body = f"n{self.loops}", self.block(depth - 1, True)
        if kind == "for":
            return [
                f"for {n} in range({self.pick(2, 7, 40, 'int(abs(x) * 2)')}):",
                f"    a += {n}",
                *body,
                *otherwise,
            ]
        return [f"{n} = y", f"while {n} < 3:", f"    {n} += 0.75", *body, *otherwise]

    def program(self):
        return "\n".join([
            "from math import sqrt",
            "def helper(z, v):",
            "    if z > 1:",
            "        v[1] = z / 2",
            "        return 1 / z",
            "    return z",
            "def program(x, y):",
            "    a, b, v, w, d, tag = x, 1.5, [y, 1.0], [0.0, x], {'k': 2.0}, None",
            "    if x > 99:",
            "        return 0",
            *self.block(3), *self.block(2),
            "    return a + 2 * b + 3 * v[0] + 5 * v[1] + 7 * w[1] + d['k'] + (tag == 'hot') + 0 * (x + y)",
        ])  # fmt: skip


def compared(seed, folder):
    """Whether the program compiled. It is an error if it disagrees with Python."""
    (path := folder / f"program_{seed}.py").write_text(Writer(seed).program())
    program = runpy.run_path(str(path))["program"]
    x, y = np.random.default_rng(seed).integers(-12, 13, (2, 64)) / 4
    expected = []
    for point in zip(x.tolist(), y.tolist(), strict=True):
        try:
            expected.append(program(*point))
        except (ArithmeticError, ValueError):
            expected.append(math.nan)
    if np.isnan(expected).all():
        return True
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (got,) = hxsweep.evaluate(program, x=x, y=y).values()
    np.testing.assert_array_equal(np.broadcast_to(got, 64), expected)
    slow = [str(each.message) for each in caught if "runs in Python" in str(each.message)]
    assert not any("with plain floats" in each for each in slow), slow
    return not slow


def test_random_programs_give_pythons_own_bits(tmp_path):
    """A few change a list that a loop knows by two names, and run in Python."""
    assert sum(compared(seed, tmp_path) for seed in range(80)) >= 0.85 * 80
