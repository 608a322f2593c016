"""What the layout of the boxes and the vector kernels buy."""

import itertools
import json
import statistics

from generators import Dice, scaled, write_rows
from harness import Harness, Run, require_equal
from report import Report

STATEMENT = "(edge, x0, x1) and (edge, x1, x2) and non (edge, x2, x0) => (open, x0, x2)."
DENSITIES = (0.02, 0.3)
REPEATS = 7
TOGGLED = 20


def time_layout(harness: Harness, layout: str, load: str) -> Run:
    cycle = [STATEMENT, "print #open.", "non (open, ?, ?)."]
    runs = harness.sentences([f".set boxes {layout}", load, *cycle * REPEATS])[3:]
    return Run(statistics.median(run.seconds for run in runs[0::3]), None, runs[1].output)


def boxes(harness: Harness, report: Report) -> None:
    """one statement with three axes, as the binding space grows"""
    sides = [side for side in (8, 16, 32, 64, 128, 256, 512) if side**3 <= 512**3 * harness.scale]
    for density, side in itertools.product(DENSITIES, sides):
        case = f"{side}³ bindings, {density:.0%} of pairs"
        with report.trying(case):
            dice = Dice()
            pairs = itertools.product(range(side), repeat=2)
            facts = harness.fresh("edge.facts")
            # The ring puts every value on every axis.
            write_rows(facts, ((a, b) for a, b in pairs if b == (a + 1) % side or dice.fraction() < density))
            runs = {layout: time_layout(harness, layout, f".load {facts.name}") for layout in ("dense", "sparse")}
            require_equal("size", runs["dense"].output, runs["sparse"].output)
            report.add(case, runs)


def time_rounds(harness: Harness, layout: str, facts: str, rule: str) -> Run:
    """The time of a round that removes an edge or puts it back. Reading `full` brings it up to date."""
    turns = scaled(10_000, harness.scale)
    closure = (
        f"closure {{ (turn, ?i) and ?i < {turns} and (toggled, ?i mod {TOGGLED}, ?a, ?b) and (edge, ?a, ?b) and "
        "non (full, -1, ?) => non (edge, ?a, ?b) and (gone, ?a, ?b); "
        "(gone, ?a, ?b) and (turn, ?i) => non (gone, ?a, ?b) and (edge, ?a, ?b) and non (turn, ?i) and (turn, ?i + 1) }."
    )
    *_, run, size = harness.sentences([f".set boxes {layout}", facts, rule, "(turn, 0).", closure, "print #full."])
    return Run(run.seconds / (2 * turns), None, size.output)


def changes(harness: Harness, report: Report) -> None:
    """one change under a standing rule, as its join grows, in each layout and as the planner chooses"""
    for axes, side, density in ((4, 8, 0.5), (6, 4, 0.8), (6, 8, 0.3), (6, 8, 0.5), (4, 32, 0.2)):
        dice = Dice()
        edges = [f"{a}, {b}" for a, b in itertools.product(range(side), repeat=2) if dice.fraction() < density]
        toggled = [f"(toggled, {i}, {edges[dice.below(len(edges))]})" for i in range(TOGGLED)]
        facts = "; ".join([*(f"(edge, {edge})" for edge in edges), *toggled]) + "."
        # A path through the axes first, so that the terms always hang together.
        pairs = sorted(itertools.permutations(range(axes), 2), key=lambda pair: (pair[1] - pair[0]) % axes + pair[0] / axes)
        for terms in (2, 4, 6, 8, 12):
            case = f"{terms} terms, {side}^{min(axes, terms + 1)} boxes, {density:.0%} of pairs"
            with report.trying(case):
                left = " and ".join(f"(edge, x{a}, x{b})" for a, b in pairs[:terms])
                rule = f"rule {left} => (full, x0, x1)."
                runs = {layout: time_rounds(harness, layout, facts, rule) for layout in ("dense", "sparse", "auto")}
                require_equal("sizes", {run.output for run in runs.values()}, {runs["sparse"].output})
                for layout in ("dense", "auto"):
                    report.add(case, {layout: runs[layout], "sparse": runs["sparse"]})
        report.add(f"{side}^{axes} boxes, the round alone", {"no rule": time_rounds(harness, "auto", facts, "(full, 0, 0).")})


def kernels(harness: Harness, report: Report) -> None:
    """each kernel on 1,024 words, with the best instruction set and with none"""
    least = f"--benchmark_min_time={0.2 * min(harness.scale, 1):f}"
    results = json.loads(harness.once([harness.tool("kernels"), "--benchmark_format=json", least]).output)
    by_kernel: dict[str, list[tuple[str, Run]]] = {}
    for result in results["benchmarks"]:
        kernel, target = result["name"].split("/")
        by_kernel.setdefault(kernel, []).append((target, Run(result["cpu_time"] * 1e-9)))
    for kernel, runs in by_kernel.items():
        report.add(kernel, dict([runs[0], runs[-1]]))
