"""The facts of the workloads in workloads/. Their `expected` sizes hold at scale 1."""

import random
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

Row = tuple[object, ...]
Facts = dict[str, Iterable[Row]]


class Dice:
    """Uses only random(), the one sequence that Python keeps the same in every version."""

    def __init__(self, seed: int = 1) -> None:
        self.fraction = random.Random(seed).random

    def below(self, bound: int) -> int:
        return int(self.fraction() * bound)

    def permutation(self, size: int) -> list[int]:
        return sorted(range(size), key=lambda _: self.fraction())


def scaled(size: int, scale: float) -> int:
    return max(4, round(size * scale))


def write_rows(path: Path, rows: Iterable[Row], separator: str = "\t") -> None:
    with path.open("w", encoding="utf-8") as out:
        out.writelines(separator.join(map(str, row)) + "\n" for row in rows)


def grid_closure(scale: float) -> Facts:
    """A mesh of triangles, in which a node reaches all that lies below and to the right: large, dense sets."""
    side = scaled(80, scale**0.25)
    steps = ((0, 1), (1, 0), (1, 1))
    return {
        "edge": (
            (row * side + column, (row + down) * side + column + right)
            for row in range(side)
            for column in range(side)
            for down, right in steps
            if row + down < side and column + right < side
        )
    }


def road_closure(scale: float) -> Facts:
    """Long one-way roads with a few forks, numbered at random: many rounds, sparse sets."""
    dice = Dice()
    nodes, road = scaled(28_000, scale), 800
    number = dice.permutation(nodes)

    def edges() -> Iterator[Row]:
        for node in range(nodes):
            for _ in range(2 if dice.fraction() < 0.3 else 1):
                onward = node + 1 + dice.below(3)
                if onward < nodes and onward // road == node // road:
                    yield number[node], number[onward]

    return {"edge": edges()}


def same_generation(scale: float) -> Facts:
    """Layers in which each node has four parents."""
    dice = Dice()
    width, layers = scaled(600, scale**0.5), 12
    return {
        "edge": (
            ((node // width - 1) * width + dice.below(width), node)
            for node in range(width, width * layers)
            for _ in range(4)
        )
    }


def four_cliques(scale: float) -> Facts:
    """Communities in which half of all pairs are friends, and a few friendships between them."""
    dice = Dice()
    size = 150
    nodes = size * max(1, round(55 * scale))
    number = dice.permutation(nodes)

    def edges() -> Iterator[Row]:
        for node in range(nodes):
            near = [other for other in range(node - node % size, node) if dice.fraction() < 0.5]
            for other in near + [dice.below(nodes) for _ in range(2)]:
                if other != node:
                    yield tuple(sorted((number[node], number[other])))

    return {"edge": edges()}


def andersen(scale: float) -> Facts:
    """Pointer statements, mostly within a module; a few assignments take a value from an earlier one."""
    dice = Dice()
    module, modules = 400, scaled(160, scale)

    def local(count: int) -> list[Row]:
        return [
            (base + dice.below(module), base + dice.below(module))
            for base in range(0, module * modules, module)
            for _ in range(count)
        ]

    imports = [
        (index * module + dice.below(module), dice.below(index * module)) for index in range(1, modules) if index % 2
    ]
    return {"address": local(140), "assign": [*local(320), *imports], "load": local(70), "store": local(50)}


def wide_tuples(scale: float) -> Facts:
    """Sales of eight columns. Every sum stays within 32 bits."""
    below = Dice().below
    sales, items = scaled(1_000_000, scale), 5000
    buyers = scaled(100_000, scale)
    return {
        "product": ((item, below(40), 50 + below(400)) for item in range(items)),
        "sale": (
            (sale, below(buyers), below(items), below(50), below(365), 1 + below(20), 100 + below(900), below(30))
            for sale in range(sales)
        ),
    }


def deep_recursion(scale: float) -> Facts:
    """Two automata walk one long path, so that a round adds two associons."""
    dice = Dice()
    path, states = dice.permutation(scaled(400_000, scale)), dice.permutation(1000)
    return {"start": [(path[0], 0), (path[0], 1)], "next": zip(path, path[1:]), "turn": enumerate(states)}


GENERATORS: dict[str, Callable[[float], Facts]] = {
    "grid-closure": grid_closure,
    "road-closure": road_closure,
    "same-generation": same_generation,
    "four-cliques": four_cliques,
    "andersen": andersen,
    "wide-tuples": wide_tuples,
    "deep-recursion": deep_recursion,
}
