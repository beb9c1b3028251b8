"""A Junos router's own routes, and its VRFs."""

import re
from collections.abc import Iterator
from contextlib import suppress

from orr_automation._model.communities import TARGET, parse_community
from orr_automation._model.settings import Origination, Vrf
from orr_automation._model.values import Source, parse_distinguisher
from orr_automation._platforms.common.addresses import is_address
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.junoslike.groups import BGP_PREFERENCE
from orr_automation._platforms.common.junoslike.origins import OwnRoute, policy_targets
from orr_automation._platforms.common.junoslike.policies import Policies
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos.policy import network_of

_KNOWN = re.compile(
    r"(?:qualified-|lsp-)?next-hop .*|discard|reject|receive|(?:no-)?(?:install|retain|resolve)"
    r"|readvertise|active|passive|brief|full|(?:tag2?|color2?|description|priority|community) .*"
    r"|metric \d+|as-path (?:origin \w+|atomic-aggregate|aggregator .*)|bfd-liveness-detection.*"
    r"|preference \d+|next-table \S+|algorithm \d+|apply-macro .*"
)
_OF_VRF = (("routing-options", "multipath"), ("protocols", "bgp", "path-selection"))
_KINDS: dict[str, Source] = {"static": "static", "aggregate": "aggregate", "generate": "aggregate"}


def own_routes(options: Tree) -> Iterator[OwnRoute]:
    """From `routing-options`."""
    for table in (options, options.at("rib", "inet.0"), options.at("rib", "inet6.0")):
        for kind, source in _KINDS.items():
            for prefix, own in table.at(kind, "route").items():
                settings = Tree(table.at(kind, "defaults") | own)
                if "no-readvertise" not in settings:
                    yield _route(str(network_of(prefix)), kind, source, settings)


def _route(prefix: str, kind: str, source: Source, settings: Tree) -> OwnRoute:
    unknown = [each for each in map(line, settings.statements()) if not _KNOWN.fullmatch(each)]
    if int(preference := settings.value("preference") or 0) >= BGP_PREFERENCE:
        unknown.append(f"preference {preference}")
    communities = []
    for each in settings.at("community"):
        try:
            communities.append(parse_community(each))
        except ValueError:
            unknown.append(f"community {each}")
    hops = [*filter(is_address, settings.at("next-hop"))]
    route = Origination.model_validate(
        {
            "prefix": prefix,
            "source": source,
            "med": settings.value("metric"),
            "origin": settings.value("as-path", "origin") or "igp",
            "communities": sorted(communities),
            "next_hop": hops[0].partition("%")[0] if len(hops) == 1 else None,
            "in_bgp": False,
            "conditional": source == "aggregate" and "passive" not in settings,
        }
    )
    return OwnRoute(route, tuple(f"{kind} route {prefix} {each}" for each in unknown))


def vrfs(config: Tree, policies: Policies, unknown: list[str]) -> Iterator[tuple[str, Vrf]]:
    for name, instance in config.at("routing-instances").items():
        if instance.value("instance-type") != "vrf":
            continue
        targets, rd = instance.at("vrf-target"), None
        with suppress(ValueError):
            rd = parse_distinguisher(instance.value("route-distinguisher") or "")
        sides = {}
        for side in ("import", "export"):
            listed = [*targets.at(side)] or [each for each in targets if each.startswith(TARGET)]
            if names := [*instance.at(f"vrf-{side}")]:
                listed, exact = policy_targets(policies, names, side)
                unknown += [f"routing-instances {name} vrf-{side} {line(names)}"] * (not exact)
            sides[side] = tuple(sorted(set(map(parse_distinguisher, listed))))
        unknown += (f"routing-instances {name} {line(w)}" for w in _OF_VRF if instance.has(*w))
        yield name, Vrf.model_validate({"rd": rd, **sides})
