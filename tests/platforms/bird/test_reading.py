"""BIRD's output."""

import re
from contextlib import suppress
from dataclasses import astuple, replace
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.bird.in_force import load_time
from orr_automation._platforms.bird.routes import ROUTE_START, Sender, read_paths
from orr_automation._platforms.bird.sessions import read_protocols
from orr_automation._platforms.common.tables import parsed
from tests.support import FIXTURES

BY_HAND = (FIXTURES / "bird" / "by-hand.conf").read_text()

# All output below is synthetic, in the layout of BIRD 2.0.12.
PROTOCOLS = """\
Name       Proto      Table      State  Since         Info
device1    Device     ---        up     10:00:00.000
up1        BGP        ---        up     2026-01-01 10:00:00  Established
  BGP state:          Established
    Neighbor address: fe80::1%eth0
    Neighbor AS:      64501
    Local AS:         64500
    Neighbor ID:      192.0.2.1
    Local capabilities
      ADD-PATH
        RX:
        TX: ipv4 ipv6
    Neighbor capabilities
      ADD-PATH
        RX: ipv6
        TX: ipv4
    Session:          external AS4
  Channel ipv4
    Table:          master4
    Neighbor GR:    Regular
  Channel ipv6
    Table:          master6

range      BGP        ---        start  10:00:00.000  Passive
  BGP state:          Passive
    Neighbor range:   10.9.0.0/24
    Neighbor AS:      64500
    Local AS:         64500
  Channel ipv4
    Table:          master4
"""
ROUTES = """\
Table master4:
203.0.113.0/24       unicast [up1 2026-01-01 10:00:00] * (100) [AS64510?]
\tvia 192.0.2.1 on eth0
\tType: BGP univ
\tBGP.origin: Incomplete
\tBGP.as_path: 64501 {64509 64510}
\tBGP.next_hop: 2001:db8::1 fe80::1
\tBGP.local_pref: 90
\tBGP.atomic_aggr:
\tBGP.community: (64501,1) (64501,2)
\t\t(64501,3)
\tBGP.large_community: (64501, 1, 1)
\t\t(64501, 1, 2)
\tBGP.ff [t]: 00 01
                     unreachable [up1 10:00:00.000 from 192.0.2.1] (100-/-) [i]
\tType: BGP univ
\tBGP.origin: IGP
\tBGP.as_path: (65001 65002)
\tBGP.next_hop: 10.0.0.9
\tBGP.med: 5
\tBGP.local_pref: 100
"""
OSPF = """\
admin@r1:~$ birdc show ospf state all
BIRD 2.0.12 ready.

area 0.0.0.1

\trouter 10.0.0.1
\t\tdistance 0
\t\tvlink 10.0.0.2 metric 3
\t\trouter 10.0.0.2 metric 7
\t\trouter 10.0.0.2 metric 8
\t\tnetwork 10.1.0.0/24 metric 10
\t\tstubnet 10.0.0.1/32 metric 0
\t\tstubnet 10.2.0.0/30 metric 7
\t\texternal 0.0.0.0/0 metric2 10000 via 10.2.0.1

\trouter 10.0.0.2
\t\tdistance 7
\t\tnetwork 10.1.0.0/24 metric 20

\trouter 10.0.0.3
\t\tunreachable

\tnetwork 10.1.0.0/24
\t\tdr 10.0.0.2
\t\tdistance 10
\t\trouter 10.0.0.2
\t\trouter 10.0.0.1

other ASBRs

\trouter 10.0.0.9
\t\texternal 10.9.0.0/16 metric 1
admin@r1:~$
"""


def held(output, listing=PROTOCOLS):
    senders = {
        name: Sender(each.address, each.internal, "ipv4" in each.restarting)
        for name, each in read_protocols(listing).items()
    }
    return read_paths([output.encode()], senders)


def test_paths():
    first, second = held(ROUTES)
    assert first.model_dump(exclude_defaults=True) == {
        "prefix": "203.0.113.0/24",
        "next_hop": "2001:db8::1",
        "neighbor": "fe80::1",
        "external": True,
        "best": True,
        "as_path": "64501 {64509,64510}",
        "local_pref": 90,
        "origin": "incomplete",
        "communities": ("64501:1", "64501:2", "64501:3", "64501:1:1", "64501:1:2"),
        "stale": True,
    }
    assert (second.prefix, second.as_path, second.med) == (first.prefix, "", 5)
    assert (second.valid, second.best, second.external) == (False, False, False)


def test_add_path_counts_only_where_both_ends_offer_it():
    protocols = read_protocols(PROTOCOLS)
    found = [
        (s.family, s.sends_add_path, s.receives_add_path, s.neighbor_offers_add_path)
        for protocol in protocols.values()
        for s in (protocol.session(family, None) for family in protocol.families)
    ]
    assert found == [("ipv4", False, False, True), ("ipv6", True, False, False)]


@pytest.mark.parametrize(
    ("protocols", "routes"),
    [
        (PROTOCOLS.replace("    Session:", "    Novelty:"), ROUTES),
        (PROTOCOLS.partition("    Local AS")[0], ""),
        (PROTOCOLS.replace("up1", "up2"), ROUTES),
        (PROTOCOLS, ROUTES + "<line overflow>\n"),
        (PROTOCOLS, ROUTES.replace("{64509 64510}", "64501...")),
        (PROTOCOLS, ROUTES.replace("Incomplete", "Odd")),
        (PROTOCOLS, ROUTES.rpartition("\tBGP.local_pref")[0]),
        (PROTOCOLS, ROUTES.partition("[AS64510?]")[2]),
    ],
    ids=range(8),
)
def test_odd_output_is_an_error(protocols, routes):
    with pytest.raises(UncheckedError):
        held(routes, protocols)


def test_saved_ospf_output():
    (database,) = PLATFORM.read_link_state(OSPF)
    lan = "lan-10.1.0.0/24"
    assert [(n.id, n.area, n.adjacencies, n.pseudonode, n.loopbacks) for n in database.nodes] == [
        ("10.0.0.1", "1", (("10.0.0.2", 7), ("10.0.0.2", 8), (lan, 10)), False, ("10.0.0.1",)),
        ("10.0.0.2", "1", ((lan, 20),), False, ()),
        (lan, "1", (("10.0.0.2", 0), ("10.0.0.1", 0)), True, ()),
    ]
    assert database.not_understood == ("the virtual link from 10.0.0.1 to 10.0.0.2",)
    assert PLATFORM.read_link_state(OSPF.expandtabs() * 2) == (database, database)
    assert PLATFORM.read_link_state(BY_HAND) == ()
    (cut,) = PLATFORM.read_link_state(OSPF.partition("\n\tnetwork")[0])
    assert cut.missing == (("1", lan),)
    assert [astuple(each) for each in database.nodes[0].prefixes] == [
        ("0.0.0.0/0", 10000, "2", "10.2.0.1"),
        ("10.0.0.1/32", 0, None, None),
        ("10.1.0.0/24", 10, None, None),
        ("10.2.0.0/30", 7, None, None),
    ]


def test_load_time_needs_no_time_zone():
    status = "Current server time is 1970-01-01 05:46:40.5\nLast reconfiguration on {}\n"
    assert load_time(status.format("1970-01-01 05:45:30.250"), now=101) == 30.25
    assert load_time(status.format("05:45"), now=101) is None


READERS = [
    (OSPF, PLATFORM.read_link_state),
    (PROTOCOLS, read_protocols),
    (ROUTES, held),
]


@settings(max_examples=200)
@given(
    st.sampled_from(READERS), st.randoms(use_true_random=False), st.text('{};"x9: .\n', max_size=3)
)
def test_damage_never_ends_in_a_traceback(case, rng, junk):
    text, read = case
    start = rng.randrange(len(text))
    with suppress(UncheckedError):
        read(text[:start] + junk + text[start + rng.choice((0, 1, 3, 10, 40)) :])


def test_lines_of_later_releases():
    """From proto/bgp/bgp.c: TCP-AO, `onlink`, and the counters."""
    later = "    TCP-AO:\n      Good packets:   7\n      Bad packets:    0\n"
    later += (
        "    FSM established transitions: 2\n    Rcvd messages:    9 total / 1 updates / 8 bytes\n"
    )
    text = re.sub(r"(Neighbor address: \S+)", r"\1 onlink", PROTOCOLS)
    text = text.replace("    Session:", f"{later}    Session:")
    assert read_protocols(text) == read_protocols(PROTOCOLS)


@pytest.mark.parametrize(
    ("since", "hours"),
    [
        ("11:00:00.000", 1),
        ("23:00:00", 13),
        ("2026-01-09", 20),
        ("2026-01-01", 204),
        ("2026-01-10 06:00:00", 6),
    ],
)
def test_uptime_is_the_least_that_it_can_be(since, hours):
    protocol = replace(next(iter(read_protocols(PROTOCOLS).values())), since=f"{since} Established")
    protocol.facts["state"], protocol.channels["ipv4"].up = "Established", True
    assert protocol.session("ipv4", datetime(2026, 1, 10, 12)).uptime == hours * 3600


@pytest.mark.parametrize("size", [5000, 8000])
def test_a_table_is_cut_only_between_prefixes(tmp_path, size):
    text = "".join(ROUTES.replace("203.0.113.0", f"10.0.{n}.0") for n in range(30))
    (tmp_path / "table").write_text(text)
    with (tmp_path / "table").open("rb") as file:
        pieces = parsed(file, ROUTE_START, list, size)
    assert b"".join(pieces) == text.encode()
    assert [path for piece in pieces for path in held(piece.decode())] == list(held(text))
    assert len(pieces) > 1
