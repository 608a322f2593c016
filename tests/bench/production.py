"""The classic benchmarks of production systems, as triggers and in CLIPS."""

import shutil
from pathlib import Path

from harness import Harness, require_equal
from report import Report

HERE = Path(__file__).resolve().parent
SAMPLES = HERE.parents[1] / "samples"
CASES = (("manners", 128), ("manners", 256), ("waltz", 50), ("waltz", 200))


def production(harness: Harness, report: Report) -> None:
    """Manners and Waltz as triggers, against the same rules in CLIPS if it is on PATH"""
    for name, full_size in CASES:
        size = max(4, round(full_size * min(harness.scale, 1) / 2) * 2)
        case = f"{name}, size {size}"
        with report.trying(case):
            runs = {"associon": harness.measure(harness.associon("-e", f"(size, {size}).", SAMPLES / f"{name}.assoc"))}
            if clips := shutil.which("clips"):
                rules = (HERE / f"{name}.clp").read_text(encoding="utf-8")
                runs["clips"] = harness.measure([clips, "-f2", harness.script("run.clp", f"{rules}(main {size})\n(exit)\n")])
                wanted = runs["clips"].output.split()
                require_equal("result", runs["associon"].output.split()[: max(1, len(wanted))], wanted)
            report.add(case, runs)
