"""Sessions and prefix counts against an earlier reading."""

from datetime import UTC, datetime

import pytest

from orr_automation import Intent, Route, RouteTable
from orr_automation._model.snapshot import RouterState, SessionState, Snapshot
from orr_automation._reference.design import design_of
from orr_automation._tasks.convergence import Convergence
from orr_automation._tasks.counts import are_filling, counts_of, shortfalls
from tests.support import cluster, intent_data

UPSTREAM, REFLECTOR = "192.0.2.1", "10.0.0.1"


def reading(gw, pe):
    """The paths that gw accepts from its upstream and pe from its reflector; none if it is down."""

    def state(address, count):
        session = SessionState(
            address=address, asn=1, established=count is not None, accepted=count
        )
        return RouterState(sessions=(session,))

    routers = {"gw": state(UPSTREAM, gw), "pe": state(REFLECTOR, pe)}
    return Snapshot(taken=datetime.now(UTC), routers=routers)


WAS = counts_of(reading(10_000, 10_000), {"pe": [REFLECTOR]})


@pytest.mark.parametrize(
    ("gw", "pe", "changed", "share", "found"),
    [
        (10_000, 9_995, (), 1, []),
        (10_000, 9_980, (), 1, ["paths-lost"]),
        (9_980, 9_980, (), 1, []),
        (10_000, 5_000, (), 0.5, []),
        (10_000, 4_000, (), 0.5, ["paths-lost"]),
        (10_000, 10_000, (), 2, []),
        (10_000, None, (), 1, ["session-lost"]),
        (None, 0, (), 1, []),
        (None, 0, ("gw",), 1, ["session-lost"]),
        (5_000, 5_000, ("gw",), 1, ["paths-lost"]),
    ],
)
def test_a_loss_is_told_from_churn(gw, pe, changed, share, found):
    missing = shortfalls(
        WAS, reading(gw, pe), changed, {}, (), {("pe", "ipv4"): share}, lambda _: share
    )
    assert [each.code for each in missing] == found


def reflector(*counts):
    sessions = (
        SessionState(address=f"10.0.0.{n}", asn=1, established=True, accepted=count)
        for n, count in enumerate(counts, 1)
    )
    return Snapshot(taken=datetime.now(UTC), routers={"rr": RouterState(sessions=tuple(sessions))})


@pytest.mark.parametrize(
    ("now", "share", "found"),
    [
        ((100_000, 0), 1, ["rr holds 0 ipv4 paths from pe, not 40"]),
        ((100_000, 0), 0, []),
        ((100_010, 30), 1, []),
        ((200_000, 0), 1, ["rr holds 0 ipv4 paths from pe, not 40"]),
    ],
)
def test_a_routers_total_does_not_hide_an_emptied_session(now, share, found):
    was = counts_of(reflector(100_000, 40), {"rr": ["10.0.0.1", "10.0.0.2"]})
    missing = shortfalls(was, reflector(*now), (), {"10.0.0.2": "pe"}, share_of=lambda _: share)
    assert [each.message for each in missing] == found


def test_a_sessions_share_is_predicted():
    def network(**keys):
        clusters = {"core": cluster("rr1", "gw1 gw2 pe1")}
        data = intent_data("gw1-rr1:1 rr1-gw2:9 gw2-pe1:1", None, "frr", clusters=clusters)
        return design_of(Intent.model_validate(data | keys))

    before = network()
    after = network(groups={"east": {"clients": ["pe1"], "add_path": "all"}})
    routes = RouteTable.of(Route("203.0.113.0/24", at, "64501") for at in ("gw1", "gw2"))
    convergence = Convergence(before, reflector(), (), routes)
    rr1, gw2 = (before.intent.routers[name].loopback for name in ("rr1", "gw2"))
    ends = ("pe1", rr1, "ipv4"), ("rr1", gw2, "ipv4")
    assert [convergence._share(after, end) for end in ends] == [2, 1]


@pytest.mark.parametrize(("now", "filling"), [(50_020, False), (49_000, False), (60_000, True)])
def test_a_session_is_full_once_its_count_stops_rising(now, filling):
    assert are_filling(reflector(50_000), reflector(now)) == filling


@pytest.mark.parametrize(("excused", "found"), [(0, ["paths-lost"]), (1, [])])
def test_an_excused_path_is_not_due(excused, found):
    was = counts_of(reading(1, 1), {"pe": [REFLECTOR]})
    missing = shortfalls(was, reading(1, 0), (), {}, excused=excused)
    assert [each.code for each in missing] == found
