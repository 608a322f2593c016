"""Kills a writer at random moments. ASSOCION_KILLS says how often, and ASSOCION_SEED which moments."""

import os
import random
import shutil
import signal
import subprocess
import time
import unittest

from program import PROGRAM, ProgramTest

KILLS = int(os.environ.get("ASSOCION_KILLS", "25"))
KILLS_PER_DATABASE = 8
COMMITS_PER_WRITER = 60
NODES = 12
WINDOW = 9  # how many edges there are at once
BULK_ROWS = 70_000  # enough to be ingested
BULK_COLUMNS = ", ".join(f"?i * {factor} mod 2147483647" for factor in range(300_000_007, 1_000_000_000, 100_000_000))
RULES = [
    "rule step: (path, x0, x1) and (edge, ?, x1, x2) => (path, x0, x2).",
    "rule step: (edge, ?, x0, x1) => (path, x1, x0).",
]
REPORT = """.check
?- (last, x0).
print #log. print count{(log, x0, x1) and x1 = "commit " + text(x0)}.
print #bulk. print {x0 : (bulk, x0, ?, ?, ?, ?, ?, ?, ?, ?)}.
?- (edge, x0, x1, x2).
?- (path, x0, x1).
.schema
?- (latest, x0).
"""


def edge(number: int) -> tuple[int, int]:
    return number * 5 % NODES, number * number // 3 % NODES


def last_bulk(number: int) -> int | None:
    return next((earlier for earlier in range(number, 0, -1) if earlier % 6 == 3), None)


def tally(number: int) -> str:
    """The name of a declared relation that a view reads. Every fourth commit renames it."""
    return f"tally{number // 4}"


def commit(number: int) -> str:
    """Commits count from 1. Each changes several relations, and is reported by printing its number."""
    lines = [".begin", f'non (last, ?); (last, {number}); (log, {number}, "commit {number}").']
    lines.append(f"(edge, {number}, {edge(number)[0]}, {edge(number)[1]}); non (edge, {number - WINDOW}, ?, ?).")
    if number == 1:
        lines.append("rule base: (edge, ?, x0, x1) => (path, x0, x1).")
        lines.append(f"relation {tally(1)}(at: number, twice) key(at).")
    if number % 4 == 0:
        lines.append(f".rename {tally(number - 1)} {tally(number)}")
    lines.append(f"({tally(number)}, at: {number}, twice: {2 * number}).")
    if number % 7 == 1:
        left = f"(last, x0) and ({tally(number)}, at: x0, twice: x1)"
        lines.append(f"view newest: {left} => (latest, x1 + {number // 7}).")
    if number == 1 or number % 5 == 0:
        lines.append(RULES[number // 5 % 2])
    if last_bulk(number) == number:
        if number > 3:
            lines.append("non (bulk, ?, ?, ?, ?, ?, ?, ?, ?, ?).")
        lines.append(f"?i in range(0, {BULK_ROWS}) => (bulk, {number}, ?i, {BULK_COLUMNS}).")
    lines += [".commit", f"print {number}."]
    if number % 11 == 0:
        lines.append(".compact")
    return "\n".join(lines) + "\n"


def report_after(number: int) -> str:
    edges = {at: edge(at) for at in range(max(1, number - WINDOW + 1), number + 1)}
    paths = set(edges.values())
    if number // 5 % 2 == 1:
        paths |= {(end, start) for start, end in paths}
    else:
        for _ in range(NODES):
            paths |= {(start, end) for start, middle in paths for via, end in edges.values() if via == middle}
    bulk = last_bulk(number)
    lines: list[object] = ["ok", *([number] if number else []), number, number]
    lines += [BULK_ROWS, f"{{{bulk}}}"] if bulk else [0, "{}"]
    lines += [f"{at}\t{start}\t{end}" for at, (start, end) in edges.items()]
    lines += [f"{start}\t{end}" for start, end in sorted(paths)]
    if number:
        lines += [f"relation {tally(number)}(at: number, twice) key(at).", 2 * number + (number - 1) // 7]
    return "".join(f"{line}\n" for line in lines)


class Kills(ProgramTest):
    def kill_a_writer(self, done: int, dice: random.Random) -> int:
        """Gives the number of the last commit that it reported."""
        self.write("work", "".join(commit(done + 1 + step) for step in range(COMMITS_PER_WRITER)))
        with open(self.folder / "work", encoding="utf-8") as work:
            writer = subprocess.Popen(
                [PROGRAM, "-q", "-d", "db"], stdin=work, stdout=subprocess.PIPE, cwd=self.folder, encoding="utf-8"
            )
        with writer:
            assert writer.stdout is not None
            # Waiting for some progress first spreads the moments alike on fast and slow machines.
            while writer.poll() is None and not (self.folder / "db").exists():
                time.sleep(0.0005)
            seen = "".join(writer.stdout.readline() for _ in range(dice.choice([0, 0, 0, 1, 2, 3, 5, 8])))
            time.sleep(10 ** dice.uniform(-3.5, -1))
            writer.kill()
            seen += writer.stdout.read()
        self.assertEqual(writer.returncode, -signal.SIGKILL)
        return int(seen.split("\n")[-2]) if "\n" in seen else done

    def test_every_reported_commit_is_kept_and_no_part_of_another(self) -> None:
        dice = random.Random(int(os.environ.get("ASSOCION_SEED", "1")))
        done = 0
        for kill in range(KILLS):
            if kill % KILLS_PER_DATABASE == 0:
                shutil.rmtree(self.folder / "db", ignore_errors=True)
                done = 0
            reported = self.kill_a_writer(done, dice)
            # A reader leaves the folder as the kill left it, so the next writer can be killed while it recovers.
            mode = ["--read-only"] if reported > 0 and dice.random() < 0.5 else []
            found = self.output("-d", "db", *mode, "-e", REPORT)
            done = reported + 1 if found == report_after(reported + 1) else reported
            self.assertEqual(found, report_after(done), f"kill {kill}, after commit {reported}")


if __name__ == "__main__":
    unittest.main()
