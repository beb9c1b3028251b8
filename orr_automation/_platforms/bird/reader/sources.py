"""The routes that a router has from outside BGP, and which of them its sessions send."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from ipaddress import ip_address, ip_interface, ip_network
from typing import NamedTuple

from orr_automation._model.values import Family, Source, parse_distinguisher
from orr_automation._platforms.bird.families import version
from orr_automation._platforms.bird.language.expressions import Feed
from orr_automation._platforms.bird.protocols import Config, Protocol
from orr_automation._platforms.bird.syntax import Statement, parse

SOURCES = {
    "static": ("RTS_STATIC",),
    "direct": ("RTS_DEVICE",),
    "ospf": ("RTS_OSPF", "RTS_OSPF_IA", "RTS_OSPF_EXT1", "RTS_OSPF_EXT2"),
    "kernel": ("RTS_INHERIT",),
    "rip": ("RTS_RIP",),
    "babel": ("RTS_BABEL",),
    "l3vpn": ("RTS_L3VPN",),
    "aggregator": ("RTS_AGGREGATED",),
    "evpn": ("RTS_EVPN",),
}
"""By the kind of protocol."""
_ROUTE = re.compile(r"route (?:(\S+ : \d+) |[012]:(\S+) )?(\S+) / (\d+)(?: mpls \d+(?= ))? ?(.*)")
_DROPS = {
    **dict.fromkeys(("blackhole", "drop"), "RTD_BLACKHOLE"),
    **dict.fromkeys(("unreachable", "reject"), "RTD_UNREACHABLE"),
    "prohibit": "RTD_PROHIBIT",
}


class OwnRoute(NamedTuple):
    prefix: str
    dest: str = "RTD_UNICAST"
    gateway: str | None = None
    rd: str | None = None
    code: Statement | None = None
    """What its own block sets, as a filter."""


def producers(config: Config, family: Family) -> Iterator[Protocol]:
    """The protocols but BGP that bring routes of this family into a table."""
    plain = family.removesuffix("-labeled")
    for each in config.named.values():
        channel = each.channels.get(plain)  # type: ignore[call-overload]
        if channel is None or each.kind not in SOURCES or each.is_template:
            continue
        imports = channel.filter("import")
        silent = each.switch("disabled") or (imports is not None and imports.words[1] == "none")
        if not silent and (each.kind != "kernel" or each.switch("learn")):
            yield each


def routes_of(config: Config, protocol: Protocol, family: Family) -> list[OwnRoute] | None:
    """None where config does not tell."""
    if protocol.kind == "static":
        found = [_static(each) for each in protocol.statements if each.words[:1] == ("route",)]
        return None if None in found else list(filter(None, found))
    if protocol.kind != "direct" or (interfaces := config.files.interfaces) is None:
        return None
    patterns = [each for each in protocol.statements if each.words[:1] == ("interface",)]
    words = [word for each in patterns for word in (*each.words[1:], ",")] or ['"*"']
    networks = (
        ip_interface(address).network
        for name, addresses in interfaces.items()
        for address in addresses
        if selects(words, name, address)
    )
    return [OwnRoute(str(n)) for n in dict.fromkeys(networks) if n.version == version(family)]


def feeds(config: Config, family: Family) -> list[Feed]:
    found = [
        Feed("ibgp" if each.interior else "ebgp", each.name)
        for each in config.of_kind("bgp")
        if family in each.channels
    ]
    kinds: dict[str, Source] = {"static": "static", "direct": "connected"}
    for each in (each for each in producers(config, family) if each.kind in kinds):
        by_dest: dict[str, list[str]] = defaultdict(list)
        for route in routes_of(config, each, family) or ():
            by_dest[route.dest].append(route.prefix)
        found += (Feed(kinds[each.kind], each.name, *item) for item in _tuples(by_dest))
    return found


def patterns(words: Sequence[str]) -> Iterator[tuple[bool, str | None, str | None]]:
    """Of an `interface` statement: whether each excludes, its name and its prefix."""
    for found in re.finditer(
        r'(-)? ?(?=["\w:])(?:"([^"]*)")? ?([\w.:]+(?: / \d+)?)?', " ".join(words)
    ):
        if found[2] is not None or (found[3] and re.search("[.:]", found[3])):
            prefix = found[3] if found[3] and re.search("[.:]", found[3]) else None
            yield bool(found[1]), found[2], prefix and str(ip_network(prefix.replace(" ", "")))


def selects(words: Sequence[str], name: str, address: str) -> bool:
    """The first pattern that fits decides."""
    for excludes, mask, prefix in patterns(words):
        named = mask is None or fnmatchcase(name, mask)
        if named and (prefix is None or ip_interface(address).ip in ip_network(prefix)):
            return not excludes
    return False


def _tuples(lists: dict[str, list[str]]) -> Iterator[tuple[str, tuple[str, ...]]]:
    return ((key, tuple(values)) for key, values in lists.items())


def _static(statement: Statement) -> OwnRoute | None:
    if not (found := _ROUTE.fullmatch(statement.head)):
        return None
    rd, (kind, *rest) = found[1] or found[2], found[5].split() or [""]
    single = kind in ("via", "recursive") and rest and "via" not in rest and rest[0][0] != '"'
    gateway = ip_address(rest[0]) if single else None
    code = " ".join(map(str, statement.block or ()))
    return OwnRoute(
        str(ip_network(f"{found[3]}/{found[4]}")),
        _DROPS.get(kind, "RTD_UNICAST"),
        str(gateway) if gateway and not gateway.is_link_local else None,
        parse_distinguisher(rd.replace(" ", "")) if rd else None,
        parse(f"import filter {{ {code} accept; }};")[0] if code else None,
    )
