"""What the program says and does when its folder is busy, full, forbidden or damaged."""

import os
import shutil
import subprocess
import unittest

from program import PROGRAM, PROMPT, ProgramTest, Terminal

RULE = "rule (edge, x0, x1) => (path, x0, x1). rule (path, x0, x1) and (edge, x1, x2) => (path, x0, x2)."
NOBODY = 65534


def names(count: int) -> str:
    return f'?i in range(0, {count}) => (big, ?i * 48271 mod 1000003, "n" + text(?i * 2654435761)).'


def numbers(count: int) -> str:
    return f"?i in range(0, {count}) => (big, ?i, ?i * ?i * 48271 mod 2147483647)."


class Folder(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.output("-d", "db", "-e", f"(edge, a, b). {RULE}")

    def size(self) -> int:
        return sum(file.stat().st_size for file in (self.folder / "db").iterdir())

    def refusal(self, *words: str) -> str:
        result = self.call([PROGRAM, *words])
        self.assertEqual(result.returncode, 1, result.stderr)
        return result.stderr

    def test_a_reader_works_beside_a_writer(self) -> None:
        writer = self.prompt("-d", "db")
        for line in ("(edge, b, c).", ".begin", "(edge, c, d)."):
            writer.enter(line)
        self.assertRegex(self.refusal("-d", "db", "-e", "print 1."), r"in use(.|\n)*--read-only")
        self.assertEqual(self.output("-d", "db", "--read-only", "-e", "?- (path, a, x0).\n.check"), "b\nc\nok\n")
        self.assertIn("read-only", self.refusal("-d", "db", "--read-only", "-e", "(edge, c, d)."))
        self.output("-d", "db", "--read-only", text=".backup copy\n")
        writer.enter(".commit")
        self.assertEqual(self.output("-d", "db", "--read-only", "-e", "print #path."), "6\n")
        self.assertEqual(self.output("-d", "copy", "-e", "(edge, c, a). print #path.\n.check"), "9\nok\n")

    def test_the_shell_goes_on_after_a_write_that_does_not_fit(self) -> None:
        for count, rows in ((20_000, numbers), (500_000, numbers), (20_001, names)):  # logged, ingested, new names
            shell = Terminal(["bash", "-c", "ulimit -f 64; exec associon -d db"], self.folder, 200, self.environment)
            self.addCleanup(shell.close)
            shell.until(PROMPT)
            self.assertIn("cannot write to the database db", shell.enter(f"(edge, b, c); {rows(count)}"))
            self.assertRegex(shell.enter("print <#big, #path>."), "<0, 1>")
            self.assertNotIn("error", shell.enter(f"(after, {count})."))
            shell.type(".quit\r")
            self.assertEqual(shell.finish()[0], 0)
            found = self.output("-d", "db", "-e", f"print #big. ?- (after, {count}).\n.check")
            self.assertEqual(found, "0\ntrue\nok\n")

    def test_no_permission(self) -> None:
        program = shutil.copy(PROGRAM, self.folder)  # where any user can reach it
        self.folder.chmod(0o755)
        self.addCleanup((self.folder / "db").chmod, 0o755)

        def run(mode: int, *words: str) -> str:
            (self.folder / "db").chmod(mode)
            user = NOBODY if os.geteuid() == 0 else None
            command = [program, *words, "-e", "print #path."]
            result = subprocess.run(command, capture_output=True, text=True, cwd=self.folder, user=user, check=False)
            return f"{result.returncode} {result.stdout}{result.stderr}"

        self.assertRegex(run(0o555, "-d", "db"), r"^1 .*cannot write to .* db: Permission.*\n.*--read-only")
        self.assertEqual(run(0o555, "-d", "db", "--read-only"), "0 1\n")
        self.assertRegex(run(0o555, "-d", "db/inner"), r"^1 .*cannot make the database.*Permission denied")
        self.assertRegex(run(0o000, "-d", "db", "--read-only"), r"^1 .*cannot open the database db: Permission denied")

    def test_damage_is_reported(self) -> None:
        self.output("-d", "db", "-e", names(50_000))
        table = max((self.folder / "db").glob("*.sst"), key=lambda file: file.stat().st_size)
        with open(table, "r+b") as file:
            # The catalogue is at the start, and is needed to open the database at all.
            for place in range(50_000, table.stat().st_size - 50_000, 50_000):
                file.seek(place)
                file.write(b"scratch")
        self.assertRegex(self.refusal("-d", "db", "-e", ".check"), "damaged.*checksum")
        self.assertRegex(self.refusal("-d", "db", "-e", "?- (big, x0, x1)."), "damaged.*checksum")
        table.unlink()
        self.assertIn("damaged", self.refusal("-d", "db", "-e", "(edge, b, c)."))

    def test_compact_gives_back_the_space_of_unused_names(self) -> None:
        self.output("-d", "db", "-e", names(50_000))
        self.output("-d", "db", "-e", "non (big, ?, ?).")
        self.assertGreater(self.size(), 500_000)
        script = "let $kept = <a, {new}>.\n.compact\n(edge, b, $kept).\n?- (path, a, x0).\n.check\n"
        self.assertEqual(self.output("-d", "db", text=script), "b\n<a, {new}>\nok\n")
        self.assertLess(self.size(), 20_000)


if __name__ == "__main__":
    unittest.main()
