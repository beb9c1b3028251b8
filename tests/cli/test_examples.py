import re

import pytest

from orr_automation import check, load_intent, load_routes, render
from tests.support import ROOT

FOLDER = ROOT / "inventory/examples"
ROWS = re.findall(r"^\| `(.+?)` \| `(.+?)` \|.+\|(.*)\|$", (FOLDER / "README.md").read_text(), re.M)


def test_every_example_is_listed():
    assert {row[0] for row in ROWS} == {path.name for path in FOLDER.glob("*.yaml")}


@pytest.mark.parametrize(("name", "routes", "listed"), ROWS)
def test_it_gives_the_listed_findings_and_renders(name, routes, listed):
    intent = load_intent(FOLDER / name)
    findings = check(intent, load_routes(FOLDER / routes, intent)).findings
    assert {f.code for f in findings if f.severity != "info"} == set(re.findall("`(.+?)`", listed))
    assert render(intent).keys() == intent.routers.keys()


@pytest.mark.parametrize(("name", "farther"), [("before.yaml", 3), ("after.yaml", 0)])
def test_the_vpn_example(name, farther):
    """Kyiv is nearest to Warsaw, and Rome and Zurich to Milan."""
    intent = load_intent(ROOT / "inventory/vpn" / name)
    result = check(intent, load_routes(ROOT / "inventory/vpn/routes.csv", intent))
    assert (result.status(), result.summary["suboptimal_exits"]) == (0, farther)
    assert render(intent).keys() == intent.routers.keys()
