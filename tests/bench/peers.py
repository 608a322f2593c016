"""The engines that associon is compared with."""

import re
import shutil
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import flowlog
from harness import COMPILE_SECONDS, Harness, Run
from workload import Workload, literal

PEERS = ("souffle", "gringo", flowlog.COMPILER)
# Without a -j above 1, the generated code has no parallel loops. Programs with old-style types need --legacy.
SOUFFLE_OPTIONS = ("-w", "-j2", "--legacy")


@dataclass(frozen=True)
class Peer:
    name: str
    version: str
    # Nothing, if it cannot run this program.
    measure: Callable[[Workload, Path], Run | None]


def find_peers(harness: Harness, wanted: Collection[str]) -> list[Peer]:
    """Those of the wanted programs that are on PATH. gringo only stands in for Soufflé."""
    found = {name for name in wanted if shutil.which(name)}
    peers = []
    if "souffle" in found:
        about = harness.once(["souffle", "--version"]).output
        version = ", ".join(re.findall(r"(?:Version|Word size): (.*)", about))
        peers.append(Peer("compiled Soufflé", version, partial(run_souffle, version=version)))
    elif "gringo" in found:
        peers.append(Peer("gringo", harness.once(["gringo", "--version"]).output.split()[2], run_gringo))
    if flowlog.COMPILER in found:
        version = harness.once([flowlog.COMPILER, "--version"]).output.split()[1]
        peers.append(Peer("FlowLog", version, partial(flowlog.run_flowlog, version=version)))
    return peers


def run_souffle(workload: Workload, program: Path, version: str) -> Run:
    harness = workload.harness

    def compile_into(folder: Path) -> None:
        replace(harness, timeout=COMPILE_SECONDS).once(["souffle", *SOUFFLE_OPTIONS, "-o", folder / "program", program])

    binary = harness.cached("souffle", (program.read_bytes(), version), compile_into) / "program"
    return harness.measure([binary, "-j", str(harness.jobs), "-F", workload.facts(), "-D", harness.scratch])


def directive_names(source: str, directive: str) -> list[str]:
    return re.findall(r"\w+", " ".join(re.findall(rf"^\.{directive} (.*)", source, re.MULTILINE)))


def gringo_rules(source: str) -> str | None:
    """Translates a program of plain Datalog with negation and comparisons."""
    rules = re.sub(r"^\.(decl[^)]*\)|(input|output|printsize) [\w, ]*$)|//.*", "", source, flags=re.MULTILINE)
    if re.search(r'^[.#]|[{\[;"$@/%]', rules, re.MULTILINE):
        return None
    rules = re.sub(r"\b[a-z]\w*\b(?!\()", lambda variable: "V" + variable[0], rules)
    rules = re.sub(r"!(?!=)", "not ", rules)
    clauses = (clause.partition(":-") for clause in rules.split("."))
    return "".join(
        f"{head} {arrow}{body}.\n" for heads, arrow, body in clauses for head in re.findall(r"\w+\([^()]*\)", heads)
    )


def run_gringo(workload: Workload, program: Path) -> Run | None:
    harness = workload.harness
    source = program.read_text(encoding="utf-8")
    rules = gringo_rules(source)
    if rules is None:
        return None
    translated = harness.script("program.lp", rules)
    with translated.open("a", encoding="utf-8") as out:
        for relation in directive_names(source, "input"):
            with (workload.facts() / f"{relation}.facts").open(encoding="utf-8") as lines:
                rows = (",".join(map(literal, line.rstrip("\n").split("\t"))) for line in lines)
                out.writelines(f"{relation}({row}).\n" for row in rows)
    model = harness.fresh("model")
    run = harness.measure(["sh", "-c", 'exec gringo --text --warn none "$0" > "$1"', translated, model])
    sizes = dict.fromkeys(directive_names(source, "printsize"), 0)
    with model.open(encoding="utf-8") as atoms:
        for atom in atoms:
            relation = atom.partition("(")[0]
            if relation in sizes:
                sizes[relation] += 1
    return replace(run, output="".join(f"{name}\t{size}\n" for name, size in sizes.items()))
