"""Which paths meet in each VRF. None of this depends on sessions or on the IGP.

VRFs that import the same paths are one VPN here, and a destination is one prefix in one VPN.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.numbering import (
    Codes,
    Indexes,
    combined,
    examples,
)
from orr_automation._model.communities import TARGET
from orr_automation._model.routes import Coded, RouteTable
from orr_automation._model.settings import Vrf
from orr_automation._reference.design import Design
from orr_automation._reference.tables import is_vpn, prefix_of_rows

NO_HOME = -1
Kind = tuple[str, str | None, tuple[str, ...]]
"""A gateway, a distinguisher and targets."""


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


def without_targets(design: Design, table: RouteTable) -> Indexes:
    """The VPN prefixes with a path that has neither targets nor a VRF of its own."""
    if table.vpns is None:
        return np.zeros(0, np.intp)
    given, owner = _targets(table), prefix_of_rows(table)
    bare = np.array([not each for each in given.values])[given.codes]
    rows = np.flatnonzero(bare & is_vpn(table)[owner])
    kinds, homes = (
        combined(table.vpns.codes[owner[rows]], table.gateway[rows]),
        {(v.router, v.vrf.rd) for v in vrfs_of(design)},
    )
    keys = (
        (table.gateways[table.gateway[row]], table.vpns.at(owner[row])[0])
        for row in rows[examples(kinds)]
    )
    return np.unique(owner[rows[np.array([key not in homes for key in keys], np.bool_)[kinds]]])


def _targets(table: RouteTable) -> Coded:
    return table.optional.get("route_targets") or Coded(
        [()], np.zeros(len(table.gateway), np.int32)
    )


class Imports:
    def __init__(
        self,
        design: Design,
        table: RouteTable,
        vrfs: Sequence[VrfOf] | None = None,
        like: "Imports | None" = None,
    ) -> None:
        """With `like`, the VPNs are numbered as there."""
        self.table = table
        self.vrfs = vrfs_of(design) if vrfs is None else vrfs
        self.nlri = prefix_of_rows(table)
        """By row of the table."""
        self._rds = table.vpns or Coded([(None, False)], np.zeros(len(table), np.int32))
        self.distinguisher = self._rds.codes[self.nlri]
        kind = combined(_targets(table).codes, self.distinguisher, table.gateway)
        kinds = list(map(self._kind, examples(kind).tolist()))
        self._homes = {(v.router, v.vrf.rd): i for i, v in enumerate(self.vrfs) if v.vrf.rd}
        self._vpns: Coded = like._vpns if like else self._numbered(kinds)
        self.members: list[list[int]] = [[] for _ in self._vpns.values]
        """By VPN, indexes into `vrfs`."""
        for index, vpn in enumerate(self._vpns.codes.tolist()):
            self.members[vpn].append(index)
        rows, vpns, home_vpn = self._imported(list(self._importers(design, kinds)), kind)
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

    def find(self, keys: Iterable[tuple[int, str]]) -> Indexes:
        """Destinations by VPN and prefix."""
        places = {(vpn, self.prefix(each)): each for each, vpn in enumerate(self.vpn.tolist())}
        return np.array([places[key] for key in keys], np.intp)

    def bearing_on(self, destinations: Indexes) -> Indexes:
        """Prefixes of the table: also those that its PEs may prefer to their own."""
        offsets, found, size = self.table.offsets, np.unique(destinations), -1
        while size != len(found):
            size, nlris = len(found), np.unique(self.nlri[self.paths(found)])
            homes = self.home[spread(offsets[nlris], offsets[nlris + 1] - offsets[nlris])]
            found = np.union1d(found, homes[homes != NO_HOME])
        return nlris

    @cached_property
    def shared(self) -> NDArray[np.bool_]:
        """By prefix of the table, whether several PEs use its distinguisher for it."""
        return shared(self.table)

    def _kind(self, row: int) -> Kind:
        table = self.table
        rd = self._rds.values[self.distinguisher[row]][0]
        targets = table.optional.get("route_targets")
        return table.gateways[table.gateway[row]], rd, targets.at(row) if targets else ()

    def _numbered(self, kinds: list[Kind]) -> Coded:
        """Each VRF's VPN. One that does not import its own routes' targets is a VPN by itself."""
        apart = {
            home
            for gateway, rd, targets in kinds
            if (home := self._homes.get((gateway, rd or ""))) is not None
            and set(targets).isdisjoint(self.vrfs[home].vrf.import_)
        }
        return Coded.of(
            (frozenset(each.vrf.import_), i if i in apart else None)
            for i, each in enumerate(self.vrfs)
        )

    @staticmethod
    def _imported(
        found: list[tuple[set[int], int]], kind: Codes
    ) -> tuple[Indexes, Indexes, Indexes]:
        """A row and a VPN for each import, then each row's home VPN."""
        counts = np.array([len(vpns) for vpns, _ in found], np.intp)
        listed = np.array([vpn for vpns, _ in found for vpn in vpns], np.intp)
        places = spread((np.cumsum(counts) - counts)[kind], counts[kind])
        homes = np.array([home for _, home in found], np.intp)
        return np.repeat(np.arange(len(kind)), counts[kind]), listed[places], homes[kind]

    def _importers(self, design: Design, kinds: list[Kind]) -> Iterator[tuple[set[int], int]]:
        """For each kind, the VPNs that import it, and its home."""
        by_target = defaultdict(set)
        for vpn, (imported, _) in enumerate(self._vpns.values):
            for target in imported:
                by_target[target].add(vpn)
        added = _added_targets(design)
        for gateway, rd, targets in kinds:
            home = self._homes.get((gateway, rd or ""))
            own = [] if home is None else [int(self._vpns.codes[home])]
            vpns = set(own).union(*(by_target[each] for each in (*targets, *added) if rd))
            yield vpns, own[0] if own else NO_HOME


def shared(table: RouteTable) -> NDArray[np.bool_]:
    """By prefix, whether it is a VPN route that several PEs send under one distinguisher."""
    starts, gateway = table.offsets[:-1], table.gateway
    several = np.minimum.reduceat(gateway, starts) < np.maximum.reduceat(gateway, starts)
    found: NDArray[np.bool_] = several & is_vpn(table)
    return found


def _added_targets(design: Design) -> set[str]:
    """Any path may come to have these."""
    policies = (each for speaker in design.speakers.values() for each in speaker.policies.values())
    added = (
        each for policy in policies for term in policy.terms for each in term.set.add_communities
    )
    return {each.removeprefix(TARGET) for each in added if each.startswith(TARGET)}
