"""One router's forwarding table, and where each of its routes sends a packet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from ipaddress import ip_address, ip_network
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.validation.observation import Prefixes
from orr_automation._model.snapshot import Fib, FibEntry

_SHARED = ("protocol", "action", "next_hops", "via")
_MOST_RECURSIONS = 4


class Hops(NamedTuple):
    """What a router does with a packet. With neither of the two, orr cannot follow it further."""

    to: frozenset[str] = frozenset()
    """Routers."""
    dropped_by: FibEntry | None = None


class ForwardingTable:
    def __init__(self, fib: Fib) -> None:
        import polars as pl

        self.fib = fib
        others = fib.entries.where(pl.col("protocol") != "bgp")
        self.others = {entry.prefix: entry for entry in others}
        self._lengths = sorted({int(p.partition("/")[2]) for p in self.others}, reverse=True)
        igp = (entry for entry in self.others.values() if entry.protocol == "igp")
        self.igp_neighbors = {via.partition("%")[0] for entry in igp for via in entry.via}
        self.covering = cache(self._covering)

    def coded(
        self, prefixes: Prefixes
    ) -> tuple[list[FibEntry], NDArray[np.int64], NDArray[np.int64]]:
        """The kinds of entry, and of each entry its prefix's number and its kind."""
        import polars as pl

        kinds: dict[tuple[str, ...], int] = {}
        keys, codes = [pl.Series("prefix", [], pl.String)], [np.zeros(0, np.int64)]
        for frame in self.fib.entries.frames():
            distinct = frame.select(_SHARED).unique()
            numbers = [kinds.setdefault(row, len(kinds)) for row in distinct.iter_rows()]
            rows = frame.join(distinct.with_columns(kind=pl.Series(numbers)), _SHARED)
            keys.append(rows["prefix"])
            codes.append(rows["kind"].to_numpy())
        entries = [
            FibEntry.model_validate(
                {"prefix": "", "protocol": p, "action": a, "next_hops": n.split(), "via": v.split()}
            )
            for p, a, n, v in kinds
        ]
        return entries, prefixes.numbers(pl.concat(keys)), np.concatenate(codes)

    def _covering(self, address: str) -> FibEntry | None:
        """The longest match among the routes that are not BGP's."""
        most = ip_address(address).max_prefixlen
        nets = (str(ip_network((address, n), strict=False)) for n in self._lengths if n <= most)
        return next((self.others[net] for net in nets if net in self.others), None)


class Adjacencies:
    """Which router an address on a link belongs to."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names
        self._attached: dict[str, set[str]] = defaultdict(set)

    def add(self, router: str, table: ForwardingTable) -> None:
        for prefix, entry in table.others.items():
            if entry.action == "deliver":
                self._attached[prefix].add(router)

    def hops(self, router: str, table: ForwardingTable, entry: FibEntry, tunnels: bool) -> Hops:
        """With `tunnels`, a next hop that the router does not resolve for us is reached in one."""
        pending = [entry]
        found: set[str | None] = set()
        for _ in range(_MOST_RECURSIONS):
            further = []
            for each in pending:
                resolving = [table.covering(hop) for hop in each.next_hops]
                drops = (e for e in (*resolving, each) if e and e.action == "drop")
                if (each.action == "drop" or not each.via) and (drop := next(drops, None)):
                    return Hops(dropped_by=drop)
                if each.action == "tunnel" or (tunnels and not each.via):
                    found.update(map(self._names.get, each.next_hops))
                elif each.via:
                    found.update(self._across(router, table, via) for via in each.via)
                else:
                    for hop, route in zip(each.next_hops, resolving, strict=True):
                        if route and route.action == "deliver":
                            found.add(self._across(router, table, hop))
                        elif route:
                            further.append(route)
            pending = further
        return Hops(frozenset(name for name in found if name and name != router))

    def _across(self, router: str, table: ForwardingTable, via: str) -> str | None:
        address, _, link = via.partition("%")
        if not ip_address(address).is_link_local:
            return self._owner(router, table, address)
        # A link-local address says nothing, but other routes over the same link may.
        owners = {self._owner(router, table, each) for each in _over(link, table.others.values())}
        return owners.pop() if len(owners) == 1 else None

    def _owner(self, router: str, table: ForwardingTable, address: str) -> str | None:
        if address in self._names:
            return self._names[address]
        if (subnet := table.covering(address)) is None:
            return None
        # On a LAN it could be an eBGP neighbour's, unless the IGP routes over it.
        if ip_network(subnet.prefix).num_addresses > 4 and address not in table.igp_neighbors:
            return None
        others = self._attached.get(subnet.prefix, set()) - {router}
        return min(others) if len(others) == 1 else None


def _over(link: str, entries: Iterable[FibEntry]) -> Iterator[str]:
    for via in {via for entry in entries for via in entry.via}:
        address, _, interface = via.partition("%")
        if link and interface == link and not ip_address(address).is_link_local:
            yield address
