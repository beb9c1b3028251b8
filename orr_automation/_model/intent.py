"""The intent, version 1, after includes, defaults and client selectors are expanded."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from orr_automation._model.igp import Area, Igp
from orr_automation._model.platforms import PlatformName
from orr_automation._model.policy import Policy
from orr_automation._model.settings import (
    Decision,
    Multipath,
    NeighborRule,
    Origination,
    Session,
    Unmodelled,
    Vrf,
)
from orr_automation._model.values import (
    MAX_U32,
    ROUTED,
    U32,
    AddPath,
    Address,
    Angle,
    Asn,
    Family,
    Frozen,
    InterfaceAddress,
    Ipv4,
    Ipv6,
    Name,
    Prefix,
)

NO_GROUP_PREFERENCE = 0
NEVER_GROUP = MAX_U32


class Peer(Frozen):
    """An eBGP neighbour. Its session is the operator's; orr only needs to recognise it."""

    address: Address
    asn: Asn


class Position(Frozen):
    """Where a reflector pretends to be: the first of these roots that is alive."""

    roots: tuple[Name, ...] = Field(min_length=1)
    families: tuple[Family, ...] = Field(ROUTED, min_length=1)


class Router(Frozen):
    loopback: Ipv4
    """Session address and next hop, and the router ID unless it has another."""
    router_id: Ipv4 | None = None
    loopback6: Ipv6 | None = None
    """Session address and next hop for IPv6."""
    addresses: tuple[InterfaceAddress, ...] = ()
    """Its other addresses. A next hop in one of their subnets is directly connected."""
    platform: PlatformName | None = None
    """Needed to render config, not for analysis."""
    release: Name | None = None
    """Software release; the default is the platform's usual one."""
    interface: Name | None = None
    """The loopback's interface, on platforms that source sessions by name."""
    description: str = ""
    bgp: bool = True
    """False for a router that runs only the IGP."""
    pop: Name | None = None
    tags: tuple[Name, ...] = ()
    angle: Angle | None = None
    """Position on the circle; the default is that of its PoP, then of its region."""
    group_id: U32 | None = None
    """Joins the group with this ID. 0 states no preference, and 4294967295 never joins one."""
    prefer_external: bool = False
    """Keeps its own eBGP path whatever iBGP offers."""
    add_path_receive: bool = True
    """False for a router that cannot receive several paths."""
    peers: tuple[Peer, ...] = ()
    positions: tuple[Position, ...] = ()
    """Virtual placement of a reflector, for neighbours whose group selects nothing else."""
    area: Area | None = None
    """The OSPF area of a border router's loopback; the default is the backbone."""
    overload: bool = False
    """The IGP sends no transit traffic through it; with `protocol: ospf`, as a last resort."""
    families: tuple[Family, ...] | None = None
    """Limits the intent's `families` on the sessions that it has by default."""
    neighbors: tuple[NeighborRule, ...] = ()
    """Settings of its own ends of sessions. Of two rules that set a key, the later wins."""
    listen: tuple[Prefix, ...] = ()
    """It accepts sessions from these ranges without naming each neighbour."""
    unpaired: tuple[Address, ...] = ()
    """iBGP neighbours whose own end of the session is not known. They stay as they are."""
    policies: dict[Name, Policy] = {}
    """Its own policies. They hide the intent's of the same name."""
    originates: tuple[Origination, ...] = ()
    decision: Decision = Field(default_factory=Decision)
    multipath: dict[Family, Multipath] = {}
    client_to_client: bool = True
    """False for a reflector that does not pass one client's paths to another."""
    rewrites_reflected: bool | None = None
    """Whether an export policy may change a reflected path; the default is the platform's."""
    vrfs: dict[Name, Vrf] = {}
    tunnels: bool = False
    """It reaches next hops through tunnels, whatever the intent's `forwarding`."""
    installs: bool = True
    """False for a reflector off the forwarding path, which installs no BGP route."""

    def address(self, family: Family) -> str:
        """Its next hop. Analysis of IPv6 routes needs no IPv6 loopbacks, so IPv4 stands in."""
        return self.loopback6 if family == "ipv6" and self.loopback6 else self.loopback

    @property
    def bgp_id(self) -> str:
        return self.router_id or self.loopback


class Region(Frozen):
    angle: Angle | None = None


class Pop(Frozen):
    angle: Angle | None = None
    region: Name | None = None


class Cluster(Frozen):
    reflectors: tuple[Name, ...] = Field(min_length=1)
    clients: tuple[Name, ...] = ()
    cluster_id: Ipv4 | None = None
    """Shared by the reflectors; without it each uses its own router ID."""


class Select(Frozen):
    """How a reflector chooses for a group."""

    by: Literal["root", "client", "angle", "policy"]
    roots: tuple[Name, ...] = ()
    """For root: the primary, then its backups."""
    fallback: bool = True
    """For root: when all roots are lost, use the reflector's own view; if false, send nothing."""
    tolerance: U32 = 0
    """For root and client: paths within this cost of the nearest count as equally near."""
    gateways: tuple[Name, ...] = ()
    """For policy: the most preferred first."""
    enforce: Literal["reflector", "client"] = "reflector"
    """For angle and policy: `client` sends ADD-PATH, and the client lowers LOCAL_PREF by rank."""
    local_pref: U32 = 100
    """With `enforce: client`: the LOCAL_PREF of the paths to rank. Others stay as they are."""


class Group(Frozen):
    id: U32 | None = None
    clients: tuple[Name, ...] = ()
    select: Select | None = None
    add_path: AddPath = "best"
    add_path_prefixes: tuple[Prefix, ...] = ()
    """If given, only these exact prefixes get more than the best path."""
    families: tuple[Family, ...] = Field(ROUTED, min_length=1)
    pinned: bool = False
    """`orr design` leaves this group as it is."""
    description: str = ""


class ConfederationSession(Frozen):
    a: Name
    b: Name


class Confederation(Frozen):
    """The intent's `asn` is the confederation identifier."""

    members: dict[Asn, tuple[Name, ...]]
    """The routers of each member AS."""
    sessions: tuple[ConfederationSession, ...] = ()
    """Sessions between member ASes."""
    add_path: AddPath = "best"
    """What border routers send, across the border and to their internal peers."""
    add_path_prefixes: tuple[Prefix, ...] = ()


class Member(Frozen):
    """An IXP member: a router whose loopback is its address on the peering LAN."""

    asn: Asn
    deny_to: tuple[Name, ...] = ()
    """Members that must not get its routes."""
    deny_from: tuple[Name, ...] = ()
    """Members whose routes it does not want."""
    prefer: tuple[Name, ...] = ()
    """Members whose routes it likes best, in order."""
    add_path: AddPath | None = None
    """Overrides the exchange's."""
    max_paths: int | None = Field(None, ge=1)
    """Caps the paths per prefix that it is sent."""


class Exchange(Frozen):
    """Route servers and their members. Neither takes part in iBGP or the IGP."""

    servers: tuple[Name, ...] = Field(min_length=1)
    members: dict[Name, Member]
    select: Literal["single", "per-member"] = "single"
    """One decision and then each member's filter, or the filter first (RFC 7947 2.3.2.1)."""
    add_path: AddPath = "best"
    """Several paths are always chosen among those that comply with the member's policy."""
    import_filter: Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_-]{0,62}$")] | None = None
    """The operator's own filter (bogons, IRR, RPKI), applied to what members send."""


class Expectation(Frozen):
    """Something that must hold; without `group`, `routers` or `prefixes`, everywhere."""

    group: Name | None = None
    routers: tuple[Name, ...] = ()
    prefixes: tuple[Prefix, ...] = ()
    gateways: tuple[Name, ...] = ()
    """Traffic leaves by one of these."""
    max_extra_cost: U32 | None = None
    """No exit costs more than this over the ideal."""


class Waiver(Frozen):
    code: Name
    reason: Annotated[str, Field(pattern=r"\S")]
    routers: tuple[Name, ...] = ()
    """If given, only findings that concern no other router."""
    prefixes: tuple[Prefix, ...] = ()
    """If given, only findings that concern no other prefix."""
    expires: date | None = None
    """The last day on which it holds."""


class Intent(Frozen):
    """What the network should be."""

    version: Annotated[Literal[1], BeforeValidator(lambda value: 1 if value == "1" else value)]
    asn: Asn
    complete: bool = False
    """It describes the routers in full, so a push resets a setting that it leaves out."""
    families: tuple[Family, ...] | None = None
    """What sessions carry. The default is IPv4, and IPv6 too if routers have a `loopback6`."""
    full_mesh: bool = True
    """Whether the routers that are nobody's client all peer with each other."""
    forwarding: Literal["tunneled", "hop-by-hop"] = "tunneled"
    angular_distance: Literal["shortest-arc", "absolute"] = "shortest-arc"
    angle_community: int | None = Field(None, ge=1, le=0xFFFE)
    """Reflectors tell each other a gateway's angle in the community `<this>:<angle>`."""
    reflector_add_path: AddPath = "best"
    """What any two reflectors send each other."""
    reflector_add_path_prefixes: tuple[Prefix, ...] = ()
    non_client_add_path: AddPath = "best"
    """What a reflector sends a non-client that is no reflector (RFC 7964 section 5.1)."""
    group_ids_from_area: bool = False
    """A client without a `group_id` takes the number of its IGP area."""
    routers: dict[Name, Router] = Field(min_length=1)
    regions: dict[Name, Region] = {}
    pops: dict[Name, Pop] = {}
    igp: Igp = Field(default_factory=Igp)
    clusters: dict[Name, Cluster] = {}
    groups: dict[Name, Group] = {}
    sessions: tuple[Session, ...] = ()
    """Sessions that do not follow from `clusters`. Each replaces the default of its pair."""
    policies: dict[Name, Policy] = {}
    confederation: Confederation | None = None
    exchanges: dict[Name, Exchange] = {}
    expect: tuple[Expectation, ...] = ()
    waivers: tuple[Waiver, ...] = ()
    unmodelled: tuple[Unmodelled, ...] = ()
