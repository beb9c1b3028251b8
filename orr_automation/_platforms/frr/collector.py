"""The commands that read an FRR router's state."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import Fib, FibEntries, Paths, RouterState, SessionState
from orr_automation._model.values import FAMILIES, ROUTED, Family, ip_versions
from orr_automation._platforms.common import tables
from orr_automation._platforms.frr import fib, state
from orr_automation._platforms.frr.vtysh import Vtysh

T = TypeVar("T")
_PIECE = 2 << 20
_BATCH = 500
"""Commands for one call of vtysh: over SSH, its whole command line must fit in 128 KiB."""
_TABLES = {
    "ipv4": "ipv4 unicast",
    "ipv6": "ipv6 unicast",
    "vpnv4": "ipv4 vpn",
    "vpnv6": "ipv6 vpn",
    "evpn": "l2vpn evpn",
}
_ROUTE = {"ipv4": "show ip route", "ipv6": "show ipv6 route"}
_OTHER_SOURCES = {
    "ipv4": ("kernel", "connected", "static", "ospf", "isis", "rip"),
    "ipv6": ("kernel", "connected", "static", "ospf6", "isis", "ripng"),
}


class Collector:
    def __init__(self, vtysh: Vtysh) -> None:
        self._vtysh = vtysh
        with _understood():
            (self._neighbors,) = vtysh.documents("show bgp neighbors json")
            self._sessions = [*state.read_sessions(self._neighbors)]
        self._tables = list(dict.fromkeys((*FAMILIES, *tables.tables_of(self._sessions))))

    def state(self, prefixes: Sequence[str] | None, advertised: bool) -> RouterState:
        wanted = None if prefixes is None else dict(tables.versions(prefixes))
        sessions = self._sessions
        with _understood():
            paths = Paths.joined(self._paths(table, wanted) for table in self._tables)
            if advertised:
                sessions = [self._with_advertised(each, prefixes) for each in sessions]
        return RouterState(
            paths=paths,
            sessions=tuple(sessions),
            igp_costs=paths.igp_costs(),
            families=ROUTED,
            fib=None if wanted == {} else tables.fib_or_reason(lambda: self._fib(wanted)),
        )

    def some_prefixes(self, size: int) -> list[str]:
        def within(table: Family, ranges: Sequence[str]) -> list[str]:
            commands = (f"show bgp {_TABLES[table]} {each} longer-prefixes" for each in ranges)
            if table == "evpn":
                return state.listed_prefixes(self._evpn_listing)
            return state.listed_prefixes(self._vtysh.show(*commands))

        def matching(table: Family, addresses: Sequence[str]) -> list[str]:
            commands = [f"show bgp {_TABLES[table]} {each} json" for each in addresses]
            answers = self._answers(commands) if table in FAMILIES else ()
            return [each["prefix"] for each in answers if "prefix" in each]

        return tables.sampled(self._sessions, size, within, matching)

    def _paths(self, table: Family, wanted: dict[Family, list[str]] | None) -> Paths:
        show = f"show bgp {_TABLES[table]}"
        if wanted is not None:
            prefixes = [each for v in ip_versions(table) for each in wanted.get(v, ())]
        elif table in FAMILIES:
            return self._parsed(f"{show} json detail", b"", state.read_table)
        elif table == "evpn":
            (answer,) = self._vtysh.documents(f"{show} route detail type prefix json")
            return state.read_paths(state.prefix_entries(answer), self._local_pref, evpn=True)
        else:  # 8.4 has no detail of a whole VPN table
            prefixes = state.listed_prefixes(self._vtysh.show(show))
        if not prefixes:
            return Paths()
        answers = self._answers([f"{show} {prefix} json" for prefix in prefixes])
        found = (entry for answer in answers for entry in state.prefix_entries(answer))
        return state.read_paths(found, self._local_pref, evpn=table == "evpn")

    def _fib(self, wanted: dict[Family, list[str]] | None) -> Fib:
        if "zebra" not in self._vtysh.show("show daemons").split():
            return Fib(fault="zebra is not running")
        parts, counts = [], {}
        with _understood():
            summaries = self._vtysh.documents(*(f"{_ROUTE[f]} summary json" for f in FAMILIES))
            for family, summary in zip(FAMILIES, summaries, strict=True):
                show, counts[family] = _ROUTE[family], fib.installed(summary)
                if wanted is None:
                    parts.append(self._parsed(show, b"[A-Za-z]", fib.read_table))
                elif family in wanted:
                    others = self._vtysh.show(*(f"{show} {s}" for s in _OTHER_SOURCES[family]))
                    answers = self._answers([f"{show} {each} json" for each in wanted[family]])
                    parts.append(fib.read_table([others.encode(errors="replace")]))
                    parts.append(FibEntries.of(e for a in answers for e in fib.read_prefix(a)))
        return Fib(entries=FibEntries.joined(parts), installed=counts)

    def _answers(self, commands: Sequence[str]) -> Iterator[Any]:
        for start in range(0, len(commands), _BATCH):
            yield from self._vtysh.documents(*commands[start : start + _BATCH])

    def _parsed(self, command: str, start: bytes, parse: Callable[[Iterator[bytes]], T]) -> T:
        vtysh, longer = self._vtysh, tables.printing_time(self._sessions)
        with vtysh.shell.spooled(*vtysh.command, "-c", command, longer=longer) as file:
            return tables.parsed(file, start, parse, _PIECE)

    @cached_property
    def _evpn_listing(self) -> str:
        """FRR cannot list a range of these."""
        return self._vtysh.show("show bgp l2vpn evpn route type prefix")

    @cached_property
    def _local_pref(self) -> int:
        """The default instance comes first."""
        config = self._vtysh.show("show running-config bgpd")
        bgp = config.partition("\nrouter bgp ")[2].split("\nexit")[0]
        found = re.search(r"^ bgp default local-preference (\d+)", bgp, re.MULTILINE)
        return int(found[1]) if found else 100

    def _with_advertised(self, session: SessionState, wanted: Sequence[str] | None) -> SessionState:
        neighbor, family = self._neighbors[session.address], session.family
        ours = neighbor.get("nbrDesc", "").startswith("orr:")
        if family not in FAMILIES or not (ours or neighbor["remoteAs"] == neighbor["localAs"]):
            return session  # the operator's eBGP neighbours are no concern, and may get full tables
        if not session.established or (wanted is not None and not wanted):
            return session.model_copy(update={"advertised": ()})
        text = self._vtysh.show(
            f"show bgp {_TABLES[family]} neighbors {session.address} advertised-routes"
        )
        own = neighbor["nexthop" if family == "ipv4" else "nexthopGlobal"]
        if (rows := state.read_advertised(text, own)) is None:
            return session
        listed = set(wanted or ())
        sent = tuple(path for path in rows if not listed or path.prefix in listed)
        return session.model_copy(update={"advertised": sent})


@contextmanager
def _understood() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        reason = f"{error!r:.200}"
        raise UncheckedError(f"FRR's state is cut off or not understood: {reason}") from error
