"""`design` on networks that it did not build."""

from collections import Counter
from functools import partial

import pytest
import yaml

from benchmarks.grouping import designer_of
from orr_automation import check, design, exits, load_intent, plan
from orr_automation._analysis.exits import exit_rows
from orr_automation._analysis.grouping.demand import Demand
from orr_automation._analysis.grouping.measure import measure
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Traffic
from orr_automation._reference.network import Network
from tests.analysis.random_designs import as_found
from tests.analysis.test_grouping import LINE, TABLE, designed, promised_and_measured, written
from tests.conformance.network import Network as Backup
from tests.support import PREFIX, cluster, intent, intent_data, route

RED = {"rd": "64500:1", "route_targets": ("64500:1",)}
BOTH_TABLES = RouteTable.of(route(at, **vpn) for at in ("gw1", "gw2") for vpn in ({}, RED))


def served(new, client):
    """By family: what the client's group selects by, or its ADD-PATH."""
    groups = (group for group in new.groups.values() if client in group.clients)
    return {
        family: group.select.by if group.select else group.add_path
        for group in groups
        for family in group.families
        if family in new.families
    }


@pytest.mark.parametrize(
    ("platform", "gets"),
    [
        ("bird", {"ipv4": "root", "vpnv4": "root"}),
        ("eos", {"ipv4": "client", "vpnv4": "all"}),
        ("frr", {"ipv4": "all"}),
        ("ios", {"ipv4": "all"}),
        ("iosxr", {"ipv4": "root", "vpnv4": "all"}),
        ("junos", {"ipv4": "root", "vpnv4": "all"}),
        ("sros", {"ipv4": "root", "vpnv4": "root"}),
    ],
)
def test_an_import_gets_what_its_reflector_can_run(platform, gets, tmp_path):
    backup = Backup(platform, tmp_path)
    result, new = designed(backup.file, BOTH_TABLES, groups=2)
    assert served(new, "pe1") == served(new, "pe2") == gets
    # IOS has no ADD-PATH for VPNv4, and FRR 8.4 ignores distance there. Each PE then pays 100 more.
    assert result.summary["extra_cost"] == (0 if "vpnv4" in gets else 200)
    assert new.model_copy(update={"groups": {}}) == load_intent(backup.file)
    assert "unsupported" not in {each.code for each in check(new, BOTH_TABLES).findings}
    planned = plan(new, configs=backup.source, routes=BOTH_TABLES).result
    assert "not-writable" not in {each.code for each in planned.findings}
    assert planned.summary["to_change"] > 0


@pytest.mark.parametrize(
    ("reflector", "select", "add_path", "clients"),
    [
        ({"platform": "frr"}, None, "all", ("a", "b")),
        ({"platform": "eos", "release": "4.30.1F"}, None, "all", ("a", "b")),
        ({"platform": "eos"}, {"by": "client"}, "best", ("a", "b", "c", "e", "w")),
        ({"platform": "junos", "tunnels": True}, None, "all", ("a", "b")),
        ({"platform": "junos", "tunnels": True, "release": "17.4R1"}, None, 2, ("a", "b")),
        (
            {"platform": "iosxr", "release": "6.6.3"},
            {"by": "root", "roots": ("a", "b"), "fallback": False},
            "best",
            ("a", "b", "w"),
        ),
    ],
)
def test_the_release_decides(tmp_path, reflector, select, add_path, clients):
    result, new = designed(written(tmp_path, routers={"rr": reflector}), groups=2)
    (group,) = (each for each in new.groups.values() if "a" in each.clients)
    chosen = group.select and group.select.model_dump(exclude_defaults=True)
    assert (chosen, group.add_path, group.clients) == (select, add_path, clients)
    assert (result.summary["extra_cost"], check(new, TABLE).status("warning")) == (0, 0)


def test_a_client_that_cannot_receive_gets_no_add_path(tmp_path):
    routers = {"rr": {"platform": "frr"}, "a": {"add_path_receive": False}}
    result, new = designed(written(tmp_path, routers=routers), groups=1)
    assert (new.groups["add-path"].clients, result.summary["extra_cost"]) == (("b",), 16)


def test_a_client_with_a_rule_of_its_own_stays(tmp_path):
    routers = {"rr": {"neighbors": [{"to": ["a"], "roots": ["e"]}]}}
    _, new = designed(written(tmp_path, routers=routers), groups=2)
    assert {name for group in new.groups.values() for name in group.clients} == {*"bcew"}


def test_with_all_clients_in_kept_groups_nothing_changes(tmp_path):
    source = written(tmp_path, groups={"mine": {"clients": [*"wabce"], "add_path": "all"}})
    result, _ = designed(source, groups=2)
    assert result.sections[0].title == "No new groups: clients are in mine, which stay"
    assert (tmp_path / "new.yaml").read_text() == source.read_text()


def test_what_is_unmodelled_withholds_the_design(tmp_path):
    entry = {"router": "rr", "text": "bgp bestpath odd"}
    result = design(written(tmp_path, unmodelled=[entry]), TABLE, groups=2, out=tmp_path / "n.yaml")
    assert (result.status(), (tmp_path / "n.yaml").exists()) == (3, False)
    assert [each.code for each in result.findings if each.unchecked] == ["no-design", "unmodelled"]
    waived = written(tmp_path, unmodelled=[entry | {"waived": "it is a comment"}])
    assert designed(waived, groups=2)[1].unmodelled[0].waived == "it is a comment"


@pytest.mark.parametrize(("platform", "mode"), [("frr", "all"), ("ios", "all"), ("sros", 2)])
def test_reflectors_send_each_other_what_they_can(tmp_path, platform, mode):
    """Both gateways are clients of s, so r hears only the one that is nearer s."""
    clusters = {"one": cluster("r", "x"), "two": cluster("s", "w e")}
    able = {"platform": platform, "neighbors": [{"weight": 0}]}
    families = ["ipv4"] if platform == "sros" else ["ipv4", "vpnv4"]
    data = intent_data("x-w:1 w-r:9 r-s:1 s-e:1", {"r": able, "s": able}, clusters=clusters)
    source = tmp_path / "intent.yaml"
    text = yaml.safe_dump(data | {"families": families})
    source.write_text(text.replace("- weight: 0", "- weight: 0  # mine"))
    result, new = designed(source, groups=2)
    assert result.summary["extra_cost"] == 0 < result.summary["extra_cost_before"]
    if platform == "sros":
        assert new.reflector_add_path == mode
    else:  # only in the family that gains
        rule = new.routers["s"].neighbors[1]
        assert (rule.to, rule.families, rule.add_path) == (("r",), ("ipv4",), mode)
    assert (tmp_path / "new.yaml").read_text().count("# mine") == 2


def on_the_line(routers=None, **keys):
    return intent(LINE, routers, clusters={"core": cluster("rr", "w a b c e")}, **keys)


def test_the_search_sees_the_reflectors_policy():
    terms = [{"match": {"communities": ["64500:1"]}, "set": {"local_pref": 200}}]
    routers = {"rr": {"neighbors": [{"import_policy": ["tagged"]}]}}
    found = on_the_line(routers, policies={"tagged": {"terms": terms}})
    tagged = [route("w", prefix="192.0.2.0/24", communities=("64500:1",))]
    table = RouteTable.of([route("w"), route("e"), *tagged, route("e", prefix="192.0.2.0/24")])
    # Only the untagged prefix is left to distance. From the west, c pays 17 for 1.
    assert promised_and_measured(found, table, 1) == (16, 16)


def test_the_search_measures_to_next_hops_that_are_no_loopback():
    prefixes = [
        {"at": "w", "prefix": "192.0.2.0/30", "metric": 16},
        {"at": "e", "prefix": "192.0.2.4/30", "metric": 1},
    ]
    routers = {name: {"neighbors": [{"next_hop": "unchanged"}]} for name in "we"}
    found = on_the_line(routers, igp={"prefixes": prefixes})
    table = RouteTable.of([route("w", peer="192.0.2.1"), route("e", peer="192.0.2.5")])
    # Now b too is nearer e, 17 against 18. Only a is not: 18 against 17.
    assert promised_and_measured(found, table, 1) == (1, 1)


def in_vrfs(tmp_path):
    """Only a and c import the shared distinguisher; b has a nearer site in another."""
    imports = {"a": ["64500:1"], "b": ["64500:1", "64500:2"], "c": ["64500:1"]}
    routers = {name: {"vrfs": {"red": {"import": targets}}} for name, targets in imports.items()}
    routers["a"]["vrfs"] |= {"pink": {"import": ["64500:1"]}, "blue": {"import": ["64500:9"]}}
    table = [route("w", **RED), route("e", **RED)]
    table += [route("w", rd="64500:2", route_targets=("64500:2",))]
    return written(tmp_path, routers=routers, families=["vpnv4"]), RouteTable.of(table)


def test_costs_are_counted_per_vrf(tmp_path):
    source, table = in_vrfs(tmp_path)
    result, new = designed(source, table, groups=1)
    # Two VRFs of a pay 17 for 1. From the west, the one of c does.
    assert (result.summary["extra_cost_before"], result.summary["extra_cost"]) == (32, 16)
    assert promised_and_measured(load_intent(source), table, 1) == (16, 16)
    assert [each.exit for each in exits(new, table, routers=["a"])] == ["w", "w"]
    assert designed(source, table, groups=2)[0].summary["extra_cost"] == 0


def test_traffic_names_a_vpn_route_by_its_prefix(tmp_path):
    source, table = in_vrfs(tmp_path)
    (tmp_path / "t.csv").write_text(f"router,prefix,traffic\nc,{PREFIX},5\na,,1\n")
    result, _ = designed(source, table, groups=1, traffic_file=tmp_path / "t.csv")
    assert (result.summary["extra_cost"], result.summary["mean_extra_cost"]) == (32, 4.5714)


def test_originated_routes_are_enough(tmp_path):
    routers = {name: {"originates": [{"prefix": PREFIX}]} for name in "we"}
    summary = design(written(tmp_path, routers=routers), groups=2).summary
    assert (summary["extra_cost_before"], summary["extra_cost"]) == (30, 0)


@pytest.mark.parametrize("feature", ["policies", "unchanged_next_hops", "originations", "vpn"])
@pytest.mark.parametrize("seed", range(4))
def test_any_network_is_measured_as_its_exits_say(seed, feature):
    found, routes = as_found(seed, [feature])
    table = with_own_routes(found, RouteTable.of(routes))
    designer = designer_of(found.intent.model_copy(update={"groups": {}}), RouteTable.of(routes))
    names = designer.clients.names
    demand = Demand(partial(Network, found), table, names, Traffic(len(table)))
    rows = [each for each in exit_rows(found, table, names) if each.exit != each.ideal_exit]
    extra = Counter()
    for each in (each for each in rows if each.exit and each.ideal_exit):
        extra[each.router] += max((each.cost or 0) - (each.ideal_cost or 0), 0)
    measured = sum(measure(found, demand).by_table.values())
    if all(each.exit for each in rows):  # else some have several outcomes, and the worst counts
        assert dict(zip(names, measured, strict=True)) == {name: extra[name] for name in names}
    assert (designer.roots.costs >= 0).all()
