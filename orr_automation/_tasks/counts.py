"""Every session's state and prefix count, against an earlier reading. It costs no table."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping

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
SHIFT = 0.5
"""The share of one session's paths that may move to the router's other sessions unpredicted."""
End = tuple[str, str, str]
"""One end of a session: the router, its neighbour's address, and the family."""
Held = dict[tuple[str, str], int | None]
"""One router's established sessions: the paths accepted, by address and family."""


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
    ended: Collection[End] = (),
    shares: Mapping[tuple[str, str], float] | None = None,
    share_of: Callable[[End], float] = lambda _: 1,
    excused: int = 0,
) -> Iterator[Finding]:
    """What is missing now. `shares` has the part of its paths that a router was predicted to keep.

    `share_of` gives the same for one session, and is asked only about one that has lost many.
    An upstream of a router that did not change comes and goes by itself. `excused` more
    paths may go as if an upstream had withdrawn them.
    """
    up = {name: held for name, held in _held(now).items() if name in was}
    withdrawn = Counter[str]({each.family: excused for ends in was.values() for each in ends})
    for name, held in up.items():
        for each in (each for each in was[name] if not each.internal):
            left = held.get((each.address, each.family)) or 0
            withdrawn[each.family] += max((each.accepted or 0) - left, 0)
    for name, held in up.items():
        due = ((s.address, s.family) for s in was[name] if s.internal or name in changed)
        if down := sorted({end[0] for end in due if end not in held and (name, *end) not in ended}):
            peers = listing(names.get(address, address) for address in down)
            yield codes.SESSION_LOST(f"{name} has lost its session with {peers}", [name])
            continue
        if name in changed:
            yield from _upstreams(name, was[name], held)
        in_all = list(_in_all(name, was[name], held, withdrawn, shares or {}))
        yield from in_all or _by_session(name, was[name], held, withdrawn, share_of, names)


def are_filling(earlier: Snapshot, now: Snapshot) -> bool:
    """Whether some session is still being sent its table."""
    was = _held(earlier)
    return any(
        (count or 0) > (1 + CHURN) * (was.get(name, {}).get(end) or 0)
        for name, held in _held(now).items()
        for end, count in held.items()
    )


def _held(snapshot: Snapshot) -> dict[str, Held]:
    return {
        name: {(s.address, s.family): s.accepted for s in state.sessions if s.established}
        for name, state in snapshot.routers.items()
    }


def _upstreams(router: str, was: tuple[SessionCount, ...], held: Held) -> Iterator[Finding]:
    for each in (each for each in was if not each.internal and each.accepted):
        count = held.get((each.address, each.family))
        if count is not None and count < int((1 - UPSTREAM_CHURN) * (each.accepted or 0) + 0.5):
            message = f"{router} accepts {count:,} paths from {each.address}, not {each.accepted:,}"
            yield codes.PATHS_LOST(message, [router])


def _in_all(
    router: str,
    was: tuple[SessionCount, ...],
    held: Held,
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


def _by_session(
    router: str,
    was: tuple[SessionCount, ...],
    held: Held,
    withdrawn: Counter[str],
    share_of: Callable[[End], float],
    names: Mapping[str, str],
) -> Iterator[Finding]:
    """A total hides a small session that is emptied, and one whose loss another's gain makes up."""
    for each in (each for each in was if each.internal):
        count, least = held.get((each.address, each.family)), (1 - SHIFT) * (each.accepted or 0)
        if count is None or count + withdrawn[each.family] >= least:
            continue
        share = min(share_of((router, each.address, each.family)), 1)
        if count + withdrawn[each.family] < least * share:
            paths, other = counted(count, f"{each.family} path"), names.get(each.address)
            message = f"{router} holds {paths} from {other or each.address}, not {each.accepted:,}"
            yield codes.PATHS_LOST(message, [router])
