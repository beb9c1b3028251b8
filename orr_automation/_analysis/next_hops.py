"""The paths whose next hop some router cannot resolve, or whose next hop is not known."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import Family
from orr_automation._reference.decision import Path, number
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network
from orr_automation._reference.next_hops import only_gateway_loopbacks
from orr_automation._reference.tables import prefix_of_rows


@dataclass
class NextHopFault:
    gateway: str
    unknown: bool
    """If not, it is known to be unreachable."""
    routers: frozenset[str] = frozenset()
    next_hops: list[str] = field(default_factory=list)
    """Examples."""
    prefixes: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, np.intp))


def next_hop_faults(
    design: Design, family: Family, table: RouteTable, prefixes: NDArray[np.intp]
) -> list[NextHopFault]:
    """One path of each kind is sent everywhere, as it would be if it were best."""
    if only_gateway_loopbacks(design, family, table):
        return []
    network, own_table = Network(design, family), table.only(prefixes)
    kinds, usable = Kinds(design, own_table), _Usable(network)
    faults: dict[tuple[str, bool], tuple[NextHopFault, set[int]]] = {}
    for kind, route in enumerate(kinds.routes):
        own = network.entering(route)
        if own is None or usable.everywhere(own):
            continue
        for unknown, router, next_hop in _faults(network, own):
            key = route.at, unknown
            fault, same = faults.setdefault(key, (NextHopFault(*key), set()))
            fault.routers |= {router}
            same.add(kind)
            if next_hop and next_hop not in fault.next_hops:
                fault.next_hops.append(next_hop)
    for fault, same in faults.values():
        rows = np.isin(kinds.of_row, list(same))
        fault.prefixes = prefixes[np.unique(prefix_of_rows(own_table)[rows])]
        fault.next_hops.sort(key=number)
    return [fault for fault, _ in faults.values()]


def _faults(network: Network, own: Path) -> Iterator[tuple[bool, str, str | None]]:
    flood = network.unhidden.flood(own, filtering=True)
    for router, paths in (*flood.held.items(), *flood.unresolved.items()):
        for path in paths:
            if path.learned_from is None or router in network.exchange_of:
                continue
            if not network.next_hops.is_known(router, path.next_hop):
                yield True, router, path.next_hop
            elif router not in flood.held:
                yield False, router, path.next_hop


class _Usable:
    """Rules a path out quickly: every router can resolve every next hop that it might get."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._known: dict[Hashable, bool] = {}
        speakers = network.speakers.values()
        terms = (term for s in speakers for each in s.policies.values() for term in each.terms)
        written = {term.set.next_hop for term in terms} - {None, "self", "unchanged"}
        sessions = (each for name in network.relays for each in network.sessions_from[name])
        self._on_the_way = all(
            map(self._resolves, written | {s.receiving_end.address for s in sessions})
        )

    def everywhere(self, own: Path) -> bool:
        network = self._network
        sent = (network.updates.sent(each, own).path for each in network.sessions_from[own.gateway])
        return self._on_the_way and all(self._resolves(path.next_hop) for path in sent if path)

    def _resolves(self, address: str | None) -> bool:
        next_hops = self._network.next_hops
        if address is None or address in next_hops.loopbacks:
            return address is not None
        if (place := next_hops.place(address)) not in self._known:
            self._known[place] = all(
                next_hops.is_known(name, address) and next_hops.cost(name, address) < inf
                for name in self._network.speakers
            )
        return self._known[place]
