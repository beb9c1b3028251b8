"""What FRR can do. No release has ORR; ADD-PATH is the nearest thing."""

from collections.abc import Iterator
from dataclasses import replace

from orr_automation._model.speaker import Behaviour, Speaker
from orr_automation._model.values import ROUTED
from orr_automation._platforms.capabilities import Capabilities
from orr_automation._platforms.limits import Refusal

MOST_PATHS = 256
"""The default of `maximum-paths`. It is set when FRR is built, and this is Debian's."""
_BEHAVIOUR = Behaviour(
    local_weight=32768,
    prefers_local=True,
    rewrites_reflected=False,
    ebgp_multipath=MOST_PATHS,
    multipath_same_as_path=True,
    transparent_server=True,
    vpn_distance=False,  # it tracks no next hops there before 9.1
    reflects_zero_med=True,  # it sets the flag of ORIGINATOR_ID by number, which holds MED's bit
)
_OLDEST = Capabilities(
    since="4.0",
    behaviour=_BEHAVIOUR,
    add_path_families=ROUTED,
    add_path_all=True,
    group_best=True,
    client_enforcement=True,
    confederation=True,
    confederation_add_path=True,
    confederation_first=True,
    confederation_med=True,
    one_path_over_ebgp=True,
    route_server=True,
    ebgp_add_path=True,
)
_AIGP = replace(_OLDEST, since="8.5", behaviour=replace(_BEHAVIOUR, sends_aigp=True))
# `addpath-tx-best-selected` sends one to six paths besides the best.
_BEST_N = replace(
    _AIGP,
    since="9.1",
    behaviour=replace(_AIGP.behaviour, vpn_distance=True),
    add_path_n=range(2, 8),
)
_NO_SETS = replace(
    _BEST_N,
    since="10.5",
    behaviour=replace(_BEST_N.behaviour, drops_as_sets=True, reflects_zero_med=False),
)
CAPABILITIES = (_OLDEST, _AIGP, _BEST_N, _NO_SETS)


def refusals(speaker: Speaker) -> Iterator[Refusal]:
    use_all = "use `add_path: all`"
    repeats_next_hops = bool(speaker.peers) or any(
        n.receive or n.role not in ("client", "member") for n in speaker.neighbors
    )
    for neighbor in speaker.neighbors:
        if neighbor.send in ("best", "all"):
            continue
        if neighbor.send == "group-best" and not speaker.decision.deterministic_med:
            yield (
                "send group-best without deterministic MED",
                f"{use_all}, or drop `deterministic_med: false`",
            )
        elif neighbor.deny or neighbor.view.gateways:
            yield f"apply a member's policy before it picks ADD-PATH {neighbor.send}", use_all
        elif neighbor.send == "group-best" and speaker.confederation:
            yield "send group-best in a confederation, where it groups paths by member AS", use_all
        elif neighbor.send != "group-best" and repeats_next_hops:
            yield (
                f"send {neighbor.send} paths with different next hops: it counts paths, and this "
                "router can hold one next hop twice",
                f"{use_all} or `group-best`",
            )
