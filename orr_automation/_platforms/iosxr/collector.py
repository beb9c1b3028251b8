"""The requests and commands that read an IOS XR router's state."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager

from ncclient.operations import RPCError

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import (
    Fib,
    FibEntries,
    FibEntry,
    HeldPath,
    Paths,
    RouterState,
    SessionState,
)
from orr_automation._model.values import FAMILIES, ROUTED, Family, family_of, ip_versions, rib_of
from orr_automation._platforms.common import path_details, tables
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.iosxr import fib, state, syntax
from orr_automation._platforms.iosxr.state import Show
from orr_automation._platforms.iosxr.views import root_ids

Wanted = dict[Family, list[str]] | None
_READ = tuple(family for family in ROUTED if family != "evpn")
_OTHER_SOURCES = ("connected", "local", "static", "ospf", "isis")


class Collector:
    def __init__(
        self,
        get: Callable[[str], str],
        terminal: Callable[[], AbstractContextManager[Show]],
        running: Callable[[], str],
    ) -> None:
        self._get, self._terminal, self._running = get, terminal, running
        with attempt("read the BGP state"):
            self._neighbors = get(state.NEIGHBORS)
            self._sessions = state.sessions(self._neighbors)
        carried = {session.family for session in self._sessions}.intersection(_READ)
        # A table with labelled sessions alone goes by their name.
        self._tables = {
            table: f"{table} unicast" if table in carried else f"{table} labeled-unicast"
            for table in sorted(set(map(rib_of, carried)))
        }

    def state(self, prefixes: Sequence[str] | None, advertised: bool) -> RouterState:
        wanted = None if prefixes is None else dict(tables.versions(prefixes))
        sessions, held, forwarding = self._sessions, Paths(), None
        with attempt("read the BGP state"):
            roots = self._roots() if state.uses_orr(self._neighbors) else {}
            if wanted != {} or advertised:
                with self._terminal() as show:
                    held = Paths.of(p for t in self._tables for p in self._paths(show, t, wanted))
                    if advertised:
                        sessions = [_with_sent(show, session, prefixes) for session in sessions]
                    if wanted != {}:
                        forwarding = tables.fib_or_reason(lambda: self._fib(show, wanted))
        return RouterState(
            paths=held,
            sessions=tuple(sessions),
            active_roots=roots,
            igp_costs=held.igp_costs(),
            families=_READ,
            fib=forwarding,
        )

    def some_prefixes(self, size: int) -> list[str]:
        with attempt("read the BGP state"), self._terminal() as show:

            def within(table: Family, ranges: Sequence[str]) -> list[str]:
                command = f"show bgp {self._tables[table]}"
                asked = (f"{command} {each} longer-prefixes" for each in ranges)
                outputs = map(show, asked if table in FAMILIES else [command])
                return [prefix for output in outputs for _, prefix in state.listed(output)]

            read = [each for each in self._sessions if each.family in _READ]
            return tables.sampled(read, size, within)

    def _paths(self, show: Show, table: Family, wanted: Wanted) -> Iterator[HeldPath]:
        """A table has no neighbours or originators, so it only says which prefixes to ask for."""
        command = f"show bgp {self._tables[table]}"
        chosen = None if wanted is None else wanted.get(ip_versions(table)[0], [])
        asked: list[tuple[str | None, str]] = [(None, prefix) for prefix in chosen or ()]
        if chosen is None or (chosen and table not in FAMILIES):
            only = set(chosen or ())
            asked = [each for each in state.listed(show(command)) if not only or each[1] in only]
        for rd, prefix in asked:
            output = show(f"{command} rd {rd} {prefix}" if rd else f"{command} {prefix}")
            yield from (path for path in state.held_paths(output) if path.prefix == prefix)

    def _fib(self, show: Show, wanted: Wanted) -> Fib:
        entries: dict[str, FibEntry] = {}
        counts = {}
        for family in (each for each in FAMILIES if each in self._tables):
            command = f"show route {family} unicast"
            counts[family] = fib.installed(show(f"{command} summary"))
            for word in [""] if wanted is None else _OTHER_SOURCES:
                entries |= {e.prefix: e for e in fib.read_table(show(f"{command} {word}".strip()))}
            for prefix in () if wanted is None else wanted.get(family, ()):
                found = fib.read_prefix(show(f"{command} {prefix}"))
                entries |= {each.prefix: each for each in found if each.prefix == prefix}
        return Fib(entries=FibEntries.of(entries.values()), installed=counts)

    def _roots(self) -> dict[str, str | None]:
        try:
            roots = state.roots(self._get(state.ROOTS))
        except (RPCError, UncheckedError):
            with self._terminal() as show:
                roots = state.roots_in_text(show("show orrspf database"))
        if all(family_of(root) == "ipv4" for root in roots):
            return roots
        # A view names its roots by router ID, in either family.
        return state.renamed(roots, root_ids(syntax.parse(self._running())))


def _with_sent(show: Show, session: SessionState, prefixes: Sequence[str] | None) -> SessionState:
    if session.family not in FAMILIES:
        return session
    sent = state.advertised(show, session) if session.established else []
    return path_details.with_sent(session, sent, prefixes)
