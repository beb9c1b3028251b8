"""One HTML page for a change review."""

from collections.abc import Collection
from itertools import zip_longest

from orr_automation._analysis import validation
from orr_automation._analysis.check import Judgement
from orr_automation._analysis.checks.exits import EXPECTATION
from orr_automation._analysis.moves import gateway_load
from orr_automation._analysis.validation.observation import Observation
from orr_automation._analysis.whatif.failures import roots
from orr_automation._api import analyse
from orr_automation._api.whatif import whatif
from orr_automation._model.intent import Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.snapshot import Snapshot
from orr_automation._model.values import FAMILIES
from orr_automation._platforms.deployment import deployment_of
from orr_automation._reference.tables import by_family, indexes_of
from orr_automation._reports.page import page
from orr_automation._reports.page.network import network_data
from orr_automation._reports.page.opening import opening, unmodelled_rows
from orr_automation._reports.page.traces import Traces

SWEEP_ROUTERS = 200_000
"""Failures times routers, beyond which the sweep takes only the loss of each root."""
SWEEP_MOST = 2500
"""Routers, beyond which there is no sweep: it holds several matrices of all pairs."""
SWEEP_EXITS = 3e8
"""Failures times routers times prefixes, beyond which the sweep takes only the traced prefixes."""


def report(
    intent: Intent,
    routes: RouteTable | None = None,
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
    those of roots, or none.

    >>> report(intent, routes, failures=False).lower().startswith("<!doctype html>")
    True
    """
    routes = RouteTable.of(()) if routes is None else routes
    if against:
        result, new, old = analyse.reviewed(intent, against, routes, progress)
    else:
        new = analyse.judge(analyse.deploy(intent, routes), routes, progress=progress)
        result, old = new.result(), _without_groups(new, progress)
    design, results = new.design, {"Design": result}
    if not design.speakers.keys() >= set(routes.gateways):  # the change removes a gateway
        heard = (route for index in range(len(routes)) for route in routes.routes(index))
        routes = RouteTable.of(route for route in heard if route.at in design.speakers)
    asked = analyse.prefix_indexes(new.table, prefixes)
    if snapshot is not None:
        results["Routers"] = validation.validate(analyse.deploy(intent).design, snapshot, routes)
    samples = zip_longest(*(f.prefixes for r in results.values() for f in r.findings))
    seen = Observation(snapshot, intent) if snapshot else None
    traces = Traces(new, asked, (p for row in samples for p in row if p), seen)
    total, swept, narrow = len(new.table), len(new.table), False
    if failures and intent.igp.links and total:
        work = (len(intent.igp.links) + len(intent.routers)) * len(design.speakers)
        if work * total > SWEEP_EXITS:
            swept, routes = len(traces.indexes), routes.only(indexes_of(routes, traces.prefixes))
        narrow = work > SWEEP_ROUTERS
        if not narrow or (roots(design) and len(intent.routers) <= SWEEP_MOST):
            found = whatif(intent, routes, sweep=["roots"] if narrow else (), progress=progress)
            # The design's own result judges `expect`, and on all routes.
            kept = tuple(each for each in found.findings if each.code != EXPECTATION.name)
            results["Single failures"] = found.model_copy(update={"findings": kept})
    after = gateway_load(new.audit.prediction, new.vrfs)
    before = after if old is new else gateway_load(old.audit.prediction, old.vrfs)
    data = {
        **network_data(new.audit.prediction, traces.exits),
        **traces.data(),
        "total": total,
        "swept": swept,
        "narrow": narrow,
        "before": "before the change" if against else None if old is new else "without groups",
        "load": [(name, before[name], after[name]) for name, _ in (before | after).most_common()],
    }
    texts = {
        "opening": opening(results, new, old, is_change=against is not None),
        "unmodelled": unmodelled_rows(intent, result),
    }
    return page(title or f"AS {intent.asn}", results, data, texts)


def _without_groups(judged: Judgement, progress: Progress) -> Judgement:
    intent, table = judged.design.intent, judged.table
    if not intent.groups:
        return judged
    bare = intent.model_copy(update={"groups": {}})
    assumed = intent.families is None and "ipv6" in by_family(table)
    design = deployment_of(bare, FAMILIES if assumed else None).design
    return Judgement(design, table, progress=progress)
