"""What routers were seen to hold. A stored format; version 2 added only fields with defaults."""

from datetime import datetime
from typing import Literal

from orr_automation._model.columns import Table
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import FAMILIES, Family, Frozen, Origin, Source

_ROUNDING = 1.5
_SLOWEST_READ = 3600
"""Seconds. Routers give a longer uptime only roughly."""


class HeldPath(Frozen):
    """One path in a router's BGP table, after import policy."""

    prefix: str
    next_hop: str | None
    """The BGP next hop; none on a path that the router originates."""
    neighbor: str | None
    """The address of the session that it came over; none on a path that the router originates."""
    external: bool
    """Learned from outside the AS and the confederation, or originated here."""
    best: bool
    """BGP chose it."""
    as_path: str
    """As in `Route`, without confederation segments."""
    med: int = 0
    local_pref: int = 100
    origin: Origin = "igp"
    originator_id: str | None = None
    cluster_list: tuple[str, ...] = ()
    communities: tuple[str, ...] = ()
    path_id: int | None = None
    igp_cost: int | None = None
    valid: bool = True
    """Its next hop resolves."""
    stale: bool = False
    multipath: bool | None = None
    """It shares the traffic with the best; none if the router does not say."""
    weight: int = 0
    aigp: int | None = None
    zero_med: bool = False
    source: Source | None = None
    """Of a path that the router originates, if it says."""
    rd: str | None = None
    route_targets: tuple[str, ...] = ()
    evpn: bool = False

    @property
    def key(self) -> str:
        """The text of its `Nlri`."""
        return " ".join(filter(None, ("evpn" * self.evpn, self.rd, self.prefix)))


class Paths(Table[HeldPath]):
    model = HeldPath

    def igp_costs(self) -> dict[str, int]:
        """To the next hops of the paths from inside the AS."""
        if not self:
            return {}
        import polars as pl

        inside = self.scan().filter("valid", ~pl.col("external")).select("next_hop", "igp_cost")
        return dict(inside.drop_nulls().unique(maintain_order=True).collect().iter_rows())


class FibEntry(Frozen):
    """The route by which a router forwards a prefix."""

    prefix: str
    protocol: str
    """`bgp`, `igp`, `connected`, `static`, or the router's own word for another source."""
    action: Literal["forward", "tunnel", "drop", "deliver"] = "forward"
    """`deliver` is onto one of its own links, or to itself."""
    next_hops: tuple[str, ...] = ()
    """As BGP or config gave them, if the router shows that and has to resolve them."""
    via: tuple[str, ...] = ()
    """The adjacent routers' addresses, if it shows them; `fe80::1%eth0` with the interface."""


class FibEntries(Table[FibEntry]):
    model = FibEntry


class Fib(Frozen):
    """A forwarding table: all its routes but BGP's, and those for the prefixes that were read."""

    entries: FibEntries = FibEntries()
    installed: dict[Family, int] = {}
    """How many BGP routes it has in all."""
    fault: str | None = None
    """Why it can install nothing."""
    unknown: str | None = None
    """Why it could not be read."""


class SentPath(Frozen):
    prefix: str
    next_hop: str


class SessionState(Frozen):
    """One neighbour and family, the operator's eBGP neighbours included."""

    address: str
    asn: int
    established: bool
    family: Family = "ipv4"
    router_id: str | None = None
    sends_add_path: bool | None = None
    """As negotiated, not as configured; none if the router does not say."""
    receives_add_path: bool | None = None
    neighbor_offers_add_path: bool | None = None
    """The neighbour announced that it would send several paths."""
    advertised: tuple[SentPath, ...] | None = None
    """None if not collected."""
    received: int | None = None
    """Paths before import policy. Here and below, none if the router does not say."""
    accepted: int | None = None
    sent: int | None = None
    uptime: float | None = None
    """Seconds since it came up, at the least."""
    drops: int | None = None
    """How often it has gone down."""

    def restarted(self, earlier: "SessionState", seconds: float) -> bool:
        """Whether it has been down since a reading that ended this long before this one began."""
        if not (earlier.established and self.established):
            return earlier.established
        if self.drops != earlier.drops:
            return True
        if self.uptime is None:
            return False
        return self.uptime + _ROUNDING < (earlier.uptime or 0) + seconds and (
            self.uptime < seconds + _SLOWEST_READ
        )


class RouterState(Frozen):
    paths: Paths = Paths()
    sessions: tuple[SessionState, ...] = ()
    active_roots: dict[str, str | None] = {}
    """For each ORR group's primary root, the root in use; none if all are lost."""
    igp_costs: dict[str, int] = {}
    """Cost to each address that the router was seen to know one for."""
    families: tuple[Family, ...] = FAMILIES
    """Those whose tables were read."""
    fib: Fib | None = None
    """None if not collected."""
    speaker: Speaker | None = None
    """What its config said."""

    @property
    def table(self) -> Paths:
        """`paths`, even where `model_copy` has put a tuple there."""
        return Paths.of(self.paths)


class Snapshot(Frozen):
    version: Literal[1, 2] = 2
    taken: datetime
    routers: dict[str, RouterState] = {}
    failures: dict[str, str] = {}
    """Why each of the other routers could not be read."""
    prefixes: tuple[str, ...] | None = None
    """What collection was limited to; none means whole tables."""
