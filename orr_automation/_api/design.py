"""A better intent."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from pydantic import JsonValue

from orr_automation._analysis.grouping.clients import Clients, Member
from orr_automation._analysis.grouping.cures import Cure, faults, no_design
from orr_automation._analysis.grouping.designer import Designer
from orr_automation._analysis.grouping.edits import Edits, Grouping, NewGroup, applied, group_edits
from orr_automation._analysis.grouping.measure import Figures, measure
from orr_automation._analysis.grouping.roots import Option
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._api import analyse
from orr_automation._api.load import load_intent
from orr_automation._api.rewriting import rewrite
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.findings import Result, Section
from orr_automation._model.intent import Group, Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Traffic
from orr_automation._model.values import ROUTED, AddPath
from orr_automation._model.wording import listing
from orr_automation._platforms.deployment import Deployment
from orr_automation._platforms.trials import Trials
from orr_automation._readers.traffic import read_traffic
from orr_automation._reference.tables import by_family


class _Goal(NamedTuple):
    groups: int | None
    max_extra_cost: float | None
    radius: int | None
    angles: bool
    backups: int


class _Draft(NamedTuple):
    edits: Edits
    deployment: Deployment
    result: Result


class _Row(NamedTuple):
    extra_cost: float
    paths_held: float
    can_run: bool = True


def design(
    intent_file: Path | str,
    routes: RouteTable | None = None,
    *,
    out: Path | str | None = None,
    groups: int | None = None,
    max_extra_cost: float | None = None,
    radius: int | None = None,
    angles: bool = False,
    backups: int = 1,
    traffic_file: Path | str | None = None,
    progress: Progress = silent,
) -> Result:
    """Regroup an intent's clients, and judge the result as `check` does.

    Ask for one thing: a number of `groups`, the fewest groups for a mean `max_extra_cost` per exit
    or for an IGP `radius`, or fitted `angles`. Where reflectors cannot select by root, they select
    by client, or send ADD-PATH to the clients that gain. If the new intent passes, it is written to
    `out` with the file's comments and order kept.

    >>> design("intent.yaml", routes, groups=2, out="designed.yaml").status()
    0
    """
    if [groups, max_extra_cost, radius, angles or None].count(None) != 3:
        raise InputError(Problem("give one of --groups, --max-extra-cost, --radius and --angles"))
    numbers = max_extra_cost or 0, radius or 0, backups
    if (groups is not None and groups < 1) or not all(number >= 0 for number in numbers):
        raise InputError(Problem("groups must be 1 or more, and the other numbers 0 or more"))
    intent = load_intent(intent_file)
    routes = RouteTable.of(()) if routes is None else routes
    given = analyse.deploy(intent, routes)
    table = with_own_routes(given.design, routes)
    traffic = (
        read_traffic(Path(traffic_file), intent, table) if traffic_file else Traffic(len(table))
    )
    clients = Clients(given.design, Trials(given))
    if not (len(table) and clients.served):
        what = "routes" if clients.served else "reflector has a client"
        raise InputError(Problem(f"there is nothing to design with: no {what}"))
    if clients.carrying(by_family(table)):
        designer = Designer(clients, table, traffic)
        goal = _Goal(groups, max_extra_cost, radius, angles, backups)
        draft, figures, options = _search(designer, goal, routes, progress)
        rows = _compared(designer, routes, given, draft.deployment, figures)
        volume, why_none = designer.demand.volume, "no client gains from what its reflectors can do"
        sections = [_trade_off(rows, options, volume)]
    else:
        given.require_supported()
        draft = _Draft({}, given, analyse.judge(given, routes, progress=progress).result())
        rows, volume, why_none, sections = defaultdict(lambda: _Row(0, 0)), 1, _fixed(clients), []
    designed, result = draft.deployment.design.intent, draft.result
    written = out is not None and not result.status()
    if out is not None and written:
        rewrite(Path(intent_file), Path(out), draft.edits, designed)
    new = [*dict.fromkeys(k[1] for k, value in draft.edits.items() if k[0] == "groups" and value)]
    replaced = {keys[1] for keys, value in draft.edits.items() if keys[0] == "groups"}
    summary: dict[str, JsonValue] = {
        "clients": len(clients.names) if sections else 0,
        "groups": len(new),
        "groups_kept": [name for name in intent.groups if name not in replaced],
        "groups_replaced": [name for name in intent.groups if name in replaced],
        "extra_cost_plain": round(rows["plain reflection"].extra_cost, 2),
        "extra_cost_before": round(rows["as given"].extra_cost, 2),
        "extra_cost": round(rows["designed"].extra_cost, 2),
        "mean_extra_cost": round(rows["designed"].extra_cost / volume, 4),
        "written": str(out) if written else None,
    }
    sections += [_new_groups(designed, new) if new else Section(title=f"No new groups: {why_none}")]
    findings = (*no_design(clients, result.findings), *result.findings)
    return Result(command="design", summary=summary, findings=findings, sections=tuple(sections))


def _fixed(clients: Clients) -> str:
    reasons = [
        *[f"clients are in {listing(sorted(clients.kept))}, which stay"] * bool(clients.kept),
        *[f"no session comes up for {listing(clients.down)}"] * bool(clients.down),
    ]
    return "; ".join(reasons) or "no client that may be regrouped has a session for these routes"


def _search(
    designer: Designer, goal: _Goal, routes: RouteTable, progress: Progress
) -> tuple[_Draft, Figures, list[Option]]:
    roots, volume, limit = designer.roots, designer.demand.volume, goal.max_extra_cost
    most, most_roots = designer.features.room()
    if roots and not goal.angles and most < min(goal.groups or 1, len(designer.intent.routers)):
        message = f"the reflectors' platforms have room for {max(most, 0)} more groups"
        raise InputError(Problem(message))

    def attempt(options: list[Option]) -> tuple[_Draft, Figures]:
        grouping, more = designer.by_angle() if goal.angles else (dict[Member, NewGroup](), Edits())
        if options:
            grouping = designer.by_root(options[-1], min(goal.backups, most_roots - 1), goal.radius)
        draft = _cured(designer, grouping, more, routes, progress)
        return draft, measure(draft.deployment.design, designer.demand)

    if goal.angles or not roots:
        options = []
    elif goal.radius is not None:
        options = [roots.within(goal.radius)]
    else:
        options = roots.options(goal.groups or most, limit)
    draft, figures = attempt(options)
    while limit is not None and figures.extra_cost / volume > limit + 1e-9:
        more = options
        if roots and options[-1].extra_cost:
            # The search's shortcut promised too much, so ask it for that much more.
            lower = limit - (figures.extra_cost - options[-1].extra_cost) / volume
            more = roots.options(most, max(lower, 0), options)
        if len(more) == len(options):
            mean = figures.extra_cost / volume
            message = f"no grouping found meets {limit:g}; the last one gives {mean:.3g}"
            raise InputError(Problem(message, hint="allow more, or send ADD-PATH"))
        draft, figures = attempt(options := more)
    return draft, figures, options


def _cured(
    designer: Designer, grouping: Grouping, more: Edits, routes: RouteTable, progress: Progress
) -> _Draft:
    """With all paths for the routers that need them, if that makes the design pass."""
    grouping = designer.completed(grouping, more, lambda each: analyse.deploy(each, routes).design)

    def drafted(cure: Cure) -> _Draft:
        edits = cure.edits(designer, grouping) | more
        deployment = analyse.deploy(applied(designer.intent, edits), routes)
        if cure == Cure():
            deployment.require_supported()
        result = analyse.judge(deployment, routes, progress=progress).result()
        return _Draft(edits, deployment, result)

    best = last = drafted(cure := Cure())
    # A router that moves to its ideal exit can start a loop with the next one, so look again.
    while (wider := cure.widened(designer, last.result.findings)) != cure:
        last = drafted(cure := wider)
        if not (faults(last.result.findings) or last.deployment.refused):
            best = last
    return best


def _compared(
    designer: Designer, routes: RouteTable, given: Deployment, designed: Deployment, found: Figures
) -> dict[str, _Row]:
    def row(deployment: Deployment, figures: Figures | None = None) -> _Row:
        figures = figures or measure(deployment.design, designer.demand)
        return _Row(figures.extra_cost, figures.paths_held, not deployment.refused)

    def with_all_in(add_path: AddPath) -> Deployment:
        grouping = dict.fromkeys(designer.clients.reflectors, NewGroup("rest", add_path=add_path))
        plain = add_path == "best"
        edits = group_edits(designer.clients, grouping) if plain else designer.edits(grouping)
        return analyse.deploy(applied(designer.intent, edits), routes)

    before, replaces = row(given), designer.intent.groups.keys() - designer.clients.kept
    return {
        "plain reflection": row(with_all_in("best")) if replaces else before,
        "as given": before,
        "designed": row(designed, found),
        "ADD-PATH 2": row(with_all_in(2)),
        "ADD-PATH all": row(with_all_in("all")),
    }


def _trade_off(designs: dict[str, _Row], options: list[Option], volume: float) -> Section:
    rows = list(designs.items())
    rows[2:2] = [(f"K = {len(k.roots)}", _Row(k.extra_cost, k.paths_held)) for k in options]
    plain = designs["plain reflection"].extra_cost
    return Section(
        title="Extra IGP cost over the ideal, for the regrouped clients",
        columns=("design", "extra cost", "per exit", "% of plain", "paths per client", "can run"),
        rows=tuple(
            (
                name,
                round(cost),
                round(cost / volume, 2),
                round(100 * cost / plain, 1) if plain else None,
                round(held),
                "yes" if can_run else "no",
            )
            for name, (cost, held, can_run) in rows
        ),
    )


def _new_groups(intent: Intent, names: list[str]) -> Section:
    def gets(group: Group) -> str:
        if group.select is None:
            return f"ADD-PATH {group.add_path}"
        roots = ", ".join(group.select.roots)
        lost = "" if group.select.fallback else "; nothing if all are lost"
        return f"ORR by {group.select.by}" + f": {roots}{lost}" * bool(roots)

    groups = ((name, intent.groups[name]) for name in names)
    return Section(
        title="New groups",
        columns=("group", "clients", "families", "gets"),
        rows=tuple(
            (name, len(g.clients), "all" if g.families == ROUTED else " ".join(g.families), gets(g))
            for name, g in groups
        ),
    )
