"""Routers, journals and plans of the first release, made by running that release from git."""

import os
import subprocess
import sys

import pytest
import yaml

import orr_automation as orr
from tests.labs import live_lab
from tests.support import ROOT, cluster, intent_data, route

pytestmark = pytest.mark.live
RELEASE = "e54c790"


@pytest.fixture
def released(tmp_path):
    folder = tmp_path / "release"
    folder.mkdir()
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the commit {RELEASE}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)

    def run(*words):
        command = [sys.executable, "-m", "orr_automation", *map(str, words)]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def design(tmp_path, name, **group):
    platforms = {"gwa": "frr", "gwb": "bird", "pe": "frr", "rr": "bird"}
    data = intent_data(
        "gwa-rr:1 rr-pe:10 pe-gwb:1",
        {router: {"platform": platform} for router, platform in platforms.items()},
        clusters={"core": cluster("rr", "gwa gwb pe")},
        groups={"east": {"clients": ["pe"], **group}},
    )
    (file := tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(data))
    return file, orr.load_intent(file)


def test_an_upgrade_changes_nothing_and_old_plans_and_journals_still_work(released, tmp_path):
    first_file, first = design(tmp_path, "first", select={"by": "root", "roots": ["pe"]})
    second_file, second = design(tmp_path, "second", add_path="all")
    journal = tmp_path / "journal"
    with live_lab(first, [route("gwa"), route("gwb", "64502 64510")], tmp_path / "lab") as lab:
        where = "--inventory", lab.inventory
        for file in (first_file, second_file):
            released("push", file, *where, "--journal", journal, "--yes", "--hold", 0)
        inventory = orr.open_inventory(lab.inventory)
        assert orr.plan(second, inventory).changes == {}
        assert orr.drift(second, inventory).status("warning") == 0

        undone = orr.rollback(inventory, journal=journal)
        assert undone.summary["outcome"] == "rolled back", orr.format_result(undone)
        assert (undone.status(), orr.plan(first, inventory).changes) == (0, {})
        released("drift", first_file, *where)

        released("plan", second_file, *where, "--out", tmp_path / "plan.json")
        saved = orr.load_plan(tmp_path / "plan.json")
        pushed = orr.push(
            second, inventory, journal=journal, plan=saved, hold=0, accept_loss=["rr"]
        )
        assert (saved.version, pushed.status()) == (1, 0), orr.format_result(pushed)
