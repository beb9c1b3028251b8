"""The bundled example, and `orr demo` on it."""

import os
import re
import tempfile

import pytest

from orr_automation._api import analyse, deploy
from orr_automation._api.load import load_intent, load_routes
from orr_automation._cli import demo
from orr_automation._lab import sandbox
from tests.support import ROOT, orr, unavailable

EXAMPLE = ROOT / "inventory"


def test_the_example_passes_and_orr_gains():
    intent, plain = load_intent(EXAMPLE / "intent.yaml"), load_intent(EXAMPLE / "plain.yaml")
    assert intent.model_copy(update={"groups": {}}) == plain
    kinds = {group.select.by for group in intent.groups.values() if group.select}
    assert kinds == {"root", "client", "angle", "policy"}
    routes = load_routes(EXAMPLE / "routes.csv", intent)
    after, before = analyse.check(intent, routes), analyse.check(plain, routes)
    assert (after.status(), before.status()) == (0, 0)
    assert after.summary["extra_cost"] * 20 < before.summary["extra_cost"]


def test_the_sample_inventory_has_every_router():
    hosts = deploy.open_inventory(EXAMPLE).inventory.hosts
    routers = load_intent(EXAMPLE / "intent.yaml").routers
    assert {n: h.platform for n, h in hosts.items()} == {n: r.platform for n, r in routers.items()}


def test_without_daemons_it_says_so_and_does_the_offline_half(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(sandbox, "search_path", lambda: str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert demo.run() == 0
    output = capsys.readouterr().out
    assert "No routers were run: the lab needs" in output
    assert "ORR, predicted" in output
    assert "on the router" not in output
    assert not list(tmp_path.iterdir())


@pytest.mark.live
@pytest.mark.long
def test_the_routers_hold_the_predicted_exits(tmp_path):
    done = orr("demo", cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)})
    if "No routers were run" in done.stdout:
        unavailable(done.stdout)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "3,500 of 3,500 exits are as predicted" in done.stdout
    plain, predicted, held = re.findall(r"([\d,]+) of 3,500 exits \(", done.stdout)
    assert plain != predicted == held
    assert not list(tmp_path.iterdir())
