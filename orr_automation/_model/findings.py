"""What a judging command says."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Literal

from pydantic import Field, JsonValue

from orr_automation._model.intent import Waiver
from orr_automation._model.values import Frozen
from orr_automation._model.wording import listing

Severity = Literal["error", "warning", "info"]
SAMPLE = 10
"""The most prefixes that one finding lists."""
WAIVABLE = 1000
"""The most prefixes of a finding that waivers can name one by one."""


class Finding(Frozen):
    """Everything that has one cause."""

    code: str
    severity: Severity
    message: str
    routers: tuple[str, ...] = ()
    prefixes: tuple[str, ...] = ()
    """A sample."""
    count: int = 0
    """How many prefixes it concerns."""
    details: tuple[str, ...] = ()
    """Further lines: examples, a cycle, a cure."""
    unchecked: bool = False
    """It says that something could not be checked, not that something is wrong."""
    waived: str | None = None
    """The waiver's reason. A waived finding has severity `info`."""
    more_prefixes: tuple[str, ...] = Field((), exclude=True, repr=False)
    """Those after the sample, for waivers, if there are no more than `WAIVABLE`."""


@dataclass(frozen=True)
class Code:
    """A kind of finding. docs/findings.md is made from the module-level instances."""

    name: str
    severity: Severity
    meaning: str
    cure: str
    unchecked: bool = False

    def __call__(
        self,
        message: str,
        routers: Iterable[str] = (),
        prefixes: Iterable[str] = (),
        *,
        count: int | None = None,
        details: Iterable[str] = (),
    ) -> Finding:
        listed = list(prefixes if count is None else islice(prefixes, WAIVABLE))
        count = len(listed) if count is None else count
        return Finding(
            code=self.name,
            severity=self.severity,
            message=message,
            routers=tuple(sorted(set(routers))),
            prefixes=tuple(listed[:SAMPLE]),
            count=count,
            more_prefixes=tuple(listed[SAMPLE:]) if count <= WAIVABLE else (),
            details=tuple(details),
            unchecked=self.unchecked,
        )


class Section(Frozen):
    """A titled table or block of text that backs a result."""

    title: str
    columns: tuple[str, ...] = ()
    rows: tuple[tuple[str | int | float | None, ...], ...] = ()
    diff: str = ""
    shown: int | None = Field(None, exclude=True)
    """How many rows people need to see; JSON has all."""


class Result(Frozen):
    """The verdict of a judging command."""

    command: str
    summary: dict[str, JsonValue]
    findings: tuple[Finding, ...] = ()
    sections: tuple[Section, ...] = ()

    def status(self, fail_on: Literal["error", "warning"] = "error") -> int:
        """The exit status: 0 holds, 1 does not, 3 could not be checked in full."""
        if any(finding.unchecked for finding in self.findings):
            return 3
        return int(any(finding.severity in ("error", fail_on) for finding in self.findings))


WAIVER_HIDES_OUTAGE = Code(
    "waiver-hides-outage",
    "warning",
    "An error is waived on a router that has lost all its routes. This cannot be waived.",
    "Mend the router, or narrow the waiver with `routers` or `prefixes`.",
)


def settle(
    findings: Iterable[Finding], waivers: Iterable[Waiver] = (), bare: Collection[str] = ()
) -> tuple[Finding, ...]:
    """Apply the waivers and put the worst first. What was not checked cannot be waived.

    `bare` are the routers that have lost all their routes.
    """
    waivers, settled = tuple(waivers), []
    hidden: dict[str, set[str]] = defaultdict(set)
    for finding in findings:
        settled.append(waived := _waive(finding, waivers))
        if waived.waived and finding.severity == "error":
            hidden[finding.code].update(set(finding.routers).intersection(bare))
    for code, routers in hidden.items():
        if routers:
            message = f"{listing(sorted(routers))}: ALL ROUTES ARE LOST, and {code} is waived"
            settled.append(WAIVER_HIDES_OUTAGE(message, routers))
    order = ("error", "warning", "info")
    return tuple(sorted(settled, key=lambda f: (order.index(f.severity), -f.count, f.code)))


def covers(waiver: Waiver, finding: Finding) -> bool:
    """Whether it is about the finding, or about some of its prefixes."""
    if waiver.code != finding.code or finding.unchecked or finding.code == WAIVER_HIDES_OUTAGE.name:
        return False
    if waiver.prefixes and _named(finding).isdisjoint(waiver.prefixes):
        return False
    return not waiver.routers or set() < set(finding.routers) <= set(waiver.routers)


def in_force(waiver: Waiver) -> bool:
    return waiver.expires is None or waiver.expires >= datetime.now(UTC).date()


def _named(finding: Finding) -> set[str]:
    """A waiver names a VPN route by its prefix alone."""
    return {key.rpartition(" ")[2] for key in (*finding.prefixes, *finding.more_prefixes)}


def _waive(finding: Finding, waivers: tuple[Waiver, ...]) -> Finding:
    fitting = [waiver for waiver in waivers if covers(waiver, finding)]
    valid = list(filter(in_force, fitting))
    all_named = len(finding.prefixes) + len(finding.more_prefixes) >= finding.count
    together = all_named and _named(finding) <= {p for waiver in valid for p in waiver.prefixes}
    if reasons := [w.reason for w in valid if not w.prefixes][:1] or (
        [w.reason for w in valid] if together else []
    ):
        waived = "; ".join(dict.fromkeys(reasons))
        return finding.model_copy(update={"severity": "info", "waived": waived})
    notes = [
        f"a waiver names only some of its prefixes: {waiver.reason}"
        if in_force(waiver)
        else f"its waiver expired on {waiver.expires}: {waiver.reason}"
        for waiver in fitting
    ]
    details = tuple(dict.fromkeys((*finding.details, *notes)))
    return finding.model_copy(update={"details": details}) if notes else finding
