"""The transaction: commit in waves under revert timers, validate, confirm, read back."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, inf

from orr_automation._model.findings import Finding
from orr_automation._model.wording import listing
from orr_automation._platforms.common import edits
from orr_automation._platforms.interface import Device
from orr_automation._tasks import codes, interrupts, observe
from orr_automation._tasks.convergence import Assessment
from orr_automation._tasks.counts import are_filling
from orr_automation._tasks.fleet import Fleet
from orr_automation._tasks.holding import State, holding
from orr_automation._tasks.journal import Record
from orr_automation._tasks.proposal import (
    Proposal,
    RefusedError,
    failing,
    refuse_on,
    refuse_timers,
)
from orr_automation._tasks.readings import Reading, read_configs, reading
from orr_automation._tasks.restore import POLL, Restorer

SETTLE = 3.0
RECONNECT = 20.0
"""Seconds that a changed router may be without any session; the longer after planned resets."""


class StepError(Exception):
    """Why one router's step was not taken."""


@dataclass(frozen=True)
class Timing:
    timeout: float
    """The most seconds that a wave may take to converge."""
    hold: float
    """How long the last wave must stay right before anything is confirmed."""
    revert_in: int | None = None

    def timer(self, waves_left: int, pace: float) -> int:
        """Shorter for each later wave, so that unattended timers undo the waves in reverse."""
        slack = 10 + 4 * pace
        return self.revert_in or ceil(waves_left * (self.timeout + self.hold + slack) + 2 * slack)


@dataclass(frozen=True)
class Ending:
    succeeded: bool
    findings: list[Finding]
    states: dict[str, State]


class Rollout:
    def __init__(self, fleet: Fleet, proposal: Proposal, record: Record, timing: Timing) -> None:
        self.fleet, self.proposal, self.record, self.timing = fleet, proposal, record, timing
        self.changes, self.waves = proposal.plan.changes, proposal.plan.waves
        self.convergence = proposal.convergence
        self.commits: Counter[str] = Counter()
        self.tried: list[str] = []
        """Routers that were told to commit, whatever they answered."""
        self.expiry = inf
        """From this moment on, some revert timer may be about to fire."""
        self.signals: list[str] = []

    def run(self) -> Ending:
        with interrupts.deferred() as self.signals:
            try:
                return Ending(True, self._apply(), dict.fromkeys(self.changes, State.NEW))
            except RefusedError as refusal:
                causes = list(refusal.findings)
            except (Exception, KeyboardInterrupt) as error:
                causes = [codes.PUSH_FAILED(self.fleet.scrub.error(error))]
            restorer = Restorer(self.fleet, self.record)
            restorer.restore(self.tried, self.timing.timeout, self.tried, self.commits)
            return Ending(False, [*causes, *restorer.findings(self.tried)], restorer.states)

    def _apply(self) -> list[Finding]:
        others = self.proposal.readings.keys() - self.changes.keys()
        self.record.write(
            stage="committing",
            changes=self.changes,
            sessions=self.convergence.counts,
            unchanged={name: self.fleet.platforms[name] for name in sorted(others)},
        )
        self._still_as_planned()
        findings: list[Finding] = []
        for number, wave in enumerate(self.waves, 1):
            self._go_on()
            self.record.write(waves=self.waves[:number])
            self._commit(number, wave)
            findings = self._converge(number)
            self._undisturbed(self.proposal.readings, confirmed=False, stage=None)
        self._go_on()
        self.record.write(stage="confirming")
        timed = [name for name in self.changes if self.proposal.readings[name].reverts_itself]
        self._step("confirming", self.fleet.change("confirming", timed, self._confirm).failures)
        self._undisturbed(self.changes, confirmed=True, stage="reading back")
        self.record.write(stage="done")
        if not len(self.convergence.table):
            findings.append(codes.NO_ROUTES("no routes were there to validate exits by"))
        return findings

    def _still_as_planned(self) -> None:
        """The diff may have waited long for its approval."""
        read = read_configs(self.fleet, self.proposal.readings)
        refuse_on(codes.by_reason(codes.NOT_READ, read.failures))
        refuse_timers(read.values)
        prints = self.proposal.plan.fingerprints
        if moved := [name for name, now in read.values.items() if now.fingerprint != prints[name]]:
            refuse_on([codes.STALE_PLAN(f"{listing(moved)}: changed since it was read", moved)])

    def _commit(self, number: int, wave: tuple[str, ...]) -> None:
        seconds = self.timing.timer(len(self.waves) - number + 1, self.proposal.pace)
        if any(self.proposal.readings[name].reverts_itself for name in wave):
            self.expiry = min(self.expiry, _now() + seconds - min(seconds / 10, 10))

        def commit(router: str, device: Device) -> None:
            if (done := self.commits[router]) and device.reverts_itself:
                self._confirm(router, device)  # timers do not nest, and its last wave has passed
            held = holding(self.fleet.platform(router), device, self.changes[router])
            if held.done != done or held.pending:
                raise StepError("someone else has changed it")
            if self.signals:
                return
            device.load(held.config, edits.applied(held.config, held.steps[done]))
            self.tried += [] if router in self.tried else [router]
            device.commit(seconds if device.reverts_itself else None)
            self.commits[router] += 1

        self._step(
            "committing", self.fleet.change(f"wave {number}: committing", wave, commit).failures
        )

    def _converge(self, number: int) -> list[Finding]:
        """Returns what validation says in the end."""
        stage, last = f"wave {number}: converging", number == len(self.waves)
        proposal, done = self.proposal, self.commits
        design, judged = proposal.stages[number - 1], self.convergence.judged
        restarts = any(proposal.resets[number - 1].values())
        self.fleet.report(stage, 0, 1)
        start = _now()
        end = start + self.timing.timeout
        right_since: float | None = None
        earlier: Assessment | None = None
        # Read at once, the network would still be as it was, which may happen to look right.
        time.sleep(self.timing.hold / 2)
        while True:
            self._go_on()
            began = _now()
            snapshot = observe.collect(self.fleet, judged, proposal.covered.prefixes, None)
            now = self.convergence.assess(design, snapshot, done)
            self._not_cut_off(number, now, began - start)
            wrong = failing(now.findings)
            if not last:
                right = not wrong or bool(earlier and self.convergence.at_rest(earlier, now, done))
                # The next wave may restart the other reflector, so this one's tables must be out.
                full = not restarts or (earlier and not are_filling(earlier.snapshot, snapshot))
                if right and (full or began >= end):
                    break
            elif wrong:
                right_since = None
            elif right_since is None:
                right_since = began
            elif began >= right_since + self.timing.hold:
                break
            if wrong and earlier and began >= end:
                waited = f"wave {number} was not right after {self.timing.timeout:g} s"
                raise RefusedError([codes.PUSH_FAILED(waited), *wrong])
            earlier = now
            time.sleep(POLL)
        self.fleet.report(stage, 1, 1)
        return now.findings

    def _not_cut_off(self, number: int, now: Assessment, waited: float) -> None:
        """A router without any session will not converge, so the timeout is not waited out."""
        resets = self.proposal.resets[number - 1]
        patience = RECONNECT if any(resets.values()) else SETTLE
        design = self.proposal.stages[number - 1]
        if waited > patience and (names := self.convergence.cut_off(now.snapshot, design, resets)):
            failed = codes.PUSH_FAILED(f"every iBGP session of {listing(names)} is down", names)
            raise RefusedError([failed, *failing(now.findings)])

    def _undisturbed(self, routers: Iterable[str], confirmed: bool, stage: str | None) -> None:
        """Each push commits and then looks, so of two at once at least one sees the other."""

        def odd(router: str, device: Device) -> str | None:
            if not self.commits[router]:
                return self._odd_bystander(router, reading(device))
            held = holding(self.fleet.platform(router), device, self.changes[router])
            if held.done != self.commits[router]:
                return "it does not hold what was committed"
            if held.pending == (device.reverts_itself and not confirmed):
                return None
            return (
                "a revert timer runs on it" if held.pending else "its revert timer no longer runs"
            )

        read = self.fleet.read(stage, routers, odd)
        self._step(
            "reading back", read.failures | {n: why for n, why in read.values.items() if why}
        )

    def _odd_bystander(self, router: str, now: Reading) -> str | None:
        """Work on other parts of its config is no concern of this push."""
        was, read = self.proposal.readings[router], self.fleet.platform(router).read_config
        if now.fingerprint != was.fingerprint:
            old, new = read(was.running), read(now.running)
            if (old.speaker, old.unmodelled) != (new.speaker, new.unmodelled):
                return "someone else has changed it"
        return "a revert timer runs on it" if now.pending else None

    def _confirm(self, router: str, device: Device) -> None:
        if _now() >= self.expiry:
            raise StepError("its revert timer may have fired")
        device.confirm()

    def _step(self, name: str, failures: dict[str, str]) -> None:
        reasons = {router: f"{name} failed: {reason}" for router, reason in failures.items()}
        refuse_on(codes.by_reason(codes.PUSH_FAILED, reasons))

    def _go_on(self) -> None:
        if self.signals:
            raise RefusedError([codes.PUSH_FAILED(f"interrupted by {self.signals[0]}")])
        if _now() >= self.expiry:
            raise RefusedError([codes.PUSH_FAILED("a revert timer is about to fire, or has fired")])


def _now() -> float:
    """A clock that keeps running while this machine sleeps, as the routers' timers do."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
