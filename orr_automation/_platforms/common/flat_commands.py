"""The fewest commands that turn one flat config into another, in an order that is accepted."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

from orr_automation._model.values import Family
from orr_automation._platforms.common import indented
from orr_automation._platforms.common.flat import ROUTER, FlatBgp, line_of
from orr_automation._platforms.common.route_maps import ENTRY
from orr_automation._platforms.common.tree import Tree, Words

Command = tuple[Family | None, str]
_FIRST = ("interface", "peer-group", "inherit peer-session", "remote-as", "activate")


def slot_of(statement: str, valued: re.Pattern[str]) -> str:
    """Of the statements with one slot, a later one replaces an earlier one."""
    words = statement.removeprefix("no ")
    if attached := re.fullmatch(r"(route-map|\w+-list) \S+ (in|out)", words):
        return f"{attached[1]} {attached[2]}"
    return found[0] if (found := valued.match(words)) else words


def rank(statement: str) -> int:
    """A neighbour must be created, and then activated, before anything else is said of it."""
    words = statement.removeprefix("no ")
    return next((n for n, start in enumerate(_FIRST) if words.startswith(start)), len(_FIRST))


def remade(old: FlatBgp, new: FlatBgp) -> set[str]:
    """The neighbours that change their peer group, for which they must be deleted."""
    return {n for n in old.neighbors if n in new.statements and old.group_of(n) != new.group_of(n)}


@dataclass(frozen=True)
class Commands:
    instance: Callable[[Tree], tuple[int, FlatBgp]]
    """A config's AS, and what is under it."""
    valued: re.Pattern[str]
    """The starts of statements that take one value."""
    overwritten: tuple[str, ...]
    """Slots that are not negated first: that would reset the session twice, or delete it."""

    def between(self, old: Tree, new: Tree) -> list[str]:
        """Lists and route maps are made before sessions use them, and deleted after."""
        (old_asn, was), (asn, now) = self.instance(old), self.instance(new)
        apart = (f"router bgp {old_asn}", f"router bgp {asn}")
        before, after = (
            Tree(
                {
                    line: inner
                    for line, inner in tree.items()
                    if line not in apart and line[0] != "!"
                }
            )
            for tree in (old, new)
        )
        early, late = _removals(before, after)
        lines = [*early, *_additions(before, after)]
        if old_asn != asn:
            lines += [f"no router bgp {old_asn}"] * bool(old_asn)
            was = self.instance(Tree())[1]
        if asn and ((bgp := [*self._bgp(was, now)]) or asn != old_asn):
            lines.append(f"router bgp {asn}")
            for family, run in groupby(bgp, key=lambda command: command[0]):
                body = [f"{'  ' if family else ' '}{line}" for _, line in run]
                lines += (
                    [f" {now.headings[family]}", *body, " exit-address-family"] if family else body
                )
            lines.append("exit")
        return [*lines, *late]

    def _bgp(self, old: FlatBgp, new: FlatBgp) -> Iterator[Command]:
        """Sessions depend on the router's settings, and a family's settings on the session's."""
        removals, additions = self._changes(old, new, ROUTER)
        early = [
            each for each in removals if re.search("bestpath|network |best |maximum-p", each[1])
        ]
        late = [each for each in additions if each[1] == "no bgp deterministic-med"]
        yield from early
        yield from (each for each in additions if each not in late)
        again, nothing = remade(old, new), self.instance(Tree())[1]
        yield from ((None, f"no neighbor {n}") for n in old.neighbors if n not in new.statements)
        for name in sorted(filter(None, new.statements), key=lambda name: not new.is_group(name)):
            if name in again:
                yield None, f"no neighbor {name}"
            removed, added = self._changes(nothing if name in again else old, new, name)
            # A statement for a family is taken only while the neighbour is active in it.
            first = [each for each in removed if each[1] == line_of(name, "activate")]
            yield from (*first, *(each for each in reversed(removed) if each not in first), *added)
        gone = (
            name for name in old.statements if old.is_group(name) and name not in new.statements
        )
        yield from ((None, f"no neighbor {name} peer-group") for name in gone)
        yield from (each for each in removals if each not in early)
        yield from late

    def _changes(
        self, old: FlatBgp, new: FlatBgp, name: str
    ) -> tuple[list[Command], list[Command]]:
        removals: list[Command] = []
        additions: list[Command] = []
        said = (None, *old.statements.get(name, ()), *new.statements.get(name, ()))
        for family in dict.fromkeys(said):
            before, after = (
                {slot_of(each, self.valued): each for each in side.own(name, family)}
                for side in (old, new)
            )
            for slot in sorted(before | after, key=rank):
                was, statement = before.get(slot), after.get(slot)
                if was == statement:
                    continue
                is_replaced = statement and slot.startswith(self.overwritten)
                if was and not is_replaced and _undone((was,)) != statement:
                    removals.append((family, line_of(name, _undone((was,)))))
                if statement:
                    additions.append((family, line_of(name, statement)))
        return removals, additions


def _removals(before: Tree, after: Tree) -> tuple[list[str], list[str]]:
    """Those that make room for an entry with the same number, and the others."""
    entries = [found for found in map(ENTRY.fullmatch, after) if found]
    maps, places = {found[1] for found in entries}, {(found[1], found[3]) for found in entries}
    early, late = [], []
    for line in sorted(before.keys() - after.keys(), key=lambda k: (not ENTRY.fullmatch(k), k)):
        entry = ENTRY.fullmatch(line)
        if entry and (entry[1], entry[3]) in places:
            early.append(f"no {line}")
        else:
            whole = entry and entry[1] not in maps and f"no route-map {entry[1]}"
            late.append(whole or indented.negated((line,)))
    return early, list(dict.fromkeys(late))


def _additions(before: Tree, after: Tree) -> Iterator[str]:
    for line in sorted(after, key=lambda line: bool(ENTRY.fullmatch(line))):
        if before.get(line) != after[line]:
            inner = indented.commands(before.at(line), after[line], _undone)
            yield from (line, *(f"{' ' * len(path)}{path[-1]}" for path in inner))
            yield from ["exit"] * bool(after[line] or ENTRY.fullmatch(line))


def _undone(path: Words) -> str:
    return "no description" if path[-1].startswith("description ") else indented.negated(path)
