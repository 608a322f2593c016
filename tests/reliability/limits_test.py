"""Runaway work and extreme input end in a message, under a cap on memory, and lose nothing."""

import gzip
import os
import subprocess
import unittest

from program import PROGRAM, ProgramTest

# A sanitizer reserves more address space than any cap allows.
SANITIZED = "san.so" in subprocess.run(["ldd", PROGRAM], capture_output=True, text=True, check=False).stdout
CAP = "" if SANITIZED else "ulimit -v 2000000;"
NODES = "?i in range(0, 100000) => (n, ?i)."
# One round that would take hours, and one that would take all memory.
LONG_ROUND = "(n, x0) and (n, x1) and (n, x2) and x0 * x1 + x2 = 0 - x2 - 1 => (out, x0, x1, x2)."
LARGE_ROUND = "(n, x0) and (n, x1) => (out, x0, x1, x0 + x1)."
MANY = 200_000


class Limits(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.output("-d", "db", "-e", NODES)

    def capped(self, arguments: str) -> subprocess.CompletedProcess[str]:
        return self.bash(f"{CAP} exec associon -j 2 -d db {arguments}")

    def expect_refusal(self, arguments: str, pattern: str) -> None:
        result = self.capped(f"-e '(kept, 1).' {arguments}")
        self.assertEqual(result.returncode, 1, result.stderr[:500])
        self.assertLess(len(result.stderr), 50_000)
        self.assertRegex(result.stderr, pattern)
        self.assertEqual(self.output("-d", "db", "-e", "print <#n, #kept, #out>."), "<100000, 1, 0>\n")

    def test_one_huge_round_is_stopped_and_named(self) -> None:
        cases = [
            ("--timeout 0.3", LONG_ROUND, "time limit"),
            ("--timeout 0.3", f"rule {LONG_ROUND}", "time limit"),
            ("--timeout 0.3", "while () do let $a = 1 end.", "time limit"),
            ("--max-memory 60M", LARGE_ROUND, "memory limit"),
            ("--max-rounds 50", "rule (out, x0) => (out, x0 + 1).", "rounds"),
        ]
        for option, statement, words in cases:
            with self.subTest(option=option, statement=statement):
                self.write("runaway.assoc", f"(out, 0).\n{statement}\n")
                self.expect_refusal(f"{option} runaway.assoc", f"runaway.assoc:2:.*{words}")

    @unittest.skipIf(SANITIZED, "needs the cap")
    def test_memory_that_the_system_refuses_is_an_error(self) -> None:
        self.write("runaway.assoc", LARGE_ROUND)
        result = self.bash("ulimit -v 500000; associon -j 2 -d db runaway.assoc")
        self.assertEqual(result.returncode, 1)
        self.assertIn("memory", result.stderr)

    def test_texts_beyond_a_limit_are_refused(self) -> None:
        declaration = ".decl r(a: number)\n"
        cases = [
            ("tuples.assoc", f"(n, x0) => (out, {'<' * MANY}x0{'>' * MANY}).", "nested"),
            ("groups.assoc", f"?- {'(' * MANY}", "nested"),
            ("sum.assoc", f"print {'1 + ' * MANY}1.", "nested"),
            ("blocks.assoc", f"{'if () then ' * MANY}print 1 {'end ' * MANY}.", "nested"),
            ("fact.assoc", f"(out{', 1' * MANY}).", "1000"),
            ("term.assoc", f"(n, x0) => (out{', x0' * MANY}).", "1000"),
            ("itself.assoc", ".read itself.assoc", "nested more than"),
            ("groups.dl", f"{declaration}r({'(' * MANY}1{')' * MANY}).", "nested"),
            ("sum.dl", f"{declaration}r({'1 + ' * MANY}1).", "nested"),
            ("itself.dl", '.include "itself.dl"', "nest"),
        ]
        for name, text, pattern in cases:
            with self.subTest(name):
                self.write(name, text + "\n")
                self.expect_refusal(name, pattern)

    def test_fact_files_beyond_a_limit_are_refused(self) -> None:
        self.write("wide.tsv", "1\t" * MANY + "1\n")
        (self.folder / "endless.facts.gz").write_bytes(gzip.compress(b"a" * (1 << 24)) * 400)
        self.expect_refusal("-e '.load wide.tsv into out'", "1000")
        self.expect_refusal("-e '.load endless.facts.gz into out'", "too long")

    def test_a_list_of_pairs_may_be_100_000_deep(self) -> None:
        build = "let $list = nil; forall $i in range(0, 100000) do let $list = <$i, $list> end; (list, $list)."
        self.assertEqual(self.capped(f"-e '{build}'").returncode, 0)
        text = "".join(f"<{i}, " for i in reversed(range(100_000))) + "nil" + ">" * 100_000
        self.assertTrue(self.output("-d", "db", text=".compact\n.check\n?- (list, x0).\n") == f"ok\n{text}\n")

    def test_the_longest_associon_and_a_long_name_are_stored(self) -> None:
        name = os.urandom(1 << 22).hex()
        self.write("long.assoc", f'(wide{", 7" * 999}, "{name}").')
        self.assertEqual(self.capped("long.assoc").returncode, 0)
        self.assertTrue(self.output("-d", "db", "-e", f"?- (wide{', 7' * 999}, x0).\n.check") == f"{name}\nok\n")

    def test_long_statements_end_without_a_signal(self) -> None:
        cases = {
            "and": " and ".join(f"(next, x{i}, x{i + 1})" for i in range(1500)),
            "or": " or ".join(f"(next, x0, {i})" for i in range(20_000)),
            "product": " and ".join(f"((next, x0, {i}) or (next, {i}, x0))" for i in range(40)),
        }
        for name, text in cases.items():
            with self.subTest(name):
                self.write("long.assoc", f"(next, 1, 1).\n{text} => (out, x0).")
                result = self.capped("long.assoc")
                self.assertIn(result.returncode, (0, 1))
                self.assertNotIn("memory", result.stderr)


if __name__ == "__main__":
    unittest.main()
