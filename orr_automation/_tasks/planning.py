"""From an intent and what the routers hold to a checked plan. Nothing here commits."""

import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import UTC, datetime

from pydantic import JsonValue

from orr_automation._analysis.drift import (
    IGP_DRIFT,
    IGP_NOT_READ,
    configured_findings,
    igp_findings,
)
from orr_automation._model.findings import SAMPLE, Finding, Result, settle
from orr_automation._model.observed import routes_table
from orr_automation._model.plan import Change, Plan
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.wording import counted, listing
from orr_automation._platforms.common.edits import applied, holds
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.deployment import Deployment
from orr_automation._platforms.interface import Device
from orr_automation._tasks import codes, losses, observe
from orr_automation._tasks.convergence import Convergence
from orr_automation._tasks.coverage import Coverage
from orr_automation._tasks.fleet import Fleet
from orr_automation._tasks.forecast import Forecast, Judge
from orr_automation._tasks.holding import holding
from orr_automation._tasks.nornir_tasks import orr_diff
from orr_automation._tasks.proposal import (
    Proposal,
    RefusedError,
    failing,
    refuse_on,
    refuse_timers,
)
from orr_automation._tasks.readings import Reading
from orr_automation._tasks.revisions import Revisions
from orr_automation._tasks.scope import Scope


class Planner:
    """Plans from configs, wherever they come from."""

    def __init__(
        self, deployment: Deployment, scope: Scope, judge: Judge, routes: RouteTable | None
    ) -> None:
        deployment.require_supported()
        self.deployment, self.scope, self.judge, self.routes = deployment, scope, judge, routes
        self.intent = deployment.design.intent
        self.findings: list[Finding] = []
        self.revisions = Revisions(deployment)
        self.forecast = Forecast(self.revisions, scope)
        self.diffs: dict[str, str] = {}
        self._note(scope.findings())

    def offline(self, configs: Mapping[str, str]) -> Plan:
        """With a backup's configs by router."""
        revisions, judged = self.revisions, self.scope.judged
        revisions.add({name: configs[name] for name in judged if name in configs})
        idle = self._igp_only()
        revisions.add({name: configs[name] for name in idle if name in configs})
        absent = {n: "the backup has no config of it" for n in (*judged, *idle) if n not in configs}
        self._leave_outside_limit(configs)
        self.forecast = forecast = Forecast(revisions, self.scope)
        self._note((*codes.by_reason(codes.NOT_READ, absent), *revisions.findings()))
        self._note(self._beside_intent())
        if forecast.steps:
            table = RouteTable.of(()) if self.routes is None else self.routes
            self._note((*self._configured_igp(configs), *forecast.findings(table, self.judge)))
            changing = [revisions.of[name] for name in forecast.steps]
            self._note(losses.left_behind(changing, forecast.after, None, table))
            self._note(self._adoption())
            if self.routes is None:
                self._note([codes.NO_ROUTES_GIVEN("only the routers' own routes were predicted")])
        return self.plan()

    def plan(self, fingerprints: dict[str, str] | None = None, **summary: JsonValue) -> Plan:
        forecast = self.forecast
        counts: dict[str, JsonValue] = {
            "routers": len(self.revisions.of),
            "to_change": len(forecast.steps),
        }
        counts |= {"left_out_by_limit": forecast.outside} if self.scope.limit else {}
        result = Result(
            command="plan",
            summary=counts | forecast.summary | summary,
            findings=settle(dict.fromkeys(self.findings)),
            sections=forecast.shown(self.diffs),
        )
        return Plan(
            made=datetime.now(UTC),
            result=result,
            changes=forecast.changes(),
            waves=forecast.waves,
            fingerprints=fingerprints or {},
            limit=self.scope.limit,
            skip=self.scope.skip,
            accept_loss=self.scope.accepted,
        )

    def _igp_only(self) -> list[str]:
        """Routers without BGP that are roots, or that others still peer with."""
        retired, idle = self.scope.retired(self.revisions.peered()), self.deployment.igp_only
        roots = (n for n, t in idle.items() if t.is_root and t.capabilities.configures_roots)
        return [
            n for n in dict.fromkeys((*retired, *roots)) if n in idle and n not in self.scope.skip
        ]

    def _leave_outside_limit(self, configs: Mapping[str, str]) -> None:
        for name in [name for name in self.revisions.unwritable if not self.scope.allows(name)]:
            self.revisions.leave(name, configs[name])

    def _beside_intent(self) -> Iterator[Finding]:
        """What a `complete` intent does not have, and would go unsaid since nothing changes it."""
        for name in self.revisions.of if self.intent.complete else ():
            if lines := self.revisions.unlisted(name) + self.revisions.kept(name):
                what = f"{counted(len(lines), 'setting')} that the intent does not have"
                found = codes.NOT_IN_INTENT(f"{name} keeps {what}", [name], details=lines[:SAMPLE])
                # What is modelled is in the prediction, which is made from the configs.
                blind = self.forecast.steps and self.revisions.has_news(name)
                yield found.model_copy(update={"severity": "error"}) if blind else found

    def _configured_igp(self, configs: Mapping[str, str]) -> Iterator[Finding]:
        """As `drift` finds it. A metric that config only suggests does not forbid the plan."""
        running = {name: each.before for name, each in self.revisions.of.items()}
        for name in (configs.keys() & self.deployment.igp_only) - running.keys():
            running[name] = self.deployment.platform(name).read_config(configs[name])
        guessed = {
            name
            for name, config in running.items()
            if any(igp.assumed for each in config.interfaces for igp in each.igp)
        }
        for each in configured_findings(self.deployment.design, running):
            if each.code == IGP_NOT_READ.name:
                yield each.model_copy(update={"severity": "info"})
            elif each.code == IGP_DRIFT.name and set(self.scope.skip).isdisjoint(each.routers):
                sure = guessed.isdisjoint(each.routers)
                yield each if sure else each.model_copy(update={"severity": "warning"})

    def _adoption(self) -> Iterator[Finding]:
        theirs = [
            name
            for name, steps in self.forecast.steps.items()
            if self.deployment.platform(name).needs_adoption(steps[0].old, steps[-1].new)
        ]
        if theirs:
            message = (
                f"{listing(theirs)}: the change edits your own config files, so it takes --adopt"
            )
            yield codes.NEEDS_ADOPTION(message, theirs)

    def _note(self, findings: Iterable[Finding]) -> None:
        self.findings += settle(self.scope.accepting(findings), self.intent.waivers)


class LivePlanner(Planner):
    def __init__(
        self,
        fleet: Fleet,
        deployment: Deployment,
        scope: Scope,
        judge: Judge,
        routes: RouteTable | None = None,
        prefixes: Collection[str] = (),
        sample: int | None = None,
    ) -> None:
        super().__init__(deployment, scope, judge, routes)
        self.fleet, self.prefixes, self.sample = fleet, prefixes, sample
        self.readings: dict[str, Reading] = {}
        self.covered: Coverage | None = None

    def propose(self, saved: Plan | None = None) -> Proposal | Plan:
        """A bare plan if there is nothing to do, or if its findings forbid it."""
        try:
            return self._propose(saved) or self._plan()
        except RefusedError as refusal:
            self.findings += refusal.findings
            return self._plan()

    def _propose(self, saved: Plan | None) -> Proposal | None:
        fleet, judged, started = self.fleet, self.scope.judged, time.monotonic()
        self._read(judged)
        self._read(self._igp_only())
        pace = time.monotonic() - started
        refuse_timers(self.readings)
        self.forecast = forecast = Forecast(self.revisions, self.scope)
        if saved:
            refuse_on(self._staleness(saved))
        self._note(self._beside_intent())
        if not forecast.steps:
            return None
        covered = observe.cover(fleet, self.intent, judged, self.routes, self.prefixes, self.sample)
        self.covered, started = covered, time.monotonic()
        baseline = observe.collect(fleet, judged, covered.prefixes)
        refuse_on(codes.by_reason(codes.NOT_READ, baseline.failures))
        self._stage()
        pace += time.monotonic() - started
        self._require(self._igp(baseline))
        heard = covered.population or routes_table(baseline, self.intent)
        table = heard if self.routes is None else self.routes
        fleet.report("checking half-way states", 0, 1)
        self._require(forecast.findings(table, self.judge))
        fleet.report("checking half-way states", 1, 1)
        changing = [self.revisions.of[name] for name in forecast.steps]
        self._require(losses.left_behind(changing, forecast.after, baseline, heard))
        convergence = Convergence(forecast.before, baseline, judged, heard)
        self._note((*convergence.set_aside(), *self._adoption(), *self._timers()))
        resets = [{name: each.resets for name, each in wave.items()} for wave in forecast.by_wave()]
        facts = self.readings, forecast.stages(), resets, convergence, covered, pace
        return Proposal(self._plan(), *facts)

    def _read(self, routers: Collection[str]) -> None:
        self.fleet.deployment = self.deployment
        read = self.fleet.run("reading configs", routers, orr_diff, intent=self.intent)
        refuse_on(codes.by_reason(codes.NOT_READ, read.failures))
        for name, (reading, revisions) in read.values.items():
            self.readings[name] = reading
            self.revisions.merge(revisions)
        self._leave_outside_limit({name: each.running for name, each in self.readings.items()})
        refuse_on(self.revisions.findings())

    def _stage(self) -> None:
        """Each router parses its config and gives its own diff before any router commits."""

        def diff(router: str, device: Device) -> str:
            revision = self.revisions.of[router]
            shown = device.load(revision.old, revision.new)
            device.discard()
            return self.fleet.scrub(without_secrets(shown)) if shown.strip() else ""

        staged = self.fleet.read("comparing", self.forecast.steps, diff)
        self.diffs = staged.values
        gone = self.fleet.read(None, staged.failures, lambda _, device: device.pending()).failures
        refuse_on(codes.by_reason(codes.NOT_READ, gone))
        refuse_on(codes.by_reason(codes.CONFIG_REJECTED, staged.failures))

    def _igp(self, baseline: Snapshot) -> Iterator[Finding]:
        """A prediction on another IGP than the real one would be worth nothing."""
        read = self.fleet.read("reading the IGP", self.scope.judged, lambda _, d: d.link_state())
        yield from codes.by_reason(codes.NOT_READ, read.failures)
        skip = set(self.scope.skip)
        for each in igp_findings(self.intent, read.values, {} if skip else baseline.routers):
            if each.code == IGP_NOT_READ.name:
                yield each.model_copy(update={"severity": "info"})
            elif each.code == IGP_DRIFT.name and skip.isdisjoint(each.routers):
                yield each

    def _timers(self) -> Iterator[Finding]:
        if names := [n for n in self.forecast.steps if not self.readings[n].reverts_itself]:
            yield codes.NO_REVERT_TIMER(f"{listing(names)}: no revert timer", names)

    def _staleness(self, saved: Plan) -> Iterator[Finding]:
        """How a plan made now differs from the one that was reviewed."""

        def alike(name: str, was: Change | None) -> bool:
            if was is None or name not in self.forecast.steps:
                return False
            if was.edit is None:  # version 1 holds what the intent rendered
                rendered = self.deployment.render(self.deployment.targets.keys() & {name})
                return was.after == rendered.get(name, "")
            revision, platform = self.revisions.of[name], self.deployment.platform(name)
            return holds(revision.old, was.edit.undone(), platform.ordered) and (
                applied(revision.old, was.edit) == revision.new
            )

        prints = {name: each.fingerprint for name, each in self.readings.items()}
        every = saved.changes | self.forecast.steps
        moved = [name for name, was in saved.fingerprints.items() if prints.get(name, was) != was]
        if moved and saved.version == 1:
            moved = self._edited(saved, moved)
        if moved:
            yield codes.STALE_PLAN(f"{listing(moved)}: changed since the plan was made", moved)
        elif other := [name for name in every if not alike(name, saved.changes.get(name))]:
            yield codes.STALE_PLAN(
                f"{listing(other)}: the intent now asks for another change", other
            )

    def _edited(self, saved: Plan, routers: list[str]) -> list[str]:
        """Version 1 took its digests of other text, so it tells only about what orr owned."""

        def is_old(router: str, device: Device) -> bool:
            return holding(self.fleet.platform(router), device, saved.changes[router]).done == 0

        changing = [name for name in routers if name in saved.changes]
        read = self.fleet.read(None, changing, is_old).values
        return [name for name in changing if not read.get(name)]

    def _require(self, findings: Iterable[Finding]) -> None:
        self._note(findings)
        if failing(self.findings):
            raise RefusedError

    def _plan(self) -> Plan:
        prints = {name: each.fingerprint for name, each in self.readings.items()}
        return self.plan(prints, **{"coverage": str(self.covered)} if self.covered else {})
