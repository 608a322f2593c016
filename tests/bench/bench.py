"""Runs the benchmarks and checks their answers. A ratio is the second time over the first."""

import argparse
import json
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import baselines
import matchbox
import on_workloads
import plot
import production
import scaling
from harness import Harness
from peers import PEERS, Peer, find_peers
from report import Report
from workload import BUILT_IN, Workload, find_workloads

ON_WORKLOADS: dict[str, Callable[[Workload, Report], None]] = {
    "dialects": on_workloads.dialects,
    "threads": on_workloads.threads,
    "stored": on_workloads.stored,
    "variants": on_workloads.variants,
    "updates": on_workloads.updates,
}
STANDALONE: dict[str, Callable[[Harness, Report], None]] = {
    "rounds": scaling.rounds,
    "inputs": scaling.inputs,
    "graphs": baselines.graphs,
    "views": baselines.views,
    "sum": baselines.grouped_sum,
    "csv": baselines.csv_load,
    "boxes": matchbox.boxes,
    "changes": matchbox.changes,
    "production": production.production,
    "kernels": matchbox.kernels,
}
SECTIONS = ["workloads", *ON_WORKLOADS, *STANDALONE]

# Hundreds of updates take long, so without --workload they are made on these alone, if the folder has any of them.
UPDATED = {
    "road-closure", "andersen", "closure-road", "alias", "borrows", "contexts", "subsumed-paths", "triples", "galen",
}


def parse_arguments() -> argparse.Namespace:
    def names(text: str) -> list[str]:
        return text.split(",")

    parser = argparse.ArgumentParser(
        prog="./dev bench",
        description=__doc__,
        epilog="Generated facts and compiled peers are kept in $ASSOCION_BENCH_CACHE, or else build/bench.",
    )
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="a workload or a folder of them; default: generated ones")
    add("-w", "--workload", type=names, action="extend", metavar="NAME,...", help="run only these workloads")
    add(
        "-s", "--section", type=names, action="extend", metavar="NAME,...",
        help=f"all, or some of: {', '.join(SECTIONS)}; default: workloads if any are named, else all",
    )
    add("--peer", choices=PEERS, action="append", help="compare only with this one; default: those on PATH")
    add("--no-peer", action="store_true", help="compare with none")
    add("--scale", type=float, default=1.0, help="multiply the size of generated input by this")
    add("-j", "--jobs", type=int, default=2, help="threads of each engine (2)")
    add("--repeat", type=int, default=3, help="take the fastest of this many short runs (3)")
    add("--timeout", type=float, default=300, metavar="SECONDS", help="give up on a run after this long (300)")
    add("--json", type=Path, metavar="FILE", help="write all figures")
    add("--plot", type=Path, metavar="FILE", help="draw the workloads section as SVG")
    add("--build", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    sections = arguments.section or ["workloads" if arguments.folder or arguments.workload else "all"]
    if unknown := set(sections) - {"all", *SECTIONS}:
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    if min(arguments.scale, arguments.jobs, arguments.repeat, arguments.timeout) <= 0:
        parser.error("--scale, --jobs, --repeat and --timeout must be positive")
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"no such folder: {arguments.folder}")
    arguments.section = [name for name in SECTIONS if name in sections or "all" in sections]
    return arguments


def choose_workloads(harness: Harness, folder: Path, names: list[str] | None) -> list[Workload]:
    found = find_workloads(harness, folder)
    if not found:
        sys.exit(f"{folder} has no program.assoc or program.dl, nor folders that have")
    if unknown := set(names or []) - {workload.name for workload in found}:
        sys.exit(f"no workload {', '.join(sorted(unknown))}; there are {', '.join(each.name for each in found)}")
    return [workload for workload in found if not names or workload.name in names]


def run_on_each(
    name: str, summary: str, run: Callable[[Workload, Report], None], workloads: list[Workload], report: Report
) -> None:
    report.begin(name, summary)
    for workload in workloads:
        with report.trying(workload.name):
            run(workload, report)


def run_section(name: str, harness: Harness, workloads: list[Workload], peers: list[Peer], report: Report) -> None:
    if name in STANDALONE:
        report.begin(name, STANDALONE[name].__doc__ or "")
        with report.trying(name):
            STANDALONE[name](harness, report)
    elif name in ON_WORKLOADS:
        run_on_each(name, ON_WORKLOADS[name].__doc__ or "", ON_WORKLOADS[name], workloads, report)
    else:
        sides: list[Peer | None] = [*peers] or [None]
        for peer in sides:
            title = f"{name} beside {peer.name}" if peer and peer is not sides[0] else name
            summary = on_workloads.against_peer.__doc__ or ""
            run_on_each(title, summary, partial(on_workloads.against_peer, peer), workloads, report)
            report.summarise()


def describe_setting(harness: Harness, peers: list[Peer]) -> dict[str, object]:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return {
        "program": harness.once(harness.associon("--version")).output.strip(),
        "peer": ", ".join(f"{peer.name} {peer.version}" for peer in peers) or "none",
        "processor": model[1] if model else platform.machine(),
        "cores": os.cpu_count(),
        "threads": harness.jobs,
        "scale": harness.scale,
    }


def run_all(arguments: argparse.Namespace, harness: Harness) -> Report:
    workloads = choose_workloads(harness, arguments.folder or BUILT_IN, arguments.workload)
    updated = [] if arguments.workload else [workload for workload in workloads if workload.name in UPDATED]
    peers = [] if arguments.no_peer else find_peers(harness, arguments.peer or PEERS)
    setting = describe_setting(harness, peers)
    print("; ".join(f"{key}: {value}" for key, value in setting.items()))
    report = Report()
    for name in arguments.section:
        run_section(name, harness, updated if name == "updates" and updated else workloads, peers, report)
    if arguments.json:
        record = {**setting, "figures": [asdict(figure) for figure in report.figures], "failures": report.failures}
        arguments.json.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    if arguments.plot and (figures := [figure for figure in report.figures if figure.section == "workloads"]):
        arguments.plot.write_text(plot.draw(figures), encoding="utf-8")
    return report


def main() -> int:
    arguments = parse_arguments()
    build = arguments.build.resolve()
    cache = Path(os.environ.get("ASSOCION_BENCH_CACHE") or build / "bench").resolve()
    cache.mkdir(parents=True, exist_ok=True)
    # Not in the system's temporary folder, which may be in memory and make commits look free.
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=cache) as scratch:
        harness = Harness(
            build, cache, Path(scratch), arguments.scale, arguments.jobs, arguments.repeat, arguments.timeout
        )
        report = run_all(arguments, harness)
    if report.failures:
        print(f"\n{len(report.failures)} failed", file=sys.stderr)
    return 1 if report.failures else 0


if __name__ == "__main__":
    sys.exit(main())
