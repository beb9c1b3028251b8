"""What SR OS config says of the whole router: its decision process, own routes and VPRNs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from orr_automation._model.communities import parse_communities
from orr_automation._model.settings import Decision, Multipath, Origination, Vrf
from orr_automation._model.values import FAMILIES, VPN_FAMILIES, Family, parse_distinguisher
from orr_automation._platforms.common.braced import line, lines
from orr_automation._platforms.common.junoslike.groups import BGP_PREFERENCE
from orr_automation._platforms.common.junoslike.origins import OwnRoute, policy_targets
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Note
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros.config import BGP, ROUTER
from orr_automation._platforms.sros.statements import FAMILY, SPELLING

_SELECTION = re.compile(
    r"always-compare-med(?: med-value \S+| strict-as \w+)?|.* false"
    r"|(?:deterministic-med|ignore-nh-metric|d-path-length-ignore|origin-invalid-unusable) true"
)
_NEXT_HOPS = ("next-hop", "indirect", "interface")


def router_id(config: Tree) -> str | None:
    router = config.at(*ROUTER)
    system = router.value("interface", "system", "ipv4", "primary", "address")
    return router.value("bgp", "router-id") or router.value("router-id") or system


def decision(reader: Reader, families: Sequence[Family]) -> Decision:
    """By default MED depends on the order of arrival, and a path without one skips the step."""
    if not (reader.asn or reader.roles):
        return Decision()
    selection = reader.config.at(*BGP, "best-path-selection")
    ignoring = [f for f in families if selection.value("as-path-ignore", SPELLING[f]) == "true"]
    everywhere = bool(ignoring) and len(ignoring) == len(families)
    for words in selection.statements():
        if not (_SELECTION.fullmatch(line(words)) or (everywhere and words[0] == "as-path-ignore")):
            scope = tuple(FAMILY.get(word, "other") for word in words[1:2] if words[-1] == "true")
            reader.note(Note(f"best-path-selection {line(words)}", scope), families)
    missing = selection.value("always-compare-med", "med-value") or "off"
    across = missing != "off" and selection.value("always-compare-med", "strict-as") == "false"
    skipped = {"as-path": everywhere, "distance": selection.value("ignore-nh-metric") == "true"}
    return Decision.model_validate(
        {
            "always_compare_med": across,
            "missing_med_worst": missing == "missing-med-infinity",
            "missing_med_skips": missing in ("off", "on"),
            "deterministic_med": selection.value("deterministic-med") == "true",
            "ignore": [step for step, on in skipped.items() if on],
        }
    )


def multipath(reader: Reader, families: Sequence[Family]) -> Iterator[tuple[Family, Multipath]]:
    general = reader.config.at(*BGP, "multipath")
    for family in families:
        settings = general.find("family", SPELLING[family])
        if settings is None:
            settings = Tree() if family in VPN_FAMILIES else general
        most = settings.value("max-paths") or 1
        ibgp, ebgp = (int(settings.value(kind) or most) for kind in ("ibgp", "ebgp"))
        if max(ibgp, ebgp) == 1:
            continue
        restrict = settings.value("restrict") or "same-as-path-length"
        for odd in ("restrict exact-as-path", "unequal-cost true"):
            if settings.has(*odd.split()):
                reader.note(Note(f"multipath {odd}"), [family])
        relax = restrict == "same-as-path-length"
        yield family, Multipath(ibgp=ibgp, ebgp=ebgp if ebgp > 1 else None, relax=relax)


def tunnels(config: Tree, families: Sequence[Family]) -> bool:
    """Unicast takes a tunnel only if told to; labelled and VPN routes have no other way."""
    shortcuts = config.at(*BGP, "next-hop-resolution", "shortcut-tunnel", "family")
    if unicast := [family for family in families if family in FAMILIES]:
        return all(shortcuts.value(f, "resolution") in ("any", "filter") for f in unicast)
    router = config.at(*ROUTER)
    processes = (process for igp in ("isis", "ospf") for process in router.at(igp).values())
    segments = (p.value(sr, "admin-state") for p in processes for sr in _SEGMENT_ROUTING)
    return bool(families) and ("ldp" in router or router.has("mpls", "lsp") or "enable" in segments)


_SEGMENT_ROUTING = ("segment-routing", "segment-routing-v6")


def own_routes(config: Tree) -> Iterator[OwnRoute]:
    for prefix, kinds in config.at(*ROUTER, "static-routes", "route").items():
        route = kinds.at("route-type", "unicast")
        ways = [route.at("blackhole"), *(n for kind in _NEXT_HOPS for n in route.at(kind).values())]
        if up := [way for way in ways if way.value("admin-state") == "enable"]:
            preference = min(int(way.value("preference") or 5) for way in up)
            odd = [f"preference {preference}"] * (preference >= BGP_PREFERENCE)
            listed = [*route.at("community"), *up[0].at("community")]
            yield _route("static route", prefix, listed, odd, source="static", origin="incomplete")
    for prefix, route in config.at(*ROUTER, "aggregates", "aggregate").items():
        odd = [e for e in lines(route) if re.fullmatch(r"(summary-only|as-set) true|policy .*", e)]
        keys = {"local_pref": route.value("local-preference") or 100, "conditional": True}
        yield _route("aggregate", prefix, [*route.at("community")], odd, source="aggregate", **keys)


def _route(kind: str, prefix: str, listed: list[str], odd: list[str], **keys: Any) -> OwnRoute:
    try:
        communities = parse_communities(listed)
    except ValueError:
        communities, odd = (), [*odd, f"community {line(listed)}"]
    route = Origination(prefix=prefix, communities=communities, in_bgp=False, **keys)
    return OwnRoute(route, tuple(f"{kind} {prefix} {each}" for each in odd))


def vrfs(reader: Reader, families: Sequence[Family]) -> Iterator[tuple[str, Vrf]]:
    vpn = [family for family in families if family in VPN_FAMILIES]
    for name, service in reader.config.at("service", "vprn").items():
        ways = [
            service,
            *(way for kind in ("bgp-ipvpn", "bgp-evpn") for way in _ways(service.at(kind))),
        ]
        ways = [
            way
            for way in ways
            if "route-distinguisher" in way and way.value("admin-state") == "enable"
        ]
        if service.value("admin-state") != "enable" or not ways:
            continue
        keys: dict[str, Any] = {}
        with suppress(ValueError):
            keys["rd"] = parse_distinguisher(ways[0].value("route-distinguisher") or "")
        for side in ("import", "export"):
            listed: list[str] = []
            for way in ways:
                found = [
                    *way.at("vrf-target", f"{side}-community"),
                    *way.at("vrf-target", "community"),
                ]
                if names := [*way.at(f"vrf-{side}", "policy")]:
                    found, exact = policy_targets(reader.policies, names, side)
                    reader.note(Note(f"vprn {name} vrf-{side} {line(names)}"), () if exact else vpn)
                listed += found
            keys[side] = sorted(set(map(parse_distinguisher, listed)))
        if int(service.value("ecmp") or 1) > 1:
            reader.note(Note(f"vprn {name} ecmp"), vpn)
        yield name, Vrf.model_validate(keys)


def _ways(encapsulations: Tree) -> Iterator[Tree]:
    """Most are lists by instance number."""
    for node in encapsulations.values():
        yield from (node, *(each for word, each in node.items() if word.isdigit()))
