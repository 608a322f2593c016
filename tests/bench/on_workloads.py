"""The sections that are run on each workload. The first line of a docstring is printed as the heading."""

import os
import statistics
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from generators import Dice
from harness import Run, TimedOut, require_equal
from peers import Peer
from report import Report
from script import Script
from workload import Workload, term

LOOKUPS = 25
UPDATES = 100


def against_peer(peer: Peer | None, workload: Workload, report: Report) -> None:
    """time and peak memory beside the peer"""
    runs = {"associon": workload.plain()}
    program = workload.program("dl")
    if peer and program:
        try:
            if run := peer.measure(workload, program):
                runs[peer.name] = workload.check(run)
        except TimedOut:
            runs[f"{peer.name}, stopped at"] = Run(workload.harness.timeout)
    report.add(workload.name, runs)


def dialects(workload: Workload, report: Report) -> None:
    """the same rules in both languages"""
    if workload.program("assoc") and (program := workload.program("dl")):
        report.add(workload.name, {".assoc": workload.plain(), ".dl": workload.measure(program)})


def by_time(runs: Iterable[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: run.seconds)


def threads(workload: Workload, report: Report) -> None:
    """all threads against one, on a core of mean speed and on the fastest; medians of runs in turn"""
    harness = workload.harness
    program = workload.main_program()
    commands = [workload.command(program)]
    for core in sorted(os.sched_getaffinity(0))[: harness.jobs]:
        commands.append(["taskset", "-c", str(core), *workload.command(program, ["-j", "1"])])
    once = replace(harness, repeat=1)
    turns = [[workload.check(once.measure(command)) for command in commands] for _ in range(2 * harness.repeat - 1)]
    for run in (run for turn in turns for run in turn):
        require_equal("output", run.output, turns[0][0].output)
    together, *alone = (by_time(runs)[len(runs) // 2] for runs in zip(*turns))
    fastest = by_time(alone)[0]
    mean = replace(fastest, seconds=statistics.harmonic_mean([run.seconds for run in alone]))
    for name, run in (("mean core", mean), ("fastest core", fastest)):
        report.add(f"{workload.name}, {name}", {f"-j {harness.jobs}": together, "-j 1": run})


def stored(workload: Workload, report: Report) -> None:
    """with -d against without, and one lookup from a new process"""
    harness = workload.harness
    database = harness.fresh("database")
    command = workload.command(workload.main_program(), ["-d", database])
    run = workload.check(harness.measure(command, before=lambda: harness.fresh("database")))
    report.add(workload.name, {"in memory": workload.plain(), "stored": run})
    if program := workload.program("assoc"):
        relation = max(workload.sizes, key=lambda name: workload.sizes[name])
        look_up(workload, report, database, relation, Script.read(program).widths()[relation])


def look_up(workload: Workload, report: Report, database: Path, relation: str, width: int) -> None:
    harness = workload.harness
    unknowns = ", ".join(f"y{index}" for index in range(width))
    first = harness.once(harness.associon("-d", database, "--seed", "1", "-e", f"?- ({relation}, {unknowns}).")).output
    # Output doubles the backslashes that fact files have single.
    associon = term(relation, first.replace("\\\\", "\\"))
    tiny = harness.fresh("tiny")
    harness.once(harness.associon("-d", tiny, "-e", f"{associon}."))

    def median(folder: Path) -> Run:
        runs = [harness.once(harness.associon("-d", folder, "-e", f"?- {associon}.")) for _ in range(LOOKUPS)]
        require_equal("lookup", {run.output for run in runs}, {"true\n"})
        return Run(statistics.median(run.seconds for run in runs))

    report.add(f"{workload.name}, lookup", {"one fact": median(tiny), "all": median(database)})


def rewritten_facts(workload: Workload, script: Script, name: str, rewrite: Callable[[list[str]], list[str]]) -> Path:
    sources = [workload.facts() / f"{relation}.facts" for relation in script.inputs()]

    def make(folder: Path) -> None:
        for source in sources:
            with source.open(encoding="utf-8") as lines, (folder / source.name).open("w", encoding="utf-8") as out:
                out.writelines("\t".join(rewrite(line.rstrip("\n").split("\t"))) + "\n" for line in lines)

    return workload.harness.cached(f"{workload.name}-{name}", [(path, path.stat().st_mtime) for path in sources], make)


def shuffled(parts: list[str]) -> list[str]:
    """In a random order that is not the one given."""
    order = Dice(len("".join(parts))).permutation(len(parts))
    return [parts[index] for index in (order[::-1] if order == sorted(order) else order)]


def variants(workload: Workload, report: Report) -> None:
    """other ways to write the same program"""
    program = workload.program("assoc")
    if not program:
        return
    script = Script.read(program)

    def compare(name: str, variant: Script, facts: Path | None = None) -> None:
        case = f"{workload.name}, {name}"
        with report.trying(case):
            run = workload.measure(workload.harness.script("variant.assoc", variant.text()), facts=facts)
            report.add(case, {"as written": workload.plain(), "variant": run})

    inputs = script.inputs()
    compare("shuffled terms", script.reordered(shuffled))
    compare("reversed results", script.with_reversed(script.widths().keys() - inputs))
    compare("reversed inputs", script.with_reversed(inputs), rewritten_facts(workload, script, "reversed", reverse))
    if right_linear := script.right_linear():
        compare("right-linear", right_linear)
    if not script.needs_numbers():
        compare("names", script, rewritten_facts(workload, script, "names", as_names))


def reverse(cells: list[str]) -> list[str]:
    return cells[::-1]


def as_names(cells: list[str]) -> list[str]:
    return ["n" + cell for cell in cells]


def random_facts(workload: Workload) -> list[str]:
    files = sorted(workload.facts().glob("*.facts"))
    facts = [(file.stem, line) for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    dice = Dice()
    return [term(*facts[dice.below(len(facts))]) for _ in range(UPDATES if facts else 0)]


def as_standing_rules(workload: Workload, report: Report) -> Path:
    program = workload.program("assoc")
    if not program:
        return workload.main_program()
    rules = workload.harness.script("rules.assoc", Script.read(program).as_rules().text())
    report.add(f"{workload.name}, in memory", {"statements": workload.plain(), "rules": workload.measure(rules)})
    return rules


def updates(workload: Workload, report: Report) -> None:
    """standing rules in a stored database: single removals and insertions, commit included, against a rerun"""
    changes = [change for fact in random_facts(workload) for change in (f"non {fact}.", f"{fact}.")]
    if not changes:
        return
    harness = workload.harness
    program = as_standing_rules(workload, report)
    database = harness.scratch / "database"
    rerun = workload.check(harness.measure(workload.command(program, ["-d", database]), lambda: harness.fresh("database")))
    report.add(f"{workload.name}, rerun", {"in memory": workload.plain(), "with -d": rerun})
    opening, *runs = harness.sentences([*changes, *(f".count {name}" for name in workload.sizes)], database)
    workload.check(Run(0, None, "".join(run.output for run in runs)))

    times = [run.seconds for run in runs[: len(changes)]]
    figures = {
        "mean": statistics.mean(times),
        "median": statistics.median(times),
        "worst": max(times),
        "open and first": opening.seconds + times[0],
    }
    for name, seconds in figures.items():
        report.add(f"{workload.name}, {name}", {"update": Run(seconds), "rerun": Run(rerun.seconds)})
