"""Synthetic forwarding tables, upstreams, waivers and BMP feeds of west - pe - mid - rr - east."""

import json
from datetime import date

import pytest
import yaml

import orr_automation as orr
from orr_automation._model.findings import Code, settle
from orr_automation._model.intent import Waiver
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Fib, FibEntry, SessionState
from tests.analysis.test_validation import DESIGN, snapshot
from tests.reference.test_reflection import BOTH, line, root
from tests.support import PREFIX

AT = {name: router.loopback for name, router in DESIGN.routers.items()}


def entry(to=None, prefix=PREFIX, protocol="bgp", **keys):
    return FibEntry(prefix=prefix, protocol=protocol, **{"via": [AT[to]] if to else []} | keys)


def found(design=DESIGN, sessions=None, **fibs):
    taken = snapshot(design)
    for name, state in taken.routers.items():
        given = fibs.get(name, state.fib)
        more = (*state.sessions, *(sessions or {}).get(name, ()))
        fib = Fib(entries=given) if isinstance(given, list) else given
        taken.routers[name] = state.model_copy(update={"fib": fib, "sessions": more})
    result = orr.validate(design, taken)
    return {(each.code, *each.routers) for each in result.findings}, result.status()


def test_a_reflector_may_install_nothing_unless_packets_cross_it():
    off_path = line(root("pe"), {"rr": {"installs": False}})
    assert found(rr=[]) == ({("installs-nothing", "rr")}, 0)
    assert found(off_path, rr=[]) == (set(), 0)
    assert found(off_path, rr=[], mid=[entry("rr")]) == ({("packets-dropped", "mid")}, 1)
    covered = [entry("east", "0.0.0.0/0", "static")]
    assert found(off_path, rr=covered, mid=[entry("rr")]) == (set(), 0)
    tunnel = entry("rr", action="tunnel", next_hops=[AT["east"]])
    assert found(off_path, rr=[], mid=[tunnel]) == (set(), 0)


def test_a_next_hop_that_the_router_leaves_unresolved_is_resolved_in_its_table():
    hop_by_hop = line(root("pe"), forwarding="hop-by-hop")
    to_east, host = entry(next_hops=[AT["east"]]), f"{AT['east']}/32"
    fibs = {
        "mid": [to_east, entry("rr", host, "igp")],
        "rr": [to_east, entry("mid", host, "static")],
    }
    assert found(hop_by_hop, **fibs) == ({("packets-loop", "mid", "rr")}, 1)
    assert found(**fibs) == (set(), 0)
    dropping = [to_east, entry(prefix="10.0.0.0/8", protocol="static", action="drop")]
    assert found(mid=dropping) == ({("route-discarded", "mid")}, 1)


def test_a_link_local_next_hop_is_known_by_its_link():
    mid = [
        entry(via=["fe80::1%eth0"]),
        entry(prefix="10.9.0.0/16", protocol="igp", via=[f"{AT['rr']}%eth0"]),
    ]
    assert found(mid=mid, rr=[entry("mid")])[0] == {("packets-loop", "mid", "rr")}


def test_a_table_map_that_changes_the_next_hop():
    assert found(pe=[entry(next_hops=[AT["east"]])]) == ({("route-overridden", "pe")}, 0)


def test_a_forwarding_table_that_is_not_known_is_said_so():
    assert found(pe=Fib(unknown="permission denied")) == ({("fib-unknown", "pe")}, 3)
    assert found(pe=None) == ({("fib-not-collected", "pe")}, 0)


@pytest.mark.parametrize(
    ("east", "west", "down", "status"),
    [
        ((True, 1), (True, 1), [], 0),
        ((True, 0), (True, None), ["east"], 0),
        ((False, 0), (True, 0), ["east", "west"], 1),
    ],
)
def test_upstreams(east, west, down, status):
    peer = {"address": "192.0.2.1", "asn": 64501}
    design = line(root("pe"), {name: {"peers": [peer]} for name in ("east", "west")})
    states = {"east": east, "west": west}
    sessions = {
        n: [SessionState(**peer, established=up, accepted=count)]
        for n, (up, count) in states.items()
    }
    wanted = {("upstream-down", name) for name in down} | (
        {("no-upstream", *down)} if status else set()
    )
    assert found(design, sessions) == (wanted, status)


MANY = [f"10.0.{n}.0/24" for n in range(30)]


@pytest.mark.parametrize(
    ("waivers", "waived", "note"),
    [
        ([{"prefixes": MANY}], True, None),
        ([{"prefixes": MANY[:20]}, {"prefixes": MANY[20:]}], True, None),
        ([{"prefixes": MANY[:29]}], False, "only some"),
        ([{"prefixes": [PREFIX]}], False, None),
        ([{"expires": date(2999, 1, 1)}], True, None),
        ([{"expires": date(2020, 1, 1)}], False, "expired on 2020-01-01"),
    ],
)
def test_waivers_by_prefix_and_date(waivers, waived, note):
    finding = Code("odd", "error", "", "")("it is odd", ["pe"], MANY)
    (settled,) = settle([finding], [Waiver(code="odd", reason="why", **each) for each in waivers])
    assert (settled.severity == "info") == waived
    assert [note in line for line in settled.details] == [True] * bool(note)


def test_a_waiver_that_hides_the_loss_of_all_routes_says_so():
    codes = ("wrong-exit", "not-installed", "waiver-hides-outage")
    design = line(root("pe"), waivers=[{"code": code, "reason": "known"} for code in codes])
    for changed, loud in (({"pe": ""}, True), ({"pe": "*east@rr"}, False)):
        result = orr.validate(design, snapshot(design, **changed))
        assert (result.status(), result.status("warning")) == (0, loud)
        assert ("pe: ALL ROUTES ARE LOST" in orr.format_result(result)) == loud
    assert ("waiver-hides-outage", "pe") in found(design, pe=[])[0]


def feed(folder, loc=(), out=()):
    """As pmacct logs rr's Loc-RIB and Adj-RIBs-Out: routers with the next hop that they show."""
    common = {"event_type": "log", "log_type": "update", "bmp_msg_type": "route_monitor"}
    common |= {"afi": 1, "safi": 1, "ip_prefix": PREFIX, "as_path": "64501 64510", "origin": "i"}
    own = [{"bmp_router": AT[name], "peer_ip": "0.0.0.0", "is_loc": 1} for name in dict(loc)]
    sent = [
        {"bmp_router": AT["rr"], "peer_ip": AT[n], "is_out": 1, "is_post": 1} for n in dict(out)
    ]
    hops = [AT.get(hop, hop) for hop in (*dict(loc).values(), *dict(out).values())]
    lines = (
        common | each | {"bgp_nexthop": hop} for each, hop in zip(own + sent, hops, strict=True)
    )
    (file := folder / "bmp.json").write_text("".join(f"{json.dumps(each)}\n" for each in lines))
    result = orr.validate(DESIGN, file, routes=RouteTable.of(BOTH))
    return result.status(), {each.code: each.message for each in result.findings}


def test_a_bmp_feed_is_judged_as_far_as_it_goes(tmp_path):
    out = {"pe": "west", "mid": "east", "west": "east"}
    status, said = feed(tmp_path, {"east": "192.0.2.1", "rr": "east"}, out)
    assert (status, list(said)) == (0, ["feed-partial"])
    status, said = feed(tmp_path, {"east": "192.0.2.1"}, out | {"pe": "east"})
    assert (status, said["wrong-exit"]) == (
        1,
        f"rr toward pe {PREFIX}: expected west, observed east",
    )
    status, said = feed(tmp_path, {"east": "west", "rr": "east"}, out)
    assert (status, said["wrong-exit"]) == (1, f"east {PREFIX}: expected east, observed west")
    status, said = feed(tmp_path, {"rr": "east"})
    assert (status, said["not-in-feed"]) == (
        3,
        "east, mid, pe and west: ipv4 routes were not judged",
    )


def test_a_waiver_in_a_file_covers_more_prefixes_than_a_finding_lists(tmp_path):
    data = line({}).model_dump(mode="json", exclude_defaults=True)
    table = RouteTable.of(route._replace(prefix=prefix) for route in BOTH for prefix in MANY)
    for prefixes, expires, status in ((MANY, 2999, 0), (MANY[:-1], 2999, 1), (MANY, 2020, 1)):
        waiver = {"code": "suboptimal-exit", "reason": "why", "prefixes": prefixes}
        text = yaml.safe_dump(data | {"waivers": [waiver | {"expires": date(expires, 5, 31)}]})
        (file := tmp_path / "intent.yaml").write_text(text)
        findings = orr.check(orr.load_intent(file), table).findings
        assert {not each.waived for each in findings if each.code == waiver["code"]} == {
            bool(status)
        }
