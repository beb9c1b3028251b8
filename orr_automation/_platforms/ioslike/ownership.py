"""Which lines of a running config are orr's, and the edit that makes them the wanted ones.

Most carry orr's mark in a name. Those that cannot, such as the cluster ID, are listed in a ledger
on the router, which also says whether orr added each or found it there.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import unified_diff
from typing import ClassVar

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.values import family_of
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.ioslike.blocks import Block, Statement, at, starting, tree, walk
from orr_automation._platforms.ioslike.sessions import (
    SECRET,
    Session,
    Settings,
    is_on,
    without_secret,
)

LEDGER = f"{MARK}LEDGER"
ADDED, FOUND, MEANT = "added", "found", "meant"
"""`MEANT` is a line that is not on the router, because others stand in for it there."""
Ledger = dict[Statement, str]
_CONFLICT = "! conflict: "
_DESCRIPTION = f"description {MARK}"


@dataclass(frozen=True)
class Edit:
    commands: list[str]
    diff: str
    """Of the owned part only: a router's own diff has context lines, and those hold passwords."""
    owned: str
    """What `owned` gives afterwards."""


@dataclass(frozen=True)
class _Parts:
    ledger: Ledger
    ours: Block
    theirs: Block
    """The config as it would be without orr. Lines that orr found are in both."""


class Dialect(ABC):
    """A platform's config language."""

    overriding: ClassVar[frozenset[str]]
    """Settings of a neighbour that change what orr predicts, unless orr made them."""
    kept: ClassVar[frozenset[str]]
    """Settings of the operator's that orr's must not hide."""

    @abstractmethod
    def parse(self, text: str) -> Block: ...

    @abstractmethod
    def write(self, config: Block) -> list[str]: ...

    @abstractmethod
    def commands(self, before: Block, after: Block) -> list[str]: ...

    @abstractmethod
    def key(self, line: str) -> str:
        """What a line sets. Lines with one key replace each other."""

    @abstractmethod
    def ledger_block(self, entries: list[str]) -> Block: ...

    @abstractmethod
    def sessions(self, config: Block) -> dict[str, Session]: ...

    @abstractmethod
    def obstacles(self, ours: Block, theirs: Block) -> Iterable[str]:
        """Conflicts other than those of a neighbour's settings."""

    def substitutes(self, wanted: Statement, ours: Block, theirs: Block) -> list[Statement] | None:
        """What stands in for a statement that would displace one of the operator's."""
        return None

    def owned(self, running: str) -> str:
        return self._text(self.parse(running))

    def statements(self, owned: str) -> frozenset[str]:
        config = self.parse(owned)
        leaves = (s for s in walk(config) if not at(config, s) and _DESCRIPTION not in s[-1])
        listed = (f"conflict: {conflict}" for conflict in _listed_conflicts(owned))
        return frozenset((*(" / ".join(s).replace("\n", "; ") for s in leaves), *listed))

    def edit(self, running: str, config: str) -> Edit:
        before, wanted = self.parse(running), self.parse(config)
        parts = self._parts(before)
        fitted, meant = self._fit(wanted, parts)
        ledger = self._claims(fitted, parts) | dict.fromkeys(meant, MEANT)
        entries = sorted(f"{verb} {' / '.join(statement)}" for statement, verb in ledger.items())
        ledger_block = self.ledger_block(entries) if entries else {}
        after = tree((*walk(ledger_block), *walk(fitted), *walk(parts.theirs)))
        conflicts = [*self._clashes(fitted, parts.theirs), *self._conflicts(fitted, parts.theirs)]
        # An earlier `owned` text must load again, even though the router had conflicts then.
        tolerated = _listed_conflicts(config)
        if new := [conflict for conflict in dict.fromkeys(conflicts) if conflict not in tolerated]:
            hint = "orr never changes your own config: change that by hand, or change the intent"
            raise InputError(Problem(conflict, hint=hint) for conflict in new)
        commands, owned = self.commands(before, after), self._text(after)
        old, now = self._sorted(self._text(before)), self._sorted(owned)
        diff = "\n".join(unified_diff(old, now, "running", "candidate", lineterm=""))
        return Edit(commands, (diff or "\n".join(commands)) if commands else "", owned)

    def _text(self, config: Block) -> str:
        parts = self._parts(config)
        statements = dict.fromkeys(walk(parts.ours))
        for meant in (statement for statement, verb in parts.ledger.items() if verb == MEANT):
            substitutes = self.substitutes(meant, parts.ours, parts.theirs)
            if substitutes and all(each in statements for each in substitutes):
                statements = {s: None for s in statements if s not in substitutes} | {meant: None}
        conflicts = sorted(set(self._conflicts(parts.ours, parts.theirs)))
        rows = (*(_CONFLICT + conflict for conflict in conflicts), *self.write(tree(statements)))
        return "".join(f"{row}\n" for row in rows)

    def _sorted(self, owned: str) -> list[str]:
        """The router has an order of its own, which is no part of a change."""
        conflicts = [_CONFLICT + conflict for conflict in _listed_conflicts(owned)]
        return conflicts + self.write(tree(sorted(walk(self.parse(owned)))))

    def _parts(self, config: Block) -> _Parts:
        ledger = _read_ledger(config)
        claims = {
            self._slot(statement): verb for statement, verb in ledger.items() if verb != MEANT
        }

        def theirs(block: Block, above: Statement) -> Block:
            left = {}
            for line, inner in block.items():
                statement = (*above, line)
                rest, verb = theirs(inner, statement), claims.get(self._slot(statement))
                if rest or verb == FOUND or not (inner or verb == ADDED or _named(statement)):
                    left[line] = rest
            return left

        ours = (
            statement
            for statement in walk(config)
            if (_named(statement) and LEDGER not in statement[0].split())
            or self._slot(statement) in claims
        )
        return _Parts(ledger, tree(ours), theirs(config, ()))

    def _fit(self, wanted: Block, parts: _Parts) -> tuple[Block, list[Statement]]:
        held = {self._slot(statement) for statement in walk(parts.ours)}
        taken = {self._slot(statement) for statement in walk(parts.theirs)}
        fitted, meant = [], []
        for statement in walk(wanted):
            if _DESCRIPTION in statement[-1] and self._slot(statement) in taken:
                continue
            ours = self._slot(statement) in held
            substitutes = None if ours else self.substitutes(statement, wanted, parts.theirs)
            fitted += substitutes or [statement]
            meant += [statement] if substitutes else []
        return tree(fitted), meant

    def _claims(self, fitted: Block, parts: _Parts) -> Ledger:
        ledger = {}
        for statement in (each for each in walk(fitted) if not _named(each)):
            theirs, earlier = at(parts.theirs, statement), parts.ledger.get(statement)
            if not at(fitted, statement):
                ledger[statement] = earlier or (ADDED if theirs is None else FOUND)
            elif theirs == {} or earlier == FOUND:
                # Otherwise a block goes when orr's last line in it goes.
                ledger[statement] = FOUND
        return ledger

    def _slot(self, statement: Statement) -> Statement:
        return (*statement[:-1], self.key(statement[-1]))

    def _clashes(self, fitted: Block, theirs: Block) -> Iterator[str]:
        taken = {self._slot(statement): statement for statement in walk(theirs)}
        for statement in walk(fitted):
            if (other := taken.get(self._slot(statement), statement)) != statement:
                yield f"`{' / '.join(other)}` is in the way of `{statement[-1]}`"

    def _conflicts(self, ours: Block, theirs: Block) -> Iterator[str]:
        if not ours:
            return
        for rest in starting(theirs, "router bgp").keys() - starting(ours, "router bgp").keys():
            if " " not in rest and starting(ours, "router bgp"):
                yield f"the router is in AS {rest}"
                return
        for statement in walk(theirs):
            if any(MARK in line for line in statement) and _is_secret(statement):
                where = " / ".join(map(without_secret, statement))
                yield f"`{where}` belongs on the neighbours: orr's groups come and go"
        yield from self.obstacles(ours, theirs)
        both = tree((*walk(ours), *walk(theirs)))
        yield from self._overridden(*map(self.sessions, (ours, theirs, both)))
        yield from _unweighted(self.sessions(ours), self.sessions(theirs))

    def _overridden(self, *layers: Mapping[str, Session]) -> Iterator[str]:
        for address in (address for address, session in layers[0].items() if session.asn):
            family = family_of(address)
            ours, theirs, both = (each.get(address, Session()).settings(family) for each in layers)
            if family in layers[0][address].families.keys() - layers[2][address].families.keys():
                yield f"neighbor {address}: {family} is switched off"
            for key, line in theirs.items():
                if key in ours and line != ours[key] and key in self.kept:
                    yield f"neighbor {address}: `{ours[key]}` would displace `{line}`"
                elif key in self.overriding and _in_force(both, key) != _in_force(ours, key):
                    yield f"neighbor {address}: `{both[key]}` overrides the intent"


def _in_force(settings: Settings, key: str) -> str | None:
    return settings[key] if is_on(settings, key) else None


def _unweighted(ours: Mapping[str, Session], theirs: Mapping[str, Session]) -> Iterator[str]:
    """`prefer_external` holds only if exactly the eBGP neighbours have orr's weight."""
    weighted = {a for a, s in ours.items() if not s.asn and "weight" in s.settings(family_of(a))}
    if not weighted:
        return
    inside = {session.asn for session in ours.values()} | {None}
    external = {a for a, s in theirs.items() if s.asn not in inside and family_of(a) in s.families}
    for address in sorted(external - weighted):
        yield f"neighbor {address} is not among the `peers`, so `prefer_external` misses it"
    for address in sorted(weighted - external):
        yield f"neighbor {address} is among the `peers`, but is no eBGP neighbour on the router"


def _named(statement: Statement) -> bool:
    if statement[0].startswith("router bgp "):
        return any(f" {MARK}" in line for line in statement) and not _is_secret(statement)
    return bool(re.match(rf"(route-\w+|prefix-set|ip(v6)? prefix-list) {MARK}", statement[0]))


def _is_secret(statement: Statement) -> bool:
    return _DESCRIPTION not in statement[-1] and bool(
        SECRET.match(re.sub(r"^neighbor \S+ ", "", statement[-1]))
    )


def _read_ledger(config: Block) -> Ledger:
    blocks = (inner for line, inner in config.items() if LEDGER in line.split())
    text = "\n".join(line for block in blocks for line in block)
    entries = re.findall(rf"^(?:#|description) ({ADDED}|{FOUND}|{MEANT}) (.+)$", text, re.M)
    return {tuple(path.split(" / ")): verb for verb, path in entries}


def _listed_conflicts(owned: str) -> list[str]:
    return re.findall(f"^{_CONFLICT}(.+)$", owned, re.M)
