"""Undoing a push from its journal: one that crashed, or one that is regretted."""

from collections.abc import Callable, Collection, Iterable

from orr_automation._model.findings import Finding, Result, Section, settle
from orr_automation._model.wording import listing
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._tasks import codes, interrupts
from orr_automation._tasks.fleet import Fleet
from orr_automation._tasks.holding import State
from orr_automation._tasks.journal import Record
from orr_automation._tasks.proposal import failing
from orr_automation._tasks.restore import Restorer, states_section

Approve = Callable[[Result], bool]
_FOREIGN = (State.OTHER, State.BUSY)


class Recovery:
    def __init__(
        self, fleet: Fleet, record: Record, skip: Collection[str], patience: float
    ) -> None:
        self.fleet, self.record, self.patience = fleet, record, patience
        self.routers = record.journal.touched
        self.restorer = Restorer(fleet, record, skip)
        self.restorer.look(record.journal.changes, "reading configs")

    def roll_back(
        self, approve: Approve | None, force: bool = False, dry_run: bool = False
    ) -> Result:
        """All or nothing if someone else has been at work: half of their change may look ours."""
        restorer = self.restorer
        if (foreign := self._holding(*_FOREIGN)) and not force:
            message = f"{listing(foreign)}: changed by someone else since the push"
            return self._result("nothing was changed", [codes.NOT_RESTORED(message, foreign)])
        unread = list(restorer.findings(self._holding(State.UNKNOWN)))
        # After a crash, whatever can be reached is restored; a whole network is not half undone.
        if self.record.journal.finished and failing(unread):
            return self._result("nothing was changed", unread)
        due = self._holding(State.NEW, State.PART, State.TIMED, *_FOREIGN)
        diffs = [self._diff(name) for name in due]
        if dry_run:
            return self._result("dry run; nothing was changed", unread, diffs)
        if due and approve and not approve(self._result("to be restored", (), diffs)):
            declined = codes.NOT_APPROVED("the rollback was declined")
            return self._result("nothing was changed", [declined], diffs)
        forced = self.routers if force else ()
        with interrupts.deferred():
            restorer.restore(self.routers, self.patience, forced, forced)
        whole = not self._holding(*set(State) - {State.OLD})
        outcome = "rolled back" if whole else "not rolled back everywhere"
        return self._result(outcome, restorer.findings(self.routers), diffs)

    def make_way(self, approve: Approve | None) -> Result:
        """Settle an unfinished push, so that the next can start from a known state."""
        number, everywhere = self.record.number, list(self.routers)
        if self.record.journal.stage == "confirming" and self._holding(State.NEW) == everywhere:
            self.record.write(stage="done")
            what = "had validated and confirmed every router"
        elif self._holding(State.OTHER) and not self._holding(
            State.TIMED, State.BUSY, State.UNKNOWN
        ):
            self.record.write(stage="superseded")
            what = "was overtaken by other changes, so this push starts from those"
        elif (result := self.roll_back(approve)).status():
            return result
        else:
            what = "was rolled back"
        return self._result("settled", [codes.RECOVERED(f"the unfinished push {number} {what}")])

    def _holding(self, *states: State) -> list[str]:
        return [name for name in self.routers if self.restorer.states[name] in states]

    def _diff(self, router: str) -> Section:
        held = self.restorer.held[router]
        lines = self.fleet.platform(router).commands(held.config, held.back_to(0))
        return Section(title=router, diff=without_secrets("\n".join(lines)))

    def _result(
        self, outcome: str, findings: Iterable[Finding], diffs: Iterable[Section] = ()
    ) -> Result:
        states, journal = self.restorer.states, self.record.journal
        return Result(
            command="rollback",
            summary={
                "push": self.record.number,
                "started": f"{journal.started:%Y-%m-%d %H:%M:%S} UTC",
                "outcome": outcome,
            },
            findings=settle(findings),
            sections=(*diffs, *([states_section(states)] if states else ())),
        )
