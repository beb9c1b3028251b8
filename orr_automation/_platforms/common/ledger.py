"""The lines that orr added and that cannot carry its mark. The config holds their list.

Each entry is a verb and a statement. `added` lines go when nothing needs them, and `found` ones
stay. `meant` is from version 1: a line that is not on the router, because others stand in for it.
"""

import re
from collections.abc import Callable

from orr_automation._platforms.common.profiles import EXTERNAL_WEIGHT, MARK
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import Difference

LEDGER = f"{MARK}LEDGER"
ADDED, FOUND, MEANT = "added", "found", "meant"
Spelling = Callable[[list[str]], Tree]
"""The config that holds these entries."""


class Ledger:
    def __init__(self, config: Tree) -> None:
        self.config = config
        blocks = (inner for line, inner in config.items() if is_ledger(line))
        text = "\n".join(line for block in blocks for line in block)
        listed = re.findall(rf"^(?:#|description) ({ADDED}|{FOUND}|{MEANT}) (.+)$", text, re.M)
        self.entries: dict[Words, str] = {tuple(path.split(" / ")): verb for verb, path in listed}
        self._stored = dict(self.entries)

    def added(self) -> list[Words]:
        return [statement for statement, verb in self.entries.items() if verb == ADDED]

    def add(self, *statement: str) -> None:
        """An empty block that it goes into is noted, so that the block outlasts it."""
        if self.config.has(*statement):
            return
        for size in range(2, len(statement)):
            if self.config.find(*statement[:size]) == {}:
                self.entries.setdefault(statement[:size], FOUND)
        self.config.add(*statement)
        self.entries[statement] = ADDED

    def withdraw(self, statement: Words) -> None:
        """Remove a line if orr added it, with the blocks that were made for it."""
        if self.entries.get(statement) != ADDED:
            return
        while len(statement) > 1 and not self.config.at(*statement):
            if self.entries.pop(statement, None) == FOUND:
                return
            self.config.at(*statement[:-1]).pop(statement[-1], None)
            statement = statement[:-1]

    def store(self, spelling: Spelling) -> None:
        if self.entries == self._stored:
            return
        for line in [*filter(is_ledger, self.config)]:
            del self.config[line]
        if entries := sorted(f"{verb} {' / '.join(each)}" for each, verb in self.entries.items()):
            self.config.merge(spelling(entries))
        self._stored = dict(self.entries)

    def forget_what_is_gone(self) -> None:
        self.entries = {
            statement: verb
            for statement, verb in self.entries.items()
            if verb == MEANT or self.config.has(*statement)
        }


def as_route_map(entries: list[str]) -> Tree:
    numbered = enumerate(entries, 1)
    return Tree.of((f"route-map {LEDGER} deny {n}", f"description {each}") for n, each in numbered)


def is_ledger(line: str) -> bool:
    return LEDGER in line.split()


def spares(difference: Difference, config: Tree) -> bool:
    """Weights on eBGP neighbours are the operator's, unless orr added them."""
    return difference.setting == "prefer_external" and not any(
        statement[-1].endswith(f"weight {EXTERNAL_WEIGHT}") for statement in Ledger(config).added()
    )
