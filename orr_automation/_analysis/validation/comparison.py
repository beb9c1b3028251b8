"""Each router's own best path against the predicted one."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from math import isfinite

import numpy as np

from orr_automation._analysis.audit import Audit
from orr_automation._analysis.checks import exits as exit_checks
from orr_automation._analysis.checks import packets
from orr_automation._analysis.checks.coverage import (
    NOTHING_CHECKED,
    ROUTES_OMITTED,
    expected_prefixes,
    expected_things,
)
from orr_automation._analysis.checks.stability import (
    KINDS,
    MULTIPLE_OUTCOMES,
    OSCILLATION,
    UNDECIDED,
)
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.validation import sessions
from orr_automation._analysis.validation.causes import Diagnosis
from orr_automation._analysis.validation.observation import Observation
from orr_automation._model import roles
from orr_automation._model.findings import SAMPLE, Code, Finding, Result, settle
from orr_automation._model.intent import Intent
from orr_automation._model.observed import external_routes
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.values import family_of
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design
from orr_automation._reference.stability import Verdict

WRONG_EXIT = Code(
    "wrong-exit",
    "error",
    "The router's own best path does not leave by the predicted gateway.",
    "The finding names the likely cause; `orr drift` and `orr explain` tell more.",
)
NOT_COLLECTED = Code(
    "not-collected",
    "error",
    "The router's state could not be read, so nothing is known about it.",
    "Mend what the finding names, and collect again.",
    unchecked=True,
)
NOT_MANAGED = Code(
    "not-managed",
    "warning",
    "A BGP router has no `platform`, so its table was neither read nor judged.",
    "Give it a platform and an inventory entry, or waive this.",
)
CHURN = Code(
    "churn",
    "warning",
    "The prefix's routes changed while it was being read, so it could not be judged.",
    "Validate again; a prefix that never comes to rest is flapping outside the AS.",
)

Exits = Mapping[str, str | None]


def unmanaged(intent: Intent) -> list[str]:
    """An exchange's members are other people's routers, so nobody expects them to be read."""
    members = {name for exchange in intent.exchanges.values() for name in exchange.members}
    bare = (name for name in roles.bgp_routers(intent) if not intent.routers[name].platform)
    return [name for name in bare if name not in members]


@dataclass(frozen=True)
class Mismatch:
    router: str
    prefix: str
    expected: str | None
    observed: str | None
    extra_cost: float
    cause: str

    def __str__(self) -> str:
        cost = f", extra cost {self.extra_cost:.0f}" if isfinite(self.extra_cost) else ""
        expected, observed = self.expected or "no route", self.observed or "no route"
        return f"{self.router} {self.prefix}: expected {expected}, observed {observed}{cost}"


class Comparison:
    def __init__(
        self,
        design: Design,
        snapshot: Snapshot,
        table: RouteTable | None = None,
        routers: Collection[str] | None = None,
    ) -> None:
        """Without `table` the routes come from the snapshot; without `routers` all are judged."""
        self._intent = intent = design.intent
        self._snapshot = snapshot
        self._seen = Observation(snapshot, intent)
        managed = [
            n for n in design.speakers if intent.routers[n].platform or n in snapshot.routers
        ]
        self._wanted = list(routers) if routers is not None else managed or list(design.speakers)
        self._judged = [name for name in self._wanted if name in self._seen.states]
        self._unmanaged = set(unmanaged(intent)) - set(self._wanted) if routers is None else set()
        self._omissions = table.omissions if table is not None else ()
        routes = RouteTable.of(external_routes(snapshot, intent)) if table is None else table
        if snapshot.prefixes is not None:
            routes = routes.only(routes.index[p] for p in snapshot.prefixes if p in routes.index)
        self._prediction = Prediction(design, routes)
        held = {prefix for name in self._judged for prefix in self._seen.tables[name]}
        others = sorted(held - routes.index.keys())
        # Without a routes file, a prefix that no gateway hears should be nowhere.
        self._unheard, self._left_out = (others, []) if table is None else ([], others)
        self._unsettled: dict[Code, list[str]] = defaultdict(list)
        self._prefixes = 0
        self.mismatches = [
            mismatch
            for prefix, expected in self._expected()
            for mismatch in self._compare(prefix, expected)
        ]

    @property
    def mismatched(self) -> set[str]:
        return {mismatch.prefix for mismatch in self.mismatches}

    def departures(self) -> tuple[Finding, ...]:
        """Where the routers are not as predicted, whether or not the prediction is any good."""
        return settle(self._findings(), self._intent.waivers)

    def result(self) -> Result:
        limited = self._snapshot.prefixes
        summary = {
            "routers": len(self._judged),
            "prefixes": self._prefixes,
            "exits": self._prefixes * len(self._judged),
            "mismatches": len(self.mismatches),
            "coverage": "whole tables"
            if limited is None
            else counted(len(limited), "chosen prefix"),
            "prefixes_not_in_routes": len(self._left_out),
        }
        found = *self._findings(), *self._design_errors(), *self._unjudged()
        findings = settle(found, self._intent.waivers)
        return Result(command="validate", summary=dict(summary), findings=findings)

    def _design_errors(self) -> Iterator[Finding]:
        """As predicted is not yet right."""
        prediction = self._prediction
        checks = exit_checks.lost_routes, exit_checks.expectations, *packets.CHECKS
        found = Audit(prediction, checks).findings()
        yield from (finding for _, finding in found if finding.severity == "error")
        yield from expected_things(prediction.design, prediction.table, self._snapshot.prefixes)

    def _unjudged(self) -> Iterator[Finding]:
        if self._snapshot.prefixes is None:
            return
        judged = {*self._prediction.table.prefixes, *self._unheard}
        missing = set(self._snapshot.prefixes) - judged - expected_prefixes(self._intent)
        if judged and missing:
            message = f"{listing(sorted(missing))}: asked for, but not among the routes"
            yield NOTHING_CHECKED(message, prefixes=sorted(missing))

    def _expected(self) -> Iterator[tuple[str, Exits]]:
        prediction = self._prediction
        names = (*prediction.routers, None)
        order = np.argsort(prediction.class_of, kind="stable")
        members = np.split(order, np.cumsum(prediction.sizes)[:-1])
        for block in prediction.blocks():
            for index, verdict, row in zip(block.classes, block.verdict, block.exit, strict=True):
                exits = dict(zip(prediction.routers, (names[g] for g in row.tolist()), strict=True))
                for member in members[index].tolist():
                    prefix = prediction.table.prefixes[member]
                    if verdict == Verdict.STABLE:
                        yield prefix, exits
                    elif nearest := self._nearest_outcome(member, prefix):
                        yield prefix, nearest
        yield from ((prefix, dict.fromkeys(self._judged)) for prefix in self._unheard)

    def _nearest_outcome(self, index: int, prefix: str) -> Exits | None:
        """Of several stable states, the one that the routers are closest to."""
        solution = self._prediction.solution(index)

        def misses(exits: Exits) -> int:
            return sum(self._seen.exits(name, prefix) != {exits[name]} for name in self._judged)

        nearest = min((outcome.exits for outcome in solution.outcomes), key=misses, default=None)
        if (
            solution.verdict == Verdict.MULTIPLE
            and nearest
            and (solution.complete or not misses(nearest))
        ):
            self._unsettled[MULTIPLE_OUTCOMES].append(prefix)
            return nearest
        code = OSCILLATION if solution.verdict == Verdict.OSCILLATES else UNDECIDED
        self._unsettled[code].append(prefix)
        return None

    def _compare(self, prefix: str, exits: Exits) -> Iterator[Mismatch]:
        self._prefixes += 1
        network = self._prediction.network(family_of(prefix))
        for router in self._judged:
            expected = exits[router]
            if not (wrong := self._seen.exits(router, prefix) - {expected}):
                continue
            diagnosis = Diagnosis(network, self._seen, router, prefix, expected)
            if not diagnosis.is_tie():
                observed = min(wrong, key=str)
                costs = [
                    network.cost(router, name) if name and name in network.speakers else np.nan
                    for name in (observed, expected)
                ]
                extra = costs[0] - costs[1]
                yield Mismatch(router, prefix, expected, observed, extra, diagnosis.cause())

    def _findings(self) -> Iterator[Finding]:
        yield from self._gaps()
        yield from self._wrong_exits()
        for code, prefixes in self._unsettled.items():
            message = f"{counted(len(prefixes), 'prefix')} with {KINDS[code]}; see `orr check`"
            yield code(message, prefixes=prefixes)
        for family in roles.families(self._intent):
            for check in sessions.CHECKS:
                yield from check(self._prediction.network(family), self._seen, self._judged)
        yield from sessions.stale_paths(self._seen, self._judged)

    def _gaps(self) -> Iterator[Finding]:
        missing = defaultdict(list)
        for name in self._wanted:
            if name not in self._seen.states:
                missing[self._snapshot.failures.get(name, "not in the snapshot")].append(name)
        for why, names in missing.items():
            yield NOT_COLLECTED(f"{listing(names)}: {why}", names)
        if not (self._judged and (self._prefixes or self._unsettled)):
            yield NOTHING_CHECKED("no router held a route that could be judged")
        if names := sorted(self._unmanaged):
            yield NOT_MANAGED(f"{listing(names)}: no platform, so not read", names)
        yield from map(ROUTES_OMITTED, self._omissions)

    def _wrong_exits(self) -> Iterator[Finding]:
        causes = defaultdict(list)
        for mismatch in self.mismatches:
            causes[mismatch.cause].append(mismatch)
        for cause, same in causes.items():
            routers = sorted({mismatch.router for mismatch in same})
            same.sort(key=lambda each: -each.extra_cost if isfinite(each.extra_cost) else -np.inf)
            more = f" (and {len(same) - 1:,} more at {listing(routers, 3)})" if same[1:] else ""
            yield WRONG_EXIT(
                f"{same[0]}{more}; likely cause: {cause}",
                routers,
                dict.fromkeys(mismatch.prefix for mismatch in same),
                details=map(str, same[1:SAMPLE]),
            )


compare = Comparison


def validate(
    design: Design,
    snapshot: Snapshot,
    table: RouteTable | None = None,
    routers: Collection[str] | None = None,
) -> Result:
    return Comparison(design, snapshot, table, routers).result()
