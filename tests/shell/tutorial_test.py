"""Follows docs/tutorial.md: `sh` blocks run in bash, and `console` blocks are typed and must show what they say."""

import re
import shlex
import unittest

from program import PROMPT, SOURCE, ProgramTest


class Tutorial(ProgramTest):
    def test_steps(self) -> None:
        page = (SOURCE / "docs/tutorial.md").read_text(encoding="utf-8")
        blocks = re.findall(r"^```(sh|console)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
        self.assertGreater(len(blocks), 5)
        for kind, block in blocks:
            if kind == "sh":
                result = self.bash("set -e\n" + block)
                self.assertEqual(result.returncode, 0, result.stderr)
                continue
            parts = re.split(rf"^(\$ |{PROMPT})(.*)\n", block, flags=re.MULTILINE)
            for prompt, line, expected in zip(parts[1::3], parts[2::3], parts[3::3]):
                self.assertEqual(self.step(prompt, line), expected, line)

    def step(self, prompt: str, line: str) -> str:
        if prompt == "$ " and " -e " in line:
            result = self.bash(line)
            return result.stderr + result.stdout
        if prompt == "$ ":
            self.shell = self.terminal(*shlex.split(line)[1:])
            return self.shell.until(PROMPT)
        if line == ".quit":
            self.shell.type(".quit\r")
            self.shell.until("\n")
            return self.shell.finish()[1]
        return self.shell.enter(line)


if __name__ == "__main__":
    unittest.main()
