"""Whether the best paths are installed, and where the installed routes take a packet."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from ipaddress import ip_network

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.validation.fibs import Adjacencies, ForwardingTable, Hops
from orr_automation._analysis.validation.observation import (
    Kind,
    Observation,
    Prefixes,
    Rib,
    classes,
    family_of_key,
    members,
)
from orr_automation._model import roles
from orr_automation._model.findings import WAIVABLE, Code, Finding
from orr_automation._model.snapshot import FibEntry, Snapshot
from orr_automation._model.values import FAMILIES, rib_of
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design
from orr_automation._reference.updates import DEFAULT_ROUTES

NOT_INSTALLED = Code(
    "not-installed",
    "error",
    "BGP has a best path, but the router's forwarding table has no route for the prefix.",
    "Look for a table map or kernel filter. For a reflector that forwards nothing, set `installs: "
    "false`.",
)
INSTALLS_NOTHING = Code(
    "installs-nothing",
    "warning",
    "A reflector installs no BGP route, and the intent does not say that it is meant to be so.",
    "If it is off the forwarding path, set `installs: false`.",
)
ROUTE_DISCARDED = Code(
    "route-discarded",
    "error",
    "The router drops the prefix's packets: a discard route covers the prefix or its next hop.",
    "Remove the route that the finding names, or waive this for the prefixes.",
)
ROUTE_OVERRIDDEN = Code(
    "route-overridden",
    "warning",
    "The router forwards by another route or next hop than BGP's, so the exit may be another.",
    "Remove the route or table map, or waive this for the prefixes.",
)
PACKETS_LOOP = Code(
    "packets-loop",
    "error",
    "The installed routes send packets round in a circle.",
    "Look for a static route on the circle; `orr check` shows the loops that BGP itself makes.",
)
PACKETS_DROPPED = Code(
    "packets-dropped",
    "error",
    "The installed routes send packets to a router that drops them.",
    "Give that router the route, or tunnel across it.",
)
FIB_UNKNOWN = Code(
    "fib-unknown",
    "error",
    "The router could not show its forwarding table, so its best paths may not be installed.",
    "Allow the command that the finding names.",
    unchecked=True,
)
FIB_NOT_COLLECTED = Code(
    "fib-not-collected",
    "info",
    "The snapshot holds no forwarding tables, so only BGP's choices were judged.",
    "Collect again with this release.",
)

Numbers = NDArray[np.int64]
_NO_ROUTE, _ENDS = -1, -2
_CHURN = 1000
"""Tables and counts are read at different moments; one route in this many may have changed."""


class Forwarding:
    """It needs no prediction: each router's BGP table is held against its forwarding table."""

    def __init__(
        self,
        design: Design,
        snapshot: Snapshot,
        routers: Collection[str],
        prefixes: Prefixes | None = None,
    ) -> None:
        self._design, self._intent = design, design.intent
        self._seen = Observation(snapshot, design.intent)
        self._whole = snapshot.prefixes is None
        self._prefixes = Prefixes(()) if prefixes is None else prefixes.copy()
        self._faults: dict[tuple[Code, str], dict[str, list[Numbers]]] = defaultdict(dict)
        self._notes: dict[tuple[Code, str], list[str]] = defaultdict(list)
        self.bare: set[str] = set()
        """The routers that install no BGP route, although they should."""
        servers = {name for each in self._intent.exchanges.values() for name in each.servers}
        self._tables = {n: t for n in routers if n not in servers and (t := self._table(n))}
        self.read = len(self._tables)
        self._adjacencies = Adjacencies(self._seen.names)
        for name, table in self._tables.items():
            self._adjacencies.add(name, table)
        self._class_of = np.zeros(0, np.int64)
        self._by_bgp = np.zeros(0, np.bool_)
        self._steps: list[tuple[str, Numbers, Numbers, list[Hops]]] = []
        for name, table in self._tables.items():
            self._add(name, table)
        self._follow()

    @property
    def faulty(self) -> set[str]:
        """The prefixes of the findings."""
        found = (each for by in self._faults.values() for parts in by.values() for each in parts)
        return set(self._prefixes.texts(np.unique(np.concatenate([np.zeros(0, int), *found]))))

    @property
    def findings(self) -> Iterator[Finding]:
        for (code, what), routers in self._notes.items():
            yield code(f"{listing(routers)}: {what}", routers)
        for (code, what), found in self._faults.items():
            numbers = np.unique(np.concatenate([n for parts in found.values() for n in parts]))
            message = f"{listing(sorted(found), 3)}, on {counted(len(numbers), 'prefix')}: {what}"
            yield code(message, found, self._prefixes.texts(numbers[:WAIVABLE]), count=len(numbers))

    def _table(self, router: str) -> ForwardingTable | None:
        fib, installs = self._seen.states[router].fib, self._intent.routers[router].installs
        if fib and not (fib.fault or fib.unknown):
            return ForwardingTable(fib)
        if installs and fib is None:
            self._notes[FIB_NOT_COLLECTED, "forwarding was not checked"].append(router)
        elif installs and fib and fib.unknown:
            self._notes[FIB_UNKNOWN, fib.unknown].append(router)
        elif installs and fib:
            self._notes[NOT_INSTALLED, f"{fib.fault}, so nothing is installed"].append(router)
            self.bare.add(router)
        return None

    def _add(self, router: str, table: ForwardingTable) -> None:
        rib = self._seen.rib(router, self._prefixes, unicast=True)
        entries, numbers, codes = table.coded(self._prefixes)
        entry = np.full(len(self._prefixes), _NO_ROUTE)
        entry[numbers] = codes
        speaker = self._design.speakers[router]
        made = DEFAULT_ROUTES if any(end.default_originate for end in speaker.neighbors) else ()
        local = rib.prefix[rib.rows(kind.neighbor is None and kind.best for kind in rib.kinds)]
        tunnels = speaker.tunnels or self._intent.forwarding == "tunneled"
        hops = [self._adjacencies.hops(router, table, each, tunnels) for each in entries]
        if self._intent.routers[router].installs:
            self._judge(rib, table, entries, hops, entry, local)
        self._by_bgp = np.pad(self._by_bgp, (0, len(entry) - len(self._by_bgp)))
        self._by_bgp[numbers[np.array([e.protocol == "bgp" for e in entries], bool)[codes]]] = True
        # Packets have arrived where their prefix is originated.
        entry[local] = _ENDS
        entry[self._prefixes.known(made)] = _ENDS
        earlier = np.pad(self._class_of, (0, len(entry) - len(self._class_of)), constant_values=-1)
        firsts, self._class_of = classes(earlier, entry)
        self._steps.append((router, earlier[firsts], entry[firsts], hops))

    def _judge(
        self,
        rib: Rib,
        table: ForwardingTable,
        entries: Sequence[FibEntry],
        hops: Sequence[Hops],
        entry: Numbers,
        local: Numbers,
    ) -> None:
        """Where another protocol's route wins, some platforms mark no path as best."""
        router = rib.router
        chosen = np.full(len(entry), -1)
        for only_best in (False, True):
            rows = rib.rows(k.valid and k.neighbor and k.best >= only_best for k in rib.kinds)
            chosen[rib.prefix[rows]] = rib.kind[rows]
        chosen[local] = -1
        due = np.flatnonzero(chosen >= 0)
        empty = not any(table.fib.installed.values()) and all(e.protocol != "bgp" for e in entries)
        gateway = any(kind.own and kind.neighbor for kind in rib.kinds)
        if empty and len(due) and not gateway and router in roles.reflectors(self._intent):
            self._notes[INSTALLS_NOTHING, "no BGP route is installed"].append(router)
            return
        missing = False
        for same in (due[each] for each in members(classes(chosen[due], entry[due])[1])):
            kind, code = rib.kinds[chosen[same[0]]], entry[same[0]]
            if code == _NO_ROUTE and kind.best:
                missing = True
                self._fault(NOT_INSTALLED, "the best path is not installed", router, same)
            elif code != _NO_ROUTE and (
                fault := self._override(table, kind, entries[code], hops[code])
            ):
                self._fault(*fault, router, same)
        if empty and missing:
            self.bare.add(router)
        if not (missing or self._whole):
            self._count(router, table)

    def _override(
        self, table: ForwardingTable, path: Kind, entry: FibEntry, hops: Hops
    ) -> tuple[Code, str] | None:
        if (drop := hops.dropped_by) and entry.protocol != "bgp":
            return ROUTE_DISCARDED, f"a {entry.protocol} discard route overrides the best path"
        if drop:
            resolving = table.covering(path.next_hop) if path.next_hop else None
            drop = resolving if resolving and resolving.action == "drop" else drop
            route = f"the {drop.protocol} route {drop.prefix}" if drop.prefix else "a discard route"
            return ROUTE_DISCARDED, f"the next hop {path.next_hop} resolves to {route}, which drops"
        if entry.protocol == "bgp":
            given = {self._seen.entries.owner(each) for each in entry.next_hops}
            if path.best and given and self._seen.entries.owner(path.next_hop or "") not in given:
                hop = listing(entry.next_hops)
                return ROUTE_OVERRIDDEN, f"the next hop {hop} is installed, not {path.next_hop}"
            return None
        # Links and loopbacks are often in BGP too.
        if entry.action == "deliver" or (entry.protocol == "igp" and path.inside):
            return None
        source = "an IGP" if entry.protocol == "igp" else f"a {entry.protocol}"
        via = listing(each.partition("%")[0] for each in entry.via or entry.next_hops)
        return ROUTE_OVERRIDDEN, f"{source} route via {via} overrides the best path"

    def _count(self, router: str, table: ForwardingTable) -> None:
        """What one neighbour sends without ADD-PATH is the least number of prefixes."""
        for family in (each for each in FAMILIES if each in table.fib.installed):
            sessions = (s for s in self._seen.states[router].sessions if rib_of(s.family) == family)
            least = max(
                (s.accepted or 0 for s in sessions if s.receives_add_path is False), default=0
            )
            others = sum(family_of_key(prefix) == family for prefix in table.others)
            own = len(self._design.speakers[router].originates)
            if (installed := table.fib.installed[family]) < least - least // _CHURN - others - own:
                what = f"{installed:,} {family} BGP routes are installed, of at least {least:,}"
                self._notes[NOT_INSTALLED, what].append(router)

    def _fault(self, code: Code, what: str, router: str, numbers: Numbers) -> None:
        self._faults[code, what].setdefault(router, []).append(numbers)

    def _follow(self) -> None:
        """Prefixes that all routers forward alike are a class, and each is followed once."""
        groups = members(self._class_of)
        place, columns = np.arange(len(groups)), {}
        for router, earlier, entry, hops in reversed(self._steps):
            columns[router] = np.where(place >= 0, entry[place], _NO_ROUTE).tolist(), hops
            place = np.where(place >= 0, earlier[place], -1)
        for index, group in enumerate(groups):
            # What becomes of the IGP's own prefixes is not judged.
            if not len(numbers := group[self._by_bgp[group]]):
                continue
            routes = {name: codes[index] for name, (codes, _) in columns.items()}
            steps = {name: columns[name][1][code] for name, code in routes.items() if code >= 0}
            reached = {name for each in steps.values() for name in each.to}
            for router in sorted(reached & routes.keys()):
                if routes[router] == _NO_ROUTE:
                    self._lost_at(router, steps, self._uncovered(router, numbers), "has no route")
                elif router in steps and steps[router].dropped_by:
                    self._lost_at(router, steps, numbers, "discards them")
            for circle in _circles(steps):
                way = " > ".join((*circle, circle[0]))
                for router in circle:
                    self._fault(PACKETS_LOOP, f"packets go round {way}", router, numbers)

    def _lost_at(self, router: str, steps: Mapping[str, Hops], numbers: Numbers, why: str) -> None:
        for sender in (name for name, each in steps.items() if router in each.to and len(numbers)):
            self._fault(PACKETS_DROPPED, f"packets go to {router}, which {why}", sender, numbers)

    def _uncovered(self, router: str, numbers: Numbers) -> Numbers:
        """Those for which the router has no shorter prefix either, as far as can be told."""
        fib = self._tables[router].fib
        if not self._whole and any(fib.installed.values()):
            return numbers[:0]
        nets = [ip_network(key) for key in self._prefixes.texts(numbers[:WAIVABLE])]
        outer = [{str(net.supernet(new_prefix=n)) for n in range(net.prefixlen)} for net in nets]
        held = {entry.prefix for entry in fib.entries.only(set().union(*outer))}
        bare = np.array([held.isdisjoint(each) for each in outer], np.bool_)
        return numbers if bare.all() else numbers[:WAIVABLE][bare]


def _circles(steps: Mapping[str, Hops]) -> Iterator[list[str]]:
    """A circle through each group of routers that send packets round, its least name first."""
    done: set[str] = set()
    for start in sorted(steps):
        way, pending = [start], [iter(sorted(steps[start].to))]
        while way and start not in done:
            if (name := next(pending[-1], None)) is None:
                done.add(way.pop())
                pending.pop()
            elif name in way:
                circle = way[way.index(name) :]
                first = circle.index(min(circle))
                yield circle[first:] + circle[:first]
            elif name in steps and name not in done:
                way.append(name)
                pending.append(iter(sorted(steps[name].to)))
