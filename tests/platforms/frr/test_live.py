"""Rendered config on real FRR, against the reference."""

import pytest

from orr_automation._api.load import load_intent, load_routes
from orr_automation._model.routes import RouteTable
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from orr_automation._platforms.frr import PLATFORM
from tests.labs import live_lab, wait_until
from tests.platforms.frr import designs
from tests.platforms.frr.live import Routers, pushed
from tests.support import FIXTURES, PREFIX, cluster, intent, route

pytestmark = pytest.mark.live
PREFIX6 = "2001:db8:f::/48"
OTHER = "198.51.100.0/24"


def both_families(*heard):
    return [route(at, path, prefix) for at, path in heard for prefix in (PREFIX, PREFIX6)]


def assert_holds_what_was_rendered(routers):
    for name, target in routers.deployment.targets.items():
        revision = revise(PLATFORM, routers.devices[name].running(), target)
        assert not revision.changes
        assert revision.before.speaker.neighbors == target.speaker.neighbors
        assert revision.before.unmodelled == ()


def test_reflection_with_each_add_path_mode(tmp_path):
    routes = both_families(("gw1", "64501 9"), ("gw2", "64501 9"), ("gw3", "64502 9"))
    routes += [route("gw1", "64501", OTHER, local_pref=200), route("gw3", "64502 8 9", OTHER)]
    with pushed(designs.reflection(), routes, tmp_path) as routers:
        routers.await_prediction(routes)
        for prefix in (PREFIX, PREFIX6):
            exits = routers.exits(prefix, "rr pe1 pe2 pe3")
            assert exits == {"rr": "gw1", "pe1": "gw2", "pe2": "gw1", "pe3": "gw3"}
        assert routers.exits(OTHER, "gw2 gw3 pe3") == {"gw2": "gw1", "gw3": "gw3", "pe3": "gw1"}
        assert_holds_what_was_rendered(routers)

        every, plain = routers.session("rr", "pe1", "ipv6", True), routers.session("rr", "gw2")
        assert (every.sends_add_path, every.receives_add_path) == (True, False)
        assert (plain.sends_add_path, plain.advertised) == (False, None)
        assert {sent.next_hop for sent in every.advertised} == {f"2001:db8::{n}" for n in "123"}
        client = routers.session("pe1", "rr", advertised=True)
        assert (client.neighbor_offers_add_path, client.advertised) == (True, ())
        (sent,) = routers.session("gw2", "rr", "ipv6", True).advertised
        assert (sent.prefix, sent.next_hop) == (PREFIX6, "2001:db8::2")

        (best,) = (path for path in routers.paths("pe1", PREFIX) if path.best)
        assert (best.originator_id, best.cluster_list) == ("10.0.0.2", ("10.0.0.7",))
        assert (best.as_path, best.igp_cost, best.external) == ("64501 9", 1, False)
        device = routers.devices["pe1"]
        assert set(device.state([PREFIX, OTHER, PREFIX6]).paths) == set(device.state(None).paths)
        assert device.state([]).paths == device.state(["192.0.2.0/24"]).paths == ()

        # A change that moves one client to another ranking resets no session. The first push may
        # have: on a slow host a session comes up before its last line is in.
        def drops():
            (neighbors,) = routers.devices["rr"].vtysh.documents("show bgp neighbors json")
            return {address: each["connectionsDropped"] for address, each in neighbors.items()}

        before = drops()
        changed = designs.reflection().model_dump(exclude_defaults=True)
        changed["groups"]["ranked"]["select"]["gateways"] = ["gw1", "gw3"]
        routers.push(type(routers.lab.intent).model_validate(changed))
        wait_until(lambda: routers.exits(PREFIX, "pe3") == {"pe3": "gw1"})
        assert drops() == before


def test_group_best_cures_rfc_3345(tmp_path):
    case = FIXTURES / "cases" / "med-group-best"
    cured = load_intent(case / "intent.yaml")
    plain = cured.model_copy(update={"reflector_add_path": "best"})
    with pushed(plain, load_routes(case / "routes.csv", cured), tmp_path) as routers:

        def changes():
            (summary,) = routers.devices["ra"].vtysh.documents("show bgp ipv4 unicast summary json")
            return summary["tableVersion"]

        wait_until(lambda: changes() > 30)
        routers.push(cured)
        expected = {"ra": "rb", "rb": "rb", "rc": "rc", "rd": "rb", "re": "re"}

        def settled():
            before = changes()
            held = [routers.exits(PREFIX, "ra rb rc rd re") for _ in range(3)]
            return held == [expected] * 3 and changes() == before

        wait_until(settled)


def test_confederation_keeps_next_hops(tmp_path):
    routes = both_families(("d", "64501 9"))
    routes += [route("a", "64503 9"), route("b", "64502 {8,9}", OTHER, med=5)]
    with pushed(designs.confederation(), routes, tmp_path) as routers:
        routers.await_prediction(routes)
        assert routers.exits(PREFIX6, "a b c") == dict.fromkeys("abc", "d")
        # On a border, FRR prefers the other member AS even to a nearer exit.
        assert routers.exits(PREFIX, "b c") == {"b": "d", "c": "a"}
        (path,) = routers.paths("d", OTHER)
        assert (path.next_hop, path.as_path, path.med) == ("10.0.0.2", "64502 {8,9}", 5)
        assert not path.external
        assert_holds_what_was_rendered(routers)


def test_route_server_hides_a_path_and_then_does_not(tmp_path):
    routes = both_families(("m1", "9"), ("m2", "9"))
    with pushed(designs.exchange(), routes, tmp_path) as routers:
        routers.await_prediction(routes)
        assert routers.exits(PREFIX, "m3 m4") == {"m4": "m1"}
        routers.push(designs.exchange("all", prefer=["m2"]))
        for prefix in (PREFIX, PREFIX6):
            # m2 also wins while m1's session is still restarting.
            wait_until(lambda p=prefix: len(routers.paths("m4", p)) == 2)
            wait_until(lambda p=prefix: routers.exits(p, "m3 m4") == {"m3": "m2", "m4": "m2"})
        assert [path.as_path for path in routers.paths("m3", PREFIX)] == ["64602 9"]
        assert {path.neighbor for path in routers.paths("rs", PREFIX)} == {"10.0.0.1", "10.0.0.2"}
        session = routers.session("rs", "m3")
        assert (session.sends_add_path, session.neighbor_offers_add_path) == (True, False)
        assert_holds_what_was_rendered(routers)


def test_one_client_of_a_listen_range_gets_add_path_and_no_other_is_reset(tmp_path):
    keys = {"clusters": {"core": cluster("rr", "a b")}}
    plain = intent("rr-a:1 rr-b:1", None, "frr", **keys)
    served = intent(
        "rr-a:1 rr-b:1", None, "frr", groups={"g": {"clients": ["a"], "add_path": "all"}}, **keys
    )
    with live_lab(plain, [], tmp_path / "lab") as lab:
        routers = Routers(lab)
        group = ("peer-group", "remote-as 64500", "update-source 10.0.0.3")
        in_family = ("activate", "route-reflector-client", "next-hop-self")
        lab.ask(
            "rr",
            *("configure terminal", "router bgp 64500", *(f"neighbor G {each}" for each in group)),
            *("bgp listen range 10.0.0.0/24 peer-group G", "address-family ipv4 unicast"),
            *(f"neighbor G {each}" for each in in_family),
        )
        routers.push(served, ["a", "b"])
        wait_until(lambda: all(routers.session(name, "rr").established for name in "ab"))
        device, drops = routers.devices["rr"], routers.session("b", "rr").drops
        revision = revise(PLATFORM, device.running(), deployment_of(served).targets["rr"])
        assert revision.resets == {"10.0.0.1"}
        for old, new in ((revision.old, revision.new), (revision.new, revision.old)):
            device.load(old, new)
            device.commit(None)
            wait_until(lambda: routers.session("a", "rr").established)
            assert routers.session("a", "rr").receives_add_path == (new is revision.new)
        assert (PLATFORM.parse(device.running()), routers.session("b", "rr").drops) == (
            revision.old,
            drops,
        )


@pytest.mark.parametrize("seed", [3, 8])
def test_random_networks_of_frr_and_bird(seed, tmp_path):
    network, routes = designs.mixed(seed)
    assert {router.platform for router in network.routers.values()} == {"bird", "frr"}
    with pushed(network, routes, tmp_path) as routers:
        routers.await_prediction(routes)
        fewer = [each for number, each in enumerate(routes) if number % 3]
        routers.lab.announce(RouteTable.of(fewer))
        routers.await_prediction(fewer)
