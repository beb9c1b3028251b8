"""Paths and sessions, from vtysh's JSON."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from ipaddress import ip_address, ip_network
from itertools import chain, islice
from typing import Any

from orr_automation._model.columns import BATCH
from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import Paths, SentPath, SessionState
from orr_automation._model.values import Family, Source, parse_asn, parse_distinguisher
from orr_automation._platforms.common.tables import route_targets

Json = Mapping[str, Any]
Entry = tuple[str, str | None, Sequence[Json]]
"""A prefix, its route distinguisher, and its paths."""

_FAMILIES: dict[str, Family] = {
    "ipv4Unicast": "ipv4",
    "ipv6Unicast": "ipv6",
    "ipv4LabeledUnicast": "ipv4-labeled",
    "ipv6LabeledUnicast": "ipv6-labeled",
    "ipv4Vpn": "vpnv4",
    "ipv6Vpn": "vpnv6",
    "l2VpnEvpn": "evpn",
    "ipv4Multicast": "ipv4-multicast",
    "ipv6Multicast": "ipv6-multicast",
    "ipv4Flowspec": "ipv4-flowspec",
    "ipv6Flowspec": "ipv6-flowspec",
}
_EXTERNAL = {"external": True, "internal": False, "confed-external": False}
_EXTERNAL |= {"confed-internal": False, "external (oad)": True}
_ORIGINS = {"IGP": "igp", "EGP": "egp", "incomplete": "incomplete"}
_UNSPECIFIED = ("0.0.0.0", "::")
_NOTHING: Json = {}
_COLUMNS = (
    *("prefix", "rd", "next_hop", "neighbor", "external", "best", "multipath", "as_path", "med"),
    *("zero_med", "local_pref", "origin", "originator_id", "cluster_list", "communities"),
    *("route_targets", "path_id", "igp_cost", "valid", "stale", "weight", "aigp", "source"),
)
_ROW = re.compile(r"^(.{1,6}?)(?<![0-9a-f])([0-9a-f.:]+/\d+)\s+([0-9a-f.:]+)", re.MULTILINE)
_ROUTES = re.compile(r'"routes"\s*:\s*\{')
_KEY = re.compile(r'\s*,?\s*"([0-9a-f.:]+/\d+)"\s*:\s*(?=\S)')
_DECODER = json.JSONDecoder(strict=False)


def read_sessions(neighbors: Json) -> Iterator[SessionState]:
    for name, neighbor in neighbors.items():
        established = neighbor["bgpState"] == "Established"
        capabilities = neighbor["neighborCapabilities"] if established else {}
        router_id = neighbor["remoteRouterId"]
        for key, info in neighbor.get("addressFamilyInfo", {}).items():
            family = _FAMILIES.get(key, "other")
            # A peer that announces no family at all runs IPv4 (RFC 4760).
            agreed = capabilities.get("multiprotocolExtensions", {}).get(key, {})
            is_up = established and (
                agreed.get("advertisedAndReceived", False)
                or (family == "ipv4" and "packetQueueLength" in info)
            )
            offers = _offers(capabilities.get("addPath", {}).get(key, {}))
            uptime = neighbor.get("bgpTimerUpMsec") if is_up else None
            yield SessionState(
                address=name,
                asn=parse_asn(neighbor["remoteAs"]) if neighbor["remoteAs"] else 0,
                established=is_up,
                family=family,
                router_id=None if router_id in _UNSPECIFIED else router_id,
                sends_add_path=offers >= {"txAdvertised", "rxReceived"} if is_up else None,
                receives_add_path=offers >= {"rxAdvertised", "txReceived"} if is_up else None,
                neighbor_offers_add_path="txReceived" in offers if is_up else None,
                accepted=info.get("acceptedPrefixCounter"),
                sent=info.get("sentPrefixCounter"),
                uptime=None if uptime is None else uptime / 1000,
                drops=neighbor.get("connectionsDropped"),
            )


def read_table(pieces: Iterable[bytes]) -> Paths:
    texts = (piece.decode(errors="replace") for piece in pieces)
    first = next(texts, "")
    return read_paths(table_entries(chain([first], texts)), default_local_pref(first))


def table_entries(pieces: Iterable[str]) -> Iterator[Entry]:
    """From `show bgp FAMILY json detail`, which is never held whole."""
    rest = iter(pieces)
    text = next(rest, "")
    if not (routes := _ROUTES.search(text)):
        if is_empty(json.loads(text)):
            return
        raise ValueError(f"no routes in {text[:80]!r}")
    place = routes.end()
    while True:
        try:
            while key := _KEY.match(text, place):
                entry, place = _DECODER.raw_decode(text, key.end())
                # 8.4 lists a heading and then the paths; later releases nest them.
                paths = entry["paths"] if isinstance(entry, dict) else entry
                if isinstance(entry, list) and not {"aspath", "path"} & entry[0].keys():
                    paths = entry[1:]
                yield key[1], None, paths
        except json.JSONDecodeError:
            pass  # the entry goes on in the next piece, or the end below does not parse
        if (more := next(rest, None)) is None:
            break
        text, place = text[place:] + more, 0
    if json.loads(f'{{"routes": {{{text[place:]}')["routes"]:
        raise ValueError(f"no prefix in {text[place : place + 80]!r}")


def prefix_entries(answer: Json) -> Iterator[Entry]:
    """From `show bgp FAMILY PREFIX json`, and EVPN's `route detail`: by distinguisher in a VPN."""
    if "paths" in answer and "prefix" in answer:
        yield answer["prefix"], None, answer["paths"]
        return
    for rd, inner in () if is_empty(answer) else answer.items():
        if rd in ("numPrefix", "numPaths"):
            continue
        for entry in [inner] if "paths" in inner else inner.values():
            if isinstance(entry, dict) and entry.get("routeType", 5) == 5:
                prefix = f"{entry['ip']}/{entry['ipLen']}" if "ipLen" in entry else entry["prefix"]
                listed = (each if isinstance(each, list) else [each] for each in entry["paths"])
                yield prefix, parse_distinguisher(rd), [path for each in listed for path in each]


def read_paths(entries: Iterable[Entry], local_pref: int = 100, evpn: bool = False) -> Paths:
    """`local_pref` is the router's default."""
    import polars as pl

    rows = (
        _row(prefix, rd, path, local_pref)
        for prefix, rd, paths in entries
        for path in paths
        if "removed" not in path and "dampeningHistoryEntry" not in path
    )
    schema = {name: Paths.schema()[name] for name in _COLUMNS}
    batches = iter(lambda: list(islice(rows, BATCH)), [])
    frames = (pl.DataFrame(list(zip(*b, strict=True)), schema, orient="col") for b in batches)
    return Paths.of_frames(frame.with_columns(evpn=evpn) for frame in frames)


def default_local_pref(table: str) -> int:
    found = re.search(r'"defaultLocPrf"\s*:\s*(\d+)', table[:2000])
    return int(found[1]) if found else 100


def listed_prefixes(text: str) -> list[str]:
    """From a table as text."""
    evpn = re.findall(r"\[5\]:\[\d+\]:\[(\d+)\]:\[([0-9a-f.:]+)\]", text)
    found = [prefix for _, prefix, _ in _ROW.findall(text)] + [f"{a}/{n}" for n, a in evpn]
    return list(dict.fromkeys(found))


def read_advertised(text: str, own_address: str) -> list[SentPath] | None:
    """From text, because the JSON keeps only one path of each prefix.

    From 10.3, each path that was sent prints a row for every path that is held. Where those are
    more than one, the text does not tell what was sent, and the answer is none.
    """
    rows = _ROW.findall(text)
    total = re.search(r"^Total number of prefixes (\d+)", text, re.MULTILINE)
    if text.strip() and (total is None or int(total[1]) > len(rows)):
        raise UncheckedError(f"the advertised routes are cut off or not understood: {text[:80]!r}")
    if total and int(total[1]) < len(rows):
        return None
    return [
        SentPath(
            prefix=str(ip_network(prefix)),
            next_hop=str(ip_address(own_address if hop in _UNSPECIFIED else hop)),
        )
        for _, prefix, hop in rows
    ]


def is_empty(answer: Json) -> bool:
    return answer in ({}, {"warning": "Default BGP instance not found"})


def _row(prefix: str, rd: str | None, path: Json, local_pref: int) -> tuple[object, ...]:
    get, peer, hop = path.get, path["peer"], path["nexthops"][0]
    own = "type" not in peer and peer["peerId"] in _UNSPECIFIED
    valid = get("valid", False) and not get("dampeningSuppressed")
    communities = get("community", _NOTHING).get("string", "")
    if "largeCommunity" in path:
        communities = f"{communities} {path['largeCommunity']['string']}".lstrip()
    extended, med = get("extendedCommunity"), get("metric")
    return (
        prefix,
        rd,
        None if own else hop["ip"],
        None if own else peer.get("interface") or peer["peerId"],
        own or _EXTERNAL[peer["type"]],
        get("bestpath", _NOTHING).get("overall", False),
        None if rd else get("multipath", False),  # a VPN table forwards nothing
        _as_path(path["aspath"]["string"]),
        med or 0,
        med == 0,
        get("locPrf", local_pref),
        _ORIGINS[path["origin"]],
        get("originatorId"),
        " ".join(get("clusterList", _NOTHING).get("list", ())),
        communities,
        " ".join(route_targets(extended["string"])) if extended else "",
        get("addpathRxId") or None,
        hop.get("metric", 0) if valid else None,
        valid,
        get("stale", False),
        get("weight", 0),
        get("aigpMetric"),
        _source(path) if own else None,
    )


def _source(path: Json) -> Source | None:
    return "aggregate" if path.get("aggregated") else "network" if path.get("local") else None


@lru_cache(maxsize=4096)
def _as_path(text: str) -> str:
    if text.replace(" ", "").isdigit():
        return text
    outside = re.sub(r"\(.*?\)|\[.*?\]|^Local$", "", text)
    return " ".join(re.sub(r"\d+\.\d+", lambda dot: str(parse_asn(dot[0])), outside).split())


def _offers(capability: Json) -> set[str]:
    """`Advertised` is what this router offered, and `Received` what the neighbour did."""
    return {
        way + side
        for way in ("tx", "rx")
        for side in ("Advertised", "Received")
        if capability.get(way + side) or capability.get(f"{way}AdvertisedAndReceived")
    }
