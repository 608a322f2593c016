"""usage: layers.py

Checks that no folder of the product includes one that includes it, directly or through others.
"""

import graphlib
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("storage", "matcher", "query", "shell", "python")
INCLUDE = re.compile(r'^#include "(.*)"$', re.MULTILINE)


def unit_of(path: Path) -> str:
    """A file's folder. A file at the top of a layer stands for itself, since it ties that layer's folders together."""
    return str(path.with_suffix("") if len(path.parts) == 2 else path.parent)


def main() -> int:
    includes: dict[str, dict[str, str]] = {}
    for file in sorted(file.relative_to(ROOT) for layer in LAYERS for file in (ROOT / layer).rglob("*.[ch]pp")):
        for header in map(Path, INCLUDE.findall((ROOT / file).read_text(encoding="utf-8"))):
            if unit_of(header) != unit_of(file):
                includes.setdefault(unit_of(file), {}).setdefault(unit_of(header), f"{file} includes {header}")
    try:
        graphlib.TopologicalSorter(includes).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        print("layers: these folders include one another")
        for included, including in zip(cycle, cycle[1:]):
            print(f"  {includes[including][included]}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
