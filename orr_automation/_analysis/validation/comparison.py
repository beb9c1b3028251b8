"""A snapshot against a design: everything that `validate` says."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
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
from orr_automation._analysis.checks.stability import KINDS
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.validation import sessions
from orr_automation._analysis.validation.exits import Alike, Exits, Mismatch
from orr_automation._analysis.validation.forwarding import Forwarding
from orr_automation._analysis.validation.observation import Observation
from orr_automation._analysis.validation.upstreams import upstream_findings
from orr_automation._analysis.withheld import Withheld
from orr_automation._model import roles
from orr_automation._model.findings import SAMPLE, WAIVABLE, Code, Finding, Result, settle
from orr_automation._model.intent import Intent
from orr_automation._model.observed import routes_table
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.values import ROUTED, rib_of
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design

WRONG_EXIT = Code(
    "wrong-exit",
    "error",
    "The router's best path does not leave by the predicted gateway and next hops.",
    "The finding names the cause if the tables show it; `orr drift` and `orr explain` tell more.",
)
NOT_COLLECTED = Code(
    "not-collected",
    "error",
    "The router's state could not be read, so nothing is known about it.",
    "Mend what the finding names, and collect again.",
    unchecked=True,
)
FAMILY_NOT_COLLECTED = Code(
    "family-not-collected",
    "error",
    "The router carries a family whose table orr cannot read from it, so only its sessions count.",
    "Check that family on the router itself.",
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


def unmanaged(intent: Intent) -> list[str]:
    """An exchange's members are other people's routers, so nobody expects them to be read."""
    members = {name for exchange in intent.exchanges.values() for name in exchange.members}
    bare = (name for name in roles.bgp_routers(intent) if not intent.routers[name].platform)
    return [name for name in bare if name not in members]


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
        self._seen = seen = Observation(snapshot, intent)
        managed = [
            n for n in design.speakers if intent.routers[n].platform or n in snapshot.routers
        ]
        self._wanted = list(routers) if routers is not None else managed or list(design.speakers)
        self._judged = [name for name in self._wanted if name in seen.states]
        self._unmanaged = set(unmanaged(intent)) - set(self._wanted) if routers is None else set()
        self._given = table is not None
        # What is wrong is said here in full, whatever an earlier snapshot showed.
        heard = routes_table(snapshot, intent) if table is None else replace(table, mispredicted=())
        routes = with_own_routes(design, heard)
        if snapshot.prefixes is not None:
            read = set(snapshot.prefixes)
            routes = routes.only(i for i, prefix in enumerate(routes.prefixes) if prefix in read)
        self._prediction = prediction = Prediction(design, routes)
        carried = (end.family for each in design.speakers.values() for end in each.neighbors)
        self._families = list(dict.fromkeys((*roles.families(intent), *carried)))
        tables = dict.fromkeys(rib_of(family) for family in self._families if family in ROUTED)
        self._networks = [prediction.network(family) for family in tables]
        self._exits = exits = Exits(prediction, seen, self._judged, others=table is None)
        self._stale = sessions.StalePaths(design, seen, exits.prefixes)
        self._received: list[Finding] = []
        self._bare = set()
        for router in self._judged:
            rib = seen.rib(router, exits.prefixes)
            exits.add(rib)
            self._stale.add(rib)
            self._received += sessions.received(self._networks, rib, exits.prefixes)
            if not any(kind.best and kind.neighbor for kind in rib.kinds):
                self._bare.add(router)
        self._wrong = list(exits.mismatches())

    @cached_property
    def mismatches(self) -> list[Mismatch]:
        """One for each router and prefix: ask only of few prefixes."""
        return [
            replace(each.example, prefix=key)
            for each in self._wrong
            for key in self._exits.prefixes.texts(each.prefixes)
        ]

    @cached_property
    def mismatched(self) -> set[str]:
        """By the text of each `Nlri`."""
        return set(self._exits.prefixes.texts(_union(self._wrong)))

    @cached_property
    def forwarding(self) -> Forwarding:
        judged = self._judged
        return Forwarding(self._prediction.design, self._snapshot, judged, self._exits.prefixes)

    def examples(self) -> Iterator[Mismatch]:
        return (each.example for each in self._wrong)

    def departures(self) -> tuple[Finding, ...]:
        """Where the routers are not as predicted, whether or not the prediction is any good."""
        return settle((*self._wrong_exits(self._wrong), *self._findings()), self._intent.waivers)

    def result(self, *more: Finding) -> Result:
        limited, table = self._snapshot.prefixes, self._prediction.table
        withheld = Withheld(self._prediction.design, table, self._judged)
        wrong = [rest for each in self._wrong if (rest := self._unless(withheld, each))]
        summary = {
            "routers": len(self._judged),
            "prefixes": self._exits.judged,
            "exits": self._exits.judged * len(self._judged),
            "mismatches": sum(len(each.prefixes) for each in self._wrong),
            "coverage": "whole tables"
            if limited is None
            else counted(len(limited), "chosen prefix"),
            "prefixes_not_in_routes": (len(self._exits.prefixes) - len(table)) * self._given,
            "forwarding_tables": self.forwarding.read,
        }
        found = (
            *self._wrong_exits(wrong),
            *self._findings(),
            *self.forwarding.findings,
            *upstream_findings(self._intent, self._snapshot, self._judged),
            *design_errors(self._prediction, limited),
            *withheld.findings,
            *self._unjudged(),
            *more,
        )
        bare = self._bare | self.forwarding.bare if len(table) else ()
        findings = settle(found, self._intent.waivers, bare)
        return Result(command="validate", summary=dict(summary), findings=findings)

    def _unless(self, withheld: Withheld, wrong: Alike) -> Alike | None:
        """Something unmodelled may account for these, so they are not called wrong."""
        rest = wrong.prefixes[~withheld.mask([wrong.example.router], wrong.prefixes)[:, 0]]
        if not len(rest):
            return None
        return Alike(replace(wrong.example, prefix=self._exits.prefixes.texts(rest[:1])[0]), rest)

    def _unjudged(self) -> Iterator[Finding]:
        unread = defaultdict(list)
        for name in self._judged:
            carried = {end.family for end in self._prediction.design.speakers[name].neighbors}
            for family in sorted(
                carried.intersection(ROUTED) - {*self._seen.states[name].families}
            ):
                unread[family].append(name)
        for family, names in unread.items():
            yield FAMILY_NOT_COLLECTED(f"{listing(names)}: {family} routes were not judged", names)
        if self._snapshot.prefixes is None:
            return
        count = len(self._prediction.table if self._given else self._exits.prefixes)
        judged = {key.rpartition(" ")[2] for key in self._exits.prefixes.texts(range(count))}
        missing = set(self._snapshot.prefixes) - judged - expected_prefixes(self._intent)
        if judged and missing:
            message = f"{listing(sorted(missing))}: asked for, but not among the routes"
            yield NOTHING_CHECKED(message, prefixes=sorted(missing))

    def _findings(self) -> Iterator[Finding]:
        seen, judged = self._seen, self._judged
        yield from self._gaps()
        for code, numbers in self._exits.unsettled.items():
            message = f"{counted(len(numbers), 'prefix')} with {KINDS[code]}; see `orr check`"
            yield code(message, prefixes=self._exits.prefixes.texts(numbers))
        for family in self._families:
            network = self._prediction.network(rib_of(family) if family in ROUTED else "ipv4")
            yield from sessions.established(network, family, seen, judged)
        for network in self._networks:
            yield from sessions.negotiated(network, seen, judged)
            yield from sessions.advertised(network, seen, judged)
        yield from self._received
        yield from self._stale_paths

    @cached_property
    def _stale_paths(self) -> list[Finding]:
        return list(self._stale.findings(self._judged))

    def _gaps(self) -> Iterator[Finding]:
        missing = defaultdict(list)
        for name in self._wanted:
            if name not in self._seen.states:
                missing[self._snapshot.failures.get(name, "not in the snapshot")].append(name)
        for why, names in missing.items():
            yield NOT_COLLECTED(f"{listing(names)}: {why}", names)
        if not (self._judged and (self._exits.judged or self._exits.unsettled)):
            yield NOTHING_CHECKED("no router held a route that could be judged")
        if names := sorted(self._unmanaged):
            yield NOT_MANAGED(f"{listing(names)}: no platform, so not read", names)
        yield from map(ROUTES_OMITTED, self._prediction.table.omissions)

    def _wrong_exits(self, wrong: Iterable[Alike]) -> Iterator[Finding]:
        causes = defaultdict(list)
        for each in wrong:
            causes[each.example.cause].append(each)
        for cause, same in causes.items():
            same.sort(
                key=lambda a: -a.example.extra_cost if isfinite(a.example.extra_cost) else 1e99
            )
            routers = sorted({each.example.router for each in same})
            others = sum(len(each.prefixes) for each in same) - 1
            more = f" (and {others:,} more at {listing(routers, 3)})" if others else ""
            numbers, texts = _union(same), self._exits.prefixes.texts
            first = texts(np.concatenate([each.prefixes[:1] for each in same[:SAMPLE]]))
            yield WRONG_EXIT(
                f"{same[0].example}{more}" + (f"; cause: {cause}" if cause else ""),
                routers,
                dict.fromkeys((*first, *texts(numbers[:WAIVABLE]))),
                count=len(numbers),
                details=(str(each.example) for each in same[1:SAMPLE]),
            )


def design_errors(prediction: Prediction, read: Collection[str] | None = None) -> Iterator[Finding]:
    """As predicted is not yet right."""
    checks = exit_checks.lost_routes, exit_checks.expectations, *packets.CHECKS
    found = Audit(prediction, checks).findings()
    yield from (finding for _, finding in found if finding.severity == "error")
    yield from expected_things(prediction.design, prediction.table, read)


def _union(wrong: Iterable[Alike]) -> np.ndarray:
    return np.unique(np.concatenate([np.zeros(0, np.int64), *(each.prefixes for each in wrong)]))


compare = Comparison


def validate(
    design: Design,
    snapshot: Snapshot,
    table: RouteTable | None = None,
    routers: Collection[str] | None = None,
) -> Result:
    return Comparison(design, snapshot, table, routers).result()
