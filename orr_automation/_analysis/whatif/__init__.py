"""Judge a design under failures: the intact network's prediction against each failure's."""

from collections.abc import Iterable, Iterator, Sequence

from pydantic import JsonValue

from orr_automation._analysis.audit import Audit
from orr_automation._analysis.checks import stability
from orr_automation._analysis.checks.exits import expectations as intact_expectations
from orr_automation._analysis.vpn.checks import expectation_findings
from orr_automation._analysis.whatif.failures import Failure
from orr_automation._analysis.whatif.impact import CUT_OFF, DROPPED, LOOP, LOST, Impact
from orr_automation._analysis.whatif.model import FailureModel
from orr_automation._analysis.whatif.sweep import impacts
from orr_automation._model.findings import Code, Finding, Result, Section, settle
from orr_automation._model.progress import Progress, silent
from orr_automation._model.wording import counted, listing

FAILURE_LOOP = Code(
    "failure-loop",
    "error",
    "After the failure, routers pass packets round in a circle.",
    "Select per client, send ADD-PATH, or tunnel. With fixed rankings, push after an IGP change.",
)
FAILURE_OSCILLATION = Code(
    "failure-oscillation",
    "error",
    "After the failure, the prefix has no stable state.",
    "Make the same change in a copy of the intent; `orr check` then names a cure.",
)
FAILURE_NO_ROUTE = Code(
    "failure-no-route",
    "error",
    "After the failure, a router has no route although it still reaches a gateway that has one.",
    "Add a reflector or a backup root, or give the reflectors different cluster IDs.",
)
FAILURE_DROP = Code(
    "failure-drop",
    "error",
    "After the failure, hop-by-hop traffic crosses a router that runs no BGP, which drops it.",
    "Run BGP on that router, or tunnel.",
)
FAILURE_CUT_OFF = Code(
    "failure-cut-off",
    "warning",
    "After the failure, a router reaches no gateway that has the prefix. No iBGP design can help.",
    "Add a link, or hear the prefix at another gateway.",
)
FAILURE_UNSETTLED = Code(
    "failure-unsettled",
    "warning",
    "After the failure, timing decides which stable state is reached, or whether one is.",
    "Make the same change in a copy of the intent; `orr check` then names a cure.",
)
FAILURE_EXPECTATION = Code(
    "failure-expectation",
    "error",
    "After the failure, an entry under `expect` no longer holds.",
    "Change the design or the expectation, or waive this if it is meant for the intact network.",
)
NOT_COMPARED = Code(
    "not-compared",
    "warning",
    "The prefix has no one outcome even without a failure, so its lost and moved exits are not "
    "counted.",
    "`orr check` names the cause and a cure.",
)

LOSSES = {
    LOOP: (FAILURE_LOOP, "packets loop"),
    stability.OSCILLATION.name: (FAILURE_OSCILLATION, "there is no stable state"),
    LOST: (FAILURE_NO_ROUTE, "the route is lost, although a gateway within reach has one"),
    DROPPED: (FAILURE_DROP, "traffic is handed to a router that runs no BGP"),
    stability.UNDECIDED.name: (stability.UNDECIDED, "stability could not be decided"),
    stability.MULTIPLE_OUTCOMES.name: (FAILURE_UNSETTLED, "there are several stable states"),
    stability.MAY_NOT_SETTLE.name: (FAILURE_UNSETTLED, "some timing never settles"),
    CUT_OFF: (FAILURE_CUT_OFF, "no gateway with the route is within reach"),
}
"""Worst first."""
SHOWN = 20
_UNSTABLE = [code.name for code in stability.KINDS]


def ranked(
    model: FailureModel, failures: Sequence[Failure], workers: int = 1, progress: Progress = silent
) -> list[Impact]:
    """Worst first: by the `LOSSES` in their order, then by expectations, extra cost and moves."""
    found = {}
    progress("failures", 0, len(failures))
    for place, impact in impacts(model, failures, workers):
        found[place] = impact
        progress("failures", len(found), len(failures))
    return sorted((found[place] for place in sorted(found)), key=_severity, reverse=True)


def result(model: FailureModel, found: Sequence[Impact], others: Iterable[Finding] = ()) -> Result:
    """`found` is `ranked`, and `others` are findings about the inputs."""
    felt = [impact for impact in found if any(_severity(impact)) or impact.roots]
    summary: dict[str, JsonValue] = {
        "routers": len(model.routers),
        "prefixes": len(model.table),
        "failures": len(found),
        "failures_with_effect": len(felt),
        "failures_with_harm": sum(bool(impact.losses or impact.unmet) for impact in found),
        "worst": felt[0].failure if felt else None,
    }
    sections = (_failures(felt), _loads(model, found), _roots(found))
    findings = (*_unmet_already(model), *_findings(model, found), *others)
    return Result(
        command="whatif",
        summary=summary,
        findings=settle(findings, model.design.intent.waivers),
        sections=tuple(section for section in sections if section.rows),
    )


def _severity(impact: Impact) -> tuple[float, ...]:
    losses = (impact.losses.get(kind) for kind in LOSSES)
    sizes = ((loss.exits or loss.prefixes) if loss else 0 for loss in losses)
    unmet = sum(each.exits for each in impact.unmet.values())
    return *sizes, unmet, impact.extra_cost, impact.moved_exits, len(impact.load_change)


def _unmet_already(model: FailureModel) -> Iterator[Finding]:
    """An expectation that fails in the intact network is reported once."""
    if model.design.intent.expect:
        yield from (each for _, each in Audit(model.prediction, [intact_expectations]).findings())
        yield from expectation_findings(model.vrfs) if model.vrfs else ()


def _findings(model: FailureModel, found: Sequence[Impact]) -> Iterator[Finding]:
    if count := model.unsettled.prefixes:
        message = f"{counted(count, 'prefix')} without one outcome before any failure"
        yield NOT_COMPARED(message, (), model.unsettled.sample, count=count)
    for impact in found:
        named = [(*LOSSES[kind], loss) for kind, loss in impact.losses.items()]
        named += [
            (FAILURE_EXPECTATION, f"traffic is {what}, and does not", loss)
            for what, loss in impact.unmet.items()
        ]
        for code, what, loss in named:
            where = f" at {listing(sorted(loss.routers), 3)}" if loss.routers else ""
            message = f"{impact.failure}: for {counted(loss.prefixes, 'prefix')}{where}, {what}"
            yield code(message, loss.routers, loss.sample, count=loss.prefixes)


def _failures(found: Sequence[Impact]) -> Section:
    rows = []
    for impact in found:
        lost, load = impact.losses, impact.load_change
        gaining = max((name for name in load if load[name] > 0), key=load.__getitem__, default=None)
        rows.append(
            (
                impact.failure,
                lost[LOOP].prefixes if LOOP in lost else 0,
                sum(lost[kind].prefixes for kind in _UNSTABLE if kind in lost),
                sum(lost[kind].exits for kind in (LOST, DROPPED, CUT_OFF) if kind in lost),
                impact.moved_exits,
                round(impact.extra_cost),
                round(impact.worst_extra_cost),
                gaining,
                load[gaining] if gaining else 0,
            )
        )
    columns = (
        *("failure", "looping prefixes", "unsettled prefixes", "lost exits", "moved exits"),
        *("extra cost", "worst extra", "gains most", "exits gained"),
    )
    return Section(title="Failures, worst first", columns=columns, rows=tuple(rows), shown=SHOWN)


def _loads(model: FailureModel, found: Sequence[Impact]) -> Section:
    before, rows = model.load, []
    for name in {*before, *(name for impact in found for name in impact.load_change)}:
        changes = [impact.load_change.get(name, 0) for impact in found]
        worst = found[changes.index(max(changes))].failure if max(changes) else None
        rows.append((name, before.get(name, 0), before.get(name, 0) + max(changes), worst))
    return Section(
        title="Load per gateway, in exits",
        columns=("gateway", "before", "highest after", "under"),
        rows=tuple(sorted(rows, key=lambda row: (row[1] - row[2], -row[1], row[0]))),
        shown=SHOWN,
    )


def _roots(found: Sequence[Impact]) -> Section:
    rows = tuple((impact.failure, each) for impact in found for each in impact.roots)
    return Section(title="Roots that are lost", columns=("failure", "then"), rows=rows, shown=SHOWN)
