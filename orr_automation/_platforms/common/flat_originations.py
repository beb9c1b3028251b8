"""The routes that `network`, `aggregate-address` and `redistribute` bring into BGP."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from orr_automation._model.settings import Origination
from orr_automation._model.values import Family, Source
from orr_automation._platforms.common.flat_igp import prefix_of
from orr_automation._platforms.common.originations import Originator
from orr_automation._platforms.common.route_maps import exact_prefixes
from orr_automation._platforms.common.settings import Settings

if TYPE_CHECKING:
    from orr_automation._platforms.common.flat_reader import FlatReader

PREFIX = r"([\d.]+(?:/\d+|(?: mask)? [\d.]+)?|[\da-fA-F:]+/\d+)"
_OPTION = re.compile(r" (metric|route-map) (\S+)")


def originations(
    reader: "FlatReader",
    family: Family,
    said: Settings,
    *,
    vrf: str = "",
    carried: Family | None = None,
    in_vrf: Mapping[Source, Sequence[str]] | None = None,
) -> Iterator[Origination]:
    """From the statements of one address family; in a VRF, one that a VPN family carries.

    `in_vrf` has that VRF's connected and static routes, if config tells them all.
    """
    carried = carried or family
    usual = int(reader.router.value(r"bgp default local-preference (\d+)") or 100)
    originator = Originator(reader.maps, family, usual, reader.of_igp_origin)
    routes = (in_vrf or {}) if vrf else reader.own_routes()
    known = {prefix for prefixes in routes.values() for prefix in prefixes}
    rest = r"(?: rd (\S+) label \S+)?(?: label-index \d+)?(?: route-map (\S+))?"
    for found in said.every(f"network {PREFIX}{rest}"):
        prefix = network_of(found[1])
        conditional = reader.checks_networks() and prefix not in known and not found[2]
        for route in originator.routes([prefix], "network", found[3], 0):
            yield _changed(route, rd=found[2], conditional=conditional)
    for found in said.every(rf"aggregate-address {PREFIX}( .*)?"):
        prefix, rest = network_of(found[1]), found[2] or ""
        route_map = re.search(r" (?:route|attribute)-map (\S+)", rest)
        for route in originator.routes([prefix], "aggregate", route_map and route_map[1], None):
            yield _changed(route, conditional=True)
        if rest != (route_map[0] if route_map else ""):
            reader.unmodelled.add(vrf + found[0], carried, prefixes=[prefix], originates=True)
    for found in said.every(r"redistribute (\S+)(.*)"):
        source: Source = "static" if found[1] == "static" else "connected"
        options = dict(_OPTION.findall(found[2]))
        is_known = found[1] in routes and (routes[source] or source == "static" or vrf)
        if is_known and not _OPTION.sub("", found[2]):
            by_interface = source == "connected" and not vrf
            originator.maps = reader.igp.for_connected(reader.maps) if by_interface else reader.maps
            med = int(options.get("metric", 0))
            yield from originator.routes(routes[source], source, options.get("route-map"), med)
        else:
            prefixes = _let_through(reader, options.get("route-map"), family)
            reader.unmodelled.add(vrf + found[0], carried, prefixes=prefixes, originates=True)
    for text, prefixes in originator.problems:
        reader.unmodelled.add(text, carried, prefixes=prefixes, originates=True)


def network_of(text: str) -> str:
    """Without a length or a mask, it is classful."""
    if re.fullmatch(r"[\d.]+", text):
        first = int(text.partition(".")[0])
        text += f"/{0 if text == '0.0.0.0' else 8 if first < 128 else 16 if first < 192 else 24}"
    return prefix_of(text.replace(" mask", ""))


def _changed(route: Origination, **keys: object) -> Origination:
    return Origination.model_validate(dict(route) | keys)


def _let_through(reader: "FlatReader", route_map: str | None, family: Family) -> tuple[str, ...]:
    """The only prefixes that a route map can accept, if it names each."""
    chain = reader.maps.chain(route_map, family)
    if not chain or reader.maps.problems(chain, family):
        return ()
    policy = reader.maps.policies(chain)[chain[0]]
    named = [exact_prefixes(term.match) for term in policy.terms if term.then != "reject"]
    return sum(named, ()) if all(named) and policy.otherwise == "reject" else ()
