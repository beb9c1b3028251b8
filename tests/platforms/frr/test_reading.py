"""Config as operators write it."""

import pytest

from orr_automation._model.discovered import Advertised
from orr_automation._model.errors import UncheckedError
from orr_automation._model.settings import Decision, Multipath, Origination, Vrf
from orr_automation._model.speaker import accepting
from orr_automation._platforms.capabilities import for_release
from orr_automation._platforms.frr import PLATFORM
from orr_automation._platforms.frr.syntax import HOST
from tests.platforms.frr.edits import OPERATOR
from tests.support import shared

SESSION = " neighbor 10.0.0.2 remote-as internal\n"


def read(bgp="", before="", after="", version="8.4.4"):
    return PLATFORM.read_config(
        f"frr version {version}\n{before}router bgp 64500\n{SESSION}{bgp}exit\n{after}"
    )


def texts(running):
    return [each.text for each in running.unmodelled]


def test_a_hand_written_reflector():
    running = PLATFORM.read_config(f"rr1# show run\nhostname rr1\nhostname vm\n{OPERATOR}")
    speaker = running.speaker
    ends = {(end.address[7:], end.family): end for end in speaker.neighbors}
    assert (speaker.name, speaker.cluster_id, running.unmodelled) == ("rr1", "10.0.0.7", ())
    assert {key: (end.role, end.send, end.next_hop, end.group) for key, end in ends.items()} == {
        ("1", "ipv4"): ("client", "best", "unchanged", "CLIENTS"),
        ("8", "ipv4"): ("client", "best", "unchanged", "CLIENTS"),
        ("2", "ipv4"): ("client", "group-best", "always-self", None),
        ("2", "ipv6"): ("internal", "best", "unchanged", None),
        ("99", "ipv4"): ("internal", "best", "unchanged", None),
    }
    assert ends["2", "ipv4"].import_policy == ("prefix-list SHORT", "FROM-CLIENT")
    assert [end.password for end in ends.values()] == [True, True, True, False, True]
    assert speaker.decision == Decision(
        always_compare_med=True, missing_med_worst=True, oldest_external=True
    )
    assert speaker.multipath == {"ipv4": Multipath(ibgp=4), "ipv6": Multipath(ibgp=256)}
    assert [peer.asn for peer in speaker.peers] == [64501, 64502]


def test_layout_and_spelling_do_not_matter():
    flat = "\r\n! comment\r\n".join(line.strip() for line in OPERATOR.splitlines())
    assert PLATFORM.parse(flat.replace("as 64500", "as 0.64500")) == PLATFORM.parse(OPERATOR)
    assert read(" neighbor 10.0.0.2 next-hop-self\n").speaker.neighbors[0].next_hop == "self"
    assert read(" bgp cluster-id 7\n").speaker.cluster_id == "0.0.0.7"


def test_abbreviations_are_read_or_named():
    running = read(
        " address-family ipv4 uni\n  neighbor 10.0.0.2 route-reflector-client\n"
        " address-family ipv4 new\n  neighbor 10.0.0.2 activate\n",
        "int lo\n ip addr 10.0.0.1/32\n",
    )
    assert (running.speaker.cluster_id, texts(running)) == ("10.0.0.1", ["address-family ipv4 new"])
    assert texts(PLATFORM.read_config("router bgp 1 view RS\n")) == ["router bgp 1 view RS"]
    assert read(" neighbor 10.0.0.2 route-reflector-client\n").speaker.cluster_id is None


def test_defaults_follow_the_profile_and_the_release():
    datacenter = "frr defaults datacenter\n"
    assert not read().speaker.decision.deterministic_med
    assert read(before=datacenter).speaker.decision.deterministic_med
    assert not read(" no bgp deterministic-med\n", datacenter).speaker.decision.deterministic_med
    assert not read(version="9.1").speaker.decision.aigp
    assert read(" bgp bestpath aigp\n", version="9.1").speaker.decision.aigp
    network = " network 192.0.2.0/24\n"
    checked = [read(network, version=v).speaker.originates[0].conditional for v in ("7.3", "7.4")]
    assert checked == [False, True]


def test_paths_with_an_as_set_are_dropped_from_10_5():
    rows = (for_release(PLATFORM.capabilities, release) for release in ("10.4.1", "10.5.0"))
    assert [row.behaviour.drops_as_sets for row in rows] == [False, True]
    for version, unusual in (("10.4.1", "bgp reject-as-sets"), ("10.5", "no bgp reject-as-sets")):
        for line in ("bgp reject-as-sets", "no bgp reject-as-sets"):
            assert texts(read(f" {line}\n", version=version)) == [line] * (line == unusual)


def test_ending_the_default_family_spares_earlier_neighbours():
    running = read(" no bgp default ipv4-unicast\n neighbor 10.0.0.3 remote-as 64500\n")
    assert [end.address for end in running.speaker.neighbors] == ["10.0.0.2"]


def test_sessions_that_have_no_address_of_their_own():
    running = read(
        " neighbor G peer-group\n neighbor G remote-as 64500\n neighbor G route-reflector-client\n"
        " bgp listen range 10.9.0.0/16 peer-group G\n neighbor swp1 interface remote-as internal\n"
        " neighbor swp2 interface remote-as external\n neighbor 10.0.0.2 shutdown message gone\n"
    )
    [end] = accepting(running.speaker, ["10.9.0.1", "10.8.0.1"]).neighbors
    assert (end.address, end.role, end.dynamic) == ("10.9.0.1", "client", True)
    assert texts(running) == ["a session without an address or an AS (neighbor swp1)"]


def test_what_is_not_modelled_is_scoped():
    running = read(
        " neighbor 192.0.2.1 remote-as 1\n neighbor 192.0.2.1 route-map ODD in\n"
        " neighbor 10.0.0.2 route-map ODD out\n aggregate-address 10.0.0.0/8 summary-only\n"
        " redistribute ospf\n address-family ipv4 flowspec\n  local-install eth0\n",
        after="route-map ODD permit 5\n set as-path prepend 1\n",
    )
    assert [(u.families, u.prefixes, u.toward, u.originates) for u in running.unmodelled] == [
        (("ipv4",), ("10.0.0.0/8",), (), True),
        (("ipv4",), (), (), True),
        (("ipv4",), (), ("10.0.0.2",), False),
    ]


def test_originated_routes():
    running = read(
        " bgp default local-preference 90\n network 10.5.0.0/16\n aggregate-address 10.0.0.0/8\n"
        " redistribute connected route-map LO metric 7\n",
        "ip route 10.5.0.0/16 blackhole\ninterface eth0\n ip address 10.1.0.1/30\nexit\n",
        "route-map LO permit 5\n match interface lo\n set community 1:1\n"
        f"{HOST}\n ! lo 10.0.0.1/32",
    )
    assert running.speaker.originates == (
        Origination(prefix="10.0.0.0/8", source="aggregate", local_pref=90, conditional=True),
        Origination(
            prefix="10.0.0.1/32",
            source="connected",
            local_pref=90,
            med=7,
            origin="incomplete",
            communities=["1:1"],
        ),
        Origination(prefix="10.5.0.0/16", local_pref=90, med=0),
    )
    assert (running.speaker.router_id, running.unmodelled) == ("10.0.0.1", ())


def test_vrfs():
    running = read(
        " address-family ipv4 vpn\n  neighbor 10.0.0.2 activate\n",
        after="exit\nrouter bgp 64500 vrf red\n no bgp network import-check\n"
        " neighbor 10.7.0.1 remote-as 64500\n address-family ipv4 unicast\n  network 10.7.0.0/24\n"
        "  rd vpn export 1:1\n  rt vpn import 1:2 1:3\n  rt vpn export 1:4\n  import vpn\n"
        "  export vpn\n  route-map vpn import SOME\n  maximum-paths ibgp 2\n",
    )
    speaker = running.speaker
    vrf = Vrf.model_validate({"rd": "1:1", "import": ["1:2", "1:3"], "export": ["1:4"]})
    assert (speaker.vrfs, speaker.multipath["vpnv4"].ibgp) == ({"red": vrf}, 2)
    assert [(r.rd, r.communities) for r in speaker.originates] == [("1:1", ("target:1:4",))]
    assert {end.address for end in speaker.neighbors} == {"10.0.0.2"}
    assert texts(running) == ["vrf red: route-map vpn import SOME"]


@pytest.mark.parametrize(
    ("bgp", "before", "installs", "unread"),
    [
        ("", "bgp no-rib\n", False, []),
        (" table-map M\n", "route-map M deny 1\n", False, []),
        (" table-map UNDEFINED\n", "", False, []),
        ("", "ip protocol bgp route-map M\nroute-map M permit 1\n set src 10.0.0.1\n", True, []),
        (" table-map M\n", "route-map M permit 1\n match tag 1\n", True, ["table-map M"]),
    ],
)
def test_whether_it_installs(bgp, before, installs, unread):
    running = read(bgp, before)
    assert (running.speaker.installs, texts(running)) == (installs, unread)


def test_the_igp():
    running = read(
        before="""interface lo
 ip address 10.0.0.1/32
 ip router isis A
interface eth0
 ip address 10.1.0.1/30
 bandwidth 40000
 ipv6 ospf6 area 0.0.0.2
 ipv6 ospf6 cost 8
 ip router isis A
 isis circuit-type level-2-only
 isis metric 30
interface eth1
 ip address 10.2.0.1/30
interface eth2
 shutdown
ip route 10.9.0.0/16 blackhole
router ospf
 network 10.0.0.0/8 area 0
 network 10.2.0.0/16 area 0.0.0.1
 passive-interface eth1
 redistribute static metric-type 1
 area 1 virtual-link 10.0.0.9
router ospf6
router isis A
 net 49.0001.0000.0000.0001.00
 set-overload-bit
 segment-routing on
"""
    )
    assert {
        each.name: [(i.protocol, i.area, i.metric, i.passive, bool(i.assumed)) for i in each.igp]
        for each in running.interfaces
    } == {
        "eth0": [
            ("ospf", "0", 3, False, False),
            ("ospf", "2", 8, False, False),
            ("isis", "0", 30, False, False),
        ],
        "eth1": [("ospf", "1", 10, True, True)],
        "lo": [
            ("ospf", "0", 0, False, False),
            ("isis", "49.0001", 10, False, False),
            ("isis", "0", 10, False, False),
        ],
    }
    ospf, _, isis = running.igps
    assert ospf.redistributed == (Advertised("10.9.0.0/16", 20, "1"),)
    assert ospf.not_understood == ("area 1 virtual-link 10.0.0.9",)
    assert (isis.overload, running.speaker.tunnels) == (True, True)


def test_the_networks_as_found_have_nothing_unmodelled():
    files = sorted(shared("as-found").glob("*/frr/*.conf"))
    assert len(files) > 40
    assert [f for f in files if PLATFORM.read_config(f.read_text()).unmodelled] == []


@pytest.mark.parametrize(
    "text",
    [
        "",
        "protocol bgp { local as 1; }",
        "router bgp 64500\n neighbor 10.0.0.1\n  remote-as 64500\n",
        "router bgp 64500\n   neighbor RR peer group\n",
        "router bgp 64500\n neighbor 10.0.0.1 remote-as 99999999999\n",
        "router bgp 64500\nrouter bgp 64501\n",
        f"Current configuration:\nfrr version 8.4.4\n{OPERATOR[:500]}",
    ],
)
def test_other_text_is_unchecked(text):
    with pytest.raises(UncheckedError):
        PLATFORM.read_config(text)
