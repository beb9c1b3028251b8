"""The parts of the intent that describe routers as operators configure them."""

from typing import Annotated, Literal

from pydantic import Field

from orr_automation._model.communities import Community
from orr_automation._model.values import (
    U32,
    AddPath,
    Address,
    Distinguisher,
    Family,
    Frozen,
    Ipv4,
    Name,
    Origin,
    Prefix,
    Source,
)

NextHop = Literal["unchanged", "self", "always-self"]
"""`self` spares reflected paths, and `always-self` does not."""
TieBreak = Literal["router-id", "cluster-list", "peer-address"]
"""The steps after distance. `router-id` takes the ORIGINATOR_ID where a path has one."""
STANDARD_ORDER: tuple[TieBreak, ...] = ("router-id", "cluster-list", "peer-address")


class Decision(Frozen):
    """The switches of a router's decision process."""

    always_compare_med: bool = False
    missing_med_worst: bool = False
    missing_med_skips: bool = False
    """MED counts only between two paths that both have one."""
    deterministic_med: bool = True
    """If false, paths are compared in pairs in the order of their arrival."""
    oldest_external: bool = False
    """Of two equal eBGP paths it keeps the older, whatever their router IDs."""
    aigp: bool = True
    """Whether AIGP counts, after LOCAL_PREF, on the paths that carry it."""
    ignore: tuple[Literal["as-path", "med", "distance"], ...] = ()
    """Steps that it skips."""
    order: tuple[TieBreak, ...] | None = None
    """The steps after distance; the default is the platform's."""


class Multipath(Frozen):
    """How many equal paths share the traffic."""

    ibgp: int = Field(1, ge=1)
    ebgp: int | None = Field(None, ge=1)
    """The default is the platform's."""
    relax: bool = False
    """Their AS paths need only be equally long."""


class Origination(Frozen):
    """A route that the router itself brings into BGP."""

    prefix: Prefix
    source: Source = "network"
    local_pref: U32 = 100
    med: U32 | None = None
    origin: Origin = "igp"
    communities: tuple[Community, ...] = ()
    """A VPN route's targets are among them, as `target:64500:1`."""
    weight: U32 | None = None
    """The default is the platform's for its own routes."""
    next_hop: Address | None = None
    """The default is the router itself."""
    rd: Distinguisher | None = None
    """Makes it a VPN route."""
    in_bgp: bool = True
    """If false, it is sent only where an export policy accepts it outright."""
    conditional: bool = False
    """It is there only while the router has a route for it, or for an aggregate, inside it."""


class Vrf(Frozen):
    """A VPN routing table. It is the operator's: orr never writes one."""

    rd: Distinguisher | None = None
    import_: tuple[Distinguisher, ...] = Field((), alias="import")
    """It takes the routes that have any of these targets."""
    export: tuple[Distinguisher, ...] = ()


class NeighborRule(Frozen):
    """Settings for some of a router's sessions. A key that is left out sets nothing."""

    to: tuple[Name, ...] = ()
    """Routers, or the addresses of their sessions; the default is all."""
    families: tuple[Family, ...] = ()
    """The default is all."""
    next_hop: NextHop | None = None
    """`self`, the default, spares reflected paths; `always-self` does not."""
    import_policy: tuple[Name, ...] | None = None
    """Policies in order. Without this key a push leaves the router's own in place."""
    export_policy: tuple[Name, ...] | None = None
    default_originate: bool | None = None
    """It sends a default route, whether or not it has one."""
    best_external: bool | None = None
    """It sends its best eBGP path even while it prefers an iBGP one."""
    diverse_path: bool | None = None
    """It sends its second-best path in place of the best."""
    weight: U32 | None = None
    """Given to the paths that come in. The highest wins, before LOCAL_PREF."""
    send_communities: bool | None = None
    """The default is the platform's."""
    aigp: bool | None = None
    """Whether AIGP crosses the session; the default is the platform's."""
    client: bool | None = None
    """Overrides `clusters`, for a neighbour that is a client in only some families."""
    cluster_id: Ipv4 | None = None
    add_path: AddPath | None = None
    """Overrides what a group or the intent sends."""
    add_path_prefixes: tuple[Prefix, ...] | None = None
    add_path_receive: bool | None = None
    """The default is to receive several paths wherever the neighbour sends them."""
    roots: tuple[Name, ...] | None = None
    """Overrides a group's viewpoint; none at all is the router's own."""
    fallback: bool | None = None
    """With `roots`, as in a group's `select`."""


class Session(Frozen):
    """An iBGP session. A pair of routers may have several."""

    a: Name
    b: Name
    families: tuple[Family, ...] | None = None
    """The default is the intent's. With none at all, the two do not peer."""
    a_address: Address | None = None
    """The default is its loopback, here and in `b_address`."""
    b_address: Address | None = None

    @property
    def ends(self) -> tuple[tuple[str, str | None], tuple[str, str | None]]:
        return (self.a, self.a_address), (self.b, self.b_address)


class Unmodelled(Frozen):
    """A statement that orr does not model. It withholds the verdict on exits that it could move."""

    router: Name | None = None
    """Without one, it concerns the whole network."""
    text: Annotated[str, Field(pattern=r"\S")]
    families: tuple[Family, ...] = ()
    """If given, it can touch no others; so too with `prefixes`."""
    prefixes: tuple[Prefix, ...] = ()
    toward: tuple[Name, ...] = ()
    """If given, it can only change what these neighbours are sent."""
    originates: bool = False
    """It may bring routes into BGP, and so move exits where its router is no gateway."""
    waived: Annotated[str, Field(pattern=r"\S")] | None = None
    """Why it moves no exit."""
