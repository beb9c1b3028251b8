"""Checks of where packets really go."""

from collections.abc import Iterator

from orr_automation._analysis.audit import Cause, Check, Exits, Hit
from orr_automation._model.findings import Code

FORWARDING_LOOP = Code(
    "forwarding-loop",
    "error",
    "Routers pass packets round in a circle, on at least one equal-cost path.",
    "Select per client, send ADD-PATH, or tunnel; at gateways set `prefer_external`.",
)
DEFLECTION = Code(
    "deflection",
    "warning",
    "Traffic does not leave where its ingress router chose: a router on the way, or the gateway "
    "itself, sends it on to another exit.",
    "As for `forwarding-loop`.",
)
IGP_ONLY_TRANSIT = Code(
    "igp-only-transit",
    "error",
    "Hop-by-hop traffic crosses a router without BGP routes, which drops it.",
    "Run BGP on that router, raise its metrics, or tunnel.",
)
REFLECTOR_OFF_PATH = Code(
    "reflector-off-path",
    "warning",
    "A reflector's own packets cross a router without BGP routes. No other router's traffic goes "
    "through the reflector.",
    "If it serves no hosts, set `installs: false`, or waive this.",
)


def loops(exits: Exits) -> Iterator[Hit]:
    yield Hit(Cause(FORWARDING_LOOP, "packets loop between these routers"), exits.faults.loops)


def deflections(exits: Exits) -> Iterator[Hit]:
    tunneled = exits.intent.forwarding == "tunneled"
    what = "back into the core" if tunneled else "on to another exit than its sender chose"
    yield Hit(Cause(DEFLECTION, f"arriving traffic is sent {what}"), exits.faults.deflections)


def drops(exits: Exits) -> Iterator[Hit]:
    for router, where in exits.faults.dropped:
        lacks = "installs no BGP route" if router in exits.network.speakers else "runs no BGP"
        what = f"traffic is handed to {router}, which {lacks}"
        yield Hit(Cause(IGP_ONLY_TRANSIT, what, identity=router), where)
    what = "its own packets are handed to a router without BGP routes"
    yield Hit(Cause(REFLECTOR_OFF_PATH, what), exits.faults.stranded)


CHECKS: tuple[Check, ...] = (loops, deflections, drops)
