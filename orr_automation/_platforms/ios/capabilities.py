"""What IOS and IOS XE can do. No release has ORR; ADD-PATH is the nearest thing."""

from collections.abc import Iterator
from dataclasses import replace

from orr_automation._model.speaker import Behaviour
from orr_automation._model.values import Family
from orr_automation._platforms.capabilities import Capabilities
from orr_automation._platforms.common import profiles
from orr_automation._platforms.interface import Target
from orr_automation._platforms.limits import Refusal

ADD_PATH_FAMILIES: tuple[Family, ...] = ("ipv4", "ipv6", "ipv4-labeled", "ipv6-labeled", "evpn")
_OLDEST = Capabilities(
    since="12.0",
    add_path_families=ADD_PATH_FAMILIES,
    best_external=True,
    confederation=True,
    behaviour=Behaviour(
        local_weight=32768,
        prefers_local=True,
        sends_communities=False,
        rewrites_reflected=False,
        multipath_same_as_path=True,
        ebgp_multipath_same_as_path=True,
    ),
)
_ADD_PATH = replace(
    _OLDEST,
    since="15.1",
    add_path_all=True,
    add_path_n=range(2, 4),
    group_best=True,
    diverse_path=True,
)
CAPABILITIES = (_OLDEST, _ADD_PATH)


def refusals(target: Target) -> Iterator[Refusal]:
    yield from profiles.refusals(target)
    ends = target.speaker.neighbors
    on_border = any(end.role == "confederation" for end in ends)
    for end in ends:
        if on_border and end.next_hop == "self":
            yield (
                "spare paths from another member AS when it sets its own next hop",
                "set `next_hop: always-self` or `unchanged` on that router",
            )
        if end.receive and end.family not in ADD_PATH_FAMILIES:
            yield f"receive ADD-PATH for {end.family}", "limit the group's `families`"
        if end.diverse_path and (end.role != "client" or end.send != "best"):
            yield "send a diverse path to a non-client, or beside ADD-PATH", "use `add_path` alone"
        if end.best_external and end.role == "client":
            yield "send its best external path to a client", "use `add_path: all`"
