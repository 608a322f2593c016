"""Work that is large enough for every parallel path gives the same result on one thread and on three."""

import unittest

from program import ProgramTest

ROWS = 150_000
SCRIPT = """
.load rows.tsv into row
.load rows.jsonl into record
rule (row, x0, x1, ?) and x0 < 1200 => (edge, x0, x1 mod 1200) and (edge, x0, x0 div 2).
rule (edge, x0, x1) => (path, x0, x1).
rule (path, x0, x1) and (edge, x1, x2) => (path, x0, x2).
rule (path, x0, x1) and non (path, x1, x0) => (oneway, x1, x0).
rule (row, x0, x1, ?) and (row, x1, x2, x3) => (hop, x2, x0, x3).
rule (edge, x0, x1) => (near, x1, least x0).
rule (near, x0, x1) and (edge, x0, x2) => (near, x2, least x1).
(row, x0, x1, x2) => (made, <x1, x2 + "!">, x0 * 0.5, count{(row, x1, ?, ?)}).
(hop, ?, x0, x1) and (record, ?, x1) => (named, x1, x0).
(row, x0, x1, ?) and x0 mod 3 = 0 => non (row, x0, x1, ?).
print <#row, #record, #path, #oneway, #hop, #near, #made, #named>.
"""
LATER = """
(edge, 5000, 1); non (row, 1, ?, ?); ?i in range(0, 3000) => (row, ?i, ?i + 1, new).
non (made, ?, ?, 0).
.export hop hop.csv
.compact
.check
?- (made, x0, x1, x2).
"""
# Files that are read side by side, many modest rounds for shards, and large images of scattered members.
PROGRAM = """
.decl step(a: number, b: number)
.decl seed(a: number, b: number)
.input step, seed
.decl level(a: number, b: number)
level(a, b) :- seed(a, b), a < 1500.
level(c, d) :- level(a, b), step(a, c), step(b, d).
.decl spot(a: number)
spot(a * 97) :- step(a, _).
spot(b * 101) :- seed(_, b).
spot(a + 1) :- spot(a), a % 4 != 0.
.output level, spot
"""


class Threads(ProgramTest):
    def results(self, threads: str) -> list[str]:
        options = ("-q", "-j", threads, "-d", f"db{threads}")
        return [
            self.output(*options, "-e", SCRIPT),
            self.output(*options, text=LATER),
            (self.folder / "hop.csv").read_text(encoding="utf-8"),
        ]

    def test_the_result_does_not_depend_on_the_threads(self) -> None:
        self.write("rows.tsv", "".join(f"{i}\t{i * 7919 % (2 * ROWS)}\tname {i % 90_001}\n" for i in range(ROWS)))
        self.write("rows.jsonl", "".join(f'{{"a": {i}.25, "b": "name {i * 3}"}}\n' for i in range(ROWS // 3)))
        alone, together = self.results("1"), self.results("3")
        self.assertTrue(alone[0].startswith(f"<{ROWS * 2 // 3}, {ROWS // 3}, "), alone[0])
        self.assertTrue(alone[1].startswith("ok\n"))
        self.assertGreater(min(len(text) for text in alone[1:]), ROWS)
        self.assertTrue(alone == together)

    def test_nor_does_that_of_a_souffle_program(self) -> None:
        self.write("step.facts", "".join(f"{i}\t{i + 1500}\n" for i in range(ROWS)))
        self.write("seed.facts", "".join(f"{i}\t{i // 1500 * 1500 + i * 7 % 1500}\n" for i in range(ROWS)))
        self.write("program.dl", PROGRAM)
        alone, together = (self.output("-j", threads, "-D", "-", "program.dl") for threads in "13")
        self.assertGreater(alone.count("\n"), 3 * ROWS)
        self.assertTrue(alone == together)


if __name__ == "__main__":
    unittest.main()
