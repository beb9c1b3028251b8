"""At which gateway a path came into the AS, judged by who sent it."""

from collections import defaultdict
from functools import cached_property
from ipaddress import ip_address, ip_interface
from typing import NamedTuple

from orr_automation._model import roles
from orr_automation._model.intent import Intent
from orr_automation._readers.routes.dump import Sender
from orr_automation._readers.routes.paths import BEFORE_POLICY, OWN, PASSED_ON

AS_TRANS = 23456


class Entry(NamedTuple):
    gateway: str
    peer: str | None = None
    peer_id: str | None = None
    next_hop: str | None = None
    rank: int = OWN


def own_asns(intent: Intent) -> set[int]:
    return {intent.asn, *roles.sub_as_of(intent).values()}


class Entries:
    def __init__(self, intent: Intent, router: str | None) -> None:
        """`router` is the one whose table it is, if the user has said."""
        self.intent = intent
        self.router = router
        self.servers = {name for exchange in intent.exchanges.values() for name in exchange.servers}
        self.members = {n: m.asn for x in intent.exchanges.values() for n, m in x.members.items()}
        names = {name: name for name in intent.routers} | roles.names_by_address(intent)
        self.routers = {key: name for key, name in names.items() if intent.routers[name].bgp}
        self.by_id = self.routers | {
            key: name
            for key, name in roles.names_by_router_id(intent).items()
            if name in self.routers
        }
        self.own = own_asns(intent)
        crossings = intent.confederation.sessions if intent.confederation else ()
        self.relays = {*roles.reflectors(intent), *(n for s in crossings for n in (s.a, s.b))}
        """The routers that send iBGP neighbours paths that came in elsewhere."""
        self.peers: dict[str, dict[str, int]] = defaultdict(dict)
        for name, each in intent.routers.items():
            for peer in each.peers:
                self.peers[peer.address][name] = peer.asn

    def holder(self, sender: Sender) -> str | None:
        return self.router or self.by_id.get(sender.holder or "")

    def of(self, sender: Sender) -> list[Entry]:
        holder, name = self.holder(sender), self.routers.get(sender.peer or "", "")
        if name in self.members:
            return [Entry(name)] if _is_from(sender, self.members[name]) else []
        if holder in self.servers or name in self.servers:
            return []
        if self.is_external(sender):
            listed = self.peers.get(sender.peer or "", {})
            told = sender.asn is not None or sender.external is not None
            if holder and self.intent.routers[holder].peers and not (told or holder in listed):
                return []  # it may as well be an iBGP neighbour that the intent lacks
            # A neighbour that several gateways list sends to all, unless this is one's own table.
            hearing = [holder] if holder else [n for n, a in listed.items() if _is_from(sender, a)]
            hop = sender.next_hop if sender.next_hop != sender.peer else None
            rank = BEFORE_POLICY if sender.before_policy else OWN
            return [Entry(each, sender.peer, sender.peer_id, hop, rank) for each in hearing]
        gateway = self._entered(sender)
        if gateway is None or gateway in self.servers:
            return []
        hop, rank = sender.next_hop, OWN if gateway == holder else PASSED_ON
        if gateway in self.peers.get(hop or "", ()):
            return [Entry(gateway, peer=hop, rank=rank)]
        return [Entry(gateway, next_hop=None if hop in self.routers else hop, rank=rank)]

    def is_external(self, sender: Sender) -> bool:
        if sender.external is not None:
            return sender.external
        if sender.peer is None:
            return False
        if sender.asn is not None:
            return not any(_is_from(sender, asn) for asn in self.own)
        return sender.peer not in self.routers

    def describe(self, sender: Sender) -> str:
        if self.is_external(sender):
            return f"peer {sender.peer}" + (f" in AS {sender.asn}" if sender.asn else "")
        if sender.next_hop:
            return f"next hop {sender.next_hop}"
        return f"iBGP peer {sender.peer}" if sender.peer else "the router itself"

    def _entered(self, sender: Sender) -> str | None:
        if sender.peer is None and sender.next_hop is None:
            return self.holder(sender)
        hop = sender.next_hop or ""
        neighbor = self.routers.get(sender.peer or "") or self.by_id.get(sender.peer_id or "")
        first = self.by_id.get(sender.originator_id or "")
        # Across member ASes, the ORIGINATOR_ID names the border router, and not the gateway.
        if first and not (self.intent.confederation and first in self.relays):
            return first
        if owner := self.routers.get(hop):
            return None if owner in self._rewriting and owner != first else owner
        behind = list(self.peers.get(hop, ()))
        if not sender.originator_id and neighbor and neighbor not in self.relays:
            return neighbor if neighbor in behind or len(behind) != 1 else behind[0]
        near = behind or self._connected(hop)
        known = (name for name in (first, neighbor, self.holder(sender)) if name in near)
        # Some daemons dump IPv6 paths without their next hop.
        return next(known, near[0] if len(near) == 1 else None) if hop else first

    @cached_property
    def _rewriting(self) -> set[str]:
        """The routers whose own address may be the next hop of a path that came in elsewhere."""
        routers = self.intent.routers
        return {
            name
            for name in self.relays
            if any(rule.next_hop == "always-self" for rule in routers[name].neighbors)
        }

    def _connected(self, hop: str) -> list[str]:
        return [
            name
            for name, router in self.intent.routers.items()
            if hop and router.bgp
            if any(ip_address(hop) in ip_interface(each).network for each in router.addresses)
        ]


def _is_from(sender: Sender, asn: int) -> bool:
    return sender.asn in (None, asn) or (sender.asn == AS_TRANS and asn > 0xFFFF)
