"""Runaway work and extreme input end in a message, under a cap on memory, and lose nothing."""

import gzip
import os
import subprocess
import unittest

from program import ProgramTest

# A sanitizer reserves more address space than any cap allows.
SANITIZED = bool(os.environ.get("ASSOCION_SANITIZE"))
CAP = "" if SANITIZED else "ulimit -v 2000000;"
NODES = "?i in range(0, 100000) => (n, ?i)."
# One round that would take hours, and one that would take all memory.
LONG_ROUND = "(n, x0) and (n, x1) and (n, x2) and x0 * x1 + x2 = 0 - x2 - 1 => (out, x0, x1, x2)."
LARGE_ROUND = "(n, x0) and (n, x1) => (out, x0, x1, x0 + x1)."
# Rows can be spilled, but not the values that a sentence makes.
NEW_VALUES = "(n, x0) and (n, x1) => (out, <x0, x1>)."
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
            ("--max-memory 60M", NEW_VALUES, "memory limit"),
            ("--max-memory 100M --timeout 2", LARGE_ROUND, "time limit"),
            ("--max-rounds 50", "rule (out, x0) => (out, x0 + 1).", "rounds"),
        ]
        for option, statement, words in cases:
            with self.subTest(option=option, statement=statement):
                self.write("runaway.assoc", f"(out, 0).\n{statement}\n")
                self.expect_refusal(f"{option} runaway.assoc", f"runaway.assoc:2:.*{words}")

    @unittest.skipIf(SANITIZED, "counts memory")
    def test_what_was_read_does_not_stop_later_sentences(self) -> None:
        names = "abcde"
        right = " and ".join(f"({name}, ?i * 48271 mod 2147483647, ?i * 69621 mod 2147483647, ?i)" for name in names)
        self.output("-d", "db", "-e", f"?i in range(0, 1000000) => {right}.")
        self.write("twice", "".join(2 * f"print <{name}, max{{?i : ({name}, ?, ?, ?i)}}>.\n" for name in names))
        result = self.capped("--max-memory 130M < twice")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual(set(result.stdout.splitlines()), {f"<{name}, 999999>" for name in names})

    def test_a_runaway_souffle_rule_is_named(self) -> None:
        self.write("runaway.dl", '.decl r(a: symbol)\n.printsize r\nr("a").\nr(cat(x, x)) :- r(x).\n')
        self.expect_refusal("--max-memory 100M runaway.dl", "runaway.dl:4:.*memory limit")

    @unittest.skipIf(SANITIZED, "needs the cap")
    def test_memory_that_the_system_refuses_is_an_error(self) -> None:
        self.write("runaway.assoc", LARGE_ROUND)
        result = self.bash("ulimit -v 500000; associon -j 2 -d db runaway.assoc")
        self.assertEqual(result.returncode, 1)
        self.assertIn("memory", result.stderr)

    @unittest.skipIf(SANITIZED, "needs the cap")
    def test_no_cap_on_memory_ends_in_a_signal(self) -> None:
        for megabytes in range(30, 330, 10):
            for arguments in ("-e 'print 1.'", f"-d db -e '(capped, {megabytes}).'"):
                with self.subTest(megabytes=megabytes, arguments=arguments):
                    result = self.bash(f"ulimit -v {megabytes}000; exec associon -j 2 {arguments}")
                    self.assertIn(result.returncode, (0, 1, 127), result.stderr)  # the last is the loader's
                    if result.returncode == 1:
                        self.assertRegex(result.stderr, "memory|Resource temporarily unavailable")
        self.assertEqual(self.output("-d", "db", "-e", "?- (capped, 320).\n.check"), "true\nok\n")

    def test_reading_a_text_is_stopped_too(self) -> None:
        declaration = ".decl r(a: number)\n"
        doubled = "".join(f"#define M{i + 1} M{i} M{i}\n" for i in range(60))
        for i in range(40):
            self.write(f"part{i}.dl", f'.include "part{i + 1}.dl"\n' * 2)
        self.write("part40.dl", "")
        memory, time = ("--max-memory 150M", "memory limit"), ("--timeout 0.3", "time limit")
        # Each would be refused for another cause at its end.
        cases = [
            ("many.assoc", "(n, x0) => (out, x0 + 1).\n" * 2_000_000 + ")", memory),
            ("one.assoc", f"print {{{'$a, ' * 20_000_000})", memory),
            ("many.dl", declaration + "r(x + 1) :- r(x).\n" * 2_000_000 + ")", memory),
            ("macros.dl", f"{declaration}{doubled}#define M0\nM60 )", time),
            ("includes.dl", '.include "part0.dl"', time),
        ]
        for name, text, (option, words) in cases:
            with self.subTest(name):
                self.write(name, text)
                self.expect_refusal(f"{option} {name}", words)

    def test_endless_standard_input_is_refused(self) -> None:
        for source in ("cat /dev/zero", "yes '(out, 1) and'"):
            result = self.bash(f"{CAP} associon -d db --max-memory 20M < <(echo 'print #n.'; {source})")
            self.assertEqual((result.returncode, result.stdout), (1, "100000\n"))
            self.assertIn("line 2 of standard input is too long", result.stderr)

    def test_texts_beyond_a_limit_are_refused(self) -> None:
        declaration = ".decl r(a: number)\n"
        cases = [
            ("tuples.assoc", f"(n, x0) => (out, {'<' * MANY}x0{'>' * MANY}).", "nested"),
            ("groups.assoc", f"?- {'(' * MANY}", "nested"),
            ("sum.assoc", f"print {'1 + ' * MANY}1.", "nested"),
            ("blocks.assoc", f"{'if () then ' * MANY}print 1 {'end ' * MANY}.", "nested"),
            ("fact.assoc", f"(out{', 1' * MANY}).", "1000"),
            ("term.assoc", f"(n, x0) => (out{', x0' * MANY}).", "1000"),
            ("left.assoc", f"{'(n, x0) and ' * 1000}x0 > 1 => (out, 1).", "1001 terms and conditions"),
            ("right.assoc", f"(n, x0) => {'(out, x0) and ' * MANY}(out, 1).", "the limit is 1000"),
            ("inner.assoc", f"print count{{(n, 1) or {'(n, x0) and ' * MANY}()}}.", "the limit is 1000"),
            ("body.dl", f"{declaration}r(x) :- {'r(x), ' * 999}x > 1.", "1001 atoms and constraints"),
            ("itself.assoc", ".read itself.assoc", "nested more than"),
            ("groups.dl", f"{declaration}r({'(' * MANY}1{')' * MANY}).", "nested"),
            ("sum.dl", f"{declaration}r({'1 + ' * MANY}1).", "nested"),
            ("subtypes.dl", "".join(f".type T{i + 1} <: T{i}\n" for i in range(2000)) + ".type T0", "too many types"),
            ("unions.dl", "".join(f".type T{i} .type U{i} = symbol | T0\n" for i in range(5000)), "too many types"),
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

    def test_a_small_value_with_an_endless_text_is_refused(self) -> None:
        doubled = "let $t = a; forall $i in range(0, 60) do let $t = <$t, $t> end; (out, $t)."
        for use in ("print $t.", "print #text($t).", "?- (out, x0).", ".export out out.json", ".dump"):
            with self.subTest(use):
                self.write("tree.assoc", f"{doubled}\n{use}\n")
                self.expect_refusal("tree.assoc", "longer than 1 GiB")
        rules = "tree(0, nil). tree(n + 1, [t, t]) :- tree(n, t), n < 60. top(t) :- tree(60, t)."
        declarations = ".type T = [a: T, b: T]\n.decl tree(n: number, t: T)\n.decl top(t: T)\n.output top\n"
        self.write("tree.dl", declarations + rules)
        self.expect_refusal("tree.dl", "longer than 1 GiB")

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

    def test_the_longest_statements_run(self) -> None:
        declarations = ".decl next(a: number, b: number)\n.decl found(a: number)\n.printsize found\nnext(1, 1).\n"
        lefts = {
            "and": " and ".join(f"(next, x{i}, x{i + 1})" for i in range(999)),
            "or": " or ".join(f"(next, x0, {i})" for i in range(20_000)),
            "product": " and ".join(f"((next, x0, {i % 2}) or (next, 1, x0))" for i in range(40)),
        }
        cases = {f"{name}.assoc": f"(next, 1, 1). {left} => (out, x0). print #out." for name, left in lefts.items()}
        cases["given.assoc"] = f"(gone, 0). (gone, 1). non (gone, 1){' and non (gone, 2)' * 2000}. print #gone."
        cases["or.dl"] = f"{declarations}found(x) :- {'; '.join(f'next(x, {i})' for i in range(5000))}."
        for name, text in cases.items():
            with self.subTest(name):
                self.write(name, text)
                self.assertEqual(self.output("-q", name).split()[-1], "1")


if __name__ == "__main__":
    unittest.main()
