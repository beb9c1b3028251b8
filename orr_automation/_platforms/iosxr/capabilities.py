"""What IOS XR can do, by the release whose YANG models first have it."""

from collections.abc import Iterator
from dataclasses import replace
from re import fullmatch

from orr_automation._model.speaker import Behaviour
from orr_automation._model.values import FAMILIES, ROUTED, Family, rib_of
from orr_automation._platforms.capabilities import Capabilities, release_key
from orr_automation._platforms.common import profiles
from orr_automation._platforms.interface import Target
from orr_automation._platforms.limits import Refusal

GLOBAL_GROUPS = "7.3.1"
"""ORR groups are defined once and applied in each family."""
ADD_PATH_PER_FAMILY = "7.9.1"
"""Before it, a neighbour's ADD-PATH capability is set for all its families at once."""
DEFAULT_RELEASE = "7.11.2"
OSPFV3_FEEDS = "26.1.1"
"""OSPFv3 has `distribute link-state`."""
ORR_FAMILIES: tuple[Family, ...] = (*FAMILIES, "ipv4-labeled", "ipv6-labeled")

_OLDEST = Capabilities(
    since="5.3.0",
    fallbacks=(False,),
    add_path_all=True,
    max_paths=32,
    add_path_n=range(2, 3),
    group_best=True,
    add_path_prefixes=True,
    add_path_families=ROUTED,
    best_external=True,
    client_enforcement=True,
    confederation=True,
    behaviour=Behaviour(
        local_weight=32768,
        prefers_local=True,
        sends_aigp=True,
        rewrites_reflected=False,
        multipath_same_as_path=True,
        ebgp_multipath_same_as_path=True,
    ),
)
_ORR = replace(
    _OLDEST,
    since="6.3.2",
    selects=("root", "client"),
    configures_roots=True,
    max_roots=3,
    max_views=32,
    orr_families=ORR_FAMILIES,
)
CAPABILITIES = (
    _OLDEST,
    _ORR,
    replace(_ORR, since=GLOBAL_GROUPS, fallbacks=(True, False)),
    replace(_ORR, since="24.4.1", fallbacks=(True, False), max_views=255),
)


def reaches(target: Target, release: str) -> bool:
    return release_key(target.release) >= release_key(release)


def refusals(target: Target) -> Iterator[Refusal]:
    yield from profiles.refusals(target)
    if not fullmatch(r"[A-Za-z0-9_.-]{1,36}", target.igp.instance or "-"):
        yield f"name an IGP process {target.igp.instance!r}", "give `igp.instance` as one word"
    views = (n.view for n in target.speaker.neighbors if n.family == "ipv6" and ":" in n.address)
    for root in sorted({root for view in views for root in view.roots} - target.loopbacks6.keys()):
        yield (
            f"root an IPv6 view at {root}, which has no `loopback6`",
            "give it one, or limit the group's `families` to ipv4",
        )
    for family in dict.fromkeys(map(rib_of, ROUTED)):
        neighbors = [n for n in target.speaker.neighbors if rib_of(n.family) == family]
        if len({(n.send, n.send_prefixes) for n in neighbors if n.send != "best"}) > 1:
            yield (
                f"choose additional {family} paths in more than one way",
                "use one ADD-PATH mode and prefix list for all its groups and `reflector_add_path`",
            )
        if len({n.view.fallback for n in neighbors if n.view.by == "root"}) > 1:
            yield f"fall back for only some {family} groups", "give them all the same `fallback`"
