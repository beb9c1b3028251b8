"""Judge a design offline: ideal against predicted."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from pydantic import JsonValue

from orr_automation._analysis import withheld
from orr_automation._analysis.audit import Audit
from orr_automation._analysis.checks import coverage, exits, packets, stability, structure
from orr_automation._analysis.checks.stability import Realise, stability_findings
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.vpn import checks as vpn_checks
from orr_automation._analysis.vpn import distinguishers
from orr_automation._analysis.vpn.exits import vrf_exits
from orr_automation._model import roles
from orr_automation._model.findings import Code, Finding, Result, covers, settle
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import FAMILIES, ROUTED, VPN_FAMILIES, rib_of
from orr_automation._reference.design import Design, design_of
from orr_automation._reference.stability import Verdict
from orr_automation._reference.tables import by_family

UNUSED_WAIVER = Code(
    "unused-waiver",
    "info",
    "A waiver matches no finding.",
    "Remove it, or correct its code or routers.",
)


_CODES = {
    code.name
    for module in (
        coverage,
        exits,
        packets,
        stability,
        structure,
        withheld,
        vpn_checks,
        distinguishers,
    )
    for code in vars(module).values()
    if isinstance(code, Code)
}
"""Other commands have findings that can be waived too."""


class Judgement:
    """All findings on one design, kept apart by how two designs' findings compare."""

    def __init__(
        self,
        design: Design,
        table: RouteTable,
        *,
        refusals: Iterable[Finding] = (),
        realise: Realise = lambda intent: (design_of(intent, FAMILIES), True),
        comparable: bool = False,
        progress: Progress = silent,
    ) -> None:
        self.design = design
        given, table = table, with_own_routes(design, table)
        self.table = table
        prediction = Prediction(design, table)
        checks = (*exits.CHECKS, *packets.CHECKS)
        self.audit = Audit(prediction, checks, comparable=comparable, progress=progress)
        self.of_exits = list(self.audit.findings())
        self.of_prefixes = list(stability_findings(self.audit, realise))
        declared = {name for name, router in design.intent.routers.items() if router.peers}
        gateways = design.speakers.keys() & {*declared, *table.gateways} or set(design.speakers)
        tables = dict.fromkeys(rib_of(f) for f in roles.families(design.intent) if f in ROUTED)
        shape = (
            finding
            for network in map(prediction.network, tables)
            for check in structure.CHECKS
            for finding in check(network, [g for g in gateways if network.sessions_into[g]])
        )
        fit = (finding for check in coverage.CHECKS for finding in check(design, table))
        unheard = coverage.omissions(design, given)
        self.vrfs = vrf_exits(design, table)
        vpn = vpn_checks.vrf_findings(self.vrfs) if self.vrfs else ()
        hiding = distinguishers.shared_distinguishers(design, table, self.vrfs, realise)
        self.of_design = list(dict.fromkeys((*refusals, *shape, *unheard, *fit, *vpn, *hiding)))

    @property
    def findings(self) -> list[Finding]:
        return [
            *(finding for _, finding in self.of_exits),
            *(finding for finding, _ in self.of_prefixes),
            *self.of_design,
        ]

    @cached_property
    def summary(self) -> dict[str, JsonValue]:
        audit, prediction = self.audit, self.audit.prediction
        farther = [t for (c, _), t in audit.tallies.items() if c.code is exits.SUBOPTIMAL_EXIT]
        held = sorted(zip(audit.routers, audit.held.tolist(), strict=True), key=lambda x: -x[1])
        extra = vpn_checks.extra_cost(self.vrfs).clip(0) if self.vrfs else np.zeros(0)
        weights = self.vrfs.weights if self.vrfs else np.zeros(0, np.intp)
        per_vrf = sum(bool(each.vrfs) for each in self.design.speakers.values())
        vpn = (
            sum(len(v) for family, v in by_family(self.table).items() if family in VPN_FAMILIES)
            if per_vrf
            else 0
        )
        return {
            "routers": len(audit.routers),
            "prefixes": len(self.table),
            "paths": int(self.table.offsets[-1]),
            "classes": len(prediction.sizes),
            "unsettled_prefixes": int(np.sum(prediction.sizes[audit.verdicts != Verdict.STABLE])),
            "exits": len(audit.routers) * len(self.table) - per_vrf * vpn + int(weights.sum()),
            "suboptimal_exits": sum(t.exits for t in farther) + int(weights[extra > 0].sum()),
            "extra_cost": round(
                sum(tally.extra_cost for tally in farther) + float(extra @ weights)
            ),
            "worst_extra_cost": round(
                max((float(extra.max(initial=0)), *(t.worst for t in farther)))
            ),
            "paths_held": dict(held),
            "smallest_add_path": prediction.smallest_add_path() if len(self.table) else None,
        }

    def result(self, findings: Iterable[Finding] | None = None) -> Result:
        """With the waivers applied, to all findings or to the given ones."""
        waivers, found = self.design.intent.waivers, self.findings
        unused = [
            UNUSED_WAIVER(f"no finding {waiver.code} matches the waiver: {waiver.reason}")
            for waiver in waivers
            if waiver.code in _CODES and not any(covers(waiver, finding) for finding in found)
        ]
        held = zip(self.audit.routers, self.audit.held.tolist(), strict=True)
        bare = [name for name, count in held if not (count or name in self.table.gateways)]
        chosen = found if findings is None else findings
        settled = settle((*chosen, *unused), waivers, bare if len(self.table) else ())
        return Result(command="check", summary=self.summary, findings=settled)


def check(design: Design, table: RouteTable | None) -> Result:
    return Judgement(design, RouteTable.of(()) if table is None else table).result()
