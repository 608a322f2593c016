"""Ten times the input should cost about ten times the time and memory."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from generators import Dice, scaled, write_rows
from harness import Harness, Run, require_equal
from report import Report

PERMUTATION = """.load node.facts
(node, y0) and non (after, ?, ?) => (after, handle, y0);
(after, ?, y0) and non (after, y0, ?) and (node, y1) and non (after, ?, y1) => (after, y0, y1).
print #after.
"""

SPANNING_TREE = """.load node.facts
(node, y0) and non (branch, ?, ?) => (branch, handle, y0);
(node, x0) and non (branch, ?, x0) and (branch, ?, y1) => (branch, y1, x0).
print #branch.
"""

GRAPH_TREE = """.load edge.facts
(reached, 0).
(reached, y0) and (edge, y0, y1) and non (reached, y1) => (branch, y0, y1) and (reached, y1).
print #branch + 1.
"""

CHAIN = """.load next.facts
(start, x0) => (reached, x0);
(reached, x0) and (next, x0, x1) => (reached, x1).
print #reached.
"""


# Each of these writes its facts into a folder, and gives a script that prints the size it was asked for.
def permutation(folder: Path, size: int) -> str:
    write_rows(folder / "node.facts", zip(Dice().permutation(size)))
    return PERMUTATION


def spanning_tree(folder: Path, size: int) -> str:
    permutation(folder, size)
    return SPANNING_TREE


def graph_tree(folder: Path, size: int) -> str:
    below = Dice().below
    edges = (edge for node in range(1, size) for edge in ((below(node), node), (node, below(size))))
    write_rows(folder / "edge.facts", edges)
    return GRAPH_TREE


def chain(folder: Path, size: int) -> str:
    path = Dice().permutation(size)
    write_rows(folder / "next.facts", zip(path, path[1:]))
    return f"(start, {path[0]}).\n{CHAIN}"


def script_of_facts(_: Path, size: int) -> str:
    return "".join(f"(edge, n{node}, {node * 7919 % size}).\n" for node in range(size)) + "print #edge.\n"


def fact_file(folder: Path, size: int) -> str:
    write_rows(folder / "edge.facts", ((f"n{node}", node * 7919 % size) for node in range(size)))
    return ".load edge.facts\nprint #edge.\n"


def rule_count(_: Path, size: int) -> str:
    rules = "".join(f"rule (r{index}, x0) => (r{index + 1}, x0).\n" for index in range(size))
    return f"(r0, {size}).\n{rules}?- (r{size}, x0).\n"


def relation_count(_: Path, size: int) -> str:
    return "".join(f"(r{index}, {index + 1}).\n" for index in range(size)) + f"?- (r{size - 1}, x0).\n"


@dataclass(frozen=True)
class Case:
    make: Callable[[Path, int], str]
    size: int  # the smaller of the two

    def measure(self, harness: Harness, size: int) -> Run:
        def fill(folder: Path) -> None:
            (folder / "program.assoc").write_text(self.make(folder, size))

        folder = harness.cached(self.make.__name__, (Path(__file__).read_bytes(), size), fill)
        run = harness.measure(harness.associon(folder / "program.assoc"))
        require_equal("output", run.output, f"{size}\n")
        return run


def tenfold(harness: Harness, report: Report, cases: dict[str, Case]) -> None:
    for name, case in cases.items():
        with report.trying(name):
            small = scaled(case.size, harness.scale)
            report.add(name, {f"{size:,}": case.measure(harness, size) for size in (small, small * 10)})


def rounds(harness: Harness, report: Report) -> None:
    """programs that choose with y or take a round for each node, at two sizes"""
    makers = {"permutation": permutation, "spanning tree": spanning_tree, "tree of a graph": graph_tree, "chain": chain}
    tenfold(harness, report, {name: Case(make, 100_000) for name, make in makers.items()})


def inputs(harness: Harness, report: Report) -> None:
    """each kind of input at two sizes"""
    cases = {
        "facts in a script": Case(script_of_facts, 100_000),
        "rows of a fact file": Case(fact_file, 500_000),
        "rules": Case(rule_count, 1000),
        "relations": Case(relation_count, 10_000),
    }
    tenfold(harness, report, cases)
