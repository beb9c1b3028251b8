"""What the relays send. Each feed is one row of a matrix of masks, row by class."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Bounds, Masks, Rows, several, union
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.decision import DecisionProcess, Mode, Ties, Viewpoints
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.sessions import Channel, Choice, Feed
from orr_automation._analysis.prediction.threads import lazy
from orr_automation._analysis.prediction.ties import (
    crossed_order,
    first_copies,
    only_copies,
    tie_key,
    tie_order,
)

NOTHING, ANNOUNCED = range(2)
"""The first rows. The second holds what the gateways that are no relays announce."""


class AdjRibsOut:
    """The rows up to `state` decide all else. They are, after the first two:

    the feeds between relays; the choices that fill them; and in a confederation, for each channel,
    the paths whose best copy it holds. A feed has all variants of its paths, and a channel takes
    the one that its session makes.
    """

    def __init__(self, plane: ControlPlane, feeds: Iterable[Feed], *, with_state: bool) -> None:
        """Without `with_state`, those first rows are taken as given."""
        graph = plane.graph
        wholes = [each.whole.feed for name in graph.relays for each in plane.flooding.inputs[name]]
        relayed = dict.fromkeys((*graph.feed_of.values(), *(wholes if graph.crosses else ())))
        choices = dict.fromkeys(feed.choice for feed in relayed if feed.choice.mode != "all")
        channels = [each for at in graph.channels.values() for each in at if graph.crosses]
        self.relayed, self.choices, self.copies = _slices(relayed, choices, channels)
        self.state = self.copies.stop
        keys = dict.fromkeys((*relayed, *choices, *channels, *feeds))
        self.rows: dict[Feed | Choice | Channel, int] = {k: n for n, k in enumerate(keys, 2)}
        self.size = 2 + len(keys)
        by_relay = defaultdict(list)
        for feed, row in self.rows.items():
            if isinstance(feed, Feed) and feed.sources and (with_state or row >= self.state):
                by_relay[feed.choice.relay].append(feed)
        self.relays = [
            Relay(plane, name, self.rows, same) for name, same in sorted(by_relay.items())
        ]

    def complete(self, batch: Batch, state: Bounds) -> Bounds:
        """All rows, from those of a stable state or from bounds on them."""
        low = high = batch.zeros(self.size)
        if not state.exact:
            high = low | batch.everything
            high[: self.state] = state.high
        low[: self.state] = state.low
        for relay in self.relays:
            Sender(batch, relay).send(Bounds(low, high))
        return Bounds(low, high)


def _slices(*parts: Any) -> list[slice]:
    ends = np.cumsum([ANNOUNCED + 1, *map(len, parts)]).tolist()
    return list(map(slice, ends, ends[1:]))


class _Outlets(NamedTuple):
    """The feeds of one mode."""

    views: Viewpoints
    state: tuple[Indexes, Indexes]
    """The choices that have rows, and those rows."""
    rows: Indexes
    choices: Indexes
    """For each of `rows`, as is `sources`."""
    sources: Indexes
    """A channel, or after the channels, one of `joined`."""
    joined: list[tuple[Indexes, Indexes]]
    """Several channels, and all the others."""


class Relay:
    """Lists and arrays are by channel."""

    def __init__(
        self, plane: ControlPlane, name: str, rows: dict[Any, int], feeds: list[Feed]
    ) -> None:
        graph, variants = plane.graph, plane.variants
        self.plane, self.name, self.feeds = plane, name, feeds
        self.channels = channels = graph.channels[name]
        self.gateway = plane.gateway_index.get(name, -1)
        self.own = [i for i, channel in enumerate(channels) if channel.role is None]
        filling = (rows[graph.feed_of[each]] if each.sender else ANNOUNCED for each in channels)
        self.sources = np.fromiter(filling, np.intp)
        self.allowed = Rows.of(variants, list(map(plane.in_channel, channels)))
        self.copies = [rows[each] for each in channels] if graph.crosses else []
        wholes = [each.whole for each in plane.flooding.inputs[name] if graph.crosses]
        self.wholes = [rows[each.feed] for each in wholes]
        self.whole_allowed = Rows.of(
            variants, [plane.arriving(w.effect) & plane.usable(name) for w in wholes]
        )
        first = plane.network.speakers[name].confederation_first
        self.crossed = [
            i for i, each in enumerate(channels) if first and each.role == "confederation"
        ]
        self.relay_gateways = [plane.gateway_index.get(relay, -1) for relay in graph.relays]
        by_mode = defaultdict(list)
        for feed in feeds:
            by_mode[feed.choice].append(feed)
        modes: dict[Mode, dict[Choice, list[Feed]]] = defaultdict(dict)
        for choice, same in by_mode.items():
            modes[Mode.of(plane, choice)][choice] = same
        self.outlets = [self._outlets(mode, same, rows) for mode, same in modes.items()]
        guessed = np.concatenate([self.copies, *(each.state[1] for each in self.outlets)])
        self.filled = np.concatenate([guessed, *(each.rows for each in self.outlets)]).astype(
            np.intp
        )
        """All of its rows."""
        self.watched = np.array(sorted({*self.sources.tolist(), *self.wholes}), np.intp)
        """The rows that it reads, but for its own."""

    @cached_property
    def tie_keys(self) -> NDArray[np.int32]:
        """Channel by gateway."""
        peers = {peer: place for place, peer in enumerate(sorted({c.peer for c in self.channels}))}
        keys = [
            tie_key(self.plane, self.name, len(way.cluster_list), way.originator, peers[peer])
            for *_, peer, way in self.channels
        ]
        key, per_id = np.array(keys).T[:, :, None]
        return np.asarray(key + per_id * self.plane.originators, np.int32)

    def _outlets(
        self, mode: Mode, feeds: dict[Choice, list[Feed]], rows: dict[Any, int]
    ) -> _Outlets:
        flat = [(place, feed) for place, same in enumerate(feeds.values()) for feed in same]
        joined = list(dict.fromkeys(feed.sources for _, feed in flat if len(feed.sources) > 1))
        places = {sources: place for place, sources in enumerate(joined, len(self.channels))}
        state = [(place, rows[choice]) for place, choice in enumerate(feeds) if choice in rows]
        choices, in_rows = np.array(state, np.intp).reshape(-1, 2).T
        everyone = set(range(len(self.channels)))
        return _Outlets(
            Viewpoints(self.plane, mode, list(feeds)),
            (choices, in_rows),
            np.array([rows[feed] for _, feed in flat]),
            np.array([place for place, _ in flat]),
            np.array([places.get(feed.sources, feed.sources[0]) for _, feed in flat]),
            [(np.array(each), np.array(list(everyone - set(each)), np.intp)) for each in joined],
        )


class Sender:
    """One relay on one batch."""

    def __init__(self, batch: Batch, relay: Relay, *, stale: bool = False) -> None:
        """With `stale`, it may still hold a path that its gateway has replaced."""
        self._batch = batch
        self.relay = relay
        self._stale = stale
        self._decisions = [DecisionProcess(batch, each.views) for each in relay.outlets]
        self._table: Bounds | None = None
        self._chosen: list[Bounds] = []

    def held(self, sent: Masks) -> Masks:
        """Channel by class."""
        held: Masks = sent[self.relay.sources] & self._allowed
        if self.relay.own:
            held[self.relay.own] = self._allowed[self.relay.own]
        return held

    def send(self, sent: Bounds, loop_free: Bounds | None = None) -> None:
        """Narrow its rows to what it can send, given the others'. If all is known, replace them."""
        batch, relay = self._batch, self.relay
        held = sent.each(self.held)
        table, first = held.each(union), first_copies(held)
        if relay.copies:
            table, first = self._with_state(sent, table, first)
        ties = self._ties(held, first)
        # Late in the narrowing, only the copies change.
        if ties or self._table is None or not all(map(np.array_equal, table, self._table)):
            self._table = table
            self._chosen = [decision.select(table, ties) for decision in self._decisions]
        for outlets, found in zip(relay.outlets, self._chosen, strict=True):
            chosen = self._with_guesses(sent, outlets, table, found)
            copies = _joined(held if outlets.views.mode.add_path == "all" else first, outlets)
            low = batch.whole_paths(chosen.low[outlets.choices] & copies.low[outlets.sources])
            high = low
            if not sent.exact:
                high = batch.whole_paths(
                    chosen.high[outlets.choices] & copies.high[outlets.sources]
                )
            if loop_free:
                low, high = low & loop_free.low[outlets.rows], high & loop_free.high[outlets.rows]
            put(sent, outlets.rows, Bounds(low, high))

    def _with_state(self, sent: Bounds, table: Bounds, first: Bounds) -> tuple[Bounds, Bounds]:
        """A path can be surely there, although it is open by which way."""
        rows = self.relay.copies
        if sent.exact:
            return table, put(sent, rows, first)
        high = first.high & sent.high[rows]
        low = table.low | union(sent.low[self.relay.wholes] & self._whole_allowed)
        low |= union(sent.low[rows])
        lost = low & ~union(high)  # a contradiction, which must show in some row
        first = put(sent, rows, Bounds(first.low | high & low & only_copies(high) | lost, high))
        return Bounds(low, union(first.high)), first

    def _with_guesses(
        self, sent: Bounds, outlets: _Outlets, table: Bounds, found: Bounds
    ) -> Bounds:
        chosen = self._batch.zeros(2, len(outlets.views.distances))
        chosen[0], chosen[1] = found
        places, rows = outlets.state
        if len(rows):
            low, high = chosen[:, places]
            if (
                not sent.exact
                and outlets.views.mode.add_path == "best"
                and not outlets.views.admitted
            ):
                high &= sent.high[rows]
                low |= np.where(high, high * ~several(high) * (table.low != 0), table.low)
            chosen[0, places], chosen[1, places] = put(sent, rows, Bounds(low, high))
        return Bounds(*chosen)

    def _ties(self, held: Bounds, first: Bounds) -> Ties | None:
        batch, relay = self._batch, self.relay
        if not self._ties_by_way:
            return None
        crossed = None
        if relay.crossed:
            crossed = crossed_order(batch, held.each(lambda m: union(m[relay.crossed + relay.own])))
        return Ties(tie_order(batch, first, self._tie_keys), crossed)

    @lazy
    def _ties_by_way(self) -> bool:
        """Other gateways than relays announce one path at a time, so theirs never meet."""
        batch, relay = self._batch, self.relay
        if all(each.views.mode.add_path == "all" for each in relay.outlets):
            return False
        if relay.plane.flooding.by_way or batch.siblings is None:
            return relay.plane.flooding.by_way
        taken = union(self._allowed)
        return bool(
            self._stale
            or several(batch.own[relay.relay_gateways]).any()
            or (batch.twins is not None and (batch.related(batch.twins, taken) & taken).any())
        )

    @lazy
    def _tie_keys(self) -> NDArray[np.int32]:
        return np.ascontiguousarray(self.relay.tie_keys[:, self._batch.gateway].swapaxes(0, 1))

    @lazy
    def _allowed(self) -> Masks:
        return self._batch.where(self.relay.allowed)

    @lazy
    def _whole_allowed(self) -> Masks:
        return self._batch.where(self.relay.whole_allowed)


def put(sent: Bounds, rows: Any, new: Bounds) -> Bounds:
    """Narrow some rows, or replace them if all is known."""
    if sent.exact:
        sent.low[rows] = new.low
        return new
    sent.low[rows] = low = sent.low[rows] | new.low
    sent.high[rows] = high = sent.high[rows] & new.high
    return Bounds(low, high)


def _joined(copies: Bounds, outlets: _Outlets) -> Bounds:
    """With a row for each of the joined channels."""
    if not outlets.joined:
        return copies
    high = np.vstack((copies.high, *(union(copies.high[some]) for some, _ in outlets.joined)))
    if copies.exact:
        return Bounds(high, high)
    if outlets.views.mode.add_path == "all":
        lows = [union(copies.low[some]) for some, _ in outlets.joined]
    else:  # a chosen path has its first copy somewhere
        lows = [~union(copies.high[others]) for _, others in outlets.joined]
    return Bounds(np.vstack((copies.low, *lows)), high)
