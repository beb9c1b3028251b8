"""The loop check between member ASes (RFC 5065), which hangs on the whole way of a path.

Listing the ways would take too many channels. Each feed has masks by member AS instead: the paths
of which some possible copy avoids that AS, and those of which some possible copy crosses it. They
are grown from the gateways, so a path that only relays keep alive for each other drops out.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from orr_automation._analysis.prediction.batch import Batch, Bounds, Masks, union
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.ribs_out import ANNOUNCED, AdjRibsOut, Relay, Sender
from orr_automation._analysis.prediction.sessions import Feed


class _Feeds(NamedTuple):
    """A relay's feeds to other relays. A member AS is a number, and the last stands for none."""

    member: int
    groups: list[tuple[bool, Indexes, Indexes]]
    """Whether all copies are sent, the channels, and the rows that they fill."""
    crossing: Indexes
    toward: Indexes
    """For each row of `crossing`."""
    every_copy: list[tuple[int, Indexes, int]]
    """The feeds that send all copies: row, channels and the member AS that they go to."""


class Borders:
    def __init__(self, ribs_out: AdjRibsOut) -> None:
        self.ribs_out = ribs_out
        speakers = ribs_out.relays[0].plane.network.speakers if ribs_out.relays else {}
        asns = sorted({each.asn for each in speakers.values() if each.confederation})
        self._members = defaultdict(lambda: len(asns), {asn: i for i, asn in enumerate(asns)})
        self.count = len(asns) + 1
        self.feeds = [self._feeds(relay, speakers[relay.name].asn) for relay in ribs_out.relays]
        self.single_copies = not any(each.every_copy for each in self.feeds)

    def _feeds(self, relay: Relay, asn: int) -> _Feeds:
        rows, stop = self.ribs_out.rows, self.ribs_out.relayed.stop
        feeds: dict[Feed, int] = {feed: rows[feed] for feed in relay.feeds if rows[feed] < stop}
        groups, everyone = defaultdict(list), tuple(range(len(relay.channels)))
        for feed, row in feeds.items():
            every_copy = feed.choice.mode == "all"
            groups[every_copy, feed.sources if every_copy and not feed.toward else everyone].append(
                row
            )
        crossing = [(row, self._members[feed.toward]) for feed, row in feeds.items() if feed.toward]
        at_borders, toward = np.array(crossing, np.intp).reshape(-1, 2).T
        return _Feeds(
            self._members[asn],
            [(every, np.array(channels), np.array(at)) for (every, channels), at in groups.items()],
            at_borders,
            toward,
            [
                (row, np.array(feed.sources), self._members[feed.toward])
                for feed, row in feeds.items()
                if feed.choice.mode == "all"
            ],
        )


class LoopCheck:
    """On one batch."""

    def __init__(self, batch: Batch, borders: Borders) -> None:
        self._batch = batch
        self._borders = borders
        self._count = borders.count
        self.ways = batch.zeros(borders.ribs_out.relayed.stop, 2, self._count)
        """Row, then avoids and crosses, then member AS."""
        self.ways[ANNOUNCED, 0] = batch.everything

    def loop_free(self, sent: Bounds, senders: list[Sender]) -> Bounds:
        """By row, the paths that surely pass the check, and those that may."""
        batch, feeds = self._batch, self._borders.feeds
        self.ways[ANNOUNCED + 1 :] = 0
        copies = [self._copies(sent.high, *pair) for pair in zip(senders, feeds, strict=True)]
        waiting = np.ones(len(self.ways), np.bool_)
        seen = np.zeros((len(senders), len(self.ways)), np.bool_)
        while waiting.any():
            waiting[:] = False
            for place, sender in enumerate(senders):
                if not seen[place, sender.relay.sources].all():
                    seen[place] = True
                    if rows := self._carry(sender.relay, feeds[place], copies[place]):
                        seen[:, rows], waiting[rows] = False, True
        low, high = batch.zeros(2, self._borders.ribs_out.size) | batch.everything
        high[: len(self.ways)] = self.ways[:, 0, -1]
        for each in feeds:
            low[each.crossing] = ~self.ways[each.crossing, 1, each.toward]
        if not self._borders.single_copies:
            self._find_witnesses(sent, senders, low)
        return Bounds(low & high, high)

    def check(self, sent: Masks, place: int, sender: Sender) -> None:
        """Drop what loops of all that a relay has just sent."""
        feeds = self._borders.feeds[place]
        self._carry(sender.relay, feeds, self._copies(sent, sender, feeds))
        sent[feeds.crossing] &= self.ways[feeds.crossing, 0, -1]

    def _copies(self, sent: Masks, sender: Sender, feeds: _Feeds) -> list[Masks]:
        """For each group, channel by class: the copies that may go out."""
        first, held = sent[sender.relay.copies], sender.held(sent) if feeds.every_copy else None
        found = (first if held is None or not every else held for every, _, _ in feeds.groups)
        return [
            self._batch.whole_paths(copies[channels])[:, None, None]
            for copies, (_, channels, _) in zip(found, feeds.groups, strict=True)
        ]

    def _carry(self, relay: Relay, feeds: _Feeds, copies: list[Masks]) -> list[int]:
        """Work out the ways of a relay's feeds; the rows of those that changed."""
        ways = self.ways
        rows = [row for _, _, at in feeds.groups for row in at.tolist()]
        before = ways[rows]
        for (_, channels, at), sending in zip(feeds.groups, copies, strict=True):
            arriving = ways[relay.sources[channels]]
            arriving &= sending
            ways[at] = union(arriving)
        if len(feeds.crossing):
            out = ways[feeds.crossing]
            out &= out[np.arange(len(out)), 0, feeds.toward][:, None, None]
            out[:, 0, feeds.member], out[:, 1, feeds.member] = 0, out[:, 0, -1]
            ways[feeds.crossing] = out
        changed = (before != ways[rows]).any(axis=(1, 2, 3))
        return [row for row, is_changed in zip(rows, changed.tolist(), strict=True) if is_changed]

    def _find_witnesses(self, sent: Bounds, senders: list[Sender], passes: Masks) -> None:
        """Where all copies are sent, one sure copy that avoids the AS is enough."""
        batch, found = self._batch, self._batch.zeros(len(self.ways)) | self._batch.everything
        crossed = self.ways[:, 1].copy()
        pending = []
        for sender, feeds in zip(senders, self._borders.feeds, strict=True):
            held = batch.whole_paths(sender.held(sent.low))
            for row, channels, toward in feeds.every_copy:
                found[row] = crossed[row] = 0
                pending.append(
                    (row, sender.relay.sources[channels], held[channels], toward, feeds.member)
                )
        changed = True
        while changed:
            changed = False
            for row, sources, held, toward, member in pending:
                fit = held & found[sources] & ~(crossed[sources, toward] | found[row])
                for place in np.flatnonzero(fit.any(axis=1)).tolist():
                    new = fit[place] & ~found[row]
                    crossed[row] |= crossed[sources[place]] & new
                    if toward < self._count - 1:
                        crossed[row, member] |= new
                    found[row] |= new
                    changed = True
        for row, _, _, toward, _ in pending:
            if toward < self._count - 1:
                passes[row] |= found[row]
