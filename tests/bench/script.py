"""Takes apart and rewrites the plain scripts of workloads: loads, statements with no y, and counts."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

TERM = re.compile(r"(?<![\w#])\((\w+), ([^()]*)\)")
STATEMENT = re.compile(r"(?:[^;.{}]|\{[^{}=]*\})+=>[^;.{}]+")


@dataclass(frozen=True)
class Script:
    loads: list[str]
    body: str
    counts: list[str]

    @staticmethod
    def read(path: Path) -> "Script":
        lines = re.sub(r"//.*", "", path.read_text(encoding="utf-8")).splitlines()
        return Script(
            loads=[line for line in lines if line.startswith(".load")],
            body="\n".join(line for line in lines if not line.startswith(".")),
            counts=[line for line in lines if line.startswith(".count")],
        )

    def text(self) -> str:
        return "\n".join([*self.loads, self.body, *self.counts, ""])

    def inputs(self) -> list[str]:
        return [Path(line.split()[1]).stem for line in self.loads]

    def statements(self) -> list[str]:
        return [" ".join(statement.split()) for statement in STATEMENT.findall(self.body)]

    def widths(self) -> dict[str, int]:
        return {name: components.count(",") + 1 for name, components in TERM.findall(self.body)}

    def as_rules(self) -> "Script":
        return replace(self, body=" ".join(f"rule {statement}." for statement in self.statements()))

    def reordered(self, order: Callable[[list[str]], list[str]]) -> "Script":
        """With the parts of each left side in another order."""

        def rewrite(statement: re.Match[str]) -> str:
            left, right = statement[0].split("=>")
            return " " + " and ".join(order(re.split(r"\s+and\s+", left.strip()))) + " =>" + right

        return replace(self, body=STATEMENT.sub(rewrite, self.body))

    def with_reversed(self, relations: Collection[str]) -> "Script":
        def rewrite(term: re.Match[str]) -> str:
            if term[1] not in relations:
                return term[0]
            return "(" + ", ".join([term[1], *reversed(term[2].split(", "))]) + ")"

        return replace(self, body=TERM.sub(rewrite, self.body))

    def right_linear(self) -> "Script | None":
        """The other form of a left-linear closure, if that is all the script is."""
        closure = re.fullmatch(
            r"(\((\w+), (\S+), (\S+)\) => \((\w+), \3, \4\)); \(\5, \3, \4\) and \(\2, \4, (\S+)\) => \(\5, \3, \6\)",
            "; ".join(self.statements()),
        )
        if not closure:
            return None
        return replace(self, body=closure.expand(r"\1; (\2, \3, \4) and (\5, \4, \6) => (\5, \3, \6)."))

    def needs_numbers(self) -> bool:
        return bool(re.search(r"\b\d|[-+*/<]|[^=]>", self.body))
