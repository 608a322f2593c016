"""Soufflé's flags, associon-souffle, and the executables that -o writes."""

import shutil
import unittest
from pathlib import Path

from program import PROGRAM, ProgramTest

SOUFFLE = str(Path(PROGRAM).with_name("associon-souffle"))
REACH = """.decl edge, path(a: number, b: number)
.input edge
.printsize path
path(a, b) :- edge(a, b).
path(a, c) :-
    path(a, b),\tedge(b, c).
"""
REWRITTEN = """.decl e(x: symbol, y: symbol) .input e
.decl a, none(x: symbol) .output a
.comp C { a("component"). }
.init c = C
a(x) :- e(y, _), x = cat(y, "alias").
a("negation") :- e("outside", _), !none("never").
a("head") :- e(x, "search"), e(x, y), e(y, "t1"), e(y, "t2"), e("t3", y), e(x, "t4"), y != "compared", a(x).
a(x) :- e(x, _), e(y, "loose"), e(y, y).
a(x) :- e(x, _), 0 < count : { e(x, y), e(y, "aggregated") }.
a("fact").
.decl z(n: number, x: symbol) .output z
z(n, as(n, symbol)) :- n = range(0, 16).
"""


class CommandLine(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("reach.dl", REACH)
        self.write("in/edge.facts", "1\t2\n2\t3\n3\t4\n")

    def printed(self, script: str) -> str:
        result = self.bash(script)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return result.stdout

    def test_flags_that_only_tune_are_accepted_by_both_programs(self) -> None:
        flags = "-c -jauto -PSIPS:max-bound --disable-transformers=X -m '*' -w -W all --wno=x -t none --profile= -N ''"
        for program in ("associon", "associon-souffle"):
            self.assertEqual(self.printed(f"{program} {flags} --fact-dir=in reach.dl --output-dir ."), "path\t6\n")

    def test_what_cannot_be_honoured_says_so(self) -> None:
        for program in ("associon", "associon-souffle"):
            for flags, status in {"-t explain": 2, "--show=initial-ram": 2, "-s java": 2, "-r x.html": 0}.items():
                result = self.bash(f"{program} -F in {flags} reach.dl")
                self.assertEqual(result.returncode, status)
                self.assertIn("honoured", result.stderr)

    def test_associon_souffle_takes_only_its_flags_and_any_file(self) -> None:
        (self.folder / "souffle").symlink_to(SOUFFLE)
        self.assertEqual(self.printed("cp reach.dl reach.project; ./souffle reach.project --fact in"), "path\t6\n")
        self.assertIn("Word size: 32 bits", self.printed("ASSOCION_WORD_SIZE=32 ./souffle --version"))
        for words, message in {
            "-d db reach.dl": "-d is not",
            "--db": "--db is not",
            "": "one program",
            "-F": "needs",
        }.items():
            result = self.bash(f"./souffle {words}")
            self.assertEqual(result.returncode, 2)
            self.assertIn(message, result.stderr)

    def test_associon_souffle_skips_what_an_empty_relation_makes_idle(self) -> None:
        self.write(
            "p.dl",
            """.decl off, feature, absent, endless, out(x: number) .input absent .printsize out
            feature(x) :- off(x). endless(x + 1) :- endless(x) ; absent(x) ; x = 0.
            out(x) :- feature(x), endless(x).
            out(x) :- x = range(0, 3), !feature(x), 0 = count : feature(_).""",
        )
        self.assertEqual(self.printed("associon-souffle p.dl"), "out\t3\n")

    def test_an_input_that_only_an_idle_branch_reads_may_be_missing(self) -> None:
        self.write(
            "p.dl",
            """.decl off, absent, some, out(x: number) .input absent .printsize out some(1). some(2).
            out(x) :- (absent(y), off(y), x = y ; some(x), (off(x) ; x > 1)), some(_).""",
        )
        self.assertEqual(self.printed("associon-souffle p.dl"), "out\t1\n")

    def test_macros_and_include_folders(self) -> None:
        self.write("lib/a.dl", ".decl a(x: number, s: symbol) .output a")
        self.write("lib/b.dl", "a(RAM_DOMAIN_SIZE, WORD).\n")
        self.write("p.dl", '.include "a.dl"\n#include <b.dl>\n#ifdef ON\na(N, "on").\n#endif\n')
        script = r"""associon -I in -I lib -M 'ON= N=2 WORD=\"w\"' --word-size 32 p.dl && cat a.csv"""
        self.assertEqual(self.printed(script), "2\ton\n32\tw\n")
        self.assertIn("p.dl:2:1", self.bash("associon -I lib --no-preprocessor p.dl").stderr)
        self.assertIn("regular file", self.bash("associon-souffle -M A <(cat reach.dl)").stderr)
        self.assertIn("absent", self.bash("associon --preprocessor absent p.dl").stderr)

    def test_an_executable_needs_no_source_whatever_its_paths_hold(self) -> None:
        odd = "a b'\"$(touch hit)`\\\n*"
        self.write(f"{odd}/{odd}.dl", REACH + ".decl z(x: number) .printsize z\nz(1 / x) :- edge(x, 0).")
        shutil.copy(PROGRAM, self.folder / odd)
        made = self.call([f"./{odd}/associon", "-L", odd, "-F", odd, "-o", f"{odd}/run", f"{odd}/{odd}.dl"])
        self.assertEqual((made.returncode, made.stdout, made.stderr), (0, "", ""))
        (self.folder / odd / f"{odd}.dl").unlink()
        shutil.copy(self.folder / odd / "run", self.folder / "copy")
        self.assertEqual(self.printed("./copy --facts=in --output=. -j2"), "path\t6\nz\t0\n")
        self.write(f"{odd}/edge.facts", "0\t0\n")
        self.assertRegex(self.call([f"./{odd}/run"]).stderr, r"\.dl:8:\d+: error: division by zero")
        self.assertEqual(self.bash("./copy -M X").returncode, 2)
        self.assertFalse((self.folder / "hit").exists())

    def test_a_faulty_program_writes_nothing(self) -> None:
        self.write("cycle.dl", ".decl a() a() :- !a().")
        for flags in ("-o made", "-g made", "--parse-errors"):
            result = self.bash(f"associon {flags} cycle.dl")
            self.assertEqual((result.returncode, list(self.folder.glob("made*"))), (1, []))
            self.assertIn("cycle", result.stderr)
        self.assertEqual(self.bash("associon -o reach.dl reach.dl").returncode, 1)
        self.assertEqual(self.printed("associon --parse-errors reach.dl; cat reach.dl"), REACH)

    def test_the_profile_has_each_rule(self) -> None:
        lines = [
            line.split("\t") for line in self.printed("associon -F in -p p.tsv reach.dl >sizes; cat p.tsv").splitlines()
        ]
        self.assertEqual(lines[0], ["seconds", "rows", "rounds", "place", "rule"])
        seconds = [float(line[0]) for line in lines[1:]]
        self.assertEqual(seconds, sorted(seconds, reverse=True))
        rules = {line[3]: (line[1], line[4]) for line in lines[1:]}
        self.assertEqual(rules["reach.dl:4"], ("3", "path(a, b) :- edge(a, b)."))
        self.assertEqual(rules["reach.dl:5"], ("3", "path(a, c) :- path(a, b), edge(b, c)."))

    def test_ord_follows_constants_and_then_inputs_by_name_on_any_threads(self) -> None:
        count = 100_000
        self.write("z.facts", "".join(f"z{i}\tb{count - 1 - i}\n" for i in range(count)))
        self.write("b.facts", "".join(f"b{i}\tout\n" for i in range(count)))
        self.write(
            "p.dl",
            """.decl z, b, none(x: symbol, y: symbol) .input z, b .decl out(x: symbol, n: number) .output out
            out("dead", 0) :- none(_, _).
            out(x, ord(x)) :- (z(x, _) ; b(x, _) ; b(_, x) ; x = "k").""",
        )
        names = ["k", "b0", "out", *(f"b{i}" for i in range(1, count)), *(f"z{i}" for i in range(count))]
        for threads in ("1", "4"):
            found = self.printed(f"associon -j {threads} p.dl && cat out.csv").splitlines()
            self.assertEqual(set(found), {f"{name}\t{i}" for i, name in enumerate(names)})

    def test_ord_of_constants_follows_the_rewriting_of_rules(self) -> None:
        self.write("e.facts", "x\ty\n")
        self.write("p.dl", REWRITTEN)
        found = dict(line.split("\t") for line in self.printed("associon p.dl && cat z.csv").splitlines())
        expected = "fact component alias negation search compared t1 t3 t2 t4 head loose outside aggregated x y"
        self.assertEqual([found[str(i)] for i in range(len(found))], expected.split())

    def test_the_word_size_holds_for_inputs_and_is_stored(self) -> None:
        self.write(
            "p.dl",
            ".type P = [x: float] .decl a(n: number, f: float, p: P) .decl b(n: number)\n"
            ".input a .output a b(n + 1) :- a(n, f, [f]).",
        )
        self.write("a.facts", "2147483647\t0.1\t[0.100000001]\n")
        self.assertEqual(
            self.printed("associon -q -d db --word-size 32 p.dl; cat a.csv"), "2147483647\t0.100000001\t[0.100000001]\n"
        )
        self.assertEqual(self.output("-d", "db", "-e", "(a, 1, 0, <0>). ?- (b, x0)."), "-2147483648\n2\n")
        self.write("a.facts", "2147483648\t0\tnil\n")
        self.assertRegex(self.bash("associon --word-size 32 p.dl").stderr, "a.facts.*2147483648 in `n` does not fit")


if __name__ == "__main__":
    unittest.main()
