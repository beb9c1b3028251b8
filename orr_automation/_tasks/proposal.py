"""What planning hands to a rollout, and how either of them stops."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from orr_automation._model.findings import Finding
from orr_automation._model.plan import Plan
from orr_automation._model.wording import listing
from orr_automation._reference.design import Design
from orr_automation._tasks import codes
from orr_automation._tasks.coverage import Coverage
from orr_automation._tasks.readings import Reading

if TYPE_CHECKING:
    from orr_automation._tasks.convergence import Convergence


class RefusedError(Exception):
    """A step has found that the work must not go on."""

    def __init__(self, findings: Iterable[Finding] = ()) -> None:
        self.findings = tuple(findings)


def refuse_on(findings: Iterable[Finding]) -> None:
    if found := tuple(findings):
        raise RefusedError(found)


def refuse_timers(readings: Mapping[str, Reading]) -> None:
    """A running revert timer is all that a router shows of a push from another machine."""
    if timed := [name for name, reading in readings.items() if reading.pending]:
        raise RefusedError([codes.IN_PROGRESS(f"a revert timer runs on {listing(timed)}", timed)])


def failing(findings: Iterable[Finding]) -> list[Finding]:
    return [each for each in findings if each.severity == "error" or each.unchecked]


@dataclass(frozen=True)
class Proposal:
    """A plan that passed, with what a rollout needs to judge its steps."""

    plan: Plan
    readings: dict[str, Reading]
    stages: list[Design]
    """The network after each wave."""
    resets: list[dict[str, frozenset[str]]]
    """For each wave and router, the neighbours whose sessions restart."""
    convergence: "Convergence"
    covered: Coverage
    pace: float
    """Seconds that it took to read every router's config and state once, and load each diff."""
