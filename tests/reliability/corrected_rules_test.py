"""What the first release derived wrongly is never shown, and is mended once by the first writer."""

import shutil
import unittest
from pathlib import Path

from program import PROGRAM, ProgramTest

SIZES = "print <#level, #alerted, #linked, #best>."
RIGHT = "<0, 0, 2, 4>\n"


class CorrectedRules(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        shutil.copytree(Path(__file__).resolve().parent / "old/corrected", self.folder / "db")

    def test_a_reader_gets_right_answers_also_after_a_failed_sentence(self) -> None:
        lines = f"{SIZES}\nprint 1 div 0.\n{SIZES}\n"
        result = self.call([PROGRAM, "-d", "db", "--read-only", "--keep-going"], lines)
        self.assertEqual(result.stdout, 2 * RIGHT)
        self.assertNotIn("derived anew", result.stderr)

    def test_the_first_writer_derives_anew_and_says_so(self) -> None:
        first = self.call([PROGRAM, "-d", "db", "-e", "print 1."])
        self.assertRegex(first.stderr, r"derived anew .* level#1, level#2, ties\.dl\n")
        second = self.call([PROGRAM, "-d", "db"], f"{SIZES}\n.check\n")
        self.assertEqual(second.returncode, 0, second.stderr)
        self.assertTrue(second.stdout.startswith(RIGHT), second.stdout)
        self.assertNotIn("derived anew", second.stderr)


if __name__ == "__main__":
    unittest.main()
