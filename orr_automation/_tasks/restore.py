"""Putting back the configs that a journal holds, and saying what each router has now."""

import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping

from orr_automation._model.errors import InputError
from orr_automation._model.findings import Finding, Section
from orr_automation._model.journal import SessionCount
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.wording import listing
from orr_automation._platforms.common import edits
from orr_automation._platforms.interface import Device
from orr_automation._tasks import codes, observe
from orr_automation._tasks.counts import Counts, counts_of, shortfalls
from orr_automation._tasks.fleet import Fleet
from orr_automation._tasks.holding import Holding, State, holding
from orr_automation._tasks.journal import Record
from orr_automation._tasks.revisions import shown

POLL = 0.3
PATIENCE = 30.0
"""The most seconds that a restore waits for a router that it cannot reach."""


def states_section(states: Mapping[str, State]) -> Section:
    rows = tuple((name, str(state)) for name, state in states.items())
    return Section(title="Routers", columns=("router", "holds"), rows=rows)


class Restorer:
    """Works from what each router is seen to hold, so it can be run again after any crash."""

    def __init__(self, fleet: Fleet, record: Record, skip: Collection[str] = ()) -> None:
        self.fleet, self.record, self.skip = fleet, record, skip
        self.changes = record.journal.changes
        self.states = dict.fromkeys(self.changes, State.UNKNOWN)
        self.was_finished = record.journal.finished
        self.held: dict[str, Holding] = {}
        self.errors: dict[str, str] = {}
        self.unwritten: str | None = None
        self.shortfalls: list[Finding] = []

    def look(self, routers: Iterable[str], stage: str | None = None) -> None:
        asked = [name for name in routers if name not in self.skip]
        read = self.fleet.read(stage, asked, self._holding)
        self.held |= read.values
        self.errors |= read.failures
        for name in asked:
            held = read.values.get(name)
            self.states[name] = held.state if held else State.UNKNOWN

    def restore(
        self,
        routers: Collection[str],
        patience: float,
        overwrite: Collection[str] = (),
        timed: Collection[str] = (),
    ) -> None:
        """Last wave first, back through the states that were checked.

        A config that is neither the old nor the new is left alone, except on `overwrite`; a timer
        that runs on such a config is taken to be ours only on `timed`.
        """
        waves = [[n for n in wave if n in routers] for wave in self.record.journal.waves]
        waves = [wave for wave in waves if wave]
        self._write(stage="restoring")
        due = self._due() if waves else {}
        for number, wave in enumerate(reversed(waves), 1):
            staying = Counter(name for earlier in waves[:-number] for name in earlier)
            # The next wave may hold the other reflectors, so these must be serving again first.
            serving = self._counts(self._sessions(due)) if number < len(waves) else {}
            stage = f"restoring {number} of {len(waves)}"
            if self._put_back(wave, staying, overwrite, timed, stage) and serving:
                self._await(_least(_common(serving, due), due), wave, patience, strict=False)
        end = time.monotonic() + min(patience, PATIENCE)
        self.look(self.changes, "reading back")
        while (rest := self._undone(routers, overwrite, timed)) and time.monotonic() < end:
            time.sleep(POLL)
            self._put_back(rest, Counter(), overwrite, timed, None)
            self.look(rest)
        if not rest:
            self._write(stage="restored")
        if waves and set(self.states.values()) == {State.OLD}:
            stored = self.record.journal.sessions
            # A router that did not answer at the start has no counts to be held to.
            due = dict.fromkeys(stored or self.changes, ()) | dict(due)
            self.shortfalls = self._await(due, routers, patience, strict=bool(stored))

    def findings(self, routers: Collection[str]) -> Iterator[Finding]:
        """What stands between these routers and their old configs."""
        unknown = [name for name in routers if self.states[name] == State.UNKNOWN]
        reasons = {name: self.errors[name] for name in unknown if name not in self.skip}
        yield from codes.by_reason(codes.STATE_UNKNOWN, reasons)
        if skipped := [name for name in unknown if name in self.skip]:
            yield codes.SKIPPED(f"{listing(skipped)}: skipped, so not restored", skipped)
        wrong = {
            name: "; ".join(filter(None, (f"holds {self.states[name]}", self.errors.get(name))))
            for name in routers
            if self.states[name] not in (State.OLD, State.UNKNOWN)
        }
        yield from codes.by_reason(codes.NOT_RESTORED, wrong)
        yield from self.shortfalls
        if displaced := self.record.journal.displaced:
            message = f"{listing(displaced)}: the overwritten config is in {self.record.path}"
            yield codes.DISPLACED(message, displaced)
        if self.unwritten:
            yield codes.JOURNAL_BEHIND(self.unwritten)

    def _undone(
        self, routers: Collection[str], overwrite: Collection[str], timed: Collection[str]
    ) -> list[str]:
        """The routers that may still hold something of this push."""
        return [
            name
            for name in routers
            if name not in self.skip and self.states[name] != State.OLD
            if self.states[name] != State.OTHER or name in overwrite
            if self.states[name] != State.BUSY or name in timed
        ]

    def _put_back(
        self,
        routers: list[str],
        staying: Counter[str],
        overwrite: Collection[str],
        timed: Collection[str],
        stage: str | None,
    ) -> bool:
        """Whether any router was changed. `staying` counts each one's commits of earlier waves."""
        self.look(routers)
        due = [
            n for n in self._undone(routers, overwrite, timed) if self.states[n] != State.UNKNOWN
        ]
        strange = [name for name in due if self.states[name] in (State.OTHER, State.BUSY)]
        if strange and not self._keep(strange):
            due = [name for name in due if name not in strange]

        def put_back(router: str, device: Device) -> None:
            held = self.held[router]
            if held.pending and (held.done is None or held.done > staying[router] or not held.done):
                device.revert()
                held = self._holding(router, device)
            if held.done is None or held.done > staying[router]:
                device.load(held.config, held.back_to(0 if held.done is None else staying[router]))
                device.commit(None)

        outcome = self.fleet.change(stage, due, put_back)
        self.errors |= outcome.failures
        return bool(outcome.values)

    def _keep(self, routers: list[str]) -> bool:
        """Nothing is overwritten before the journal has it."""
        displaced = dict(self.record.journal.displaced)
        for name in routers:
            held = self.held[name]
            text = shown(self.fleet.platform(name), edits.touched(held.config, held.steps[0]))
            displaced[name] = (*dict.fromkeys((*displaced.get(name, ()), text)),)
        return self._write(displaced=displaced)

    def _holding(self, router: str, device: Device) -> Holding:
        return holding(self.fleet.platform(router), device, self.changes[router])

    def _sessions(self, routers: Iterable[str]) -> Snapshot:
        asked = [name for name in routers if name not in self.skip and name in self.fleet]
        return observe.collect(self.fleet, asked, (), None)

    def _counts(self, snapshot: Snapshot) -> Counts:
        stored = self.record.journal.sessions
        internal = {
            name: {s.address for s in found if s.internal} for name, found in stored.items()
        }
        counts = counts_of(snapshot, internal)
        if stored:
            return counts
        # A version 1 journal does not say how many paths there were before the push.
        unknown = {"accepted": None}
        return {n: tuple(s.model_copy(update=unknown) for s in counts[n]) for n in counts}

    def _due(self) -> Counts:
        """The sessions from before the push. Long after it, what has gone since is not due."""
        journal = self.record.journal
        if journal.sessions and not self.was_finished:
            return journal.sessions
        now = self._sessions(journal.sessions or self.changes)
        counts = self._counts(now)
        down = {
            (name, each.address, each.family)
            for name, state in now.routers.items()
            for each in state.sessions
            if not each.established
        }
        was = journal.sessions or counts
        left = {n: tuple(s for s in was[n] if (n, s.address, s.family) not in down) for n in counts}
        return _least(left, counts)

    def _await(
        self, due: Counts, changed: Collection[str], patience: float, strict: bool
    ) -> list[Finding]:
        """Until the sessions are up and full: all if `strict`, else those still configured."""
        end = time.monotonic() + patience
        while True:
            time.sleep(POLL)
            now = self._sessions(due)
            there = {(n, s.address, s.family) for n, at in now.routers.items() for s in at.sessions}
            ends = {(name, s.address, s.family) for name, found in due.items() for s in found}
            ended = set() if strict else ends - there
            shares: dict[tuple[str, str], float] = {(n, family): 0 for n, _, family in ended}
            missing = list(
                shortfalls(due, now, changed, {}, ended, shares, lambda _: float(strict))
            )
            # Silence from a router that was just put back may be the rollback's doing.
            unread = {name: why for name, why in now.failures.items() if name in changed}
            missing += codes.by_reason(codes.NOT_READ, unread)
            if not missing or time.monotonic() >= end:
                others = {name: now.failures[name] for name in now.failures.keys() - unread}
                return [*missing, *codes.by_reason(codes.NOT_COMPARED, others)]

    def _write(self, **changes: object) -> bool:
        """The routers matter more than the journal, which already has their old configs."""
        try:
            self.record.write(**changes)
        except InputError as error:
            self.unwritten = str(error)
            return False
        return True


def _least(counts: Counts, others: Counts) -> Counts:
    """The first's sessions, each with the lower of its two counts."""
    other = {(n, s.address, s.family): s.accepted for n, found in others.items() for s in found}

    def lower(router: str, each: SessionCount) -> SessionCount:
        count = other.get((router, each.address, each.family))
        fewer = count is not None and count < (each.accepted or 0)
        return each.model_copy(update={"accepted": count}) if fewer else each

    return {name: tuple(lower(name, each) for each in found) for name, found in counts.items()}


def _common(counts: Counts, others: Counts) -> Counts:
    """The first's sessions that the second has too."""
    other = {(name, s.address, s.family) for name, found in others.items() for s in found}
    return {
        name: tuple(s for s in found if (name, s.address, s.family) in other)
        for name, found in counts.items()
    }
