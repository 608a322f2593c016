"""A Soufflé program derives only what its outputs search of a large recursion."""

import unittest

from program import ProgramTest

# A chain whose closure has 20 billion rows, too far apart to be packed.
NODES = 200_000
GAP = 97
PATHS = """
.decl edge, path(a: number, b: number)
.input edge
path(a, b) :- edge(a, b).
"""
ONWARD = "path(a, c) :- path(a, b), edge(b, c).\n"
OUT = ".decl out(a: number)\n.output out(IO=stdout)\n"


def node(number: int) -> int:
    return number % NODES * GAP


class Searches(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("edge.facts", "".join(f"{node(i)}\t{node(i + 1)}\n" for i in range(NODES - 1)))

    def expect(self, rules: str, *nodes: int) -> None:
        self.write("program.dl", PATHS + OUT + rules)
        rows = [int(line) for line in self.output("program.dl").splitlines() if line.isdigit()]
        self.assertEqual(rows, [node(number) for number in nodes])

    def test_either_end_of_a_doubled_rule(self) -> None:
        self.expect(f"path(a, c) :- path(a, b), path(b, c). out(a) :- path(a, {node(2)}); path({node(-2)}, a).", 0, 1, -1)

    def test_seeds_that_are_derived_and_a_relation_between(self) -> None:
        rules = f"""
            .decl seed(a: number)
            .decl far(a: number, b: number)
            seed(a) :- edge(a, {node(-3)}).
            far(a, b) :- path(a, b), !edge(a, b).
            out(b) :- seed(a), far(a, b)."""
        self.expect(ONWARD + rules, -2, -1)

    def test_a_mutual_recursion(self) -> None:
        rules = f"""
            .decl even(a: number, b: number)
            even(a, c) :- path(a, b), edge(b, c).
            path(a, c) :- even(a, b), edge(b, c).
            out(a) :- path(a, {node(5)})."""
        self.expect(rules, 0, 2, 4)

    def test_readers_that_are_recursive_or_subsume(self) -> None:
        rules = f"""
            .decl back(a: number)
            back(a) :- path(a, {node(3)}), a > 0.
            back(a) :- back(b), edge(a, b).
            out(a) :- back(a).
            out(a) <= out(b) :- b < a."""
        self.expect(ONWARD + rules, 0)


if __name__ == "__main__":
    unittest.main()
