"""A PE's VPN routes. Synthetic, in the layout of published replies and of Juniper's RPC model."""

from xml.etree.ElementTree import fromstring

import pytest

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos import vpn_state
from orr_automation._platforms.junos.collector import Collector
from tests.standins.datastores import leaves, tag

TARGET = tag("communities", leaves(extended_community=["target:64500:1", "encapsulation:vxlan"]))
LEARNED = leaves(
    protocol_name="BGP",
    rt_entry_state="Active Int Ext",
    gateway="10.0.0.9",
    as_path="AS path: I",
)
SENT = leaves(route_distinguisher="64500:10", med=5, as_path="AS path: [64500] 64501 I")


def table(name, *routes):
    rows = (tag("rt", leaves(rt_destination=to), tag("rt-entry", e, TARGET)) for to, e in routes)
    return fromstring(tag("route-information", tag("route-table", leaves(table_name=name), *rows)))


def collected(sent=SENT, sending="not advertising", more=()):
    ribs = (
        leaves(name="bgp.l3vpn.0", send_state=sending),
        leaves(name="red.inet.0", send_state="in sync", advertised_prefix_count=1),
        *(leaves(name=name) for name in more),
    )
    session = leaves(
        peer_address="10.0.0.9+179",
        peer_as=64500,
        peer_state="Established",
        nlri_type_session="inet-vpn-unicast",
    )
    peer = tag("bgp-peer", session, *(tag("bgp-rib", each) for each in ribs))
    routes = {
        "bgp.l3vpn.0": [(f"64500:{n}:203.0.113.0/24", LEARNED) for n in (10, 20)],
        "red.inet.0": [("203.0.113.0/24", sent)] if sent else [],
    }

    def rpc(name, **arguments):
        if name == "get_bgp_neighbor_information":
            return fromstring(tag("bgp-information", peer))
        if name == "get_route_summary_information":
            return fromstring("<route-summary-information/>")
        return table(arguments["table"], *routes.get(arguments["table"], ()))

    config = Tree()
    config.add("protocols", "bgp", "group", "core")
    return Collector(rpc, config, ()).state(None, advertised=False)


def test_a_plain_pe_has_its_own_routes_in_what_it_advertises():
    state = collected()
    assert "vpnv4" in state.families
    assert [(p.rd, p.neighbor, p.best, p.as_path, p.med) for p in state.paths] == [
        ("64500:10", None, True, "64501", 5),
        ("64500:10", "10.0.0.9", False, "", 0),
        ("64500:20", "10.0.0.9", True, "", 0),
    ]
    assert {path.route_targets for path in state.paths} == {("64500:1",)}


@pytest.mark.parametrize("unknown", [{"sending": None}, {"more": ["bgp.rtarget.0"]}])
def test_a_table_that_may_lack_own_routes_is_not_read(unknown):
    state = collected(**unknown)
    assert (state.paths, "vpnv4" in state.families) == ((), False)


@pytest.mark.parametrize("sent", [None, leaves(as_path="AS path: I")])
def test_own_routes_that_are_not_understood(sent):
    with pytest.raises(UncheckedError, match="not understood"):
        collected(sent)


@pytest.mark.parametrize(
    ("family", "name", "destination", "keys"),
    [
        ("vpnv4", "bgp.l3vpn.0", "70000L:1:0.0.0.0/0", ["70000:1 0.0.0.0/0"]),
        ("vpnv6", "bgp.l3vpn-inet6.0", "10.0.0.1:1:::/0", ["10.0.0.1:1 ::/0"]),
        ("evpn", "bgp.evpn.0", "5:5:1::0::2001:db8::::32/248", ["evpn 5:1 2001:db8::/32"]),
        ("evpn", "bgp.evpn.0", "3:10.0.0.1:1::100::10.0.0.1/248 IM", []),
    ],
)
def test_destinations(family, name, destination, keys):
    own = leaves(protocol_name="Static", rt_entry_state="Secondary Active Int Ext")
    assert [path.key for path in vpn_state.paths(table(name, (destination, own)), family)] == keys


@pytest.mark.parametrize("destination", ["5:1:1::0::192.0.2.0/248", "192.0.2.0/24"])
def test_a_destination_that_is_not_understood(destination):
    with pytest.raises(ValueError, match="the evpn route"):
        list(vpn_state.paths(table("bgp.evpn.0", (destination, LEARNED)), "evpn"))
