"""Why an associon holds."""

import html
import json
from collections.abc import Iterator
from dataclasses import dataclass, field

# Browsers flatten what is nested much deeper.
_DEEPEST_DRAWN = 200
_DEEPEST_OPEN = 4
_DEEPEST_INDENT = 40


@dataclass(eq=False, repr=False)
class Proof:
    """A step of a proof, with the steps below it. It is false if the term does not hold.

    `kind` is "derived" (by `rule`, from `premises`), "stored", "absent" (a `non` term), "condition", "superseded" (by
    a better value), "omitted" (further premises of an aggregate) or "missing" (the term does not hold). An associon
    that is needed twice is one object in both places.
    """

    kind: str
    text: str
    rule: str | None = None
    premises: list["Proof"] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.kind != "missing"

    def walk(self) -> Iterator["Proof"]:
        """Each step once, this one first."""
        return (step for step, _, again in self._visits() if not again)

    def __repr__(self) -> str:
        lines = []
        for step, depth, again in self._visits():
            indent = "  " * depth if depth <= _DEEPEST_INDENT else f"{'  ' * _DEEPEST_INDENT}[{depth}] "
            lines.append(f"{indent}{step.text}  {step._remark(again)}".rstrip())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        parts, opened = [], 0
        for step, depth, again in self._visits():
            closing = max(opened - depth, 0)
            opened -= closing
            label = f"<code>{html.escape(step.text)}</code> <small>{html.escape(step._remark(again))}</small>"
            margin = f' style="margin-left: {1.5 if depth else 0}em"'
            if step.premises and not again and depth < _DEEPEST_DRAWN:
                opened += 1
                item = f"<details{' open' if depth < _DEEPEST_OPEN else ''}{margin}><summary>{label}</summary>"
            else:
                item = f"<div{margin}>{label}</div>"
            parts.append("</details>" * closing + item)
        return "".join(parts) + "</details>" * opened

    def _visits(self) -> Iterator[tuple["Proof", int, bool]]:
        """Step, depth, and whether it came before. A proof can be deeper than Python's stack."""
        seen: set[Proof] = set()
        pending = [(self, 0)]
        while pending:
            step, depth = pending.pop()
            yield step, depth, step in seen
            if step not in seen:
                seen.add(step)
                pending += [(premise, depth + 1) for premise in reversed(step.premises)]

    def _remark(self, again: bool) -> str:
        if again and self.premises:
            return "see above"
        if self.kind == "derived":
            return f"by {self.rule}"
        return {"stored": "stored", "superseded": "superseded", "missing": "does not hold"}.get(self.kind, "")


def parse_proof(term: str, report: str) -> Proof:
    """The first proof in the output of `.why --json`."""
    records = json.loads(report.partition("\n")[0])["steps"]
    steps = [Proof(record["kind"], record["text"], record.get("rule")) for record in records]
    for step, record in zip(steps, records, strict=True):
        step.premises = [steps[index] for index in record["premises"]]
    return steps[0] if steps else Proof("missing", term)
