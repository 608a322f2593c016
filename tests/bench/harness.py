"""Runs programs, and measures the time and peak memory of the whole process."""

import hashlib
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

Word = str | Path

# A run that takes longer is steady enough to be made once.
STEADY_SECONDS = 7.0
# For a peer to compile a program.
COMPILE_SECONDS = 1800


class Failure(Exception):
    """A program failed, or gave a wrong answer."""


class TimedOut(Failure):
    pass


@dataclass(frozen=True)
class Run:
    seconds: float
    mib: float | None = None
    output: str = ""


def require_equal(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Failure(f"{what}: found {str(found)[:200]!r}, not {str(wanted)[:200]!r}")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Harness:
    build: Path
    cache: Path  # generated facts and compiled peers, kept between runs
    scratch: Path
    scale: float
    jobs: int
    repeat: int
    timeout: float

    def associon(self, *words: Word) -> list[Word]:
        return [self.build / "associon", "-q", "-j", str(self.jobs), *words]

    def tool(self, name: str) -> Path:
        return self.build / "tests" / "bench" / f"bench_{name}"

    def fresh(self, name: str) -> Path:
        """A path in the scratch folder at which there is nothing."""
        path = self.scratch / name
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
        return path

    def script(self, name: str, text: str) -> Path:
        path = self.fresh(name)
        path.write_text(text, encoding="utf-8")
        return path

    def cached(self, name: str, key: object, make: Callable[[Path], object]) -> Path:
        """A folder that `make` has filled, now or in an earlier run with the same key."""
        folder = self.cache / f"{name}-{digest(key)}"
        if not folder.is_dir():
            partial = folder.with_name(f"{folder.name}.{os.getpid()}")
            partial.mkdir(parents=True)
            try:
                make(partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
        return folder

    def once(self, command: Sequence[Word], text: str = "") -> Run:
        """Runs a command with `text` as its input. The peak memory is not measured, and costs no time."""
        pipe = subprocess.PIPE
        name = Path(command[0]).name
        start = time.perf_counter()
        with subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, cwd=self.scratch, encoding="utf-8", start_new_session=True
        ) as process:
            try:
                output, errors = process.communicate(text, self.timeout)
            except subprocess.TimeoutExpired:
                raise TimedOut(f"stopped after {self.timeout:g} s") from None
            finally:
                if process.returncode is None:
                    os.killpg(process.pid, signal.SIGKILL)
        if process.returncode != 0:
            raise Failure(f"{name} ended with status {process.returncode}: {errors.strip()[:400]}")
        return Run(time.perf_counter() - start, None, output)

    def measure(self, command: Sequence[Word], before: Callable[[], object] = lambda: None) -> Run:
        """The fastest of a few runs. GNU time starts them, since a child of Python would inherit its peak memory."""
        peak = self.scratch / "peak"
        runs: list[Run] = []
        while len(runs) < self.repeat and not (runs and runs[-1].seconds > STEADY_SECONDS):
            before()
            run = self.once(["time", "-f", "%M", "-o", peak, *command])
            runs.append(Run(run.seconds, int(peak.read_text()) / 1024, run.output))
        return min(runs, key=lambda run: run.seconds)

    def sentences(self, lines: Sequence[str], database: Word = "") -> list[Run]:
        """Opens a database through the library and runs each line as a transaction. The opening comes first."""
        report = self.once([self.tool("sentences"), str(self.jobs), database], "\n".join(lines) + "\n").output
        records = (record.split("\n", 1) for record in report.split("\0")[:-1])
        return [Run(float(seconds), None, output) for seconds, output in records]
