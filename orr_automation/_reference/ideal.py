"""The paths that each router would hold if none were hidden from it.

Each route is sent over all sessions as though it were best everywhere. A router that it reaches
holds it as policy leaves it. One that a filter keeps it from does not hold it, and has lost
nothing. One that it misses for any other reason holds it as if straight from the gateway.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, lru_cache
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from orr_automation._model.communities import NO_ADVERTISE
from orr_automation._model.routes import Route
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import VPN_FAMILIES
from orr_automation._reference.decision import Path, number
from orr_automation._reference.updates import announced

if TYPE_CHECKING:
    from orr_automation._reference.network import Network


class Flood(NamedTuple):
    held: dict[str, list[Path]]
    unresolved: dict[str, list[Path]]
    """What arrives at each router with a next hop that it cannot resolve."""
    filtered: bool


class EveryPath:
    def __init__(self, network: "Network") -> None:
        self._network = network
        self.flood = lru_cache(maxsize=256)(self._flood)

    def at(self, router: str, routes: Iterable[Route]) -> list[Path]:
        paths: list[Path] = []
        for own in filter(None, map(self._network.entering, routes)):
            if own.gateway != router:
                paths += self._copies(router, own)
            elif own.route.source != "default-originate":
                paths.append(own)
        return list(dict.fromkeys(paths))

    def _copies(self, router: str, own: Path) -> list[Path]:
        network, route = self._network, own.route
        reaches = network.reaches(router, own.gateway)
        special = own.is_local or own.communities or own.aigp is not None or "{" in route.as_path
        if self._is_plain and not special:
            return self._direct(router, own) if reaches else []
        flood = self.flood(own, filtering=True)
        arrived = flood.held.get(router, [])
        if copies := [each for each in arrived if network.reaches(router, each.via)]:
            return [self._as_if_direct(router, each, flood) for each in copies]
        if not reaches:
            return []
        if unresolved := flood.unresolved.get(router):
            return [self._as_if_direct(router, each, flood) for each in unresolved]
        if route.source == "default-originate":
            return []
        if flood.filtered:
            unfiltered = self.flood(own, filtering=False)
            if router in unfiltered.held or router in unfiltered.unresolved:
                return []
            stays = own.is_local or NO_ADVERTISE in own.communities
            if stays and len(flood.held) == 1 and not flood.unresolved:
                return []
        return self._direct(router, own)

    def _direct(self, router: str, own: Path) -> list[Path]:
        network = self._network
        gateway, path = network.speakers[own.gateway], own
        if router in network.exchange_of:
            path = announced(own, gateway.asn)
            if network.updates.loops(router, Neighbor("", 0, "route-server"), path):
                return []
        direct = path._replace(
            learned_from=own.gateway,
            role="internal",
            originator=number(gateway.router_id),
            peer=0,
            next_hop=network.intent.routers[own.gateway].address(network.family),
            weight=0,
        )
        return [direct]

    def _as_if_direct(self, router: str, path: Path, flood: Flood) -> Path:
        """A next hop that a reflector wrote would hide how far the exit is."""
        network, gateway = self._network, path.gateway
        if path.learned_from != gateway and path.via in network.relays - {gateway}:
            sent = (p for found in flood.held.values() for p in found if p.learned_from == gateway)
            hop = next((each.next_hop for each in sent), path.next_hop)
            via = network.next_hops.via(router, hop, gateway)
            if path.aigp is None and network.hop_cost(router, via) < inf:
                path = path._replace(next_hop=hop, via=via)
        return path._replace(
            learned_from=gateway,
            role="internal",
            originator=number(network.speakers[gateway].router_id),
            cluster_list=(),
            confederation_path=(),
            peer=0,
            cluster_id=None,
        )

    def _flood(self, own: Path, *, filtering: bool) -> Flood:
        network = self._network
        held: dict[str, list[Path]] = defaultdict(list, {own.gateway: [own]})
        unresolved: dict[str, list[Path]] = defaultdict(list)
        pending, seen, filtered = [(own.gateway, own)], set(), False
        only_by_request = own.route.source == "default-originate"
        for router, path in pending:
            for session in network.sessions_from[router]:
                if only_by_request and path is own and not session.sending_end.default_originate:
                    continue
                update = network.updates.update(session, path, filtering=filtering)
                filtered |= update.stopped == "filter"
                if update.unresolved:
                    lost = update.unresolved._replace(via=own.gateway)
                    unresolved[session.receiver].append(lost)
                if (copy := update.path) is None:
                    continue
                way = {"cluster_list": (), "confederation_path": (), "peer": 0, "originator": 0}
                key = session.receiver, copy._replace(learned_from="", **way)  # type: ignore[arg-type]
                if key not in seen:
                    seen.add(key)
                    held[session.receiver].append(copy)
                    if session.receiver in network.relays:
                        pending.append((session.receiver, copy))
        return Flood(dict(held), dict(unresolved), filtered)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether routes arrive as they entered, with their gateway's loopback as next hop."""
        network = self._network
        ends = (each.sending_end for found in network.sessions_into.values() for each in found)
        return (network.family not in VPN_FAMILIES or not network.memberships) and all(
            end.next_hop == "self"
            and end.address in network.next_hops.loopbacks
            and not (end.import_policy or end.export_policy or end.weight or end.deny)
            and not end.default_originate
            for end in ends
        )
