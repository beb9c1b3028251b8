"""What the collectors of all platforms share."""

import random
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from ipaddress import IPv4Network, IPv6Network, ip_network
from os import fstat
from typing import IO, TypeVar

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import Fib, SessionState
from orr_automation._model.values import (
    FAMILIES,
    ROUTED,
    Family,
    ip_versions,
    parse_distinguisher,
    rib_of,
)

T = TypeVar("T")
PIECE = 6 << 20
"""Bytes of a table's text that are parsed at once."""
_SMALL = 1 << 18
_PARSER = ThreadPoolExecutor(1, "orr-parser")
_PATHS_A_SECOND = 2000
"""The least that a router is expected to print."""
_UNICAST = {"ipv4": "0.0.0.0/0", "ipv6": "2000::/3"}
_SPREAD = 8
"""A sample should come from about this many ranges."""
_MOST_BITS = 10
_MOST_RANGES = 32
"""In one question, which on BIRD must be shorter than 1,024 characters."""
Lookup = Callable[[Family, Sequence[str]], Iterable[str]]


def parsed(
    file: IO[bytes], start: bytes, parse: Callable[[Iterator[bytes]], T], size: int = PIECE
) -> T:
    """Parse the text in pieces, each cut before a line that matches `start`.

    Large tables take turns on one thread, as each thread would keep the memory that it has used.
    """
    boundary = re.compile(b"\n(?=%s)" % start)

    def pieces() -> Iterator[bytes]:
        rest = b""
        while block := file.read(size):
            text = rest + block
            found = boundary.search(text, max(len(text) - size // 8, 0))
            end = found.end() if found and len(block) == size else 0
            if end:
                yield text[:end]
            rest = text[end:]
        yield rest

    if fstat(file.fileno()).st_size <= _SMALL:
        return parse(pieces())
    return _PARSER.submit(parse, pieces()).result()


def printing_time(sessions: Iterable[SessionState]) -> float:
    """Seconds to allow for a whole table."""
    return sum(session.accepted or 0 for session in sessions) / _PATHS_A_SECOND


def tables_of(sessions: Iterable[SessionState]) -> list[Family]:
    """Those that the sessions' routes are in."""
    return sorted({rib_of(session.family) for session in sessions if session.family in ROUTED})


def fib_or_reason(read: Callable[[], Fib]) -> Fib:
    """A router that cannot show its forwarding table still has its BGP table judged."""
    try:
        return read()
    except UncheckedError as error:
        return Fib(unknown=str(error))


def sampled(
    sessions: Sequence[SessionState],
    size: int,
    within: Lookup,
    matching: Lookup = lambda *_: (),
) -> list[str]:
    """At least `size` prefixes of each table, if it has them, from random ranges of addresses.

    A router walks its whole table to list a range, and most ranges of a private table are empty.
    So each empty answer doubles the next question, and those ranges go first in which `matching`,
    the longest matches of some addresses, shows a prefix.
    """
    found: list[str] = []
    for table in tables_of(sessions):
        count = max(s.accepted or 0 for s in sessions if rib_of(s.family) == table)
        bits = max(min((count * _SPREAD // size).bit_length(), _MOST_BITS), 1)
        for version in ip_versions(table):
            ranges: list[IPv4Network | IPv6Network] = list(
                ip_network(_UNICAST[version]).subnets(bits)
            )
            random.Random(0).shuffle(ranges)
            length = ranges[0].prefixlen
            hits = map(ip_network, matching(table, [str(each[0]) for each in ranges]))
            used = {each.supernet(new_prefix=length) for each in hits if each.prefixlen >= length}
            left = [str(each) for each in sorted(ranges, key=lambda each: each not in used)]
            some, step = set[str](), _SPREAD
            while left and len(some) < size:
                some.update(listed := list(within(table, left[:step])))
                left, step = left[step:], _SPREAD if listed else min(2 * step, _MOST_RANGES)
            found += sorted(some)
    return found


@cache
def route_targets(extended: str) -> tuple[str, ...]:
    """Among extended communities, in any platform's spelling."""
    targets = set()
    for text in re.findall(r"(?:\bRT|\btarget|Route-Target-\w+):(\S+:\d+)", extended):
        with suppress(ValueError):
            targets.add(parse_distinguisher(text))
    return tuple(sorted(targets))


def versions(prefixes: Sequence[str]) -> Iterator[tuple[Family, list[str]]]:
    """Canonical prefixes, by IP version. They go into commands, so nothing else may pass."""
    networks = dict.fromkeys(ip_network(prefix.replace("%", "?")) for prefix in prefixes)
    for family in FAMILIES:
        if some := [str(each) for each in networks if f"ipv{each.version}" == family]:
            yield family, some
