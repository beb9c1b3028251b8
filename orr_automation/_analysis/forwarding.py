"""Where packets go once each router has its exit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.routes import Route
from orr_automation._model.values import VPN_FAMILIES
from orr_automation._reference.decision import Path, best
from orr_automation._reference.network import Network
from orr_automation._reference.next_hops import only_gateway_loopbacks

Indexes = NDArray[np.intp]
Cells = tuple[Indexes, Indexes]
"""Rows and columns of a class-by-router matrix."""

NO_COLUMN = -2
_NOWHERE: Indexes = np.zeros(0, np.intp)
Shared = tuple[Indexes, Indexes, NDArray[np.integer]]
"""Rows, columns and exits of the paths that share a router's traffic with its best one."""
_UNSHARED: Shared = _NOWHERE, _NOWHERE, _NOWHERE


@dataclass(frozen=True)
class Faults:
    loops: Cells = (_NOWHERE, _NOWHERE)
    """Routers on a forwarding loop."""
    deflections: Cells = (_NOWHERE, _NOWHERE)
    """Routers that send others' traffic on to another exit than those chose."""
    dropped: tuple[tuple[str, Cells], ...] = ()
    """For each router that installs no BGP route, the neighbours that hand it traffic."""
    stranded: Cells = (_NOWHERE, _NOWHERE)
    """Reflectors that do so with their own packets only."""


class Forwarding:
    def __init__(self, network: Network, routers: Sequence[str], gateways: Sequence[str]) -> None:
        self._column = {name: i for i, name in enumerate(routers)}
        # A VPN label takes packets out of the gateway, whatever anyone else has chosen.
        labelled = network.family in VPN_FAMILIES
        used = [name for name in gateways if name in network.speakers and not labelled]
        self._forwards = {name for name, speaker in network.speakers.items() if speaker.installs}
        self._relays = [self._column[name] for name in used if _sends_unused(network, name)]
        detours = _detours(network, used)
        self._rewritten = bool(detours)
        tunneled = labelled or network.intent.forwarding == "tunneled"
        self.is_straight = tunneled and not detours
        """Packets go straight to their exit, whatever the IGP's paths."""
        # For each link or tunnel, the exits toward which it is on the way.
        self._toward: dict[tuple[str, str], NDArray[np.bool_]] = {}
        for router in () if self.is_straight else self._forwards - network.exchange_of.keys():
            direct = tunneled or network.speakers[router].tunnels or _is_labelled(network, router)
            for gateway in set(used) - {router}:
                end, connected = detours.get((router, gateway), (gateway, False))
                ahead = {end} if direct or connected else network.topology.next_hops(router, end)
                for hop in ahead:
                    exits = self._toward.setdefault((router, hop), np.zeros(len(routers) + 1, bool))
                    exits[self._column[gateway]] = True
        edge = {name for name, speaker in network.speakers.items() if speaker.peers or speaker.vrfs}
        self._off_path = network.relays - edge - {*gateways, *(hop for _, hop in self._toward)}

    def faults(self, exits: NDArray[np.int16], shared: Shared = _UNSHARED) -> Faults:
        """Follow every router's traffic, over all equal-cost paths if it goes hop by hop."""
        return self._through_tunnels(exits) if self.is_straight else self._hop_by_hop(exits, shared)

    def _through_tunnels(self, exits: NDArray[np.int16]) -> Faults:
        # Any other gateway advertises its own path only while it uses it.
        rows, columns = [_NOWHERE], [_NOWHERE]
        for relay in self._relays:
            elsewhere = np.flatnonzero((exits[:, relay] != relay) & (exits[:, relay] >= 0))
            rows.append(elsewhere[(exits[elsewhere] == relay).any(axis=1)])
            columns.append(np.full(len(rows[-1]), relay))
        row, column = np.concatenate(rows), np.concatenate(columns)
        return Faults(_on_cycles(row, column, exits[row, column], exits.shape[1]), (row, column))

    def _hop_by_hop(self, exits: NDArray[np.int16], shared: Shared) -> Faults:
        rows, columns, others = shared
        besides = cache(lambda column: np.flatnonzero(columns == column))
        by_router = np.ascontiguousarray(exits.T)
        deflected = np.zeros(by_router.shape, bool)
        dropped: dict[str, NDArray[np.bool_]] = {}
        links, stranded = [], np.zeros(by_router.shape, bool)
        for (router, hop), toward in self._toward.items():
            a, b = self._column[router], self._column.get(hop)
            used = toward[by_router[a]]
            best_path = used.copy()
            used[rows[besides(a)][toward[others[besides(a)]]]] = True
            if b is None or hop not in self._forwards:
                used &= by_router[a] != (NO_COLUMN if b is None else b)
                if router in self._off_path:
                    stranded[a] |= used
                else:
                    dropped.setdefault(hop, np.zeros(by_router.shape, bool))[a] |= used
            else:
                deflected[b] |= best_path & (by_router[b] != by_router[a]) & (by_router[b] >= 0)
                links.append((a, b, used))
        # Toward one next hop the cost only falls, so there is no loop.
        suspect = np.asarray(deflected.any(axis=0) | self._rewritten)
        suspect[rows] = True
        edges = [(np.flatnonzero(used & suspect), a, b) for a, b, used in links]
        sizes = [len(rows) for rows, _, _ in edges]
        loops = _on_cycles(
            np.concatenate([_NOWHERE, *(rows for rows, _, _ in edges)]),
            np.repeat(np.array([a for _, a, _ in edges], np.intp), sizes),
            np.repeat(np.array([b for _, _, b in edges], np.intp), sizes),
            len(by_router),
        )
        drops = tuple((hop, cells(where.T)) for hop, where in sorted(dropped.items()))
        return Faults(loops, cells(deflected.T), drops, cells(stranded.T))


def _sends_unused(network: Network, gateway: str) -> bool:
    return gateway in network.relays or any(
        end.send != "best" or end.best_external or end.diverse_path or end.default_originate
        for end in network.speakers[gateway].neighbors
    )


def _is_labelled(network: Network, router: str) -> bool:
    """Its routes come with labels, so it reaches their next hops through tunnels."""
    carried = {session.receiving_end.family for session in network.sessions_into[router]}
    return carried == {f"{network.family}-labeled"}


def _detours(network: Network, gateways: Sequence[str]) -> dict[tuple[str, str], tuple[str, bool]]:
    """By router and exit, the router that owns the next hop and whether it is connected.

    Only where that is not the exit's loopback, as a route without communities finds it.
    """
    found: dict[tuple[str, str], tuple[str, bool]] = {}
    prefix = "2001:db8::/32" if network.family == "ipv6" else "192.0.2.0/24"
    for gateway in () if only_gateway_loopbacks(network.design, network.family) else gateways:
        probe = Path.at_gateway(Route(prefix, gateway, "64496"))
        for router, copies in network.unhidden.flood(probe, filtering=True).held.items():
            path = best(network.own_decision(router), copies)
            if path is None or path.via == gateway or router in network.exchange_of:
                continue
            owner = network.next_hops.names.get(path.next_hop or "", gateway)
            connected = not network.next_hops.resolve(router, path.via).at
            if connected or owner != gateway:
                found[router, gateway] = owner, connected
    return found


def cells(where: NDArray[np.bool_]) -> Cells:
    return cells_at(np.flatnonzero(where), where.shape[1])


def cells_at(places: Indexes, width: int) -> Cells:
    rows = places // width  # several times faster than `divmod`
    return rows, places - rows * width


def _on_cycles(rows: Indexes, sources: Indexes, targets: NDArray[np.integer], width: int) -> Cells:
    """One graph holds every row's edges; a cycle is a strong component of several routers."""
    if not len(rows):
        return _NOWHERE, _NOWHERE
    from scipy.sparse import csr_array  # it takes longer to import than a small check does
    from scipy.sparse.csgraph import connected_components

    ends = np.concatenate((rows * width + sources, rows * width + targets))
    nodes, compact = np.unique(ends, return_inverse=True)
    tails, heads = compact.astype(np.int32).reshape(2, -1)
    graph = csr_array((np.ones(len(rows)), (tails, heads)), shape=(len(nodes), len(nodes)))
    _, component = connected_components(graph, connection="strong")
    row, column = np.divmod(nodes[np.bincount(component)[component] > 1], width)
    return row, column
