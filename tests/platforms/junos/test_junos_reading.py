"""Junos output: real captures, and synthetic text for what they lack."""

import json
import re
from contextlib import suppress
from xml.etree.ElementTree import Element, SubElement, tostring

import pytest

from orr_automation._model.discovered import Advertised, IgpNode
from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.netconf import parse_xml
from orr_automation._platforms.junos import PLATFORM, state
from tests.platforms.test_link_state import without_prefixes
from tests.support import FIXTURES, shared


def capture(name):
    return shared(f"data/captures/junos/{name}").read_text()


def synthetic(name):
    return (FIXTURES / "junos" / f"synthetic_{name}.txt").read_text()


def as_xml(name):
    """`| display json`, and the expected values of text captures, have the layout of the XML."""

    def fill(element, value):
        if not isinstance(value, dict):
            element.text = value if isinstance(value, str) else None
            return
        for key, items in value.items():
            if key in ("data", "#text"):
                element.text = items if isinstance(items, str) else None
            elif key != "attributes" and key[0] != "@":
                for item in items if isinstance(items, list) else [items]:
                    fill(SubElement(element, key), item)

    text, root = capture(name), Element("root")
    fill(root, json.JSONDecoder().raw_decode(text, text.index("{"))[0])
    return root[0]


def test_real_paths():
    reply = parse_xml(capture("route_extensive.xml"), "route-information")
    # NAPALM lists the multipath route twice, once for each forwarding next hop.
    first, _, *others = json.loads(capture("route_extensive.expected.json"))["1.0.4.0/24"]
    for path, row in zip(state.paths(reply), (first, *others), strict=True):
        attributes = row["protocol_attributes"]
        assert (path.prefix, path.external) == ("1.0.4.0/24", True)
        assert (path.next_hop, path.best) == (row["next_hop"], row["current_active"])
        assert (path.as_path, path.med) == (attributes["as_path"], attributes["metric"] or 0)
        assert path.local_pref == attributes["local_preference"]
        assert list(path.communities) == attributes["communities"]


def test_real_paths_of_a_recent_release():
    paths = [*state.paths(as_xml("route_protocol_bgp_detail.json"))]
    assert len(paths) == capture("route_protocol_bgp_detail.json").count('"protocol-name"')
    assert [(p.prefix, p.next_hop, p.as_path, p.best) for p in paths[:2]] == [
        ("10.99.0.0/31", "10.99.0.0", "65100", False),
        ("172.16.100.0/24", "10.99.0.0", "65100", True),
    ]


def test_real_sessions():
    reply = parse_xml(capture("bgp_neighbor.xml"), "bgp-information")
    expected = json.loads(capture("bgp_neighbor.expected.json"))["global"].values()
    assert {(s.address, s.asn, s.established, local) for s, local in state.sessions(reply)} == {
        (row["remote_address"], row["remote_as"], row["up"], row["local_address"])
        for rows in expected
        for row in rows
    }
    assert {(s.sends_add_path, s.receives_add_path) for s, _ in state.sessions(reply)} == {
        (False, False)
    }


def test_real_sessions_have_their_own_families():
    sessions = [session for session, _ in state.sessions(as_xml("rr_bgp_neighbor.json"))]
    assert {(each.address, each.asn, each.family, each.established) for each in sessions} == {
        *((f"172.16.0.{host}", 65000, "evpn", True) for host in (1, 2, 100)),
        ("172.16.0.12", 65000, "evpn", False),
        ("172.16.254.0", 65001, "ipv4", True),
        ("172.16.254.4", 65002, "ipv4", True),
        ("172.16.254.8", 65100, "ipv4", True),
    }


def test_real_sessions_that_are_down():
    sessions = state.sessions(as_xml("bgp_neighbor_text.expected.json"))
    text = capture("bgp_neighbor_text.txt")
    expected = re.findall(r"Peer: ([^+ ]+)\S* AS (\d+).*?State: (\w+)", text, re.S)
    assert {(s.address, s.asn, s.established) for s, _ in sessions} == {
        (address, int(asn), status == "Established") for address, asn, status in expected
    }


def test_real_advertised_routes():
    sent = [*state.advertised(as_xml("advertising_protocol.expected.json"), "2001:db8::1")]
    rows = re.findall(r"(\S+/\d+)\s+(?:\*\s+)?(\S+)", capture("advertising_protocol.txt"))
    expected = [(prefix, hop.replace("Self", "2001:db8::1")) for prefix, hop in rows]
    assert [(path.prefix, path.next_hop) for path in sent] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AS path: I", ("", "igp", False)),
        ("AS path: (65151 65000) I", ("", "igp", True)),
        ("AS path: [65171] (65151) 64501 ?\nAS path: Recorded", ("64501", "incomplete", True)),
        ("AS path: 65000.100 65000.1 E (Atomic)", ("4259840100 4259840001", "egp", False)),
        ("AS path: 1 { 2 1.0 } I Aggregator: 1 192.0.2.1", ("1 {2,65536}", "igp", False)),
    ],
)
def test_as_paths(text, expected):
    assert state.as_path(text) == expected


def test_the_real_ospf_database():
    (database,) = PLATFORM.read_link_state(capture("ospf_database_extensive.txt"))
    reply = as_xml("ospf_database_extensive.expected.json")
    # The expected values repeat some links, and the capture was shortened without its count.
    expected = {
        lsa.findtext("lsa-id"): {
            (link.findtext("link-id"), int(link.findtext("metric")))
            for link in lsa.iterfind("ospf-router-lsa/ospf-link[link-type-value='1']")
        }
        for lsa in reply.iterfind("ospf-database[lsa-type='Router']")
    }
    assert {node.id: set(node.adjacencies) for node in database.nodes} == expected
    assert {node.area for node in database.nodes} == {"8"}
    assert database.nodes[0].adjacencies == (("10.169.196.241", 1),) * 2
    assert "10.36.3.3: it counts 206 links but lists 10" in database.not_understood[0]
    (from_xml,) = PLATFORM.read_link_state(f"r1> show\n{tostring(reply, 'unicode')}\nr1>")
    assert {node.id: set(node.adjacencies) for node in from_xml.nodes} == expected
    for each in (database, from_xml):
        (border,) = (node for node in each.nodes if node.id == "10.34.2.251")
        assert Advertised("0.0.0.0/0", 1, "1") in border.prefixes


def test_ospf_with_a_lan_parallel_links_and_two_areas():
    (database,) = PLATFORM.read_link_state(synthetic("ospf"))
    one, two, lan = "10.0.0.1", "10.0.0.2", "lan-10.1.0.2"
    assert [each.prefixes for each in database.nodes[:2]] == [
        (Advertised(f"{one}/32"), Advertised("10.1.0.0/24", 10)),
        (Advertised("10.1.0.0/24", 65535),),
    ]
    assert without_prefixes(database) == (
        IgpNode(one, "0", ((lan, 10), (two, 5), (two, 7)), router_id=one, loopbacks=(one,)),
        IgpNode(two, "0", ((lan, 65535), (one, 65535)), router_id=two, overload=True),
        IgpNode(one, "256", (("10.0.1.1", 1),), router_id=one),
        IgpNode(lan, "0", ((two, 0), (one, 0)), pseudonode=True),
    )
    assert database.missing == (("256", "10.0.1.1"),)


def test_isis_with_a_lan_fragments_and_two_levels():
    (database,) = PLATFORM.read_link_state(synthetic("isis"))
    one = {"hostname": "core-1", "router_id": "10.0.0.1"}
    two = {"hostname": "core-2", "router_id": "10.0.0.2", "loopbacks": ("10.0.0.2",)}
    links = (("core-2.02", 100), ("core-2", 20))
    assert Advertised("192.0.2.1/32", 0, "1") in database.nodes[1].prefixes
    assert database.ipv6_differs
    assert without_prefixes(database) == (
        IgpNode("core-1", "49.0001", loopbacks=("10.0.0.1",), **one),
        IgpNode("core-1", "0", links, loopbacks=("10.0.0.1", "2001:db8::1"), **one),
        IgpNode("core-2", "0", (("core-2.02", 10),), overload=True, **two),
        IgpNode("core-2.02", "0", (("core-1", 0), ("core-2", 0)), pseudonode=True),
    )


def test_isis_finds_the_loopback_of_a_router_without_traffic_engineering():
    """IOS XR and EOS then send no router ID, and give the loopback a metric."""
    text = re.sub(r"(10\.0\.0\.2/32 +Metric: +)0", r"\g<1>10", synthetic("isis"))
    (database,) = PLATFORM.read_link_state(text.replace("router id: 10.0.0.2", "address: 10.0.0.2"))
    assert (database.nodes[2].router_id, database.nodes[2].loopbacks) == (None, ("10.0.0.2",))


def test_two_isis_routers_of_one_name_are_told():
    text = synthetic("isis").replace("core-2.00-00", "core-1.00-00")
    (database,) = PLATFORM.read_link_state(text)
    assert "two system IDs are named core-1" in database.not_understood[0]


@pytest.mark.parametrize("igp", ["ospf", "isis"])
def test_a_database_that_is_cut_off_never_gives_a_node_fewer_links_unnoticed(igp):
    text = synthetic(igp)
    whole = without_prefixes(PLATFORM.read_link_state(text)[0])
    for end in range(0, len(text), 23):
        with suppress(UncheckedError):
            for database in PLATFORM.read_link_state(text[:end]):
                assert set(without_prefixes(database)) <= set(whole) or database.missing


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("ospf", "Default metric: 5", "Default cost: 5"),
        ("isis", "Metric:       20", "Cost:       20"),
    ],
)
def test_an_unknown_line_in_a_database_is_an_error(name, old, new):
    with pytest.raises(UncheckedError, match="not understood"):
        PLATFORM.read_link_state(synthetic(name).replace(old, new))


@pytest.mark.parametrize(
    "name",
    ["junos/ted_database_extensive", "ios/ospf_database_demo", "iosxr/isis_database_detail_1"],
)
def test_other_output_is_no_database(name):
    assert PLATFORM.read_link_state(shared(f"data/captures/{name}.txt").read_text()) == ()
