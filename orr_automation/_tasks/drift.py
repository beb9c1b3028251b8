"""What routers run, against the intent. Config is compared as a plan compares it."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from orr_automation._analysis.checks.coverage import NOTHING_CHECKED
from orr_automation._analysis.drift import Seen, configured_findings, drift_findings
from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.findings import SAMPLE, Finding, Result, Section, settle
from orr_automation._model.snapshot import RouterState
from orr_automation._model.wording import counted, listing
from orr_automation._platforms.deployment import Deployment
from orr_automation._tasks import codes, observe
from orr_automation._tasks.fleet import Fleet, Outcome
from orr_automation._tasks.nornir_tasks import orr_drift
from orr_automation._tasks.readings import reading
from orr_automation._tasks.revisions import Revisions
from orr_automation._tasks.scope import Scope


class Examined(NamedTuple):
    """One router."""

    revisions: Revisions
    pending: bool
    state: RouterState
    databases: tuple[LinkStateDatabase, ...]


def examine(fleet: Fleet, deployment: Deployment, router: str) -> Examined:
    read, state, databases = fleet.attempt(
        router, lambda _, device: (reading(device), device.state(()), device.link_state())
    )
    revisions = Revisions(deployment)
    revisions.add({router: read.running})
    return Examined(revisions, read.pending, state, databases)


def of_config(revisions: Revisions, router: str) -> Result:
    return _result(revisions, [router], ())


def drift(fleet: Fleet, deployment: Deployment, scope: Scope) -> Result:
    deployment.require_supported()
    routers, intent = [name for name in scope.judged if scope.allows(name)], scope.intent
    fleet.deployment = deployment
    outcome: Outcome[Examined] = fleet.run(
        "reading routers", routers, orr_drift, intent=intent, network=False
    )
    found, revisions = outcome.values, Revisions(deployment)
    states = {name: each.state for name, each in found.items()}
    if intent.igp.links and not any(
        each.databases or each.state.igp_costs for each in found.values()
    ):
        # Without OSPF or IS-IS, the costs to the paths' next hops are all there is to go by.
        states |= observe.collect(fleet, found, None, "reading paths").routers
    for each in found.values():
        revisions.merge(each.revisions)
    seen = {n: Seen(each.before, states[n], found[n].databases) for n, each in revisions.of.items()}
    timed = {name: "a revert timer runs" for name, each in found.items() if each.pending}
    findings = (
        *codes.by_reason(codes.NOT_READ, outcome.failures),
        *codes.by_reason(codes.UNCONFIRMED, timed),
        *drift_findings(deployment.design, seen),
        *observe.forwarding_findings(fleet, deployment.design, outcome.values),
    )
    return _result(revisions, routers, (*scope.findings(), *findings))


def offline_drift(configs: Mapping[str, str], deployment: Deployment, scope: Scope) -> Result:
    """With a backup's configs by router. The IGP is the one that they configure."""
    deployment.require_supported()
    routers = [name for name in scope.judged if scope.allows(name)]
    revisions = Revisions(deployment)
    known = (*routers, *(() if scope.limit else deployment.igp_only))
    revisions.add({name: configs[name] for name in known if name in configs})
    absent = {name: "the backup has no config of it" for name in routers if name not in configs}
    running = {name: each.before for name, each in revisions.of.items()}
    findings = (
        *codes.by_reason(codes.NOT_READ, absent),
        *configured_findings(deployment.design, running),
    )
    return _result(revisions, routers, (*scope.findings(), *findings))


def _result(revisions: Revisions, routers: Collection[str], found: Iterable[Finding]) -> Result:
    intent = revisions.deployment.design.intent
    drifted = [name for name, each in revisions.of.items() if each.changes]
    findings = (
        *(() if routers else [NOTHING_CHECKED("--limit names no BGP router")]),
        *codes.by_reason(codes.NOT_READ, revisions.unreadable),
        *codes.by_reason(codes.CONFIG_DRIFT, revisions.unwritable),
        *(each for name in revisions.of for each in _config_findings(revisions, name)),
        *found,
    )
    read = len(revisions.of) + len(revisions.unwritable)
    return Result(
        command="drift",
        summary={
            "routers": len(routers),
            "read": read,
            "drifted": len(drifted) + len(revisions.unwritable),
        },
        findings=settle(findings, intent.waivers),
        sections=tuple(
            Section(title=f"{name}: what a push would change", diff=revisions.commands(name))
            for name in drifted
        ),
    )


def _config_findings(revisions: Revisions, name: str) -> Iterator[Finding]:
    intent, revision = revisions.deployment.design.intent, revisions.of[name]
    if revision.changes:
        lines = list(map(str, revision.asked)) or ["what orr wrote has been edited"]
        more = f" (and {len(lines) - 1:,} more)" if lines[1:] else ""
        yield codes.CONFIG_DRIFT(f"{name}: {lines[0]}{more}", [name], details=lines[1:SAMPLE])
    lines = revisions.kept(name) + revisions.unlisted(name)
    speaker = revision.before.speaker
    member = any(end.role == "route-server" for end in speaker.neighbors)
    peers = set(speaker.peers) ^ set(intent.routers[name].peers)
    if intent.complete and peers and not member:
        lines.append(f"its eBGP peers differ: {listing(sorted(peer.address for peer in peers))}")
    if lines:
        message = f"{name} runs {counted(len(lines), 'setting')} that the intent does not have"
        finding = codes.NOT_IN_INTENT(message, [name], details=lines[:SAMPLE])
        yield finding.model_copy(update={"severity": "error"}) if intent.complete else finding
