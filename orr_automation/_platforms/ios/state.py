"""Read the sessions, paths and routes that IOS prints."""

import re
from collections.abc import Iterator
from ipaddress import ip_address, ip_network
from typing import Any

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import FibEntry, HeldPath, SentPath, SessionState
from orr_automation._model.values import Family, parse_asn
from orr_automation._platforms.common import path_details
from orr_automation._platforms.common.flat_originations import network_of
from orr_automation._platforms.text import parse_lines

_FAMILIES: dict[str, Family] = {
    "ipv4 unicast": "ipv4",
    "ipv6 unicast": "ipv6",
    "ipv4 label-unicast": "ipv4-labeled",
    "ipv6 label-unicast": "ipv6-labeled",
    "vpnv4 unicast": "vpnv4",
    "vpnv6 unicast": "vpnv6",
    "l2vpn e-vpn": "evpn",
    "l2vpn evpn": "evpn",
    "l2vpn vpls": "l2vpn",
    "rt filter": "rt-constraint",
    "ipv4 multicast": "ipv4-multicast",
    "ipv6 multicast": "ipv6-multicast",
    "link-state link-state": "link-state",
}
TABLES: dict[Family, str] = {
    "ipv4": "ipv4 unicast",
    "ipv6": "ipv6 unicast",
    "vpnv4": "vpnv4 unicast all",
    "vpnv6": "vpnv6 unicast all",
}
_OF_SESSIONS = re.compile(
    r"^ *(?:For address family|BGP (?:neighbor is|version|state|table version)"
    r"|Connections established|Address family .*: |ipv[46] MPLS Label"
    r"|Additional Paths .* capability|Prefixes Current).*",
    re.M,
)
"""The lines that are read. The others, some hundred kinds, are timers and statistics."""
_HEADING = re.compile(r"^ *For address family: (.*?)\s*$", re.M)
_DISTINGUISHED = re.compile(r"\[(\S+?)\](\S+)|([\d.]+:\d+):([\d.]+/\d+)")
_WRAPPED_TARGETS = re.compile(r"\n +(?=RT:)")
_UNITS = {"y": 365 * 86400, "w": 7 * 86400, "d": 86400, "h": 3600}
_HOP = r"[\d.]+\.\d+|[\dA-Fa-f]*:[\dA-Fa-f:.]+"
_ROW = re.compile(rf"^ *[*rsdhS>][*>a-zA-Z ]{{0,4}}?\s*(?:({_HOP})(/\d+)?\s+)?({_HOP})\s", re.M)
_ROUTE = re.compile(
    r"([A-Za-z]\w*)[*+%&p ]+(?:[A-Za-z]\w*[*+% ]+)?([\d.]+\.\d+|\S*:\S*)(/\d+)?(.*)"
)
_PROTOCOLS = {"B": "bgp", "S": "static", "C": "connected", "L": "connected", "LC": "connected"}


def sessions(output: str) -> list[SessionState]:
    """Families head the neighbours in `show bgp all neighbors`, and else follow each one."""
    _refuse_errors(output)
    found: list[tuple[dict[str, Any], dict[Family, dict[str, Any]]]] = []
    heading: Family | None = None
    above: Family | None = None
    previous = ""
    for kind, fields in parse_lines("ios/neighbors.ttp", "\n".join(_OF_SESSIONS.findall(output))):
        if kind == "family":
            heading = _FAMILIES.get(fields["family"].lower(), "other")
        elif kind == "neighbor":
            above = heading if previous == "family" else above
            found.append((dict(fields), {above: {}} if above else {}))
        elif kind == "section" and found and heading:
            found[-1][1].setdefault(heading, {}).update(fields)
        elif kind == "offered" and found:
            found[-1][0][_FAMILIES.get(fields["family"].rstrip(":").lower(), "other")] = fields[
                "how"
            ]
        elif kind == "labels" and found:
            found[-1][0][f"{fields['version']}-labeled"] = fields["how"]
        elif kind == "session" and found:
            found[-1][0].update(fields)
        previous = kind
    try:
        return [
            _session(said, family, section)
            for said, sections in found
            for family, section in sections.items()
            if "vrf " not in said["rest"]
        ]
    except (KeyError, TypeError, ValueError) as error:
        raise UncheckedError(f"a neighbour is cut off or not understood: {error}") from None


def tables(output: str) -> Iterator[tuple[Family, str]]:
    """The parts of `show bgp all ...` that are of a family that is read."""
    _refuse_errors(output)
    _, *parts = _HEADING.split(output)
    for heading, text in zip(parts[::2], parts[1::2], strict=True):
        family = _FAMILIES.get(heading.lower(), "other")
        if family in TABLES and "BGP routing table entry" in text:
            yield family, text


def held_paths(output: str) -> list[HeldPath]:
    if not output.strip():
        return []
    rows = []
    for row in path_details.rows("ios/paths.ttp", _WRAPPED_TARGETS.sub(" ", output)):
        as_path, _, source = row["as_path"].partition(", imported ")
        if source and not source.startswith("path from base"):
            continue  # a VRF's copy of a path that is under another distinguisher
        row |= {
            "as_path": as_path,
            "attributes": row["attributes"].replace("(oldest)", ""),
            "cluster_list": row.get("cluster_list", "").partition(" ,")[0],
            "next_hop": row["next_hop"].upper().removeprefix("::FFFF:"),
        }
        if found := _DISTINGUISHED.fullmatch(row["prefix"]):
            row |= {"rd": found[1] or found[3], "prefix": found[2] or found[4]}
        rows.append(row)
    return path_details.held(rows)


def listed(output: str) -> list[SentPath]:
    """The rows of a table with one line for each path. A long row is wrapped."""
    _refuse_errors(output)
    found: list[SentPath] = []
    for address, length, hop in _ROW.findall(output):
        if address or found:
            prefix = network_of(address + length) if address else found[-1].prefix
            found.append(SentPath(prefix=prefix, next_hop=str(ip_address(hop))))
    return found


def routes(output: str) -> Iterator[FibEntry]:
    """From `show ip route` and `show ipv6 route`."""
    _refuse_errors(output)
    usual = ""
    for block in re.split(r"\n(?=[A-Za-z]| +\S+ is (?:variably )?subnetted)", output):
        text = " ".join(block.split())
        if subnetted := re.match(r"[\d.]+(/\d+) is subnetted", text):
            usual = subnetted[1]
        elif (found := _ROUTE.fullmatch(text)) and re.search(r"via |connected|Null0", found[4]):
            address, _, length = found[2].partition("/")
            prefix = ip_network(address + (found[3] or (length and f"/{length}") or usual), False)
            yield _route(found[1], str(prefix), found[4])


def _route(code: str, prefix: str, rest: str) -> FibEntry:
    is_igp = code[0] in "OiIDR"
    adjacent, recursive = [], []
    for part in rest.split("via ")[1:]:
        words = re.split(r"[,% ]+", part.partition(" Last updated")[0].strip())
        port = next(
            (word for word in words[1:] if re.fullmatch(r"[A-Z][\w-]+?\d[\d/.:]*", word)), None
        )
        if re.fullmatch(_HOP, words[0]):
            hop = str(ip_address(words[0]))
            adjacent += [f"{hop}%{port}"] if port else []
            recursive += [] if port else [hop]
    hops = adjacent or recursive
    return FibEntry(
        prefix=prefix,
        protocol=_PROTOCOLS.get(code, "igp" if is_igp else code),
        action="drop" if "Null0" in rest else "forward" if hops else "deliver",
        next_hops=tuple(recursive),
        via=tuple(adjacent),
    )


def _session(said: dict[str, Any], family: Family, section: dict[str, Any]) -> SessionState:
    is_up = said["state"].startswith("Established")
    if "advertised" in said.get(labeled := f"{family}-labeled", ""):
        family = "ipv4-labeled" if labeled == "ipv4-labeled" else "ipv6-labeled"
    offers = {key: how for key, how in said.items() if key in _FAMILIES.values()}
    is_agreed = family == "other" or not offers or "and received" in offers.get(family, "")
    sending, receiving = section.get("sending", ""), section.get("receiving", "")
    tells = is_up and bool(sending or receiving)
    return SessionState(
        address=str(ip_address(said["address"].strip("*,").partition("%")[0])),
        asn=parse_asn(re.findall(r"remote AS ([\d.]+)", f"{said['rest']} remote AS 0")[0]),
        established=is_up and is_agreed,
        family=family,
        router_id=None if said.get("router_id") == "0.0.0.0" else said.get("router_id"),
        sends_add_path="advertised" in sending and "received" in receiving if tells else None,
        receives_add_path="advertised" in receiving and "received" in sending if tells else None,
        neighbor_offers_add_path="received" in sending if tells else None,
        accepted=section.get("accepted"),
        sent=section.get("sent"),
        uptime=_seconds(said["state"].rpartition(" ")[2]) if is_up else None,
        drops=said.get("drops"),
    )


def _seconds(age: str) -> float | None:
    if clock := re.fullmatch(r"(\d+):(\d+):(\d+)", age):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
    return sum(int(n) * _UNITS[unit] for n, unit in re.findall(r"(\d+)([ywdh])", age)) or None


def _refuse_errors(output: str) -> None:
    errors = re.findall(r"^ *% ?(?!BGP not active|(?:Sub|Net)\w+ not in table)(\w.*)", output, re.M)
    if errors:
        raise UncheckedError(f"the router answered: {errors[0].strip()}")
