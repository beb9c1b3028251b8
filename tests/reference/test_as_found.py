"""Networks as operators have them. Each expected value is worked out from the RFCs."""

from dataclasses import replace

import pytest

from orr_automation._model.routes import RouteTable
from orr_automation._model.speaker import Behaviour
from orr_automation._reference.design import design_of
from orr_automation._reference.network import Network
from orr_automation._reference.originations import unmet, with_originations
from orr_automation._reference.sessions import without_sessions
from orr_automation._reference.stability import Verdict, solve
from tests.support import PREFIX, cluster, intent, route

# Loopbacks: gw1 .1, gw2 .2, pe .3, rr .4. The reflector is near gw1, and pe near gw2.
LINKS = "rr-gw1:10 gw1-gw2:100 gw2-pe:10"
SKIPS = {"always_compare_med": True, "missing_med_skips": True}
ROUTES = [route("gw1", peer="192.0.2.1"), route("gw2", "64502 64510", peer="192.0.2.5")]
UNCHANGED = {"neighbors": [{"next_hop": "unchanged"}]}
ALL = {"all": {"clients": ["pe"], "add_path": "all"}}


def design(routers=None, behaviour=None, links=LINKS, **keys):
    keys.setdefault("clusters", {"core": cluster("rr", "gw1 gw2 pe")})
    made = design_of(intent(links, routers, **keys))
    changed = {n: replace(made.speakers[n], behaviour=b) for n, b in (behaviour or {}).items()}
    return made.replacing(changed)


def solved(made, routes=ROUTES, prefix=PREFIX):
    table = with_originations(made, RouteTable.of(routes))
    network = Network(made, "ipv6" if ":" in prefix else "ipv4")
    return solve(network, table.routes(table.index[prefix]))


def at(router, made, routes=ROUTES, prefix=PREFIX):
    outcome = solved(made, routes, prefix).outcome
    return outcome.exits[router], *outcome.next_hops(router)


def ideal(router, made, routes=ROUTES):
    path = Network(made).ideal(router, routes)
    return path and path.gateway


def policy(direction, *terms, to=()):
    rule = {f"{direction}_policy": ["P"], "to": list(to)}
    return {"policies": {"P": {"terms": list(terms)}}, "neighbors": [rule]}


def uplinks(first, second):
    listed = [{"at": "gw1", "prefix": "192.0.2.0/30"}, {"at": "gw2", "prefix": "192.0.2.4/30"}]
    return {"prefixes": [a | b for a, b in zip(listed, (first, second), strict=True) if b]}


def test_a_gateway_shows_its_peer_and_the_others_its_loopback():
    assert at("gw1", design()) == ("gw1", "192.0.2.1")
    assert at("pe", design()) == ("gw1", "10.0.0.1")


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({"metric": 100}, {"metric": 1}, ("gw1", "192.0.2.1")),  # 110 against 111
        ({"metric": 102}, {"metric": 1}, ("gw2", "192.0.2.5")),
        ({"metric": 1, "external": 1}, {"metric": 102, "external": 2}, ("gw1", "192.0.2.1")),
        ({"metric": 20, "external": 2}, {"metric": 19, "external": 2}, ("gw2", "192.0.2.5")),
        (None, {"metric": 1}, ("gw2", "192.0.2.5")),
    ],
)
def test_unchanged_next_hops_resolve_through_the_igp(first, second, expected):
    made = design({"gw1": UNCHANGED, "gw2": UNCHANGED}, igp=uplinks(first, second))
    assert at("pe", made) == expected


def test_a_platform_may_know_no_distance_behind_a_type_2_route():
    igp = uplinks({"metric": 1, "external": 2}, {"metric": 1})
    blind = {"rr": Behaviour(external_2_distance=False)}
    assert at("pe", design({"gw1": UNCHANGED, "gw2": UNCHANGED}, igp=igp))[0] == "gw1"
    assert at("pe", design({"gw1": UNCHANGED, "gw2": UNCHANGED}, blind, igp=igp))[0] == "gw2"


def test_the_longest_match_beats_a_cheaper_route():
    listed = [
        {"at": "rr", "prefix": "192.0.2.0/24"},
        {"at": "gw1", "prefix": "192.0.2.0/30", "metric": 5},
    ]
    made = design({"gw1": UNCHANGED, "gw2": UNCHANGED}, igp={"prefixes": listed})
    assert at("pe", made) == ("gw2", "192.0.2.5")


def test_a_prefix_in_another_area_costs_its_way_and_its_metric():
    listed = [{"at": "gw2", "prefix": "192.0.2.4/30", "metric": 7, "area": 1}]
    network = Network(design(links="rr-gw1:10 gw1-gw2:100@1 gw2-pe:10@1", igp={"prefixes": listed}))
    assert network.hop_cost("rr", "192.0.2.5") == 117


def test_a_reflector_rewrites_only_with_always_self():
    assert at("pe", design({"rr": {"neighbors": [{"next_hop": "self"}]}})) == ("gw1", "10.0.0.1")
    made = design({"rr": {"neighbors": [{"next_hop": "always-self"}]}})
    assert at("pe", made) == ("gw1", "10.0.0.4")
    assert ideal("pe", made) == "gw2"


def test_routers_outside_the_igp_peer_on_link_addresses():
    routers = {
        "gw1": {"addresses": ["10.1.0.0/31", "2001:db8:1::/127"]},
        "edge": {"addresses": ["10.1.0.1/31", "2001:db8:1::1/127"]},
    }
    link = {"a": "gw1", "b": "edge", "a_address": "10.1.0.0", "b_address": "10.1.0.1"}
    made = design(routers, sessions=[link], families=["ipv4", "ipv6"])
    assert at("edge", made) == ("gw1", "10.1.0.0")
    assert ideal("edge", made) == "gw1"
    six = "2001:db8:ff::/48"
    assert at("edge", made, [route("gw1", prefix=six)], six) == ("gw1", "2001:db8:1::")


def test_a_labelled_session_carries_the_table_with_its_own_view():
    near = {"clients": ["pe"], "select": {"by": "client"}, "families": ["ipv4"]}
    made = design(families=["ipv4", "ipv6-labeled"], groups={"near": near})
    six = "2001:db8:ff::/48"
    assert at("pe", made) == ("gw2", "10.0.0.2")
    assert at("pe", made, [r._replace(prefix=six) for r in ROUTES], six) == ("gw1", "10.0.0.1")


def test_a_session_that_is_down_hides_its_paths_but_not_the_ideal():
    made = without_sessions(design(), [("rr", "gw1")])
    assert at("pe", made)[0] == "gw2"
    assert solved(made, ROUTES[:1]).outcome.exits["pe"] is None
    assert ideal("pe", made, ROUTES[:1]) == "gw1"


def test_an_originated_route_is_joined_once():
    made = design({"pe": {"originates": [{"prefix": PREFIX, "local_pref": 50}]}})
    table = with_originations(made, RouteTable.of([*ROUTES, route("pe", "", source="network")]))
    again = with_originations(made, table)
    assert sorted((r.at, r.local_pref) for r in again.routes(0)) == [
        ("gw1", 100),
        ("gw2", 100),
        ("pe", 50),
    ]
    assert at("pe", made, []) == ("pe", "0.0.0.0")
    assert at("gw1", made, []) == ("pe", "10.0.0.3")
    assert at("pe", made)[0] == "gw1"
    heavy = design(
        {"pe": {"originates": [{"prefix": PREFIX, "local_pref": 50}]}},
        {"pe": Behaviour(local_weight=32768)},
    )
    assert at("pe", heavy)[0] == "pe"


@pytest.mark.parametrize(
    ("prefix", "source", "there"),
    [
        ("10.0.0.3/32", "network", True),
        ("198.51.100.0/24", "network", False),
        ("203.0.0.0/16", "aggregate", True),
        ("203.1.0.0/16", "aggregate", False),
    ],
)
def test_a_conditional_route_needs_a_route(prefix, source, there):
    own = {"prefix": prefix, "source": source, "conditional": True}
    made, table = design({"pe": {"originates": [own]}}), RouteTable.of(ROUTES)
    assert (prefix in with_originations(made, table).index) is there
    assert bool(list(unmet(made, table))) is not there


@pytest.mark.parametrize(("then", "expected"), [("accept", "pe"), ("next-term", None)])
def test_a_static_route_is_sent_only_if_accepted_outright(then, expected):
    own = {"originates": [{"prefix": PREFIX, "source": "static", "in_bgp": False}]}
    made = design(
        {"pe": own | policy("export", {"match": {"protocols": ["static"]}, "then": then})}
    )
    assert at("gw1", made, [])[0] == expected
    assert ideal("gw1", made, with_originations(made, RouteTable.of([])).routes(0)) == expected


def test_default_originate_sends_what_the_router_does_not_have():
    made = design({"gw2": {"neighbors": [{"default_originate": True}]}})
    outcome = solved(made, [], "0.0.0.0/0").outcome
    assert outcome.exits == {"gw1": "gw2", "gw2": None, "pe": "gw2", "rr": "gw2"}
    assert outcome.next_hops("pe") == ("10.0.0.2",)


@pytest.mark.parametrize(
    ("rule", "paths"), [({}, 1), ({"best_external": True}, 2), ({"add_path": "all"}, 2)]
)
def test_a_gateway_can_send_a_path_that_it_does_not_use(rule, paths):
    routes = [ROUTES[0]._replace(local_pref=200), ROUTES[1]]
    outcome = solved(design({"gw2": {"neighbors": [rule]}}), routes).outcome
    assert (outcome.exits["gw2"], len(outcome.held["rr"])) == ("gw1", paths)


def test_diverse_path_sends_the_second_best():
    made = design({"rr": {"neighbors": [{"to": ["pe"], "diverse_path": True}]}})
    assert at("pe", made)[0] == "gw2"


def test_client_to_client_reflection_can_be_off():
    assert at("pe", design({"rr": {"client_to_client": False}})) == (None,)


def test_a_path_carries_the_cluster_ids_of_both_its_sides():
    made = design({"rr": {"neighbors": [{"to": ["pe"], "cluster_id": "0.0.0.7"}]}})
    assert solved(made).outcome.best["pe"].cluster_list == ("0.0.0.7", "10.0.0.4")


@pytest.mark.parametrize(
    ("settings", "first", "second", "expected"),
    [
        ({}, {"med": 9}, {"med": 5}, "gw1"),
        ({"decision": {"always_compare_med": True}}, {"med": 9}, {"med": 5}, "gw2"),
        ({"decision": {"always_compare_med": True}}, {}, {"med": 5}, "gw1"),
        (
            {"decision": {"always_compare_med": True, "missing_med_worst": True}},
            {},
            {"med": 5},
            "gw2",
        ),
        ({"decision": {"always_compare_med": True}}, {"med": 5}, {}, "gw2"),
        ({"decision": SKIPS}, {"med": 5}, {}, "gw1"),
        ({"decision": SKIPS}, {"med": 9}, {"med": 5}, "gw2"),
        ({}, {"as_path": "64501 9 64510"}, {}, "gw2"),
        ({"neighbors": [{"to": ["gw2"], "weight": 1}]}, {}, {"local_pref": 99}, "gw2"),
        ({"neighbors": [{"aigp": True}]}, {"aigp": 101}, {"aigp": 0}, "gw2"),  # 111 against 110
        ({"neighbors": [{"aigp": True}]}, {"aigp": 99}, {"aigp": 0}, "gw1"),
        ({"neighbors": [{"aigp": True}]}, {}, {"aigp": 500}, "gw2"),
        ({}, {}, {"aigp": 500}, "gw1"),
        ({"decision": {"ignore": ["as-path"]}}, {"as_path": "64501 9 64510"}, {}, "gw1"),
    ],
)
def test_the_decision_follows_its_switches(settings, first, second, expected):
    gateway = {"prefer_external": True, "neighbors": [{"aigp": True}]}
    routes = [ROUTES[0]._replace(**first), ROUTES[1]._replace(**second)]
    assert at("rr", design({"rr": settings, "gw1": gateway, "gw2": gateway}), routes)[0] == expected


def test_med_by_arrival_gives_every_outcome_of_the_cycle():
    """a beats b on distance, b beats c on distance, and c beats a on MED."""
    gateways = {name: {"prefer_external": True} for name in "abc"}
    routes = [route("a", "1 9", med=9), route("b", "2 9"), route("c", "1 9", med=5)]

    def exits(deterministic):
        made = design(
            gateways | {"rr": {"decision": {"deterministic_med": deterministic}}},
            links="rr-a:1 rr-b:2 rr-c:3",
            clusters={"core": cluster("rr", "a b c")},
        )
        return {outcome.exits["rr"] for outcome in solved(made, routes).outcomes}

    assert (exits(True), exits(False)) == ({"b"}, {"a", "b", "c"})


def test_the_oldest_external_path_matters_only_where_it_moves_an_exit():
    made = design({"gw1": {"decision": {"oldest_external": True}}})
    both = [*ROUTES, route("gw1", "64502 64510", peer="192.0.2.9")]
    assert at("gw1", made, both) == ("gw1", "192.0.2.1", "192.0.2.9")
    both[1] = both[1]._replace(med=5)
    assert solved(made, both).verdict == Verdict.MULTIPLE


@pytest.mark.parametrize(
    ("setting", "second", "behaviour", "hops"),
    [
        ({"ibgp": 2}, "64501 64510", Behaviour(), 2),
        ({"ibgp": 1}, "64501 64510", Behaviour(), 1),
        ({"ibgp": 2}, "64502 64510", Behaviour(), 1),
        ({"ibgp": 2, "relax": True}, "64502 64510", Behaviour(), 2),
        ({"ibgp": 2}, "64501 64511", Behaviour(), 2),
        ({"ibgp": 2}, "64501 64511", Behaviour(multipath_same_as_path=True), 1),
    ],
)
def test_multipath(setting, second, behaviour, hops):
    pe = {"multipath": {"ipv4": setting}}
    made = design({"pe": pe}, {"pe": behaviour}, LINKS + " pe-gw1:10", groups=ALL)
    found = at("pe", made, [ROUTES[0], ROUTES[1]._replace(as_path=second)])
    assert found == ("gw1", "10.0.0.1", "10.0.0.2")[: 1 + hops]


def test_a_tag_set_on_export_is_preferred_on_import():
    tag = policy("export", {"set": {"add_communities": ["64500:1"]}})
    prefer = policy("import", {"match": {"communities": ["64500:1"]}, "set": {"local_pref": 200}})
    made = design({"gw1": tag, "pe": prefer}, groups=ALL)
    assert (at("pe", made)[0], ideal("pe", made)) == ("gw1", "gw1")
    mute = {"neighbors": [{"send_communities": False}]}
    assert at("pe", design({"gw1": tag, "pe": prefer, "rr": mute}, groups=ALL))[0] == "gw2"


@pytest.mark.parametrize(("rewrites", "hop"), [(True, "10.0.0.4"), (False, "10.0.0.1")])
def test_a_platform_may_spare_reflected_paths(rewrites, hop):
    rr = policy("export", {"set": {"next_hop": "self"}}) | {"rewrites_reflected": rewrites}
    assert at("pe", design({"rr": rr})) == ("gw1", hop)


def test_a_filtered_path_is_not_ideal_but_the_one_that_it_hides_is():
    made = design({"rr": policy("export", {"match": {"as_path": "^64501_"}, "then": "reject"})})
    assert at("pe", made) == (None,)
    assert (ideal("pe", made), ideal("pe", made, ROUTES[:1])) == ("gw2", None)


def test_no_advertise_keeps_a_route_at_its_gateway():
    routes = [ROUTES[0]._replace(communities=("65535:65282",))]
    assert at("rr", design(), routes) == (None,)
    assert ideal("rr", design(), routes) is None


@pytest.mark.parametrize(("community", "crosses"), [("65535:65281", True), ("65535:65283", False)])
def test_only_no_export_subconfed_stops_at_a_member_as(community, crosses):
    members = {65001: ["rr", "gw1"], 65002: ["gw2", "pe"]}
    confederation = {"members": members, "sessions": [{"a": "gw1", "b": "gw2"}]}
    made = design(clusters={}, confederation=confederation)
    exits = solved(made, [route("gw1", communities=(community,))]).outcome.exits
    assert (exits["rr"], exits["pe"]) == ("gw1", "gw1" if crosses else None)


@pytest.mark.parametrize(("select", "expected"), [("single", None), ("per-member", "c")])
def test_a_members_community_hides_paths_unless_the_filter_runs_first(select, expected):
    members = {name: {"asn": 65001 + i} for i, name in enumerate("abc")}
    server = policy("export", {"match": {"communities": ["0:peer-as"]}, "then": "reject"})
    made = design(
        {"a": {}, "b": {}, "c": {}, "rs": server},
        links="",
        clusters={},
        exchanges={"ix": {"servers": ["rs"], "members": members, "select": select}},
    )
    routes = [route("b", "9", communities=("0:65001",)), route("c", "8 9")]
    assert (at("a", made, routes)[0], ideal("a", made, routes)) == (expected, "c")
