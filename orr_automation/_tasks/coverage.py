"""Which prefixes are read from the routers: all, listed ones, or a sample."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from ipaddress import ip_network
from itertools import chain, zip_longest

import numpy as np

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.wording import counted


@dataclass(frozen=True)
class Coverage:
    prefixes: tuple[str, ...] | None = None
    """None means whole tables."""
    population: RouteTable | None = None
    """What a sample was drawn from."""
    fleeting: frozenset[str] = frozenset()
    """Read only because a gateway held them a moment ago, so they may be gone by now."""
    among: int | None = None
    """For a sample without a `population`: how many paths the fullest session brings."""

    def __str__(self) -> str:
        if self.prefixes is None:
            return "whole tables"
        if self.among is not None:
            return f"a sample of {len(self.prefixes):,} of {self.among:,} or more prefixes"
        if self.population is None:
            return f"{counted(len(self.prefixes), 'prefix')}, as listed"
        drawn = sum(prefix in self.population.index for prefix in self.prefixes)
        if drawn == len(self.population):
            return f"the {counted(drawn, 'prefix')} of the routes"
        return f"a sample of {drawn:,} of {counted(len(self.population), 'prefix')}"

    def vanished(self, snapshot: Snapshot) -> frozenset[str]:
        if not self.fleeting:
            return self.fleeting
        held = (path.prefix for state in snapshot.routers.values() for path in state.paths)
        return self.fleeting.difference(held)


def listed(prefixes: Iterable[str]) -> tuple[str, ...]:
    """Canonical text. Prefixes go into router commands, so nothing else may pass."""
    good, problems = [], []
    for text in [prefixes] if isinstance(prefixes, str) else prefixes:
        try:
            good.append(str(ip_network(text.strip().replace("%", "?"))))
        except ValueError:
            problems.append(Problem(f"{text!r} is not a prefix", hint="such as 203.0.113.0/24"))
    if problems:
        raise InputError(problems)
    return tuple(dict.fromkeys(good))


def sampled(table: RouteTable, size: int, besides: Iterable[str] = ()) -> tuple[str, ...]:
    """One prefix of each gateway while there is room, then any; the same for the same table."""
    rng = random.Random(0)
    _, rows = np.unique(table.gateway, return_index=True)
    firsts = (np.searchsorted(table.offsets, rows, side="right") - 1).tolist()
    others = rng.sample(range(len(table)), min(size, len(table)))
    chosen = list(dict.fromkeys((*firsts, *others)))[:size]
    drawn = (table.prefixes[index] for index in sorted(chosen))
    return tuple(dict.fromkeys((*drawn, *sorted(besides))))


def spread(found: Iterable[Sequence[str]], size: int) -> tuple[str, ...]:
    """Equally many from each router and IP version, as far as they go."""
    rng = random.Random(0)
    lists = [sorted(p for p in set(each) if (":" in p) == six) for each in found for six in (0, 1)]
    drawn = zip_longest(*(rng.sample(each, min(size, len(each))) for each in lists))
    return tuple(sorted(list(dict.fromkeys(filter(None, chain(*drawn))))[:size]))
