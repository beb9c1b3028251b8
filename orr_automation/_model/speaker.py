"""One router's BGP configuration, in no vendor's words.

A speaker is what a platform renders, what it reads back from a running config, and what the
reference computes on, so the prediction models what is really rendered. Other routers appear by
address, as they do in config. Fields with `compare=False` carry no BGP meaning.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from ipaddress import ip_address, ip_network
from typing import Literal

from orr_automation._model.intent import Peer
from orr_automation._model.policy import Policy
from orr_automation._model.settings import (
    STANDARD_ORDER,
    Decision,
    Multipath,
    NextHop,
    Origination,
    TieBreak,
    Vrf,
)
from orr_automation._model.values import AddPath, Family

NO_ROUTER_ID = "0.0.0.0"
"""What a reader gives where config does not tell."""
Role = Literal["client", "internal", "confederation", "member", "route-server"]
"""What a neighbour is to this speaker. A client sees its reflector as `internal`."""


@dataclass(frozen=True, slots=True)
class View:
    """The viewpoint from which a speaker runs the decision process."""

    by: Literal["own", "root", "client", "angle", "policy"] = "own"
    roots: tuple[str, ...] = ()
    """Loopbacks, primary first. For `client`, the client's."""
    fallback: bool = True
    tolerance: int = 0
    angle: int | None = None
    gateways: tuple[str, ...] = ()
    """Next hops in policy order."""
    ranking: tuple[str, ...] | None = field(default=None, repr=False, hash=False)
    """Next hops, nearest first, where distance is fixed in config and does not follow the IGP."""


OWN_VIEW = View()


@dataclass(frozen=True, slots=True)
class Preference:
    """On import, paths that arrive with `local_pref` get a new one by their next hop."""

    local_pref: int
    by_next_hop: tuple[tuple[str, int], ...]
    otherwise: int


@dataclass(frozen=True, slots=True)
class Circle:
    """What a reflector's angle rankings were made from; its config keeps this for import."""

    angles: tuple[tuple[str, int], ...]
    """By router ID, sorted."""
    wraps: bool = True


@dataclass(frozen=True, slots=True)
class Behaviour:
    """What a platform does where config is silent. The defaults are those of the RFCs."""

    order: tuple[TieBreak, ...] = STANDARD_ORDER
    local_weight: int = 0
    """The weight of the routes that it originates."""
    prefers_local: bool = False
    """A route that it originates wins right after LOCAL_PREF."""
    sends_communities: bool = True
    sends_aigp: bool = False
    """Whether AIGP crosses its iBGP sessions."""
    rewrites_reflected: bool = True
    """Whether an export policy may change a reflected path."""
    ebgp_multipath: int = 1
    multipath_same_as_path: bool = False
    """iBGP paths share traffic only with the same AS path, not just the same neighbour AS."""
    ebgp_multipath_same_as_path: bool = False
    multipath_any_as: bool = False
    """Paths share traffic whatever their neighbour AS."""
    drops_as_sets: bool = False
    sends_unresolved: bool = False
    """With no other path, it passes on one whose next hop it cannot resolve."""
    reflects_zero_med: bool = False
    """As the first reflector of a path without a MED, it gives it the MED 0."""
    vpn_distance: bool = True
    """Whether distance counts in its VPNv4 and VPNv6 tables. In a VRF it always does."""
    external_2_distance: bool = True
    """If false, a next hop behind a type 2 external route is farther than any other."""
    transparent_server: bool = False
    """As a route server, it passes on routes with NO_EXPORT and NO_ADVERTISE."""


@dataclass(frozen=True, slots=True)
class Neighbor:
    """This speaker's end of one session, in one of the families that the session carries."""

    address: str
    asn: int
    role: Role = "internal"
    family: Family = "ipv4"
    view: View = OWN_VIEW
    send: AddPath = "best"
    send_prefixes: tuple[str, ...] = ()
    """If any, all other prefixes get only the best path."""
    receive: bool = False
    """Offers to receive several paths."""
    preference: Preference | None = None
    deny: tuple[str, ...] = ()
    """Next hops whose paths a route server keeps from this member."""
    filter_first: bool = False
    """`deny` applies before the decision, not after it."""
    keeps_angles: bool = False
    """Gets the angle community, which is stripped toward all others."""
    next_hop: NextHop = "self"
    import_policy: tuple[str, ...] | None = None
    """Names in the speaker's `policies`. None says nothing, and empty asks for no policy."""
    export_policy: tuple[str, ...] | None = None
    default_originate: bool = False
    best_external: bool = False
    diverse_path: bool = False
    weight: int = 0
    send_communities: bool | None = None
    """None is the platform's default, here and in `aigp`; a reader never gives that otherwise."""
    aigp: bool | None = None
    cluster_id: str | None = None
    """Set only where it is not the speaker's."""
    local_address: str | None = field(default=None, compare=False)
    """None where config leaves it to the outgoing interface."""
    declines_add_path: bool = field(default=False, compare=False)
    """It must not receive several paths, although the neighbour offers them."""
    password: bool = field(default=False, compare=False)
    dynamic: bool = field(default=False, compare=False)
    """Config does not name it; it comes in through a listen range."""
    rendered: bool = field(default=False, compare=False)
    """Config marks it as written by `render`."""
    name: str = field(default="", compare=False)
    group: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Speaker:
    router_id: str
    asn: int
    """In a confederation, the member AS."""
    neighbors: tuple[Neighbor, ...] = ()
    """Sorted by `neighbor_order`."""
    loopback6: str | None = None
    confederation: int | None = None
    """The confederation identifier."""
    cluster_id: str | None = None
    """Set on reflectors only."""
    prefer_external: bool = False
    view: View = OWN_VIEW
    """How it chooses for its own forwarding. The ranking holds the next hops of all families."""
    confederation_first: bool = field(default=False, compare=False)
    """Its platform prefers a path from another member AS to an iBGP one, before distance."""
    import_filter: str | None = None
    angle_community: int | None = None
    angles: tuple[tuple[str, int], ...] = ()
    """The angles that it writes into that community, by next hop."""
    policies: Mapping[str, Policy] = field(default_factory=dict, hash=False)
    """Those that its neighbours use, and those that these call."""
    originates: tuple[Origination, ...] = ()
    """Sorted by `origination_order`."""
    decision: Decision = field(default_factory=Decision)
    multipath: Mapping[Family, Multipath] = field(default_factory=dict, hash=False)
    client_to_client: bool = True
    rewrites_reflected: bool | None = None
    """None is the platform's default."""
    vrfs: Mapping[str, Vrf] = field(default_factory=dict, hash=False)
    tunnels: bool = False
    installs: bool = True
    listen: tuple[Neighbor, ...] = field(default=(), compare=False)
    """As read from config: what a neighbour gets from each range, whose prefix is its `address`."""
    loopback: str | None = field(default=None, compare=False)
    """Its usual IPv4 session address; see `source`."""
    behaviour: Behaviour = field(default=Behaviour(), compare=False)
    name: str = field(default="", compare=False)
    description: str = field(default="", compare=False)
    rival_reflectors: bool = field(default=False, compare=False)
    """Its reflectors choose for it from different viewpoints, or by a gateway policy."""
    circle: Circle | None = field(default=None, compare=False)
    peers: tuple[Peer, ...] = field(default=(), compare=False)
    """The operator's eBGP neighbours."""
    confederation_peers: tuple[int, ...] = field(default=(), compare=False)
    """The other member ASes."""

    def source(self, neighbor: Neighbor) -> str | None:
        """Its own address on a session."""
        usual = self.loopback6 if ":" in neighbor.address else self.loopback or self.router_id
        return neighbor.local_address or usual


def neighbor_order(neighbor: Neighbor) -> tuple[str, int, str]:
    return neighbor.family, len(neighbor.address), neighbor.address


def accepting(speaker: Speaker, addresses: Iterable[str]) -> Speaker:
    """The speaker once these have called it: its listen ranges give them sessions."""
    if not speaker.listen:
        return speaker
    ranges = {each.address: ip_network(each.address) for each in speaker.listen}
    joined = list(speaker.neighbors)
    for address in set(addresses) - {neighbor.address for neighbor in speaker.neighbors}:
        covering = (text for text, network in ranges.items() if ip_address(address) in network)
        longest = max(covering, key=lambda text: ranges[text].prefixlen, default=None)
        ends = (end for end in speaker.listen if end.address == longest)
        joined += (replace(end, address=address, dynamic=True) for end in ends)
    return replace(speaker, neighbors=tuple(sorted(joined, key=neighbor_order)))


def origination_order(route: Origination) -> tuple[str, str, str]:
    return route.prefix, route.source, route.rd or ""
