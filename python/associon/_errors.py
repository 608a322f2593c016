"""Exceptions and warnings."""

import builtins
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. As a string it shows the marked line and the hint, as the shell does."""

    message: str
    hint: str = ""
    file: str = ""
    line: int = 0
    column: int = 0
    text: str = ""

    def __str__(self) -> str:
        return self.text or self.message


class _Diagnosed(Exception):
    def __init__(self, text: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(text)
        self.diagnostics = tuple(diagnostics) or (Diagnostic(text),)
        first = self.diagnostics[0]
        self.message, self.hint = first.message, first.hint
        self.file, self.line, self.column = first.file, first.line, first.column


class Error(_Diagnosed):
    """A call failed, and changed nothing.

    `message`, `hint`, `file`, `line` and `column` describe the first of its `diagnostics`, and are empty or 0 where
    they are unknown. Only a text with several faults has more than one.
    """


class ProgramError(Error):
    """A text is wrong, a constraint does not hold, or the call is not allowed here."""


class DataError(Error):
    """A value, a table or a file cannot be taken."""


class DatabaseError(Error):
    """The database is closed, locked or damaged, or its disk fails."""


class LimitError(Error):
    """A limit on time, rounds, memory or size was reached."""


class Interrupted(Error):
    """The call was stopped by `Database.cancel`, or by a SIGINT whose handler raised nothing."""


class Warning(_Diagnosed, builtins.UserWarning):
    """Something is probably not as it was meant. It has the attributes of an `Error`."""
