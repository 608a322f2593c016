"""Standard input that goes on after errors."""

import json
import unittest

from program import PROGRAM, ProgramTest

WORK = """(a, 1). (a, 2); print 1 div 0. (a, 3).
// nothing here
(a, ] .
/* ends
   here */ ?- (a,
   ?x).
.nonsense
.count a
print "unfinished"
"""


class KeepGoing(ProgramTest):
    def test_each_sentence_stands_or_falls_alone(self) -> None:
        result = self.call([PROGRAM, "--keep-going"], WORK)
        self.assertEqual((result.returncode, result.stdout), (1, "1\n3\na\t2\n"))
        self.assertRegex(result.stderr, r"(?s)stdin:1:23: .*stdin:3:5: .*stdin:7:1: .*stdin:9:")
        self.assertEqual(self.output("--keep-going", text="print 1. print 2.\n"), "1\n2\n")

    def test_under_jsonl_each_ends_with_its_status(self) -> None:
        lines = self.call([PROGRAM, "--keep-going", "--format", "jsonl"], WORK.replace(".count a", ".begin")).stdout
        seen = [line.get("status", line.get("x")) for line in map(json.loads, lines.splitlines())]
        self.assertEqual(seen, ["ok", "error", "ok", "error", 1, 3, "ok", "error", "ok", "error"])

    def test_a_message_is_json_whatever_it_quotes(self) -> None:
        result = self.bash(r"""printf '.load "a\\\\b\\xff\\n\\"c" into r\n' | associon --keep-going --format jsonl""")
        self.assertIn('"c', json.loads(result.stdout)["message"])

    def test_a_failure_inside_a_transaction_leaves_it_open(self) -> None:
        text = ".begin\n(a, 1).\n(a, 1 div 0).\n(a, 2).\n.commit\n.quit\n(a, 3).\n"
        self.assertEqual(self.call([PROGRAM, "-d", "db", "--keep-going"], text).returncode, 1)
        self.assertEqual(self.output("-d", "db", "-e", "?- (a, ?x)."), "1\n2\n")

    def test_words_alone(self) -> None:
        self.assertIn(".load", self.output(text="help\n"))
        for word in ("exit", " quit "):
            self.assertEqual(self.output(text=f"print\nhelp\n.\n{word}\nprint 2.\n"), "help\n")


if __name__ == "__main__":
    unittest.main()
