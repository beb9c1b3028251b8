"""BMP and bgpdump. GoBMP's messages are written here after the structures in its source."""

import base64
import json

import pytest

from orr_automation._api.load import load_routes
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route
from tests.readers.samples import problems, routes_of, write
from tests.support import FIXTURES, gzipped

FEEDS = FIXTURES / "readers" / "feeds"
NETWORK = Intent(
    version=1,
    asn=64500,
    routers={
        "rr1": {"loopback": "10.0.0.1"},
        "gw1": {"loopback": "10.0.0.2", "peers": [{"address": "192.0.2.1", "asn": 64501}]},
        "gw2": {"loopback": "10.0.0.3", "peers": [{"address": "192.0.2.5", "asn": 64502}]},
    },
    igp={"links": [{"a": "rr1", "b": b, "metric": 1} for b in ("gw1", "gw2")]},
    clusters={"core": {"reflectors": ["rr1"], "clients": ["gw1", "gw2"]}},
)
NET = "203.0.113.0/24"
OWN = Route("172.16.0.0/16", "gw1", "", source="network")
WITHDRAWN = Route("198.18.0.0/15", "gw1", "64501")
LIKED = Route("198.51.100.0/24", "gw1", "64501", local_pref=200)
WEST = Route(NET, "gw1", "64501 64510", 50, communities=("64501:10", "64501:1:2"))
EAST = Route(NET, "gw2", "64502 64510", peer="192.0.2.5", communities=("64502:10", "64502:1:2"))
NO_LOCAL_PREF = "gw1 reports no LOCAL_PREF on its eBGP paths, so one that it sets is missed."


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def lines_of(name, router="10.0.0."):
    lines = (FEEDS / name).read_text().splitlines(keepends=True)
    return [line for line in lines if f'"bmp_router": "{router}' in line]


def read(folder, messages, name="", **options):
    text = "".join(m if isinstance(m, str) else f"{json.dumps(m)}\n" for m in messages)
    table = load_routes(f"{name}{write(folder, text)}", NETWORK, **options)
    return set(routes_of(table)), table.omissions


def test_a_reflectors_dump(tmp_path):
    dump = lines_of("pmacct-dump.json", "10.0.0.1")
    assert read(tmp_path, dump) == ({OWN, WITHDRAWN, LIKED, WEST, EAST}, ())
    later = [line for line in dump if "198.18." not in line and "peer_up" not in line]
    assert read(tmp_path, dump + later) == ({OWN, LIKED, WEST, EAST}, ())


def test_a_gateways_feed_from_frr(tmp_path):
    heard = {"peer": "192.0.2.1", "peer_id": "203.0.113.1"}
    routes = {r._replace(local_pref=100, **heard) for r in (WITHDRAWN, LIKED, WEST)}
    assert read(tmp_path, lines_of("pmacct-dump.json", "10.0.0.2")) == (routes, (NO_LOCAL_PREF,))
    both = read(tmp_path, lines_of("pmacct-dump.json"))
    assert both == ({OWN, WITHDRAWN, LIKED, WEST, EAST}, (NO_LOCAL_PREF,))


def test_a_feed_from_before_policy(tmp_path):
    early = [m for m in lines_of("pmacct-dump.json", "10.0.0.2") if '"is_post": 1' not in m]
    routes, notes = read(tmp_path, early)
    assert "10.66.0.0/16" in {route.prefix for route in routes}
    assert notes == ("gw1 reports the paths of 192.0.2.1 only before its import policy.",)


def test_a_log_with_a_withdrawal_and_a_session_that_ends(tmp_path):
    assert read(tmp_path, lines_of("pmacct-log.json", "10.0.0.1")) == ({OWN, LIKED, WEST}, ())


def test_gaps_in_a_log_are_told(tmp_path):
    log = lines_of("pmacct-log-with-a-gap.json", "10.0.0.1")
    assert read(tmp_path, log)[1] == ("rr1 reports no path from gw2, though the session is up.",)
    [note] = read(tmp_path, log[-2:])[1]
    assert note.startswith("The log starts after rr1's session with 10.0.0.2 came up")


@pytest.mark.parametrize("lost", [1, 0], ids=["a line", "half a line"])
def test_a_dump_that_breaks_off(tmp_path, lost):
    dump = lines_of("pmacct-dump.json", "10.0.0.1")
    cut = [*dump[:-1], "" if lost else dump[-1][:30]]
    assert "--allow-truncated" in problems(read, tmp_path, cut)[0].hint
    routes, [note] = read(tmp_path, cut, allow_truncated=True)
    assert (len(routes), "breaks off" in note) == (5, True)


def pmacct(**fields):
    path = {"afi": 1, "safi": 1, "ip_prefix": NET, "as_path": ["1", "{2,3}"], "origin": "u"}
    sender = {"bmp_router": "172.31.0.9", "peer_ip": "10.0.0.2", "bgp_nexthop": "::ffff:10.0.0.2"}
    return {"event_type": "dump", "med": None} | sender | path | fields


PLAIN = Route(NET, "gw1", "1 {2,3}", origin="incomplete")


def test_vpn_routes_and_a_vrfs_own(tmp_path):
    vpn = pmacct(safi=128, rd="1:10.0.0.2:7", rd_origin="bgp", ecomms=["RT:64500:1", "SoO:1:1"])
    routes, notes = read(tmp_path, [vpn, pmacct(rd="0:64500:9", rd_origin="bmp")])
    assert routes == {PLAIN._replace(rd="10.0.0.2:7", route_targets=("64500:1",))}
    assert notes == ("Left out: 1 message of a VRF's own sessions or table.",)


@pytest.mark.parametrize(
    "side",
    [{"is_loc": 1, "peer_ip": "0.0.0.0"}, {"is_out": 1, "is_post": 1, "peer_ip": "10.0.0.3"}],
)
def test_what_a_router_chose_or_sent_counts_only_without_what_it_heard(tmp_path, side):
    routes, [note] = read(tmp_path, [pmacct(**side)], "rr1=")
    assert (routes, "only the paths that it chose or sent" in note) == ({PLAIN}, True)
    assert read(tmp_path, [pmacct(**side, med=5), pmacct()]) == ({PLAIN}, ())


def test_a_peer_whose_paths_are_all_rejected(tmp_path):
    passed = pmacct(peer_ip="192.0.2.1", bgp_nexthop="192.0.2.1", is_post=1, local_pref=100)
    assert read(tmp_path, [passed, pmacct(peer_ip="192.0.2.9")], "gw1=") == (
        {PLAIN._replace(peer="192.0.2.1")},
        ("Left out: the paths of 192.0.2.9, as 172.31.0.9 reports none after policy.",),
    )


def test_a_router_is_known_by_its_host_name(tmp_path):
    path = pmacct(peer_ip="198.51.100.9", bgp_nexthop="198.51.100.9", is_post=1, local_pref=100)
    assert "no path could be placed" in problems(read, tmp_path, [path], "gw2=")[0].message
    path["peer_asn"] = 64509
    assert "ROUTER=FILE" in problems(read, tmp_path, [path])[0].hint
    init = {"event_type": "dump", "bmp_router": "172.31.0.9", "bmp_init_info_sysname": "GW2.net"}
    assert read(tmp_path, [init, path])[0] == {PLAIN._replace(at="gw2", peer="198.51.100.9")}


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"med": -1}, "'-1' is not a whole"),
        ({"ip_prefix": "x"}, "not a prefix"),
        ({"comms": 7}, "form"),
    ],
)
def test_bad_messages(tmp_path, fault, words):
    [problem] = problems(read, tmp_path, [pmacct(), pmacct(**fault)])
    assert (problem.line, words in problem.message) == (2, True)


WRAPPERS = {
    "file": lambda kind, message: {"msg_type": kind, "msg_hash": "0", "msg_data": message},
    "bare": lambda kind, message: message,
    "old": lambda kind, message: {
        "type": kind,
        "key": "",
        "value": base64.b64encode(json.dumps(message).encode()).decode(),
    },
}


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_gobmp(tmp_path, wrap):
    def message(kind, action="add", **fields):
        return wrap(kind, {"action": action, "router_ip": "10.0.0.1", "peer_type": 0} | fields)

    def path(kind, peer="10.0.0.2", more=None, **fields):
        attributes = {"origin": "igp", "as_path": [1, 2], "local_pref": 100} | (more or {})
        sender = {"peer_ip": peer, "peer_asn": 64500, "nexthop": peer, "base_attrs": attributes}
        return message(kind, **sender | fields)

    net = {"prefix": "203.0.113.0", "prefix_len": 24}
    vpn = {"vpn_rd": "64500:1", "more": {"ext_community_list": ["rt=64500:2", "ro=1:1"]}}
    rich = {
        "as_path_segments": [{"type": 2, "asns": [1]}, {"type": 1, "asns": [2, 3]}],
        "community_list": ["1:1"],
        "large_community_list": ["1:2:3"],
        "aigp": {"tlvs": [{"type": 1, "length": 11, "value": 9}]},
        "originator_id": "10.0.0.3",
    }
    routes, notes = read(
        tmp_path,
        [
            *(message(10, remote_ip=peer) for peer in ("10.0.0.2", "10.0.0.3")),
            path(74, prefix="0.0.0.0", more=rich),
            *(path(74, **net, path_id=n, more={"med": n}) for n in (1, 2)),
            path(74, **net, path_id=1, action="del"),
            path(74, "10.0.0.3", **net),
            message(10, "down", remote_ip="10.0.0.3"),
            path(114, **net, **vpn),
            path(14, route_type=5, ip_address="203.0.113.0", ip_len=24, **vpn),
            path(14, route_type=2, mac="02:00:00:00:00:01"),
        ],
    )
    red = Route(NET, "gw1", "1 2", rd="64500:1", route_targets=("64500:2",))
    assert routes == {
        Route("0.0.0.0/0", "gw2", "1 {2,3}", communities=("1:1", "1:2:3"), aigp=9),
        Route(NET, "gw1", "1 2", 2),
        red,
        red._replace(evpn=True),
    }
    assert notes == ("Left out: 1 message of families whose routes orr does not compute.",)


@pytest.mark.parametrize("kind", ["mrt", "bgpdump"])
def test_a_reflectors_table_from_frr(kind):
    def marked(route):
        return route._replace(communities=("64500:99", *route.communities))

    table = load_routes(FEEDS / f"rr1.{kind}", NETWORK)
    assert set(routes_of(table)) == {*map(marked, (OWN, WITHDRAWN, LIKED, WEST)), EAST}
    assert table.omissions == ()


def test_a_gateways_table_by_bgpdump(tmp_path):
    text = (FEEDS / "gw1.bgpdump").read_text()
    table = load_routes(f"gw1={write(tmp_path, gzipped(text.encode()))}", NETWORK)
    standard = WEST._replace(communities=("64501:10",))
    heard = (route._replace(peer="192.0.2.1") for route in (WITHDRAWN, LIKED, standard))
    assert routes_of(table) == [OWN, *heard]
    assert "breaks off" in problems(read, tmp_path, [text[:-9]])[0].message
    assert problems(read, tmp_path, [text.replace("|IGP|", "|", 1)])[0].line == 1


def test_bgpdump_with_add_path_and_updates(tmp_path):
    tail = "203.0.113.0/24|7|1 2|IGP|10.0.0.2|0|0|no-export|NAG||\n"
    lines = [f"{kind}|1|B|10.0.0.2|64500|{tail}" for kind in ("TABLE_DUMP2_AP", "BGP4MP_AP")]
    assert read(tmp_path, lines) == (
        {Route(NET, "gw1", "1 2", local_pref=0, communities=("65535:65281",))},
        ("Left out: 1 line of updates, not of a table.",),
    )
