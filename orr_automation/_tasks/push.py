"""A push from end to end: the lock, recovery, the plan, approval and the rollout."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orr_automation._model.findings import Finding, Result, settle
from orr_automation._model.plan import Plan
from orr_automation._tasks import codes, journal
from orr_automation._tasks.holding import State
from orr_automation._tasks.planning import LivePlanner
from orr_automation._tasks.proposal import Proposal
from orr_automation._tasks.recovery import Approve, Recovery
from orr_automation._tasks.restore import states_section
from orr_automation._tasks.rollout import Rollout, Timing

UNCHANGED = "nothing was changed"


@dataclass(frozen=True)
class Push:
    planner: LivePlanner
    saved: Plan | None
    timing: Timing
    approve: Approve | None
    accept_client_rollback: bool
    adopt: bool

    def dry_run(self) -> Result:
        proposed = self.planner.propose(self.saved)
        return _result(self._reviewed(proposed), f"dry run; {UNCHANGED}")

    def run(self, folder: Path) -> Result:
        try:
            with journal.locked(folder):
                return self._run(folder)
        except journal.BusyError as error:
            busy = [codes.IN_PROGRESS(str(error))]
            return _result(Result(command="push", summary={}), f"refused; {UNCHANGED}", busy)

    def _run(self, folder: Path) -> Result:
        earlier: tuple[Finding, ...] = ()
        if (last := journal.read(folder)) and not last.journal.finished:
            with self.planner.fleet.of(last.journal.platforms) as fleet:
                recovery = Recovery(fleet, last, self.planner.scope.skip, self.timing.timeout)
                settled = recovery.make_way(self.approve)
            if settled.status():
                return _result(settled, f"not pushed, since push {last.number} is unfinished")
            earlier = settled.findings
        record = journal.begin(folder)
        try:
            result = self._transact(record)
        finally:
            # A push that changed nothing must not hide the last one from a rollback.
            if not record.journal.waves:
                with suppress(OSError):
                    record.path.unlink()
        return result.model_copy(update={"findings": settle((*earlier, *result.findings))})

    def _transact(self, record: journal.Record) -> Result:
        proposed = self.planner.propose(self.saved)
        reviewed = self._reviewed(proposed)
        if reviewed.status():
            return _result(reviewed, f"refused; {UNCHANGED}")
        if not isinstance(proposed, Proposal):
            return _result(reviewed, "nothing to change")
        if self.approve and not self.approve(reviewed):
            return _result(reviewed, UNCHANGED, [codes.NOT_APPROVED("the push was declined")])
        rollout = Rollout(self.planner.fleet, proposed, record, self.timing)
        ending = rollout.run()
        if not rollout.tried:
            return _result(reviewed, f"refused; {UNCHANGED}", ending.findings)
        if ending.succeeded:
            outcome = "every changed router holds the new config"
        elif set(ending.states.values()) == {State.OLD}:
            outcome = "failed; every router holds its old config"
        else:
            outcome = "failed; not every router is known to hold its old config"
        sections = (*reviewed.sections, states_section(ending.states))
        summary = reviewed.summary | {"push": record.number}
        whole = reviewed.model_copy(update={"sections": sections, "summary": summary})
        return _result(whole, outcome, ending.findings)

    def _reviewed(self, proposed: Proposal | Plan) -> Result:
        """The plan's result. Some things take the user's word in a flag, and not a waiver."""
        result = (proposed.plan if isinstance(proposed, Proposal) else proposed).result
        flags = {
            codes.NO_REVERT_TIMER: self.accept_client_rollback,
            codes.NEEDS_ADOPTION: self.adopt,
        }
        refusals = {
            code.name: {"severity": "error", "waived": None, "details": (code.cure,)}
            for code, given in flags.items()
            if not given
        }
        findings = (each.model_copy(update=refusals.get(each.code)) for each in result.findings)
        return result.model_copy(update={"findings": settle(findings)})


def _result(base: Result, outcome: str, findings: Iterable[Finding] = ()) -> Result:
    return Result(
        command="push",
        summary=base.summary | {"outcome": outcome},
        findings=settle(dict.fromkeys((*base.findings, *findings))),
        sections=base.sections,
    )
