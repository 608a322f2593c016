"""Runs the program as its users do: with pipes, or on a pseudo-terminal."""

import codecs
import fcntl
import os
import re
import select
import struct
import subprocess
import tempfile
import termios
import time
import unittest
from pathlib import Path

PROGRAM = os.environ["ASSOCION_PROGRAM"]
SOURCE = Path(__file__).resolve().parents[2]
# Only so that a test that fails also ends.
PATIENCE = 120
PROMPT = r"(?:associon\*?|     \.\.\.)> "
ENDLESS = "(n, 0); (n, x0) => (n, x0 + 1)."


class Terminal:
    def __init__(self, command: list[str], folder: Path, columns: int, environment: dict[str, str]) -> None:
        self.master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        self.process = subprocess.Popen(
            command,
            stdin=slave,
            stdout=slave,
            stderr=slave,
            cwd=folder,
            env=environment,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(slave)
        self.decoder = codecs.getincrementaldecoder("utf-8")()
        self.unread = ""

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self.master)

    def type(self, keys: str) -> None:
        os.write(self.master, keys.encode())

    def until_asleep(self) -> None:
        """libedit notices a signal only while it waits for a key."""
        status = Path(f"/proc/{self.process.pid}/stat")
        for _ in range(100 * PATIENCE):
            if status.read_text().rpartition(")")[2].split()[0] == "S":
                return
            time.sleep(0.01)
        raise AssertionError("the program never waits")

    def _read(self) -> bool:
        if not select.select([self.master], [], [], PATIENCE)[0]:
            raise AssertionError(f"nothing more came after {self.unread!r}")
        try:
            data = os.read(self.master, 1 << 16)
        except OSError:
            return False
        self.unread = (self.unread + self.decoder.decode(data)).replace("\r\n", "\n")
        return bool(data)

    def until(self, pattern: str) -> str:
        """What is shown from here up to the pattern, which is passed over."""
        while not (match := re.search(pattern, self.unread)):
            if not self._read():
                raise AssertionError(f"ended without {pattern!r}, after {self.unread!r}")
        self.unread = self.unread[match.end() :]
        return match.string[: match.start()]

    def enter(self, keys: str) -> str:
        """Types a line, and gives what is shown between it and the next prompt."""
        self.type(keys + "\r")
        self.until("\n")
        return self.until(PROMPT)

    def finish(self) -> tuple[int, str]:
        while self._read():
            pass
        return self.process.wait(PATIENCE), self.unread


class ProgramTest(unittest.TestCase):
    """Each test has a folder of its own, which is also its home."""

    maxDiff = None

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        path = f"{Path(PROGRAM).parent}:{os.environ['PATH']}"
        self.environment = {"HOME": folder.name, "PATH": path, "TERM": "xterm", "NO_COLOR": "1"}

    def write(self, name: str, text: str) -> None:
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def call(self, command: list[str], text: str = "") -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            command,
            input=text,
            capture_output=True,
            encoding="utf-8",
            cwd=self.folder,
            env=self.environment,
            timeout=PATIENCE,
            check=False,
        )

    def bash(self, script: str) -> subprocess.CompletedProcess[str]:
        return self.call(["bash", "-o", "pipefail", "-c", script])

    def output(self, *words: str, text: str = "") -> str:
        result = self.call([PROGRAM, *words], text)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout

    def terminal(self, *words: str, columns: int = 100) -> Terminal:
        terminal = Terminal([PROGRAM, *words], self.folder, columns, self.environment)
        self.addCleanup(terminal.close)
        return terminal

    def prompt(self, *words: str) -> Terminal:
        terminal = self.terminal(*words)
        terminal.until(PROMPT)
        return terminal
