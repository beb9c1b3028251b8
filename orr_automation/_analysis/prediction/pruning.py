"""Leave out paths that can never be announced, and prove afterwards that this was sound.

A prefix's top tier is its steady paths with the best LOCAL_PREF, AS path length and origin, and
whatever is as good. No lower path ever displaces one of them, so the top tier moves as if it were
alone. If it then reaches a gateway, that gateway withdraws its lower paths, and they have no
effect. Gateways that may announce a lower path all the same keep theirs, and so does a path that
some policy may raise that far.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, union
from orr_automation._analysis.prediction.classes import Pruning
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.convergence import Core
from orr_automation._analysis.prediction.numbering import occurring
from orr_automation._analysis.prediction.ribs_in import AdjRibsIn
from orr_automation._analysis.prediction.rules import Rules
from orr_automation._analysis.prediction.search import States
from orr_automation._analysis.prediction.variants import AS_ENTERED, Changes
from orr_automation._model.routes import Route
from orr_automation._reference.network import Network
from orr_automation._reference.stability import solve

Flags = NDArray[np.bool_]


def pruning_of(plane: ControlPlane) -> Pruning | None:
    """None if all paths must stay."""
    graph, speakers, steady = plane.graph, plane.network.speakers, plane.steady
    reachable = plane.distances.reachable[:, occurring(plane.kinds.gateway[steady])]
    if not steady.any() or (reachable.any(axis=1) != reachable.all(axis=1)).any():
        return None  # a router's ideal exit may be a lower path, for want of the others
    if any("as-path" in each.decision.ignore for each in speakers.values()):
        return None
    for relay in graph.relays:
        if _steered(plane, relay) or (
            relay in plane.gateway_index and speakers[relay].prefer_external
        ):
            return None
    if any(s.selection.best_external for s in graph.sessions if s.sender in plane.network.relays):
        return None
    for rewrite in filter(None, map(graph.preference, plane.live_gateways)):
        if max([rewrite.otherwise, *dict(rewrite.by_next_hop).values()]) > rewrite.local_pref:
            return None
    views = set(plane.gateway_policies.values())
    kept = {*graph.relays, *(name for view in views for name in plane.network.views.policy(view))}
    kept |= {n for n in plane.live_gateways if speakers[n].prefer_external or _steered(plane, n)}
    by_gateway = np.array([name in kept for name in plane.gateways], np.bool_)
    always, local_pref = by_gateway[plane.kinds.gateway], np.zeros(len(steady), np.uint32)
    for kind, changes, _ in plane.variants.all:
        local_pref[kind] = max(int(local_pref[kind]), changes.local_pref)
        always[kind] |= changes._replace(local_pref=AS_ENTERED, med=AS_ENTERED) != Changes()
    return Pruning(steady, always, local_pref)


class Proof:
    """Whether the states that were found are also those of the unpruned prefixes."""

    def __init__(self, core: Core, pruning: Pruning, batch: Batch) -> None:
        self._core = core
        self._batch = batch
        plane, groups = core.plane, core.gateways
        steady = np.append(pruning.steady, False)[plane.variants.kind[batch.variant]]
        tiers = batch.tiers()
        limit = np.where(steady, tiers, np.iinfo(np.int64).max).min(axis=0)
        self._top = batch.pack(tiers <= limit) & batch.everything
        self._pruned: Flags = np.asarray(steady.any(axis=0))
        """By class: it may have lost a path."""
        self._withdrawing = np.isin(groups.gateway, plane.kinds.gateway[~pruning.kept])
        # What a policy sends decides nothing in the top tier, unless MED can beat a path there.
        steered = groups.gateway[[_steered(plane, name) for name in groups.members]]
        self._exposed = batch.zeros()
        for rules in {Rules.of(s) for s in plane.network.speakers.values()} if len(steered) else ():
            beaten = batch.related(batch.beats(rules), self._top)
            self._exposed |= union(batch.at[steered]) & self._top & beaten

    def of(self, states: States) -> Flags:
        """By class."""
        batch, top = self._batch, self._top
        # A search finds the top tier's own states only if no lower path took part.
        sound = (
            (self._exposed == 0) & states.complete & (~states.guessed | (top == batch.everything))
        )
        each = batch.take(states.owner) if states.guessed.any() else batch
        held = AdjRibsIn(each, self._core.gateways).held(states.sent)[self._withdrawing]
        sound[states.owner[((held & top[states.owner]) == 0).any(axis=0)]] = False
        if batch.twins is not None:
            # A lower path that a policy raises must not get out, as a pruned one may beat it.
            passed_on = batch.pack(self._core.plane.passed_on[batch.variant])
            rising = (batch.whole_paths(top) & ~top & passed_on)[states.owner]
            sound[states.owner[union(states.sent) & rising != 0]] = False
        return np.asarray(sound | ~self._pruned)

    def by_reference(self, network: Network, row: int, routes: Sequence[Route]) -> bool:
        """For one class that the arrays cannot solve, given the routes that are left of it."""
        if not self._pruned[row]:
            return True
        if self._exposed[row] or self._top[row] != self._batch.everything[row]:
            return False
        solution, members = solve(network, routes), self._core.gateways.members
        names = [name for name, flag in zip(members, self._withdrawing, strict=True) if flag]
        return solution.complete and all(o.held[name] for o in solution.outcomes for name in names)


def _steered(plane: ControlPlane, router: str) -> bool:
    """Whether a gateway policy can give the router a path that is worse on attributes."""
    policy = any(each.whole.feed.choice.view.gateways for each in plane.flooding.inputs[router])
    return policy or plane.graph.preference(router) is not None
