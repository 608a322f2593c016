"""Prints each figure as it is measured, and keeps them all for the JSON file and the plot."""

import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from harness import Failure, Run


@dataclass(frozen=True)
class Side:
    label: str
    seconds: float
    mib: float | None


@dataclass(frozen=True)
class Figure:
    section: str
    case: str
    sides: list[Side]
    ratio: float | None  # the time of the second side over that of the first


def duration(seconds: float) -> str:
    if seconds < 1e-6:
        return f"{seconds * 1e9:.1f} ns"
    if seconds < 1e-3:
        return f"{seconds * 1e6:.1f} µs"
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"


def describe(side: Side) -> str:
    memory = "" if side.mib is None else f"{side.mib:.0f} MiB"
    return f"{side.label:>16} {duration(side.seconds):>9} {memory:>9}"


@dataclass
class Report:
    figures: list[Figure] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    _section: str = ""

    def begin(self, section: str, summary: str) -> None:
        self._section = section
        print(f"\n{section}: {summary}", flush=True)

    def add(self, case: str, runs: dict[str, Run]) -> None:
        sides = [Side(label, run.seconds, run.mib) for label, run in runs.items()]
        ratio = sides[1].seconds / sides[0].seconds if len(sides) == 2 else None
        self.figures.append(Figure(self._section, case, sides, ratio))
        times = "" if ratio is None else f" {ratio:8.2f}×" if ratio >= 0.1 else f" {'1/' + f'{1 / ratio:.0f}':>9}"
        print(f"  {case:<36}{' '.join(map(describe, sides))}{times}".rstrip(), flush=True)

    def summarise(self) -> None:
        """The ratios of the present section as a whole, and the most memory for that of the second side."""
        figures = [figure for figure in self.figures if figure.section == self._section]
        ratios = {figure.case: figure.ratio for figure in figures if figure.ratio}
        if len(ratios) < 2:
            return
        worst = min(ratios, key=lambda case: ratios[case])
        print(f"  geometric mean of {len(ratios)}: {statistics.geometric_mean(ratios.values()):.2f}×")
        print(f"  worst: {ratios[worst]:.2f}×, on {worst}")
        memory = {
            figure.case: own / other
            for figure in figures
            if figure.ratio and (own := figure.sides[0].mib) and (other := figure.sides[1].mib)
        }
        if memory:
            most = max(memory, key=lambda case: memory[case])
            print(f"  most memory: {memory[most]:.2f} times the peer's, on {most}", flush=True)

    @contextmanager
    def trying(self, case: str) -> Iterator[None]:
        """A case that fails is recorded, and the others go on."""
        try:
            yield
        except Failure as failure:
            self.failures.append(f"{self._section}, {case}: {failure}")
            print(f"  {case:<36}FAILED: {failure}", flush=True)
