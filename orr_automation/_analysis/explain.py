"""Why a router has the exit that it has."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from orr_automation._analysis.exits import distinguisher, whole
from orr_automation._analysis.explanation import STABILITY, Candidate, Choice, Explanation, Stopped
from orr_automation._analysis.trail import Trail
from orr_automation._model.routes import Route, nlri_of
from orr_automation._model.speaker import View
from orr_automation._model.wording import listing
from orr_automation._reference.decision import Decision, Path, best, losers, number
from orr_automation._reference.igp import OUTSIDE_REGION
from orr_automation._reference.multipath import next_hop_of
from orr_automation._reference.network import Network, Session
from orr_automation._reference.propagation import Outcome
from orr_automation._reference.stability import Verdict, solve
from orr_automation._reference.vrfs import VpnPrefix, imports


def explain(network: Network, routes: Sequence[Route], router: str) -> Explanation:
    solution, every = solve(network, routes), network.every_path(router, routes)
    found = _with_ideal(network, router, routes[0].prefix, solution.verdict, every)
    found |= {"vrf": distinguisher(nlri_of(routes[0]))}
    if outcome := solution.outcome:
        trail = Trail(network, outcome, routes[0].prefix)
        held = {path: trail.terms(router, path) for path in outcome.held[router]}
        found |= _own(network, router, outcome.best[router], held, network.speakers[router].view)
        found |= _upstream(network, outcome, trail, router) | {
            "next_hops": outcome.next_hops(router)
        }
    return Explanation(**found)


def explain_vrf(solved: VpnPrefix, router: str, name: str) -> Explanation:
    """The reflectors choose for each distinguisher, and the VRF among all that it imports."""
    network, prefix = solved.network(), next(iter(solved.routes)).prefix
    vrf = network.speakers[router].vrfs[name]
    verdict, every = solved.verdict(router, vrf), solved.every_path(router, vrf)
    found = _with_ideal(network, router, prefix, verdict, every) | {"vrf": name}
    if verdict != Verdict.STABLE:
        return Explanation(**found)
    held = dict.fromkeys(solved.held(router, vrf), tuple[str, ...]())
    for nlri, routes in solved.routes.items():
        solution, each = solved.solution(nlri), solved.network(nlri)
        paths = [Path.at_gateway(route) for route in routes]
        if not any(imports(vrf, path) or path.route in (p.route for p in every) for path in paths):
            continue
        for path in (path for path in paths if path.route in solved.withdrawn):
            (own,) = _candidates(each, path.gateway, View(), [path])
            lost = own.model_copy(update={"lost_at": "the choice in its own VRF"})
            found["withheld"] = (*found.get("withheld", ()), lost)
        if solution and (outcome := solution.outcome):
            trail = Trail(each, outcome, prefix)
            held |= {
                path: trail.terms(router, path) for path in outcome.held[router] if path in held
            }
            for key, value in _upstream(each, outcome, trail, router).items():
                found[key] = (*found.get(key, ()), *value)
    hops = filter(None, set(map(next_hop_of, solved.in_use(router, vrf))))
    found |= _own(
        network, router, solved.best(router, vrf), held, network.design.speakers[router].view
    )
    return Explanation(**found, next_hops=tuple(sorted(hops, key=number)))


def _with_ideal(
    network: Network, router: str, prefix: str, verdict: Verdict, every: Collection[Path]
) -> dict[str, Any]:
    view = network.ideal_view(router)
    ideal = best(network.decision(router, view) or (), every)
    candidates = _candidates(network, router, view, every)
    return {
        "router": router,
        "prefix": prefix,
        "stability": STABILITY[verdict],
        "exit": None,
        "cost": None,
        "ideal_exit": ideal.gateway if ideal else None,
        "ideal_cost": whole(network.hop_cost(router, ideal.via)) if ideal else None,
        "ideal": Choice(router=router, view="every path", candidates=candidates),
    }


def _own(
    network: Network,
    router: str,
    chosen: Path | None,
    held: Mapping[Path, tuple[str, ...]],
    view: View,
) -> dict[str, Any]:
    candidates = _candidates(network, router, view, held, terms=held)
    return {
        "exit": chosen.gateway if chosen else None,
        "cost": whole(network.hop_cost(router, chosen.via)) if chosen else None,
        "own": Choice(router=router, view="its own table", candidates=candidates),
    }


def _upstream(network: Network, outcome: Outcome, trail: Trail, router: str) -> dict[str, Any]:
    relayed = (s for s in network.sessions_into[router] if s.sender in network.relays)
    stopped = {(s.sender, s.receiver, path.gateway, why) for s, path, why in trail.stopped(router)}
    return {
        "withheld": tuple(_withheld(network, outcome, router)),
        "reflectors": tuple(_for_router(network, outcome, trail, each) for each in relayed),
        "stopped": tuple(
            Stopped(sender=sender, receiver=receiver, gateway=gateway, reason=why)
            for sender, receiver, gateway, why in sorted(stopped)
        ),
    }


def deciding_step(decision: Decision, paths: Collection[Path]) -> tuple[Path | None, str]:
    """The best path, and the step at which the last rival lost."""
    lost = dict(losers(decision, paths))
    winner = next((path for path in paths if path not in lost), None)
    rivals = [step for path, step in lost.items() if winner and path.gateway != winner.gateway]
    if rivals:
        return winner, f"wins on {rivals[-1]}"
    return winner, "the only gateway on offer" if winner else "no path"


def ideal_loss(network: Network, outcome: Outcome, router: str, gateway: str) -> str:
    """Where a gateway's path is lost, looking from the router back toward the gateway."""
    feeds = (s.selection for s in network.sessions_into[router] if s.sender in network.relays)
    stages = [
        (router, network.own_decision(router), ""),
        *((s.router, s.decision, f", by {_describe(network, s.router, s.view)}") for s in feeds),
        (gateway, network.own_decision(gateway), ""),
    ]
    for at, decision, view in stages:
        held = outcome.held[at]
        steps = [step for path, step in losers(decision, held) if path.gateway == gateway]
        if steps and len(steps) == sum(path.gateway == gateway for path in held):
            return f"{gateway} loses on {steps[-1]} at {at}{view}"
    return f"the path through {gateway} does not arrive"


def _withheld(network: Network, outcome: Outcome, router: str) -> Iterator[Candidate]:
    for gateway, held in outcome.held.items():
        if gateway != router and gateway not in network.relays:
            sessions = network.sessions_from[gateway]
            sent = {path for each in sessions for path in outcome.selected.get(each.selection, ())}
            found = _candidates(network, gateway, network.speakers[gateway].view, held, sent)
            kept = (each for each in found if each.lost_at and not (each.learned_from or each.sent))
            yield from (each.model_copy(update={"sent": None}) for each in kept)


def _for_router(network: Network, outcome: Outcome, trail: Trail, session: Session) -> Choice:
    selection = session.selection
    paths = selection.eligible(outcome.held[session.sender])
    sent = {
        path for path in paths if network.carry(session, path) in outcome.held[session.receiver]
    }
    view = _describe(network, session.sender, selection.view)
    if selection.add_path != "best":
        view += f", ADD-PATH {selection.add_path}"
    view += ", diverse-path" * selection.diverse_path + ", best-external" * selection.best_external
    view += "".join({f", under {path.route.rd}" for path in paths if path.route.rd})
    terms = {path: trail.terms(session.sender, path) for path in paths}
    candidates = _candidates(network, session.sender, selection.view, paths, sent, terms)
    return Choice(router=session.sender, view=view, candidates=candidates)


def _describe(network: Network, router: str, view: View) -> str:
    if view.ranking == ():
        return "a decision without distance"
    if view.by == "angle":
        return f"angle {view.angle}"
    if view.by == "policy":
        return f"gateway policy {listing(network.views.policy(view))}"
    root = network.views.active_root(router, view)
    return f"IGP distance from {root}" if root else "its own position"


def _candidates(
    network: Network,
    router: str,
    view: View,
    paths: Collection[Path],
    sent: Collection[Path] | None = None,
    terms: Mapping[Path, tuple[str, ...]] | None = None,
) -> tuple[Candidate, ...]:
    decision: Decision = network.decision(router, view) or ()
    lost = dict(losers(decision, sorted(paths, key=repr, reverse=True)))
    # A fixed ranking is shown as the distances that it was made from.
    distance = network.views.distance(router, View(view.by, view.roots, angle=view.angle))
    return tuple(
        Candidate(
            gateway=path.gateway,
            learned_from=path.learned_from,
            as_path=path.route.as_path,
            local_pref=path.local_pref,
            origin=path.origin,
            med=path.med or 0,
            distance=whole(distance(path.via) % OUTSIDE_REGION) if distance else None,
            lost_at=lost.get(path),
            sent=None if sent is None else path in sent,
            next_hop=next_hop_of(path),
            rd=path.route.rd,
            source=path.route.source,
            weight=path.weight,
            communities=tuple(sorted(path.communities)),
            terms=(terms or {}).get(path, ()),
        )
        for path in (*(path for path in paths if path not in lost), *reversed(lost))
    )
