"""Whether the network has become what a wave of a push should make it."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial

from orr_automation._analysis import validation
from orr_automation._analysis.checks.coverage import NOTHING_CHECKED
from orr_automation._analysis.checks.stability import OSCILLATION
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.validation.comparison import WRONG_EXIT
from orr_automation._analysis.validation.exits import Mismatch
from orr_automation._analysis.validation.observation import Observation
from orr_automation._model import roles
from orr_automation._model.findings import Finding
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.values import rib_of
from orr_automation._model.wording import counted
from orr_automation._reference.design import Design
from orr_automation._tasks import codes
from orr_automation._tasks.counts import End, counts_of, shortfalls
from orr_automation._tasks.proposal import failing

MOST_CLASSES = 50
"""How many kinds of prefix are followed to single sessions, each by the slow reference."""


@dataclass(frozen=True)
class Assessment:
    snapshot: Snapshot
    findings: list[Finding]
    mismatches: list[Mismatch]


class Convergence:
    """Judges snapshots by the routes that the gateways hold in them, and against the baseline."""

    def __init__(
        self, before: Design, baseline: Snapshot, judged: tuple[str, ...], table: RouteTable
    ) -> None:
        self.before, self.baseline, self.judged, self.table = before, baseline, judged, table
        self.names = roles.names_by_address(before.intent)
        internal = {n: {end.address for end in s.neighbors} for n, s in before.speakers.items()}
        self.counts = counts_of(baseline, internal)
        self._held, self._heard = cache(self._paths_held), cache(self._paths_heard)

    def set_aside(self) -> Iterator[Finding]:
        """What was wrong before the push, and so cannot fail it."""
        start = self._start
        if prefixes := sorted({each.prefix for each in start.mismatches}):
            routers = {each.router for each in start.mismatches}
            message = f"{counted(len(prefixes), 'prefix')} not as predicted even before the push"
            yield codes.SET_ASIDE(message, routers, prefixes, details=[str(start.mismatches[0])])
        for each in failing(start.findings):
            if each.code != WRONG_EXIT.name:
                yield codes.SET_ASIDE(f"before the push, {each.code}: {each.message}", each.routers)

    def assess(self, design: Design, snapshot: Snapshot, done: Collection[str]) -> Assessment:
        """What validation says that it did not say before, and what the routers have lost."""
        now, start = self._compare(design, snapshot), self._start
        aside = {each.prefix for each in start.mismatches}
        routeless = {(each.router, each.prefix) for each in start.mismatches if not each.observed}
        mismatches = [
            each
            for each in now.mismatches
            if each.prefix not in aside
            or not (each.observed or (each.router, each.prefix) in routeless)
        ]
        known = {(each.code, each.routers) for each in failing(start.findings)}
        findings = [
            each
            for each in now.findings
            if (
                mismatches
                if each.code == WRONG_EXIT.name
                else (each.code, each.routers) not in known
            )
        ]
        ended = _paired(self.before, self.names) - _paired(design, self.names)
        ended |= _configured(self.before) - _configured(design)
        was, will = self._held(self.before), self._held(design)
        shares: dict[tuple[str, str], float] = {
            (name, end.family): will[key] / was[key]
            for name, speaker in self.before.speakers.items()
            for end in speaker.neighbors
            if was[key := (name, rib_of(end.family))]
        }
        shares |= {(name, family): 0 for name, _, family in ended if (name, family) not in shares}
        share_of = partial(self._share, design)
        excused = self._unpredicted(ended)
        findings += shortfalls(
            self.counts, snapshot, done, self.names, ended, shares, share_of, excused
        )
        return Assessment(snapshot, findings, mismatches)

    def at_rest(self, earlier: Assessment, now: Assessment, done: Collection[str]) -> bool:
        """The lesser test for half-way: a router that has not changed keeps a worse exit.

        While its reflectors disagree, BIRD may keep the farther of their two paths.
        """
        if any(each.code != WRONG_EXIT.name for each in failing(now.findings)):
            return False
        seen = Observation(now.snapshot, self.before.intent)
        excused = {
            each.prefix
            for each in now.mismatches
            if each.router not in done
            for path in seen.paths(each.router, each.prefix)
            if path.valid and seen.gateway(each.router, path) == each.expected
        }
        still = list(map(str, earlier.mismatches)) == list(map(str, now.mismatches))
        return still and all(each.observed and each.prefix in excused for each in now.mismatches)

    def cut_off(self, snapshot: Snapshot, design: Design, routers: Collection[str]) -> list[str]:
        """Those that had iBGP sessions, should still have some, and have none."""
        due = _paired(design, self.names)
        alone = {end[0] for end in due} - {end[0] for end in due & established(snapshot)}
        return [
            name
            for name in routers
            if name in alone and name in snapshot.routers
            if any(each.internal for each in self.counts.get(name, ()))
        ]

    def _unpredicted(self, ended: Collection[End]) -> int:
        """Counted paths that no design has: they oscillated, or came from a router that leaves."""
        restless = (each.count for each in self._start.findings if each.code == OSCILLATION.name)
        leaving: Counter[str] = Counter()
        for name, sessions in self.counts.items():
            for each in sessions:
                stranger = self.names.get(each.address) not in self.before.speakers
                if stranger and (name, each.address, each.family) in ended:
                    leaving[name] += each.accepted or 0
        return sum(restless) + max(leaving.values(), default=0)

    @cached_property
    def _start(self) -> Assessment:
        return self._compare(self.before, self.baseline)

    def _compare(self, design: Design, snapshot: Snapshot) -> Assessment:
        compared = validation.compare(design, snapshot, None, self.judged)
        found = compared.departures()
        findings = [each for each in found if len(self.table) or each.code != NOTHING_CHECKED.name]
        return Assessment(snapshot, findings, compared.mismatches)

    def _paths_held(self, design: Design) -> Counter[tuple[str, str]]:
        """By router and family, the paths that it is predicted to get over iBGP."""
        prediction = Prediction(design, with_own_routes(design, self.table))
        held: Counter[tuple[str, str]] = Counter()
        for block in prediction.blocks():
            for name, count in zip(prediction.routers, block.held.tolist(), strict=True):
                held[name, block.family] += count
        return held

    def _share(self, design: Design, end: End) -> float:
        """The part of its paths that a session is predicted to keep."""
        router, address, family = end
        key = router, self.names.get(address), family.removesuffix("-labeled")
        (was, whole), (will, _) = self._heard(self.before), self._heard(design)
        return will[key] / was[key] if was[key] else whole

    def _paths_heard(self, design: Design) -> tuple[Counter[tuple[str, str | None, str]], bool]:
        """By router, neighbour and family; and whether that is of the whole table."""
        table = with_own_routes(design, self.table)
        prediction = Prediction(design, table)
        largest = prediction.sizes.argsort()[::-1]
        heard: Counter[tuple[str, str | None, str]] = Counter()
        whole = len(largest) <= MOST_CLASSES
        for kind in largest[:MOST_CLASSES]:
            prefix, size = int(prediction.examples[kind]), int(prediction.sizes[kind])
            family, outcome = table.nlri(prefix).family, prediction.solution(prefix).outcome
            whole &= outcome is not None
            for name, paths in outcome.held.items() if outcome else ():
                for path in paths:
                    heard[name, path.learned_from, family] += size
        return heard, whole


def established(snapshot: Snapshot) -> set[End]:
    return {
        (name, session.address, session.family)
        for name, state in snapshot.routers.items()
        for session in state.sessions
        if session.established
    }


def _configured(design: Design) -> set[End]:
    return {(name, n.address, n.family) for name, s in design.speakers.items() for n in s.neighbors}


def _paired(design: Design, names: dict[str, str]) -> set[End]:
    """The sessions that both ends are configured for."""
    ends = _configured(design)
    pairs = {(name, names.get(address), family) for name, address, family in ends}
    return {end for end in ends if (names.get(end[1], ""), end[0], end[2]) in pairs}
