"""What BIRD can do."""

from dataclasses import replace

from orr_automation._model.speaker import Behaviour
from orr_automation._model.values import ROUTED
from orr_automation._platforms.capabilities import Capabilities

_FIRST = Capabilities(
    since="2.0.12",
    selects=("root", "client", "angle", "policy"),
    fixed_ranking=True,
    med_by_arrival=True,
    max_roots=32,
    orr_families=tuple(family for family in ROUTED if family != "evpn"),
    views_for_non_clients=True,
    add_path_all=True,
    add_path_families=ROUTED,
    client_enforcement=True,
    angle_community=True,
    confederation=True,
    confederation_add_path=True,
    route_server=True,
    per_member_best=True,
    ebgp_add_path=True,
    # A static route has preference 200 and a BGP route 100, which is compared before all else.
    behaviour=Behaviour(
        local_weight=100,
        sends_aigp=True,
        multipath_any_as=True,
        external_2_distance=False,
        sends_unresolved=True,
    ),
)
_DROPPING = replace(_FIRST.behaviour, drops_as_sets=True)
CAPABILITIES = (
    _FIRST,
    replace(_FIRST, since="2.18", behaviour=_DROPPING),
    replace(_FIRST, since="3.0"),
    replace(_FIRST, since="3.2", behaviour=_DROPPING),
)
