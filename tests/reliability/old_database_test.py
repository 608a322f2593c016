"""Opens the databases that earlier releases wrote. They are never made anew: a later format migrates them."""

import shutil
import unittest
from pathlib import Path

from program import ProgramTest

OLD = Path(__file__).resolve().parent / "old"


class OldDatabases(ProgramTest):
    def expect(self, script: str, *options: str) -> None:
        expected = (OLD / f"{script}.out").read_text(encoding="utf-8")
        self.assertEqual(self.output("-d", "db", *options, str(OLD / f"{script}.assoc")), expected)

    def test_format_1(self) -> None:
        shutil.copytree(OLD / "format-1", self.folder / "db")
        self.expect("read", "--read-only")
        self.expect("read")
        self.output("-d", "db", text=".backup copy\n")
        self.expect("change")
        shutil.rmtree(self.folder / "db")
        (self.folder / "copy").rename(self.folder / "db")
        self.output("-d", "db", text=".compact\n")
        self.expect("read")
        self.expect("change")


if __name__ == "__main__":
    unittest.main()
