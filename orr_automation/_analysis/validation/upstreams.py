"""The eBGP neighbours that the intent lists."""

from collections.abc import Collection, Iterator

from orr_automation._model import roles
from orr_automation._model.findings import Code, Finding
from orr_automation._model.intent import Intent
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.values import ROUTED
from orr_automation._model.wording import counted, listing

UPSTREAM_DOWN = Code(
    "upstream-down",
    "warning",
    "A session with one of a router's `peers` is down, or the router accepts no route from it.",
    "Mend the session or its import policy; if the peer is gone, take it out of the intent.",
)
NO_UPSTREAM = Code(
    "no-upstream",
    "error",
    "All `peers` are down or send nothing, so the network has no routes but its own.",
    "Mend the sessions that `upstream-down` names.",
)


def upstream_findings(
    intent: Intent, snapshot: Snapshot, routers: Collection[str]
) -> Iterator[Finding]:
    """The error needs every gateway to be among `routers`."""
    gateways = [name for name in roles.bgp_routers(intent) if intent.routers[name].peers]
    silent = {n: _silent(intent, snapshot, n) for n in gateways if n in routers}
    for name, peers in silent.items():
        for why in dict.fromkeys(peers.values()):
            listed = listing(address for address in peers if peers[address] == why)
            yield UPSTREAM_DOWN(f"{name}: {why} {listed}", [name])
    addresses = {name: {peer.address for peer in intent.routers[name].peers} for name in gateways}
    if gateways and all(silent.get(name, {}).keys() == addresses[name] for name in gateways):
        count = counted(sum(map(len, addresses.values())), "peer")
        yield NO_UPSTREAM(f"no route comes from any of the {count}", gateways)


def _silent(intent: Intent, snapshot: Snapshot, router: str) -> dict[str, str]:
    state, found = snapshot.routers[router], {}
    for peer in intent.routers[router].peers:
        up = [each for each in state.sessions if each.address == peer.address and each.established]
        routed = [each for each in up if each.family in ROUTED]
        if not up:
            found[peer.address] = "no session with"
        elif routed and all(each.accepted == 0 for each in routed):
            found[peer.address] = "no route accepted from"
    return found
