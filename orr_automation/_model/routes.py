"""The routes that enter the AS."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.extended import extended
from orr_automation._model.values import Family, Origin, Source, family_of

ORIGINS: tuple[Origin, ...] = ("igp", "egp", "incomplete")
COLUMNS = ("gateway", "as_path", "peer", "length", "neighbor_as", "med", "local_pref", "origin")
"""The arrays of a `RouteTable` that have one entry for each path."""
OPTIONAL = ("communities", "next_hop", "route_targets", "source", "aigp", "weight", "zero_med")
"""The fields of a `Route` that a `RouteTable` holds only where some path has one."""


class Nlri(NamedTuple):
    """What BGP chooses a best path for. Labelled routes are in the unicast families."""

    family: Family
    prefix: str
    rd: str | None = None

    def __str__(self) -> str:
        kind = self.family if self.family == "evpn" else None
        return " ".join(filter(None, (kind, self.rd, self.prefix)))


@extended(after="peer_id", compared=True, but="zero_med")
class Route(NamedTuple):
    """One path where it enters the AS: heard over eBGP at a gateway, or originated there."""

    prefix: str
    at: str
    as_path: str
    """Asplain numbers between single spaces, an AS_SET as `{1,2}`; empty if originated here."""
    med: int = 0
    local_pref: int = 100
    origin: Origin = "igp"
    peer: str | None = None
    """The eBGP neighbour's address."""
    peer_id: str | None = None
    """The eBGP neighbour's router ID."""
    communities: tuple[str, ...] = ()
    """Standard and large ones, as numbers with colons, sorted."""
    next_hop: str | None = None
    """As the gateway holds it; the default is `peer`."""
    rd: str | None = None
    """The route distinguisher of a VPN route."""
    route_targets: tuple[str, ...] = ()
    evpn: bool = False
    """A VPN route that travels as an EVPN IP prefix route."""
    source: Source | Literal["default-originate"] = "ebgp"
    """`default-originate` is in no table: it stands for what its router's sessions send."""
    aigp: int | None = None
    weight: int = 0
    """At its gateway only."""
    zero_med: bool = False
    """Its MED is there and is 0. Otherwise a `med` of 0 is a missing one. `==` ignores it."""


def nlri_of(route: Route) -> Nlri:
    if route.rd is None:
        return Nlri(family_of(route.prefix), route.prefix)
    family: Family = "evpn" if route.evpn else "vpnv6" if ":" in route.prefix else "vpnv4"
    return Nlri(family, route.prefix, route.rd)


class Coded(NamedTuple):
    """A column with few distinct values."""

    values: Sequence[Any]
    codes: NDArray[np.int32]
    """Indexes into `values`."""

    @classmethod
    def of(cls, column: Iterable[Any]) -> "Coded":
        seen: dict[Any, int] = {}
        codes = np.array([seen.setdefault(value, len(seen)) for value in column], np.int32)
        return cls(list(seen), codes)

    def at(self, row: int) -> Any:
        return self.values[int(self.codes[row])]

    def only(self, rows: NDArray[np.int64]) -> "Coded":
        return Coded(self.values, self.codes[rows])


class Mispredicted(NamedTuple):
    """Where the routers of a snapshot did not hold what their own configs predict."""

    prefixes: frozenset[str]
    """By the text of each `Nlri`."""
    examples: tuple[str, ...]


def as_path_length(as_path: str) -> int:
    return as_path.count(" ") + 1 if as_path else 0


def neighbor_as(as_path: str) -> int:
    """0 stands for the local AS: the path is empty or starts with a set (RFC 4271 9.1.2.2)."""
    first = as_path.partition(" ")[0]
    return int(first) if first.isdigit() else 0


@dataclass(frozen=True, eq=False)
class RouteTable:
    """Routes in columns. Rows `offsets[i]` to `offsets[i + 1]` are the paths of `prefixes[i]`."""

    prefixes: Sequence[str]
    """Canonical text, in no particular order; each once for each route distinguisher."""
    offsets: NDArray[np.int64]
    gateways: tuple[str, ...]
    gateway: NDArray[np.int32]
    """Index into `gateways`."""
    as_paths: Sequence[str]
    """A text may be here more than once."""
    as_path: NDArray[np.int32]
    """Index into `as_paths`."""
    peers: tuple[tuple[str | None, str | None], ...]
    """Address and router ID."""
    peer: NDArray[np.int32]
    """Index into `peers`."""
    length: NDArray[np.uint16]
    neighbor_as: NDArray[np.uint32]
    med: NDArray[np.uint32]
    local_pref: NDArray[np.uint32]
    origin: NDArray[np.uint8]
    """Index into `ORIGINS`."""
    omissions: tuple[str, ...] = ()
    """What the source held that is not here, a sentence each."""
    optional: Mapping[str, Coded] = field(default_factory=dict)
    """By a name in `OPTIONAL`, a value for each path."""
    vpns: Coded | None = None
    """For each of `prefixes`, `Route.rd` and `Route.evpn`; none if all are unicast."""
    mispredicted: tuple[Mispredicted, ...] = ()
    """For each snapshot that the routes come from, if it has any."""

    @classmethod
    def of(cls, routes: Iterable[Route]) -> Self:
        rows = sorted(dict.fromkeys(routes), key=lambda r: (r.prefix, r.rd or "", r.evpn))
        sizes = Counter((row.prefix, row.rd, row.evpn) for row in rows)
        used = {name for row in rows for name in vars(row)}
        gateways = {name: i for i, name in enumerate(sorted({row.at for row in rows}))}
        peers = {key: i for i, key in enumerate(dict.fromkeys((r.peer, r.peer_id) for r in rows))}
        return cls(
            prefixes=[prefix for prefix, _, _ in sizes],
            offsets=np.cumsum([0, *sizes.values()], dtype=np.int64),
            gateways=tuple(gateways),
            gateway=np.array([gateways[row.at] for row in rows], np.int32),
            as_paths=[row.as_path for row in rows],
            as_path=np.arange(len(rows), dtype=np.int32),
            peers=tuple(peers),
            peer=np.array([peers[row.peer, row.peer_id] for row in rows], np.int32),
            length=np.array([as_path_length(row.as_path) for row in rows], np.uint16),
            neighbor_as=np.array([neighbor_as(row.as_path) for row in rows], np.uint32),
            med=np.array([row.med for row in rows], np.uint32),
            local_pref=np.array([row.local_pref for row in rows], np.uint32),
            origin=np.array([ORIGINS.index(row.origin) for row in rows], np.uint8),
            optional={n: Coded.of(getattr(r, n) for r in rows) for n in OPTIONAL if n in used},
            vpns=Coded.of(key[1:] for key in sizes) if "rd" in used else None,
        )

    def __len__(self) -> int:
        return len(self.prefixes)

    @cached_property
    def index(self) -> dict[str, int]:
        """By the text of each `Nlri`, which for unicast is the prefix."""
        keys = map(str, map(self.nlri, range(len(self)))) if self.vpns else self.prefixes
        return {key: i for i, key in enumerate(keys)}

    def nlri(self, index: int) -> Nlri:
        rd, evpn = self.vpns.at(index) if self.vpns else (None, False)
        return nlri_of(Route(self.prefixes[int(index)], "", "", rd=rd, evpn=evpn))

    def routes(self, index: int) -> tuple[Route, ...]:
        """The paths of `prefixes[index]`."""
        return tuple(self.route(index, row) for row in range(*self.offsets[index : index + 2]))

    def route(self, index: int, row: int) -> Route:
        rd, evpn = self.vpns.at(index) if self.vpns else (None, False)
        peer, peer_id = self.peers[self.peer[row]]
        return Route(
            self.prefixes[int(index)],
            self.gateways[self.gateway[row]],
            self.as_paths[int(self.as_path[row])],
            int(self.med[row]),
            int(self.local_pref[row]),
            ORIGINS[self.origin[row]],
            peer,
            peer_id,
            rd=rd,
            evpn=evpn,
            **{name: column.at(row) for name, column in self.optional.items()},
        )

    def only(self, indexes: Iterable[int]) -> Self:
        """These prefixes, in this order. Gateways, AS paths and peers keep their indexes."""
        given = indexes if isinstance(indexes, np.ndarray) else list(indexes)
        chosen = np.asarray(given, np.int64)
        starts = self.offsets[chosen]
        sizes = self.offsets[chosen + 1] - starts
        offsets = np.concatenate(([0], np.cumsum(sizes)), dtype=np.int64)
        rows = np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])
        return replace(
            self,
            prefixes=[self.prefixes[index] for index in chosen.tolist()],
            offsets=offsets,
            optional={name: column.only(rows) for name, column in self.optional.items()},
            vpns=self.vpns and self.vpns.only(chosen),
            **{name: getattr(self, name)[rows] for name in COLUMNS},
        )
