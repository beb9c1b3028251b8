"""`orr import` and `orr design` against real routers."""

import json

import pytest
import yaml

from orr_automation import design, exits, load_intent, load_routes, load_snapshot
from orr_automation._analysis.validation.observation import Observation
from orr_automation._model.routes import RouteTable
from orr_automation._reference.igp import Topology
from tests.labs import live_lab
from tests.support import ROOT, cluster, intent, orr, route

pytestmark = pytest.mark.live

# Going round the ring costs more one way than the other, and c's direct link to west is a trap.
RING = "west-a:9/2 a-b:3 b-east:4/1 east-rr:2 rr-c:6 c-west:20/3 c-b:1"
ROUTES = [route("west"), route("east"), route("west", prefix="198.51.100.0/24")]


def run(*arguments):
    done = orr(*arguments, "--format", "json")
    assert done.returncode == 0, done.stdout or done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(("igp", "platform"), [("ospf", "bird"), ("ospf", "frr"), ("isis", "frr")])
def test_an_imported_intent_predicts_what_the_routers_hold(igp, platform, tmp_path):
    group = {"select": {"by": "client"}} if platform == "bird" else {"add_path": "all"}
    original = intent(
        RING,
        platform=platform,
        clusters={"core": cluster("rr", "west east a b c")},
        groups={"edge": {"clients": ["a", "c"], **group}},
    )
    imported = tmp_path / "imported.yaml"
    with live_lab(original, ROUTES, tmp_path / "lab", igp=igp) as lab:
        inventory = "--inventory", lab.inventory
        run("push", lab.intent_file, "--yes", *inventory)
        assert run("import", "--out", imported, *inventory)["findings"] == []
        assert run("validate", imported, *inventory)["summary"]["exits"] == 12
        assert run("drift", imported, *inventory)["summary"]["drifted"] == 0
    assert yaml.safe_load(imported.read_text())["igp"]["protocol"] == igp
    rows = exits(load_intent(imported), RouteTable.of(ROUTES[:2]), routers=["a", "b", "c", "rr"])
    assert [(row.exit, row.cost) for row in rows] == [
        ("west", 2),
        ("east", 4),
        ("east", 5),
        ("east", 2),
    ]


@pytest.mark.long
def test_the_routers_show_the_saving_that_design_promised(tmp_path):
    plain, designed = ROOT / "inventory/today.yaml", tmp_path / "designed.yaml"
    network = load_intent(plain)
    table = load_routes(ROOT / "inventory/routes.csv", network)
    promised = design(plain, table, groups=6, out=designed).summary
    topology = Topology(network)
    clients = set(network.clusters["core"].clients) - set(network.groups["gateways"].clients)
    observed = []
    with live_lab(network, table, tmp_path / "lab") as lab:
        for file in (plain, designed):
            run("push", file, "--yes", "--accept-loss", "*", "--inventory", lab.inventory)
            run("collect", file, "--inventory", lab.inventory, "--out", tmp_path / "seen.json")
            seen = Observation(load_snapshot(tmp_path / "seen.json"), network)
            extra = (
                topology.cost(row.router, *seen.exits(row.router, row.prefix)) - row.ideal_cost
                for row in exits(network, table, routers=clients)
            )
            observed.append(sum(max(cost, 0) for cost in extra))
    assert observed == [promised["extra_cost_before"], promised["extra_cost"]]
    assert observed[1] < observed[0] / 4
