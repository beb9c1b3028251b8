"""Route target constraint (RFC 4684): which targets each router asks its neighbours for."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from orr_automation._model.communities import TARGET
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._reference.decision import Path

Ends = Iterable[tuple[str, str, Neighbor, Neighbor]]
_ALL = "*"


def memberships(
    speakers: Mapping[str, Speaker], constrained: Ends, carrying: Ends
) -> dict[tuple[str, str], frozenset[str]]:
    """By the sender and receiver of VPN routes, the targets asked for, where that is not all.

    A reflector asks its clients for everything, and the others for what its clients ask. So it
    must ask for everything if it has a client without the constraint. Nothing is known of what a
    PE without `vrfs` asks.
    """
    pairs = {(a, b): end.role for a, b, end, _ in constrained}
    if not pairs:
        return {}
    asks = {
        name: {TARGET + target for vrf in speaker.vrfs.values() for target in vrf.import_}
        for name, speaker in speakers.items()
    }
    served = defaultdict(list)
    for a, b, end, _ in carrying:
        if end.role in ("client", "confederation"):
            served[a].append(b)
            if (a, b) not in pairs or end.role == "confederation":
                asks[a].add(_ALL)
    for name, speaker in speakers.items():
        if not speaker.vrfs and name not in served:
            asks[name].add(_ALL)
    while grown := [(a, b) for a, clients in served.items() for b in clients if asks[b] - asks[a]]:
        for reflector, client in grown:
            asks[reflector] |= asks[client]
    limited = {name: frozenset(targets) for name, targets in asks.items() if _ALL not in targets}
    return {
        (b, a): limited[a] for (a, b), role in pairs.items() if a in limited and role != "client"
    }


def wanted(targets: frozenset[str] | None, path: Path) -> bool:
    return targets is None or not targets.isdisjoint(path.communities)
