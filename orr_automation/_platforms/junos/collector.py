"""The requests that read a Junos router's state."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain
from xml.etree.ElementTree import Element

from orr_automation._model.snapshot import (
    Fib,
    FibEntries,
    FibEntry,
    HeldPath,
    Paths,
    RouterState,
    SessionState,
)
from orr_automation._model.values import FAMILIES, Family, ip_versions, rib_of
from orr_automation._platforms.common import tables
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos import state, vpn_state

Wanted = dict[Family, list[str]] | None
_BGP = ("protocols", "bgp")
_OTHER_SOURCES = {
    "ipv4": ("direct", "local", "static", "aggregate", "ospf", "isis"),
    "ipv6": ("direct", "local", "static", "aggregate", "ospf3", "isis"),
}


class Collector:
    def __init__(self, rpc: Callable[..., Element], config: Tree, igps: Sequence[str]) -> None:
        """`config` is with its groups applied."""
        self._rpc, self._config, self._igps = rpc, config, igps
        self._sessions: list[tuple[SessionState, str | None]] = []
        self._families = FAMILIES
        self._vpns: dict[Family, list[vpn_state.Export]] = {}
        if config.has(*_BGP):
            with reading("the router's BGP state"):
                reply = rpc("get_bgp_neighbor_information")
                self._sessions = [*state.sessions(reply)]
                self._vpns = vpn_state.readable(reply)
                self._families = (*state.families_in_tables(reply), *self._vpns)

    def state(self, prefixes: Sequence[str] | None, advertised: bool) -> RouterState:
        wanted = None if prefixes is None else dict(tables.versions(prefixes))
        with reading("the router's BGP state"):
            detail = (self._routes(family, wanted, detail=True, all=True) for family in FAMILIES)
            replies = [reply for each in detail for reply in each]
            vpns = (self._vpn_paths(family, wanted) for family in self._vpns)
            held = Paths.of(chain(*map(state.paths, replies), *vpns))
            found = FibEntries.of(entry for reply in replies for entry in state.fib_entries(reply))
            return RouterState(
                paths=held,
                sessions=tuple(
                    self._with_sent(*each, wanted) if advertised else each[0]
                    for each in self._sessions
                ),
                active_roots=self._active_roots(),
                igp_costs=held.igp_costs(),
                families=self._families,
                fib=None
                if wanted == {}
                else tables.fib_or_reason(lambda: self._fib(found, wanted)),
            )

    def some_prefixes(self, size: int) -> list[str]:
        @cache
        def whole(family: Family) -> list[str]:
            return [path.prefix for path in self._vpn_paths(family, None)]

        def within(family: Family, ranges: Sequence[str]) -> Iterator[str]:
            if family in self._vpns:
                yield from whole(family)
                return
            for each in ranges:
                brief = {"protocol": "bgp", "active_path": True, "terse": True}
                yield from state.listed_prefixes(self._table(family, destination=each, **brief))

        sessions = [s for s, _ in self._sessions if rib_of(s.family) in (*FAMILIES, *self._vpns)]
        with reading("the router's BGP state"):
            return tables.sampled(sessions, size, within)

    def _vpn_paths(self, family: Family, wanted: Wanted) -> Iterator[HeldPath]:
        """A destination there includes the distinguisher, so the table is read whole."""
        only = {prefix for each in ip_versions(family) for prefix in (wanted or {}).get(each, ())}
        if wanted is not None and not only:
            return
        own: list[HeldPath] = []
        for table, neighbor in self._vpns[family]:
            toward = {"advertising_protocol_name": "bgp", "neighbor": neighbor}
            reply = self._rpc("get_route_information", table=table, detail=True, **toward)
            own += vpn_state.exported(reply, family, table)
        found = vpn_state.paths(self._table(family, detail=True, all=True), family, own)
        yield from (path for path in found if wanted is None or path.prefix in only)

    def _fib(self, found: FibEntries, wanted: Wanted) -> Fib:
        """The detail of the BGP table has already shown the routes of its prefixes."""
        others: dict[str, FibEntry] = {}
        counts = {}
        with reading("the router's forwarding table"):
            for family in FAMILIES if wanted is None else wanted:
                summary = self._rpc("get_route_summary_information", table=state.TABLES[family])
                counts[family] = state.active_bgp_routes(summary)
                for protocol in () if wanted is None else _OTHER_SOURCES[family]:
                    reply = self._table(family, protocol=protocol, detail=True)
                    others |= {each.prefix: each for each in state.fib_entries(reply)}
        rest = found.only(others, keep=False) if others else found
        return Fib(
            entries=FibEntries.joined((rest, FibEntries.of(others.values()))), installed=counts
        )

    def _with_sent(self, session: SessionState, local: str | None, wanted: Wanted) -> SessionState:
        if not (session.established and local and session.family in FAMILIES):
            return session
        toward = {"advertising_protocol_name": "bgp", "neighbor": session.address}
        replies = self._routes(session.family, wanted, **toward)
        sent = tuple(path for reply in replies for path in state.advertised(reply, local))
        return session.model_copy(update={"advertised": sent})

    def _routes(self, family: Family, wanted: Wanted, **arguments: object) -> Iterator[Element]:
        if wanted is None:
            yield self._table(family, **arguments)
        for prefix in (wanted or {}).get(family, ()):
            yield self._table(family, destination=prefix, exact=True, **arguments)

    def _table(self, family: Family, **arguments: object) -> Element:
        return self._rpc("get_route_information", table=state.RIBS[family], **arguments)

    def _active_roots(self) -> dict[str, str | None]:
        groups = self._config.at(*_BGP, "group").values()
        roots: dict[str, str | None] = {}
        if any(g.has("optimal-route-reflection") and g.at("neighbor") for g in groups):
            for igp in self._igps:
                reply = self._rpc(f"get_{igp}_bgporr_information")
                roots |= {k: v or roots.get(k) for k, v in state.active_roots(reply, igp)}
        return roots
