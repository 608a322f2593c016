"""Several processes on one database."""

import subprocess
import unittest

from program import PATIENCE, PROGRAM, ProgramTest


class Processes(ProgramTest):
    def start(self, *words: str) -> subprocess.Popen[str]:
        pipe = subprocess.PIPE
        process = subprocess.Popen(
            [PROGRAM, *words], stdin=pipe, stdout=pipe, stderr=pipe, cwd=self.folder, encoding="utf-8"
        )
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def ask(self, process: subprocess.Popen[str], line: str) -> str:
        assert process.stdin is not None and process.stdout is not None
        print(line, file=process.stdin, flush=True)
        return process.stdout.readline().strip()

    def test_sixteen_writers_that_wait_all_succeed(self) -> None:
        writers = [
            self.start("-d", "db", "--wait", str(PATIENCE), "-e", f"let $n = #turn. (turn, $n). (wrote, {number}).")
            for number in range(16)
        ]
        remarks = "".join(writer.communicate(timeout=PATIENCE)[1] for writer in writers)
        self.assertEqual([writer.returncode for writer in writers], [0] * 16, remarks)
        self.assertEqual(remarks.count("made a new database at db"), 1)
        self.assertEqual(self.output("-d", "db", "-e", "print <#turn, #wrote>.\n.check"), "<16, 16>\nok\n")

    def test_a_wait_ends(self) -> None:
        self.assertEqual(self.ask(self.start("-d", "db"), "print 1."), "1")
        result = self.call([PROGRAM, "-d", "db", "--wait", "0.05", "-e", "(a, 1)."])
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, r"in use by another writer\n.*raise --wait")

    def test_a_follower_sees_a_revocation_and_a_reader_once_it_refreshes(self) -> None:
        writer = self.start("-d", "db")
        self.ask(writer, "rule (member, ?u) => (may, ?u). (member, bob). print 1.")
        follower = self.start("-d", "db", "--follow")
        reader = self.start("-d", "db", "--read-only")
        check = "?- (may, bob)."
        self.assertEqual([self.ask(follower, check), self.ask(reader, check)], ["true", "true"])
        self.ask(writer, "non (member, bob). print 1.")
        self.assertEqual([self.ask(follower, check), self.ask(reader, check)], ["false", "true"])
        self.assertEqual(self.ask(reader, f".refresh\n{check}"), "false")
        self.assertEqual(self.ask(follower, f".begin\n{check}"), "false")
        self.ask(writer, "(member, bob). print 1.")
        self.assertEqual(self.ask(follower, check), "false")
        self.assertEqual(self.ask(follower, f".rollback\n{check}"), "true")
        self.assertIn("read-only", follower.communicate("(member, eve).\n", PATIENCE)[1])


if __name__ == "__main__":
    unittest.main()
