"""The exits and next hops in use against the predicted ones, a class of prefixes at a time."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.checks.stability import MULTIPLE_OUTCOMES, OSCILLATION, UNDECIDED
from orr_automation._analysis.prediction import NONE, Prediction
from orr_automation._analysis.validation.causes import Diagnosis
from orr_automation._analysis.validation.observation import (
    Kind,
    Observation,
    Prefixes,
    Rib,
    classes,
    family_of_key,
    fingerprints,
    members,
)
from orr_automation._model.findings import Code
from orr_automation._model.routes import Route, RouteTable, nlri_of
from orr_automation._model.values import VPN_FAMILIES
from orr_automation._model.wording import listing
from orr_automation._reference.propagation import Outcome
from orr_automation._reference.stability import Verdict

MOST_DIAGNOSED = 300
"""Once this many classes are wrong, the rest are counted without a search for their cause."""
_UNJUDGED = -2


@dataclass(frozen=True)
class Mismatch:
    router: str
    prefix: str
    expected: str | None
    observed: str | None
    extra_cost: float
    cause: str | None
    expected_hops: tuple[str, ...] = ()
    """With `observed_hops`, only where the exit is right."""
    observed_hops: tuple[str, ...] = ()

    def __str__(self) -> str:
        where = f"{self.router} {self.prefix}"
        if self.expected == self.observed:
            hops = f"{listing(self.expected_hops)}, observed {listing(self.observed_hops)}"
            return f"{where}: leaves by {self.expected}, but expected the next hop {hops}"
        cost = f", extra cost {self.extra_cost:.0f}" if isfinite(self.extra_cost) else ""
        expected, observed = self.expected or "no route", self.observed or "no route"
        return f"{where}: expected {expected}, observed {observed}{cost}"


@dataclass(frozen=True)
class Alike:
    """Prefixes of one class for which a router holds the same."""

    example: Mismatch
    prefixes: NDArray[np.int64]


class Exits:
    """`add` each router's table, then ask for the `mismatches`."""

    def __init__(
        self, prediction: Prediction, seen: Observation, judged: Collection[str], others: bool
    ) -> None:
        """With `others`, a prefix that is not among the routes must be nowhere."""
        self._prediction, self._seen, self._judged, self._others = prediction, seen, judged, others
        table = prediction.table
        self.prefixes = Prefixes(list(table.index) if table.vpns else table.prefixes)
        self.unsettled: dict[Code, list[int]] = defaultdict(list)
        self._solution = lru_cache(64)(prediction.solution)
        self._columns = {name: i for i, name in enumerate(prediction.routers)}
        self._hop_sets: dict[tuple[str, ...], int] = {(): 0}
        self._class_of = prediction.class_of.copy()
        self._outcomes: dict[int, Outcome] = {}
        self._exit, self._hops, stable = self._predicted()
        if not stable.all():
            self._settle(np.flatnonzero(~stable[self._class_of]))
        self._suspects: list[Alike] = []

    @property
    def judged(self) -> int:
        """How many prefixes."""
        extra = len(self.prefixes) - len(self._class_of) if self._others else 0
        return int(np.sum(self._class_of != _UNJUDGED)) + extra

    def add(self, rib: Rib) -> None:
        router, column, known = rib.router, self._columns[rib.router], len(self._class_of)
        extra = np.full(len(self.prefixes) - known, NONE if self._others else _UNJUDGED)
        class_of = np.concatenate((self._class_of, extra))
        # The class NONE is the matrices' last row, which has no exits.
        row = np.maximum(class_of, NONE)
        exit_, hops = self._exit[row, column], self._hops[row, column]
        uses = rib.rows(kind.valid and (kind.best or kind.multipath) for kind in rib.kinds)
        use = fingerprints(len(class_of), rib.prefix[uses], rib.kind[uses])
        firsts, case = classes(exit_, hops, use)
        used: dict[int, list[Kind]] = defaultdict(list)
        for place in np.flatnonzero(uses & np.isin(rib.prefix, firsts)).tolist():
            used[int(rib.prefix[place])].append(rib.kinds[rib.kind[place]])
        names, hop_sets = (*self._prediction.routers, None), list(self._hop_sets)
        differences = [
            self._difference(router, names[exit_[first]], hop_sets[hops[first]], used[first])
            for first in firsts.tolist()
        ]
        wrong = np.array([each is not None for each in differences], np.bool_)[case]
        wrong &= class_of != _UNJUDGED
        if not wrong.any():
            return
        wrong &= ~self._excused(router, use == 0)
        suspects = np.flatnonzero(wrong)
        held = fingerprints(len(class_of), rib.prefix, rib.kind)
        for same in members(classes(class_of[suspects], held[suspects])[1]):
            if difference := differences[case[suspects[same[0]]]]:
                self._suspects.append(Alike(difference, suspects[same]))

    def mismatches(self) -> Iterator[Alike]:
        """The reference has the last word on an example of each, and looks for the cause."""
        suspects = sorted(self._suspects, key=lambda each: (-len(each.prefixes), each.prefixes[0]))
        keys = self.prefixes.texts([int(each.prefixes[0]) for each in suspects])
        self._seen.expect(keys[: 10 * MOST_DIAGNOSED])
        wrong = 0
        for key, each in zip(keys, suspects, strict=True):
            found: Mismatch | None = replace(each.example, prefix=key)
            if found and wrong < MOST_DIAGNOSED:
                found = self._examined(found, int(each.prefixes[0]))
            if found:
                wrong += 1
                yield Alike(found, each.prefixes)

    def _predicted(self) -> tuple[NDArray[np.int16], NDArray[np.int32], NDArray[np.bool_]]:
        prediction, sets = self._prediction, self._hop_sets
        shape = len(prediction.sizes) + 1, len(prediction.routers)
        exits, hops = np.full(shape, NONE, np.int16), np.zeros(shape, np.int32)
        stable = np.ones(shape[0], np.bool_)
        for block in prediction.blocks():
            exits[block.classes] = block.exit
            stable[block.classes] = block.verdict == Verdict.STABLE
            codes = [sets.setdefault(each, len(sets)) for each in block.hop_sets]
            hops[block.classes] = np.array(codes, np.int32)[block.hops]
        return exits, hops, stable

    def _rows(self, outcome: Outcome) -> tuple[list[int], list[int]]:
        exits, sets = outcome.exits, self._hop_sets
        return (
            [self._columns.get(exits[name] or "", NONE) for name in self._columns],
            [sets.setdefault(outcome.next_hops(name), len(sets)) for name in self._columns],
        )

    def _settle(self, unstable: NDArray[np.int64]) -> None:
        """Give each prefix with several stable states the one that the routers are closest to."""
        marks = np.zeros(len(unstable), np.int64)
        for router in self._judged:
            rib = self._seen.rib(router, self.prefixes)
            best = rib.rows(kind.valid and kind.best for kind in rib.kinds)
            use = fingerprints(len(self.prefixes), rib.prefix[best], rib.kind[best])
            marks = classes(marks, use[unstable])[1]
        groups = [unstable[each] for each in members(classes(self._class_of[unstable], marks)[1])]
        keys = self.prefixes.texts([int(each[0]) for each in groups])
        self._seen.expect(keys)
        rows: list[tuple[list[int], list[int]]] = []
        for key, same in zip(keys, groups, strict=True):
            code, outcome = self._nearest(int(same[0]), key)
            self.unsettled[code] += same.tolist()
            self._class_of[same] = len(self._exit) - 1 + len(rows) if outcome else _UNJUDGED
            if outcome:
                self._outcomes[int(self._class_of[same[0]])] = outcome
                rows.append(self._rows(outcome))
        if rows:
            self._exit = np.insert(self._exit, -1, [exits for exits, _ in rows], axis=0)
            self._hops = np.insert(self._hops, -1, [hops for _, hops in rows], axis=0)

    def _nearest(self, index: int, key: str) -> tuple[Code, Outcome | None]:
        solution = self._solution(index)

        def misses(outcome: Outcome) -> int:
            exits = outcome.exits
            return sum(self._seen.exits(name, key) != {exits[name]} for name in self._judged)

        nearest = min(solution.outcomes, key=misses, default=None)
        several = solution.verdict == Verdict.MULTIPLE
        if several and nearest and (solution.complete or not misses(nearest)):
            return MULTIPLE_OUTCOMES, nearest
        return OSCILLATION if solution.verdict == Verdict.OSCILLATES else UNDECIDED, None

    def _difference(
        self, router: str, expected: str | None, hops: tuple[str, ...], used: list[Kind]
    ) -> Mismatch | None:
        exits: set[str | None] = {kind.exit for kind in used if kind.best}
        exits = exits or {None}
        if wrong := exits - {expected}:
            return Mismatch(router, "", expected, min(wrong, key=str), np.nan, None)
        seen = tuple(sorted({kind.next_hop or "" for kind in used}))
        owner = self._seen.entries.owner
        if expected in (None, router) or set(map(owner, seen)) == set(map(owner, hops)):
            return None
        return Mismatch(router, "", expected, expected, np.nan, None, hops, seen)

    def _excused(self, router: str, without: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Tables that were not read, and VPN routes that a router has no use for."""
        table, read = self._prediction.table, self._seen.states[router].families
        excused = np.zeros(len(without), np.bool_)
        if table.vpns is None:
            return excused
        families = [nlri_of(Route("", "", "", rd=rd, evpn=e)).family for rd, e in table.vpns.values]
        unread = np.array([each not in read for each in families])[table.vpns.codes]
        vpn = np.isin(families, VPN_FAMILIES)[table.vpns.codes]
        speaker = self._prediction.design.speakers[router]
        keeps_all = any(end.role != "internal" for end in speaker.neighbors)
        imported = {target for vrf in speaker.vrfs.values() for target in vrf.import_}
        unwanted = vpn & ~_any_path(table, lambda targets: not imported.isdisjoint(targets))
        excused[: len(table)] = unread | (unwanted & (not keeps_all))
        return excused & without

    def _examined(self, found: Mismatch, index: int) -> Mismatch | None:
        prediction, outcome = self._prediction, None
        family = family_of_key(found.prefix)
        if index < len(self._class_of):
            chosen = self._outcomes.get(int(self._class_of[index]))
            outcome = chosen or self._solution(index).outcome
        network = prediction.network(family)
        diagnosis = Diagnosis(network, self._seen, found.router, found.prefix, outcome)
        if diagnosis.agrees():
            return None
        observed = min(diagnosis.exits - {diagnosis.expected} or diagnosis.exits, key=str)
        costs = [
            network.cost(found.router, name) if name and name in network.speakers else np.nan
            for name in (observed, diagnosis.expected)
        ]
        same = observed == diagnosis.expected
        return replace(
            found,
            expected=diagnosis.expected,
            observed=observed,
            extra_cost=costs[0] - costs[1],
            cause=diagnosis.cause(),
            expected_hops=outcome.next_hops(found.router) if same and outcome else (),
            observed_hops=diagnosis.hops if same else (),
        )


def _any_path(table: RouteTable, test: Callable[[tuple[str, ...]], bool]) -> NDArray[np.bool_]:
    """By prefix, whether the route targets of any of its paths pass."""
    if (targets := table.optional.get("route_targets")) is None:
        return np.zeros(len(table), np.bool_)
    passed = np.array([test(each) for each in targets.values], np.bool_)[targets.codes]
    return np.logical_or.reduceat(passed, table.offsets[:-1])
