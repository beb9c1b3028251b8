"""Offline questions about an intent."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches, unified_diff
from functools import cache, partial
from ipaddress import ip_network

import numpy as np

from orr_automation._analysis.check import Judgement
from orr_automation._analysis.exits import Exit, exit_rows, tables_with
from orr_automation._analysis.explanation import Explanation
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.withheld import Withheld
from orr_automation._model import roles
from orr_automation._model.consistency import require_consistent
from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._model.findings import Finding, Result, Section
from orr_automation._model.intent import Intent
from orr_automation._model.progress import Progress, silent
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import FAMILIES, rib_of
from orr_automation._model.wording import listing
from orr_automation._platforms.caveats import platform_findings
from orr_automation._platforms.deployment import Deployment, deployment_of
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network
from orr_automation._reference.originations import NOWHERE, with_room_for
from orr_automation._reference.tables import by_family, indexes_of, is_vpn
from orr_automation._reference.vrfs import VpnPrefix


def check(
    intent: Intent,
    routes: RouteTable | None = None,
    *,
    against: Intent | None = None,
    progress: Progress = silent,
) -> Result:
    """Judge a design, or with `against` the change from that older intent.

    >>> check(intent, routes).status()
    0
    """
    table = RouteTable.of(()) if routes is None else routes
    if against is None:
        return judge(deploy(intent, table), table, progress=progress).result()
    return reviewed(intent, against, table, progress)[0]


def reviewed(
    intent: Intent, against: Intent, table: RouteTable, progress: Progress
) -> tuple[Result, Judgement, Judgement]:
    """With the judgements of the new design and of the old."""
    from orr_automation._analysis.review import review

    both = deploy_both(intent, against, table)
    table = with_room_for((each.design for each in both), table)
    new, old = (judge(each, table, comparable=True, progress=progress) for each in both)
    result = review(new, old)
    sections = (*result.sections, *_config_diffs(*both))
    return result.model_copy(update={"sections": sections}), new, old


def exits(
    intent: Intent,
    routes: RouteTable,
    *,
    routers: Collection[str] = (),
    prefixes: Collection[str] = (),
    vrfs: Collection[str] = (),
) -> Iterator[Exit]:
    """Predicted and ideal exits, prefix by prefix, of some routers, prefixes and VRFs or of all.

    A row is `unchecked` where something that orr does not know could move it.

    >>> [row.exit for row in exits(intent, routes, routers=["pe-east"])]
    ['gw-east', 'gw-east']
    """
    return exits_and_doubts(intent, routes, routers, prefixes, vrfs)[0]


def exits_and_doubts(
    intent: Intent,
    routes: RouteTable,
    routers: Collection[str],
    prefixes: Collection[str],
    vrfs: Collection[str],
) -> tuple[Iterator[Exit], list[Finding]]:
    """Also why some of the rows are `unchecked`."""
    design = deploy(intent, routes).design
    table = with_own_routes(design, routes)
    names = _routers(intent, routers) or tuple(design.speakers)
    _require_vrfs(design, table, names, vrfs)
    table = table.only(prefix_indexes(table, prefixes)) if prefixes else table
    table = table.only(np.flatnonzero(is_vpn(table))) if vrfs else table
    unsure = Withheld(design, table, names)
    doubts = [each for each in unsure.findings if each.unchecked]
    return exit_rows(design, table, names, vrfs, unsure), doubts


def explain(
    intent: Intent, routes: RouteTable, *, router: str, prefix: str, vrf: str | None = None
) -> Explanation:
    """Each candidate path on its way to a router, and the step or policy term that stopped it.

    `vrf` is needed where the router has the prefix in several tables. On a router without
    `vrfs` it is a route distinguisher.

    >>> explain(intent, routes, router="pe-east", prefix="203.0.113.0/24").reflectors[0].view
    'IGP distance from pe-east'
    """
    from orr_automation._analysis import explain as explaining

    design = deploy(intent, routes).design
    table = with_own_routes(design, routes)
    table, (name,) = table.only(prefix_indexes(table, [prefix])), _routers(intent, [router])
    tables = tables_with(design, table, name)
    if vrf is None and None not in tables and len(tables) == 1:
        (vrf,) = tables
    if vrf not in tables:
        where = "its global table" if vrf is None else f"VRF {vrf}"
        hint = (
            f"it is in {listing(each or 'the global table' for each in tables) or 'no VRF there'}"
        )
        raise InputError(Problem(f"{name} has no {prefix} in {where}", hint=hint))
    table = table.only(tables[vrf])
    paths = [route for index in range(len(table)) for route in table.routes(index)]
    if vrf in design.speakers[name].vrfs:
        solved = VpnPrefix(cache(partial(Network, design)), paths)
        found = explaining.explain_vrf(solved, name, str(vrf))
    else:
        found = explaining.explain(Network(design, table.nlri(0).family), paths, name)
    doubts = (each for each in Withheld(design, table, [name]).findings if each.unchecked)
    return found.model_copy(update={"unchecked": tuple(f"{f.code}: {f.message}" for f in doubts)})


def render(intent: Intent) -> dict[str, str]:
    """The BGP config of each router that has a platform, as for a router without any.

    >>> "protocol bgp" in render(intent)["rr1"]
    True
    """
    configs = deploy(intent).render()
    if not configs:
        hint = "give the routers a `platform`"
        raise InputError(Problem("there is no router to render config for", hint=hint))
    return configs


def deploy(intent: Intent, table: RouteTable | None = None) -> Deployment:
    """The intent on its platforms, with sessions for every family that the routes hold."""
    if table is not None:
        _require_gateways(table, intent)
    return _deploy(intent, table)


def deploy_both(new: Intent, old: Intent, table: RouteTable) -> tuple[Deployment, Deployment]:
    """For a review: a gateway may be in only one of them, and so may IPv6."""
    _require_gateways(table, new, old)
    assume = None if "ipv6" in (*roles.families(new), *roles.families(old)) else table
    return _deploy(new, assume), _deploy(old, assume)


def _deploy(intent: Intent, table: RouteTable | None) -> Deployment:
    require_consistent(intent)
    deployment = deployment_of(intent)
    if (
        table is None
        or intent.families is not None
        or "ipv6" in map(rib_of, roles.families(intent))
    ):
        return deployment
    if "ipv6" in by_family(table):  # only the analysis gets these sessions
        return replace(deployment, design=deployment_of(intent, FAMILIES).design)
    return deployment


def _require_gateways(table: RouteTable, *intents: Intent) -> None:
    if unknown := set(table.gateways).difference([NOWHERE], *map(roles.bgp_routers, intents)):
        raise InputError(Problem(f"routes are at {listing(sorted(unknown))}: no such BGP router"))


def judge(
    deployment: Deployment,
    table: RouteTable,
    *,
    comparable: bool = False,
    progress: Progress = silent,
) -> Judgement:
    def realise(changed: Intent) -> tuple[Design, bool]:
        other = _deploy(changed, table)
        return other.design, set(other.refused) <= set(deployment.refused)

    return Judgement(
        deployment.design,
        table,
        refusals=platform_findings(deployment, table),
        realise=realise,
        comparable=comparable,
        progress=progress,
    )


def _config_diffs(new: Deployment, old: Deployment) -> Iterator[Section]:
    if old.refused or new.refused:
        yield Section(title="No config diff: a platform refuses one of the two intents")
        return
    try:
        before, after = old.render(), new.render()
    except UncheckedError as error:  # as with an imported policy that orr reads, and cannot write
        yield Section(title=f"No config diff: {error}. `orr plan --configs` shows the real edit")
        return
    for name in sorted(before.keys() | after.keys()):
        lines = (configs.get(name, "").splitlines(keepends=True) for configs in (before, after))
        if diff := "".join(unified_diff(next(lines), next(lines), "before", "after")):
            yield Section(title=f"Config of {name}", diff=diff)


def _routers(intent: Intent, names: Iterable[str]) -> tuple[str, ...]:
    known = roles.bgp_routers(intent)
    problems = [
        Problem(
            f"the intent has no BGP router {name!r}",
            hint=f"it has {listing(get_close_matches(name, known) or known)}",
        )
        for name in names
        if name not in known
    ]
    if problems:
        raise InputError(problems)
    return tuple(dict.fromkeys(names))


def _require_vrfs(
    design: Design, table: RouteTable, routers: Iterable[str], vrfs: Collection[str]
) -> None:
    if not vrfs:
        return
    speakers = [design.speakers[name] for name in routers]
    known = {name for speaker in speakers for name in speaker.vrfs}
    if table.vpns and not all(speaker.vrfs for speaker in speakers):
        known |= {f"{'evpn ' * evpn}{rd}" for rd, evpn in table.vpns.values if rd}
    if unknown := sorted(set(vrfs) - known):
        hint = f"they have {listing(sorted(known)) or 'none'}"
        raise InputError(Problem(f"these routers have no VRF {listing(unknown)}", hint=hint))


def prefix_indexes(table: RouteTable, prefixes: Iterable[str]) -> list[int]:
    """Under every route distinguisher."""
    indexes = []
    for prefix in prefixes:
        try:
            found = indexes_of(table, [str(ip_network(prefix.strip()))])
        except ValueError as error:
            raise InputError(Problem(f"not a prefix: {error}")) from error
        if not found:
            raise InputError(Problem(f"the routes do not hold {prefix}"))
        indexes += found
    return list(dict.fromkeys(indexes))
