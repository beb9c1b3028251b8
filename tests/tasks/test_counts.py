"""Sessions and prefix counts against an earlier reading."""

from datetime import UTC, datetime

import pytest

from orr_automation._model.snapshot import RouterState, SessionState, Snapshot
from orr_automation._tasks.counts import counts_of, shortfalls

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
    missing = shortfalls(WAS, reading(gw, pe), changed, {}, shares={("pe", "ipv4"): share})
    assert [each.code for each in missing] == found
