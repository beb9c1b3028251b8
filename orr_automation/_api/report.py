"""One HTML page for a change review."""

from collections.abc import Collection
from itertools import zip_longest

from orr_automation._analysis import validation
from orr_automation._analysis.checks.exits import EXPECTATION
from orr_automation._analysis.moves import gateway_load
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.validation.observation import Observation
from orr_automation._analysis.whatif.failures import roots
from orr_automation._api import analyse
from orr_automation._api.whatif import whatif
from orr_automation._model.intent import Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.values import FAMILIES
from orr_automation._reference.design import design_of
from orr_automation._reports.page import page
from orr_automation._reports.page.network import network_data
from orr_automation._reports.page.traces import trace_data, traced_prefixes

SWEEP_ROUTERS = 200_000
"""Failures times routers, beyond which the sweep takes only the loss of each root."""
SWEEP_EXITS = 3e8
"""Failures times routers times prefixes, beyond which the sweep takes only the traced prefixes."""


def report(
    intent: Intent,
    routes: RouteTable,
    *,
    against: Intent | None = None,
    snapshot: Snapshot | None = None,
    prefixes: Collection[str] = (),
    failures: bool = True,
    title: str = "",
    progress: Progress = silent,
) -> str:
    """A self-contained page on a design, on the change from `against`, and on a `snapshot`.

    Findings and load cover all routes. The path explorer holds a bounded choice of prefixes,
    always with `prefixes`. With `failures` it sweeps single failures; on a large network, only
    those of roots.

    >>> report(intent, routes, failures=False).lower().startswith("<!doctype html>")
    True
    """
    if against:
        design, older = (each.design for each in analyse.deploy_both(intent, against, routes))
    else:
        design = analyse.deploy(intent, routes).design
        older = design_of(intent.model_copy(update={"groups": {}}), FAMILIES)
    results = {"Design": analyse.check(intent, routes, against=against, progress=progress)}
    before = gateway_load(Prediction(older, routes))
    if not design.speakers.keys() >= set(routes.gateways):  # the change removes a gateway
        heard = (route for index in range(len(routes)) for route in routes.routes(index))
        routes = RouteTable.of(route for route in heard if route.at in design.speakers)
    asked = analyse.prefix_indexes(routes, prefixes)
    if snapshot is not None:
        results["Routers"] = validation.validate(analyse.deploy(intent).design, snapshot, routes)
    prediction = Prediction(design, routes)
    samples = zip_longest(*(f.prefixes for r in results.values() for f in r.findings))
    traced = traced_prefixes(prediction, asked, (p for row in samples for p in row if p))
    swept, narrow = routes, False
    if failures and intent.igp.links and len(routes):
        work = (len(intent.igp.links) + len(intent.routers)) * len(design.speakers)
        swept = routes.only(traced) if work * len(routes) > SWEEP_EXITS else routes
        narrow = work > SWEEP_ROUTERS
        if not narrow or roots(design):
            found = whatif(intent, swept, sweep=["roots"] if narrow else (), progress=progress)
            # The design's own result judges `expect`, and on all routes.
            kept = tuple(each for each in found.findings if each.code != EXPECTATION.name)
            results["Single failures"] = found.model_copy(update={"findings": kept})
    after = gateway_load(prediction)
    data = {
        **network_data(prediction.network("ipv4"), routes.gateways),
        **trace_data(prediction, traced, Observation(snapshot, intent) if snapshot else None),
        "total": len(routes),
        "swept": len(swept),
        "narrow": narrow,
        "before": "before the change" if against else "without groups",
        "load": [(name, before[name], after[name]) for name, _ in (before | after).most_common()],
    }
    return page(title or f"AS {intent.asn}", results, data)
