#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""Writes seeded random functions that are both GLSL and C.

They mix uniform and divergent branches, loops, breaks, continues, returns and arrays, which is
where masks, phis and register allocation go wrong.
"""

import argparse
import random

DIVERGENT = ["a", "b", "c", "d"]
UNIFORM = ["s", "t"]


class Writer:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.counters: list[str] = []
        self.loops = 0

    def value(self, names: list[str], depth: int = 2) -> str:
        pick = self.random.random()
        if depth == 0 or pick < 0.25:
            return self.random.choice(names + self.counters + [f"{self.random.randrange(99)}u"])
        left, right = self.value(names, depth - 1), self.value(names, depth - 1)
        if pick < 0.35:
            return f"({self.condition(names)} ? {left} : {right})"
        if pick < 0.42:
            return f"table[{left} % 6u]"
        if pick < 0.5:
            return f"({left} >> {self.random.randrange(1, 5)})"
        return f"({left} {self.random.choice('++-*^^|')} {right})"

    def names(self) -> list[str]:
        return self.random.choice([UNIFORM, DIVERGENT, DIVERGENT + UNIFORM])

    def condition(self, names: list[str]) -> str:
        if self.random.random() < 0.15:
            return self.random.choice(["flag", "!flag"])
        name = self.random.choice(names + self.counters)
        return f"(({name} >> {self.random.randrange(4)}) % 4u < {self.random.randrange(1, 4)}u)"

    def loop(self, depth: int) -> str:
        self.loops += 1
        counter = f"i{self.loops}"
        count = f"({self.value(self.names(), 1)} + {self.random.choice(self.names())}) % 5u"
        self.counters.append(counter)
        body = self.block(depth - 1, jump=self.random.random() < 0.05)
        self.counters.pop()
        if self.random.random() < 0.5:
            return f"for (uint {counter} = 0u; {counter} < {count}; {counter}++) {body}"
        return (f"{{ uint {counter} = 0u; while ({counter} < {count}) "
                f"{{ {counter}++; {body} }} }}")

    def statement(self, depth: int) -> str:
        pick = self.random.random()
        if depth > 0 and pick < 0.3:
            text = f"if ({self.condition(self.names())}) "
            text += self.block(depth - 1, jump=self.random.random() < 0.4)
            if self.random.random() < 0.5:
                text += " else " + self.block(depth - 1, jump=self.random.random() < 0.15)
            return text
        if depth > 0 and pick < 0.5:
            return self.loop(depth)
        if pick < 0.55:
            return f"table[{self.value(self.names(), 1)} % 6u] += {self.value(self.names())};"
        if pick < 0.6:
            return f"flag = {self.condition(self.names())};"
        if pick < 0.68:
            one, other = self.random.sample(self.random.choice([DIVERGENT, UNIFORM]), 2)
            return f"{{ uint kept = {one}; {one} = {other}; {other} = kept; }}"
        if pick < 0.8:
            return f"{self.random.choice(UNIFORM)} += {self.value(UNIFORM)};"
        operator = self.random.choice(["=", "+=", "+="])
        return f"{self.random.choice(DIVERGENT)} {operator} {self.value(self.names())};"

    def block(self, depth: int, jump: bool) -> str:
        lines = [self.statement(depth) for _ in range(self.random.randrange(1, 4))]
        if jump:
            jumps = ["break;", "continue;"] * 3 if self.counters else []
            lines.append(self.random.choice(jumps + ["return RESULT;"]))
        return "{\n" + "\n".join(lines) + "\n}"

    def function(self, number: int) -> str:
        body = self.loop(3) + self.block(3, jump=False)
        return (f"uint program{number}(uint a, uint s) {{\n"
                "uint b = a * 7u + 1u, c = a ^ s, d = 3u, t = s * 5u; bool flag = s > 2u;\n"
                "uint table[6]; for (uint i = 0u; i < 6u; i++) table[i] = i * 9u;\n"
                f"{body}\nreturn RESULT;\n}}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=24)
    arguments = parser.parse_args()
    numbers = range(arguments.count)

    print(f"#define PROGRAMS {arguments.count}u")
    print("#define RESULT (a + b * 3u + c * 5u + d * 7u + s * 11u + t * 13u + table[a % 6u]"
          " + (flag ? 1u : 0u))")
    for number in numbers:
        print("FUNCTION", Writer(arguments.seed * 100000 + number).function(number))
    print("FUNCTION uint program(uint which, uint a, uint s) {")
    for number in numbers:
        print(f"if (which == {number}u) return program{number}(a, s);")
    print("return 0u;\n}")


if __name__ == "__main__":
    main()
