"""A workload is a folder with program.assoc or program.dl or both, facts or a `generate` script, and `expected`."""

import inspect
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import generators
from harness import Failure, Harness, Run, Word, require_equal

BUILT_IN = Path(__file__).parent / "workloads"
PROGRAMS = ("program.assoc", "program.dl")


def sizes_in(output: str) -> dict[str, int]:
    return {name: int(size) for name, size in re.findall(r"^(\S+)\t(\d+)$", output, re.MULTILINE)}


def literal(cell: str) -> str:
    """A cell of a fact file as a script would have it."""
    return cell if re.fullmatch(r"0|-?[1-9]\d{0,17}", cell) else json.dumps(cell, ensure_ascii=False)


def term(relation: str, line: str) -> str:
    return "(" + ", ".join([relation, *map(literal, line.rstrip("\n").split("\t"))]) + ")"


@dataclass
class Workload:
    harness: Harness
    folder: Path
    # Without an `expected` file, the first run gives the sizes that all the others must have.
    sizes: dict[str, int] = field(default_factory=dict)
    _plain: Run | None = None

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def is_built_in(self) -> bool:
        return self.folder.parent == BUILT_IN.resolve()

    def program(self, suffix: str) -> Path | None:
        path = self.folder / f"program.{suffix}"
        return path if path.exists() else None

    def main_program(self) -> Path:
        return self.program("assoc") or self.folder / "program.dl"

    def facts(self) -> Path:
        generate = self.folder / "generate"
        if self.is_built_in:
            source = inspect.getsource(generators.GENERATORS[self.name])
            return self.harness.cached(self.name, (source, self.harness.scale), self._generate)
        if generate.exists():
            return self.harness.cached(self.name, generate.read_bytes(), lambda to: self.harness.once([generate, to]))
        return self.folder

    def _generate(self, folder: Path) -> None:
        for relation, rows in generators.GENERATORS[self.name](self.harness.scale).items():
            generators.write_rows(folder / f"{relation}.facts", rows)

    def check(self, run: Run) -> Run:
        found = sizes_in(run.output)
        expected = self.folder / "expected"
        if not self.sizes:
            applies = expected.exists() and (not self.is_built_in or self.harness.scale == 1)
            self.sizes = sizes_in(expected.read_text()) if applies else found
        if not found:
            raise Failure("the program prints no size")
        require_equal("sizes", {name: found.get(name) for name in self.sizes}, self.sizes)
        return run

    def command(self, program: Path, options: Sequence[Word] = (), facts: Path | None = None) -> list[Word]:
        return self.harness.associon(*options, "-F", facts or self.facts(), "-D", self.harness.scratch, program)

    def measure(self, program: Path, options: Sequence[Word] = (), facts: Path | None = None) -> Run:
        return self.check(self.harness.measure(self.command(program, options, facts)))

    def plain(self) -> Run:
        """The run that the sections compare with, made once."""
        self._plain = self._plain or self.measure(self.main_program())
        return self._plain


def find_workloads(harness: Harness, folder: Path) -> list[Workload]:
    """The workloads in a folder, or the one that it is."""
    candidates = [folder.resolve(), *sorted(path for path in folder.resolve().iterdir() if path.is_dir())]
    return [Workload(harness, path) for path in candidates if any((path / name).exists() for name in PROGRAMS)]
