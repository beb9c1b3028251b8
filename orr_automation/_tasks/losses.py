"""What a plan would take away: routes, and sessions."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.review import RESETS, SHOWN
from orr_automation._analysis.transition import interrupted
from orr_automation._model import roles
from orr_automation._model.findings import SAMPLE, Finding, Section
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.values import ROUTED
from orr_automation._model.wording import counted, listing
from orr_automation._platforms.common.editing import Revision
from orr_automation._platforms.interface import EVERY_SESSION
from orr_automation._reference.design import Design
from orr_automation._reference.sessions import without_sessions
from orr_automation._tasks import codes

Session = tuple[frozenset[str], bool]
"""Two routers, and whether it runs over IPv6."""


def lost_and_gained(moves: Iterable[Sequence[Any]]) -> tuple[Counter[str], Counter[str]]:
    """Prefixes by router, from the rows of a review's moves."""
    lost: Counter[str] = Counter()
    gained: Counter[str] = Counter()
    for router, before, after, prefixes, *_ in moves:
        lost[router] += prefixes * (after is None)
        gained[router] += prefixes * (before is None)
    return +lost, +gained


def routes_lost(lost: Counter[str], accepted: Collection[str]) -> Iterator[Finding]:
    for routers in _apart(lost, accepted):
        lines = [f"{name}: {counted(lost[name], 'prefix')}" for name in routers]
        total = counted(sum(lost[name] for name in routers), "route")
        yield codes.ROUTES_LOST(
            f"{listing(routers)} would lose {total}", routers, details=lines[:SAMPLE]
        )


def left_behind(
    revisions: Iterable[Revision], after: Design, baseline: Snapshot | None, table: RouteTable
) -> Iterator[Finding]:
    """A gateway that leaves the intent is in neither design, so no prediction misses its routes."""
    names = roles.names_by_address(after.intent)
    ended = (
        each.was for r in revisions for each in r.asked if each.setting == "session" and each.was
    )
    gone = {
        e.name or e.address: e.address for e in ended if names.get(e.address) not in after.speakers
    }
    if unknown := sorted(name for name, address in gone.items() if address not in names):
        yield codes.LEFT_BEHIND(
            f"{listing(unknown)}: not in the intent, so its config stays as it is"
        )
    if not gone:
        return
    if baseline is None:
        message = f"the routes that {listing(sorted(gone))} brings were not predicted"
        yield codes.LEAVING_UNPREDICTED(message)
        return
    held = {path.prefix for state in baseline.routers.values() for path in state.paths}
    left = {key.rpartition(" ")[2] for key in with_own_routes(after, table).prefixes}
    if lost := sorted(held - left):
        message = (
            f"without {listing(sorted(gone))}, no gateway hears {counted(len(lost), 'prefix')}"
        )
        yield codes.ROUTES_LOST(message, after.speakers, lost)


class Resets:
    """The sessions that each wave takes down."""

    def __init__(
        self, before: Design, waves: Sequence[Mapping[str, Revision]], stages: Sequence[Design]
    ) -> None:
        self._names = roles.names_by_address(before.intent)
        self.rows: list[tuple[int, str, str, str]] = []
        self._restarting: dict[int, Design] = {}
        """By wave, the network while its sessions are down."""
        self._cut_off: dict[str, int] = {}
        """The routers that are left without a session, and how many neighbours each had."""
        for number, (wave, start) in enumerate(zip(waves, (before, *stages), strict=False), 1):
            down: dict[Session, tuple[int, str, str, str]] = {}
            for name, revision in wave.items():
                for address, why in self._of(revision):
                    row = number, name, self._names.get(address, address), why
                    down.setdefault(self._session(name, address), row)
            self.rows += down.values()
            if down:
                self._cut_off |= self._without_sessions(start, down.keys())
                self._restarting[number] = without_sessions(
                    start, [row[1:3] for row in down.values()]
                )

    def findings(self, accepted: Collection[str]) -> Iterator[Finding]:
        if self.rows:
            routers = list(dict.fromkeys(router for _, router, _, _ in self.rows))
            message = f"{counted(len(self.rows), 'session')} will restart, on {listing(routers)}"
            yield codes.SESSIONS_RESET(message, routers)
        for routers in _apart([n for n, count in self._cut_off.items() if count > 1], accepted):
            yield codes.ALL_SESSIONS_RESET(
                f"{listing(routers)}: all iBGP sessions go down at once", routers
            )
        for routers in _apart([n for n, count in self._cut_off.items() if count == 1], accepted):
            message = f"{listing(routers)}: no iBGP routes while the only session restarts"
            yield codes.ONLY_SESSION_RESETS(message, routers)

    def interruptions(self, before: Design, after: Design, table: RouteTable) -> Iterator[Finding]:
        """Routes that only the restarting sessions carry, on routers that keep another."""
        for number, design in self._restarting.items():
            for each in interrupted(before, design, after, table, self._cut_off):
                who, count = f"in wave {number}, {listing(each.routers)}", each.count
                message = (
                    f"{who}: {counted(count, 'prefix')} without a route until sessions are back"
                )
                yield codes.ROUTES_INTERRUPTED(message, each.routers, each.prefixes, count=count)

    def sections(self) -> list[Section]:
        columns = ("wave", "router", "neighbor", "why")
        section = Section(title=RESETS, columns=columns, rows=tuple(self.rows), shown=SHOWN)
        return [section] if self.rows else []

    def _of(self, revision: Revision) -> Iterator[tuple[str, str]]:
        speaker, every = revision.before.speaker, EVERY_SESSION in revision.resets
        reasons: dict[str | None, dict[str, None]] = defaultdict(dict)
        for each in revision.asked:
            what = "removed" if each.setting == "session" and not each.wanted else each.setting
            reasons[each.neighbor.address if each.neighbor else None][_WORDS.get(what, what)] = None
        addresses = dict.fromkeys(end.address for end in speaker.neighbors)
        addresses |= dict.fromkeys(peer.address for peer in speaker.peers)
        for address in (each for each in addresses if every or each in revision.resets):
            why = listing(reasons.get(address) or reasons.get(None) or ["its group changes"])
            yield address, f"{why}, over IPv6" if ":" in address else why

    def _session(self, router: str, address: str) -> Session:
        return frozenset((router, self._names.get(address, address))), ":" in address

    def _without_sessions(self, design: Design, down: Collection[Session]) -> dict[str, int]:
        ends = {
            (name, self._session(name, end.address), end.family)
            for name, speaker in design.speakers.items()
            for end in speaker.neighbors
            if end.family in ROUTED
        }
        paired: dict[tuple[str, str], set[Session]] = defaultdict(set)
        for name, session, family in ends:
            if all((each, session, family) in ends for each in session[0]):
                paired[name, family].add(session)
        return {
            name: len({pair for pair, _ in sessions})
            for (name, _), sessions in sorted(paired.items(), key=lambda item: len(item[1]))
            if all(each in down for each in sessions)
        }


_WORDS = {"view": "viewpoint", "send": "ADD-PATH", "receive": "ADD-PATH", "session": "family added"}


def _apart(routers: Iterable[str], accepted: Collection[str]) -> Iterator[list[str]]:
    """Accepted routers get a finding of their own, which can then be waived."""
    ordered = sorted(routers)
    both = ([name for name in ordered if (name in accepted) == side] for side in (False, True))
    return filter(None, both)
