"""What a platform reads from a router that orr may never have configured."""

from dataclasses import dataclass
from typing import Literal

from orr_automation._model.speaker import Speaker
from orr_automation._model.values import Family

IgpProtocol = Literal["ospf", "isis"]


@dataclass(frozen=True)
class Unread:
    """A statement that is neither modelled nor known to be harmless. See `Unmodelled`."""

    text: str
    """As the operator would recognise it, without secrets."""
    families: tuple[Family, ...] = ()
    prefixes: tuple[str, ...] = ()
    toward: tuple[str, ...] = ()
    """Neighbours' addresses, if it can only change what these are sent."""
    originates: bool = False


@dataclass(frozen=True)
class Advertised:
    """A prefix that a router puts into the IGP. See `IgpPrefix`."""

    prefix: str
    metric: int = 0
    external: Literal["1", "2"] | None = None
    via: str | None = None
    """An OSPF forwarding address. The cost is that of the way to it, not to the router."""


@dataclass(frozen=True)
class IgpInterface:
    """An interface in one area. An IS-IS interface of both levels has two of these."""

    protocol: IgpProtocol
    area: str
    """A `canonical_area`. IS-IS level 2 is `BACKBONE`, and level 1 is the area address."""
    metric: int
    """With the platform's default filled in."""
    families: tuple[Family, ...] = ("ipv4",)
    passive: bool = False
    assumed: str | None = None
    """What config could not tell about the metric: `a speed of 10 Gbit/s`."""
    instance: str | None = None
    suppressed: bool = False
    """Its subnet is kept out of the IGP."""


@dataclass(frozen=True)
class Interface:
    """One that is not shut down, in the default VRF."""

    name: str
    addresses: tuple[str, ...] = ()
    """With their prefix lengths, the primary first. Unnumbered and link-local ones have none."""
    loopback: bool = False
    description: str = ""
    igp: tuple[IgpInterface, ...] = ()
    connected: bool = True
    """False where BGP knows its subnets only as routes of the IGP, with their costs."""


@dataclass(frozen=True)
class IgpProcess:
    """What an IGP's config says apart from its interfaces."""

    protocol: IgpProtocol
    instance: str | None = None
    router_id: str | None = None
    overload: bool = False
    """For good, not just at start-up."""
    redistributed: tuple[Advertised, ...] = ()
    summaries: tuple[tuple[str, str], ...] = ()
    """Area and prefix."""
    not_understood: tuple[str, ...] = ()
    """Statements that may change costs between routers."""


@dataclass(frozen=True)
class RunningConfig:
    speaker: Speaker
    """Every iBGP, confederation and route-server session. Its `asn` is 0 without BGP."""
    unmodelled: tuple[Unread, ...] = ()
    interface: str | None = None
    """The one from which its sessions usually come."""
    release: str | None = None
    interfaces: tuple[Interface, ...] = ()
    igps: tuple[IgpProcess, ...] = ()
    static_routes: tuple[str, ...] = ()
    """Their prefixes. They can carry sessions and next hops where the IGP does not."""
    can_be_root: bool = True
    """False if a push would add to its IGP what an ORR root needs."""


@dataclass(frozen=True)
class IgpNode:
    """One router or LAN in one area of a link-state database."""

    id: str
    """The OSPF router ID or IS-IS system ID; for a LAN, any ID that is unique to it."""
    area: str
    """A `canonical_area`. IS-IS level 2 is `BACKBONE`, and level 1 is its area address."""
    adjacencies: tuple[tuple[str, int], ...] = ()
    """Neighbour ID and metric as this node advertises them, parallel ones included."""
    pseudonode: bool = False
    hostname: str | None = None
    router_id: str | None = None
    loopbacks: tuple[str, ...] = ()
    """The addresses of the host routes that it originates itself."""
    overload: bool = False
    prefixes: tuple[Advertised, ...] = ()
    """All that it advertises, but for OSPF summaries and what IS-IS leaks from level 2."""


@dataclass(frozen=True)
class LinkStateDatabase:
    protocol: IgpProtocol
    nodes: tuple[IgpNode, ...]
    instance: str | None = None
    not_understood: tuple[str, ...] = ()
    """What may change costs between routers."""
    missing: tuple[tuple[str, str], ...] = ()
    """The area and ID of each neighbour that it does not describe. Another database may."""
    has_externals: bool = False
    """Its nodes' prefixes include all that they redistribute."""
    ipv6_differs: bool = False
    """IPv6 has a topology of its own, with other links or metrics than the nodes have."""
