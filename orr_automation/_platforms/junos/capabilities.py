"""What Junos can do, by the first release whose YANG model has it."""

from collections.abc import Iterator
from dataclasses import replace

from orr_automation._model.speaker import Behaviour, Speaker
from orr_automation._model.values import ROUTED
from orr_automation._platforms.capabilities import Capabilities

MAX_PATHS = 64
OVER_TUNNELS = (
    "do ORR where next hops resolve over LDP, RSVP or segment routing",
    "use `add_path`, or have the reflector resolve next hops in inet.0 alone",
)

_OLDEST = Capabilities(
    since="17.4R1",
    selects=("root", "client"),
    max_roots=2,
    add_path_n=range(2, 7),
    add_path_prefixes=True,
    client_enforcement=True,
    confederation=True,
    route_server=True,
    view_per_session=True,
    add_path_families=ROUTED,
    best_external=True,
    # By route preference, a route of its own wins over any BGP path.
    behaviour=Behaviour(local_weight=1),
)
CAPABILITIES = (
    _OLDEST,
    replace(
        _OLDEST,
        since="18.4R1",
        add_path_all=True,
        max_paths=MAX_PATHS,
        add_path_n=range(2, MAX_PATHS + 1),
        confederation_add_path=True,
        ebgp_add_path=True,
    ),
)


def refusals(speaker: Speaker) -> Iterator[tuple[str, str]]:
    if speaker.tunnels and any(neighbor.view.roots for neighbor in speaker.neighbors):
        yield OVER_TUNNELS
    # A route server chooses first, and only then applies a member's export policy.
    for member in (neighbor for neighbor in speaker.neighbors if neighbor.role == "member"):
        if member.view.by == "policy":
            yield "order paths by a member's `prefer`", "drop `prefer`, or use a BIRD route server"
        if member.deny and isinstance(member.send, int):
            yield (
                f"choose {member.send} paths among those that a member's policy allows",
                "use `add_path: all`, or a BIRD route server",
            )
