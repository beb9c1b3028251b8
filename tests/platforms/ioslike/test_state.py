"""BGP state: captured output against its published values, and synthetic oddities."""

import json
import re

import pytest
import yaml

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import HeldPath, SessionState
from orr_automation._platforms.common import path_details
from orr_automation._platforms.eos import state as eos
from orr_automation._platforms.iosxr import state as xr
from tests.support import shared


def capture(name):
    return shared(f"data/captures/{name}").read_text()


def found_in(tree, key):
    """Every dict that has this key, in order, after the keys that lead to it."""
    if key in tree:
        yield (), tree
    for name, inner in tree.items():
        if isinstance(inner, dict):
            yield from (((name, *keys), leaf) for keys, leaf in found_in(inner, key))


def xr_paths(output):
    return path_details.held(path_details.rows("iosxr/prefix.ttp", output))


def test_captured_xr_neighbors():
    expected = json.loads(capture("iosxr/netconf_bgp_neighbors.expected.json"))["global"]
    sessions = xr.sessions(reply := capture("iosxr/netconf_bgp_neighbors.xml"))
    assert {(s.address, s.asn, s.established, s.router_id or "0.0.0.0") for s in sessions} == {
        (each["remote_address"], each["remote_as"], each["up"], each["router_id"])
        for neighbors in expected.values()
        for each in neighbors
    }
    assert all(s.family == ("ipv6" if ":" in s.address else "ipv4") for s in sessions)
    assert {(s.sends_add_path, s.receives_add_path) for s in sessions} == {(False, False)}
    assert not xr.uses_orr(reply)


@pytest.mark.parametrize(
    "name",
    ["bgp_prefix_two_paths", "bgp_vrf_prefix_3", "bgp_vrf_prefix_5", "bgp_vrf_prefix_detail"],
)
def test_captured_xr_prefix(name):
    rows = path_details.rows("iosxr/prefix.ttp", capture(f"iosxr/{name}.txt"))
    # One capture is of an EVPN route, which has the same layout but no IP prefix.
    held = path_details.held({**row, "prefix": "192.0.2.0/24"} for row in rows)
    expected = json.loads(capture(f"iosxr/{name}.expected.json"))
    wanted = [leaf for _, leaf in found_in(expected, "localpref")]
    assert len(held) == len(wanted) == 2
    for path, each in zip(held, wanted, strict=True):
        assert path.next_hop == each.get("bgp_peer_neighbor_ip", each.get("next_hop"))
        assert path.neighbor == each.get("origin_neighbors_ip", each.get("gateway"))
        assert path.local_pref == each["localpref"]
        assert (path.path_id or 0) == each["received_path_id"]
        assert path.originator_id == each["originator"]
        assert list(path.cluster_list) == re.findall(r"[\d.]+", str(each["cluster_list"]))
        assert path.best == (">" in each["status_codes"])


def test_captured_xr_external_paths():
    expected = json.loads(capture("iosxr/bgp_prefix_bestpath_compare.expected.json"))
    assert xr_paths(capture("iosxr/bgp_prefix_bestpath_compare.txt")) == [
        HeldPath(
            prefix=keys[-3],
            next_hop=each["next_hop"],
            neighbor=each["gateway"],
            external=True,
            best=">" in each["status_codes"],
            as_path="65401",
            med=each["metric"],
            local_pref=each["localpref"],
            zero_med=each["metric"] == 0,
            multipath=False,
            weight=100 if ">" in each["status_codes"] else 0,
        )
        for keys, each in found_in(expected, "next_hop")
    ]


@pytest.mark.parametrize("name", ["bgp_table_1", "bgp_table_2", "bgp_advertised_routes"])
def test_captured_xr_tables(name):
    rows, _ = xr.table_rows(capture(f"iosxr/{name}.txt"))
    expected = json.loads(capture(f"iosxr/{name}.expected.json"))
    wanted = [(keys[-3], each["next_hop"]) for keys, each in found_in(expected, "next_hop")]
    assert sorted(row[1:] for row in rows) == sorted(wanted)


@pytest.mark.parametrize(
    ("name", "length"),
    [("bgp_table_ntc", "netmask"), ("bgp_advertised_routes_vrf", "prefix_length")],
)
def test_captured_xr_tables_with_blank_columns(name, length):
    expected = yaml.safe_load(capture(f"iosxr/{name}.expected.yml"))["parsed_sample"]
    rows, _ = xr.table_rows(capture(f"iosxr/{name}.txt"))
    wanted = [(f"{each['network']}/{each[length]}", each["next_hop"]) for each in expected]
    assert [row[1:] for row in rows] == wanted


@pytest.mark.parametrize(
    ("name", "count"),
    [("bgp_table_1", 18), ("rrlab_rr_bgp_table", 7), ("bgp_advertised_routes_vrf", 57)],
)
def test_whole_xr_tables(name, count):
    assert len(xr.table(capture(f"iosxr/{name}.txt"))) == count


@pytest.mark.parametrize(
    "output", ["", "BGP router identifier 10.0.0.1\nBGP scan interval 60 secs"]
)
def test_empty_xr_tables(output):
    assert xr.table(f"Mon Jan  5 10:00:00.000 UTC\n{output}") == []


@pytest.mark.parametrize("name", ["bgp_table_ntc", "bgp_table_2", "bgp_advertised_routes"])
def test_captures_that_were_shortened_are_cut_off(name):
    with pytest.raises(UncheckedError, match="cut off"):
        xr.table(capture(f"iosxr/{name}.txt"))


def test_captured_eos_paths():
    rows = path_details.rows("eos/paths.ttp", capture("eos/ip_bgp_detail.txt"))
    expected = yaml.safe_load(capture("eos/ip_bgp_detail.expected.yml"))["parsed_sample"]
    assert len(rows) == len(expected)
    for row, each in zip(rows, expected, strict=True):
        assert row["prefix"].partition("/")[0] == each["prefix"]
        assert row["as_path"].startswith(each["as_path"])
        # The capture is anonymised with AS numbers and a prefix that cannot exist.
        (path,) = path_details.held([row | {"as_path": "Local", "prefix": "192.0.2.0/24"}])
        assert (path.next_hop, path.neighbor) == (each["next_hop"], each["neighbor"])
        assert (path.med, path.local_pref) == (int(each["metric"]), int(each["local_pref"]))
        assert (path.best, path.origin) == (each["active"] == "best", each["origin"].lower())
        assert path.external == (each["path_type"] == "external")
        assert " ".join(path.communities) == each["community"]
    with pytest.raises(UncheckedError, match="42669611124"):
        path_details.held(rows)


@pytest.mark.parametrize("joint", [", received", ", tag 0\n      Received", ",\n      received"])
def test_eos_flags_on_the_line_of_the_attributes_or_on_the_next(joint):
    """Synthetic. The capture has the first layout; current releases print the second."""
    output = f"""\
BGP routing table information for VRF default
BGP routing table entry for 203.0.113.0/24
 Paths: 3 available
  Local
    - from - (10.0.0.5)
      Origin IGP, metric -, localpref -, IGP metric -, weight 0{joint} 8d17h ago, valid, local, best
  (65002) 64501
    10.0.0.1 from 10.0.0.2 (10.0.0.2)
      Origin EGP, metric 7, localpref 90, IGP metric 5{joint} 00:01:02 ago, valid, confed-external
  64501
    10.0.0.3 from 10.0.0.2 (10.0.0.2)
      Origin IGP, metric 0, localpref 100, IGP metric -{joint} 00:01:02 ago, invalid, internal
"""
    held = eos.held_paths(output)
    assert [(p.best, p.valid, p.external, p.med, p.local_pref, p.igp_cost) for p in held] == [
        (True, True, True, 0, 100, None),
        (False, True, False, 7, 90, 5),
        (False, False, False, 0, 100, None),
    ]


def test_captured_eos_neighbors():
    sessions = list(eos.sessions(json.loads(capture("eos/ip_bgp_neighbors.json"))))
    assert sessions == [
        SessionState(
            address="10.12.11.2",
            router_id="10.12.11.2",
            asn=65000,
            established=True,
            received=1,
            sent=3,
            uptime=3273,
            drops=0,
        )
    ]


ENTRY = """\
BGP routing table entry for 203.0.113.0/24
Paths: (1 available, best #1)
  Path #1: Received by speaker 0
  {}
    10.0.0.1 (metric 5) from 10.0.0.2 (10.0.0.1)
      Origin IGP, localpref 100, valid, {}, best
"""


@pytest.mark.parametrize(
    ("printed", "kind", "as_path", "external"),
    [
        ("65000.100 1.0", "external", "4259840100 65536", True),
        ("Local, (Received from a RR-client), (received & used)", "internal", "", False),
        ("(65002 65003) 64501 {1.1,7}", "confed-external", "64501 {65537,7}", False),
        ("(65002) 64501", "external", "64501", False),
        ("64501, (aggregated by 64501 10.1.1.1)", "internal", "64501", False),
    ],
)
def test_as_paths(printed, kind, as_path, external):
    (path,) = xr_paths(ENTRY.format(printed, kind))
    assert (path.as_path, path.external, path.igp_cost) == (as_path, external, 5)


def test_a_path_that_policy_dropped_is_not_held():
    assert xr_paths(ENTRY.format("64501, (received-only)", "external")) == []


@pytest.mark.parametrize(
    "output",
    [
        "",
        "% BGP instance 'default' not active",
        ENTRY.format("64501", "external").replace("1 available", "2 available"),
        ENTRY.format("64501", "external").partition("      Origin")[0],
        ENTRY.format("64501", "external").partition("Paths")[0],
        ENTRY.format("64501 sixty", "external"),
        ENTRY.format("64501", "sideways"),
    ],
)
def test_odd_paths_are_refused(output):
    with pytest.raises(UncheckedError):
        xr_paths(output)


@pytest.mark.parametrize(
    "output",
    [
        "% Invalid input detected at '^' marker.",
        "BGP router identifier 10.0.0.1, local AS number 64500\nBGP generic scan interval 60 secs",
        "Network Next Hop From AS Path\n",
        "203.0.113.0/24 10.0.0.1 Local i\n",
        "203.0.113.0/24 10.0.0.1 Local i\nProcessed 1 prefixes, 2 paths",
    ],
)
def test_odd_tables_are_refused(output):
    with pytest.raises(UncheckedError):
        xr.table(output)


@pytest.mark.parametrize("mark", ["%", "%%"])
def test_xr_has_no_such_prefix(mark):
    assert xr_paths(f"{mark} Network not in table\n") == []


def test_a_line_of_a_path_is_never_passed_over():
    wrapped = ENTRY.format("64501", "internal") + "      Community: 1:1\n      1:2 1:3\n"
    with pytest.raises(UncheckedError, match="1:2 1:3"):
        xr_paths(wrapped)
