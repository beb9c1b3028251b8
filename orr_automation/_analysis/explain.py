"""Why a router has the exit that it has."""

from collections.abc import Collection, Iterator, Sequence
from typing import Literal

from orr_automation._analysis.exits import whole
from orr_automation._model.routes import Route
from orr_automation._model.speaker import View
from orr_automation._model.values import Frozen, Origin
from orr_automation._model.wording import listing
from orr_automation._reference.decision import Decision, Path, losers
from orr_automation._reference.igp import OUTSIDE_REGION
from orr_automation._reference.network import Network, Session
from orr_automation._reference.propagation import Outcome
from orr_automation._reference.stability import Verdict, solve

Stability = Literal["stable", "multiple-outcomes", "oscillation", "undecided"]
STABILITY: dict[Verdict, Stability] = {
    Verdict.STABLE: "stable",
    Verdict.MULTIPLE: "multiple-outcomes",
    Verdict.OSCILLATES: "oscillation",
    Verdict.UNDECIDED: "undecided",
}


class Candidate(Frozen):
    gateway: str
    learned_from: str | None
    as_path: str
    local_pref: int
    origin: Origin
    med: int
    distance: int | None
    """In this decision's view: an IGP cost, or degrees."""
    lost_at: str | None
    """The step of the decision process; none for the winner."""
    sent: bool | None = None
    """In a neighbour's decision, whether the router gets this path."""


class Choice(Frozen):
    """One run of the decision process; the winner comes first."""

    router: str
    view: str
    candidates: tuple[Candidate, ...]


class Explanation(Frozen):
    router: str
    prefix: str
    stability: Stability
    exit: str | None
    cost: int | None
    ideal_exit: str | None
    ideal_cost: int | None
    withheld: tuple[Candidate, ...] = ()
    """Paths that their own gateway does not choose, and so does not advertise."""
    reflectors: tuple[Choice, ...] = ()
    """What each reflector, border router or route server chooses for the router."""
    own: Choice | None = None
    ideal: Choice
    """The router's decision if it saw every path."""


def explain(network: Network, routes: Sequence[Route], router: str) -> Explanation:
    solution = solve(network, routes)
    outcome, ideal = solution.outcome, network.ideal(router, routes)
    chosen = outcome.best[router] if outcome else None
    view = network.ideal_view(router)
    every = _candidates(network, router, view, network.every_path(router, routes))
    explanation = Explanation(
        router=router,
        prefix=routes[0].prefix,
        stability=STABILITY[solution.verdict],
        exit=chosen.gateway if chosen else None,
        cost=whole(network.cost(router, chosen.gateway)) if chosen else None,
        ideal_exit=ideal.gateway if ideal else None,
        ideal_cost=whole(network.cost(router, ideal.gateway)) if ideal else None,
        ideal=Choice(router=router, view="every path", candidates=every),
    )
    if outcome is None:
        return explanation
    own = _candidates(network, router, network.speakers[router].view, outcome.held[router])
    relayed = (s for s in network.sessions_into[router] if s.sender in network.relays)
    steps = {
        "withheld": tuple(_withheld(network, outcome, router)),
        "reflectors": tuple(_for_router(network, outcome, session) for session in relayed),
        "own": Choice(router=router, view="its own table", candidates=own),
    }
    return explanation.model_copy(update=steps)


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
            found = _candidates(network, gateway, network.speakers[gateway].view, held)
            yield from (each for each in found if each.lost_at and not each.learned_from)


def _for_router(network: Network, outcome: Outcome, session: Session) -> Choice:
    selection = session.selection
    paths = selection.eligible(outcome.held[session.sender])
    sent = {
        path for path in paths if network.carry(session, path) in outcome.held[session.receiver]
    }
    view = _describe(network, session.sender, selection.view)
    if selection.add_path != "best":
        view += f", ADD-PATH {selection.add_path}"
    candidates = _candidates(network, session.sender, selection.view, paths, sent)
    return Choice(router=session.sender, view=view, candidates=candidates)


def _describe(network: Network, router: str, view: View) -> str:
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
            origin=path.route.origin,
            med=path.route.med,
            distance=whole(distance(path.gateway) % OUTSIDE_REGION) if distance else None,
            lost_at=lost.get(path),
            sent=None if sent is None else path in sent,
        )
        for path in (*(path for path in paths if path not in lost), *reversed(lost))
    )
