"""Where a running network has moved away from the intent, besides its BGP settings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from orr_automation._analysis.importing import NOT_UNDERSTOOD
from orr_automation._analysis.importing.interfaces import ConfiguredIgp
from orr_automation._analysis.importing.topology import IPV6_DIFFERS, disagreements
from orr_automation._analysis.linkstate import DiscoveredIgp, discover
from orr_automation._model import roles
from orr_automation._model.discovered import IgpNode, IgpProtocol, LinkStateDatabase, RunningConfig
from orr_automation._model.findings import SAMPLE, Code, Finding
from orr_automation._model.igp import BACKBONE, Link
from orr_automation._model.intent import Intent
from orr_automation._model.observed import is_own
from orr_automation._model.snapshot import RouterState
from orr_automation._model.speaker import View
from orr_automation._model.values import FAMILIES
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design
from orr_automation._reference.igp import Topology
from orr_automation._reference.views import Views

IGP_DRIFT = Code(
    "igp-drift",
    "error",
    "The IGP's links, metrics or costs are not the intent's, so predictions do not apply.",
    "Repair the link or update the intent; `orr import` writes the topology as it is.",
)
IGP_NOT_READ = Code(
    "igp-not-read",
    "error",
    "No router showed a link-state database or IGP costs for the IGP or for one of its areas, so "
    "that was not compared.",
    "Include a router of each area. Where neither OSPF nor IS-IS runs, waive this.",
)
BACKUP_ROOT = Code(
    "backup-root",
    "error",
    "A reflector uses a backup root for a group, or has lost all of its roots.",
    "Bring the primary root back into the IGP, or choose another.",
)
ROOT_NOT_READ = Code(
    "root-not-read",
    "error",
    "A reflector has a group with roots in its config, and does not say which of them it uses.",
    "Check that its IGP feeds ORR, and that the group is active.",
    unchecked=True,
)
UNKNOWN_NEIGHBOR = Code(
    "unknown-neighbor",
    "error",
    "A router has an iBGP neighbour that the intent does not give it.",
    "Remove the session, or add the router to the intent.",
)
OUTDATED_RANKING = Code(
    "outdated-ranking",
    "error",
    "A gateway order that is fixed in a reflector's config is no longer the IGP's.",
    "Update the intent's metrics and push.",
)


@dataclass(frozen=True)
class Seen:
    running: RunningConfig
    state: RouterState
    databases: tuple[LinkStateDatabase, ...] = ()


def igp_findings(
    intent: Intent,
    databases: Mapping[str, Sequence[LinkStateDatabase]],
    states: Mapping[str, RouterState],
) -> list[Finding]:
    """By the router that showed each."""
    return _igp(intent, databases, states)[1]


def configured_findings(design: Design, configs: Mapping[str, RunningConfig]) -> list[Finding]:
    """What configs alone show: their neighbours, and the links between them."""
    intent = design.intent
    findings = [
        finding
        for name in configs.keys() & design.speakers.keys()
        for finding in _neighbors(design, name, Seen(configs[name], RouterState()))
    ]
    protocol: IgpProtocol = "isis" if intent.igp.is_isis else "ospf"
    families = (ConfiguredIgp(configs, protocol, family) for family in FAMILIES)
    if (configured := next((each for each in families if each.segments), None)) is None:
        message = f"the configs show no {protocol} link, so the IGP was not compared"
        unread = IGP_NOT_READ(message).model_copy(update={"severity": "warning"})
        return findings + ([unread] if intent.igp.links else [])
    igp = discover([configured.database])
    live = _with_igp(intent, igp, {name: name for name in igp.routers}, None)
    return findings + [
        each for each in _link_drift(intent, live) if set(each.routers) <= configs.keys()
    ]


def _igp(
    intent: Intent,
    databases: Mapping[str, Sequence[LinkStateDatabase]],
    states: Mapping[str, RouterState],
) -> tuple[Intent, list[Finding]]:
    """The intent with the IGP as it is, and how that differs."""
    names = roles.names_by_address(intent)
    every = [database for found in databases.values() for database in found]
    wanted = [each for each in every if (each.protocol == "isis") == intent.igp.is_isis]
    igp = discover(wanted or every)
    name_of = {node.id: _name(node, names) for node in igp.routers.values()}
    findings = list(_not_understood(intent, wanted or every, name_of))
    if igp.routers:
        areas = roles.areas_of(intent)
        # An IS-IS area need not have the intent's name for it, so a router's own areas count too.
        read = igp.areas.union(*(areas.get(name, ()) for name in databases if databases[name]))
        live = _with_igp(intent, igp, name_of, read)
        if unread := sorted(set().union(*areas.values()) - read):
            findings.append(IGP_NOT_READ(f"no router showed the IGP area {listing(unread)}"))
        return live, [*findings, *_link_drift(intent, live)]
    if any(state.igp_costs for state in states.values()):
        findings += _cost_drift(intent, states, names)
    elif intent.igp.links and databases:
        findings.append(IGP_NOT_READ("no router showed its IGP"))
    return intent, findings


def drift_findings(design: Design, seen: Mapping[str, Seen]) -> list[Finding]:
    intent = design.intent
    names = roles.names_by_address(intent)
    databases = {name: each.databases for name, each in seen.items()}
    live, findings = _igp(intent, databases, {name: each.state for name, each in seen.items()})
    gateways = {name for name, router in intent.routers.items() if router.peers}
    gateways |= {n for n, each in seen.items() if any(is_own(p, names) for p in each.state.paths)}
    views = {family: Views(Topology(live, family=family)) for family in roles.families(intent)}
    loopbacks = {at: n for n, r in intent.routers.items() for at in (r.loopback, r.loopback6)}
    for router, each in seen.items():
        findings += _roots(router, each, names)
        findings += _neighbors(design, router, each)
        fixed = {
            (n.family, n.view): n.group for n in each.running.speaker.neighbors if n.view.ranking
        }
        for (family, view), group in fixed.items():
            order = [loopbacks[hop] for hop in view.ranking or () if hop in loopbacks]
            order = [name for name in order if name in gateways or not gateways]
            if family in views:
                findings += _outdated(router, group, view, order, views[family], seen)
    return list(dict.fromkeys(findings))


def _name(node: IgpNode, names: dict[str, str]) -> str:
    known = (names.get(address or "") for address in (node.router_id, node.id, *node.loopbacks))
    return next(filter(None, known), node.hostname or node.id)


def _not_understood(
    intent: Intent, databases: Sequence[LinkStateDatabase], name_of: dict[str, str]
) -> Iterator[Finding]:
    notes = {note for database in databases for note in database.not_understood}
    if "ipv6" in roles.families(intent) and any(each.ipv6_differs for each in databases):
        notes.add(IPV6_DIFFERS)
    listed = {each.text.removeprefix("IGP: ") for each in intent.unmodelled}
    if lines := sorted(notes.union(disagreements(databases, name_of)) - listed):
        message = f"{counted(len(lines), 'thing')} in the IGP's databases could not be compared"
        yield NOT_UNDERSTOOD(message, details=lines[:SAMPLE])


def _with_igp(
    intent: Intent, igp: DiscoveredIgp, name_of: dict[str, str], areas: frozenset[str] | None
) -> Intent:
    """The intent with the links of some areas, or of all, as they really are."""
    routers = dict(intent.routers)
    for node in igp.routers.values():
        name = name_of[node.id]
        stranger = next(iter(routers.values())).model_copy(
            update={"loopback": node.id, "loopback6": None}
        )
        routers[name] = routers.get(name, stranger).model_copy(update={"overload": node.overload})
    links = [
        link.model_copy(update={"a": name_of[link.a], "b": name_of[link.b]}) for link in igp.links
    ]
    links += [link for link in intent.igp.links if areas and areas.isdisjoint(link.areas)]
    changed = intent.igp.model_copy(
        update={"links": tuple(links), "protocol": "isis" if intent.igp.is_isis else "ospf"}
    )
    return intent.model_copy(update={"routers": routers, "igp": changed})


def _metrics(links: Iterable[Link]) -> dict[tuple[str, str], float]:
    metrics: dict[tuple[str, str], float] = {}
    for link in links:
        back = link.reverse_metric or link.metric
        for pair, metric in (((link.a, link.b), link.metric), ((link.b, link.a), back)):
            metrics[pair] = min(metric, metrics.get(pair, inf))
    return metrics


def _areas(links: Iterable[Link], isis: bool) -> dict[tuple[str, ...], set[str]]:
    found: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for link in links:
        for area in link.areas:
            name = f"level {1 + (area == BACKBONE)}" if isis else f"area {area}"
            found[tuple(sorted((link.a, link.b)))].add(name)
    return found


def _link_drift(intent: Intent, live: Intent) -> Iterator[Finding]:
    wanted, found = _metrics(intent.igp.links), _metrics(live.igp.links)
    for a, b in sorted(wanted.keys() | found.keys()):
        if (a, b) not in found and a < b:
            yield IGP_DRIFT(f"the link between {a} and {b} is not in the IGP", (a, b))
        elif (a, b) not in wanted and a < b:
            yield IGP_DRIFT(f"the IGP has a link between {a} and {b}, the intent has none", (a, b))
        elif (a, b) in wanted and found.get((a, b), wanted[a, b]) != wanted[a, b]:
            message = f"the metric from {a} to {b} is {found[a, b]}, the intent says {wanted[a, b]}"
            yield IGP_DRIFT(message, (a, b))
    planned, actual = (_areas(each.igp.links, intent.igp.is_isis) for each in (intent, live))
    for ends in sorted(planned.keys() & actual.keys()):
        if not actual[ends] <= planned[ends]:
            where = f"in {listing(sorted(actual[ends]))}, not {listing(sorted(planned[ends]))}"
            yield IGP_DRIFT(f"the link between {listing(ends)} is {where}", ends)
    for name, router in intent.routers.items():
        if router.overload != live.routers[name].overload:
            state = "is not" if router.overload else "is"
            yield IGP_DRIFT(f"{name} {state} overloaded in the IGP, unlike in the intent", [name])


def _cost_drift(
    intent: Intent, states: Mapping[str, RouterState], names: dict[str, str]
) -> Iterator[Finding]:
    """Without a database, the routers' own costs still show that something has moved."""
    topology = Topology(intent)
    apart = roles.exchange_of(intent)
    differences = [
        (router, f"from {router} to {other} is {cost}, the intent gives {intended:.0f}")
        for router, state in states.items()
        for address, cost in state.igp_costs.items()
        if (other := names.get(address)) and other not in (router, *apart)
        if address in (intent.routers[other].loopback, intent.routers[other].loopback6)
        if cost != (intended := topology.cost(router, other))
    ]
    if differences:
        routers, lines = (list(dict.fromkeys(column)) for column in zip(*differences, strict=True))
        message = f"{counted(len(lines), 'IGP cost')} not as intended: the cost {lines[0]}"
        yield IGP_DRIFT(message, routers, details=lines[1:5])


def _roots(router: str, seen: Seen, names: dict[str, str]) -> Iterator[Finding]:
    views = (neighbor.view for neighbor in seen.running.speaker.neighbors)
    live = {view.roots[0] for view in views if view.by == "root" and view.ranking is None}
    if silent := sorted(names.get(root, root) for root in live - seen.state.active_roots.keys()):
        yield ROOT_NOT_READ(f"{router} does not show the root {listing(silent)}", [router])
    for primary, active in seen.state.active_roots.items():
        if active != primary:
            instead = f"uses {names.get(active, active)}" if active else "has no root left"
            message = f"{router} {instead} in place of the root {names.get(primary, primary)}"
            yield BACKUP_ROOT(message, [router])


def _neighbors(design: Design, router: str, seen: Seen) -> Iterator[Finding]:
    speaker = design.speakers[router]
    internal = {speaker.asn, *speaker.confederation_peers}
    found = {session.address for session in seen.state.sessions if session.asn in internal}
    found |= {n.address for n in seen.running.speaker.neighbors if n.asn in internal}
    known = {end.address for end in speaker.neighbors} | set(design.intent.routers[router].unpaired)
    if unknown := sorted(found - known):
        yield UNKNOWN_NEIGHBOR(f"{router} has iBGP with {listing(unknown)}", [router])


def _outdated(
    router: str,
    group: str | None,
    view: View,
    order: list[str],
    views: Views,
    seen: Mapping[str, Seen],
) -> Iterator[Finding]:
    live = View(view.by, view.roots, angle=view.angle)
    distance = views.distance(router, live) or (lambda _: inf)
    root = views.active_root(router, live) or router
    # Where a root shows its own costs, they are newer than any topology that we hold.
    shown = seen[root].state.igp_costs if root in seen and view.by != "angle" else {}
    trusted = views.topology.intent.igp.reflector_view == "full"
    costs = {views.names.get(address): cost for address, cost in shown.items() if trusted}
    reachable = [(costs.get(name, distance(name)), name) for name in order if distance(name) < inf]
    for (far, first), (near, second) in pairwise(reachable):
        if far > near + view.tolerance:
            yield OUTDATED_RANKING(
                f"{router} ranks {first} before {second} for {group or 'its own view'}, "
                f"but they are now at {far:.0f} and {near:.0f}",
                [router],
            )
            return
