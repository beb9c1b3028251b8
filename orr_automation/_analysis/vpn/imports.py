"""Which paths meet in each VRF. None of this depends on sessions or on the IGP.

VRFs that import the same paths are one VPN here, and a destination is one prefix in one VPN.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.numbering import (
    Codes,
    Indexes,
    combined,
    distinct,
    examples,
    recoded,
)
from orr_automation._model.communities import TARGET
from orr_automation._model.routes import Coded, RouteTable
from orr_automation._model.settings import Vrf
from orr_automation._reference.design import Design
from orr_automation._reference.tables import prefix_of_rows

NO_HOME = -1


class VrfOf(NamedTuple):
    router: str
    name: str
    vrf: Vrf


def vrfs_of(design: Design) -> list[VrfOf]:
    speakers = design.speakers.items()
    return [VrfOf(router, *each) for router, speaker in speakers for each in speaker.vrfs.items()]


def spread(starts: Indexes, counts: Indexes) -> Indexes:
    """The ranges from each start, one after the other."""
    found: Indexes = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return found + np.arange(len(found))


def with_targets(design: Design, table: RouteTable) -> RouteTable:
    """A VPN route without targets gets those that its VRF exports."""
    exports = {(each.router, each.vrf.rd): each.vrf.export for each in vrfs_of(design)}
    if table.vpns is None or not any(exports.values()):
        return table
    given, rds = _targets(table), table.vpns.codes[prefix_of_rows(table)]
    kinds = combined(given.codes, rds, table.gateway)
    found = Coded.of(
        given.at(row)
        or (rd and tuple(sorted(exports.get((table.gateways[table.gateway[row]], rd), ()))))
        or ()
        for row in examples(kinds).tolist()
        for rd in (table.vpns.values[rds[row]][0],)
    )
    return replace(
        table, optional={**table.optional, "route_targets": found.only(kinds.astype(np.intp))}
    )


def _targets(table: RouteTable) -> Coded:
    return table.optional.get("route_targets") or Coded(
        [()], np.zeros(len(table.gateway), np.int32)
    )


class Imports:
    def __init__(
        self, design: Design, table: RouteTable, vrfs: Sequence[VrfOf] | None = None
    ) -> None:
        self.table = table
        self.vrfs = vrfs_of(design) if vrfs is None else vrfs
        self.nlri = prefix_of_rows(table)
        """By row of the table."""
        self._rds = table.vpns or Coded([(None, False)], np.zeros(len(table), np.int32))
        self.members: list[list[int]] = []
        """By VPN, indexes into `vrfs`."""
        rows, vpns, home_vpn = self._imported(design)
        self._prefixes = Coded.of(table.prefixes)
        count = max(len(self._prefixes.values), 1)
        keys = vpns * count + self._prefixes.codes[self.nlri[rows]]
        order = np.argsort(keys, kind="stable")
        found, self.starts, self.counts = np.unique(
            keys[order], return_index=True, return_counts=True
        )
        self.rows = rows[order]
        """The paths of each destination, `counts` of them from `starts`."""
        self.vpn, self._prefix = np.divmod(found, count)
        homes = np.searchsorted(found, home_vpn * count + self._prefixes.codes[self.nlri])
        self.home: Indexes = np.where(home_vpn == NO_HOME, NO_HOME, homes)
        """By row, its destination in the VRF through which it entered."""
        self.class_of = self._classes(design)
        _, self.examples, self.sizes = np.unique(
            self.class_of, return_index=True, return_counts=True
        )

    def __len__(self) -> int:
        return len(self.vpn)

    def prefix(self, destination: int) -> str:
        return str(self._prefixes.values[self._prefix[destination]])

    def among(self, prefixes: Collection[str]) -> NDArray[np.bool_]:
        """By destination, whether it is one of these prefixes."""
        wanted = set(prefixes)
        return np.array([each in wanted for each in self._prefixes.values], np.bool_)[self._prefix]

    def paths(self, destinations: Indexes) -> Indexes:
        return self.rows[spread(self.starts[destinations], self.counts[destinations])]

    def bearing_on(self, destination: int) -> Indexes:
        """Prefixes of the table: also those that its PEs may prefer to their own."""
        offsets, found, size = self.table.offsets, np.array([destination]), 0
        while size != len(found):
            size, nlris = len(found), np.unique(self.nlri[self.paths(found)])
            homes = self.home[spread(offsets[nlris], offsets[nlris + 1] - offsets[nlris])]
            found = np.union1d(found, homes[homes != NO_HOME])
        return nlris

    @cached_property
    def shared(self) -> NDArray[np.bool_]:
        """By prefix of the table, whether several PEs use its distinguisher for it."""
        return shared(self.table)

    def _imported(self, design: Design) -> tuple[Indexes, Indexes, Indexes]:
        """A row and a VPN for each import, then each row's home VPN."""
        table, targets, rds = self.table, _targets(self.table), self._rds.codes[self.nlri]
        kind = combined(targets.codes, rds, table.gateway)
        kinds = [
            (table.gateways[table.gateway[row]], self._rds.values[rds[row]][0], targets.at(row))
            for row in examples(kind).tolist()
        ]
        found = list(self._vpns(design, kinds))
        counts = np.array([len(vpns) for vpns, _ in found], np.intp)
        listed = np.array([vpn for vpns, _ in found for vpn in vpns], np.intp)
        places = spread((np.cumsum(counts) - counts)[kind], counts[kind])
        homes = np.array([home for _, home in found], np.intp)
        return np.repeat(np.arange(len(kind)), counts[kind]), listed[places], homes[kind]

    def _vpns(
        self, design: Design, kinds: list[tuple[str, str | None, tuple[str, ...]]]
    ) -> Iterator[tuple[set[int], int]]:
        """For each gateway, distinguisher and targets: the VPNs that import it, and its home."""
        homes = {(each.router, each.vrf.rd): i for i, each in enumerate(self.vrfs) if each.vrf.rd}
        apart = {
            home
            for gateway, rd, targets in kinds
            if (home := homes.get((gateway, rd or ""))) is not None
            and set(targets).isdisjoint(self.vrfs[home].vrf.import_)
        }
        keys = Coded.of(
            (frozenset(each.vrf.import_), i if i in apart else None)
            for i, each in enumerate(self.vrfs)
        )
        self.members = [[] for _ in keys.values]
        for index, vpn in enumerate(keys.codes.tolist()):
            self.members[vpn].append(index)
        by_target = defaultdict(set)
        for vpn, (imported, _) in enumerate(keys.values):
            for target in imported:
                by_target[target].add(vpn)
        added = _added_targets(design)
        for gateway, rd, targets in kinds:
            home = homes.get((gateway, rd or ""))
            own = [] if home is None else [int(keys.codes[home])]
            vpns = set(own).union(*(by_target[each] for each in (*targets, *added) if rd))
            yield vpns, own[0] if own else NO_HOME

    def _classes(self, design: Design) -> Indexes:
        """Destinations are alike if their paths are, and their rivals under each distinguisher
        and at home."""
        if not len(self):
            return np.zeros(0, np.intp)
        of_row = combined(*self._attributes(design))
        of_row = combined(of_row, _multisets(of_row, self.table.offsets[:-1])[self.nlri])
        alike = _multisets(of_row[self.rows], self.starts).astype(np.intp)
        of_row = combined(of_row, np.append(alike + 1, 0)[self.home])
        return combined(self.vpn, _multisets(of_row[self.rows], self.starts)).astype(np.intp)

    def _attributes(self, design: Design) -> Iterator[Codes]:
        table, speakers = self.table, design.speakers.values()
        yield from (Kinds(design, table).of_row, self._rds.codes[self.nlri], table.peer)
        yield from (table.length, table.origin)
        yield from map(combined, (table.neighbor_as, table.med, table.local_pref))
        yield from (each.codes for name, each in table.optional.items() if name != "communities")
        if listed := {p for each in speakers for end in each.neighbors for p in end.send_prefixes}:
            yield distinct(each in listed and each for each in table.prefixes)[0][self.nlri]
        if any(each.multipath for each in speakers):
            yield recoded(table.as_path, table.as_paths.__getitem__)


def shared(table: RouteTable) -> NDArray[np.bool_]:
    """By prefix, whether it is a VPN route that several PEs send under one distinguisher."""
    if table.vpns is None or not len(table):
        return np.zeros(len(table), np.bool_)
    starts = table.offsets[:-1]
    several = np.minimum.reduceat(table.gateway, starts) < np.maximum.reduceat(
        table.gateway, starts
    )
    is_vpn = np.array([rd is not None for rd, _ in table.vpns.values], np.bool_)
    found: NDArray[np.bool_] = several & is_vpn[table.vpns.codes]
    return found


def _added_targets(design: Design) -> set[str]:
    """Any path may come to have these."""
    policies = (each for speaker in design.speakers.values() for each in speaker.policies.values())
    added = (
        each for policy in policies for term in policy.terms for each in term.set.add_communities
    )
    return {each.removeprefix(TARGET) for each in added if each.startswith(TARGET)}


def _multisets(codes: Codes, starts: Indexes) -> Codes:
    """The same number for the runs that hold the same codes, told by sums of 128 random bits."""
    bits = np.random.default_rng(0).integers(0, 1 << 64, (2, int(codes.max()) + 1), np.uint64)
    sums = (np.add.reduceat(half[codes], starts) for half in bits)
    return combined(*(np.unique(each, return_inverse=True)[1] for each in sums))
