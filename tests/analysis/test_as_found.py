"""The commands on networks with next hops, policy and statements that are not modelled."""

import json

import pytest
import yaml

import orr_automation as orr_api
from orr_automation import InputError, RouteTable
from tests.reference.test_as_found import ALL, LINKS, ROUTES, UNCHANGED, policy, uplinks
from tests.support import PREFIX, cluster, intent, intent_data, orr, route

OTHER = "198.51.100.0/24"
TABLE = RouteTable.of(ROUTES)


def network(routers=None, links=LINKS, build=intent, **keys):
    keys.setdefault("clusters", {"core": cluster("rr", "gw1 gw2 pe")})
    return build(links, routers, **keys)


def found(result, code):
    return [each for each in result.findings if each.code == code]


def rows(design, table=TABLE, **filters):
    return {(row.router, row.prefix): row for row in orr_api.exits(design, table, **filters)}


def test_rows_gain_next_hops_and_still_unpack_into_six():
    own = {"originates": [{"prefix": OTHER}], "multipath": {"ipv4": {"ibgp": 2, "relax": True}}}
    listed = rows(network({"pe": own}, LINKS + " pe-gw1:10", groups=ALL))
    router, prefix, taken, cost, ideal, least = listed["rr", PREFIX]
    assert (router, prefix, taken, cost, ideal, least) == ("rr", PREFIX, "gw1", 10, "gw1", 10)
    assert {key: row.next_hops for key, row in listed.items() if key[0] in ("gw1", "pe")} == {
        ("gw1", PREFIX): ("192.0.2.1",),
        ("pe", PREFIX): ("10.0.0.1", "10.0.0.2"),
        ("gw1", OTHER): ("10.0.0.3",),
        ("pe", OTHER): ("0.0.0.0",),
    }


def test_prefixes_that_behave_alike_keep_their_own_next_hops():
    table = RouteTable.of([ROUTES[0], route("gw1", prefix=OTHER, peer="192.0.2.2")])
    listed = rows(network({"gw1": UNCHANGED}, igp=uplinks({"metric": 5}, None)), table)
    assert [(listed["rr", p].next_hops, listed["rr", p].cost) for p in (PREFIX, OTHER)] == [
        (("192.0.2.1",), 15),
        (("192.0.2.2",), 15),
    ]


def test_a_next_hop_outside_the_igp_is_a_finding_of_its_own():
    design = network({"gw1": UNCHANGED, "gw2": UNCHANGED}, igp=uplinks(None, {"metric": 1}))
    result = orr_api.check(design, TABLE)
    (finding,) = found(result, "next-hop-unreachable")
    assert (finding.routers, finding.prefixes, result.status()) == (("rr",), (PREFIX,), 1)
    assert "192.0.2.1" in finding.message
    (stopped,) = orr_api.explain(design, TABLE, router="pe", prefix=PREFIX).stopped[:1]
    assert (stopped.sender, stopped.reason) == ("gw1", "rr has no route to the next hop 192.0.2.1")


@pytest.mark.parametrize(
    ("routes", "igp"),
    [([route("gw1")], uplinks({"metric": 1}, None)), (ROUTES[:1], {})],
    ids=["no peer", "no prefixes"],
)
def test_a_next_hop_that_cannot_be_known_withholds_its_prefixes(routes, igp):
    design = network({"gw1": UNCHANGED}, igp=igp)
    table = RouteTable.of([*routes, route("gw2", prefix=OTHER)])
    result = orr_api.check(design, table)
    assert (found(result, "next-hop-unknown")[0].prefixes, result.status()) == ((PREFIX,), 3)
    listed = rows(design, table)
    assert (listed["pe", PREFIX].unchecked, listed["pe", OTHER].unchecked) == (True, False)


def test_a_policy_that_sets_the_next_hop_needs_no_peer():
    gateway = policy("export", {"set": {"next_hop": "self"}})
    gateway["neighbors"][0]["next_hop"] = "unchanged"
    assert orr_api.check(network({"gw1": gateway}), RouteTable.of([route("gw1")])).findings == ()


def test_a_default_from_a_router_without_one():
    design = network({"gw2": {"neighbors": [{"default_originate": True}]}})
    result = orr_api.check(design, RouteTable.of(ROUTES[:1]))
    assert [(each.code, each.routers) for each in result.findings] == [
        ("default-without-route", ("gw2",))
    ]
    heard = RouteTable.of([route("gw2", prefix="0.0.0.0/0")])
    assert orr_api.check(design, heard).findings == ()


def test_a_filtered_route_is_not_lost_but_one_that_it_hides_is():
    design = network({"rr": policy("export", {"match": {"as_path": "^64501_"}, "then": "reject"})})
    assert orr_api.check(design, RouteTable.of(ROUTES[:1])).findings == ()
    assert found(orr_api.check(design, TABLE), "no-route")[0].routers == ("pe",)
    stopped = orr_api.explain(design, TABLE, router="pe", prefix=PREFIX).stopped
    assert [(each.receiver, each.reason) for each in stopped] == [("pe", "rr export: P term 1")]


def test_explain_names_each_term_on_the_way():
    tag = policy("export", {"name": "tag", "set": {"add_communities": ["64500:1"]}})
    prefer = policy("import", {"match": {"communities": ["64500:1"]}, "set": {"local_pref": 200}})
    design = network({"gw1": tag, "pe": prefer}, groups=ALL)
    winner, loser = orr_api.explain(design, TABLE, router="pe", prefix=PREFIX).own.candidates
    assert winner.terms == ("gw1 export: P term tag", "pe import: P term 1")
    assert (winner.local_pref, loser.lost_at, loser.terms) == (200, "LOCAL_PREF", ())


def test_a_members_community_shows_as_path_hiding():
    members = {name: {"asn": 65001 + i} for i, name in enumerate("abc")}
    server = policy("export", {"match": {"communities": ["0:peer-as"]}, "then": "reject"})
    design = intent(
        "",
        {"a": {}, "b": {}, "c": {}, "rs": server},
        exchanges={"ix": {"servers": ["rs"], "members": members}},
    )
    tagged = route("b", "9", communities=("0:65001",))
    both = [tagged, route("c", "8 9")]
    plain = [each._replace(prefix=OTHER, communities=()) for each in both]
    (finding,) = orr_api.check(design, RouteTable.of(both + plain)).findings
    assert (finding.code, finding.routers, finding.prefixes) == ("path-hiding", ("a",), (PREFIX,))
    assert orr_api.check(design, RouteTable.of([tagged])).findings == ()


EVERYONE = {"gw1", "gw2", "pe", "rr"}
SPLIT = RouteTable.of([ROUTES[0], route("gw2", prefix=OTHER)])


@pytest.mark.parametrize(
    ("entry", "on_prefix", "on_other"),
    [
        ({"router": "pe"}, {"pe"}, {"pe"}),
        ({"router": "pe", "originates": True}, EVERYONE, EVERYONE),
        ({"router": "gw1"}, EVERYONE, {"gw1"}),
        ({"router": "rr"}, EVERYONE, EVERYONE),
        ({}, EVERYONE, EVERYONE),
        ({"router": "rr", "toward": ["pe"]}, {"pe"}, {"pe"}),
        ({"router": "rr", "toward": ["gw2"]}, {"gw2"}, EVERYONE),
        ({"router": "pe", "toward": ["rr"]}, set(), set()),
        ({"router": "rr", "prefixes": ["203.0.0.0/16"]}, EVERYONE, set()),
        ({"router": "rr", "families": ["ipv6"]}, set(), set()),
        ({"router": "rr", "waived": "it only logs"}, set(), set()),
    ],
)
def test_what_an_unmodelled_statement_withholds(entry, on_prefix, on_other):
    design = network(unmodelled=[{"text": "bgp oddity"} | entry])
    withheld = {key for key, row in rows(design, SPLIT).items() if row.unchecked}
    assert withheld == {(n, PREFIX) for n in on_prefix} | {(n, OTHER) for n in on_other}
    status = 3 if withheld else 0
    assert orr_api.check(design, SPLIT).status() == status
    assert orr_api.whatif(design, SPLIT, metrics={("rr", "gw1"): 9}).status() == status
    explained = orr_api.explain(design, SPLIT, router="gw1", prefix=OTHER)
    assert bool(explained.unchecked) == ("gw1" in on_other)


@pytest.mark.parametrize(("routers", "status"), [([], 0), (["pe", "rr"], 0), (["pe"], 3)])
def test_a_waiver_covers_the_entries_of_its_routers(routers, status):
    design = network(
        unmodelled=[{"router": name, "text": "bgp oddity"} for name in ("pe", "rr")],
        waivers=[{"code": "unmodelled", "reason": "harmless", "routers": routers}],
    )
    result = orr_api.check(design, SPLIT)
    assert (result.status(), found(result, "unused-waiver")) == (status, [])


def test_an_entry_is_listed_without_routes():
    result = orr_api.check(network(unmodelled=[{"router": "pe", "text": "bgp oddity"}]))
    assert found(result, "unmodelled")[0].unchecked


def test_exits_has_status_3_only_for_the_routers_that_it_lists(tmp_path):
    data = network(build=intent_data, unmodelled=[{"router": "pe", "text": "bgp oddity"}])
    (tmp_path / "intent.yaml").write_text(yaml.safe_dump(data))
    (tmp_path / "routes.csv").write_text(f"prefix,at,as_path\n{PREFIX},gw1,64501\n")
    command = "exits", tmp_path / "intent.yaml", "--routes", tmp_path / "routes.csv"
    done = orr(*command, "--format", "json")
    assert (done.returncode, "pe: bgp oddity" in done.stderr) == (3, True)
    assert [row["router"] for row in json.loads(done.stdout)["exits"] if row["unchecked"]] == ["pe"]
    assert orr(*command, "--router", "rr").returncode == 0


def test_ipv6_sessions_are_assumed_only_without_families():
    table = RouteTable.of([route("gw1", prefix="2001:db8::/32")])
    assert rows(network(), table)["pe", "2001:db8::/32"].exit == "gw1"
    result = orr_api.check(network(families=["ipv4", "l2vpn"]), table)
    assert [each.code for each in result.findings] == [
        "family-not-carried",
        *["family-not-judged"] * 2,
    ]


def test_an_imported_shape_raises_no_alarm():
    """Reflectors that do not peer, a PE with VPN sessions only, and a router outside the IGP."""
    routers = {
        "vpn": {"families": ["vpnv4"]},
        "gw1": {"addresses": ["10.1.0.0/31"]},
        "edge": {"addresses": ["10.1.0.1/31"]},
    }
    design = network(
        routers,
        "rr-gw1:1 rr2-gw1:1 pe-gw1:1 vpn-gw1:1",
        clusters={name: cluster(name, "gw1 pe vpn") for name in ("rr", "rr2")},
        families=["ipv4", "vpnv4"],
        full_mesh=False,
        sessions=[{"a": "gw1", "b": "edge", "a_address": "10.1.0.0", "b_address": "10.1.0.1"}],
    )
    assert orr_api.check(design, RouteTable.of(ROUTES[:1])).status("warning") == 0


@pytest.mark.parametrize(
    ("routers", "codes"),
    [
        ({}, set()),
        ({"rr": {"installs": False}}, {"igp-only-transit"}),
        ({"rr": {"installs": False}, "pe": {"tunnels": True}}, set()),
        ({"rr": {"neighbors": [{"next_hop": "always-self"}]}}, set()),
    ],
)
def test_hop_by_hop_checks_know_tunnels_and_routers_off_the_path(routers, codes):
    clusters = {"core": cluster("rr", "gw1 pe")}
    design = network(routers, "pe-rr:1 rr-gw1:1", clusters=clusters, forwarding="hop-by-hop")
    result = orr_api.check(design, RouteTable.of(ROUTES[:1]))
    assert {each.code for each in result.findings} == codes


def test_a_reflector_behind_a_core_router_drops_only_its_own_packets():
    design = network(
        {"p": {"bgp": False}},
        "rr-p:1 p-pe:1 pe-gw1:1",
        clusters={"core": cluster("rr", "gw1 pe")},
        forwarding="hop-by-hop",
    )
    result = orr_api.check(design, RouteTable.of(ROUTES[:1]))
    assert ([each.code for each in result.findings], result.status()) == (["reflector-off-path"], 0)


def test_a_reflector_in_the_path_can_make_a_loop():
    """pe sends to rr, whose way to the gateway is back through pe."""
    design = network(
        {"rr": {"neighbors": [{"next_hop": "always-self"}]}},
        "rr-pe:1 pe-gw1:1",
        clusters={"core": cluster("rr", "gw1 pe")},
        forwarding="hop-by-hop",
    )
    (finding,) = found(orr_api.check(design, RouteTable.of(ROUTES[:1])), "forwarding-loop")
    assert finding.routers == ("pe", "rr")


def test_a_review_counts_a_new_origination():
    new = network({"pe": {"originates": [{"prefix": OTHER}]}})
    assert orr_api.check(new, TABLE, against=network()).summary["moved_exits"] == 4


def test_a_review_sees_a_router_lose_a_family():
    old = network(families=["ipv4", "vpnv4"])
    new = network({"pe": {"families": ["vpnv4"]}}, families=["ipv4", "vpnv4"])
    assert found(orr_api.check(new, TABLE), "no-route") == []
    assert found(orr_api.check(new, TABLE, against=old), "no-route")[0].routers == ("pe",)


def test_a_session_fails_singly_and_in_a_sweep():
    result = orr_api.whatif(network(), TABLE, sessions=[("pe", "rr")])
    assert [(each.code, each.routers) for each in result.findings] == [
        ("failure-no-route", ("pe",))
    ]
    result = orr_api.whatif(network(), TABLE, sweep=["sessions"])
    assert (result.summary["failures"], result.summary["worst"]) == (3, "session pe,rr")
    with pytest.raises(InputError, match="no session between pe and gw1"):
        orr_api.whatif(network(), TABLE, sessions=[("pe", "gw1")])


def test_a_link_takes_the_session_on_its_addresses_with_it():
    design = intent(
        "a-b:1 b-c:1 c-a:1",
        {"a": {"addresses": ["10.1.0.0/31"]}, "b": {"addresses": ["10.1.0.1/31"]}},
        sessions=[{"a": "a", "b": "b", "a_address": "10.1.0.0", "b_address": "10.1.0.1"}],
    )
    result = orr_api.whatif(design, RouteTable.of([route("a")]), links=[("a", "b")])
    assert [(each.code, each.routers) for each in result.findings] == [("failure-no-route", ("b",))]


@pytest.mark.parametrize(
    ("expected", "codes"),
    [
        ({"routers": ["pe"], "gateways": ["gw1"]}, ["failure-expectation"]),
        ({"routers": ["pe"], "gateways": ["gw1"], "prefixes": [OTHER]}, []),
        ({"routers": ["pe"], "gateways": ["gw1", "gw2"]}, []),
        ({"routers": ["rr"], "max_extra_cost": 99, "prefixes": [PREFIX]}, ["failure-expectation"]),
        ({"routers": ["rr"], "max_extra_cost": 100, "prefixes": [PREFIX]}, []),
        ({"routers": ["gw1"], "gateways": ["gw2"]}, ["expectation"]),
    ],
)
def test_expectations_are_held_under_failure(expected, codes):
    """Without its session to gw1, rr takes gw2 at 110, where gw1 costs 10."""
    design = network(
        expect=[expected],
        clusters={"core": cluster("rr", "gw1 gw2 pe")},
        sessions=[{"a": "gw1", "b": "pe"}],
        routers={
            "gw1": policy("export", {"match": {"prefixes": [PREFIX]}, "then": "reject"}, to=["pe"])
        },
    )
    table = RouteTable.of([*ROUTES, route("gw1", prefix=OTHER)])
    result = orr_api.whatif(design, table, sessions=[("gw1", "rr")])
    assert [each.code for each in result.findings if "expectation" in each.code] == codes
