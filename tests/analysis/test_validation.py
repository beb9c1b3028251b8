"""Synthetic snapshots of the line network: rr serves pe from pe's own position."""

from datetime import UTC, datetime

import pytest

from orr_automation._analysis.validation import validate
from orr_automation._model.observed import external_routes
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import (
    Fib,
    FibEntry,
    HeldPath,
    RouterState,
    SessionState,
    Snapshot,
)
from orr_automation._reference.design import design_of
from tests.reference import designs
from tests.reference.test_reflection import BOTH, line, root
from tests.standins import fib
from tests.support import PREFIX, cluster, intent, route

DESIGN = line(root("pe"))
RR = DESIGN.routers["rr"].loopback
TABLES = {
    "east": "*own",
    "west": "*own east@rr",
    "rr": "*east@east west@west",
    "mid": "*east@rr",
    "pe": "*west@rr",
}


def snapshot(design=DESIGN, tables=TABLES, sessions=None, prefixes=None, paths=None, **changed):
    """Tables as "gateway@neighbour", the best with a star; a table of None was not read."""
    address = {name: router.loopback for name, router in design.routers.items()}
    routers = {}
    for name, table in (tables | changed).items():
        if table is None:
            continue
        held = []
        for word in table.split():
            gateway, _, neighbor = word.lstrip("*").partition("@")
            fields = {
                "prefix": PREFIX,
                "next_hop": address.get(gateway, gateway if neighbor else "192.0.2.1"),
                "neighbor": address.get(neighbor, "192.0.2.1"),
                "external": not neighbor or bool(design.exchanges),
                "best": word[0] == "*",
                "as_path": "64501 64510",
                "originator_id": None if design.exchanges else address.get(gateway),
            }
            held.append(HeldPath(**fields | (paths or {}).get((name, gateway), {})))
        ends = [
            SessionState(
                **{"address": n.address, "asn": n.asn, "established": True}
                | (sessions or {}).get((name, n.name), {})
            )
            for n in design_of(design).speakers[name].neighbors
        ]
        state = RouterState(paths=held, sessions=ends)
        routers[name] = state.model_copy(update={"fib": Fib(entries=fib.entries(state, "ipv4"))})
    return Snapshot(taken=datetime(2026, 1, 1, tzinfo=UTC), routers=routers, prefixes=prefixes)


def judged(design=DESIGN, routes=None, **options):
    table = RouteTable.of(routes) if routes else None
    return validate(design_of(design), snapshot(design, **options), table, design.routers)


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_network_as_predicted_passes():
    result = judged()
    assert (result.findings, result.summary["exits"]) == ((), 5)


def test_a_wrong_exit_names_everything():
    result = judged(pe="*east@rr")
    (finding,) = result.findings
    assert (result.status(), finding.routers, finding.prefixes) == (1, ("pe",), (PREFIX,))
    assert finding.message.startswith(
        f"pe {PREFIX}: expected west, observed east, extra cost 8; cause: rr holds the expected "
        "path, but sends the one through east"
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pe": "*east@rr west@rr"}, "should lose within its own table, at distance"),
        (
            {"pe": "*east@rr west@rr", "paths": {("pe", "west"): {"local_pref": 50}}},
            "its path through west has LOCAL_PREF 50, not 100",
        ),
        (
            {"pe": "*east@rr west@rr", "paths": {("pe", "east"): {"igp_cost": 1}}},
            "its IGP cost to east is 1, not 9",
        ),
        ({"paths": {("pe", "west"): {"next_hop": RR}}}, "rr sets the next hop to itself"),
        (
            {"paths": {(name, "west"): {"next_hop": "192.0.2.5"} for name in ("rr", "pe")}},
            "rr passes the next hop on unchanged",
        ),
        (
            {"pe": "*west@rr east@rr", "paths": {("pe", "east"): {"multipath": True}}},
            "rr sends it a path through east that is not predicted",
        ),
        ({"pe": "*west@rr", "paths": {("pe", "west"): {"valid": False}}}, "cannot resolve"),
        (
            {"pe": "*east@rr west@rr", "paths": {("pe", "east"): {"originator_id": "10.9.9.9"}}},
            "comes from 10.9.9.9, which is no BGP router",
        ),
        ({"pe": "*west@rr *east@rr"}, "should lose within its own table"),
        ({"pe": "west@rr"}, "has chosen none"),
        ({"pe": "", "sessions": {("pe", "rr"): {"established": False}}}, "session to rr is down"),
        ({"pe": "*east@rr", "rr": "*east@east"}, "does not reach rr"),
        ({"pe": "*east@rr", "west": "own *east@rr"}, "west prefers another path"),
        ({"pe": "*east@rr", "west": "*east@rr", "routes": BOTH}, "west does not hear"),
    ],
)
def test_causes(options, cause):
    wrong = [f for f in judged(**options).findings if f.code == "wrong-exit" and "pe" in f.routers]
    assert len(wrong) == 1
    assert cause in wrong[0].message


def test_no_cause_is_given_without_evidence():
    (finding,) = judged(pe="").findings
    assert finding.message == f"pe {PREFIX}: expected west, observed no route"


def test_a_router_that_was_not_read_is_never_a_pass():
    result = judged(west=None)
    assert (result.status(), codes(result)) == (3, {"not-collected"})


def test_empty_tables_are_never_a_pass():
    assert judged(tables=dict.fromkeys(TABLES, "")).status() == 3
    assert judged(routes=BOTH, prefixes=("192.0.2.0/24",)).status() == 3
    assert judged(tables=dict.fromkeys(TABLES, ""), routes=BOTH).status() == 1


def test_a_path_that_outlives_its_route_is_stale_and_wrong():
    result = judged(tables=dict.fromkeys(TABLES, ""), pe="*west@rr")
    assert codes(result) == {"stale-path", "wrong-exit"}
    assert codes(judged(paths={("west", "east"): {"stale": True}})) == {"stale-path"}


@pytest.mark.parametrize(
    ("answer", "found"),
    [(True, set()), (False, {"add-path-not-negotiated"}), (None, {"add-path-unknown"})],
)
def test_add_path_is_judged_as_negotiated(answer, found):
    design = line(root("pe") | {"add_path": "all"})
    assert codes(judged(design, sessions={("rr", "pe"): {"sends_add_path": answer}})) == found


def test_more_paths_than_designed():
    assert codes(judged(pe="*west@rr east@rr")) == {"too-many-paths"}


@pytest.mark.parametrize(
    ("r0", "r1", "status"),
    [("b0@b0", "b0@r0", 0), ("b1@r1", "b1@b1", 0), ("b0@b0", "b1@b1", 1)],
)
def test_either_of_two_stable_states_passes(r0, r1, status):
    clusters = {name: cluster(f"r{name}", f"b{name}") for name in "01"}
    design = intent("r0-b0:5 r1-b1:5 r0-b1:1 r1-b0:1 r0-r1:10", clusters=clusters)
    result = judged(design, tables={"b0": "*own", "b1": "*own", "r0": f"*{r0}", "r1": f"*{r1}"})
    assert (result.status(), "multiple-outcomes" in codes(result)) == (status, True)


def test_an_oscillating_prefix_never_validates():
    design = designs.type_1_reflection()
    result = judged(design, designs.TYPE_1_ROUTES, tables=dict.fromkeys(design.routers, "*own"))
    assert (result.status(), "oscillation" in codes(result)) == (1, True)


def test_route_server_error_conditions():
    design = designs.exchange(add_path="all")
    tables = {"rs": "*as3@as3", "as3": "*own"} | dict.fromkeys(("as1", "as2", "as4"), "*as3@rs")
    sessions = {("rs", name): {"sends_add_path": True} for name in tables}
    assert judged(design, tables=tables, sessions=sessions).findings == ()
    sessions["rs", "as3"]["neighbor_offers_add_path"] = True
    result = judged(design, tables=tables, sessions=sessions, as1="*as3@rs as3@rs")
    assert {f.code: f.routers for f in result.findings} == {
        "equal-next-hops": ("as1", "rs"),
        "member-sends-add-path": ("as3", "rs"),
    }


def test_routes_of_a_member_that_is_not_read_come_from_the_server():
    design = designs.exchange()
    seen = snapshot(design, {"rs": "*as3@as3"}, paths={("rs", "as3"): {"as_path": "65003 64510"}})
    assert external_routes(seen, design) == [route("as3", "64510")]


def test_as_predicted_but_against_an_expectation():
    design = line(root("pe"), expect=[{"group": "edge", "gateways": ["east"]}])
    result = judged(design)
    assert (result.status(), codes(result)) == (1, {"expectation"})


def test_a_chosen_prefix_that_is_nowhere_is_never_a_pass():
    other = "192.0.2.0/24"
    assert judged(prefixes=(PREFIX,)).status() == 0
    (finding,) = judged(prefixes=(PREFIX, other)).findings
    assert (finding.code, finding.prefixes) == ("nothing-checked", (other,))
    design = line(root("pe"), expect=[{"prefixes": [other], "max_extra_cost": 0}])
    assert judged(design, prefixes=(PREFIX,)).status() == 0
    assert codes(judged(design, prefixes=(PREFIX, other))) == {"expectation"}


def test_an_originated_route_outside_the_sample_is_not_judged():
    own = FibEntry(prefix="100.64.0.0/16", protocol="static", action="drop")
    design = line(root("pe"), {"east": {"originates": [{"prefix": own.prefix}]}})
    seen = snapshot(design, prefixes=(PREFIX,))
    east = seen.routers["east"]
    east = east.model_copy(update={"fib": Fib(entries=[*east.fib.entries, own])})
    seen = seen.model_copy(update={"routers": seen.routers | {"east": east}})
    assert validate(design_of(design), seen, None, design.routers).findings == ()


def test_clients_that_are_not_read_are_warned_of():
    design = line(root("pe"), {"rr": {"platform": "junos"}})
    result = validate(design_of(design), snapshot(design, {"rr": TABLES["rr"]}))
    assert (result.status("warning"), codes(result)) == (1, {"not-managed"})


def test_an_unnumbered_ebgp_neighbour():
    paths = {("east", "own"): {"neighbor": "swp1.100"}}
    assert judged(paths=paths).findings == ()
    assert "wrong-exit" in codes(judged(paths=paths, east="own *west@rr"))
