"""What real BIRD routers choose once the rendered config is pushed."""

import re
from dataclasses import replace

import pytest

from orr_automation._model.routes import RouteTable
from orr_automation._platforms.bird import PLATFORM
from tests.labs import live_lab, wait_until
from tests.platforms.bird import designs
from tests.platforms.bird.designs import CLIENTS, GATEWAYS
from tests.platforms.bird.live import Routers, load, owned, pushed
from tests.support import PREFIX, intent, route

pytestmark = pytest.mark.live

PREFIX6 = "2001:db8:ffff::/48"
TOP = 2**32 - 1
EVEN = "gw1 gw2 gw3 gw3 gw3 gw3 gw2"
# A prefix's routes, and the exits of CLIENTS: plain, rooted, each, round, listed, many, ranker.
CASES = {
    PREFIX: ({"gw1": {}, "gw2": {}, "gw3": {}}, EVEN),
    PREFIX6: ({"gw1": {}, "gw2": {}, "gw3": {}}, EVEN),
    # A policy comes before path length, and distance after MED.
    "198.18.1.0/24": (
        {"gw1": {}, "gw2": {"as_path": "64501 64509 64510"}},
        "gw1 gw1 gw1 gw1 gw2 gw1 gw2",
    ),
    "198.18.2.0/24": (
        {"gw1": {"med": 1}, "gw2": {"as_path": "64502 64510", "med": 9}, "gw3": {"med": 2}},
        "gw1 gw2 gw2 gw2 gw3 gw2 gw2",
    ),
    # LOCAL_PREF comes before a policy, however large it is.
    "198.18.3.0/24": ({"gw1": {"local_pref": TOP}, "gw3": {"local_pref": TOP - 1}}, "gw1 " * 7),
    "198.18.4.0/24": (
        {"gw1": {"local_pref": 4_000_000}, "gw3": {"local_pref": 3_999_999}},
        "gw1 " * 7,
    ),
    "198.18.5.0/24": (
        {"gw1": {"local_pref": TOP}, "gw3": {"local_pref": TOP}},
        "gw1 gw1 gw3 gw3 gw3 gw3 gw1",
    ),
    # The reflector's own path is eBGP to it, so only a policy gets past it.
    "198.18.6.0/24": ({"rr": {}, "gw3": {}}, "rr rr rr rr gw3 gw3 rr"),
    # A path that enters through a policy's table leaves it unchanged.
    "198.18.7.0/24": ({"listed": {"local_pref": 4_000_001}, "gw3": {}}, "listed " * 7),
    "0.0.0.0/0": ({"rr": {}}, "rr " * 7),
}
ROUTES = [
    route(at, prefix=prefix, **attributes)
    for prefix, (heard, _) in CASES.items()
    for at, attributes in heard.items()
]


def exits(text):
    return dict(zip(CLIENTS.split(), text.split(), strict=True))


@pytest.fixture(scope="module")
def groups(tmp_path_factory):
    with pushed(designs.groups(ipv6=True), ROUTES, tmp_path_factory.mktemp("groups")) as routers:
        routers.await_prediction(ROUTES)
        yield routers


@pytest.mark.parametrize("prefix", CASES)
def test_the_reflector_selects_for_each_group(groups, prefix):
    assert groups.exits(prefix, CLIENTS) == exits(CASES[prefix][1])


def test_no_rank_leaves_the_reflector(groups):
    for name in ("rr", "listed", "each"):
        for path in groups.paths(name, "198.18.5.0/24"):
            assert path.local_pref == TOP
            assert path.originator_id == (None if name == "rr" else path.next_hop)
    assert "* (100/" in groups.lab.ask("rr", "show route 198.18.7.0/24")


def test_state_shows_what_was_negotiated_and_sent(groups):
    state = groups.devices["rr"].state([PREFIX, "198.18.6.0/24"], advertised=True)
    sessions = {groups.names.get(s.address): s for s in state.sessions if s.family == "ipv4"}
    sent = {
        name: sorted(groups.names[path.next_hop] for path in sessions[name].advertised)
        for name in ("many", "rooted", "gw1")
    }
    assert sent == {
        "many": ["gw1", "gw2", "gw3", "gw3", "rr"],
        "rooted": ["gw2", "rr"],
        "gw1": ["rr"],
    }
    assert {name for name, s in sessions.items() if s.sends_add_path} == {"many", "ranker"}
    assert not any(session.receives_add_path for session in state.sessions)
    assert all(session.established for session in state.sessions)
    costs = {groups.names[p.next_hop]: p.igp_cost for p in state.paths if p.prefix == PREFIX}
    assert costs == {"gw1": 1, "gw2": 11, "gw3": 22}
    assert state.igp_costs[groups.lab.intent.routers["gw3"].loopback6] == 22


def test_state_takes_any_number_of_prefixes(groups):
    many = [f"2001:db8:{n:x}:1:2:3:4:0/112" for n in range(2000)] + [PREFIX6]
    assert {path.prefix for path in groups.devices["rr"].state(many).paths} == {PREFIX6}
    assert groups.devices["rr"].state([]).paths == ()


def test_a_second_push_is_empty_and_reads_back(groups):
    for name, config in groups.deployment.render(["rr", "ranker"]).items():
        device = groups.devices[name]
        assert load(device, config) == ""
        read = PLATFORM.read_config(device.running())
        speaker = replace(read.speaker, installs=True)  # that is up to the lab's bird.conf
        assert (speaker, read.unmodelled) == (groups.deployment.targets[name].speaker, ())


def test_changes_to_a_running_network(tmp_path):
    with pushed(designs.groups(), ROUTES, tmp_path) as routers:
        routes = [each for each in ROUTES if each.prefix != PREFIX6]
        routers.await_prediction(routes)

        # A new root and prefer_external take effect in the running sessions.
        routers.push(designs.groups(root="gw3", rr={"prefer_external": True}), ["rr"])
        routers.await_prediction(routes)
        assert routers.exits(PREFIX, "rooted") == {"rooted": "gw3"}
        assert routers.exits("198.18.6.0/24", "listed") == {"listed": "rr"}
        assert "Restarting" not in (routers.lab.folder("rr") / "bird.log").read_text()

        # A next hop that is no gateway's loopback is ranked as the gateway that sent it.
        gw3, elsewhere = routers.devices["gw3"], "192.0.2.1"
        for name in ("rr", *CLIENTS.split()):
            main = routers.lab.folder(name) / "bird.conf"
            reach = f"protocol static {{ ipv4; route {elsewhere}/32 blackhole; }}\n"
            main.write_text(reach + main.read_text())
            routers.lab.ask(name, "configure")
        edited = owned(gw3).replace("next hop self ebgp;", "")
        load(gw3, edited.replace("orr_send4();", f"orr_send4(); bgp_next_hop = {elsewhere};"))
        gw3.commit(None)
        moved = dict.fromkeys(("each", "round", "listed"), elsewhere)
        wait_until(lambda: routers.exits(PREFIX, "each round listed") == moved)

        # The session outlives the IGP's route, and a BGP default route must not stand in for it.
        load(gw3, routers.deployment.render(["gw3"])["gw3"])
        gw3.commit(None)
        routers.await_prediction(routes)
        routers.lab.fail_link("p", "gw3")
        wait_until(lambda: routers.exits(PREFIX, CLIENTS) == exits("gw1" + " gw2" * 6))
        assert [path.valid for path in routers.paths("rr", PREFIX)].count(False) == 1
        wait_until(lambda: len(routers.paths("many", PREFIX)) == 2)


def test_angles_travel_between_reflectors_only(tmp_path):
    routes = [route(at) for at in GATEWAYS.split()]
    with pushed(designs.angles(), routes, tmp_path) as routers:
        routers.await_prediction(routes)
        assert routers.exits(PREFIX, "pe") == {"pe": "gw3"}
        sent = routers.lab.ask("rr2", "show route all export orr_bgp4_rr1")
        assert ("(64999,120)" in sent, "(64999,210)" in sent) == (True, True)
        held = [path for name in routers.devices for path in routers.paths(name, PREFIX)]
        assert {path.communities for path in held} == {()}

        # To a reflector that has never heard of gw3, only the community says where it is.
        routers.push(designs.angles(known="gw1 gw2"), ["rr1"])
        table = f"show route {PREFIX} table orr_table4_angle_200 primary all"
        wait_until(lambda: "originator_id: 0.0.0.2\n" in routers.lab.ask("rr1", table))
        assert routers.exits(PREFIX, "pe") == {"pe": "gw3"}


def test_confederation(tmp_path):
    routes = [route(at, prefix=prefix) for at in ("gw1", "gw2") for prefix in (PREFIX, PREFIX6)]
    with pushed(designs.confederation(), routes, tmp_path) as routers:
        routers.await_prediction(routes)
        for prefix in (PREFIX, PREFIX6):
            assert routers.exits(prefix, "a rr pe") == {"a": "gw2", "rr": "gw2", "pe": "gw1"}
        (path,) = routers.paths("pe", PREFIX)
        assert (path.as_path, path.external) == ("64501 64510", False)


def test_a_reflector_selects_per_group_in_a_vpn_table(tmp_path):
    def held():
        shown = routers.lab.ask("pe", "show route table orr_vpn4 all")
        return re.findall(r"BGP\.(?:next_hop|local_pref): (\S+)", shown)

    with pushed(designs.vpn(select=False), [], tmp_path) as routers:
        wait_until(lambda: held() == ["10.0.0.1", "90"])
        routers.push(designs.vpn(), ["rr"])
        wait_until(lambda: held() == ["10.0.0.2", "90"])


def test_route_server(tmp_path):
    bogon = "198.18.0.0/24"
    routes = [
        route(at, as_path, prefix, med=7)
        for at, as_path in (("m1", "64510"), ("m2", "64509 64510"))
        for prefix in (PREFIX, PREFIX6)
    ]
    with live_lab(designs.exchange(), [*routes, route("m1", prefix=bogon)], tmp_path) as lab:
        main = lab.folder("rs") / "bird.conf"
        hook = f"filter bogons {{ if net.type = NET_IP4 && net = {bogon} then reject;"
        main.write_text(main.read_text().replace("filter 'bogons' {", hook))
        routers = Routers(lab)
        routers.push()
        routers.await_prediction(routes)
        assert routers.exits(PREFIX, "m3 m4") == {"m4": "m1"}
        assert [(p.as_path, p.med) for p in routers.paths("m4", PREFIX)] == [("64511 64510", 7)]
        assert routers.paths("rs", bogon) == ()

        for keys in ({"select": "per-member"}, {"add_path": "all"}):
            routers.push(designs.exchange(**keys))
            routers.await_prediction(routes)
            assert routers.exits(PREFIX6, "m3 m4") == {"m3": "m2", "m4": "m2"}
        assert len(routers.paths("m4", PREFIX)) == 2
        sessions = routers.devices["rs"].state([]).sessions
        assert {(s.sends_add_path, s.receives_add_path) for s in sessions} == {(True, False)}
        assert not any(session.neighbor_offers_add_path for session in sessions)


def test_a_marked_static_route_is_announced(tmp_path):
    with live_lab(designs.pair(), RouteTable.of([]), tmp_path) as lab:
        main = lab.folder("pe") / "bird.conf"
        marked = f"route {PREFIX} blackhole {{ bgp_origin = ORIGIN_IGP; }};"
        static = f"protocol static {{ ipv4; {marked} route 198.18.0.0/24 blackhole; }}\n"
        main.write_text(static + main.read_text())
        routers = Routers(lab)
        routers.push()
        (path,) = wait_until(lambda: routers.devices["rr"].state(None).paths)
        assert (path.prefix, routers.names[path.next_hop], path.as_path) == (PREFIX, "pe", "")
        (own,) = routers.devices["pe"].state(None).paths
        assert (own.external, own.best, own.neighbor, own.next_hop) == (True, True, None, None)


def test_link_state_from_real_ospf(tmp_path):
    network = intent("a-b:10/20 b-c:5@1", {"c": {"overload": True}}, "bird")
    with live_lab(network, [], tmp_path, igp="ospf") as lab:
        device = Routers(lab).devices["b"]
        (database,) = device.link_state()
        assert {(n.id, n.area, n.adjacencies, n.overload) for n in database.nodes} == {
            ("10.0.0.1", "0", (("10.0.0.2", 10),), False),
            ("10.0.0.2", "0", (("10.0.0.1", 20),), False),
            ("10.0.0.2", "1", (("10.0.0.3", 5),), False),
            ("10.0.0.3", "1", (("10.0.0.2", 65535),), True),
        }
        assert PLATFORM.read_link_state(lab.ask("b", "show ospf state"))[0].nodes == database.nodes
        assert device.state([]).igp_costs.items() >= {"10.0.0.1": 20, "10.0.0.3": 5}.items()
