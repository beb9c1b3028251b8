"""Intents with known answers, through the real command."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import FIXTURES, PREFIX, orr, shared

SMALL = sorted(path.name for path in (FIXTURES / "cases").iterdir())
ERRORS = {"oscillation", "forwarding-loop", "no-route"}


def run(command, case, *options):
    folder = FIXTURES / "cases" / case if case in SMALL else shared(f"cases/{case}")
    expected = json.loads((folder / "expected.json").read_text())
    routes = folder / expected["routes"]
    return orr(command, folder / "intent.yaml", "--routes", routes, *options), expected


@pytest.mark.parametrize("case", [*SMALL, "isp-plain", "isp-groups"])
def test_exits_and_findings(case):
    done, expected = run("exits", case, "--format", "json")
    assert done.returncode == 0, done.stderr
    exits = {}
    for row in json.loads(done.stdout)["exits"]:
        exits.setdefault(row["prefix"], {})[row["router"]] = row["exit"]
    assert exits == (expected["exits"] or {PREFIX: dict.fromkeys(exits[PREFIX])})
    done, _ = run("check", case, "--format", "json")
    codes = {finding["code"] for finding in json.loads(done.stdout)["findings"]}
    assert codes >= set(expected["findings"])
    assert done.returncode == (not ERRORS.isdisjoint(expected["findings"]))


def test_exits_of_chosen_routers():
    options = "--router", "client-a", "--router", "rr", "--prefix", PREFIX, "--format", "csv"
    assert run("exits", "angle", *options)[0].stdout.splitlines() == [
        "router,prefix,exit,cost,ideal_exit,ideal_cost,next_hops,vrf",
        f"client-a,{PREFIX},n5,29,n1,25,10.0.0.8,",
        f"rr,{PREFIX},n1,10,n1,10,10.0.0.4,",
    ]


def test_explain_gives_the_angular_distances_of_the_draft():
    options = "--router", "client-a", "--prefix", PREFIX
    done, _ = run("explain", "angle", *options, "--format", "json")
    (choice,) = json.loads(done.stdout)["reflectors"]
    found = {c["gateway"]: (c["distance"], c["lost_at"], c["sent"]) for c in choice["candidates"]}
    lost = {"n1": 160, "n2": 175, "n3": 140, "n4": 30}
    assert found == {"n5": (0, None, True)} | {n: (d, "distance", False) for n, d in lost.items()}
    text = run("explain", "angle", *options)[0].stdout
    assert text.startswith(f"client-a to {PREFIX} exits at n5, cost 29; ideal: n1, cost 25\n")


def test_explain_describes_an_oscillation_without_judging():
    done, _ = run("explain", "med-oscillation", "--router", "ra", "--prefix", PREFIX)
    assert (done.returncode, "no single exit (oscillation" in done.stdout) == (0, True)


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--router", "clienta", "it has client-a"),
        ("--prefix", "203.0.113.1/24", "host bits"),
        ("--prefix", "192.0.2.0/24", "do not hold 192.0.2.0/24"),
    ],
)
def test_asking_for_what_is_not_there(option, value, message):
    done, _ = run("exits", "angle", option, value)
    assert (done.returncode, done.stdout, message in done.stderr) == (2, "", True)


def test_check_without_routes_is_not_a_pass():
    assert orr("check", FIXTURES / "cases/angle/intent.yaml").returncode == 3


@pytest.mark.parametrize(("case", "status"), [("angle", 0), ("med-oscillation", 1)])
def test_a_closed_pipe_changes_no_status(case, status):
    folder = FIXTURES / "cases" / case
    reader, writer = os.pipe()
    os.close(reader)
    arguments = "check", folder / "intent.yaml", "--routes", folder / "routes.csv"
    done = subprocess.run([sys.executable, "-m", "orr_automation", *arguments], stdout=writer)
    os.close(writer)
    assert done.returncode == status
