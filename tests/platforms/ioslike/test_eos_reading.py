"""EOS as operators write it."""

import pytest

from orr_automation._model.settings import Decision, Multipath, Vrf
from orr_automation._model.speaker import Neighbor, View
from orr_automation._platforms import platform_named
from orr_automation._reference import policy
from tests.platforms.ioslike import support
from tests.support import FIXTURES, shared

EOS = platform_named("eos")
BGP = "router bgp 64500"
PEER = "   neighbor 10.0.0.2 remote-as 64500"
CLIENT = PEER + ";   neighbor 10.0.0.2 route-reflector-client"
PRESERVE = "   bgp route-reflector preserve-attributes"
EVPN = "   address-family evpn;      neighbor 10.0.0.2 activate"


def read(*blocks):
    return support.read("eos", *blocks)


def says(*statements):
    return ";".join(f"   neighbor 10.0.0.2 {each}" for each in statements)


def test_a_neighbour_overrides_its_group_and_that_its_family():
    found = EOS.read_config((FIXTURES / "eos/synthetic-running.txt").read_text())
    speaker = found.speaker
    assert (speaker.asn, speaker.confederation, found.release) == (65001, 64500, "4.31.2")
    assert (speaker.confederation_peers, speaker.router_id) == ((65002, 65003, 65009), "10.0.0.9")
    some = {"send": 3, "send_prefixes": ("203.0.113.0/24",)}
    assert speaker.neighbors == (
        Neighbor("10.0.0.1", 65001, "client", send="all", next_hop="unchanged"),
        Neighbor("10.0.0.2", 65001, "internal", next_hop="always-self", **some),
        Neighbor("10.0.0.3", 65003, "confederation", next_hop="unchanged"),
    )
    assert speaker.listen == (
        Neighbor("10.1.0.0/16", 65001, "client", send="all", next_hop="unchanged"),
    )
    [odd] = found.unmodelled
    assert (odd.text, odd.toward) == (
        "additional-paths send ecmp (neighbor 10.0.0.3)",
        ("10.0.0.3",),
    )


def test_defaults():
    found = read(BGP, PEER, "   neighbor 2001:DB8::2 remote-as 64500")
    assert found.speaker.neighbors == (
        Neighbor("10.0.0.2", 64500, receive=True, next_hop="unchanged"),
    )
    assert found.speaker.decision == Decision()
    assert read(BGP, PEER, says("send-community")).speaker.neighbors[0].send_communities


@pytest.mark.parametrize(
    ("config", "next_hop", "rewrites"),
    [
        (PEER, "self", None),
        (CLIENT, "always-self", None),
        (f"{CLIENT};{PRESERVE}", "self", None),
        (f"{CLIENT};{PRESERVE} always", "self", False),
    ],
)
def test_next_hop_self_rewrites_reflected_paths_unless_they_are_preserved(
    config, next_hop, rewrites
):
    found = read(BGP, config, says("next-hop-self"))
    speaker = found.speaker
    assert (speaker.neighbors[0].next_hop, speaker.rewrites_reflected) == (next_hop, rewrites)
    assert found.unmodelled == ()


def test_neighbours_that_are_alike_keep_their_own_address_name_and_entries():
    group = (
        "   neighbor G peer group;   neighbor G remote-as 64500;   neighbor G rcf in F()"
        ";   neighbor G"
        " route-reflector-client optimal-route-reflection position peer-address"
    )
    members = [f"   neighbor 10.0.0.{n} peer group G" for n in (1, 2)]
    found = read(BGP, group, *members, "   neighbor 10.0.0.2 description ORR__peer b")
    assert [(end.view, end.name, end.rendered) for end in found.speaker.neighbors] == [
        (View("client", ("10.0.0.1",)), "", False),
        (View("client", ("10.0.0.2",)), "b", True),
    ]
    assert [each.text for each in found.unmodelled] == [
        "rcf in F() (neighbor 10.0.0.1 and 10.0.0.2)"
    ]


@pytest.mark.parametrize(("ranges", "listens"), [("64000-64999", True), ("1-9", False)])
def test_a_listen_range_with_a_peer_filter(ranges, listens):
    listen = "   bgp listen range 10.0.0.0/8 peer-group G peer-filter F;   neighbor G peer group"
    found = read(f"peer-filter F;   10 match as-range {ranges} result accept", BGP, listen)
    assert (bool(found.speaker.listen), found.unmodelled) == (listens, ())


def test_multipath_makes_a_reflector_keep_the_oldest_path():
    shares = "   maximum-paths 4 ecmp 4"
    client, reflector = read(BGP, shares, PEER), read(BGP, shares, CLIENT)
    assert client.speaker.multipath == {"ipv4": Multipath(ibgp=4, ebgp=4, relax=True)}
    assert (client.speaker.decision.oldest_external, client.unmodelled) == (True, ())
    assert [each.families for each in reflector.unmodelled] == [("ipv4",)]
    told = read(BGP, shares, CLIENT, "   bgp bestpath tie-break router-id")
    assert (told.speaker.decision, told.unmodelled) == (Decision(), ())


@pytest.mark.parametrize(
    ("config", "text"),
    [
        (says("rcf out F()"), "rcf"),
        (says("import-localpref 5"), "import-localpref"),
        (says("missing-policy direction in action deny"), "missing-policy"),
        (EVPN, "no route targets"),
        ("   neighbor interface Et1 peer-group G remote-as 64500", "Et1"),
        (
            "   address-family evpn;      neighbor default next-hop-self received-evpn-routes",
            "default",
        ),
        ("   redistribute ospf", "ospf"),
        ("   shutdown", "shutdown"),
        ("service routing protocols model ribd", "ribd"),
    ],
)
def test_what_is_unmodelled(config, text):
    [found] = read(BGP, PEER, config).unmodelled
    assert text in found.text


@pytest.mark.parametrize(
    ("mode", "rejected"), [("asn", ["1 64501"]), ("string", ["1 64501", "164501"])]
)
def test_as_path_expressions(mode, rejected):
    lists = f"ip as-path regex-mode {mode};ip as-path access-list A permit 64501$ any"
    entries = "route-map IN deny 10;   match as-path A;route-map IN permit 20"
    speaker = read(lists, entries, BGP, PEER, says("route-map IN in")).speaker
    routes = (policy.Attributes("10.0.0.0/8", as_path=p) for p in ("1 64501", "164501", "64501 1"))
    verdicts = {r.as_path: policy.run(["IN"], speaker.policies, r).verdict for r in routes}
    assert [path for path, verdict in verdicts.items() if verdict == "reject"] == rejected


def test_its_own_routes_and_those_of_its_vrfs():
    ports = (
        "interface Loopback1;   ip address 10.0.1.1/32;interface Vlan5;   vrf RED"
        ";   ip address virtual"
        " 10.5.0.1/24;interface Vxlan1;   vxlan source-interface Loopback1"
    )
    vrf = (
        "   vrf RED;      rd 10.0.0.1:5;      route-target import evpn 1:1"
        ";      route-target export"
        " evpn 1:2;      redistribute connected;      neighbor 10.5.0.2 remote-as 1"
    )
    own = "   redistribute static;   redistribute connected"
    found = read(
        ports, "ip route 10.9.0.0/16 Null0", BGP, PEER, says("send-community"), own, EVPN, vrf
    )
    speaker = found.speaker
    assert speaker.vrfs == {"RED": Vrf(rd="10.0.0.1:5", import_=("1:1",), export=("1:2",))}
    assert [(o.prefix, o.origin, o.rd, o.communities, o.next_hop) for o in speaker.originates] == [
        ("10.0.1.1/32", "igp", None, (), None),
        ("10.5.0.0/24", "igp", "10.0.0.1:5", ("target:1:2",), "10.0.1.1"),
        ("10.9.0.0/16", "incomplete", None, (), None),
    ]
    assert (found.unmodelled, speaker.peers) == ((), ())


@pytest.mark.parametrize(
    ("process", "cost"), [("", 10), ("   auto-cost reference-bandwidth 100000", 4)]
)
def test_igps(process, cost):
    port = (
        "interface Ethernet1;   speed forced 25gfull;   ip address 10.1.0.0/31"
        ";   isis enable A;   isis metric 50"
    )
    isis = (
        "router isis A;   net 49.0001.0000.0000.0001.00;   is-type level-2"
        ";   address-family ipv4 unicast"
    )
    found = read(port, isis, "router ospf 1;   network 10.0.0.0/8 area 0.0.0.0", process)
    assert [(each.protocol, each.area, each.metric) for each in found.interfaces[0].igp] == [
        ("isis", "0", 50),
        ("ospf", "0", cost),
    ]


def test_captured_reflector():
    found = EOS.read_config(shared("data/captures/eos/orr_rr_config.txt").read_text())
    assert (found.speaker.name, found.speaker.cluster_id) == ("rr", "10.1.1.103")
    views = [(end.role, end.view.roots) for end in found.speaker.neighbors]
    assert views == [("client", ("10.1.1.102",)), ("client", ()), ("client", ())]
    assert found.speaker.tunnels
