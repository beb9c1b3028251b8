"""The commands that read a BIRD router's state."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from posixpath import split
from textwrap import wrap
from typing import TypeVar

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import Fib, FibEntries, Paths, RouterState, SentPath
from orr_automation._model.values import FAMILIES, ROUTED, Family, ip_versions, rib_of
from orr_automation._platforms.bird import routes
from orr_automation._platforms.bird.control import Control
from orr_automation._platforms.bird.sessions import BgpProtocol, read_protocols, server_time
from orr_automation._platforms.common import tables

T = TypeVar("T")
_MAX_LIST = 800
"""Characters of prefixes in one command."""
_COMMANDS_PER_SCRIPT = 50
_PRINT = """
export LC_ALL=C PATH="$PATH:/usr/sbin:/usr/local/sbin"
cd "$1/" && socket=$2 && shift 2 || exit
for command; do birdc -s "./$socket" "$command" < /dev/null || exit; done
"""
_KERNEL = re.compile(
    r"(\S+) +Kernel +(\S+) +up .*?Channel (ipv[46])\n.*? (\d+) exported", re.DOTALL
)
_BGP = "defined(bgp_origin)"
Wanted = dict[Family, list[str]] | None


class Collector:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._listing = control.show("show protocols all")
        self._protocols = read_protocols(self._listing)
        now = server_time(control.show("show status"))
        self._sessions = [
            (protocol, protocol.session(family, now))
            for protocol in self._protocols.values()
            for family in protocol.families
        ]

    def state(self, prefixes: Sequence[str] | None, advertised: bool) -> RouterState:
        wanted = None if prefixes is None else dict(tables.versions(prefixes))
        paths = Paths.joined(
            self._paths(f"show route all table {table}", family, wanted)
            for family, table in self._tables.items()
        )
        sessions = [
            session.model_copy(update={"advertised": self._sent(each, session.family, wanted)})
            if advertised
            else session
            for each, session in self._sessions
        ]
        return RouterState(
            paths=paths,
            sessions=tuple(sessions),
            igp_costs=routes.read_costs(b"".join(self._others.values())),
            families=tuple(family for family in ROUTED if family != "evpn"),
            fib=None if wanted == {} else tables.fib_or_reason(lambda: self._fib(wanted)),
        )

    def some_prefixes(self, size: int) -> list[str]:
        def within(family: Family, ranges: Sequence[str]) -> list[str]:
            if family not in self._tables:
                return []
            where = f"net ~ [{','.join(f'{each}+' for each in ranges)}] && {_BGP}"
            command = f"show route primary table {self._tables[family]} where {where}"
            return routes.read_prefixes(self._printed(command))

        return tables.sampled([session for _, session in self._sessions], size, within)

    @cached_property
    def _tables(self) -> dict[Family, str]:
        """For each family, the table that its sessions are at, or are piped to."""
        pipes = re.findall(r"^\S+ +Pipe .* (\S+) <=> (\S+)", self._listing, re.MULTILINE)
        ends = [(a, b) for pair in pipes for a, b in (pair, pair[::-1])]
        piped = {a: b for a, b in ends if a.startswith("orr_") or re.fullmatch("master[46]", b)}
        # In BIRD 3, a master table exists only if some protocol uses it.
        masters = (f for f in FAMILIES if re.search(rf"\smaster{f[-1]}\s", self._listing))
        found = {family: f"master{family[-1]}" for family in masters}
        for family in (*FAMILIES, "vpnv4", "vpnv6"):
            named = (
                p.channels[s.family].table for p, s in self._sessions if rib_of(s.family) == family
            )
            used = Counter(piped.get(table, table) for table in named)
            if used and found.get(family) not in used:
                found[family] = used.most_common(1)[0][0]
        return found

    @cached_property
    def _kernels(self) -> list[tuple[str, Family, int]]:
        """Those that write the main table, each with its family and its number of routes."""
        blocks = (each for each in re.split(r"\n(?=\S)", self._listing) if "VRF:" not in each)
        kernels = list(filter(None, map(_KERNEL.match, blocks)))
        chosen = []
        for family in FAMILIES:
            # Of several for one family, the others write tables for policy routing.
            table = self._tables.get(family)
            ranked = [(k[2] == table, int(k[4]), k[1]) for k in kernels if k[3] == family]
            chosen += [(name, family, count) for _, count, name in sorted(ranked)[-1:]]
        return chosen

    @cached_property
    def _others(self) -> dict[Family, bytes]:
        """The routes in use that did not come over BGP."""
        return {
            family: self._printed(f"show route all primary table {table} where source != RTS_BGP")
            for family, table in self._tables.items()
            if family in FAMILIES
        }

    def _paths(self, show: str, family: Family, wanted: Wanted) -> Paths:
        senders = {
            name: routes.Sender(each.address, each.internal, family in each.restarting)
            for name, each in self._protocols.items()
        }
        read = partial(routes.read_paths, senders=senders)
        scripts = _commands(show, _BGP, family, wanted)
        return Paths.joined(self._parsed(read, *commands) for commands in scripts)

    def _fib(self, wanted: Wanted) -> Fib:
        parts = [routes.read_fib(self._others.values())]
        counts = dict.fromkeys(FAMILIES, 0)
        for name, family, exported in self._kernels:
            show = f"show route export {name}"
            for commands in _commands(show, "source = RTS_BGP", family, wanted):
                parts.append(self._parsed(partial(routes.read_fib, protocol="bgp"), *commands))
            others = self._control.show(f"{show} where source != RTS_BGP count")
            if not (count := re.match(r"\s*(\d+) of ", others)):
                raise UncheckedError(f"BIRD's count of routes is not understood: {others[:80]!r}")
            counts[family] = max(exported - int(count[1]), 0)
        return Fib(entries=FibEntries.joined(parts), installed=counts)

    def _sent(
        self, protocol: BgpProtocol, family: Family, wanted: Wanted
    ) -> tuple[SentPath, ...] | None:
        """BIRD shows a path before it sets the next hop, which is known only for orr's sessions."""
        if family not in FAMILIES or not protocol.name.startswith("orr_bgp"):
            return None
        if not protocol.established:
            return ()
        keeps = "route-server" in protocol.facts["session"]
        paths = self._paths(f"show route all exported {protocol.name}.{family}", family, wanted)
        hops = ((p.prefix, p.next_hop if keeps or not p.external else None) for p in paths)
        return tuple(
            SentPath(prefix=prefix, next_hop=hop or protocol.facts["source"])
            for prefix, hop in hops
            if hop != protocol.address
        )

    def _printed(self, command: str) -> bytes:
        return self._parsed(b"".join, command)

    def _parsed(self, parse: Callable[[Iterator[bytes]], T], *commands: str) -> T:
        control = self._control
        script = "sh", "-c", _PRINT, "sh", *split(control.socket), *commands
        longer = tables.printing_time(session for _, session in self._sessions)
        with control.shell.spooled(*script, longer=longer) as file:
            return tables.parsed(file, routes.ROUTE_START, parse)


def _commands(show: str, condition: str, family: Family, wanted: Wanted) -> Iterator[list[str]]:
    """As many at a time as fit into one script."""
    if wanted is None:
        yield [f"{show} where {condition}"]
        return
    lists = wrap(" ".join(wanted.get(ip_versions(family)[0], ())), _MAX_LIST)
    commands = [f"{show} where net ~ [{some.replace(' ', ',')}] && {condition}" for some in lists]
    for start in range(0, len(commands), _COMMANDS_PER_SCRIPT):
        yield commands[start : start + _COMMANDS_PER_SCRIPT]
