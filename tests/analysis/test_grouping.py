from functools import partial
from itertools import combinations

import numpy as np
import pytest
import yaml

from benchmarks.grouping import designer_of, lower_bound, optimum
from orr_automation import InputError, check, design, load_intent, load_routes
from orr_automation._analysis.exits import exit_rows
from orr_automation._analysis.grouping import measure as measuring
from orr_automation._analysis.grouping import medians
from orr_automation._analysis.grouping.demand import Demand
from orr_automation._analysis.grouping.edits import applied
from orr_automation._analysis.grouping.measure import measure
from orr_automation._analysis.grouping.medians import Medians, total
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Traffic
from orr_automation._reference.design import design_of
from orr_automation._reference.network import Network
from tests.networks import random_network
from tests.support import PREFIX, ROOT, cluster, intent, intent_data, orr, route

EXAMPLE = ROOT / "inventory"
LINE = "w-a:1 a-b:1 b-rr:10 rr-c:5 c-e:1"
TABLE = RouteTable.of([route("w"), route("e")])


def written(tmp_path, links=LINE, clients="w a b c e", text="", **keys):
    data = intent_data(links, clusters={"core": cluster("rr", clients)}, **keys)
    (tmp_path / "intent.yaml").write_text(f"# mine\n{yaml.safe_dump(data)}{text}")
    return tmp_path / "intent.yaml"


def designed(source, table=TABLE, out="new.yaml", **options):
    result = design(source, table, out=source.parent / out, **options)
    return result, load_intent(source.parent / out)


def example():
    return load_routes(EXAMPLE / "routes.csv", load_intent(EXAMPLE / "plain.yaml"))


def test_two_groups_make_the_line_ideal(tmp_path):
    source = written(tmp_path)
    result, new = designed(source, groups=2)
    # The reflector is nearer e, so a pays 17 for 1 and b pays 16 for 2.
    assert (result.summary["extra_cost_plain"], result.summary["extra_cost"]) == (16 + 14, 0)
    assert sorted(group.clients for group in new.groups.values()) == [("a", "b", "w"), ("c", "e")]
    assert (tmp_path / "new.yaml").read_text().startswith(source.read_text())


@pytest.mark.parametrize(
    ("traffic", "cost"), [(None, 16), ("a,,1\nc,,50\n", 16), (f"c,{PREFIX},0.5\nb,,9\n", 8)]
)
def test_traffic_decides_who_is_served_well(tmp_path, traffic, cost):
    (tmp_path / "traffic.csv").write_text(f"router,prefix,traffic\n{traffic}")
    options = {"traffic_file": tmp_path / "traffic.csv"} if traffic else {}
    result, _ = designed(written(tmp_path), groups=1, **options)
    assert result.summary["extra_cost"] == cost


def test_bad_traffic_rows_are_all_named(tmp_path):
    (tmp_path / "t.csv").write_text("Router;Prefix;Traffic\nx;;1\na;10.0.0.0/8;1\na;;1,500\n")
    with pytest.raises(InputError) as raised:
        design(written(tmp_path), TABLE, groups=1, traffic_file=tmp_path / "t.csv")
    assert [problem.line for problem in raised.value.problems] == [2, 3, 4]


@pytest.mark.parametrize(
    ("options", "groups"),
    [
        ({"max_extra_cost": 4}, 1),
        ({"max_extra_cost": 3}, 2),
        ({"radius": 1}, 2),
        ({"radius": 0}, 5),
    ],
)
def test_the_fewest_groups_for_a_goal(tmp_path, options, groups):
    assert len(designed(written(tmp_path), **options)[1].groups) == groups


def test_pinned_and_policy_groups_stay(tmp_path):
    text = """groups:
  # contract
  policy: {clients: [a], select: {by: policy, gateways: [e]}}
  old: {clients: [c], select: {by: client}}
  pinned: {clients: [b], pinned: true}
"""
    source = written(tmp_path, text=text)
    result, new = designed(source, groups=1)
    assert result.summary["groups_kept"] == ["policy", "pinned"]
    assert [group.clients for group in new.groups.values()] == [("a",), ("b",), ("c", "e", "w")]
    assert "# contract\n" in (tmp_path / "new.yaml").read_text()


def test_a_backup_does_not_fail_with_its_primary(tmp_path):
    # With the hub gone, its leaves are cut off too.
    source = written(tmp_path, "rr-hub:5 hub-a:1 hub-w:1 rr-e:9 rr-x:1", "hub a w e x")
    _, new = designed(source, radius=1)
    (roots,) = [g.select.roots for g in new.groups.values() if "hub" in g.clients]
    assert (roots[0], roots[1] in ("rr", "x", "e")) == ("hub", True)


def test_platform_limits(tmp_path):
    _, new = designed(written(tmp_path, platform="junos"), groups=2, backups=5)
    assert {len(group.select.roots) for group in new.groups.values()} == {2}
    with pytest.raises(InputError, match="cannot select by angle"):
        designed(written(tmp_path, platform="frr"), angles=True)


def test_a_design_that_fails_check_is_not_written(tmp_path):
    source = written(tmp_path, expect=[{"max_extra_cost": 0}])
    result = design(source, TABLE, groups=1, out=tmp_path / "new.yaml")
    assert (result.status(), (tmp_path / "new.yaml").exists()) == (1, False)
    assert result.findings[0].code == "no-design"
    assert result.findings[0].message.endswith("none is written; the best has expectation")


def crossed(tmp_path, **keys):
    """From w, the one best root, x is sent w. Its way there is through y, which is pinned to e."""
    groups = {"fixed": {"clients": ["y"], "select": {"by": "policy", "gateways": ["e"]}}}
    links = "a-w:1 b-w:1 rr-w:1 w-y:5 y-x:1 x-e:1"
    return written(tmp_path, links, "a b w x y e", forwarding="hop-by-hop", groups=groups, **keys)


def test_a_router_that_would_loop_is_sent_all_paths(tmp_path):
    result, new = designed(crossed(tmp_path), groups=1)
    assert (new.groups["loop-free"].clients, new.groups["loop-free"].add_path) == (("x",), "all")
    assert (result.status(), check(new, TABLE).status()) == (0, 0)


def test_a_loop_without_a_cure_is_named(tmp_path):
    source = crossed(tmp_path, routers={"x": {"add_path_receive": False}})
    result = design(source, TABLE, groups=1, out=tmp_path / "new.yaml")
    assert [each.code for each in result.findings[:2]] == ["no-design", "forwarding-loop"]
    assert result.findings[0].details[-1] == "on a loop, and not regrouped: y"
    assert (result.status(), (tmp_path / "new.yaml").exists()) == (1, False)


def test_a_non_client_keeps_its_route(tmp_path):
    """With all paths between them, r and s each prefer the other's gateway, and tell n nothing."""
    clusters = {"one": cluster("r", "w"), "two": cluster("s", "e")}
    data = intent_data("r-e:1 s-w:1 r-s:5 n-r:1", clusters=clusters)
    (tmp_path / "intent.yaml").write_text(yaml.safe_dump(data))
    _, new = designed(tmp_path / "intent.yaml", groups=2)
    assert (new.non_client_add_path, check(new, TABLE).status()) == ("all", 0)


def test_a_group_that_a_reflector_joins_by_its_area_stays(tmp_path):
    clusters = {"top": cluster("rr", "a low e"), "below": cluster("low", "w")}
    groups = {"one": {"id": 1, "select": {"by": "client"}}}
    links = "w-low:1@1 low-rr:1 rr-a:1 a-e:1"
    found = intent(links, clusters=clusters, groups=groups, group_ids_from_area=True)
    assert designer_of(found, TABLE).clients.kept == {"one"}


def test_more_groups_are_tried_where_the_search_promised_too_much(tmp_path):
    found, routes = random_network(1, features=set())
    data = found.model_dump(mode="json", exclude_defaults=True, exclude={"groups"})
    (tmp_path / "intent.yaml").write_text(yaml.safe_dump(data))
    table, goal = RouteTable.of(routes), 0.4
    one = design(tmp_path / "intent.yaml", table, groups=1).sections[0].rows
    per_exit = {row[0]: row[2] for row in one}
    assert per_exit["K = 1"] < goal < per_exit["designed"]
    result, new = designed(tmp_path / "intent.yaml", table, max_extra_cost=goal)
    assert (len(new.groups), result.summary["mean_extra_cost"] <= goal) == (2, True)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"max_extra_cost": float("nan")}, "0 or more"),
        (RouteTable.of([route("gone")]), {"groups": 1}, "gone: no such BGP router"),
    ],
)
def test_bad_input(tmp_path, table, options, message):
    with pytest.raises(InputError, match=message):
        design(written(tmp_path), table, **options)


def test_included_files_are_found_from_another_folder(tmp_path):
    (tmp_path / "more.yaml").write_text("forwarding: tunneled\n")
    source = written(tmp_path, text="include: [more.yaml]\n")
    assert len(designed(source, out="sub/new.yaml", groups=2)[1].groups) == 2
    (tmp_path / "more.yaml").write_text("groups: {old: {clients: [a]}}\n")
    assert "old" not in designed(source, groups=2)[1].groups
    with pytest.raises(InputError, match="cannot edit it in place"):
        designed(source, out=source.name, groups=2)


def test_the_example_is_deterministic_and_designs_again(tmp_path):
    def run(source, out):
        routes = EXAMPLE / "routes.csv"
        assert (
            orr("design", source, "--routes", routes, "--groups", 4, "--out", out).returncode == 0
        )
        return out.read_text()

    assert run(EXAMPLE / "plain.yaml", tmp_path / "a.yaml") == run(
        tmp_path / "a.yaml", tmp_path / "b.yaml"
    )


def test_angles_fall_between_plain_reflection_and_the_ideal(tmp_path):
    summary = design(
        EXAMPLE / "plain.yaml", example(), angles=True, out=tmp_path / "a.yaml"
    ).summary
    assert 0 < summary["extra_cost"] < summary["extra_cost_plain"] / 4
    groups = load_intent(tmp_path / "a.yaml").groups
    # With london in the angle group, 198.18.69.0/24 would oscillate.
    assert (groups["by-angle"].select.by, groups["gateways"].add_path) == ("angle", "all")


@pytest.mark.parametrize("count", [2, 4, 8])
def test_within_one_percent_of_the_exact_solver(count):
    roots = designer_of(load_intent(EXAMPLE / "plain.yaml"), example()).roots
    assert roots.options(count)[-1].extra_cost <= 1.01 * optimum(roots.costs, count)


@pytest.mark.parametrize("count", [1, 3, 8])
def test_a_search_in_the_summary_is_within_one_percent_too(count, monkeypatch):
    monkeypatch.setattr(medians, "SEARCHED", 60)
    x, y = np.random.default_rng(count).random((2, 200))
    costs = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y))
    found = Medians(costs).best(count, [], 100)
    assert total(costs, found) <= 1.01 * lower_bound(costs, found, within=0.005)


@pytest.mark.parametrize("seed", range(10))
def test_the_search_and_the_solver_equal_enumeration(seed):
    costs = np.random.default_rng(seed).integers(0, 99, (14, 11)).astype(float)
    least = min(total(costs, list(columns)) for columns in combinations(range(11), 3))
    assert total(costs, Medians(costs).best(3, [], 30)) == least == pytest.approx(optimum(costs, 3))
    assert 0.9 * least < lower_bound(costs, [0, 1, 2]) <= least + 1e-6


@pytest.mark.parametrize("seed", range(15))
def test_the_objective_is_the_predicted_cost_without_med(seed):
    intent, routes = random_network(seed, size=12, prefixes=20, features={"prefer-external"})
    reflectors = {name for each in intent.clusters.values() for name in each.reflectors}
    table = RouteTable.of(each._replace(med=0) for each in routes if each.at not in reflectors)
    promised, measured = promised_and_measured(intent, table)
    assert promised == measured


def promised_and_measured(intent, table, count=2):
    designer = designer_of(intent, table)
    option = designer.roots.options(count)[-1]
    new = design_of(applied(intent, designer.edits(designer.by_root(option, backups=1))))
    return option.extra_cost, measure(new, designer.demand).extra_cost


def measured(design, table, clients, traffic):
    return measure(design, Demand(partial(Network, design), table, clients, traffic)).extra_cost


def test_measure_sums_the_exits_by_traffic(monkeypatch):
    monkeypatch.setattr(measuring, "WEIGHTS", 0)
    table, plain = example(), design_of(load_intent(EXAMPLE / "plain.yaml"))
    clients = ["athens", "dublin", "kyiv", "lisbon"]
    traffic = Traffic(len(table), [(None, None, 1), ("kyiv", None, 3), ("lisbon", 7, 50)])
    expected = sum(
        traffic.at(each.router)[table.index[each.prefix]] * max(each.cost - each.ideal_cost, 0)
        for each in exit_rows(plain, table, clients)
    )
    assert measured(plain, table, clients, traffic) == expected > 0


def test_of_several_stable_states_the_worst_is_measured():
    """Either reflector may win. If r sends its client's w, x pays 6 for 2."""
    clusters = {"one": cluster("r", "w x"), "two": cluster("s", "e")}
    found = intent("r-w:5 s-e:5 r-e:1 s-w:1 r-s:10 x-r:1", clusters=clusters)
    assert measured(design_of(found), TABLE, ["x"], Traffic(1)) == 4
