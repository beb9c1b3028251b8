"""A new router's neighbours as peer groups. The names that orr adds start with `ORR-`."""

from collections import defaultdict
from dataclasses import dataclass
from zlib import crc32

from orr_automation._model.speaker import Neighbor, Speaker, neighbor_order
from orr_automation._model.values import family_of
from orr_automation._platforms.templates import identifier

PREFIX = "ORR-"
AT_CLIENT = "ORR-AT-"
SERVERS = "ORR-SERVERS"
NEXT_HOP = "ORR-NEXT-HOP"
NO_TRANSIT = "ORR-NO-TRANSIT"
PREFER = "ORR-PREFER"
BGP_PREFERENCE = 170
"""The route preference of BGP on both platforms. It is compared before LOCAL_PREF."""

_BY_ROLE = {
    "client": "ORR-CLIENTS",
    "internal": "ORR-PEERS",
    "confederation": "ORR-CONFED",
    "member": "ORR-MEMBERS",
    "route-server": SERVERS,
}
_SHARED = ("role", "family", "view", "send", "send_prefixes", "receive", "preference", "deny")


@dataclass(frozen=True)
class PeerGroup:
    name: str
    members: tuple[Neighbor, ...]

    @property
    def shared(self) -> Neighbor:
        """All but the address, AS and name are the same for each member."""
        return self.members[0]

    @property
    def internal(self) -> bool:
        return self.shared.role in ("client", "internal")


def peer_groups(speaker: Speaker) -> list[PeerGroup]:
    """Moving to another group can reset a session, so a name says little that may change."""
    named: dict[str, dict[Neighbor, list[Neighbor]]] = defaultdict(lambda: defaultdict(list))
    for neighbor in _one_end_each(speaker):
        settings = Neighbor("", 0, **{name: getattr(neighbor, name) for name in _SHARED})
        named[_name(neighbor)][settings].append(neighbor)
    groups = (
        PeerGroup(name if len(kinds) == 1 else f"{name}-{_checksum(settings)}", tuple(members))
        for name, kinds in named.items()
        for settings, members in kinds.items()
    )
    return sorted(groups, key=lambda group: group.name)


def template_values(speaker: Speaker) -> dict[str, object]:
    def addresses(role: str) -> list[str]:
        return [end.address for end in _one_end_each(speaker) if end.role == role]

    return {
        "speaker": speaker,
        "groups": peer_groups(speaker),
        "local_address": {"ipv4": speaker.loopback or speaker.router_id, "ipv6": speaker.loopback6},
        "member_ases": sorted({speaker.asn, *speaker.confederation_peers}),
        "borders": addresses("confederation"),
        "servers": addresses("route-server"),
        "in_as": any(n.role not in ("member", "route-server") for n in speaker.neighbors),
    }


def _one_end_each(speaker: Speaker) -> list[Neighbor]:
    """A template spells the family of each address. The others are edited in afterwards."""
    ends: dict[str, Neighbor] = {}
    for end in speaker.neighbors:
        if end.family == (own := family_of(end.address)):
            ends[end.address] = end
        elif end.address not in ends:
            plain = Neighbor(end.address, end.asn, end.role, own, name=end.name, group=end.group)
            ends[end.address] = plain
    return sorted(ends.values(), key=neighbor_order)


def _name(neighbor: Neighbor) -> str:
    if neighbor.view.by == "client":
        parts = [AT_CLIENT + neighbor.view.roots[0]]
    else:
        parts = [_BY_ROLE[neighbor.role], identifier(neighbor.group or "", 24)]
    parts += [
        "ADDPATH" if neighbor.send != "best" or neighbor.receive else "",
        "V6" if neighbor.family == "ipv6" else "",
    ]
    return "-".join(filter(None, parts))


def _checksum(neighbor: Neighbor) -> str:
    sent = neighbor.send, neighbor.send_prefixes, neighbor.deny
    view = neighbor.family, neighbor.view.roots, neighbor.view.fallback
    settings = view, sent, neighbor.receive, bool(neighbor.preference)
    return checksum(settings)


def checksum(value: object) -> str:
    return f"{crc32(repr(value).encode()):08x}"
