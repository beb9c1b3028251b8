"""What the relays send. Each feed is one row of a matrix of masks, feed by class."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orr_automation._analysis.prediction.batch import Batch, Indexes, Masks, Rows, distinct, union
from orr_automation._analysis.prediction.decision import (
    Bounds,
    DecisionProcess,
    Kind,
    Viewpoints,
    first_copies,
    sibling_order,
)
from orr_automation._analysis.prediction.sessions import OWN, Channel, Feed, SessionGraph
from orr_automation._model.speaker import View

NOTHING, ANNOUNCED = range(2)
"""The first rows. The second holds what the gateways that are no relays announce."""


@dataclass(frozen=True, eq=False)
class _Outlet:
    """Feeds of one kind from the same channels."""

    channels: list[int]
    views: Indexes
    rows: Indexes


class _Relay:
    def __init__(
        self, graph: SessionGraph, name: str, rows: dict[Feed, int], feeds: list[Feed]
    ) -> None:
        channels, column = graph.channels[name], graph.column[name]
        self.gateway = graph.gateway_index.get(name, -1)
        self.relay_gateways = [graph.gateway_index.get(relay, -1) for relay in graph.relays]
        self.own = [i for i, channel in enumerate(channels) if channel.role == OWN]
        self.precedence = distinct((each.hops, each.peer) for each in channels)[0].tolist()
        self.sources = [
            rows[graph.feed_of[each]] if each.sender else NOTHING if each.role == OWN else ANNOUNCED
            for each in channels
        ]
        usable = graph.distances.usable[column]
        direct = dict(zip(("internal", "client"), graph.direct[:, column] & usable, strict=True))
        allowed = [usable if each.sender else direct.get(each.role, usable) for each in channels]
        self.allowed = Rows.of(np.array(allowed))
        by_kind = defaultdict(list)
        for feed in feeds:
            _, mode, view = feed.choice
            tolerance = view.tolerance if view.ranking is None else 0
            by_kind[Kind(name, mode, graph.policy(view), tolerance)].append(feed)
        self.kinds = [_outlets(graph, kind, same, rows) for kind, same in by_kind.items()]


def _outlets(
    graph: SessionGraph, kind: Kind, feeds: list[Feed], rows: dict[Feed, int]
) -> tuple[Viewpoints, list[_Outlet]]:
    places = {channel: i for i, channel in enumerate(graph.channels[kind.relay])}
    views: dict[View, int] = {}
    by_sources: dict[tuple[Channel, ...], list[tuple[int, int]]] = defaultdict(list)
    for feed in feeds:
        by_sources[feed.sources].append(
            (views.setdefault(feed.choice.view, len(views)), rows[feed])
        )
    outlets = [
        _Outlet([places[channel] for channel in sources], *np.array(pairs).T)
        for sources, pairs in by_sources.items()
    ]
    return Viewpoints(graph, kind, list(views)), outlets


class AdjRibsOut:
    """The rows up to `state` are what gateways and relays send to relays; all else follows."""

    def __init__(self, graph: SessionGraph, feeds: Iterable[Feed], *, with_state: bool) -> None:
        """Without `with_state`, those first rows are taken as given."""
        ordered = dict.fromkeys((*graph.relayed, *feeds))
        self.rows = {feed: row for row, feed in enumerate(ordered, ANNOUNCED + 1)}
        self.state = ANNOUNCED + 1 + len(graph.relayed)
        self.size = ANNOUNCED + 1 + len(ordered)
        by_relay = defaultdict(list)
        for feed, row in self.rows.items():
            if feed.sources and (with_state or row >= self.state):
                by_relay[feed.choice.relay].append(feed)
        self.relays = [_Relay(graph, name, self.rows, same) for name, same in by_relay.items()]

    def complete(self, batch: Batch, state: Masks) -> Masks:
        """All rows, from a stable state."""
        sent = batch.zeros(self.size)
        sent[: self.state] = state
        for relay in self.relays:
            for rows, bounds in Sender(batch, relay).send(Bounds(sent, sent)):
                sent[rows] = bounds.low
        return sent


class Sender:
    """One relay on one batch."""

    def __init__(self, batch: Batch, relay: _Relay) -> None:
        self._batch = batch
        self._relay = relay
        self._own = batch.at[relay.gateway]
        self._decisions = [DecisionProcess(batch, views) for views, _ in relay.kinds]
        self._table: Bounds | None = None
        self._chosen: list[Bounds] = []

    def send(self, sent: Bounds) -> Iterator[tuple[Indexes, Bounds]]:
        """Rows and what goes into them, given what the others send."""
        low = self._held(sent.low)
        held = Bounds(low, low if sent.exact else self._held(sent.high))
        table = Bounds(low := union(low), low if sent.exact else union(held.high))
        first = first_copies(held)
        precedes = None
        if self._relays_send_siblings:
            precedes = sibling_order(self._batch, held, self._relay.precedence)
        # Late in the narrowing, only the copies change.
        if precedes or self._table is None or not all(map(np.array_equal, table, self._table)):
            self._table = table
            self._chosen = [decision.select(table, precedes) for decision in self._decisions]
        for (views, outlets), bounds in zip(self._relay.kinds, self._chosen, strict=True):
            shape = len(views.ranks), self._batch.count
            chosen = [np.broadcast_to(masks, shape) for masks in bounds]
            copies = held if views.kind.mode == "all" else first
            for outlet in outlets:
                low = chosen[0][outlet.views] & union(copies.low[outlet.channels])
                if sent.exact:
                    yield outlet.rows, Bounds(low, low)
                else:
                    high = chosen[1][outlet.views] & union(copies.high[outlet.channels])
                    yield outlet.rows, Bounds(low, high)

    def _held(self, sent: Masks) -> Masks:
        held: Masks = sent[self._relay.sources] & self._allowed
        held[self._relay.own] = self._own
        return held

    @cached_property
    def _allowed(self) -> Masks:
        allowed: Masks = self._batch.where(self._relay.allowed) & ~self._own
        return allowed

    @cached_property
    def _relays_send_siblings(self) -> bool:
        """Other gateways announce one path at a time, so theirs never meet."""
        own = self._batch.at[self._relay.relay_gateways]
        return bool((own & (own - 1)).any())
