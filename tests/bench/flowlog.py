"""FlowLog as a peer. It compiles a subset of Soufflé's language to a program on Differential Dataflow."""

import re
from dataclasses import replace
from pathlib import Path

from harness import COMPILE_SECONDS, Failure, Run, Word
from workload import Workload

COMPILER = "flowlog-compiler"


def flowlog_rules(source: str) -> str:
    """The same program with one relation in each directive."""

    def apart(directive: re.Match[str]) -> str:
        return "\n".join(f"{directive[1]} {name}" for name in re.findall(r"\w+", directive[2]))

    return re.sub(r"^(\.(?:input|output|printsize)) ([\w, ]+)$", apart, source, flags=re.MULTILINE)


def run_flowlog(workload: Workload, program: Path, version: str) -> Run | None:
    """Nothing, if the program is not in its language."""
    harness = workload.harness
    rules = flowlog_rules(program.read_text(encoding="utf-8"))
    facts = workload.facts().resolve()  # compiled into the program

    def compile_into(folder: Path) -> None:
        # One build folder keeps the libraries for all programs. Incremental compilation would make them slower.
        options: list[Word] = ["--str-intern", "-F", facts, "-D", "-", "-B", harness.cache / "flowlog-build"]
        source = harness.script("flowlog.dl", rules)
        try:
            replace(harness, timeout=COMPILE_SECONDS).once(
                ["env", "CARGO_INCREMENTAL=0", COMPILER, source, *options, "-o", folder / "program"]
            )
        except Failure as failure:
            if source.name not in str(failure):
                raise

    binary = harness.cached("flowlog", (rules, version, facts), compile_into) / "program"
    if not binary.exists():
        return None
    run = harness.measure(["sh", "-c", 'exec "$0" -w "$1" 2>&1', binary, str(harness.jobs)])
    sizes = re.findall(r"^\[size\]\[(\w+)\].* size=(\d+)$", run.output, re.MULTILINE)
    return replace(run, output="".join(f"{name}\t{size}\n" for name, size in sizes))
