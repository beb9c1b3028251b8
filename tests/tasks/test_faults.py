"""Each fault leaves every router wholly on one config, and the report says which."""

import json
import signal

import pytest

from tests.labs import wait_until
from tests.tasks.network import CHANGED, NEW, OLD, appended, design

pytestmark = pytest.mark.live

ALL_OLD = dict.fromkeys(CHANGED, "old config")
ONE_AT_A_TIME = {"NORNIR_RUNNER_OPTIONS": "{'num_workers': 1}"}
HAND_EDIT = appended("define by_hand = 1;")
BEFORE_WAVE_1 = ("wave 1: committing", 0)
AFTER_WAVE_2 = ("wave 2: converging", 1)


def assert_restored(bench, ended, cause):
    assert (ended.status, ended.states) == (1, ALL_OLD), str(ended)
    assert cause in ended.errors["push-failed"]
    assert ended.result["summary"]["outcome"] == "failed; every router holds its old config"
    bench.assert_on(OLD)


def journal_of(bench, number=1):
    return json.loads((bench.journal / f"{number:06}.json").read_text())


def test_a_config_that_one_router_rejects_stops_the_plan(bench):
    renamed = NEW | {"groups": {"west": NEW["groups"]["east"]}}
    with bench.edited("rr2", "bird.conf", appended("define orr_table4_west = 1;")):
        ended = bench.run("push", renamed)
    assert (ended.status, list(ended.errors)) == (1, ["config-rejected"]), str(ended)
    assert ended.errors["config-rejected"].startswith("rr2: ")
    bench.assert_on(OLD)


def test_a_router_that_cannot_take_its_config_in_the_last_wave(bench):
    in_the_way = bench.lab.folder("gwb") / ".orr.conf.upload"
    with bench.started("push", at=AFTER_WAVE_2) as push:
        assert bench.timer_runs("rr1")
        in_the_way.mkdir()
        try:
            ended = push.finish()
        finally:
            in_the_way.rmdir()
    assert_restored(bench, ended, "gwb: committing failed")


def test_an_igp_that_is_not_the_intents_stops_the_plan(bench):
    with bench.costlier("pe", "gwb"):
        ended = bench.run("push")
    assert (ended.status, list(ended.errors)) == (1, ["igp-drift"]), str(ended)
    bench.assert_on(OLD)


def test_a_wrong_exit_after_commit(bench):
    """Given both paths, pe goes by its real IGP costs, which the intent does not know."""
    with (
        bench.started(
            "push", design("pe", add_path="all"), "--timeout", 8, at=BEFORE_WAVE_1
        ) as push,
        bench.costlier("pe", "gwb"),
    ):
        ended = push.finish()
    assert (ended.status, set(ended.states.values())) == (1, {"old config"}), str(ended)
    assert "expected gwb, observed gwa" in ended.errors["wrong-exit"]
    bench.assert_on(OLD)


def test_half_way_a_client_may_choose_badly(bench):
    """Only while rr1 and rr2 disagree has pe a choice, which it makes by its real costs."""
    with bench.started("push", at=BEFORE_WAVE_1) as push, bench.costlier("pe", "gwb"):
        ended = push.finish()
    assert ended.status == 0, str(ended)
    bench.assert_on(NEW)


def test_a_first_reflector_that_does_not_deliver_spares_the_second(bench):
    with bench.started("push", NEW, "--timeout", 1, at=("wave 1: committing", 1)) as push:
        bench.lab.ask("rr1", "disable orr_pipe4_east")
        ended = push.finish()
    bench.lab.ask("rr1", "enable orr_pipe4_east")
    assert "wave 1 was not right" in ended.errors["push-failed"], str(ended)
    assert journal_of(bench)["waves"] == [["rr1"]]
    bench.assert_on(OLD)


def test_a_router_that_dies_is_unknown_until_it_is_back(bench):
    with bench.started("push", NEW, "--timeout", 1, at=("wave 2: committing", 1)) as push:
        bench.lab.stop_router("rr2")
        try:
            ended = push.finish()
            assert bench.holds(OLD, ("gwa", "gwb", "pe", "rr1"))
            blocked = bench.run("push", NEW, "--timeout", 0)
        finally:
            bench.lab.start_router("rr2")
    assert (ended.status, ended.states) == (3, ALL_OLD | {"rr2": "unknown"}), str(ended)
    assert ended.errors["state-unknown"].startswith("rr2: ")
    assert (blocked.status, list(blocked.errors)) == (3, ["state-unknown"]), str(blocked)
    recovered = bench.run("rollback")
    assert (recovered.status, recovered.states) == (0, ALL_OLD), str(recovered)
    bench.assert_on(OLD)
    wait_until(lambda: bench.run("validate", OLD).status == 0)


@pytest.mark.parametrize(
    ("number", "step", "again"),
    [
        (signal.SIGINT, ("wave 3: committing", 1), ("restoring 2 of 3", 0)),
        (signal.SIGTERM, ("wave 1: converging", 0), ("restoring 1 of 1", 0)),
    ],
)
def test_ctrl_c_restores_even_if_pressed_again(bench, number, step, again):
    with bench.started("push", at=step, env=ONE_AT_A_TIME) as push:
        push.signal(number)
        push.go_to(again)
        push.signal(number)
        ended = push.finish()
    assert_restored(bench, ended, f"interrupted by {number.name}")


@pytest.mark.parametrize(
    "step",
    [
        ("comparing", 2),
        ("wave 1: committing", 0),
        ("wave 1: committing", 1),
        ("wave 2: converging", 0),
        ("wave 3: committing", 1),
        ("wave 3: converging", 0),
        ("confirming", 0),
        ("confirming", 2),
        ("reading back", 0),
    ],
    ids=str,
)
def test_kill_9_at_each_step_and_a_rollback(bench, step):
    with bench.started("push", at=step, env=ONE_AT_A_TIME) as push:
        assert push.kill().status == -signal.SIGKILL
    ended = bench.run("rollback")
    assert (ended.status, ended.states) == (0, {} if step[0] == "comparing" else ALL_OLD), str(
        ended
    )
    assert journal_of(bench)["stage"] == "restored"
    bench.assert_on(OLD)


def test_kill_9_while_confirming_and_again_while_restoring_and_another_push(bench):
    with bench.started("push", at=("confirming", 2), env=ONE_AT_A_TIME) as push:
        push.kill()
    assert [bench.timer_runs(name) for name in CHANGED] == [False, False, True, True]
    with bench.started("rollback", at=("restoring 1 of 3", 1), env=ONE_AT_A_TIME) as rollback:
        rollback.kill()
    ended = bench.run("push")
    assert ended.status == 0, str(ended)
    assert "push-recovered" in ended.codes
    assert ended.states == dict.fromkeys(CHANGED, "new config")
    bench.assert_on(NEW)


def test_kill_9_after_the_last_confirm_loses_nothing(bench):
    with bench.started("push", at=("reading back", 4)) as push:
        push.kill()
    ended = bench.run("push")
    assert (ended.status, ended.result["summary"]["outcome"]) == (0, "nothing to change"), str(
        ended
    )
    assert journal_of(bench)["stage"] == "done"
    bench.assert_on(NEW)


def test_a_timer_that_has_fired_is_never_confirmed(bench):
    """With the push frozen, the routers go back by themselves; thawed, it must not say "new"."""
    with bench.started("push", NEW, "--revert-in", 20, at=("confirming", 0)) as push:
        wait_until(lambda: not bench.timer_runs("rr1"))
        ended = push.finish()
    assert_restored(bench, ended, "its revert timer may have fired")


def test_a_second_push_at_the_same_time(bench):
    elsewhere = ("--journal", bench.folder / "elsewhere")
    with bench.started("push", at=("wave 1: converging", 1)) as first:
        others = [bench.run("push"), bench.run("rollback"), bench.run("push", OLD, *elsewhere)]
        ended = first.finish()
    assert [(each.status, list(each.errors)) for each in others] == [(1, ["push-in-progress"])] * 3
    assert ended.status == 0, str(ended)
    bench.assert_on(NEW)


def test_two_machines_that_both_looked_before_either_committed(bench):
    """They change different routers, so only looking again after a commit can show the other."""
    other = design("gwa", {"pe": {"prefer_external": True}})
    elsewhere = ("--journal", bench.folder / "elsewhere")
    with (
        bench.started("push", at=("wave 1: committing", 0)) as first,
        bench.started("push", other, *elsewhere, at=("confirming", 0)) as second,
    ):
        lost, won = first.finish(), second.finish()
    assert (lost.status, lost.states, won.status) == (1, ALL_OLD, 0), (lost, won)
    assert "pe: reading back failed: someone else has changed it" in lost.errors["push-failed"]
    assert bench.holds(other)


@pytest.mark.parametrize(("router", "file"), [("rr2", "orr.conf"), ("pe", "bird.conf")])
def test_a_hand_edit_between_plan_and_push(bench, router, file):
    saved = bench.folder / "plan.json"
    assert bench.run("plan", NEW, "--out", saved).status == 0
    with bench.edited(router, file, HAND_EDIT) as text:
        ended = bench.run("push", NEW, "--plan", saved)
        assert (bench.lab.folder(router) / file).read_text() == text
    assert ended.status == 1
    assert ended.errors == {"stale-plan": f"{router}: changed since the plan was made\n"}
    bench.assert_on(OLD)


def test_a_hand_edit_during_the_push_is_left_alone(bench):
    with (
        bench.started("push", at=("wave 2: committing", 0)) as push,
        bench.edited("rr2", "orr.conf", HAND_EDIT) as text,
    ):
        ended = push.finish()
        assert bench.included("rr2").read_text() == text
    assert (ended.status, ended.states) == (1, ALL_OLD | {"rr2": "neither config"}), str(ended)
    bench.assert_on(OLD)


def test_a_hand_edit_after_a_crash_is_overwritten_only_by_force_and_then_kept(bench):
    with bench.started("push", at=AFTER_WAVE_2) as push:
        push.kill()
    with bench.edited("rr1", "orr.conf", HAND_EDIT) as text:
        refused = bench.run("rollback")
        assert bench.included("rr1").read_text() == text
        forced = bench.run("rollback", NEW, "--force")
    assert (refused.status, refused.states["rr1"]) == (1, "neither config"), str(refused)
    assert refused.states["rr2"] == "new config, until its revert timer fires"
    assert (forced.status, forced.states) == (0, ALL_OLD), str(forced)
    assert "by_hand" in journal_of(bench)["displaced"]["rr1"][0]
    bench.assert_on(OLD)


def test_an_unwritable_journal_stops_the_push_before_it_starts(bench):
    bench.journal.write_text("a file where the folder should be")
    ended = bench.run("push")
    assert ended.status == 2
    assert "cannot write the journal" in ended.stderr
    bench.assert_on(OLD)


def test_a_journal_that_becomes_unwritable(bench):
    with bench.started("push", at=AFTER_WAVE_2) as push:
        moved = bench.journal.rename(bench.folder / "moved")
        bench.journal.write_text("a file where the folder was")
        ended = push.finish()
    assert_restored(bench, ended, "cannot write")
    assert "journal-behind" in ended.codes
    assert bench.run("rollback", NEW, "--journal", moved).states == ALL_OLD
