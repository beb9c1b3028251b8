"""The commands that read an IOS router's state."""

import re
from collections.abc import Callable, Iterator, Sequence
from ipaddress import ip_network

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
from orr_automation._platforms.common import path_details, tables
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.ios import state

Wanted = dict[Family, list[str]] | None
_ROUTE = {"ipv4": "show ip route", "ipv6": "show ipv6 route"}
_OTHER_SOURCES = ("connected", "static", "ospf", "isis")


class Collector:
    def __init__(self, show: Callable[[str, float], str]) -> None:
        """`show` takes a command, and the seconds that its answer may take beyond the usual."""
        self._show = show
        with attempt("read the BGP state"):
            listed = state.sessions(show("show bgp all neighbors", 0))
            self._families = [each for each in tables.tables_of(listed) if each in state.TABLES]
            # Only a family's own listing has the counts and ADD-PATH.
            for family in self._families:
                listed += state.sessions(show(f"show bgp {state.TABLES[family]} neighbors", 0))
        self._sessions = list({(each.address, each.family): each for each in listed}.values())
        self._patience = tables.printing_time(self._sessions)

    def state(self, prefixes: Sequence[str] | None, advertised: bool) -> RouterState:
        wanted = None if prefixes is None else dict(tables.versions(prefixes))
        sessions = self._sessions
        with attempt("read the BGP state"):
            held = Paths.of(self._paths(wanted))
            if advertised:
                sessions = [self._with_sent(session, prefixes) for session in sessions]
        return RouterState(
            paths=held,
            sessions=tuple(sessions),
            igp_costs=held.igp_costs(),
            families=tuple(dict.fromkeys((*FAMILIES, *self._families))),
            fib=None if wanted == {} else tables.fib_or_reason(lambda: self._fib(wanted)),
        )

    def some_prefixes(self, size: int) -> list[str]:
        def within(family: Family, ranges: Sequence[str]) -> Iterator[str]:
            for each in ranges if family in self._families else ():
                command = f"show bgp {state.TABLES[family]} {each} longer-prefixes"
                yield from (row.prefix for row in state.listed(self._show(command, self._patience)))

        with attempt("read the BGP state"):
            return tables.sampled(self._sessions, size, within)

    def _paths(self, wanted: Wanted) -> Iterator[HeldPath]:
        if wanted is None:
            for _, text in state.tables(self._show("show bgp all detail", self._patience)):
                yield from state.held_paths(text)
            return
        for family in self._families:
            for prefix in wanted.get(ip_versions(family)[0], ()):
                found = state.held_paths(self._show(f"show bgp {state.TABLES[family]} {prefix}", 0))
                yield from (path for path in found if path.prefix == prefix)

    def _fib(self, wanted: Wanted) -> Fib:
        entries: dict[str, FibEntry] = {}
        counts: dict[Family, int] = {}
        with attempt("read the forwarding table"):
            for family in (family for family in FAMILIES if family in self._families):
                show, prefixes = _ROUTE[family], (wanted or {}).get(family, [])
                for word in [""] if wanted is None else _OTHER_SOURCES:
                    found = state.routes(self._show(f"{show} {word}".strip(), self._patience))
                    entries |= {each.prefix: each for each in found}
                for prefix in prefixes:
                    words = (
                        ip_network(prefix).with_netmask.replace("/", " ")
                        if family == "ipv4"
                        else prefix
                    )
                    found = state.routes(
                        self._show(f"{show} {words} longer-prefixes", self._patience)
                    )
                    entries |= {each.prefix: each for each in found if each.prefix == prefix}
                summary = self._show(f"{show} summary", 0)
                if count := re.search(r"^bgp \S+ +(\d+) +(\d+)", summary, re.M):
                    counts[family] = int(count[1]) + int(count[2]) * (family == "ipv4")
        return Fib(entries=FibEntries.of(entries.values()), installed=counts)

    def _with_sent(self, session: SessionState, prefixes: Sequence[str] | None) -> SessionState:
        if (table := rib_of(session.family)) not in FAMILIES:
            return session
        command = f"show bgp {state.TABLES[table]} neighbors {session.address} advertised-routes"
        sent = state.listed(self._show(command, self._patience)) if session.established else []
        return path_details.with_sent(session, sent, prefixes)
