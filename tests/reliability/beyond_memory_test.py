"""Relations several times the size of --max-memory are loaded, read, joined and written, and kills lose nothing."""

import os
import random
import signal
import subprocess
import time
import unittest
from pathlib import Path

from program import PATIENCE, PROGRAM, ProgramTest

ROWS = 1_200_000
CAP = ("-j", "2", "--max-memory", "80M", "-d", "db")
PRIME = 2_147_483_647
KILLS = int(os.environ.get("ASSOCION_KILLS", "25")) // 8


def row(i: int) -> tuple[int, int, int]:
    return i * 48_271 % PRIME, i * 69_621 % PRIME, i


def spill_files(pid: int) -> list[str]:
    try:
        names = [os.readlink(link) for link in Path(f"/proc/{pid}/fd").iterdir()]
    except FileNotFoundError:
        return []
    return [name for name in names if Path(name).name.startswith("spill-")]


@unittest.skipIf(os.environ.get("ASSOCION_SANITIZE"), "a sanitizer's own memory exceeds the cap")
class BeyondMemory(ProgramTest):
    text: str

    @classmethod
    def setUpClass(cls) -> None:
        cls.text = "".join(f"{a}\t{b}\t{c}\n" for a, b, c in map(row, range(ROWS)))

    def setUp(self) -> None:
        super().setUp()
        self.write("big.facts", self.text)

    def test_a_large_relation_is_loaded_read_joined_and_written(self) -> None:
        self.output(*CAP, "-e", ".load big.facts")
        a, b, c = row(777)
        questions = {
            "print count{(big, x0, x1, x2) and x2 mod 3 = 0}.": f"{ROWS // 3}\n",
            "print sum{x2 : (big, ?, ?, x2)}.": f"{ROWS * (ROWS - 1) // 2}\n",
            f"?- (big, {a}, x0, x1).": f"{b}\t{c}\n",
            f"?- (big, x0, {b}, x1).": f"{a}\t{c}\n",
            "?- (big, x0, x1, x2) limit 1.": "0\t0\t0\n",
            "(big, x0, x1, x2) => (turned, x2, x1). print #turned.": f"{ROWS}\n",
            "rule (big, x0, x1, ?) and (turned, x2, x1) => (joined, x0, x1, x2).": "",
            ".export joined joined.facts\n.compact\n.check": "ok\n",
        }
        for question, answer in questions.items():
            self.assertEqual(self.output(*CAP, text=question + "\n"), answer, question)
        removal = "(turned, x0, ?) and x0 > 9 => non (turned, x0, ?). print #turned."
        self.assertEqual(self.output(*CAP, "-e", removal), "10\n")
        ordered = "".join(sorted(self.text.splitlines(keepends=True), key=lambda line: int(line[: line.index("\t")])))
        self.assertTrue((self.folder / "joined.facts").read_text() == ordered)
        self.assertTrue(self.output(*CAP, "--read-only", "-e", "?- (big, x0, x1, x2).") == ordered)

    def test_a_souffle_program_reads_and_writes_more_than_fits(self) -> None:
        self.write(
            "turn.dl",
            ".decl big, turned(a: number, b: number, c: number)\n.input big\n.output turned\n"
            "turned(c, a, b) :- big(a, b, c), !big(b, a, c).\n",
        )
        self.output(*CAP, "turn.dl")
        found = (self.folder / "turned.csv").read_text().splitlines()
        self.assertEqual(len(found), ROWS - 1)
        self.assertTrue(set(found) == {f"{c}\t{a}\t{b}" for a, b, c in map(row, range(1, ROWS))})

    def test_a_declaration_is_checked(self) -> None:
        self.write("more.facts", self.text + f"1\t2\t{ROWS - 1}\n")
        declaration = "relation big(a: number, b: number, c: number) key(c).\n"
        result = self.call([PROGRAM, *CAP, "-e", declaration + ".load more.facts into big"])
        self.assertRegex(result.stderr, rf"\(big, 1, 2, {ROWS - 1}\) and .* agree in")

    def test_a_spill_that_cannot_be_written_undoes_the_sentence(self) -> None:
        self.output(*CAP, "-e", "(big, 1, 2, 3).")
        result = self.bash(f"trap '' XFSZ; ulimit -f 4000; associon {' '.join(CAP)} -e '.load big.facts'")
        self.assertEqual(result.returncode, 1)
        self.assertIn("cannot spill what does not fit in memory", result.stderr)
        self.assertEqual(self.output(*CAP, "-e", "?- (big, x0, x1, x2).\n.check"), "1\t2\t3\nok\n")

    def test_a_kill_while_spilling_leaves_all_or_nothing(self) -> None:
        dice = random.Random(int(os.environ.get("ASSOCION_SEED", "1")))
        # Standard input stays open, so the writer lives until it is killed.
        work = ".begin\n.load big.facts\n(big, x0, x1, x2) => (turned, x2, x1).\n"
        for kill in range(KILLS):
            self.output(*CAP, "-e", f"non (big, ?, ?, ?); non (turned, ?, ?); (kept, {kill}).")
            command = [PROGRAM, "-q", *CAP]
            with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=self.folder, encoding="utf-8") as writer:
                assert writer.stdin is not None
                print(work, file=writer.stdin, flush=True)
                deadline = time.monotonic() + PATIENCE
                while not (files := spill_files(writer.pid)) and writer.poll() is None and time.monotonic() < deadline:
                    time.sleep(0.002)
                print(".commit", file=writer.stdin, flush=True)
                time.sleep(dice.uniform(0, 1))
                writer.kill()
            self.assertEqual(writer.returncode, -signal.SIGKILL)
            self.assertEqual([Path(name).parent for name in files], [(self.folder / "db").resolve()])
            found = self.output(*CAP, "-e", "print <#kept, #big, #turned>.\n.check")
            self.assertIn(found, [f"<{kill + 1}, {rows}, {rows}>\nok\n" for rows in (0, ROWS)])
            self.assertEqual(list((self.folder / "db").glob("spill-*")), [])


if __name__ == "__main__":
    unittest.main()
