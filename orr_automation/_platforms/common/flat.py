"""BGP config that says `neighbor X ...` on each line, as FRR, EOS and IOS do."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from ipaddress import ip_address

from orr_automation._model.values import Family
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree

ROUTER = ""
"""Stands for a neighbour, to hold the statements that name none."""
_NEIGHBOR = re.compile(r"(no |default )?neighbor (\S+) (.+)")
_JOINS = re.compile(r"(?:interface (?:v6only )?)?peer[- ]group(?: (\S+))?")
_NEGATION = re.compile(r"^(no |default )?")


class FlatBgp:
    """What is under `router bgp`, by neighbour or peer group, and by address family.

    A statement is a line without `neighbor X`. The family `None` is above all address families.
    `family_of` takes what follows `address-family`, and gives none for a block to pass over.
    Edits go through to the tree.
    """

    def __init__(self, bgp: Tree, family_of: Callable[[str], Family | None]) -> None:
        self.tree = bgp
        self.headings: dict[Family, str] = {}
        self.statements: dict[str, dict[Family | None, dict[str, str]]] = {ROUTER: {}}
        """Each with its line."""
        self._levels: dict[tuple[str, Family | None], Level] = {}
        for line, inner in bgp.items():
            if not line.startswith("address-family "):
                self._index(None, line)
            elif family := family_of(line.removeprefix("address-family ")):
                self.headings.setdefault(family, line)
                for each in inner:
                    self._index(family, each)

    @property
    def neighbors(self) -> list[str]:
        """Addresses in their usual form, and the names of interfaces."""
        return [name for name in self.statements if name and not self.is_group(name)]

    def is_group(self, name: str) -> bool:
        return not {"peer-group", "peer group"}.isdisjoint(self.own(name))

    def group_of(self, name: str, family: Family | None = None) -> str | None:
        said = (*self.own(name, family), *self.own(name)) if name else ()
        return next((found[1] for found in map(_JOINS.fullmatch, said) if found), None)

    def members(self) -> dict[str, list[str]]:
        """By peer group."""
        found = defaultdict(list)
        for name in self.neighbors:
            if group := self.group_of(name):
                found[group].append(name)
        return found

    def own(self, name: str, family: Family | None = None) -> dict[str, str]:
        return self.statements.get(name, {}).get(family, {})

    def level(self, name: str, family: Family | None = None) -> Level:
        if (name, family) not in self._levels:
            self._levels[name, family] = Level(self.own(name, family))
        return self._levels[name, family]

    def levels(self, name: str, family: Family | None = None) -> list[Level]:
        """Its own in the family and above it, then its peer group's."""
        names = (name, group) if (group := self.group_of(name, family)) else (name,)
        return [self.level(each, at) for each in names for at in dict.fromkeys((family, None))]

    def settings(self, name: str, family: Family | None = None) -> Settings:
        return Settings(*self.levels(name, family))

    def put(self, name: str, family: Family | None, pattern: str, *statements: str) -> None:
        """Make these the only ones of its own that fit a pattern, or that negate such a one."""
        own = self.own(name, family)
        for statement in [each for each in own if each not in statements]:
            if re.fullmatch(pattern, _NEGATION.sub("", statement)):
                self._block(family).pop(own.pop(statement), None)
        for statement in statements:
            if statement not in own:
                self._block(family).add(line := line_of(name, statement))
                self._index(family, line)
        self._levels.pop((name, family), None)

    def remove(self, names: Iterable[str]) -> None:
        """Delete neighbours, in every family."""
        gone = set(names)
        families = (inner for line, inner in self.tree.items() if self._is_family(line))
        for block in (self.tree, *families):
            for line in [line for line in block if split(line)[0] in gone]:
                del block[line]
        self._levels.clear()
        for name in gone:
            self.statements.pop(name, None)

    def _is_family(self, line: str) -> bool:
        return line.startswith("address-family ") and " vrf " not in line

    def _block(self, family: Family | None) -> Tree:
        """To write in a family that the config lacks, first give it one of `headings`."""
        return self.tree.add(self.headings[family]) if family else self.tree

    def _index(self, family: Family | None, line: str) -> None:
        name, statement = split(line)
        self.statements.setdefault(name, {}).setdefault(family, {})[statement] = line


def line_of(name: str, statement: str) -> str:
    return _NEGATION.sub(lambda no: f"{no[0]}neighbor {name} ", statement) if name else statement


def as_address(name: str) -> str | None:
    """In its usual form; none for the name of an interface or a group."""
    with suppress(ValueError):
        return None if "%" in name else str(ip_address(name))
    return None


def split(line: str) -> tuple[str, str]:
    if not (found := _NEIGHBOR.fullmatch(line)):
        return ROUTER, line
    name = (":" in found[2] and as_address(found[2])) or found[2]
    return name, f"{found[1] or ''}{found[3]}"
