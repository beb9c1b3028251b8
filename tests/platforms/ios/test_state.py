"""What IOS prints."""

import re

import pytest

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.ios import PLATFORM, state
from tests.conformance.devices.ios import connected
from tests.platforms.ios.edits import OPERATOR
from tests.standins.ios import INVALID, Ios
from tests.support import FIXTURES, PREFIX, shared

_, *_PARTS = re.split(r"(?m)^#(.*)\n", (FIXTURES / "ios" / "answers.txt").read_text())
ANSWERS = dict(zip(_PARTS[::2], _PARTS[1::2], strict=True))
PATHS = ANSWERS[f"show bgp ipv4 unicast {PREFIX}"]


def test_a_router_is_read_through_the_driver(tmp_path):
    with Ios(tmp_path, f"{OPERATOR}router isis\n") as stand_in, connected(stand_in) as device:
        stand_in.answers = ANSWERS
        seen, [database] = device.state([PREFIX], advertised=True), device.link_state()
    client, upstream, vpn = seen.sessions
    assert (client.sends_add_path, client.receives_add_path) == (True, False)
    assert (client.accepted, client.sent, client.uptime, client.drops) == (1, 3, 93600, 2)
    assert [sent.next_hop for sent in client.advertised] == ["192.0.2.5", "10.0.0.3"]
    assert (upstream.asn, upstream.established, upstream.router_id) == (65546, False, None)
    assert (vpn.family, vpn.established) == ("vpnv4", False)

    inside, best, in_vpn = seen.paths
    assert (inside.as_path, inside.med, inside.local_pref) == ("64501 {64510,64511}", 5, 90)
    assert (inside.originator_id, inside.cluster_list) == ("10.0.0.3", ("10.0.0.2", "10.0.0.9"))
    assert (inside.path_id, inside.igp_cost, inside.multipath, inside.best) == (26, 21, True, False)
    assert (best.best, best.external, best.weight, best.next_hop) == (True, True, 7, "192.0.2.5")
    assert (in_vpn.key, in_vpn.route_targets) == (f"1:2 {PREFIX}", ("1:2", "1:4"))

    assert {e.prefix: (e.protocol, e.action, e.next_hops, e.via) for e in seen.fib.entries} == {
        "192.0.2.4/30": ("connected", "deliver", (), ()),
        "198.51.100.0/24": ("static", "drop", (), ()),
        "10.0.0.3/32": (
            "igp",
            "forward",
            (),
            ("10.1.0.2%GigabitEthernet1", "10.2.0.2%GigabitEthernet2"),
        ),
        PREFIX: ("bgp", "forward", ("192.0.2.5",), ()),
    }
    assert seen.fib.installed == {"ipv4": 5}
    assert [(n.id, n.adjacencies, n.loopbacks, n.overload) for n in database.nodes] == [
        ("rr", (("a-long-router-", 10),), ("10.0.0.7",), False),
        ("a-long-router-", (("rr", 30),), (), True),
    ]


def test_only_the_families_that_are_read_are_taken_from_a_whole_table():
    other = (
        "For address family: L2VPN E-VPN\nBGP routing table entry for [2][1:1][0]/20, version 1\n"
    )
    [(family, text)] = state.tables(f"For address family: IPv4 Unicast\n{PATHS}{other}")
    assert (family, len(state.held_paths(text))) == ("ipv4", 2)


@pytest.mark.parametrize(
    "read", [state.held_paths, state.sessions, state.listed, state.routes, state.tables]
)
def test_an_error_is_no_empty_answer(read):
    with pytest.raises(UncheckedError, match="Invalid input"):
        list(read(INVALID))


def test_output_that_is_cut_off_is_unchecked():
    assert state.held_paths("% Network not in table\n") == []
    with pytest.raises(UncheckedError, match="cut off"):
        state.held_paths(PATHS[: PATHS.index("64503")])
    with pytest.raises(UncheckedError, match="not understood"):
        state.sessions(ANSWERS["show bgp all neighbors"][:120])


def test_public_captures():
    folder = shared("data/captures/ios")
    sessions = state.sessions((folder / "addpath_rr_bgp_neighbors.txt").read_text())
    assert [(s.address, s.asn, s.established, s.uptime) for s in sessions] == [
        ("10.2.0.1", 2, True, 122),
        ("10.2.0.3", 2, True, 124),
    ]
    rows = state.listed((folder / "addpath_rr_bgp_table.txt").read_text())
    assert [(row.prefix, row.next_hop) for row in rows] == [("10.0.0.0/32", "10.2.0.1")] * 2
    running = PLATFORM.read_config((folder / "addpath_rr_running_config.txt").read_text())
    assert [(end.send, end.receive) for end in running.speaker.neighbors] == [
        ("all", True),
        ("best", True),
    ]
    text = (folder / "ospf_database_demo.txt").read_text()
    [database] = PLATFORM.read_link_state(text)
    routers = re.findall(r"LS Type: Router Links\s+Link State ID: (\S+)", text)
    assert {node.id for node in database.nodes if not node.pseudonode} == set(routers)
