"""usage: python packages.py [PACKAGE]

Which installed Python packages are there only for the sake of another, and so could go with it? With a PACKAGE, also
shows why that one is installed. Requirements of extras do not count, and those for other platforms do.
"""

import re
import sys
from collections.abc import Iterator
from importlib import metadata

import associon

RULES = """
rule direct: (requires, ?a, ?b) and (installed, ?b) => (uses, ?a, ?b).
rule onward: (uses, ?a, ?b) and (requires, ?b, ?c) and (installed, ?c) => (uses, ?a, ?c).
rule unneeded: (installed, ?p) and non (uses, ?, ?p) => (top, ?p).
rule twice: (top, ?a) and (top, ?b) and ?a != ?b and (uses, ?a, ?p) and (uses, ?b, ?p) => (shared, ?p).
rule alone: (top, ?a) and (uses, ?a, ?p) and non (shared, ?p) => (frees, ?a, ?p).
"""


def normal(requirement: str) -> str:
    """The name that a requirement starts with, in the spelling under which names are compared."""
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def requirements() -> Iterator[tuple[str, str]]:
    for package in metadata.distributions():
        for requirement in package.requires or []:
            if "extra" not in requirement.partition(";")[2]:
                yield normal(package.name), normal(requirement)


def main() -> None:
    with associon.open() as db:
        db.insert("installed", [normal(package.name) for package in metadata.distributions()])
        db.insert("requires", requirements())
        db.run(RULES)

        print("Removing one of these would leave so many others unneeded:")
        freed = db.query("?- (frees, ?top, ?) and ?freed = frees{?top}.")
        for top, packages in sorted(freed, key=lambda row: -len(row[1])):
            print(f"{top:<24} {len(packages):>3}  {', '.join(sorted(packages))}")

        for wanted in map(normal, sys.argv[1:]):
            tops = db.query("?- (top, ?top) and (uses, ?top, $wanted).", wanted=wanted)
            print(f"\n{wanted} is installed for:" if tops else f"\nNothing that is installed needs {wanted}.")
            for (top,) in tops:
                print(db.why("(uses, $top, $wanted)", top=top, wanted=wanted))


if __name__ == "__main__":
    main()
