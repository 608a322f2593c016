"""A Soufflé program that is all that runs frees each relation after its last use."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from program import PROGRAM

STEPS = 24
CHAIN = ".decl r0(a: number, b: number)\nr0(a * 40, a) :- a = range(0, 300000).\n" + "".join(
    f".decl r{i}(a: number, b: number)\nr{i}(a + 1, b) :- r{i - 1}(a, b).\n" for i in range(1, STEPS + 1)
)
ENDS = f"""
.decl ends(a: number, z: number)
ends(a, z) :- r2(a, 7), r{STEPS}(z, 7).
.printsize r5
.output ends(IO=stdout)
"""


class SingleRun(unittest.TestCase):
    def peak_memory(self, *words: str) -> int:
        with tempfile.TemporaryDirectory() as folder:
            program = Path(folder, "chain.dl")
            program.write_text(CHAIN + ENDS, encoding="utf-8")
            command = [PROGRAM, "-j1", str(program), *words]
            with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
                assert process.stdout is not None
                lines = process.stdout.read().splitlines()
                _, status, usage = os.wait4(process.pid, 0)
        self.assertEqual(status, 0)
        self.assertIn("r5\t300000", lines)
        self.assertIn(f"282\t{280 + STEPS}", lines)
        return usage.ru_maxrss

    @unittest.skipIf(os.environ.get("ASSOCION_SANITIZE"), "a sanitizer holds on to freed memory")
    def test_it_needs_less_memory_than_one_that_can_be_queried_afterwards(self) -> None:
        self.assertLess(self.peak_memory(), 0.7 * self.peak_memory("-e", f".count r{STEPS}"))


if __name__ == "__main__":
    unittest.main()
