"""What-if against hand-worked cases, and against the reference run afresh for each failure."""

import json
from collections import Counter

import pytest
import yaml

from orr_automation._analysis.exits import exit_rows
from orr_automation._analysis.moves import gateway_load
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.prediction.scope import Scope
from orr_automation._analysis.whatif import comparison, sweep
from orr_automation._analysis.whatif.failures import SWEEPS, Failure, named, swept
from orr_automation._analysis.whatif.impact import CUT_OFF, LOST
from orr_automation._analysis.whatif.model import FailureModel
from orr_automation._api.whatif import whatif
from orr_automation._model.errors import InputError, UncheckedError
from orr_automation._model.routes import RouteTable
from orr_automation._platforms.deployment import deployment_of
from orr_automation._reference.network import Network
from orr_automation._reference.originations import with_originations
from orr_automation._reference.stability import Verdict, solve
from tests.analysis import random_designs
from tests.networks import FEATURES, random_network
from tests.support import PREFIX, cluster, intent, intent_data, orr, route

RING = "a-pe:1 pe-root:1 root-spare:5 spare-b:1 b-r:4 r-a:9 r-spare:20"
BOTH = RouteTable.of([route("a"), route("b")])


def ring(platform=None, build=intent, **select):
    """From pe and root, a is nearest; from spare and from the reflector r, b is."""
    select = {"by": "root", "roots": ["root", "spare"]} | select
    return build(
        RING,
        platform=platform,
        clusters={"core": cluster("r", "a b pe root spare")},
        groups={"west": {"clients": ["pe"], "select": select}},
    )


def rows(result, title="Failures, worst first"):
    (section,) = (each for each in result.sections if each.title == title)
    return [dict(zip(section.columns, row, strict=True)) for row in section.rows]


def codes(result):
    return {finding.code for finding in result.findings}


def by_reference(design, table, failure):
    old, new = Network(design), Network(failure.applied_to(design), down=failure.routers)
    found, load = Counter(), Counter()
    for routes in map(table.routes, range(len(table))):
        before, after = solve(old, routes), solve(new, routes)
        found["oscillation"] += before.verdict != after.verdict == Verdict.OSCILLATES
        found["multiple-outcomes"] += before.verdict != after.verdict == Verdict.MULTIPLE
        for name in design.speakers:
            was, now = (s.outcome and s.outcome.exits.get(name) for s in (before, after))
            load.update([now])
            load.subtract([was])
            if was and now:
                found["moved"] += was != now
                found["cost"] += new.cost(name, now) - old.cost(name, was)
            elif was and name in new.speakers and any(not o.exits[name] for o in after.outcomes):
                found[LOST if new.ideal(name, routes) else CUT_OFF] += 1
    return found, {name: change for name, change in load.items() if name and change}


def assert_as_reference(seed, platform):
    found, routes = random_network(seed, 7, 4, FEATURES - {"confederation"}, platform)
    design, table = deployment_of(found).design, RouteTable.of(routes)
    model, link = FailureModel(design, table), found.igp.links[0]
    dearer = named(found, (), (), {(link.a, link.b): 30})
    for failure in (*swept(design, SWEEPS, Failure()), dearer):
        impact = model.impact(failure)
        counts = Counter({kind: h.exits or h.prefixes for kind, h in impact.losses.items()})
        counts.update(moved=impact.moved_exits, cost=impact.extra_cost)
        del counts["loop"], counts["may-not-settle"]
        assert (counts, impact.load_change) == by_reference(design, table, failure), str(failure)


@pytest.mark.parametrize("seed", range(8))
def test_every_single_failure_equals_the_reference(seed):
    assert_as_reference(seed, "bird" if seed % 2 else None)


def assert_as_a_new_prediction(design, routes):
    table = with_originations(design, RouteTable.of(routes))
    model = FailureModel(design, table)
    for failure in swept(design, SWEEPS, Failure())[::4]:
        load = gateway_load(Prediction(failure.applied_to(design), table, failure.routers))
        load.subtract(gateway_load(model.prediction))
        changed = {name: change for name, change in load.items() if change}
        assert model.impact(failure).load_change == changed, str(failure)


@pytest.mark.parametrize(
    "features",
    [("orders", "policies"), ("unchanged_next_hops", "originations"), ("confederation",)],
)
def test_what_carries_over_a_failure_is_what_a_new_prediction_gives(features):
    assert_as_a_new_prediction(*random_designs.as_found(1, features))


def test_a_table_too_large_to_remember_gives_the_same(monkeypatch):
    monkeypatch.setattr(comparison, "REMEMBERED_EXITS", 0)
    assert_as_reference(8, None)


def test_only_what_a_failure_touches_is_solved_again(monkeypatch):
    table = RouteTable.of([route("a"), route("b"), route("b", prefix="192.0.2.0/24")])
    model, solved, real = FailureModel(deployment_of(ring()).design, table), [], Scope.solve
    monkeypatch.setattr(Scope, "solve", lambda s, some: solved.extend(some) or real(s, some))
    model.impact(named(ring(), [("r", "spare")], (), {}))
    assert solved == []
    model.impact(named(ring(), (), ["a"], {}))
    assert solved == [table.index[PREFIX]]


@pytest.mark.parametrize(
    ("design", "then", "moved", "lost"),
    [
        (ring(), "r uses backup root spare for group west", 1, 0),
        (ring(roots=["root"]), "r uses its own view for group west", 1, 0),
        (ring(roots=["root"], fallback=False), "r sends nothing for group west", 0, 1),
        (ring("bird"), "r keeps its fixed ranking for group west", 0, 0),
    ],
)
def test_a_lost_root(design, then, moved, lost):
    result = whatif(design, BOTH, routers=["root"])
    assert rows(result, "Roots that are lost") == [{"failure": "router root", "then": then}]
    (row,) = rows(result)
    # pe's way to b is 1 + 9 + 4, where a cost 1.
    assert (row["moved exits"], row["extra cost"], row["lost exits"]) == (moved, 13 * moved, lost)
    assert result.status() == lost


@pytest.mark.parametrize(("platform", "moved", "extra"), [(None, 1, 6), ("bird", 0, 19)])
def test_a_fixed_ranking_does_not_follow_the_igp(platform, moved, extra):
    """pe reaches b at 7, and a at 20 by the ring."""
    (row,) = rows(whatif(ring(platform), BOTH, links=[("pe", "a")]))
    assert (row["moved exits"], row["extra cost"], row["worst extra"]) == (moved, extra, extra)


def test_a_sweep_puts_the_only_reflector_first():
    result = whatif(ring(), BOTH)
    assert (result.summary["failures"], result.summary["worst"]) == (7 + 6, "router r")
    (finding,) = result.findings
    assert (finding.code, finding.routers) == ("failure-no-route", ("pe", "root", "spare"))
    loads = {row["gateway"]: row for row in rows(result, "Load per gateway, in exits")}
    # Without that link r is nearer to a too, and only b itself still leaves by b.
    assert loads["a"] == {"gateway": "a", "before": 2, "highest after": 5, "under": "link b,r"}


def test_losing_the_only_gateway_is_no_fault_of_the_design():
    result = whatif(ring(), RouteTable.of([route("a")]), routers=["a"])
    assert (codes(result), result.status()) == ({"failure-cut-off"}, 0)


def test_a_new_loop():
    """x is sent a's path and y is sent b's; each then reaches its exit through the other."""
    found = intent(
        "a-x:1 x-y:1 y-b:1 a-y:1 x-b:1",
        forwarding="hop-by-hop",
        clusters={"one": cluster("a", "x"), "two": cluster("b", "y")},
    )
    assert codes(whatif(found, BOTH, links=[("x", "b")])) == set()
    (finding,) = whatif(found, BOTH, links=[("x", "a"), ("y", "b")]).findings
    assert (finding.code, finding.routers) == ("failure-loop", ("x", "y"))


def test_traffic_that_comes_to_cross_an_igp_only_router():
    found = intent("a-x:1 a-p:1 p-x:1", {"p": {"bgp": False}}, forwarding="hop-by-hop")
    (finding,) = whatif(found, RouteTable.of([route("a")]), links=[("a", "x")]).findings
    assert (finding.code, finding.routers) == ("failure-drop", ("x",))


def test_an_exit_that_only_a_summary_keeps_alive_is_lost():
    """The reflector still reaches a, but x's packets follow the summary to the wrong border."""
    summaries = [{"at": border, "area": 1, "prefix": "10.0.0.0/31"} for border in ("p", "r")]
    found = intent(
        "a-p:1@1 a-r:1@1 b-p:1@1 p-x:1 r-x:5",
        {"a": {"loopback": "10.0.0.0"}, "b": {"loopback": "10.0.0.1"}},
        igp={"summaries": summaries},
        clusters={"core": cluster("r", "a x")},
    )
    result = whatif(found, RouteTable.of([route("a")]), links=[("a", "p")])
    assert "x" in {router for finding in result.findings for router in finding.routers}
    assert rows(result)[0]["lost exits"] > 0


@pytest.mark.parametrize(("protocol", "found"), [(None, {"failure-cut-off"}), ("ospf", set())])
def test_an_overloaded_router_is_a_last_resort_only_in_ospf(protocol, found):
    design = intent("a-x:1 a-o:1 o-x:1", {"o": {"overload": True}}, igp={"protocol": protocol})
    assert codes(whatif(design, RouteTable.of([route("a")]), links=[("a", "x")])) == found


def med_race(metric):
    """RFC 3345 2.1, which oscillates once c is farther from r than a is."""
    clusters = {"one": cluster("r", "a b"), "two": cluster("s", "c")}
    routes = [route("a", "10 100", med=10), route("b", "6 100", med=1), route("c", "6 100")]
    return intent(f"a-r:5 b-r:4 r-s:1 c-s:{metric}", clusters=clusters), RouteTable.of(routes)


def test_a_new_oscillation():
    result = whatif(*med_race(1), metrics={("s", "c"): 12})
    assert (codes(result), result.status()) == ({"failure-oscillation"}, 1)


def test_an_oscillation_that_was_there_is_named_but_not_blamed_on_the_failure():
    assert codes(whatif(*med_race(12), metrics={("s", "c"): 13})) == {"not-compared"}


def rivals(links="", clients="a", **keys):
    """Once r-a and s-b are dear, each reflector prefers the other's gateway, and either may win."""
    clusters = {"one": cluster("r", clients), "two": cluster("s", "b")}
    found = intent(f"r-a:1 s-b:1 r-b:5 s-a:5 {links}", clusters=clusters, **keys)
    return whatif(found, BOTH, metrics={("r", "a"): 9, ("s", "b"): 9})


def test_several_stable_states_that_all_work_are_a_warning():
    result = rivals()
    assert (codes(result), result.status()) == ({"failure-unsettled"}, 0)


def test_a_fault_in_one_of_several_stable_states_is_an_error():
    """Where a wins, x's way there now crosses p; where b wins, all is well."""
    result = rivals(
        "x-r:1/9 x-b:5/50 x-p:1/50 p-a:4/50",
        "a x",
        routers={"p": {"bgp": False}},
        forwarding="hop-by-hop",
    )
    assert codes(result) == {"failure-unsettled", "failure-drop"}
    assert (result.findings[0].routers, result.findings[0].count) == (("x",), 1)


def test_shards_share_out_the_sweep():
    shards = [whatif(ring(), BOTH, shard=(number, 3)) for number in (1, 2, 3)]
    assert [each.summary["failures"] for each in shards] == [5, 4, 4]
    together = [row for each in shards for row in rows(each)]
    assert sorted(together, key=str) == sorted(rows(whatif(ring(), BOTH)), key=str)


def test_a_sweep_on_top_of_a_named_failure():
    result = whatif(ring(), BOTH, routers=["root"], sweep=["roots"])
    assert [row["failure"] for row in rows(result)] == ["router root + root spare"]


def test_parallel_links_fail_alone_in_a_sweep_and_together_by_name():
    found, table = intent("a-x:1 x-a:3"), RouteTable.of([route("a")])
    (row,) = rows(whatif(found, table, sweep=["links"]))
    assert (row["failure"], row["extra cost"]) == ("link a,x (1 of 2)", 2)
    assert codes(whatif(found, table, links=[("a", "x")])) == {"failure-cut-off"}


def test_processes_give_the_same(monkeypatch):
    alone = whatif(ring(), BOTH)
    monkeypatch.setattr(sweep, "SECONDS_ALONE", 0)
    assert whatif(ring(), BOTH, workers=2) == alone


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"routers": ["rot"]}, "no router 'rot'\n  hint: it has root"),
        ({"links": [("a", "b")]}, "no link between a and b\n  hint: a has links to pe and r"),
        ({"metrics": {("a", "pe"): 0}}, "metric 0 is outside"),
        ({"sweep": ["cables"]}, "cannot sweep cables"),
        ({"shard": (0, 2)}, "no shard 0/2"),
        ({"shard": (14, 20)}, "is empty: the sweep has 13 failures"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        whatif(ring(), BOTH, **options)


def test_nothing_checked_is_no_pass():
    with pytest.raises(UncheckedError, match="no routes"):
        whatif(ring(), RouteTable.of([]))
    with pytest.raises(UncheckedError, match="nothing of that kind"):
        whatif(intent("a-b:1"), BOTH, sweep=["roots"])


def test_the_command(tmp_path):
    (tmp_path / "i.yaml").write_text(yaml.safe_dump(ring(build=intent_data)))
    (tmp_path / "r.csv").write_text(f"prefix,at,as_path\n{PREFIX},a,1\n{PREFIX},b,1\n")
    command = "whatif", tmp_path / "i.yaml", "--routes", tmp_path / "r.csv"
    done = orr(*command, "--metric", "pe,a=30/1", "--link", "r,spare", "--format", "json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["sections"][0]["rows"][0][:6] == [
        "link r,spare + metric 30 from pe to a + metric 1 from a to pe",
        *(0, 0, 0, 1, 6),
    ]
    done = orr(*command, "--sweep", "all")
    assert (done.returncode, done.stderr) == (1, "failures: 13/13\n")
    assert "error failure-no-route: router r: " in done.stdout
    done = orr(*command, "--metric", "pe,a")
    assert (done.returncode, done.stdout) == (2, "")
    assert "A,B=10" in done.stderr


def moves_afresh(design, table, failure):
    """From two whole predictions."""
    failed, routers = failure.applied_to(design), tuple(design.speakers)
    pair = (
        {row[:2]: row.exit for row in exit_rows(each, table, routers)} for each in (design, failed)
    )
    before, after = pair
    load = Counter(after.values())
    load.subtract(before.values())
    moved = sum(None not in (was, after[key]) and was != after[key] for key, was in before.items())
    return moved, {name: change for name, change in load.items() if name and change}


@pytest.mark.parametrize("seed", (2, 3, 4))
def test_reused_sessions_give_the_same_with_policy_and_next_hops(seed):
    features = ["unchanged_next_hops", "policies", "multipath"][: seed - 1]
    design, routes = random_designs.as_found(seed, features)
    table = RouteTable.of(routes)
    model = FailureModel(design, table)
    for failure in swept(design, ["links"], Failure())[:4]:
        impact = model.impact(failure)
        found = impact.moved_exits, impact.load_change
        assert found == moves_afresh(design, table, failure), str(failure)
