"""EVPN IP prefix routes from vtysh to a verdict. Synthetic, laid out as FRR's source prints it."""

import json
import tempfile
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from orr_automation._analysis.validation import validate
from orr_automation._model.snapshot import Snapshot
from orr_automation._platforms.frr.collector import Collector
from orr_automation._platforms.frr.vtysh import Vtysh
from orr_automation._platforms.shell import Completed
from orr_automation._reference.design import design_of
from tests.analysis.test_vpn import RED, network

DESIGN = design_of(network(families=["evpn"]))
ADDRESS = {name: router.loopback for name, router in DESIGN.intent.routers.items()}
RD, NLRI, PREFIX = "64500:10", "[5]:[0]:[24]:[203.0.113.0]", "203.0.113.0/24"
# As "gateway@neighbour", the best first. The gateways share a distinguisher, and rr is near gw1.
TABLES = {"gw1": "gw1@", "gw2": "gw2@ gw1@rr", "rr": "gw1@gw1 gw2@gw2", "pe": "gw1@rr"}


def path(word, best):
    gateway, neighbor = word.split("@")
    peer = {"peerId": ADDRESS[neighbor], "type": "internal"} if neighbor else {"peerId": "0.0.0.0"}
    return {
        "aspath": {"string": "64501"},
        "origin": "IGP",
        "valid": True,
        "extendedCommunity": {"string": f"RT:{RED} ET:8 Rmac:02:00:00:00:00:01"},
        "nexthops": [{"ip": ADDRESS[gateway], "afi": "ipv4", "accessible": True}],
        "peer": peer,
        **({"bestpath": {"overall": True}} if best else {}),
        **({"originatorId": ADDRESS[gateway]} if neighbor == "rr" else {}),
    }


class Router:
    def __init__(self, name, table):
        paths = [[path(word, not place)] for place, word in enumerate(table.split())]
        route = {"prefix": NLRI, "prefixLen": 352, "rd": RD, "routeType": 5, "ethTag": 0}
        route |= {"ipLen": 24, "ip": "203.0.113.0", "paths": paths}
        routes = {RD: {"rd": RD, NLRI: route}} if paths else {}
        agreed = {"l2VpnEvpn": {"advertisedAndReceived": True}}
        neighbors = {
            end.address: {
                "remoteAs": end.asn,
                "remoteRouterId": end.address,
                "bgpState": "Established",
                "neighborCapabilities": {"multiprotocolExtensions": agreed},
                "addressFamilyInfo": {"l2VpnEvpn": {}},
            }
            for end in DESIGN.speakers[name].neighbors
        }
        self.answers = {
            "show bgp neighbors json": neighbors,
            "show bgp l2vpn evpn route detail type prefix json": routes
            | {"numPrefix": len(routes), "numPaths": len(paths)},
        }

    def run(self, *command, check):
        return Completed(0, json.dumps(self.answers.get(command[-1], {})), "")

    @contextmanager
    def spooled(self, *command, longer):
        with tempfile.TemporaryFile() as file:
            file.write(b"{}")
            file.seek(0)
            yield file


def judged(**changed):
    states = {
        name: Collector(Vtysh(Router(name, table), "", "")).state(None, advertised=False)
        for name, table in (TABLES | changed).items()
    }
    routers = {name: state.model_copy(update={"fib": None}) for name, state in states.items()}
    seen = Snapshot(taken=datetime(2026, 1, 1, tzinfo=UTC), routers=routers)
    return validate(DESIGN, seen, None, list(TABLES))


def test_routes_as_predicted_pass():
    result = judged()
    assert [finding.code for finding in result.findings] == ["fib-not-collected"]
    assert (result.status(), result.summary["exits"]) == (0, 4)


@pytest.mark.parametrize(("table", "observed"), [("gw2@rr", "gw2"), ("", "no route")])
def test_another_exit_fails(table, observed):
    result = judged(pe=table)
    (finding,) = (each for each in result.findings if each.code == "wrong-exit")
    assert result.status() == 1
    assert finding.message.startswith(f"pe evpn {RD} {PREFIX}: expected gw1, observed {observed}")
