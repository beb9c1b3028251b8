"""Changes to the reflector of `operator.conf`, each a function from speaker to speaker."""

from orr_automation._model.settings import Decision, Multipath
from orr_automation._model.speaker import Neighbor
from tests.platforms.frr.edits import router, sessions, toward
from tests.support import FIXTURES

OPERATOR = (FIXTURES / "ios" / "operator.conf").read_text()
IN_GROUP, FROM_TEMPLATE, PEER = "10.0.0.1", "10.0.0.2", "10.0.0.99"
EDITS = {
    "member": toward(IN_GROUP, send="all"),
    "template": toward(FROM_TEMPLATE, send="group-best", weight=5),
    "diverse": toward(IN_GROUP, diverse_path=True),
    "best external": toward(PEER, best_external=True),
    "joins": sessions(Neighbor("10.0.0.4", 64500, "client", next_hop="unchanged")),
    "vpn only": sessions(Neighbor("10.0.0.5", 64500, "client", "vpnv4")),
    "leaves": sessions(without=[(IN_GROUP, "ipv4"), (PEER, "ipv6-labeled")]),
    "decision": router(decision=Decision(), multipath={"ipv4": Multipath(ibgp=2)}),
    "external": router(prefer_external=True),
}
