"""Every session's state and prefix count, against an earlier reading. It costs no table."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from orr_automation._model.findings import Finding
from orr_automation._model.journal import SessionCount
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.wording import counted, listing
from orr_automation._tasks import codes

Counts = Mapping[str, tuple[SessionCount, ...]]
"""The established sessions, by router."""
CHURN = 0.001
"""The share of a table that may go for reasons of its own, beyond what the upstreams withdrew."""
UPSTREAM_CHURN = 0.1


def counts_of(snapshot: Snapshot, internal: Mapping[str, Collection[str]]) -> Counts:
    """`internal` has each router's neighbours that are not upstreams."""
    return {
        name: tuple(
            SessionCount(
                address=each.address,
                family=each.family,
                internal=each.address in internal.get(name, ()),
                accepted=each.accepted,
            )
            for each in state.sessions
            if each.established
        )
        for name, state in snapshot.routers.items()
    }


def shortfalls(
    was: Counts,
    now: Snapshot,
    changed: Collection[str],
    names: Mapping[str, str],
    ended: Collection[tuple[str, str, str]] = (),
    shares: Mapping[tuple[str, str], float] | None = None,
) -> Iterator[Finding]:
    """What is missing now. `shares` has the part of its paths that a router was predicted to keep.

    An upstream of a router that did not change comes and goes by itself.
    """
    up = {
        (name, each.address, each.family): each.accepted
        for name, state in now.routers.items()
        for each in state.sessions
        if each.established
    }
    withdrawn: Counter[str] = Counter()
    for name, sessions in was.items():
        for each in (each for each in sessions if not each.internal and name in now.routers):
            left = up.get((name, each.address, each.family), 0)
            withdrawn[each.family] += max((each.accepted or 0) - (left or 0), 0)
    for name, sessions in ((name, found) for name, found in was.items() if name in now.routers):
        due = (s for s in sessions if s.internal or name in changed)
        ends = ((name, each.address, each.family) for each in due)
        if down := sorted({end[1] for end in ends if end not in up and end not in ended}):
            peers = listing(names.get(address, address) for address in down)
            yield codes.SESSION_LOST(f"{name} has lost its session with {peers}", [name])
            continue
        held: dict[tuple[str, str], int | None] = {
            (address, family): count for (at, address, family), count in up.items() if at == name
        }
        if name in changed:
            yield from _upstreams(name, sessions, held)
        yield from _internal(name, sessions, held, withdrawn, shares or {})


def _upstreams(
    router: str, was: tuple[SessionCount, ...], held: Mapping[tuple[str, str], int | None]
) -> Iterator[Finding]:
    for each in (each for each in was if not each.internal and each.accepted):
        count = held.get((each.address, each.family))
        if count is not None and count < int((1 - UPSTREAM_CHURN) * (each.accepted or 0) + 0.5):
            message = f"{router} accepts {count:,} paths from {each.address}, not {each.accepted:,}"
            yield codes.PATHS_LOST(message, [router])


def _internal(
    router: str,
    was: tuple[SessionCount, ...],
    held: Mapping[tuple[str, str], int | None],
    withdrawn: Counter[str],
    shares: Mapping[tuple[str, str], float],
) -> Iterator[Finding]:
    upstreams = {each.address for each in was if not each.internal}
    for family in dict.fromkeys(each.family for each in was if each.internal):
        before = [each.accepted or 0 for each in was if each.internal and each.family == family]
        now = [n for (at, of), n in held.items() if of == family and at not in upstreams]
        expected = sum(before) * min(shares.get((router, family), 1), 1)
        least = expected - int(CHURN * expected) - withdrawn[family] * len(before)
        if None not in now and (count := sum(filter(None, now))) < round(least):
            paths = counted(count, f"{family} path")
            message = f"{router} holds {paths} over iBGP, where {expected:,.0f} were due"
            yield codes.PATHS_LOST(message, [router])
