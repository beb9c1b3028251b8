"""A snapshot in the intent's terms: routes and exits by router name."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from ipaddress import ip_address
from typing import TYPE_CHECKING, Any

import numpy as np

from orr_automation._model import roles
from orr_automation._model.communities import TARGET, parse_community
from orr_automation._model.intent import Intent
from orr_automation._model.routes import ORIGINS, Coded, Route, RouteTable
from orr_automation._model.snapshot import HeldPath, Paths, RouterState, Snapshot
from orr_automation._model.values import ROUTED, Source

if TYPE_CHECKING:
    import polars as pl

_HEARD = (
    *("prefix", "rd", "evpn", "as_path", "med", "local_pref", "origin", "neighbor", "next_hop"),
    *("communities", "route_targets", "source", "aigp", "weight", "zero_med"),
)


def is_own(path: HeldPath, names: Mapping[str, str]) -> bool:
    """A route server's sessions are eBGP too, but what comes over them is another router's."""
    return path.external and path.neighbor not in names


def peer_address(neighbor: str | None) -> str | None:
    """An unnumbered neighbour is known by its interface, and has no address to compare."""
    try:
        return str(ip_address(neighbor or ""))
    except ValueError:
        return None


class Entries:
    """Where held paths entered the AS."""

    FIELDS = ("external", "neighbor", "originator_id", "next_hop")

    def __init__(self, intent: Intent) -> None:
        self.names = roles.names_by_address(intent)
        self._by_id = self.names | roles.names_by_router_id(intent)
        sessions = intent.confederation.sessions if intent.confederation else ()
        self.borders = {name for each in sessions for name in (each.a, each.b)}
        self._servers = {name for each in intent.exchanges.values() for name in each.servers}
        self._gateways = {p.address: n for n, r in intent.routers.items() for p in r.peers}

    def owner(self, address: str) -> str:
        """The router that has an address, or else the address."""
        return self.names.get(plain := _unmapped(address), plain)

    def exit(
        self,
        router: str,
        external: bool,
        neighbor: str | None,
        originator_id: str | None,
        next_hop: str | None,
    ) -> str:
        """A router's name, or the ID or address of one that the intent lacks."""
        if neighbor is None or (external and neighbor not in self.names):
            return router
        first = self._by_id.get(originator_id, originator_id) if originator_id else None
        first = first or self.names.get(neighbor, neighbor)
        # No ORIGINATOR_ID crosses a route server or a confederation's border; the next hop does.
        if next_hop and (first in self._servers or first in self.borders):
            hop = _unmapped(next_hop)
            unknown = hop if first in self._servers else first
            return self.names.get(hop) or self._gateways.get(hop, unknown)
        return first

    def of(self, router: str, path: HeldPath) -> str:
        return self.exit(router, path.external, path.neighbor, path.originator_id, path.next_hop)

    def own(self) -> "pl.Expr":
        """As `is_own`."""
        import polars as pl

        return pl.col("external") & ~pl.col("neighbor").is_in(list(self.names)).fill_null(False)


def table_of(snapshot: Snapshot, intent: Intent, router: str) -> Paths:
    """With the routes that it originates straight from another protocol, as BIRD does."""
    state, read = snapshot.routers[router], snapshot.prefixes
    asked = {each.prefix: each for each in intent.routers[router].originates if not each.rd}
    if asked and read is not None:
        asked = {prefix: asked[prefix] for prefix in read if prefix in asked}
    if not asked or state.fib is None:
        return state.table
    held = {path.prefix for path in state.table.only(asked) if path.neighbor is None or path.best}
    own = (
        HeldPath(
            prefix=entry.prefix,
            next_hop=None,
            neighbor=None,
            external=True,
            best=True,
            as_path="",
            source=asked[entry.prefix].source,
        )
        for entry in state.fib.entries.only(asked.keys() - held)
        if entry.protocol != "bgp"
    )
    return Paths.joined((state.table, Paths.of(own)))


def external_routes(snapshot: Snapshot, intent: Intent) -> list[Route]:
    """`routes_table`, for a snapshot of few prefixes."""
    table = routes_table(snapshot, intent)
    return [route for index in range(len(table)) for route in table.routes(index)]


def routes_table(snapshot: Snapshot, intent: Intent) -> RouteTable:
    """What the gateways hear. For one that was not read, what its neighbours got from it."""
    import polars as pl

    if not (frames := [frame for frame in _heard(snapshot, intent) if len(frame)]):
        return RouteTable.of(())
    nlri = "prefix", "rd", "evpn"
    rows = pl.concat(frames)
    del frames
    if rows["witness"].is_not_null().any():
        first = pl.col("witness").first().over("at", *nlri)
        rows = rows.filter(pl.col("witness").eq_missing(first))
    keys = list(nlri) if rows["rd"].is_not_null().any() else ["prefix"]
    order = rows.select(pl.arg_sort_by(keys, maintain_order=True)).to_series()
    keyed = rows.select(nlri)[order]
    starts = keyed.select(pl.any_horizontal(pl.col(keys).ne_missing(pl.col(keys).shift())))
    firsts = keyed.filter(starts.to_series())
    places = order.to_numpy()

    def coded(*names: str, by: Callable[..., Any] = lambda value: value) -> Coded:
        values, codes = _coded(rows.select(names), by)
        return Coded(values, codes[places])

    def numbers(column: pl.Expr, kind: Any) -> Any:
        return rows.select(column).to_series().to_numpy().astype(kind)[places]

    as_path = pl.col("as_path")
    gateways, as_paths = coded("at"), coded("as_path")
    peers = coded("neighbor", "peer_id", by=lambda address, id_: (peer_address(address), id_))
    optional = {
        "communities": coded("communities", by=_communities),
        "route_targets": coded("route_targets", by=lambda text: tuple(text.split())),
        **{name: coded(name) for name in ("next_hop", "source", "aigp", "weight", "zero_med")},
    }
    usual = Route("", "", "")
    return RouteTable(
        prefixes=firsts["prefix"].to_list(),
        offsets=np.append(np.flatnonzero(starts.to_series().to_numpy()), len(rows)),
        gateways=tuple(gateways.values),
        gateway=gateways.codes,
        as_paths=as_paths.values,
        as_path=as_paths.codes,
        peers=tuple(peers.values),
        peer=peers.codes,
        length=numbers(as_path.str.count_matches(" ", literal=True) + (as_path != ""), np.uint16),
        neighbor_as=numbers(as_path.str.extract(r"^(\d+)").cast(int).fill_null(0), np.uint32),
        med=numbers(pl.col("med"), np.uint32),
        local_pref=numbers(pl.col("local_pref"), np.uint32),
        origin=numbers(pl.col("origin").cast(pl.Enum(ORIGINS)).to_physical(), np.uint8),
        optional={n: c for n, c in optional.items() if set(c.values) != {getattr(usual, n)}},
        vpns=_coded(firsts.select("rd", "evpn"), lambda *both: both) if keys[1:] else None,
    )


def unread(state: RouterState | None) -> "pl.Expr":
    """Whether a path is of a table that was not read from this router."""

    read = set(state.families if state else ())
    return family().is_in([each for each in ROUTED if each not in read])


def family() -> "pl.Expr":
    """Of a path's `Nlri`."""
    import polars as pl

    six = pl.col("prefix").str.contains(":", literal=True)
    unicast = pl.when(six).then(pl.lit("ipv6")).otherwise(pl.lit("ipv4"))
    vpn = pl.when(six).then(pl.lit("vpnv6")).otherwise(pl.lit("vpnv4"))
    return (
        pl.when("evpn")
        .then(pl.lit("evpn"))
        .when(pl.col("rd").is_null())
        .then(unicast)
        .otherwise(vpn)
    )


def key() -> "pl.Expr":
    """As `HeldPath.key`."""
    import polars as pl

    kind = pl.when("evpn").then(pl.lit("evpn"))
    return pl.concat_str(kind, "rd", "prefix", separator=" ", ignore_nulls=True)


def _heard(snapshot: Snapshot, intent: Intent) -> "Iterator[pl.DataFrame]":
    import polars as pl

    entries, speakers = Entries(intent), roles.bgp_routers(intent)
    members = [name for exchange in intent.exchanges.values() for name in exchange.members]
    neighbor, as_path, text = pl.col("neighbor"), pl.col("as_path"), pl.String
    for router in speakers:
        if (state := snapshot.routers.get(router)) is None or not (
            paths := table_of(snapshot, intent, router)
        ):
            continue
        valid = paths.scan().filter("valid")
        ids = {session.address: session.router_id for session in state.sessions}
        sources: dict[str, Source] = {o.prefix: o.source for o in intent.routers[router].originates}
        local = pl.col("prefix").replace_strict(sources, default="static", return_dtype=text)
        learned = neighbor.is_not_null() | (as_path != "")
        yield _columns(
            valid.filter(entries.own()),
            at=pl.lit(router),
            peer_id=neighbor.replace_strict(ids, default=None, return_dtype=text),
            next_hop=pl.when(pl.col("next_hop") != neighbor).then("next_hop"),
            source=pl.coalesce("source", pl.when(learned).then(pl.lit("ebgp")).otherwise(local)),
        )
        for address in dict.fromkeys(
            s.address for s in state.sessions if s.address in entries.names
        ):
            gateway = entries.names[address]
            far = snapshot.routers.get(gateway)
            if gateway not in speakers or (far and set(state.families) <= set(far.families)):
                continue
            sent = valid.filter(neighbor == address, unread(far))
            ways = sent.select(Entries.FIELDS).unique().collect()
            direct = [entries.exit(router, *way) == gateway for way in ways.iter_rows()]
            chosen = ways.filter(pl.Series(direct, dtype=pl.Boolean)).lazy()
            yield _columns(
                sent.join(chosen, Entries.FIELDS, "semi", nulls_equal=True),
                at=pl.lit(gateway),
                witness=pl.lit(f"{router} {address}"),
                as_path=as_path.str.replace(r"^\S+ ?", "") if gateway in members else as_path,
                neighbor=pl.lit(None, text),
                next_hop=pl.when(~pl.col("next_hop").is_in(list(entries.names))).then("next_hop"),
                source=pl.lit("ebgp"),
                weight=pl.lit(0, pl.Int64),
            )


def _columns(paths: "pl.LazyFrame", **changed: "pl.Expr") -> "pl.DataFrame":
    import polars as pl

    added = dict.fromkeys(("at", "peer_id", "witness"), pl.lit(None, pl.String))
    return paths.with_columns(**added | changed).select(*_HEARD, *added).collect()


def _coded(frame: "pl.DataFrame", by: Callable[..., Any]) -> Coded:
    """The distinct rows, each passed through `by`."""
    distinct = frame.unique(maintain_order=True)
    if len(distinct) == 1:
        return Coded([by(*distinct.row(0))], np.zeros(len(frame), np.int32))
    numbered = distinct.with_row_index("code")
    codes = frame.join(numbered, frame.columns, nulls_equal=True, maintain_order="left")["code"]
    values = list(map(by, *(column.to_list() for column in distinct)))
    return Coded(values, codes.to_numpy().astype(np.int32))


def _communities(text: str) -> tuple[str, ...]:
    return tuple(sorted(set(filter(None, map(_community, text.split())))))


@cache
def _community(text: str) -> str | None:
    """Routers list extended communities among the others, and some by names of their own."""
    with suppress(ValueError):
        return None if (found := parse_community(text)).startswith(TARGET) else found
    return None


def _unmapped(address: str) -> str:
    """An IPv6 route over an IPv4 session may have that session's address as `::ffff:a.b.c.d`."""
    if not address.startswith("::ffff:"):
        return address
    return str(getattr(ip_address(address), "ipv4_mapped", None) or address)
