"""What a push must not do to a network unannounced, on real BIRD."""

import re
import time
from threading import Event, Thread

import pytest

from orr_automation._model.routes import RouteTable
from tests.labs import wait_until
from tests.support import route
from tests.tasks.network import NEW, OLD, PREFIXES, ROUTES, design

pytestmark = pytest.mark.live


def watched(bench, work):
    """The result of the work, and the fewest sessions that pe had up meanwhile."""
    counts, over = [], Event()

    def watch():
        while not over.wait(0.05):
            counts.append(
                len(re.findall(r"orr_bgp\S+ .*Established", bench.lab.ask("pe", "show protocols")))
            )

    thread = Thread(target=watch)
    thread.start()
    try:
        return work(), min(counts)
    finally:
        over.set()
        thread.join()


def test_a_client_keeps_a_session_while_both_of_its_own_restart(bench):
    ended, fewest = watched(bench, lambda: bench.run("push", design("gwa", add_path="all")))
    assert (ended.status, fewest) == (0, 1), str(ended)
    assert ended.result["summary"]["session_resets"] == 2
    assert bench.exit_of_pe() == "gwb"
    ended, fewest = watched(bench, lambda: bench.run("rollback"))
    assert (ended.status, fewest) == (0, 1), str(ended)
    bench.assert_on(OLD)


def test_a_loss_beyond_the_sample_fails_the_push(bench):
    """A filter that comes in behind orr's back drops a prefix that the push does not read."""
    other = "192.0.2.128/25"
    bench.lab.announce(
        RouteTable.of([*ROUTES, route("gwa", prefix=other), route("gwb", "64502 64510", other)])
    )
    wait_until(lambda: bench.lab.ask("pe", f"show route where net = {other}").count("orr_bgp") == 2)

    def dropping(text):
        return text.replace(
            "function orr_receive4()\n{",
            f"function orr_receive4()\n{{ if net = {other} then reject;",
        )

    try:
        with (
            bench.started(
                "push", NEW, "--prefix", PREFIXES[0], "--timeout", 2, at=("wave 1: committing", 1)
            ) as push,
            bench.edited("pe", "orr.conf", dropping),
        ):
            ended = push.finish()
    finally:
        bench.lab.announce(RouteTable.of(ROUTES))
    assert (ended.status, set(ended.errors)) == (1, {"paths-lost", "push-failed"}), str(ended)
    assert "pe holds 4 ipv4 paths over iBGP, where 6 were due" in ended.errors["paths-lost"]
    bench.assert_on(OLD)


def test_a_router_without_any_session_is_restored_at_once(bench):
    with bench.started("push", NEW, "--timeout", 200, at=("wave 1: committing", 1)) as push:
        bench.lab.ask("rr1", 'disable "orr_bgp*"')
        started = time.monotonic()
        push.go_to(("restoring 1 of 1", 0))
        waited = time.monotonic() - started
        bench.lab.ask("rr1", 'enable "orr_bgp*"')
        ended = push.finish()
    assert "every iBGP session of rr1 is down" in ended.errors["push-failed"], str(ended)
    assert waited < 200
    bench.assert_on(OLD)


def test_a_mismatch_from_before_is_set_aside(bench):
    """pe drops one prefix by a filter that orr does not model."""
    prefix = PREFIXES[1]

    def shunning(text):
        opening = "function orr_receive4()\n{"
        return text.replace(
            opening, f"{opening} if net = {prefix} && bgp_path.len > 1+0 then reject;"
        )

    waived = NEW | {"waivers": [{"code": "unmodelled", "reason": "on trial"}]}
    with bench.edited("pe", "orr.conf", shunning):
        wait_until(lambda: "orr_bgp" not in bench.lab.ask("pe", f"show route where net = {prefix}"))
        ended = bench.run("push", waived, "--limit", "rr*,gw*")
        assert ended.status == 0, str(ended)
        [aside] = (each for each in ended.result["findings"] if each["code"] == "set-aside")
        assert aside["prefixes"] == [prefix]
