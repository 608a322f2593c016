"""The shell on a pseudo-terminal."""

import os
import unittest

from program import ENDLESS, PROMPT, ProgramTest

UP, CONTROL_C, CONTROL_D, CONTROL_R = "\x1b[A", "\x03", "\x04", "\x12"


class Prompt(ProgramTest):
    def test_prompts_show_the_state(self) -> None:
        terminal = self.prompt()
        for line, prompt in (("(a,", r"\.\.\.> "), ("1).", "associon> "), (".begin", r"associon\*> ")):
            terminal.type(line + "\r")
            terminal.until(prompt)
        self.assertEqual(terminal.enter("?- (a, 1)."), "true\n")
        terminal.type(CONTROL_D)
        status, rest = terminal.finish()
        self.assertEqual(status, 0)
        self.assertIn("rolled back", rest)

    def test_an_error_returns_to_the_prompt(self) -> None:
        terminal = self.prompt("-i", "-e", "(a, 1).", "-e", "(a, 2). print 1 / 0.")
        self.assertRegex(terminal.enter("(a, 3) (a, 4)."), r"^stdin:1:\d+: error")
        self.assertEqual(terminal.enter("print #a."), "1\n")
        terminal.type(".quit\r")
        self.assertEqual(terminal.finish()[0], 0)

    def test_history_lasts_and_is_searched(self) -> None:
        first = self.prompt()
        for line in ('print "Zoë".', "print // a sum", "20 + 22.", "print 7."):
            first.enter(line)
        self.assertEqual((self.folder / ".associon_history").stat().st_mode & 0o077, 0)
        second = self.prompt()
        self.assertEqual(second.enter(UP), "7\n")
        for keys, shown in ((UP * 2, "\n42\n"), (CONTROL_R + "Zo", "\nZoë\n")):
            second.type(keys + "\r")
            second.until(shown + PROMPT)

    def test_two_shells_add_to_one_history_and_keep_its_mode(self) -> None:
        file = self.folder / ".associon_history"
        file.write_text("_HiStOrY_V2_\n" + "".join(f"old{number}\n" for number in range(2000)))
        file.chmod(0o640)
        first, second = self.prompt(), self.prompt()
        first.enter('print "a\\\\b".')
        second.enter("print 2.")
        first.enter("print 3.")
        lines = file.read_text().splitlines()
        self.assertEqual((len(lines), lines[1], file.stat().st_mode & 0o777), (2001, "old3", 0o640))
        self.assertEqual(self.prompt().enter(UP * 3), '"a\\\\b"\n')

    def test_what_is_no_history_is_left_alone(self) -> None:
        self.write("notes", "mine\n")
        os.mkfifo(self.folder / "pipe", 0o644)
        for name in ("notes", "pipe"):
            mode = (self.folder / name).stat().st_mode
            self.environment["ASSOCION_HISTORY"] = name
            self.assertEqual(self.prompt().enter("print 1."), "1\n")
            self.assertEqual((self.folder / name).stat().st_mode, mode)
        self.assertEqual((self.folder / "notes").read_text(), "mine\n")

    def test_history_can_be_turned_off(self) -> None:
        self.environment["ASSOCION_HISTORY"] = ""
        self.prompt().enter("print 1.")
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_tab_completes(self) -> None:
        self.write("data/flüge.facts", "a\tb\n")
        terminal = self.prompt("-q", "-i", "-e", "rule inverse: (flüge, x0, x1) => (flügel, x1, x0).")
        self.assertEqual(terminal.enter(".loa\t da\tflü\t"), "")
        self.assertEqual(terminal.enter("\t?- (flü\t, a, b)."), "true\n")
        terminal.type(".count flüge\t")
        terminal.until(r"\nflüge +flügel\n")
        self.assertEqual(terminal.enter("l"), "flügel\t1\n")
        terminal.enter(".drop inv\t")
        self.assertEqual(terminal.enter(".rules"), "")

    def test_control_c_drops_what_was_typed(self) -> None:
        terminal = self.prompt()
        terminal.enter("(a,")
        terminal.type("half")
        terminal.until("half")
        terminal.until_asleep()
        terminal.type(CONTROL_C)
        terminal.until("associon> ")
        self.assertEqual(terminal.enter("print 1."), "1\n")

    def test_long_work_shows_progress_and_control_c_undoes_it(self) -> None:
        terminal = self.prompt("-i", "-e", "(n, -5).")
        terminal.type(ENDLESS + "\r")
        terminal.until(r"\r\x1b\[K\(n, x0\) => \(n, x0 \+ 1\) +round [\d,]+, [\d,]+ associons, [\d.]+ s")
        terminal.type(CONTROL_C)
        self.assertIn("interrupted", terminal.until(PROMPT))
        self.assertEqual(terminal.enter("print #n."), "1\n")


class Tables(ProgramTest):
    def shown(self, script: str, columns: int = 100) -> list[str]:
        status, text = self.terminal("-e", script, columns=columns).finish()
        self.assertEqual(status, 0, text)
        return text.splitlines()

    def test_widths_alignment_and_escapes(self) -> None:
        script = r'(r, "日本語", 1). (r, "e\u0301", 2.5). (r, "\u001b[2J\n", <a, 1>). (r, "\u202e", "7"). '
        expected = [
            "┌─────────────┬────────┐",
            "│ name        │ x0     │",
            "├─────────────┼────────┤",
            r"│ \u001b[2J\n │ <a, 1> │",
            "│ e\u0301           │    2.5 │",
            r"│ \u202e      │ 7      │",
            "│ 日本語      │      1 │",
            "└─────────────┴────────┘",
            "4 rows",
        ]
        self.assertEqual(self.shown(script + "?- (r, ?name, x0)."), expected)

    def test_no_rows(self) -> None:
        self.assertEqual(self.shown("?- x0 in {}."), ["┌────┐", "│ x0 │", "└────┘", "0 rows"])

    def test_long_results_are_cut(self) -> None:
        lines = self.shown("?- x0 in range(0, 5000).")
        self.assertEqual(lines[22:25], ["│   19 │", "│ ⋮    │", "│ 4980 │"])
        self.assertEqual((len(lines), lines[-1]), (46, "5,000 rows (40 shown); .mode tsv shows all"))

    def test_wide_results_fit(self) -> None:
        self.assertEqual(self.shown(f'?- x0 = 1 and x1 = "{"語" * 50}".', 21)[3], "│  1 │ 語語語語語…  │")
        lines = self.shown("?- " + " and ".join(f"x{index} = 10000" for index in range(9)) + ".", 30)
        self.assertEqual(lines[3:], ["│ 10000 │ 10000 │ 10000 │ … │", "└───────┴───────┴───────┴───┘", lines[-1]])
        self.assertTrue(lines[-1].startswith("1 row, 9 columns (3 shown)"))

    def test_colour_needs_a_terminal_and_no_objection(self) -> None:
        script = "?- x0 = 1. ?- (absent, 1)."
        self.assertNotIn("\x1b", "".join(self.shown(script)))
        del self.environment["NO_COLOR"]
        self.assertIn("\x1b[36m1\x1b[0m", "".join(self.shown(script)))
        self.assertNotIn("\x1b", self.bash(f"associon --format table -e '{script}' 2>&1").stdout)


if __name__ == "__main__":
    unittest.main()
