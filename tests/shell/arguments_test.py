"""The command line, standard input and pipes."""

import json
import re
import signal
import subprocess
import unittest

from program import ENDLESS, PATIENCE, PROGRAM, SOURCE, ProgramTest

MANY = "x0 in range(0, 200000) => (n, x0). ?- (n, x0)."


class Options(ProgramTest):
    def test_files_and_texts_run_in_order(self) -> None:
        self.write("a.assoc", "print a.")
        self.write("b.assoc", "print b.")
        words = ["-e", "print 1.", "a.assoc", "--execute=print 2.", "-e", "print\n3.", "b.assoc", "a.assoc"]
        self.assertEqual(self.output(*words, text="print unread."), "1\na\n2\n3\nb\na\n")

    def test_wrong_usage_runs_nothing(self) -> None:
        cases = {
            "--nonsense": "--nonsense",
            "-j 0": "--jobs takes a whole number from 1 to 1024, not '0'",
            "-j 2x": "--jobs",
            "--seed -1": "--seed",
            "--seed 18446744073709551616": "--seed",
            "--format xml": "one of table, tsv, csv, json, jsonl, assoc",
            "--timeout nan": "--timeout",
            "--timeout -1": "--timeout",
            "--max-memory 5X": "--max-memory",
            "--max-rounds 0": "--max-rounds",
            "--param n": "NAME=VALUE",
            "--param '$n=1'": "NAME=VALUE",
            "--read-only": "--db",
            "-d ''": "--db takes a folder",
            "-e": "--execute",
        }
        for words, message in cases.items():
            with self.subTest(words):
                result = self.bash(f"associon -e 'print 1.' {words}")
                self.assertEqual((result.returncode, result.stdout), (2, ""))
                self.assertIn(message, result.stderr)

    def test_every_option_is_in_the_manual_and_completes(self) -> None:
        self.assertRegex(self.output("--version"), r"^associon \d+\.\d+\.\d+\n$")
        options = re.findall(r"^  (?:-\w,)?(-[-\w]+)", self.output("--help"), re.MULTILINE)
        self.assertIn("--max-memory", options)
        manual = ["docs/shell.md", "docs/souffle.md"]
        for pages in (["shell/share/associon.1"], ["shell/share/completion.bash"], manual):
            text = "".join((SOURCE / page).read_text(encoding="utf-8") for page in pages)
            self.assertEqual(set(options) - set(re.findall(r"-[-\w]+", text.replace("\\", ""))), set(), pages)

    def test_bash_completion(self) -> None:
        self.write("rules.assoc", "")
        self.write("rules.txt", "")
        for line, found in {"--max-m": "--max-memory", "--format js": "json jsonl", "ru": "rules.assoc"}.items():
            script = f"COMP_WORDS=(associon {line}); COMP_CWORD={len(line.split())}; _associon; echo ${{COMPREPLY[*]}}"
            self.assertEqual(self.bash(f". '{SOURCE}/shell/share/completion.bash'; {script}").stdout, found + "\n")

    def test_formats(self) -> None:
        script = '(r, "a,b", 1). ?- (r, ?who, x0).'
        self.assertEqual(self.output("-e", script), "a,b\t1\n")
        self.assertEqual(self.output("--header", "-e", script), "who\tx0\na,b\t1\n")
        self.assertEqual(self.output("--format", "csv", "-e", script), '"a,b",1\n')
        self.assertEqual(json.loads(self.output("--format=json", "-e", script)), [{"who": "a,b", "x0": 1}])
        self.assertEqual(self.output("-e", f".mode csv\n{script}\n.mode table\n?- (r, ?, 1)."), '"a,b",1\ntrue\n')

    def test_parameters_are_values(self) -> None:
        words = ["--param", "n=41", "--param", "text=a=b). print 1", "-e", "print $n + 1. print $text."]
        self.assertEqual(self.output(*words), '42\n"a=b). print 1"\n')

    def test_folders(self) -> None:
        self.write("in/edge.facts", "1\t2\n")
        self.write("out/keep", "")
        self.output("-F", "in", "-Dout", "-e", ".load edge.facts\n.export edge copy.facts")
        self.assertEqual((self.folder / "out/copy.facts").read_text(), "1\t2\n")

    def test_quiet_keeps_warnings(self) -> None:
        self.write("edge.facts", "1\t2\n")
        script = ".load edge.facts\n?- (egde, x0, x1)."
        self.assertIn("1 row", self.call([PROGRAM, "-e", script]).stderr)
        errors = self.call([PROGRAM, "-q", "-e", script]).stderr
        self.assertNotIn("1 row", errors)
        self.assertIn("warning", errors)

    def test_timer(self) -> None:
        errors = self.call([PROGRAM], "(a, 0).\n.timer on\n(a, 1). (a, 2).\n.timer off\n(a, 3).\n").stderr
        self.assertRegex(errors, r"^(time: \d+\.\d{6} s\n){2}$")

    def test_limits_undo_the_script(self) -> None:
        for limit in ("--timeout=0.05", "--max-rounds=100"):
            self.assertEqual(self.call([PROGRAM, "-d", "db", limit, "-e", ENDLESS]).returncode, 1)
        self.assertEqual(self.output("-d", "db", "--max-memory", "3.5GiB", "-e", "?- (n, 0)."), "false\n")

    def test_memory_that_the_system_refuses_is_an_error(self) -> None:
        capped = "ulimit -v 200000; associon -j1 -e"
        if self.bash(f"{capped} 'print 1.'").returncode != 0:
            self.skipTest("a sanitizer cannot start in so small an address space")
        result = self.bash(f"""{capped} 'let $s = "ab"; while 1 = 1 do let $s = $s + $s; (kept, $s) end.'""")
        self.assertEqual(result.returncode, 1, result.stderr)
        self.assertIn("memory", result.stderr)

    def test_a_failed_script_stops_the_rest(self) -> None:
        result = self.call([PROGRAM, "-d", "db", "-e", "(a, 1).", "-e", "(a, 2). print 1 / 0.", "-e", "(a, 3)."])
        self.assertEqual(result.returncode, 1)
        self.assertEqual(self.output("-d", "db", "--read-only", "-e", "?- (a, x0)."), "1\n")
        self.assertEqual(self.call([PROGRAM, "missing.assoc"]).returncode, 1)


class StandardInput(ProgramTest):
    def test_each_sentence_commits_until_the_first_error(self) -> None:
        result = self.call([PROGRAM, "-d", "db"], "(a, 1).\n\n(a,\n 2). // two\n(a, 3) (a, 4).\n(a, 5).\n")
        self.assertEqual(result.returncode, 1)
        self.assertIn("stdin:5:", result.stderr)
        self.assertEqual(self.output("-d", "db", text="?- (a, x0)."), "1\n2\n")

    def test_an_unfinished_sentence_is_an_error(self) -> None:
        result = self.call([PROGRAM], "print 1.\n(a, 1)")
        self.assertEqual((result.returncode, result.stdout), (1, "1\n"))

    def test_quit_and_stay(self) -> None:
        self.assertEqual(self.output("-i", "-e", "(a, 1).", text="?- (a, x0).\r\n.quit\r\nprint 2.\r\n"), "1\n")

    def test_an_open_transaction_is_rolled_back(self) -> None:
        self.assertIn("rolled back", self.call([PROGRAM, "-d", "db"], ".begin\n(a, 1).\n").stderr)
        self.assertEqual(self.output("-d", "db", "-e", "?- (a, 1)."), "false\n")

    def test_long_input(self) -> None:
        text = "".join(f"(a, {index}.5);\n" for index in range(20_000)) + f'print #a. print #"{"z" * 200_000}".'
        self.assertEqual(self.output(text=text), "20000\n200000\n")

    def test_an_interrupt_ends_a_wait_or_a_sentence(self) -> None:
        pipe = subprocess.PIPE
        for text in ("(a, 1). print 1.\n", f"print 1; {ENDLESS}\n"):
            with subprocess.Popen([PROGRAM, "-d", "db"], stdin=pipe, stdout=pipe, stderr=pipe, cwd=self.folder) as run:
                assert run.stdin and run.stdout
                self.addCleanup(run.kill)
                run.stdin.write(text.encode())
                run.stdin.flush()
                self.assertEqual(run.stdout.readline(), b"1\n")
                run.send_signal(signal.SIGINT)
                self.assertEqual(run.wait(PATIENCE), 130)
        self.assertEqual(self.output("-d", "db", "-e", "?- (a, 1). ?- (n, 0)."), "true\nfalse\n")


class StandardOutput(ProgramTest):
    def test_head_ends_it_quietly(self) -> None:
        for script in (MANY, "while 1 = 1 do print 0 end."):
            result = self.bash(f"associon -e '{script}' | head -1")
            self.assertEqual((result.returncode, result.stdout, result.stderr), (0, "0\n", ""))

    def test_head_loses_no_stored_change(self) -> None:
        result = self.bash(f"associon -q -d db -e '{MANY} (done, 1).' | head -1")
        self.assertEqual((result.returncode, result.stdout, result.stderr), (0, "0\n", ""))
        self.assertEqual(self.output("-d", "db", "-e", "?- (done, 1)."), "true\n")

    def test_results_that_cannot_be_written_are_an_error(self) -> None:
        for redirection in (">/dev/full", ">&-"):
            result = self.bash(f"associon -d db -e '(a, 1). ?- (a, x0).' {redirection}")
            self.assertEqual(result.returncode, 1)
            self.assertIn("cannot write to standard output", result.stderr)
        self.assertEqual(self.output("-d", "db", "-e", "?- (a, 1)."), "false\n")

    def test_a_table_in_a_pipe_is_whole(self) -> None:
        lines = self.output("--format", "table", "-e", f'?- x0 in range(0, 100) and x1 = "{"z" * 200}".').splitlines()
        self.assertEqual((len(lines), lines[53], lines[-1]), (105, f"│ 50 │ {'z' * 200} │", "100 rows"))


if __name__ == "__main__":
    unittest.main()
