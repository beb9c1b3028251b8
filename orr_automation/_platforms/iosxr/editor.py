"""Give one neighbour a statement, or take one away, whatever it inherits."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

from orr_automation._model.speaker import Neighbor
from orr_automation._platforms.common.ledger import FOUND, Ledger
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.iosxr.inheritance import HEADINGS, Bgp


class Editor:
    """A pattern fits a whole statement, with or without the word that switches it off."""

    def __init__(self, config: Tree, ledger: Ledger) -> None:
        self.bgp, self.ledger = Bgp(config), ledger

    def neighbor(self, address: str) -> Tree:
        return self.bgp.tree.add(f"neighbor {address}")

    def put(self, block: Tree, pattern: str, *lines: str) -> None:
        """Make these the only lines of a block that fit."""
        for line in [*filter(_fits(pattern), block)]:
            if line not in lines:
                del block[line]
        for line in lines:
            block.add(line)

    def in_force(self, blocks: list[Tree], pattern: str) -> str | None:
        return next((line for block in blocks for line in filter(_fits(pattern), block)), None)

    def of_session(self, address: str, pattern: str, line: str | None, off: str = "") -> None:
        """Without a line, `off` overrides what it would inherit."""
        own, *groups = self.bgp.session(self.neighbor(address))
        self.put(own, pattern, *_needed(self.in_force(groups, pattern), line, off))

    def of_family(
        self, address: str, heading: str, pattern: str, line: str | None, off: str = ""
    ) -> None:
        """Without `off`, an inherited statement moves from its group to the other members."""
        neighbor = self.neighbor(address)
        inherited = self.in_force(self.bgp.family(neighbor, heading)[1:], pattern)
        while inherited and not (line or off):
            self._disinherit(neighbor, heading, inherited)
            inherited = self.in_force(self.bgp.family(neighbor, heading)[1:], pattern)
        lines = _needed(inherited, line, off)
        if lines or self.in_force([neighbor.at(heading)], pattern):
            self._edit(address, heading, lambda block: self.put(block, pattern, *lines))

    def of_end(self, end: Neighbor, pattern: str, line: str | None, off: str = "") -> None:
        self.of_family(end.address, HEADINGS[end.family], pattern, line, off)

    def switch(self, end: Neighbor, words: str, on: bool) -> None:
        self.of_end(end, words, words if on else None, f"{words} inheritance-disable")

    @cached_property
    def heirs(self) -> dict[int, list[tuple[str, str]]]:
        """The neighbours and families that inherit from each block, by the block's `id`."""
        found = defaultdict(list)
        for address, neighbor in self.bgp.neighbors().items():
            for heading in self.bgp.carried(neighbor):
                for block in self.bgp.family(neighbor, heading)[1:]:
                    found[id(block)].append((address, heading))
        return found

    def _edit(self, address: str, heading: str, change: Callable[[Tree], None]) -> None:
        """A block that only a statement needs comes and goes with it."""
        neighbor = self.neighbor(address)
        place: Words = (self.bgp.heading, f"neighbor {address}", heading)
        is_spare = self.bgp.inherits(neighbor, heading)
        if is_spare and neighbor.get(heading) == {}:
            self.ledger.entries[place] = FOUND
        change(neighbor.add(heading))
        if is_spare and not neighbor[heading] and not self.ledger.entries.pop(place, None):
            del neighbor[heading]

    def _disinherit(self, neighbor: Tree, heading: str, line: str) -> None:
        own, *groups = self.bgp.family(neighbor, heading)
        group = next(each for each in groups if line in each)
        if plain := self._rendered_without(own, group, heading, line):
            self.put(own, r"use af-group \S+", f"use af-group {plain}")
            return
        kind = rf"{line.split()[0]} .+"
        others = [
            (address, its)
            for address, its in self.heirs[id(group)]
            if (other := self.neighbor(address)) is not neighbor
            and self.in_force(self.bgp.family(other, its), kind) == line
        ]
        del group[line]
        for address, its in others:
            self._edit(address, its, lambda block: self.put(block, kind, line))

    def _rendered_without(self, own: Tree, group: Tree, heading: str, line: str) -> str | None:
        """One of orr's af-groups that is the neighbour's but for this line."""
        names = {
            rest.split()[0]: each
            for rest, each in self.bgp.tree.starting("af-group").items()
            if rest.endswith(heading) and rest.startswith(MARK)
        }
        if not any(names.get(name) is group for name in own.starting("use af-group")):
            return None
        return next(
            (name for name, each in names.items() if each.keys() == group.keys() - {line}), None
        )


def _fits(pattern: str) -> Callable[[str], object]:
    return re.compile(f"(?:{pattern})(?: (?:inheritance-)?disable)?").fullmatch


def _needed(inherited: str | None, line: str | None, off: str) -> tuple[str, ...]:
    if line:
        return () if inherited == line else (line,)
    return (off,) if inherited and off and inherited != off else ()
