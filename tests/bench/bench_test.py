"""The benchmarks still run, at a tiny scale, and notice a wrong answer. No time is judged."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from bench import SECTIONS
from flowlog import flowlog_rules
from harness import Run
from peers import gringo_rules
from report import Report

BUILD = Path(os.environ["ASSOCION_PROGRAM"]).parent


class Bench(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def bench(self, words: str) -> subprocess.CompletedProcess[str]:
        script = Path(__file__).resolve().with_name("bench.py")
        options = f"--no-peer --repeat=1 --scale=0.001 {words}".split()
        return subprocess.run(
            [sys.executable, "-B", script, "--build", BUILD, *options],
            capture_output=True,
            encoding="utf-8",
            cwd=self.folder,
            env={**os.environ, "ASSOCION_BENCH_CACHE": "cache"},
            check=False,
        )

    def test_every_section_gives_figures(self) -> None:
        result = self.bench("-s all -w road-closure --json figures.json --plot times.svg")
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        figures = json.loads((self.folder / "figures.json").read_text(encoding="utf-8"))["figures"]
        self.assertEqual({figure["section"] for figure in figures}, set(SECTIONS))
        self.assertIn("road-closure", ElementTree.parse(self.folder / "times.svg").getroot().itertext())

    def test_both_programs_of_each_workload_agree(self) -> None:
        result = self.bench("-s dialects")
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)

    def test_a_wrong_size_fails(self) -> None:
        (self.folder / "program.assoc").write_text("(a, 1).\n.count a\n")
        for size, status in ((1, 0), (2, 1)):
            (self.folder / "expected").write_text(f"a\t{size}\n")
            self.assertEqual(self.bench(".").returncode, status)

    def test_the_summary_has_the_geometric_mean_and_the_worst(self) -> None:
        report = Report()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            report.add("quick", {"own": Run(1, 30), "peer": Run(32, 10)})
            report.add("slow", {"own": Run(1, 10), "peer": Run(2, 10)})
            report.summarise()
        for line in ("geometric mean of 2: 8.00×", "worst: 2.00×, on slow", "3.00 times the peer's, on quick"):
            self.assertIn(line, printed.getvalue())

    def test_translation_for_flowlog(self) -> None:
        self.assertEqual(flowlog_rules(".input a, b\n.printsize c\n"), ".input a\n.input b\n.printsize c\n")

    def test_translation_for_gringo(self) -> None:
        rules = gringo_rules(".decl e(a: number)\n.input e\np(a), q(a) :- e(a), !r(a, _), a != 1.")
        self.assertEqual(rules, "".join(f"{head}(Va) :- e(Va), not r(Va, _), Va != 1.\n" for head in "pq"))
        self.assertIsNone(gringo_rules("p(n) :- n = count : { e(_) }."))


if __name__ == "__main__":
    unittest.main()
