"""Functor libraries and hosts, built against the headers in query/include/souffle."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from program import PATIENCE, PROGRAM, SOURCE, ProgramTest

HERE = Path(__file__).with_name("foreign")
COMPILE = ["c++", "-std=c++17", "-Wall", "-Wextra", "-Werror", f"-I{SOURCE}/query/include"]
DECLARATIONS = """
.type List = [head: number, tail: List]
.type Shape = Circle {r: number} | Dot {} | Box {w: number, h: number}
.type Bits <: number
.functor negated(number): number
.functor halved(x: float): float
.functor spelled(float, number, unsigned, symbol): symbol
.functor lost(): symbol
.functor absent(number): number
.functor parsed(symbol): number
.functor logged(number): number
.functor overlaps(number): number
.functor doubled(symbol): symbol stateful
.functor reversed(List): List stateful
.functor pushed(List, number): List stateful
.functor forged(): List stateful
.functor turned(Shape): Shape stateful
.functor either(Bits, Bits): Bits stateful
.functor both(Bits, Bits): Bits stateful
.decl n(x: number) .decl s(x: symbol) .decl l(x: List)
"""


class Functors(ProgramTest):
    libraries: Path

    @classmethod
    def setUpClass(cls) -> None:
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.libraries = Path(folder.name)
        for bits, name in ((32, "narrow"), (64, "functors")):
            words = ["-shared", "-fPIC", f"-DRAM_DOMAIN_SIZE={bits}", "-o", f"{folder.name}/lib{name}.so"]
            subprocess.run([*COMPILE, *words, HERE / "functors.cpp"], check=True, timeout=PATIENCE)

    def attempt(self, text: str, *words: str) -> subprocess.CompletedProcess[str]:
        self.write("p.dl", DECLARATIONS + text)
        return self.call([PROGRAM, "-L", str(self.libraries), *words, "p.dl"])

    def rows(self, relation: str, text: str, *words: str) -> list[str]:
        result = self.attempt(f".output {relation}\n{text}", *words)
        self.assertEqual(result.returncode, 0, result.stderr)
        return sorted((self.folder / f"{relation}.csv").read_text(encoding="utf-8").splitlines())

    def test_every_kind_of_value_crosses_in_either_word_size(self) -> None:
        text = """s(@spelled(@halved(2.5), @negated(4), 4000000000, "é")). s(@doubled("ab"))."""
        shapes = ".decl shape(x: Shape) shape($Circle(7)). shape(@turned(x)) :- shape(x)."
        for library in ("narrow", "functors"):
            for bits in ("32", "64"):
                with self.subTest(library=library, bits=bits):
                    words = ("-l", library, "--word-size", bits)
                    self.assertEqual(self.rows("s", text, *words), ["1.250000 -4 4000000000 é", "abab"])
                    self.assertEqual(self.rows("l", "l(@reversed([1, [-2, nil]])).", *words), ["[-2, [1, nil]]"])
                    expected = ["$Box(1, 1)", "$Box(7, 7)", "$Circle(1)", "$Circle(7)", "$Dot"]
                    self.assertEqual(self.rows("shape", shapes, *words), expected)

    def test_an_aggregate_folds_in_order_and_may_build_a_long_list(self) -> None:
        text = "n(range(0, 3)). l(r) :- n(k), r = @@pushed x : [k, nil], { n(x), x > k }."
        self.assertEqual(self.rows("l", text), ["[2, [1, [0, nil]]]", "[2, [1, nil]]", "[2, nil]"])
        text = ".decl m(x: number) m(range(5, 50000)). l(r) :- r = @@pushed x : nil, m(x)."
        self.assertEqual(self.rows("n", text + " n(h) :- l(r), [h, _] = @reversed(r)."), ["5"])

    def test_lattices(self) -> None:
        text = """.lattice Bits<> { Bottom -> 0, Lub -> @either(_, _), Glb -> @both(_, _) }
            .decl edge(a: number, b: number) .decl seen, mask(a: number, bits: Bits<>) .input edge
            seen(1, 1). seen(2, 2). seen(4, 4). seen(4, 8). mask(3, 6). mask(4, 3).
            seen(b, x) :- seen(a, x), edge(a, b).
            s(cat("has 2: ", to_string(a))) :- seen(a, 2).
            s(cat("lacks 3: ", to_string(a))) :- a = range(3, 6), !seen(a, 3).
            s(cat("common: ", to_string(a), " ", to_string(x))) :- seen(a, x), mask(a, x)."""
        self.write("edge.facts", "1\t2\n2\t3\n3\t2\n")
        self.assertEqual(self.rows("seen", text), ["1\t1", "2\t3", "3\t3", "4\t12"])
        self.assertEqual(
            self.rows("s", text, "-d", "db"), ["common: 3 2", "has 2: 2", "has 2: 3", "lacks 3: 4", "lacks 3: 5"]
        )
        change = "(edge, 4, 3); non (edge, 1, 2). ?- (seen, 2, x0)."
        self.assertEqual(self.output("-d", "db", "-L", str(self.libraries), "-e", change), "14\n")

    def test_faults_name_the_functor(self) -> None:
        for text, words, message in (
            ("n(@absent(1)).", (), "`absent` cannot be found: " + str(self.libraries / "libfunctors.so")),
            ("n(@negated(1)).", ("-l", "nowhere"), "libnowhere.so: cannot open"),
            ("n(@negated(5000000000)).", ("-l", "narrow"), "5000000000 does not fit the 32-bit words"),
            ("s(@lost()).", (), "`@lost` failed: it returned a null pointer"),
            ('n(@parsed("x")).', (), "`@parsed` failed: x is no numeral"),
            ("l(@forged()).", (), "12345 is not a record of 2 fields"),
        ):
            with self.subTest(text):
                result = self.attempt(".output n, s, l\n" + text, *words)
                self.assertEqual(result.returncode, 1)
                self.assertIn(message, result.stderr)
                self.assertIn("p.dl:22:", result.stderr)

    def test_a_fault_counts_only_where_the_rule_matters(self) -> None:
        self.assertEqual(self.rows("s", 's("a"). n(@absent(1)).'), ["a"])
        self.assertEqual(self.rows("n", 's("7"). s("x"). n(y) :- s(x), y = @parsed(x), x != "x".'), ["7"])

    def test_what_a_library_prints_is_not_lost(self) -> None:
        self.assertEqual(self.attempt(".output n n(@logged(3)).").stdout, "logged 3\n")

    def test_calls_do_not_overlap_unless_threads_are_asked_for(self) -> None:
        text = ".decl m(x: number) m(range(0, 5000)). n(@overlaps(x)) :- m(x)."
        self.assertEqual(self.rows("n", text), ["0"])

    def test_a_database_loads_no_library(self) -> None:
        (self.folder / "libfunctors.so").symlink_to(self.libraries / "libfunctors.so")
        self.write(
            "p.dl", DECLARATIONS + '.pragma "libraries" "functors" .decl m(x: number) m(1). n(@negated(x)) :- m(x).'
        )
        self.output("-d", "db", "p.dl")
        self.assertEqual(self.output("-d", "db", "-e", "?- (n, x0)."), "-1\n")
        refused = self.call([PROGRAM, "-d", "db", "-e", "(m, 2)."])
        self.assertEqual(refused.returncode, 1)
        self.assertIn("`negated` cannot be found", refused.stderr)
        self.assertEqual(self.output("-d", "db", "-l", "functors", "-e", "(m, 3). ?- (n, x0)."), "-3\n-1\n")

    def test_an_executable_finds_its_libraries_from_any_folder(self) -> None:
        (self.folder / "libfunctors.so").symlink_to(self.libraries / "libfunctors.so")
        self.write("p.dl", DECLARATIONS + ".output n n(@negated(1)).")
        self.assertEqual(self.bash("associon-souffle -o p p.dl && mkdir x && cd x && ../p && cat n.csv").stdout, "-1\n")


@unittest.skipIf(os.environ.get("ASSOCION_SANITIZE"), "the host would need the library's sanitizers")
class Hosts(ProgramTest):
    def build(self, *words: str) -> None:
        library = Path(PROGRAM).parent / "query"
        result = self.call([*COMPILE, *words, "-o", "host", f"-L{library}", f"-Wl,-rpath,{library}", "-lassocion"])
        self.assertEqual(result.returncode, 0, result.stderr)

    def test_a_host_loads_inserts_purges_and_updates(self) -> None:
        self.write("facts/edge.facts", "b\ta\na\tc\n")
        self.output(str(HERE / "graph.dl"), "-g", "my-graph.cpp")
        self.build("-D__EMBEDDED_SOUFFLE__", "my-graph.cpp", str(HERE / "host.cpp"))
        result = self.call(["./host"])
        expected = [
            "<r:Pair,u:unsigned> 2",
            "before 0:",
            "loaded 3: ba bc ac",
            '0="??/\\ 1=b 2=a 3=c ',
            "waiting 3: ba bc ac",
            "11",
            "purged 0:",
            "anew 1: xy",
            "1001 by an update",
            "refused",
            *["---------------", "edge", "===============", "x\ty", "==============="],
        ]
        self.assertEqual((result.stderr, result.stdout.splitlines()), ("", expected))
        self.assertEqual((self.folder / "out/score.csv").read_text(encoding="utf-8"), "last\t-2\n")

    def test_a_generated_file_is_a_program_of_the_word_size_it_is_built_for(self) -> None:
        self.write("p.dl", ".decl a, b(x: number) .input a .output b b(x + 1) :- a(x).")
        self.write("in/a.facts", "2147483647\n")
        self.output("p.dl", "-G", "made.staging/")
        self.build("-DRAM_DOMAIN_SIZE=64", "made.staging/made.cpp")
        self.assertEqual(self.bash("./host --facts=in -jauto -D . && cat b.csv").stdout, "2147483648\n")
        self.assertIn("a.facts", self.call(["./host"]).stderr)


if __name__ == "__main__":
    unittest.main()
