"""The commands as people use them, on the live lab."""

import json
import os
import subprocess
import sys
from functools import partial

import pytest
import yaml

from orr_automation._api import deploy
from orr_automation._model.intent import Intent
from orr_automation._model.routes import RouteTable
from orr_automation._platforms.bird.device import BirdDevice
from tests.labs import wait_until
from tests.support import cluster, route
from tests.tasks import command
from tests.tasks.network import NEW, OLD, PREFIXES, ROUTERS, ROUTES, appended, running

pytestmark = pytest.mark.live


def waves(ended):
    return [row[2] for row in ended.result["sections"][-1]["rows"]]


def test_a_push_shows_its_diff_and_needs_consent(bench):
    words = ["push", bench.file(NEW), "--inventory", bench.inventory, "--journal", bench.journal]
    unasked = command.run(*words)
    assert unasked.status == 2
    assert "--yes" in unasked.stderr
    assert '+  description "name=pe group=east by=root roots=10.0.0.3";' in unasked.stdout
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"n\n")
    declined = command.run(*words, stdin=os.ttyname(terminal))
    os.close(keyboard), os.close(terminal)
    assert (declined.status, "Push? [y/N]" in declined.stderr) == (1, True)
    dry = bench.run("push", NEW, "--dry-run")
    assert (dry.status, waves(dry)) == (0, ["rr1", "rr2", "gwa and gwb"])
    assert not list(bench.journal.glob("*.json"))
    bench.assert_on(OLD)


def test_limit_then_the_rest_then_nothing_then_rollback(bench):
    first = bench.run("push", NEW, "--limit", "rr1")
    assert (first.status, first.states) == (0, {"rr1": "new config"}), str(first)
    assert first.result["summary"]["left_out_by_limit"] == 3
    assert bench.holds(NEW, ["rr1"])
    assert bench.holds(OLD, ["rr2", "gwa", "gwb"])
    assert sorted(bench.run("push").states) == ["gwa", "gwb", "rr2"]
    bench.assert_on(NEW)
    assert bench.run("push").result["summary"]["outcome"] == "nothing to change"
    assert bench.run("rollback", NEW, "--unfinished").states == {}
    assert bench.run("rollback", NEW, "--dry-run").states["rr2"] == "new config"
    assert bench.run("rollback").result["summary"]["push"] == 2
    assert "already" in bench.run("rollback").result["summary"]["outcome"]
    assert bench.holds(NEW, ["rr1"])
    assert bench.run("rollback", NEW, "--push", 1).status == 0
    bench.assert_on(OLD)


def test_checks_and_half_way_states_refuse_before_any_commit(bench):
    expecting = NEW | {"expect": [{"routers": ["pe"], "gateways": ["gwa"]}]}
    assert list(bench.run("push", expecting).errors) == ["expectation"]
    # Alone, pe would leave both reflectors for a mesh that the others are not yet in.
    rerooted = OLD | {"groups": {}, "clusters": {"core": cluster("gwb", "gwa pe rr1 rr2")}}
    limited = bench.run("push", rerooted, "--limit", "pe")
    assert limited.errors["no-route"].startswith("with --limit: "), str(limited)
    plain = OLD | {"groups": {}}
    assert list(bench.run("push", plain).errors) == ["all-sessions-reset"]
    strict = bench.run("push", plain, "--accept-loss", "*", "--fail-on", "warning")
    assert list(strict.errors) == ["not-approved"]
    saved = bench.folder / "plan.json"
    assert bench.run("plan", NEW, "--out", saved).status == 0
    assert "another change" in bench.run("push", OLD, "--plan", saved).errors["stale-plan"]
    bench.assert_on(OLD)


def test_a_missing_host_stops_everything_unless_it_is_skipped(bench):
    hosts = yaml.safe_load((bench.lab.directory / "hosts.yaml").read_text())
    bench.inventory = bench.folder / "hosts.yaml"
    bench.inventory.write_text(yaml.safe_dump({n: h for n, h in hosts.items() if n != "pe"}))
    out = ("--out", bench.folder / "out.json")
    for words in (
        ["push", NEW],
        ["plan", NEW],
        ["collect", OLD, *out],
        ["validate", OLD],
        ["drift", OLD],
    ):
        ended = bench.run(*words)
        assert ended.status == 3, str(ended)
        assert "pe: not in the inventory" in ended.stdout
    assert bench.run("validate", OLD, "--snapshot", out[1]).status == 3
    ended = bench.run("push", NEW, "--skip", "pe")
    assert (ended.status, "skipped" in ended.codes) == (0, True), str(ended)
    bench.inventory.write_text(yaml.safe_dump({n: h for n, h in hosts.items() if n != "gwa"}))
    assert list(bench.run("rollback").errors) == ["state-unknown"]
    bench.assert_on(NEW)


def test_a_snapshot_is_judged_without_napalm_and_states_its_coverage(bench):
    snapshot = bench.folder / "snapshot.json"
    assert bench.run("collect", OLD, "--out", snapshot, "--sample", 1).status == 0
    stored = json.loads(snapshot.read_text())
    held = {path["prefix"] for state in stored["routers"].values() for path in state["paths"]}
    assert (stored["version"], len(held), list(held)) == (2, 1, stored["prefixes"])
    words = map(str, bench.words("validate", OLD, "--snapshot", snapshot))
    python = [sys.executable, "-X", "importtime", "-m", "orr_automation"]
    done = subprocess.run([*python, *words], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["summary"]["coverage"] == "1 chosen prefix"
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pydantic" in imported
    assert not imported & {"napalm", "nornir", "paramiko"}
    for words, said in (
        (["--sample", 1], "a sample of 1 of 2"),
        (["--prefix", PREFIXES[1]], "listed"),
    ):
        summary = bench.run("validate", OLD, *words).result["summary"]
        assert (summary["prefixes"], said in summary["coverage"]) == (1, True)


@pytest.mark.parametrize(
    ("expect", "words"),
    [
        ({"routers": ["pe"], "gateways": ["gwb"]}, []),
        ({"prefixes": [PREFIXES[0]], "max_extra_cost": 0}, ["--sample", 1]),
        ({"prefixes": [PREFIXES[1]], "max_extra_cost": 0}, ["--sample", 1]),
        ({"prefixes": ["192.0.2.0/25"], "max_extra_cost": 99}, ["--sample", 1]),
    ],
)
def test_a_network_as_predicted_still_has_to_meet_expectations(bench, expect, words):
    ended = bench.run("validate", OLD | {"expect": [expect]}, *words)
    assert (ended.status, list(ended.errors)) == (1, ["expectation"]), str(ended)


def test_what_was_asked_for_and_not_judged_is_never_a_pass(bench):
    ended = bench.run("validate", OLD, "--prefix", PREFIXES[0], "--prefix", "192.0.2.0/25")
    assert (ended.status, "192.0.2.0/25" in ended.errors["nothing-checked"]) == (3, True)
    igp_only = OLD | {"routers": OLD["routers"] | {"p": {"loopback": "10.0.0.9", "bgp": False}}}
    igp_only["routers"]["p"]["platform"] = "bird"
    igp_only["igp"] = {"links": [*OLD["igp"]["links"], {"a": "p", "b": "pe", "metric": 1}]}
    assert bench.run("drift", igp_only, "--limit", "p").status == 3


def test_a_waiver_lets_a_strict_push_pass_a_warning_but_never_a_refusal(bench):
    def waived(*codes):
        return NEW | {"waivers": [{"code": code, "reason": "known"} for code in codes]}

    strict = "--skip", "pe", "--dry-run", "--fail-on", "warning"
    assert bench.run("push", NEW, *strict).status == 1
    ended = bench.run("push", waived("skipped", "no-route"), *strict)
    assert [f["waived"] for f in ended.result["findings"] if f["code"] == "skipped"] == ["known"]
    saved = bench.folder / "plan.json"
    assert bench.run("plan", OLD, "--out", saved).status == 0
    assert list(bench.run("push", waived("stale-plan"), "--plan", saved).errors) == ["stale-plan"]


def test_a_hand_edit_is_seen_by_meaning_and_a_push_repairs_it(bench):
    with (
        bench.edited("rr1", "orr.conf", lambda text: "# a note\n" + text.replace("  ", "\t")),
        bench.edited("pe", "bird.conf", appended("define of_the_operator = 1;")),
    ):
        assert bench.run("drift", OLD).status == 0

    def shun_gwa(text):
        opening = "function orr_receive4()\n{"
        return text.replace(
            opening, f"{opening} if bgp_next_hop = 10.0.0.1 then reject; # caf\udce9"
        )

    path = bench.included("pe")
    path.write_text(shun_gwa(path.read_text()), errors="surrogateescape")
    edited = path.read_bytes()
    bench.lab.ask("pe", "configure")
    wait_until(lambda: bench.exit_of_pe() is None, pause=0.05)
    assert bench.run("drift", OLD).errors["config-drift"].startswith("pe: ")
    ended = bench.run("validate", OLD)
    assert (ended.status, ended.errors["wrong-exit"][:3]) == (1, "pe ")
    repaired = bench.run("push")
    assert repaired.status == 0, str(repaired)
    bench.assert_on(NEW)
    kept = json.loads((bench.journal / "000001.json").read_text())["changes"]["pe"]["before"]
    assert b"reject; # caf\xe9" in edited
    assert "reject; # caf\udce9" in kept


@pytest.mark.parametrize(("flapping", "codes", "cured"), [(False, [], 1), (True, ["churn"], 0)])
def test_churn_is_told_from_error(bench, flapping, codes, cured):
    """Routes change after gwa is read and before the others are, once or at every read."""
    moves = []

    def move(stage, done, total):
        if done == 1 and (flapping or not moves):
            moves.append(not len(moves) % 2)
            kept = [r for r in ROUTES if not (moves[-1] and r[:2] == (PREFIXES[0], "gwa"))]
            bench.lab.announce(RouteTable.of(kept))
            wait_until(lambda: bench.exit_of_pe() == ("gwb" if moves[-1] else "gwa"), pause=0.05)

    nornir = deploy.open_inventory(bench.inventory)
    nornir.runner.num_workers = 1
    try:
        result = deploy.validate(Intent.model_validate(OLD), nornir, progress=move)
    finally:
        bench.lab.announce(RouteTable.of(ROUTES))
    assert (result.status(), [each.code for each in result.findings]) == (0, codes)
    assert result.summary["right_when_read_again"] == cured
    assert result.summary["prefixes"] == 2 - flapping


@pytest.mark.parametrize("work", [deploy.validate, deploy.collect])
def test_a_sampled_prefix_may_be_withdrawn_before_it_is_read(bench, work):
    brief = [route("gwa", "64501", f"192.0.2.{host}/32") for host in range(128, 131)]

    def announce(routes):
        bench.lab.announce(RouteTable.of(routes))
        for name in ROUTERS:
            held = partial(bench.lab.ask, name, "show route table master4 where net.len = 32 all")
            wait_until(
                lambda held=held: ("192.0.2.130" in held()) == (routes != ROUTES), pause=0.05
            )

    def withdraw(stage, done, total):
        if (stage, done) == ("reading gateways", total):
            announce(ROUTES)

    intent, nornir = Intent.model_validate(OLD), deploy.open_inventory(bench.inventory)
    try:
        announce([*ROUTES, *brief])
        got = work(intent, nornir, sample=4, progress=withdraw)
    finally:
        announce(ROUTES)
    result = got if work is deploy.validate else deploy.validate(intent, got)
    assert (result.findings, result.summary["prefixes"] in (1, 2)) == ((), True)


def test_a_first_push_and_routers_that_leave_the_intent(tmp_path):
    routes = [*ROUTES, route("gwb", "64502", "192.0.2.128/25")]
    with running(tmp_path, routes) as bench:
        smaller = OLD | {
            "routers": {name: router for name, router in OLD["routers"].items() if name != "gwb"},
            "igp": {"links": OLD["igp"]["links"][:3]},
            "clusters": {"core": cluster("rr1 rr2", "gwa")},
            "groups": {},
        }
        smaller["routers"]["pe"] = OLD["routers"]["pe"] | {"bgp": False}
        refused = bench.run("push", smaller, "--accept-loss", "rr*")
        assert "without gwb and pe, no gateway hears 1 prefix" in refused.errors["routes-lost"]
        ended = bench.run("push", smaller, "--accept-loss", "gwa,rr*")
        assert ended.status == 0, str(ended)
        [warning] = (each for each in ended.result["findings"] if each["code"] == "left-behind")
        assert warning["message"][:4] == "gwb:"
        assert bench.holds(smaller, ["gwa", "rr1", "rr2"])
        assert bench.holds(OLD, ["gwb"])
        assert "orr_" not in bench.lab.ask("pe", "show protocols")


def test_without_a_revert_timer_the_user_must_accept_and_orr_restores(bench, monkeypatch):
    """Real BIRD, with its timer hidden from orr."""
    monkeypatch.setattr(BirdDevice, "reverts_itself", False)
    seen = []

    def interrupt(stage, done, total):
        if (stage, done) == ("wave 1: converging", 1):
            seen.append(bench.holds(NEW, ["rr1"]))
            raise KeyboardInterrupt

    waived = NEW | {"waivers": [{"code": "no-revert-timer", "reason": "not enough"}]}
    intent, nornir = Intent.model_validate(waived), deploy.open_inventory(bench.inventory)
    push = partial(deploy.push, intent, nornir, journal=bench.journal, hold=0, progress=interrupt)
    refused = push()
    assert (refused.status(), refused.findings[0].code, seen) == (1, "no-revert-timer", [])
    accepted = push(accept_client_rollback=True)
    assert seen == [True]
    assert accepted.summary["outcome"] == "failed; every router holds its old config"
    bench.assert_on(OLD)
