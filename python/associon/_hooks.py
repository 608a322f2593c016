"""What a database tells its Python program: text, warnings, progress and errors."""

import logging
import shutil
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import TextIO

from associon import _errors

# Level, cause, and then the fields of a Diagnostic.
Said = tuple[int, int, str, str, str, int, int, str]

_NOTICE = 0
_BY_CAUSE = (_errors.ProgramError, _errors.DataError, _errors.DatabaseError, _errors.LimitError, _errors.Interrupted)
_BAR_CELLS = 20


@dataclass(frozen=True)
class Progress:
    """How far a sentence has come. `done` goes from 0 to 1 for a load, and is otherwise None."""

    task: str
    seconds: float
    round: int
    associons: int
    done: float | None

    def __str__(self) -> str:
        if self.done is None:
            bar = (" " * (int(self.seconds * 10) % (_BAR_CELLS - 2)) + "===").ljust(_BAR_CELLS)
        else:
            bar = ("=" * int(self.done * _BAR_CELLS)).ljust(_BAR_CELLS)
        rounds = f", round {self.round:,}" if self.round else ""
        task = "".join(letter if letter.isprintable() else " " for letter in self.task)
        return f"[{bar}] {self.seconds:.0f} s, {self.associons:,} associons{rounds}: {task}"


def _diagnostic(said: Said) -> _errors.Diagnostic:
    return _errors.Diagnostic(*said[2:7], text=said[7].rstrip("\n"))


def warn(diagnostic: _errors.Diagnostic) -> None:
    """The warning is shown at the nearest frame outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("associon.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(_errors.Warning(str(diagnostic), [diagnostic]), stacklevel=level)


def is_watched() -> bool:
    """Whether a person is likely to see standard error."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Hooks:
    def __init__(self, output: TextIO | None, progress: bool | Callable[[Progress], object]) -> None:
        self.output = output
        self.on_progress = progress
        self._drawn = 0

    def text(self, text: str) -> None:
        print(text, end="", file=self.output)

    def say(self, all_said: list[Said]) -> None:
        for said in all_said:
            diagnostic = _diagnostic(said)
            if said[0] == _NOTICE:
                logging.getLogger("associon").info("%s", diagnostic)
            else:
                warn(diagnostic)

    def error(self, all_said: list[Said]) -> _errors.Error:
        diagnostics = [_diagnostic(said) for said in all_said]
        return _BY_CAUSE[all_said[0][1]]("\n".join(map(str, diagnostics)), diagnostics)

    def progress(self, task: str, seconds: float, rounds: int, associons: int, done: float | None) -> None:
        progress = Progress(task, seconds, rounds, associons, done)
        if callable(self.on_progress):
            self.on_progress(progress)
        else:
            self._draw(str(progress)[: shutil.get_terminal_size().columns - 1])

    def end_progress(self) -> None:
        if self._drawn:
            self._draw("")
            self._draw("")  # back to the start of the line

    def _draw(self, line: str) -> None:
        print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
        self._drawn = len(line)
