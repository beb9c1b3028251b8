"""Settings with inheritance resolved, and an account of the statements that nothing has read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

from orr_automation._model.discovered import Unread
from orr_automation._model.values import Family
from orr_automation._model.wording import listing
from orr_automation._platforms.common.secrets import without_secrets

_NEGATION = re.compile(r"(?:no|default) (.*)")


class Level:
    """The statements of one neighbour, group or instance, each as one line without its heading."""

    def __init__(self, lines: Iterable[str] = ()) -> None:
        self.lines = tuple(lines)
        self.matching = cache(self._matching)  # a group is asked once for all its members

    def _matching(self, pattern: str) -> list[tuple[str, re.Match[str] | None]]:
        """The lines that fit, and without a match those that negate one that would."""
        fits = re.compile(pattern).fullmatch
        return [
            (line, found)
            for line in self.lines
            if (found := fits(line)) or ((no := _NEGATION.fullmatch(line)) and fits(no[1]))
        ]


class Settings:
    """Levels from the most specific to the least. The first to have a statement decides.

    Each pattern must fit a whole line, so a statement with a word too many stays unread.
    """

    def __init__(self, *levels: Level) -> None:
        self.levels = levels
        self._read: set[str] = set()

    def every(self, pattern: str) -> list[re.Match[str]]:
        """All the lines that fit, of the first level that has one or negates it."""
        fitting = [found for level in self.levels if (found := level.matching(pattern))]
        self._read.update(line for found in fitting for line, _ in found)
        return [match for _, match in fitting[0] if match] if fitting else []

    def find(self, pattern: str) -> re.Match[str] | None:
        return next(iter(self.every(pattern)), None)

    def has(self, pattern: str) -> bool:
        return bool(self.every(pattern))

    def value(self, pattern: str) -> str | None:
        """The first group of the pattern."""
        return found[1] if (found := self.find(pattern)) else None

    def said(self, pattern: str) -> str | None:
        """The line that decides, even if it is a negation."""
        self.every(pattern)
        return next((line for level in self.levels for line, _ in level.matching(pattern)), None)

    def unread(self, harmless: str) -> Iterator[str]:
        """What nothing has asked for, and the platform's pattern does not know to be harmless."""
        for level in self.levels:
            known = self._read | {line for line, found in level.matching(harmless) if found}
            yield from (line for line in level.lines if line not in known)


def statement_of(unread: str) -> str:
    """The text of an `Unread` without the neighbours that have it."""
    return unread.partition(" (neighbor ")[0]


class Unmodelled:
    """Gathers `Unread` statements, one for all the neighbours and families that share it."""

    def __init__(self) -> None:
        self._scopes: dict[Unread, dict[tuple[str | None, Family | None], None]] = defaultdict(dict)
        self._outbound: set[Unread] = set()
        self._of_neighbor: dict[str | None, list[tuple[Unread, Family | None]]] = defaultdict(list)

    def add(
        self,
        text: str,
        family: Family | None = None,
        neighbor: str | None = None,
        *,
        outbound: bool = False,
        prefixes: Iterable[str] = (),
        originates: bool = False,
    ) -> None:
        """`outbound` says that it can only change what `neighbor` is sent."""
        key = Unread(without_secrets(text), prefixes=tuple(prefixes), originates=originates)
        first = key not in self._scopes
        self._scopes[key][neighbor, family] = None
        self._of_neighbor[neighbor].append((key, family))
        if not (outbound and neighbor):
            self._outbound.discard(key)
        elif first:
            self._outbound.add(key)

    def repeat(self, first: str, neighbor: str) -> None:
        """This neighbour has all that the first one has."""
        for key, family in self._of_neighbor.get(first, ()):
            self._scopes[key][neighbor, family] = None

    def __iter__(self) -> Iterator[Unread]:
        for key, scopes in self._scopes.items():
            neighbors = tuple(dict.fromkeys(address for address, _ in scopes if address))
            families = tuple(dict.fromkeys(family for _, family in scopes if family))
            yield Unread(
                f"{key.text} (neighbor {listing(neighbors)})" if neighbors else key.text,
                families if all(family for _, family in scopes) else (),
                key.prefixes,
                neighbors if key in self._outbound else (),
                key.originates,
            )
