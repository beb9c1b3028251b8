"""What version 1 made of a router on IOS XR and EOS, to roll its journals back.

A journal holds all the config that orr owned. Loading it replaced what carries orr's mark or is in
the ledger, and so handed the other neighbours back as they were.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.ledger import ADDED, FOUND, MEANT, Ledger, Spelling
from orr_automation._platforms.common.profiles import MARK
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.tree import Tree, Words

_DESCRIPTION = f"description {MARK}"
_SECRET = re.compile(r"(neighbor \S+ )?(password|secret|keychain|ao)\b")


@dataclass(frozen=True)
class Version1:
    key: Callable[[str], str]
    """What a line sets. Lines with one key replace each other."""
    spelling: Spelling
    substitutes: Callable[[Words, Tree, Tree], list[Words]] = lambda *_: []
    """What stands in for a statement of the journal that would displace one of the operator's."""

    def loaded(self, running: Tree, wanted: Tree) -> Tree:
        earlier = Ledger(running).entries
        claims = {self._slot(each): verb for each, verb in earlier.items() if verb != MEANT}
        theirs = self._theirs(running, claims, ())
        ours = Tree.of(s for s in running.walk() if _is_named(s) or self._slot(s) in claims)
        held = {self._slot(each) for each in ours.walk()}
        taken = {self._slot(each): each for each in theirs.walk()}
        fitted = Tree()
        entries: dict[Words, str] = {}
        for statement in wanted.walk():
            if _DESCRIPTION in statement[-1] and self._slot(statement) in taken:
                continue
            is_held = self._slot(statement) in held
            standing_in = [] if is_held else self.substitutes(statement, wanted, theirs)
            fitted.merge(Tree.of(standing_in or [statement]))
            entries |= {statement: MEANT} if standing_in else {}
        for statement in fitted.walk():
            if (other := taken.get(self._slot(statement), statement)) != statement:
                in_the_way = without_secrets(" / ".join(other))
                raise UncheckedError(f"`{in_the_way}` is in the way of `{statement[-1]}`")
            if verb := _claim(statement, fitted, theirs, earlier.get(statement)):
                entries[statement] = verb
        fitted.merge(theirs)
        ledger = Ledger(fitted)
        ledger.entries = entries
        ledger.store(self.spelling)
        return fitted

    def _slot(self, statement: Words) -> Words:
        return (*statement[:-1], self.key(statement[-1]))

    def _theirs(self, block: Tree, claims: dict[Words, str], above: Words) -> Tree:
        """The config as it would be without orr."""
        left = Tree()
        for line, inner in block.items():
            statement = (*above, line)
            rest, verb = self._theirs(inner, claims, statement), claims.get(self._slot(statement))
            if rest or verb == FOUND or not (inner or verb == ADDED or _is_named(statement)):
                left[line] = rest
        return left


def _claim(statement: Words, fitted: Tree, theirs: Tree, earlier: str | None) -> str | None:
    if _is_named(statement):
        return None
    found = theirs.find(*statement)
    if not fitted.at(*statement):
        return earlier or (ADDED if found is None else FOUND)
    return FOUND if found == {} or earlier == FOUND else None


def _is_named(statement: Words) -> bool:
    if statement[0].startswith("router bgp "):
        is_secret = _DESCRIPTION not in statement[-1] and _SECRET.match(statement[-1])
        return any(f" {MARK}" in line for line in statement) and not is_secret
    return bool(re.match(rf"(route-\w+|prefix-set|ip(v6)? prefix-list) {MARK}", statement[0]))
