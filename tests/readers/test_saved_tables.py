"""Saved table output as routes. FRR's is captured; the rest is typed after published output."""

import json
import re

import pytest

from orr_automation._api.load import load_routes
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route
from orr_automation._platforms.saved_table import read_saved_table
from tests.readers.samples import problems, routes_of, write
from tests.readers.test_damage import damaged, outcome
from tests.readers.test_feeds import EAST, FEEDS, LIKED, NET, NETWORK, OWN, WEST, WITHDRAWN
from tests.support import shared

HEARD = Route(NET, "gw1", "64501 64510", 50, 200, peer="192.0.2.1")
PASSED_ON = Route(NET, "gw2", "64502", origin="incomplete")
IOSXR = """RP/0/RP0/CPU0:gw1#show bgp
Sat Dec 19 10:00:00.123 UTC
BGP router identifier 10.0.0.2, local AS number 64500
BGP main routing table version 9
   Network            Next Hop            Metric LocPrf Weight Path
*> 203.0.113.0/24     192.0.2.1               50    200      0 64501 64510 i
* i                   ::ffff:10.0.0.3
                                                    100      0 64502 ?

Processed 1 prefixes, 2 paths
RP/0/RP0/CPU0:gw1#
"""
SHORT = {
    "iosxr": IOSXR,
    "ios": """BGP table version is 2, local router ID is 10.0.0.2
     Network          Next Hop            Metric LocPrf Weight Path
 *>   203.0.113.0      192.0.2.1               50    200      0 64501 64510 i
 * i                   10.0.0.3                      100      0 64502 ?
""",
    "eos": """BGP routing table information for VRF default
Router identifier 10.0.0.2, local AS number 64500
          Network                Next Hop              Metric  AIGP       LocPref Weight  Path
 * >      203.0.113.0/24         192.0.2.1             50      -          200     0       64501 64510 i
 *        203.0.113.0/24         10.0.0.1              -       -          100     0       64502 ? Or-ID: 10.0.0.3 C-LST: 10.0.0.1
""",  # noqa: E501
    "junos": """inet.0: 2 destinations, 3 routes (2 active, 0 holddown, 0 hidden)
+ = Active Route, - = Last Active, * = Both

10.0.0.3/32        *[OSPF/10] 1d 02:00:00, metric 20
                    >  to 10.1.0.0 via ge-0/0/0.0
203.0.113.0/24     *[BGP/170] 00:33:46, MED 50, localpref 200
                      AS path: 64501 64510 I, validation-state: unverified
                    >  to 192.0.2.1 via ge-0/0/1.0
                    [BGP/170] 00:33:40, localpref 100, from 10.0.0.3
                      AS path: 64502 ?, validation-state: unverified
                    >  to 10.1.0.0 via ge-0/0/0.0
""",
    "sros": """ BGP Router ID:10.0.0.2         AS:64500       Local AS:64500
BGP IPv4 Routes
u*>i  203.0.113.0/24                                     200         50
      192.0.2.1                                          None        0
      64501                                                          -
      64510
*?    203.0.113.0/24                                     100         None
      10.0.0.3                                           None        20
      64502                                                          -
-------------------------------------------------------------------------------
Routes : 2
""",
}
BIRD = """bird> show route all
Table master4:
203.0.113.0/24       unicast [up1 10:00:00.000] * (100) [AS64510i]
\tvia 192.0.2.1 on eth0
\tType: BGP univ
\tBGP.origin: IGP
\tBGP.as_path: 64501 64510
\tBGP.next_hop: 192.0.2.1
\tBGP.med: 50
\tBGP.local_pref: 200
\tBGP.community: (65535,65281)
                     unicast [gw2 10:00:00.000 from 10.0.0.3] (100/20) [AS64502?]
\tvia 10.1.0.0 on eth1
\tType: BGP univ
\tBGP.origin: Incomplete
\tBGP.as_path: 64502
\tBGP.next_hop: 10.0.0.3
\tBGP.local_pref: 100
"""
JUNOS = """inet.0: 1 destinations, 2 routes (1 active, 0 holddown, 0 hidden)
203.0.113.0/24 (2 entries, 1 announced)
        *BGP    Preference: 170/-201
                Source: 192.0.2.1
                Next hop: 192.0.2.1 via ge-0/0/1.0, selected
                State: <Active Ext>
                Local AS: 64500 Peer AS: 64501
                Age: 33:46   Metric: 50
                AS path: 64501 64510 I
                Communities: no-export origin:1:1
                Localpref: 200
                Router ID: 203.0.113.1
         BGP    Preference: 170/-101
                Source: 10.0.0.1
                Protocol next hop: 10.0.0.1
                State: <Int Ext>
                Local AS: 64500 Peer AS: 64500
                Age: 33:40   Metric2: 20
                AS path: 64502 ? (Originator)
                Cluster list:  10.0.0.1
                Originator ID: 10.0.0.3
                Localpref: 100
                Router ID: 10.0.0.1
"""
IOS = """gw1#show ip bgp 203.0.113.0/24
BGP routing table entry for 203.0.113.0/24, version 2
Paths: (2 available, best #1, table default)
  Refresh Epoch 1
  64501 64510
    192.0.2.1 from 192.0.2.1 (203.0.113.1)
      Origin IGP, metric 50, localpref 200, valid, external, best
      Community: no-export
      rx pathid: 0, tx pathid: 0x0
  Refresh Epoch 1
  64502
    10.0.0.3 (metric 20) from 10.0.0.1 (10.0.0.1)
      Origin incomplete, localpref 100, valid, internal
      Originator: 10.0.0.3, Cluster list: 10.0.0.1
      rx pathid: 0, tx pathid: 0
gw1#
"""
EOS = """BGP routing table information for VRF default
Router identifier 10.0.0.2, local AS number 64500
BGP routing table entry for 203.0.113.0/24
 Paths: 2 available
  64501 64510
    192.0.2.1 from 192.0.2.1 (203.0.113.1)
      Origin IGP, metric 50, localpref 200, IGP metric 0, weight 0, valid, external, best
      Community: no-export
  64502
    10.0.0.3 from 10.0.0.3 (10.0.0.3)
      Origin INCOMPLETE, metric -, localpref 100, IGP metric 20, weight 0, valid, internal
"""
FULL = {
    "ios": IOS,
    "eos": EOS,
    "bird": BIRD,
    "pasted bird": BIRD.replace("\t", " " * 8),
    "junos": JUNOS,
}


def read(folder, text, name="gw1=", network=NETWORK):
    return load_routes(f"{name}{write(folder, text)}", network)


@pytest.mark.parametrize("text", SHORT.values(), ids=SHORT)
def test_short_forms(tmp_path, text):
    table = read(tmp_path, text.replace("\n", "\r\n"))
    assert (routes_of(table), table.omissions) == ([HEARD, PASSED_ON], ())
    with_policy = Intent.model_validate(NETWORK.model_dump() | {"policies": {"p": {}}})
    assert "no communities" in read(tmp_path, text, network=with_policy).omissions[0]


@pytest.mark.parametrize("text", FULL.values(), ids=FULL)
def test_full_forms(tmp_path, text):
    table = read(tmp_path, text)
    tagged = HEARD._replace(communities=("65535:65281",))
    assert (routes_of(table), table.omissions) == ([tagged, PASSED_ON], ())


def bare(route, **changes):
    return route._replace(communities=(), **changes)


@pytest.mark.parametrize("name", ["gw1.txt", "gw1.json"])
def test_a_gateways_table_from_frr(name):
    heard = (bare(route, peer="192.0.2.1") for route in (WITHDRAWN, LIKED, WEST))
    assert routes_of(load_routes(FEEDS / name, NETWORK)) == [OWN._replace(weight=32768), *heard]


def test_a_reflectors_table_from_frr():
    routes = (OWN, WITHDRAWN, LIKED, WEST)
    assert set(routes_of(load_routes(FEEDS / "rr1.txt", NETWORK))) == set(
        map(bare, (*routes, EAST))
    )
    marked = {route._replace(communities=("64500:99", *route.communities)) for route in routes}
    assert set(routes_of(load_routes(FEEDS / "rr1-detail.json", NETWORK))) == {*marked, EAST}


def test_other_tables_are_named(tmp_path):
    eos = SHORT["eos"] + SHORT["eos"].replace("default", "red").replace("113.0/24 ", "114.0/24 ")
    junos = JUNOS + JUNOS.replace("inet.0", "red.inet.0").replace("113.0/24", "114.0/24")
    bird = BIRD + BIRD.replace("master4", "red").replace("113.0/24", "114.0/24")
    table = json.loads((FEEDS / "gw1.json").read_text())
    red = table | {"vrfName": "red", "routes": {"203.0.114.0/24": table["routes"][NET]}}
    for text in (eos, junos, bird, json.dumps({"default": table, "red": red})):
        found = read(tmp_path, text)
        assert NET in found.prefixes
        assert "203.0.114.0/24" not in found.prefixes
        assert re.fullmatch(r"Left out: .*red.*", found.omissions[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (IOSXR.partition("Processed")[0], "breaks off"),
        (IOSXR.replace("   50    200", "50       200"), "line 6 is not a whole row"),
        (SHORT["sros"].replace(": 2", ": 3"), "not what its last line counts"),
        (JUNOS[:-60], "breaks off"),
        (SHORT["ios"] + "\nTotal number of prefixes 1\n", "one neighbour's routes"),
        (re.sub(r"\tBGP.*\n", "", BIRD), "save `show route all`"),
        (IOSXR.replace("10.0.0.2", "10.0.0.3"), "it is from gw2"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, text, words):
    assert words in problems(read, tmp_path, text)[0].message


@pytest.mark.parametrize("text", [*SHORT.values(), JUNOS], ids=[*SHORT, "junos detail"])
def test_damage_loses_no_path_in_silence(tmp_path, text):
    for data in list(damaged(text))[:60]:
        if (table := outcome(read, tmp_path, data)) is not None:
            assert len(table.med) == 2 or table.omissions, data


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("iosxr/bgp_table_1.txt", r"(?m)^\*"),
        ("iosxr/rrlab_border01_bgp_table.txt", r"(?m) i$"),
        ("iosxr/bgp_prefix_two_paths.txt", r"Path #"),
        ("ios/addpath_rr_bgp_table.txt", r"(?m)^ \*"),
        ("eos/ip_bgp_prefix.json", r"asPathEntry"),
        ("junos/route_protocol_bgp_detail.json", r'"data" : "BGP"'),
        ("junos/route_extensive.xml", r">BGP</protocol-name>"),
        ("sros/client_bgp_routes.txt", r"/32"),
        ("sros/bgp_routes_detail.txt", r"Modified Attributes"),
    ],
)
def test_published_output_gives_each_of_its_paths(name, mark):
    text = shared(f"data/captures/{name}").read_text()
    assert len(read_saved_table(text).paths) == len(re.findall(mark, text)) > 0
