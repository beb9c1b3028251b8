"""Leave out paths that can never be announced, and prove afterwards that this was sound.

A prefix's top tier is its paths with the best LOCAL_PREF, AS path length and origin. Without a
policy, no lower path ever displaces one of them, so the top tier moves as if it were alone. If it
then reaches a gateway, that gateway withdraws its lower paths, and they have no effect. Gateways
that may announce a lower path all the same keep theirs.
"""

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, union
from orr_automation._analysis.prediction.convergence import Core, States
from orr_automation._analysis.prediction.ribs_in import AdjRibsIn
from orr_automation._analysis.prediction.sessions import SessionGraph


def kept_gateways(graph: SessionGraph) -> NDArray[np.bool_] | None:
    """By gateway, whether its lower paths must stay; none if all paths must."""
    columns = [graph.gateway_index[name] for name in graph.live_gateways]
    reachable = graph.distances.reachable[:, columns]
    if (reachable.any(axis=1) != reachable.all(axis=1)).any():
        return None  # a router's ideal exit may be a lower path, for want of the others
    for relay in graph.relays:
        if graph.steered(relay) or (relay in graph.live_gateways and graph.prefers_external(relay)):
            return None
    for rewrite in filter(None, map(graph.preference, graph.live_gateways)):
        if max([rewrite.otherwise, *dict(rewrite.by_next_hop).values()]) > rewrite.local_pref:
            return None
    kept = {*graph.relays, *(name for policy in graph.gateway_policies.values() for name in policy)}
    kept |= {n for n in graph.live_gateways if graph.prefers_external(n) or graph.steered(n)}
    return np.array([name in kept for name in graph.gateways], np.bool_)


def proven(core: Core, batch: Batch, states: States, kept: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """By class: whether the states that were found are also those of the unpruned prefixes."""
    gateways = core.gateways
    # What a policy sends decides nothing in the top tier, unless MED can beat a path there.
    steered = gateways.gateway[[gateways.graph.steered(name) for name in gateways.members]]
    exposed = union(batch.at[steered]) & batch.top & batch.related(batch.beats(), batch.top)
    # A search finds the top tier's own states only if no lower path took part.
    sound: NDArray[np.bool_] = (exposed == 0) & ~states.unfinished
    sound &= ~states.guessed | (batch.top == batch.everything)
    each = batch.take(states.owner) if states.guessed.any() else batch
    held = AdjRibsIn(each, gateways).held(states.sent)[~kept[gateways.gateway]]
    sound[states.owner[((held & each.top) == 0).any(axis=0) & (each.top != 0)]] = False
    return sound
