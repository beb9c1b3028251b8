"""What routers hold. Those that are sent the same and judge it alike form a group."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Masks, Rows, distinct
from orr_automation._analysis.prediction.ribs_out import ANNOUNCED, NOTHING, AdjRibsOut
from orr_automation._analysis.prediction.sessions import Feed, SessionGraph
from orr_automation._model.speaker import Preference


def signature(graph: SessionGraph, router: str) -> tuple[object, ...]:
    """Routers with the same one hold the same paths."""
    column, distances = graph.column[router], graph.distances
    return (
        graph.inputs(router),
        graph.preference(router),
        graph.gateway_index.get(router),
        graph.direct[:, column].tobytes(),
        distances.usable[column].tobytes(),
        distances.reachable[column].tobytes(),
    )


class UpdateGroups:
    def __init__(
        self, graph: SessionGraph, routers: Sequence[str], *, with_state: bool = False
    ) -> None:
        self.graph = graph
        self.of_router, firsts = distinct(signature(graph, name) for name in routers)
        self.members = [routers[first] for first in firsts]
        """One router of each group."""
        inputs = [graph.inputs(name) for name in self.members]
        feeds = [[each.feed for each in found] for found in inputs]
        offers = [[each.feed for each in found if each.as_client] for found in inputs]
        copies = [[copy for each in found for copy in each.copies] for found in inputs]
        wanted = (feed for each in (*feeds, *copies) for feed in each)
        self.ribs_out = AdjRibsOut(graph, wanted, with_state=with_state)
        self.feeds, self.offers, self.copies = map(self._rows, (feeds, offers, copies))
        live = graph.distances.live
        self.gateway = np.array(
            [graph.gateway_index.get(name, -1) if name in live else -1 for name in self.members],
            np.intp,
        )
        columns = [graph.column[name] for name in self.members]
        self.usable = Rows.of(graph.distances.usable[columns])
        self.reachable = Rows.of(graph.distances.reachable[columns])
        direct = np.asarray(graph.direct[:, columns].any(axis=0))
        # A router's own paths are masked anyway, and this makes the rows of a full mesh alike.
        direct[np.arange(len(columns)), self.gateway] = direct.any(axis=1)
        self.direct = Rows.of(direct)
        self.external = np.flatnonzero([graph.prefers_external(name) for name in self.members])
        self.external = self.external[self.gateway[self.external] >= 0]
        self.preferences: dict[tuple[Preference, int], list[int]] = defaultdict(list)
        for row, name in enumerate(self.members):
            if preference := graph.preference(name):
                self.preferences[preference, int(self.gateway[row])].append(row)
        self.rewrites = {preference: self._values(preference) for preference, _ in self.preferences}

    def _rows(self, feeds: list[list[Feed]]) -> NDArray[np.intp]:
        """Session by group."""
        rows = np.full((max(map(len, feeds), default=0), len(feeds)), NOTHING, np.intp)
        for group, found in enumerate(feeds):
            rows[: len(found), group] = [self.ribs_out.rows[feed] for feed in found]
        return rows

    def _values(self, preference: Preference) -> NDArray[np.int64]:
        """The new LOCAL_PREF by gateway."""
        values, network = dict(preference.by_next_hop), self.graph.network
        routers = (network.intent.routers.get(name) for name in (*self.graph.gateways, ""))
        hops = (router.address(network.family) if router else "" for router in routers)
        return np.array([values.get(hop, preference.otherwise) for hop in hops])


class AdjRibsIn:
    """Some groups on one batch. Masks are group by class."""

    def __init__(self, batch: Batch, groups: UpdateGroups) -> None:
        self.batch = batch
        self.groups = groups
        self.own = batch.at[groups.gateway]
        self._usable = batch.where(groups.usable) & ~self.own

    def arriving(self, sent: Masks, sessions: NDArray[np.intp]) -> Iterator[Masks]:
        return (sent[rows] & self._usable for rows in sessions)

    def from_gateways(self, sent: Masks) -> Masks:
        masks: Masks = sent[ANNOUNCED] & self._direct
        return masks

    def held(self, sent: Masks) -> Masks:
        held = self.from_gateways(sent)
        for rows in self.groups.feeds:
            held |= sent[rows]
        held &= self._usable
        held |= self.own
        return held

    def contenders(self, held: Masks) -> Masks:
        """After `prefer_external`."""
        if len(rows := self.groups.external):
            held = held.copy()
            held[rows] = np.where(self.own[rows], self.own[rows], held[rows])
        return held

    def beaten(self, contenders: Masks) -> Masks:
        """What they beat up to MED, after the router's own rewrite of LOCAL_PREF."""
        beaten = self.batch.related(self.batch.beats(), contenders)
        for rows, beats in self._rewritten:
            beaten[rows] = self.batch.related(beats, contenders[rows])
        return beaten

    @cached_property
    def _direct(self) -> Masks:
        masks: Masks = self.batch.where(self.groups.direct) & self._usable
        return masks

    @cached_property
    def _rewritten(self) -> list[tuple[list[int], Masks]]:
        batch, found = self.batch, []
        for (preference, own), rows in self.groups.preferences.items():
            changed = (batch.local_pref == preference.local_pref) & (batch.gateway != own)
            values = self.groups.rewrites[preference][batch.gateway]
            found.append((rows, batch.beats_with(np.where(changed, values, batch.local_pref))))
        return found
